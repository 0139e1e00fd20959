import json
from pathlib import Path

import pytest

from batchwright import InputError, apply_moves, design, list_moves, load, load_design
from tests.recompute import assert_sound

TWO_GROUPS = ("--set", "parallel.out_of_phase=2", "--set", "horizon=500")
GROUP = "add_out_of_phase_group:pot"


def test_a_move_has_its_cost_hours_and_rank(ask, one_vessel):
    # The largest pot, at 200,000, needs 600 h. A second one halves that; sized again, two of 1,200 L do.
    found = ask("moves", one_vessel, *TWO_GROUPS, "--evaluate")
    move = next(move for move in found["moves"] if move["id"] == GROUP)
    assert found["status"] == "infeasible"
    figures = [move[key] for key in ("added_cost", "hours_gained", "rank", "objective")]
    assert figures == pytest.approx([200_000, 300, 200_000 / 300, 240_000], rel=1e-4)


def test_a_veto_is_listed_with_its_reason_and_cannot_be_applied(run, one_vessel):
    words = ("moves", one_vessel, *TWO_GROUPS, "--set", "rules.max_new_units=1")
    assert "vetoed by max_new_units: 2 new units" in run(*words, "--evaluate").stdout
    assert "vetoed by max_new_units" in run(*words, "--apply", GROUP, code=2).stderr


def test_the_best_design_made_by_hand_is_not_called_optimal(ask, one_vessel):
    found = ask("moves", one_vessel, *TWO_GROUPS, "--apply", GROUP, "--output", "step.json")
    saved = load_design("step.json")
    assert (found["status"], saved.status, saved.lower_bound) == ("feasible", "feasible", None)
    assert saved.objective == pytest.approx(240_000, rel=1e-4)
    assert [saved.moves[at]["move"] for at in saved.moves_that_paid] == ["add_out_of_phase_group"]


def test_a_walk_in_steps_ends_where_one_command_does(run, ask):
    """Flatz at 60: the published local optimum costs more than dropping A, proved at 5,382,590."""
    words = ("moves", "flatz.yaml", "--scenario", "buy_at_60")
    steps = ["add_out_of_phase_group:reactor", "drop_product:A", "remove_out_of_phase_group:reactor"]
    run(*words, "--output", "0.json")
    for at, step in enumerate(steps):
        run(*words, "--design", f"{at}.json", "--apply", step, "--output", f"{at + 1}.json")
    at_once = ask(*words, *(word for step in steps for word in ("--apply", step)))["result"]
    walked = load_design("3.json")
    assert [walked.objective, at_once["objective"]] == pytest.approx([5_382_590] * 2, rel=1e-4)
    assert [move["parent"] for move in walked.moves] == [None, 0, 1]
    assert_sound(walked.recipe, at_once)


def test_a_move_that_does_not_pay_is_taken_all_the_same():
    best = design("flatz.yaml")
    worse = apply_moves("flatz.yaml", ["drop_product:A"], best)
    assert (worse.status, worse.lower_bound) == ("feasible", None)
    assert worse.objective == pytest.approx(5_382_590 + 50 * 32_000, rel=1e-4)


def test_ids_are_distinct_and_do_not_depend_on_the_rank_rule():
    def meanings(**changes):
        listed = list_moves(load("vaselenak.yaml", changes))
        assert len({move.id for move in listed}) == len(listed)
        return {move.id: (move.move, move.stage, move.detail) for move in listed}

    assert meanings() == meanings(**{"rules.rank": "hours_gained"})
    assert "add_in_phase_unit:V4" in meanings()


def test_a_design_for_other_data_is_sized_again_at_the_new_prices(one_vessel):
    old = design(one_vessel)
    new = apply_moves(load(one_vessel, {"horizon": 800, "stages.pot.cost.factor": 10}), [], old)
    assert new.objective == pytest.approx(15_000, rel=1e-4)
    assert any("sized again" in warning for warning in new.warnings)
    with pytest.raises(InputError, match="does not suit"):
        list_moves(load(one_vessel, {"stages.pot.existing": [[500]]}), old)


def test_an_unknown_id_gets_advice(run):
    refused = run("moves", "flatz.yaml", "--apply", "drop_produce:A", code=2)
    assert 'Did you mean "drop_product:A"?' in refused.stderr


def test_ids_stay_whole_in_a_narrow_terminal(run):
    shown = run("moves", "penicillin.yaml", "--evaluate", "--without", "insert_tank").stdout
    assert max(map(len, shown.splitlines())) <= 80
    ids = {move.id for move in list_moves("penicillin.yaml", without=["insert_tank"])}
    assert ids <= set(shown.split()) and "insert_tank" not in shown


@pytest.mark.parametrize("spelling", ["step.json", "./step.json"])
def test_the_design_reached_may_replace_the_one_it_came_from(run, ask, spelling):
    run("moves", "penicillin.yaml", "--output", "step.json")
    taken = ask("moves", "penicillin.yaml", "--design", "step.json")["moves"][0]
    run("moves", "penicillin.yaml", "--design", "step.json", "--apply", taken["id"], "--output", spelling)
    assert [move["move"] for move in json.loads(Path("step.json").read_text())["moves"]] == [taken["move"]]
