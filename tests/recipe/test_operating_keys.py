"""The keys for what equipment can do and for campaigns: read, addressed, saved, and refused."""

import json

import jsonschema
import pytest
from attrs import evolve

import batchwright
from batchwright import Move, PowerLaw, hookimpl
from batchwright.designing.operating import moved_to
from batchwright.plant.route import numbered
from batchwright.plant.stage import Limits
from batchwright.recipe.definitions import json_schema
from batchwright.recipe.problems import RecipeError
from batchwright.recipe.values import Campaigns

VESSEL = "{size: {min: 250, max: 2500}, cost: {factor: 100, exponent: 0.6}}"
SIDE = [
    f"stages.dissolver={VESSEL}",
    f"stages.melter={VESSEL}",
    "products.A.route.reactor.fed_by.reagent=[{stage: dissolver, size_factor: 1, time: 3}]",
    "products.A.route.reactor.fed_by.reagent[0].fed_by.wax=[{stage: melter, size_factor: 2, time: 5}]",
]
REAGENT = "products.A.route.reactor.fed_by.reagent"
REQUIRED_TANK = "stages.tank.optional=false"
EVERY_KEY = [
    *SIDE,
    "stages.reactor.min_fill=30%",
    "stages.reactor.turnaround=90 min",
    "stages.reactor.batch_cost={fixed: 0.5k per batch, factor: 0.1}",
    "stages.tank.whole_ratio=true",
    "stages.tank.max_hold=2 d",
    "products.A.route.pump.max_time=120 min",
    "products.A.route.dryer.loads=6",
    "products.B.route.dryer.loads={min: 2, max: 3}",
    "products.B.route.reactor.min_fill=0",
    "products.B.route.reactor.max_hold=0",
    "products.B.route.reactor.turnaround=4",
    "products.B.route.reactor.batch_cost={price: 200, at: 4 m3, exponent: 1}",
    "products.B.changeover=24",
    "products.B.changeover.after.A=3 d",
    "products.B.campaigns=3",
    "campaigns={whole_batches: true, overlap: true, order: best}",
]


def test_every_key_is_read_in_the_recipes_units(read):
    recipe = read(*EVERY_KEY)
    reactor, tank, (a, b) = recipe.stages["reactor"], recipe.stages["tank"], recipe.products.values()
    assert (reactor.min_fill, reactor.turnaround, reactor.batch_cost) == (0.3, 1.5, PowerLaw(500, 0.1))
    assert (tank.whole_ratio, tank.max_hold, a.route[1].max_time) == (True, 48, 2)
    assert (a.route[4].loads, b.route[2].loads) == (Limits(1, 6), Limits(2, 3))
    own = b.route[1]
    assert (own.min_fill, own.max_hold, own.turnaround, own.batch_cost) == (0, 0, 4, PowerLaw(0, 0.05))
    assert (a.route[2].min_fill, a.route[2].turnaround, a.route[2].batch_cost) == (None, None, None)
    assert (b.changeover, b.changeovers, b.campaigns) == (24, (("A", 72),), 3)
    assert (recipe.campaigns, recipe.warnings) == (Campaigns(True, True, "best"), ())
    sides = [(t.step.stage, t.joins, t.side_route) for t in numbered(a.route)[5:]]
    assert sides == [("dissolver", 2, "reagent"), ("melter", 5, "wax")]
    assert batchwright.load(json.loads(json.dumps(recipe.document))) == recipe


def test_the_schema_follows_side_routes_to_any_depth(read):
    document, validator = read(*SIDE).document, jsonschema.Draft7Validator(json_schema())
    validator.validate(document)
    assert not validator.is_valid(json.loads(json.dumps(document).replace('"time": 5', '"tme": 5')))


def test_overrides_and_uncertainty_reach_into_side_routes(read):
    wax = f"{REAGENT}.dissolver.fed_by.wax"
    recipe = read(
        *SIDE,
        f"{wax}.melter.time=7",
        f"uncertainty.{wax}[0].time={{uniform: [60 min, 9]}}",
        "uncertainty.products.B.changeover.default={normal: [5, 1]}",
    )
    assert numbered(recipe.products["A"].route)[6].step.time.fixed == 7
    paths = [(entry.path, entry.parameters) for entry in recipe.uncertainty]
    assert paths == [
        (("products", "A", "route", 6, "time"), (1, 9)),
        (("products", "B", "changeover"), (5, 1)),
    ]
    assert read(*SIDE, f"{REAGENT}=null").products == read().products


