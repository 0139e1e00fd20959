"""A budget that the model alone is told of is kept, bounded and proved by every back end."""

import pytest
from pytest import approx

import batchwright
from batchwright import Limit, Plant, hookimpl
from batchwright.model import time_budgets
from batchwright.model.layout import Layout
from batchwright.model.periods import periods
from batchwright.model.scenarios import jointly
from batchwright.provisional import TimeBudget
from tests.future.generated import with_scenarios
from tests.plants import random_recipe
from tests.small import recipe, task, vessel


@pytest.fixture
def give_budget(monkeypatch):
    def give(stage, time):
        plain = time_budgets.budgets_in

        def with_one_more(layout, period):
            zones = (zone for zone in layout.zones if layout.products[zone.product].name in period.products)
            lines = tuple(zone.line for zone in zones if stage in zone.stages)
            return [*plain(layout, period), time_budgets.TimeBudget(time, lines, stage)]

        monkeypatch.setattr(time_budgets, "budgets_in", with_one_more)

    return give


def budgets_of(found):
    return time_budgets.time_budgets(Layout(Plant.from_recipe(found)))


def test_a_plain_plant_has_one_budget_and_a_free_tank_makes_two():
    assert budgets_of(recipe()) == [[TimeBudget(1000, (0,))]]
    stages = {"reactor": vessel(), "tank": vessel(kind="storage", balance="free"), "dryer": vessel()}
    route = [task("reactor", 2, 5), {"stage": "tank", "size_factor": 1}, task("dryer", 1, 3)]
    assert budgets_of(recipe(stages, route)) == [[TimeBudget(1000, (0,)), TimeBudget(1000, (1,))]]


def test_scenarios_are_periods_with_a_weight_a_time_and_a_budget_each():
    scenarios = {"short": {"horizon": 800}, "boom": {"products.A.demand": 150_000}}
    found = recipe(scenarios=scenarios, design_for={"scenarios": {"short": 1, "boom": 3}})
    joint = jointly(found, found.design_for.scenarios)
    assert periods(joint) == [(0.25, 800, ("A (short)",)), (0.75, 1000, ("A (boom)",))]
    assert budgets_of(joint) == [[TimeBudget(800, (0,))], [TimeBudget(1000, (1,))]]


@pytest.mark.parametrize("whole_batches", [False, True])
@pytest.mark.parametrize("how", [{}, {"prove": True}, {"exact": False}])
def test_a_stage_s_own_budget_sets_the_batch(give_budget, how, whole_batches):
    """The dryer's 200 h, less 20 to change over, allow 90 batches of 2 h, where the horizon allows 196."""
    single = {"parallel": {"in_phase": 1, "out_of_phase": 1}}
    stages = {"reactor": vessel(**single), "dryer": vessel(**single)}
    route = [task("reactor", 2, 5), task("dryer", 1, 2)]
    found = recipe(stages, route, product={"changeover": 20}, campaigns={"whole_batches": whole_batches})
    give_budget("dryer", 200)
    result = batchwright.design(found, **how)
    assert result.design.unit_sizes("dryer") == approx([100_000 / 90], rel=1e-4)
    assert result.status == ("optimal" if how.get("exact", True) else "feasible")


class BusyLimit:
    def __init__(self, stage, time):
        self.stage, self.time = stage, time

    @hookimpl
    def model_terms(self, model):
        uses = (use for use in model.batch_uses() if use.stage.name == self.stage)
        yield Limit("busy", model, sum(u.batches * u.step.time.fixed / u.groups for u in uses) <= self.time)


@pytest.mark.parametrize(
    ("seed", "feature"), [(1, "tanks"), (4, "modes"), (16, "shortfall"), (17, "catalogue"), (10, "scenarios")]
)
def test_it_costs_what_the_same_limit_does_as_a_term(give_budget, seed, feature):
    data = random_recipe(seed, 3, 3, [feature], parallel=3)
    found = batchwright.load(with_scenarios(data, seed, 2, True) if feature == "scenarios" else data)
    time = 0.3 * found.horizon
    free = batchwright.design(found)
    limited = batchwright.design(found, plugins=[BusyLimit("vessel2", time)])
    give_budget("vessel2", time)
    result = batchwright.design(found)
    assert result.status == "optimal"
    assert result.objective == approx(limited.objective, rel=1e-4)
    assert result.objective > 1.001 * free.objective


def test_boxes_prove_a_retrofit_within_it(give_budget):
    """100 batches of 2 h must hold 1,000 kg each, so 400 L go in phase beside the 600 L that stand."""
    dryer = vessel(existing=[600], parallel={"in_phase": 2, "out_of_phase": 1})
    found = recipe(
        {"reactor": {"existing": [4000]}, "dryer": dryer}, [task("reactor", 2, 5), task("dryer", 1, 2)]
    )
    assert batchwright.design(found).objective == 0
    give_budget("dryer", 200)
    result = batchwright.design(found)
    assert (result.status, result.objective) == ("optimal", approx(100 * 400**0.6, rel=1e-4))
