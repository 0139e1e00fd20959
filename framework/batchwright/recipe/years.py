"""Demand by year: reading it, and the recipe as each named year has it."""

from __future__ import annotations

from collections.abc import Mapping

from attrs import evolve

from batchwright.plant.needs import with_demands
from batchwright.recipe.measures import Measures
from batchwright.recipe.problems import Problems
from batchwright.recipe.tree import Item
from batchwright.recipe.values import Recipe, Uncertain


def read_demands(products: Item, measures: Measures) -> dict[str, dict[int, float]]:
    """For each product whose demand is given by year, its figures in order."""
    return {
        name: {
            int(year): measures.read(figure, measures.of("amount", "yr"))
            for year, figure in sorted(item["demand"].entries.items(), key=lambda entry: int(entry[0]))
        }
        for name, item in products.entries.items()
        if item["demand"].entries
    }


def named_years(recipe: Recipe) -> list[int]:
    """Those of the recipe and of the scenarios that it is designed for. The life starts in the first."""
    recipes = [own.recipe for own in recipe.design_for.scenarios] or [recipe]
    return sorted({year for own in recipes for figures in own._demands.values() for year in figures})


def check_years(recipe: Recipe, root: Item, problems: Problems) -> None:
    years, economics = named_years(recipe), recipe.economics
    if not years:
        return
    demands = [root["products"][name]["demand"] for name in recipe._demands]
    if economics is None:
        message = 'demand by year needs "economics", whose life and interest give each year its weight.'
        (demands or [root["design_for"]])[0].reject(problems, message)
        return
    for year in (year for year in years if year - years[0] >= economics.life):
        own = next((item[str(year)] for item in demands if str(year) in item), root["design_for"])
        life = f"which starts in {years[0]} and lasts {economics.life:g} years"
        message = f"{year} is beyond the plant's life, {life}. Leave it out, or raise economics.life."
        problems.error(own.heading, own.path, message)
    if recipe.design_for.confidence is not None:
        message = "a confidence cannot be asked for with demand by year. Design for scenarios, and use risk."
        root["design_for"]["confidence"].reject(problems, message)


def in_year(recipe: Recipe, year: int) -> Recipe:
    """The recipe with the demands of one year as its plain numbers, and their distributions."""
    holding = {name: _holding(figures, year) for name, figures in recipe._demands.items()}
    demands = {name: recipe._demands[name].get(named, 0.0) for name, named in holding.items()}
    products = with_demands(recipe.products, demands)

    def applied(entry: Uncertain) -> list[Uncertain]:
        match entry.path:
            case ("products", str(product), "demand", named):
                return [evolve(entry, path=entry.path[:3])] * (int(named) == holding[product])
        return [entry]

    uncertainty = tuple(own for entry in recipe.uncertainty for own in applied(entry))
    return evolve(recipe, products=products, uncertainty=uncertainty, demands={})


def _holding(figures: Mapping[int, float], year: int) -> int:
    """The year whose figure holds in this one, or −1 before the first."""
    return max((named for named in figures if named <= year), default=-1)
