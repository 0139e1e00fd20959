"""What equipment can do: its least fill, the longest transfer, and the longest wait."""

from collections.abc import Iterator

from batchwright import Limit, Model, Term, hookimpl

RECIPE_KEYS = ("min_fill", "max_time", "max_hold")

_NO_WAIT = 1e-9
"""Zero wait is stated as this share of the horizon, since a ratio to zero has no logarithm."""


@hookimpl
def model_terms(model: Model) -> Iterator[Term]:
    time = model.recipe.units.time
    for use in model.uses():
        stage, step = use.stage, use.step
        if least := stage.min_fill if step.min_fill is None else step.min_fill:
            owner = f"stages.{stage.name}" if step.min_fill is None else use.key
            yield Limit("min_fill", use, use.fill >= least, key=f"{owner}.min_fill")
        if step.max_time is not None:
            yield Limit(
                "max_time", use, use.transfer_time <= step.max_time, key=f"{use.key}.max_time", unit=time
            )
        if (most := stage.max_hold if step.max_hold is None else step.max_hold) is not None:
            owner = f"stages.{stage.name}" if step.max_hold is None else use.key
            rule = use.hold <= (most or _NO_WAIT * model.recipe.horizon)
            yield Limit("max_hold", use, rule, key=f"{owner}.max_hold", unit=time)
