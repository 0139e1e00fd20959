"""The examples of the README and the manual work as they are written."""

import re
from pathlib import Path

import pytest

from batchwright import Move
from batchwright.hooks.plugin_set import HOOKS
from batchwright.testing import line_recipe, sized
from tests.docs.pages import follow

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_of_a_page_work(page, scratch):
    follow(page)


def test_every_hook_has_an_example():
    page = (ROOT / "docs" / "hooks.md").read_text(encoding="utf-8")
    assert set(re.findall(r"@hookimpl\ndef (\w+)", page)) == set(HOOKS)


@pytest.mark.parametrize("heading", ["Move", "Design", "Plant", "Stage"])
def test_the_members_promised_to_authors_exist(heading):
    design = sized(line_recipe({"reactor": 1}))
    values = (Move("m", None, design.plant), design, design.plant, design.plant.stages["reactor"])
    (value,) = (value for value in values if type(value).__name__ == heading)
    page = (ROOT / "docs" / "plugins.md").read_text(encoding="utf-8")
    section = page.partition(f"### {heading}\n")[2].partition("\n#")[0]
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
