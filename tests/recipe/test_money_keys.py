"""`economics`, margins, price books and cost indexes, as they are read."""

import json

import openpyxl
import pytest
from pytest import approx

import batchwright
from batchwright.recipe.problems import RecipeError
from batchwright.recipe.values import Economics

LIFE = "economics.life=10"
TYPED = "stages.reactor={cost: {type: Jacketed-Reactor}}"
QUOTE = "stages.mixer.cost={price: 90000, at: 1000, exponent: 0.6}"
YAML_BOOK = """\
currency: kEUR
index: 700
source: Our purchasing records
types:
  kettle: {unit: m3, size: {min: 0.4, max: 4}, cost: {fixed: 20, factor: 30, exponent: 0.5}}
  tray dryer: {unit: L, size: {min: 100, max: 3000}, cost: {price: 50, at: 1 m3, exponent: 0.7}, index: 350}
"""
CSV_BOOK = """\
Type;Unit;Min;Max;Fixed;Factor;Exponent;Price;At;Currency;Index;Source
kettle;m3;0,4;4;20;30;0,5;;;kEUR;700;Our purchasing records
tray dryer;L;100;3000;-;-;0,7;50;1 m3;kEUR;350;Our purchasing records
"""
OWN = [
    "units.currency=EUR",
    LIFE,
    "stages.reactor={cost: {type: kettle}}",
    "stages.dryer.cost={type: tray_dryer}",
]


def test_economics_takes_units(read):
    written = "{life: 120 mo, interest: 8%/yr, installation: 250%, maintenance: 0.03, hourly_cost: 2 k€/d}"
    recipe = read("units.currency=EUR", f"economics={written}")
    assert recipe.economics == Economics(10, 0.08, 2.5, 0.03, approx(2000 / 24))
    assert (read().economics, read(LIFE).economics, recipe.warnings) == (None, Economics(10), ())


def test_a_plain_hourly_cost_is_for_an_hour_in_any_unit_of_time(read):
    plain, stated = (read("units.time=min", LIFE, f"economics.hourly_cost={x}") for x in ("120", "2 per min"))
    assert plain.economics.hourly_cost == approx(2) == stated.economics.hourly_cost
    assert "for each hour" in plain.warnings[0] and not stated.warnings


def test_the_margin_is_the_price_less_the_materials(read):
    keys = ["price=12", "material_cost=4500 per t", "shortfall_cost=Margin"]
    recipe = read(LIFE, *(f"products.A.{key}" for key in keys))
    assert recipe.products["A"].shortfall_cost == 7.5
    assert batchwright.load(recipe, ["products.A.price=20"]).products["A"].shortfall_cost == 15.5


@pytest.mark.parametrize(
    ("overrides", "key", "cause"),
    [
        (["economics.life=0"], "economics.life", "more than 0"),
        (["economics.interest=0.1"], "economics", '"life" is missing'),
        ([LIFE, "economics.interest=10"], "economics.interest", "Was 10% meant?"),
        ([LIFE, "economics.maintenance=4"], "economics.maintenance", "Was 4% meant?"),
        ([LIFE, "economics.interest=1%/month"], "economics.interest", "without a unit"),
        ([LIFE, "economics.hourly_cost=5 per kg"], "economics.hourly_cost", "wrong dimension"),
        ([LIFE, "horizon=2 years"], "horizon", "more than a year"),
        (["products.A.shortfall_cost=margin"], "products.A.shortfall_cost", 'no "price"'),
        (["products.A.shortfall_cost=margins"], "products.A.shortfall_cost", 'a number or "margin"'),
        (
            ["products.A.shortfall_cost=margin", "products.A.price=2", "products.A.material_cost=3"],
            "products.A.shortfall_cost",
            "there is no margin",
        ),
        ([TYPED, "units.currency=EUR"], "stages.reactor.cost.type", "economics.exchange_rate"),
        ([TYPED, "stages.reactor.unit=m2"], "stages.reactor.cost.type", "priced by m3"),
        ([TYPED, "stages.reactor.cost.factor=3"], "stages.reactor.cost.factor", "does not go with"),
        ([TYPED, "stages.reactor.size={max: 100}"], "stages.reactor.size", "min (500) is above max"),
        (["stages.mixer.cost={type: jaketed_reactor}"], "stages.mixer.cost.type", "Did you mean"),
        (["stages.mixer.size={min: 5}"], "stages.mixer.size", '"max" is missing'),
        ([LIFE, TYPED, "economics.price_book=absent.csv"], "economics.price_book", "no such file"),
        ([LIFE, TYPED, "economics.price_book=plant.yaml"], "economics.price_book", "not a price book"),
    ],
)
def test_contradictions_name_their_cause(refuse, overrides, key, cause):
    message = refuse(*overrides)
    assert f": {key}: " in message and cause in message


