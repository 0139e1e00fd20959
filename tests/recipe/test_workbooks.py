"""A workbook is read as a person sees it."""

import datetime
import io
import zipfile

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import Font
from openpyxl.xml.constants import SHEET_MAIN_NS

from batchwright import InputError, PowerLaw

STRICT = "http://purl.oclc.org/ooxml/spreadsheetml/main"
STEPS = [
    ["Product", "Stage", "Size factor", "Duty factor", "Time"],
    ["A", "mixer", 2, None, 8],
    ["A", "pump", None, 2, None],
    ["A", "reactor", 3, None, 20.5],
    ["A", "tank", 3, None, None],
    ["A", "dryer", 4, None, 4],
    ["B", "mixer", 4.125, None, 10],
    ["B", "reactor", 6, None, 12],
    ["B", "dryer", 3, None, 3],
]


@pytest.fixture
def sheet():
    sheet = openpyxl.Workbook().active
    for row in STEPS:
        sheet.append(row)
    return sheet


@pytest.fixture
def opened(tabled, sheet):
    """Load the plant with the sheet's steps, after replacing each key of `edits` in the workbook's XML."""

    def opened(*overrides, edits=None, more=None):
        saved, edited = io.BytesIO(), io.BytesIO()
        sheet.parent.save(saved)
        with zipfile.ZipFile(saved) as source, zipfile.ZipFile(edited, "w") as target:
            parts = {name: source.read(name).decode() for name in source.namelist()}
            for old, new in (edits or {}).items():
                assert any(old in part for part in parts.values())
                parts = {name: part.replace(old, new) for name, part in parts.items()}
            for name, part in (parts | (more or {})).items():
                target.writestr(name, part)
        return tabled(edited.getvalue(), *overrides, name="steps.xlsx")

    return opened


def strike(sheet, cells):
    for row in sheet[cells]:
        for cell in row:
            cell.font = Font(strike=True)


@pytest.mark.parametrize("title", ["Time", "Time (min)", "Time (h/batch)"])
@pytest.mark.parametrize(
    ("value", "code"),
    [
        (90, '0" min"'),
        (90, r"0.0\ \m\i\n"),
        (90, '#,##0 "minutes";[Red]-#,##0 "minutes"'),
        (90, '[<60]0" s";0" min"'),
        (1.5, 'General" h"'),
        (1.5, "0.0 h"),
        (1.5, '# ?/?" h"'),
        (0.0625, '0.00" d"_)'),
        (0.0625, "[m]"),
        (0.0625, '[h]" h "mm" min"'),
        (0.0625, "[HH]:MM:SS"),
        (0.0625, "[$-F400]h:mm:ss AM/PM"),
        (datetime.time(1, 30), "h:mm"),
        (datetime.timedelta(minutes=90), "[h]:mm:ss"),
        ("90 min", "@"),
    ],
)
def test_a_cell_that_shows_an_hour_and_a_half(sheet, opened, title, value, code):
    sheet["E1"], sheet["E2"] = title, value
    sheet["E2"].number_format = code
    assert opened().products["A"].route[0].time.fixed == 1.5
    assert opened("units.time=min").products["A"].route[0].time.fixed == 90


@pytest.mark.parametrize(
    ("value", "code"),
    [
        (2, "0.00E+00"),
        (2, '0.0"*"'),
        (2, '_(* #,##0.00_);_(* (#,##0.00);_(* "-"??_);_(@_)'),
        (0.002, '0.000" m³/kg"'),
        (2000, '0.0," L/kg"'),
    ],
)
def test_a_size_factor_under_a_format(sheet, opened, expected, value, code):
    sheet["C1"], sheet["C2"] = "Size factor (L/kg product)", value
    sheet["C2"].number_format = code
    assert opened() == expected


@pytest.mark.parametrize(
    ("value", "code", "cause"),
    [
        (0.5, "0%", "wrong dimension"),
        (8, '0" kg"', "wrong dimension"),
        (8, ";;;", "does not show it"),
        (8000, "#,##0,", "in thousands"),
        (26 / 24, "h:mm", r"holds 26 h.*\[h\]:mm"),
        (45000, "d-mmm", "a date"),
        ("90", '0" min"', "stored as text"),
        (True, "General", "not a number"),
        ("#DIV/0!", "General", "not a number"),
    ],
)
def test_a_cell_that_does_not_show_a_time(sheet, opened, value, code, cause):
    sheet["E2"] = value
    sheet["E2"].number_format = code
    with pytest.raises(InputError, match=f"steps.xlsx:2:5: .*{cause}"):
        opened()


