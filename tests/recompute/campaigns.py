"""The year: that the campaigns take the hours reported, and fit the horizon."""

from collections import Counter, deque

import pytest

from tests.recompute.equipment import SLACK


def assert_hours(recipe, result, routes):
    """`routes` has the zones and tanks of each product that is made."""
    # Designs saved before there was an order have none.
    order = result.get("campaign_order", list(routes))
    cycles = recipe.campaigns.cycles
    assert Counter(order * cycles) == {name: recipe.products[name].campaigns for name in routes}
    if recipe.campaigns.order == "listed" and len(order) == len(routes) == len(recipe.products):
        assert order == list(routes)
    changeovers = [_changeover(recipe, *pair) for pair in zip([None, *order], order, strict=False)]
    used = recipe.horizon - result["spare_time"]
    assert result["spare_time"] >= 0
    if not recipe.campaigns.whole_batches:
        hours = sum(changeovers) + _steady_hours(recipe, result, routes)
        if any(_may_be_held_back(zone) for zones, _ in routes.values() for zone in zones):
            used = min(used, hours)  # The simulation may add to it.
    else:
        _check_counts(recipe, result, routes)
        assert result["finish"] is None or result["finish"] <= recipe.horizon * SLACK
        if not all(_is_exact(zones) for zones, _ in routes.values()):
            return  # The simulation decides.
        zones = {name: own[0] for name, (own, _) in routes.items()}
        for name, zone in zones.items():
            expected = recipe.products[name].campaigns * _length(zone)
            assert result["products"][name]["hours"] == pytest.approx(expected, rel=1e-6)
        if recipe.campaigns.overlap:
            hours = cycles * _overlapping_finish(recipe, result, order, zones)
        else:
            hours = cycles * (sum(changeovers) + sum(_length(zones[name]) for name in order))
    assert hours <= recipe.horizon * SLACK
    assert used == pytest.approx(hours, abs=1e-5 * recipe.horizon)


def _changeover(recipe, before, name):
    product = recipe.products[name]
    return dict(product.changeovers).get(before, product.changeover)


def _steady_hours(recipe, result, routes):
    """On the busiest side of the free tanks."""
    stages = [recipe.stages[name] for name in result["stages"]]
    free = [stage.name for stage in stages if stage.kind == "storage" and stage.balance == "free"]
    hours = [0.0] * (len(free) + 1)
    for name, (zones, tanks) in routes.items():
        made = result["products"][name]["produced"]
        ends = [free.index(t.stage.name) + 1 if t.stage.name in free else None for t in tanks] + [len(hours)]
        side, slowest = 0, 0.0
        for zone, end in zip(zones, ends, strict=True):
            slowest = max(slowest, zone.pace)
            if end is not None:
                hours[side:end] = [spent + made * slowest for spent in hours[side:end]]
                side, slowest = end, 0.0
        expected = made * max(zone.pace for zone in zones)
        assert result["products"][name]["hours"] == pytest.approx(expected, rel=1e-6)
    return max(hours)


def _check_counts(recipe, result, routes):
    for name, (zones, _) in routes.items():
        each = result["products"][name]["produced"] / recipe.products[name].campaigns
        for zone in zones:
            count, batch = zone.reported["batches"], zone.reported["batch_size"]
            assert isinstance(count, int) and (count - 1) * batch < each * SLACK <= count * batch * SLACK**2


def _is_exact(zones):
    return len(zones) == 1 and zones[0].is_exact and _has_equal_groups(zones[0])


def _may_be_held_back(zone):
    """Whether unequal batches may have to be released late, for a limit on waiting or for a side route."""
    is_tied = any(task.aside or task.step.max_hold is not None for task in zone.passage.waits)
    return is_tied and not _has_equal_groups(zone)


def _has_equal_groups(zone):
    """Of identical new units, or of the same installed ones."""
    return all(
        len(task.groups) == 1
        or not task.stage.existing
        or (len(set(map(tuple, task.groups))) == 1 and not task.stage.offer and not task.stage.expansion)
        for task in zone.end.upstream()[:-1]
    )


def _length(zone):
    return (zone.reported["batches"] - 1) * zone.reported["cycle_time"] + max(zone.passage.free.values())


def _overlapping_finish(recipe, result, order, zones):
    """Each stage has a queue of groups: when each is free, and what it held. Every batch goes through it."""
    queues, groupings, finish = {}, {}, 0.0
    for name in order:
        zone, start = zones[name], 0.0
        count, cycle = zone.reported["batches"], zone.reported["cycle_time"]
        for stage, taken in zone.passage.taken.items():
            grouping = result["stages"][stage]["groups"].get(name, [[]])
            if groupings.get(stage) != grouping:
                before = queues.get(stage, [(0.0, None)])
                fresh = (max(free for free, _ in before), before[-1][1])
                queues[stage], groupings[stage] = deque([fresh] * len(grouping), len(grouping)), grouping
            for batch, (free, held) in enumerate(list(queues[stage])[:count]):
                start = max(start, free + _changeover(recipe, held, name) - taken - batch * cycle)
        for stage, free in zone.passage.free.items():
            queues[stage].extend((start + batch * cycle + free, name) for batch in range(count))
        finish = max(finish, start + _length(zone))
    return finish
