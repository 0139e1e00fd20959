"""Veto plants with more new units than `rules.max_new_units`."""

from batchwright import Move, hookimpl

RECIPE_KEYS = ("max_new_units",)


@hookimpl
def veto_move(move: Move) -> str | None:
    limit, count = move.plant.recipe.rules.max_new_units, move.plant.new_units
    return (
        f"{count} new units, where at most {limit} are allowed"
        if limit is not None and count > limit
        else None
    )
