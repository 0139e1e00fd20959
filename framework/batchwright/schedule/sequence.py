"""All campaigns in their order: one after another, overlapping, or side by side."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple
from weakref import WeakKeyDictionary

from batchwright.dispatch.work import Ran
from batchwright.plant.plant import Plant
from batchwright.rating.amounts import TOLERANCE
from batchwright.rating.design import Design
from batchwright.rating.seasons import by_season
from batchwright.schedule.campaign import CampaignRun, Line, ZoneRun, most_loads_of, run_campaign
from batchwright.schedule.dispatched import Dispatched, stays_of
from batchwright.schedule.overlap import Rotations, Stay, claims, last_free
from batchwright.schedule.recurrence import Watch
from batchwright.schedule.route import plan_route
from batchwright.schedule.side_by_side import side_by_side

_MOST_IN_A_ZONE = 50_000
"""Transfers that a tank sees of one zone in one campaign: six an hour for a year."""
_MOST_IN_ALL = 2_000_000
"""Those of all zones together. Their times and levels then take a few hundred megabytes."""


class Placed(NamedTuple):
    """A campaign, the changeover from the one before it, and when each of its lines starts.

    `turns` has the group that takes its first batch, at the stages where that is not the first.
    Under a calendar or resources it has the dispatcher's record of how it `ran` in the first cycle.
    """

    run: CampaignRun
    changeover: float
    starts: list[float]
    turns: Mapping[str, int]
    ran: Ran | None = None

    @property
    def start(self) -> float:
        return min(self.starts)

    @property
    def end(self) -> float:
        return max(start + line.duration for start, line in zip(self.starts, self.run.lines, strict=True))

    def delayed(self, time: float) -> Placed:
        return self._replace(starts=[start + time for start in self.starts])

    def zones(self) -> Iterator[tuple[ZoneRun, float]]:
        """Each zone, and when its first batch is released."""
        for start, line in zip(self.starts, self.run.lines, strict=True):
            yield from ((zone, start + zone.start) for zone in line.zones)


_Placing = Callable[[Design, Mapping[str, CampaignRun], Watch], Iterator[tuple[Placed, list[Stay]]]]


class SeasonRun(NamedTuple):
    """A season has this `time`. Its campaigns take the `makespan`, or only `steady` at their full rates."""

    name: str
    time: float
    makespan: float
    steady: float


class Production(NamedTuple):
    """Each product's campaign, when each side of the free tanks can have finished, and all campaigns in
    turn. That is the first of so many `cycles`, which each have this `time`.

    With `seasons`, a product's campaigns differ, and `runs` has that with the largest batches.
    """

    runs: Mapping[str, CampaignRun]
    ends: list[float]
    sequence: list[Placed]
    cycles: int
    time: float
    seasons: tuple[SeasonRun, ...] = ()

    @property
    def distinct_runs(self) -> list[CampaignRun]:
        return list(dict.fromkeys(placed.run for placed in self.sequence))

    @property
    def makespan(self) -> float:
        """Of one cycle, without pauses."""
        return max(self.ends)

    @property
    def interval(self) -> float:
        """From the start of a cycle to that of the next, which must wait for one that is late."""
        return max(self.time, self.makespan)

    @property
    def finish(self) -> float:
        return (self.cycles - 1) * self.interval + self.makespan

    def throughout(self) -> Production:
        """As a single cycle, with the campaigns of them all."""
        delays = [cycle * self.interval for cycle in range(self.cycles)]
        sequence = [placed.delayed(delay) for delay in delays for placed in self.sequence]
        ends = [end + delays[-1] for end in self.ends]
        return self._replace(ends=ends, sequence=sequence, cycles=1, time=self.cycles * self.time)


_DISPATCHED: WeakKeyDictionary[Design, Production] = WeakKeyDictionary()
"""Dispatching places every batch, so it is done once for each design."""


def run_in_turn(design: Design, watch: Watch = lambda: None) -> Production:
    if design.plant.recipe.seasons:
        return _through_the_seasons(design, watch)
    if design.plant.recipe._is_dispatched:
        if design not in _DISPATCHED:
            _DISPATCHED[design] = _dispatched(design, watch)
        return _DISPATCHED[design]
    plant, routes = design.plant, {}
    for name in dict.fromkeys(_order(design)):
        watch()
        routes[name] = plan_route(design, name)
    # A matched tank sees the same in each campaign of a product, but a free one must be followed through all.
    follows_all, counts = bool(_free_tanks(plant)), []
    for name, (plans, tanks) in routes.items():
        campaigns, made = plant.products[name].campaigns, design.campaigns[name].produced
        for plan in plans if tanks else ():
            counts.append((plan.count_for(made / campaigns) * most_loads_of(plan), campaigns**follows_all))
    most = _MOST_IN_A_ZONE
    while most > 1 and sum(min(count, most) * times for count, times in counts) > _MOST_IN_ALL:
        most //= 2
    runs = {name: run_campaign(design, name, *route, most, watch) for name, route in routes.items()}
    if placing := _placing(plant):
        sequence = [placed for placed, _ in placing(design, runs, watch)]
        ends = [max((placed.end for placed in sequence), default=0.0)]
    else:
        ends, sequence = _one_at_a_time(design, runs)
    cycles = plant.recipe.campaigns.cycles
    return Production(runs, ends, sequence, cycles, plant.recipe.horizon / cycles)


def _dispatched(design: Design, watch: Watch) -> Production:
    recipe, campaigns = design.plant.recipe, Dispatched(design).campaigns(watch)
    sequence = [
        Placed(run, changeover, [ran.start], {}, ran)
        for (run, ran), (_, changeover) in zip(campaigns, _with_changeovers(design), strict=True)
    ]
    runs, cycles = {own.run.product: own.run for own in reversed(sequence)}, recipe.campaigns.cycles
    finish = max((placed.end for placed in sequence), default=0.0)
    return Production(runs, [finish], sequence, cycles, recipe.horizon / cycles)


def _through_the_seasons(design: Design, watch: Watch) -> Production:
    """Each begins on time, unless the one before is late."""
    recipe, sequence, seasons, due, end = design.plant.recipe, list[Placed](), [], 0.0, 0.0
    for season, part in zip(recipe.seasons, by_season(design).values(), strict=True):
        own, start = run_in_turn(part, watch), end if end > due + TOLERANCE * recipe.horizon else due
        sequence += (placed.delayed(start) for placed in own.sequence)
        seasons.append(
            SeasonRun(season.name, season.share * recipe.horizon, own.makespan, steady_hours(part, own))
        )
        due, end = due + seasons[-1].time, start + own.makespan if own.sequence else end
    runs = {own.run.product: own.run for own in sorted(sequence, key=_largest_batches)}
    return Production(runs, [end], sequence, 1, recipe.horizon, tuple(seasons))


def _largest_batches(placed: Placed) -> tuple[float, float]:
    return placed.run.zones[0].plan.mean_batch, placed.run.amount


def _order(design: Design) -> list[str]:
    return [name for name in design.plant.sequence if design.campaigns[name].produced > 0]


def _with_changeovers(design: Design) -> Iterator[tuple[str, float]]:
    order = _order(design)
    for name, previous in zip(order, [None, *order], strict=False):
        yield name, design.plant.products[name].changeover_after(previous)


def _free_tanks(plant: Plant) -> list[str]:
    return plant.in_flow_order([s.name for s in plant.built if s.kind == "storage" and s.balance == "free"])


def _sides(run: CampaignRun, free: list[str]) -> Iterator[tuple[Line, range]]:
    """Each line, and the sides of the plant's free tanks on which it spends time."""
    firsts = [0 if line.supply is None else free.index(line.supply.tank) + 1 for line in run.lines]
    return zip(run.lines, map(range, firsts, [*firsts[1:], len(free) + 1]), strict=True)


