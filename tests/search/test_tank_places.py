"""A tank with `position: per_product`, from the recipe to the reports."""

import json
import math

import pytest
from pytest import approx

import batchwright
from batchwright import Cost, Plant, charts, hookimpl
from batchwright.tables import tables
from tests.recompute import assert_sound
from tests.search.placements import best_of_every_placement, with_roaming_tank

VESSEL = {"size": {"min": 10, "max": 10_000}, "cost": {"factor": 100}}
TANK = {"kind": "storage", "position": "per_product", "size": {"max": 10_000}, "cost": {"factor": 1}}
PUMP = {"kind": "semicontinuous", "only_with": "tank", "size": 1e9, "cost": 500}
HELD, PUMPED = {"stage": "tank", "size_factor": 1}, {"stage": "pump", "duty_factor": 1}
PLACES = {
    "A": {"position": 1, "after": "mixer", "before": "reactor"},
    "B": {"position": 3, "after": "reactor", "before": "dryer"},
}


def route(mixing, reacting, drying, between=(HELD,)):
    times = {"mixer": mixing, "reactor": reacting, "dryer": drying}
    first, second, third = ({"stage": name, "size_factor": 1, "time": time} for name, time in times.items())
    return [first, *between, second, *between, third]


def line(overrides=(), between=(HELD,)):
    """A is slow in the mixer and B in the dryer. Each makes 100 kg an hour, for half of the horizon.

    With the tank beside each one's slow vessel, those hold 800 L and the reactor 100 L, at 100 a litre. The
    tank takes 800 + 100 L, at 1 a litre. That makes 170,900; without a tank, 3 · 80,000.
    """
    products = {"A": route(8, 1, 1, between), "B": route(1, 1, 8, between)}
    data = {
        "horizon": 1000,
        "parallel": {"in_phase": 1, "out_of_phase": 1},
        "stages": {"mixer": VESSEL, "reactor": VESSEL, "dryer": VESSEL, "tank": TANK},
        "products": {name: {"demand": 50_000, "route": steps} for name, steps in products.items()},
    }
    data["stages"] |= {"pump": PUMP} if PUMPED in between else {}
    return batchwright.load(data, overrides)


INSTALLED = {
    **{
        f"stages.{n}": {"existing": [[size]]}
        for n, size in (("mixer", 800), ("reactor", 100), ("dryer", 800))
    },
    "stages.tank": {"kind": "storage", "position": "per_product", "existing": [[900]]},
}


@pytest.fixture(scope="module")
def designed():
    return batchwright.design(line())


def test_each_product_gets_its_own_place_and_that_is_proved(designed):
    assert (designed.status, designed.objective) == ("optimal", approx(170_900, rel=1e-4))
    assert designed.stages["tank"]["places"] == PLACES
    assert_sound(designed.recipe, designed.to_dict())


@pytest.mark.parametrize("options", [{"exact": False}, {"sizer": "zonewise"}])
def test_the_move_finds_it_alone(options):
    result = batchwright.design(line(), **options)
    assert (result.objective, result.stages["tank"]["places"]) == (approx(170_900, rel=2e-3), PLACES)


def test_scip_proves_it_too():
    pytest.importorskip("pyscipopt")
    result = batchwright.design(line(), prove=True, without=["branch_and_bound"])
    assert (result.status, result.lower_bound) == ("optimal", approx(170_900, rel=1e-4))


@pytest.mark.parametrize("change", [{"stages.tank.cost": 100_000}, {"rules.max_tanks": 0}])
def test_a_tank_that_no_product_uses_is_not_bought(change):
    result = batchwright.design(line(change))
    assert (result.status, result.objective) == ("optimal", approx(240_000, rel=1e-4))
    assert "tank" not in result.stages


def test_without_the_move_nothing_is_claimed():
    result = batchwright.design(line(), without=["place_tank"])
    assert (result.status, result.lower_bound, result.objective) == (
        "feasible",
        None,
        approx(240_000, rel=1e-4),
    )


def test_its_pump_goes_with_it_and_is_bought_once():
    result = batchwright.design(line(between=(HELD, PUMPED)))
    assert (result.status, result.objective) == ("optimal", approx(170_900 + 500, rel=1e-4))
    assert [step.stage for step in result.design.plant.route("B")] == [
        "mixer",
        "reactor",
        "tank",
        "pump",
        "dryer",
    ]
    assert_sound(result.recipe, result.to_dict())


def test_a_term_counts_only_at_the_place_in_use():
    class Hoses:
        @hookimpl
        def model_terms(self, model):
            for use in model.uses("storage"):
                yield Cost("hoses", use, 10 * use.position)

    result = batchwright.design(line(), plugins=[Hoses()])
    assert (result.status, result.costs["hoses"]) == ("optimal", approx(10 * (1 + 3)))


def test_rating_chooses_the_places_of_an_installed_tank():
    result = batchwright.rate(line(INSTALLED))
    assert (result.spare_time, result.stages["tank"]["places"]) == (approx(0, abs=1e-3), PLACES)


def test_rating_buys_no_tank():
    result = batchwright.rate(line({**INSTALLED, "stages.tank": TANK}))
    assert (result.hours_missing, "tank" in result.stages) == (approx(7000), False)


def test_a_saved_design_opens_and_is_placed_anew_for_another_recipe(designed, tmp_path):
    batchwright.save_design(designed, tmp_path / "design.json")
    opened = batchwright.load_design(tmp_path / "design.json")
    assert opened.design.plant == designed.design.plant
    swapped = batchwright.rate(line({"products.A.route": route(1, 1, 8), "horizon": 1001}), opened)
    assert swapped.stages["tank"]["places"] == dict.fromkeys("AB", PLACES["B"])
    assert (swapped.objective, swapped.hours_missing) == (approx(designed.objective), 0)


