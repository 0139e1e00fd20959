"""How the tree judges its splits."""

import numpy as np
import pytest

from batchwright_plugins.exact.logmodel.hull import Choice
from batchwright_plugins.exact.tree.branching import Split
from batchwright_plugins.exact.tree.pseudocosts import Branch, Pseudocosts


def split_at(stage, stake, feature="groups"):
    choice = Choice(stage, "", slice(0, 2), {feature: np.array([1, 2])})
    return Split(choice, feature, 1, 2, (0.5, 0.5), stake=stake)


def taught(costs, split, down, up):
    costs.learn(Branch.of(split, False), down)
    costs.learn(Branch.of(split, True), up)
    return costs


def test_a_new_split_is_judged_by_its_kind_in_proportion_to_its_stake():
    costs = taught(Pseudocosts(), split_at("reactor", 10), 2, 4)
    assert costs.expected(split_at("dryer", 30)) == pytest.approx((6, 12), rel=1e-3)


def test_a_splits_own_gains_replace_the_guess():
    dryer = split_at("dryer", 10)
    costs = taught(taught(Pseudocosts(), split_at("reactor", 10), 2, 2), dryer, 1, 1)
    assert costs.expected(dryer) == pytest.approx((1, 1), rel=0.03)


def test_a_kind_of_split_that_has_not_been_tried_comes_next():
    reactor = split_at("reactor", 10)
    costs = taught(Pseudocosts(), reactor, 2, 2)
    assert costs.score(split_at("reactor", 10, "in_phase")) > costs.score(reactor)


def test_a_split_is_reliable_once_both_its_sides_have_been_seen():
    reactor, dryer, costs = split_at("reactor", 10), split_at("dryer", 20), Pseudocosts()
    taught(costs, reactor, 2, 4).learn(Branch.of(dryer, True), 1)
    assert costs.unreliable([reactor, dryer]) == [dryer]
