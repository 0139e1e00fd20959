"""A product's batches: that they fit and fill their units, keep their time limits, and suit the tanks."""

import math
from dataclasses import dataclass
from itertools import pairwise

import pytest

from tests.recompute.equipment import SLACK
from tests.recompute.passage import Passage, passage, pumping
from tests.recompute.routes import Task, built_route

INSTANT = 1e-8
"""A wait of this share of the horizon counts as none."""


@dataclass
class Zone:
    """`reported` is the zone's JSON. Times are those of its `largest` batch."""

    end: Task
    reported: dict
    largest: float
    passage: Passage
    is_exact: bool

    @property
    def pace(self):
        return self.reported["cycle_time"] / self.reported["batch_size"]

    def transfer(self, is_entry):
        """The vessel at one end of the main line, and the time for which its pumps run there."""
        main = [task for task in self.end.upstream() if not task.aside]
        return main[0 if is_entry else -2], pumping(self.largest, main[0 if is_entry else -1].feeds[0][1])


def run_route(recipe, result, product):
    """The product's zones, and its tasks at the tanks between them."""
    ends, tanks = built_route(recipe, result, product)
    reported = result["products"][product.name]["zones"]
    assert len(ends) == len(reported)
    ratios = [up["batch_size"] / down["batch_size"] for up, down in pairwise(reported)]
    zones = []
    for at, (end, own) in enumerate(zip(ends, reported, strict=True)):
        beside = list(zip(tanks, ratios, strict=True))[max(at - 1, 0) : at + 1]
        zones.append(_zone(recipe, result, product, end, own, beside))
    for tank, up, down in zip(tanks, zones, zones[1:], strict=False):
        _check_tank(recipe, tank, up, down)
    return zones, tanks


def _is_whole(ratio):
    ratio = max(ratio, 1 / ratio)
    return ratio == pytest.approx(round(ratio), rel=1e-6)


def _batches_in_turn(product, vessels, mean, beside):
    """Each is as large as its path allows, scaled to the mean. Beside a tank in step they are equal."""
    turns = math.lcm(*(len(task.groups) for task in vessels))
    rooms = [tank.groups[0][0] / tank.step.size_factor for tank, _ in beside if tank.stage.rule == "largest"]
    paths = [
        min(
            product.max_batch,
            *rooms,
            *(t.loads * sum(t.groups[turn % len(t.groups)]) / t.step.size_factor for t in vessels),
        )
        for turn in range(turns)
    ]
    if any(tank.stage.whole_ratio for tank, _ in beside):
        paths = [min(paths)] * turns
    assert product.min_batch / SLACK <= mean <= sum(paths) / turns * SLACK
    # The JSON does not say whether a tank with a hold limit runs in step, but its ratio then is whole.
    if mean <= min(paths) * SLACK and any(t.stage.max_hold is not None and _is_whole(r) for t, r in beside):
        return [mean] * turns
    return [path * mean * turns / sum(paths) for path in paths]


def _zone(recipe, result, product, end, reported, beside):
    vessels = end.upstream()[:-1]
    batches = _batches_in_turn(product, vessels, reported["batch_size"], beside)
    for task in vessels:
        for turn, batch in enumerate(batches):
            room = task.loads * sum(task.groups[turn % len(task.groups)])
            assert task.setting("min_fill") / SLACK <= batch * task.step.size_factor / room <= SLACK
    largest = max(batches)
    feeds = [pumps for task in end.upstream() for _, pumps in task.feeds]
    for pumps in feeds:
        for pump in pumps:
            assert pumping(largest, pumps) <= (pump.step.max_time or math.inf) * SLACK

    options = [recipe.reuse[name] for name in result["reuse"]]
    cleaning = {
        name: max([stage.cleaning, *(o.cleaning for o in options if name in dict(o.merge).values())])
        for name, stage in recipe.stages.items()
    }
    stated = {stage: time for o in options for name, stage, time in o.occupancy if name == product.name}
    times = passage(end, largest, cleaning, stated)
    for task, wait in times.waits.items():
        if task.step.max_hold is not None:
            assert wait <= task.step.max_hold * SLACK + INSTANT * recipe.horizon

    turns = {task.stage.name: len(task.groups) for task in vessels}
    cycle = max(busy / turns.get(name, 1) for name, busy in times.busy.items())
    assert cycle <= reported["cycle_time"] * SLACK
    # Where one reused unit may wait for another, the equations err on the safe side.
    is_exact = times.reused < 2
    if is_exact and (not beside or all(len(set(map(tuple, task.groups))) == 1 for task in vessels)):
        assert cycle == pytest.approx(reported["cycle_time"], rel=1e-6)
    return Zone(end, reported, largest, times, is_exact)


def _check_tank(recipe, tank, up, down):
    stage, held = tank.stage, []
    for zone in (up, down):
        vessel, transfer = zone.transfer(zone is down)
        credit = transfer / (zone.passage.busy[vessel.stage.name] or 1)
        held.append(zone.largest * (1 - credit * (stage.rule == "transfer_credit")))
    need = tank.step.size_factor * (max(held) if stage.rule == "largest" else sum(held))
    assert need <= tank.groups[0][0] * SLACK
    small, large = sorted((up, down), key=lambda zone: zone.reported["batch_size"])
    ratio = large.reported["batch_size"] / small.reported["batch_size"]
    assert ratio <= (stage.max_batch_ratio or math.inf) * SLACK
    assert not stage.whole_ratio or _is_whole(ratio)
    if stage.max_hold is not None:
        # The small batches of one large one are a cycle apart at best, and it passes in one transfer.
        vessel, transfer = large.transfer(large is down)
        passing = transfer if vessel.loads == 1 else large.passage.busy[vessel.stage.name]
        apart = (math.ceil(ratio / SLACK) - 1) * small.reported["cycle_time"]
        assert apart - passing <= stage.max_hold * SLACK + INSTANT * recipe.horizon
