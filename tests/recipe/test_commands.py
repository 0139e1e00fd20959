"""`check`, `init` and `schema`."""

import json
import os
import re
from pathlib import Path

import jsonschema
import openpyxl
import pytest
import yaml
from click.testing import CliRunner

from batchwright.cli import cli
from batchwright.recipe.definitions import json_schema
from batchwright.recipe.examples import examples
from batchwright.recipe.reader import load


@pytest.fixture
def run(write):
    return lambda *arguments: CliRunner().invoke(cli, arguments)


def test_check_passes_with_warnings(run, write):
    result = run("check", write(), "--set", "stages.spare={existing: 900}")
    assert (result.exit_code, result.stdout) == (0, "plant.yaml is valid: 2 products, 6 stages, 1 warning.\n")
    assert "no route uses this stage" in result.stderr


def test_check_as_json(run, write):
    document = json.loads(run("check", write(), "--json").stdout)
    assert (document["status"], document["products"], document["warnings"]) == ("valid", ["A", "B"], [])
    result = run("check", write(), "--json", "--set", "horizon=-1", "--set", "mode=shared")
    assert (result.exit_code, len(json.loads(result.stdout)["errors"])) == (2, 2)


def test_check_knows_the_plugins(run, write, text):
    result = run("check", write(text + "rules: {rank: hours_gaind}\n"))
    assert result.exit_code == 2
    assert result.stderr.startswith("plant.yaml:27:15: rules.rank:")
    assert 'Did you mean "hours_gained"?' in result.stderr


def test_check_tries_every_scenario(run, write, text):
    path = write(text + "scenarios:\n  good: {horizon: 5000}\n  bad: {products.AA.demand: 1}\n")
    result = run("check", path)
    assert result.exit_code == 2
    assert result.stderr == (
        'plant.yaml:29:9: products.AA.demand: no product is called "AA". Did you mean "A"? '
        '(in the scenario "bad")\n'
    )
    assert run("check", path, "--scenario", "good").exit_code == 0
    assert run("check", path, "--set", "scenarios={other: {horizon: 1000}}").exit_code == 0


@pytest.mark.parametrize(
    ("arguments", "file", "name"),
    [
        ((), "plant.yaml", "My plant"),
        (("mine.yaml",), "mine.yaml", "My plant"),
        ((".",), "plant.yaml", "My plant"),
        (("penicillin",), "penicillin.yaml", "Penicillin G"),
        (("--example", "Penicillin"), "penicillin.yaml", "Penicillin G"),
        (("penicillin", "mine.yaml"), "mine.yaml", "Penicillin G"),
        (("mine.yaml", "--example", "modi-karimi"), "mine.yaml", "Modi and Karimi"),
    ],
)
def test_init(run, arguments, file, name):
    assert run("init", *arguments).exit_code == 0
    assert os.listdir() == [file]
    assert (load(file).name, load(file).warnings) == (name, ())


def test_init_never_overwrites(run, write):
    result = run("init", write("mine"))
    assert (result.exit_code, Path("plant.yaml").read_text()) == (2, "mine")
    assert "never overwrites" in result.stderr


@pytest.mark.parametrize(
    ("argument", "cause"),
    [("penicilin", 'Did you mean "penicillin"?'), ("nowhere/plant.yaml", "does not exist")],
)
def test_init_refuses(run, argument, cause):
    result = run("init", argument)
    assert (result.exit_code, os.listdir()) == (2, [])
    assert cause in result.stderr


def test_init_lists_every_bundled_recipe(run, bundled):
    names = [line.split()[0] for line in run("init", "--list").stdout.splitlines()]
    assert names == ["starter", *sorted(path.stem for path in bundled.glob("*.yaml"))]


def test_the_schema_accepts_the_examples_and_refuses_slips(run, text):
    schema = json.loads(run("schema").stdout)
    jsonschema.Draft7Validator.check_schema(schema)
    validator = jsonschema.Draft7Validator(schema)
    for example in [*examples().values(), text.replace("6000", "250 days")]:
        validator.validate(yaml.safe_load(example))
    for old, new in [("demand", "demnd"), ("6000", "-1"), ("6000", "soon"), ("storage", "silo")]:
        assert not validator.is_valid(yaml.safe_load(text.replace(old, new)))


def keys_in(schema):
    if isinstance(schema, dict):
        yield from schema.get("properties", {})
    for part in schema.values() if isinstance(schema, dict) else schema if isinstance(schema, list) else ():
        yield from keys_in(part)


def test_the_reference_has_a_row_for_every_key(bundled):
    page = (bundled.parent / "docs" / "recipe.md").read_text(encoding="utf-8")
    rows = [line.split("|")[1] for line in page.splitlines() if line.startswith("| `")]
    documented = {word for row in rows for word in re.findall(r"\w+", row)}
    assert set(keys_in(json_schema())) - documented == set()


def test_the_tutorial_shows_its_workbook_as_it_is(bundled):
    page = (bundled.parent / "docs" / "tutorial.md").read_text(encoding="utf-8")
    sheet = openpyxl.load_workbook(bundled.parent / "docs/examples/esters/esters.xlsx")["Steps"]
    for row in sheet.iter_rows(min_row=3, max_col=4, values_only=True):
        assert "".join("| " if cell is None else f"| {cell} " for cell in row) + "|" in page.splitlines()