def test_a_type_has_the_books_law_and_range_in_the_stages_unit(read):
    pump = "stages.pump={kind: semicontinuous, cost: {type: centrifugal_pump}}"
    recipe = read(TYPED, pump, "units.currency=USD")
    reactor, pump = recipe.stages["reactor"].offer, recipe.stages["pump"].offer
    assert (reactor.min_size, reactor.max_size, pump.min_size, pump.max_size) == (500, 100_000, 720, 453_600)
    assert reactor.price(4000) == approx(61_500 + 32_500 * 4**0.8)
    assert pump.price(7200) == approx(8000 + 240 * 2**0.9)
    (warning,) = recipe.warnings
    assert all(words in warning for words in ("Towler and Sinnott", "±30%", "532.9", "pump, reactor"))


def test_the_index_and_the_exchange_rate_scale_a_price(read):
    economics = "economics={life: 10, cost_index: 800, exchange_rate: 0.9}"
    stages = read("units.currency=kEUR", economics, TYPED, QUOTE, "stages.mixer.cost.index=400").stages
    assert stages["reactor"].offer.price(1000) == approx(94 * 0.9 * 800 / 532.9)
    assert stages["mixer"].offer.price(1000) == approx(180_000)
    assert stages["dryer"] == read().stages["dryer"]


@pytest.mark.parametrize(
    ("own", "books", "price"),
    [
        *((own, "USD", 0.9) for own in ("TEUR", "kEUR (2020)", "EUR '000", "in thousands of euros")),
        *(("EUR", books, 9e8) for books in ("MUSD_2021", "Mio. $", "USD m", "MUSD2021")),
        ("USD 2024", "USD 2010", 900),
    ],
)
def test_thousands_in_a_label_count_beside_an_exchange_rate(read, own, books, price):
    book = {"currency": books, "types": {"kettle": {"unit": "L", "size": {"max": 4000}, "cost": 1000}}}
    economics = {"life": 10, "exchange_rate": 0.9, "price_book": book}
    changes = {"units.currency": own, "economics": economics, "stages.mixer.cost": {"type": "kettle"}}
    recipe = batchwright.load(read(), changes)
    assert (recipe.stages["mixer"].offer.cost.fixed, recipe.warnings) == (approx(price), ())
    assert "not a known currency" in batchwright.load(recipe, ["units.currency=duizend EUR"]).warnings[0]


@pytest.mark.parametrize(("today", "then", "key"), [(2023, 600, "cost_index"), (820, 2023, "cost.index")])
def test_a_year_is_no_cost_index(read, today, then, key):
    recipe = read(LIFE, QUOTE, f"economics.cost_index={today}", f"stages.mixer.cost.index={then}")
    assert f"{key}: 2023 looks like a year" in recipe.warnings[0]


def test_sizes_beyond_a_laws_range_are_warned_of(read):
    within, beyond = (read(TYPED, f"stages.reactor.size={size}") for size in ("{max: 6300}", "[250, 630]"))
    assert (within.stages["reactor"].offer.min_size, len(within.warnings)) == (500, 1)
    assert any("250 to 630 L" in line and "500 to 100,000 L" in line for line in beyond.warnings)


@pytest.mark.parametrize(("name", "text"), [("book.yaml", YAML_BOOK), ("book.csv", CSV_BOOK)])
def test_a_users_book_travels_with_the_recipe(read, write, tmp_path, name, text):
    recipe = read(*OWN, f"economics.price_book={write(text, name)}", "economics.cost_index=700")
    assert recipe.stages["reactor"].offer.price(4000) == approx(80_000)
    assert recipe.stages["dryer"].offer.price(1000) == approx(100_000)
    assert (recipe.warnings, recipe.files[-1]) == ((), tmp_path / name)
    dearer = read(*OWN, f"economics.price_book={name}", "economics.price_book.types.kettle.cost.fixed=40")
    assert dearer.stages["reactor"].offer.price(4000) == approx(100_000)
    (tmp_path / name).unlink()
    assert batchwright.load(json.loads(json.dumps(recipe.document))) == recipe


