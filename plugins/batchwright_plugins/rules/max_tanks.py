"""Veto plants with more tanks than `rules.max_tanks`."""

from batchwright import Move, hookimpl

RECIPE_KEYS = ("max_tanks",)


@hookimpl
def veto_move(move: Move) -> str | None:
    limit = move.plant.recipe.rules.max_tanks
    count = sum(stage.kind == "storage" for stage in move.plant.built)
    return (
        f"{count} tanks, where at most {limit} are allowed" if limit is not None and count > limit else None
    )
