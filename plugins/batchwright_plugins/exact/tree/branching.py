"""Splitting a node in two: where its point still mixes options, and what else each half rules out."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from batchwright import Floats, Plant
from batchwright.provisional import fixed_time
from batchwright_plugins.exact.logmodel.hull import Choice, Hull
from batchwright_plugins.exact.logmodel.places import NO_PLACE, steps_at

_USED = 1e-7
COUNTS = frozenset({"groups", "in_phase", "units"})
"""The features that are numbers of units."""
_SPREAD = 0.2
"""A mix of counts narrows for little, so a split gains by how far it moves the mean. Where that hardly moves,
this share of the narrowing counts instead."""
_Mix = list[tuple[int, float]]
"""Values or columns, each with its weight."""
_URGENCY = {
    "off": 2,
    "in_phase": 1,
    "groups": 1,
    "units": 1,
    "loads": 1,
    "size": 1,
    "place": 0,
    "grouping": 0,
    "ratio": 0,
}
"""What to decide first: the tanks, then the rest of the equipment, then how products use it."""
_LATE_TANKS = 0.5
"""Their urgency in a region that leaves them until the rest of the equipment is chosen."""
_FEW_AMOUNTS = 4
"""Up to so many amounts come before all that, since all, some or none of each is only 81 cases. More come
last: once the equipment is chosen, their cuts leave little to decide."""


_LOOSE, _TIGHT = 2e-3, 2e-6
"""Shares of the horizon by which a wide range of batches understates the time: as urgent as a count of units
above the first, and left alone below the second."""


class Region(NamedTuple):
    """What a node allows: its `columns`, and the (least, most) of each count of batches that is open.

    While it `is_folded`, products' groupings have no columns: their counts are any numbers in their ranges.
    """

    columns: np.ndarray
    batches: tuple[tuple[int, int], ...] = ()
    is_folded: bool = False
    tanks_first: bool = True


class Split(NamedTuple):
    """Values of a feature up to `last_below`, or from `first_above`; and how far the point is from each.

    The `choice` of the feature "batches" is the number of a count. The `stake` in a stage's units is what
    they cost at the point, and in other splits 1.
    """

    choice: Choice | int
    feature: str
    last_below: int
    first_above: int
    distances: tuple[float, float]
    urgency: float = 0
    stake: float = 1.0

    @property
    def key(self) -> tuple[object, ...]:
        choice = self.choice
        return (
            (choice,)
            if isinstance(choice, int)
            else (choice.stage, choice.product, choice.position, self.feature)
        )


class _Mixed(NamedTuple):
    """A feature with several `values` at a point. Most are not urgent enough to be worked out as splits."""

    choice: Choice
    feature: str
    values: _Mix
    ends: tuple[int, int]
    urgency: float


class Brancher:
    def __init__(self, hull: Hull) -> None:
        self.choices = hull.choices
        self.owner = np.full(len(hull.programme.lower), -1)
        for index, choice in enumerate(self.choices):
            self.owner[choice.columns] = index
        self.is_column = self.owner >= 0
        self._variant = hull.model.variant
        self._amount_urgency = max(_URGENCY.values()) + 1 if len(hull.model.amounts) <= _FEW_AMOUNTS else 0
        self.joins_next = np.zeros(len(self.owner) - 1, dtype=bool)
        # By choice, a number for each column that rises wherever a feature changes.
        self._option: list[list[int]] = []
        for choice in self.choices:
            same = choice.joins_next
            self._option.append([0, *(~same).cumsum().tolist()])
            self.joins_next[choice.columns.start : choice.columns.stop - 1] = same | (
                "amount" in choice.features
            )
        self._values = [{name: values.tolist() for name, values in c.features.items()} for c in self.choices]
        self.counts = [count for count in hull.model.process.count.values() if count.least < count.most]
        self._hours = [
            hull.model.process.hours[hull.model.layout.zones[z].line]
            for z, c in hull.model.process.count.items()
            if c.least < c.most
        ]
        self._counts_are_telling = hull.model.counts_are_telling
        self._purchases = {c.stage: c for c in self.choices if not c.product}
        self._paid = {stage: bought.cost.variable for stage, bought in hull.model.purchases.items()}
        self._groupings = {
            (c.product, c.stage): c for c in self.choices if c.product and "groups" in c.features
        }
        self._rivals = _fixed_times_by_zone(hull) if self._groupings and self._more_is_better(None) else {}

    def splits(self, point: Floats, region: Region) -> list[Split]:
        """The most urgent ways to split. There are none once every choice is made."""
        (used,) = ((point > _USED) & self.is_column).nonzero()
        mixes: dict[int, _Mix] = {}
        for column, owner, weight in zip(
            used.tolist(), self.owner[used].tolist(), point[used].tolist(), strict=True
        ):
            mixes.setdefault(owner, []).append((column - self.choices[owner].columns.start, weight))
        found: list[Split | _Mixed] = [
            each
            for owner, mix in mixes.items()
            if self._option[owner][mix[0][0]] != self._option[owner][mix[-1][0]]
            for each in self._mixed(owner, mix, region)
        ]
        found += self._batch_splits(point.tolist(), region) if self.counts else ()
        urgency = max([each.urgency for each in found], default=0)
        urgent = (each for each in found if each.urgency == urgency)
        return [each if isinstance(each, Split) else self._split(each, point) for each in urgent]

    def _batch_splits(self, point: list[float], region: Region) -> Iterator[Split]:
        for at, (count, (least, most)) in enumerate(zip(self.counts, region.batches, strict=True)):
            value, share = math.exp(count.log.at(point)), self._hours[at].at(point)
            loose = count.understated(point) * max(share, _LOOSE)
            is_whole = abs(value - round(value)) <= _TIGHT * value
            if least == most or (
                loose <= (_TIGHT if self._counts_are_telling else _LOOSE)
                and (is_whole or not self._counts_are_telling)
            ):
                continue
            # A chord is exact at the ends of its range, so a whole value becomes one.
            below = _last_below(value * (1 + _TIGHT), least, most)
            distances = (max(value - below, 0.01), max(below + 1 - value, 0.01))
            yield Split(at, "batches", below, below + 1, distances, _URGENCY["groups"] * (loose > _LOOSE))

    def _mixed(self, owner: int, mix: _Mix, region: Region) -> Iterator[Split | _Mixed]:
        choice = self.choices[owner]
        if "amount" in choice.features:
            yield from _split_amount(choice, mix, region.columns[choice.columns], self._amount_urgency)
            return
        mixed: set[str] = set()
        for feature, by_column in self._values[owner].items():
            values = [(by_column[column], weight) for column, weight in mix]
            least, most = min(values)[0], max(values)[0]
            # Where just one of the two counts is mixed, its own split says the same as that of all units.
            if least == most or (feature == "units" and not mixed >= {"groups", "in_phase"}):
                continue
            mixed.add(feature)
            usual = _URGENCY["grouping" if choice.product and choice.position < 0 else feature]
            urgency = _LATE_TANKS if feature == "off" and not region.tanks_first else usual
            yield _Mixed(choice, feature, values, (least, most), urgency)
            if feature == "off":
                return

    def _split(self, mixed: _Mixed, point: Floats) -> Split:
        choice, feature, values, ends, urgency = mixed
        between = _between_counts if feature in COUNTS else _between_places
        below, distances = between(values, *ends)
        stake = 1.0 if choice.product or feature == "off" else point.item(self._paid[choice.stage])
        return Split(choice, feature, below, below + 1, distances, urgency, stake)

    def others(self, point: Floats, region: Region) -> list[Split]:
        """A split that parts the point's own structure from the others still allowed, if there are any."""
        for choice in self.choices:
            taken = int(point[choice.columns].argmax())
            for feature, values in choice.features.items():
                values = np.minimum(values, 1) if feature == "amount" else values
                left = values[region.columns[choice.columns]]
                if left.min() < left.max():
                    below = int(min(values[taken], left.max() - 1))
                    return [Split(choice, feature, below, below + 1, (0.5, 0.5))]
        for at, (least, most) in enumerate(region.batches if self._counts_are_telling else ()):
            if least < most:
                below = _last_below(round(math.exp(self.counts[at].log.at(point.tolist()))), least, most)
                return [Split(at, "batches", below, below + 1, (0.5, 0.5))]
        return []

    def only(self, plant: Plant) -> np.ndarray | None:
        """The columns of one structure, or None if it is not in this variant."""
        own = self._variant.layout.plant
        if plant.reused != own.reused or plant.tanks - self._variant.gates != own.tanks - self._variant.gates:
            return None
        open_places = steps_at(self._variant.places)
        if plant.placed - open_places != own.placed - open_places:
            return None
        has_one_order = plant.recipe.campaigns.overlap and not self._variant.order.is_open
        if has_one_order and plant.sequence != own.with_dropped(plant.dropped).sequence:
            return None
        if self._variant.needs_a_tank and not plant.tanks:
            return None
        allowed = np.ones(len(self.owner), dtype=bool)
        for choice in self.choices:
            features, stage = choice.features, plant.stages.get(choice.stage)
            if stage is None:
                keep = (features["amount"] == 0) | (choice.product not in plant.dropped)
            elif "loads" in features and choice.product in plant.wanted:
                keep = features["loads"] == plant.loads(choice.product, choice.position)
            elif "place" in features:
                used = (at for at in features["place"].tolist() if (choice.product, at) in plant.placed)
                keep = features["place"] == next(used, NO_PLACE)
            elif choice.product:
                continue
            elif not stage.units:
                keep = features["off"] == 1
            elif stage.name in self._variant.regrouped:
                keep = (features["off"] == 0) & (features["in_phase"] == len(stage.units))
            else:
                # Fewer units in phase stay allowed, since they stand for the columns that they beat.
                keep = (features["off"] == 0) & (features["groups"] == stage.out_of_phase)
                keep &= features["in_phase"] <= stage.in_phase
            if not keep.any():
                return None
            allowed[choice.columns] = keep
        return allowed

    def child(self, region: Region, split: Split, above: bool) -> Region:
        choice = split.choice
        if isinstance(choice, int):
            least, most = region.batches[choice]
            own = (max(least, split.first_above), most) if above else (least, min(most, split.last_below))
            return region._replace(batches=(*region.batches[:choice], own, *region.batches[choice + 1 :]))
        allowed = region.columns.copy()
        values = choice.features[split.feature]
        allowed[choice.columns] &= values >= split.first_above if above else values <= split.last_below
        if choice.product and split.feature == "groups":
            self._match_cycle(allowed, choice, split.last_below, above)
        if self._groupings and not choice.product:
            self.fit_groupings(allowed, choice.stage)
        return region._replace(columns=allowed)

    def _more_is_better(self, stage: str | None) -> bool:
        """Whether a product can only gain by using more of a stage's units, or of any stage's."""
        minded = self._variant.terms.minded
        regroups_lose_time = self._variant.layout.plant.recipe.campaigns.overlap
        return not regroups_lose_time and not (minded if stage is None else stage in minded)

    def fit_groupings(self, allowed: np.ndarray, stage: str) -> None:
        """No product can use more units than are bought, and none gains by leaving a whole row idle.

        The second does not hold where a term minds the units that a product uses, or campaigns overlap.
        """
        bought = self._purchases[stage]
        units = bought.features["in_phase"][allowed[bought.columns]]
        for (_, name), own in self._groupings.items():
            if name == stage and len(units):
                m, n = own.features["in_phase"], own.features["groups"]
                may_idle = ((m + 1) * n > units.min()) | (m == m.max()) | (not self._more_is_better(stage))
                allowed[own.columns] &= (m * n <= units.max()) & may_idle

    def _match_cycle(self, allowed: np.ndarray, choice: Choice, groups: int, above: bool) -> None:
        """With fixed times, a product needs just enough groups everywhere for one cycle time."""
        times = self._rivals.get((choice.product, choice.stage), {})
        for stage, time in times.items():
            if own := self._groupings.get((choice.product, stage)):
                n, enough = own.features["groups"], time * groups / times[choice.stage]
                limit = (
                    (n > enough * (1 - 1e-12)) if above else (n <= max(math.ceil(enough - 1e-12), n.min()))
                )
                allowed[own.columns] &= limit


