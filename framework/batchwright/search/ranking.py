"""Collecting the moves open from a design, and putting them to the rules."""

from __future__ import annotations

import itertools
import math
from collections.abc import Container, Iterable, Sequence
from contextlib import suppress

from attrs import frozen

from batchwright.foundation.errors import PluginError
from batchwright.hooks.blame import blamed_on
from batchwright.hooks.plugin_set import PluginSet
from batchwright.plant.plant import Plant
from batchwright.rating.design import Design, Sizing
from batchwright.rating.evaluator import Evaluator
from batchwright.rating.layout import LongRotationError
from batchwright.rating.packing import Floats
from batchwright.search.clock import Clock
from batchwright.search.move import Move

MOST_PROPOSALS = 10_000


@frozen(eq=False)
class RankedMove:
    """A move with its plugin, its worth at today's sizes, and the rules' verdict."""

    move: Move
    plugin: str
    evaluator: Evaluator
    start: Floats
    added_cost: float
    hours_gained: float
    rank: float
    veto: str | None


def proposals(plugins: PluginSet, plugin: str, design: Design, clock: Clock | None = None) -> list[Move]:
    """One plugin's moves, or those that it gives in the time left."""
    moves: list[Move] = []
    with blamed_on(plugin, "in propose_moves"), suppress(LongRotationError):
        offered = plugins.call(plugin, "propose_moves", design=design)
        for move in itertools.islice(offered or (), MOST_PROPOSALS + 1):
            moves.append(move)
            if clock and clock.expired:
                break
    if len(moves) > MOST_PROPOSALS and not plugins.is_built_in(plugin):
        raise PluginError(f'Plugin "{plugin}" proposed over {MOST_PROPOSALS:,} moves from one design.')
    for move in moves:
        if not isinstance(move, Move) or not isinstance(move.plant, Plant):
            raise PluginError(f'Plugin "{plugin}" must yield Move(name, stage, plant), not {move!r}.')
        texts = (move.name, move.detail, "" if move.stage is None else move.stage)
        if not all(isinstance(text, str) for text in texts):
            raise PluginError(f'Plugin "{plugin}" must give a move\'s name, stage and detail as text.')
        if move.stage is not None and move.stage not in move.plant.stages:
            raise PluginError(f'Plugin "{plugin}" proposed a move at "{move.stage}", which is not a stage.')
        if not isinstance(move.follow_up, tuple | list):
            raise PluginError(f'Plugin "{plugin}" must give follow_up as a tuple of names.')
    return moves


def require_valid(plugin: str, plant: Plant, parent: Plant) -> None:
    """Raise `PluginError` unless a plugin's plant is a valid one for its parent's recipe."""
    with blamed_on(plugin, "to give a valid plant"):
        problem = plant.problem() if plant.recipe == parent.recipe else "it is for another recipe"
    if problem:
        raise PluginError(f'Plugin "{plugin}" proposed an invalid plant: {problem}.')


def veto(plugins: PluginSet, move: Move, design: Design) -> str | None:
    """The first objection of any rule, with the rule's name."""
    for rule in plugins.implementing("veto_move"):
        if reason := plugins.call(rule, "veto_move", move=move, design=design):
            return f"{rule}: {reason}"
    return None


def ranked_moves(
    plugins: PluginSet,
    design: Design,
    names: Iterable[str],
    seen: Container[Plant] = (),
    clock: Clock | None = None,
    most_effort: float = math.inf,
) -> Sequence[RankedMove]:
    """The moves of these plugins that lead to a structure not yet `seen`, best rank first.

    Where rating them all would take more than `most_effort`, each plugin's first ones are rated.
    """
    offered = [
        [(name, move) for move in proposals(plugins, name, design, clock)]
        for name in names
        if not (clock and clock.expired)
    ]
    ranked: dict[Plant, RankedMove] = {}
    for plugin, move in filter(None, itertools.chain.from_iterable(itertools.zip_longest(*offered))):
        if clock and clock.expired:
            break
        if most_effort < 0 and plugins.is_built_in(plugin):
            continue
        with blamed_on(plugin, "to give a valid plant"):
            is_new = move.plant != design.plant and move.plant not in seen
            known = ranked.get(move.plant)
        if is_new and (known is None or _specific(move) > _specific(known.move)):
            with suppress(LongRotationError):
                ranked[move.plant] = found = _assessed(plugins, plugin, move, design)
                most_effort -= found.evaluator.effort
    return sorted(ranked.values(), key=lambda r: (r.veto is not None, r.rank, r.added_cost))


def _specific(move: Move) -> bool:
    """Of two moves to one structure, that at a single stage describes it better."""
    return move.stage is not None


def _assessed(plugins: PluginSet, plugin: str, move: Move, design: Design) -> RankedMove:
    require_valid(plugin, move.plant, design.plant)
    with blamed_on(plugin, "to give a plant that can be rated"):
        evaluator = Evaluator(move.plant)
        start = design.sizes_for(evaluator, move.sizes)
        added_cost, hours_gained = map(
            float, move.estimate or _worth(design, Design.rated(evaluator, Sizing(start)))
        )
    rule = design.plant.recipe.rules.rank
    arguments = {"move": move, "design": design, "added_cost": added_cost, "hours_gained": hours_gained}
    with blamed_on(rule, "to give a number as a rank"):
        rank = float(plugins.call(rule, "rank_move", **arguments))
    rank = math.inf if math.isnan(rank) else rank
    return RankedMove(
        move, plugin, evaluator, start, added_cost, hours_gained, rank, veto(plugins, move, design)
    )


def _worth(before: Design, after: Design) -> tuple[float, float]:
    """Added cost and ΔSP at today's sizes, for the full demand of the products not dropped."""
    cost = float(after._for_demand.objective[0] - before._for_demand.objective[0])
    hours = before.hours_for_demand - after.hours_for_demand
    return cost, hours if abs(hours) > 1e-7 * before.hours_for_demand else 0.0
