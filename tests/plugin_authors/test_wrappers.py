"""Pluggy's wrappers, optional hooks and order of calls."""

from types import SimpleNamespace

import pytest
from pytest import approx

import batchwright
from batchwright import Cost, InputError, PluginError, hookimpl
from batchwright.hooks.loading import load_plugins
from batchwright.hooks.plugin_set import HOOKS
from batchwright.testing import line_recipe
from tests.mixed.shops import job_shop

RECIPE = line_recipe({"reactor": 16, "dryer": 8})
BEST = 3 * 1000 * 800**0.6  # Two reactors and a dryer, on an 8 h cycle.
OTHER_KINDS = [f"suggest_{kind}" for kind in ("tank", "merge", "split", "chemistry")]
ONE_REACTOR = 2 * 1000 * 1600**0.6


def plugin(name, hook, function, **options):
    return SimpleNamespace(__name__=name, **{hook: hookimpl(**options)(function)})


def watching(hook, seen, style):
    def new():
        seen[hook] = results = yield
        return results

    def old():
        seen[hook] = (yield).get_result()

    return plugin(f"watch_{hook}", hook, new if style == "wrapper" else old, **{style: True})


@pytest.mark.parametrize("style", ["wrapper", "hookwrapper"])
def test_every_hook_can_be_watched_and_nothing_changes(style, tmp_path):
    seen = {}
    checked = plugin("checked", "check_settings", lambda settings: None)
    plugins = [checked, *(watching(hook, seen, style) for hook in HOOKS)]
    recipe = batchwright.load(RECIPE, {"plugins.checked": {}})
    result = batchwright.design(recipe, plugins=plugins)
    assert (result.status, result.objective) == ("optimal", approx(BEST, rel=1e-4))
    batchwright.write_report(result, tmp_path / "tables", format="csv", plugins=plugins)
    batchwright.suggest(recipe, plugins=plugins, redesigns=1, without=OTHER_KINDS)
    batchwright.rate(job_shop(0, 2, 2), plugins=plugins[1:])
    assert seen.keys() == set(HOOKS)
    assert isinstance(seen["size_plant"][0], batchwright.Sizing)


def test_a_wrapper_can_take_moves_away():
    def propose_moves():
        return [[move for move in moves if move.plant.new_units < 3] for moves in (yield)]

    wrapper = plugin("few", "propose_moves", propose_moves, wrapper=True)
    assert batchwright.design(RECIPE, plugins=[wrapper], exact=False).objective == approx(
        ONE_REACTOR, rel=1e-4
    )


def test_an_old_style_wrapper_can_force_a_veto():
    def veto_move(move):
        (yield).force_result(["too many"] * (move.plant.new_units > 2))

    result = batchwright.design(RECIPE, plugins=[plugin("few", "veto_move", veto_move, hookwrapper=True)])
    assert result.objective == approx(ONE_REACTOR, rel=1e-4)


def test_a_wrapper_of_terms_runs_once_and_its_design_reopens_without_it(tmp_path):
    def model_terms(model):
        doubled = [Cost(own.name, own.where, 2 * own.value) for terms in (yield) for own in terms]
        return [doubled, [Cost("permit", model, 1000)]]

    result = batchwright.design(RECIPE, plugins=[plugin("dear", "model_terms", model_terms, wrapper=True)])
    assert result.costs == approx({"equipment": 2 * BEST, "permit": 1000}, rel=1e-4)
    batchwright.save_design(result, tmp_path / "design.json")
    saved = batchwright.load_design(tmp_path / "design.json")
    for design in (result, saved):
        assert batchwright.rate(RECIPE, design).costs == approx(result.costs)
    with pytest.raises(InputError, match="Load the plugin"):
        batchwright.rate(batchwright.load(RECIPE, {"horizon": 7000}), saved)


def test_a_wrapper_sees_an_exception_as_it_was_raised():
    def veto_move():
        try:
            return (yield)
        except ZeroDivisionError:
            return []

    faulty, guard = (
        plugin("faulty", "veto_move", lambda: 1 / 0),
        plugin("guard", "veto_move", veto_move, wrapper=True),
    )
    assert batchwright.design(RECIPE, plugins=[faulty, guard]).status == "optimal"
    with pytest.raises(PluginError, match='"faulty" failed in veto_move'):
        batchwright.design(RECIPE, plugins=[faulty, watching("veto_move", {}, "wrapper")])


def test_a_faulty_wrapper_is_named():
    def raising():
        return (yield)[5]

    def forgetful():
        yield

    for function, cause in ((raising, "IndexError"), (forgetful, "must return the list of results")):
        with pytest.raises(PluginError, match=f'"faulty".*{cause}'):
            batchwright.design(RECIPE, plugins=[plugin("faulty", "size_plant", function, wrapper=True)])


def test_tryfirst_and_trylast_order_plugins_and_wrappers():
    calls = []

    def around(name):
        def veto_move():
            calls.append(name)
            return (yield)

        return veto_move

    marks = {"a": {"trylast": True}, "b": {}, "c": {}, "z": {"tryfirst": True}}
    plugins = [plugin(name, "veto_move", lambda n=name: calls.append(n), **marks[name]) for name in marks]
    plugins += [plugin(f"w{n}", "veto_move", around(f"w{n}"), wrapper=True, **marks[n]) for n in marks]
    load_plugins(plugins, ["max_tanks", "max_new_units"]).caller("veto_move").answers(move=None, design=None)
    assert calls == ["wz", "wb", "wc", "wa", "z", "b", "c", "a"]


def test_an_optional_hook_need_not_exist():
    future = plugin("future", "hook_of_a_later_release", lambda anything: None, optionalhook=True)
    assert batchwright.design(RECIPE, plugins=[future]).status == "optimal"
