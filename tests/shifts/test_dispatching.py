"""Schedules under a calendar and resources: closed forms, a grid of hours, and checks of the bookings."""

import math

import numpy as np
import pytest
from pytest import approx

import batchwright
from batchwright import rate, simulate
from tests.shifts import plants
from tests.shifts.kept import check_bookings

DAYS = {"days": "mon-fri", "hours": "06:00-22:00"}


def line(times, batches=1, groups=1, calendar=DAYS, stages=None, step=None, **top):
    """Installed vessels v0, v1… of 1,000 L. `stages` and `step` have more keys, by their number."""
    names = [f"v{at}" for at in range(len(times))]
    route = [
        {"stage": name, "size_factor": 1, "time": time} | (step or {}).get(at, {})
        for at, (name, time) in enumerate(zip(names, times, strict=True))
    ]
    installed = {
        name: {"existing": [[1000]] * groups} | (stages or {}).get(at, {}) for at, name in enumerate(names)
    }
    products = {"A": {"demand": 1000 * batches, "route": route}}
    return {"horizon": 168 * 60, "calendar": calendar, "stages": installed, "products": products} | top


def booked(data, stage="v0", product="A"):
    bookings = simulate(rate(data)).bookings(product)
    return [(own.activity, round(own.start, 4), round(own.end, 4)) for own in bookings if own.stage == stage]


@pytest.mark.parametrize(
    ("word", "second"),
    [
        ("never", [("process", 30, 40)]),
        ("pauses", [("process", 16, 22), ("wait", 22, 30), ("process", 30, 34)]),
        ("runs", [("process", 16, 26), ("wait", 26, 30)]),
    ],
)
def test_a_step_that_meets_the_end_of_the_shift(word, second):
    assert booked(line([10], 2, stages={0: {"off_shift": word}})) == [("process", 6, 16), *second]
    assert booked(line([10], 2, step={0: {"off_shift": word}})) == [("process", 6, 16), *second]


