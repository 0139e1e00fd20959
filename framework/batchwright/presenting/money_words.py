"""What the objective is called: a cost, or with `economics` a yearly one."""

from __future__ import annotations

from batchwright.foundation.wording import money
from batchwright.recipe.values import Recipe


def cost_title(*recipes: Recipe) -> str:
    """For a column or an axis of objectives."""
    return "Yearly cost" if recipes and all(recipe.economics for recipe in recipes) else "Cost"


def cost_axis(*recipes: Recipe) -> str:
    return ", ".join(filter(None, [cost_title(*recipes), *(r.units.currency for r in recipes[:1])]))


def a_year(recipe: Recipe) -> str:
    """What follows a part of the objective in a sentence."""
    return " a year" if recipe.economics else ""


def with_currency(value: float, recipe: Recipe) -> str:
    return f"{money(value)} {recipe.units.currency}".rstrip()


def cost_words(value: float, recipe: Recipe) -> str:
    """A part of the objective in a sentence, such as "1,200 EUR a year"."""
    return with_currency(value, recipe) + a_year(recipe)


def added_cost_words(added: float, before: float, recipe: Recipe) -> str:
    return cost_words(added, recipe) + (f" ({added / before:.1%})" if before else "")


def term_words(name: str) -> str:
    return name.replace("_", " ")
