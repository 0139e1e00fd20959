"""The `design_for` section: the scenarios that one plant must serve, or the chance that it must have."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from attrs import evolve

from batchwright.plant.product import Step
from batchwright.plant.route import edited, numbered
from batchwright.plant.stage import run_as
from batchwright.plant.ways import choices_in
from batchwright.recipe.problems import Problems, RecipeError, quoted, unknown
from batchwright.recipe.tree import Item
from batchwright.recipe.values import DesignFor, Future, Recipe

_OF_THE_PLANT = ("units", "modes", "reuse", "rules", "campaigns", "seasons", "calendar", "resources")


def read_design_for(
    recipe: Recipe, root: Item, in_scenario: Callable[[str], Recipe], problems: Problems
) -> DesignFor:
    """`in_scenario` reads the recipe as one of its scenarios has it, without this section."""
    item = root["design_for"]
    confidence, weights = item.get("confidence"), item["scenarios"].entries
    if confidence is not None:
        if weights:
            item.reject(problems, "give either scenarios or a confidence: a plant cannot be asked for both.")
        elif confidence >= 1:
            item["confidence"].reject(problems, "no sample can show certainty. Ask for less, such as 99.9%.")
        elif not recipe.uncertainty and all(stage.availability == 1 for stage in recipe.stages.values()):
            advice = 'Give the recipe an "uncertainty" section, or a stage an "availability".'
            item["confidence"].reject(problems, f"nothing is uncertain. {advice}")
        return DesignFor(confidence=confidence)
    total, futures = sum(weight.value for weight in weights.values()), []
    if weights and not total:
        item["scenarios"].reject(problems, "at least one weight must be more than 0.")
    for name, weight in weights.items():
        if name not in recipe.scenarios:
            problems.error(weight.heading, weight.path, unknown("scenario", name, recipe.scenarios))
            continue
        try:
            own = in_scenario(name)
        except RecipeError as error:
            problems.pass_on(error, f" (in the scenario {quoted(name)})")
            continue
        for key in _changes_to_the_plant(recipe, own):
            cause = f"{quoted(name)} changes {key}, but all these scenarios must share one plant on offer."
            problems.error(weight.heading, weight.path, f"{cause} To set it against the others, use compare.")
        futures.append(Future(name, weight.value / (total or 1), _with_own_turnarounds(recipe, own)))
    return DesignFor(tuple(futures))


def _changes_to_the_plant(recipe: Recipe, other: Recipe) -> Iterator[str]:
    steps = (task.step for product in other.products.values() for task in numbered(product.route))
    listed = {name for step in steps if step.other_stages for name in step.candidates}
    for name in {**recipe.stages, **other.stages}:
        own, changed = recipe.stages.get(name), other.stages.get(name)
        if own is None or run_as(own, changed) != changed:
            yield f"stages.{name}"
        elif name in listed and changed and own.turnaround != changed.turnaround:
            yield f"the turnaround of {name}, which a step lists beside other stages"
    for name in (name for name in other.products if name in recipe.products):
        if choices_in(name, recipe.products[name].route) != choices_in(name, other.products[name].route):
            yield f"the choices in products.{name}.route"
    yield from (key for key in _OF_THE_PLANT if getattr(recipe, key) != getattr(other, key))
    first, second = (each.economics and evolve(each.economics, hourly_cost=0) for each in (recipe, other))
    if first != second:
        yield "economics"


def _with_own_turnarounds(recipe: Recipe, other: Recipe) -> Recipe:
    """The scenarios share their stages when they are rated together, so a changed time moves to the steps."""
    changed = {
        name: stage.turnaround
        for name, stage in other.stages.items()
        if name in recipe.stages and stage.turnaround != recipe.stages[name].turnaround
    }

    def timed(step: Step) -> list[Step]:
        return [evolve(step, turnaround=changed.get(step.stage)) if step.turnaround is None else step]

    products = {name: evolve(own, route=edited(own.route, timed)) for name, own in other.products.items()}
    return evolve(other, products=products) if changed else other
