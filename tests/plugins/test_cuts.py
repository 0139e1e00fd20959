"""The rows that tighten the relaxation must hold at every design."""

import itertools
import math
import random

import numpy as np
import pytest

import batchwright
from batchwright.hooks.loading import load_plugins
from batchwright_plugins.exact.cuts import pair_cuts, zone_cuts
from batchwright_plugins.exact.cuts.levels import Levels
from batchwright_plugins.exact.cuts.parts import Draft
from batchwright_plugins.exact.cuts.routes import Routes
from batchwright_plugins.exact.effort import Effort
from batchwright_plugins.exact.logmodel.family import Family, Variant
from batchwright_plugins.exact.logmodel.hull import Hull
from batchwright_plugins.exact.tree import relaxation
from batchwright_plugins.exact.tree.relaxation import Relaxation
from tests.plants import random_recipe


def relaxations(data, monkeypatch):
    """The model with its cuts, the same without, and the list that gathers the rows they find."""
    monkeypatch.setattr(Variant, "implies_batches", False)
    plugins, clock, found = load_plugins(), batchwright.Clock(), []
    moves, rules = (frozenset(plugins.implementing(hook)) for hook in ("propose_moves", "veto_move"))
    start = batchwright.design(data, moves=[], exact=False, time_limit=0).design
    variant = Family(start, batchwright.Scope(moves, rules, lambda plant: True), clock).variants[0]
    tight, plain = (
        Relaxation(Hull(variant, start.objective, math.inf), Effort(clock, math.inf)) for _ in range(2)
    )
    del plain.solver.separators[1:]
    for kind in (relaxation.AmountCuts, relaxation.RouteCuts):

        def violated_by(self, point, tolerance, find=kind.violated_by):
            broken = find(self, point, tolerance)
            found.extend(broken.rows)
            return broken

        monkeypatch.setattr(kind, "violated_by", violated_by)
    return tight, plain, found


def random_dive(model, rng):
    """A point that has made every choice, by the toss of a coin; or None at a dead end."""
    allowed = model.brancher.everything
    while True:
        solution, splits = model.open_splits(allowed, math.inf, model.solve(allowed, math.inf))
        if not splits:
            return solution
        allowed = model.brancher.child(allowed, rng.choice(splits), rng.random() < 0.5)


def worst_violation(seed, monkeypatch):
    """Of any row found in two dives, at five designs; or None without either."""
    rng = random.Random(seed)
    features = [["tanks"], ["shortfall"], ["tanks", "shortfall"]][seed % 3]
    features += [f for f in ("pumps", "catalogue", "modes", "extras", "equipment") if rng.random() < 0.35]
    tight, plain, found = relaxations(random_recipe(seed, 4, 4, features, parallel=3), monkeypatch)
    for _ in range(2):
        random_dive(tight, rng)
    dives = (random_dive(plain, rng) for _ in range(5))
    designs = [design.point for design in dives if design]
    return max((rows.at(point).max() for rows in found for point in designs), default=None)


def test_no_row_cuts_off_a_design_of_the_model_without_them():
    worst = []
    for seed in range(12):
        with pytest.MonkeyPatch.context() as monkeypatch:
            worst.append(worst_violation(seed, monkeypatch))
    assert worst.count(None) < 4
    # A design's own rows hold only to the solver's tolerance, and an amount lies on a chord of its grid.
    assert max(each for each in worst if each is not None) < 1e-3


def test_the_rows_raise_the_bound_of_optional_tanks_and_of_shortfall(monkeypatch):
    for feature in ("tanks", "shortfall"):
        tight, plain, _ = relaxations(random_recipe(1, 8, 6, [feature], tanks=5), monkeypatch)
        with_rows, without = (
            model.solve(model.brancher.everything, math.inf).value for model in (tight, plain)
        )
        assert with_rows > 1.005 * without


def test_going_back_to_a_basis_brings_back_the_cuts_that_made_its_bound(monkeypatch):
    _, model, _ = relaxations(random_recipe(1, 5, 5, ["tanks"], tanks=4), monkeypatch)
    root = model.solve(model.brancher.everything, math.inf)
    for _ in range(3):
        random_dive(model, random.Random(1))
    again = model.solve(model.brancher.everything, math.inf, root.basis)
    assert again.value >= root.value * (1 - 1e-7)


