"""Tables of demand in the layouts that planners keep, and their mistakes."""

import calendar
import datetime

import openpyxl
import pytest
from pytest import approx

import batchwright
from batchwright import InputError

ROUTE = [{"stage": "reactor", "size_factor": 2, "time": 5}]
MONTHS = [1, 1, 1, 5, 5, 5, 3, 3, 3, 1, 1, 1]


def loaded(path, *overrides, **more):
    plant = {"horizon": 6000, "stages": {"reactor": {"size": [1000], "cost": 50_000}}, "demands": str(path)}
    products = {"Alpha": {"route": ROUTE}, "Beta": {"route": ROUTE}}
    return batchwright.load(plant | {"economics": {"life": 10}, "products": products} | more, overrides)


@pytest.fixture
def read(tmp_path):
    def from_text(text, *overrides, **more):
        (tmp_path / "demand.csv").write_text(text, encoding="utf-8")
        return loaded(tmp_path / "demand.csv", *overrides, **more)

    return from_text


def demands(recipe):
    """In kg, by product and year."""
    return recipe._demands or {name: own.demand for name, own in recipe.products.items()}


@pytest.mark.parametrize(
    "text",
    [
        "Product,2030,2032\nAlpha,1000,2500\nBeta,,2030\n",
        "Sales\n\nProduct (t);FY2030;FY 2032;Total\nALPHA;1;2,5;3,5\n\nbeta;;2,03;2,03\nTotal;1;4,53;5,53\n",
        "Demand\n,2030,2032\nAlpha,1000,2500\nBeta,,2030\n",
        "Year\tAlpha (t)\tBeta\n2030\t1\t\n2032\t2.5\t2030\n",
        "Year,Alpha,Beta\n,t,kg\n2030,1,\n2032,2.5,2030\n",
        "product,year,demand (t),notes\nAlpha,2030,1,firm\n,2032,2.5,\nBeta,2032,2.03,launch in 2031\n",
        'Demand,Product,Year\n"1,000.0",Alpha,2030\n"2,500.0",Alpha,2032\n"2,030.0",Beta,2032\n',
        "Product,Unit,2030,2032\nAlpha,t,1,2.5\nBeta,kg,,2030\n",
        "Product,Demand 2030 (t),Demand 2032 (t)\nAlpha,1,2.5\nBeta,,2.03\n",
    ],
)
def test_every_layout_of_years_gives_the_same_demands(read, text):
    recipe = read(text)
    assert demands(recipe) == {"Alpha": {2030: 1000, 2032: 2500}, "Beta": {2032: 2030}}
    assert not recipe.warnings


@pytest.mark.parametrize(
    "month",
    [
        *(
            lambda at, form=form: datetime.date(2030, at, 1).strftime(form)
            for form in (
                "%b",
                "%B",
                "%Y-%m",
                "%b-%y",
                "%b %Y",
                "%m/%Y",
                "%d/%m/%Y",
                "%m/%d/%Y",
                "%d.%m.%Y",
                "%Y-%m-%d",
            )
        ),
        lambda at: f"{2030 + (at < 7)}-{at:02}",
    ],
)
@pytest.mark.parametrize("along_the_top", [False, True])
def test_months_in_any_spelling_fall_into_their_seasons(read, month, along_the_top):
    rows = [["Month", "Alpha", "Beta"], *([month(at), str(own), "2"] for at, own in enumerate(MONTHS, 1))]
    recipe = read("\n".join(map(",".join, zip(*rows, strict=True) if along_the_top else rows)), seasons=4)
    assert demands(recipe) == {"Alpha": 30, "Beta": 24}
    assert recipe.products["Alpha"].seasonal == approx([0.1, 0.5, 0.3, 0.1])


