"""Each built-in kind on a plant whose savings have a closed form. See `line.py` for the plant."""

from pathlib import Path

import pytest
import yaml
from pytest import approx

import batchwright
from tests.published import RECIPES
from tests.suggestions.line import line, proposed, suggested

PUMP = "{kind: semicontinuous, size: 1600, cost: 1000}"


def savings(found):
    return [(row.kind, row.stage, approx(row.saving, abs=40)) for row in found.suggestions]


def test_a_tenth_less_at_each_limiting_step():
    # The reactor's time sizes both vessels, a size factor only its own, and the dryer's time neither.
    found = suggested(line("stages.dryer.cost.factor=50"), "chemistry")
    assert savings(found) == [
        ("time", "reactor", 24_000),
        ("size_factor", "reactor", 16_000),
        ("size_factor", "dryer", 8_000),
    ]
    assert not found.passed_over


def test_a_merge_adds_up_the_times_and_the_cleaning():
    assert savings(suggested(line(), "merge")) == [("merge", "reactor", 320_000 - 200 * 10 * 100)]
    # The unit is cleaned after each of its two tasks.
    found = suggested(line("stages.reactor.cleaning=1", "stages.dryer.cleaning=1"), "merge")
    assert savings(found) == [("merge", "reactor", 320_000 - 200 * 12 * 100)]


def test_a_much_cheaper_vessel_is_not_given_the_dear_one_s_task():
    (change,) = proposed(line("stages.dryer.cost.factor=10"), "merge")
    assert change.stage == "reactor"


def test_a_split_into_the_next_vessel_or_a_new_one():
    # 5 h in each of two vessels; or 4 h in each of two reactors, before the dryer.
    assert savings(suggested(line(), "split")) == [
        ("split", "reactor", 320_000 - 2 * 200 * 5 * 100),
        ("split", "reactor", 320_000 - 3 * 200 * 4 * 100),
    ]


def test_loads_shrink_a_unit_but_hold_the_one_before():
    # Two loads make the cycle 10 h and halve the dryer. Three would cost as much as one.
    assert savings(suggested(line(), "loads")) == [("loads", "dryer", 320_000 - (2000 + 1000) * 100)]


def test_grouping_by_product():
    # A runs at 200 kg/h with the pots in phase, B with them out of phase, and each at half that otherwise.
    def product(pot, finisher):
        route = [
            {"stage": name, "size_factor": size, "time": time}
            for name, (size, time) in (("pot", pot), ("finisher", finisher))
        ]
        return {"demand": 100_000, "shortfall_cost": 1, "route": route}

    recipe = {
        "horizon": 1000,
        "stages": {"pot": {"existing": [[1000], [1000]]}, "finisher": {"existing": [[2000]]}},
        "products": {"A": product((1, 1), (1, 10)), "B": product((1, 10), (2, 1))},
    }
    assert savings(suggested(recipe, "grouping")) == [("grouping", None, 50_000)]
    assert not proposed(recipe | {"modes": "per_product"}, "grouping")


def test_a_tank_without_a_price_is_listed_with_its_worth():
    # The dryer falls to batches of 200 kg, and the tank holds one of those and one of 800 kg.
    found = suggested(line(), "tank")
    (tank,) = found.unpriced_tanks
    assert not found.suggestions
    assert (tank.stage, tank.worth, tank.size) == (
        "reactor",
        approx(120_000, rel=1e-3),
        approx(2000, rel=1e-3),
    )


def test_with_economics_a_tank_s_worth_is_still_a_purchase_price():
    money = ("economics={life: 10, interest: 0.1, maintenance: 0.03, installation: 1.5}",)
    (tank,) = suggested(line(*money, "stages.dryer.installation=3"), "tank").unpriced_tanks
    assert tank.worth == approx(120_000 * 3 / 1.5, rel=1e-3)


def test_a_tank_s_worth_allows_for_a_plugin_s_charge_on_its_price():
    class Insurance:
        @batchwright.hookimpl
        def model_terms(self, model):
            for stage in model.stages.values():
                yield batchwright.Cost("insurance", stage, 0.5 * stage.count * stage.price)

    # The saving grows by half, and so does all that the tank costs.
    (tank,) = suggested(line(), "tank", plugins=[Insurance()]).unpriced_tanks
    assert tank.worth == approx(120_000, rel=1e-3)


@pytest.mark.parametrize(
    ("overrides", "price"),
    [
        # The bundled book's least tank, of 10 m3.
        (["units.currency=USD"], 5800 + 1600 * 10**0.7),
        (["stages.spare={kind: storage, unit: m3, size: {max: 50}, cost: {factor: 3000}}"], 3000 * 2),
        (
            [
                "economics={life: 1, price_book: {types: {"
                "drum: {description: Storage drum, unit: L, size: {max: 9000}, cost: 7000}, "
                "kettle: {unit: L, size: {max: 9000}, cost: 10}}}}"
            ],
            7000,
        ),
    ],
)
def test_a_tank_is_priced_from_the_recipe_or_a_book(overrides, price):
    assert savings(suggested(line(*overrides), "tank")) == [("tank", "reactor", 120_000 - price)]


def test_a_new_vessel_brings_a_pump_of_its_own():
    steps = "[{stage: reactor, size_factor: 2, time: 8}, {stage: pump, duty_factor: 2}, "
    recipe = line(
        f"stages.pump={PUMP}", f"products.A.route={steps}{{stage: dryer, size_factor: 2, time: 2}}]"
    )
    routes = [
        [step.stage for step in batchwright.load(recipe, change.set).products["A"].route]
        for change in (proposed(recipe, "tank")[0], proposed(recipe, "split")[0])
    ]
    assert routes == [
        ["reactor", "pump", "tank_after_reactor", "tank_after_reactor_pump", "dryer"],
        ["reactor", "reactor_2_pump", "reactor_2", "pump", "dryer"],
    ]


@pytest.mark.parametrize("limit", ["rules.max_tanks=0", "products.A.route.reactor.max_hold=0"])
def test_no_tank_where_the_recipe_forbids_one(limit):
    assert not proposed(line(limit), "tank")


def test_what_is_on_offer_is_not_proposed_again():
    recipe = batchwright.load(RECIPES / "penicillin.yaml")
    assert {change.stage for change in proposed(recipe, "tank")} == {
        "extractor",
        "crystalliser",
        "centrifuge",
        "recrystalliser",
    }
    merges = [
        list(batchwright.load(recipe, c.set).reuse.values())[-1].merge for c in proposed(recipe, "merge")
    ]
    pairs = {frozenset(pair) for merge in merges for pair in merge}
    assert pairs and not pairs & set(map(frozenset, recipe.reuse["second_pass"].merge))


def test_penicillin_s_broth_tank_and_second_pass_are_found():
    """The source's best plant has both (Espuña 1994, table 3.17)."""
    data = yaml.safe_load(Path(RECIPES / "penicillin.yaml").read_text(encoding="utf-8"))
    del data["reuse"], data["stages"]["broth_tank"], data["stages"]["cart"]
    for product in data["products"].values():
        product["route"] = [step for step in product["route"] if step["stage"] in data["stages"]]
    best = {}
    for row in suggested(data, "tank", "merge").suggestions:
        best.setdefault(row.kind, batchwright.load(data, row.set))
    assert list(best) == ["tank", "merge"]
    assert best["tank"].stages[best["tank"].products["veterinary"].route[1].stage].kind == "storage"
    (option,) = best["merge"].reuse.values()
    assert dict(option.merge) == {"recrystalliser": "crystalliser", "second_centrifuge": "centrifuge"}
