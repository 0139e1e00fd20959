"""The best amounts to make in the time available."""

from __future__ import annotations

import numpy as np

from batchwright.rating.arrays import Flags, Floats, Inputs

TOLERANCE = 1e-9
"""The share of the horizon, or of a least batch, by which rounding may miss it."""
_CRUMB = 1e-5
"""A smaller share of a demand is a solver's rounding, and is not made."""


def spare_times(inputs: Inputs, pace: Floats, amounts: Floats) -> Floats:
    """`H − Σ Q·T/B − changeovers` on each side. `pace` is sides × products × candidates."""
    spare: Floats = inputs.horizon - (pace * amounts + inputs.changeover * (amounts > 0)).sum(axis=1)
    return spare


def best_amounts(inputs: Inputs, pace: Floats, required: Flags, possible: Flags) -> Floats:
    """Required products in full, then the others by falling shortfall cost saved in an hour.

    That order is exact with one side and no changeovers. Otherwise a second order is tried for each side,
    and the search settles the rest by dropping products and by refinement.
    """
    amounts = np.where(required[:, None], inputs.demand, np.zeros(pace.shape[1:]))
    optional = np.flatnonzero(~required)
    if not optional.size:
        return amounts
    left = spare_times(inputs, pace, amounts)
    demand = np.where(possible, inputs.demand, 0.0)[optional]
    price, changeover = (
        np.broadcast_to(x[optional], demand.shape) for x in (inputs.shortfall_cost, inputs.changeover)
    )
    pace = np.maximum(pace[:, optional], 1e-200)
    hours, rounding = list(pace), 0.9 * TOLERANCE * inputs.horizon
    if changeover.any():
        hours += list(pace + changeover / np.maximum(demand, 1e-200))
    fills = [
        _fill(np.argsort(-price / h, axis=0, kind="stable"), left, pace, demand, changeover, rounding)
        for h in hours
    ]
    best = np.argmax([(fill * price).sum(axis=0) for fill in fills], axis=0)
    amounts[optional] = np.array(fills)[best, :, np.arange(len(best))].T
    return amounts


def _fill(
    order: np.ndarray, left: Floats, pace: Floats, demand: Floats, changeover: Floats, rounding: Floats
) -> Floats:
    made = np.zeros(demand.shape)
    candidates = np.arange(demand.shape[1])
    for product in order:
        own_pace, lost = pace[:, product, candidates], changeover[product, candidates]
        wanted = demand[product, candidates]
        fits = ((left - lost) / own_pace).min(axis=0)
        in_full = (left - lost - own_pace * wanted).min(axis=0) >= -rounding
        amount = np.where(in_full, wanted, np.where(fits > _CRUMB * wanted, fits, 0.0))
        made[product, candidates] = amount
        left = left - own_pace * amount - lost * (amount > 0)
    return made
