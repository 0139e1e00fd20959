"""Costs and limits from outside, on plants worked out by hand.

In `line_recipe` a cycle of T hours needs a batch of at least 100·T kg, and a vessel of V litres costs
1000·V^0.6.
"""

import json
import pickle
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from click.testing import CliRunner
from pytest import approx

import batchwright
from batchwright import Cost, InputError, Limit, PluginError, hookimpl
from batchwright.cli import cli
from batchwright.testing import line_recipe
from tests.small import recipe, task, vessel

EXAMPLE = Path(__file__).parents[2] / "docs" / "examples" / "site_terms"
HALL, SITE = EXAMPLE / "small_hall.yaml", EXAMPLE / "site_terms.py"
SINGLE = {"parallel": {"in_phase": 1, "out_of_phase": 1}}
both_ways = pytest.mark.parametrize("exact", [True, False])


def terms(function):
    return SimpleNamespace(model_terms=hookimpl(function), __name__="own")


def price(size):
    return 1000 * size**0.6


def least(cost, low, high):
    points = np.geomspace(low, high, 200_001)
    return cost(points).min()


def assert_best(result, best, exact):
    assert result.objective == approx(best, rel=1e-4 if exact else 2e-3)
    assert result.status == ("optimal" if exact else "feasible")
    assert sum(result.costs.values()) == approx(result.objective)


@both_ways
@pytest.mark.parametrize(
    ("settings", "best"),
    [
        ([], 2 * price(2000) + 400 * 300),
        # Without washing three vessels of 800 L are cheapest, but they take 27 m2, and two of 1,600 L take
        # 26.
        (["washing=null", "floor_space=26.5"], 2 * price(1600)),
        (["washing=null", "floor_space=27.5"], 3 * price(800)),
        # With room to spare, 2000·V^0.6 + 400·600,000/V is least where V^1.6 = 200,000.
        (["floor_space=1e9"], 2 * price(200_000**0.625) + 2.4e8 / 200_000**0.625),
    ],
)
def test_the_example_reaches_the_optimum(settings, best, exact):
    hall = batchwright.load(HALL, [f"plugins.site_terms.{setting}" for setting in settings])
    assert_best(batchwright.design(hall, plugins=[SITE], exact=exact), best, exact)


def test_explain_prices_the_limit_and_the_report_shows_the_cost(tmp_path):
    result = batchwright.design(HALL, plugins=[SITE])
    (limit,) = batchwright.explain(result).limits
    unlimited = 2 * price(200_000**0.625) + 2.4e8 / 200_000**0.625
    assert (limit["key"], limit["eased_to"], limit["unit"]) == ("plugins.site_terms.floor_space", 33, "m2")
    assert limit["saving"] == approx(result.objective - unlimited, abs=1)
    batchwright.write_report(result, tmp_path / "page.html")
    assert "washing" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_a_limit_that_cannot_be_kept_is_named_with_what_would_do():
    result = batchwright.design(batchwright.load(HALL, ["plugins.site_terms.floor_space=15"]), plugins=[SITE])
    assert result.status == "infeasible"
    assert result.binding_limits[0].startswith("plugins.site_terms.floor_space: at most 15 m2")
    remedies = {row["key"]: row["eased_to"] for row in batchwright.explain(result).remedies}
    assert remedies["plugins.site_terms.floor_space"] == approx(26, rel=1e-3)


@both_ways
def test_a_least_fill_makes_a_larger_unit_infeasible_and_is_sized_exactly(exact):
    # B fills the dryer, and its 1 L/kg must be half of the reactor, in which A needs 4 L/kg.
    @terms
    def half_full(model):
        return [Limit("fill", use, use.fill >= 0.5) for use in model.batch_uses()]

    routes = {
        "A": [task("reactor", 4, 5), task("dryer", 1, 5)],
        "B": [task("reactor", 1, 5), task("dryer", 1, 5)],
    }
    products = {name: {"demand": 100_000, "route": route} for name, route in routes.items()}
    data = {
        "horizon": 1000,
        "stages": {"reactor": vessel(), "dryer": vessel()},
        "products": products,
        **SINGLE,
    }
    # Only a dryer of half the reactor suits both: batches of R/4 and R/2 take 500,000·6/R hours.
    assert_best(
        batchwright.design(data, plugins=[half_full], exact=True), 100 * (3000**0.6 + 1500**0.6), True
    )
    # With 3 L/kg the dryer may be from half to two thirds of the reactor.
    for product in products.values():
        product["route"][0]["size_factor"] = min(product["route"][0]["size_factor"], 3)
    best = min(
        100 * (r**0.6 + (r * share) ** 0.6)
        for share in np.linspace(0.5, 2 / 3, 2001)
        for r in [500 * (3 + 1 / share)]
    )
    assert_best(batchwright.design(data, plugins=[half_full], exact=exact), best, exact)


