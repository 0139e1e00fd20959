"""The named years of a plant's life as periods: what each weighs, and what a purchase in it costs."""

from __future__ import annotations

import math
from typing import NamedTuple

from attrs import evolve

from batchwright.recipe.values import Economics, Future, Recipe
from batchwright.recipe.years import in_year, named_years


class Year(NamedTuple):
    """A named `year`, whose demands hold from its `start` to its `end`, in years of the life.

    Its `weight` is its share of the life, discounted, and `remaining` is that with all later ones'. A unit
    that is first needed in it is `bought` in this year or in the first, and costs a `premium` more then.
    """

    year: int
    start: float
    end: float
    weight: float
    remaining: float
    bought: int
    premium: float

    @property
    def charge(self) -> float:
        """What such a unit adds to the objective, beside 1 for a unit that is needed from the start."""
        return (1 + self.premium) * self.remaining if self.bought == self.year else 1.0


def years_of(recipe: Recipe) -> list[Year]:
    """Steady demand has none. A unit waits for its year only if that saves more than the premium."""
    named, economics = named_years(recipe), recipe.economics
    if not named or economics is None:
        return []
    starts, found = [float(year - named[0]) for year in named], []
    for year, start, end in zip(named, starts, [*starts[1:], economics.life], strict=True):
        remaining = _left(economics, start)
        waits = economics.phased and (1 + economics.later_premium) * remaining < 1
        purchase = (year, economics.later_premium) if waits else (named[0], 0.0)
        found.append(Year(year, start, end, remaining - _left(economics, end), remaining, *purchase))
    return found


def _left(economics: Economics, start: float) -> float:
    """The discounted share of the life that is left after so many years.

    >>> round(_left(Economics(life=2, interest=0.1), 1), 4), _left(Economics(life=8), 2)
    (0.4762, 0.75)
    """
    growth, life = math.log1p(economics.interest), economics.life
    if not growth:
        return 1 - start / life
    return math.exp(-growth * start) * math.expm1(-growth * (life - start)) / math.expm1(-growth * life)


def futures_in(recipe: Recipe, year: Year) -> list[Future]:
    """A year in each scenario that the recipe is designed for, with that one's weight; or else just once."""
    scenarios = recipe.design_for.scenarios or [Future("", 1.0, recipe)]
    return [evolve(own, recipe=in_year(own.recipe, year.year)) for own in scenarios]


def through_the_life(recipe: Recipe) -> list[Future]:
    """Every year in every scenario. Where units may wait, each year has its own copy of every stage.

    What is bought in a year is what stands then, less what stood before. So a copy's capital counts by what a
    unit costs if it is needed by that year, less what it costs if it can wait for the next.
    """
    years, futures = years_of(recipe), []
    is_phased = len(years) > 1 and bool(recipe.economics and recipe.economics.phased)
    for year, later_charge in zip(years, [*(own.charge for own in years[1:]), 0.0], strict=True):
        suffix = f" ({year.year})" * (year is not years[-1])
        stages = {name: name + suffix for name in recipe.stages if is_phased}
        share = (year.charge - later_charge) / year.weight if is_phased else 1.0
        for own in futures_in(recipe, year):
            name = ", ".join(filter(None, [str(year.year), own.name]))
            charged = with_capital(own.recipe, share=share)
            futures.append(Future(name, year.weight * own.weight, charged, stage_names=stages))
    return futures


def with_capital(recipe: Recipe, share: float = 1.0, extra: float = 0.0) -> Recipe:
    """The recipe with charges on this `share` of its units' installed cost, and on some `extra` capital."""
    economics = recipe.economics
    return evolve(recipe, economics=economics and evolve(economics, capital_share=share, extra_capital=extra))


def capital_rates(economics: Economics | None) -> dict[str, float]:
    """By term, what a purchase price adds to the objective, at the recipe's own installation factor."""
    if economics is None:
        return {"equipment": 1.0}
    rates = {"capital_recovery": economics.recovery, "maintenance": economics.maintenance}
    return {name: rate * economics.installation for name, rate in rates.items() if rate}


def capital_charged(economics: Economics) -> tuple[float, float]:
    """The share and the extra capital of `with_capital`."""
    return economics._capital_share, economics._extra_capital
