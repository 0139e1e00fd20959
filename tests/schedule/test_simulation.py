"""The simulation against closed forms, and against the evaluator, with which it shares no equation."""

import math
from collections import defaultdict
from itertools import pairwise
from pathlib import Path

import pytest
from attrs import evolve

from batchwright import Design, Evaluator, Plant, Sizing, design, load, rate, simulate
from batchwright.designing.result import Result
from batchwright.designing.warnings import with_ending
from tests.schedule.random_designs import random_design

RECIPES = Path(__file__).parents[2] / "recipes"


def vessel(name, time, size_factor=1):
    return {"stage": name, "size_factor": size_factor, "time": time}


def installed(stages, route, demand, horizon=1000, **more):
    products = {"A": {"demand": demand, "route": route}}
    return rate({"horizon": horizon, "stages": stages, "products": products} | more)


def with_tank(upstream, downstream, size, rule):
    """Two vessels that both make 10 kg/h when full, with a tank between them."""
    stages = {
        "up": {"existing": [[upstream]]},
        "tank": {"kind": "storage", "rule": rule, "existing": [[size]]},
        "down": {"existing": [[downstream]]},
    }
    route = [
        vessel("up", upstream / 10),
        {"stage": "tank", "size_factor": 1},
        vessel("down", downstream / 10),
    ]
    return installed(stages, route, 6000)


def test_finish_is_one_passage_and_a_cycle_for_each_further_batch():
    stages = {"a": {"existing": [[100], [100]]}, "b": {"existing": [[100]]}}
    schedule = simulate(installed(stages, [vessel("a", 10), vessel("b", 4)], 950))
    run = schedule.products["A"]
    assert (run["batches"], run["cycle_times"]) == ([10], [5])
    assert (run["start_up"], run["drain"], schedule.finish) == pytest.approx((14, 14, 14 + 9 * 5))
    assert schedule.fits and not schedule.problems


def test_a_transfer_holds_both_vessels_and_the_pump():
    stages = {"a": {"existing": [[100]]}, "p": {"kind": "semicontinuous", "existing": [[50]]}}
    route = [vessel("a", 3), {"stage": "p", "duty_factor": 1}, vessel("b", 6)]
    schedule = simulate(installed(stages | {"b": {"existing": [[100]]}}, route, 300))
    first = {(b.stage, b.activity): (b.start, b.end) for b in schedule.bookings("A") if b.batch == 0}
    assert first["a", "transfer"] == first["p", "transfer"] == first["b", "transfer"] == (3, 5)
    assert schedule.finish == pytest.approx(11 + 2 * 8)


def test_each_campaign_follows_its_changeover():
    products = {name: {"demand": 200, "changeover": 7, "route": [vessel("a", 5)]} for name in "AB"}
    schedule = simulate(rate({"horizon": 100, "stages": {"a": {"existing": [[100]]}}, "products": products}))
    assert [(run["start"], run["end"]) for run in schedule.products.values()] == [(7, 17), (24, 34)]


def test_unequal_groups_take_batches_of_their_own_sizes_in_turn():
    run = simulate(installed({"a": {"existing": [[100], [300]]}}, [vessel("a", 8)], 1100)).products["A"]
    assert run["batches"] == [5]  # 300 + 100 + 300 + 100 + 300
    assert run["rate"] == pytest.approx(400 / 8)


@pytest.mark.parametrize(("overrides", "cycle"), [([], 14), (["reuse.second_pass.occupancy=null"], 13)])
def test_penicillins_reused_crystalliser_is_held_until_it_is_clean(overrides, cycle):
    """14 h is stated in the recipe. 13 h is two tasks of 2 and 3 h, each followed by 4 h of cleaning."""
    recipe = load(RECIPES / "penicillin.yaml", overrides)
    plant = Plant.from_recipe(recipe).with_choices(tanks=["broth_tank", "cart"], reused=["second_pass"])
    evaluator = Evaluator(plant)
    schedule = simulate(Design.rated(evaluator, Sizing(evaluator.upper)))
    held = [b for b in schedule.bookings("therapeutic") if (b.stage, b.batch) == ("crystalliser", 0)]
    assert [b.activity for b in held] == ["process", "clean"] * 2
    assert held[-1].end - held[0].start == pytest.approx(cycle)


def test_an_occupancy_stated_shorter_than_its_tasks_is_a_clash():
    stages = {"a": {"existing": [[100]]}, "b": {"size": 100, "cost": {"fixed": 1}}}
    reuse = {"again": {"merge": {"b": "a"}, "occupancy": {"A": {"a": 6}}}}
    result = installed(stages, [vessel("a", 4), vessel("b", 4)], 1000, reuse=reuse)
    assert any("optimistic for A" in line and "25.0% slower" in line for line in result.warnings)
    assert "clash at a" in simulate(result).problems[0]


@pytest.mark.parametrize(
    ("up", "down"), [(300, 200), (200, 300), (300, 100), (100, 300), (250, 250), (70, 110)]
)
def test_peak_level_is_both_batches_less_their_greatest_common_measure(up, down):
    tank = simulate(with_tank(up, down, up + down, "sum")).tanks["tank"]
    assert tank["peak_level"] == pytest.approx(up + down - math.gcd(up, down))
    assert not tank["overflows"]


def test_longest_hold_is_that_of_the_last_part_drawn():
    assert simulate(with_tank(300, 100, 400, "sum")).tanks["tank"]["longest_hold"] == pytest.approx(20)


def test_a_largest_tank_is_warned_of_only_where_the_ratio_is_not_whole():
    whole, broken = with_tank(300, 100, 300, "largest"), with_tank(300, 200, 300, "largest")
    assert not whole.warnings and not simulate(whole).problems
    assert "optimistic about tank" in broken.warnings[0] and "400 L of 300 L" in broken.warnings[0]
    assert simulate(broken).tanks["tank"]["overflows"]


