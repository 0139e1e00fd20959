"""What YAML or an editor would do to an engineer's text, and must not."""

import pickle
from pathlib import Path

import pytest

from batchwright.recipe.problems import RecipeError
from batchwright.recipe.reader import load


@pytest.mark.parametrize(
    ("typed", "number"),
    [
        ("1.5e5", 150000),
        ("1e-3", 0.001),
        ("1.5E+05", 150000),
        ("1_500_000", 1500000),
        ("1 500 000", 1500000),
        ("1\u202f500\u00a0000", 1500000),
        ("1,500,000", 1500000),
        ("1.500.000", 1500000),
        ("1'500'000", 1500000),
        ("1,500.25", 1500.25),
        ("1.500,25", 1500.25),
        ("1 500,25", 1500.25),
        ("0,125", 0.125),
        ("0250", 250),
        ("'250'", 250),
        ("２５０．５", 250.5),
    ],
)
def test_numbers_as_typed(read, typed, number):
    assert read(edits={"200000": typed}).products["A"].demand == number


@pytest.mark.parametrize(("typed", "hours"), [("1:30", 1.5), ("4,5", 4.5), ("36:00", 36), ("0:00:36", 0.01)])
def test_times_as_typed(read, typed, hours):
    assert read(edits={"time: 8": f"time: {typed}"}).products["A"].route[0].time.fixed == hours


def test_clock_time_inside_braces(read):
    assert read(edits={"time: 20": "time: 1:30"}).products["A"].route[2].time.fixed == 1.5


def test_clock_time_is_ambiguous_in_a_recipe_of_minutes(refuse):
    assert "minutes and seconds" in refuse("units.time=min", edits={"time: 8": "time: 1:30"})


@pytest.mark.parametrize(
    ("old", "new", "quoted", "fix"),
    [
        ("200000", "200,000", '"200,000"', "Write 200000 or 200,"),
        ("time: 20", "time: 4,5", '"4,5"', "Write 4.5."),
        ("size_factor: 6", "size_factor: 0,125", '"0,125"', "Write 0.125."),
        ("max: 5000", "max: 5,000", '"5,000"', "Write 5000 or 5,"),
        ("factor: 500", "factor: 1,500,000", '"1,500,000"', "Write 1500000."),
        ("time: 20", "time: 4,5 h", '"4,5"', "Write 4.5."),
        ("{max: 5000}", "[1,000]", '"1,000"', "Write 1000"),
        ("{max: 5000}", "[630, 1,600]", '"1,600"', "Write 1600"),
        ("{max: 5000}", "[1.6, 2,5]", '"2,5"', "Write 2.5."),
        ("{factor: 100, exponent: 0.5}", "{table: {1,000: 50}}", '"1,000"', "Write 1000"),
    ],
)
def test_a_comma_that_could_mislead_is_refused(refuse, old, new, quoted, fix):
    message = refuse(edits={old: new})
    assert quoted in message
    assert fix in message


def test_a_list_without_spaces_is_still_a_list(read):
    recipe = read("stages.mixer.size=[0.25,0.4,1,1.6,4,6.3,630,1000]")
    assert recipe.stages["mixer"].offer.catalogue == (0.25, 0.4, 1, 1.6, 4, 6.3, 630, 1000)


def test_a_pair_that_may_be_one_number_is_warned_of(read):
    assert any(
        '"2,5" is read as two numbers' in line for line in read("stages.mixer.existing=[[2,5]]").warnings
    )


def test_a_point_that_may_mark_thousands_is_warned_of(read):
    assert '"200.000" is read as 200' in read(edits={"200000": "200.000"}).warnings[0]


