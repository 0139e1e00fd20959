"""What a calendar, resources or mixing rule out, whatever is bought; and their keys that have no effect."""

from __future__ import annotations

import math
from collections.abc import Iterator

from batchwright.dispatch.dispatcher import Dispatcher
from batchwright.dispatch.transfers import Lot, NeverFitsError, Passing, check_step
from batchwright.dispatch.work import Work, ZoneWork
from batchwright.foundation.wording import number
from batchwright.plant.product import Product
from batchwright.plant.route import numbered
from batchwright.recipe.problems import Problems, quoted
from batchwright.recipe.products import steps_with_items
from batchwright.recipe.tree import Finding, Item
from batchwright.recipe.values import Recipe


def check_scheduling(recipe: Recipe, root: Item, problems: Problems) -> None:
    """Of a recipe that is sound otherwise."""
    findings = [*_conflicts(recipe, root)] if recipe.calendar or recipe.resources else []
    findings += _against_mixing(recipe, root) if recipe.campaigns.mixed else []
    for name, product in recipe.products.items() if recipe._is_dispatched and not findings else ():
        steps = steps_with_items(product, root["products"][name])
        try:
            _try_a_batch(recipe, product)
        except NeverFitsError as error:
            findings.append((steps[error.position][1], error.cause))
    for item, message in findings:
        problems.error(item.heading, item.path, message)
    for item, cause in _idle(recipe, root):
        problems.warn(item.heading, item.path, f"this has no effect, as {cause}.")


def _conflicts(recipe: Recipe, root: Item) -> Iterator[Finding]:
    key = "calendar" if recipe.calendar else "resources"
    if recipe.seasons:
        yield root[key], 'this cannot go with "seasons". Design each season as a scenario, or remove one.'
    for name in (name for name, own in recipe.stages.items() if own.balance == "free"):
        cause = f'under "{key}" a batch waits for the tank, so its two sides cannot run apart.'
        yield root["stages"][name]["balance"], f'{cause} Use "balance: matched".'
    for name in (name for name, own in recipe.resources.items() if own.offer and recipe._demands):
        yield root["resources"][name], "with demand by year a resource cannot be on offer. Give a number."
    cycles, week = recipe.campaigns.cycles, recipe.units.week
    weeks = recipe.horizon / cycles / week
    if recipe.calendar and cycles > 1 and not math.isclose(weeks, round(weeks), rel_tol=1e-9):
        cause = f"under a calendar a cycle is a whole number of weeks, and these last {weeks:.4g}."
        horizon = f"{number(math.ceil(weeks) * week * cycles)} {recipe.units.time}"
        yield root["campaigns"]["cycles"], f"{cause} The horizon is elapsed time: was {horizon} meant?"
    elif recipe.calendar and recipe.calendar.worked(recipe.horizon) <= 0:
        yield root["horizon"], "this ends before the first spell opens. It runs from a Monday at 00:00."


def _against_mixing(recipe: Recipe, root: Item) -> Iterator[Finding]:
    def refused(item: Item, cause: str) -> Finding:
        return item, f'this cannot go with "campaigns.mixed": {cause}. Remove one of them.'

    for key in (key for key in ("overlap", "side_by_side") if getattr(recipe.campaigns, key)):
        yield refused(root["campaigns"][key], "mixed batches do that already")
    if recipe.seasons:
        yield refused(root["seasons"], "stock is planned campaign by campaign")
    if recipe.modes == "per_product":
        yield refused(
            root["modes"], "any free group takes the next batch, so all products have the same groups"
        )
    for name in (name for name, own in recipe.stages.items() if own.kind == "storage"):
        yield refused(root["stages"][name], "a tank holds one product at a time")
    for name, own in recipe.products.items():
        if own.needs:
            yield refused(
                root["products"][name]["needs"], "an intermediate's campaign must end before it is used"
            )
        if own.campaigns_in_cycle > 1:
            yield refused(
                root["products"][name]["campaigns"], 'to spread the products over the year, use "cycles"'
            )


def _try_a_batch(recipe: Recipe, product: Product) -> None:
    """Each step that must be taken; and in a line that leaves nothing to choose, the holds too."""
    tasks, limits = numbered(product.route), {name: own.limit for name, own in recipe.resources.items()}
    is_fixed = not recipe.reuse
    for task in tasks if product.demand else ():
        step, stage = task.step, recipe.stages[task.step.stage]
        is_sure = not (step.other_stages or step.branches or stage.only_with or stage.name in _merged(recipe))
        is_fixed &= is_sure and stage.kind == "batch" and not step.time.factor and step.loads.max == 1
        if is_sure and stage.kind != "storage":
            check_step(
                step.at(stage), task.position, step.time.fixed, product.min_batch, recipe._week, limits
            )
    if is_fixed and product.demand and any(task.step.max_hold is not None for task in tasks):
        from batchwright.plant.plant import Plant  # Reading a plain recipe does not load networkx.

        plant = Plant.from_recipe(recipe)
        (passing,) = Passing.along(plant, product.name)
        lot = Lot(product.min_batch, {task.position: task.step.time.fixed for task in tasks})
        work = Work(product, [ZoneWork(passing, [lot], 1)], [], 0.0, dict.fromkeys(passing.stages, 1))
        Dispatcher(plant).run(work)


def _merged(recipe: Recipe) -> set[str]:
    return {dropped for option in recipe.reuse.values() for dropped, _ in option.merge}


def _idle(recipe: Recipe, root: Item) -> Iterator[Finding]:
    products = recipe.products.items()
    steps = (pair for name, own in products for pair in steps_with_items(own, root["products"][name]))
    owners = [*root["stages"].entries.values(), *(item for _, item in steps)]
    for item in [item["off_shift"] for item in owners if "off_shift" in item and not recipe.calendar][:1]:
        yield item, 'there is no "calendar"'
    used = {name for item in owners for key in ("uses", "turnaround_uses") for name in item[key].entries}
    for name in (name for name in recipe.resources if name not in used):
        yield root["resources"][name], f"no stage or step uses {quoted(name)}"
