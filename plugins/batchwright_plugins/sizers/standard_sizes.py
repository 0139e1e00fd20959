"""Choosing sizes from catalogues, by a beam search among their entries.

The best entries are often far from any rounding of the best free sizes: one vessel a size larger may let two
others be a size smaller. Hundreds of sizings take little longer to rate than one, so the search steps from
several at once. Some of those lack time, since the way to a cheaper design often leads past them.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from batchwright import Clock, Evaluator, Floats
from batchwright.provisional import is_scheduled, work
from batchwright_plugins.sizers.cheapest_first import cheapest_first

_BEAM = 8
"""The sizings from which steps are taken at once. Their steps together cost about two calls."""
_PENALTY = 0.6
"""Lacking 1% of the time is taken to cost 0.6%: what 1% more of everything does, by the six-tenths rule."""
_SHORT_BY = (0.0, 0.15, 1.0)
"""Sizes are rounded up, down if that takes off no more than the other stages may make up for, and down."""
_MOST_CELLS = 250_000
"""Steps from one sizing × what is rated for each, so that the largest plants still heed a time limit."""
_ROUNDING = 1e-9
"""A size within this share of an entry is that entry."""


class _Rated(NamedTuple):
    shortcoming: float
    objective: float
    spare_time: float
    sizes: Floats
    batches: Floats
    amounts: Floats

    @property
    def merit(self) -> float:
        return _merit(self.shortcoming, self.objective)


def _merit(shortcoming: float, objective: float) -> float:
    return objective * (1 + _PENALTY * shortcoming)


class CatalogueSearch:
    """Keeps to the evaluator's `lower` and `upper`. `listed` flags the sizes that come from catalogues.

    After each round, the objective and the spare time of its best sizing are added to the `iterations`.
    """

    def __init__(self, evaluator: Evaluator, clock: Clock, iterations: list[tuple[float, float]]) -> None:
        self._clock, self._iterations = clock, iterations
        self._evaluator, layout, plant = evaluator, evaluator.layout, evaluator.plant
        variables, row = evaluator.variables, {name: at for at, name in enumerate(plant.products)}
        self.listed = np.array([bool(variable.offer.catalogue) for variable in variables], dtype=bool)
        self._entries = {
            at: np.unique(np.clip(variables[at].offer.catalogue, evaluator.lower[at], evaluator.upper[at]))
            for at in np.flatnonzero(self.listed).tolist()
        }
        self._is_pump = np.array([plant.stages[own.stage].kind == "semicontinuous" for own in variables])
        self._line_product = [row[layout.products[product].name] for product in layout.lines]
        cells = len(layout.visits) * layout.rotation + len(layout.lines) * len(variables)
        self._most = _MOST_CELLS // (cells + 1) + 1
        self._leading: dict[bytes, _Rated] = {}
        self._seen, self._expanded = set[bytes](), set[bytes]()

    def start_from(self, sizes: Floats) -> None:
        self._rate(self._roundings(sizes))

    def leading(self, must_stop: Callable[[], bool]) -> dict[bytes, Floats]:
        """Step on until there is no step left from the leading sizings, and give them by their entries.

        The first is the cheapest that is feasible, or else the nearest to that. The most promising follow.
        """
        while fresh := [key for key in self._leading if key not in self._expanded]:
            if self._expanded and must_stop():  # The steps from the start are always taken.
                break
            self._expanded.update(fresh)
            if steps := [own for key in fresh for own in self._steps(self._leading[key])]:
                self._rate(np.vstack(steps))
        return {key: own.sizes for key, own in self._leading.items()}

    def _rate(self, sizes: Floats) -> None:
        fresh = {key: at for at, own in enumerate(sizes) if (key := own.tobytes()) not in self._seen}
        if not fresh:
            return
        self._seen.update(fresh)
        sizes, evaluator = sizes[list(fresh.values())], self._evaluator
        if not (evaluator.counts_whole_batches and is_scheduled(evaluator.plant.recipe)):
            self._rank(sizes)
        else:
            for at, shortcoming, objective in cheapest_first(evaluator, self._clock, sizes):
                if self._may_lead(shortcoming, objective):
                    self._rank(sizes[[at]])
        best = next(iter(self._leading.values()))
        self._iterations.append((best.objective, best.spare_time))

    def _may_lead(self, shortcoming: float, objective: float) -> bool:
        """Whether a sizing that is no better than this could join the beam."""
        if len(leading := list(self._leading.values())) < _BEAM:
            return True
        return (shortcoming, objective) < leading[0][:2] or _merit(shortcoming, objective) < leading[-1].merit

    def _rank(self, sizes: Floats) -> None:
        rating = self._evaluator.rate(sizes)
        figures = (
            rating.shortcoming.round(12).tolist(),
            rating.objective.tolist(),
            rating.spare_time.tolist(),
        )
        rated = [*self._leading.values(), *map(_Rated, *figures, sizes, rating.batch_size, rating.amounts)]
        self._leading, best = {}, min(rated, key=lambda own: own[:2])
        for own in [best, *sorted(rated, key=lambda own: own.merit)]:
            self._leading.setdefault(own.sizes[self.listed].tobytes(), own)
            if len(self._leading) == _BEAM:
                break

    def _steps(self, here: _Rated) -> Iterator[Floats]:
        """Each size at its other entries, the nearest first: alone, and with the other vessels following it.

        And each at its next entry up, with another at its next entry down.
        """
        sizes = here.sizes
        others = sorted(
            (abs(way := at - int(entries.searchsorted(sizes[index]))), way, index, entry)
            for index, entries in self._entries.items()
            for at, entry in enumerate(entries.tolist())
            if entry != sizes[index]
        )[: self._most]
        if not others:
            return
        _, ways, changed, entry = map(np.array, zip(*others, strict=True))
        is_changed = changed[:, None] == np.arange(len(sizes))
        yield (alone := np.where(is_changed, entry[:, None], sizes))
        up, down = (own[: self._most] for own in np.nonzero((ways == 1)[:, None] & (ways == -1)))
        yield np.where(is_changed[up], alone[up], alone[down])

        ties, is_made = self._evaluator.ties(sizes, here.batches), here.amounts[self._line_product] > 0
        used, held = ties.used[is_made], ties.held[is_made]
        self._evaluator.effort += work(len(others) * used.size, steps=len(others))
        # Steps × lines: how fast each could run in the changed unit. None speeds up more than the fullest.
        room = ((held[:, changed] + entry - sizes[changed]) / np.maximum(used[:, changed], 1e-100)).T
        speed = np.minimum(room, np.maximum(room.min(axis=1, keepdims=True, initial=1e9), 1.0))
        needed = sizes * (1 + 1e-12) + (used * speed[..., None] - held).max(axis=1, initial=-np.inf)
        yield self._roundings(np.where(is_changed | self._is_pump, alone, needed))

    def _roundings(self, sizes: Floats) -> Floats:
        rounded = np.tile(sizes.clip(self._evaluator.lower, self._evaluator.upper), (len(_SHORT_BY), 1))
        least = 1 - np.repeat(_SHORT_BY, len(sizes))
        for at, entries in self._entries.items():
            own = rounded[:, at]
            up = entries[entries.searchsorted(own * (1 - _ROUNDING))]
            down = entries[entries.searchsorted(own * (1 + _ROUNDING)) - 1]
            rounded[:, at] = np.where(down >= own * least, down, up)
        return rounded
