"""A path of plain moves to a design that was found in one jump.

The path explains the design and had no part in finding it, so it is worked out only when it is to be shown.
At each step the built-in moves are proposed as usual, and the best-ranked one that lies on the way is
carried through and sized.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from contextlib import suppress

from attrs import evolve, frozen

from batchwright.designing.result import Result, trials_of
from batchwright.foundation.errors import PluginError, some_of
from batchwright.foundation.wording import arrangement, load_words
from batchwright.hooks.loading import load_plugins
from batchwright.plant.plant import Plant
from batchwright.plant.stage import Stage
from batchwright.rating.design import Design, Sizing
from batchwright.rating.evaluator import Evaluator
from batchwright.rating.guess import first_guess
from batchwright.search.clock import Clock
from batchwright.search.move import Move
from batchwright.search.ranking import gain, ranked_moves
from batchwright.search.sizing import DEFAULT_SIZER, Sizer
from batchwright.search.trace import Trial

_ROUGH = 0.02
"""The step at which sizing stops: the costs on the way are for reading, and within about 1% of their best."""
CORRECTIONS = ("spare_time", "simulation", "next_size", "confidence")
"""Trials that finish a design after the search."""


@frozen
class Path:
    """The `moves` that explain a design, and the method that it was `found_by`."""

    moves: list[Trial]
    found_by: str


def retraced(result: Result) -> Path | None:
    """The path from the smallest plant, if the search kept to the recipe's choices and made a jump.

    Whatever plain moves do not reach is left to a last step, in the name of the jump.
    """
    goal, paid = result.design, [trials_of(result)[index].move for index in result.moves_that_paid]
    # A design for the future is sized for other numbers than those that it is shown with.
    if not paid or not goal.feasible or result.cut_short or result.design_for or result.years:
        return None
    plugins, start, clock = load_plugins(), Plant.from_recipe(goal.plant.recipe), Clock()
    moves = [name for name in plugins.implementing("propose_moves") if plugins.makes_choices(name)]
    plain = plugins.single_steps(moves)
    jumps = [name for name in paid if name not in (*plain, *CORRECTIONS)]
    if not jumps or not set(jumps) <= {*plugins.implementing("bound_designs"), *moves}:
        return None
    # The recipe may name a rank rule whose plugin was given only to the search.
    if not start.same_process(goal.plant) or start.recipe.rules.rank not in plugins.implementing("rank_move"):
        return None
    evaluator = Evaluator(start)
    if not _steps(start, goal.plant) or evaluator.effort * _steps(start, goal.plant) > clock.budget.retracing:
        return None
    sizer = Sizer(plugins, DEFAULT_SIZER, False, clock)
    trials, here = [], sizer.size(evaluator, first_guess(evaluator), _ROUGH)
    # The design stands without its path, whatever a rule makes of the plants on the way.
    with suppress(PluginError):
        for move, design in _path(here, goal, sizer, plain):
            trials.append(_trial(move, here, design))
            here = design
    if here is not goal:
        trials.append(
            _trial(Move(jumps[-1], None, goal.plant, here.plant.changes_to(goal.plant)), here, goal)
        )
    return Path(trials, jumps[-1])


def _path(here: Design, goal: Design, sizer: Sizer, moves: Sequence[str]) -> Iterator[tuple[Move, Design]]:
    left = sizer.clock.budget.retracing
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
        move = _carried_through(ranked[0].move, here.plant, goal.plant)
        if _steps(move.plant, goal.plant):
            evaluator = Evaluator(move.plant)
            here = sizer.size(evaluator, here.sizes_for(evaluator, move.sizes), _ROUGH)
            left -= evaluator.effort
        else:
            here = goal
        yield move, here


def _carried_through(move: Move, here: Plant, goal: Plant) -> Move:
    """The move taken as far as the goal does: to its count of units, or to all its loads at that stage."""
    plant, words = move.plant, {}
    for name, stage in move.plant.stages.items():
        old, end = here.stages[name], goal.stages[name]
        if old.units and stage.units and end.units and stage.groups != old.groups and not stage.existing:
            counts = zip(*((own.in_phase, own.out_of_phase) for own in (old, stage, end)), strict=True)
            stage = stage.with_counts(*(now if now == before else last for before, now, last in counts))
            plant, words[name] = plant.replace(stage), arrangement(stage.groups)
    steps = [(name, task) for name in plant.wanted for task in plant.tasks(name)]
    changed = {
        t.step.stage for name, t in steps if plant.loads(name, t.position) != here.loads(name, t.position)
    }
    for name in sorted(changed):
        loads = {(p, t.position): goal.loads(p, t.position) for p, t in steps if t.step.stage == name}
        plant, words[name] = plant.with_loads(loads), load_words(loads.values())
    if not words or plant.problem():
        return move
    detail = some_of(words, 2) if len(words) > 1 else words.get(move.stage or "", here.changes_to(plant))
    return evolve(move, plant=plant, detail=detail, estimate=move.estimate if plant == move.plant else None)


def _trial(move: Move, before: Design, after: Design) -> Trial:
    """With its worth at the sizes before it. One that gains no time there, as it pays only by making a unit
    smaller, is rated at the sizes after it."""
    worth = move.estimate or gain(before, _in_sizes_of(before, after))
    if worth[1] <= 0 and (later := gain(_in_sizes_of(after, before), after))[1] > 0:
        worth = later
    trial = Trial(move.name, move.stage, move.detail, "accepted", None, None, worth[0], worth[1])
    trial.record(after)
    return trial


def _in_sizes_of(sized: Design, structure: Design) -> Design:
    return Design.rated(structure.evaluator, Sizing(sized.sizes_for(structure.evaluator)))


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
