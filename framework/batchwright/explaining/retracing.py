"""A path of plain moves to a design that was found in one jump.

The path explains the design and had no part in finding it, so it is worked out only when it is to be shown.
At each step the built-in moves are proposed as usual, and the best-ranked one that lies on the way is sized.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from contextlib import suppress

from attrs import frozen

from batchwright.designing.result import Result, trials_of
from batchwright.foundation.errors import PluginError
from batchwright.hooks.loading import load_plugins
from batchwright.plant.plant import Plant
from batchwright.plant.stage import Stage
from batchwright.rating.design import Design
from batchwright.rating.evaluator import Evaluator
from batchwright.rating.guess import first_guess
from batchwright.search.clock import Clock
from batchwright.search.ranking import RankedMove, ranked_moves
from batchwright.search.sizing import DEFAULT_SIZER, Sizer
from batchwright.search.trace import Trial

_ROUGH = 0.02
"""The step at which sizing stops: the costs on the way are for reading, and within about 1% of their best."""
_COMPILINGS_A_STEP = 2
"""A step takes about as long as compiling so many structures, which shows when a path is out of reach."""


@frozen
class Path:
    """The `moves` that explain a design, the trials that `found` it, and the changes that are `left`."""

    moves: list[Trial]
    found: list[Trial]
    left: str


def retraced(result: Result) -> Path | None:
    """The path from the smallest plant, if the search used built-in moves and ended in a jump."""
    goal, paid = result.design, [trials_of(result)[index] for index in result.moves_that_paid]
    searched = [trial for trial in paid if trial.move not in ("spare_time", "simulation", "next_size")]
    # A design for the future is sized for other numbers than those that it is shown with.
    if not searched or not goal.feasible or result.cut_short or result.design_for or result.years:
        return None
    plugins, start, clock = load_plugins(), Plant.from_recipe(goal.plant.recipe), Clock()
    moves = [name for name in plugins.implementing("propose_moves") if plugins.makes_choices(name)]
    plain = [name for name in moves if not plugins.declares(name, "LOOKS_AHEAD", False)]
    jumps = {*plugins.implementing("bound_designs"), *moves}.difference(plain)
    if searched[-1].move not in jumps or not {trial.move for trial in searched} <= {*jumps, *plain}:
        return None
    if not start.same_process(goal.plant):
        return None
    evaluator = Evaluator(start)
    if _COMPILINGS_A_STEP * evaluator.effort * _steps(start, goal.plant) > clock.budget.retracing:
        return None

    trials, end = [], start
    # The design stands without its path, whatever a rule makes of the plants on the way.
    with suppress(PluginError):
        # The recipe may name a rank rule whose plugin was given only to the search.
        if start.recipe.rules.rank in plugins.implementing("rank_move"):
            for ranked, design in _path(evaluator, goal, Sizer(plugins, DEFAULT_SIZER, False, clock), plain):
                move, end = ranked.move, design.plant
                worth = (ranked.rank, ranked.added_cost, ranked.hours_gained)
                trials.append(Trial(move.name, move.stage, move.detail, "accepted", None, *worth))
                trials[-1].record(design)
    left = "" if end is goal.plant else end.changes_to(goal.plant)
    return Path(trials, paid[len(searched) - 1 :], left) if trials else None


def _path(
    evaluator: Evaluator, goal: Design, sizer: Sizer, moves: Sequence[str]
) -> Iterator[tuple[RankedMove, Design]]:
    here, left = sizer.size(evaluator, first_guess(evaluator), _ROUGH), sizer.clock.budget.retracing
    useful: Sequence[str] = ()
    while here is not goal and left > 0:
        # Some plugins take long to propose, so all are asked only when those that have served run dry.
        before, aside = here.evaluator.effort, _Aside(here.plant, goal.plant)
        for names in (useful, [name for name in moves if name not in useful]):
            if ranked := [r for r in ranked_moves(sizer.plugins, here, names, aside) if not r.veto]:
                break
        else:
            return
        useful = [name for name in moves if name in {r.plugin for r in ranked}]
        left -= here.evaluator.effort - before
        best = ranked[0]
        here = sizer.size(best.evaluator, best.start, _ROUGH) if _steps(best.move.plant, goal.plant) else goal
        left -= best.take_effort()
        yield best, here


@frozen
class _Aside:
    """All the plants that do not lie on a shortest way from one to another."""

    here: Plant
    goal: Plant

    def __contains__(self, plant: object) -> bool:
        assert isinstance(plant, Plant)
        changed = [name for name, stage in plant.stages.items() if stage is not self.here.stages[name]]
        taken = _steps(self.here, plant, changed)
        return not taken or taken + _steps(plant, self.goal, changed) > _steps(self.here, self.goal, changed)


def _steps(one: Plant, other: Plant, stages: Sequence[str] | None = None) -> int:
    """The plain changes that set two plants of one process apart, with units counted only at these stages.

    Groupings and the order of campaigns are left out, since they follow from the sizes.
    """
    choices = (one.tanks ^ other.tanks, one.reused ^ other.reused, one.dropped ^ other.dropped)
    # At a tank the loads are the same, and it is the batch ratio that differs.
    at_steps = {(product, at) for product, at, _ in one._step_choices ^ other._step_choices}
    placed_apart = {product for product, _ in one.placed ^ other.placed}
    return (
        sum(map(len, choices))
        + len(placed_apart)
        + len({choice[:2] for choice in one._ways ^ other._ways})
        + len(dict(one._supplies ^ other._supplies))
        + sum(abs(one.loads(*step) - other.loads(*step)) or 1 for step in at_steps)
        + sum(_at_stage(one.stages[s], other.stages[s]) for s in (one.stages if stages is None else stages))
    )


def _at_stage(one: Stage, other: Stage) -> int:
    one, other = (stage if stage.units else stage.with_least_units() for stage in (one, other))
    if not one.existing:
        return abs(one.in_phase - other.in_phase) + abs(one.out_of_phase - other.out_of_phase)
    expansions = sum(a.expanded != b.expanded for a, b in zip(one.units, other.units, strict=False))
    groups = itertools.zip_longest(one.groups, other.groups, fillvalue=())
    return expansions + sum(abs(len(a) - len(b)) for a, b in groups)