@pytest.mark.parametrize("name", ["NO", "on", "101", "0250", "1.10", "2024-01-05", "R-101.A", "true", "1:30"])
def test_names_keep_their_text(read, name):
    recipe = read(
        f"stages.{name}.size.max=2000",
        f"products.{name}.demand=7",
        f"products.{name}.route.{name}.time=5",
        edits={"reactor": name, "  B:": f"  {name}:"},
    )
    assert recipe.stages[name].offer.max_size == 2000
    product = recipe.products[name]
    assert (product.name, product.demand, product.route[1].stage, product.route[1].time.fixed) == (
        name,
        7,
        name,
        5,
    )
    assert load(recipe) == recipe


def test_a_key_given_twice_names_both_lines(refuse):
    message = refuse(more="horizon: 10\n")
    assert (
        message == 'plant.yaml:27:1: horizon: "horizon" is given twice, on line 1 and on line 27. Keep one.'
    )


def test_a_key_given_twice_in_two_spellings(refuse):
    assert "on line 15 and on line 17" in refuse(edits={"time: 8": "time: 8\n        Size Factor: 3"})


@pytest.mark.parametrize(
    "edits",
    [
        {"size_factor": "Size Factor"},
        {"size_factor": "size-factor"},
        {"duty_factor": "dutyFactor", "products": "PRODUCTS"},
        {"reactor: {": "reactor: {kind: Batch, "},
        {"semicontinuous": "semi-continuous"},
        {"optional: true": "optional: Yes"},
        {"horizon: 6000": "---\nhorizon:\t6000\n\t\n\t# a remark"},
    ],
)
def test_other_spellings(read, edits):
    assert read(edits=edits) == read()


def test_unknown_names_suggest_the_nearest(refuse):
    assert refuse(edits={"stage: reactor, size_factor: 3": "stage: reacter, size_factor: 3"}) == (
        'plant.yaml:18:17: products.A.route[2].stage: no stage is called "reacter". Did you mean "reactor"?'
    )
    assert 'Did you mean "demand"?' in refuse(edits={"demand: 200000": "demmand: 200000"})
    assert 'Did you mean "storage"?' in refuse(edits={"storage": "storrage"})


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("200000", ".nan", "NaN"),
        ("200000", "NaN", "NaN"),
        ("200000", "-.inf", "infinity"),
        ("200000", "1e999", "infinity"),
        ("200000", "-5", "negative"),
        ("200000", "\u22125", "negative"),
        ("200000", "0x10", "no unit"),
        ("200000", "20 30", "not grouped in threes"),
        ("200000", "20-30", "not a number"),
        ("200000", "", "no value"),
        ("200000", "[1, 2]", "for each year, not a list"),
        ("min: 300", "min: 3000", "min (3000) is above max (1800)"),
        ("    demand: 200000", "\tdemand: 200000", "a tab is used for indenting"),
        ("max: 5000}", "max: 5000", "opened on line 8"),
        ("{max: 5000}", "{max:5000}", 'space after the ":"'),
        ("horizon: 6000", "horizon: 0", "more than 0"),
        ("horizon: 6000", "format: 2\nhorizons: 1", "not a supported format"),
        ("products:", "---\nproducts:", "second YAML document"),
        ("horizon", "```yaml\nhorizon", "Markdown"),
        ("6000", "*nowhere", "&nowhere"),
        ("6000", "6000\x07", "control character"),
    ],
)
def test_bad_values_say_so(refuse, old, new, cause):
    assert cause in refuse(edits={old: new})


@pytest.mark.parametrize("content", ["", "\n \n", "# only a remark\n", "\ufeff", "---\n"])
def test_an_empty_file(write, content):
    with pytest.raises(RecipeError, match="the file is empty"):
        load(write(content))


def test_files_that_are_no_recipe(write):
    write()
    for path, cause in [
        ("plnat.yaml", 'no such file. Did you mean "plant.yaml"'),
        (".", "folder"),
        (write("- a\n", "list.yaml"), "not a recipe"),
        (write(b"PK\x03\x04", "zip.yaml"), "not a plain text file"),
        ("steps.csv", "routes: steps.csv"),
    ]:
        with pytest.raises(RecipeError, match=cause):
            load(path)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends(write, text, encoding, line_end):
    text = text.replace("reactor", "réacteur").replace("max: 5000", "max: 5000 L") + "# m³, 20 °C\n"
    saved = text.replace("\n", line_end).replace(" ", "\u00a0").encode(encoding)
    assert load(write(saved)) == load(write(text))