@pytest.mark.parametrize("batches", [1, 15, 16, 700])
def test_three_batches_a_day_on_five_days(batches):
    week, left = divmod(batches - 1, 15)
    assert rate(line([5], batches)).finish == approx(168 * week + 24 * (left // 3) + 6 + 5 * (left % 3 + 1))


def test_the_last_moment_of_a_spell_is_working_time_and_turnarounds_pause():
    assert booked(line([16], stages={0: {"turnaround": 2}})) == [("process", 6, 22), ("turnaround", 30, 32)]
    assert booked(line([15], stages={0: {"turnaround": 2}}))[1:] == [
        ("turnaround", 21, 22),
        ("wait", 22, 30),
        ("turnaround", 30, 31),
    ]


def test_a_batch_waits_where_it_has_finished_and_starts_later_if_it_may_not():
    assert booked(line([4, 14])) == [("process", 6, 10), ("wait", 10, 30)]
    held = line([2, 14], 2, step={0: {"max_hold": 1}})
    assert booked(held) == [("process", 6, 8), ("process", 30, 32)]


def test_a_spell_across_midnight_belongs_to_the_day_on_which_it_opens():
    nights = line([8], 6, calendar={"days": "mon-fri", "hours": "22:00-06:00"})
    assert [start for _, start, _ in booked(nights)] == [22, 46, 70, 94, 118, 190]


def test_every_cycle_starts_on_a_monday():
    data = line([5], 120, campaigns={"cycles": 30})
    assert [start for _, start, _ in booked(data)][:5] == [6, 11, 16, 30, 342]
    assert rate(data).finish == approx(29 * 336 + 35)


def test_times_in_days_give_the_same_schedule():
    assert rate(line([5 / 24], 16, units={"time": "d"})).finish == approx(179 / 24)


@pytest.mark.parametrize(
    ("sets", "finish", "peak"), [(1, 6 * 500 + 1, 1), (2, 4 * 500 + 1, 2), ("unlimited", 2001, 2)]
)
def test_two_vessels_that_share_a_cleaning_set(sets, finish, peak):
    washed = {"turnaround": 3, "turnaround_uses": {"cip": 1}}
    result = rate(line([1, 1], 500, calendar=None, stages={0: washed, 1: washed}, resources={"cip": sets}))
    assert result.finish == approx(finish)
    limit = None if sets == "unlimited" else sets
    assert result.to_dict()["resources"] == {
        "cip": {"limit": limit, "peak": peak, "mean": approx(3000 / 10080)}
    }


def test_changeovers_queue_for_the_cleaning_set():
    washed = {"turnaround_uses": {"cip": 1}}
    data = line([1, 1], calendar=None, stages={0: washed, 1: washed}, resources={"cip": 1})
    data["products"]["A"]["changeover"] = 5
    assert rate(data).finish == approx(11)


def test_a_step_replaces_its_stages_need_resource_by_resource():
    stage, resources = {0: {"uses": {"crew": 2, "steam": "1 t/h"}}}, {"crew": 2, "steam": "2500 kg/h"}
    data = line([5], 4, 4, None, stage, resources=resources)
    assert rate(data).finish == approx(20)
    data["products"]["A"]["route"][0]["uses"] = {"crew": 0}
    assert (rate(data).finish, rate(data).resources["steam"]["peak"]) == approx((10, 2000))


def test_a_need_that_grows_limits_the_batch():
    data = line([5], 10, calendar=None, stages={0: {"uses": {"cold": {"fixed": 50, "factor": 1}}}})
    result = rate(data | {"resources": {"cold": 450}})
    assert (result.products["A"]["zones"][0]["batch_size"], result.finish) == approx((400, 125))


def test_products_side_by_side_take_turns_with_one_operator():
    data = line([5, 5], calendar=None, stages={at: {"uses": {"crew": 1}} for at in (0, 1)})
    first, second = data["products"]["A"]["route"]
    data["products"] = {"A": {"demand": 3000, "route": [first]}, "B": {"demand": 3000, "route": [second]}}
    data["campaigns"] = {"side_by_side": True}
    assert [rate(data | {"resources": {"crew": crew}}).finish for crew in (1, 2)] == approx([30, 15])


def with_a_tank(hold=None):
    data = line([4, 14], 2)
    data["stages"]["tank"] = {"kind": "storage", "existing": 2000, "max_hold": hold}
    data["products"]["A"]["route"].insert(1, {"stage": "tank", "size_factor": 1})
    return data


def test_a_tank_is_filled_later_where_its_hold_would_be_broken():
    assert booked(with_a_tank()) == [("process", 6, 10), ("process", 10, 14)]
    held = simulate(rate(with_a_tank(36)))
    assert held.tanks["tank"]["longest_hold"] == approx(36)  # The second draw is on Wednesday at 06:00.
    assert held.finish == approx(68)


def test_a_pump_runs_within_a_spell_unless_it_may_pause():
    data = line([13, 1])
    data["stages"]["pump"] = {"kind": "semicontinuous", "existing": 250}
    data["products"]["A"]["route"].insert(1, {"stage": "pump", "duty_factor": 1})
    assert booked(data, "pump") == [("transfer", 30, 34)]
    data["stages"]["pump"]["off_shift"] = "pauses"
    assert booked(data, "pump") == [("transfer", 19, 22), ("wait", 22, 30), ("transfer", 30, 31)]


def test_loads_hold_the_vessels_on_both_sides():
    data = line([2, 5, 1], step={1: {"loads": {"min": 3, "max": 3}}})
    assert [own for own in booked(data, "v1") if own[0] == "process"] == [
        ("process", 8, 13),
        ("process", 13, 18),
        ("process", 30, 35),
    ]
    assert booked(data) == [("process", 6, 8), ("wait", 8, 30)]
    assert booked(data, "v2") == [("wait", 13, 35), ("process", 35, 36)]


@pytest.mark.parametrize("seed", range(25))
def test_the_finish_is_that_of_a_grid_of_hours(seed):
    """The rating skips repeats, and the schedule does not."""
    data, rng = plants.small_catalogues(seed) | {"horizon": 168 * 100}, np.random.default_rng(seed)
    groups = {name: int(rng.integers(1, 4)) for name in data["stages"]}
    counts = [int(rng.integers(1, 70)) for _ in data["products"]]
    for name, stage in data["stages"].items():
        del stage["size"], stage["cost"]
        stage["existing"] = [[1000]] * groups[name]
    for product, count in zip(data["products"].values(), counts, strict=True):
        product["demand"] = 1000 * count / max(step["size_factor"] for step in product["route"])
    result, expected = rate(data), plants.finish(data, groups, counts)
    assert expected < math.inf
    assert (result.finish, data["horizon"] - result.spare_time) == approx((expected, expected))


@pytest.mark.parametrize("seed", range(60))
def test_bookings_with_every_feature_keep_all_limits(seed):
    data = plants.with_every_feature(seed, installed=True)
    check_bookings(data, rate(data))


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 9])
def test_so_do_those_of_designs(seed):
    data = plants.with_every_feature(seed)
    check_bookings(data, batchwright.design(data))


@pytest.mark.parametrize("seed", range(60, 120))
def test_no_schedule_beats_the_budgets_that_give_the_bound(seed):
    data = plants.with_every_feature(seed, installed=True)
    data["campaigns"]["cycles"] = 1
    tight = rate(data | {"horizon": rate(data).finish}).design
    assert tight.evaluator.relaxed.rate([], batches=tight.rating.batch_size).feasible[0]
