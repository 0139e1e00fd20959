"""How the tree judges its splits."""

import numpy as np
import pytest

from batchwright_plugins.exact.logmodel.hull import Choice
from batchwright_plugins.exact.tree.branching import Split
from batchwright_plugins.exact.tree.gains import Gains, Half


def split_at(stage, stake, feature="groups"):
    choice = Choice(stage, "", slice(0, 2), {feature: np.array([1, 2])})
    return Split(choice, feature, 1, 2, (0.5, 0.5), stake=stake)


def taught(gains, split, down, up):
    gains.learn(Half.of(split, False), down)
    gains.learn(Half.of(split, True), up)
    return gains


def test_a_new_split_is_judged_by_its_kind_in_proportion_to_its_stake():
    gains = taught(Gains(), split_at("reactor", 10), 2, 4)
    assert gains.expected(split_at("dryer", 30)) == pytest.approx((6, 12), rel=1e-3)


def test_a_splits_own_gains_replace_the_guess():
    dryer = split_at("dryer", 10)
    gains = taught(taught(Gains(), split_at("reactor", 10), 2, 2), dryer, 1, 1)
    assert gains.expected(dryer) == pytest.approx((1, 1), rel=0.03)


def test_a_kind_of_split_that_has_not_been_tried_comes_next():
    reactor = split_at("reactor", 10)
    gains = taught(Gains(), reactor, 2, 2)
    assert gains.promise(split_at("reactor", 10, "in_phase")) > gains.promise(reactor)


def test_what_a_copy_learns_counts_once_when_it_is_merged():
    reactor, dryer = split_at("reactor", 10), split_at("dryer", 20)
    gains = taught(Gains(), reactor, 2, 4)
    gains.merge(taught(gains.copy(), dryer, 1, 3).since(gains))
    alone = taught(taught(Gains(), reactor, 2, 4), dryer, 1, 3)
    for split in (reactor, dryer, split_at("filter", 5)):
        assert gains.expected(split) == pytest.approx(alone.expected(split))
