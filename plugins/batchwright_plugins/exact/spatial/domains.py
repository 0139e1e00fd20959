"""What might be bought for one stage, as a tree of ever narrower *domains*.

The root is anything at all. Beside installed units it splits into *rough* domains, which only say how many
purchases add how much in all: however they are grouped, the groups' mean cannot exceed their total ÷ their
number. A narrow rough domain splits into *shaped* ones, which have a structure and a range for each size, and
those are halved.
"""

from __future__ import annotations

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from batchwright import BestCase, GroupRanges, Groups, Stage
from batchwright_plugins.exact.logmodel.sorted_terms import NotCoveredError, SortedTerms
from batchwright_plugins.exact.spatial.prices import Priced, Totals, halves
from batchwright_plugins.exact.spatial.shapes import membership, own_groupings, with_purchases

_NARROW = 0.12
"""A rough domain gets its shapes once its total is known to within this share of the stage's capacity."""
_UNSHAPED = 0.25
"""Not knowing the shape is taken to hide this share of a domain's cost."""
_MOST_UNITS = 7
"""Beside installed ones, so many can be grouped in 877 ways. A domain of more stays rough."""
_MOST_EACH_WAY = 16
_MOST_TO_COMPARE = 250
"""Groupings beyond which it takes longer to find those that others beat than to rate them all."""

Ranges = list[tuple[float, float]]


class Options:
    """What the recipe allows at a stage, up to a cost of `cutoff`. `scale` is that of a whole design."""

    def __init__(self, stage: Stage, case: BestCase, terms: SortedTerms, cutoff: float, scale: float) -> None:
        self.stage, self._terms, self._cutoff, self.scale = stage, terms, cutoff, scale
        plant = case.plant
        if max(stage.max_in_phase, stage.max_out_of_phase) > _MOST_EACH_WAY:
            raise NotCoveredError(f"a retrofit with over {_MOST_EACH_WAY} units each way (at {stage.name})")
        self.is_regrouped = plant.recipe.modes == "per_product" and stage.kind == "batch"
        self.is_plain = case.is_plain
        self.installed = [size for group in stage.existing for size in group]
        users = plant.wanted.intersection(plant.users(stage.name))
        self.may_be_off = all(plant.products[name].may_fall_short for name in users) and bool(
            stage.with_least_units().new_units
        )
        grows = any(v.step.time.factor for v in case.layout.visits if v.step.stage == stage.name)
        # Then nothing but the price minds how a group's capacity is divided among its units.
        self.sees_only_capacity = not (self.is_regrouped or grows or stage.name in terms.minded)
        self.cost_installed = 0.0
        for part in terms.own.get(stage.name, ()):
            powers = {quantity.name: exponent for quantity, exponent in part.powers}
            if powers.get("size", 0) < 0 or (self.installed and powers.get("count") != 1):
                raise NotCoveredError(f"a cost at {stage.name} that falls with size, or is not for each unit")
            if "price" not in powers:
                self.cost_installed += part.coefficient * sum(
                    x ** powers.get("size", 0) for x in self.installed
                )
        self._priced: dict[tuple[bool, int], Priced] = {}

    def priced(self, is_new: bool, units: int = 1) -> Priced:
        if (is_new, units) not in self._priced:
            offer = self.stage.offer if is_new else self.stage.expansion
            assert offer is not None
            cost = self._terms.of_stage(self.stage.name, offer)
            # An installed unit's other costs are counted once, whether or not it is expanded.
            cost = cost if is_new else type(cost)(offer, tuple(part for part in cost.parts if part[3]))
            self._priced[is_new, units] = Priced(cost, units, self._cutoff)
        return self._priced[is_new, units]

    @cached_property
    def offers(self) -> list[Priced]:
        stage = self.stage
        return [
            self.priced(is_new) for is_new in (True, False) if (stage.offer if is_new else stage.expansion)
        ]

    @cached_property
    def totals(self) -> Totals:
        stage, installed = self.stage, len(self.installed)
        new = (stage.max_in_phase * stage.max_out_of_phase - installed) * bool(stage.offer)
        return Totals(self.offers, sum(self.installed), new + installed * bool(stage.expansion), self._cutoff)

    @cached_property
    def smallest_unit(self) -> float:
        return min([*self.installed, *(offer.least for offer in self.offers[: bool(self.stage.offer)])])

    @cached_property
    def largest_group(self) -> float:
        return self.stage.max_in_phase * (max(self.installed, default=0) + sum(o.most for o in self.offers))


