"""The path of moves that explains a design found in one jump."""

import pytest
from attrs import evolve
from pytest import approx

import batchwright
from batchwright import Budget, Clock
from batchwright.explaining.retracing import retraced
from batchwright.presenting.moves import move_table
from tests.plants import random_recipe
from tests.published import case
from tests.small import recipe, task, vessel


@pytest.fixture(autouse=True)
def no_opening(monkeypatch):
    """So that it is the solver that finds the designs of small plants."""
    monkeypatch.setattr(Clock, "budget", Budget(opening=0))


@pytest.fixture
def slow_reactor():
    """Vessels of 4,800 L with one reactor, 2,400 L with two, and 1,600 L with three."""
    stages = {"reactor": vessel(), "dryer": vessel(cost={"factor": 1000, "exponent": 0.6})}
    return batchwright.design(recipe(stages, [task("reactor", 2, 24), task("dryer", 2, 8)]))


def test_each_move_on_the_way_is_sized_and_priced(slow_reactor):
    moves = retraced(slow_reactor).moves
    assert [(move.move, move.stage, move.detail) for move in moves] == [
        ("add_out_of_phase_group", "reactor", f"{groups} groups") for groups in (2, 3)
    ]
    assert [move.objective for move in moves] == approx([1200 * 2400**0.6, 1300 * 1600**0.6], rel=1e-2)
    # A second reactor frees half of the horizon, and a third one a third.
    assert [move.rank for move in moves] == approx([100 * 4800**0.6 / 500, 300 * 2400**0.6 / 1000], rel=1e-2)


def test_the_table_says_who_found_the_design_and_leaves_the_record_alone(slow_reactor):
    before, rows = slow_reactor.to_dict(), move_table(slow_reactor).rows
    assert [row[0] for row in rows] == ["start", *["add_out_of_phase_group"] * 2, "branch_and_bound"]
    assert rows[-1][1] == "found this design; the moves above explain it"
    assert slow_reactor.to_dict() == before


def test_a_saved_design_has_the_same_path(slow_reactor, tmp_path):
    batchwright.save_design(slow_reactor, tmp_path / "design.json")
    assert move_table(batchwright.load_design(tmp_path / "design.json")).rows == move_table(slow_reactor).rows


def test_a_search_that_was_cut_short_spends_no_time_on_a_path(slow_reactor):
    assert retraced(evolve(slow_reactor, cut_short=True)) is None


def test_a_path_that_runs_out_of_work_says_what_is_left(monkeypatch):
    result = batchwright.design(random_recipe(3, 4, 5))
    steps = len(retraced(result).moves)
    monkeypatch.setattr("batchwright.explaining.retracing._COMPILINGS_A_STEP", 0)
    monkeypatch.setattr(Clock, "budget", Budget(retracing=1e-6))
    assert 0 < len(retraced(result).moves) < steps
    assert ", but for: vessel" in move_table(result).rows[-1][1]


@pytest.mark.parametrize("name", ["penicillin", "brewery"])
def test_tanks_reuse_and_loads_are_reached_by_their_own_moves(name):
    result = batchwright.design(case(name, "campaigns=null"))
    path = retraced(result)
    assert (path.left, path.moves[-1].objective) == ("", result.objective)
    assert all(move.objective is None or move.objective >= result.objective for move in path.moves)
