"""A step table must give the same recipe as the routes written out."""

import datetime
import os
from pathlib import Path

import openpyxl
import pytest

from batchwright.plant.offer import PowerLaw
from batchwright.recipe.problems import RecipeError
from batchwright.recipe.reader import load

STEPS = """\
product,stage,size factor,duty factor,time
A,mixer,2,,8
A,pump,,2,
A,reactor,3,,20.5
A,tank,3,,
A,dryer,4,,4
B,mixer,4.125,,10
B,reactor,6,,12
B,dryer,3,,3
"""
ROWS = [line.split(",") for line in STEPS.splitlines()]
EUROPEAN = STEPS.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize(
    "content",
    [
        pytest.param(STEPS, id="plain"),
        pytest.param(EUROPEAN, id="semicolons and decimal commas"),
        pytest.param(STEPS.replace(",", ";"), id="semicolons and points"),
        pytest.param("sep=;\n" + EUROPEAN, id="separator hint"),
        pytest.param(STEPS.replace("20.5", '"20,5"').replace("4.125", '"4,125"'), id="quoted commas"),
        pytest.param(STEPS.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"), id="Unicode text"),
        pytest.param(STEPS.encode("utf-8-sig"), id="mark"),
        pytest.param(("Étapes, révision 3\n\n" + EUROPEAN).encode("cp1252"), id="title"),
        pytest.param(STEPS.replace("\nB", "\n,,,,\n\nB", 1) + "\n# checked\n", id="empty rows"),
        pytest.param(STEPS.upper(), id="capitals"),
        pytest.param(STEPS.replace(",", " ,\u00a0"), id="spaces"),
        pytest.param(STEPS.replace(",,", ",-,"), id="dashes"),
        pytest.param(STEPS.replace("\nA,", "\n,").replace("\n,", "\nA,", 1), id="merged cells"),
        pytest.param(STEPS.replace("\nB", f"\n{','.join(ROWS[0])}\nB", 1), id="header again"),
        pytest.param("\n".join(",".join(row[::-1]) for row in ROWS), id="columns reversed"),
        pytest.param(STEPS.replace("\n", ",Notes\n"), id="notes"),
        pytest.param(
            STEPS.replace("size factor", "Size_Factor (m³/t)").replace("time", "Time [h]"), id="units"
        ),
        pytest.param(STEPS.replace("time\n", "time\n,,L/kg,(L/kg),h\n"), id="row of units"),
        pytest.param(STEPS.replace("time\n", "time (h)\n,,-,-,hours\n"), id="units twice"),
        pytest.param("Steps,Revision,A\n" + STEPS, id="a letter above"),
        pytest.param(",,Unit,ca.,K\n" + STEPS, id="words that only Pint takes for units"),
        pytest.param(STEPS.replace("time", "time（h）"), id="full-width brackets"),
        pytest.param(",,L/kg,L/kg,h\n" + STEPS, id="units above"),
        pytest.param(
            STEPS.replace("size factor,duty factor,time", "size,duty,processing\n,,factor,factor,time"),
            id="two rows",
        ),
        pytest.param(STEPS.replace("\nA,", "\n,").replace("\n,", "\nA,,,,\n,", 1), id="product as heading"),
        pytest.param(STEPS.replace("pump,,2,", "pump,0,2,0"), id="zeros that do not apply"),
        pytest.param(STEPS.replace("20.5", "20h 30min"), id="hours and minutes"),
        pytest.param(STEPS.replace("20.5", "20:30").replace(",8", ",480 min"), id="units in cells"),
    ],
)
def test_saved_again(tabled, expected, content):
    assert tabled(content) == expected


@pytest.mark.parametrize(
    "title",
    [
        "time (min)",
        "Time in minutes",
        "time_min",
        '"time, min"',
        "time / min",
        "Time (min/batch)",
        "Time per batch [min]",
        "Processing time t (min)",
        "time in min per batch",
        "Time (min) per batch",
    ],
)
def test_a_unit_in_the_header_is_applied(tabled, title):
    assert tabled(STEPS.replace("time", title)).products["B"].route[1].time.fixed == pytest.approx(0.2)


def test_times_that_grow_with_the_batch(tabled):
    content = STEPS.replace("time", "time,time factor,time exponent").replace(",8\n", ",8,0.01,0.9\n")
    assert tabled(content).products["A"].route[0].time == PowerLaw(8, 0.01, 0.9)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (
            STEPS.replace("B,reactor", "B,reacter"),
            r'steps.csv:8:2: products.B.route\[1\].stage: .* "reactor"\?',
        ),
        (STEPS.replace("B,dryer", "BB,dryer"), r'steps.csv:9:1: no product is called "BB". Did you mean "B"'),
        (STEPS.replace("20.5", "20,5"), r"steps.csv:4:6: .* write it with a point"),
        (STEPS.replace("time", "time,notes").replace("20.5", "20,5"), "write it with a point"),
        (STEPS.replace("4.125", '"4,125"'), "may mark thousands or decimals"),
        (EUROPEAN.replace("4,125", "4.125"), "may mark thousands in a table with decimal commas"),
        (STEPS.replace("20.5", "#REF!"), '"#REF!" is not a number'),
        (STEPS.replace("20.5", ""), '"time" is missing'),
        (STEPS.replace("time", "time (kg)"), "wrong dimension"),
        (STEPS.replace("time", "time (min)").replace("20.5", "20:30"), "unclear in a column of min"),
        (STEPS.replace("duty factor", "time"), "given twice"),
        (STEPS.replace("time\n", "time (h)\n,,,,min\n"), 'two units, "h" and "min"'),
        (STEPS.replace("time\n", "time,\n,,,,min,max\n"), r'column 5 \("time min"\).*column 6'),
        (STEPS.replace("time", "time min,max time"), "may be minutes, or the minimum"),
        (STEPS.replace("time", "time (min),max"), "may be minutes, or the minimum"),
        (STEPS.replace("time\n", "cleaning\n,,,,time\n"), 'not read: "cleaning time"'),
        (STEPS.replace("size factor", "size factor (L/kg feed)"), 'no unit is called "feed"'),
        (STEPS.replace("size factor", "size factor (L/batch)"), 'no unit is called "batch"'),
        (STEPS.replace("\nB", "\nproduct,stage,size factor,duty factor,time (min)\nB", 1), "header differs"),
        (STEPS.replace("time", "time,notes").replace(",4\n", ',4,"wet\n'), "not closed"),
        (STEPS[: STEPS.index("B,")], "has no steps for this product"),
        (STEPS.replace("stage", "unit"), "no header was found"),
        ("", "no header was found"),
        (b"PK\x03\x04 broken", "not a readable .xlsx"),
        (b"\xd0\xcf\x11\xe0", "old .xls"),
        (None, r"plant.yaml:13:9: routes: site.steps.csv: no such file"),
    ],
    ids=range(26),
)
def test_bad_tables(tabled, content, cause):
    with pytest.raises(RecipeError, match=cause):
        tabled(content)