def _between_places(values: _Mix, least: int, most: int) -> tuple[int, tuple[float, float]]:
    """The last value below the mean, and how far the mix must move to fit below or above the split there."""
    below = _last_below(sum(v * w for v, w in values), least, most)
    down, up = (
        sum(w * max(way * (v - end), 0) for v, w in values) for way, end in ((1, below), (-1, below + 1))
    )
    return below, (down, up)


def _between_counts(values: _Mix, least: int, most: int) -> tuple[int, tuple[float, float]]:
    """The same in doublings, as the rows take counts: one unit is as far from two as three are from six."""
    below, distances = _last_below(math.prod([v**w for v, w in values]), least, most), []
    for way, end in ((1, below), (-1, below + 1)):
        mean = narrowing = 0.0
        for value, weight in values:
            move = way * weight * math.log2(value / end)
            mean, narrowing = mean + move, narrowing + move * (move > 0)
        distances.append(max(mean, _SPREAD * narrowing))
    return below, (distances[0], distances[1])


def _last_below(value: float, least: int, most: int) -> int:
    """The top of the lower half, in a split at `value` that leaves neither half of a range empty."""
    return min(max(math.floor(value), least), most - 1)


def _split_amount(choice: Choice, mix: _Mix, allowed: np.ndarray, urgency: int) -> Iterator[Split]:
    """First all or less, then nothing or some, then ever narrower ranges."""
    least, most, full = mix[0][0], mix[-1][0], len(allowed) - 1
    if least and most - least == 1:
        return
    mean = sum(place * weight for place, weight in mix) / full
    if allowed[full] and most == full:
        yield Split(choice, "amount", full - 1, full - 1, (mean, 1 - mean), urgency)
    elif not least:
        yield Split(choice, "amount", 0, 1, (1 - mix[0][1], mix[0][1]), urgency)
    else:
        middle = (least + most) // 2
        down, up = (sum(max(way * (place - middle), 0) * w for place, w in mix) / full for way in (1, -1))
        # A narrow range understates little, so it can wait.
        yield Split(
            choice, "amount", middle, middle, (down, up), urgency if most > 1.3 * least else min(urgency, 1)
        )


def _fixed_times_by_zone(hull: Hull) -> dict[tuple[str, str], dict[str, float]]:
    """For each product and stage, the busy times of its zone's stages, where they are all constant."""
    layout = hull.model.layout
    times: list[dict[str, float] | None] = [{} for _ in layout.zones]
    for row in layout.occupancies:
        known = times[row.zone]
        grows = any(layout.visits[task].step.time.factor for task in row.span.tasks)
        if row.stage is None or grows or layout.subtrains or row.span.repeats:
            times[row.zone] = None
        elif known is not None:
            known[row.stage] = max(known.get(row.stage, 0.0), fixed_time(layout.visits, row.span))
    return {
        (layout.products[zone.product].name, stage): known
        for zone, known in zip(layout.zones, times, strict=True)
        for stage, time in (known or {}).items()
        if known and time > 0
    }