class Domain(ABC):
    """None of its plants costs less than `cost`, or has fewer `new_units`. `doubt` is about how much more
    they may cost, and `top_cost` that of the largest one, if it has a shape."""

    cost, doubt, top_cost, new_units, is_off = 0.0, 0.0, math.inf, 0, False

    def __init__(self, options: Options) -> None:
        self.options = options

    @abstractmethod
    def ways(self) -> GroupRanges:
        """One candidate for each way in which a product might use it."""

    def parts(self) -> list[Domain]:
        """Narrower domains that together cover it. It is only split while there is `doubt`."""
        return []


class Anything(Domain):
    doubt = math.inf

    def ways(self) -> GroupRanges:
        options, stage = self.options, self.options.stage
        most, shares = np.array([options.largest_group]), np.full((1, 2), 1 / stage.max_in_phase)
        least = np.full((1, 1, 1), options.smallest_unit)
        return GroupRanges(most[None], least, np.array([stage.max_out_of_phase]), most, shares)

    def parts(self) -> list[Domain]:
        options = self.options
        domains = self._beside_installed() if options.installed else self._all_new()
        return [*domains, *[Off(options)] * options.may_be_off]

    def _all_new(self) -> Iterator[Domain]:
        options, stage = self.options, self.options.stage
        in_phase = range(stage.min_in_phase, stage.max_in_phase + 1)
        counts = list(itertools.product(in_phase, range(stage.min_out_of_phase, stage.max_out_of_phase + 1)))
        if options.is_regrouped:
            counts = list({m * n: (m, n) for m, n in counts}.values())
        for m, n in counts:
            yield from Shape(options, stage.with_counts(m, n)).domain()

    def _beside_installed(self) -> Iterator[Domain]:
        options, stage = self.options, self.options.stage
        installed, most = len(stage.existing), options.totals.most_purchases
        every = range(max(installed, stage.min_out_of_phase), stage.max_out_of_phase + 1)
        for groups in [None] if options.is_regrouped else every:
            for count in (0, 1):
                for shaped in with_purchases(stage, count, groups):
                    yield from Shape(options, shaped).domain()
            first = max((groups or 0) - installed, 2)
            # While one unit more allows a product one group more, each number of purchases is a domain.
            last = first if groups else max(stage.max_out_of_phase - len(options.installed), first)
            for count in range(first, min(last, most) + 1):
                purchases = range(count, count + 1 if count < last else most + 1)
                total = (
                    count * min(offer.least for offer in options.offers),
                    options.totals.largest(purchases),
                )
                yield from Rough.of(options, groups, purchases, total)


class Off(Anything):
    """Nothing is bought, so the stage's products are not made."""

    doubt, top_cost, is_off = 0.0, 0.0, True


