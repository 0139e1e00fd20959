"""A design's structure in words: all that was chosen, except the sizes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from batchwright.designing.records import StageRecord, users_by_place
from batchwright.foundation.wording import arrangement
from batchwright.plant.ways import choices_in
from batchwright.recipe.values import Recipe

Structure = dict[str, dict[str, str]]
"""Words by name, under "stages", "reuse", "products", "routes", "loads" and "order"."""

TRACE = 1e-4
"""The share of a demand, made or missed, that is put down to a solver's tolerance."""
AS_LISTED = "as listed"
_ABSENT = {
    "stages": "not built",
    "reuse": "not taken",
    "products": "absent",
    "routes": "as written",
    "loads": "none",
    "order": AS_LISTED,
}
_PLAIN = ("single", "made", "1", AS_LISTED)


def structure_of(result: Mapping[str, Any], recipe: Recipe) -> Structure:
    """From a result's JSON."""
    products = result["products"]
    return {
        "stages": {name: stage_words(stage, products) for name, stage in result["stages"].items()},
        "reuse": dict.fromkeys(result["reuse"], "taken"),
        "products": {
            name: _product_words(own.get("sold", own["produced"]), recipe.products[name].own_demand)
            for name, own in products.items()
            if recipe.products[name].own_demand or not recipe.products[name].demand
        },
        "routes": {
            f"route of {name}": " > ".join(own["route"])
            for name, own in products.items()
            if own["produced"] and choices_in(name, recipe.products[name].route)
        },
        "loads": {name: str(count) for name, count in loads_of(products).items()},
        "order": {"campaign order": order_words(products, result.get("campaign_order", []))},
    }


def loads_of(products: Mapping[str, Any]) -> dict[str, int]:
    """Those of the products that are made, under names such as "statin loads at centrifuge"."""
    made = {name: own.get("loads", {}) for name, own in products.items() if own["produced"]}
    return {f"{name} loads at {stage}": k for name, loads in made.items() for stage, k in loads.items()}


def order_words(products: Mapping[str, Any], order: list[str]) -> str:
    return AS_LISTED if order == [name for name in products if name in order] else ", ".join(order)


def stage_words(stage: StageRecord, products: Mapping[str, Any]) -> str:
    """How a stage's units work together, and what a retrofit does to it."""
    units = stage["units"]
    groupings = {arrangement(own) for name, own in stage["groups"].items() if products[name]["produced"]}
    if stage["kind"] == "storage":
        places = users_by_place(stage, products).items()
        words = ", ".join(f"after {after} for {' + '.join(users)}" for (after, _), users in places) or "built"
    elif len(groupings) > 1 or (not groupings and stage["kind"] == "batch" and len(units) > 1):
        words = f"{len(units)} units" + " grouped by product" * bool(groupings)
    else:
        words = groupings.pop() if groupings else arrangement((tuple(range(len(units))),))
    new, expanded = sum(not unit["existing"] for unit in units), sum("added" in unit for unit in units)
    notes = [f"{new} new"] * (0 < new < len(units)) + [f"{expanded} expanded"] * bool(expanded)
    return f"{words} ({', '.join(notes)})" if notes else words


def _product_words(produced: float, demand: float) -> str:
    if produced <= TRACE * demand:
        return "not made"
    return "made" if produced >= demand * (1 - TRACE) else "made in part"


def changes(before: Structure, after: Structure) -> list[str]:
    """What differs, as in "reactor: single → 2 in phase"."""
    found = []
    for part, absent in _ABSENT.items():
        for name in before[part] | after[part]:
            old, new = (structure[part].get(name, absent) for structure in (before, after))
            if old != new:
                found.append(f"{'reuse ' * (part == 'reuse')}{name}: {old} → {new}")
    return found


def summaries(structures: list[Structure]) -> list[str]:
    """Each structure by what sets it apart from the others; one alone, by what is not plain about it."""
    lines: list[list[str]] = [[] for _ in structures]
    for part, absent in _ABSENT.items():
        for name in {name: None for structure in structures for name in structure[part]}:
            words = [structure[part].get(name, absent) for structure in structures]
            if len(set(words)) > 1 or (len(words) == 1 and words[0] not in _PLAIN):
                for line, word in zip(lines, words, strict=True):
                    line.append(f"{'reuse ' * (part == 'reuse')}{name}: {word}")
    return ["; ".join(line) or "one unit at each stage" for line in lines]
