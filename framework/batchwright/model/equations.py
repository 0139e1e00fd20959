"""What a route does in given equipment: the equations of docs/model.md.

Each is plain arithmetic on whatever a back end computes with: numbers, arrays of candidates, or monomials of
a solver's variables. Which times add up to a busy time or a lead time is the `Timetable`'s to say.
"""

from __future__ import annotations

from typing import Any

import numpy as np

Figure = Any
"""A number, an array or a monomial. No one type has the arithmetic of all three."""


def fitting_batch(capacity: Figure, loads: Figure, size_factor: Figure) -> Figure:
    """The largest batch that a group takes: `S·B ≤ k·m·V`."""
    return capacity / (size_factor / loads)


def unit_load(batch: Figure, share: Figure, loads: Figure) -> Figure:
    """What one unit processes at a time, where it takes this `share` of each load: `B/(k·m)`."""
    return share / loads * batch


def growing_time(factor: Figure, load: Figure, exponent: Figure) -> Figure:
    """The part of a processing time that grows with a unit's load: `b·load^c`."""
    return factor * load**exponent


def further_rounds(loads: Figure, each: Figure) -> Figure:
    """What the loads after the first add, where `each` takes so long."""
    return (loads - 1) * each


def transfer_pace(duty_factor: Figure, capacity: Figure) -> Figure:
    """The time in which a unit of product passes a semicontinuous stage: `θ/B = U/(m·R)`."""
    return duty_factor / capacity


def cycle_time(busy: Figure, groups: Figure) -> Figure:
    """The least time between batches at a stage whose groups take them in turn: `t/n`."""
    return busy / groups


def production_time(amount: Figure, pace: Figure) -> Figure:
    """In fractions of a batch: `Q·T/B`, where T/B is the *pace*."""
    return amount * pace


def batches_needed(amount: Figure, campaigns: Figure, batch: Figure) -> Figure:
    """For one campaign: `N ≥ Q/(c·B)`."""
    return amount / campaigns / batch


def campaign_time(batches: Figure, cycle: Figure, lead_time: Figure) -> Figure:
    """In whole batches: `(N − 1)·T + L`. Without the lead time, it is when the last batch is released."""
    return (batches - 1) * cycle + lead_time


def kept_in_tank(batch: Figure, transfer: Figure, busy: Figure) -> Figure:
    """Under `transfer_credit`, what a tank must hold of a batch: `B·(1 − θ/t)`."""
    return batch * (1 - np.minimum(transfer / busy, 1))


def stay_in_step(count: Figure, spacing: Figure, large: Figure, small: Figure, in_loads: Figure) -> Figure:
    """The longest stay in a tank where `count` small batches, one every `spacing`, make up a large one.

    A `large` batch takes so long to pass into or out of the tank, and a `small` one so long. Loads come in
    jumps, so with them one side's time does not make up for the other's.
    """
    flowing = (count - 1) * np.maximum(spacing - large / count, 0.0) + np.abs(small - large / count)
    return np.where(in_loads, (count - 1) * spacing + small + large, flowing)
