"""The contract of a move, as a check."""

from __future__ import annotations

from collections.abc import Iterator

import attrs
import numpy as np

from batchwright.designing.design import RecipeSource
from batchwright.foundation.errors import PluginError, some_of
from batchwright.hooks.loading import PluginSource, load_plugins, name_of
from batchwright.hooks.plugin_set import PluginSet
from batchwright.plant.plant import Plant
from batchwright.rating.design import Design
from batchwright.search.clock import Clock
from batchwright.search.move import Move
from batchwright.search.ranking import RankedMove, ranked_moves, require_valid
from batchwright.search.sizing import DEFAULT_SIZER, Sizer
from batchwright.testing.small_plants import sample_recipes, sized
from batchwright.testing.worker import own_moves, proposals_in_worker

_FOLLOWED = 2
"""How many of the plugin's own moves from a starting design are sized, and put to it again."""


def check_move(plugin: PluginSource, *cases: RecipeSource | Plant | Design) -> list[Move]:
    """Raise `PluginError` unless a move plugin keeps its contract. Return the moves that it proposed.

    It must leave its input alone, give valid plants, give the same moves again, and give them in a worker
    process too. It must propose something, or nothing has been checked.

    `plugin` is a module, a file, an object, or the name of an installed plugin. It is tried on each case, by
    default the `sample_recipes`, and on the designs that an installed move or one of its own leads to.
    """
    plugins, name = _loaded(plugin)
    designs: list[Design] = []
    moves: list[list[Move]] = []
    for case in cases or sample_recipes().values():
        start = case if isinstance(case, Design) else sized(case)
        plugins.check(start.plant.recipe)
        waiting = [start, *_neighbours(plugins, start, name)]
        for design in waiting:
            try:
                proposed, ranked = _checked(plugins, name, design)
            except PluginError as error:
                raise PluginError(f"{error}\n{_described(design)}") from error
            designs.append(design)
            moves.append(proposed)
            if design is start:
                waiting += [_sized(plugins, move) for move in ranked[:_FOLLOWED]]
    if not any(moves):
        raise PluginError(
            f'Plugin "{name}" proposed no move, so nothing was checked. Pass a recipe that it applies to.'
        )
    for design, here, there in zip(designs, moves, proposals_in_worker(plugins, name, designs), strict=True):
        if _plain(here) != _plain(there):
            raise PluginError(
                f'Plugin "{name}" gives other moves, or another order, in a worker process. Does it loop '
                f"over a set, or read a global that is set elsewhere?\n{_described(design)}"
            )
    return [move for proposed in moves for move in proposed]


def _loaded(plugin: PluginSource) -> tuple[PluginSet, str]:
    is_name = isinstance(plugin, str) and not plugin.endswith(".py")
    plugins = load_plugins([] if is_name else [plugin])
    name = str(plugin) if is_name else name_of(plugin)
    plugins.require(name, "propose_moves", "move", "check_move")
    return plugins, name


def _neighbours(plugins: PluginSet, design: Design, tested: str) -> Iterator[Design]:
    """Where each of the usual moves leads first: only there has a move that undoes it anything to offer."""
    for name in filter(plugins.makes_choices, plugins.implementing("propose_moves")):
        for move in ranked_moves(plugins, design, [name])[:1] if name != tested else ():
            yield _sized(plugins, move)


def _sized(plugins: PluginSet, move: RankedMove) -> Design:
    return Sizer(plugins, DEFAULT_SIZER, exact=False, clock=Clock()).size(move.evaluator, move.start)


def _checked(plugins: PluginSet, name: str, design: Design) -> tuple[list[Move], list[RankedMove]]:
    before = _state(design)
    first = own_moves(plugins, name, design)
    for part, state in _state(design).items():
        if state != before[part]:
            raise PluginError(f'Plugin "{name}" changed the {part} of the design that it was given.')
    if _plain(first) != _plain(own_moves(plugins, name, design)):
        raise PluginError(f'Plugin "{name}" is not repeatable: the same design gave other moves.')
    for move in first:
        require_valid(name, move.plant, design.plant)
    return first, list(ranked_moves(plugins, design, [name]))


def _state(design: Design) -> dict[str, str]:
    """All that a move could change in place, as text."""
    plant, evaluator = design.plant, design.evaluator
    arrays = (design.sizes, evaluator.lower, evaluator.upper, *attrs.astuple(design.rating, recurse=False))
    parts = {
        "recipe": (plant.recipe, plant.recipe.document),
        "plant": (
            plant,
            plant.stages,
            plant.built,
            plant.graph.nodes(data=True),
            plant.graph.edges(data=True),
        ),
        "sizes or rating": ([np.asarray(array).tolist() for array in arrays], design.campaigns),
    }
    return {part: repr(value) for part, value in parts.items()}


def _plain(moves: list[Move]) -> list[object]:
    """Moves as values that compare, even where their hints are arrays."""
    hints = [{stage: np.asarray(size).tolist() for stage, size in (m.sizes or {}).items()} for m in moves]
    return [(attrs.evolve(move, sizes=None), hint) for move, hint in zip(moves, hints, strict=True)]


def _described(design: Design) -> str:
    units = some_of(f"{len(stage.units)} × {stage.name}" for stage in design.plant.built)
    return f'The recipe was "{design.plant.recipe.name}", with {units}.'