def test_a_column_that_is_not_read_is_warned_of(tabled):
    assert 'the column "yield" is not read' in tabled(STEPS.replace("time", "time,yield")).warnings[0]


@pytest.mark.parametrize("row", ["Total,,,,57.5", "A,Subtotal,,,32.5", "Summe A,,12,2,32", ",Average,3,,7"])
def test_a_total_is_left_out_and_named(tabled, expected, row):
    for content in (f"{STEPS}{row}\n", STEPS.replace("\nB", f"\n{row}\nB", 1)):
        recipe = tabled(content)
        assert recipe == expected and "left out, as a total" in recipe.warnings[0]


@pytest.mark.parametrize(
    ("footer", "is_named"),
    [
        ('\n"Source: pilot runs, revision 3"', False),
        ("Source: pilot runs, revision 3", False),
        ("Notes:\n1) Times include charging\n,The plant\x92s own\x0bfigures", False),
        (",,,,57.5", True),
        ("Checked by,JS,2024-05-04", True),
    ],
)
def test_a_footer_is_no_step(tabled, expected, footer, is_named):
    recipe = tabled(STEPS + footer)
    assert (recipe, len(recipe.warnings)) == (expected, is_named)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("B,dryer", "B,drier", 'no stage is called "drier"'),
        ("B,dryer", ",drier", 'no stage is called "drier"'),
        ("B,dryer", "B,", "has no value"),
        ("A,dryer", "AA,drier", 'no product is called "AA"'),
        ("B,mixer", "BB\n,mixer", 'no product is called "BB"'),
    ],
)
def test_a_faulty_step_is_no_footer(tabled, old, new, cause):
    with pytest.raises(RecipeError, match=cause):
        tabled(STEPS.replace(old, new))


@pytest.mark.parametrize(
    ("title", "first", "others"),
    [
        ("loads", "manual", "auto"),
        ("loads", "2", "by hand"),
        ("Loads (kg)", "20", "30"),
        ("loads", "1200", "900"),
        ("side route", "no", "no"),
        ("side route", "yes", ""),
        ("side route", "bypass", ""),
        ("side route,feeds", "no,water", "no,"),
        ("feeds", "water", ""),
        ("turnaround", "quick", ""),
        ("max hold (°C)", "40", ""),
        ("max time", "12", "14"),
        ("min fill", "30 L", ""),
    ],
)
def test_a_column_that_cannot_be_its_key_is_left_out(tabled, expected, title, first, others):
    header, step, *rest = STEPS.splitlines()
    recipe = tabled("\n".join([f"{header},{title}", f"{step},{first}", *(f"{row},{others}" for row in rest)]))
    assert recipe == expected and f'"{title.split(",")[0]}" is not read' in recipe.warnings[0]


