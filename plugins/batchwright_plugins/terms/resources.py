"""Shared resources: the price of those on offer, and what their limits imply for any schedule."""

import math
from collections.abc import Iterator

from batchwright import Cost, Expression, Limit, Model, Term, Use, hookimpl
from batchwright.provisional import capital_rates, turnaround_of

RECIPE_KEYS = ("resources",)


@hookimpl
def model_terms(model: Model) -> Iterator[Term]:
    recipe = model.recipe
    for name, limit in model.resource_limits.items():
        resource, key = recipe.resources[name], f"resources.{name}"
        if price := resource.price(limit):
            yield from (
                Cost(term, model, rate * price) for term, rate in capital_rates(recipe.economics).items()
            )
        if not 0 < limit < math.inf:
            continue
        held, is_attended = list[Expression](), True
        for use in model.uses():
            step = use.step.at(use.stage)
            for uses, time, may_run in zip(
                (step.uses, step.turnaround_uses), _least_times(use), (True, False), strict=True
            ):
                need = dict(uses).get(name)
                if need and need.factor:
                    yield Limit("resource", use, need(use.batch_size) <= limit, key=key, unit=resource.unit)
                if need and (need.fixed or need.factor) and time is not None:
                    held.append(use.batches * time * need(use.mean_batch))
                    is_attended &= not (may_run and step.off_shift == "runs")
        if held:
            working = (
                recipe.calendar.worked(recipe.horizon) / recipe.horizon
                if recipe.calendar and is_attended
                else 1.0
            )
            mean = sum(held[1:], held[0]) / (working * model.horizon)
            yield Limit("mean_use", model, mean <= limit, key=key, unit=resource.unit)


def _least_times(use: Use) -> tuple[Expression | None, Expression | None]:
    """For one batch: the processing and the turnarounds, or None if they may take no time."""
    if use.stage.kind == "semicontinuous":
        return use.transfer_time / use.batch_size * use.mean_batch, None
    process = use.step.time.fixed
    turnaround = turnaround_of(use.step, use.stage)
    return use.loads * process if process else None, use.loads * turnaround if turnaround else None
