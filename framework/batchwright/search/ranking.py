"""Collecting the moves open from a design, and putting them to the rules."""

from __future__ import annotations

import itertools
import math
from collections.abc import Container, Iterable
from contextlib import suppress

from attrs import frozen

from batchwright.foundation.errors import PluginError
from batchwright.hooks.blame import blamed_on
from batchwright.hooks.plugin_set import PluginSet
from batchwright.model.layout import LongRotationError
from batchwright.plant.plant import Plant
from batchwright.rating.design import Design
from batchwright.rating.evaluator import Evaluator
from batchwright.rating.packing import Floats
from batchwright.rating.refit import Refit
from batchwright.search.clock import Clock
from batchwright.search.move import Move
from batchwright.search.prospects import Prospect, worths

MOST_PROPOSALS = 10_000


@frozen(eq=False)
class RankedMove:
    """A move with its plugin, its worth at today's sizes, and the rules' verdict."""

    move: Move
    plugin: str
    prospect: Prospect
    added_cost: float
    hours_gained: float
    rank: float
    veto: str | None

    @property
    def evaluator(self) -> Evaluator:
        return self.prospect.evaluator

    @property
    def start(self) -> Floats:
        return self.prospect.start


def proposals(plugins: PluginSet, plugin: str, design: Design, clock: Clock | None = None) -> list[Move]:
    """One plugin's moves, or those that it gives in the time left."""
    moves: list[Move] = []
    with blamed_on(plugin, "in propose_moves"), suppress(LongRotationError):
        offered = plugins.call(plugin, "propose_moves", design=design, clock=clock or Clock())
        for move in itertools.islice(offered or (), MOST_PROPOSALS + 1):
            moves.append(move)
            if clock and clock.expired:
                break
    if len(moves) > MOST_PROPOSALS and not plugins.makes_choices(plugin):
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
) -> list[RankedMove]:
    """The moves of these plugins that lead to a structure not yet `seen`, best rank first.

    Where rating them all would take more than `most_effort`, each plugin's first ones are rated. The work
    is added to the effort of the design's evaluator.
    """
    offered = [
        [(name, move) for move in proposals(plugins, name, design, clock)]
        for name in names
        if not (clock and clock.expired)
    ]
    chosen: dict[Plant, tuple[str, Move]] = {}
    for plugin, move in filter(None, itertools.chain.from_iterable(itertools.zip_longest(*offered))):
        with blamed_on(plugin, "to give a valid plant"):
            is_new = move.plant != design.plant and move.plant not in seen
            known = chosen.get(move.plant)
        if is_new and (known is None or _specific(move) > _specific(known[1])):
            chosen[move.plant] = plugin, move

    ranked, together = [], []
    for plugin, move in chosen.values():
        if clock and clock.expired:
            break
        makes_choices = plugins.makes_choices(plugin)
        if not makes_choices:
            require_valid(plugin, move.plant, design.plant)
        prospect = Prospect(move, design)
        if makes_choices and prospect.is_recount and not move.estimate:
            together.append((plugin, move, prospect))
        elif most_effort >= 0 or not makes_choices:
            with suppress(LongRotationError):
                with blamed_on(plugin, "to give a plant that can be rated"):
                    if not (makes_choices and Refit.covers(design)):
                        _ = prospect.start  # A plant that cannot be compiled must show now.
                    added_cost, hours_gained = map(float, move.estimate or prospect.worth())
                ranked.append(_ranked(plugins, design, plugin, move, prospect, added_cost, hours_gained))
                effort = prospect.take_effort()
                design.evaluator.effort, most_effort = design.evaluator.effort + effort, most_effort - effort
    for own, worth in zip(together, worths(design, [own[2] for own in together]), strict=True):
        ranked.append(_ranked(plugins, design, *own, *worth))
    return sorted(ranked, key=lambda r: (r.veto is not None, r.rank, r.added_cost))


def _specific(move: Move) -> bool:
    """Of two moves to one structure, that at a single stage describes it better."""
    return move.stage is not None


def _ranked(
    plugins: PluginSet,
    design: Design,
    plugin: str,
    move: Move,
    prospect: Prospect,
    added_cost: float,
    hours_gained: float,
) -> RankedMove:
    rule = design.plant.recipe.rules.rank
    arguments = {"move": move, "design": design, "added_cost": added_cost, "hours_gained": hours_gained}
    with blamed_on(rule, "to give a number as a rank"):
        rank = float(plugins.call(rule, "rank_move", **arguments))
    rank = math.inf if math.isnan(rank) else rank
    return RankedMove(move, plugin, prospect, added_cost, hours_gained, rank, veto(plugins, move, design))
