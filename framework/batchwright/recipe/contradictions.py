"""Recipes whose parts are each well formed, but cannot be one plant."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from attrs import evolve

from batchwright.foundation.errors import did_you_mean, some_of
from batchwright.plant.product import Product, Reuse
from batchwright.plant.route import numbered
from batchwright.plant.stage import Stage
from batchwright.recipe.choices import check_ways
from batchwright.recipe.problems import Problems, quoted, unknown
from batchwright.recipe.products import steps_with_items
from batchwright.recipe.quantities.units import powers_of
from batchwright.recipe.route_rules import Line, at_other_stages, check_shared_stages, flattened
from batchwright.recipe.tree import Finding, Item
from batchwright.recipe.values import Recipe

Routes = Mapping[str, Sequence[Line]]
"""Each sound product's route: one line, or several that between them take all its options."""


def check_contradictions(recipe: Recipe, root: Item, problems: Problems) -> None:
    """Report each contradiction among the stages and routes that could be read."""
    if root["stages"].bad or root["products"].bad:
        return
    sound = {name for name, item in root["stages"].entries.items() if not item["kind"].bad}
    findings, routes = [*_check_only_with(recipe, root)], dict[str, Sequence[Line]]()
    for name, product in recipe.products.items():
        if product.route and all(sound.issuperset(task.step.candidates) for task in numbered(product.route)):
            found, lines = check_ways(product, root["products"][name], recipe.stages)
            findings += [*found, *_check_yields(recipe, product, root["products"][name])]
            routes |= {name: lines} if lines else {}
    passed = {step.stage for name in routes for step in recipe.products[name].route if not step.branches}
    tanks = [recipe.stages[name] for name in sorted(passed) if recipe.stages[name].kind == "storage"]
    free = [tank.name for tank in tanks if tank.balance == "free"]
    findings += _check_max_tanks(recipe, tanks, root["rules"]["max_tanks"])
    findings += _check_free_tanks(free, routes, root["stages"])
    findings += _check_campaigns(recipe, free, root)
    for name, option in recipe.reuse.items() if len(sound) == len(recipe.stages) else ():
        if not (item := root["reuse"][name])["merge"].bad:
            findings += [*_check_merges(option, recipe, item)] or _check_reuse(option, recipe, routes, root)
    for item, message in findings:
        if not item.bad:
            problems.error(item.heading, item.path, message)


def _check_only_with(recipe: Recipe, root: Item) -> Iterator[Finding]:
    """A tank may say `optional: false`, so that one override can force it and its transfer units in."""
    tanks = [name for name, stage in recipe.stages.items() if stage.kind == "storage"]
    for name, stage in recipe.stages.items():
        tank = stage.only_with
        if tank is None or root["stages"].entries.get(tank, root)["kind"].bad:
            continue
        item = root["stages"][name]["only_with"]
        if tank not in recipe.stages:
            yield item, unknown("optional tank", tank, tanks)
        elif tank not in tanks:
            yield item, f"{quoted(tank)} is a {recipe.stages[tank].kind} stage, not an optional tank."
        elif recipe.stages[tank].position == "per_product":
            cause = f"{quoted(tank)} is placed for each product, and only a transfer unit can move with it."
            if stage.kind == "batch":
                yield item, f"{cause} Remove this, or give the tank a fixed position."
        elif "optional" not in root["stages"][tank]:
            yield item, f'{quoted(tank)} is not an optional tank. Give it "optional: true", or remove this.'


def _check_yields(recipe: Recipe, product: Product, written: Item) -> Iterator[Finding]:
    """The factors of a route are settled before the search chooses its tanks."""
    varied = {entry.path for entry in recipe.uncertainty}
    for at, (step, item) in enumerate(steps_with_items(product, written)):
        tank = recipe.stages.get(recipe.stages[step.stage].only_with or step.stage)
        loses = step.step_yield < 1 or ("products", product.name, "route", at, "yield") in varied
        if loses and tank and tank.optional:
            cause = (
                f"this step is taken only if the search chooses {quoted(tank.name)}, so it can lose nothing."
            )
            yield (
                item["yield"],
                f"{cause} Give the yield to a step that is always taken.",
            )


def _check_max_tanks(recipe: Recipe, tanks: Sequence[Stage], item: Item) -> Iterator[Finding]:
    required, most = (
        [tank.name for tank in tanks if not tank.optional or tank.existing],
        recipe.rules.max_tanks,
    )
    if most is not None and most < len(required):
        cause = f"{most} is fewer than the tanks that are required: {some_of(required)}."
        yield item, f"{cause} Raise it, or make a tank optional."


