"""Collecting the moves open from a design, and putting them to the rules."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Collection, Container, Iterable, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np
from attrs import define, evolve

from batchwright.foundation.errors import PluginError
from batchwright.hooks.blame import blamed_on
from batchwright.hooks.plugin_set import PluginSet
from batchwright.model.layout import LongRotationError
from batchwright.model.scenarios import final_plant
from batchwright.plant.changes import differ_only_in_units
from batchwright.plant.plant import Plant
from batchwright.rating.design import Design, Sizing
from batchwright.rating.evaluator import Evaluator
from batchwright.rating.packing import Floats
from batchwright.rating.refit import Refit
from batchwright.search.clock import Clock
from batchwright.search.move import Estimate, Move

MOST_PROPOSALS = 10_000


@define(eq=False, slots=False)
class RankedMove:
    """A move with its plugin, its worth at today's sizes, and the rules' verdict.

    Compiling a structure takes as long as rating a thousand sizings, so that is put off until it is needed.
    One that `is_recount` differs from its `parent` only in unit counts, and can be rated without.
    """

    move: Move
    plugin: str
    parent: Design
    is_recount: bool
    added_cost: float = math.nan
    hours_gained: float = math.nan
    rank: float = math.nan
    veto: str | None = None
    estimate: Estimate | None = None

    @cached_property
    def evaluator(self) -> Evaluator:
        require_valid(self.plugin, self.move.plant, self.parent.plant)
        with blamed_on(self.plugin, "to give a plant that can be rated"):
            return Evaluator(self.move.plant)

    @cached_property
    def start(self) -> Floats:
        """Today's sizes, or those that the move suggests."""
        like = self.parent.evaluator if self.is_recount else self.evaluator
        with blamed_on(self.plugin, "to give a plant that can be rated"):
            return self.parent.sizes_for(like, self.move.sizes)

    @cached_property
    def unsized(self) -> Design:
        return Design.rated(self.evaluator, Sizing(self.start))

    @property
    def cost(self) -> float:
        """Its objective as it stands, if it has been rated so and is feasible."""
        return self.unsized.objective if "unsized" in vars(self) and self.unsized.feasible else math.inf

    def take_effort(self) -> float:
        """The work done on it since this was last asked."""
        if "evaluator" not in vars(self):
            return 0.0
        effort, self.evaluator.effort = self.evaluator.effort, 0.0
        return effort


def gain(today: Design, other: Design) -> tuple[float, float]:
    """The cost that another design adds, and the hours that it gains."""
    return _against(today, float(other._for_demand.objective[0]), other.hours_for_demand)


def _against(today: Design, objective: float, hours: float) -> tuple[float, float]:
    """What the full demand of the products not dropped costs and takes today."""
    gained = today.hours_for_demand - hours
    is_rounding = abs(gained) <= 1e-7 * today.hours_for_demand
    return objective - float(today._for_demand.objective[0]), 0.0 if is_rounding else gained


def proposals(
    plugins: PluginSet, names: Collection[str], design: Design, clock: Clock | None = None
) -> list[tuple[str, Move]]:
    """The moves of these plugins and of any wrappers, or those that they give in the time left."""
    clock = clock or Clock()

    def read(plugin: str, ask: Callable[[], Iterable[Move] | None]) -> list[Move]:
        moves: list[Move] = []
        with suppress(LongRotationError):
            for move in () if clock.expired else itertools.islice(ask() or (), MOST_PROPOSALS + 1):
                moves.append(move)
                if clock.expired:
                    break
        # A recipe's choices have an end, though in a vast plant it may be further off.
        if len(moves) > MOST_PROPOSALS and not plugins.makes_choices(plugin):
            raise PluginError(f'Plugin "{plugin}" proposed over {MOST_PROPOSALS:,} moves from one design.')
        return moves

    found = plugins.caller("propose_moves", names).items(read, design=design, clock=clock)
    for plugin, move in found:
        if not isinstance(move, Move) or not isinstance(move.plant, Plant):
            raise PluginError(f'Plugin "{plugin}" must yield Move(name, stage, plant), not {move!r}.')
        texts = (move.name, move.detail, "" if move.stage is None else move.stage)
        if not all(isinstance(text, str) for text in texts):
            raise PluginError(f'Plugin "{plugin}" must give a move\'s name, stage and detail as text.')
        if move.stage is not None and move.stage not in move.plant.stages:
            raise PluginError(f'Plugin "{plugin}" proposed a move at "{move.stage}", which is not a stage.')
        if not isinstance(move.follow_up, tuple | list):
            raise PluginError(f'Plugin "{plugin}" must give follow_up as a tuple of names.')
    return found


