"""Matrices of products by stages must give the same recipe as the routes written out."""

import io
import random

import openpyxl
import pytest
from openpyxl.styles import Font

from batchwright import InputError, load

HEAD = "Product,mixer,pump,reactor,tank,dryer\n"
SIZES = "A,2,-,3,3,4\nB,4.125,,6,–,3\n"
DUTIES = "A,,2,,,\nB,,,,,\n"
TIMES = "A,8,-,20.5,,4\nB,10,,12,,3\n"
MINUTES = "A,480,-,1230,,240\nB,600,,720,,180\n"


def turned(text):
    rows = (line.split(",") for line in text.splitlines())
    return "".join(",".join(row) + "\n" for row in zip(*rows, strict=True)).replace("Product", "Stage")


def stacked(times="Times\n" + HEAD + TIMES):
    return f"Size factors (L/kg)\n{HEAD}{SIZES}\nDuty factors\n{HEAD}{DUTIES}\n{times}"


def beside(*blocks):
    return "".join(",".join(lines) + "\n" for lines in zip(*(b.splitlines() for b in blocks), strict=True))


def unlabelled(text):
    return "".join(line.partition(",")[2] + "\n" for line in text.splitlines())


LAYOUTS = {
    "stacked": stacked(),
    "turned": "".join(
        f"{title}\n{turned(HEAD + body)}"
        for title, body in (("Size factor", SIZES), ("Duty factor", DUTIES), ("Time [min]", MINUTES))
    ),
    "one turned": stacked("Times\n" + turned(HEAD + TIMES)),
    "as in a paper": stacked("Table 2. Processing times t_ij (min)\n,Stage\n" + HEAD + MINUTES),
    "symbols": stacked("t_ij [min]\n" + HEAD + MINUTES).replace("Size factors", "Sij"),
    "title in the corner": stacked(HEAD.replace("Product", "Time (min)") + MINUTES),
    "unit beside the title": stacked("Times,min\n" + HEAD + MINUTES),
    "unit under the title": stacked("Times\nAll values in minutes\n" + HEAD + MINUTES),
    "unit in the corner": stacked("Times\n" + HEAD.replace("Product", "[min]") + MINUTES),
    "row of units": stacked("Times\n" + HEAD + ",min,,h,,h\nA,480,,20.5,,4\nB,600,,12,,3\n"),
    "unit of one stage": stacked("Times (h)\nProduct,mixer (min),reactor,dryer\nA,480,20.5,4\nB,600,12,3\n"),
    "column of units": stacked("Times\nStage,Unit,A,B\nmixer,min,480,600\nreactor,h,20.5,12\ndryer,h,4,3\n"),
    "zeros": stacked("Times\n" + HEAD + "A,8,0,20.5,0,4\nB,10,0,12,0,3\n").replace("–", "0"),
    "names in words": stacked().replace("\nA,", "\nProduct a,").replace("mixer", "MIXER"),
    "notes": stacked(
        "Times\n" + HEAD.replace("\n", ",Notes\n") + TIMES.replace("\n", ",rough\n") + "From the pilot\n"
    ),
    "one header": f"{HEAD}Size factors\n{SIZES}Duty factors\n{DUTIES}Times (min)\n{MINUTES}",
    "titles in a column": f",{HEAD}"
    + "".join(
        title + "," + body.replace("\nB", "\n,B")
        for title, body in (("Size factor", SIZES), ("Duty factor", DUTIES), ("Time (min)", MINUTES))
    ),
    "side by side": beside(
        "Size factors,,,,,\n" + HEAD + SIZES,
        "\n\n\n\n",
        ",Duty factors,,,,\n" + HEAD + DUTIES,
        "Times (min),,,,,\n" + HEAD + "".join(reversed(MINUTES.splitlines(True))),
    ),
    "sharing their labels": beside(
        ",,,Size factors,,\n" + HEAD + SIZES,
        "Duty factors\npump\n2\n-\n",
        "Times (min),,,,\n" + unlabelled(HEAD + MINUTES),
    ),
    "by stage": "Product,mixer,,pump,reactor,,tank,dryer,\n"
    ",Size factor,Time,Duty factor,Size factor,Time (min),Size factor,Size factor,Time\n"
    "A,2,8,2,3,1230,3,4,4\nB,4.125,10,-,6,720,-,3,3\n",
    "pumps apart": "Size factors\n,mixer,reactor,tank,dryer\nA,2,3,3,4\nB,4.125,6,,3\n"
    "Duty factors\n,pump\nA,2\n"
    "Times\n,mixer,reactor,dryer\nA,8,20.5,4\nB,10,12,3\n",
}


