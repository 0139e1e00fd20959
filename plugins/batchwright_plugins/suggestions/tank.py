"""A tank at each gap that has none: what it saves at a known price, and the most that it is worth paying."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from batchwright import Change, Design, Recipe, Step, hookimpl
from batchwright_plugins.suggestions.gaps import Link, gaps
from batchwright_plugins.suggestions.tank_prices import converted, tank_prices, unit_key
from batchwright_plugins.suggestions.transfers import NewPumps
from batchwright_plugins.suggestions.written import (
    Data,
    joint_yield,
    key,
    listed,
    new_name,
    replacing,
    rounded,
    written_steps,
)

MAY_BE_REFUSED = True


@hookimpl
def suggest_changes(design: Design) -> Iterator[Change]:
    recipe = design.plant.recipe
    if recipe.rules.max_tanks == 0:
        return

    def content(link: Link) -> Step:
        """The step whose size factor measures the material. That of a filter sized by area does not."""
        steps = (link.product.route[link.before], link.product.route[link.after])
        units = [recipe.stages[step.stage].size_unit for step in steps]
        holds = [converted(recipe, unit, recipe.units.size) or converted(recipe, unit, "L") for unit in units]
        return steps[1] if holds[1] and not holds[0] else steps[0]

    for gap in gaps(design.plant):
        unit = recipe.stages[content(gap[0]).stage].size_unit
        scales = {link: converted(recipe, recipe.stages[content(link).stage].size_unit, unit) for link in gap}
        factors = {link: content(link).size_factor * scale for link, scale in scales.items() if scale}
        like = listed(content(link).stage for link in factors)
        # Today's batch from each side, as the rule "sum" asks.
        need = max(2 * factor * _batch(design, link) for link, factor in factors.items())
        if price := min(tank_prices(recipe, unit), key=lambda price: price.merit(need), default=None):
            own = {link: factor * price.scale for link, factor in factors.items()}
            yield _change(recipe, own, like, price.keys, price.words)
        room = max(factor * _most_from_both_sides(recipe, link) for link, factor in factors.items())
        free = unit_key(recipe, unit) | {"size": {"max": rounded(float(f"{2 * room:.1g}"))}, "cost": 0}
        yield _change(recipe, factors, like, free, None)


def _change(recipe: Recipe, factors: dict[Link, float], like: str, keys: Data, price: str | None) -> Change:
    links = list(factors)
    sources = list(dict.fromkeys(link.source for link in links))
    targets = list(dict.fromkeys(link.target for link in links))
    place = f"after_{sources[0]}" if len(sources) == 1 else f"before_{targets[0]}"
    name = new_name(f"tank_{place}", recipe.stages)
    pumps = NewPumps(recipe, name, only_with=name)
    edits = {}
    for link, factor in factors.items():
        steps = [step.data for step in written_steps(recipe, link.product.name)]
        # The recipe's factors are divided by the yields that follow, which this one allows for already.
        route = link.product.route
        sure = (
            at
            for at in range(link.after, len(route))
            if {*route[at].branches} <= {*route[link.after].branches}
        )
        later = joint_yield(map(steps.__getitem__, sure))
        held = {"stage": name, "size_factor": rounded(factor * later)}
        emptied = pumps.step(steps[link.before + 1 : link.after])
        edits[link.product.name] = {link.after - 1: [steps[link.after - 1], held, *emptied]}
    tank = {"kind": "storage", "optional": True, **keys, **_hold_limit(links)}
    is_for_all = len(links) == sum(product.demand > 0 for product in recipe.products.values())
    material = "The material" + ("" if is_for_all else f" of {listed(edits)}")
    assumes = (
        f"{material} can wait in a tank between {' or '.join(sources)} and {' or '.join(targets)}, where "
        f"batches may be split or pooled, and takes the room that it does in {like}.{pumps.assumes}"
    )
    return Change(
        "tank",
        sources[0],
        assumes + (f" The tank is priced like {price}." if price else ""),
        {key("stages", name): tank, **pumps.overrides, **replacing(recipe, edits)},
        is_taken=lambda design: name in design.plant.tanks,
        unpriced_tank=None if price else name,
    )


def _hold_limit(links: Sequence[Link]) -> Data:
    """Material that may wait only so long in its vessel may wait no longer in a tank."""
    limits = [hold for link in links if (hold := link.product.route[link.before].max_hold) is not None]
    return {"max_hold": rounded(min(limits))} if limits else {}


def _batch(design: Design, link: Link) -> float:
    zones = design.campaigns[link.product.name].zones
    return max((zone.largest_batch for zone in zones if link.source in zone.stages), default=0.0)


def _most_from_both_sides(recipe: Recipe, link: Link) -> float:
    """The largest batches that the two vessels could ever hold, added up."""
    total = 0.0
    for step in (link.product.route[link.before], link.product.route[link.after]):
        stage = recipe.stages[step.stage]
        installed = max((size for group in stage.existing for size in group), default=0.0)
        grown = installed + (stage.expansion.max_size if stage.expansion else 0.0)
        largest = max(grown, stage.offer.max_size if stage.offer else 0.0)
        total += largest * stage.max_in_phase * step.loads.max / step.size_factor
    return total
