"""Distributions follow the values that overrides change, and weights are read as people write them."""

import json

import pytest
from pytest import approx

from batchwright import load

DEMAND = "products.A.demand"
SCENARIOS = f"scenarios: {{low: {{{DEMAND}: 150000}}, mid: {{}}, high: {{{DEMAND}: 400 t}}}}\n"
NORMAL = f"uncertainty: {{{DEMAND}: {{normal: [210000, 20000]}}}}\n{SCENARIOS}"


def numbers(recipe):
    assert load(json.loads(json.dumps(recipe.document))) == recipe
    return recipe.uncertainty[0].parameters


@pytest.mark.parametrize(
    ("key", "written", "change", "moved"),
    [
        (DEMAND, "normal: [200 t, 20 t]", f"{DEMAND}=400000", (400000, 20000)),
        (DEMAND, "uniform: [180000, 230000]", f"{DEMAND}=150 t", (130000, 180000)),
        (DEMAND, "normal: [200000, 20000]", "products.B.demand=5", (200000, 20000)),
        (DEMAND, "normal: [200000, 20000]", f"{DEMAND}=0", (0, 0)),
        ("horizon", "triangular: [5000, 6000, 6500]", "horizon=7000", (6000, 7000, 7500)),
        ("products.A.changeover", "uniform: [0, 2]", "products.A.changeover={default: 9}", (9, 11)),
        ("products.A.route[0].time", "normal: [8, 1]", "products.A.route.mixer.time.fixed=10", (10, 1)),
        ("products.A.route[0].time.fixed", "normal: [8 h, 1 h]", "units.time=min", (480, 60)),
        (
            "products.A.route.mixer.time.factor",
            "uniform: [0, 1]",
            "products.A.route[0].time.factor=2",
            (2, 3),
        ),
        ("products.A.route.dryer.size_factor", "normal: [4, 1]", "products.A.route[4].size_factor=6", (6, 1)),
        ("products.A.route.pump.duty_factor", "normal: [2, 1]", "products.A.route[1].duty_factor=3", (3, 1)),
        ("products.A.shortfall_cost", "normal: [5, 1]", "products.A.price=9", (9, 1)),
    ],
)
def test_a_distribution_moves_with_its_value(read, key, written, change, moved):
    edits = {"demand: 200000": "demand: 200000\n    price: 5\n    shortfall_cost: margin"}
    more = f'uncertainty: {{"{key}": {{{written}}}}}\n'
    assert numbers(read(change, edits=edits, more=more)) == approx(moved)
    assert numbers(load(read(edits=edits, more=more), [change])) == approx(moved)


def test_scenarios_move_it_once(read):
    high = read(more=NORMAL, scenario="high")
    assert numbers(high) == numbers(load(high, scenario="high")) == (410000, 20000)
    assert numbers(read(f"{DEMAND}=300000", more=NORMAL, scenario="high")) == (310000, 20000)
    futures = read("design_for.scenarios=[low, mid, high]", more=NORMAL).design_for.scenarios
    assert [future.recipe.uncertainty[0].parameters[0] for future in futures] == [160000, 210000, 410000]


def test_a_distribution_given_with_the_value_stays(read):
    own = f"uncertainty.{DEMAND}={{normal: [210000, 5]}}"
    assert numbers(read(own, more=NORMAL, scenario="high")) == (210000, 5)
    assert numbers(read(own, f"{DEMAND}=1000", more=NORMAL)) == (210000, 5)
    assert numbers(read(f"uncertainty.{DEMAND}.normal[1]=5", more=NORMAL, scenario="high")) == (410000, 5)


def test_one_that_would_pass_zero_shrinks(read):
    recipe = read(f"{DEMAND}=20000", more=f"uncertainty: {{{DEMAND}: {{uniform: [150000, 250000]}}}}")
    assert numbers(recipe) == (15000, 25000) and "shrinks in proportion" in recipe.warnings[0]


def test_another_step_table_moves_it(tabled, write):
    steps = "product,stage,size factor,time\nA,mixer,2,8\nB,mixer,4,10\n"
    write(steps.replace("8", "12"), "site/slow.csv")
    recipe = tabled(steps, "uncertainty.products.A.route.mixer.time={normal: [8, 1]}")
    assert numbers(load(recipe, ["routes=slow.csv"])) == (12, 1)


@pytest.mark.parametrize(
    ("written", "weights"),
    [
        ("[low, mid, high]", [1 / 3] * 3),
        ("{low: 1/3, mid: 1/3, high: ⅓}", [1 / 3] * 3),
        ("{low: 1/6, mid: 3/6, high: 2/6}", [1 / 6, 1 / 2, 1 / 3]),
        ("{low: 20%, mid: 50, high: 30%}", [0.2, 0.5, 0.3]),
        ("{low: 20%, mid: 0.5, high: 30%}", [0.2, 0.5, 0.3]),
        ("{low: 49%, mid: 50, high: 1}", [0.49, 0.5, 0.01]),
    ],
)
def test_weights(read, written, weights):
    recipe = read(more=f"{SCENARIOS}design_for: {{scenarios: {written}}}")
    assert [future.weight for future in load(recipe).design_for.scenarios] == approx(weights)
    assert not read(
        more=f"{SCENARIOS}design_for: {{scenarios: {written}}}", scenario="low"
    ).design_for.scenarios


@pytest.mark.parametrize(
    ("written", "cause"),
    [("{low: 20%, mid: 5}", "all alike"), ("[low, low]", "once"), ("[lo]", 'Did you mean "low"')],
)
def test_doubtful_weights(refuse, written, cause):
    assert cause in refuse(f"design_for.scenarios={written}", more=SCENARIOS)
