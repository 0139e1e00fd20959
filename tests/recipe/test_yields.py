"""Step yields, against factors that are divided by hand."""

from statistics import NormalDist

import pytest
from pytest import approx

import batchwright
from batchwright.plant.route import numbered
from batchwright.recipe.problems import RecipeError
from batchwright_plugins.suggestions import split, tank

OFFER = {"size": {"min": 10, "max": 20_000}, "cost": {"factor": 500, "exponent": 0.6}}
ROWS = """\
product,stage,size factor,time,Yield (%)
A,mixer,2,8,80
A,dryer,4,4,50
B,mixer,4,10,
"""
MATRICES = """\
Size factors,mixer,dryer
A,2,4
B,4,-

Times,mixer,dryer
A,8,4
B,10,-

Yields (%),mixer,dryer
A,80,50
"""


def factors(recipe, product="A"):
    steps = (task.step for task in numbered(recipe.products[product].route))
    return {step.stage: step.size_factor or step.duty_factor for step in steps}


def line(*overrides):
    route = [
        {"stage": "reactor", "size_factor": 4, "time": 20, "yield": "80%"},
        {"stage": "pump", "duty_factor": 3, "yield": 0.9},
        {"stage": "dryer", "size_factor": 2, "time": 4, "yield": 0.5},
    ]
    stages = {"reactor": OFFER, "pump": {"kind": "semicontinuous", **OFFER}, "dryer": OFFER}
    recipe = {"horizon": 6000, "stages": stages, "products": {"A": {"demand": 60_000, "route": route}}}
    return batchwright.load(recipe | {"parallel": {"in_phase": 1, "out_of_phase": 1}}, overrides)


def vessels(*overrides):
    """Batches every 20 h: the reactor holds 200 kg of finished product at 4 ÷ (0.8 · 0.5) L/kg."""
    return line("products.A.route.pump=null", "stages.pump=null", *overrides)


def test_a_factor_is_divided_by_its_own_yield_and_every_later_one(read):
    side = "[{stage: still, size_factor: 1, time: 1, yield: 0.25}, {stage: pot, size_factor: 1, time: 1}]"
    recipe = read(
        *(f"stages.{name}={{existing: 1000}}" for name in ("still", "pot")),
        "stages.tank.optional=false",
        f"products.A.route.reactor.fed_by.reagent={side}",
        *(f"products.A.route.{at}.yield={y}" for at, y in enumerate([0.9, 0.8, 0.7, "60%", "1/2"])),
    )
    expected = {"mixer": 2 / 0.1512, "pump": 2 / 0.168, "reactor": 3 / 0.21, "tank": 3 / 0.3, "dryer": 8}
    assert factors(recipe) == approx(expected | {"still": 4 / 0.21, "pot": 1 / 0.21})
    assert factors(recipe, "B") == factors(read(), "B")
    assert batchwright.load(recipe) == recipe


def test_a_design_has_the_closed_form_and_is_saved_with_it(tmp_path):
    batchwright.save_design(batchwright.design(vessels()), tmp_path / "design.json")
    opened = batchwright.load_design(tmp_path / "design.json")
    assert (opened.status, opened.objective) == ("optimal", approx(500 * (2000**0.6 + 800**0.6), rel=1e-4))


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (["products.A.route.mixer.yield=0"], "more than 0"),
        (["products.A.route.mixer.yield=88"], "Was 88% meant?"),
        (["products.A.route.tank.yield=0.9"], 'only if the search chooses "tank"'),
        (["products.A.route.pump.yield=0.9", "stages.pump.only_with=tank"], "always taken"),
        (["products.A.route.0.yield=1e-9", "products.A.route.1.yield=1e-9"], "too near zero"),
        (["products.A.route.0.yield=1", "uncertainty={products.A.route.0.yield: {normal: [90, 2]}}"], "90%"),
    ],
)
def test_a_yield_that_cannot_be_is_refused(refuse, overrides, words):
    assert words in refuse(*overrides)


@pytest.mark.parametrize("table", [ROWS, MATRICES], ids=["rows", "matrices"])
def test_a_table_gives_yields_only_when_asked(tabled, table):
    unasked = tabled(table)
    assert factors(unasked) == {"mixer": 2, "dryer": 4}
    assert sum("yields: true" in warning for warning in unasked.warnings) == 1
    asked = tabled(table, "routes.yields=true")
    assert factors(asked) == approx({"mixer": 5, "dryer": 8})
    assert not any("yield" in warning for warning in asked.warnings)


def test_yields_that_are_asked_for_are_not_passed_over(tabled):
    with pytest.raises(RecipeError, match=r"steps.csv:2:5.*Was 80% meant"):
        tabled(ROWS.replace(" (%)", ""), "routes.yields=true")
    assert 'no "yield" to read' in " ".join(
        tabled(ROWS.replace("Yield", "Loss"), "routes.yields=true").warnings
    )
    with pytest.raises(RecipeError, match='routes: "file" is missing'):
        tabled(ROWS, "routes={yields: true}")


def test_a_note_on_yields_is_no_title(tabled):
    noted = MATRICES.replace("Size factors,", "Size factors\nYields included\n,")
    assert factors(tabled(noted)) == {"mixer": 2, "dryer": 4}


@pytest.mark.parametrize(
    ("key", "normal", "chance"),
    [
        ("dryer.yield", [0.52, 0.02], NormalDist().cdf(1)),
        ("reactor.size_factor", [4.2, 0.2], NormalDist().cdf(-1)),
    ],
)
def test_the_chance_under_an_uncertain_yield_or_factor(key, normal, chance):
    recipe = vessels(f"uncertainty={{products.A.route.{key}: {{normal: {normal}}}}}")
    assert batchwright.risk(recipe, samples=20_000).probability == approx(chance, abs=0.01)


def test_a_design_for_a_chance_is_that_for_the_quantile_of_a_yield():
    uncertain = "uncertainty={products.A.route.dryer.yield: {uniform: [40%, 60%]}}"
    found = batchwright.design(vessels(uncertain, "design_for.confidence=0.9"))
    assert found.objective == approx(500 * (2000**0.6 + 800**0.6) * (0.5 / 0.42) ** 0.6, rel=0.005)


def test_suggestions_lose_no_more_product_and_keep_the_room():
    recipe = line("stages.store={kind: storage, optional: true, size: {max: 9000}, cost: 10}")
    design, before = batchwright.design(recipe, exact=False).design, factors(recipe)
    changes = [*split.suggest_changes(design), *tank.suggest_changes(design)]
    assert {change.kind for change in changes} == {"split", "tank"} and len(changes) >= 3
    for change in changes:
        after = factors(batchwright.load(recipe, change.set))
        assert (after.pop("reactor"), after.pop("pump")) == approx((before["reactor"], before["pump"]))
        # The vessel that takes over the reactor's material is new, or else the dryer.
        assert max(after.values()) == approx(before["reactor"])