class Rough(Domain):
    """Some number of `purchases`, whose sizes add up to within `total`; in so many shared `groups`, if
    any."""

    def __init__(
        self, options: Options, groups: int | None, purchases: range, total: tuple[float, float]
    ) -> None:
        super().__init__(options)
        self._groups, self._purchases, self._total, stage = groups, purchases, total, options.stage
        low, high = (options.totals.cost(purchases, end) for end in total)
        self.cost = low + options.cost_installed
        self.new_units = max(
            (groups or 0) - len(stage.existing),
            purchases.start - len(options.installed) * bool(stage.expansion),
        )
        self._is_narrow = total[1] - total[0] <= _NARROW * (sum(options.installed) + total[0])
        if not self._is_narrow or self.new_units + len(options.installed) <= _MOST_UNITS:
            self.doubt = max(min(high, options.scale + low) - low, _UNSHAPED * low, 1e-3 * options.scale)

    @classmethod
    def of(
        cls, options: Options, groups: int | None, purchases: range, total: tuple[float, float]
    ) -> list[Domain]:
        """The domain, unless it is empty."""
        stage = options.stage
        if groups and stage.offer and not stage.expansion:
            most = groups * stage.max_in_phase - len(options.installed)
            if _merges(options):
                most = min(most, groups + int(2 * total[1] / stage.offer.max_size))
            purchases = range(purchases.start, min(purchases.stop, most + 1))
        if not purchases or total[1] < purchases.start * min(offer.least for offer in options.offers):
            return []
        domain = cls(options, groups, purchases, total)
        return [domain] * (domain.cost < math.inf)

    def ways(self) -> GroupRanges:
        options, stage, added = self.options, self.options.stage, self._total[1]
        whole, installed = sum(options.installed) + added, len(options.installed)
        counts = range(
            stage.min_out_of_phase, min(stage.max_out_of_phase, installed + self._purchases[-1]) + 1
        )
        turns = np.array([self._groups] if self._groups else counts)
        most, least = (
            np.zeros((len(turns), turns.max())),
            np.zeros((len(turns), turns.max(), stage.max_in_phase)),
        )
        for at, count in enumerate(turns.tolist()):
            if self._groups:
                new = count - len(stage.existing)
                rooms = [
                    *(sum(own) + added for own in stage.existing),
                    *(added / (n + 1) for n in range(new)),
                ]
                units = [*stage.existing, *[(options.offers[0].least,)] * new]
            else:
                rooms = [whole if n < installed else added / (n - installed + 1) for n in range(count)]
                units = [(options.smallest_unit,)] * count
            most[at, :count] = np.minimum(sorted(rooms, reverse=True), whole / np.arange(1, count + 1))
            for row, own in enumerate(sorted(units, key=sum, reverse=True)):
                least[at, row, : len(own)] = own
        shares = np.full((len(turns), 2), 1 / stage.max_in_phase)
        return GroupRanges(np.minimum(most, options.largest_group), least, turns, whole / turns, shares)

    def parts(self) -> list[Domain]:
        options, groups, purchases = self.options, self._groups, self._purchases
        if not self._is_narrow:
            installed, (low, high) = sum(options.installed), self._total
            middle = halves(installed + low, installed + high)[0][1] - installed
            return [
                domain
                for half in ((low, middle), (middle, high))
                for domain in Rough.of(options, groups, purchases, half)
            ]
        shapes = (Shape(options, shaped) for shaped in with_purchases(options.stage, purchases.start, groups))
        shaped = [domain for shape in shapes for domain in shape.domain(self._total, self.cost)]
        return shaped + Rough.of(options, groups, purchases[1:], self._total)


def _merges(options: Options) -> bool:
    """Whether new units in phase are never better than one of their total size, if that is on offer."""
    stage = options.stage
    return options.sees_only_capacity and stage.min_in_phase == 1 and options.priced(True).gains_by_size


class Shape:
    """A stage with its units and groups. A *slot* is one size to choose, as are an evaluator's variables."""

    def __init__(self, options: Options, stage: Stage) -> None:
        self.options, self.stage, units = options, stage, stage.units
        bought = [at for at, unit in enumerate(units) if unit.is_new or unit.expanded]
        slots = [[at] for at in bought] if stage.existing else [bought]
        self.priced = [options.priced(units[own[0]].is_new, len(own)) for own in slots]
        self.installed = np.array([unit.installed or 0.0 for unit in units])
        # Slots × units.
        self.sized = np.array([[at in own for at in range(len(units))] for own in slots], float).reshape(
            -1, len(units)
        )
        may_idle = not options.is_plain
        self.groupings = own_groupings(stage, may_idle) if options.is_regrouped else (stage.groups,)
        self.members = membership(self.groupings, len(units))
        self.turns = np.array(list(map(len, self.groupings)))

        # Pairs of slots that could change places, so that only the first need be the larger.
        slot = {own[0]: at for at, own in enumerate(slots) if stage.existing and units[own[0]].is_new}
        groups: Groups = (tuple(range(len(units))),) if options.is_regrouped else stage.groups
        new = [[slot[unit] for unit in group if unit in slot] for group in groups]
        self._in_phase = [pair for own in new for pair in itertools.pairwise(own)]
        kinds = [[units[unit] for unit in group] for group in groups]
        self._falling = self._in_phase + [
            (new[at][0], new[at + 1][0])
            for at in range(len(groups) - 1)
            if kinds[at] == kinds[at + 1] and new[at]
        ]

    def domain(self, total: tuple[float, float] = (0.0, math.inf), least_cost: float = 0.0) -> list[Domain]:
        ranges, stage = [(priced.least, priced.most) for priced in self.priced], self.stage
        # Fewer units would do for less than this, and cost no more.
        if not stage.existing and stage.offer and _merges(self.options) and self.priced[0].gains_by_fewer:
            ranges = [(max(ranges[0][0], stage.offer.max_size * (1 - 1 / stage.in_phase)), ranges[0][1])]
        return self.within(ranges, total, least_cost)

    def within(self, ranges: Ranges, total: tuple[float, float], least_cost: float) -> list[Domain]:
        """The domain of these ranges, narrowed by what they must add up to; unless it is empty."""
        low, high = ([own[end] for own in ranges] for end in (0, 1))
        offer = self.stage.offer
        for _ in range(2):
            for first, second in self._in_phase if offer and _merges(self.options) else ():
                assert offer is not None
                low[first] = max(low[first], offer.max_size / 2, offer.max_size - high[second])
                low[second] = max(low[second], offer.max_size - high[first])
            for first, second in self._falling:
                low[first], high[second] = max(low[first], low[second]), min(high[second], high[first])
            for at, priced in enumerate(self.priced):
                least, most = (
                    total[end] - sum(ends[:at]) - sum(ends[at + 1 :]) for end, ends in enumerate((high, low))
                )
                low[at], high[at] = priced.on_offer(max(low[at], least), min(high[at], most))
                if low[at] > high[at]:
                    return []
        return [Shaped(self, list(zip(low, high, strict=True)), total, least_cost)]