TABLE = """\
type,unit,min,max,price,at,exponent
kettle,L,250,9000,100000,4000,0.6
tray dryer,L,250,9000,60000,2000,0.6
"""
BOOKS = {
    "signs": TABLE.replace(",100000", ",€100000").replace(",60000", ",60 k€"),
    "currency in the title": TABLE.replace("price", "Price (EUR)"),
    "thousands in the title": TABLE.replace("price", "Price (TEUR 2020)").replace("0000,", "0,"),
    "row of units": TABLE.replace("exponent", "exponent\n,,L,L,kEUR,L,-").replace("0000,", "0,"),
    "units in the titles": TABLE.replace("unit,min,max", "min (L),max (L)").replace(",L,", ","),
    "two rows of titles": "Type,Size (L),,Price,At,Exponent\n,min,max,,,\n" + TABLE[36:].replace(",L,", ","),
    "unit after a number": "type,min,max,unit,price,at,exponent\n"
    + TABLE[36:].replace("L,250,9000", "250,9000,L"),
    "notes": TABLE.replace("exponent", "exponent,Notes").replace("0.6", "0.6,budget quote"),
    "title and footer": f"Type,budget\nSite prices\n\n{TABLE}\nSource: purchasing, May\n",
    "heading": TABLE.replace("tray", "Dryers\ntray"),
    "European": TABLE.replace(",", ";").replace("0.6", "0,6").replace("000;", ".000;"),
    "American": TABLE.replace("100000", '"€100,000"').replace("4000", '"4,000"'),
    "other data": TABLE.replace("exponent", "exponent,Max pressure (bar)").replace("0.6", "0.6,16"),
    "total": TABLE + "Total,,,18000,160000,,\n",
}
WARNED = {
    "European": "marking thousands",
    "American": "marking thousands",
    "other data": "is not read",
    "total": "row 4 is left out",
}


@pytest.mark.parametrize("layout", BOOKS)
def test_a_book_has_the_layouts_of_a_step_table(read, write, layout):
    plain = read(*OWN, f"economics.price_book={write(TABLE, 'plain.csv')}")
    assert plain.stages["reactor"].offer.price(4000) == approx(100_000)
    recipe = read(*OWN, f"economics.price_book={write(BOOKS[layout], 'book.csv')}")
    assert recipe == plain == batchwright.load(json.loads(json.dumps(recipe.document)))
    assert [WARNED.get(layout, "") in line for line in recipe.warnings] == [True] * (layout in WARNED)


def test_a_book_in_a_workbook(read):
    book = openpyxl.Workbook()
    for line in TABLE.splitlines():
        book.active.append([float(cell) if cell[0].isdigit() else cell for cell in line.split(",")])
    book.active["E2"].number_format = "[$$-409]#,##0"
    book.create_sheet("Freight").append(["kettle", 900])
    book.save("book.xlsx")
    recipe = read(*OWN, "economics.price_book=book.xlsx", "economics.exchange_rate=0.5")
    assert recipe.stages["reactor"].offer.price(4000) == approx(50_000)
    assert 'the sheet "Freight" is not read' in recipe.warnings[0]
    assert not read(*OWN, "economics.price_book=book.xlsx#Sheet", "economics.exchange_rate=0.5").warnings


def test_a_note_on_a_books_money_is_warned_of(read, write):
    write(f"All prices in thousands of dollars\n{TABLE}", "book.csv")
    assert "speaks of money" in read(*OWN, "economics.price_book=book.csv").warnings[0]


@pytest.mark.parametrize(
    ("name", "text", "start", "cause"),
    [
        ("book.yaml", YAML_BOOK.replace("factor", "facter"), "book.yaml:5:", 'Did you mean "factor"?'),
        ("book.yaml", YAML_BOOK.replace(", max: 4", ""), "book.yaml:5:", '"max" is missing'),
        ("book.csv", CSV_BOOK.replace(";20;", ";-20;"), "book.csv:2:5:", "negative"),
        ("book.csv", CSV_BOOK.replace("Fixed", "Fixd"), "book.csv:1:5:", 'Did you mean "fixed"?'),
        ("book.csv", CSV_BOOK.replace("tray dryer", "kettle"), "book.csv:3:1:", "given twice"),
        ("book.csv", CSV_BOOK.replace(";", ","), "book.csv:2:13:", "more cells than its header"),
    ],
)
def test_a_fault_in_a_book_has_its_place(read, write, name, text, start, cause):
    with pytest.raises(RecipeError) as caught:
        read(*OWN, f"economics.price_book={write(text, name)}")
    assert any(line.startswith(start) and cause in line for line in caught.value.problems)


@pytest.mark.parametrize(
    ("key", "idle_with", "working_with"),
    [
        ("stages.mixer.installation=3", [], [LIFE]),
        ("products.A.price=3", [], [LIFE]),
        ("economics.cost_index=800", [LIFE, QUOTE], [LIFE, QUOTE, "stages.mixer.cost.index=400"]),
        ("stages.mixer.cost.index=400", [QUOTE], [LIFE, QUOTE, "economics.cost_index=800"]),
        ("economics.exchange_rate=0.9", [LIFE, TYPED, "units.currency=$"], [LIFE, TYPED, "units.currency=£"]),
    ],
)
def test_idle_keys(read, key, idle_with, working_with):
    assert any(f"{key.partition('=')[0]}: this has no effect" in w for w in read(*idle_with, key).warnings)
    assert not any("no effect" in warning for warning in read(*working_with, key).warnings)