def require_valid(plugin: str, plant: Plant, parent: Plant) -> None:
    """Raise `PluginError` unless a plugin's plant is a valid one for its parent's recipe."""
    with blamed_on(plugin, "to give a valid plant"):
        problem = plant.problem() if plant.recipe == parent.recipe else "it is for another recipe"
    if problem:
        raise PluginError(f'Plugin "{plugin}" proposed an invalid plant: {problem}.')


def veto(plugins: PluginSet, move: Move, design: Design) -> str | None:
    """The first objection of any rule, with the rule's name. Rules judge a plan by its final plant."""
    if move.plant.recipe._chains:
        move = evolve(
            move,
            plant=final_plant(move.plant),
            stage=move.stage and move.plant.recipe._chain_of(move.stage)[-1],
        )
    answers = plugins.caller("veto_move").answers(move=move, design=design)
    return next((f"{rule}: {reason}" for rule, reason in answers if reason), None)


def ranked_moves(
    plugins: PluginSet,
    design: Design,
    names: Collection[str],
    seen: Container[Plant] = (),
    clock: Clock | None = None,
    most_effort: float = math.inf,
    ignoring: Container[str] = (),
) -> list[RankedMove]:
    """The moves of these plugins that lead to a structure not yet `seen`, best rank first.

    Where rating them all would take more than `most_effort`, each plugin's first ones are rated. The work
    is added to the effort of the design's evaluator. `ignoring` names wrappers whose own moves are left out.
    """
    offered = [pair for pair in proposals(plugins, names, design, clock) if pair[0] not in ignoring]
    rated, together, can_recount = [], [], Refit.covers(design)
    for plugin, move in _distinct(offered, design.plant, seen):
        if clock and clock.expired:
            break
        is_choice = plugins.makes_choices(plugin)
        is_recount = is_choice and can_recount and differ_only_in_units(design.plant, move.plant)
        own = RankedMove(move, plugin, design, is_recount)
        if is_recount and not move.estimate and not design.evaluator.counts_whole_batches:
            together.append(own)
        elif (
            most_effort >= 0
            or is_recount
            or not is_choice
            or (move.estimate and design.plant.recipe._is_scheduled)
        ):
            with suppress(LongRotationError), blamed_on(plugin, "to give a plant that can be rated"):
                _ = own.start  # A plant that cannot be compiled must show now.
                own.added_cost, own.hours_gained = map(float, move.estimate or gain(design, own.unsized))
                rated.append(own)
                effort = own.take_effort()
                design.evaluator.effort, most_effort = design.evaluator.effort + effort, most_effort - effort
    if together:
        refit, starts = Refit(design), np.array([own.start for own in together])
        counts = refit.counts([own.move.plant for own in together])
        rating = refit.rate(counts, starts, design._for_demand.amounts)
        for own, objective, hours in zip(together, rating.objective, rating.hours.max(axis=1), strict=True):
            own.added_cost, own.hours_gained = _against(design, float(objective), float(hours))
    for own in (rated := rated + together):
        own.rank, own.veto = _rank(plugins, own), veto(plugins, own.move, design)
    return sorted(rated, key=lambda own: (own.veto is not None, own.rank, own.added_cost))


def _distinct(
    offered: Sequence[tuple[str, Move]], today: Plant, seen: Container[Plant]
) -> Iterable[tuple[str, Move]]:
    """The plugins take turns. Of two moves to one structure, that at a single stage describes it better."""
    by_plugin = [list(own) for _, own in itertools.groupby(offered, key=lambda pair: pair[0])]
    chosen: dict[Plant, tuple[str, Move]] = {}
    for plugin, move in filter(None, itertools.chain.from_iterable(itertools.zip_longest(*by_plugin))):
        with blamed_on(plugin, "to give a valid plant"):
            is_new = move.plant != today and move.plant not in seen
            known = chosen.get(move.plant)
        if is_new and (known is None or (known[1].stage is None and move.stage is not None)):
            chosen[move.plant] = plugin, move
    return chosen.values()


def _rank(plugins: PluginSet, own: RankedMove) -> float:
    rule = own.parent.plant.recipe.rules.rank
    worth = {"added_cost": own.added_cost, "hours_gained": own.hours_gained}
    with blamed_on(rule, "to give a number as a rank"):
        rank = float(plugins.call(rule, "rank_move", move=own.move, design=own.parent, **worth))
    return math.inf if math.isnan(rank) else rank
