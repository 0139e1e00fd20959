"""The best amounts to make in the time available."""

from __future__ import annotations

import numpy as np

from batchwright.rating.arrays import Inputs
from batchwright.rating.packing import Flags, Floats, Indexes
from batchwright.rating.terms.ledger import Worth

TOLERANCE = 1e-9
"""The share of the horizon, or of any other limit, by which rounding may miss it."""
_CRUMB = 1e-5
"""An amount below this share of its demand and of the horizon is a solver's rounding, and is not made."""


def spare_times(inputs: Inputs, pace: Floats, amounts: Floats) -> Floats:
    """Sides × candidates: `H − Σ Q·T/B − changeovers`. `pace` is sides × products × candidates."""
    spare: Floats = inputs.horizon - (pace * amounts + inputs.changeover * (amounts > 0)).sum(axis=1)
    return spare


def best_amounts(inputs: Inputs, pace: Floats, required: Flags, possible: Flags, worth: Worth) -> Floats:
    """Products × candidates: required products in full, then the others by falling worth for an hour.

    That order is exact with one side and no cost or time to start a product. Otherwise a second order is
    tried for each side, and the search settles the rest by dropping products and by refinement.
    """
    amounts = np.where(required[:, None], inputs.demand, np.zeros(possible.shape))
    optional = np.flatnonzero(~required)
    if not optional.size:
        return amounts
    left = spare_times(inputs, pace, amounts)
    demand = np.where(possible, inputs.demand, 0.0)[optional]
    own = Worth(worth.per_unit[optional], worth.to_start[optional])
    changeover = np.broadcast_to(inputs.changeover[optional], demand.shape)
    pace = np.maximum(pace[:, optional], 1e-200)
    merits = list(own.per_unit / pace)
    if changeover.any() or own.to_start.any():
        share = 1 / np.maximum(demand, 1e-200)
        merits += list((own.per_unit - own.to_start * share) / (pace + changeover * share))
    orders = [np.argsort(-merit, axis=0, kind="stable") for merit in merits]
    fills = [_fill(order, left, pace, demand, changeover, own, inputs.horizon) for order in orders]
    best = np.argmax(
        [(fill * own.per_unit - (fill > 0) * own.to_start).sum(axis=0) for fill in fills], axis=0
    )
    amounts[optional] = np.array(fills)[best, :, np.arange(len(best))].T
    return amounts


def _fill(
    order: Indexes,
    left: Floats,
    pace: Floats,
    demand: Floats,
    changeover: Floats,
    worth: Worth,
    horizon: Floats,
) -> Floats:
    """Give the time `left` on each side to the products in this order, wherever making them pays."""
    made = np.zeros(demand.shape)
    candidates = np.arange(demand.shape[1])
    # Just inside the tolerance, so that what is made in full here also rates as feasible.
    rounding = 0.9 * TOLERANCE * horizon
    may_not_pay = (worth.per_unit < 0).any() or worth.to_start.any()
    for product in order:
        own_pace, lost = pace[:, product, candidates], changeover[product, candidates]
        wanted = demand[product, candidates]
        fits = ((left - lost) / own_pace).min(axis=0)
        in_full = (left - lost - own_pace * wanted).min(axis=0) >= -rounding
        is_crumb = fits <= _CRUMB * np.minimum(wanted, horizon / own_pace.max(axis=0))
        amount = np.where(in_full, wanted, np.where(is_crumb, 0.0, fits))
        if may_not_pay:
            amount *= amount * worth.per_unit[product, candidates] >= worth.to_start[product, candidates]
        made[product, candidates] = amount
        left = left - own_pace * amount - lost * (amount > 0)
    return made
