"""What makes a plant one that can be built and rated."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

from batchwright.plant.offer import Offer
from batchwright.plant.product import Step
from batchwright.plant.stage import Groups, Stage

if TYPE_CHECKING:
    from batchwright.plant.plant import Plant


def problem_with(plant: Plant) -> str | None:
    """The first reason why the plant is not valid, or None."""
    return next(_problems(plant), None)


def _problems(plant: Plant) -> Iterator[str]:
    yield from _check_choices(plant)
    for stage in plant.built:
        yield from (f"stage {stage.name}: {problem}" for problem in _check_stage(plant, stage))
    for product in filter(plant.can_make, plant.products):
        yield from (f"route of {product}: {problem}" for problem in _check_route(plant, plant.route(product)))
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
    merges = [pair for option in plant.reuse_taken for pair in option.merge]
    dropped = Counter(stage for stage, _ in merges)
    for stage, taker in merges:
        if dropped[stage] > 1 or taker in dropped:
            yield f"the reuse options taken disagree about {stage}"
    for product in sorted(plant.wanted):
        visited = {step.stage for step in plant.route(product)} | dropped.keys()
        for step in plant.steps(product):
            if step.stage not in visited and plant.is_open(step.stage):
                yield f"{product} needs {step.stage}, which has no units"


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


def _check_route(plant: Plant, route: tuple[Step, ...]) -> Iterator[str]:
    zone_of: dict[str, int] = {}
    zone, has_vessel = 0, False
    for step in route:
        kind = plant.stages[step.stage].kind
        factor = step.duty_factor if kind == "semicontinuous" else step.size_factor
        time = step.time
        if not (0 < factor < math.inf and 0 <= time.fixed < math.inf and 0 <= time.factor < math.inf):
            yield f"the step at {step.stage} needs a positive factor and a time of zero or more"
        if zone_of.setdefault(step.stage, zone) != zone:
            yield f"a tank stands between its two tasks in {step.stage}"
        if kind == "storage":
            if not has_vessel:
                yield f"the zone before {step.stage} has no batch stage"
            zone, has_vessel = zone + 1, False
        has_vessel |= kind == "batch"
    if not has_vessel:
        yield "its last zone has no batch stage"
