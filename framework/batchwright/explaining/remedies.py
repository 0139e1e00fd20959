"""The smallest single changes that make an infeasible recipe feasible."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial, reduce
from itertools import chain

from batchwright.designing.joint import carried
from batchwright.designing.resizing import at_largest_sizes, with_demand, with_one_more, with_recipe
from batchwright.designing.standing import with_sizes_fixed
from batchwright.explaining.limits import Setting, limits_of, load_limits, term_limits
from batchwright.explaining.rows import Remedy
from batchwright.model.layout import LongRotationError
from batchwright.plant.plant import Plant
from batchwright.rating.design import Design
from batchwright.recipe.measures import HOURS_IN_LEAP_YEAR
from batchwright.search.move import Move
from batchwright.search.ranking import veto
from batchwright.search.sizing import Sizer

_FURTHEST = 1000.0
"""A limit is eased by no more than this factor."""
_MOST_MORE = 32


def remedies(sizer: Sizer, design: Design, is_rating: bool) -> list[Remedy] | None:
    """Each change is tried on the largest plants that the recipe would then allow. Smallest first.

    Returns None if the recipe needs no change: the search stopped short of a plant that is feasible.
    """
    plant = with_sizes_fixed(design) if is_rating else design.plant
    own = [*term_limits(design), *load_limits(plant)] if is_rating else limits_of(design)
    limits = [*_market_limits(plant), *(limit for limit in own if limit.rises or limit.stage is None)]
    limits += _plant_wide(plant, limits)
    layouts = [plant] if is_rating else _layouts(plant)

    def works(limit: Setting, value: float) -> bool:
        with suppress(LongRotationError):
            for layout in (limit.edit(own, value) for own in layouts):
                # Beside installed units, or under a limit, the most units are not always the best.
                plants = chain(_largest(sizer, design, layout), [layout])
                if any(_can_be_sized(sizer, own, design) for own in plants):
                    return True
        return False

    if works(limits[0], limits[0].value):
        return None
    found: list[Remedy] = []
    for limit in limits:
        if sizer.clock.expired:
            break
        if (value := _least_easing(limit, works)) is not None and not _outlasts_a_year(plant, limit, value):
            change = value / limit.value - 1 if limit.value else None
            found.append({**limit.easing(value), "change": change})
    return sorted(found, key=lambda row: math.inf if row["change"] is None else abs(row["change"]))


def _outlasts_a_year(plant: Plant, limit: Setting, value: float) -> bool:
    """With `economics`, the recipe could not have such a horizon."""
    is_yearly = limit.key == "horizon" and plant.recipe.economics is not None
    return is_yearly and plant.recipe.units.in_hours(value) > HOURS_IN_LEAP_YEAR


def _market_limits(plant: Plant) -> Iterator[Setting]:
    units = plant.recipe.units
    yield Setting(
        "horizon", plant.recipe.horizon, units.time, True, True, lambda p, v: with_recipe(p, horizon=v)
    )
    required = [p for p in plant.products.values() if p.own_demand and not p.may_fall_short]

    def cut(name: str, plant: Plant, demand: float) -> Plant:
        return with_demand(plant, {name: demand})

    def scaled(plant: Plant, percent: float) -> Plant:
        return reduce(lambda p, q: cut(q.name, p, q.own_demand * percent / 100), required, plant)

    for product in required:
        key = f"products.{product.name}.demand"
        yield Setting(key, product.own_demand, units.amount, False, True, partial(cut, product.name))
    if len(required) > 1:
        yield Setting("products.*.demand", 100.0, "%", False, True, scaled)


def _plant_wide(plant: Plant, limits: list[Setting]) -> Iterator[Setting]:
    """The recipe's own `parallel` limits, which ease at once every stage that does not set its own."""
    stages = plant.recipe.document.get("stages", {})

    def together(members: list[Setting]) -> Callable[[Plant, int], Plant]:
        return lambda plant, count: reduce(lambda p, member: member.edit(p, count), members, plant)

    for way in ("in_phase", "out_of_phase"):
        members = [
            limit
            for limit in limits
            if limit.key.endswith(f".parallel.{way}")
            and limit.stage in stages
            and way not in (stages[limit.stage].get("parallel") or {})
        ]
        if len(members) > 1:
            value = min(member.value for member in members)
            yield Setting(f"parallel.{way}", value, "", True, True, together(members), is_count=True)


def _layouts(plant: Plant) -> list[Plant]:
    """The design's own tanks and reuse, and the two extremes without reuse."""
    optional = [name for name, stage in plant.stages.items() if stage.optional]
    others = (plant.with_choices(tanks=tanks, reused=()) for tanks in (optional, ()))
    return list(dict.fromkeys([plant, *(other for other in others if not other.problem())]))


def _largest(sizer: Sizer, design: Design, plant: Plant) -> Iterator[Plant]:
    """The plant with all the units allowed; or, if a rule forbids that, with as many as it will let in."""

    def allowed(candidate: Plant) -> bool:
        return not veto(sizer.plugins, Move("remedy", None, candidate), design)

    if allowed(full := plant.with_most_units()):
        yield full
        return
    while allowed(plant) and not sizer.clock.expired:
        yield plant
        grown = [p for s in plant.built for more in with_one_more(s) if allowed(p := plant.replace(more))]
        if not grown:
            return
        plant = max(grown, key=lambda p: at_largest_sizes(p).spare_time)


def _can_be_sized(sizer: Sizer, plant: Plant, near: Design) -> bool:
    """At the largest sizes; or, if those leave time but break a limit, at smaller ones."""
    largest = at_largest_sizes(plant)
    if largest.spare_time < 0 or veto(sizer.plugins, Move("remedy", None, plant), near):
        return False
    return largest.feasible or (not sizer.clock.expired and sizer.polish(carried(plant, near)).feasible)


def _least_easing(limit: Setting, works: Callable[[Setting, float], bool]) -> float | None:
    """By bisection, to a whole count or to four significant digits."""
    fails = limit.value
    if limit.is_count:
        enough = limit.value + _MOST_MORE
    else:
        enough = limit.value * (_FURTHEST if limit.rises else 1 / _FURTHEST)
    if not works(limit, enough):
        return None
    while True:
        middle = (fails + enough) // 2 if limit.is_count else float(f"{math.sqrt(fails * enough):.4g}")
        if not min(fails, enough) < middle < max(fails, enough):
            return enough
        fails, enough = (fails, middle) if works(limit, middle) else (middle, enough)
