"""Campaigns that overlap: each starts as early as the groups that it needs are free and changed over.

A stage's groups keep their rotation from one campaign to the next. Where the next product groups the units in
another way, or the groups are unequal, the rotation starts afresh once all the stage's units are free.

So a campaign must start some time after each of the few whose groups it takes over, and the starts are the
longest paths along those arcs. A block of campaigns maps the starts before it to its own by maxima of sums,
and a block that repeats is a power of that max-plus matrix.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable

import numpy as np
from attrs import frozen

from batchwright.model.equations import campaign_time
from batchwright.model.layout import Layout
from batchwright.model.repeats import folded
from batchwright.rating.changeovers import NONE_BEFORE, Changeovers
from batchwright.rating.packing import Flags, Floats, Indexes, members_of
from batchwright.rating.passage import Passages, PassageTimes

_AFRESH = -2
"""Stands for a grouping that never continues another, not even itself."""
_OPENING = -1
"""The empty plant, as a claim, a use and a campaign. It is the last of each."""


@frozen(eq=False)
class Claimed:
    """Claims × candidates, from a campaign's start: when its first batch takes a group, when its last frees
    one, the time between its batches there, and their number."""

    take: Floats
    last_free: Floats
    cycle: Floats
    count: Floats


class _Uses:
    """The claims of a folded sequence in turn. Each has its `campaign`, and the use `before` at its stage."""

    def __init__(self, sequence: tuple[int, ...], together: int, claims: list[list[int]], stage: Indexes):
        self.products, self.folds = folded(sequence, together)
        own = [claims[product] for product in self.products]
        self.claim = np.array([*itertools.chain(*own), _OPENING])
        self.campaign = np.append(np.repeat(np.arange(len(own)), list(map(len, own))), _OPENING)
        self.first = [0, *itertools.accumulate(map(len, own))]
        self.before, latest = np.full(len(self.claim), _OPENING), dict[int, int]()
        for use, at in enumerate(stage[self.claim[:-1]].tolist()):
            self.before[use], latest[at] = latest.get(at, _OPENING), use

    def place(self, starts: Floats, sources: Indexes, gaps: Floats, campaigns: Iterable[int]) -> None:
        """Fill in `starts`, which is campaigns × origins × candidates."""
        for at in campaigns:
            own = slice(self.first[at], self.first[at + 1])
            starts[at] = (starts[sources[:, own]] + gaps[:, own, None]).max(axis=(0, 1), initial=-np.inf)


class Overlap:
    """A claim is a zone's hold on a stage, or else a product's passage through a tank.

    The stock of an intermediate is like a stage, which it holds until its end and a consumer as it starts.
    """

    def __init__(self, layout: Layout, passages: Passages, changeovers: Changeovers) -> None:
        plant, self._changeovers = layout.plant, changeovers
        self._zone = passages.hold_zone
        self._tank_zone = np.array([crossing.zone for crossing in layout.crossings], dtype=np.intp)
        stages = [*passages.hold_stage, *(crossing.tank.name for crossing in layout.crossings)]
        names = [layout.products[layout.zones[z].product].name for z in (*self._zone, *self._tank_zone)]
        unequal = {(visit.product, visit.step.stage) for visit in layout.visits if len(visit.groups) > 1}
        groupings = [plant.stages[stage].groups_for(name) for name, stage in zip(names, stages, strict=True)]
        known = {grouping: at for at, grouping in enumerate(dict.fromkeys(groupings))}
        claims = zip(names, stages, groupings, strict=True)
        kinds = [_AFRESH if (name, stage) in unequal else known[grouping] for name, stage, grouping in claims]
        row, place = ({name: at for at, name in enumerate(own)} for own in (plant.products, plant.stages))
        needs = [(own, p.name) for p in layout.products for own, _ in p.needs if plant.can_make(own)]
        self._needed = np.array([row[needed] for needed, _ in needs], dtype=np.intp)
        stocks = [*range(len(place), len(place) + len(needs))]
        self._stage = np.array([*(place[stage] for stage in stages), *stocks, *stocks])
        self._is_cleaned = (self._stage < len(place))[:, None]
        self._is_regrouped = _AFRESH in kinds or len({*zip(stages, kinds, strict=True)}) > len({*stages})
        names += [pair[side] for side in (0, 1) for pair in needs]
        groupings, kinds = groupings + [((0,),)] * 2 * len(needs), kinds + [0] * 2 * len(needs)
        self._product = np.array([*map(row.__getitem__, names), NONE_BEFORE])
        self._groups, self._grouping = np.array([*map(len, groupings), 0]), np.array([*kinds, _AFRESH])
        self._claims = members_of(self._product[:-1], len(row))
        self._uses: dict[tuple[tuple[int, ...], int], _Uses] = {}

    def claimed(self, times: PassageTimes, cycle: Floats, counts: Floats, length: Floats) -> Claimed:
        """`cycle` and `counts` are by zone, and a campaign's `length` by product.

        A tank is held from its first delivery until its last draw.
        """
        none = np.zeros((len(self._needed), cycle.shape[1]))
        zone, up = self._zone, self._tank_zone
        last_release = campaign_time(counts, cycle, 0.0)
        return Claimed(
            np.vstack([times.take, times.leaving[up], none + np.inf, none]),
            np.vstack(
                [
                    times.free + last_release[zone],
                    times.drawn[up + 1] + last_release[up + 1],
                    length[self._needed],
                    none,
                ]
            ),
            np.vstack([cycle[zone], cycle[up], none, none]),
            np.vstack([counts[zone], counts[up], none + 1, none + 1]),
        )

    def finish(
        self, claimed: Claimed, length: Floats, default: Floats, made: Flags, sequence: tuple[int, ...]
    ) -> Floats:
        """By candidate, the time of all cycles. `length` and the `default` changeover are by product."""
        counts = np.where(made[self._product[:-1]], np.ceil(claimed.count), 0.0)
        # So many blocks fill every group, and no arc reaches further back.
        rounds = self._groups[:-1, None] / np.where(counts > 0, counts, np.inf)
        together = max(math.ceil(rounds.max()), 1) + self._is_regrouped
        if (sequence, together) not in self._uses:
            self._uses[sequence, together] = _Uses(sequence, together, self._claims, self._stage)
        uses = self._uses[sequence, together]
        sources, gaps = self._arcs(uses, claimed, counts, default)
        starts, placed = np.zeros((len(uses.products) + 1, 1, made.shape[1])), 0
        for first, last, blocks in uses.folds:
            uses.place(starts, sources, gaps, range(placed, first.stop))
            own, placed = slice(uses.first[last.start], uses.first[last.stop]), last.start
            live = np.intersect1d(sources[:, own][(gaps[:, own] > -np.inf).any(axis=2)], first).astype(int)
            paths = np.full((len(starts), len(live), made.shape[1]), -np.inf)
            paths[live, np.arange(len(live))] = 0.0
            uses.place(paths, sources, gaps, last)
            starts[live] = _after(blocks - 2, paths[live + len(first)], starts[live])
        uses.place(starts, sources, gaps, range(placed, len(uses.products)))
        finish: Floats = (starts[:-1, 0] + length[uses.products]).max(axis=0, initial=0.0)
        return finish * self._changeovers.cycles

    def _arcs(self, uses: _Uses, claimed: Claimed, counts: Floats, default: Floats) -> tuple[Indexes, Floats]:
        """Steps back × uses: an earlier campaign; and by candidate, how long after it the use's can start."""
        own, use = uses.claim[:-1], uses.before[:-1]
        take, cycle, count, product = claimed.take[own], claimed.cycle[own], counts[own], self._product[own]
        last_frees, cycles, counts = (
            np.vstack([table, np.full((1, counts.shape[1]), opening)])
            for table, opening in ((claimed.last_free, 0.0), (claimed.cycle, 0.0), (counts, np.inf))
        )
        # How many batches back the first batch's group was last used, and whether a rotation has begun since.
        back, is_afresh = self._groups[own, None] * (count > 0), np.zeros(count.shape, dtype=bool)
        held, sources, gaps = np.full(count.shape, NONE_BEFORE), [], list[Floats]()
        while not gaps or (back > 0).any():
            other = uses.claim[use]
            meets = (back > 0) & (counts[other] > 0)
            differs = (self._grouping[other] != self._grouping[own]) | (self._grouping[own] == _AFRESH)
            held = np.where(is_afresh, held, self._product[other, None])
            back = np.where(meets & differs[:, None] & ~is_afresh, self._groups[other, None], back)
            is_afresh |= meets & differs[:, None]
            # Batch i follows the one that is back − 1 − i from the other's end. An end of that range binds.
            least, most = np.maximum(back - counts[other], 0), np.minimum(back, count) - 1
            batch = np.where(cycle > cycles[other], least, most)
            ahead = np.where(is_afresh, 0.0, batch * cycle + (back - 1 - batch) * cycles[other])
            lost = self._changeovers.into(product, held, default) * self._is_cleaned[own]
            gap = last_frees[other] + lost - take - ahead
            sources.append(uses.campaign[use])
            gaps.append(np.where(meets & (is_afresh | (least <= most)), gap, -np.inf))
            back, use = np.fmax(back - counts[other], 0.0), uses.before[use]
        return np.array(sources), np.array(gaps)

    def gaps(self, claimed: Claimed, changeovers: Floats) -> Floats:
        """For one candidate, products × products: how long after the first's start the second's can be."""
        tables = np.full((5, len(self._claims), self._stage.max() + 1), np.nan)
        times = (table[:, 0] for table in (claimed.take, claimed.last_free, claimed.cycle))
        tables[:, self._product[:-1], self._stage] = [*times, self._groups[:-1], self._grouping[:-1]]
        take, last_free, cycle, groups, grouping = tables
        gaps = np.zeros((len(take), len(take)))
        for first in range(len(take)):
            continues = (grouping == grouping[first]) & (grouping != _AFRESH)
            ahead = np.where(continues, (groups - 1) * np.minimum(cycle, cycle[first]), 0.0)
            waits = last_free[first] - ahead - take + changeovers[first, : len(take), None]
            gaps[first] = np.where(np.isnan(waits), 0.0, waits).max(axis=1)
        return gaps


def _after(blocks: int, paths: Floats, starts: Floats) -> Floats:
    """The starts so many blocks on, by repeated squaring. `paths` is ends × origins × candidates."""

    def followed(before: Floats) -> Floats:
        longest: Floats = (paths[:, :, None] + before).max(axis=1, initial=-np.inf)
        return longest

    while blocks:
        starts = followed(starts) if blocks % 2 else starts
        blocks //= 2
        paths = followed(paths) if blocks else paths
    return starts
