"""Mixed campaigns: closed forms, a general solver, and checks of the bookings."""

import itertools
import math

import numpy as np
import pytest
from pytest import approx

import batchwright
from batchwright import InputError, PluginError, Turn, design, hookimpl, load, rate
from tests.mixed import shops
from tests.published import RECIPES

PIGMENTS = RECIPES / "pigments.yaml"
BY_RULE = ["cp_sat", "reinsert_batches"]


def shop(routes, **stage):
    """One batch of each product, in vessels of one size. A route is pairs of a stage and a time."""
    products = {
        name: {"demand": 1, "route": [{"stage": at, "size_factor": 1, "time": time} for at, time in route]}
        for name, route in routes.items()
    }
    stages = {at: {"existing": 1, **stage} for route in routes.values() for at, _ in route}
    return {
        "horizon": 1000,
        "campaigns": {"mixed": True, "whole_batches": True},
        "stages": stages,
        "products": products,
    }


@pytest.mark.parametrize("without", [BY_RULE, BY_RULE[:1], BY_RULE[1:]])
def test_two_batches_cannot_trade_vessels(without):
    crossing = {"A": [("x", 5), ("y", 5)], "B": [("y", 5), ("x", 5)]}
    assert rate(shop(crossing), without=without).finish == approx(20)
    assert rate(shop(crossing, existing=[[1], [1]]), without=without).finish == approx(10)


def test_a_batch_goes_into_the_vessel_that_another_leaves_at_that_instant():
    chain = {"A": [("x", 5), ("y", 5)], "B": [("y", 5), ("z", 5)], "C": [("w", 5), ("x", 5)]}
    assert rate(shop(chain), without=BY_RULE).finish == approx(10)


def test_a_group_is_changed_over_at_first_and_whenever_its_product_changes():
    data = shop({"A": [("x", 5)], "B": [("x", 5)]})
    data["products"]["A"] |= {"demand": 3, "changeover": 2}
    data["products"]["B"] |= {"demand": 2, "changeover": {"default": 1, "after": {"A": 9}}}
    result = rate(data)
    assert result.finish == approx(1 + 10 + 2 + 15)
    assert batchwright.explain(result).stage_loads == {
        "x": approx({"load": 0.028, "working": 25, "blocked": 0, "changeovers": 3})
    }


def shortest(routes):
    """By trying every order at every stage. A moment that must follow itself, even at once, is a trade."""
    visits = {}
    for name, route in routes.items():
        for at, (stage, _) in enumerate(route):
            visits.setdefault(stage, []).append((name, at))
    best = math.inf
    for orders in itertools.product(*map(itertools.permutations, visits.values())):
        arcs = [
            ((name, at), (name, at + 1), time)
            for name, route in routes.items()
            for at, (_, time) in enumerate(route)
        ]
        arcs += [
            ((name, at + 1), after, 1e-6)
            for order in orders
            for (name, at), after in itertools.pairwise(order)
        ]
        times = {moment: 0.0 for arc in arcs for moment in arc[:2]}
        for _ in range(len(times) + 1):
            before = dict(times)
            for first, second, time in arcs:
                times[second] = max(times[second], times[first] + time)
        best = min(best, max(times.values())) if times == before else best
    return round(best)


@pytest.mark.parametrize("seed", range(8))
def test_cp_sat_finds_the_shortest_schedule(seed):
    rng = np.random.default_rng(seed)
    routes = {
        name: [(str(stage), int(rng.integers(1, 20))) for stage in rng.permutation(list("xyz"))]
        for name in "ABC"
    }
    assert rate(shop(routes), without=["reinsert_batches"]).finish == approx(shortest(routes))


def test_an_order_that_makes_a_plant_feasible_is_found_and_saved(tmp_path):
    data = shops.job_shop(4, 4, 4)
    best, by_rule = rate(data, without=BY_RULE[1:]).finish, rate(data, without=BY_RULE).finish
    assert best < by_rule
    assert rate(data | {"horizon": best}, without=BY_RULE).status == "infeasible"
    batchwright.save_design(rate(data | {"horizon": best}, without=BY_RULE[1:]), tmp_path / "saved.json")
    saved = batchwright.load_design(tmp_path / "saved.json")
    assert (saved.status, batchwright.simulate(saved).finish) == ("feasible", approx(best))


