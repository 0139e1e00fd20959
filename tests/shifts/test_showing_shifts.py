"""`batchwright schedule`, the week's charts, and what `explain` says of waiting."""

import csv
import json

import pytest
from click.testing import CliRunner
from pytest import approx

import batchwright
from batchwright import charts
from batchwright.cli import cli
from tests.published import RECIPES

DAIRY, ONE_SET = str(RECIPES / "dairy.yaml"), str(RECIPES / "one_cip_set.yaml")


def run(*words):
    return CliRunner(env={"COLUMNS": "80"}).invoke(cli, ["schedule", *map(str, words)])


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    batchwright.save_design(
        batchwright.design(DAIRY), path := tmp_path_factory.mktemp("dairy") / "dairy.json"
    )
    return path


def test_a_week_has_days_and_clock_times(saved):
    shown = run(saved, "--week", 2).stdout
    rows = [line.split() for line in shown.splitlines()]
    assert ["yoghurt", "changeover", "Mon", "06:00", "Mon", "07:00"] in rows
    assert ["yoghurt", "11", "Mon", "07:00", "Mon", "09:00", "Mon", "10:00"] in rows
    assert max(map(len, shown.splitlines())) <= 80


def test_a_campaign_is_named_by_its_product_or_its_number(saved):
    first, second = (json.loads(run(saved, "--campaign", own, "--json").stdout) for own in ("Kefir", 2))
    assert first == second
    assert {own["product"] for own in first["bookings"]} == {"kefir"}
    assert {own["batch"] for own in first["bookings"]} - {None} == set(range(6))


def test_the_csv_has_the_whole_year(saved, tmp_path):
    path = tmp_path / "year.csv"
    assert run(saved, "--csv", path, "--chart", tmp_path / "week.svg").exit_code == 0
    rows = list(csv.DictReader(path.read_text().splitlines()))
    fermenting = [row for row in rows if (row["stage"], row["activity"]) == ("fermenter", "process")]
    assert sum(float(row["end"]) - float(row["start"]) for row in fermenting) == approx(
        50 * (10 * 6 + 6 * 18)
    )
    assert {row["start_day"] for row in fermenting} <= {"Mon", "Tue", "Wed", "Thu", "Fri"}
    assert max(int(row["end_week"]) for row in rows) == 50
    assert "<svg" in (tmp_path / "week.svg").read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--week", 51], "weeks 1 to 50"),
        (["--campaign", "kefyr"], 'Did you mean "kefir"'),
        (["--week", 1, "--campaign", 1], "not both"),
    ],
)
def test_what_is_not_there(saved, words, message):
    result = run(saved, *words)
    assert result.exit_code == 2
    assert message in " ".join(result.stderr.split())


def test_it_never_writes_over_its_input(saved):
    before = saved.read_bytes()
    assert run(saved, "--csv", saved).exit_code == 2
    assert saved.read_bytes() == before


def test_a_plant_without_a_calendar_has_a_schedule_too():
    result = run(RECIPES / "vaselenak.yaml", "--installed")
    assert result.exit_code == 0
    assert "Mon 00:00" in result.stdout


def test_the_report_has_the_week_and_the_resources(tmp_path):
    result = batchwright.design(batchwright.load(ONE_SET, ["calendar.days=mon-fri"]))
    batchwright.write_report(result, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert all(words in page for words in ("The first week", "Use of resources", "off shift", "limit 1"))
    assert "no shared resources" in charts.to_svg(charts.resource_use(batchwright.design(DAIRY)))


def test_explain_prices_another_cleaning_set():
    found = batchwright.explain(ONE_SET).to_dict()
    assert found["hours_lost"] == {"resources.cip": approx(2 * 999)}
    saving = 2000 * ((600_000 / 999) ** 0.6 - (600_000 / 1499) ** 0.6)
    assert [(row["key"], row["saving"]) for row in found["one_more"]] == [("resources.cip", approx(saving))]


def test_explain_prices_another_shift_and_another_day(saved):
    savings = [row["saving"] for row in batchwright.explain(batchwright.load_design(saved)).one_more]
    assert savings == approx([778_486.8 - 436_713.6, 778_486.8 - 655_070.5], rel=1e-5)
