"""Repeated campaigns in time, and shelf lives. Every batch is 1,000 kg and takes 10 h."""

import itertools
import json
import random
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import batchwright
from batchwright.model.repeats import folded
from batchwright.schedule.bookings import reservations

ROUTE = [{"stage": "mixer", "size_factor": 1, "time": 10}]
UNEVEN = {"A": (4, 1), "B": (4, 1), "C": (2, 10)}


def recipe_of(products, *overrides, horizon=1000):
    """`products` has each one's campaigns, and the batches in one."""
    own = {
        name: {"demand": 1000 * count * batches, "campaigns": count, "route": ROUTE}
        for name, (count, batches) in products.items()
    }
    recipe = {"horizon": horizon, "stages": {"mixer": {"existing": 1000}}, "products": own}
    return batchwright.load(recipe | {"campaigns": {"whole_batches": True}}, overrides)


def rated(*arguments, **keywords):
    return batchwright.rate(recipe_of(*arguments, **keywords))


def starts(schedule, product):
    return [slot.start for slot in schedule.sequence if slot.product == product]


def test_pauses_space_every_product_evenly_and_cost_nothing():
    result = rated(UNEVEN, "economics={life: 1, hourly_cost: 1}")
    schedule = batchwright.simulate(result)
    for name, (count, _) in UNEVEN.items():
        assert np.diff(starts(schedule, name)) == approx(1000 / count)
    assert result.longest_gaps == approx({"A": 250, "B": 250, "C": 500 - 90})
    assert (result.finish, result.spare_time, result.objective) == approx((280, 720, 280))


def test_a_long_campaign_lengthens_only_the_gap_that_it_is_in():
    schedule = batchwright.simulate(rated({"A": (4, 1), "B": (1, 60)}))
    own = starts(schedule, "A")
    assert sorted(np.diff([*own, own[0] + 1000])) == approx([130, 130, 130, 610])


@pytest.mark.parametrize(
    ("products", "gap"),
    [
        ({"A": (100, 1), "B": (50, 1)}, 20),
        ({"A": (2, 1), **dict.fromkeys("BCDE", (1, 1))}, 30),
        ({"A": (2, 1), "B": (1, 2), "C": (1, 6), **dict.fromkeys("DEFG", (1, 1))}, 70),
    ],
)
def test_a_full_plant_has_the_least_gap_that_the_order_allows(products, gap):
    horizon = 10 * sum(count * batches for count, batches in products.values())
    assert rated(products, horizon=horizon).longest_gaps["A"] == approx(gap)


def test_an_even_sequence_folds():
    plant = batchwright.Plant.from_recipe(recipe_of({"A": (100, 1), "B": (50, 2), "C": (1, 3)}))
    assert len(folded(tuple(map("ABC".index, plant.sequence))).products) < 20


def test_the_sequence_stays_alternating_where_an_even_one_could_cost_time():
    products, cleaning = {"A": (4, 1), "B": (2, 1)}, "products.A.changeover.after.B=5"
    assert "".join(rated(products, cleaning).campaign_order) == "ABABAA"
    assert "".join(rated(products, cleaning, "campaigns.spread=even").campaign_order) == "ABAABA"


@pytest.mark.parametrize("seed", range(12))
def test_paused_campaigns_keep_their_changeovers_and_the_horizon(seed):
    rng = random.Random(seed)
    products = {name: (rng.randint(1, 6), rng.randint(1, 4)) for name in "ABCD"}
    routes = (
        f"products.{name}.route={[{**ROUTE[0], 'stage': at, 'time': rng.randint(2, 9)} for at in stages]}"
        for name, stages in zip(products, [("mixer", "dryer")] * 2 + [("mixer",), ("dryer",)], strict=True)
    )
    more = ["stages.dryer={existing: [[1000], [1000]]}", *(f"products.{p}.changeover=3" for p in products)]
    more += [f"campaigns.overlap={seed % 2 == 1}", f"campaigns.spread={rng.choice(['even', 'alternating'])}"]
    schedule = batchwright.simulate(rated(products, *more, *routes))
    spans = sorted(
        (stage, group, *span, name)
        for name in products
        for (stage, group, _), span in reservations(schedule.bookings(name)).items()
    )
    assert max(span[3] for span in spans) <= 1000 + 1e-6
    for first, second in itertools.pairwise(spans):
        assert first[:2] != second[:2] or second[2] >= first[3] + 3 * (first[4] != second[4]) - 1e-6


def test_the_best_order_is_that_of_the_even_sequence():
    rng, products = random.Random(0), {"A": (4, 1), "B": (2, 2), "C": (1, 5), "D": (1, 1)}
    more = [f"products.{p}.changeover.after={ {q: rng.randint(0, 40) for q in products} }" for p in products]
    more += ["campaigns.spread=even", "economics={life: 1, hourly_cost: 1}"]
    orders = ({name: products[name] for name in order} for order in itertools.permutations(products))
    least = min(rated(order, *more).objective for order in orders)
    found = batchwright.design(recipe_of(products, *more, "campaigns.order=best"))
    assert found.objective == approx(least) and found.lower_bound <= least


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (["products.A.shelf_life=250"], ""),
        (["products.A.shelf_life=9 d"], "is 250 h. Raise products.A.campaigns to at least 5."),
        (["products.A.shelf_life=90"], "at least 12, and make C in more and shorter campaigns."),
        (["products.A.shelf_life=0"], "No number of campaigns is enough."),
        (["products.A.shelf_life=100", "campaigns.cycles=2"], "Raise campaigns.cycles to at least 3."),
        (["products.C.shelf_life=800", "products.C.campaigns=1"], "is 810 h. Raise products.C.campaigns"),
        (["products.A.shelf_life=2000", "economics.life=9"], "or 2,192 h with the year's time off"),
    ],
)
def test_a_gap_beyond_the_shelf_life_is_a_warning_with_its_remedy(overrides, words):
    result = rated(UNEVEN, *overrides)
    warnings = [line for line in result.warnings if "shelf life" in line]
    assert result.status != "infeasible" and len(warnings) == bool(words) and words in "".join(warnings)


def test_a_shelf_life_is_checked_in_every_scenario():
    scenarios = "scenarios={busy: {products.C.demand: 40000}, hot: {products.A.shelf_life: 200}}"
    result = batchwright.design(recipe_of(UNEVEN, scenarios, "design_for.scenarios=[busy, hot]"))
    assert [line[:9] for line in result.warnings if "shelf life" in line] == ["In hot: A"]


def test_a_saved_design_keeps_its_gaps(tmp_path):
    batchwright.save_design(result := rated(UNEVEN), tmp_path / "design.json")
    assert batchwright.load_design(tmp_path / "design.json").to_dict() == result.to_dict()


def test_a_design_of_the_last_release_keeps_its_sequence():
    path = Path(__file__).parents[1] / "promised" / "alternating.json"
    saved, opened = json.loads(path.read_text(encoding="utf-8")), batchwright.load_design(path)
    assert "".join(opened.campaign_order) == "".join(saved["campaign_order"]) == "ABABAA"
    assert (opened.status, batchwright.simulate(opened).finish) == (saved["status"], saved["finish"])
