"""Recipes that are valid, but probably not what was meant."""

from __future__ import annotations

from collections.abc import Iterator

from batchwright.plant.product import Product
from batchwright.plant.route import numbered
from batchwright.plant.stage import Stage
from batchwright.recipe.problems import Problems, quoted
from batchwright.recipe.products import step_items, steps_with_items
from batchwright.recipe.tree import Finding, Item
from batchwright.recipe.values import Recipe

# Litres for cubic metres is a factor of 1000. Real stages differ too, so the alarm is set a little lower.
_OUT_OF_SCALE = 200
_ADVICE = "Check the units: L for m3, or kg for t, is a factor of 1000."


def warn_of_likely_mistakes(recipe: Recipe, root: Item, problems: Problems) -> None:
    """Warn of factors that are out of scale with the equipment, and of steps that may be skipped."""
    items, found = root["products"], list[Finding]()
    for name, product in recipe.products.items():
        found += [*_uneven_steps(product, recipe, items[name]), *_small_plant(product, recipe, items[name])]
        passed = {None, *(step.stage for step in product.route)}
        for step, entry in zip(product.route, step_items(items[name]["route"]), strict=True):
            if (tank := recipe.stages[step.stage].only_with) not in passed:
                cause = f"this step is skipped unless {quoted(tank)} is built"
                problems.warn(entry.place, entry.path, f"{cause}, yet the route does not pass that tank.")
    for item, message in found or _large_plant(recipe, items):
        problems.warn(item.place if item.is_single else item.heading, item.path, f"{message} {_ADVICE}")


def basis_warnings(recipe: Recipe) -> list[str]:
    """What a shortfall is weighed against, if not a yearly cost. The recipe itself is not at fault."""
    may_buy = any(stage.offer or stage.expansion for stage in recipe.stages.values())
    may_fall_short = any(product.shortfall_cost and product.demand for product in recipe.products.values())
    if recipe.economics or not may_buy or not may_fall_short:
        return []
    return [
        "The whole purchase price of equipment is weighed against the shortfall_cost of one horizon, so a "
        'unit is bought only if it pays back within that. Add "economics" to compare yearly costs.'
    ]


def size_range(stage: Stage) -> tuple[float, float]:
    """The least and the largest unit that is installed or on offer."""
    sizes = [size for group in stage.existing for size in group]
    sizes += [stage.offer.min_size, stage.offer.max_size] if stage.offer else []
    return min(sizes), max(sizes)


def _uneven_steps(product: Product, recipe: Recipe, item: Item) -> Iterator[Finding]:
    """A step whose equipment holds a far smaller or larger batch than the rest of the route."""
    held = []
    for step, entry in steps_with_items(product, item):
        if step.size_factor:
            least, most = (size / step.size_factor for size in size_range(recipe.stages[step.stage]))
            held.append((step, entry["size_factor"], least * step.loads.min, most * step.loads.max))
    largest, middle = sorted(most for *_, most in held), len(held) // 2
    # Only a step that is far from both middle values stands out; of two steps, the smaller is named.
    usual_high, usual_low = largest[middle], largest[~middle]
    if len(held) == 2:
        usual_low = usual_high
    usual_least = sorted(least for _, _, least, _ in held)[middle] or usual_low
    amount = recipe.units.amount
    for step, entry, least, most in held:
        # A generous `max` alone is no mistake, so the least sizes must be out of scale too.
        too_small = most * _OUT_OF_SCALE < usual_low and most < usual_least
        too_large = most > usual_high * _OUT_OF_SCALE and not 0 < least <= usual_high
        if too_small or too_large:
            cause = f"the largest {quoted(step.stage)} holds a batch of {most:.3g} {amount}"
            others = f"other stages hold about {usual_high:.3g} {amount}"
            yield entry, f"this size factor looks out of scale: {cause}, where {others}."


def _horizons(product: Product, recipe: Recipe, end: int) -> float:
    """The horizons that a demand takes at its busiest stage, in the least (0) or largest (1) unit."""
    sized = ((task.step, size_range(recipe.stages[task.step.stage])[end]) for task in numbered(product.route))
    each = (step.size_factor * step.time.fixed / size for step, size in sized if size)
    return product.demand * max(each, default=0) / recipe.horizon


def _small_plant(product: Product, recipe: Recipe, item: Item) -> Iterator[Finding]:
    stages = (recipe.stages[task.step.stage] for task in numbered(product.route))
    most_units = max(own.max_in_phase * own.max_out_of_phase for own in stages if own.kind == "batch")
    if (horizons := _horizons(product, recipe, 1)) >= max(_OUT_OF_SCALE / 10, 2 * most_units):
        yield item, _out_of_scale("demand", f"need {horizons:,.0f} times the horizon")


def _large_plant(recipe: Recipe, item: Item) -> Iterator[Finding]:
    least, largest = (sum(_horizons(own, recipe, end) for own in recipe.products.values()) for end in (0, 1))
    if 0 < largest * _OUT_OF_SCALE < 1 and least < 0.1:
        yield item, _out_of_scale("demands", f"make everything in {largest * 100:.2g}% of the horizon")


def _out_of_scale(demand: str, outcome: str) -> str:
    cause = f"the size factors or the {demand} look out of scale with the equipment"
    return f"{cause}: one unit of the largest size at each stage would {outcome}."