def _one_at_a_time(design: Design, runs: Mapping[str, CampaignRun]) -> tuple[list[float], list[Placed]]:
    free, sequence = _free_tanks(design.plant), []
    clocks: list[float | None] = [None] * (len(free) + 1)
    for name, changeover in _with_changeovers(design):
        supplied, starts = 0.0, []
        for line, sides in _sides(runs[name], free):
            own = [
                max(supplied, changeover) if c is None else c + changeover
                for c in map(clocks.__getitem__, sides)
            ]
            clocks[sides.start : sides.stop] = [start + line.duration for start in own]
            starts.append(own[0])
            supplied = own[0] + line.first_out
        sequence.append(Placed(runs[name], changeover, starts, {}))
    return [clock or 0.0 for clock in clocks], sequence


def _overlapping(
    design: Design, runs: Mapping[str, CampaignRun], watch: Watch
) -> Iterator[tuple[Placed, list[Stay]]]:
    rotations = Rotations(design)
    asked = {name: [claim for line in run.lines for claim in claims(line)] for name, run in runs.items()}
    ended: dict[str, float] = {}
    for name, changeover in _with_changeovers(design):
        watch()
        in_stock = (ended.get(needed, 0.0) for needed, _ in design.plant.products[name].needs)
        start, stays = rotations.start(name, asked[name], max(in_stock, default=0.0))
        firsts = {stay.stage: stay.group for stay in reversed(stays)}
        turns = {stage: group for stage, group in firsts.items() if group}
        placed = Placed(runs[name], changeover, [start] * len(runs[name].lines), turns)
        ended[name] = max(placed.end, ended.get(name, 0.0))
        yield placed, stays


