"""What makes a plant one that can be built and rated."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

from batchwright.plant.offer import Offer
from batchwright.plant.phases import falling
from batchwright.plant.route import Task
from batchwright.plant.seasons import keeps
from batchwright.plant.stage import Groups, Stage

if TYPE_CHECKING:
    from batchwright.plant.plant import Plant


def problems(plant: Plant) -> Iterator[str]:
    """Why the plant is not valid. Take only the first reason, as later checks rely on earlier ones."""
    yield from _check_choices(plant)
    for name in falling(plant):
        yield f"stage {name}: it lacks units that stand in the phase before"
    for stage in plant.built:
        yield from (f"stage {stage.name}: {problem}" for problem in _check_stage(plant, stage))
    for product in filter(plant.can_make, plant.products):
        yield from (f"route of {product}: {problem}" for problem in route_problems(plant, product))
    try:
        plant.in_flow_order([s.name for s in plant.built if s.kind == "storage" and s.balance == "free"])
    except ValueError as error:
        yield str(error)


def _check_choices(plant: Plant) -> Iterator[str]:
    for name in sorted(plant.dropped):
        if name not in plant.products or not plant.products[name].may_fall_short:
            yield f"{name} is not a product with a shortfall cost, so it cannot be dropped"
    for name in sorted(plant.reused - plant.recipe.reuse.keys()):
        yield f"no reuse option is called {name}"
    if plant.order != tuple(plant.products) and (
        plant.recipe.campaigns.order != "best" or sorted(plant.order) != sorted(plant.products)
    ):
        yield "the products can be put in another order only under campaigns.order: best, and each once"
    for name, size in sorted(plant._supplies):
        offer = plant.recipe.resources[name].offer if name in plant.recipe.resources else None
        is_offered = (
            offer and offer.min_size <= size <= offer.max_size and size in (offer.catalogue or [size])
        )
        if not offer or (size and not is_offered):
            yield f"{size:g} of {name} is not on offer"
    for product, shares in sorted(plant._production):
        if not keeps(plant.products[product], shares):
            yield f"{product} must make what is due in each season, and within its shelf life"
    for product, position in sorted(plant.placed):
        if plant.place_of(product, position) != position:
            yield f"step {position} of {product} is not at a per-product tank"
    merges = [pair for option in plant.reuse_taken for pair in option.merge]
    dropped = Counter(stage for stage, _ in merges)
    for stage, taker in merges:
        if dropped[stage] > 1 or taker in dropped:
            yield f"the reuse options taken disagree about {stage}"
    for product in sorted(plant.wanted):
        for task in plant._flow.walks.get(product, ()):
            if not plant.stages[task.step.stage].units:
                yield f"{product} needs {task.step.stage}, which has no units"


def _check_stage(plant: Plant, stage: Stage) -> Iterator[str]:
    installed = [unit.installed for unit in stage.units if unit.installed is not None]
    if sorted(installed) != sorted(size for group in stage.existing for size in group):
        yield "its installed units differ from its existing ones"
    if stage.new_units and not _is_usable(stage.offer):
        yield "it has new units, but no valid offer"
    if any(u.expanded and (u.is_new or not _is_usable(stage.expansion)) for u in stage.units):
        yield "only an installed unit can be expanded, under the stage's expansion offer"
    if sorted(i for group in stage.groups for i in group) != list(range(len(stage.units))):
        yield "its groups must hold each unit once"
    if stage.position == "per_product" and not (stage.optional and stage.balance == "matched"):
        yield "only an optional, matched tank can be placed for each product"
    if stage.product_groups and plant.recipe.modes == "shared":
        yield "products have their own groups, but modes is shared"
    for groups in {stage.groups, *(groups for _, groups in stage.product_groups)}:
        yield from _check_groups(stage, groups, in_use=groups != stage.groups or _is_used(plant, stage))


def _is_used(plant: Plant, stage: Stage) -> bool:
    """Whether any product runs on the stage's shared grouping, which otherwise only lists its units."""
    return bool(plant.wanted.intersection(plant.users(stage.name)) - dict(stage.product_groups).keys())


