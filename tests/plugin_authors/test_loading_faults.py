"""Plugins that cannot be loaded: an error if they were asked for, and a warning if merely installed."""

import json
from pathlib import Path

import pytest

BEST = 3 * 1000 * 800**0.6  # Two reactors and a dryer, on an 8 h cycle.
SOUND = "@hookimpl\ndef propose_moves(design):\n    return []\n"

FAULTS = {
    "import error": ("import no_such_module", "No module named 'no_such_module'"),
    "syntax error": ("def broken(:", "SyntaxError"),
    "exit on import": ("raise SystemExit(0)", "SystemExit"),
    "misspelt hook": (SOUND.replace("moves", "move"), 'Did you mean "propose_moves"?'),
    "misspelt argument": (SOUND.replace("design", "desing"), 'no argument "desing". Did you mean "design"?'),
    "unmarked hook": (SOUND + "def veto_move(move): ...", "veto_move is not marked with @hookimpl"),
    "no hook": ("x = 1", "implements no hook"),
    "wrapper that cannot yield": ("@hookimpl(wrapper=True)\ndef propose_moves(): ...", "not a generator"),
    "misspelt choice": (SOUND + "OPENS_CHOICES = ('tank',)", 'cannot hold "tank". Did you mean "tanks"?'),
    "choices as text": (SOUND + "OPENS_CHOICES = 'tanks'", "OPENS_CHOICES must be a tuple of words"),
}
each_fault = pytest.mark.parametrize(("source", "cause"), FAULTS.values(), ids=FAULTS)


@each_fault
def test_a_faulty_file_stops_the_run(run, write_plugin, source, cause):
    done = run("design", "plant.yaml", "--plugin", write_plugin(source), "--json", code=1)
    assert 'Plugin "faulty"' in done.stderr and cause in done.stderr
    assert json.loads(done.stdout)["status"] == "error"


@each_fault
def test_a_faulty_package_is_left_out_with_a_warning(run, install, source, cause):
    install(source)
    result = json.loads(run("design", "plant.yaml", "--json").stdout)
    assert result["objective"] == pytest.approx(BEST, rel=1e-4)
    (warning,) = result["warnings"]
    assert all(words in warning for words in ('Plugin "faulty"', "package acme", cause, "It is left out."))
    assert warning in " ".join(run("plugins").stderr.split())
    assert run("plugins", "--without", "faulty").stderr == ""


@pytest.mark.parametrize(
    "request_",
    [
        ("--moves", "faulty"),
        ("--sizer", "faulty"),
        ("--set", "plugins.faulty.x=1"),
        ("--set", "rules.rank=faulty"),
    ],
)
def test_a_faulty_package_that_is_asked_for_stops_the_run(run, install, request_):
    install("import no_such_module")
    assert "No module named 'no_such_module'" in run("design", "plant.yaml", *request_, code=1).stderr


def test_a_file_cannot_take_the_name_of_another_plugin(run, write_plugin):
    done = run("design", "plant.yaml", "--plugin", write_plugin(SOUND, "insert_tank"), code=1)
    assert 'Two plugins are called "insert_tank": built in and file insert_tank.py.' in done.stderr


def test_a_package_cannot_displace_a_built_in_plugin(run, install):
    install(SOUND, "insert_tank")
    done = run("plugins", "--json")
    assert json.loads(done.stdout)["plugins"]["insert_tank"]["origin"] == "built in"
    assert 'Two plugins are called "insert_tank": built in and package acme.' in done.stderr


def test_two_packages_with_one_name_are_both_named(run, install):
    install(SOUND, "mine", "acme")
    install(SOUND, "mine", "zenith")
    assert 'called "mine": package acme and package zenith.' in run("plugins").stderr


def test_one_file_given_twice_is_one_plugin(run, write_plugin):
    path = write_plugin(SOUND, "mine")
    assert run("plugins", "--plugin", path, "--plugin", path.resolve()).stdout.count("mine (file") == 1


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [
        ("--plugin", "absent.py", "absent.py does not exist"),
        ("--plugin", "plant.yaml", "plant.yaml is not a Python file"),
        ("--without", "insert_tnak", 'Did you mean "insert_tank"?'),
        ("--set", "plugins.insert_tank.size=3", "plugins.insert_tank: this plugin takes no settings"),
    ],
)
def test_a_wrong_option_is_bad_input(run, option, value, message):
    assert message in run("design", "plant.yaml", option, value, code=2).stderr


@pytest.mark.parametrize("setting", ["plugins={mine: {}}", "plugins={mine.py: {}}", "rules.rank=mine"])
def test_a_recipe_cannot_load_code(run, write_plugin, monkeypatch, folder, setting):
    write_plugin("open('was_run', 'w').close()\n" + SOUND, "mine")
    monkeypatch.syspath_prepend(folder)
    assert 'is called "mine' in run("design", "plant.yaml", "--set", setting, code=2).stderr
    assert not Path("was_run").exists()