def test_only_the_replay_of_a_plugins_order_is_believed():
    class Hopeful:
        @hookimpl
        def sequence_batches(self, shop):
            return [Turn(name, (0.0, 0.0, 0.0), (0, 0)) for name in shop.batches]

    class Wrong:
        @hookimpl
        def sequence_batches(self, shop):
            return list(shop.batches)

    data = shop({"A": [("x", 5), ("y", 5)], "B": [("x", 5), ("y", 5)]})
    assert rate(data, plugins=[Hopeful()], without=BY_RULE).finish == approx(15)
    with pytest.raises(PluginError, match="list of Turn"):
        rate(data, plugins=[Wrong()])


@pytest.mark.parametrize("seed", range(40))
def test_bookings_keep_all_limits(seed):
    data = shops.job_shop(seed, 4, 4) if seed % 2 == 0 else shops.with_every_feature(seed)
    shops.check_mixed(data, result := rate(data, without=BY_RULE[seed % 4 == 0 :]))
    tight = load(data, {"campaigns.cycles": 1})
    tight = rate(load(tight, {"horizon": rate(tight, without=BY_RULE).finish}), without=BY_RULE).design
    assert result.status == "feasible"
    assert tight.evaluator.relaxed.rate([], batches=tight.rating.batch_size).feasible[0]


@pytest.mark.parametrize("seed", [0, 8, 12])
def test_mixing_is_never_dearer_than_campaigns_nor_cheaper_than_its_bound(seed):
    data = shops.job_shop(seed, 3, 3, installed=False)
    result = design(data, without=["reinsert_batches"])
    shops.check_mixed(data, result)
    assert (
        result.lower_bound
        <= result.objective
        <= design(data | {"campaigns": {"whole_batches": True}}).objective * 1.000001
    )


def test_in_fractions_each_stage_has_its_own_budget():
    """Each of two reactors has the whole year, less one changeover in its two groups."""
    vessel = {"size": {"min": 10, "max": 9000}, "cost": {"factor": 1000, "exponent": 0.6}}
    products = {
        name: {
            "demand": 590_000,
            "changeover": 200,
            "route": [
                {"stage": name, "size_factor": 1, "time": 20},
                {"stage": "press", "size_factor": 1, "time": 1},
            ],
        }
        for name in "AB"
    }
    parallel = {"in_phase": 1, "out_of_phase": {"min": 2, "max": 2}}
    data = {"horizon": 6000, "parallel": parallel, "campaigns": {"mixed": True}, "products": products}
    result = design(data | {"stages": dict.fromkeys(["A", "B", "press"], vessel)})
    assert (result.status, result.objective) == ("optimal", approx(6 * 1000 * 1000**0.6, rel=1e-5))
    assert result.finish > 0


def test_the_pigments_in_fractions():
    result = design(load(PIGMENTS, ["campaigns.whole_batches=false"]))
    assert (result.status, result.objective) == ("optimal", approx(1_203_203.7, rel=1e-5))


def test_two_stages_that_bind_together_in_scenarios_with_shortfall():
    """In each, the best amounts are where both stages are full: 2a + b = a + 2b = V·H."""

    def product(*times):
        route = [
            {"stage": name, "size_factor": 1, "time": time} for name, time in zip("xy", times, strict=True)
        ]
        return {"demand": 10_000, "shortfall_cost": 1, "route": route}

    vessel = {"size": {"min": 10, "max": 100}, "cost": {"factor": 10}}
    data = {
        "horizon": 150,
        "parallel": {"in_phase": 1, "out_of_phase": 1},
        "campaigns": {"mixed": True},
        "stages": dict.fromkeys("xy", vessel),
        "products": {"A": product(2, 1), "B": product(1, 2)},
        "scenarios": {"low": {"products.A.demand": 8000}, "high": {"products.A.demand": 12_000}},
        "design_for": {"scenarios": ["low", "high"]},
    }
    result = design(data)
    assert (result.status, result.objective) == ("optimal", approx(2000 + 20_000 - 10_000, rel=1e-4))


@pytest.mark.parametrize(
    "change",
    [
        *("campaigns.overlap=true", "campaigns.side_by_side=true", "seasons=4", "modes=per_product"),
        *(
            "stages.tank={kind: storage, existing: 100}",
            "products.cyan.needs={scarlet: 1}",
            "products.cyan.campaigns=2",
        ),
    ],
)
def test_what_cannot_go_with_mixing_is_refused(change):
    with pytest.raises(InputError, match=r'cannot go with "campaigns\.mixed"'):
        load(PIGMENTS, [change])
