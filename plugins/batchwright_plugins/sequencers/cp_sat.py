"""Order mixed batches with OR-Tools' CP-SAT, as a job shop with blocking. It steps aside if that is missing.

Each pair of batches at a stage has a boolean for its order. A long horizon is cut into like cycles, of which
one is solved so that it can repeat soonest.
"""

import importlib.util
import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from batchwright import Clock, Operation, Shop, Turn, hookimpl

_MOST_BATCHES = 20
"""In one model. Its booleans grow as their square."""
_TICKS = 100
"""In the shortest time, unless all times are whole numbers of a longer tick."""
_STALLS = 2
"""CP-SAT's deterministic time, in allowances for a stall."""


@hookimpl
def sequence_batches(shop: Shop, clock: Clock) -> Sequence[Turn] | None:
    if shop.routes is None or len(shop.batches) < 2 or not importlib.util.find_spec("ortools"):
        return None
    from ortools.sat.python import cp_model

    cycles = _cycles(shop, shop.routes)
    counts = {name: math.ceil(count / cycles) for name, count in shop.batches.items()}
    if sum(counts.values()) > 2 * _MOST_BATCHES:
        return None  # The products alone are too many.
    solver, cycle = cp_model.CpSolver(), _Cycle(cp_model.CpModel(), shop, shop.routes, counts, cycles > 1)
    # One worker and a limit on counted work give the same answer every time.
    solver.parameters.num_workers, solver.parameters.random_seed = 1, 0
    solver.parameters.max_deterministic_time = _STALLS * clock.budget.stall
    solver.parameters.max_time_in_seconds = min(max(clock.remaining, 0.0), 1e9)
    if solver.solve(cycle.model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None
    turns, period = cycle.turns(solver), cycle.time(solver.value(cycle.length))
    return [
        own._replace(times=tuple(time + at * period for time in own.times))
        for at in range(cycles)
        for own in turns
    ]


def _cycles(shop: Shop, routes: dict[str, list[Operation]]) -> int:
    """Of those that keep the model small, the number for which rounding adds least to the busiest stage."""

    def busiest(cycles: int) -> float:
        loads = dict.fromkeys(shop.groups, 0.0)
        for name, count in shop.batches.items():
            for own in routes[name]:
                each = math.ceil(count / cycles) * (own.time + own.turnaround) + shop.changeover(name, None)
                loads[own.stage] += cycles * each / shop.groups[own.stage]
        return max(loads.values())

    fewest = math.ceil(sum(shop.batches.values()) / _MOST_BATCHES)
    return min(range(fewest, 2 * fewest), key=busiest)


class _Stay(NamedTuple):
    """A batch at a stage: when it takes a group and frees it, and a boolean for each group."""

    product: str
    taken: Any
    free: Any
    groups: list[Any]


class _Cycle:
    """Times are in ticks, each of so many `_grains`. A vessel is taken a grain after it is left, so no ring
    of batches can trade vessels at one instant; turnarounds do that too. All those grains together are less
    than a tick, and are dropped."""

    def __init__(
        self,
        model: Any,
        shop: Shop,
        routes: dict[str, list[Operation]],
        counts: dict[str, int],
        repeats: bool,
    ) -> None:
        self.model, self._shop = model, shop
        self._batches = [name for name, count in counts.items() for _ in range(count)]
        changeovers = [shop.changeover(name, before) for name in counts for before in (None, *counts)]
        times = [
            *changeovers,
            *(time for route in routes.values() for own in route for time in own[1:] if time),
        ]
        finest = min(filter(None, times), default=1.0) / _TICKS
        ticks = (
            tick
            for tick in (1.0, 0.5, 0.25, 0.1)
            if all(math.isclose(x / tick, round(x / tick)) for x in times)
        )
        self._tick, longest = next(ticks, finest), max(changeovers)
        self._apart = not all(own.turnaround for route in routes.values() for own in route)
        self._grains = sum(len(routes[name]) for name in self._batches) + 1 if self._apart else 1
        end = sum(
            self._ticks(own.time + own.turnaround + longest) + 3 * self._grains
            for name in self._batches
            for own in routes[name]
        )
        end, self._longest = end * (1 + repeats), self._ticks(longest)
        self.length = model.new_int_var(0, end, "")
        self._times = [
            [model.new_int_var(0, end, "") for _ in range(len(routes[name]) + 1)] for name in self._batches
        ]
        self._stays = [self._stays_of(at, routes[name]) for at, name in enumerate(self._batches)]
        by_stage: dict[str, list[_Stay]] = {}
        for name, stays in zip(self._batches, self._stays, strict=True):
            for operation, stay in zip(routes[name], stays, strict=True):
                by_stage.setdefault(operation.stage, []).append(stay)
                if not repeats:
                    model.add(stay.free <= self.length)
        for stays in by_stage.values():
            for one, other in itertools.combinations_with_replacement(stays, 2):
                self._keep_apart(one, other, repeats)
        if repeats:  # A cycle may begin with any batch.
            model.add(self._times[0][0] == end // 2)
        for at in range(1, len(self._batches)):
            if self._batches[at - 1] == self._batches[at]:
                model.add(self._times[at - 1][0] <= self._times[at][0])
        model.minimize(self.length)

    def _ticks(self, time: float) -> int:
        return math.ceil(time / self._tick - 1e-9) * self._grains

    def time(self, grains: int) -> float:
        return grains // self._grains * self._tick

    def _stays_of(self, batch: int, route: list[Operation]) -> list[_Stay]:
        model, product, stays = self.model, self._batches[batch], []
        for own, (taken, left) in zip(route, itertools.pairwise(self._times[batch]), strict=True):
            model.add(left >= taken + self._ticks(own.time))
            model.add(taken >= self._ticks(self._shop.changeover(product, None)))
            if own.max_hold is not None:
                model.add(left < taken + self._ticks(own.time) - self._ticks(-own.max_hold) + self._grains)
            count = self._shop.groups[own.stage]
            groups = [model.new_bool_var("") for _ in range(count)] if count > 1 else []
            model.add_exactly_one(groups or [True])
            stays.append(_Stay(product, taken, left + self._ticks(own.turnaround), groups))
        return stays

    def _keep_apart(self, one: _Stay, other: _Stay, repeats: bool) -> None:
        """If they take the same group, one comes first; and it comes again only after the other."""
        model = self.model

        def ready(before: _Stay, after: _Stay) -> Any:
            return (
                before.free + self._ticks(self._shop.changeover(after.product, before.product)) + self._apart
            )

        if one is other:
            model.add(not repeats or ready(one, one) <= one.taken + self.length)
            return
        is_first = model.new_bool_var("")
        if one.product == other.product and all(self._shop.groups[name] == 1 for name in self._shop.groups):
            model.add(is_first == 1)  # Like batches cannot overtake.
        for together in zip(one.groups, other.groups, strict=True) if one.groups else [()]:
            for first, second, literal in ((one, other, is_first), (other, one, ~is_first)):
                model.add(ready(first, second) <= second.taken).only_enforce_if(literal, *together)
                if repeats:
                    model.add(ready(second, first) <= first.taken + self.length).only_enforce_if(
                        literal, *together
                    )

    def turns(self, solver: Any) -> list[Turn]:
        def group(stay: _Stay) -> int:
            return next((at for at, own in enumerate(stay.groups) if solver.value(own)), 0)

        # In whole ticks, which keeps the grains as they are.
        first = min(solver.value(times[0]) for times in self._times) - self._longest
        lead = max(first, 0) // self._grains * self._grains
        found = (
            Turn(name, tuple(self.time(solver.value(own) - lead) for own in times), tuple(map(group, stays)))
            for name, times, stays in zip(self._batches, self._times, self._stays, strict=True)
        )
        return sorted(found, key=lambda own: own.times)
