"""An assignment bound on the finishing time of overlapping campaigns, whose order is open.

Campaigns take the sum of their lengths, less what each overlaps the next. At every stage that two share, that
is at most the drain of the first after it, the start-up of the second before it, and the cycles that further
groups allow, less the changeover. Each campaign follows one other, so in any order the overlaps add up to no
more than the best assignment of successors. They are taken at their longest within a node.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from batchwright import Floats
from batchwright_plugins.exact.logmodel.batch_counts import whole
from batchwright_plugins.exact.logmodel.campaign_rows import CampaignRows
from batchwright_plugins.exact.logmodel.programme import Affine, Ends, Intervals, total


class Handovers:
    """Adds the rows for one campaign in each of these `zones`, in any order. No tank may part a route."""

    def __init__(self, campaigns: CampaignRows, zones: Sequence[int], finish: Affine) -> None:
        self._campaigns, self._programme, counts = campaigns, campaigns.programme, Counter(zones)
        process, layout, self._zones = campaigns.rows, campaigns.layout, list(counts)
        products = [layout.products[layout.zones[zone].product] for zone in counts]
        before = [*(product.name for product in products), None]
        table = np.array([[product.changeover_after(name) for product in products] for name in before])
        self._changeovers = table[:-1] / process.horizon
        self._follows, opens = self._assignment(list(counts.values()))
        self._apart = total(
            campaigns.length[layout.zones[zone].line] * count + opens[at] * (table[-1, at] / process.horizon)
            for at, (zone, count) in enumerate(counts.items())
        )
        self._apart -= finish

        # By product, and then by stage: the times of which a start-up and a drain are the longest.
        self._stages = list(dict.fromkeys(stage for zone in counts for stage in campaigns.zones[zone].claims))
        self._ends = [self._start_ups_and_drains(zone) for zone in counts]
        self._turns = [
            {stage: process.equipment.turns(product.name, stage) for stage in own}
            for product, own in zip(products, self._ends, strict=True)
        ]
        self._cycles = list(map(process.cycle_logs, counts))
        read = [
            *(time for own in self._ends for pair in own.values() for times in pair for time in times),
            *(turns for own in self._turns for turns in own.values()),
            *(log for own in self._cycles for logs in own for log in logs),
            *(log for _, logs in campaigns.varying for log in logs),
            *(campaigns.zones[zone].batches.watched for zone in counts),
        ]
        self._watched = sorted({variable for value in read for variable in value.weights})
        self._programme.locally([Affine(0.0, {variable: 1.0}) for variable in self._watched], self._row)

    def _assignment(self, counts: Sequence[int]) -> tuple[list[list[Affine]], list[Affine]]:
        """How often each product is followed by each, and whether it opens the sequence."""
        programme, places = self._programme, range(len(counts))
        # Where campaigns alternate, only a product with more of them than any other can follow itself.
        is_even = self._campaigns.layout.plant.recipe.campaigns.spread == "even"
        repeats = [is_even or (counts.count(count) == 1 and count == max(counts)) for count in counts]
        follows = [
            [programme.variable(0.0, counts[a] * (a != b or repeats[a])) for b in places] for a in places
        ]
        opens = [programme.variable(0.0, 1.0) for _ in places]
        programme.equalities.append(total(opens) - 1.0)
        for at, count in enumerate(counts):
            programme.at_most(total(follows[at]), Affine(count))
            programme.equalities.append(total(own[at] for own in follows) + opens[at] - count)
        return follows, opens

    def _start_ups_and_drains(self, zone: int) -> dict[str, tuple[list[Affine], list[Affine]]]:
        campaigns = self._campaigns
        firsts, lasts = list(campaigns.first_takes(zone)), list(campaigns.last_frees(zone))
        return {
            stage: (
                [campaigns.written_out(claim.takes[0] - first) for first in firsts],
                [campaigns.written_out(last - claim.free) for last in lasts],
            )
            for stage, claim in campaigns.zones[zone].claims.items()
        }

    def _row(self, *ends: Ends) -> Affine:
        within = Intervals(list(self._programme.lower), list(self._programme.upper))
        for variable, own in zip(self._watched, ends, strict=True):
            within.lower[variable], within.upper[variable] = own
        for length, logs in self._campaigns.varying:
            within.lower[length.variable] = _sum(map(within.least, logs))
            within.upper[length.variable] = _sum(map(within.most, logs))
        overlaps = zip(self._follows, self._longest_overlaps(within).tolist(), strict=True)
        return self._apart - total(x * time for own in overlaps for x, time in zip(*own, strict=True))

    def _longest_overlaps(self, within: Intervals) -> Floats:
        """Earlier products × later ones. Two that need not meet at any stage may overlap entirely."""
        start_up, drain, groups = np.full((3, len(self._zones), len(self._stages)), np.nan)
        for row, own in enumerate(self._ends):
            for stage, times in own.items():
                at = row, self._stages.index(stage)
                start_up[at], drain[at] = (max(map(within.most, each)) for each in times)
                groups[at] = whole(within.most(self._turns[row][stage]))
        log_horizon = math.log(self._campaigns.rows.horizon)
        cycle = np.array(
            [max(_sum(within.most(x) - log_horizon for x in logs) for logs in own) for own in self._cycles]
        )
        count = np.array([whole(within.least(self._campaigns.zones[z].batches.watched)) for z in self._zones])

        # Earlier × later × stages. Batch i follows the one that is n − 1 − i from the other's end.
        shared, earlier = np.minimum(groups[:, None], groups), cycle[:, None, None]
        least, most = np.maximum(shared - count[:, None, None], 0), np.minimum(shared, count[:, None]) - 1
        batch = np.where(cycle[:, None] > earlier, least, most)
        ahead = batch * cycle[:, None] + (shared - 1 - batch) * earlier
        overlaps = drain[:, None] + start_up + ahead - self._changeovers[:, :, None]
        longest: Floats = np.where(least <= most, overlaps, 1.0).min(axis=2, initial=1.0)
        return longest


def _sum(logs: Iterable[float]) -> float:
    """Of shares of the horizon, given as logarithms. No time is longer than that."""
    return min(sum(math.exp(min(log, 0.0)) for log in logs), 1.0)