@both_ways
def test_a_cost_favours_a_larger_batch_beside_a_tank(exact):
    @terms
    def liners(model):
        return [Cost("liners", u, 10 * u.batches) for u in model.batch_uses() if u.stage.name == "dryer"]

    tank = {"kind": "storage", "size": {"max": 1e5}, "cost": {"factor": 2}}
    route = [task("reactor", 1, 10), {"stage": "tank", "size_factor": 1}, task("dryer", 1, 1)]
    plant = recipe({"reactor": vessel(10), "tank": tank, "dryer": vessel(10)}, route, **SINGLE)
    result = batchwright.design(plant, plugins=[liners], exact=exact)
    # The dryer would keep up with 100 kg.
    best = 100 * 1000**0.6 + 2000 + least(lambda b: 100 * b**0.6 + 2 * b + 1e6 / b, 100, 5000)
    assert_best(result, best, exact)
    assert result.products["A"]["zones"][1]["batch_size"] > 300


@both_ways
def test_a_cost_favours_a_smaller_batch_than_fits(exact):
    @terms
    def stock(model):
        for use in model.batch_uses():
            yield Cost("stock", use, 4 * use.batch_size + 100 * use.batches)

    plant = recipe({"reactor": {"existing": [[10_000]]}})
    result = batchwright.design(plant, plugins=[stock], exact=exact)
    assert_best(result, 2 * (4 * 1e7) ** 0.5, exact)
    assert batchwright.rate(plant, plugins=[stock]).objective == approx(2 * (4 * 1e7) ** 0.5, rel=1e-4)


@both_ways
def test_a_product_that_costs_more_to_make_than_to_lose_is_not_made(exact):
    @terms
    def materials(model):
        yield Cost("materials", model.products["A"], 3 * model.products["A"].amount)

    plant = recipe({"reactor": {"existing": [[10_000]]}}, product={"shortfall_cost": 2})
    result = batchwright.design(plant, plugins=[materials], exact=exact)
    assert (result.objective, result.products["A"]["produced"]) == (approx(200_000), 0)


@both_ways
@pytest.mark.parametrize(
    ("rule", "best"),
    [
        (lambda m: m.stages["reactor"].size <= 500, 4 * price(400) + price(800)),
        (lambda m: m.stages["dryer"].size >= 820, 2 * price(800) + price(820)),
        (lambda m: m.hours <= 3000, 3 * price(1600)),
        (lambda m: m.products["A"].hours <= 3000, 3 * price(1600)),
        (lambda m: sum(s.count for s in m.stages.values()) <= 2, 2 * price(1600)),
        (lambda m: next(m.batch_uses()).cycle_time <= 4, 6 * price(400)),
        (lambda m: m.stages["reactor"].count * m.stages["reactor"].price <= 100_000, 2 * price(1600)),
    ],
)
def test_limits_on_each_kind_of_quantity(rule, best, exact):
    plugin = terms(lambda model: [Limit("own", model, rule(model))])
    plant = line_recipe({"reactor": 16, "dryer": 8})
    result = batchwright.design(plant, plugins=[plugin], exact=exact)
    assert_best(result, best, exact)


def volume(model):
    return sum(stage.count * stage.size for stage in model.stages.values())


