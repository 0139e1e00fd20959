"""The examples of the README and the manual work as they are written."""

import configparser
import re
from importlib.metadata import entry_points
from pathlib import Path

import pytest

import batchwright
from batchwright import Model, Move, Use
from batchwright.hooks.plugin_set import HOOKS
from batchwright.model.terms.quantities import ProductQuantities, StageQuantities
from batchwright.testing import line_recipe, sized
from tests.docs.pages import follow

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_of_a_page_work(page, scratch):
    follow(page)


def test_every_hook_has_an_example():
    assert set(re.findall(r"@hookimpl\ndef (\w+)", text_of("hooks.md"))) == set(HOOKS)


def test_every_public_name_is_listed():
    assert set(batchwright.__all__) - set(re.findall(r"`(\w+)", text_of("python.md"))) == set()


def test_every_built_in_move_and_rule_is_listed():
    folders = ("batchwright_plugins.moves.", "batchwright_plugins.rules.")
    names = {point.name for point in entry_points(group="batchwright") if point.value.startswith(folders)}
    assert names and names - set(re.findall(r"`(\w+)`", text_of("methods.md"))) == set()


def test_the_rooms_are_those_of_the_import_contract():
    contracts = configparser.ConfigParser()
    contracts.read(ROOT / ".importlinter", encoding="utf-8")
    layers = contracts["importlinter:contract:layers"]["layers"].strip().splitlines()
    table = text_of("architecture.md").partition("| Room |")[2].partition("\n\n")[0]
    rows = [re.findall(r"`(\w+)(?:/|\.py)`", cell) for cell in re.findall(r"(?m)^\| (`.*?) \|", table)]
    assert rows == [layer.split(" | ") for layer in layers if layer != "__main__"]


@pytest.mark.parametrize(
    ("owner", "kind"),
    [("model", Model), ("stage", StageQuantities), ("product", ProductQuantities), ("use", Use)],
)
def test_the_table_of_quantities_is_true_and_whole(owner, kind):
    cells = re.findall(rf"(?m)^\| `{owner}` \|(.*?)\|", text_of("terms.md"))
    listed = set(re.findall(r"\w+", " ".join(cells)))
    named = {name for name, member in vars(kind).items() if type(member) is type(Model.hours)}
    assert named <= listed <= set(vars(kind))


@pytest.mark.parametrize("heading", ["Move", "Design", "Plant", "Stage"])
def test_the_members_promised_to_authors_exist(heading):
    design = sized(line_recipe({"reactor": 1}))
    values = (Move("m", None, design.plant), design, design.plant, design.plant.stages["reactor"])
    (value,) = (value for value in values if type(value).__name__ == heading)
    section = text_of("plugins.md").partition(f"### {heading}\n")[2].partition("\n#")[0]
    members = re.findall(r"`(\w+)[^`]*`", " ".join(re.findall(r"(?m)^\|(.*?)\|", section)))
    assert members and [member for member in members if not hasattr(value, member)] == []


@pytest.mark.parametrize(
    ("language", "text", "message"),
    [
        ("console", "$ batchwright check absent.yaml", "exits with 2"),
        ("console", "$ batchwright check recipes/flatz.yaml  # exit 3", "exits with 0"),
        ("console", "$ batchwright check recipes/flatz.yaml\n7 products", "page shows 7,"),
        ("console", "$ batchwright check recipes/flatz.yaml\nis splendid", "page shows splendid,"),
        ("console", "$ ls", "cannot be run"),
        ("python", "assert 1 == 2, 'wrong sum'", "wrong sum"),
        ("python", ">>> 1 + 1\n3", "output differs"),
    ],
)
def test_a_page_that_is_out_of_date_fails(scratch, language, text, message):
    page = scratch / "page.md"
    page.write_text(f"```{language}\n{text}\n```\n")
    with pytest.raises(AssertionError, match=message):
        follow(page)
