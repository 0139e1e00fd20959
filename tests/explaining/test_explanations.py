"""Marginal values, eased limits, runners-up and remedies, against published figures and re-solving."""

import json
from functools import cache
from pathlib import Path

import pytest
from click.testing import CliRunner

from batchwright import design, explain, load, rate, save_design
from batchwright.cli import cli
from tests.plants import random_recipe
from tests.small import recipe, task, vessel

RECIPES = Path(__file__).parents[2] / "recipes"


@cache
def explained(name, *overrides):
    return explain(load(RECIPES / f"{name}.yaml", overrides))


def resolved(recipe, overrides):
    return design(load(recipe, overrides))


def test_vaselenak_as_installed_has_the_published_values():
    """Espuña (1994): an hour is worth 54.25, and a litre more at V4 frees 0.657 h."""
    found = explain(rate(RECIPES / "vaselenak.yaml"))
    assert found.hour_value == pytest.approx(54.25, abs=0.005)
    assert found.capacity["V4"]["hours_freed"] == pytest.approx(0.657, abs=1e-3)
    assert found.capacity["V2"]["hours_freed"] == 0
    assert found.product_costs["C"] == 0.774
    assert found.product_costs["A"] == pytest.approx(54.25 * 6.3822 / 505.5, rel=1e-3)
    assert found.use["C"]["V4"]["limits"] == ["batch", "cycle"]
    assert found.use["A"]["V3"]["busy"] == pytest.approx(8.3353 / 2 / 6.3822)
    assert found.use["A"]["V2"]["fill"] == pytest.approx(2.0815 / 7.913)
    assert not found.runners_up


@pytest.mark.parametrize(
    "case",
    [
        ("robinson_loonkar",),
        ("flatz",),
        ("modi_karimi",),
        ("penicillin",),
        ("penicillin", "stages.broth_tank.balance=free", "stages.cart.balance=free"),
    ],
    ids=lambda case: case[0] + "_free" * (len(case) > 1),
)
def test_marginal_values_agree_with_designing_again(case):
    found = explained(*case)
    recipe, base = found.result.recipe, found.result.objective
    step = 2e-3 * recipe.horizon
    saved = base - resolved(recipe, {"horizon": recipe.horizon + step}).objective
    assert found.hour_value == pytest.approx(saved / step, rel=0.02)
    for name, product in recipe.products.items():
        step = 2e-3 * product.demand
        added = resolved(recipe, {f"products.{name}.demand": product.demand + step}).objective - base
        assert found.product_costs[name] == pytest.approx(added / step, rel=0.02)


def test_a_rated_design_keeps_its_equipment():
    result = design(RECIPES / "robinson_loonkar.yaml")
    found = explain(rate(result.recipe, result))
    assert found.hour_value == 0
    assert set(found.product_costs.values()) == {None}


def test_stages_that_limit_together_free_nothing_alone():
    found = explained("penicillin")
    assert found.capacity["extractor"]["hours_freed"] == 0
    hours = found.result.products["therapeutic"]["hours"]
    assert found.capacity["extractor"]["hours_lost"] == pytest.approx(hours / 19, rel=1e-3)


def test_easing_a_size_limit_saves_what_its_cost_law_says():
    savings = {row["key"]: row["saving"] for row in explained("penicillin").limits}
    assert savings["stages.dryer.size.min"] == pytest.approx(68071 * (3**0.2 - 2.7**0.2), rel=1e-3)
    assert "stages.fermenter.size.max" not in savings


def test_easing_the_limit_on_tanks_saves_the_published_difference():
    (row,) = (
        r for r in explained("penicillin", "reuse=null", "rules.max_tanks=1").limits if "rules" in r["key"]
    )
    assert (row["value"], row["eased_to"]) == (1, 2)
    assert row["saving"] == pytest.approx(2_614_830 - 2_483_733, rel=1e-3)