@pytest.mark.parametrize(
    ("overrides", "key", "cause"),
    [
        ([], "stages.pump.min_fill=0.3", "does not apply to a semicontinuous stage"),
        ([], "stages.tank.turnaround=1", "does not apply to a storage stage"),
        ([], "stages.mixer.whole_ratio=true", "does not apply to a batch stage"),
        ([], "stages.mixer.max_hold=4", "Give it on the steps"),
        ([], "products.A.route[3].max_hold=4", "Give it on the tank itself"),
        ([], "products.A.route[1].loads=4", "is a semicontinuous stage"),
        ([], "products.A.route[0].max_time=4", "is a batch stage"),
        ([], "stages.mixer.min_fill=30", "Was 30% meant?"),
        ([], "stages.mixer.min_fill=130%", "The limit is 1."),
        ([], "stages.mixer.batch_cost.table={1: 1}", 'no key is called "table"'),
        ([], "products.A.route[0].loads=101", "The limit is 100"),
        ([], "products.A.route[0].loads={min: 4, max: 2}", "min (4) is above max (2)"),
        ([], "products.A.campaigns=0", "1 or more"),
        ([], "products.A.campaigns=101", "The limit is 100"),
        ([], "products.A.changeover.after.b=4", 'Did you mean "B"?'),
        ([], "campaigns.overlap=true", '"whole_batches: true"'),
        (
            ["campaigns.whole_batches=true", "stages.tank.balance=free"],
            "campaigns.overlap=true",
            '"tank" has',
        ),
        (["stages.tank.balance=free"], "stages.tank.whole_ratio=true", "balance: matched"),
        (["stages.tank.balance=free"], "stages.tank.max_hold=0", "balance: matched"),
        (["products.A.route[0].loads=2"], "products.A.route[2].loads=2", "Put a vessel between them"),
        (["products.A.route[2].loads=2"], "products.A.route[4].loads=2", '"reactor" and "dryer" are neigh'),
        ([*SIDE, f"{REAGENT}[0].loads=2"], "products.A.route[2].loads=2", '"dissolver" and "reactor"'),
        (["products.B.route[2].stage=reactor"], "products.B.route[1].loads=2", "both hold the batch"),
        (["products.B.route[1].loads=2"], "reuse.x.merge={reactor: mixer}", "with this merge"),
        (SIDE, f"{REAGENT}[1]={{stage: tank, size_factor: 1}}", "cannot pass the tank"),
        (SIDE, f"{REAGENT}[1]={{stage: pump, duty_factor: 1}}", "cannot both pass"),
        (SIDE, f"{REAGENT}[0].stage=disolver", 'Did you mean "dissolver"?'),
        (SIDE, f"{REAGENT}s.dissolver.time=4", 'Did you mean "reagent"?'),
        ([*SIDE, REQUIRED_TANK], f"{REAGENT}[0].stage=dryer", 'reagent[0]: the tank "tank" stands between'),
        ([], "uncertainty.products.A.route[0].loads={normal: [2, 1]}", "cannot be uncertain"),
        ([], "uncertainty.stages.mixer.turnaround={normal: [2, 1]}", "cannot be uncertain"),
        (SIDE, f"uncertainty.{REAGENT}={{normal: [2, 1]}}", "cannot be uncertain"),
    ],
)
def test_contradictions_name_their_cause(refuse, overrides, key, cause):
    assert cause in refuse(*overrides, key)


def test_a_side_route_cannot_have_a_stage_that_may_not_be_built(refuse):
    assert f"{REAGENT.replace('.reactor', '[2]')}[0]: " in refuse(*SIDE, "stages.dissolver.only_with=tank")


def test_a_vessel_or_a_required_tank_keeps_loads_apart(read):
    read("products.A.route[0].loads=2", "products.A.route[4].loads=2")
    read("products.A.route[2].loads=2", "products.A.route[4].loads=2", REQUIRED_TANK)
    read(*SIDE, f"{REAGENT}[0].stage=dryer")


def test_side_routes_count_towards_the_length_of_a_route(read):
    steps = [{"stage": "mixer", "size_factor": 1, "time": 1}] * 300
    with pytest.raises(RecipeError, match="603 steps"):
        batchwright.load(read(), {"products.B.route[1].fed_by": {"one": steps, "two": steps}})


