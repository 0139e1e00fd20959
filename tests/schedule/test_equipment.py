"""Loads, side routes, turnarounds and holds: in cases worked by hand, and on random plants."""

import random
from collections import defaultdict
from itertools import pairwise

import pytest
from pytest import approx

from batchwright import design, load, rate, simulate
from batchwright.schedule.verdict import verdict
from tests.plants import random_recipe
from tests.recompute import assert_sound
from tests.schedule.by_hand import booked, pump, running, step, tank, through, vessels
from tests.schedule.random_designs import random_design


def test_max_time_sets_the_size_of_a_pump():
    """100 batches of 600 kg fit with hours to spare. To pass in 2 h they need 300 kg/h, and no more."""
    mover = {"kind": "semicontinuous", "size": {"min": 10, "max": 5000}, "cost": {"factor": 1}}
    route = [step("pot", 4), through("mover", max_time=2)]
    product = {"demand": 60_000, "batch_size": {"min": 600}, "route": route}
    stages = {"pot": vessels(600), "mover": mover}
    result = design({"horizon": 1000, "stages": stages, "products": {"A": product}})
    assert result.objective == approx(300, rel=1e-4)
    ((_, start, end),) = booked(simulate(result), "mover")
    assert (start, end) == approx((4, 6), rel=1e-4)


def test_loads_between_two_pumps():
    """A round is 1 h of filling, 2 h of spinning, 0.5 h of emptying and 0.5 h of turnaround."""
    stages = {
        "pot": vessels(300),
        "in": pump(100),
        "spinner": vessels(100, turnaround=0.5),
        "out": pump(200),
        "dryer": vessels(300),
    }
    route = [step("pot", 5), through("in"), step("spinner", 2, loads=3), through("out"), step("dryer", 4)]
    found = running(stages, (3000, route))
    schedule = simulate(found)
    a_round = [("transfer", 5, 6), ("process", 6, 8), ("transfer", 8, 8.5), ("turnaround", 8.5, 9)]
    assert booked(schedule, "spinner") == [
        (doing, a + t, b + t) for t in (0, 4, 8) for doing, a, b in a_round
    ]
    assert booked(schedule, "in") == [("transfer", 5, 6), ("transfer", 9, 10), ("transfer", 13, 14)]
    assert booked(schedule, "pot")[-2:] == [("wait", 10, 13), ("transfer", 13, 14)]
    assert booked(schedule, "dryer")[0] == ("transfer", 8, 8.5)
    assert booked(schedule, "dryer")[-1] == ("process", 16.5, 20.5)
    assert schedule.products["A"]["cycle_times"] == approx([14]) == [found.campaigns["A"].zones[0].cycle_time]
    assert schedule.finish == approx(9 * 14 + 20.5)


def test_a_pump_serves_other_batches_between_loads():
    """A batch's two loads span 7 h of the pump, but it runs for only 2 h, so the column sets the cycle."""
    stages = {"in": pump(100), "column": vessels(*[100] * 4)}
    run = simulate(running(stages, (2000, [through("in"), step("column", 5, loads=2)]))).products["A"]
    assert run["cycle_times"] == approx([12 / 4])


def test_the_hold_beside_loads_is_the_rounds_of_the_others():
    stages = {"pot": vessels(300), "spinner": vessels(100, turnaround=1), "bin": vessels(300)}
    route = [step("pot", 1, max_hold=5), step("spinner", 2, loads=3, max_hold=0), step("bin", 1, max_hold=6)]
    found = running(stages, (900, route))
    assert verdict(found).broken == [("max_hold", "A", 0, "pot", approx(6), 5)]
    assert simulate(found).problems == ["A waits too long in pot: up to 6 h, where max_hold is 5 h."]


def test_feeds_end_together_and_each_feeder_is_held_for_its_own_transfer():
    stages = {name: vessels(100) for name in ("first", "second", "side")} | {
        "slow": pump(25),
        "fast": pump(100),
    }
    fed = step("second", 2, fed_by={"reagent": [step("side", 6), through("slow")]})
    schedule = simulate(running(stages, (300, [step("first", 3), through("fast"), fed])))
    assert booked(schedule, "side") == [("process", 0, 6), ("transfer", 6, 10)]
    assert booked(schedule, "first") == [("process", 6, 9), ("transfer", 9, 10)]
    assert booked(schedule, "second") == [("transfer", 6, 10), ("process", 10, 12)]
    assert schedule.finish == approx(2 * 10 + 12)


