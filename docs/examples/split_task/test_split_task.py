from pathlib import Path

import pytest
import split_task

import batchwright
from batchwright.testing import check_move, sample_recipes

RECIPE = Path(__file__).with_name("slow_reaction.yaml")


def test_it_keeps_the_contract_of_a_move():
    recipes = sample_recipes({"plugins.split_task.dryer": {"share": 0.4, "transfer": 0.5}})
    check_move(split_task, *recipes.values())


def test_splitting_wins():
    # An 8 h cycle needs 800 L vessels: a reactor, a dryer, and a second vessel at half price.
    result = batchwright.design(RECIPE, plugins=[split_task])
    assert list(result.stages) == ["reactor", "reactor_2", "dryer"]
    assert result.objective == pytest.approx(2.5 * 1000 * 800**0.6, rel=1e-4)
