"""Recipes that are valid, but probably not what was meant."""

from __future__ import annotations

from collections.abc import Mapping

from batchwright.plant.product import Product, Step
from batchwright.plant.route import numbered
from batchwright.plant.stage import Stage
from batchwright.recipe.problems import Problems, quoted
from batchwright.recipe.products import steps_with_nodes
from batchwright.recipe.tree import Node
from batchwright.recipe.values import Recipe

# Litres for cubic metres is a factor of 1000. Real stages differ too, so the alarm is set a little lower.
_OUT_OF_SCALE = 200
_ADVICE = "Check the units: L for m3, or kg for t, is a factor of 1000."

Sizes = Mapping[str, tuple[float, float]]
"""The least and the largest unit of each stage."""


def warn_of_likely_mistakes(recipe: Recipe, root: Node, problems: Problems) -> None:
    """Warn of unused stages, and of factors out of scale with the equipment."""
    used = {task.step.stage for product in recipe.products.values() for task in numbered(product.route)}
    used |= {keeper for option in recipe.reuse.values() for _, keeper in option.merge}
    for node in (node for name, node in root["stages"].entries.items() if name not in used):
        problems.warn(node.heading, node.path, "no route uses this stage. Add it to a route, or remove it.")
    sizes = {name: _size_range(stage) for name, stage in recipe.stages.items()}
    uneven = False
    for name, product in recipe.products.items():
        node = root["products"][name]
        _warn_of_stray_transfers(product, recipe, node, problems)
        uneven |= _warn_of_uneven_steps(product, recipe, sizes, node, problems)
        uneven = _warn_of_small_plant(product, recipe, sizes, node, problems) or uneven
    if not uneven:
        _warn_of_large_plant(recipe, sizes, root["products"], problems)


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


def _size_range(stage: Stage) -> tuple[float, float]:
    sizes = [size for group in stage.existing for size in group]
    sizes += [stage.offer.min_size, stage.offer.max_size] if stage.offer else []
    return min(sizes), max(sizes)


def _batch_steps(product: Product, recipe: Recipe) -> list[Step]:
    return [task.step for task in numbered(product.route) if recipe.stages[task.step.stage].kind == "batch"]


def _warn_of_stray_transfers(product: Product, recipe: Recipe, node: Node, problems: Problems) -> None:
    passed = {None, *(step.stage for step in product.route)}
    for step, entry in zip(product.route, node["route"].elements, strict=True):
        if (tank := recipe.stages[step.stage].only_with) not in passed:
            cause = f"this step is skipped unless {quoted(tank)} is built"
            problems.warn(entry.place, entry.path, f"{cause}, yet the route does not pass that tank.")


def _warn_of_uneven_steps(
    product: Product, recipe: Recipe, sizes: Sizes, node: Node, problems: Problems
) -> bool:
    """A step whose equipment holds a far smaller or larger batch than the rest of the route."""
    held = []
    for step, entry in steps_with_nodes(product, node):
        if step.size_factor:
            least, most = (size / step.size_factor for size in sizes[step.stage])
            held.append((step, entry["size_factor"], least * step.loads.min, most * step.loads.max))
    largest, middle = sorted(most for *_, most in held), len(held) // 2
    # Only a step that is far from both middle values stands out; of two steps, the smaller is named.
    usual_high, usual_low = largest[middle], largest[~middle]
    if len(held) == 2:
        usual_low = usual_high
    usual_least = sorted(least for _, _, least, _ in held)[middle] or usual_low
    amount, found = recipe.units.amount, False
    for step, entry, least, most in held:
        # A generous `max` alone is no mistake, so the least sizes must be out of scale too.
        too_small = most * _OUT_OF_SCALE < usual_low and most < usual_least
        too_large = most > usual_high * _OUT_OF_SCALE and not 0 < least <= usual_high
        if too_small or too_large:
            found = True
            cause = f"the largest {quoted(step.stage)} holds a batch of {most:.3g} {amount}"
            cause += f", where other stages hold about {usual_high:.3g} {amount}. {_ADVICE}"
            problems.warn(entry.place, entry.path, f"this size factor looks out of scale: {cause}")
    return found


def _hours(product: Product, recipe: Recipe, sizes: Sizes, end: int) -> float:
    """The time the demand takes at its busiest stage, in one unit of the least (0) or largest (1) size."""
    steps = (step for step in _batch_steps(product, recipe) if sizes[step.stage][end])
    each = (step.size_factor * step.time.fixed / sizes[step.stage][end] for step in steps)
    return product.demand * max(each, default=0)


def _warn_of_small_plant(
    product: Product, recipe: Recipe, sizes: Sizes, node: Node, problems: Problems
) -> bool:
    stages = [recipe.stages[step.stage] for step in _batch_steps(product, recipe)]
    most_units = max(stage.max_in_phase * stage.max_out_of_phase for stage in stages)
    horizons = _hours(product, recipe, sizes, 1) / recipe.horizon
    if horizons < max(_OUT_OF_SCALE / 10, 2 * most_units):
        return False
    _warn_of_scale(node, "demand", f"need {horizons:,.0f} times the horizon", problems)
    return True


def _warn_of_large_plant(recipe: Recipe, sizes: Sizes, node: Node, problems: Problems) -> None:
    least, largest = (
        sum(_hours(product, recipe, sizes, end) for product in recipe.products.values()) / recipe.horizon
        for end in (0, 1)
    )
    if largest > 0 and largest * _OUT_OF_SCALE < 1 and least < 0.1:
        _warn_of_scale(node, "demands", f"make everything in {largest * 100:.2g}% of the horizon", problems)


def _warn_of_scale(node: Node, demand: str, outcome: str, problems: Problems) -> None:
    cause = f"the size factors or the {demand} look out of scale with the equipment"
    evidence = f"one unit of the largest size at each stage would {outcome}"
    problems.warn(node.heading, node.path, f"{cause}: {evidence}. {_ADVICE}")
