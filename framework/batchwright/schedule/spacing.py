"""Repeated campaigns in time: pauses that even them out, and the longest gaps that are left."""

from __future__ import annotations

import numpy as np

from batchwright.rating.packing import Floats, Indexes
from batchwright.schedule.campaign import CampaignRun
from batchwright.schedule.recurrence import EXIT
from batchwright.schedule.sequence import Production

_MOST_ROUNDS = 500
"""On 200 random plants, twenty times as many rounds shortened no longest gap by more than 0.03%."""
_SETTLED = 1e-10
"""A share of the spare time that is not worth another round."""


def spaced(production: Production) -> Production:
    """With the spare time spent in pauses between campaigns, where some product has several.

    A pause delays all later campaigns alike, so none can clash. The two sides of a free tank keep their own
    clocks, and never pause. Nor do dispatched campaigns, which would then miss their shifts.
    """
    sequence, spare = production.sequence, production.time - production.makespan
    if sequence and sequence[0].ran:
        return production
    if spare <= 0 or len(sequence) == len(production.distinct_runs) or len(production.ends) > 1:
        return production
    own, following, wanted = list[int](), list[int](), list[Floats]()
    for places in (places for places in _places(production).values() if len(places) > 1):
        starts = [sequence[at].start for at in places]
        own += places
        following += [*places[1:], places[0]]
        wanted.append(_levelling(np.diff([*starts, starts[0] + production.makespan]), spare))
    shares = _pauses(np.array(own), np.array(following), np.concatenate(wanted) / spare, len(sequence))
    delays = (spare * (shares.cumsum() - shares)).tolist()
    return production._replace(
        sequence=[placed.delayed(by) for placed, by in zip(sequence, delays, strict=True)]
    )


def longest_gaps(production: Production) -> dict[str, float]:
    """By product, the longest time from the last batch of a campaign to the first of its next.

    The horizon is a circle of like cycles, so a cycle's last campaign is followed by the first.
    """
    gaps = {}
    for name, places in _places(production).items():
        starts = [production.sequence[at].starts[-1] for at in places]
        apart = np.diff([*starts, starts[0] + production.interval])
        runs = [production.sequence[at].run for at in places]
        lasting = {run: delivering(run) for run in set(runs)}
        gaps[name] = max(float((apart - list(map(lasting.__getitem__, runs))).max()), 0.0)
    return gaps


def delivering(run: CampaignRun) -> float:
    """The time from a campaign's first finished batch to its last."""
    zone = run.zones[-1]
    return float(np.ptp(zone.paced.times([0, zone.batches - 1], EXIT)))


def _places(production: Production) -> dict[str, list[int]]:
    places: dict[str, list[int]] = {}
    for at, placed in enumerate(production.sequence):
        places.setdefault(placed.run.product, []).append(at)
    return places


def _levelling(gaps: Floats, spare: float) -> Floats:
    """What each of a product's gaps would get of the spare time, if the shortest were filled first."""
    level = ((spare + np.sort(gaps).cumsum()) / np.arange(1, len(gaps) + 1)).min()
    added: Floats = np.maximum(level - gaps, 0.0)
    return added


def _pauses(own: Indexes, following: Indexes, wanted: Floats, count: int) -> Floats:
    """The share of the spare time that follows each campaign, where the gaps between two want these shares.

    Each pause lies in one gap of every repeated product. It is scaled by the mean of what those gaps want ÷
    what they have (Richardson–Lucy iteration), which meets all wishes if they agree and else compromises.
    """
    shares, wraps = np.full(count, 1 / count), following <= own
    for _ in range(_MOST_ROUNDS):
        before = shares.cumsum() - shares
        ratios = wanted / np.maximum(before[following] - before[own] + wraps, _SETTLED)
        steps = np.bincount(own, ratios, count) - np.bincount(following, ratios, count)
        last, shares = shares, shares * np.maximum(steps.cumsum() + ratios[wraps].sum(), 0.0)
        shares /= shares.sum()
        if np.abs(shares - last).sum() < _SETTLED:
            break
    return shares
