"""From the `uncertainty` section to distributions on resolved paths."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from attrs import evolve

from batchwright.plant.product import Product
from batchwright.plant.route import yields_onward
from batchwright.recipe.addresses import resolve, section
from batchwright.recipe.definitions import MARGIN
from batchwright.recipe.measures import Measure, Measures
from batchwright.recipe.problems import KeyPath, Problems, UnreadableError, quoted
from batchwright.recipe.products import numbered_items
from batchwright.recipe.quantities.numerals import Quantity
from batchwright.recipe.quantities.units import rounded
from batchwright.recipe.tree import Item
from batchwright.recipe.values import Uncertain

_STEP_INPUTS = ("time", "size_factor", "duty_factor", "yield")
_SHARE = Measure("a share", "", ())

Origins = Mapping[Item, Item]
"""For a number of a distribution, the recipe that it was written for, if overrides have changed that."""


def distribution_numbers(root: Item) -> list[Item]:
    """Those of a recipe that need not be checked yet."""
    entries = section(root, "uncertainty").entries.values()
    return [number for entry in entries for own in entry.entries.values() for number in own.elements]


def read_uncertainty(
    root: Item, factors: Mapping[str, Measure], measures: Measures, origins: Origins
) -> tuple[Uncertain, ...]:
    """`factors` has the measure of each stage's size or duty factors."""
    found: dict[KeyPath, Uncertain] = {}
    if root["products"].bad or root["stages"].bad:
        return ()
    for key, item in root["uncertainty"].entries.items():
        if item.bad:
            continue
        try:
            path = _input_path(root, resolve(root, key))
            measure = _measure(root, path, factors, measures)
            same = (*path, "fixed") if path[-1] == "time" else path
            if same in found:
                raise UnreadableError(f"this is the same input as {quoted(found[same].key)}. Keep one.")
            if measure and len(item.entries) == 1:
                _follow_value(root, key, measure, measures, origins)
            found[same] = _distribution(key, path, item, measure, measures)
        except UnreadableError as error:
            item.reject(measures.problems, str(error))
    return tuple(found.values())


def for_finished_product(entry: Uncertain, products: Mapping[str, Product]) -> Uncertain:
    """The distribution of a size or duty factor, divided by the yields as the factor itself is."""
    match entry.path:
        case ("products", str(name), "route", int(position), "size_factor" | "duty_factor"):
            share = yields_onward(products[name].route)[position]
            return evolve(entry, parameters=tuple(number / share for number in entry.parameters))
    return entry


def _input_path(root: Item, path: KeyPath) -> KeyPath:
    """The path under which rating knows an input: any step goes by its position."""
    match path:
        case ("products", _, "changeover", "default"):
            return path[:3]
        case ("products", str(product), "route", int(), *_):
            end = max(at for at, part in enumerate(path) if isinstance(part, int)) + 1
            steps = [item.path for item in numbered_items(root["products"][product]["route"])]
            if path[:end] in steps:
                return (*path[:3], steps.index(path[:end]), *path[end:])
            if root["products"][product]["route"].elements[int(path[3])]["one_of"].entries:
                raise UnreadableError("this is a choice of branches. Name a figure of one of their steps.")
    return path


def _measure(root: Item, path: KeyPath, factors: Mapping[str, Measure], measures: Measures) -> Measure | None:
    match path:
        case ("horizon",):
            return measures.of("time", "yr")
        case ("products", _, "changeover"):
            return measures.time
        case ("products", str(product), "demand", *year):
            if (years := list(root["products"][product]["demand"].entries)) and not year:
                raise UnreadableError(f"this demand is given by year. Name one, as in demand.{years[-1]}.")
            return measures.of("amount", "yr")
        case ("products", str(product), "shortfall_cost"):
            if "shortfall_cost" not in root["products"][product]:
                raise UnreadableError(
                    f"{quoted(product)} must be made in full. Give it a shortfall_cost first."
                )
            return measures.of("money/amount")
        case ("products", str(product), "route", int(position), str(key), *part) if key in _STEP_INPUTS:
            step = numbered_items(root["products"][product]["route"])[position]
            if key not in step:
                raise UnreadableError(f'this step has no "{key}".')
            if key == "yield":
                return _SHARE
            if key != "time":
                return factors.get((step["stage"].elements or [step["stage"]])[0].value)
            if part == ["factor"]:
                return measures.time_factor(step["time"].get("exponent", 1))
            if not part and step["time"].get("factor"):
                raise UnreadableError("this time grows with the batch. Name time.fixed or time.factor.")
            if part != ["exponent"]:
                return measures.of("time", "batch")
    raise UnreadableError(
        "this cannot be uncertain. Choose the horizon; a product's demand, default changeover or "
        "shortfall_cost; or a step's time, time.fixed, time.factor, size_factor, duty_factor or yield. "
        "To try other values of any key, use sweep."
    )