def test_a_side_route_that_shares_a_unit_takes_its_turn_there():
    """The side route is due first. Its fragment waits outside for a cleaning and the other task."""
    stages = {"pot": vessels(100, cleaning=1), "coupler": vessels(100)}
    route = [step("pot", 3), step("coupler", 2, fed_by={"other": [step("pot", 5, max_hold=3)]})]
    found = running(stages, (200, route))
    assert booked(simulate(found), "pot") == [
        ("process", 0, 5),
        ("clean", 5, 6),
        ("process", 6, 9),
        ("clean", 9, 10),
    ]
    assert [(check.position, check.worst) for check in verdict(found).broken] == [(2, approx(4))]
    assert simulate(found).finish == approx(10 + 11)


def test_zero_wait_with_unequal_groups_delays_the_release():
    """Batches of 300 and 100 kg are released 9 h and 3 h apart, but the dryer needs 6 h for each."""
    stages = {"pot": vessels(300, 100), "dryer": vessels(300)}
    waiting, prompt = (
        simulate(running(stages, (1600, [step("pot", 4, **limit), step("dryer", 6)])))
        for limit in ({}, {"max_hold": 0})
    )
    assert booked(waiting, "pot", 2) == [("process", 12, 16), ("wait", 16, 19)]
    assert booked(prompt, "pot", 2) == [("process", 15, 19)]
    assert not [b for b in prompt.bookings("A") if b.activity == "wait"] and not prompt.problems
    assert prompt.finish == waiting.finish == approx(3 * 12 + 9 + 3 + 7)


def growing(fixed, factor):
    return {"fixed": fixed, "factor": factor, "exponent": 1}


def test_unequal_groups_keep_the_cycle_of_the_largest_batch_and_the_reserve_is_told():
    """The dryer takes 7 h for 300 kg and 3 h for 100 kg, so it could pass a batch every 5 h."""
    stages = {"pot": vessels(300, 100), "dryer": vessels(300)}
    product = {"demand": 4000, "route": [step("pot", 2), step("dryer", growing(1, 0.02))]}
    recipe = {"horizon": 1000, "stages": stages, "products": {"A": product}}
    result = rate(recipe)
    assert simulate(result).products["A"]["cycle_times"] == approx([7])
    assert any("cautious for A" in line and "40.0% faster" in line for line in result.warnings)
    whole = rate(recipe | {"campaigns": {"whole_batches": True}})
    assert simulate(whole).products["A"]["cycle_times"] == approx([5])


def test_the_cycle_lets_any_group_take_the_largest_batch():
    """Two units share 400 kg in 5 h. The lone one would need 9 h for it, and there are two groups."""
    found = running({"pot": {"existing": [[200, 200], [100]]}}, (5000, [step("pot", growing(1, 0.02))]))
    assert simulate(found).products["A"]["cycle_times"] == approx([4.5])
    assert found.campaigns["A"].zones[0].cycle_time == approx(4.5)


@pytest.mark.parametrize(("limit", "cycle"), [({}, 6), ({"max_hold": 6}, 6), ({"max_hold": 0}, 9)])
def test_a_small_batch_that_would_catch_up_takes_the_full_time_if_it_may_wait(limit, cycle):
    """Nothing waits beside a shared side unit. The pot takes 9 h or 3 h, between two steps of 6 h.

    So on its own times the small batch must start 12 h after the large one, and a pair takes 18 h.
    """
    stages = {"first": vessels(300), "pot": vessels(300, 100), "last": vessels(300), "aside": vessels(300)}
    last = step("last", 6, fed_by={"wash": [step("aside", 0.5), step("aside", 0.5)]})
    route = [step("first", 6), step("pot", growing(0, 0.03), **limit), last]
    schedule = simulate(running(stages, (4000, route)))
    assert schedule.products["A"]["cycle_times"] == approx([cycle])
    assert bool(schedule.problems) == (cycle > 6)


@pytest.mark.parametrize(
    ("max_hold", "starts", "longest"), [(20, [30, 40, 50, 60], 20), (5, [30, 32, 34, 60], 4)]
)
def test_small_batches_run_back_to_back_only_where_the_hold_needs_it(max_hold, starts, longest):
    stages = {"large": vessels(300), "t": tank(300, rule="largest", max_hold=max_hold), "small": vessels(100)}
    schedule = simulate(
        running(stages, (900, [step("large", 30), step("t"), step("small", 2)]), {("A", 1): 3})
    )
    assert [batch.start for batch in schedule.batches() if batch.zone == 1][:4] == approx(starts)
    assert schedule.tanks["t"]["longest_hold"] == approx(longest) and not schedule.problems