def test_one_bad_number_in_such_a_column_is_an_error(tabled):
    with pytest.raises(RecipeError, match="not a whole number"):
        tabled(STEPS.replace("time", "time,loads").replace(",8\n", ",8,2\n").replace(",4\n", ",4,2.5\n"))


def test_overrides_reach_the_steps_and_the_document_needs_no_table(tabled, expected):
    recipe = tabled(STEPS, "products.A.route.reactor.time=7", "products.B=null")
    os.remove("site/steps.csv")
    assert (
        load(recipe.document) == recipe == load(expected, ["products.A.route[2].time=7", "products.B=null"])
    )


def test_an_override_swaps_the_table(tabled, write):
    write(STEPS.replace("20.5", "30"), "site/slow.csv")
    for recipe in (tabled(STEPS, "routes=slow.csv"), load(tabled(STEPS), ["routes=slow.csv"])):
        assert recipe.products["A"].route[2].time.fixed == 30


def test_a_table_without_steps_replaces_none(tabled, write):
    write(STEPS.splitlines()[0], "site/empty.csv")
    with pytest.raises(RecipeError, match="has no steps"):
        load(tabled(STEPS), ["routes=empty.csv"])


def test_steps_in_two_places(write, refuse):
    write(STEPS[: STEPS.index("B,")], "steps.csv")
    assert "Keep them in one place" in refuse(more="routes: steps.csv\n")


def workbook(cells, sheets=("Steps",)):
    """Save the steps under a title, after a cover sheet, with some `cells` typed over."""
    book = openpyxl.Workbook()
    book.active["A1"] = "Cover"
    for name in sheets:
        sheet = book.create_sheet(name)
        sheet.append(["Process steps"])
        for row in ROWS:
            sheet.append([float(cell) if cell[:1].isdigit() else cell or None for cell in row])
        for address, value in cells.items():
            sheet[address] = value
    Path("site").mkdir(exist_ok=True)
    book.save("site/steps.xlsx")


def test_a_workbook(tabled, expected):
    workbook({"E3": datetime.time(8), "E5": datetime.timedelta(hours=20.5), "C7": "4"})
    assert tabled(None, name="steps.xlsx") == expected


@pytest.mark.parametrize(
    ("value", "cause"), [("=4*2", "formula has no saved result"), (datetime.date(2024, 5, 4), "not a number")]
)
def test_bad_cells_in_a_workbook(tabled, value, cause):
    workbook({"E3": value})
    with pytest.raises(RecipeError, match=f"steps.xlsx:3:5: .*{cause}"):
        tabled(None, name="steps.xlsx")


def test_one_of_several_sheets(tabled, expected):
    workbook({}, ("Old", "New"))
    with pytest.raises(RecipeError, match="several sheets have steps: Old, New"):
        tabled(None, name="steps.xlsx")
    assert tabled(None, name="steps.xlsx#new") == expected


def test_a_bad_unit_in_a_title_is_told_once(tabled):
    with pytest.raises(RecipeError) as caught:
        tabled(STEPS.replace("time", "time (shifts)"))
    (problem,) = caught.value.problems
    assert "steps.csv:1:5:" in problem and "This is a time, in h, min or d." in problem


@pytest.mark.parametrize("title", ["Unit", "time unit", ""])
def test_a_column_of_units(tabled, expected, title):
    content = STEPS.replace("time", f"time,{title}").replace(",8\n", ",480,min\n").replace(",3\n", ",3,h\n")
    recipe = tabled(content)
    assert (recipe, recipe.warnings) == (expected, ())


def test_a_title_that_spans_the_parts_of_a_time(tabled):
    header = "time (min),,\n,,,,fixed,factor,exponent"
    content = STEPS.replace("time", header).replace(",8\n", ",90,6,0.5\n")
    assert tabled(content).products["A"].route[0].time == PowerLaw(1.5, 0.1, 0.5)


def test_a_note_on_units_outside_the_table_is_warned_of(tabled):
    assert "speaks of times in minutes" in tabled("All times are in minutes\n\n" + STEPS).warnings[0]
    assert tabled("All times are in hours\n\n" + STEPS).warnings == ()


def test_a_recipe_tells_its_files(tabled, write, read):
    def files(*names):
        return tuple(Path(name).absolute() for name in names)

    write(STEPS, "site/slow.csv")
    recipe = tabled(STEPS)
    assert recipe.files == files("site/plant.yaml", "site/steps.csv")
    assert load(recipe, ["routes=slow.csv"]).files == (*recipe.files, *files("site/slow.csv"))
    assert (read().files, load(recipe.document).files) == (files("plant.yaml"), ())
