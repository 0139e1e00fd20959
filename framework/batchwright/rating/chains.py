"""Campaigns side by side, for many candidates at once: the longest chain through each of them."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from batchwright.model.conflicts import stages_of
from batchwright.plant.plant import Plant
from batchwright.rating.changeovers import NONE_BEFORE, Changeovers
from batchwright.rating.packing import Flags, Floats, Indexes


class Chains:
    """A campaign waits for the last one at each of its stages, and for the stock of its intermediates.

    Both are *posts*, which hold a time: a stage in one period, or a product's latest campaign.
    """

    def __init__(self, plant: Plant, changeovers: Changeovers, period: Indexes) -> None:
        """`period` is by product."""
        self._changeovers, self._period, names = changeovers, period, list(plant.products)
        posts: dict[tuple[int, str | int], int] = {}
        needed = {names.index(own) for product in plant.products.values() for own, _ in product.needs}

        def numbered(product: int, own: Sequence[str | int]) -> Indexes:
            return np.array([posts.setdefault((period[product], x), len(posts)) for x in own], dtype=np.intp)

        self._stages, self._needs, self._stock = {}, {}, {}
        for product in set(changeovers.sequence):
            self._stages[product] = numbered(product, stages_of(plant, names[product]))
            needs = [names.index(own) for own, _ in plant.products[names[product]].needs]
            self._needs[product] = numbered(product, needs)
            self._stock[product] = numbered(product, [product] * (product in needed))
        self._posts = len(posts)

    def through(self, length: Floats, default: Floats, made: Flags) -> Floats:
        """Products × candidates: the longest chain through any of a product's campaigns, in all cycles.

        `length` is that of one campaign, and `default` the changeover after most products.
        """
        longest = np.zeros(length.shape)
        np.maximum.at(longest, list(self._changeovers.sequence), self._by_campaign(length, default, made))
        return longest * self._changeovers.cycles

    def shares(self, length: Floats, default: Floats, made: Flags, softness: float) -> tuple[Floats, Floats]:
        """By product, how far the finish follows the time of its campaigns, from 0 to 1; and each period's
        finish.

        A chain that is shorter than another by the time `softness` counts e times less.
        """
        sequence, cycles = list(self._changeovers.sequence), self._changeovers.cycles
        chains = self._by_campaign(length, default, made, softness / cycles) * cycles
        finish, shares = np.zeros((self._period[-1] + 1, length.shape[1])), np.zeros(length.shape)
        np.maximum.at(finish, self._period[sequence], chains)
        behind = (chains - finish[self._period[sequence]]) / (softness or 1e-9 * finish.max())
        np.add.at(shares, sequence, np.exp(behind))
        return shares / self._changeovers.campaigns * cycles, finish

    def _by_campaign(self, length: Floats, default: Floats, made: Flags, softness: float = 0.0) -> Floats:
        """The longest chain through each: one pass from the start, and one back from the end."""

        def longest(times: Floats) -> Floats:
            found: Floats = (
                np.logaddexp.reduce(times / softness) * softness if softness else times.max(axis=0)
            )
            return found

        def keep(table: np.ndarray, posts: Indexes, new: Floats | int, product: int) -> None:
            table[posts] = new if is_sure[product] else np.where(made[product], new, table[posts])

        sequence, shape, is_sure = (
            self._changeovers.sequence,
            (self._posts, length.shape[1]),
            np.logical_and.reduce(made, axis=1),
        )
        free, held, lost = np.zeros(shape), np.full(shape, NONE_BEFORE), []
        chains = np.zeros((len(sequence), shape[1]))
        for place, product in enumerate(sequence):
            stages, needs = self._stages[product], self._needs[product]
            lost.append(self._changeovers.after(product, held[stages], default))
            ready = free[stages] + lost[place]
            chains[place] = (
                longest(np.vstack([ready, free[needs]]) if needs.size else ready) + length[product]
            )
            keep(free, stages, chains[place], product)
            keep(free, self._stock[product], chains[place], product)
            keep(held, stages, product, product)
        rest = np.zeros(shape)
        for place, product in reversed(list(enumerate(sequence))):
            stages, needs, stock = self._stages[product], self._needs[product], self._stock[product]
            after = longest(np.vstack([rest[stages], rest[stock]]) if stock.size else rest[stages])
            chains[place] += after
            keep(rest, stages, lost[place] + length[product] + after, product)
            if needs.size:
                keep(rest, needs, np.maximum(rest[needs], length[product] + after), product)
        return np.where(made[list(sequence)], chains, -math.inf)
