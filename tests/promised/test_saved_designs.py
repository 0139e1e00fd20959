"""Designs saved by release 6ca7790 open whole, and mean what they meant. The files are never edited.

Each is the `--output` of `batchwright design`. `money` came from a step table and a price book, and the
`plugin_` designs from the manual's example plugins. None of those files is needed to open them.
"""

import json
from pathlib import Path

import pytest
from pytest import approx

import batchwright

SAVED = sorted((Path(__file__).parent / "6ca7790").glob("*.json"))
each_saved = pytest.mark.parametrize("path", SAVED, ids=lambda path: path.stem)


def assert_holds(found, saved, where=""):
    """All that was saved is found again. A later release may add keys."""
    if isinstance(saved, dict):
        for key, inner in saved.items():
            assert key in found, f"{where}.{key}"
            assert_holds(found[key], inner, f"{where}.{key}")
    elif where.endswith("size_limited_by") and not saved:
        assert isinstance(found, list)  # Under whole batches, that release left it empty by mistake.
    elif isinstance(saved, list):
        assert len(found) == len(saved), where
        for at, inner in enumerate(saved):
            assert_holds(found[at], inner, f"{where}[{at}]")
    else:
        assert found == (approx(saved, rel=1e-6, abs=1e-5) if isinstance(saved, float) else saved), where


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


@each_saved
def test_it_opens_with_every_figure_that_was_saved(path):
    only_saved = ("recipe", "iterations", "structure", "terms", "by_scenario")
    figures = {key: value for key, value in read(path).items() if key not in only_saved}
    assert_holds(json.loads(json.dumps(batchwright.load_design(path).to_dict())), figures)


@each_saved
def test_saved_again_it_opens_the_same(path, tmp_path):
    opened = batchwright.load_design(path)
    batchwright.save_design(opened, tmp_path / "again.json")
    assert_holds(batchwright.load_design(tmp_path / "again.json").to_dict(), opened.to_dict())


@each_saved
def test_its_equipment_rates_and_runs_as_it_did(path):
    saved, opened = read(path), batchwright.load_design(path)
    assert batchwright.rate(opened.recipe, opened).objective == approx(saved["objective"], rel=1e-4)
    assert batchwright.simulate(opened).finish == approx(saved["finish"], rel=1e-6)


def test_one_whose_last_batch_broke_its_least_fill_opens_with_a_warning():
    """It was saved with 21 dryer batches at 10 each. The reactor's three loads of 900 kg make that 27."""
    path = Path(__file__).parent / "short_last_batch.json"
    opened = batchwright.load_design(path)
    assert (opened.status, opened.objective) == ("feasible", approx(read(path)["objective"] + 60))
    assert "other numbers of batches" in opened.warnings[-1]
