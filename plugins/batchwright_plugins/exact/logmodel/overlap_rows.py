"""The finishing time of campaigns that overlap, as a share of the horizon.

With n groups at a stage, each batch follows the one that came n before it. Which campaign that was in depends
on n and on the counts of batches. So these rows are local: they are exact at the fewest groups and batches
that a node allows, and any more switch them off.
"""

import functools
import itertools
import math
from collections.abc import Mapping, Sequence

from batchwright import Product
from batchwright.provisional import folded, least_changeover
from batchwright_plugins.exact.logmodel.batch_counts import whole
from batchwright_plugins.exact.logmodel.campaign_rows import CampaignRows
from batchwright_plugins.exact.logmodel.handovers import Handovers
from batchwright_plugins.exact.logmodel.process_rows import NEGLIGIBLE
from batchwright_plugins.exact.logmodel.programme import ZERO, Affine, Ends, chord, total
from batchwright_plugins.exact.logmodel.starts import Starts, Use


def _beyond(log_count: Affine, ends: Ends) -> Affine:
    """0 at the least count of a range, and at least 1 at any other."""
    return (log_count - ends[0]) * (1 / math.log1p(1 / whole(ends[0]))) if ends[0] < ends[1] else ZERO


class OverlapRows:
    def __init__(self, campaigns: CampaignRows, order_is_open: bool) -> None:
        self._campaigns, self._order_is_open, self._process = campaigns, order_is_open, campaigns.rows
        self._programme, self._layout, self._zones = campaigns.programme, campaigns.layout, campaigns.zones
        self._equipment = campaigns.rows.equipment
        self._product_zones: dict[int, list[int]] = {}
        for zone in self._zones:
            self._product_zones.setdefault(self._layout.zones[zone].product, []).append(zone)
        self._cycles = {zone: self._cycle(zone) for zone in self._zones}
        self._ahead = functools.cache(self._new_ahead)
        # A batch that is slower than its equipment would wait where none may.
        for length, logs in campaigns.varying:
            self._programme.locally(logs, functools.partial(_under_chords, length, logs))

    def makespan(self, sequence: Sequence[int], lines: Mapping[int, int]) -> Affine:
        """Of all cycles, each with these campaigns in turn. `lines` has the line of each product."""
        finish, products = self._programme.variable(0.0, 1.0), dict.fromkeys(sequence)
        by_stage: dict[str, list[Affine]] = {}
        for product in products:
            found, dropped = self._layout.products[product], self._equipment.dropped(product)
            least = least_changeover(found) / self._process.horizon
            self._programme.at_most(self._campaigns.length[lines[product]] + least, finish, unless=dropped)
            for zone in self._product_zones[product]:
                for stage in self._zones[zone].claims:
                    by_stage.setdefault(stage, []).append(self._held(zone, stage) * found.campaigns_in_cycle)
        for held in by_stage.values():
            self._programme.at_most(total(held), finish)
        if products and not self._order_is_open:
            self._in_sequence(sequence, finish)
        elif (
            products and not self._layout.crossings and not any(self._dropped(z).weights for z in self._zones)
        ):
            Handovers(self._campaigns, [self._product_zones[product][0] for product in sequence], finish)
        return finish * self._layout.plant.recipe.campaigns.cycles

    def _product(self, zone: int) -> Product:
        return self._layout.products[self._layout.zones[zone].product]

    def _dropped(self, zone: int) -> Affine:
        return self._equipment.dropped(self._layout.zones[zone].product)

    def _turns(self, zone: int, stage: str) -> Affine:
        return self._equipment.turns(self._product(zone).name, stage)

    def _most_groups(self, zone: int, stage: str) -> int:
        return whole(self._programme.most(self._turns(zone, stage)))

    def _cycle(self, zone: int) -> Affine:
        """The cycle as a linear variable, which gains by being long. So the campaign must pay for it."""
        programme, times = self._programme, self._zones[zone]
        # No chain of rows takes off more cycles than those of a round on the way in and one on the way out.
        taken_off = 2 * max(self._most_groups(zone, stage) - 1 for stage in times.claims)
        if not taken_off:
            return ZERO
        cycle, rest = programme.variable(0.0, 1.0), programme.variable(0.0, 1.0)
        hours = self._process.hours[self._layout.zones[zone].line] * (1 / self._product(zone).campaigns)
        programme.at_most(hours, times.cycles + cycle, self._dropped(zone))
        programme.sum_at_most([times.log_cycle + times.batches.log_less(taken_off + 1)], rest)

        def paid(ends: Ends) -> Affine:
            cycles = math.exp(ends[0]) - 1
            return (cycle * taken_off + rest if cycles > taken_off else cycle * cycles) - times.cycles

        programme.locally([times.batches.watched], paid)
        return cycle

    def _held(self, zone: int, stage: str) -> Affine:
        """For how long one campaign holds the mean group of a stage, with its changeovers, in any order."""
        programme, process, times = self._programme, self._process, self._zones[zone]
        held, claim, turns = programme.variable(0.0, 1.0), times.claims[stage], self._turns(zone, stage)
        changeover, dropped = least_changeover(self._product(zone)) / process.horizon, self._dropped(zone)
        own, watched = times.cycles + claim.free - claim.takes[0] + changeover, [turns, times.batches.watched]

        def in_every_group(groups: Ends, batches: Ends) -> Affine:
            if whole(batches[0]) < whole(groups[0]):
                return ZERO
            row = own - self._cycles[zone] * (whole(groups[0]) - 1) - held
            return programme.relaxed(row, dropped + _beyond(turns, groups))

        programme.locally(watched, in_every_group)
        if self._most_groups(zone, stage) == 1 and not self._layout.crossings:
            return held
        # However few the batches, each keeps one group busy, and the first in a group changes it over.
        changing = programme.variable(0.0, changeover)

        def changed(groups: Ends, batches: Ends, at_most_groups: bool) -> Affine:
            share = math.exp(min(batches[0] - groups[at_most_groups], 0.0)) * changeover
            fading = ZERO if at_most_groups else turns - groups[0]
            return (Affine(1.0) - fading - dropped) * share - changing

        for at_most_groups in (False, True):
            programme.locally(watched, functools.partial(changed, at_most_groups=at_most_groups))
        for row in (row for row in process.rows[zone] if row.stage == stage):
            logs = [x + times.batches.log - math.log(process.horizon) for x in process.cycle_parts(row)]
            programme.sum_at_most([programme.relaxed(x, dropped, -NEGLIGIBLE) for x in logs], held - changing)
        return held

    def _in_sequence(self, sequence: Sequence[int], finish: Affine) -> None:
        zones = [self._product_zones[product][0] for product in set(sequence)]
        groups = max(self._most_groups(zone, stage) for zone in zones for stage in self._zones[zone].claims)
        # Rows reach back no further than one block, so blocks are taken together until they fill every group.
        together = math.ceil(groups / sum(self._zones[zone].batches.least for zone in zones))
        starts = Starts(folded(tuple(sequence), together), self._product_zones, self._campaigns.placed)
        earlier, latest = dict[str, list[Use]](), dict[str, Use]()
        for use, left in starts.left.items():
            times, dropped = self._zones[use.zone], self._dropped(use.zone)
            for take in self._campaigns.first_takes(use.zone):
                self._programme.at_most(ZERO, left + take, unless=dropped)
            for free in self._campaigns.last_frees(use.zone):
                self._programme.at_most(left + times.cycles + free, finish, unless=dropped)
            self._await_stock(use, latest, starts)
            latest[self._product(use.zone).name] = use
            for stage in times.claims:
                self._follow(use, stage, earlier.setdefault(stage, []), starts)
                earlier[stage].append(use)

    def _await_stock(self, use: Use, latest: Mapping[str, Use], starts: Starts) -> None:
        """A campaign starts once the `latest` of each of its intermediates has ended."""
        for other in (latest[name] for name, _ in self._product(use.zone).needs if name in latest):
            ends = [self._zones[other.zone].cycles + free for free in self._campaigns.last_frees(other.zone)]
            for (later, sooner), end in itertools.product(starts.pairs(use, other), ends):
                for take in self._campaigns.first_takes(use.zone):
                    self._programme.at_most(sooner + end, later + take)

    def _follow(self, use: Use, stage: str, earlier: Sequence[Use], starts: Starts) -> None:
        """Rows back to each campaign that may have freed one of its groups, or else to the empty plant."""
        between, sure_batches = tuple[int, ...](), 0.0
        for other in (*reversed(earlier), None):
            if sure_batches >= self._most_groups(use.zone, stage) or not (pairs := starts.pairs(use, other)):
                return
            ahead = self._ahead(stage, use.zone, between, other.zone if other else None)
            free, unless = ZERO, self._dropped(use.zone)
            if other:
                times, dropped = self._zones[other.zone], self._dropped(other.zone)
                free, unless = times.cycles + times.claims[stage].free, unless + dropped
                between += (other.zone,)
                sure_batches += 0 if dropped.weights else times.batches.least
            for later, sooner in pairs:
                for take in self._zones[use.zone].claims[stage].takes:
                    self._programme.at_most(sooner + free, later + take + ahead, unless)

    def _new_ahead(self, stage: str, zone: int, between: tuple[int, ...], other: int | None) -> Affine:
        """By how much a zone's first batch may take its group before the other's last batch frees one."""
        product, turns = self._product(zone), self._turns(zone, stage)
        changeover = product.changeover_after(None if other is None else self._product(other).name)
        # Where the units are grouped anew, it is the latest product that they are changed over from.
        if any(any((self._turns(own, stage) - turns).weights.values()) for own in between):
            changeover = least_changeover(product)
        changeover /= self._process.horizon
        if not between and self._most_groups(zone, stage) == 1:
            return Affine(-changeover)
        ahead, cycle = self._programme.variable(-changeover, 1.0), self._cycles[zone]
        others_cycle = ZERO if other is None else self._cycles[other]
        # The empty plant is like an endless campaign, whose batches all free their groups at once.
        others_count = Affine(NEGLIGIBLE) if other is None else self._zones[other].batches.watched
        in_between = [(self._zones[own].batches.watched, self._dropped(own)) for own in between]

        def at_an_end(end: int, groups: Ends, batches: Ends, others: Ends, *rest: Ends) -> Affine:
            """Batch i follows the one that is back − 1 − i from the other's end, for a range of i."""
            back, unless = whole(groups[0]), [_beyond(turns, groups)]
            for (count, dropped), ends, (_, may_drop) in zip(in_between, rest[::2], rest[1::2], strict=True):
                back -= 0 if may_drop else whole(ends[0])
                unless.append(Affine(1.0) - dropped if may_drop else _beyond(count, ends))
            least, most = max(back - whole(others[0]), 0), min(back, whole(batches[0])) - 1
            if least > most or (end and least == most):
                return ZERO
            batch = most if end else least
            exactly = cycle * batch + others_cycle * (back - 1 - batch) - changeover
            return ahead - exactly - total(unless) * (1 + changeover)

        watched = [turns, self._zones[zone].batches.watched, others_count, *itertools.chain(*in_between)]
        for end in (0, 1):
            self._programme.locally(watched, functools.partial(at_an_end, end))
        return ahead


def _under_chords(length: Affine, logs: Sequence[Affine], *ends: Ends) -> Affine:
    """No time is longer than the horizon, so a range that reaches beyond it is left alone."""
    if any(most > 0 for _, most in ends):
        return ZERO
    return length - total(chord(log, own, math.exp) for log, own in zip(logs, ends, strict=True))
