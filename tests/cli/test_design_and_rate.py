"""What a user sees of `design` and `rate`."""

import json
import subprocess
import sys

import pytest
from click.testing import CliRunner
from pytest import approx

import batchwright
from batchwright.cli import COMMANDS, cli
from tests.published import RECIPES


def run(command, name, *options):
    return CliRunner(env={"COLUMNS": "80"}).invoke(cli, [command, str(RECIPES / f"{name}.yaml"), *options])


def test_json_is_one_document_with_the_fields_of_the_python_result():
    done = run("design", "robinson_loonkar", "--json")
    document, result = json.loads(done.stdout), batchwright.design(RECIPES / "robinson_loonkar.yaml")
    assert done.exit_code == 0
    for key in ("format", "status", "objective", "equipment_cost", "shortfall_cost", "lower_bound"):
        assert document[key] == getattr(result, key)
    for key in ("spare_time", "reuse", "stages", "products", "moves", "warnings"):
        assert document[key] == getattr(result, key)
    assert document["stages"]["V2"]["units"][0]["size"] == approx(1181, abs=1)


@pytest.mark.parametrize("name", ["robinson_loonkar", "penicillin", "flatz_purified"])
def test_tables_fit_80_columns(name):
    done = run("design", name)
    assert done.exit_code == 0
    assert "Equipment" in done.stdout and "Products" in done.stdout
    assert max(map(len, done.stdout.splitlines())) <= 80


def test_a_retrofit_keeps_existing_and_new_apart_and_shows_groupings():
    lines = [" ".join(line.split()) for line in run("design", "vaselenak").stdout.splitlines()]
    assert "V4 existing 1 by product 3,000 L" in lines
    assert "new 1 3,090 L 43,673 43,673" in lines
    assert "C, D 2 out of phase: 3,090 | 3,000" in lines


@pytest.mark.parametrize("options", [[], ["--json"]])
def test_no_feasible_design_exits_3_with_the_hours_and_the_limits(options):
    done = run("design", "robinson_loonkar", "--set", "horizon=1000", *options)
    assert done.exit_code == 3
    assert "2,261 h are missing" in done.output and "stages.V2.size.max" in done.output


def test_rate_prints_the_rating_even_when_required_demand_does_not_fit():
    required = [word for name in "ABCD" for word in ("--set", f"products.{name}.shortfall_cost=null")]
    done = run("rate", "vaselenak", "--json", *required)
    document = json.loads(done.stdout)
    assert (done.exit_code, document["status"]) == (3, "infeasible")
    assert document["spare_time"] == approx(6000 - 7933, abs=0.5) == -document["hours_missing"]


def test_rate_gives_up_a_product_whose_stage_is_not_installed():
    installed = ["--set", "stages.dissolver.existing=[[1.11]]", "--set", "stages.reactor.existing=[[3.69]]"]
    refused = run("rate", "flatz_three_products", *installed)
    assert refused.exit_code == 2 and "acid_reactor" in refused.stderr
    done = run("rate", "flatz_three_products", *installed, "--set", "products.C.shortfall_cost=2", "--json")
    document = json.loads(done.stdout)
    assert (document["equipment_cost"], document["objective"]) == approx((0, 2 * 290_000))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--moves", "add_in_phase"], 'Did you mean "add_in_phase_unit"?'),
        (["--sizer", "zonwise"], 'Did you mean "zonewise"?'),
        (["--set", "rules.rank=hours"], "no rank rule is called"),
        (["--time-limit", "-1"], "--time-limit"),
        (["--prove", "--no-exact"], "--prove"),
    ],
)
def test_bad_options_exit_2_and_say_why(options, message):
    done = run("design", "flatz", *options)
    assert done.exit_code == 2 and message in done.stderr


def test_moves_none_only_sizes_and_a_time_limit_is_marked():
    assert json.loads(run("design", "flatz", "--moves", "none", "--json").stdout)["moves"] == []
    assert "Cut short" in run("design", "vaselenak", "--time-limit", "0").stdout


def test_help_and_version_import_nothing_heavy():
    code = (
        "import sys; from batchwright.cli import cli\n"
        "for flag in ('--help', '--version'): cli([flag], standalone_mode=False)\n"
        "assert not {'numpy', 'networkx', 'yaml', 'rich'} & sys.modules.keys()"
    )
    output = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True).stdout
    assert all(command in output for command in COMMANDS)
    assert f"batchwright {batchwright.__version__}" in output
