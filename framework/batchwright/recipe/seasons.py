"""The seasons of a year, and how each product's demand falls in them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from attrs import evolve

from batchwright.plant.product import Product
from batchwright.recipe.measures import HOURS_IN_YEAR, Measures
from batchwright.recipe.problems import Problems, unknown
from batchwright.recipe.quantities.numerals import Quantity
from batchwright.recipe.quantities.units import powers_of, rounded
from batchwright.recipe.step_tables.steps import Names
from batchwright.recipe.tree import Finding, Item
from batchwright.recipe.values import Recipe, Season

_SAME_TIME = 1e-4
"""Times that add up to within this share of the horizon have only been rounded."""


def read_seasons(root: Item, measures: Measures) -> tuple[float, tuple[Season, ...]]:
    """The horizon, and its seasons."""
    item, horizon = root["seasons"], root["horizon"]
    times = {name: measures.read(own, measures.time) for name, own in item.entries.items()}
    total = rounded(sum(times.values()))
    if horizon.value is None and not times:
        message = '"horizon" is missing. The production time available.'
        measures.problems.error(root.heading, root.path, message)
    time = measures.read_horizon(Item(total, item.place) if times and horizon.value is None else horizon)
    if times and abs(total - time) > _SAME_TIME * time:
        unit = measures.units.time
        cause = f"these add up to {total:,g} {unit}, but the horizon is {time:,g} {unit}."
        item.reject(measures.problems, f"{cause} Mend one, or leave out the horizon.")
    times = times or {str(at + 1): 1.0 for at in range(root.get("seasons", 0))}
    return time, tuple(Season(name, own / sum(times.values())) for name, own in times.items())


def with_seasons(recipe: Recipe, root: Item, measures: Measures) -> Recipe:
    """With each product's part in them. A single season is just the year."""
    seasons, products = recipe.seasons, {}
    for name, product in recipe.products.items():
        item = root["products"][name]
        shares = _shares(item["seasonal"], seasons, root["seasons"].bad, measures.problems)
        product = evolve(product, holding_cost=_holding_cost(item["holding_cost"], product, measures))
        kept = recipe.units.in_hours(product.shelf_life) * len(seasons) / HOURS_IN_YEAR * (1 + 1e-9)
        if len(seasons) > 1:
            product = evolve(product, seasonal=shares, seasons_kept=math.floor(min(len(seasons) - 1, kept)))
        products[name] = product
    recipe = evolve(recipe, products=products, seasons=seasons * (len(seasons) > 1))
    for item, cause in _conflicts(recipe, root) if recipe.seasons else ():
        item.reject(measures.problems, f'this cannot go with "seasons", {cause}')
    return recipe


def _shares(
    item: Item, seasons: Sequence[Season], is_in_doubt: bool, problems: Problems
) -> tuple[float, ...]:
    names, weights = Names("season", (own.name for own in seasons)), [1.0] * len(seasons)
    if item.value is None or item.bad or is_in_doubt:
        pass
    elif not seasons:
        item.reject(problems, 'this needs "seasons" at the top of the recipe, such as "seasons: 4".')
    elif item.elements and len(item.elements) != len(seasons):
        item.reject(problems, f"this has {len(item.elements)} weights for {len(seasons)} seasons.")
    else:
        by_name = dict(zip(names.known, item.elements, strict=False))
        for written, own in item.entries.items():
            if not (name := names.find(written)):
                problems.error(own.heading, own.path, unknown("season", written, names.known))
            elif by_name.setdefault(name, own) is not own:
                problems.error(own.heading, own.path, f"the season {name} is given twice. Keep one.")
        weights = [by_name[name].value or 0.0 if name in by_name else 0.0 for name in names.known]
        if len(by_name) >= len(item.entries) and not any(own.bad or own.value for own in by_name.values()):
            item.reject(problems, "at least one weight must be more than 0.")
    return tuple(weight / (sum(weights) or 1.0) for weight in weights)


def _holding_cost(item: Item, product: Product, measures: Measures) -> float:
    value = item.value
    if not isinstance(value, Quantity) or powers_of(value.unit) not in ((("%", 1),), (("%", 1), ("yr", -1))):
        return measures.read(item, measures.holding, 0.0)
    if product.material_cost is None:
        cause = 'a percentage is one of the "material_cost", which this product lacks.'
        item.reject(measures.problems, f"{cause} Give one, or money here.")
    return rounded(value.number / 100 * (product.material_cost or 0.0))


def _conflicts(recipe: Recipe, root: Item) -> Iterator[Finding]:
    campaigns = root["campaigns"]
    if recipe.campaigns.cycles > 1:
        yield campaigns["cycles"], "as cycles are all alike. Keep one of the two."
    if recipe.campaigns.overlap:
        yield campaigns["overlap"], "in which each campaign has the plant to itself. Leave it out."
    if recipe.campaigns.side_by_side:
        yield campaigns["side_by_side"], "in which each campaign has the plant to itself. Leave it out."
    if "confidence" in root["design_for"]:
        yield root["design_for"]["confidence"], "as the plan would change with each sample. Use scenarios."
    for name, product in recipe.products.items():
        item = root["products"][name]
        if product.campaigns_in_cycle > 1:
            yield item["campaigns"], "where the search chooses how often a product is made. Leave it out."
        if product.needs:
            yield item["needs"], "whose plan keeps no stock of intermediates. Give each its own demand."
        if product.may_fall_short:
            yield item["shortfall_cost"], "in which all that is due is made. Leave it out."
    for name in (name for name, stage in recipe.stages.items() if stage.balance == "free"):
        yield root["stages"][name]["balance"], "as each season ends with empty tanks. Make it matched."