def test_a_saved_design_that_uses_the_tank_twice_is_refused(designed, tmp_path):
    batchwright.save_design(designed, path := tmp_path / "design.json")
    saved = json.loads(path.read_text(encoding="utf-8"))
    saved["structure"]["placed"].append(["A", 3])
    path.write_text(json.dumps(saved))
    with pytest.raises(batchwright.InputError, match="route of A: it passes tank twice"):
        batchwright.load_design(path)


def test_the_simulation_fills_the_tank_for_both(designed):
    schedule = batchwright.simulate(designed)
    # A's 800 kg arrive at once, and B's gather until there are as many.
    assert 700 * 0.999 <= schedule.tanks["tank"]["peak_level"] <= 900


def test_tables_the_flowsheet_and_comparisons_say_where(designed):
    (table,) = (table for table in tables(designed) if table.title == "Places of tanks")
    assert table.rows == [["tank", "between mixer and reactor", "A"], ["", "between reactor and dryer", "B"]]
    texts = sorted(charts.flowsheet(designed).axes[0].texts, key=lambda text: text.get_position()[1])
    titles = [text.get_text() for text in texts if text.get_weight() == "bold"]
    assert titles == ["mixer", "tank (after mixer)", "reactor", "tank (after reactor)", "dryer"]
    compared = batchwright.compare(designed, batchwright.design(line({"rules.max_tanks": 0})), names="ab")
    assert "after mixer for A, after reactor for B" in compared.to_csv()


def test_one_plant_for_two_scenarios_places_it_anew_in_each():
    scenarios = {"plain": {"horizon": 1000}, "swapped": {"products.A.route": route(1, 1, 8)}}
    result = batchwright.design(
        line({"scenarios": scenarios, "design_for.scenarios": {"plain": 1, "swapped": 1}})
    )
    assert (result.status, result.objective) == ("optimal", approx(170_900, rel=1e-4))


def test_a_place_follows_its_step_when_a_route_is_edited():
    plant = Plant.from_recipe(line()).with_placed([("A", 3)])
    wash = batchwright.Step("mixer", 1)
    assert plant.with_routes({"A": [wash, *plant.steps("A")]}).placed == {("A", 4)}
    assert plant.bypass("tank") == plant.with_dropped(()).with_placed(()) == Plant.from_recipe(line())
    with pytest.raises(ValueError, match="step 2 of 'A' is not at a per-product tank"):
        plant.with_placed([("A", 2)])


def test_a_step_table_names_it_at_each_place(tmp_path):
    rows = (f"{p.name},{s.stage},1,{s.time.fixed or ''}" for p in line().products.values() for s in p.route)
    (tmp_path / "steps.csv").write_text("\n".join(["product,stage,size factor,time", *rows]))
    assert line({"routes": str(tmp_path / "steps.csv")}).products == line().products


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"stages.tank.position": None}, 'twice. Add a second tank, or give it "position: per_product"'),
        ({"stages.tank.balance": "free"}, "stages.tank.position: a tank with"),
        ({"stages.mixer.position": "per_product"}, '"position" does not apply to a batch stage'),
        ({"stages.reactor.only_with": "tank"}, "only a transfer unit can move with it"),
        ({"products.A.route": route(1, 1, 1, (HELD, HELD))}, "already has a place between these two vessels"),
        (
            {"products.A.route": [PUMPED, *route(1, 1, 1)]},
            'route[0]: "pump" goes with "tank", which has no place',
        ),
        ({"products.A.route": route(1, 1, 1, (PUMPED, HELD, PUMPED))}, "cannot both fill and empty"),
    ],
)
def test_what_cannot_go_together_is_refused(change, message):
    with pytest.raises(batchwright.InputError) as error:
        line(change, between=(HELD, PUMPED))
    assert message in str(error.value)


def test_it_cannot_be_forced_in():
    assert "stages.tank.optional: this has no effect" in line({"stages.tank.optional": False}).warnings[0]


def test_two_such_tanks_may_share_their_places():
    # A's reactor is slow, so with a tank on each side the other vessels hold 100 L, and each tank 900 L.
    both = route(1, 8, 1, (HELD, {"stage": "spare", "size_factor": 1}))
    changes = {"stages.spare": TANK, "products.B": None, "products.A": {"demand": 100_000, "route": both}}
    result = batchwright.design(line(changes))
    assert (result.status, result.objective) == ("optimal", approx(101_800, rel=1e-4))


@pytest.mark.parametrize(
    ("seed", "features", "keys"),
    [
        (5, ["money"], {"batch_cost": 1}),
        (3, ["pumps"], {}),
        (22, ["shortfall", "catalogue", "reuse", "extras"], {}),
        (10, ["modes", "equipment"], {}),
        (20, ["reuse", "existing"], {}),
        (2, ["catalogue"], {"whole_ratio": True}),
    ],
)
def test_a_random_plant_agrees_with_trying_every_placement(seed, features, keys):
    data = with_roaming_tank(seed, features=features, **keys)
    result, best = batchwright.design(data), best_of_every_placement(data)
    assert best < math.inf and (result.status, result.objective) == ("optimal", approx(best, rel=1e-4))
    assert result.lower_bound <= best * (1 + 1e-6)
    assert_sound(result.recipe, result.to_dict())
