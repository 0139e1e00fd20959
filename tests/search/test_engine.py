"""The rule engine, and plants at the edges."""

import signal

import pytest
from pytest import approx

import batchwright
from batchwright import Clock, hookimpl
from batchwright.search.bounding import Bounds
from tests.plants import random_recipe
from tests.published import RECIPES, case
from tests.recompute import assert_sound
from tests.small import recipe, task, vessel


def without_time(result):
    return {**result.to_dict(), "seconds": None}


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize(
    ("changes", "size"),
    [
        ({}, 1000),
        ({"demand": 1e-3}, 100),
        ({"route": [task("reactor", 2, 0)]}, 100),
        ({"product": {"changeover": 500}}, 2000),
        ({"product": {"batch_size": {"min": 800}}}, 1600),
        ({"stages": {"reactor": vessel(low=0)}}, 1000),
        ({"stages": {"reactor": vessel(low=1, high=1e9)}}, 1000),
    ],
)
def test_one_stage_and_one_product_follow_the_closed_form(changes, size, exact):
    result = batchwright.design(recipe(**changes), exact=exact)
    assert [unit["size"] for unit in result.stages["reactor"]["units"]] == approx([size], rel=1e-4)
    assert_sound(result.recipe, result.to_dict())


@pytest.mark.parametrize("changes", [{"demand": 0}, {"product": {"shortfall_cost": 0.001}}])
def test_nothing_is_bought_when_nothing_is_worth_making(changes):
    result = batchwright.design(recipe(**changes))
    assert (result.stages, result.products["A"]["produced"], result.spare_time) == ({}, 0, 1000)
    assert result.status == "optimal"


def test_a_catalogue_is_optimised_rather_than_rounded_up():
    # 1,000 L are needed: two of 500 at 300 each beat the next size up.
    table = {"cost": {"table": {400: 290, 500: 300, 1600: 900}}}
    for exact in (True, False):
        result = batchwright.design(recipe({"reactor": table}), exact=exact)
        assert [unit["size"] for unit in result.stages["reactor"]["units"]] == [500, 500]


def test_expansion_is_chosen_when_it_beats_a_new_unit():
    expansion = {"size": {"min": 50, "max": 500}, "cost": {"fixed": 100, "factor": 2}}
    result = batchwright.design(recipe({"reactor": vessel(existing=[[700]], expansion=expansion)}))
    assert result.stages["reactor"]["units"] == [
        {"size": 700, "added": approx(300), "existing": True, "cost": approx(700)}
    ]


def test_pumps_are_doubled_too():
    pump = vessel(100, 300, kind="semicontinuous")
    route = [{"stage": "pump", "duty_factor": 5}, task("reactor", 2, 1)]
    result = batchwright.design(recipe({"pump": pump, "reactor": vessel()}, route), exact=False)
    assert len(result.stages["pump"]["units"]) >= 2  # 500 L/h are needed even with no idle time.


def test_an_infeasible_recipe_says_what_is_missing_and_what_binds():
    result = batchwright.design(
        recipe({"reactor": vessel(high=200)}, parallel={"in_phase": 2, "out_of_phase": 2})
    )
    assert (result.status, result.lower_bound) == ("infeasible", None)
    assert result.hours_missing == approx(100_000 * 2.5 / 200 - 1000)
    assert {limit.partition(":")[0] for limit in result.binding_limits} == {
        f"stages.reactor.{key}" for key in ("size.max", "parallel.in_phase", "parallel.out_of_phase")
    }


def test_a_least_batch_that_cannot_fit_is_infeasible():
    result = batchwright.design(recipe(product={"batch_size": {"min": 1e5}}))
    assert result.status == "infeasible"
    assert "products.A.batch_size.min" in result.binding_limits[0]


@pytest.mark.parametrize("exact", [True, False])
def test_max_new_units_vetoes_larger_plants(exact):
    def design(limit):
        return batchwright.design(
            recipe({"reactor": vessel(high=400)}, rules={"max_new_units": limit}), exact=exact
        )

    assert design(3).design.plant.new_units == 3
    refused = design(2)
    assert refused.status == "infeasible"
    assert any(limit.startswith("max_new_units") for limit in refused.binding_limits)
    assert any(move["outcome"] == "vetoed" for move in refused.moves)


def test_no_new_units_leaves_the_installed_plant():
    result = batchwright.design(case("vaselenak", "rules.max_new_units=0"))
    assert (result.equipment_cost, result.objective) == approx((0, 104_884), abs=1)


