"""What stages mean, what contradicts, and what is only warned of."""

import pytest

from batchwright.plant.offer import Offer, PowerLaw
from batchwright.plant.stage import Limits
from batchwright.recipe.reader import load

TANK = "{kind: storage, size: 900, cost: 1}"
FREE_TANK = "{kind: storage, balance: free, size: 900, cost: 1}"


def route(product, *stages):
    keys = {"pump": "duty_factor: 1", "tank": "size_factor: 1", "vat": "size_factor: 1"}
    steps = (f"{{stage: {stage}, {keys.get(stage, 'size_factor: 1, time: 1')}}}" for stage in stages)
    return f"products.{product}.route=[{', '.join(steps)}]"


@pytest.mark.parametrize(
    ("stage", "offer"),
    [
        ("{size: {max: 900}, cost: {fixed: 5}}", Offer(0, 900, PowerLaw(5, 0, 1))),
        ("{size: 900, cost: 0}", Offer(900, 900)),
        ("{size: [900, 400, 900], cost: {factor: 2}}", Offer(400, 900, PowerLaw(0, 2, 1), (400, 900))),
        ("{cost: {table: {900: 7, 400 L: 5}}}", Offer(400, 900, catalogue=(400, 900), prices=(5, 7))),
        (
            "{size: {max: 500}, cost: {table: {900: 7, 400: 5}}}",
            Offer(400, 400, catalogue=(400,), prices=(5,)),
        ),
        ("{existing: [[900]]}", None),
    ],
)
def test_offers(read, stage, offer):
    assert read(f"stages.mixer={stage}").stages["mixer"].offer == offer


def test_parallel_limits_are_inherited_key_by_key(read):
    recipe = read(
        "parallel={in_phase: 2, out_of_phase: {min: 2, max: 6}}", "stages.mixer.parallel.in_phase=3"
    )
    limits = [
        (s.in_phase_limits, s.out_of_phase_limits) for s in (recipe.stages["mixer"], recipe.stages["dryer"])
    ]
    assert limits == [(Limits(1, 3), Limits(2, 6)), (Limits(1, 2), Limits(2, 6))]


def test_zero_demand_and_zero_time_are_valid(read):
    product = read("products.A.demand=0", "products.A.route[0].time=0").products["A"]
    assert (product.demand, product.route[0].time(100)) == (0, 0)


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        (["stages.mixer.cost=null"], 'needs a "cost"'),
        (["stages.mixer.size=null"], 'Add "size"'),
        (["stages.mixer={}"], "no equipment"),
        (["stages.mixer.size={min: 1}"], '"max" is missing'),
        (["stages.mixer.cost={price: 5, at: 100}"], 'also needs "exponent"'),
        (["stages.mixer.cost={price: 5, at: 100, exponent: 1, factor: 2}"], "does not go with a quote"),
        (["stages.mixer.cost={table: {10: 1}}"], "does not have these sizes"),
        (["stages.mixer.cost={table: {300: 1, 300.0: 2}}"], "priced twice"),
        (["stages.mixer.existing=[900, 900]"], "how the units work together"),
        (["stages.mixer.expansion={size: 100, cost: 1}"], "only installed units"),
        (["stages.mixer.optional=true"], "does not apply to a batch stage"),
        (["stages.mixer.availability=1.5"], "The limit is 1"),
        (["stages.mixer.parallel.in_phase=1.5"], "whole number"),
        (["parallel.in_phase.min=5"], "min (5) is above max (4)"),
        (["stages.pump.existing=[[500], [500]]"], "no out-of-phase groups"),
        (["stages.pump.parallel.out_of_phase=2"], "no out-of-phase groups"),
        (["stages.tank.parallel.in_phase=2"], "does not apply to a storage stage"),
        (["stages.tank.existing=900"], "cannot be optional"),
        (["stages.tank.optional=null", "stages.tank.existing=[[900, 900]]"], "one vessel"),
        (["stages.tank.max_batch_ratio=0.5"], "1 or more"),
        (["products.A.batch_size={min: 9, max: 1}"], "above max"),
        (["products.A.route.pump.time=1"], "semicontinuous stage, whose steps take duty_factor"),
        (["products.A.route.mixer.time=null"], '"time" is missing'),
        (["products.A.route.mixer.size_factor=0"], "more than 0"),
        (["products.A.route=null"], '"route" is missing'),
        (["products.A.route=[]"], "at least one step"),
        ([route("B", "pump")], "no batch stage"),
        ([route("B", "tank", "mixer")], 'from the start to "tank" has no batch stage'),
        ([route("B", "mixer", "tank")], 'from "tank" to the end has no batch stage'),
        ([route("B", "mixer", "tank", "reactor", "tank", "dryer")], "twice"),
        ([route("B", "mixer", "tank", "dryer", "mixer")], 'between two tasks of "mixer"'),
        ([route("B", "mixer", "tank", "pump")], 'from "tank" to the end has no batch stage'),
        ([f"stages.vat={TANK}", route("B", "mixer", "vat", "pump", "tank", "dryer")], 'from "vat" to "tank"'),
        (["stages.dryer.only_with=tank", route("B", "dryer")], "when dryer is not built"),
        (["stages.pump.only_with=tnak"], 'Did you mean "tank"?'),
        (["stages.pump.only_with=mixer"], "not an optional tank"),
        (["stages.pump.only_with=tank", "stages.tank.optional=null"], "not an optional tank"),
        (["stages.tank.optional=false", "rules.max_tanks=0"], "tanks that are required: tank"),
        (["reuse.x.merge={pump: mixer}"], "different kinds"),
        (["reuse.x.merge={mixer: mixer}"], "into itself"),
        (["reuse.x.merge={mixr: dryer}"], 'Did you mean "mixer"?'),
        (["reuse.x.merge={dryer: reactor, reactor: mixer}"], "also drops"),
        (["reuse.x.merge={dryer: reactor}", "stages.dryer.unit=m2"], "sized in m2 and L"),
        ([f"stages.vat={TANK}", "reuse.x.merge={vat: tank}"], "tanks cannot be reused"),
        (["reuse.x.merge={dryer: mixer}", "stages.tank.optional=no"], 'route of "A", the tank "tank" stands'),
        (["reuse.x.merge={reactor: mixer}", "reuse.x.occupancy.C.mixer=1"], 'no product is called "C"'),
        (["reuse.x.merge={reactor: mixer}", "reuse.x.occupancy.A.dryer=1"], "takes over no task"),
        (["stages.tank.balance=free", route("B", "dryer", "tank", "mixer")], "upstream of this free tank"),
        (
            [
                "stages.tank.balance=free",
                f"stages.vat={FREE_TANK}",
                route("A", "mixer", "tank", "reactor", "vat", "dryer"),
                route("B", "mixer", "vat", "reactor", "tank", "dryer"),
            ],
            '"vat" is upstream of this free tank for "B", but downstream for "A"',
        ),
    ],
)
def test_contradictions(refuse, overrides, cause):
    assert cause in refuse(*overrides)


