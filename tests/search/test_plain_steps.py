"""No search ends one plain step from a cheaper design. The steps are costed by enumeration."""

import math
from collections import Counter

import pytest

import batchwright
from batchwright import Budget, Clock, Sizing, hookimpl
from tests.search.retrofits import best_retrofit, small_retrofit
from tests.search.short_campaigns import best_of_short_campaigns, short_campaigns
from tests.small import recipe, vessel


def is_plain_step(before, after, catalogue):
    """Between the sizes of a stage's units: one more or fewer, the next size, or fewer and larger ones."""
    gone, come = Counter(before) - Counter(after), Counter(after) - Counter(before)
    if not (gone and come):
        return gone.total() + come.total() == 1
    if len(gone) > 1 or len(come) > 1:
        return False
    up = catalogue.index(*come) - catalogue.index(*gone)
    return abs(up) == 1 if len(after) == len(before) else len(after) < len(before) and up > 0


def one_step_from(result, data):
    """Whether a plant, given by each stage's unit sizes, is one plain step from the result's."""
    today = [
        [unit["size"] for unit in result.stages.get(name, {}).get("units", ())] for name in data["stages"]
    ]

    def allows(units):
        stages = zip(today, units, (stage["size"] for stage in data["stages"].values()), strict=True)
        changed = [own for own in stages if sorted(own[0]) != sorted(own[1])]
        return len(changed) == 1 and is_plain_step(*changed[0])

    return allows


@pytest.fixture(params=[Budget(), Budget(moves=0)], ids=["whole search", "last steps alone"])
def any_budget(request, monkeypatch):
    monkeypatch.setattr(Clock, "budget", request.param)


@pytest.mark.parametrize("seed", [103, 113, 133, 134])
def test_no_step_from_a_new_plant_is_cheaper(seed, any_budget):
    data = short_campaigns(seed)
    result = batchwright.design(data, exact=False)
    assert result.status == "feasible"
    assert best_of_short_campaigns(data, one_step_from(result, data)) >= result.objective * (1 - 1e-6)


@pytest.mark.parametrize("seed", range(100, 112))
def test_no_step_from_a_retrofit_is_cheaper(seed, any_budget):
    data = small_retrofit(seed)
    for stage in data["stages"].values():
        stage["size"] = list(stage["size"].values()) if isinstance(stage["size"], dict) else stage["size"]
    result = batchwright.design(data, exact=False)
    assert result.status == "feasible"
    assert best_retrofit(data, result.objective * (1 - 1e-6), one_step_from(result, data)) == math.inf


def test_the_next_size_is_tried_whatever_the_sizer():
    """1,000 L are needed."""

    class Largest:
        @hookimpl
        def size_plant(self, evaluator):
            return Sizing(evaluator.upper)

    plant = recipe({"reactor": vessel(size=[630, 1000, 1600, 2500])})
    result = batchwright.design(plant, plugins=[Largest()], sizer="Largest", moves=[])
    assert result.objective == pytest.approx(100 * 1000**0.6)