def test_a_percentage_is_a_ratio(sheet, opened):
    sheet["C2"], sheet["F1"], sheet["G1"], sheet["F2"], sheet["G2"] = (
        1.35,
        "Time factor",
        "Time exponent",
        2,
        0.5,
    )
    sheet["C2"].number_format = sheet["G2"].number_format = "0%"
    step = opened("units.amount=L").products["A"].route[0]
    assert (step.size_factor, step.time) == (1.35, PowerLaw(8, 2, 0.5))


def test_a_name_that_is_a_formatted_number(sheet, opened):
    sheet["B2"] = 7
    sheet["B2"].number_format = '"R-"000'
    assert opened("stages.R-007={existing: 900}").products["A"].route[0].stage == "R-007"


def test_formulas(opened, expected):
    assert opened(edits={"<v>8</v>": "<f>4*2</f><v>8</v>"}) == expected
    with pytest.raises(InputError, match="no saved result"):
        opened(edits={"<v>8</v>": "<f>4*2</f><v>0</v>"})


def test_a_formula_that_gives_zero_may_never_have_been_calculated(opened):
    recipe = opened(edits={"<v>8</v>": "<f>4*2</f><v>0</v>", 'fullCalcOnLoad="1"': ""})
    assert "steps.xlsx:2:5" in recipe.warnings[0] and "never calculated" in recipe.warnings[0]


@pytest.mark.parametrize("code", ["# ?/4", "# ??/16", "0 ?/10", r"#\ ??/100", "?/?", "?/2", '# ?/8" h"'])
def test_a_fraction_is_only_a_way_to_show_a_number(sheet, opened, expected, code):
    sheet["E4"].number_format = code
    recipe = opened()
    assert (recipe, recipe.warnings) == (expected, ())


@pytest.mark.parametrize(
    ("value", "code", "words"),
    [
        (8, '0" approx"', "approx"),
        (480, '"ca. "0" min"', "ca"),
        (8, '0"ᵃ"', "ᵃ"),
        (8, '0" in all"', "in all"),
    ],
)
def test_unknown_text_in_a_format_is_left_out(sheet, opened, expected, value, code, words):
    sheet["E2"] = value
    sheet["E2"].number_format = code
    recipe = opened()
    assert recipe == expected and f'"{words}" in this cell\'s format' in recipe.warnings[0]


def raised(text, mark, after=""):
    return CellRichText(text, TextBlock(InlineFont(vertAlign="superscript"), mark), after)


@pytest.mark.parametrize(
    "cell", [raised("8", "1"), raised("8", "a"), raised("8 h", "2)"), raised("8", "1,2"), "8²", "8*", "8 [3]"]
)
def test_a_footnotes_mark_is_no_digit(sheet, opened, expected, cell):
    sheet["E2"] = cell
    recipe = opened()
    assert recipe == expected and "footnote" in recipe.warnings[0]


def test_other_raised_text(sheet, opened, expected):
    sheet["C1"], sheet["E1"] = raised("Size factor (m", "3", "/t)"), raised("Time (h)", "1")
    sheet["B2"], sheet["C4"] = raised("mixer", "b"), raised("3 L kg", "-1")
    assert opened() == expected
    sheet["E2"] = raised("10", "2")
    with pytest.raises(InputError, match="raised power or mark"):
        opened()


def test_other_sheets_are_named_if_they_have_data(sheet, opened, expected):
    sheet.parent.create_sheet("Notes").append(["The pilot plant\x92s last runs."])
    assert opened().warnings == ()
    changeovers = sheet.parent.create_sheet("Changeovers")
    for row in (["From", "To", "Hours"], ["A", "B", 400]):
        changeovers.append(row)
    recipe = opened()
    assert recipe == expected and 'the sheet "Changeovers" is not read' in recipe.warnings[0]


@pytest.mark.parametrize(
    ("name", "title", "skipped"),
    [("{}", "", (0, 0)), ("{}", "", (1, 1)), ("Product {}", "", (0, 1)), ("Sheet", "Product: {}", (1, 1))],
)
def test_a_sheet_for_each_product(sheet, opened, expected, name, title, skipped):
    for product, skip in zip("AB", skipped, strict=True):
        own = sheet.parent.create_sheet(name.format(product))
        own.append([title.format(product)])
        for row in (row for row in STEPS if row[0] in ("Product", product)):
            own.append(row[skip:])
    sheet.delete_rows(1, len(STEPS))
    recipe = opened()
    assert (recipe, recipe.warnings) == (expected, ())
    own["C3"] = "soon"
    with pytest.raises(InputError, match=":3:3: "):
        opened()