def test_what_only_looks_contradictory(read):
    recipe = read(
        "reuse.x.merge={dryer: mixer}",
        "stages.pump.only_with=tank",
        route("B", "mixer", "pump", "reactor", "pump", "mixer"),
    )
    assert recipe.reuse["x"].merge == (("dryer", "mixer"),)
    assert not read("stages.pump.only_with=tank", "stages.tank.optional=false").stages["tank"].optional


@pytest.mark.parametrize(
    ("overrides", "warning"),
    [
        (["stages.spare={existing: 900}"], "stages.spare: no route uses this stage"),
        (
            ["products.B.route.reactor.size_factor=6000"],
            "route[1].size_factor: this size factor looks out of scale",
        ),
        (
            ["products.B.route.reactor.size_factor=0.006"],
            "route[1].size_factor: this size factor looks out of scale",
        ),
        (["products.B.demand=1.5e8"], "products.B: the size factors or the demand look out of scale"),
    ],
)
def test_likely_mistakes_are_warned_of(read, overrides, warning):
    assert read().warnings == ()
    assert warning in read(*overrides).warnings[0]


@pytest.mark.parametrize("scale", [1000, 0.001])
@pytest.mark.parametrize("name", ["flatz", "penicillin", "robinson_loonkar", "vaselenak"])
def test_all_size_factors_in_the_wrong_unit(bundled, name, scale):
    recipe = load(bundled / f"{name}.yaml")
    scaled = {
        f"products.{product.name}.route[{at}].size_factor": step.size_factor * scale
        for product in recipe.products.values()
        for at, step in enumerate(product.route)
        if step.size_factor
    }
    assert "out of scale" in load(recipe, scaled).warnings[0]


def test_a_long_list_of_names_is_cut(refuse):
    tanks = [f"stages.tank{n:02}={TANK}" for n in range(20)]
    steps = (
        f"{{stage: tank{n:02}, size_factor: 1}}, {{stage: S{n}, size_factor: 1, time: 1}}" for n in range(20)
    )
    vessels = [f"stages.S{n}={{existing: 900}}" for n in range(20)]
    chain = f"products.B.route=[{{stage: mixer, size_factor: 1, time: 1}}, {', '.join(steps)}]"
    assert "tank04, tank05 and 14 more." in refuse(*tanks, *vessels, chain, "rules.max_tanks=1")
