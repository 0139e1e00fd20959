"""Exchange units bought beside installed ones for another size, or two for one, and regroup every product.

Under `modes: per_product` a size suits today's groupings, and the groupings suit today's sizes, so neither
the sizer nor `regroup_products` can leave them alone. This move changes both, for several steps in a row.
"""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from batchwright import Clock, Design, Move, Stage, hookimpl
from batchwright_plugins.lookahead.purchases import NewSizes, Outcome, Purchase, PurchaseRatings
from batchwright_plugins.moves.follow_ups import regrouping

OPENS_CHOICES = ()
LOOKS_AHEAD = True

_SIZES, _SPAN = 6, 16.0
"""A range is tried at so many sizes, down to this factor below its largest. The sizer does the rest."""
_PATIENCE = 3
"""Rounds in a row without a better purchase, after which the search ends."""
_WIDTH = 3
"""Purchases from which each round goes on: so many with time enough, and so many without."""
_SHARE_OF_A_STALL = 0.1
"""The most work for one design, which leaves the search enough to size what is offered."""
_MOST_OFFERED = 2
"""Of the purchases with time enough, and again of the cheaper ones, for which the sizer may find it."""
_MOST_UNITS = 8
"""At one stage. More have too many purchases and groupings to list."""
_AT_ONCE = 40
"""Purchases in one rating, between which the allowance is checked."""


@hookimpl
def propose_moves(design: Design, clock: Clock) -> Iterator[Move]:
    plant = design.plant
    stages = [
        s for s in plant.built if s.kind == "batch" and s.existing and s.offer and len(s.units) <= _MOST_UNITS
    ]
    # Products choose their groupings apart only where they share one time budget.
    if (
        plant.recipe.modes != "per_product"
        or not stages
        or not plant.wanted
        or design.rating.hours.shape[1] > 1
    ):
        return
    ratings = PurchaseRatings(design, stages)
    today = tuple(_new_sizes(design, stage) for stage in stages)
    found = _search(ratings, stages, today, clock, plant.recipe.rules.max_new_units)
    design.evaluator.effort += ratings.effort
    for outcome in (own for front in _fronts(found) for own in front[:_MOST_OFFERED]):
        other, sizes = ratings.plant(outcome)
        changes = {
            s.name: _words(old, new)
            for s, old, new in zip(stages, today, outcome.purchase, strict=True)
            if old != new
        }
        if changes and other.problem() is None:
            stage = min(changes) if len(changes) == 1 else None
            detail = changes[stage] if stage else "; ".join(f"{name} {own}" for name, own in changes.items())
            yield Move("exchange_units", stage, other, detail, sizes=sizes, follow_up=regrouping(design))


def _search(
    ratings: PurchaseRatings, stages: Sequence[Stage], today: Purchase, clock: Clock, most_units: int | None
) -> list[Outcome]:
    """Go on from the best purchases that have time enough, and from the cheaper ones that lack least."""
    found = {today: ratings([today])[0]}
    expanded: set[Purchase] = set()
    stalled, best = 0, found[today][:2]
    while stalled < _PATIENCE:
        waiting = (
            [own.purchase for own in front if own.purchase not in expanded]
            for front in _fronts([*found.values()])
        )
        bases = [base for front in waiting for base in front[:_WIDTH]]
        expanded.update(bases)
        near = dict.fromkeys(
            (*base[:at], new, *base[at + 1 :])
            for base in bases
            for at, stage in enumerate(stages)
            for new in _exchanges(stage, base[at])
        )
        fresh = [
            own
            for own in near
            if own not in found and (most_units is None or sum(map(len, own)) <= most_units)
        ]
        for first in range(0, len(fresh), _AT_ONCE):
            if clock.expired or ratings.effort > _SHARE_OF_A_STALL * clock.budget.stall:
                return list(found.values())
            found.update((own.purchase, own) for own in ratings(fresh[first : first + _AT_ONCE]))
        least = min(own[:2] for own in found.values())
        stalled, best = 0 if least < best else stalled + 1, least
    return list(found.values())


def _fronts(found: Sequence[Outcome]) -> tuple[list[Outcome], list[Outcome]]:
    """Best first: those that have time enough, and those that are cheaper than all that lack less."""
    in_time, short, cheapest = [], [], math.inf
    for own in sorted(found):
        if not own.missing:
            in_time.append(own)
        elif own.objective < cheapest:
            short.append(own)
        cheapest = min(cheapest, own.objective)
    return in_time, short


def _new_sizes(design: Design, stage: Stage) -> NewSizes:
    return tuple(
        sorted(size for size, unit in zip(design.bought(stage.name), stage.units, strict=True) if unit.is_new)
    )


def _exchanges(stage: Stage, new: NewSizes) -> Iterator[NewSizes]:
    """Up to two units given up, for none or one of any size."""
    offer = stage.offer
    assert offer is not None
    sizes = (
        offer.catalogue
        or np.geomspace(max(offer.least_size, offer.max_size / _SPAN), offer.max_size, _SIZES).tolist()
    )
    room = min(stage.max_in_phase * stage.max_out_of_phase, _MOST_UNITS) - len(stage.units) + stage.new_units
    least = stage.with_least_units().new_units
    for count in range(max(len(new) - 2, 0), len(new) + 1):
        for kept in dict.fromkeys(itertools.combinations(new, count)):
            others = [kept, *(tuple(sorted((*kept, size))) for size in sizes)]
            yield from (other for other in others if least <= len(other) <= room)


def _words(old: NewSizes, new: NewSizes) -> str:
    before, after = (
        " + ".join(f"{size:,.4g}" if size < 1000 else f"{size:,.0f}" for size in own) for own in (old, new)
    )
    return f"{after or 'nothing'} in place of {before}" if before else f"buy {after}"