class Shaped(Domain):
    def __init__(self, shape: Shape, ranges: Ranges, total: tuple[float, float], least_cost: float) -> None:
        super().__init__(options := shape.options)
        self.shape, self.ranges, self._total = shape, ranges, total
        costs = [priced.costs(*own) for priced, own in zip(shape.priced, ranges, strict=True)]
        self.cost = max(sum(low for low, _ in costs) + options.cost_installed, least_cost)
        self.top_cost = sum(high for _, high in costs) + options.cost_installed
        self.new_units = shape.stage.new_units
        # A range matters even where its price hardly changes.
        self._doubts = [
            max(dear - cheap, 1e-3 * options.scale * (high - low) / (high + sum(options.installed)))
            for (cheap, dear), (low, high) in zip(costs, ranges, strict=True)
        ]
        self.doubt = sum(self._doubts)
        self.groupings: Sequence[Groups] = ()

    def parts(self) -> list[Domain]:
        at, ranges = self._doubts.index(max(self._doubts)), self.ranges
        narrower = (
            [*ranges[:at], half, *ranges[at + 1 :]] for half in self.shape.priced[at].halves(*ranges[at])
        )
        return [domain for own in narrower for domain in self.shape.within(own, self._total, self.cost)]

    def ways(self) -> GroupRanges:
        """It also notes the `groupings` that these are."""
        shape, members = self.shape, self.shape.members
        bought = np.array(self.ranges).reshape(-1, 2).T
        low, high = shape.installed + bought @ shape.sized
        # Groupings × groups. No set of units can have more than is left of the total for it.
        spare, floors = self._total[1] - bought[0].sum(), members @ low
        rooms = np.minimum(members @ high, floors + spare)
        mean = np.minimum(rooms.sum(axis=1), floors.sum(axis=1) + spare) / shape.turns
        most, shares = -np.sort(-rooms), np.ones((len(rooms), 2))
        least = np.zeros((len(rooms), 1, 1))
        merits = [most, mean[:, None]]
        if not self.options.is_plain:
            units, counts = members * low, members.sum(axis=2)
            share = np.maximum(units.max(axis=2) / (rooms + 1e-300), 1 / np.maximum(counts, 1)) * (counts > 0)
            shares = np.column_stack([share.max(axis=1), (share + (counts == 0)).min(axis=1)])
            in_turn = np.take_along_axis(units, np.argsort(-floors)[..., None], axis=1)
            least = -np.sort(-in_turn)[..., : shape.stage.max_in_phase]
            merits += [-shares, -least.sum(axis=2), -least.reshape(len(least), -1)]
        if shape.stage.existing:
            merits += [shape.turns[:, None], -shape.turns[:, None]]  # Other counts make another rotation.
        else:
            most, least = most[:, :1], least[:, :1]
            merits = [most, shape.turns[:, None], -shares, -least[:, 0]]
        kept = _unbeaten(np.hstack(merits))
        self.groupings = [shape.groupings[at] for at in kept.tolist()]
        return GroupRanges(most[kept], least[kept], shape.turns[kept], mean[kept], shares[kept])


def _unbeaten(merits: np.ndarray) -> np.ndarray:
    """The rows that no other matches in every way; of equal ones, the first."""
    if not 1 < len(merits) <= _MOST_TO_COMPARE:
        return np.arange(len(merits))
    matches = (merits[:, None] >= merits).all(axis=2)
    beats = matches & (~matches.T | ~np.tri(len(merits), dtype=bool))
    return np.flatnonzero(~beats.any(axis=0))