def test_a_workbook_gives_years_and_seasons_from_its_dates(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["All amounts in t"])
    book.active.append(["Date", "Product", "Demand"])
    for year, growth in ((2030, 1), (2031, 2)):
        for at, own in enumerate(MONTHS, 1):
            book.active.append([datetime.date(year, at, 1), "Alpha", own * growth])
    book.save(tmp_path / "demand.xlsx")
    quarters = dict.fromkeys(["Q1", "Q2", "Q3", "Q4"], 1500)
    recipe = loaded(tmp_path / "demand.xlsx", "products.Beta.demand=7", seasons=quarters)
    assert demands(recipe) == {"Alpha": {2030: 30_000, 2031: 60_000}} and recipe.products["Beta"].demand == 7
    assert recipe.products["Alpha"].seasonal == approx([0.1, 0.5, 0.3, 0.1])


def test_years_may_head_their_quarters(read):
    text = ",2030,,,,2031,,,\nProduct,Q1,Q2,Q3,Q4,Q1,Q2,Q3,Q4\nAlpha,1,5,3,1,2,10,6,2\nBeta,-,4,-,-,4,-,-,-\n"
    recipe = read(text, seasons=4)
    assert demands(recipe) == {"Alpha": {2030: 10, 2031: 20}, "Beta": {2030: 4, 2031: 4}}
    assert recipe.products["Beta"].seasonal == approx([0.5, 0.5, 0, 0])
    assert sum("differ by year" in warning for warning in recipe.warnings) == 1


def test_seasons_are_read_by_their_names_and_the_document_needs_no_table(read, tmp_path):
    recipe = read("Product,Wet,Dry\nAlpha,3,1\nBeta,0,2\n", seasons={"wet": 3000, "dry": 3000})
    (tmp_path / "demand.csv").unlink()
    assert batchwright.load(recipe.document).products["Alpha"].seasonal == (0.75, 0.25)


def test_a_gap_in_a_year_is_pointed_out(read):
    recipe = read("Product,Q1,Q2,Q3,Q4\nAlpha,1,n/a,3,4\nBeta,1,2,3,-\n", seasons=4)
    assert demands(recipe) == {"Alpha": 8, "Beta": 6}
    assert [":2:3" in line for line in recipe.warnings if "no figure" in line] == [True]


def test_months_without_seasons_are_added_up_with_a_warning(read):
    recipe = read(f"Product,{','.join(calendar.month_abbr[1:])}\nAlpha{',2' * 12}\nBeta{',1' * 12}")
    assert demands(recipe) == {"Alpha": 24, "Beta": 12} and "added up" in recipe.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Product,2030,2031\nAlfa,2000,2100\nBeta,1,2\n", r'demand.csv:2:1.*"Alfa".*"Alpha"'),
        ("Product,2030,2031\nAlpha,1,lots\nBeta,1,2\n", r"demand.csv:2:3.*lots"),
        ("Product,2030,2031\nAlpha,1,2,5\nBeta,1,2\n", r"demand.csv:2:4.*more cells"),
        ("Product,2030,2031\nAlpha,1,-2\nBeta,1,2\n", r"demand.csv:2:3.*negative"),
        ("Product,2030,2041\nAlpha,1,2\nBeta,1,2\n", r"demand.csv:2:3.*beyond the plant's life"),
        ("Product,2030,2031\nAlpha,1,2\nBeta,1,2\nalpha,3,4\n", r"demand.csv:4:2.*line 2 too"),
        ("Product,2030,2031\nAlpha,1,2\n", r'products.Beta.*"demand" is missing'),
        ("Product,Q1,Q2,Q3\nAlpha,1,2,3\nBeta,1,2,3\n", r"lacks Oct, Nov, Dec"),
        ("Month,Alpha,Beta\nJan,1,2\nFévr,1,2\n", r'demand.csv:3:1.*"Févr" is no year'),
        ("Date,Alpha,Beta\n01/02/2030,1,2\n03/04/2030,1,2\n", r"day or the month first"),
        ("Colour,Weight\nred,3\n", r"no demand was found for Alpha, Beta"),
    ],
)
def test_a_mistake_is_told_with_its_place_and_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, seasons=4)


def test_months_are_not_guessed_into_seasons_of_other_names(read):
    with pytest.raises(InputError, match="do not fall into the seasons wet, dry"):
        read("Product,Q1,Q2,Q3,Q4\nAlpha,1,2,3,4\nBeta,1,2,3,4\n", seasons={"wet": 3000, "dry": 3000})
