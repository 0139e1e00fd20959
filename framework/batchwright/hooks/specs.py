"""Every hook that a plugin can implement, and the words that it can declare.

An implementation takes only the arguments it needs. Their types belong to the rooms above, so only the
docstrings name them.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pluggy

CHOICES = frozenset(
    {"in_phase", "out_of_phase", "expansions", "groupings", "loads", "batch_ratios"}
    | {"tanks", "tank_places", "reuse", "order", "products", "production", "routes", "resources"}
)
"""What a recipe can leave open, besides sizes. A move declares those that it opens."""
KEYS_OF_RULES = frozenset({"max_tanks", "max_new_units"})
KEYS_OF_TERMS = frozenset(
    {"cost", "economics", "batch_cost", "hourly_cost", "shortfall_cost", "holding_cost", "resources"}
    | {"batch_size", "max_batch_ratio", "min_fill", "max_time", "max_hold"}
)
"""The keys of a recipe that only a plugin puts into effect."""
WORDS = {"OPENS_CHOICES": CHOICES, "RECIPE_KEYS": KEYS_OF_RULES | KEYS_OF_TERMS}

hookspec = pluggy.HookspecMarker("batchwright")
hookimpl = pluggy.HookimplMarker("batchwright")


@hookspec
def model_terms(model: Any) -> Iterable[Any]:
    """Yield `Cost`s and `Limit`s, written over the quantities of the `Model`."""
    raise NotImplementedError


@hookspec
def propose_moves(design: Any, clock: Any) -> Iterable[Any]:
    """Yield the `Move`s worth trying from this `Design`, which may be infeasible."""
    raise NotImplementedError


@hookspec
def veto_move(move: Any, design: Any) -> str | None:
    """Give the reason why `move.plant` is not allowed, or None. The starting plant is put to it too."""


@hookspec
def rank_move(move: Any, design: Any, added_cost: float, hours_gained: float) -> float:
    """Rank a move; the lowest is tried first. A recipe picks one such plugin, by name, in `rules.rank`."""
    raise NotImplementedError


@hookspec
def estimate_plants(design: Any, plants: Sequence[Any]) -> list[Any] | None:
    """Give an `Estimate` for each of these plants, which differ from the design's at most in unit counts.

    This hook is provisional.
    """


@hookspec
def size_plant(evaluator: Any, start: Any, tolerance: float, clock: Any) -> Any:
    """Size a plant of fixed structure, from `start`, until steps are below the relative `tolerance`.

    Return a feasible `Sizing` if there is one, else the nearest to it. `--sizer` picks one such plugin.
    """
    raise NotImplementedError


@hookspec
def refine_design(design: Any, clock: Any) -> Any:
    """Give a `Sizing` with better sizes, batches or amounts for a design, or None to step aside."""


@hookspec
def bound_designs(design: Any, scope: Any, clock: Any) -> Any:
    """Give a `Bound` for all designs with this one's stages and routes, or None to step aside."""


@hookspec
def sequence_batches(shop: Any, clock: Any) -> Sequence[Any] | None:
    """Give the `Turn`s of a better schedule for a `Shop` of mixed batches, or None to step aside."""


@hookspec
def suggest_changes(design: Any) -> Iterable[Any]:
    """Yield `Change`s that the recipe does not offer, likeliest first.

    The design has the recipe's own stages and routes, and may be infeasible.
    """
    raise NotImplementedError


@hookspec
def check_settings(settings: Any, recipe: Any) -> Iterable[str]:
    """Yield what is wrong with this plugin's entry in the recipe's `plugins:` section."""
    raise NotImplementedError


@hookspec
def write_report(result: Any, path: Path) -> None:
    """Write a report of the `Result`. The plugin's name is the name of the format."""