def test_a_guessed_code_page_is_warned_of(write, text):
    recipe = load(write((text + "name: Crème\n").encode("cp1252")))
    assert recipe.name == "Crème" and "Windows-1252" in recipe.warnings[0]


@pytest.mark.parametrize("name", ["€a €b €c", "Ø", "反应釜", "→ ± × ≤"])
def test_sound_utf8_is_never_taken_for_a_code_page(write, text, name):
    recipe = load(write(f"name: {name}\n# the plant\x92s\n{text}"))
    assert (recipe.name, recipe.warnings) == (name, ())


def test_anchors_and_merges(read):
    vessel = "{size: {min: 250, max: 2500}, cost: {factor: 500, exponent: 0.6}}"
    edits = {
        "stages:": f"x-vessel: &vessel {vessel}\nstages:",
        f"reactor: {vessel}": "reactor: *vessel",
        "dryer: {size: {min: 250, max: 2500}, cost:": "dryer: {<<: [*vessel], Cost:",
    }
    assert read(edits=edits) == read()
    changed = read("stages.reactor.size.max=900", edits=edits)
    assert [changed.stages[name].offer.max_size for name in ("reactor", "dryer")] == [900, 2500]


def test_all_errors_come_at_once_in_the_order_of_the_file(read):
    edits = {
        "6000": "soon",
        "min: 300": "min: 3000",
        "demand: 150000": "demand: -1",
        "stage: pump": "stage: pmp",
    }
    with pytest.raises(RecipeError) as caught:
        read(edits=edits)
    assert [line.split(": ")[:2] for line in caught.value.problems] == [
        ["plant.yaml:1:10", "horizon"],
        ["plant.yaml:6:32", "stages.pump.size"],
        ["plant.yaml:17:17", "products.A.route[1].stage"],
        ["plant.yaml:22:13", "products.B.demand"],
    ]
    assert pickle.loads(pickle.dumps(caught.value)).problems == caught.value.problems
    assert caught.value.exit_code == 2


def test_a_recipe_never_runs_code(refuse):
    assert "not allowed" in refuse(edits={"6000": "!!python/object/apply:os.mkdir [made]"})
    assert not Path("made").exists()


LAUGHS = "x-0: &a0 [1, 1]\n" + "".join(f"x-{n}: &a{n} [{f'*a{n - 1}, ' * 9}]\n" for n in range(1, 12))
DEEP_ALIASES = "x-0: &a0 [1]\n" + "".join(f"x-{n}: &a{n} [*a{n - 1}]\n" for n in range(1, 2000))


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        pytest.param("#" * 5_000_000, "larger than 5 MB", id="size"),
        pytest.param("x-deep: " + "[" * 100_000, "levels deep", id="nesting"),
        pytest.param(DEEP_ALIASES, "levels deep", id="nesting by alias"),
        pytest.param(LAUGHS, "aliases expand", id="aliases"),
        pytest.param("x-loop: &loop [*loop]", "complete", id="cycle"),
        pytest.param("".join(f"  P{n}: {{}}\n" for n in range(999)), "The limit is 1000", id="products"),
        pytest.param("parallel: {in_phase: 101}", "The limit is 100", id="units"),
    ],
)
def test_limits(refuse, more, cause):
    assert cause in refuse(more=more)


def test_the_limit_on_stages(refuse):
    assert "The limit is 500" in refuse(
        edits={"stages:\n": "stages:\n" + "".join(f"  S{n}: {{}}\n" for n in range(500))}
    )


def test_a_flood_of_errors_is_cut_short(read):
    with pytest.raises(RecipeError, match="stopped after 100 problems") as caught:
        read(more="".join(f"key{n}: 1\n" for n in range(500)))
    assert len(caught.value.problems) == 101
