"""The outside move in docs/examples, through every part of the framework."""

import itertools
import json
import re
from pathlib import Path

import pytest

import batchwright
from batchwright.testing import line_recipe

EXAMPLE = Path(__file__).parents[2] / "docs" / "examples" / "split_task"
PLUGIN, RECIPE = EXAMPLE / "split_task.py", EXAMPLE / "slow_reaction.yaml"


def cheapest(*vessels):
    """The optimum of a `line_recipe` with these (time, price ratio), by trying every count of groups."""

    def cost(counts):
        cycle = max(time / count for (time, _), count in zip(vessels, counts, strict=True))
        units = sum(ratio * count for (_, ratio), count in zip(vessels, counts, strict=True))
        return units * 1000 * (100 * cycle) ** 0.6

    return min(map(cost, itertools.product(range(1, 5), repeat=len(vessels))))


@pytest.fixture(scope="module")
def result():
    return batchwright.design(RECIPE, plugins=[PLUGIN])


def test_it_is_ranked_and_sized(result):
    assert result.objective == pytest.approx(2.5 * 1000 * 800**0.6, rel=1e-4)
    assert result.products["A"]["zones"][0]["stages"] == ["reactor", "reactor_2", "dryer"]
    assert "split_task" in [result.moves[index]["move"] for index in result.moves_that_paid]
    # From the least plant: a 1600 L vessel at half price halves the cycle, and so frees 3000 h.
    first = next(move for move in result.moves if move["move"] == "split_task" and move["parent"] is None)
    assert first["rank"] == pytest.approx(500 * 1600**0.6 / 3000, rel=1e-3)


def test_a_bound_on_the_unsplit_plant_is_not_reported(result):
    assert (result.status, result.lower_bound) == ("feasible", None)


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize(
    ("reacting", "drying", "share", "transfer", "ratio"),
    [
        (16, 8, 0.5, 2, 1),
        (30, 5, 0.5, 0, 0.3),
        (24, 6, 0.75, 0.25, 0.2),
        (40, 4, 0.4, 0.5, 0.9),
        (9, 20, 0.5, 0, 0.1),
    ],
)
def test_it_is_taken_only_where_it_pays(reacting, drying, share, transfer, ratio, exact):
    settings = {"share": share, "transfer": transfer, "price_ratio": ratio}
    recipe = line_recipe({"reactor": reacting, "dryer": drying}, {"plugins.split_task.reactor": settings})
    whole = cheapest((reacting, 1), (drying, 1))
    split = cheapest(
        (reacting * (1 - share) + transfer, 1), (reacting * share + transfer, ratio), (drying, 1)
    )
    found = batchwright.design(recipe, plugins=[PLUGIN], exact=exact)
    assert found.objective == pytest.approx(min(whole, split), rel=1e-3)
    assert ("reactor_2" in found.stages) == (split < whole)


def test_it_can_make_an_impossible_recipe_feasible():
    limits = {"parallel": {"in_phase": 1, "out_of_phase": 1}, "stages.reactor.size.max": 1000}
    assert batchwright.design(batchwright.load(RECIPE, {**limits, "plugins": None})).status == "infeasible"
    found = batchwright.design(batchwright.load(RECIPE, limits), plugins=[PLUGIN])
    assert found.objective == pytest.approx(2.5 * 1000 * 800**0.6, rel=1e-4)


def test_rules_veto_it_like_any_move():
    found = batchwright.design(batchwright.load(RECIPE, {"rules.max_new_units": 2}), plugins=[PLUGIN])
    assert found.objective == pytest.approx(2 * 1000 * 1600**0.6, rel=1e-4)
    assert {move["outcome"] for move in found.moves if move["move"] == "split_task"} == {"vetoed"}


def test_its_design_reopens_without_the_plugin(result, tmp_path):
    batchwright.save_design(result, tmp_path / "design.json")
    again = batchwright.load_design(tmp_path / "design.json")
    assert again.design.plant == result.design.plant
    assert again.objective == pytest.approx(result.objective)


def test_it_is_explained_and_scheduled(result):
    explanation = batchwright.explain(result, plugins=[PLUGIN])
    assert explanation.use["A"]["reactor_2"]["busy"] == pytest.approx(1, rel=1e-3)
    # Sizes go as 1/H, so the cost goes as H^-0.6.
    assert explanation.hour_value == pytest.approx(0.6 * result.objective / 6000, rel=1e-2)
    assert explanation.runners_up[0]["objective"] == pytest.approx(3 * 1000 * 800**0.6, rel=1e-3)


def test_it_is_drawn_from_its_saved_file_without_the_plugin(result, run):
    batchwright.save_design(result, "design.json")
    batchwright.write_report(batchwright.load_design("design.json"), "report.html")
    drawings = re.findall(r"(?s)<svg.*?</svg>", Path("report.html").read_text(encoding="utf-8"))
    assert sum("reactor_2" in drawing for drawing in drawings) >= 2  # The flowsheet and the schedule.
    assert "reactor_2" in run("explain", "design.json").stdout


def test_its_design_is_rated_for_another_market(result):
    halved = batchwright.load(RECIPE, {"products.A.demand": 300_000})
    assert batchwright.rate(halved, result, plugins=[PLUGIN]).spare_time == pytest.approx(3000, rel=1e-3)


def test_a_recipe_that_needs_it_says_so(run):
    message = run("design", RECIPE, code=2).stderr
    assert 'slow_reaction.yaml:18:3: plugins.split_task: no plugin is called "split_task"' in message


def test_turned_off_it_leaves_the_recipe_usable(run):
    done = run("design", RECIPE, "--plugin", PLUGIN, "--without", "split_task", "--json")
    assert json.loads(done.stdout)["objective"] == pytest.approx(cheapest((16, 1), (8, 1)), rel=1e-4)


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("plugins.split_task=[reactor]", "name each stage that may be split"),
        ("plugins.split_task={reacter: {}}", 'no stage is called "reacter"'),
        ("plugins.split_task.reactor=0.5", "as a mapping"),
        ("plugins.split_task.reactor.share=1", "share must be between 0 and 1"),
        ("plugins.split_task.reactor.transfer=soon", "transfer must be a plain number"),
        ("plugins.split_task.reactor.shares=0.5", 'no setting is called "shares"'),
        ("stages.reactor={existing: [[2000]]}", "only a batch stage with a size and a cost"),
        ("stages.reactor_2={existing: [[2000]]}", "that name is taken"),
        ("reuse.one_pot.merge={dryer: reactor}", "a stage that is reused"),
    ],
)
def test_bad_settings_are_bad_input(run, override, cause):
    message = run("check", RECIPE, "--plugin", PLUGIN, "--set", override, code=2).stderr
    assert "plugins.split_task: " in message and cause in message
