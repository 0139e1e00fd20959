"""Like cycles, against an enumeration that runs one cycle batch by batch."""

import itertools
import math
import random

import pytest
from pytest import approx

import batchwright
from batchwright import charts
from tests.recompute import assert_sound

SIZES = [500, 800, 1250, 2000]
STAGES = {"mixer": 300, "vessel": 500}
"""Each stage's cost factor."""


def wheel(seed, cycles=None):
    """Odd seeds overlap, and every third has its order chosen."""
    rng = random.Random(seed)
    names, cycles = "ABC"[: rng.randint(2, 3)], cycles or [2, 12, 50, 365][seed // 2 % 4]
    products = {
        name: {
            "demand": cycles * rng.uniform(1500, 5000),
            "changeover": {"default": rng.uniform(0, 4), "after": {names[at - 1]: rng.uniform(0, 9)}},
            "route": [
                {"stage": stage, "size_factor": rng.uniform(0.8, 1.5), "time": rng.uniform(2, 12)}
                for stage in STAGES
            ],
        }
        for at, name in enumerate(names)
    }
    each = {"size": SIZES, "batch_cost": 200 / cycles}
    return {
        "horizon": cycles * len(names) * rng.uniform(40, 55),
        "parallel": {"in_phase": 1, "out_of_phase": 2},
        "campaigns": {"cycles": cycles, "overlap": seed % 2 == 1, "order": "listed" if seed % 3 else "best"},
        "stages": {name: each | {"cost": {"factor": own, "exponent": 0.6}} for name, own in STAGES.items()},
        "products": products,
    }


def one_cycle(data, order, counts, groups):
    """Its length. Batches are released evenly, and take the groups of each stage in rotation."""
    units, end, before = [[(0.0, None)] * count for count in groups], 0.0, None
    for name in order:
        product = data["products"][name]
        times, changeover = [step["time"] for step in product["route"]], product["changeover"]
        if not data["campaigns"]["overlap"]:
            units = [[(end, before)] * count for count in groups]
        cycle, takes = max(time / count for time, count in zip(times, groups, strict=True)), [0, times[0]]
        start = max(
            free + changeover["after"].get(held, changeover["default"]) - take - batch * cycle
            for own, take in zip(units, takes, strict=True)
            for batch, (free, held) in enumerate(own[: counts[name]])
        )
        for batch in range(counts[name]):
            for own, take, time in zip(units, takes, times, strict=True):
                own[:] = [*own[1:], (start + batch * cycle + take + time, name)]
        end, before = max(end, units[-1][-1][0]), name
    return end


def cheapest(data):
    cycles, products, best = data["campaigns"]["cycles"], data["products"], math.inf
    orders = list(itertools.permutations(products)) if data["campaigns"]["order"] == "best" else [products]
    for sizes, groups in itertools.product(
        itertools.product(SIZES, SIZES), itertools.product((1, 2), (1, 2))
    ):
        counts = {
            name: max(
                math.ceil(own["demand"] / cycles * step["size_factor"] / size)
                for step, size in zip(own["route"], sizes, strict=True)
            )
            for name, own in products.items()
        }
        if any(one_cycle(data, order, counts, groups) <= data["horizon"] / cycles for order in orders):
            units = zip(STAGES.values(), sizes, groups, strict=True)
            best = min(
                best, sum(n * price * size**0.6 for price, size, n in units) + 400 * sum(counts.values())
            )
    return best


@pytest.mark.parametrize("seed", range(12))
def test_the_proved_design_is_the_cheapest_of_all(seed):
    recipe, least = batchwright.load(wheel(seed)), cheapest(wheel(seed))
    found = batchwright.design(recipe)
    assert (found.status, found.objective) == ("optimal", approx(least)) and found.lower_bound <= least
    assert_sound(recipe, found.to_dict())


@pytest.mark.parametrize("seed", [2, 3])
def test_the_moves_alone_find_one_cycles_plant_for_any_number(seed):
    few, many = (batchwright.design(batchwright.load(wheel(seed, n)), exact=False) for n in (2, 5000))
    assert many.objective == approx(few.objective) == approx(cheapest(wheel(seed)))
    assert many.spare_time / 5000 == approx(few.spare_time / 2)


@pytest.mark.parametrize("seed", [4, 5])
def test_the_schedule_repeats_its_first_cycle_through_the_horizon(seed, tmp_path):
    data = wheel(seed, cycles=6)
    data["products"]["A"]["campaigns"] = 2
    batchwright.save_design(batchwright.design(batchwright.load(data)), tmp_path / "design.json")
    found, each = batchwright.load_design(tmp_path / "design.json"), data["horizon"] / 6
    schedule = batchwright.simulate(found)
    assert [slot.product for slot in schedule.sequence] == found.campaign_order * 6
    assert found.campaign_order.count("A") == 2 and not schedule.problems
    assert found.finish == approx(schedule.finish) == approx(data["horizon"] - found.spare_time / 6)
    for name, product in data["products"].items():
        booked = schedule.bookings(name)
        first = booked[: len(booked) // 6]
        assert first[0].start >= 0 and max(b.end for b in first) <= each * (1 + 1e-9)
        assert [b.start for b in booked] == approx([b.start + at * each for at in range(6) for b in first])
        assert sum(b.amount for b in schedule.batches() if b.product == name) == approx(product["demand"])
    assert charts.year(schedule).axes[0].get_xlim() == approx((0, each))


def test_cycles_are_in_whole_batches_and_not_too_many():
    for overrides, words in [
        (["campaigns.whole_batches=false"], "made in whole batches"),
        (["campaigns.cycles=0"], "1 or more"),
        (["campaigns.cycles=2.5"], "not a whole number"),
        (["campaigns.cycles=9000", "products.A.campaigns=20"], "campaigns in all"),
    ]:
        with pytest.raises(batchwright.InputError, match=words):
            batchwright.load(wheel(0), overrides)
