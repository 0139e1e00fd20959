"""What a list of stages, and the branches of a `one_of`, may not hold."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import islice

from batchwright.plant.product import Product, Step
from batchwright.plant.route import edited
from batchwright.plant.stage import Stage
from batchwright.plant.ways import MOST_WAYS_TRIED, Way, choices_in, choosing, every_way
from batchwright.recipe.problems import quoted
from batchwright.recipe.products import steps_with_items
from batchwright.recipe.quantities.units import powers_of
from batchwright.recipe.route_rules import Line, check_route, line_of
from batchwright.recipe.tree import Finding, Item


def check_ways(product: Product, item: Item, stages: Mapping[str, Stage]) -> tuple[list[Finding], list[Line]]:
    """What is wrong with a route; or else some of its ways, which between them take every option.

    Some options may not go together, and the search passes over those. But each must be in a valid way.
    """
    choices, steps = choices_in(product.name, product.route), steps_with_items(product, item)
    has_branches = any(step.branches for step, _ in steps)
    if found := [own for step, entry in steps for own in _check_step(step, entry, stages, has_branches)]:
        return found, []
    items, options = {step.address: entry for step, entry in steps}, {own.key: own.options for own in choices}

    def line(way: Way) -> Line:
        return line_of(edited(product.route, choosing(choices, way)), items, stages)

    wanted = [
        {key: options[key].index(name) for key, name in (*choice.within, (choice.key, option))}
        for choice in choices
        for option in choice.options
    ]
    valid: list[Way] = []
    for given in wanted or [{}]:
        if not any(given.items() <= way.items() for way in valid):
            ways = islice(every_way(choices, given), MOST_WAYS_TRIED)
            sound = (way for way in ways if not check_route(line(way), item["route"], stages))
            if (way := next(sound, None)) is None:
                return check_route(line(given), item["route"], stages), []
            valid.append(way)
    return [], list(map(line, valid))


def _check_step(step: Step, item: Item, stages: Mapping[str, Stage], has_branches: bool) -> Iterator[Finding]:
    first, name = stages[step.stage], quoted(step.stage)
    if has_branches and first.position == "per_product":
        cause = f'{name} is placed for each product, which cannot go with "one_of" in the same route.'
        yield item, f"{cause} Give the tank a fixed position, or name it in some of the branches."
    if step.branches and first.balance == "free":
        yield item, f'{name} has "balance: free", so it cannot be in a branch. Use "balance: matched".'
    for at, (stage, entry) in enumerate(zip(step.candidates, item["stage"].elements, strict=False)):
        own = stages[stage]
        if stage in step.candidates[:at]:
            yield entry, f"{quoted(stage)} is listed twice. Keep one."
        elif own.kind != first.kind:
            cause = f"{name} is a {first.kind} stage, and {quoted(stage)} a {own.kind} one."
            yield entry, f'{cause} A list needs stages of one kind: use "one_of" for unlike steps.'
        elif powers_of(own.size_unit) != powers_of(first.size_unit):
            cause = f"{name} is sized in {first.size_unit}, and {quoted(stage)} in {own.size_unit}."
            yield entry, f'{cause} Give both one "unit", or use "one_of" with a step for each.'
        elif step.other_stages and (own.kind == "storage" or own.only_with):
            cause = "is a tank" if own.kind == "storage" else "is built only with a tank"
            yield entry, f'{quoted(stage)} {cause}, so it cannot be in a list. Use "one_of".'
