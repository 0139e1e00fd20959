"""Checks of a schedule from its bookings alone, against the recipe as plain data."""

import itertools
from collections import defaultdict

from batchwright import simulate

HAIR = 1e-6


def bookings_of(result):
    schedule = simulate(result)
    made = [name for name, own in result.products.items() if own["produced"]]
    return schedule, {name: schedule.bookings(name) for name in made}


def by_unit(result, booked):
    """For each unit, the (start, end, product, batch) for which it is held, in order."""
    spans = defaultdict(dict)
    for product, bookings in booked.items():
        for own in bookings:
            groups = result.stages[own.stage]["groups"].get(product, [[0]])
            # A pump is free for other batches between two loads.
            who = (
                product,
                own.start if result.recipe.stages[own.stage].kind == "semicontinuous" else own.batch,
            )
            for unit in groups[own.group]:
                start, end = spans[own.stage, unit].get(who, (own.start, own.end))
                spans[own.stage, unit][who] = min(start, own.start), max(end, own.end)
    return {unit: sorted((*span, *who) for who, span in own.items()) for unit, own in spans.items()}


def check_units(result, booked):
    """No unit is booked twice, and each is changed over between products."""
    for unit, spans in by_unit(result, booked).items():
        for (_, end, before, _), (start, _, product, _) in itertools.pairwise(spans):
            changeover = result.recipe.products[product].changeover_after(before) * (before != product)
            assert start >= end + changeover - HAIR, (
                f"{unit} has {product} at {start}, but {before} until {end}"
            )


def check_stocks(result, schedule):
    """A campaign consumes its intermediates as it starts, and delivers only as it ends."""
    events = []
    for slot in schedule.sequence:
        events.append((slot.end - HAIR, slot.product, slot.amount))
        needs = result.recipe.products[slot.product].needs
        events += [(slot.start, name, -each * slot.amount) for name, each in needs]
    stock = defaultdict(float)
    for time, name, change in sorted(events):
        stock[name] += change
        assert stock[name] >= -1e-4 * abs(change), f"{name} runs out at {time}"


def check_schedule(result):
    schedule, booked = bookings_of(result)
    check_units(result, booked)
    check_stocks(result, schedule)
    if result.recipe.campaigns.whole_batches:
        assert max(own.end for each in booked.values() for own in each) <= result.recipe.horizon + HAIR