def test_a_transfer_credit_tank_fills_to_its_published_size():
    """Espuña (1994) gives 896 L for this tank, against 1087 L without the credit."""
    overrides = ["stages.tank.optional=false", "stages.tank.rule=transfer_credit"]
    tank = simulate(design(load(RECIPES / "modi_karimi.yaml", overrides), moves=[])).tanks["tank"]
    assert tank["peak_level"] == pytest.approx(896, rel=0.01)
    assert not tank["overflows"]


def test_a_free_balance_tank_overflows_in_long_campaigns():
    stages = {
        "up": {"existing": [[100]]},
        "tank": {"kind": "storage", "balance": "free", "existing": [[200]]},
        "down": {"existing": [[100]]},
    }
    tank = {"stage": "tank", "size_factor": 1}
    times = {"A": (1, 2), "B": (2, 1)}
    products = {
        n: {"demand": 10_000, "route": [vessel("up", u), tank, vessel("down", d)]}
        for n, (u, d) in times.items()
    }
    schedule = simulate(rate({"horizon": 300, "stages": stages, "products": products}))
    assert schedule.finish == pytest.approx(301)
    assert schedule.tanks["tank"]["peak_level"] == pytest.approx(5000, abs=200)
    assert "unless campaigns are interleaved" in schedule.problems[0]


@pytest.mark.parametrize(
    ("stage", "problem"), [("V2", "V2 overflows: it cannot take"), ("tank", "tank overflows")]
)
def test_undersized_equipment_is_caught(stage, problem):
    sound = design(load(RECIPES / "modi_karimi.yaml", ["stages.tank.optional=false"]), moves=[]).design
    assert not simulate(sound).problems
    shrink = [0.6 if variable.stage == stage else 1 for variable in sound.evaluator.variables]
    schedule = simulate(evolve(sound, sizes=sound.sizes * shrink))
    assert any(line.startswith(problem) for line in schedule.problems)


def test_a_pump_that_is_too_slow_is_caught_though_the_rating_claims_otherwise():
    sound = design(RECIPES / "robinson_loonkar.yaml", moves=[]).design
    shrink = [0.5 if variable.stage == "R1" else 1 for variable in sound.evaluator.variables]
    schedule = simulate(evolve(sound, sizes=sound.sizes * shrink))
    assert any("optimistic" in line for line in schedule.problems)
    assert schedule.finish > 1.02 * simulate(sound).finish


def test_millions_of_batches_and_zones_that_take_no_time():
    many = simulate(installed({"a": {"existing": [[1]]}}, [vessel("a", 1e-4)], 5e6))
    assert (many.products["A"]["batches"], many.finish) == ([5_000_000], pytest.approx(500))
    stages = {
        "a": {"existing": [[100]]},
        "t": {"kind": "storage", "existing": [[200]]},
        "b": {"existing": [[100]]},
    }
    instant = simulate(
        installed(stages, [vessel("a", 5), {"stage": "t", "size_factor": 1}, vessel("b", 0)], 2000)
    )
    assert instant.products["A"]["rate"] == pytest.approx(20)
    assert 100 <= instant.finish <= 105.1


@pytest.mark.parametrize("path", sorted(RECIPES.glob("*.yaml")), ids=lambda path: path.stem)
def test_bundled_recipes_run_as_rated(path):
    schedule = simulate(design(path, time_limit=2))
    assert not schedule.problems
    recipe = schedule.design.plant.recipe  # Dispatched batches keep no even rate.
    for run in (
        () if recipe.calendar or recipe.resources or recipe.campaigns.mixed else schedule.products.values()
    ):
        assert run["rate"] == pytest.approx(run["rated_rate"], rel=5e-3)


@pytest.mark.parametrize("seed", range(120))
def test_random_plants_run_as_rated_or_carry_a_warning(seed):
    found = random_design(seed)
    schedule, warnings = simulate(found), " ".join(with_ending(Result(found, "feasible")).warnings)
    retrofit = any(stage.existing for stage in found.plant.built)
    for run in schedule.products.values():
        assert run["rate"] >= run["rated_rate"] * (1 - 5e-3)
        if run["rate"] > run["rated_rate"] * (1 + 5e-3):
            assert (retrofit or found.plant.reused) and ("cautious" in warnings or not found.feasible)
    for name, tank in schedule.tanks.items():
        assert all(levels.min() > -1e-3 * tank["size"] for _, levels in schedule.levels(name))
        stage = found.plant.stages[name]
        if tank["overflows"]:
            assert name in warnings or not found.feasible
            assert retrofit or stage.rule != "sum" or stage.balance == "free"


@pytest.mark.parametrize("seed", range(40))
def test_no_group_is_ever_booked_twice(seed):
    schedule = simulate(random_design(seed))
    for product in schedule.products:
        by_group = defaultdict(list)
        for booking in schedule.bookings(product, most=30):
            by_group[booking.stage, booking.group].append((booking.start, booking.end))
        assert by_group
        for spans in by_group.values():
            assert all(end <= start * (1 + 1e-9) for (_, end), (start, _) in pairwise(sorted(spans)))


@pytest.mark.parametrize("seed", range(30))
def test_a_tanks_peak_is_the_highest_level_of_any_product(seed):
    schedule = simulate(random_design(seed, always=["tanks", "campaigns" if seed % 2 else "equipment"]))
    for tank, use in schedule.tank_uses.items():
        highest = max((levels.max() for _, levels in schedule.levels(tank)), default=0.0)
        assert use.peak_level == pytest.approx(highest)
