"""Improve the order in which mixed batches are placed, by moving a run of them at a time. It needs no
solver."""

import random
from collections.abc import Sequence

from batchwright import Clock, Shop, Turn, hookimpl

_TRIES_A_PAIR = 20
"""Changes tried for each pair of batches, unless the work runs out first."""
_STALLS = 4
"""The work, in allowances for a stall."""
_SLACK = 0.15
"""An order is taken on even if it ends this share later, at first (threshold accepting). On eight random
shops of 10 × 5 that left 12% to the optimum, and a fifth or a half of it 15%."""


@hookimpl
def sequence_batches(shop: Shop, clock: Clock) -> Sequence[Turn] | None:
    if len(shop.batches) < 2:
        return None
    chance, start, most = random.Random(0), shop.effort, _STALLS * clock.budget.stall
    by_product = [Turn(name) for name, count in shop.batches.items() for _ in range(count)]
    orders = ([Turn(own.product) for own in shop.turns], by_product, by_product[::-1])
    best = current = min(((shop.finish(own), own) for own in orders), key=lambda own: own[0])
    count, tries = len(by_product), _TRIES_A_PAIR * len(by_product) ** 2
    for done in range(tries):
        if (progress := max(done / tries, (shop.effort - start) / (most or 1.0))) >= 1 or clock.expired:
            break
        first, length = chance.randrange(count), int(chance.paretovariate(1.5))
        rest = current[1][:first] + current[1][first + length :]
        at = chance.randint(0, len(rest))
        order = rest[:at] + current[1][first : first + length] + rest[at:]
        if order != current[1] and (finish := shop.finish(order)) <= current[0] * (
            1 + _SLACK * (1 - progress)
        ):
            current = (finish, order)
            best = min(best, current, key=lambda own: own[0])
    return best[1]
