"""The steps that the sizer can take from one sizing.

One size at a time stalls where several stages limit together, since growing any one of them gains nothing.
So besides single sizes there are steps for each product, which grow just the stages that it fills, and
steps for all the products that fill one stage.
"""

import numpy as np

from batchwright import Evaluator, Floats

_TIED = 0.5
"""A stage is tied to a product when the room it has to spare is under this share of its step."""
_MOST_PAIRS = 48
"""Of subtrains: enough for every pair in a plant of ten, and about as many as all other steps."""
_MOST_CELLS = 2_000_000
"""Steps × steps of routes rated in one iteration. A larger plant tries its steps a part at a time."""


class Directions:
    """Builds the steps of one structure. A step is the new value of every size."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, layout, plant = evaluator, evaluator.layout, evaluator.plant
        stages = plant.stages
        self._is_pump = np.array(
            [stages[v.stage].kind == "semicontinuous" for v in evaluator.variables], bool
        )
        subtrains = {
            frozenset(layout.visits[v].step.stage for v in subtrain) for subtrain in layout.subtrains
        }
        rows = sorted([v.stage in subtrain for v in evaluator.variables] for subtrain in subtrains)
        shared = np.array(rows, dtype=bool).reshape(len(rows), len(self._is_pump))
        self._subtrains = shared[shared.sum(axis=1) > 1]
        # Two vessels that set one cycle time are only relieved by quicker transfers at both.
        subtrain = shared[shared.any(axis=1)][:_MOST_PAIRS]
        first, second = np.triu_indices(len(subtrain), 1)
        self._pairs = _distinct(subtrain[first] | subtrain[second])[:_MOST_PAIRS]
        row = {name: index for index, name in enumerate(plant.products)}
        self._line_product = [row[layout.products[product].name] for product in layout.lines]
        # Where a term cares about batches beside a tank, one zone's may be worth changing alone.
        self._by_zone = bool(layout.crossings) and evaluator.terms.batches_matter
        self._most, self._turn = (
            max(_MOST_CELLS // (6 * (len(layout.visits) * layout.rotation + len(self._is_pump)) + 1), 4),
            0,
        )

    def steps(
        self, sizes: Floats, step: Floats, batches: Floats, is_made: np.ndarray, lower: Floats
    ) -> tuple[Floats, Floats]:
        """The sizes trimmed towards `lower` to what the products use, and steps × sizes to try from there.

        `step` has each size's step in logarithms, and `is_made` is by product.
        """
        if not sizes.size:
            return sizes, np.zeros((0, 0))
        self._turn += 1
        ties, in_use = self._evaluator.ties(sizes, batches), is_made[self._line_product]
        used, held = ties.used[in_use], ties.held[in_use]
        # The hair that is added covers the rounding of a difference between sizes far apart.
        trimmed = (sizes * (1 + 1e-15) + (used - held).max(axis=0, initial=-np.inf)).clip(lower, sizes)
        held = held - (sizes - trimmed)
        alone = self._some(np.arange(len(sizes)))[:, None] == np.arange(len(sizes))
        chosen = np.vstack([alone, self._some(self._subtrains), self._some(self._pairs)])
        steps = [np.where(chosen, trimmed * np.exp(way * step), trimmed) for way in (1, -1)]
        if len(used):
            steps += self._for_lines(trimmed, step, used, held)
        if self._by_zone:
            ties = self._evaluator.ties(trimmed, batches, by_zone=True)
            faster = trimmed + self._some(ties.used) * np.exp(step.max()) - self._some(ties.held)
            steps.append(np.maximum(faster, trimmed))
        return trimmed, np.vstack(steps)

    def _some(self, rows: np.ndarray) -> np.ndarray:
        """All the rows; or, if they are too many, the last and another part of them at each iteration."""
        every = -(-len(rows) // self._most)
        return rows if every <= 1 else np.concatenate([rows[self._turn % every :: every], rows[-1:]])

    def _for_lines(self, sizes: Floats, step: Floats, used: Floats, held: Floats) -> list[Floats]:
        """Lines sped up or slowed down together: each alone, those of a stage, and all."""
        tied = (used * np.exp(_TIED * step) >= held) & ~self._is_pump
        every = np.ones((1, len(tied)), dtype=bool)
        lines = np.vstack([_distinct(tied.T[tied.any(axis=0) & ~tied.all(axis=0)]), every])
        with_each = _distinct(np.vstack([np.eye(len(tied), dtype=bool), lines]))
        line_step = np.where(tied.any(axis=1), (tied * step).max(axis=1), step.max())

        def needed(chosen: np.ndarray, sign: int) -> Floats:
            speed = np.exp(sign * chosen * (chosen * line_step).max(axis=1, keepdims=True))
            spare = np.where(chosen | (sign < 0), 0.0, np.inf)[..., None]
            sized: Floats = sizes + (used * speed[..., None] - held - spare).max(axis=1)
            return sized

        faster = np.maximum(needed(self._some(with_each), +1), sizes)
        slower = np.minimum(needed(self._some(lines), -1), sizes)
        steps = [faster, slower]
        for both in (faster, slower) if self._is_pump.any() else ():
            steps += [np.where(self._is_pump, sizes, both), np.where(self._is_pump, both, sizes)[-1:]]
        return steps


def _distinct(rows: np.ndarray) -> np.ndarray:
    first: dict[bytes, int] = {}
    for index, row in enumerate(rows):
        first.setdefault(row.tobytes(), index)
    return rows[list(first.values())]