@pytest.mark.parametrize(
    ("key", "idle_with", "working_with"),
    [
        ("stages.mixer.cleaning=2", SIDE, [*SIDE, f"{REAGENT}[1]={{stage: mixer, size_factor: 1, time: 1}}"]),
        ("stages.mixer.turnaround=2", [f"products.{p}.route[0].turnaround=1" for p in "AB"], []),
        (
            "stages.mixer.batch_cost.exponent=2",
            ["stages.mixer.batch_cost=5"],
            ["stages.mixer.batch_cost.factor=5"],
        ),
        ("campaigns.order=best", [], ["products.A.changeover.after.B=5"]),
        (
            "campaigns.overlap=true",
            ["products.B=null", "campaigns.whole_batches=on"],
            ["campaigns.whole_batches=on"],
        ),
        ("products.A.changeover.after.A=5", [], ["products.A.campaigns=3"]),
    ],
)
def test_idle_keys(read, key, idle_with, working_with):
    (warning,) = read(*idle_with, key).warnings
    assert f"{key.partition('=')[0]}: this has no effect" in warning
    assert read(*working_with, key).warnings == ()


TABLE = """\
product,side route,feeds,stage,size factor,duty factor,time,\
Loads,Min fill (%),Turnaround (min),max time,max hold,Batch cost
A,,,mixer,2,,8,1,,,,,
A,,,pump,,2,0,1,0,0,2,0,
A,wax,dissolver,melter,2,,5,,,,,,
A,reagent,Reactor,dissolver,1,,3,,,,,,
A,-,-,reactor,3,,20,,30,90,0,0,500
A,,,tank,3,,,,,,,,
A,,,dryer,4,,4,6,,,,,
B,,,mixer,4,,10,,,,,,
B,,,reactor,6,,12,,,,,,
B,,,dryer,3,,3,,,,,,
"""


def test_a_table_has_the_keys_of_a_step_and_its_side_routes(read, tabled):
    own = {"min_fill": 0.3, "turnaround": 1.5, "max_hold": 0, "batch_cost": 500}
    keys = [f"products.A.route.reactor.{key}={value}" for key, value in own.items()]
    expected = read(*SIDE, *keys, "products.A.route.dryer.loads=6", "products.A.route.pump.max_time=2")
    recipe = tabled(TABLE, *SIDE[:2])
    assert (recipe.products, recipe.warnings) == (expected.products, ())


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("wax,dissolver", "wax,", "must name one stage"),
        ("wax,dissolver", "wax,disolver", 'Did you mean "dissolver"?'),
        ("wax,dissolver", ",dissolver", "only a side route feeds"),
        ("reagent,Reactor", "reagent,melter", "does not lead to the main line"),
        ("feeds", "notes", 'no column is titled "feeds"'),
    ],
)
def test_side_routes_of_a_table_must_lead_somewhere(tabled, old, new, cause):
    with pytest.raises(RecipeError, match=r"steps\.csv:") as caught:
        tabled(TABLE.replace(old, new), *SIDE[:2])
    assert cause in str(caught.value)


def test_a_matrix_may_hold_a_new_key(tabled):
    matrices = {"Size factors": "2,3", "Times": "8,9", "Batch costs": "40,-", "Loads": "1,5"}
    text = "\n".join(f"{title},mixer,dryer\nA,{row}\nB,{row}\n" for title, row in matrices.items())
    mixer, dryer = tabled(text).products["B"].route
    assert (mixer.batch_cost, mixer.loads.max, dryer.batch_cost, dryer.loads.max) == (
        PowerLaw(40),
        1,
        None,
        5,
    )


def test_a_design_follows_the_operating_keys_of_another_recipe(read):
    design = batchwright.design(read(REQUIRED_TANK), moves=[]).design
    own = ["min_fill=0.1", "turnaround=2", "batch_cost=7", "installation=3"]
    later = read(REQUIRED_TANK, "stages.tank.max_hold=99", *(f"stages.mixer.{key}" for key in own))
    moved = moved_to(later, design)
    assert [moved.stages[name].without_units() for name in later.stages] == list(later.stages.values())


def test_stages_and_routes_that_a_move_wrote_are_saved_whole(read, tmp_path):
    class Quicker:
        @hookimpl
        def propose_moves(self, design):
            plant = design.plant.replace(evolve(design.plant.stages["reactor"], turnaround=0.5))
            yield Move("quicker", None, plant.substitute("melter", lambda s: [evolve(s, time=PowerLaw(1))]))

    keys = ["stages.reactor.turnaround=9", "stages.reactor.batch_cost=2", "products.A.route.dryer.loads=3"]
    recipe = read(
        *SIDE, *keys, f"{REAGENT}[0].batch_cost=3", "stages.reactor.cost={price: 5e4, at: 900, exponent: 1}"
    )
    result = batchwright.design(recipe, plugins=[Quicker()])
    assert result.design.plant.steps("A") != recipe.products["A"].route
    batchwright.save_design(result, tmp_path / "design.json")
    assert batchwright.load_design(tmp_path / "design.json").design.plant == result.design.plant
