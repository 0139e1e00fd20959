"""A heuristic: round the solution of a node to a design, in few solves."""

import math
from collections.abc import Sequence

from batchwright import Design, Evaluator, Sizing
from batchwright_plugins.exact.effort import Effort
from batchwright_plugins.exact.logmodel.superstructure import Superstructure
from batchwright_plugins.exact.tree.branching import COUNTS, Region, Split
from batchwright_plugins.exact.tree.incumbent import Incumbent
from batchwright_plugins.exact.tree.outer_approximation import Solution
from batchwright_plugins.exact.tree.relaxation import Relaxation
from batchwright_plugins.exact.tree.tree import Node
from batchwright_plugins.moves import regroup_products

_PARTS = 7
"""One in so many of the open counts is rounded between solves. More at once mislead each other, and fewer
find no better designs."""
_LEEWAY = 1.02
"""A rough solution understates the hours. Held to them, a plant at its largest sizes needs more units."""
_WORTH_REFINING = 0.02
"""Sizing the pumps and ranges anew seldom saves more than this share."""


class Rounding:
    """It gets a `share` of all the work: half as much, or twice as much where tanks are new, gave proofs no
    sooner. Rounding over `many_groupings`, stage by stage, can make a plant a quarter dearer than its
    equipment allows, so those are left to the products."""

    def __init__(
        self, incumbent: Incumbent, effort: Effort, share: float = 0.1, many_groupings: int = 60
    ) -> None:
        self._share, self._many_groupings = share, many_groupings
        self._incumbent, self._effort, self._spent = incumbent, effort, 0.0

    def __call__(self, node: Node, solution: Solution, splits: Sequence[Split]) -> None:
        """Rounding chooses counts far better than tanks, so those are rounded only for a first design.

        Seasons take long to round, so they wait for a node that mixes the units of one stage at most.
        """
        if node.region.hours and len({own.choice for own in splits if own.feature in COUNTS}) > 1:
            return
        effort, has_design = self._effort, self._spent and self._incumbent.value < math.inf
        if self._spent <= self._share * effort.spent and not (splits[0].feature == "off" and has_design):
            before = effort.spent
            self._round(node.relaxation, node.region, solution)
            self._spent += effort.spent - before

    def _round(self, relaxation: Relaxation, region: Region, solution: Solution | None) -> None:
        """Round the clearest choices, solve, and repeat.

        At a dead end it goes back and rounds every count up from there: once, or until there is a design.
        """
        effort, cutoff, child = self._effort, self._incumbent.cutoff, relaxation.brancher.child
        hurry_from = effort.spent + effort.clock.budget.rounding
        path, threshold, may_regroup = list[Region](), 0.5, len(relaxation.model.own) > self._many_groupings
        is_pace_open = bool(region.hours)
        while True:
            solution, splits = relaxation.open_splits(region, cutoff, solution, for_bound=False)
            if solution is None:
                if not path or (cutoff < math.inf and not threshold):
                    return
                region, threshold = path.pop(), 0.0
                path = path[: len(path) // 2 + 1]
                solution = relaxation.solve(region, cutoff)
                continue
            if relaxation.model.waits:  # Refining chooses these in far fewer solves.
                splits = [s for s in splits if s.feature not in ("batches", "ratios")]
            if of_equipment := [split for split in splits if split.feature != "made"]:
                splits = of_equipment
            elif is_pace_open:
                region, is_pace_open = _no_slower(relaxation.model, solution.point.tolist(), region), False
                solution = relaxation.solve(region, cutoff)
                continue
            if not splits:
                self._incumbent.offer_solution(relaxation, solution)
                return
            if may_regroup and _only_regroup(splits):
                self._regroup(relaxation.model, solution.point.tolist())
                if self._incumbent.value < math.inf:
                    return
                may_regroup = False
            path += [region] if threshold else []
            splits.sort(key=lambda split: min(split.distances) / (sum(split.distances) or 1))
            least_clear, hurry = splits[-1], effort.spent > hurry_from
            # Weights say little of whether a tank pays, or of how the last campaigns fit into full seasons.
            is_last = least_clear.feature == "made" and len(splits) < _PARTS
            if (least_clear.feature == "off" or is_last) and not hurry:
                halves = [child(region, least_clear, above) for above in (False, True)]
                tried = [(relaxation.solve(half, cutoff, solution.basis), half) for half in halves]
                solution, region = min(tried, key=lambda pair: pair[0].value if pair[0] else math.inf)
                continue
            count = len(splits) if splits[0].feature == "off" else len(splits) // (2 if hurry else _PARTS) + 1
            for split in {split.choice: split for split in splits[count - 1 :: -1]}.values():
                region = child(region, split, _rounds_up(split, threshold))
            in_time = relaxation.shifts.narrowed(region) if relaxation.shifts else region
            solution = relaxation.solve(region := in_time, cutoff) if in_time else None

    def _regroup(self, model: Superstructure, point: list[float]) -> None:
        """Offer the design in which each product groups a point's equipment as suits it."""
        evaluator = Evaluator(model.plant_at(point, equipment_only=True))
        sizing = Sizing(model.sizes_at(point, evaluator))
        if move := next(regroup_products.propose_moves(Design.rated(evaluator, sizing)), None):
            self._effort.spent += evaluator.effort
            evaluator = Evaluator(move.plant)
        rough = Design.rated(evaluator, sizing)
        if rough.objective < self._incumbent.objective * (1 + _WORTH_REFINING):
            self._incumbent.offer_sizing(model, evaluator, rough.sizing)
        else:
            self._effort.spent += evaluator.effort


def _no_slower(model: Superstructure, point: list[float], region: Region) -> Region:
    """With each product's range of hours ending near the point, where the rows of its stock are exact.

    Otherwise its seasons would be chosen for unequal paces, and hold far more stock than they seem to.
    """
    hours = (
        max(own.hours.at(point), math.exp(own.log_hours.at(point))) for own in model.seasons.open.values()
    )
    ends = zip(region.hours, hours, strict=True)
    return region._replace(hours=tuple((least, min(most, own * _LEEWAY)) for (least, most), own in ends))


def _only_regroup(splits: list[Split]) -> bool:
    """Whether the equipment is chosen, and the products' groupings are not."""
    features = {split.feature for split in splits} - {"amount"}
    return not splits[0].priority and bool(features) and features <= COUNTS


def _rounds_up(split: Split, threshold: float) -> bool:
    """A tank that is used at all is built, and counts round at the threshold."""
    down, up = split.distances
    if split.feature in ("batches", "amount"):
        # Less of either takes less time, so that is the way out of a dead end.
        return bool(threshold) and down > up
    return up < 0.02 if split.feature == "off" else down >= threshold * (up + down)