def _stages_along(line: Line) -> list[str]:
    return [own.stage.name for own in flattened(line)]


def _check_campaigns(recipe: Recipe, free: Sequence[str], root: Item) -> Iterator[Finding]:
    item = root["campaigns"]
    if recipe.campaigns.overlap and not recipe.campaigns.whole_batches and not item["whole_batches"].bad:
        cause = "campaigns can overlap only where their batches are whole."
        yield item["overlap"], f'{cause} Add "whole_batches: true", or remove this.'
    if recipe.campaigns.overlap and free:
        cause = f'{quoted(free[0])} has "balance: free", so its sides have no campaigns in common to overlap.'
        yield item["overlap"], f'{cause} Use "balance: matched", or remove this.'
    timed = [root["products"][name]["needs"] for name, own in recipe.products.items() if own.needs][:1]
    for own in [*timed, *[item["side_by_side"]] * recipe.campaigns.side_by_side] if free else ():
        cause = f'{quoted(free[0])} has "balance: free", so a campaign has no one start and end.'
        yield own, f'{cause} Use "balance: matched", or remove this.'


def _check_free_tanks(free: Sequence[str], routes: Routes, stages: Item) -> Iterator[Finding]:
    """Each side of a free tank has a horizon of its own, so every stage must keep to one side."""
    reported: set[str] = set()
    for tank in free:
        ways = ((product, _stages_along(line)) for product, lines in routes.items() for line in lines)
        cuts = [(product, route, route.index(tank)) for product, route in ways if tank in route]
        before = {name: quoted(product) for product, route, at in cuts for name in route[:at]}
        after = {name: quoted(product) for product, route, at in cuts for name in route[at + 1 :]}
        # Two free tanks that are passed in different orders are one fault.
        if (crossed := before.keys() & after.keys()) and reported.isdisjoint(crossed):
            reported.add(tank)
            name = min(crossed.intersection(free) or crossed)
            cause = f"{quoted(name)} is upstream of this free tank for {before[name]}, but downstream for"
            yield stages[tank]["balance"], f'{cause} {after[name]}. Use "balance: matched".'


def _check_merges(option: Reuse, recipe: Recipe, item: Item) -> Iterator[Finding]:
    stages, merge = recipe.stages, dict(option.merge)
    for dropped, keeper in option.merge:
        entry = item["merge"][dropped]
        if missing := [name for name in (dropped, keeper) if name not in stages]:
            yield entry, unknown("stage", missing[0], stages)
            continue
        old, new = stages[dropped], stages[keeper]
        refused = f"cannot merge {quoted(dropped)} into {quoted(keeper)}"
        if dropped == keeper:
            yield entry, f"cannot merge {quoted(dropped)} into itself. Name the stage that takes over."
        elif old.kind != new.kind:
            yield entry, f"{refused}: they are of different kinds, {old.kind} and {new.kind}."
        elif old.kind == "storage":
            yield entry, f"{refused}: tanks cannot be reused. Make one optional instead."
        elif keeper in merge:
            yield entry, f"{refused}, which this option also drops. Name a stage that stays."
        elif powers_of(old.size_unit) != powers_of(new.size_unit):
            cause = f"they are sized in {old.size_unit} and {new.size_unit}"
            yield entry, f'{refused}: {cause}. Give both one "unit".'
        elif new.only_with not in (None, old.only_with):
            yield entry, f"{refused}, which is built only with {quoted(new.only_with)}."


def _check_reuse(option: Reuse, recipe: Recipe, routes: Routes, root: Item) -> Iterator[Finding]:
    merge, item = dict(option.merge), root["reuse"][option.name]
    stages = {**recipe.stages, **{old: evolve(recipe.stages[old], name=new) for old, new in option.merge}}
    for product, lines in routes.items():
        for _, cause in min((check_shared_stages(at_other_stages(line, stages)) for line in lines), key=len):
            yield item["merge"], f"with this merge, in the route of {quoted(product)}, {cause}"
    for product, times in item["occupancy"].entries.items():
        if product not in recipe.products:
            yield times, unknown("product", product, recipe.products)
        elif product in routes:
            used = {merge.get(name, name) for line in routes[product] for name in _stages_along(line)}
            keepers = sorted(used & set(merge.values()))
            for name, time in times.entries.items():
                if name not in keepers:
                    cause = f"{quoted(name)} takes over no task in the route of {quoted(product)}."
                    yield time, cause + did_you_mean(name, keepers)
