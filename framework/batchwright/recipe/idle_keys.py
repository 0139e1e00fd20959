"""Keys that are valid, but can change nothing in this recipe.

A value that asks for nothing, such as `cleaning: 0`, is passed over: it misleads nobody. So is a limit
that merely does not bind, and a switch that is meant to turn others off, such as `max_new_units: 0`.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from itertools import combinations, pairwise

from batchwright.plant.offer import PowerLaw
from batchwright.plant.stage import Limits, Stage
from batchwright.recipe.definitions import MARGIN
from batchwright.recipe.measures import Units
from batchwright.recipe.problems import Problems
from batchwright.recipe.products import steps_with_items
from batchwright.recipe.tree import Item
from batchwright.recipe.values import Recipe, order_matters
from batchwright.recipe.years import named_years

Verdict = tuple[Item, bool, str]
"""A key that may be absent, whether it is idle, and the reason if so."""


def warn_of_idle_keys(recipe: Recipe, root: Item, problems: Problems) -> None:
    plant = _Plant(recipe, root)
    for item in (item for name, item in root["stages"].entries.items() if name not in plant.used):
        problems.warn(item.heading, item.path, "no route uses this stage. Add it to a route, or remove it.")
    of_stages = (_cleaning, _offers, _parallel, _tanks, _step_defaults)
    checks = (*of_stages, _modes, _products, _money, _campaigns, _whole_plant)
    verdicts = [v for check in checks for v in check(plant) if v[0].value is not None]
    # A key that several stages share through an anchor need not matter to every one of them.
    needed = {item.heading for item, is_idle, _ in verdicts if not is_idle and item.heading.line}
    for item, is_idle, reason in verdicts:
        if is_idle and item.heading not in needed:
            problems.warn(item.heading, item.path, f"this has no effect{reason}")


class _Plant:
    """What the checks need to know of the routes."""

    def __init__(self, recipe: Recipe, root: Item) -> None:
        self.recipe, self.root = recipe, root
        self.steps = {
            name: steps_with_items(own, root["products"][name]) for name, own in recipe.products.items()
        }
        self.visits = [
            Counter(own for step, _ in steps for own in step.candidates) for steps in self.steps.values()
        ]
        self.visited = {name for route in self.visits for name in route}
        self.donors: dict[str, set[str]] = {}
        """The stages whose tasks each one may take over."""
        for dropped, keeper in (pair for option in recipe.reuse.values() for pair in option.merge):
            self.donors.setdefault(keeper, set()).add(dropped)
        # An unused stage has a warning of its own, which covers all its keys.
        self.used = self.visited | self.donors.keys()
        self.stages = [stage for stage in recipe.stages.values() if stage.name in self.used]

    def item(self, stage: Stage) -> Item:
        return self.root["stages"][stage.name]

    def may_work_twice(self, name: str) -> bool:
        """Whether one batch can come to this stage twice, under any reuse options."""
        tasks = {name, *self.donors.get(name, ())}
        return any(sum(route[task] for task in tasks & route.keys()) > 1 for route in self.visits)


def _cleaning(plant: _Plant) -> Iterator[Verdict]:
    twice = {stage.name for stage in plant.stages if plant.may_work_twice(stage.name)}
    for stage in plant.stages:
        reason = (
            ", as no route visits this stage twice: it is the time between two tasks of one batch. "
            'To clean after every batch, use "turnaround".'
        )
        if stage.cleaning:
            yield plant.item(stage)["cleaning"], stage.name not in twice, reason
    for name, option in plant.recipe.reuse.items():
        item = plant.root["reuse"][name]
        for dropped, _ in option.merge:
            yield item["merge"][dropped], dropped not in plant.visited, ", as no route uses this stage."
        own = [plant.recipe.stages[keeper].cleaning for _, keeper in option.merge if keeper in twice]
        if option.cleaning and not own:
            yield item["cleaning"], True, ", as no route has both tasks, so no batch visits a stage twice."
        elif option.cleaning:
            reason = ", as the stage that takes over has a longer cleaning time of its own."
            yield item["cleaning"], option.cleaning < min(own), reason


def _offers(plant: _Plant) -> Iterator[Verdict]:
    for stage in plant.stages:
        item = plant.item(stage)
        if stage.existing:
            full = ', as the installed units already reach the limits under "parallel". Raise one.'
            one = ', as a tank is one vessel, and this one is installed. To enlarge it, use "expansion".'
            reason = one if stage.kind == "storage" else full
            yield item["size" if "size" in item else "cost"], not _has_room(stage), reason
        for owner, offer in ((item, stage.offer), (item["expansion"], stage.expansion)):
            yield from _exponent(offer.cost if offer else None, owner["cost"])
            has_index = "cost_index" in plant.root["economics"]
            yield owner["cost"]["index"], not has_index, " without economics.cost_index, which is today's."


def _exponent(law: PowerLaw | None, item: Item) -> Iterator[Verdict]:
    if law and law.exponent != 1 and "price" not in item:
        yield item["exponent"], not law.factor, ' without a "factor".'


def _has_room(stage: Stage) -> bool:
    return sum(map(len, stage.existing)) < stage.max_in_phase * stage.max_out_of_phase


def _parallel(plant: _Plant) -> Iterator[Verdict]:
    regroups = plant.recipe.modes == "per_product"
    for key, kinds in (("in_phase", ("batch", "semicontinuous")), ("out_of_phase", ("batch",))):
        inherits = False
        for stage in (stage for stage in plant.stages if stage.kind in kinds):
            own = plant.item(stage)["parallel"][key]
            limits: Limits = getattr(stage, f"{key}_limits")
            counts = [*map(len, stage.existing)] if key == "in_phase" else [len(stage.existing)]
            may_change = stage.offer is not None or (regroups and sum(map(len, stage.existing)) > 1)
            inherits |= may_change and (own.value is None or (not own.is_single and "max" not in own))
            if may_change or limits.max != max(counts):
                reason = ', as nothing can be bought here. Give the stage a "size" and a "cost".'
                yield own, not may_change, reason
        shared = plant.root["parallel"][key]
        if shared.value != 1:
            yield shared, not inherits, ", as every stage has a limit of its own, or has nothing to buy."


def _modes(plant: _Plant) -> Iterator[Verdict]:
    if plant.recipe.modes != "per_product":
        return
    vessels = [stage for stage in plant.stages if stage.kind == "batch"]
    most = (s.max_in_phase * s.max_out_of_phase if s.offer else sum(map(len, s.existing)) for s in vessels)
    if max(most) == 1:
        yield plant.root["modes"], True, ", as no batch stage can have more than one unit."
    elif len(plant.steps) == 1 and not any(stage.existing for stage in vessels):
        yield plant.root["modes"], True, ", as the only product of a new plant has its own grouping anyway."


def _tanks(plant: _Plant) -> Iterator[Verdict]:
    stages = plant.recipe.stages
    lines = ([step.stage for step in product.route] for product in plant.recipe.products.values())
    pairs = {pair for line in lines for pair in pairwise(line)}
    pumped = {
        name for pair in pairs if any(stages[n].kind == "semicontinuous" for n in pair) for name in pair
    }
    for stage in plant.stages:
        if stage.rule == "transfer_credit":
            reason = ', as no semicontinuous stage fills or empties this tank. It is sized as by "sum".'
            yield plant.item(stage)["rule"], stage.name not in pumped, reason
        if stage.position == "per_product" and not plant.item(stage).get("optional", True):
            reason = ' with "position: per_product": any product may pass the tank by, and so may all.'
            yield plant.item(stage)["optional"], True, reason


def _products(plant: _Plant) -> Iterator[Verdict]:
    varied = {entry.path for entry in plant.recipe.uncertainty}
    unwanted = set()
    for name, product in plant.recipe.products.items():
        item = plant.root["products"][name]
        if not product.demand and ("products", name, "demand") not in varied:
            unwanted.add(name)
        asked = {
            "shortfall_cost": product.shortfall_cost,
            "changeover": product.changeover or product.changeovers,
            "campaigns": product.campaigns_in_cycle > 1,
            **{key: key in item for key in ("shelf_life", "seasonal")},
        }
        for key in filter(asked.get, asked):
            yield item[key], name in unwanted, ", as this product has no demand."
        if product.may_fall_short and product.demand:
            reason = ", as this product has no demand of its own. It is made for those that need it."
            yield item["shortfall_cost"], not product.own_demand, reason
        if product.holding_cost:
            yield item["holding_cost"], not plant.recipe.seasons, ' without several "seasons".'
        for position, (step, entry) in enumerate(plant.steps[name]):
            if ("products", name, "route", position, "time", "factor") not in varied:
                yield from _exponent(step.time, entry["time"])
            if step.batch_cost:
                yield from _exponent(step.batch_cost, entry["batch_cost"])
    for uncertain in plant.recipe.uncertainty:
        is_idle = uncertain.path[0] == "products" and uncertain.path[1] in unwanted
        yield plant.root["uncertainty"][uncertain.key], is_idle, ", as this product has no demand."


def _step_defaults(plant: _Plant) -> Iterator[Verdict]:
    steps = [step for own in plant.steps.values() for step, _ in own]
    for key in ("batch_cost", "min_fill", "turnaround"):
        inherits = {own for step in steps if getattr(step, key) is None for own in step.candidates}
        for stage in (stage for stage in plant.stages if getattr(stage, key) not in (None, 0, PowerLaw())):
            is_idle = inherits.isdisjoint({stage.name, *plant.donors.get(stage.name, ())})
            yield plant.item(stage)[key], is_idle, ", as every step at this stage has its own."
    for stage in plant.stages:
        yield from _exponent(stage.batch_cost, plant.item(stage)["batch_cost"])


def _money(plant: _Plant) -> Iterator[Verdict]:
    economics, section = plant.recipe.economics, plant.root["economics"]
    for_sale = [stage for stage in plant.stages if stage.offer or stage.expansion]
    for stage in plant.stages:
        reason = ", as nothing can be bought here." if economics else ' without "economics".'
        yield plant.item(stage)["installation"], not (economics and (stage.offer or stage.expansion)), reason
    if economics and economics.installation != 1 and for_sale:
        all_own = all(stage.installation is not None for stage in for_sale)
        yield section["installation"], all_own, ", as every stage that can be bought has its own."
    is_steady, waits = len(named_years(plant.recipe)) < 2, bool(economics and economics.phased)
    if economics and economics.later_premium:
        reason = " without demand by year." if is_steady else ' with "phased: false".'
        yield section["later_premium"], is_steady or not waits, reason
    yield section["phased"], is_steady and waits, " without demand by year."
    for item in plant.root["products"].entries.values():
        is_idle = not economics and item.get("shortfall_cost") != MARGIN and "holding_cost" not in item
        for key in ("price", "material_cost"):
            yield item[key], is_idle, ' without "economics" or "shortfall_cost: margin".'


def _campaigns(plant: _Plant) -> Iterator[Verdict]:
    products, campaigns, item = plant.recipe.products, plant.recipe.campaigns, plant.root["campaigns"]
    if campaigns.overlap:
        is_one = sum(product.campaigns_in_cycle for product in products.values()) == 1
        yield item["overlap"], is_one, ", as there is only one campaign."
    if campaigns.side_by_side:
        routes = [
            {s.stage for s, _ in own if not (s.branches or s.other_stages)} for own in plant.steps.values()
        ]
        may_part = any(one.isdisjoint(other) for one, other in combinations(routes, 2))
        yield item["side_by_side"], not may_part, ", as every two products have a stage in common."
    repeats = any(product.campaigns_in_cycle > 1 for product in products.values())
    yield item["spread"], not repeats, ', as no product has several "campaigns".'
    if campaigns.order == "best" and campaigns.mixed:
        yield item["order"], True, ", as mixed batches take any order."
    elif campaigns.order == "best" and len(products) == 1:
        yield item["order"], True, ", as there is only one product."
    elif campaigns.order == "best":
        reason = ' without "overlap", "side_by_side", or a changeover that depends on the last product.'
        yield item["order"], not order_matters(plant.recipe), reason
    for name, product in products.items():
        own = plant.root["products"][name]["changeover"]["after"][name]
        yield (
            own,
            product.campaigns_in_cycle == 1,
            ", as a product that has one campaign never follows itself.",
        )


def _whole_plant(plant: _Plant) -> Iterator[Verdict]:
    # A plugin's moves may add tanks and stages, and its settings may be sizes.
    if plant.recipe.plugins:
        return
    rules, stages = plant.root["rules"], plant.stages
    if plant.recipe.rules.max_tanks:
        yield rules["max_tanks"], not any(stage.optional for stage in stages), ", as no tank is optional."
    if plant.recipe.rules.max_new_units:
        yield rules["max_new_units"], not any(own.offer for own in stages), ", as no stage has a size to buy."
    if plant.recipe.units.size != Units().size:
        all_own = all("unit" in plant.item(stage) for stage in stages)
        yield plant.root["units"]["size"], all_own, ', as every stage has a "unit" of its own.'
