"""`batchwright plugins` and `batchwright plugins new`."""

import json
import tomllib
from pathlib import Path

import pytest

from batchwright.foundation.errors import InputError
from batchwright.scaffold import package


def test_every_entry_point_is_listed_with_a_kind_and_a_summary(run):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    listed = json.loads(run("plugins", "--json").stdout)["plugins"]
    text = run("plugins").stdout
    for name in project["entry-points"]["batchwright"]:
        assert listed[name]["summary"] and f"  {name} (built in)\n" in text
    kinds = {"insert_tank": "move", "max_tanks": "veto rule", "zonewise": "sizer", "html": "report"}
    assert {name: listed[name]["kinds"] for name in kinds} == {name: [kind] for name, kind in kinds.items()}
    assert max(map(len, text.splitlines())) <= 80


def test_a_plugin_turned_off_is_listed_as_such(run):
    listing = json.loads(run("plugins", "--without", "insert_tank", "--json").stdout)
    assert "insert_tank" not in listing["plugins"] and listing["turned_off"] == ["insert_tank"]


def test_a_new_move_works_at_once(run):
    written = json.loads(run("plugins", "new", "my-move", "--json").stdout)
    assert sorted(map(Path, written["files"])) == sorted(Path("my-move").iterdir())
    options = ("--plugin", "my-move/my_move.py", "--moves", "my_move", "--no-exact", "--json")
    result = json.loads(run("design", "plant.yaml", *options).stdout)
    assert result["objective"] == pytest.approx(3 * 1000 * 800**0.6, rel=1e-4)
    assert [result["moves"][index]["move"] for index in result["moves_that_paid"]] == ["my_move"]


def test_a_new_package_does_not_have_pip_fetch_batchwright(run):
    assert "pip install -e ./my_move" in run("plugins", "new", "my_move").stdout
    assert tomllib.loads(Path("my_move/pyproject.toml").read_text())["project"]["dependencies"] == []


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("2fast", "starting with a letter"),
        ("my move", "starting with a letter"),
        ("x" * 300, "up to 60"),
        ("class", "reserved"),
        ("none", "reserved"),
        ("json", "hide the Python module"),
        ("numpy", "hide the Python module"),
        ("insert_tank", "an installed plugin has that name"),
        ("absent/my_move", "the folder absent does not exist"),
        ("plant.yaml", "exists already"),
        (".", "exists already"),
    ],
)
def test_a_bad_name_writes_nothing(run, folder, name, cause):
    assert cause in run("plugins", "new", name, code=2).stderr
    assert [path.name for path in folder.iterdir()] == ["plant.yaml"]


def test_earlier_work_is_never_overwritten(run):
    run("plugins", "new", "my_move")
    Path("my_move/my_move.py").write_text("my work")
    run("plugins", "new", "my_move", code=2)
    assert Path("my_move/my_move.py").read_text() == "my work"


def test_a_failure_half_way_leaves_nothing(run, folder, monkeypatch):
    def fill_the_disk(path, text):
        if path.name == "README.md":
            raise InputError("No space left on device.")
        path.write_text(text)

    monkeypatch.setattr(package, "write_atomically", fill_the_disk)
    run("plugins", "new", "my_move", code=2)
    assert [path.name for path in folder.iterdir()] == ["plant.yaml"]
