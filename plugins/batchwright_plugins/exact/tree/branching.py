"""Splitting a node in two: where its point still mixes options, and what else each half rules out."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from batchwright import Floats
from batchwright_plugins.exact.logmodel.batch_counts import whole
from batchwright_plugins.exact.logmodel.hull import Choice, Hull
from batchwright_plugins.exact.logmodel.programme import Ends
from batchwright_plugins.exact.logmodel.superstructure import UNIT
from batchwright_plugins.exact.tree.propagation import Propagation

_USED = 1e-7
"""A smaller weight is the solver's rounding."""
COUNTS = frozenset({"groups", "in_phase", "units"})
"""The features that are numbers of units."""
_SPREAD = 0.2
"""A mix of counts narrows for little, so a split gains by how far it moves the mean. Where that hardly moves,
this share of the narrowing counts instead."""
_Mix = list[tuple[int, float]]
"""Values or columns, each with its weight."""
TANKS, _EQUIPMENT, _USE = 2, 1, 0
"""Branching priorities: tanks and routes, then other equipment and the seasons, then how it is used."""
_PRIORITY = {
    "off": TANKS,
    "route": TANKS,
    "groups": _EQUIPMENT,
    "in_phase": _EQUIPMENT,
    "units": _EQUIPMENT,
    "loads": _EQUIPMENT,
    "size": _EQUIPMENT,
    "made": _EQUIPMENT,
    "place": _USE,
    "ratio": _USE,
}
_FEW_AMOUNTS = 4
"""Up to so many amounts are decided with the tanks, since all, some or none of each is only 81 cases. More
come last: once the equipment is chosen, their cuts leave little to decide."""
_LOOSE, _TIGHT = 2e-3, 2e-6
"""Shares of the horizon by which a wide range of batches understates the time: as urgent as a count of units
above the first, and left alone below the second."""
_STOCK_LOOSE = 0.003 * UNIT
"""A stock whose cost is understated by less waits until all choices are made."""


class Region(NamedTuple):
    """What a node allows: its `columns`, and the (least, most) of each count of batches that is open, of the
    log ratio of the batches at each tank, and of the hours of each product whose seasons are open."""

    columns: np.ndarray
    batches: tuple[tuple[int, int], ...]
    ratios: tuple[Ends, ...]
    hours: tuple[Ends, ...]


class Split(NamedTuple):
    """Values of a feature up to `last_below`, or from `first_above`; and how far the point is from each.

    The `choice` of the features "batches", "ratios" and "hours" is the number of a region's range. The
    `stake` in a stage's units is what they cost at the point, and in other splits 1.
    """

    choice: Choice | int
    feature: str
    last_below: float
    first_above: float
    distances: tuple[float, float]
    priority: int = _USE
    stake: float = 1.0