@pytest.mark.parametrize(("max_hold", "ratio"), [(1, 1), (2, 2), (5, 3), (6, 4)])
def test_a_tanks_hold_limit_sets_the_ratio(max_hold, ratio):
    """A harvest of 1,200 kg is drawn in r parts that take 2 h each, so the last waits 2·(r − 1) h."""
    stages = {
        "fermenter": vessels(1200),
        "t": tank(1200, rule="largest", whole_ratio=True, max_hold=max_hold),
        "filter": {
            "size": {"min": 10, "max": 2000},
            "cost": {"factor": 1},
            "parallel": {"in_phase": 1, "out_of_phase": 1},
        },
    }
    product = {"demand": 24_000, "route": [step("fermenter", 50), step("t"), step("filter", 2)]}
    result = design({"horizon": 1000, "stages": stages, "products": {"A": product}})
    assert result.objective == approx(1200 / ratio, rel=1e-4)
    assert simulate(result).tanks["t"]["longest_hold"] == approx(2 * (ratio - 1), abs=1e-3)


def test_a_tank_sees_each_load():
    """Each group delivers a third of a batch every 4 h, so two more are begun when one is complete."""
    stages = {"spinner": vessels(100, 100, 100), "t": tank(300, rule="largest"), "dryer": vessels(300)}
    found = running(stages, (3000, [step("spinner", 4, loads=3), step("t"), step("dryer", 4)]))
    assert verdict(found).overflows == {"t": approx((300 + 200 + 100) / 300)}


def test_an_overflow_of_a_largest_tank_offers_a_whole_ratio():
    stages = {"up": vessels(300), "t": tank(300, rule="largest"), "down": vessels(200)}
    product = {"demand": 6000, "route": [step("up", 30), step("t"), step("down", 20)]}
    (warning,) = rate({"horizon": 1000, "stages": stages, "products": {"A": product}}).warnings
    assert "overflows" in warning and "whole_ratio" in warning


@pytest.mark.parametrize(
    ("keys", "warned"), [({}, True), ({"min_fill": 0.05}, False), ({"unit": "m2"}, False)]
)
def test_a_shallow_load_in_a_vessel_is_warned_of(keys, warned):
    stages = {"small": vessels(100), "large": vessels(1000, **keys), "fair": vessels(600)}
    product = {"demand": 1000, "route": [step(name, 2) for name in stages]}
    warnings = rate({"horizon": 1000, "stages": stages, "products": {"A": product}}).warnings
    assert len(warnings) == warned
    assert all(
        "A fills large to 10%" in line and "min_fill" in line and "fair" not in line for line in warnings
    )


@pytest.mark.parametrize("seed", range(60))
def test_no_vessel_is_booked_twice_and_no_tank_runs_dry(seed):
    found = random_design(seed, ["equipment", *["campaigns"] * (seed % 2)])
    schedule, by_unit = simulate(found), defaultdict(list)
    for product in schedule.products:
        for booking in schedule.bookings(product, most=20):
            if found.plant.stages[booking.stage].kind == "batch":
                for unit in found.groups(booking.stage, product)[booking.group]:
                    by_unit[booking.stage, unit].append((booking.start, booking.end))
    for spans in by_unit.values():
        assert all(end <= start * (1 + 1e-9) for (_, end), (start, _) in pairwise(sorted(spans)))
    for name, use in schedule.tanks.items():
        assert all(levels.min() > -1e-3 * use["size"] for _, levels in schedule.levels(name))


@pytest.mark.parametrize("seed", range(24))
def test_designs_pass_the_recomputation_and_run_as_rated(seed):
    rng = random.Random(seed)
    features = [f for f in ("pumps", "tanks", "catalogue", "existing") if rng.random() < 0.45]
    recipe = load(random_recipe(seed, rng.randint(1, 2), 2, [*features, "equipment"], parallel=2))
    result = design(recipe, exact=not {"tanks", "existing"} & set(features))
    if result.status == "infeasible":
        assert result.binding_limits
        return
    assert_sound(recipe, result.to_dict())
    schedule = simulate(result)
    assert not verdict(result.design).broken
    for run in schedule.products.values():
        assert run["rate"] == approx(run["rated_rate"], rel=5e-3)


@pytest.mark.parametrize("seed", range(80))
def test_any_units_beside_installed_ones_run_as_rated(seed):
    found = random_design(seed, ["equipment", "existing"], ["reuse", "extras"])
    for run in simulate(found).products.values() if found.feasible else ():
        assert run["rate"] == approx(run["rated_rate"], rel=5e-3)
