"""A heuristic: keep all of the incumbent's choices, except at a few neighbouring stages.

Rounding a whole large plant goes wrong at a few stages, and ends a few percent too dear. One neighbourhood
takes only a few dives to search, and the sizes and paces everywhere else still follow it.
"""

import itertools

from batchwright import Floats, Layout
from batchwright.provisional import chains
from batchwright_plugins.exact.logmodel.superstructure import Superstructure
from batchwright_plugins.exact.tree.incumbent import Incumbent
from batchwright_plugins.exact.tree.outer_approximation import Solution
from batchwright_plugins.exact.tree.pseudocosts import Pseudocosts
from batchwright_plugins.exact.tree.tree import Node, Tree


class NeighbourhoodSearch:
    """The neighbourhoods take turns, until each has had one since the incumbent last changed.

    Their `length` is in stages: six are a tank and a short zone on each side. After `most_nodes` in one, no
    new dive is started there.
    """

    def __init__(self, incumbent: Incumbent, length: int = 6, most_nodes: float = 20) -> None:
        self._length, self._most_nodes = length, most_nodes
        self._incumbent, self._pseudocosts = incumbent, Pseudocosts()
        self._centre: Solution | None = None
        self._neighbourhoods: list[set[str]] = []
        self._turn = self._left = 0

    def search_next(self) -> bool:
        """Returns whether a neighbourhood was left to search."""
        if self._incumbent.source is None:
            return False
        relaxation, solution = self._incumbent.source
        if solution is not self._centre:
            self._centre, self._neighbourhoods = (
                solution,
                _neighbourhoods(relaxation.model, solution.point, self._length),
            )
            self._left = len(self._neighbourhoods)
        if not self._left:
            return False
        free = self._neighbourhoods[self._turn % len(self._neighbourhoods)]
        self._turn, self._left = self._turn + 1, self._left - 1
        region = relaxation.brancher.around(solution.point, free)
        tree = Tree([Node(0.0, relaxation, region)], self._incumbent, self._pseudocosts)
        while tree.is_open and tree.expanded < self._most_nodes:
            tree.dive()
        return True


def _neighbourhoods(model: Superstructure, point: Floats, length: int) -> list[set[str]]:
    """Those of a set length, which overlap by half; and each longer zone with its tanks, since its stages
    change cycle together.

    There are none where one would be half of the plant; nor where products group for themselves, since even
    a few stages then have too many choices.
    """
    stages = _in_order(model.layout)
    if len(stages) <= 2 * length or model.own:
        return []
    if phased := chains(model.layout.plant.recipe):  # One stage in all phases, or all stages in two.
        return [*map(set, phased), *({*a, *b} for a, b in itertools.pairwise(zip(*phased, strict=True)))]
    built = {stage.name for stage in model.plant_at(point.tolist()).built if stage.kind == "storage"}
    tanks = [at for at, stage in enumerate(stages) if stage in built]
    ends = [(at, at + length) for at in range(0, len(stages) - length + length // 2, length // 2)]
    for first, last in itertools.pairwise([0, *tanks, len(stages) - 1]):
        ends += [(first, last + 1)] if length <= last + 1 - first <= 2 * length else []
    return [set(stages[start:stop]) for start, stop in sorted(set(ends))]


def _in_order(layout: Layout) -> list[str]:
    """Routes may differ, so a stage goes by its mean position."""
    positions: dict[str, list[int]] = {}
    for visit in layout.visits:
        positions.setdefault(visit.step.stage, []).append(visit.position)
    return sorted(positions, key=lambda stage: sum(positions[stage]) / len(positions[stage]))