def test_easing_a_count_saves_what_designing_again_does():
    found = explained("penicillin", "stages.extractor.parallel.in_phase=1")
    (row,) = (row for row in found.limits if row["key"] == "stages.extractor.parallel.in_phase")
    again = resolved(found.result.recipe, {row["key"]: row["eased_to"]})
    assert row["saving"] > 0
    assert row["saving"] == pytest.approx(found.result.objective - again.objective, rel=1e-3)


def test_a_larger_size_that_pays_only_with_a_unit_fewer_is_found_or_called_a_floor():
    """One reactor of 1,100 L could do what two of 1,000 L must, as 1,050 L are needed."""
    reactor = {"size": [1000], "cost": {"factor": 100, "exponent": 0.6}, "parallel": {"in_phase": 1}}

    def eased(count):
        alike = {
            f"P{at}": {"demand": 105_000 / count, "route": [task("reactor", 2, 5)]} for at in range(count)
        }
        found = explain(design(recipe({"reactor": reactor}, products=alike)))
        (row,) = (row for row in found.limits if row["key"] == "stages.reactor.size")
        return row["saving"], row["at_least"], "at least" in found._repr_html_()

    assert eased(1) == (pytest.approx(100 * (2 * 1000**0.6 - 1100**0.6)), False, False)
    # So many routes are too long to search again, and resizing finds only two smaller reactors.
    assert eased(401) == (pytest.approx(200 * (1000**0.6 - 900**0.6)), True, True)


def test_runners_up_have_a_unit_more_and_fewer_at_the_dearest_stage_among_many_loads():
    """Three reactors of 1,600 L make it in time. Two would need 2,400 L, and four 1,200 L."""
    stages = {"reactor": vessel(high=2000, cost={"fixed": 9000, "factor": 100}, parallel={"in_phase": 1})}
    stages |= {"spinner": vessel(low=10, parallel={"in_phase": 1, "out_of_phase": 1})}
    route = [task("reactor", 2, 24), task("spinner", 1, 0.5) | {"loads": 12}]
    found = explain(
        design(recipe(stages, products={name: {"demand": 20_000, "route": route} for name in "ABCDE"}))
    )
    assert len(found.result.stages["reactor"]["units"]) == 3
    assert "4 groups" in [row["detail"] for row in found.runners_up if row["stage"] == "reactor"]
    assert sum("load" in row["move"] for row in found.runners_up) <= 2
    (fewer,) = found.to_dict()["too_small"]
    assert (fewer["detail"], fewer["hours_missing"]) == ("2 groups", pytest.approx(200, rel=1e-3))


def test_runners_up_include_the_published_alternatives():
    costs = [row["objective"] for row in explained("penicillin").runners_up]
    assert costs == sorted(costs) and costs[0] > 2_407_508
    assert pytest.approx(2_483_733, rel=1e-5) in costs
    (tank,) = (row for row in explained("modi_karimi").runners_up if row["move"] == "insert_tank")
    assert tank["extra_cost"] == pytest.approx(161_531.9 - 146_110.5, rel=1e-3)


def test_a_cheaper_neighbour_is_pointed_out():
    found = explain(design(RECIPES / "vaselenak.yaml", moves=[]))
    assert found.runners_up[0]["extra_cost"] < 0
    assert any("cheaper than this one" in warning for warning in found.warnings)


def check_remedies(found):
    """Each remedy makes the recipe feasible, and one that stops just short of it does not."""
    recipe = found.result.recipe
    assert found.result.status == "infeasible" and found.remedies
    for row in found.remedies:
        is_count = "parallel" in row["key"] or "rules" in row["key"]
        short = row["eased_to"] - 1 if is_count else row["eased_to"] * (0.995 if row["change"] > 0 else 1.005)
        for value, feasible in ((row["eased_to"], True), (short, False)):
            overrides = {row["key"]: int(value) if is_count else value}
            if "*" in row["key"]:
                overrides = {
                    f"products.{n}.demand": p.demand * value / 100 for n, p in recipe.products.items()
                }
            assert (resolved(recipe, overrides).status != "infeasible") == feasible, overrides


