"""Let one vessel do the tasks of another, and a run of vessels those of a like run: a second pass."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping

from attrs import evolve

from batchwright import Change, Design, Offer, Plant, Recipe, Stage, hookimpl
from batchwright.provisional import numbered
from batchwright_plugins.suggestions.steps_in_use import can_share_a_vessel
from batchwright_plugins.suggestions.written import key, new_name, rounded

MAY_BE_REFUSED = True
Merge = tuple[tuple[str, str], ...]
"""Each stage that is dropped, and the stage that takes over."""

_ALIKE = 1.5
"""Two offers whose largest sizes and prices are within this ratio may well be for one kind of equipment."""


@hookimpl
def suggest_changes(design: Design) -> Iterator[Change]:
    recipe = design.plant.recipe
    needs = _size_factors(design)
    offered = {frozenset(pair) for option in recipe.reuse.values() for pair in option.merge}
    closed = offered | _parted_by_tanks(recipe)
    # A recipe that lists a stage among others has said which steps it may share with them.
    tasks = (task for product in recipe.products.values() for task in numbered(product.route))
    listed = {stage for task in tasks if task.step.other_stages for stage in task.step.candidates}
    pairs = [
        (dropped, keeper)
        for dropped, keeper in itertools.permutations(needs, 2)
        if dropped not in listed
        and {dropped, keeper} not in closed
        and _can_take_over(recipe, needs, dropped, keeper)
    ]
    alike = {pair for pair in pairs if _are_alike(*(recipe.stages[name] for name in pair))}
    merges = [*_second_passes(recipe, alike), *((pair,) for pair in pairs if _may_gain(design, pair[0]))]

    def promise(merge: Merge) -> tuple[bool, float]:
        saved = sum(sum(design.unit_costs(dropped)) / _crowding(design, dropped, k) for dropped, k in merge)
        return merge[0] not in alike, -saved

    for merge in sorted(merges, key=promise):
        yield _change(recipe, merge)


def _size_factors(design: Design) -> dict[str, dict[str, float]]:
    """By vessel and product, in the order in which the routes come to the vessels."""
    recipe = design.plant.recipe
    needs: dict[str, dict[str, float]] = {}
    whole = Plant.from_recipe(recipe).with_route_choices(design.plant.route_choices)
    for product in (name for name in recipe.products if name in whole.wanted):
        for _, step, *_ in whole.tasks(product):
            if recipe.stages[step.stage].kind == "batch" and not recipe.stages[step.stage].only_with:
                own = needs.setdefault(step.stage, {})
                own[product] = max(own.get(product, 0.0), step.size_factor)
    return needs


def _parted_by_tanks(recipe: Recipe) -> set[frozenset[str]]:
    """The pairs with a required tank between them in some route. A unit's two tasks must be in one zone."""
    parted: set[frozenset[str]] = set()
    for route in _main_lines(recipe):
        for at, name in enumerate(route):
            if recipe.stages[name].kind == "storage" and not recipe.stages[name].optional:
                parted.update(map(frozenset, itertools.product(route[:at], route[at:])))
    return parted


def _main_lines(recipe: Recipe) -> list[tuple[str, ...]]:
    return list(
        dict.fromkeys(tuple(s.stage for s in own.route if not s.branches) for own in recipe.products.values())
    )


def _can_take_over(
    recipe: Recipe, needs: Mapping[str, Mapping[str, float]], dropped: str, keeper: str
) -> bool:
    old, new = recipe.stages[dropped], recipe.stages[keeper]
    # A task would take on the keeper's crew and resources, whatever it needs itself.
    if (old.size_unit, old.off_shift, old.uses) != (new.size_unit, new.off_shift, new.uses):
        return False
    # Of two stages with the same equipment, it makes no difference which stays.
    order = list(needs)
    if order.index(dropped) < order.index(keeper) and evolve(old, name=keeper) == new:
        return False
    if not new.existing and _is_much_cheaper(new, old):
        return False
    shared = needs[dropped].keys() & needs[keeper].keys()
    return not shared or any(can_share_a_vessel(needs[dropped][name], needs[keeper][name]) for name in shared)


def _is_much_cheaper(stage: Stage, other: Stage) -> bool:
    """Such a vessel lacks what the other is paid for. Using it would only seem to save the difference."""
    if not stage.offer or not other.offer:
        return False
    own, others = _prices_at_one_size(stage.offer, other.offer)
    return _ALIKE * own < others


def _prices_at_one_size(*offers: Offer) -> list[float]:
    """At the largest size that all offer, or as near to it as each comes."""
    size = min(offer.max_size for offer in offers)
    return [offer.price(max(size, offer.min_size)) for offer in offers]


def _are_alike(stage: Stage, other: Stage) -> bool:
    if not stage.offer or not other.offer:
        return False
    sizes = [stage.offer.max_size, other.offer.max_size]
    prices = _prices_at_one_size(stage.offer, other.offer)
    return all(max(both) <= _ALIKE * min(both) for both in (sizes, prices))


def _second_passes(recipe: Recipe, alike: set[tuple[str, str]]) -> list[Merge]:
    """Each run of two or more vessels that repeats an earlier run of the same route, at its longest."""
    found: dict[Merge, None] = {}
    for route in _main_lines(recipe):
        vessels = [name for name in route if recipe.stages[name].kind == "batch"]
        for shift in range(2, len(vessels) - 1):
            pairs = zip(vessels[shift:], vessels, strict=False)
            for is_alike, run in itertools.groupby(pairs, alike.__contains__):
                # A longer run would drop stages that it also keeps.
                if is_alike and len(merge := tuple(run)[:shift]) > 1:
                    found[merge] = None
    return list(found)


def _may_gain(design: Design, dropped: str) -> bool:
    """Nothing is gained by leaving idle an installed stage that costs nothing and holds nothing back."""
    stage = design.plant.stages[dropped]
    if not stage.existing or stage.batch_cost or any(design.unit_costs(dropped)):
        return True
    return stage in (*design.time_limiting_stages(), *design.size_limiting_stages())


def _crowding(design: Design, dropped: str, keeper: str) -> float:
    """How many cycles the two stages' tasks take together, for the product where that is most; at least 1."""
    zones = (zone for campaign in design.campaigns.values() for zone in campaign.zones)
    return max([1.0, *(zone.busy.get(dropped, 0.0) + zone.busy.get(keeper, 0.0) for zone in zones)])


def _change(recipe: Recipe, merge: Merge) -> Change:
    dropped, keepers = zip(*merge, strict=True)
    name = new_name("_".join([*dropped, "in", *keepers]), recipe.reuse)
    stated = [recipe.stages[stage].cleaning for stage in (*dropped, *keepers)]
    cleaning = max([*stated, *(option.cleaning for option in recipe.reuse.values())])
    option = {"merge": dict(merge), "cleaning": rounded(cleaning)}
    tasks = ", and ".join(f"the task of {old} can be done in {new}" for old, new in merge)
    between = f"takes {cleaning:g} {recipe.units.time}" if cleaning else "takes no time"
    opening = f"A second pass: {tasks}" if len(merge) > 1 else f"T{tasks[1:]}"
    assumes = (
        f"{opening}, in the same time. Cleaning between two tasks of a batch {between}, and the material "
        "can wait outside the unit until that is free."
    )
    return Change(
        "merge", keepers[0], assumes, {key("reuse", name): option}, is_taken=lambda d: name in d.plant.reused
    )
