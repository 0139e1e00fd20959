"""Warnings where the simulation disagrees with the equations, cheap enough to give with every design.

Equal batches that visit each stage once run exactly as rated, and a tank with room for a batch from each
side cannot then overflow. Only the products that this leaves in doubt are simulated.
"""

from __future__ import annotations

from collections.abc import Iterator

from batchwright.foundation.wording import listed, number
from batchwright.rating.design import Design
from batchwright.schedule.campaign import MOST_BATCHES, run_campaign
from batchwright.schedule.route import is_whole_ratio
from batchwright.schedule.simulation import BRIM, RATE_TOLERANCE, clashes

_WHY = {
    "sum": 'Rule "sum" allows for one batch from each side, but unequal batches in rotation can need more.',
    "largest": 'Rule "largest" is enough only if one batch is a whole multiple of the other; "sum" is safe.',
    "transfer_credit": 'Rule "transfer_credit" is enough only if the vessels beside the tank set the cycle.',
}


def schedule_warnings(design: Design) -> Iterator[str]:
    timing, tanks = _in_doubt(design)
    overflows: dict[str, tuple[str, float]] = {}
    unchecked, faster = [], []
    # Effort counts steps passed, so that the warnings do not depend on the machine.
    effort = 2500 + 4 * len(design.evaluator.layout.visits)
    for name in sorted(tanks.keys() | timing, key=lambda n: (n not in timing, -len(tanks.get(n, ())), n)):
        if name not in timing and overflows.keys() >= set(tanks[name]):
            continue
        if effort <= 0:
            unchecked.append(name)
            continue
        most = MOST_BATCHES if name in tanks else 1  # The steady rate alone needs no campaign.
        run = run_campaign(design, name, most)
        effort -= len(design.plant.steps(name)) * (40 if name in timing else 4)
        effort -= sum(20 + min(zone.batches, most) // 20 for zone in run.zones)
        yield from clashes(design, run)
        if run.pace * run.amount < design.campaigns[name].hours * (1 - RATE_TOLERANCE):
            faster.append(name)
        for passage in run.passages:
            if passage.tank in tanks.get(name, ()) and passage.tank not in overflows:
                peak = passage.peak
                if peak > design.unit_sizes(passage.tank)[0] * BRIM:
                    overflows[passage.tank] = (name, peak)
    yield from _overflow_warnings(design, overflows)
    if faster:
        faster = [name for name in design.campaigns if name in faster]
        yield (
            f"The equations are cautious for {listed(faster)}: they time every batch as the slowest one, and "
            "the simulated schedule runs faster."
        )
    left = [name for name in unchecked if name in timing or not overflows.keys() >= set(tanks[name])]
    if left:
        left = [name for name in design.campaigns if name in left]
        yield (
            f"The equations may be optimistic for {listed(left)}, where there is reuse, unequal groups or a "
            "tank smaller than two batches. `batchwright explain` simulates every product."
        )


def _in_doubt(design: Design) -> tuple[set[str], dict[str, list[str]]]:
    """The products whose rate is not provably as rated, and by product the tanks that might overflow."""
    plant, layout = design.plant, design.evaluator.layout
    made = {name for name, campaign in design.campaigns.items() if campaign.produced > 0}
    timing, seen = set(), set()
    for visit in layout.visits:
        place = (visit.product, visit.step.stage)
        stated = bool(plant.reused) and plant.stated_occupancy(*place) is not None
        if visit.product in made and (len(visit.groups) > 1 or place in seen or stated):
            timing.add(visit.product)
        seen.add(place)
    sizes = {stage.name: design.unit_sizes(stage.name)[0] for stage in plant.built if stage.kind == "storage"}
    batches = design.rating.batch_size[0].tolist()
    tanks: dict[str, list[str]] = {}
    for crossing in layout.crossings:
        visit, tank = layout.visits[crossing.visit], crossing.tank
        if visit.product not in made or tank.balance == "free":
            continue
        up, down = batches[crossing.zone : crossing.zone + 2]
        in_step = crossing.subtrains == (None, None) and is_whole_ratio(up, down)
        need = visit.step.size_factor * (max(up, down) if in_step else up + down)
        if visit.product in timing or need > sizes[tank.name] * BRIM:
            tanks.setdefault(visit.product, []).append(tank.name)
    return timing, tanks


def _overflow_warnings(design: Design, overflows: dict[str, tuple[str, float]]) -> Iterator[str]:
    for rule, why in _WHY.items():
        names = [s.name for s in design.plant.built if s.name in overflows and s.rule == rule]
        if names:
            worst = max(names, key=lambda name: overflows[name][1] / design.unit_sizes(name)[0])
            (product, peak), unit = overflows[worst], design.plant.stages[worst].size_unit
            yield (
                f"The equations are optimistic about {listed(names, 12)}: in the simulated schedule {worst} "
                f"overflows with {product}, reaching {number(peak)} {unit} of "
                f"{number(design.unit_sizes(worst)[0])} {unit}. {why}"
            )
