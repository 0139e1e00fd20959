"""Better designs near the best one: all its choices stay, except along one stretch of the process.

Rounding a whole large plant goes wrong at a few stages, and ends a few percent too dear. One stretch takes
only a few dives to search, and the sizes and paces everywhere else still follow it.
"""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from batchwright import Floats, Layout
from batchwright_plugins.exact.logmodel.hull import Hull
from batchwright_plugins.exact.tree.branching import Split
from batchwright_plugins.exact.tree.dives import Dives, Node, OpenNodes
from batchwright_plugins.exact.tree.node_model import NodeModel
from batchwright_plugins.exact.tree.relaxation import Solution

_LENGTH, _STRIDE = 6, 3
"""Stages: enough for a tank and a short zone on each side."""
_MOST_NODES = 20
"""Of one stretch, after which no new dive is started."""


class Stretches(Dives):
    """They take turns, until each has had one since the best design last changed.

    `take` is given each solution that has made every choice, and returns the cutoff after that.
    """

    def __init__(self, models: Sequence[NodeModel], take: Callable[[NodeModel, Solution], float]) -> None:
        super().__init__(models, math.inf)
        self._take, self._turn, self.left = take, 0, 0
        self._model, self._point = 0, np.zeros(0)
        self._stretches: list[set[str]] = []

    def centre_on(self, model: NodeModel, point: Floats) -> None:
        """Where products group for themselves, even a stretch has too many choices for a few dives."""
        self._model, self._point = self._models.index(model), point
        self._stretches = [] if model.hull.model.variant.regrouped else _stretches(model.hull, point)
        self.left = len(self._stretches)

    def forget(self) -> None:
        """The best design is now one without a point."""
        self._stretches, self.left = [], 0

    @property
    def exist(self) -> bool:
        return bool(self._stretches)

    def search_next(self, cutoff: float, between_nodes: Callable[[], None] = lambda: None) -> None:
        model, free = self._models[self._model], self._stretches[self._turn % len(self._stretches)]
        self._turn, self.left = self._turn + 1, self.left - 1
        columns = model.everything.columns.copy()
        for choice in model.hull.choices:
            if choice.stage and choice.stage not in free:
                taken = self._point[choice.columns].argmax()
                for values in choice.features.values():
                    columns[choice.columns] &= values == values[taken]
        self._cutoff, self._open, last = cutoff, OpenNodes(), self._nodes + _MOST_NODES
        self._open.add([Node(0.0, self._model, model.everything._replace(columns=columns)).packed()])

        def goes_on(_: Node) -> bool:
            between_nodes()
            return True

        while self._nodes < last and (nodes := self._open.take(self._cutoff, 1)):
            between_nodes()
            self._dive(nodes[0], goes_on)

    def _is_off_course(self, node: Node) -> bool:
        """Only a dive that reaches a design is of any use here."""
        return False

    def _at_leaf(self, node: Node, solution: Solution) -> list[Split]:
        self._cutoff = self._take(self._models[node.model], solution)
        return []


def _stretches(hull: Hull, point: Floats) -> list[set[str]]:
    """Those of a set length; and each longer zone with its tanks, since its stages change cycle together.

    There are none where one would be half of the plant.
    """
    stages = _in_order(hull.model.layout)
    if len(stages) <= 2 * _LENGTH:
        return []
    built = _built_tanks(hull, point)
    tanks = [at for at, stage in enumerate(stages) if stage in built]
    ends = [(at, at + _LENGTH) for at in range(0, len(stages) - _LENGTH + _STRIDE, _STRIDE)]
    for first, last in itertools.pairwise([0, *tanks, len(stages) - 1]):
        ends += [(first, last + 1)] if _LENGTH <= last + 1 - first <= 2 * _LENGTH else []
    return [set(stages[start:stop]) for start, stop in sorted(set(ends))]


def _in_order(layout: Layout) -> list[str]:
    """Routes may differ, so a stage goes by its mean position."""
    positions: dict[str, list[int]] = {}
    for visit in layout.visits:
        positions.setdefault(visit.step.stage, []).append(visit.position)
    return sorted(positions, key=lambda stage: sum(positions[stage]) / len(positions[stage]))


def _built_tanks(hull: Hull, point: Floats) -> set[str]:
    choices = (hull.choice_of_groups["", stage] for stage in hull.model.purchases)
    built = (own.stage for own in choices if not own.features["off"][point[own.columns].argmax()])
    return {stage for stage in built if hull.model.layout.plant.stages[stage].kind == "storage"}