def test_a_products_own_sheet_gives_way_to_the_full_table(sheet, opened, expected):
    own = sheet.parent.create_sheet("A")
    for row in STEPS[:3]:
        own.append(row[1:])
    recipe = opened()
    assert recipe == expected and 'the sheet "A" is not read' in recipe.warnings[0]


def test_texts_in_a_shared_part_as_excel_saves_them(sheet, opened, expected):
    sheet["B2"] = 0
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    listed = f'<Override PartName="/xl/texts.xml" ContentType="{kind}"/><Default '
    edits = {'<c r="B2" t="n">': '<c r="B2" t="s">', "<Default ": listed}
    runs = '<x:r><x:t>mi</x:t></x:r><x:r><x:rPr><x:strike val="{}"/></x:rPr><x:t>xer_x000D_</x:t></x:r>'
    sound = '<x:rPh sb="0" eb="1"><x:t>sound</x:t></x:rPh>'
    texts = f'<x:sst xmlns:x="{SHEET_MAIN_NS}"><x:si>{runs}{sound}</x:si></x:sst>'
    assert opened(edits=edits, more={"xl/texts.xml": texts.format("false")}) == expected
    with pytest.raises(InputError, match="a part of this cell is struck through"):
        opened(edits=edits, more={"xl/texts.xml": texts.format("true")})


def test_a_merged_cell_holds_for_each_of_its_rows(sheet, opened, expected):
    for cells in ("A2:A6", "A7:A9", "C4:C5"):
        sheet.merge_cells(cells)
    assert opened() == expected
    sheet.merge_cells("E7:E9")
    assert [step.time.fixed for step in opened().products["B"].route] == [10, 10, 10]


def test_a_value_left_under_a_merged_cell_is_not_read(opened):
    merge = '</sheetData><mergeCells><mergeCell ref="E7:E8"/></mergeCells>'
    assert opened(edits={"</sheetData>": merge}).products["B"].route[1].time.fixed == 10


def test_headings_and_wide_columns(sheet, opened, expected):
    sheet.insert_rows(7)
    sheet["A7"] = "Second campaign"
    for cells in ("A7:F7", *(f"E{row}:F{row}" for row in range(1, 11) if row != 7)):
        sheet.merge_cells(cells)
    recipe = opened()
    assert (recipe, recipe.warnings) == (expected, ())


def test_a_number_merged_across_columns(sheet, opened):
    sheet.merge_cells("C2:E2")
    with pytest.raises(InputError, match="merged across columns C and D"):
        opened()


def two_rows(sheet, upper, lower, merged):
    sheet.insert_rows(1)
    for row, titles in enumerate((upper, lower), 1):
        for column, title in enumerate(titles.split("|"), 1):
            sheet.cell(row, column).value = title or None
    for cells in merged.split():
        sheet.merge_cells(cells)


@pytest.mark.parametrize(
    ("upper", "lower", "merged"),
    [
        ("Product|Stage|Size factor|Duty factor|Time", "||L/kg|L/kg|min", "A1:A2 B1:B2"),
        ("Product|Stage|Size factor|Duty factor|Time (min)", "||||", "A1:A2 B1:B2 C1:C2 D1:D2 E1:E2"),
        ("Product|Stage|Factors (L/kg)||Time", "||size|duty|(min)", "A1:A2 B1:B2 C1:D1"),
        ("Product|Stage|Process data||", "||Size factor|Duty factor|Time, min", "A1:A2 B1:B2 C1:E1"),
        ("||Size factor|Duty factor|Time", "Product|Stage|L/kg|L/kg|min", ""),
        ("Step||Equipment||Times (min)", "Product|Stage|Size factor|Duty factor|Fixed time", "A1:B1 C1:D1"),
        ("Time study, in May||||", "Product|Stage|Size factor|Duty factor|Time [min]", "A1:E1"),
    ],
)
def test_headers_of_two_rows(sheet, opened, upper, lower, merged):
    two_rows(sheet, upper, lower, merged)
    recipe = opened()
    step = recipe.products["B"].route[1]
    assert (step.size_factor, step.time.fixed, recipe.warnings) == (6, 0.2, ())


@pytest.mark.parametrize(
    ("upper", "lower", "merged"),
    [
        ("Product|Stage|Size factor|Duty factor|Time|", "||||min|max", "A1:A2 B1:B2 E1:F1"),
        ("Product|Stage|Size factor|Duty factor|Time (h)|", "||||planned|actual", "E1:F1"),
        ("||||Time|", "Product|Stage|Size factor|Duty factor|min|max", "E1:F1"),
        ("Product|Stage|Size factor|Duty factor|Time|", "|||||", "E1:F1"),
    ],
)
def test_a_title_over_two_columns_names_both(sheet, opened, upper, lower, merged):
    two_rows(sheet, upper, lower, merged)
    sheet["F3"] = 9
    with pytest.raises(InputError, match=r"columns? E \(.* F \("):
        opened()


