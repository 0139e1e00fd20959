"""What a plan saves against the plain way to serve the same demand."""

from __future__ import annotations

from attrs import evolve

from batchwright.designing.design import design_by
from batchwright.designing.result import Result, business_case
from batchwright.explaining.allowance import Allowance
from batchwright.explaining.rows import Alternative
from batchwright.model.plainer import with_products
from batchwright.model.terms.sources import sources_of, with_sources
from batchwright.model.years import years_of
from batchwright.plant.product import Product
from batchwright.recipe.values import Recipe


def alternatives(allowance: Allowance, result: Result) -> dict[str, Alternative]:
    """`at_once` buys everything in the first year, and `for_peak` stocks no seasonal product."""
    recipe, others = recipe_with_terms(result), {}
    if (economics := recipe.economics) and economics.phased and len(years_of(recipe)) > 1:
        others["at_once"] = evolve(recipe, economics=evolve(economics, phased=False))
    if recipe.seasons:
        others["for_peak"] = with_products(recipe, _made_when_due)
    found = {name: design_by(own, allowance.searcher()) for name, own in others.items()}
    return {name: _against(own, result) for name, own in found.items() if not own.cut_short}


def recipe_with_terms(result: Result) -> Recipe:
    """The recipe as it was written, ready to be changed and designed again."""
    return with_sources(result.recipe, sources_of(result.design.plant.recipe))


def _made_when_due(product: Product) -> Product:
    return evolve(product, seasons_kept=0) if len(set(product.seasonal)) > 1 else product


def _against(other: Result, result: Result) -> Alternative:
    if other.status == "infeasible":
        return Alternative(status=other.status, objective=None, capital=None, saving=None)
    case, saving = business_case(other), other.objective - result.objective
    capital = case.capital if case else other.equipment_cost
    return Alternative(status=other.status, objective=other.objective, capital=capital, saving=saving)
