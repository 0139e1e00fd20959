"""Find the best retrofit, or small plant for scenarios, and a lower bound, by halving boxes of sizes."""

import itertools
import math
from collections.abc import Iterator

from attrs import evolve

from batchwright import Bound, Clock, Design, Plant, Scope, Stage, hookimpl
from batchwright.provisional import chains, has_open_needs
from batchwright_plugins.exact.effort import Effort, objective_to_beat
from batchwright_plugins.exact.logmodel.places import every_placing, optional_tanks, places_of, ways_to_take
from batchwright_plugins.exact.logmodel.pools import routings
from batchwright_plugins.exact.logmodel.sorted_terms import NotCoveredError
from batchwright_plugins.exact.spatial.box_relaxation import BoxRelaxation
from batchwright_plugins.exact.spatial.search import BoxSearch

_MOST_VARIANTS = 64
_MOST_STAGES = 4
"""Of a new plant. Each adds a size to be narrowed, and multiplies the boxes."""
_MOST_STEPS = 800
"""Of all routes. A larger plant would not get past its first boxes."""
_CHOICES = frozenset(
    {"in_phase", "out_of_phase", "expansions", "groupings"}
    | {"loads", "products", "tanks", "tank_places", "reuse"}
)
"""The boxes hold every plant that these choices lead to, so they serve only a search that has them all."""


@hookimpl
def bound_designs(design: Design, scope: Scope, clock: Clock) -> Bound | None:
    has_demand = any(product.demand for product in design.plant.products.values())
    if not (has_demand and scope.choices >= _CHOICES and _suits_boxes(design.plant)):
        return None
    objective = objective_to_beat(design, scope)
    try:
        plants, is_whole = _choices(design, scope)
        if reason := _not_covered(plants, design):
            raise NotCoveredError(reason)
        relaxations = [
            BoxRelaxation(plant, objective or 1.0, design.objective or 1.0)
            for plant in plants
            if not clock.expired
        ]
    except NotCoveredError as error:
        return Bound(None, note=str(error))
    if clock.expired or not relaxations:
        return Bound(None)
    search = BoxSearch(relaxations, objective, scope, Effort(clock, math.inf if scope.prove else 1.0))
    search.run()
    note = "too many sizes are left to tell apart"
    note = "some waits, limits or whole batches are only bounded from below" if search.has_stalled else note
    return Bound(
        search.bound if search.bound or not search.objective else None, is_whole, search.best, note=note
    )


def _suits_boxes(plant: Plant) -> bool:
    """Boxes share each horizon exactly, where the convex bounds would branch on amounts in every future."""
    if chains(plant.recipe):
        return False  # A box has one purchase for each stage, and nothing that ties two together.
    if plant.recipe.seasons:
        return False  # It shares one horizon among whole years of the products.
    is_short_in_futures = plant.recipe.futures and any(p.may_fall_short for p in plant.products.values())
    is_small = len(plant.stages) <= _MOST_STAGES
    return bool(is_short_in_futures and is_small) or any(map(_is_retrofitted, plant.stages.values()))


def _is_retrofitted(stage: Stage) -> bool:
    """Whether its units are, or may become, unequal. The convex bounds cover all other stages."""
    sizes, counts = {size for own in stage.existing for size in own}, set(map(len, stage.existing))
    has_room = sum(map(len, stage.existing)) < stage.max_in_phase * stage.max_out_of_phase
    is_unequal = stage.kind == "batch" and max(len(sizes), len(counts)) > 1
    return bool(stage.existing) and (is_unequal or bool(stage.expansion) or (bool(stage.offer) and has_room))


def _choices(design: Design, scope: Scope) -> tuple[list[Plant], bool]:
    """A plant for each valid choice of tanks, places and reuse; and whether there is no other design."""
    today = evolve(design.plant.with_dropped(()), delay=0.0).with_placed(()).with_least_units()
    tanks, options = optional_tanks(today, "fixed"), list(today.recipe.reuse)
    places = places_of(today, optional_tanks(today, "per_product"))
    is_open = "routes" in scope.choices
    routed = list(itertools.islice(routings(today, True), _MOST_VARIANTS + 1)) if is_open else [today]
    if 2 ** (len(options) + len(tanks)) * ways_to_take(places) * len(routed) > _MOST_VARIANTS:
        what = "routes, " * bool(routed[1:]) + ("tanks, places and reuse" if places else "tanks and reuse")
        raise NotCoveredError(f"a retrofit with more than {_MOST_VARIANTS} combinations of {what}")
    most_tanks = today.recipe.rules.max_tanks if "max_tanks" in scope.enforced else None
    optional = [name for name, product in today.products.items() if product.may_fall_short]
    plants, is_whole = [], is_open or not today.route_choices
    for on_way, built, reused in itertools.product(routed, _subsets(tanks), _subsets(options)):
        plant = on_way.with_choices(tanks=built, reused=reused)
        if plant.problem():
            is_whole &= bool(plant.with_dropped(optional).problem())
            continue
        placings = every_placing(plant, places)
        plants += [
            own for own in placings if most_tanks is None or _tanks_needed(own, optional) <= most_tanks
        ]
    return plants, is_whole


def _tanks_needed(plant: Plant, optional: list[str]) -> int:
    """Without an optional tank it would be another choice, but any other goes when its products are
    dropped."""
    kept = {stage.name for stage in plant.with_dropped(optional).built if stage.kind == "storage"}
    return len(kept | plant.tanks)


def _subsets(names: list[str]) -> Iterator[tuple[str, ...]]:
    return (own for count in range(len(names) + 1) for own in itertools.combinations(names, count))


def _not_covered(plants: list[Plant], design: Design) -> str:
    recipe, stages = design.plant.recipe, design.plant.stages.values()
    if any(sum(len(plant.tasks(name)) for name in plant.wanted) > _MOST_STEPS for plant in plants):
        return f"a retrofit with more than {_MOST_STEPS} steps in its routes"
    if any(stage.kind == "storage" and stage.balance == "free" for stage in stages):
        return "a retrofit with a free-balance tank"
    if has_open_needs(recipe):
        return "intermediates of products that may fall short"
    return "a retrofit with campaigns that overlap" if recipe.campaigns.overlap else ""
