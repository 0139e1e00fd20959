"""A path of plain moves to a design that was found in one jump.

The path explains the design, and had no part in finding it. At each step the plugins propose as usual, and the
best-ranked move that lies on the way is sized.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

from attrs import frozen

from batchwright.plant.plant import Plant
from batchwright.plant.stage import Stage
from batchwright.rating.budget import Budget
from batchwright.rating.design import Design
from batchwright.search.ranking import RankedMove, ranked_moves
from batchwright.search.sizing import Sizer
from batchwright.search.trace import Trial

_FEWEST_COMPILINGS = 3
"""A step takes at least as long as compiling so many structures, which shows when a path is out of reach."""


@frozen
class Jump:
    """Many changes made in one trial, and where a path to them starts: the trial `origin` made `before`."""

    origin: int | None
    before: Design
    after: Design

    def can_be_retraced(self, budget: Budget) -> bool:
        start, goal = self.before.plant, self.after.plant
        each = _FEWEST_COMPILINGS * budget.estimate("compiling", len(self.after.evaluator.layout.visits))
        return start.same_process(goal) and 0 < each * _steps(start, goal) <= budget.retracing


def retrace(trials: list[Trial], at: int, jump: Jump, sizer: Sizer, moves: Sequence[str]) -> None:
    """Add a path's moves to the trials, as the ancestors of the jump `at` this index.

    The jump's detail becomes whatever the path leaves undone.
    """
    found, parent = trials[at], jump.origin
    for ranked, design in _path(jump, sizer, moves):
        move = ranked.move
        trial = Trial(move.name, move.stage, move.detail, "retraced", parent, ranked.rank)
        trial.added_cost, trial.hours_gained = ranked.added_cost, ranked.hours_gained
        trial.reason = f"it explains the design that {found.move} found"
        trial.record(design)
        trials.append(trial)
        found.parent = parent = len(trials) - 1
        found.stage = None
        found.added_cost = found.hours_gained = found.rank = None
        found.detail = "" if design is jump.after else design.plant.changes_to(jump.after.plant)


def _path(jump: Jump, sizer: Sizer, moves: Sequence[str]) -> Iterator[tuple[RankedMove, Design]]:
    here, goal, clock = jump.before, jump.after.plant, sizer.clock
    left = clock.budget.retracing
    useful: Sequence[str] = ()
    while _steps(here.plant, goal) and left > 0 and not clock.expired:
        # Some plugins take long to propose, so all are asked only when those that have served run dry.
        before, aside = here.evaluator.effort, _Aside(here.plant, goal)
        for names in (useful, [name for name in moves if name not in useful]):
            if ranked := [r for r in ranked_moves(sizer.plugins, here, names, aside, clock) if not r.veto]:
                break
        else:
            return
        useful = [name for name in moves if name in {r.plugin for r in ranked}]
        left -= here.evaluator.effort - before
        best = ranked[0]
        here = sizer.size(best.evaluator, best.start) if _steps(best.move.plant, goal) else jump.after
        left -= best.prospect.take_effort()
        yield best, here


@frozen
class _Aside:
    """All the plants that do not lie on a shortest way from one to another."""

    here: Plant
    goal: Plant

    def __contains__(self, plant: object) -> bool:
        assert isinstance(plant, Plant)
        taken = _steps(self.here, plant)
        return not taken or taken + _steps(plant, self.goal) > _steps(self.here, self.goal)


def _steps(one: Plant, other: Plant) -> int:
    """The plain changes that set two plants of one process apart.

    Groupings and the order of campaigns are left out, since they follow from the sizes.
    """
    choices = (one.tanks ^ other.tanks, one.reused ^ other.reused, one.dropped ^ other.dropped)
    at_steps = {choice[:2] for choice in one._step_choices ^ other._step_choices}
    stages = (_at_stage(a, b) for a, b in zip(one._stages, other._stages, strict=True) if a is not b)
    return sum(map(len, choices)) + len(at_steps) + sum(stages)


def _at_stage(one: Stage, other: Stage) -> int:
    one, other = (stage if stage.units else stage.with_least_units() for stage in (one, other))
    if not one.existing:
        return abs(one.in_phase - other.in_phase) + abs(one.out_of_phase - other.out_of_phase)
    expansions = sum(a.expanded != b.expanded for a, b in zip(one.units, other.units, strict=False))
    groups = itertools.zip_longest(one.groups, other.groups, fillvalue=())
    return expansions + sum(abs(len(a) - len(b)) for a, b in groups)