def _check_groups(stage: Stage, groups: Groups, in_use: bool) -> Iterator[str]:
    members = [i for group in groups for i in group]
    if len(set(members)) < len(members) or not set(members) <= set(range(len(stage.units))):
        yield "a grouping names a unit twice, or one that is not there"
    if not in_use:
        return
    if not stage.min_out_of_phase <= len(groups) <= stage.max_out_of_phase:
        yield f"{len(groups)} out-of-phase groups are outside its limits"
    for group in groups:
        if not max(stage.min_in_phase, 1) <= len(group) <= stage.max_in_phase:
            yield f"{len(group)} units in phase are outside its limits"
    if not stage.existing and len(set(map(len, groups))) > 1:
        yield "groups of identical new units must be equal"


def _is_usable(offer: Offer | None) -> bool:
    if offer is None:
        return False
    cost = (offer.cost.fixed, offer.cost.factor, offer.cost.exponent, *offer.prices)
    return 0 < offer.least_size <= offer.max_size < math.inf and all(0 <= x < math.inf for x in cost)


def route_problems(plant: Plant, product: str) -> Iterator[str]:
    tasks = plant.tasks(product)
    zone_of: dict[str, int] = {}
    zone_at: dict[int, int] = {}
    zone, has_vessel = 0, False
    for position, step, joins, _ in tasks:
        stage, time = plant.stages[step.stage], step.time
        factor = step.duty_factor if stage.kind == "semicontinuous" else step.size_factor
        if not (0 < factor < math.inf and 0 <= time.fixed < math.inf and 0 <= time.factor < math.inf):
            yield f"the step at {step.stage} needs a positive factor and a time of zero or more"
        if stage.kind != "batch" and (step.fed_by or step.loads.max > 1):
            yield f"only a batch step can have loads or side routes, and {step.stage} is not one"
        zone_at[position] = zone if joins is None else zone_at.get(joins, 0)
        if zone_of.setdefault(step.stage, zone_at[position]) != zone_at[position]:
            is_tank = stage.kind == "storage"
            yield (
                f"it passes {step.stage} twice"
                if is_tank
                else f"a tank stands between its two tasks in {step.stage}"
            )
        if stage.kind == "storage" and joins is not None:
            yield f"a side route runs its step's batch, so it cannot pass the tank {step.stage}"
        elif stage.kind == "storage":
            if not has_vessel:
                yield f"the zone before {step.stage} has no batch stage"
            if (ratio := plant.batch_ratio(product, position)) and not _is_whole(max(ratio, 1 / ratio)):
                yield f"the batch ratio at {step.stage} must be a whole number, or the inverse of one"
            zone, has_vessel = zone + 1, False
        has_vessel |= stage.kind == "batch" and joins is None
    if not has_vessel:
        yield "its last zone has no batch stage"
    if any(task.joins is not None or task.step.loads.max > 1 for task in tasks):
        for task in (task for task in tasks if plant.stages[task.step.stage].kind == "batch"):
            yield from _check_neighbours(plant, product, task)


def _is_whole(number: float) -> bool:
    return math.isclose(number, round(number), rel_tol=1e-9)


def _check_neighbours(plant: Plant, product: str, task: Task) -> Iterator[str]:
    """Loads need a vessel to come from and one to go to, and feeds that arrive together need their own
    pumps."""
    step, pumps = task.step, Counter[str]()
    for way in plant._flow.upstream(product, task):
        passed = set()
        for before in (other.step for other in way):
            kind = plant.stages[before.stage].kind
            if kind == "batch" and min(before.loads.max, step.loads.max) > 1:
                yield f"{before.stage} and {step.stage} both run in loads, so they need a vessel between them"
            if kind == "batch" and before.stage == step.stage and max(before.loads.max, step.loads.max) > 1:
                yield f"{step.stage} cannot both hold a batch and take it in loads"
            if kind != "semicontinuous":
                break
            passed.add(before.stage)
        pumps.update(sorted(passed))
    for name in (name for name, count in pumps.items() if count > 1):
        yield f"two feeds of {step.stage} arrive together, so they cannot both pass {name}"
