"""The names, arguments, flags and JSON keys that later releases must keep.

`promised/surface.json` lists them. Add to it, never take away: `python -m tests.test_public_surface` adds
what is new.
"""

import contextlib
import importlib
import inspect
import json
import re
import tempfile
from pathlib import Path

import click
import pytest
from click.testing import CliRunner
from pytest import approx

import batchwright
from batchwright.cli import cli
from batchwright.hooks import specs
from batchwright.hooks.loading import load_plugins
from batchwright.hooks.plugin_set import HOOKS
from tests.published import RECIPES
from tests.recompute import assert_sound

PROMISED = Path(__file__).parent / "promised"
MODULES = ("batchwright", "batchwright.charts", "batchwright.tables", "batchwright.testing")
FLATZ = str(RECIPES / "flatz.yaml")
JSON_COMMANDS = [
    ["design", FLATZ],
    ["rate", str(RECIPES / "vaselenak.yaml")],
    ["explain", FLATZ],
    ["moves", FLATZ, "--evaluate"],
    ["suggest", FLATZ, "--without", "suggest_chemistry", "--without", "suggest_merge"],
    ["compare", FLATZ],
    ["sweep", FLATZ, "--vary", "horizon=4800"],
    ["risk", FLATZ, "--samples", "100"],
    ["check", FLATZ],
    ["plugins"],
    ["prices"],
    ["rate", str(RECIPES / "contract_bay.yaml"), "--set", "products.int_A.price=90"],
]
BY_NAME = re.compile(
    r".*\.(stages|products|groups|capacity|product_costs|use(\.\*)?|values|set|vary|plugins|produced"
    r"|\w+_by_product)"
)
"""The mappings whose keys are the user's names."""


def arguments(name, function):
    for at, parameter in enumerate(inspect.signature(function).parameters.values()):
        place = "" if parameter.kind in (parameter.KEYWORD_ONLY, parameter.VAR_KEYWORD) else f" at {at}"
        yield f"{name}({parameter.name}{place})"


def python_names():
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            value, full = getattr(module, name), f"{module.__name__}.{name}"
            yield full
            if inspect.isfunction(value):
                yield from arguments(full, value)
            elif inspect.isclass(value) and value.__module__.startswith("batchwright"):
                fields = [field.name for field in getattr(value, "__attrs_attrs__", ())]
                for member in {*vars(value), *fields}:
                    if not member.startswith("_"):
                        yield f"{full}.{member}"
                        if inspect.isfunction(method := vars(value).get(member)):
                            yield from arguments(f"{full}.{member}", method)
    evaluator = batchwright.Evaluator(batchwright.Plant.from_recipe(batchwright.load(FLATZ)))
    for value in (evaluator, evaluator.layout):
        yield from (f"batchwright.{type(value).__name__}.{name}" for name in vars(value) if name[0] != "_")
    for hook in set(HOOKS) - {"estimate_plants"}:  # It is provisional.
        yield from (
            f"hook {hook}({argument})" for argument in inspect.signature(getattr(specs, hook)).parameters
        )
    plugins = load_plugins()
    yield from (f"plugin {name}" for name, origin in plugins.origins.items() if origin == "built in")


def flags(command, words):
    yield from (
        f"{words} {flag}" for p in command.params for flag in (*p.opts, *p.secondary_opts) if flag[0] == "-"
    )
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from flags(command.get_command(context, name), f"{words} {name}")


def keys(value, path):
    if isinstance(value, dict):
        for key, inner in value.items():
            inner_path = f"{path}.{'*' if BY_NAME.fullmatch(path) else key}"
            yield inner_path
            # A result inside a study has the keys of `design`.
            yield from keys(inner, inner_path) if key != "result" else ()
    elif isinstance(value, list):
        for inner in value:
            yield from keys(inner, f"{path}[]")


def surface():
    found = {*python_names(), *flags(cli, "$ batchwright")}
    runner = CliRunner()
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for words in JSON_COMMANDS:
            found |= set(keys(json.loads(runner.invoke(cli, [*words, "--json"]).stdout), f"json {words[0]}"))
    return found


def promised():
    return set(json.loads((PROMISED / "surface.json").read_text(encoding="utf-8")))


def test_the_public_surface_is_the_promised_one():
    found = surface()
    assert not promised() - found, "These were promised, and are gone."
    assert not found - promised(), "These would become a promise. Make them private, or add them to the list."


@pytest.mark.parametrize(("name", "objective"), [("penicillin", 2_407_508), ("vaselenak", 43_673.2)])
def test_designs_saved_in_format_1_open_whole(name, objective):
    path = PROMISED / f"{name}_format_1.json"
    saved, result = json.loads(path.read_text(encoding="utf-8")), batchwright.load_design(path)
    assert result.objective == approx(objective, rel=1e-5)
    assert (result.stages, result.reuse, result.moves) == (saved["stages"], saved["reuse"], saved["moves"])
    assert_sound(result.recipe, result.to_dict())


if __name__ == "__main__":
    (PROMISED / "surface.json").write_text(json.dumps(sorted(promised() | surface()), indent=0) + "\n")
