"""The path of moves that explains a design found in one jump."""

import pytest
from attrs import evolve
from pytest import approx

import batchwright
from batchwright import Budget, Clock
from batchwright.explaining.retracing import retraced
from batchwright.presenting.moves import move_table
from batchwright.tables import money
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


def test_like_moves_are_one_step_with_its_price(slow_reactor):
    (move,) = retraced(slow_reactor).moves
    assert (move.move, move.stage, move.detail) == ("add_out_of_phase_group", "reactor", "3 out of phase")
    assert move.objective == approx(1300 * 1600**0.6, rel=1e-4)
    # Two more reactors free two thirds of the horizon.
    assert (move.added_cost, move.hours_gained) == approx((200 * 4800**0.6, 2000 / 3), rel=1e-2)


def test_the_table_says_who_found_the_design_and_leaves_the_record_alone(slow_reactor):
    before, table = slow_reactor.to_dict(), move_table(slow_reactor)
    assert [row[0] for row in table.rows] == ["start", "add_out_of_phase_group"]
    assert float(table.rows[1][2]) == approx(200 * 4800**0.6 / (2000 / 3), rel=1e-2)
    assert "branch_and_bound found" in table.note and slow_reactor.to_dict() == before


def test_a_long_story_is_folded_and_still_ends_at_the_design():
    """Ten vessels each need more units in phase."""
    stages = {f"v{at}": vessel(high=600, parallel={"out_of_phase": 1}) for at in range(5)}
    stages |= {f"w{at}": vessel(high=300, parallel={"out_of_phase": 1}) for at in range(5)}
    route = [task(name, 2 - 0.02 * at, 5) for at, name in enumerate(stages)]
    result = batchwright.design(recipe(stages, route), moves=["add_in_phase_unit"], exact=False)
    _, opening, *others = move_table(result).rows
    assert opening[0].endswith(" moves") and len(others) == 7
    assert all(row[2] for row in (opening, *others)) and others[-1][-1] == money(result.objective)


def test_a_saved_design_has_the_same_path(slow_reactor, tmp_path):
    batchwright.save_design(slow_reactor, tmp_path / "design.json")
    assert move_table(batchwright.load_design(tmp_path / "design.json")).rows == move_table(slow_reactor).rows


def test_a_search_that_was_cut_short_spends_no_time_on_a_path(slow_reactor):
    assert retraced(evolve(slow_reactor, cut_short=True)) is None


def test_a_path_that_runs_out_of_work_leaves_the_rest_to_the_jump(monkeypatch):
    result = batchwright.design(random_recipe(3, 4, 5))
    steps = len(retraced(result).moves)
    monkeypatch.setattr(Clock, "budget", Budget(retracing=0.01))
    *plain, jump = retraced(result).moves
    assert 0 < len(plain) < steps - 1
    assert (jump.move, jump.objective) == ("branch_and_bound", result.objective) and "vessel" in jump.detail


@pytest.mark.parametrize("name", ["penicillin", "brewery"])
def test_tanks_reuse_and_loads_are_reached_by_their_own_moves(name):
    result = batchwright.design(case(name, "campaigns=null"))
    path = retraced(result)
    assert path.moves[-1].move != path.found_by and path.moves[-1].objective == result.objective
    assert all(move.objective is None or move.objective >= result.objective for move in path.moves)