@pytest.mark.parametrize("cells", ["A2:E2", "B2:E2"])
def test_a_struck_row_is_left_out_and_named(sheet, opened, expected, cells):
    sheet.insert_rows(2)
    sheet["A2"], sheet["B2"], sheet["C2"], sheet["E2"], sheet["A3"] = "A", "old mixer", 2, 14, None
    strike(sheet, cells)
    recipe = opened()
    assert recipe == expected
    assert recipe.warnings[0].endswith("steps.xlsx:2:1: row 2 is struck through, and so left out.")


@pytest.mark.parametrize("cells", ["A4:A4", "B4:B4", "E4:E4", "C4:E4"])
def test_a_row_that_is_partly_struck_is_refused(sheet, opened, cells):
    strike(sheet, cells)
    with pytest.raises(InputError, match=r"steps.xlsx:4:.*struck through"):
        opened()


def test_a_text_that_is_partly_struck_is_refused(sheet, opened):
    sheet["E2"] = CellRichText(TextBlock(InlineFont(strike=True), "1"), "8")
    with pytest.raises(InputError, match="a part of this cell is struck through"):
        opened()


def test_a_struck_column_gives_way_to_its_successor(sheet, opened):
    for row, cells in enumerate(STEPS, 1):
        sheet.cell(row, 6).value = cells[4] and (cells[4] if row == 1 else 2 * cells[4])
    strike(sheet, "E1:E9")
    recipe = opened()
    assert recipe.products["A"].route[0].time.fixed == 16
    assert 'column E ("Time") is struck through' in recipe.warnings[0]


def test_what_is_hidden_is_read_and_named(sheet, opened, expected):
    for row in range(2, 10):
        sheet.row_dimensions[row].hidden = True
    sheet.column_dimensions["E"].hidden = True
    recipe = opened()
    assert recipe == expected
    assert 'column E ("Time") is hidden' in recipe.warnings[0]
    assert "rows 2, 3, 4, 5, 6, 7 and 2 more are hidden" in recipe.warnings[1]


def test_a_hidden_sheet_gives_way_to_a_visible_one(sheet, opened, expected):
    old = sheet.parent.copy_worksheet(sheet)
    old.title, old.sheet_state, old["E2"] = "Old", "hidden", 99
    recipe = opened()
    assert recipe == expected and 'the hidden sheet "Old" is not read' in recipe.warnings[0]
    sheet.delete_rows(1)
    assert 'the sheet "Old" is hidden, but read' in opened().warnings[0]


def test_striking_by_a_rule_is_warned_of(sheet, opened):
    sheet.conditional_formatting.add("A2:E9", FormulaRule(["$E2>15"], font=Font(strike=True)))
    assert "conditional formatting" in opened().warnings[0]


def test_a_merge_of_a_whole_sheet_is_cheap(opened, expected):
    merge = '</sheetData><mergeCells><mergeCell ref="G1:XFD1048576"/></mergeCells>'
    assert opened(edits={"</sheetData>": merge}) == expected


@pytest.mark.parametrize(
    "edits", [{"</sheetData>": ""}, {'r="E2"': 'r="?"'}, {"<v>8</v>": "<v>x</v>"}, {SHEET_MAIN_NS: STRICT}]
)
def test_a_damaged_workbook(opened, edits):
    with pytest.raises(InputError, match=r"not a readable \.xlsx.*Save it as"):
        opened(edits=edits)


@pytest.mark.parametrize(
    "limit", ["WORKBOOK_BYTES", "WORKBOOK_ROWS", "WORKBOOK_CELLS", "TABLE_ROWS", "TABLE_COLUMNS"]
)
def test_the_limits_on_a_workbook(opened, monkeypatch, limit):
    monkeypatch.setattr(f"batchwright.recipe.limits.{limit}", 4)
    with pytest.raises(InputError, match="which is the limit"):
        opened()


def test_other_workbooks_are_to_be_saved_as_xlsx(tabled):
    ods = io.BytesIO()
    with zipfile.ZipFile(ods, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
    files = {
        "a.ods": ods.getvalue(),
        "b.xls": b"\xd0\xcf\x11\xe0",
        "c.xls": "<html>",
        "d.xlsx": ods.getvalue(),
    }
    for name, content in files.items():
        with pytest.raises(InputError, match=r"Save it as \.xlsx"):
            tabled(content, name=name)
