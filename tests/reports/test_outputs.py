"""Spreadsheets, saved designs and the options that write them."""

import csv
import json
from pathlib import Path

import openpyxl
import pytest
from click.testing import CliRunner

from batchwright import InputError, design, load, rate, save_design, write_report
from batchwright.cli import cli
from batchwright.tables import headline, tables

RECIPES = Path(__file__).parents[2] / "recipes"
FLATZ = str(RECIPES / "flatz.yaml")


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: CliRunner(env={"COLUMNS": "80"}).invoke(cli, arguments)


@pytest.fixture
def no_search(monkeypatch):
    def forbid():
        monkeypatch.setattr("batchwright.search.engine.Search.run", lambda _: pytest.fail("it searched"))

    return forbid


def records(sheet):
    headers, *rows = sheet.values
    return [dict(zip(headers, row, strict=True)) for row in rows]


def test_the_workbook_has_numbers_as_numbers_and_units_in_its_headers(retrofit, tmp_path):
    write_report(retrofit, tmp_path / "design.xlsx")
    book = openpyxl.load_workbook(tmp_path / "design.xlsx")
    assert book.sheetnames == [
        "Summary",
        "Equipment",
        "Products",
        "Operation",
        "Moves",
        "Campaigns",
        "Schedule",
    ]
    (new,) = (unit for unit in records(book["Equipment"]) if unit["State"] == "new")
    assert (new["Size (L)"], new["Cost"]) == pytest.approx((3090, 43_673), rel=1e-3)
    first = records(book["Operation"])[0]
    assert (first["Batch (kg)"], first["Cycle time (h)"]) == pytest.approx((505.5, 6.3822), rel=1e-4)
    assert first["Sets batch"] is True
    assert [move["Move"] for move in records(book["Moves"])] == [move["move"] for move in retrofit.moves]


def test_csv_files_keep_full_precision_and_never_mix_units_in_a_column(tmp_path):
    result = design(RECIPES / "robinson_loonkar.yaml", moves=[])
    write_report(result, tmp_path / "tables", "csv")
    units = list(csv.DictReader((tmp_path / "tables/equipment.csv").read_text("utf-8-sig").splitlines()))
    assert sum(float(unit["Cost"]) for unit in units) == pytest.approx(result.objective, rel=1e-12)
    for unit in units:
        assert (bool(unit["Size (L)"]), bool(unit["Size (L/h)"])) == (
            unit["Kind"] == "batch",
            unit["Kind"] != "batch",
        )


def test_names_stay_text_in_spreadsheets(odd_names, tmp_path):
    write_report(odd_names, tmp_path / "odd.xlsx")
    cells = [cell for sheet in openpyxl.load_workbook(tmp_path / "odd.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
    write_report(odd_names, tmp_path, "csv")
    assert "\n'=1+1," in (tmp_path / "products.csv").read_text("utf-8-sig")


@pytest.mark.parametrize("command", ["report", "explain"])
def test_names_stay_text_in_the_terminal(run, odd_names, command):
    save_design(odd_names, "odd.json")
    shown = run(command, "odd.json").stdout
    assert all(name in shown for name in ("<b>", "$x$", "[red]", "=1+1"))


def test_reports_are_written_from_a_saved_design_without_searching(run, no_search):
    designed = run("design", FLATZ, "--output", "design.json", "--json")
    assert json.loads(Path("design.json").read_text())["recipe"]["horizon"] == 4800
    no_search()
    done = run("report", "design.json", "--report", "a.html", "--xlsx", "a.xlsx", "--csv", "a", "--json")
    assert json.loads(done.stdout)["objective"] == pytest.approx(json.loads(designed.stdout)["objective"])
    assert "Cost 5,665,102" in Path("a.html").read_text("utf-8")
    assert Path("a.xlsx").is_file() and Path("a/moves.csv").is_file()
    assert run("report", FLATZ, "--design", "design.json", "--report", "b.HTM").exit_code == 0


def test_a_saved_design_is_rated_against_another_market(run):
    run("design", FLATZ, "--output", "design.json")
    for way in (["design.json"], [FLATZ, "--design", "design.json"]):
        for command in ("rate", "report"):
            rated = json.loads(run(command, *way, "--set", "horizon=9600", "--json").stdout)
            assert (rated["objective"], rated["spare_time"]) == pytest.approx((5_665_102, 4800), rel=1e-5)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--output", "missing/a.json"], "does not exist"),
        (["--report", "missing/a.html"], "does not exist"),
        (["--xlsx", "."], "it is a folder"),
        (["--csv", "missing/tables"], "does not exist"),
        (["--csv", "taken"], "folder of files"),
        (["--report", "a.csv"], "folder of files"),
        (["--report", "a.pdf"], 'no report format is called "pdf"'),
        (["--report", "a"], "no suffix"),
        (["--report", "a.html", "--without", "html"], "turned off"),
        (["--report", "a.html", "--output", "a.html"], "another output"),
        (["--output", "plant.yaml"], "this command reads it"),
        (["--output", ""], "empty"),
        (["--xlsx", "x" * 300], "cannot write here"),
    ],
)
def test_an_unusable_output_is_refused_before_the_search(run, no_search, options, cause):
    Path("taken").touch()
    Path("plant.yaml").write_text(Path(FLATZ).read_text("utf-8"), "utf-8")
    no_search()
    refused = run("design", "plant.yaml", *options)
    assert refused.exit_code == 2 and cause in refused.stderr
    assert sorted(path.name for path in Path().iterdir()) == ["plant.yaml", "taken"]


def test_a_result_that_was_not_saved_as_a_design_is_refused(run):
    Path("result.json").write_text(run("design", FLATZ, "--json").stdout)
    refused = run("report", "result.json")
    assert refused.exit_code == 2 and "--output" in refused.stderr
    assert run("explain").exit_code == 2


def test_an_outside_report_plugin_works_from_the_command_line(run):
    Path("txt.py").write_text(
        "from batchwright import hookimpl\n\n@hookimpl\ndef write_report(result, path):\n"
        "    path.write_text(f'{result.objective:.0f}')\n"
    )
    run("design", FLATZ, "--plugin", "txt.py", "--report", "a.txt", "--write", "txt", "b")
    assert Path("a.txt").read_text() == Path("b").read_text() == "5665102"


def test_a_failing_report_is_blamed_and_the_design_is_still_saved(run):
    Path("txt.py").write_text(
        "from batchwright import hookimpl\n\n@hookimpl\ndef write_report():\n    1 / 0\n"
    )
    failed = run("design", FLATZ, "--plugin", "txt.py", "--report", "a.txt", "--output", "d.json", "--json")
    assert failed.exit_code == 1 and 'Plugin "txt" failed' in json.loads(failed.stdout)["errors"][0]
    assert Path("d.json").is_file()


def test_the_python_function_checks_its_path(retrofit, tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        write_report(retrofit, tmp_path / "missing" / "a.html")


def test_a_shortfall_has_a_table_unless_it_is_rounding(retrofit):
    assert "shortfall" not in headline(retrofit)[0]
    assert "Shortfall" not in [table.title for table in tables(retrofit)]
    (table,) = (t for t in tables(rate(load(RECIPES / "vaselenak.yaml"))) if t.title == "Shortfall")
    assert table.rows == [["C", "189,700", "54,191", "135,509", "104,884"]]
