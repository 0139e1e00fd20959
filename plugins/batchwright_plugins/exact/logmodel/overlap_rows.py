"""The finishing time of campaigns that overlap, as a share of the horizon.

With n groups at a stage, a campaign's first batch follows the batch that was n from the end of the campaign
before, and its n-th batch follows the very last. Both rows are linear in the campaigns' times and cycles.
They hold for campaigns of at least n batches, and are switched off for shorter ones.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from batchwright.provisional import least_changeover
from batchwright_plugins.exact.logmodel.campaign_rows import CampaignRows
from batchwright_plugins.exact.logmodel.equipment import Equipment
from batchwright_plugins.exact.logmodel.programme import ZERO, Affine, total


class _Turns(NamedTuple):
    """A product at a stage: at most the time of n − 1 cycles, and 0 unless it has fewer batches than
    groups."""

    round: Affine
    is_short: Affine


class _Use(NamedTuple):
    """A campaign at a stage: when its first batch takes a group, and its last batch frees one."""

    product: int
    takes: Sequence[Affine]
    last_free: Affine
    turns: _Turns


class OverlapRows:
    def __init__(self, campaigns: CampaignRows, order_is_open: bool) -> None:
        self._campaigns, self._order_is_open, self._process = campaigns, order_is_open, campaigns.rows
        self._programme, self._layout, self._zones = campaigns.programme, campaigns.layout, campaigns.zones
        self._equipment = campaigns.rows.equipment
        self._turns: dict[tuple[int, str], _Turns] = {}
        self._product_zones: dict[int, list[int]] = {}
        for zone, times in self._zones.items():
            self._product_zones.setdefault(self._layout.zones[zone].product, []).append(zone)
            cycle = self._cycle(zone)
            for stage in times.claims:
                self._turns[zone, stage] = self._turns_at(zone, stage, cycle)

    def makespan(self, sequence: Sequence[int], lines: Mapping[int, int]) -> Affine:
        """For these campaigns in turn. `lines` has the line of each product."""
        finish = self._programme.variable(0.0, 1.0)
        for product in dict.fromkeys(sequence):
            line, found = lines[product], self._layout.products[product]
            least = least_changeover(found) / self._process.horizon
            self._programme.at_most(
                self._campaigns.length[line] + least, finish, unless=self._equipment.dropped(product)
            )
            if self._order_is_open and found.campaigns > 1:
                self._programme.at_most(self._process.hours[line], finish * found.campaigns)
        if self._order_is_open:
            self._in_any_order(set(sequence), finish)
        else:
            self._in_sequence(sequence, finish)
        return finish

    def _cycle(self, zone: int) -> Affine:
        """The cycle as a linear variable, which gains by being long. So the campaign must pay for it in
        full."""
        programme, times = self._programme, self._zones[zone]
        product = self._layout.products[self._layout.zones[zone].product]
        longest = self._campaigns.longest_cycle(zone)
        cycle = programme.variable(0.0, longest)
        # No chain of rows takes off more cycles than those of a round on the way in and one on the way out.
        taken_off = 2 * max(max(self._equipment.by_groups(product.name, stage)) - 1 for stage in times.claims)
        if not taken_off:
            return cycle
        dropped = self._equipment.dropped(self._layout.zones[zone].product)
        programme.at_most(
            self._process.hours[self._layout.zones[zone].line] * (1 / product.campaigns),
            times.cycles + cycle,
            dropped,
        )
        # A shorter campaign pays for all the cycles that it has.
        for paid in range(int(min(max(times.batches.least - 1, 1), taken_off)), taken_off + 1):
            rest, is_short = programme.variable(0.0, 1.0), times.batches.falls_short(paid + 1)
            programme.sum_at_most([times.log_cycle + times.batches.log_less(paid + 1)], rest)
            programme.at_most(rest + cycle * paid, times.cycles + is_short * (paid * longest))
        return cycle

    def _turns_at(self, zone: int, stage: str, cycle: Affine) -> _Turns:
        programme, count = self._programme, self._zones[zone].batches
        product = self._layout.products[self._layout.zones[zone].product].name
        by_groups = self._equipment.by_groups(product, stage)
        options, longest = sorted(by_groups), programme.most(cycle)
        if len(options) == 1:
            return _Turns(cycle * (options[0] - 1), count.falls_short(options[0]))
        may_be_short = count.least < options[-1]
        turns = _Turns(
            programme.variable(0.0, (options[-1] - 1) * longest),
            programme.variable(0.0, 1.0) if may_be_short else ZERO,
        )
        for groups in options:
            has_more = total(weight for own, weight in by_groups.items() if own > groups)
            programme.at_most(
                turns.round, cycle * (groups - 1) + has_more * ((options[-1] - groups) * longest)
            )
            if may_be_short:
                programme.at_most(turns.is_short, count.falls_short(groups) + has_more)
        return turns

    def _at_most(self, smaller: Affine, larger: Affine, unless: Affine) -> None:
        if not unless.constant:
            self._programme.at_most(smaller, larger, unless)

    def _in_sequence(self, sequence: Sequence[int], finish: Affine) -> None:
        programme = self._programme
        earlier: dict[str, list[_Use]] = {}
        for product in sequence:
            dropped, zones = self._equipment.dropped(product), self._product_zones[product]
            for zone, left in zip(zones, self._campaigns.placed(zones), strict=True):
                times = self._zones[zone]
                for free in self._campaigns.last_frees(zone):
                    programme.at_most(left + times.cycles + free, finish, unless=dropped)
                for stage, claim in times.claims.items():
                    takes = [left + take for take in claim.takes]
                    use = _Use(product, takes, left + times.cycles + claim.free, self._turns[zone, stage])
                    self._follow(use, earlier.setdefault(stage, []))
                    earlier[stage].append(use)

    def _follow(self, use: _Use, earlier: Sequence[_Use]) -> None:
        rows, products, dropped = self._process, self._layout.products, self._equipment.dropped(use.product)
        before = [None, *(products[other.product].name for other in earlier)]
        times = [products[use.product].changeover_after(name) / rows.horizon for name in before]
        for take in use.takes:
            self._programme.at_most(Affine(min(times)), take, unless=dropped)
            for other in _that_may_be_last(earlier, self._equipment):
                ready = other.last_free + (times[-1] if other is earlier[-1] else min(times))
                either_dropped = dropped + self._equipment.dropped(other.product)
                self._at_most(ready, take + other.turns.round, either_dropped + other.turns.is_short)
                self._at_most(ready, take + use.turns.round, either_dropped + use.turns.is_short)

    def _in_any_order(self, products: set[int], finish: Affine) -> None:
        """Whatever the order, each stage passes every campaign that uses it, one after another."""
        rows, programme = self._process, self._programme
        by_stage: dict[str, list[Affine]] = {}
        for (zone, stage), turns in self._turns.items():
            times, product = self._zones[zone], self._layout.zones[zone].product
            if product not in products:
                continue
            claim, held = times.claims[stage], programme.variable(0.0, 1.0)
            own = (
                times.cycles
                + claim.free
                - claim.takes[0]
                + least_changeover(self._layout.products[product]) / rows.horizon
            )
            self._at_most(own, held + turns.round, self._equipment.dropped(product) + turns.is_short)
            by_stage.setdefault(stage, []).append(held * self._layout.products[product].campaigns)
        for held_by in by_stage.values():
            programme.at_most(total(held_by), finish)


def _that_may_be_last(earlier: Sequence[_Use], equipment: Equipment) -> Iterator[_Use]:
    """The campaigns at a stage, latest first, back to one that is sure to use every group."""
    for use in reversed(earlier):
        yield use
        doubt = equipment.dropped(use.product) + use.turns.is_short
        if not doubt.weights and not doubt.constant:
            return