@both_ways
@pytest.mark.parametrize(("factor", "power"), [(0.1, 1.5), (3, 1.5), (1e-12, 5), (900, 0.5)])
def test_a_power_of_a_sum_is_rated_and_proved(factor, power, exact, tmp_path):
    plugin = terms(lambda model: [Cost("hall", model, factor * volume(model) ** power)])
    result = batchwright.design(line_recipe({"reactor": 16, "dryer": 8}), plugins=[plugin], exact=exact)
    sizes = {r + d: 100 * max(16 / r, 8 / d) for r, d in [(1, 1), (2, 1), (3, 2), (4, 2)]}
    assert_best(result, min(n * price(v) + factor * (n * v) ** power for n, v in sizes.items()), exact)
    batchwright.save_design(result, tmp_path / "saved.json")
    opened = pickle.loads(pickle.dumps(batchwright.load_design(tmp_path / "saved.json")))
    rated = batchwright.rate(opened.recipe, opened)
    total = sum(size for name in ("reactor", "dryer") for size in result.design.unit_sizes(name))
    assert rated.costs["hall"] == approx(factor * total**power, rel=1e-5)


@both_ways
def test_a_power_of_a_sum_in_a_limit_takes_nothing_for_a_tank_that_is_left_out(exact):
    @terms
    def own(model):
        yield Cost("washing", model, sum(200 * use.batches for use in model.batch_uses()))
        yield Limit("hall", model, (volume(model) ** 1.5 + 1000) ** 1.2 <= (3600**1.5 + 1000) ** 1.2)

    tank = {"kind": "storage", "optional": True, "size": {"min": 3000, "max": 1e4}, "cost": {"factor": 100}}
    route = [task("reactor", 1, 16), {"stage": "tank", "size_factor": 1}, task("dryer", 1, 8)]
    stages = {"reactor": vessel(), "tank": tank, "dryer": vessel()}
    plant = recipe(stages, route, product={"demand": 100_000}, **SINGLE)
    result = batchwright.design(plant, plugins=[own], exact=exact)
    assert_best(result, 200 * 1800**0.6 + 400 * 100_000 / 1800, exact)


def test_a_plain_function_is_sized_but_nothing_is_claimed():
    @terms
    def crane(model):
        size = model.stages["reactor"].size
        yield Cost(
            "crane", model.stages["reactor"], model.apply(lambda v: 1e5 * np.log1p(np.exp(-v / 1000)), size)
        )

    result = batchwright.design(line_recipe({"reactor": 8}, SINGLE), plugins=[crane], prove=True)
    assert result.objective == approx(
        least(lambda v: price(v) + 1e5 * np.log1p(np.exp(-v / 1000)), 800, 1e4), rel=2e-3
    )
    assert (result.status, result.lower_bound) == ("feasible", None)
    assert "not a sum of products of powers" in result.warnings[0]
    assert pickle.loads(pickle.dumps(result)).design.evaluator.rate(result.design.sizes).objective[
        0
    ] == approx(result.objective)


def test_terms_on_unequal_units_take_each_unit_and_every_batch():
    @terms
    def own(model):
        (use,), stage = model.batch_uses(), model.stages["reactor"]
        yield Cost("wash", use, use.batches * use.units * use.size**2)
        yield Cost("floor", stage, stage.count * stage.size**2)
        yield Cost("hall", model, (volume(model) + 400) ** 1.5)
        yield Cost("lagging", stage, stage.count * (stage.size + 50) ** 1.5)
        yield Limit("height", stage, stage.size <= 4000)
        yield Limit("weight", stage, (stage.size + 1000) ** 0.5 <= 100)
        yield Limit("stirrer", use, use.batch_size >= 1000)

    result = batchwright.rate(recipe({"reactor": {"existing": [[3000, 1000], [2000]]}}), plugins=[own])
    batches = 100_000 / 1500
    assert result.costs["wash"] == approx(batches * (9e6 + 1e6 + 4e6) / 2)
    assert result.costs["floor"] == approx(14e6)
    assert result.costs["hall"] == approx(6400**1.5)
    assert result.costs["lagging"] == approx(3050**1.5 + 1050**1.5 + 2050**1.5)
    assert result.design.rating.limit_use[0] == approx([0.75, 0.25, 0.5, 0.4**0.5, 0.2**0.5, 0.3**0.5, 1.0])