def _side_by_side(
    design: Design, runs: Mapping[str, CampaignRun], watch: Watch
) -> Iterator[tuple[Placed, list[Stay]]]:
    order = _order(design)
    starts = side_by_side(design.plant, ((name, runs[name].lines[0].duration) for name in order))
    for name, (start, changeovers) in zip(order, starts, strict=True):
        watch()
        placed = Placed(runs[name], max(changeovers.values()), [start], {})
        yield placed, _stays(placed, changeovers)


def _placing(plant: Plant) -> _Placing | None:
    """The rule for campaigns that do not simply follow one another."""
    campaigns = plant.recipe.campaigns
    return _overlapping if campaigns.overlap else _side_by_side if campaigns.side_by_side else None


def _stays(placed: Placed, changeovers: Mapping[str, float]) -> list[Stay]:
    """Of a campaign that has its stages to itself. They are changed over just before it starts."""
    return [
        Stay(claim.stage, group, start - lost, lost, start + take, start + last_free(claim, group))
        for start, line in zip(placed.starts, placed.run.lines, strict=True)
        for claim in claims(line)
        for lost in [changeovers.get(claim.stage, placed.changeover)]
        for group, take in enumerate(claim.takes)
    ]


def with_stays(design: Design, production: Production) -> Iterator[tuple[Placed, list[Stay]]]:
    """Each campaign with the groups that it uses. They are too many to keep, so they are worked out again."""
    if design.plant.recipe._is_dispatched:
        yield from ((placed, [*stays_of(placed.ran)]) for placed in production.sequence if placed.ran)
    elif placing := _placing(design.plant):
        earliest = placing(design, production.runs, lambda: None)
        for (unpaused, stays), placed in zip(earliest, production.sequence, strict=True):
            yield placed, [stay.delayed(placed.start - unpaused.start) for stay in stays]
    else:
        yield from ((placed, _stays(placed, {})) for placed in production.sequence)


def steady_hours(design: Design, production: Production) -> float:
    """The time that the amounts take at the steady rates, with the changeovers, on the busiest side."""
    if design.plant.recipe.campaigns.side_by_side:
        lengths = [(own.run.product, own.run.amount * own.run.pace) for own in production.sequence]
        starts = side_by_side(design.plant, lengths)
        return max((own.time + length for own, (_, length) in zip(starts, lengths, strict=True)), default=0.0)
    free = _free_tanks(design.plant)
    hours = [0.0] * (len(free) + 1)
    for run, changeover, *_ in production.sequence:
        for line, sides in _sides(run, free):
            for side in sides:
                hours[side] += changeover + run.amount * line.pace
    return max(hours)
