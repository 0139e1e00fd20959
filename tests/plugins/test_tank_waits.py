"""The wait at a tank under whole batches: its closed form, and the bound's rows against the simulation."""

import math
import random
from fractions import Fraction

import numpy as np
import pytest
from attrs import evolve
from pytest import approx

import batchwright
from batchwright import Clock, Design, Evaluator, Scope
from batchwright.model.waits import neighbours
from batchwright.schedule.verdict import verdict
from batchwright_plugins.exact.effort import Effort
from batchwright_plugins.exact.logmodel.family import Family
from batchwright_plugins.exact.logmodel.hull import Hull
from batchwright_plugins.exact.logmodel.programme import Affine
from batchwright_plugins.exact.tree.relaxation import Relaxation
from tests.schedule.random_designs import random_design
from tests.search.test_operated_plants import assert_runs, tank_campaigns
from tests.small import task


def test_the_lack_is_the_least_over_all_deliveries():
    rng = random.Random(0)
    for _ in range(300):
        ratio, deliveries = Fraction(rng.randint(1, 90), rng.randint(1, 60)), rng.randint(1, 80)
        lack = min(1 - i * ratio % 1 for i in range(deliveries))
        assert neighbours(float(ratio), deliveries).lack(float(ratio)) == approx(float(lack), abs=1e-7)


def test_a_vast_number_of_deliveries_is_counted_in_few_steps():
    ratios = np.exp(np.random.default_rng(0).uniform(-25, 25, 200))
    near = neighbours(ratios, np.inf)
    assert np.all(near.lower_of + near.upper_of >= 1e9 - 1)


def just_in_time(seed):
    """A random design with tanks, whose horizon is its simulated finish. None if it breaks a limit."""
    rng = random.Random(seed)
    always = ["tanks", "campaigns", *["equipment"] * (seed % 2)]
    design = random_design(seed, always, never=["existing", "shortfall", "modes", "reuse"])
    demand = design.rating.amounts[0]
    # Batches in simple ratios, or just beside them, are where the wait jumps.
    caps = [
        rng.choice([1, 2, 3, 4, 6]) * rng.choice([1, 1, 1.001, rng.uniform(1, 1.5)])
        for _ in design.sizing.batches
    ]
    scale = min(design.sizing.batches / caps) * rng.choice([1, 3])
    design = Design._as_run(design.evaluator, design.sizes, np.multiply(caps, scale), demand)
    if not design.evaluator.layout.crossings or not design.feasible or design.rating.batches.max() > 1e4:
        return None
    if (found := verdict(design)).overflows or found.broken:
        return None
    plant = evolve(design.plant, recipe=evolve(design.plant.recipe, horizon=found.hours * (1 + 1e-5)))
    return Design(Evaluator(plant), design.sizes, design.rating)


def allows(design, rng):
    """Whether the rows allow a design at nodes that hold it: the root, and ever narrower ones."""
    scope = Scope(frozenset(), frozenset(), lambda plant: True, False, lambda *_: None, choices=frozenset())
    (variant,) = Family(design, scope, Clock()).variants
    hull = Hull(variant, design.objective, math.inf)
    model, batches, counts = hull.model, design.rating.batch_size[0], design.rating.batches[0]
    known = [
        (model.purchases[v.stage].size, x)
        for v, x in zip(design.evaluator.variables, design.sizes, strict=True)
    ]
    known += [(log, batches[zone]) for zone, log in model.process.batch.items()]
    known += [(count.log, counts[zone]) for zone, count in model.process.count.items()]
    for log, value in known:
        hull.programme.at_most(log, Affine(math.log(value) + 1e-7))
        hull.programme.at_most(Affine(math.log(value) - 1e-7), log)
    relaxation = Relaxation(hull, Effort(Clock()))
    own = [counts[zone] for zone, count in model.process.count.items() if count.least < count.most]
    ratios = [math.log(batches[up] / batches[up + 1]) for up in model.waits]
    everything = relaxation.brancher.everything
    for width in (10, 1, 0.3, 0.1, 0.01, 1e-3, 1e-5):

        def around(log, width=width):
            return log - width * rng.choice([0, rng.random()]), log + width * rng.uniform(0.1, 1)

        ends = (np.exp(around(math.log(count))).round().astype(int).tolist() for count in own)
        ranges = tuple(
            (max(a, c), min(b, d)) for (a, b), (c, d) in zip(ends, everything.batches, strict=True)
        )
        region = everything._replace(batches=ranges, ratios=tuple(map(around, ratios)))
        if not relaxation.solve(region, math.inf) or not relaxation.solver.solve(math.inf, 1e-6, 40):
            return False
    return True


def test_no_node_rules_out_a_design_that_runs_in_the_simulation():
    # In the last two, a campaign of a single delivery does not wait at all.
    designs = {seed: design for seed in (*range(50), 1194, 1301) if (design := just_in_time(seed))}
    assert len(designs) > 15
    assert [seed for seed, design in designs.items() if not allows(design, random.Random(seed))] == []


@pytest.mark.parametrize("seed", [3, 7, 10])
def test_a_small_plant_is_proved_and_the_moves_alone_do_no_better(seed):
    result, by_moves = (batchwright.design(tank_campaigns(seed), exact=exact) for exact in (True, False))
    assert result.status == "optimal" and result.lower_bound <= by_moves.objective
    assert_runs(result)


def test_the_dryer_waits_half_a_cycle_for_batches_half_as_large_again():
    """The reactor gives 300 kg at 6, 12, 18 and 24 h. A draw of 200 kg every 4 h needs the second of those
    for its own second, so the six draws run from 8 h to 28 h."""
    stages = {
        "reactor": {"existing": [[300]]},
        "tank": {"kind": "storage", "existing": [[1000]]},
        "dryer": {"existing": [[200]]},
    }
    route = [task("reactor", 1, 6), {"stage": "tank", "size_factor": 1}, task("dryer", 1, 4)]
    data = {"horizon": 100, "stages": stages, "products": {"A": {"demand": 1200, "route": route}}}
    result = batchwright.rate(data | {"campaigns": {"whole_batches": True}})
    assert (result.products["A"]["hours"], result.finish) == approx((32, 32))
