"""Nothing hidden may change an optimum or a bound."""

import copy
import random
import threading
from types import SimpleNamespace

import pytest
from pytest import approx

import batchwright
from batchwright import InputError, Move, hookimpl
from batchwright_plugins.exact.effort import Effort
from batchwright_plugins.exact.logmodel.programme import Affine, Programme
from batchwright_plugins.exact.refinement.conic import SolverError
from batchwright_plugins.exact.tree.outer_approximation import OuterApproximation
from tests.plants import FEATURES, random_recipe
from tests.published import case
from tests.recompute import assert_sound
from tests.small import recipe, task, vessel

SINGLE = {"parallel": {"in_phase": 1, "out_of_phase": 1}}


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize("demand", [1e-4, 100, 1e11])
@pytest.mark.parametrize("shortfall_cost", [None, 1e9])
def test_a_range_with_no_minimum_and_a_huge_maximum_hides_no_floor(demand, shortfall_cost, exact):
    stages = {"reactor": {"size": {"max": 1e15}, "cost": {"factor": 100, "exponent": 0.6}}}
    result = batchwright.design(
        recipe(stages, demand=demand, product={"shortfall_cost": shortfall_cost}), exact=exact
    )
    assert result.objective == approx(100 * (demand / 100) ** 0.6, rel=1e-4)
    assert result.status == ("optimal" if exact else "feasible")


def test_a_huge_vessel_hides_no_floor_under_the_batch():
    tank = {"kind": "storage", "size": {"max": 1e15}, "cost": {"factor": 1}}
    route = [task("reactor", 1, 5), {"stage": "tank", "size_factor": 1}, task("lake", 1, 1)]
    plant = recipe({"reactor": vessel(1), "tank": tank, "lake": {"existing": [[1e15]]}}, route, **SINGLE)
    result = batchwright.design(plant)
    assert (result.status, result.objective) == ("optimal", approx(100 * 500**0.6 + 600, rel=1e-5))


def test_an_unlimited_market_is_still_served():
    result = batchwright.rate(
        recipe({"reactor": {"existing": [[1000]]}}, demand=1e12, product={"shortfall_cost": 1})
    )
    assert result.products["A"]["produced"] == approx(100_000)


def loosened(data, rng):
    data = copy.deepcopy(data)
    for stage in data["stages"].values():
        if isinstance(stage.get("size"), dict):
            stage["size"]["max"] = max(stage["size"]["max"], 10.0 ** rng.choice([0, 5, 7, 9, 12]))
            stage["size"]["min"] = rng.choice([None, None, 1e-6, stage["size"]["min"]])
        if "max_batch_ratio" in stage:
            stage["max_batch_ratio"] *= rng.choice([1, 1e12])
    for product in data["products"].values():
        if "batch_size" in product and rng.random() < 0.5:
            product["batch_size"] = {"max": 1e12}
    data["parallel"] = {way: rng.choice([most, most, most + 1, 10]) for way, most in data["parallel"].items()}
    return data


@pytest.mark.parametrize("seed", range(30))
def test_loosening_limits_never_gives_a_dearer_design_or_a_bound_above_a_known_one(seed):
    rng = random.Random(f"loosen {seed}")
    features = [feature for feature in (*FEATURES, "reuse") if rng.random() < 0.3]
    data = random_recipe(seed, rng.randint(1, 3), rng.randint(1, 3), [*features, "extras"], parallel=2)
    tight, loose = batchwright.design(data), batchwright.design(loosened(data, rng))
    assert not [warning for warning in loose.warnings if "Plugin" in warning]
    if tight.status != "infeasible":
        assert_sound(loose.recipe, loose.to_dict())
        assert loose.objective <= tight.objective * (1 + 1e-4)
        assert loose.lower_bound <= min(tight.objective, loose.objective)


def test_a_row_that_highs_refuses_is_an_error():
    programme = Programme()
    programme.at_most(programme.variable(0, 1) * 1e18, Affine(1.0))
    with pytest.raises(SolverError, match="refused"):
        OuterApproximation(programme, Effort(batchwright.Clock()))


def skipping(**declared):
    """A move that lets one product go past a tank, and so applies only once a tank is built."""

    def propose_moves(design):
        for tank in sorted(design.plant.tanks):
            for product in design.plant.users(tank) if len(design.plant.users(tank)) > 1 else ():
                yield Move("skip", tank, design.plant.bypass(tank, [product]), product)

    return SimpleNamespace(propose_moves=hookimpl(propose_moves), __name__="skip", **declared)


def bulky_second_product():
    def route(reacting, bulk, drying):
        return [
            task("reactor", 1, reacting),
            {"stage": "tank", "size_factor": bulk},
            task("dryer", 1, drying),
        ]

    tank = {
        "kind": "storage",
        "optional": True,
        "size": {"max": 1e6},
        "cost": {"factor": 20, "exponent": 0.6},
    }
    products = {
        "A": {"demand": 500_000, "route": route(16, 1, 2)},
        "B": {"demand": 50_000, "route": route(4, 100, 4)},
    }
    stages = {"reactor": vessel(10), "tank": tank, "dryer": vessel(10)}
    return {"horizon": 6000, "stages": stages, "products": products, **SINGLE}


def test_an_outside_move_is_asked_about_dearer_designs_and_nothing_is_claimed():
    plain = batchwright.design(bulky_second_product())
    result = batchwright.design(bulky_second_product(), plugins=[skipping()])
    assert (plain.status, list(plain.stages)) == ("optimal", ["reactor", "dryer"])
    assert result.objective <= 100 * (1600**0.6 + 200**0.6) + 20 * 1800**0.6 + 0.1 < plain.objective
    assert (result.status, result.lower_bound) == ("feasible", None)
    assert "own stages and routes" in result.warnings[0] and '"skip"' in result.warnings[0]


@pytest.mark.parametrize(
    ("keeps", "status"), [(True, "optimal"), (False, "feasible"), (lambda r: True, "optimal")]
)
def test_only_a_move_that_declares_that_it_keeps_the_process_keeps_the_proof(keeps, status):
    assert batchwright.design(recipe(), plugins=[skipping(KEEPS_PROCESS=keeps)]).status == status


def in_turn(*counts):
    stages = {f"v{n}": {**vessel(), "existing": [[2000 + 10 * i] for i in range(n)]} for n in counts}
    return recipe(stages, [task(name, 1, 5) for name in stages], demand=1e6, parallel={"out_of_phase": 30})


def test_a_very_long_rotation_is_refused_with_its_limit():
    with pytest.raises(InputError, match="7,436,429 batches"):
        batchwright.design(in_turn(7, 11, 13, 17, 19, 23))


def test_moves_to_a_very_long_rotation_are_passed_over(monkeypatch):
    monkeypatch.setattr("batchwright.model.layout.MOST_STEPS_IN_ROTATION", 8)
    result = batchwright.design(batchwright.load(in_turn(2, 4), ["products.A.demand=1.2e6"]))
    assert result.status == "feasible" and result.design.evaluator.layout.rotation <= 4


def test_scip_on_two_threads_leaves_the_output_alone(capfd):
    plant = case("modi_karimi", "stages.tank.optional=false", "stages.tank.rule=transfer_credit")
    threads = [
        threading.Thread(target=batchwright.design, args=[plant], kwargs={"prove": True}) for _ in "ab"
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    print("still here")
    assert capfd.readouterr() == ("still here\n", "")
