"""A key that can change nothing is warned of, and one that can is not."""

import pytest

TWICE = "products.B.route[3]={stage: mixer, size_factor: 1, time: 1}"
ONE_UNIT = "parallel={in_phase: 1, out_of_phase: 1}"
INSTALLED = [f"stages.{name}={{existing: 2500}}" for name in ("mixer", "reactor", "dryer")]
INSTALLED += [
    "stages.pump={kind: semicontinuous, existing: 900}",
    "stages.tank={kind: storage, existing: 5000}",
]
APART = [
    "products.A.route.dryer=null",
    "products.A.route.tank=null",
    "stages.tank=null",
    "products.B.route.mixer=null",
]


@pytest.mark.parametrize(
    ("key", "value", "idle_with", "working_with"),
    [
        ("stages.mixer.cleaning", "2", [], [TWICE]),
        (
            "stages.mixer.cleaning",
            "2",
            ["reuse.x.merge={mixer: reactor}"],
            ["reuse.x.merge={reactor: mixer}"],
        ),
        ("reuse.x.cleaning", "2", [*APART, "reuse.x.merge={dryer: mixer}"], ["reuse.x.merge={dryer: mixer}"]),
        (
            "reuse.x.cleaning",
            "2",
            ["reuse.x.merge={reactor: mixer}", "stages.mixer.cleaning=3"],
            ["reuse.x.merge={reactor: mixer}", "stages.mixer.cleaning=1"],
        ),
        ("stages.mixer.cost.exponent", "0.7", ["stages.mixer.cost=5"], []),
        ("stages.mixer.cost.exponent", "0.7", ["stages.mixer.cost.factor=0"], []),
        (
            "stages.mixer.expansion.cost.exponent",
            "0.7",
            ["stages.mixer.existing=900", "stages.mixer.expansion={size: 100, cost: 5}"],
            ["stages.mixer.existing=900", "stages.mixer.expansion={size: 100, cost: {factor: 5}}"],
        ),
        ("products.A.route[0].time.exponent", "0.7", [], ["products.A.route[0].time.factor=0.01"]),
        ("stages.mixer.size", "900", [ONE_UNIT, "stages.mixer.existing=900"], ["stages.mixer.existing=900"]),
        ("stages.tank.size", "900", ["stages.tank.optional=null", "stages.tank.existing=900"], []),
        ("stages.mixer.parallel.out_of_phase", "2", INSTALLED[:1], []),
        ("parallel.in_phase", "2", INSTALLED, INSTALLED[1:]),
        (
            "parallel.out_of_phase",
            "2",
            [f"stages.{s}.parallel.out_of_phase=3" for s in ("mixer", "reactor", "dryer")],
            [],
        ),
        ("modes", "per_product", [ONE_UNIT], []),
        ("modes", "per_product", ["products.B=null"], ["products.B=null", "stages.mixer.existing=900"]),
        (
            "stages.tank.rule",
            "transfer_credit",
            [],
            ["products.A.route.reactor=null", "products.A.route[1]={stage: pump, duty_factor: 2}"],
        ),
        ("products.B.changeover", "24", ["products.B.demand=0"], []),
        (
            "products.B.shortfall_cost",
            "2",
            ["products.B.demand=0"],
            ["products.B.demand=0", "uncertainty.products.B.demand={uniform: [0, 9]}"],
        ),
        ("uncertainty.products.B.route[0].time", "{normal: [9, 1]}", ["products.B.demand=0"], []),
        ("rules.max_tanks", "1", ["stages.tank.optional=null"], []),
        ("rules.max_new_units", "3", INSTALLED, INSTALLED[1:]),
        (
            "units.size",
            "hL",
            [f"stages.{s}.unit=L" for s in ("mixer", "pump", "reactor", "tank", "dryer")],
            [],
        ),
    ],
)
def test_idle_keys(read, key, value, idle_with, working_with):
    (warning,) = read(*idle_with, f"{key}={value}").warnings
    assert f"{key}: this has no effect" in warning
    assert read(*working_with, f"{key}={value}").warnings == ()


def test_values_that_ask_for_nothing_pass(read):
    overrides = ["stages.mixer.cleaning=0", "stages.mixer.parallel.in_phase=1", "rules.max_tanks=0", ONE_UNIT]
    assert read(*INSTALLED[:4], *overrides).warnings == ()


def test_a_shared_key_need_not_matter_everywhere(read):
    edits = {"  mixer:\n": "  mixer: &vessel\n    cleaning: 2\n", "  dryer: {": "  dryer: {<<: *vessel, "}
    assert read(TWICE, edits=edits).warnings == ()
    (warning,) = read(edits=edits).warnings
    assert warning.startswith("plant.yaml:4:5: stages.mixer.cleaning: this has no effect")
