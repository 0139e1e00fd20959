"""Every hook that a plugin can implement. An implementation takes only the arguments it needs."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pluggy

if TYPE_CHECKING:
    from batchwright.designing.result import Result
    from batchwright.model.terms.quantities import Model
    from batchwright.model.terms.term import Term
    from batchwright.rating.design import Design, Sizing
    from batchwright.rating.evaluator import Evaluator
    from batchwright.rating.packing import Floats
    from batchwright.recipe.values import Recipe
    from batchwright.search.bound import Bound, Scope
    from batchwright.search.clock import Clock
    from batchwright.search.move import Move
    from batchwright.studies.change import Change

hookspec = pluggy.HookspecMarker("batchwright")
hookimpl = pluggy.HookimplMarker("batchwright")


@hookspec
def model_terms(model: Model) -> Iterable[Term]:
    """Yield costs and limits, written over the model's quantities."""
    raise NotImplementedError


@hookspec
def propose_moves(design: Design, clock: Clock) -> Iterable[Move]:
    """Yield changes of structure worth trying from this design, which may be infeasible."""
    raise NotImplementedError


@hookspec
def veto_move(move: Move, design: Design) -> str | None:
    """Give the reason why `move.plant` is not allowed, or None. The starting plant is put to it too."""


@hookspec
def rank_move(move: Move, design: Design, added_cost: float, hours_gained: float) -> float:
    """Rank a move; the lowest is tried first. A recipe picks one such plugin, by name, in `rules.rank`."""
    raise NotImplementedError


@hookspec
def size_plant(evaluator: Evaluator, start: Floats, tolerance: float, clock: Clock) -> Sizing:
    """Size a plant of fixed structure, from `start`, until steps are below the relative `tolerance`.

    Return a feasible sizing if there is one, else the nearest to it. `--sizer` picks one such plugin.
    """
    raise NotImplementedError


@hookspec
def refine_design(design: Design, clock: Clock) -> Sizing | None:
    """Improve the sizes, batches or amounts of a design, or return None to step aside."""


@hookspec
def bound_designs(design: Design, scope: Scope, clock: Clock) -> Bound | None:
    """Bound the objective of all designs with this one's stages and routes, or return None to step aside."""


@hookspec
def suggest_changes(design: Design) -> Iterable[Change]:
    """Yield changes that the recipe does not offer, likeliest first.

    The design has the recipe's own stages and routes, and may be infeasible.
    """
    raise NotImplementedError


@hookspec
def check_settings(settings: Any, recipe: Recipe) -> Iterable[str]:
    """Yield what is wrong with this plugin's entry in the recipe's `plugins:` section."""
    raise NotImplementedError


@hookspec
def write_report(result: Result, path: Path) -> None:
    """Write a report of the result. The plugin's name is the name of the format."""
