"""Proofs for plants with installed units, against enumeration and against designs found without them."""

import itertools
import math
import random

import numpy as np
import pytest
from pytest import approx

import batchwright
from batchwright import BestCase, GroupRanges
from batchwright_plugins.exact.spatial.sharing import Lines, shared
from tests.plants import random_recipe
from tests.published import case
from tests.recompute import assert_sound
from tests.schedule.random_designs import random_design
from tests.search.retrofits import best_retrofit, small_retrofit
from tests.small import recipe, task, vessel


@pytest.mark.parametrize("seed", range(30))
def test_small_retrofits_are_proved_and_match_enumeration(seed):
    data = small_retrofit(seed)
    result = batchwright.design(data)
    objective = math.inf if result.status == "infeasible" else result.objective
    best = best_retrofit(data, objective * 1.001 + 1)
    assert result.status != "feasible"
    # Within a range of sizes the enumeration has only a grid.
    is_listed = isinstance(data["stages"]["v0"]["size"], list)
    assert objective == approx(best, rel=1e-4) if is_listed else objective <= best * (1 + 1e-4)
    if objective < math.inf:
        assert_sound(result.recipe, result.to_dict())


@pytest.mark.parametrize("seed", range(30, 38))
def test_grouping_by_product_is_never_dearer(seed):
    data = small_retrofit(seed)
    del data["parallel"]
    own, common = (batchwright.design(data | {"modes": modes}) for modes in ("per_product", "shared"))
    assert own.objective <= common.objective * (1 + 1e-4)


def test_an_expansion_is_proved_against_a_new_unit():
    """1,000 L are needed and 700 L stand: 300 L more cost 2,500 as an expansion, and 3,064 as a unit."""
    expansion = {"size": {"min": 50, "max": 500}, "cost": {"fixed": 1000, "factor": 5}}
    result = batchwright.design(recipe({"reactor": vessel(existing=[[700]], expansion=expansion)}))
    assert (result.status, result.objective) == ("optimal", approx(2500))


def test_a_small_unit_is_bought_for_the_product_that_cannot_fill_the_large_one():
    """B's batches are at most 100 kg, which fill 200 L. Its 200 batches leave A just enough time."""
    route = [task("reactor", 2, 2.5)]
    products = {
        "A": {"demand": 100_000, "route": route},
        "B": {"demand": 20_000, "batch_size": {"max": 100}, "route": route},
    }
    stages = {"reactor": vessel(existing=[[1000]], min_fill=0.5, size=[160, 250, 630])}
    data = {"horizon": 1000, "modes": "per_product", "stages": stages, "products": products}
    result = batchwright.design(data)
    assert (result.status, result.objective) == ("optimal", approx(100 * 250**0.6))
    assert result.stages["reactor"]["groups"]["B"] == [[1]]


def test_a_retrofit_that_cannot_meet_its_demand_is_proved_infeasible():
    limits = {"in_phase": 2, "out_of_phase": 1}
    result = batchwright.design(recipe({"reactor": vessel(high=200, existing=[[700]], parallel=limits)}))
    assert (result.status, result.hours_missing) == ("infeasible", approx(1000 * 1000 / 900 - 1000))


@pytest.mark.parametrize(
    "override", ["modes=per_product", "campaigns.whole_batches=true", "economics.life=3"]
)
def test_the_contract_bay_is_proved_with_other_keys(override):
    result = batchwright.design(case("contract_bay", override))
    assert result.status == "optimal"
    assert_sound(result.recipe, result.to_dict())


@pytest.mark.parametrize("feature", ["money", "equipment", "extras", "reuse", "tanks"])
@pytest.mark.parametrize("seed", range(2))
def test_no_bound_is_above_a_design_found_by_moves(seed, feature):
    data = random_recipe(seed, 2, 2, ["existing", "catalogue", feature, *["modes"] * seed], parallel=2)
    result, by_moves = (batchwright.design(data, exact=exact, time_limit=3) for exact in (True, False))
    assert by_moves.status == "infeasible" or (result.lower_bound or 0) <= by_moves.objective
    assert not [warning for warning in result.warnings if "Plugin" in warning]


def around(design, stage, width):
    """Ranges that hold a design's groups at a stage."""
    sizes, groups = design.unit_sizes(stage), design.groups(stage, "P1")
    units = np.array(list(itertools.zip_longest(*([sizes[i] for i in g] for g in groups), fillvalue=0.0))).T
    rooms, shares = units.sum(axis=1), units.max(axis=1) / units.sum(axis=1) / width**2
    return GroupRanges(
        rooms[None] * width,
        units[None] / width,
        np.array([len(groups)]),
        np.array([rooms.mean() * width]),
        np.array([[shares.max(), shares.min()]]),
    )


@pytest.mark.parametrize("seed", range(40))
def test_the_best_case_closes_in_on_the_rating_from_below(seed):
    designs = (random_design(own, ("existing",), ("modes", "shortfall")) for own in range(seed, 999, 40))
    design = next(own for own in designs if all(stage.balance != "free" for stage in own.plant.built))
    best = BestCase(design.plant)
    wide, narrow, point = (
        best.rate({stage: around(design, stage, width) for stage in best.stages}).hours[0]
        for width in (1.3, 1.02, 1.0)
    )
    assert (wide <= narrow * (1 + 1e-7)).all() and (narrow <= point * (1 + 1e-7)).all()
    assert point == approx(
        np.where(design.rating.undersize > 1 + 1e-7, np.inf, design.rating.product_hours)[0]
    )


@pytest.mark.parametrize("seed", range(20))
def test_sharing_the_horizon_in_whole_lots_matches_trying_every_plan(seed):
    rng = random.Random(seed)
    # For each product: none of it, or from one lot to four, after a changeover.
    lots = [(rng.uniform(0, 3), rng.uniform(1, 3), rng.uniform(1, 9)) for _ in range(3)]
    hours = [[[0, 0], [start + each, start + 4 * each]] for start, each, _ in lots]
    cost = [[[4 * worth] * 2, [3 * worth, 0]] for *_, worth in lots]
    tables = (hours, cost, [[[0, 0], [1, 4]]] * 3, [[0, 3]] * 3)
    plans = shared(Lines(*(np.array([table], float) for table in tables)), 14.0, np.full(1, np.inf), 30)
    best = min(
        sum((4 - n) * worth for n, (*_, worth) in zip(plan, lots, strict=True))
        for plan in itertools.product(range(5), repeat=3)
        if sum(start * bool(n) + each * n for n, (start, each, _) in zip(plan, lots, strict=True)) <= 14
    )
    assert plans.bound[0] == approx(best)
    assert sum((4 - n) * worth for n, (*_, worth) in zip(plans.amount[0], lots, strict=True)) == approx(best)