def workbook(sheets):
    book = openpyxl.Workbook()
    book.active["A1"] = "Cover"
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append([float(cell) if cell[:1].isdigit() else cell or None for cell in line.split(",")])
    return book


def saved(book):
    book.save(stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(tabled, expected, layout):
    text = LAYOUTS[layout]
    european = text.replace(",", ";").replace("0.5", "0,5").replace("4.1", "4,1")
    for recipe in (tabled(text), tabled(european), tabled(saved(workbook({"Data": text})), name="a.xlsx")):
        assert (recipe, recipe.warnings) == (expected, ())


def test_sheets_are_titled_by_their_names(tabled, expected):
    sheets = {
        "Size factors": HEAD + SIZES,
        "duty_factors": HEAD + DUTIES,
        "Times (min)": turned(HEAD + MINUTES),
    }
    assert tabled(saved(workbook(sheets | {"Yields": HEAD + TIMES})), name="a.xlsx") == expected
    sheets["Times (min)"] = HEAD + MINUTES.replace("720", "soon")
    with pytest.raises(InputError, match=r'a.xlsx#Times \(min\):3:4: .*"soon" is not a number'):
        tabled(saved(workbook(sheets)), name="a.xlsx")


def test_a_file_for_each_matrix(tabled, write, expected):
    write(stacked(""), "site/factors.csv")
    write(HEAD + TIMES, "site/times.csv")
    recipe = tabled(None, name="[factors.csv, times.csv]")
    assert recipe == expected
    assert [file.name for file in recipe.files] == ["plant.yaml", "factors.csv", "times.csv"]


def test_formats_merges_and_marks_hold_in_a_matrix(tabled):
    book = workbook({"Data": stacked()})
    sheet = book["Data"]
    sheet["B13"].number_format = '0" min"'
    sheet.merge_cells("F13:F14")
    sheet["E2"].font = sheet["E12"].font = Font(strike=True)
    sheet.row_dimensions[4].hidden = True
    recipe = tabled(saved(book), name="a.xlsx")
    a, b = (product.route for product in recipe.products.values())
    assert [step.stage for step in a] == ["mixer", "pump", "reactor", "dryer"]
    assert (a[0].time.fixed, b[2].time.fixed) == (pytest.approx(8 / 60), 4)
    warnings = " ".join(recipe.warnings)
    assert 'column E ("tank") is struck through' in warnings and "row 4 is hidden" in warnings


def test_the_matrix_sets_the_order_of_the_route(tabled):
    text = "Size factors\n,dryer,mixer\nA,1,2\nB,3,\nTimes\n,mixer,dryer\nA,5,0\nB,,7\n"
    recipe = tabled(text)
    assert [(s.stage, s.size_factor, s.time.fixed) for s in recipe.products["A"].route] == [
        ("dryer", 1, 0),
        ("mixer", 2, 5),
    ]
    assert any("another order" in warning for warning in recipe.warnings)


def numbered(write, products, text):
    stages = {str(n): {"existing": 100} for n in (1, 2, 3)}
    demands = {name: {"demand": 5000} for name in products}
    return load({"horizon": 6000, "routes": write(text, "t.csv"), "stages": stages, "products": demands})


@pytest.mark.parametrize("head", ["Product,1,2,3", "Product,Stage,,\n,1,2,3", ",Stage 1,Stage 2,Stage 3"])
def test_names_that_are_numbers(write, head):
    recipe = numbered(
        write, "12", f"Size factors\n{head}\n1,2,3,1\n2,1,2,3\nTimes\n{head}\n1,1,2,3\n2,3,2,1\n"
    )
    assert [(s.size_factor, s.time.fixed) for s in recipe.products["1"].route] == [(2, 1), (3, 2), (1, 3)]


def test_a_square_of_numbers_reads_both_ways(write):
    square = ",1,2,3\n1,5,6,7\n2,5,6,7\n3,5,6,7\n"
    with pytest.raises(InputError, match="reads both ways"):
        numbered(write, "123", f"Size factors\n{square}Times\n{square}")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (
            stacked().replace("reactor", "reacter"),
            'steps.csv:2:4: no stage is called "reacter". Did you mean',
        ),
        (stacked().replace("mixer", "mixr"), 'no stage is called "mixr"'),
        (stacked().replace("dryer", "drier"), 'no stage is called "drier"'),
        (stacked().replace("\nA,2", "\nAA,2"), 'steps.csv:3:1: no product is called "AA"'),
        (stacked().replace("20.5", "-"), r'steps.csv:3:4: products.A.route\[2\]: "time" is missing'),
        (stacked().replace("4.125", ""), '"size_factor" is missing'),
        (stacked().replace("20.5", "20,5"), "write it with a point"),
        (stacked().replace("A,,2,,,", "A,,2,5,,,"), "more cells than its header"),
        (stacked(""), "no matrix of times"),
        (stacked("Cleaning times\n" + HEAD + TIMES), "no matrix of times"),
        (stacked(HEAD + TIMES), "a matrix without a title"),
        (stacked("Times (h),min\n" + HEAD + TIMES), 'two units, "h" and "min"'),
        (stacked("Times (kg)\n" + HEAD + TIMES), "wrong dimension"),
        (stacked("Times\n" + HEAD + ",min\n" + TIMES), "this one has none"),
        (stacked() + "Times\n" + HEAD + TIMES, "given twice"),
        (stacked().replace("dryer", "mixer"), "comes back to a stage"),
        (LAYOUTS["turned"].replace("dryer", "mixer"), "comes back to a stage"),
        (LAYOUTS["pumps apart"].replace("mixer,reactor", "reactor,mixer"), "no matrix has all the stages"),
        (HEAD + SIZES, "no header was found"),
    ],
    ids=range(19),
)
def test_bad_matrices(tabled, content, cause):
    with pytest.raises(InputError, match=cause):
        tabled(content)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (stacked() + "Cleaning times (h)\n" + HEAD + MINUTES, 'under "Cleaning times (h)" are not read'),
        (stacked() + "Yields\n" + MINUTES, 'under "Yields" are not read'),
        (stacked() + "Total,18,,32.5,,7\n", 'the row "Total" is not read'),
        (stacked("Times\n" + beside(HEAD + TIMES, "Demand (kg)\n5\n6")), '"Demand (kg)") is not read'),
        (stacked() + "Note: times are in minutes\n", "speaks of times in minutes"),
    ],
    ids=range(5),
)
def test_what_is_passed_over_is_named(tabled, expected, content, warning):
    recipe = tabled(content)
    assert recipe == expected and len(recipe.warnings) == 1
    assert warning in recipe.warnings[0]


def test_a_damaged_table_is_refused_or_reads_back_the_same(tabled):
    scraps = ["", "-", "0", "7", "A", "mixer", "min", "Times", "Product", "Stage", "time (h)", "x", "1:30"]
    rows = "product,stage,size factor,time\n,,L/kg,h\nA,mixer,2,8\nA,dryer,4,4\nB,mixer,4,10\n"
    refused, trials = 0, 400
    for seed in range(trials):
        rng = random.Random(seed)
        lines = [line.split(",") for line in rng.choice([*LAYOUTS.values(), *[rows] * 8]).splitlines()]
        for _ in range(rng.randint(1, 3)):
            line = rng.choice(lines)
            at = rng.randrange(len(line) + 1)
            line[at : at + rng.randrange(2)] = [rng.choice(scraps)]
        try:
            recipe = tabled("\n".join(map(",".join, lines)))
        except InputError:
            refused += 1
        else:
            assert load(recipe.document) == recipe, seed
    assert 0 < refused < trials
