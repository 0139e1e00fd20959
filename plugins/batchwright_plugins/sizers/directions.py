"""The steps that the sizer can take from one sizing.

One size at a time stalls where several stages limit together, since growing any one of them gains nothing.
So besides single sizes there are steps for each product, which grow just the stages that it fills, and
steps for whole clusters of stages and products that are tied to each other.
"""

import numpy as np

from batchwright import Evaluator, Floats

_TIED = 0.5
"""A stage is tied to a product when the room it has to spare is under this share of its step."""
_MOST_CLUSTERS = 24


class Directions:
    """Builds the steps of one structure. A step is the new value of every size."""

    def __init__(self, evaluator: Evaluator) -> None:
        layout, stages = evaluator.layout, evaluator.plant.stages
        self._is_pump = np.array([stages[v.stage].kind == "semicontinuous" for v in evaluator.variables])
        subtrains = {
            frozenset(layout.visits[v].step.stage for v in subtrain) for subtrain in layout.subtrains
        }
        rows = sorted([v.stage in subtrain for v in evaluator.variables] for subtrain in subtrains)
        shared = np.array(rows, dtype=bool).reshape(-1, len(self._is_pump))
        self._alone = np.vstack([np.eye(len(self._is_pump), dtype=bool), shared[shared.sum(axis=1) > 1]])
        # Two vessels that set one cycle time are only relieved by quicker transfers at both.
        subtrain = shared[shared.any(axis=1)]
        first, second = np.triu_indices(len(subtrain), 1)
        self._pairs = _distinct(subtrain[first] | subtrain[second])[: _MOST_CLUSTERS * 2]

    def steps(self, sizes: Floats, step: Floats, used: Floats, held: Floats) -> tuple[Floats, Floats]:
        """Larger and smaller sizings, given each size's step (in logarithms) and the ties of each line."""
        factor = np.exp(step)
        tied = (used * np.exp(_TIED * step) >= held) & ~self._is_pump
        larger = [np.where(rows, sizes * factor, sizes) for rows in (self._alone, self._pairs)]
        smaller = [np.where(rows, sizes / factor, sizes) for rows in (self._alone, self._pairs)]
        if not len(used):
            return larger[0], smaller[0]

        # Sets of lines to speed up or slow down together: each alone, those of a stage, and the clusters.
        lines = np.vstack([tied.T, _clusters(tied), np.ones((1, len(tied)), dtype=bool)])
        lines = _distinct(lines[lines.any(axis=1)])
        with_each = _distinct(np.vstack([np.eye(len(tied), dtype=bool), lines]))
        line_step = np.where(tied.any(axis=1), (tied * step).max(axis=1), step.max())

        def needed(chosen: np.ndarray, sign: int) -> Floats:
            speed = np.exp(sign * chosen * (chosen * line_step).max(axis=1, keepdims=True))
            spare = np.where(chosen | (sign < 0), 0.0, np.inf)[..., None]
            sized: Floats = sizes + (used * speed[..., None] - held - spare).max(axis=1)
            return sized

        faster = np.maximum(needed(with_each, +1), sizes)
        slower = np.minimum(needed(lines, -1), sizes)
        if self._is_pump.any():
            larger += [np.where(self._is_pump, sizes, faster), np.where(self._is_pump, faster, sizes)[-1:]]
            smaller += [np.where(self._is_pump, sizes, slower), np.where(self._is_pump, slower, sizes)[-1:]]
        return np.vstack([*larger, faster]), np.vstack([*smaller, slower])


def _clusters(tied: np.ndarray) -> np.ndarray:
    """For each stage, the lines reached from it through one, two and ever more shared stages."""
    reach = _distinct(tied.T)
    neighbours = tied @ tied.T
    found = []
    for _ in range(len(tied)):
        wider = reach @ neighbours
        grown = (wider != reach).any(axis=1)
        if not grown.any():
            break
        reach = _distinct(wider[grown])
        found.append(reach)
    return _distinct(np.vstack([reach, *found[::-1]]))[:_MOST_CLUSTERS]


def _distinct(rows: np.ndarray) -> np.ndarray:
    first: dict[bytes, int] = {}
    for index, row in enumerate(rows):
        first.setdefault(row.tobytes(), index)
    return rows[list(first.values())]
