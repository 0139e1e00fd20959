"""Campaigns in whole batches: in cases worked by hand, and against the equations on random plants."""

import tracemalloc

import pytest
from pytest import approx

from batchwright import Result, load, rate, simulate
from batchwright.schedule.verdict import verdict
from tests.recompute import assert_sound
from tests.schedule.by_hand import booked, running, step, tank, vessels
from tests.schedule.random_designs import ROOMY_HORIZON, random_design
from tests.small import rated

WHOLE, OVERLAP = {"whole_batches": True}, {"whole_batches": True, "overlap": True}


def slots(schedule):
    return [(slot.product, round(slot.start, 9), round(slot.end, 9)) for slot in schedule.sequence]


def making(batches, *route, **keys):
    return {"demand": 100 * batches, "route": list(route), **keys}


def test_campaigns_are_spread_and_changed_over_by_what_came_before():
    products = {
        "A": making(4, step("pot", 5), campaigns=2, changeover={"default": 1, "after": {"B": 7}}),
        "B": making(1, step("pot", 3), changeover=2),
    }
    found = running({"pot": vessels(100)}, products, campaigns=WHOLE, horizon=33)
    schedule = simulate(found)
    assert slots(schedule) == [("A", 1, 11), ("B", 13, 16), ("A", 23, 33)]
    assert [schedule.products["A"][key] for key in ("start", "end", "batches")] == [1, 33, [2]]
    assert [(b.campaign, b.batch, b.start, b.end) for b in schedule.batches() if b.product == "A"] == [
        (0, 0, 1, 6),
        (0, 1, 6, 11),
        (2, 0, 23, 28),
        (2, 1, 28, 33),
    ]
    assert booked(schedule, "pot", batch=3) == [("process", 28, 33)]
    assert verdict(found).hours == approx(33)


def test_without_whole_batches_the_verdict_counts_steady_hours():
    products = {"A": making(2.5, step("pot", 4), step("dryer", 2), campaigns=2, changeover=3)}
    assert verdict(running({"pot": vessels(100), "dryer": vessels(100)}, products)).hours == approx(10 + 6)


def test_with_overlap_a_campaign_follows_as_closely_as_every_stage_allows():
    """The dryer is free at 14 h and changed over at 15 h. B reaches it 2 h after its start."""
    products = {
        name: making(2, step("pot", 2), step("dryer", 6), changeover=at) for at, name in enumerate("AB")
    }
    schedule = simulate(running({"pot": vessels(100), "dryer": vessels(100)}, products, campaigns=OVERLAP))
    assert slots(schedule) == [("A", 0, 14), ("B", 13, 27)]


def test_groups_keep_their_rotation_and_are_changed_over_from_what_each_held():
    """Single batches take three groups in turn. D comes round to A's group, and so pays for following A."""
    products = {name: making(1, step("pot", 9), changeover=1) for name in "ABC"}
    products["D"] = making(1, step("pot", 9), changeover={"default": 1, "after": {"A": 5, "C": 50}})
    schedule = simulate(running({"pot": vessels(100, 100, 100)}, products, campaigns=OVERLAP))
    assert slots(schedule) == [("A", 1, 10), ("B", 1, 10), ("C", 1, 10), ("D", 15, 24)]
    assert [schedule.bookings(name)[0].group for name in "ABCD"] == [0, 1, 2, 0]


def test_unequal_groups_start_afresh_once_all_are_free():
    products = {name: making(3, step("pot", 8), changeover=1) for name in "AB"}
    schedule = simulate(running({"pot": vessels(200, 100)}, products, campaigns=OVERLAP))
    assert slots(schedule) == [("A", 1, 13), ("B", 14, 26)]


def test_a_tank_is_changed_over_once_its_last_batch_is_drawn():
    """A's second half leaves the tank at 5 h, and B would fill it 1 h after its start."""
    stages = {
        "up": vessels(200),
        "t": tank(300, whole_ratio=True),
        "down": vessels(100),
        "other": vessels(200),
    }
    products = {
        "A": making(2, step("up", 1), step("t"), step("down", 4)),
        "B": making(2, step("up", 1), step("t"), step("other", 4), changeover=2),
    }
    schedule = simulate(running(stages, products, {("A", 1): 2}, campaigns=OVERLAP))
    assert [slot.start for slot in schedule.sequence] == approx([0, 6])


def test_a_least_batch_makes_more_than_the_demand_and_is_no_fraction():
    product = making(0.3, step("pot", 5), batch_size={"min": 80})
    result = rate(
        {"horizon": 100, "stages": {"pot": vessels(100)}, "products": {"A": product}, "campaigns": WHOLE}
    )
    assert [(batch.amount, batch.end) for batch in simulate(result).batches()] == [approx((80, 5))]
    assert not result.warnings


def test_beside_a_tank_the_last_batch_is_part_filled():
    stages = {"up": vessels(100), "t": tank(200, whole_ratio=True), "down": vessels(100)}
    found = running(stages, (250, [step("up", 2), step("t"), step("down", 2)]), campaigns=WHOLE)
    assert [batch.amount for batch in simulate(found).batches()] == approx([100, 100, 50] * 2)


def test_thousands_of_campaigns_of_millions_of_batches_take_little_memory():
    stages = {"up": vessels(1, 1), "t": tank(2), "down": vessels(1)}
    route = [step("up", 2e-7), step("t"), step("down", 1e-7)]
    products = {f"P{at}": {"demand": 1e8, "campaigns": 100, "route": route} for at in range(20)}
    found = rated(load({"horizon": 1000, "stages": stages, "products": products, "campaigns": OVERLAP}))
    tracemalloc.start()
    try:
        schedule = simulate(found)
        curves, peak = schedule.levels("t"), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert len(schedule.sequence) == len(curves) == 2000 and peak < 300e6
    assert schedule.finish == approx(200, rel=1e-5)


@pytest.mark.parametrize("campaigns", [{}, OVERLAP])
def test_more_batches_than_a_machine_integer_holds(campaigns):
    stages = {"a": vessels(1e-6, 1e-6), "t": tank(1), "b": vessels(1e-6)}
    route = [step("a", 2e-15), step("t"), step("b", 1e-15)]
    assert simulate(running(stages, (1e15, route), horizon=1e7, campaigns=campaigns)).finish == approx(1e6)


@pytest.mark.parametrize("seed", range(200))
def test_without_tanks_or_unequal_groups_the_finish_is_the_rated_one(seed):
    found = random_design(seed, ["equipment", "campaigns"], ["tanks", "existing"])
    schedule, expected = simulate(found), float(found.rating.hours[0].max())
    assert not found.feasible or expected == approx(ROOMY_HORIZON - found.spare_time, abs=1e-6)
    assert schedule.finish <= expected * (1 + 1e-9)
    # Where one reused unit may wait for another, the equations err on the safe side.
    if all(len(schedule.reused_units(name)) < 2 for name in schedule.products):
        assert schedule.finish == approx(expected, rel=1e-9)
    if found.feasible:
        assert_sound(found.plant.recipe, Result(found, "feasible").to_dict())