def test_a_saved_design_keeps_its_terms_without_the_plugin(tmp_path):
    saved = tmp_path / "hall.json"
    made = batchwright.design(HALL, plugins=[SITE])
    batchwright.save_design(made, saved)
    opened = batchwright.load_design(saved)
    assert opened.costs == approx(made.costs)
    half = batchwright.rate(batchwright.load(HALL, ["products.A.demand=300000"]), opened)
    assert half.costs["washing"] == approx(60_000, rel=1e-5)
    with pytest.raises(InputError, match="Load the plugin"):
        batchwright.rate(batchwright.load(HALL, ["plugins.site_terms.washing=1"]), opened)
    dearer = batchwright.rate(
        batchwright.load(HALL, ["plugins.site_terms.washing=400"]), opened, plugins=[SITE]
    )
    assert dearer.costs["washing"] == approx(240_000, rel=1e-5)


def test_a_sweep_on_other_processes_takes_the_terms_along():
    words = [
        "sweep",
        str(HALL),
        "--plugin",
        str(SITE),
        "--vary",
        "plugins.site_terms.washing=200,400",
        "--jobs",
        "2",
    ]
    runs = json.loads(CliRunner().invoke(cli, [*words, "--json"]).stdout)["runs"]
    assert [run["result"]["costs"]["washing"] for run in runs] == approx([120_000, 240_000], rel=1e-5)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda m: [m.hours], "must yield a Cost or a Limit"),
        (lambda m: [Cost("x", m, 1 / (m.hours + 1))], "model.apply"),
        (lambda m: [Cost("x", m, (m.hours - 1) ** 1.5)], "model.apply"),
        (lambda m: [Cost("x", m, max(m.hours, 5))], "model.apply"),
        (lambda m: [Cost("x", "reactor", 5)], "belongs to the model"),
        (lambda m: [Cost("x", m, float("nan"))], "finite numbers"),
        (lambda m: [Limit("x", m, m.hours == 5)], "<= or >="),
        (lambda m: [Limit("x", m, 1 <= m.hours <= 5)], "one for each sign"),
        (lambda m: [Cost("x", u, u.next_batch) for u in m.uses()], "a batch stage"),
        (lambda m: [Cost("x", m, m.apply(lambda h: h * np.nan, m.hours))], "NaN"),
    ],
)
def test_a_faulty_term_is_put_down_to_its_plugin(function, message):
    with pytest.raises(PluginError, match=message) as caught:
        batchwright.design(line_recipe({"reactor": 8}), plugins=[terms(lambda model: function(model))])
    assert '"own"' in str(caught.value)


def test_a_built_in_term_cannot_be_turned_off():
    with pytest.raises(InputError, match="part of the model"):
        batchwright.design(line_recipe({"reactor": 8}), without=["shortfall_terms"])


@pytest.mark.parametrize(
    "change",
    [
        {"products.B": {"demand": 1000, "route": [task("reactor", 1, 1)]}},
        {"products.A.route": [task("reactor", 2, 5)]},
    ],
)
def test_saved_terms_are_refused_for_other_routes(change, tmp_path):
    def washing(model):
        return [Cost("washing", use, use.batches) for use in model.batch_uses()]

    plant = recipe({"reactor": vessel(), "dryer": vessel()}, [task("reactor", 2, 5), task("dryer", 1, 2)])
    batchwright.save_design(batchwright.design(plant, plugins=[terms(washing)]), tmp_path / "saved.json")
    with pytest.raises(InputError, match="other products, stages or routes"):
        batchwright.rate(batchwright.load(plant, change), batchwright.load_design(tmp_path / "saved.json"))


def test_limits_that_share_a_key_are_eased_in_proportion():
    """Each vessel sits at its own least size, and a tenth less saves 1 − 0.9^0.6 of both."""

    def least_sizes(model):
        for use, size in zip(model.batch_uses(), (2000, 5000), strict=True):
            yield Limit("least", use, use.size >= size, key="site.least")

    stages = {"reactor": vessel(**SINGLE), "dryer": vessel(**SINGLE)}
    plugins = [terms(least_sizes)]
    result = batchwright.design(recipe(stages, [task("reactor", 2, 5), task("dryer", 1, 2)]), plugins=plugins)
    (limit,) = [x for x in batchwright.explain(result, plugins=plugins).limits if x["key"] == "site.least"]
    assert limit["saving"] == approx(result.objective * (1 - 0.9**0.6), rel=1e-3)
