"""Calendars and resources as people write them, and their mistakes."""

import pytest

from batchwright import InputError, load
from tests.published import RECIPES

DAIRY, ONE_SET = RECIPES / "dairy.yaml", RECIPES / "one_cip_set.yaml"


def spells(days, hours):
    calendar = {"calendar": {"days": days, "hours": hours}}
    return load(ONE_SET, calendar).calendar.spells


@pytest.mark.parametrize(
    "days",
    [
        *("Mon-Fri", "Monday to Friday", "MON – FRI", "mo-fr", "weekdays", "mon, tues, weds, thurs and fri"),
        *("from Mondays through Fridays", "Mon.-Fri.", "mon/tue/wed/thu/fri", ["mon-wed", "Thursday", "fri"]),
    ],
)
def test_days(days):
    assert spells(days, "6-22") == tuple((24 * day + 6, 24 * day + 22) for day in range(5))


@pytest.mark.parametrize(
    "hours",
    [
        *("6-22", "6:00–22:00", "06.00 - 22.00", "0600-2200", "6h-22h", "6am to 10 PM", "06:00:00-22:00:00"),
        *("6-14, 14-22", ["14:00-22:00", "06:00-14:00"], "6-15 and 13-22"),
    ],
)
def test_hours(hours):
    assert spells("tue", hours) == ((30, 46),)


@pytest.mark.parametrize(
    ("days", "hours", "expected"),
    [
        ("fri", "22:00-06:00", ((118, 126),)),
        ("fri", "22-6", ((118, 126),)),
        ("sat-mon", None, ((120, 192),)),
        ("mon-tue", "06:00-06:00", ((6, 54),)),
        ("mon", "7:30-24:00", ((7.5, 24),)),
        ("daily", "0-24", ()),
    ],
)
def test_spells_cross_midnight_and_join(days, hours, expected):
    assert spells(days, hours) == expected


@pytest.mark.parametrize(
    ("recipe", "changes", "message"),
    [
        (DAIRY, ["calendar.hours=9-5"], "calendar.hours: .* morning or evening"),
        (DAIRY, ["calendar.hours=6-10pm"], "morning or evening"),
        (DAIRY, ["calendar.hours=6-25"], "not a time of day"),
        (DAIRY, ["calendar.hours=[6, 22]"], "not a spell from one time to another"),
        (DAIRY, ["calendar.days=5"], "does not name one day"),
        (DAIRY, ["calendar.days=m-t"], '"t" does not name one day'),
        (DAIRY, ["calendar.days=mon-wed-fri"], "more than two ends"),
        (DAIRY, ["stages.fermenter.off_shift=never"], r"dairy.yaml:30:9: .*takes 18 h.* 16 h.*pauses.*runs"),
        (DAIRY, ["stages.fermenter.off_shift=pauses"], r"kefir.route\[1\]: the max_hold .* never be kept"),
        (DAIRY, ["horizon=4000"], "whole number of weeks.*8,400 h"),
        (DAIRY, ["campaigns=null", "horizon=5"], "before the first spell"),
        (DAIRY, ["campaigns={whole_batches: false}"], "always whole"),
        (DAIRY, ["campaigns=null", "seasons=4"], 'cannot go with "seasons"'),
        (DAIRY, ["stages.processor.uses={cip: 1}"], 'no resource is called "cip"'),
        (DAIRY, ["scenarios={six: {calendar.days: mon-sat}}", "design_for.scenarios=[six]"], "calendar"),
        (ONE_SET, ["stages.mixer.uses={CIp2: 1}"], 'Did you mean "cip"'),
        (ONE_SET, ["resources.cip=0.5"], "at mixer needs 1 of cip, but the limit is 0.5. Raise"),
        (ONE_SET, ["resources.cip=plenty"], 'a number or "unlimited"'),
        (ONE_SET, ["stages.mixer.uses={cip: 3 kW}"], "Give resources.cip a unit"),
        (ONE_SET, ["stages.t={kind: storage, existing: 9, uses: {cip: 1}}"], "does not apply to a storage"),
        (ONE_SET, ["stages.t={kind: storage, existing: 9, balance: free}"], "balance: matched"),
    ],
)
def test_mistakes(recipe, changes, message):
    with pytest.raises(InputError, match=message):
        load(recipe, changes)


def test_keys_without_effect_get_a_warning():
    warnings = " ".join(load(ONE_SET, ["stages.mixer.off_shift=runs", "resources.crew=2"]).warnings)
    assert 'there is no "calendar"' in warnings
    assert 'no stage or step uses "crew"' in warnings


@pytest.mark.parametrize(
    "cell", ["crew: 2, steam: 0.5 t/h", "2 Crew + steam 500", "2 x crew and Steam=500 kg/h"]
)
def test_a_step_table_gives_what_the_recipe_does(tmp_path, cell):
    (table := tmp_path / "steps.csv").write_text(
        "Product;Stage;Size factor;Time;Off-shift;Uses;Turnaround uses\n"
        f"A;mixer;1;1;Pauses;{cell};-\nA;holder;1;1;;;crew\n"
    )
    top = {"calendar.days": "mon-fri", "resources.crew": 2, "resources.steam": "900 kg/h"}
    written = {
        "products.A.route.0.off_shift": "pauses",
        "products.A.route.0.uses": {"crew": 2, "steam": 500},
        "products.A.route.1.turnaround_uses": {"crew": 1},
    }
    assert load(ONE_SET, top | {"routes": str(table)}).products == load(ONE_SET, top | written).products


def test_such_columns_are_passed_over_where_the_recipe_has_no_use_for_them(tmp_path):
    (table := tmp_path / "steps.csv").write_text("product,stage,size factor,time,uses\nA,mixer,1,1,mixing\n")
    data = {
        "horizon": 99,
        "routes": str(table),
        "stages": {"mixer": {"existing": 9}},
        "products": {"A": {"demand": 9}},
    }
    assert 'no "resources"' in load(data).warnings[0]