@pytest.mark.parametrize(
    ("rule", "rank", "first"),
    [("cost_per_hour", 500 / 1000, "cheap"), ("hours_gained", -2000, "dear")],
)
def test_the_rank_rule_decides_which_move_is_tried_first(rule, rank, first):
    # Each product has a stage to itself, and a second unit there halves its 2,000 or 4,000 h.
    def stage(price):
        return {"size": 100, "cost": {"fixed": price}, "parallel": {"in_phase": 1}}

    products = {
        "A": {"demand": 100_000, "route": [task("cheap", 1, 2)]},
        "B": {"demand": 100_000, "route": [task("dear", 1, 4)]},
    }
    both = recipe({"cheap": stage(500), "dear": stage(9000)}, products=products, rules={"rank": rule})
    move = batchwright.design(both, moves=["add_out_of_phase_group"], exact=False).moves[0]
    assert (move["stage"], move["rank"]) == (first, approx(rank))


def test_no_structure_is_sized_twice_from_the_start():
    class Counting:
        def __init__(self):
            self.plants = []

        @hookimpl
        def size_plant(self, evaluator, start, tolerance, clock):
            from batchwright_plugins.sizers.step_adaptive import size_plant

            self.plants += [evaluator.plant] * (tolerance > 1e-3)
            return size_plant(evaluator, start, tolerance, clock)

    sizer = Counting()
    batchwright.design(random_recipe(1, 2, 3, ["tanks"], parallel=2), plugins=[sizer], sizer="Counting")
    assert len(sizer.plants) == len(set(sizer.plants)) > 4


def test_the_same_input_gives_the_same_result():
    data = random_recipe(3, 3, 3, ["pumps", "tanks", "shortfall"])
    assert without_time(batchwright.design(data)) == without_time(batchwright.design(data))


def test_moves_can_be_restricted_and_then_nothing_is_called_optimal():
    small = recipe({"reactor": vessel(high=600)})
    assert batchwright.design(small, moves=[]).status == "infeasible"
    result = batchwright.design(small, moves=["add_out_of_phase_group"])
    assert result.stages["reactor"]["groups"] == {"A": [[0], [1]]}
    assert (result.status, result.lower_bound) == ("feasible", None)


def test_a_search_with_no_time_still_gives_a_feasible_design():
    result = batchwright.design(case("penicillin"), time_limit=0)
    assert (result.status, result.cut_short) == ("feasible", True)
    assert_sound(result.recipe, result.to_dict())


def test_ctrl_c_returns_the_best_design_so_far():
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    pressed = []

    def press_once(progress):
        if not pressed:
            pressed.append(progress)
            signal.raise_signal(signal.SIGINT)

    try:
        result = batchwright.design(case("vaselenak"), progress=press_once)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, handler)
    assert result.cut_short and "Ctrl-C" in result.warnings[0]
    assert_sound(result.recipe, result.to_dict())


def test_a_search_stopped_after_its_proof_claims_nothing_about_an_outside_move(monkeypatch):
    example = RECIPES.parent / "docs" / "examples" / "split_task"
    tighten = Bounds.tighten

    def tighten_then_stop(bounds, best):
        yield from tighten(bounds, best)
        monkeypatch.setattr(Clock, "remaining", 0.0)

    # A large plant has no opening descent, in which the move would have been asked.
    monkeypatch.setattr(Clock, "budget", batchwright.Budget(opening=0))
    monkeypatch.setattr(Bounds, "tighten", tighten_then_stop)
    result = batchwright.design(example / "slow_reaction.yaml", plugins=[example / "split_task.py"])
    assert result.objective > 2.5 * 1000 * 800**0.6 * 1.1  # Splitting, worked out by hand, is far cheaper.
    assert (result.status, result.lower_bound, result.cut_short) == ("feasible", None, True)


@pytest.mark.parametrize("exact", [True, False])
def test_a_large_plant_that_keeps_its_start_is_sized_to_the_end(exact):
    """120 products share the base plant's demand, so they need its one vessel of 1,000 L."""
    made = {"demand": 100_000 / 120, "route": [task("reactor", 2, 5)]}
    result = batchwright.design(recipe(products={f"P{n}": made for n in range(120)}), exact=exact)
    assert result.objective == approx(100 * 1000**0.6, rel=2e-5)


def test_a_zero_wait_that_cannot_be_kept_is_named_as_zero():
    """The bin holds its first load for the two rounds of 3 h that the others take."""
    route = [task("pot", 1, 1), task("spinner", 1, 3) | {"loads": {"min": 3, "max": 3}}]
    route.append(task("bin", 1, 1) | {"max_hold": 0})
    result = batchwright.design(recipe({step["stage"]: vessel() for step in route}, route))
    assert "bin.max_hold: at most 0 h, but the nearest design found has 6 " in result.binding_limits[0]
