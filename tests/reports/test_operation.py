"""Loads, side routes and campaigns, as the charts, sheets, terminal and studies show them."""

import csv

import openpyxl
import pytest
from matplotlib.colors import to_hex
from matplotlib.patches import PathPatch

from batchwright import charts, compare, design, load, rate, simulate, sweep, write_report
from batchwright.presenting.charts.palette import BLUE, GREEN, INK, LIGHT_BLUE, PURPLE, RED, SILVER
from batchwright.tables import headline, schedule_summary, tables
from tests.reports.test_outputs import records
from tests.schedule.by_hand import step, vessels


def bars(figure, *colours):
    """The left and right ends of the rectangles in these colours."""
    shapes = (shape for shape in figure.axes[0].patches if isinstance(shape, PathPatch))
    corners = (shape.get_path().vertices for shape in shapes if to_hex(shape.get_facecolor()) in colours)
    return sorted(
        (float(left), float(right)) for own in corners for left, right in own.reshape(-1, 5, 2)[:, :2, 0]
    )


@pytest.fixture(scope="module")
def recipe():
    """A takes 2 h on the side, 5 h in the pot, and three rounds of 1 + 0.5 h. Its cycle is 8 h."""
    fed = step("pot", 5, fed_by={"brine": [step("mixer", 2)]})
    return {
        "horizon": 51,  # It leaves no time for pauses.
        "campaigns": {"whole_batches": True},
        "stages": {"pot": vessels(300), "spinner": vessels(100, turnaround=0.5), "mixer": vessels(300)},
        "products": {
            "A": {
                "demand": 1200,
                "campaigns": 2,
                "changeover": 1,
                "route": [fed, step("spinner", 1, loads=3)],
            },
            "B": {"demand": 300, "changeover": {"after": {"A": 4}}, "route": [step("pot", 6)]},
        },
    }


@pytest.fixture(scope="module")
def result(recipe):
    return rate(recipe)


def test_the_terminal_gives_loads_batches_and_order(result):
    shown = {table.title: table for table in tables(result)}
    assert [row[1] for row in shown["Products"].rows] == ["2 × 2", "1"]
    assert shown["Loads in a batch"].rows == [["A", "spinner", "3", "3", "100 L"]]
    assert "Campaigns run in the order A, B, A." in headline(result)


def test_the_occupancy_chart_has_loads_turnarounds_waits_and_side_routes(result):
    figure = charts.occupancy(result, "A")
    assert bars(figure, GREEN) == [(0, 2)]
    assert bars(figure, BLUE, LIGHT_BLUE)[:4] == [(2, 7), (7, 8), (8.5, 9.5), (10, 11)]
    assert bars(figure, INK)[:3] == [(8, 8.5), (9.5, 10), (11, 11.5)]
    assert bars(figure, PURPLE)[:2] == [(7, 8.5), (8.5, 10)]


def test_the_year_has_each_units_changeovers(result):
    """A's campaigns take 8 + 11.5 h and use three units. B's uses one."""
    assert bars(charts.year(result), SILVER) == [(0, 1)] * 3 + [(20.5, 24.5)] + [(30.5, 31.5)] * 3


def test_a_year_of_too_many_bars_is_drawn_by_stage():
    def year(batches):
        products = {"A": {"demand": 100 * batches, "route": [step("pot", 4)]}}
        data = {"horizon": 30_000, "stages": {"pot": vessels(100, 100)}, "products": products}
        return bars(charts.year(rate(data | {"resources": {"crew": 1}})), BLUE)

    assert year(3) == [(0, 4), (0, 4), (0, 8), (4, 8)]
    assert year(10_002) == [(0, 20_004)] * 2


def test_many_campaigns_are_one_row_for_each_product_and_the_first_few_in_the_chart():
    products = {name: {"demand": 20_000, "campaigns": 100, "route": [step("pot", 4)]} for name in "AB"}
    result = rate({"horizon": 1600, "stages": {"pot": vessels(100)}, "products": products})
    assert "Campaigns run in the order A, B, 100 times over." in headline(result)
    (table,) = schedule_summary(simulate(result))[1]
    assert [row[:4] for row in table.rows] == [["A", "100 × 2", "0", "1,592"], ["B", "100 × 2", "8", "1,600"]]
    (axes,) = charts.year(result).axes
    assert axes.get_xlim() == (0, 18 * 8) and "the first 18 of 200 campaigns" in axes.get_xlabel()


def test_a_side_route_is_drawn_beside_the_main_line_and_has_its_fill(result):
    labels = {text.get_text(): text.get_position() for text in charts.flowsheet(result).axes[0].texts}
    (x, y), (main_x, main_y) = labels["mixer (brine)"], labels["pot"]
    assert x > main_x and y < main_y
    assert charts.to_svg(charts.fill_and_time_use(result)).count(">mixer<") == 2


def test_a_shallow_load_stands_out(result):
    products = {"A": {"demand": 300, "route": [step("small", 4), step("large", 4)]}}
    stages = {"small": vessels(100), "large": vessels(1000)}
    figure = charts.fill_and_time_use(rate({"horizon": 100, "stages": stages, "products": products}))
    assert len(bars(figure, RED)) == 1 and "load under 15%" in charts.to_svg(figure)
    assert not bars(charts.fill_and_time_use(result), RED)


def test_the_workbook_has_every_campaign_and_batch(result, tmp_path):
    write_report(result, tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert list(book["Campaigns"].values)[1:] == [
        (1, "A", 600, 2, 1, 1, 20.5),
        (2, "B", 300, 1, 4, 24.5, 30.5),
        (3, "A", 600, 2, 1, 31.5, 51),
    ]
    times = [(row["Start (h)"], row["End (h)"]) for row in records(book["Schedule"])]
    assert times == [(1, 12.5), (9, 20.5), (24.5, 30.5), (31.5, 43), (39.5, 51)]
    assert [row["Changeover (h)"] for row in records(book["Products"])] == [2, 4]
    (spinner,) = (row for row in records(book["Operation"]) if row["Stage"] == "spinner")
    assert (spinner["Loads"], spinner["Batches a campaign"]) == (3, 2)


def test_a_schedule_that_is_cut_says_so(tmp_path):
    products = {"A": {"demand": 60_000, "route": [step("pot", 0.1)]}}
    write_report(
        rate({"horizon": 7000, "stages": {"pot": vessels(1)}, "products": products}), tmp_path, "csv"
    )
    *rows, last = csv.DictReader((tmp_path / "schedule.csv").read_text("utf-8-sig").splitlines())
    assert len(rows) == 50_000 and "after 50,000 of 60,000 batches" in last["Product"]


def test_studies_name_differences_in_loads_and_order(recipe):
    """A small spinner needs more loads. B after A costs a changeover that the other order saves."""
    base = load(recipe, {"products.A.campaigns": 1, "products.A.route.spinner.loads": 3, "horizon": 50})
    larger = load(base, {"stages.spinner.existing": [[150]], "products.A.route.spinner.loads": 2})
    best = load(base, {"campaigns.order": "best", "horizon": 43})
    found = compare([design(base), design(larger), design(best)])
    rows = {row.item: row.values for row in found.rows}
    assert rows["A loads at spinner"] == [3, 2, 3]
    assert rows["campaign order"] == ["as listed", "as listed", "B, A"]
    swept = sweep(larger, {"products.A.route.spinner.loads": [{"min": 2, "max": 2}, {"min": 3, "max": 3}]})
    assert swept.runs[1].changes == ["A loads at spinner: 2 → 3"]
