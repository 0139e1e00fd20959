"""The tree's second lane, as a process and as a thread: its errors, its end, and its designs."""

import os
import signal
import sys
import threading
from contextlib import closing

import pytest
from pytest import approx

import batchwright
from batchwright_plugins.exact.tree import second_core, second_lane, tree
from batchwright_plugins.exact.tree.second_core import SecondCore
from tests.plants import random_recipe

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


@pytest.fixture(params=[pytest.param(True, marks=on_linux), False], ids=["process", "thread"])
def forks(request, monkeypatch):
    monkeypatch.setattr(second_core, "_may_fork", lambda: request.param)
    return request.param


def asked(core, order):
    core.send(order)
    return core.receive()


def test_the_job_keeps_its_state_and_works_on_copies(forks):
    seen = []

    def job(order):
        seen.append(order.pop())
        return os.getpid(), seen

    order = [bytes(1_000_000)]  # More than a pipe holds.
    with closing(SecondCore(job)) as core:
        assert asked(core, [1])[1] == [1]
        process, both = asked(core, order)
    assert both == [1, *order]
    assert (process != os.getpid()) == forks


def test_the_jobs_error_is_raised_in_the_caller(forks):
    with closing(SecondCore(lambda order: 1 / order)) as core, pytest.raises(ZeroDivisionError):
        asked(core, 0)


def test_closing_in_the_middle_of_a_round_leaves_nothing_running(forks):
    threads, core = threading.active_count(), SecondCore(lambda size: (os.getpid(), bytes(size)))
    process, _ = asked(core, 0)
    core.send(1_000_000)
    core.close()
    assert threading.active_count() == threads
    if forks:
        with pytest.raises(ProcessLookupError):
            os.kill(process, 0)


@on_linux
def test_a_dismissed_process_ends_by_itself(monkeypatch):
    monkeypatch.setattr(second_core, "_may_fork", lambda: True)
    with closing(SecondCore(lambda _: os.getpid())) as core:
        process = asked(core, None)
        core.dismiss()
        ending = os.waitid(os.P_PID, process, os.WEXITED | os.WNOWAIT)
    assert (ending.si_code, ending.si_status) == (os.CLD_EXITED, 0)
    with pytest.raises(ProcessLookupError):
        os.kill(process, 0)


@on_linux
def test_a_thread_takes_over_where_no_process_can_be_started(monkeypatch):
    def refuse():
        raise BlockingIOError

    monkeypatch.setattr(second_core, "_may_fork", lambda: True)
    monkeypatch.setattr(os, "fork", refuse)
    with closing(SecondCore(lambda _: os.getpid())) as core:
        assert asked(core, None) == os.getpid()
    assert not signal.pthread_sigmask(signal.SIG_BLOCK, [])


@pytest.fixture
def rounds(monkeypatch):
    """The lane starts at once, with short rounds; these are the nodes that it expanded in each."""
    expanded, take_back = [], second_lane.SecondLane.take_back

    def counting(lane):
        if back := take_back(lane):
            expanded.append(back.expanded)
        return back

    monkeypatch.setattr(tree, "_ALONE", 0.0)
    monkeypatch.setattr(second_lane, "_SHORTEST_ROUND", 0.002)
    monkeypatch.setattr(second_lane.SecondLane, "take_back", counting)
    return expanded


@on_linux
@pytest.mark.parametrize("features", [["tanks", "pumps"], ["shortfall", "catalogue"], ["modes", "reuse"]])
def test_a_process_and_a_thread_prove_the_same_optimum_as_one_lane(features, rounds, monkeypatch):
    recipe, found = batchwright.load(random_recipe(4, 5, 5, features, parallel=3)), []
    for forks in (True, False):
        monkeypatch.setattr(second_core, "_may_fork", lambda forks=forks: forks)
        result = batchwright.design(recipe)
        found.append((result.status, result.objective, result.lower_bound, rounds[:]))
        rounds.clear()
    monkeypatch.setattr(tree, "_ALONE", float("inf"))
    assert found[0] == found[1]
    assert found[0][:2] == ("optimal", approx(batchwright.design(recipe).objective, rel=1e-4))
    assert sum(found[0][3]) > 0


@on_linux
def test_the_tree_goes_on_alone_if_the_process_is_killed(rounds, monkeypatch):
    recipe = batchwright.load(random_recipe(4, 5, 5, ["tanks", "pumps"], parallel=3))
    usual = batchwright.design(recipe)
    rounds.clear()
    monkeypatch.setattr(second_core, "_may_fork", lambda: True)
    monkeypatch.setattr(second_lane._Borrower, "work", lambda *_: os.kill(os.getpid(), signal.SIGKILL))
    result = batchwright.design(recipe)
    assert (result.status, result.objective) == ("optimal", approx(usual.objective, rel=1e-4))
    assert set(rounds) == {0}


def test_nothing_more_is_lent_once_time_has_run_out_in_a_round(forks, rounds, monkeypatch):
    """That round's reply is never read, so a long second order would leave both lanes waiting to write."""
    orders, send, take_back = [], SecondCore.send, second_lane.SecondLane.take_back

    def counting(core, order):
        orders.append(order)
        send(core, order)

    def too_late(lane):
        if orders:
            monkeypatch.setattr(batchwright.Clock, "expired", property(lambda _: True))
        return take_back(lane)

    monkeypatch.setattr(SecondCore, "send", counting)
    monkeypatch.setattr(second_lane.SecondLane, "take_back", too_late)
    result = batchwright.design(random_recipe(4, 5, 5, ["tanks", "pumps"], parallel=3))
    assert len(orders) == 1
    assert result.lower_bound <= result.objective