def test_remedies_are_the_smallest_changes_that_work():
    found = explain(load(random_recipe(3, 2, 2, parallel=2), ["horizon=900"]))
    check_remedies(found)
    keys = [row["key"] for row in found.remedies]
    assert {"horizon", "parallel.in_phase", "parallel.out_of_phase"} <= set(keys)
    changes = [abs(row["change"]) for row in found.remedies]
    assert changes == sorted(changes)


def one_vessel(**product):
    route = [{"stage": "a", "size_factor": 1, "time": 10}]
    stages = {"a": {"cost": {"factor": 1}, "size": {"min": 10, "max": 100}}}
    return {"horizon": 100, "stages": stages, "products": {"A": {"demand": 2500, "route": route} | product}}


def test_a_rule_that_stands_in_the_way_is_a_remedy():
    found = explain(one_vessel() | {"rules": {"max_new_units": 1}})
    needed = {row["key"]: row["eased_to"] for row in found.remedies}
    assert needed == {
        "horizon": 250,
        "products.A.demand": 1000,
        "stages.a.size.max": 250,
        "rules.max_new_units": 3,
    }


def test_a_least_batch_that_does_not_fit_is_a_remedy():
    found = explain(one_vessel(batch_size={"min": 500}))
    needed = {row["key"]: row["eased_to"] for row in found.remedies}
    assert needed == {
        "products.A.batch_size.min": 400,
        "stages.a.size.max": 125,
        "stages.a.parallel.in_phase": 5,
    }


def test_a_search_that_was_held_back_is_not_blamed_on_the_recipe():
    found = explain(design(one_vessel(), moves=[]))
    assert not found.remedies and "feasible as it stands" in found.warnings[-1]


def test_no_time_leaves_figures_out_and_says_so():
    found = explain(explained("penicillin").result, time_limit=0)
    assert found.hour_value is None and not found.runners_up
    assert "cut short" in found.warnings[-1]


def test_the_command_takes_a_design_in_every_way(tmp_path):
    recipe, saved = str(RECIPES / "flatz.yaml"), str(tmp_path / "design.json")
    save_design(design(recipe), saved)
    ways = ([recipe], [saved], [recipe, "--design", saved], ["--design", saved])
    documents = [json.loads(CliRunner().invoke(cli, ["explain", *way, "--json"]).stdout) for way in ways]
    assert [d["hour_value"] for d in documents] == pytest.approx(
        [explained("flatz").hour_value] * 4, rel=1e-3
    )
    assert documents[0]["schedule"]["finish"] > 4800


def test_the_command_fits_eighty_columns_and_exits_3_when_infeasible():
    runner = CliRunner(env={"COLUMNS": "80"})
    shown = runner.invoke(cli, ["explain", str(RECIPES / "vaselenak.yaml"), "--installed"])
    assert shown.exit_code == 0 and "One more hour of horizon saves 54.25." in shown.stdout
    assert max(map(len, shown.stdout.splitlines())) <= 80
    failed = runner.invoke(cli, ["explain", str(RECIPES / "modi_karimi.yaml"), "--set", "horizon=3000"])
    assert failed.exit_code == 3 and "Any one of these makes it feasible" in failed.stdout


def test_one_more_load_is_priced():
    """A 500 kg batch needs 1,000 L of filter, so a fourth load takes it from 333 L to 250 L."""
    alone = {"parallel": {"in_phase": 1, "out_of_phase": 1}}
    stages = {"reactor": vessel(**alone), "filter": vessel(**alone)}
    route = [task("reactor", 2, {"fixed": 1}), task("filter", 2, 1e-6) | {"loads": 3}]
    result = design(recipe(stages, route, demand=500_000))
    (limit,) = [x for x in explain(result).limits if x["key"] == "products.A.route.filter.loads"]
    assert (limit["value"], limit["eased_to"]) == (3, 4)
    assert limit["saving"] == pytest.approx(100 * ((1000 / 3) ** 0.6 - 250**0.6), rel=1e-3)