def test_half_a_unit_more_saves_half_of_the_hours_that_a_whole_one_would(monkeypatch):
    """Two vessels of one size, each 1 or 2 units: a mix is held to the mean of the designs' hours.

    With one unit at either, the product needs 8,000 h; with two at both, 4,000 h. So 6,000 h take half of
    each second unit, where a mean of logarithms would take log(4/3) ÷ log 2 = 0.415.
    """
    vessel = {"size": [1000], "cost": {"factor": 100, "exponent": 1}}
    tank = {"kind": "storage", "optional": True, "size": [10_000], "cost": {"factor": 1e3, "exponent": 1}}
    steps = [{"stage": name, "size_factor": 1, "time": 8} for name in "ab"]
    data = {
        "horizon": 6000,
        "parallel": {"in_phase": 2, "out_of_phase": 1},
        "stages": {"a": vessel, "tank": tank, "b": vessel},
        "products": {
            "A": {"demand": 1e6, "route": [steps[0], {"stage": "tank", "size_factor": 1}, steps[1]]}
        },
    }
    monkeypatch.setattr(
        "batchwright_plugins.exact.logmodel.columns.Columns._least_size", lambda *_: lambda m, n: 0.0
    )
    monkeypatch.setattr(pair_cuts, "VIOLATION", 0.0)
    tight, _, _ = relaxations(data, monkeypatch)
    bound = tight.solve(tight.brancher.everything, math.inf).value / tight.model.money
    assert bound == pytest.approx(2 * 1.5 * 100_000, rel=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_a_zone_is_held_to_the_hours_of_the_best_way_to_pair_its_mixed_counts(seed, monkeypatch):
    """Each stage is an even mix of three options. The least mean over all ways to make three designs of them
    is found by trying each, with the groups and the units in phase dealt out apart."""
    rng, data = random.Random(seed), random_recipe(seed, 1, 3, parallel=3)
    hull = Hull(relaxations(data, monkeypatch)[0].model.variant, 1e6, math.inf)
    routes = Routes(hull)
    cycles = Levels(routes, lambda step: step.time, "groups")
    cuts = zone_cuts.ZoneCuts(routes, cycles)

    point, times, batches = np.zeros(len(hull.programme.lower)), [], []
    for choice, step in zip(hull.choices, data["products"]["P1"]["route"], strict=True):
        columns = rng.sample(range(len(choice.features["groups"])), 3)
        point[choice.columns][columns] = 1 / 3
        times.append(step["time"] / choice.features["groups"][columns])
        largest = data["stages"][choice.stage]["size"]["max"]
        batches.append(choice.features["in_phase"][columns] * largest / step["size_factor"])
    for row in hull.programme.equalities:
        for variable in row.weights.keys() & set(hull.programme.defined):
            point[variable] -= row.at(point) / row.weights[variable] * (variable == max(row.weights))

    def dealt(figures):
        return np.array(list(itertools.product(*map(itertools.permutations, figures))))

    paces = dealt(times).max(axis=1)[:, None] / dealt(batches).min(axis=1)
    least = paces.mean(axis=2).min() * data["products"]["P1"]["demand"] / data["horizon"]
    values, draft = routes.parts.at(point), Draft(routes.parts)
    cuts.write(draft, values, cycles.read(values))
    point[hull.process.hours[0].variable] = least
    assert draft.rows().at(point) == pytest.approx([0], abs=1e-5)


def test_a_plant_whose_steps_take_no_time_is_proved_at_its_least_sizes():
    data = random_recipe(3, 2, 3, ["tanks"], tanks=2)
    for step in (step for product in data["products"].values() for step in product["route"]):
        step |= {"time": 0} if "time" in step else {}
    laws = [stage["cost"] for name, stage in data["stages"].items() if name.startswith("vessel")]
    result = batchwright.design(data)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(
        sum(c["fixed"] + c["factor"] * 250 ** c["exponent"] for c in laws)
    )