def _follow_value(root: Item, key: str, measure: Measure, measures: Measures, origins: Origins) -> None:
    """Move a distribution by as much as overrides have moved its input, and keep its spread.

    Where that would take it to zero or below, it shrinks in proportion instead.
    """
    ((name, item),) = root["uncertainty"][key].entries.items()
    # One that is placed anew, in whole or in part, is meant for the new value.
    placing = item.elements[:1] if name == "normal" else item.elements
    if not placing or any(number.bad or number not in origins for number in placing):
        return
    quiet = Measures(measures.units, Problems())
    old, new = (_value(own, key, measure, quiet) for own in (origins[placing[0]], root))
    if not abs(new - old) > 0:  # As it is where either cannot be read.
        return
    shrinks = new < old and quiet.read(placing[0].copy(), measure) + new - old <= 0
    for number in item.elements if shrinks else placing:
        written = number.value if isinstance(number.value, Quantity) else None
        each = quiet.read(Item(written._replace(number=1) if written else 1, number.place), measure)
        now = quiet.read(number.copy(), measure)
        if not math.isnan(moved := rounded((now * new / old if shrinks else now + new - old) / each)):
            number.value = written._replace(number=moved) if written else moved
    if shrinks and new:
        cause = f"its value falls from {old:g} to {new:g} {measure.label}, too far for it to keep its spread."
        measures.problems.warn(item.heading, item.path, f"{cause} It shrinks in proportion.")


def _value(root: Item, key: str, measure: Measure, measures: Measures) -> float:
    """What a checked recipe gives for an input, or NaN."""
    try:
        path = resolve(root, key)
    except UnreadableError:
        return math.nan
    owner = item = root
    for part in path[:-1] if path[-1] in ("fixed", "default") else path:
        owner, item = item, item.elements[part] if isinstance(part, int) else item[part]
    if item.value == MARGIN:
        price, cost = (measures.read(owner[own].copy(), measure, 0.0) for own in ("price", "material_cost"))
        return price - cost
    item = item.part("default" if "changeover" in path[2:3] else "fixed")
    return measures.read(item.copy(), measure, 0.0 if {"time", "changeover"} & {*path[2:]} else math.nan)


def _distribution(
    key: str, path: KeyPath, item: Item, measure: Measure | None, measures: Measures
) -> Uncertain:
    if len(item.entries) != 1:
        raise UnreadableError("give exactly one of normal, uniform and triangular.")
    name: Any = next(iter(item.entries))
    parameters = tuple(measures.read(number, measure) for number in item[name].elements) if measure else ()
    if name != "normal" and any(a > b for a, b in pairwise(parameters)):
        order = "[low, high]" if name == "uniform" else "[low, mode, high]"
        raise UnreadableError(f"the numbers must not fall: write {order}.")
    if path[-1] in ("horizon", "size_factor", "duty_factor", "yield") and parameters[:1] == (0,):
        raise UnreadableError(f"a {path[-1]} must be more than 0, and so must the first number here.")
    if path[-1] == "yield" and any(number > 1 for number in parameters[: 1 if name == "normal" else None]):
        raise UnreadableError("a yield is at most 1. Write each number like 0.9 or 90%.")
    return Uncertain(key, path, name, parameters)