class Brancher:
    """It finds the ways to split a point, and the regions that follow. `everything` is that of the root."""

    def __init__(self, hull: Hull) -> None:
        model, self._choices, self._variant = hull.model, hull.choices, hull.model.variant
        self._owner = np.full(len(hull.programme.lower), -1)
        # By priority and choice, the features to branch on, each with its values by column.
        self._features: list[list[dict[str, list[int]]]] = [[{} for _ in self._choices] for _ in range(3)]
        for index, choice in enumerate(self._choices):
            self._owner[choice.columns] = index
            for feature in (feature for feature in choice.features if feature in _PRIORITY):
                priority = _USE if choice.product and feature in COUNTS else _PRIORITY[feature]
                self._features[priority][index][feature] = choice.features[feature].tolist()
        self._amount_priority = TANKS if len(model.amounts) <= _FEW_AMOUNTS else _USE
        counts = {zone: count for zone, count in model.process.count.items() if count.least < count.most}
        self.counts, self._counts_are_telling = list(counts.values()), model.counts_are_telling
        self._hours = [model.process.hours[model.layout.zones[zone].line] for zone in counts]
        self.propagation = Propagation(hull, self._owner, list(counts))
        products = (model.layout.products[model.layout.zones[zone].product] for zone in model.waits)
        self._waits = [
            (wait, own.campaigns) for wait, own in zip(model.waits.values(), products, strict=True)
        ]
        self._overlaps = model.layout.plant.recipe.campaigns.overlap
        self._paid = {name: own.cost.variable for name, own in model.purchases.items() if own.cost.weights}
        self._groups = hull.choice_of_groups
        ranges = tuple((int(count.least), int(count.most)) for count in self.counts)
        self.everything = Region(
            np.ones(len(self._owner), dtype=bool),
            ranges,
            ((-math.inf, math.inf),) * len(self._waits),
            ((0.0, 1.0),) * len(model.seasons.open),
        )
        self._hull = hull
        for stage in self._variant.regrouped:
            self._fit_groupings(self.everything.columns, stage)

    def splits(self, point: Floats, region: Region) -> list[Split]:
        """Those of the highest priority. There are none once every choice is made."""
        (used,) = ((point > _USED) & (self._owner >= 0)).nonzero()
        mixes: dict[int, _Mix] = {}
        for column, owner in zip(used.tolist(), self._owner[used].tolist(), strict=True):
            mixes.setdefault(owner, []).append(
                (column - self._choices[owner].columns.start, point.item(column))
            )
        mixes = {owner: mix for owner, mix in mixes.items() if len(mix) > 1}
        of_ranges = list(self._batch_splits(point.tolist(), region)) if self.counts else []
        if self._waits:
            of_ranges = list(self._beside_tanks(of_ranges, point.tolist(), region))
        of_ranges += self._hour_splits(point.tolist(), region, _STOCK_LOOSE) if region.hours else []
        for owner, mix in mixes.items():
            if "amount" in (choice := self._choices[owner]).features:
                of_ranges += _split_amount(choice, mix, region.columns[choice.columns], self._amount_priority)
        for priority in (TANKS, _EQUIPMENT, _USE):
            found = [split for split in of_ranges if split.priority == priority]
            for owner, mix in mixes.items():
                found += self._option_splits(owner, mix, point, priority)
            if priority == _EQUIPMENT and not found and self._waits and self._overlaps:
                found = list(self._fewer_groups(point, region))
            if found:
                return found
        return []

    def order_splits(self, point: list[float]) -> Iterator[Split]:
        """Products that conflict and yet run at once, unless another order has time for them."""
        model = self._hull.model
        for rows in (rows for rows in model.budgets.chains if rows.pairs):
            if (overlaps := list(rows.overlaps(point))) and not rows.order_at(
                point, model.time_for(rows, point)
            )[1]:
                for is_first, down, up in overlaps:
                    yield Split(self._choices[self._owner[is_first.variable]], "first", 0, 1, (down, up))

    def routes_left(self, point: Floats, region: Region) -> list[Split]:
        """A split that parts the stage which a point chooses for a step from the others still allowed."""
        for choice in (choice for choice in self._choices if "route" in choice.features):
            if len(left := np.flatnonzero(region.columns[choice.columns])) > 1:
                taken = int(point[choice.columns].argmax())
                below = min(taken, int(left[-1]) - 1)
                return [
                    Split(
                        choice,
                        "route",
                        below,
                        below + 1,
                        (float(taken > below), float(taken <= below)),
                        TANKS,
                    )
                ]
        return []

    def _option_splits(self, owner: int, mix: _Mix, point: Floats, priority: int) -> Iterator[Split]:
        choice, mixed = self._choices[owner], set[str]()
        for feature, by_column in self._features[priority][owner].items():
            # Where just one of the two counts is mixed, its own split says the same as that of all units.
            if feature == "units" and not mixed >= {"groups", "in_phase"}:
                continue
            values = [(by_column[column], weight) for column, weight in mix]
            if (least := min(values)[0]) < (most := max(values)[0]):
                mixed.add(feature)
                below, distances = (_between_counts if feature in COUNTS else _between_places)(
                    values, least, most
                )
                stake = 1.0 if choice.product or feature == "off" else point.item(self._paid[choice.stage])
                yield Split(choice, feature, below, below + 1, distances, priority, stake)

    def _fewer_groups(self, point: Floats, region: Region) -> Iterator[Split]:
        """Overlap is bounded at a node's fewest groups. Until the point has those, waits gain nothing."""
        for choice in (choice for choice in self._choices if "groups" in choice.features):
            groups = choice.features["groups"]
            own = int(groups[point[choice.columns].argmax()])
            if groups[region.columns[choice.columns]].min() < own and not choice.product:
                yield Split(choice, "groups", own - 1, own, (0.5, 0.5), _EQUIPMENT)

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
            # A chord is exact at the ends of its range, so a whole value becomes one. At the top end it is
            # the range that is too wide to have a chord.
            is_at_top = value * (1 + _TIGHT) >= most
            below = (least + most) // 2 if is_at_top else _last_below(value * (1 + _TIGHT), least, most)
            distances = (max(value - below, 0.01), max(below + 1 - value, 0.01))
            yield Split(at, "batches", below, below + 1, distances, _EQUIPMENT if loose > _LOOSE else _USE)

    def _beside_tanks(self, of_counts: list[Split], point: list[float], region: Region) -> Iterator[Split]:
        """The splits of counts and of waits. Each is as far from the point as the time that is left out."""
        within = self.propagation.within(*region)
        for split in of_counts:
            assert isinstance(split.choice, int)
            count, share = self.counts[split.choice], self._hours[split.choice].at(point)
            value, least = math.exp(count.log.at(point)), whole(within.least(count.log))
            time = share * max(count.understated(point), min(split.distances) / value)
            # Where the chord is half a cycle out, it is the low end of the range that has to go.
            is_wide = value > 2 * least and count.understated(point) * value > 0.5
            below = int(math.sqrt(least * value)) if is_wide else split.last_below
            yield Split(split.choice, "batches", below, below + 1, (time / _LOOSE,) * 2)
        for at, (wait, campaigns) in enumerate(self._waits):
            time, own, value = wait.understated(point, within)
            if time * campaigns > (_TIGHT if self._counts_are_telling else _LOOSE):
                place = (self.counts.index(own), "batches", value - 1) if own else (at, "ratios", value)
                yield Split(*place, value, (time * campaigns / _LOOSE,) * 2)

    def _hour_splits(self, point: list[float], region: Region, allowed: float) -> Iterator[Split]:
        """The rows of a product's stock are exact at both ends of its range, so the point becomes one."""
        errors, seasons = self._hull.stock_errors(point), self._hull.model.seasons
        for at, (product, error) in enumerate(errors.items()):
            if error > allowed:
                hours = seasons.open[product].hours.at(point)
                yield Split(at, "hours", hours, hours, (error, error), _EQUIPMENT)

    def others(self, point: Floats, region: Region) -> list[Split]:
        """A split that parts the point's own design from the others still allowed, if there are any.

        Local rows are exact at the fewest groups and batches of a node, so what lies below goes first.
        """
        if region.hours and self._hull.is_loose(point.tolist()):
            return list(self._hour_splits(point.tolist(), region, 0.0))
        options: list[tuple[Choice | int, str, int, int, int]] = []
        for choice in self._choices:
            taken = int(point[choice.columns].argmax())
            for feature, values in choice.features.items():
                values = np.minimum(values, 1) if feature == "amount" else values
                left = values[region.columns[choice.columns]]
                options += [(choice, feature, left.min(), values[taken], left.max())] * (
                    feature not in ("units", "first")
                )
        within = self.propagation.within(*region)
        for at, count in enumerate(self.counts if self._counts_are_telling else ()):
            least, most = (whole(end(count.log)) for end in (within.least, within.most))
            options.append((at, "batches", least, round(math.exp(count.log.at(point.tolist()))), most))
        cuts = [(own, x, own_value - 1) for own, x, least, own_value, _ in options if least < own_value]
        cuts.sort(key=lambda cut: cut[1] not in ("groups", "batches"))
        cuts += [(own, x, own_value) for own, x, _, own_value, most in options if own_value < most]
        if not cuts and self._counts_are_telling:
            late = [own.overstated(point.tolist(), within) for own, _ in self._waits]
            ends = [
                (time, at, end) for at, (time, end) in enumerate(late) if time > _TIGHT and end is not None
            ]
            return [Split(at, "ratios", end, end, (0.5, 0.5)) for _, at, end in sorted(ends)[-1:]]
        return [Split(own, x, int(below), int(below) + 1, (0.5, 0.5)) for own, x, below in cuts[:1]]

    def around(self, point: Floats, free: set[str]) -> Region:
        """The region that keeps the choices of a design, except at the `free` stages."""
        columns = self.everything.columns.copy()
        for choice in self._choices:
            if choice.stage and choice.stage not in free:
                taken = point[choice.columns].argmax()
                for values in choice.features.values():
                    columns[choice.columns] &= values == values[taken]
        return self.everything._replace(columns=columns)

    def child(self, region: Region, split: Split, above: bool) -> Region:
        choice = split.choice
        if isinstance(choice, int):
            ranges = list(getattr(region, split.feature))
            least, most = ranges[choice]
            ranges[choice] = (
                (max(least, split.first_above), most) if above else (least, min(most, split.last_below))
            )
            return region._replace(**{split.feature: tuple(ranges)})  # type: ignore[arg-type]
        allowed = region.columns.copy()
        values = choice.features[split.feature]
        allowed[choice.columns] &= values >= split.first_above if above else values <= split.last_below
        if choice.stage in self._variant.regrouped and not choice.product:
            self._fit_groupings(allowed, choice.stage)
        return region._replace(columns=allowed)

    def _fit_groupings(self, allowed: np.ndarray, stage: str) -> None:
        """No product can use more units than are bought, and none gains by leaving a whole row idle.

        The second does not hold where a term minds the units that a product uses, or campaigns overlap.
        """
        bought, variant = self._groups["", stage], self._variant
        is_minded = stage in variant.terms.minded or variant.layout.plant.recipe.campaigns.overlap
        units = bought.features["in_phase"][allowed[bought.columns]]
        for (product, name), own in self._groups.items():
            if product and name == stage and len(units):
                m, n = own.features["in_phase"], own.features["groups"]
                may_idle = ((m + 1) * n > units.min()) | (m == m.max()) | is_minded
                allowed[own.columns] &= (m * n <= units.max()) & may_idle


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


def _split_amount(choice: Choice, mix: _Mix, allowed: np.ndarray, priority: int) -> Iterator[Split]:
    """First all or less, then nothing or some, then ever narrower ranges."""
    least, most, full = mix[0][0], mix[-1][0], len(allowed) - 1
    if least and most - least == 1:
        return
    mean = sum(place * weight for place, weight in mix) / full
    if allowed[full] and most == full:
        yield Split(choice, "amount", full - 1, full - 1, (mean, 1 - mean), priority)
    elif not least:
        yield Split(choice, "amount", 0, 1, (1 - mix[0][1], mix[0][1]), priority)
    else:
        middle = (least + most) // 2
        down, up = (sum(max(way * (place - middle), 0) * w for place, w in mix) / full for way in (1, -1))
        # A narrow range understates little, so it can wait.
        priority = priority if most > 1.3 * least else min(priority, _EQUIPMENT)
        yield Split(choice, "amount", middle, middle, (down, up), priority)
