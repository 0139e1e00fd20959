"""Two lanes of the tree: their order, their errors, and the designs that they find."""

import random
import threading
import time

import pytest
from pytest import approx

import batchwright
from batchwright_plugins.bounds import tree
from batchwright_plugins.bounds.relay import Relay
from tests.plants import random_recipe


def test_lanes_take_turns_however_long_each_stands_aside():
    relay, turns, rng = Relay(), [], random.Random(1)

    def job():
        for _ in range((2, 4, 3)[relay.lane]):
            turns.append(relay.lane)
            pause = rng.uniform(0, 0.003)
            with relay.aside():
                time.sleep(pause)

    relay.run(job, 3)
    assert turns == [0, 1, 2, 0, 1, 2, 1, 2, 1]


def test_lanes_stand_aside_at_the_same_time():
    relay, both = Relay(), threading.Barrier(2)

    def job():
        with relay.aside():
            both.wait(timeout=60)

    relay.run(job, 2)
    assert not both.broken


@pytest.mark.parametrize("failing", [0, 1])
@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_an_error_in_one_lane_ends_the_other_and_is_raised(failing, error):
    relay, threads = Relay(), threading.active_count()

    def job():
        while relay.lane != failing:
            with relay.aside():
                pass
        raise error

    with pytest.raises(error):
        relay.run(job, 2)
    assert threading.active_count() == threads


@pytest.mark.parametrize("features", [["tanks", "pumps"], ["shortfall", "catalogue"], ["modes", "reuse"]])
def test_two_lanes_prove_the_same_optimum_and_repeat_themselves_exactly(features, monkeypatch):
    recipe = batchwright.load(random_recipe(4, 4, 4, features, parallel=3))
    monkeypatch.setattr(tree, "_LANES", 1)
    alone = batchwright.design(recipe)
    monkeypatch.setattr(tree, "_LANES", 2)
    monkeypatch.setattr(tree, "_ALONE", 0.0)
    first, second = batchwright.design(recipe), batchwright.design(recipe)
    assert (first.status, first.objective) == ("optimal", approx(alone.objective, rel=1e-4))
    assert (first.objective, first.lower_bound) == (second.objective, second.lower_bound)
