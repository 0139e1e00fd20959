"""The unit counts that are worth estimating next to a fit. Arrays are candidates × products × stages.

Groups set the cycle, the cycle sets the batch, and the batch sets the units in phase. So most candidates
change only groups, and take the units in phase that their batches then need.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from batchwright import Counts, Design, Fits, Floats, Refit
from batchwright.provisional import chains

_CYCLES = np.array([1 / 3, 1 / 2, 2 / 3, 0.8, 1, 1.25, 1.5, 2, 3])
"""Factors on the cycle times of a part of the plant."""
_SHORT_OF_GROUPS = np.array([0.05, 0.5])
_SHORT_OF_ROOM = np.array([1.0, 0.85])
_BATCHES = np.array([0.5, 0.7, 0.8, 0.9, 0.95, 1.1, 1.25, 1.5, 2])
"""Counts are rounded up, and also with these allowances, which the other stages and products make up for."""
_MOST_PAIRS = 400
_MOST_CELLS = 1_000_000
"""Entries in the table of all groupings for a set of candidates: 8 MB."""


class OtherCounts:
    def __init__(self, design: Design, refit: Refit) -> None:
        self._refit, plant, evaluator = refit, design.plant, design.evaluator
        members = evaluator.layout.members
        stages, place = (
            [plant.stages[name] for name in members],
            {name: at for at, name in enumerate(members)},
        )
        self._variable = np.array([own[0][1] for own in members.values()], dtype=np.intp)
        self._sizes = (evaluator.lower[self._variable], evaluator.upper[self._variable])
        self._chains = [
            own for names in chains(plant.recipe) if (own := [place[n] for n in names if n in place])
        ]
        self._in_phase = np.array([(stage.min_in_phase, stage.max_in_phase) for stage in stages]).T
        self._groups = np.array([(stage.min_out_of_phase, stage.max_out_of_phase) for stage in stages]).T
        self._is_vessel = np.array([stage.kind == "batch" for stage in stages])
        self._by_product = plant.recipe.modes == "per_product"
        layout, rows = evaluator.layout, {name: at for at, name in enumerate(plant.products)}
        inside = np.array([[stage.name in zone.stages for stage in stages] for zone in layout.zones])
        # Products × stages: the zone in which a wanted product uses each vessel, or -1.
        self._zone = np.full((len(rows), len(stages)), -1)
        for at, zone in enumerate(layout.zones):
            if (name := layout.products[zone.product].name) in plant.wanted:
                self._zone[rows[name], inside[at] & self._is_vessel] = at
        self.in_use = self._zone >= 0 if self._by_product else self._is_vessel[None]
        # The parts of the plant that are retimed together: a zone, two neighbours, and all.
        parts = [*inside, *(inside[c.zone] | inside[c.zone + 1] for c in layout.crossings), self._is_vessel]
        self._parts = np.array(list({part.tobytes(): part for part in parts}.values()))
        # A step changes one stage, or its copies in the first or last few phases.
        runs = [run for own in self._chains for at in range(len(own)) for run in (own[at:], own[: at + 1])]
        runs = [
            *([at] for at in range(len(stages))),
            *map(list, dict.fromkeys(tuple(r) for r in runs if r[1:])),
        ]
        ones = np.array([np.isin(np.arange(len(stages)), run) for run in runs], dtype=np.intp)
        self._steps = np.vstack([ones, -ones])

    def near(self, fit: Fits) -> Counts:
        """One count changed, a part of the plant retimed, or all batches scaled."""
        in_phase, groups = fit.counts.in_phase, fit.counts.groups
        capacity, busy = self._refit.use(fit.counts, fit)
        wanted = groups * busy / _CYCLES[:, None, None] - _SHORT_OF_GROUPS[:, None, None, None]
        retimed = np.where(self._parts[:, None, None, None], np.ceil(wanted), groups)
        scaled = np.ceil(capacity * _BATCHES[:, None, None] / self._sizes[1] - 1e-6)
        steps = self._steps[:, None]
        found = [
            self.counts(np.vstack([in_phase + steps, scaled]), groups),
            self.counts(in_phase + steps, groups - steps),
            self._with_groups(
                fit, capacity, np.vstack([groups + steps, retimed.reshape(-1, *groups.shape[1:])])
            ),
        ]
        if self._chains:
            found.append(self._resized(fit, capacity))
        return joined([*found, *(self._regrouped(fit, capacity, busy) if self._by_product else ())])

    def further(self, fit: Fits) -> Counts:
        """Two counts changed, at stages that are retimed together."""
        capacity, _ = self._refit.use(fit.counts, fit)
        parts = self._parts[:-1] if len(self._parts) > 1 else self._parts
        touched = (self._steps[: len(self._steps) // 2] != 0) @ parts.T
        together, width = touched @ touched.T, len(touched)
        pairs = [
            (first, second)
            for first, second in itertools.combinations(range(2 * width), 2)
            if together[first % width, second % width] and first % width != second % width
        ][:_MOST_PAIRS]
        steps = self._steps[np.array(pairs, dtype=np.intp).reshape(-1, 2)].sum(axis=1)[:, None]
        return joined(
            [
                self._with_groups(fit, capacity, np.vstack([fit.counts.groups, fit.counts.groups + steps])),
                self.counts(fit.counts.in_phase + steps, fit.counts.groups),
            ]
        )

    def counts(self, in_phase: np.ndarray, groups: np.ndarray) -> Counts:
        """Within the limits, and with just the units that some product uses."""
        in_phase, groups = np.broadcast_arrays(in_phase.clip(*self._in_phase), groups.clip(*self._groups))
        if self._by_product:
            # Pumps have one grouping for all. At a vessel, those who do not use it have the least.
            others = np.where(self._is_vessel, self._in_phase[0], in_phase.max(axis=1, keepdims=True))
            in_phase = np.where(self.in_use, in_phase, others)
            groups = np.where(self.in_use, groups, self._groups[0])
        in_phase, groups = in_phase.astype(np.intp), groups.astype(np.intp)
        if self._chains and not self._by_product:
            in_phase, groups = (
                np.vstack([self._raised(own), self._lowered(own)]) for own in (in_phase, groups)
            )
        return Counts(self._raised((in_phase * groups).max(axis=1)), in_phase, groups)

    def _raised(self, counts: np.ndarray) -> np.ndarray:
        """So that none falls from one phase to the next."""
        counts = counts.copy()
        for chain in self._chains:
            counts[..., chain] = np.maximum.accumulate(counts[..., chain], axis=-1)
        return counts

    def _lowered(self, counts: np.ndarray) -> np.ndarray:
        counts = counts.copy()
        for chain in self._chains:
            counts[..., chain[::-1]] = np.minimum.accumulate(counts[..., chain[::-1]], axis=-1)
        return counts

    def _resized(self, fit: Fits, capacity: Floats) -> Counts:
        """Another size at one stage, with the units in phase that each of its phases then needs."""
        sizes = (fit.sizes[:, self._variable] * _CYCLES[:, None]).clip(*self._sizes)
        fewest = np.ceil(capacity * _SHORT_OF_ROOM[:, None, None, None] / sizes[:, None] - 1e-6)
        shape, own = (-1, *capacity.shape[1:]), self._variable == np.unique(self._variable)[:, None]
        in_phase = np.where(own[:, None, None], fewest.reshape(shape), fit.counts.in_phase)
        return self.counts(in_phase.reshape(shape), fit.counts.groups)

    def _with_groups(self, fit: Fits, capacity: Floats, groups: np.ndarray) -> Counts:
        """Each set of groups with today's units in phase, and with those that its batches need."""
        same = joined([self.counts(fit.counts.in_phase, groups)])
        needed, _ = self._refit.use(same, fit)
        room = fit.sizes[:, self._variable] if self._by_product or self._chains else self._sizes[1]
        fewest = np.ceil(needed * _SHORT_OF_ROOM[:, None, None, None] / room - 1e-6)
        in_phase = np.where(np.abs(needed - capacity) > 1e-3 * capacity, fewest, same.in_phase)
        return joined([same, *(self.counts(own, same.groups) for own in in_phase)])

    def _regrouped(self, fit: Fits, capacity: Floats, busy: Floats) -> Iterator[Counts]:
        """Other numbers and sizes of units, which every product groups as suits it best.

        And with today's units, each product's next best groupings, which the sizes may then follow.
        """
        units, sizes = fit.counts.units, fit.sizes[:, self._variable]
        steps = self._steps[self._steps @ self._is_vessel != 0]
        most = self._in_phase[1] * self._groups[1]
        other = np.vstack([units + steps, units + 2 * steps, np.ceil(units * 2.0**steps)]).clip(1, most)
        resized = (sizes * units / other).clip(*self._sizes)
        every_units = np.vstack([units, other, other, units.repeat(2 * len(steps), axis=0)])
        every_sizes = np.vstack(
            [sizes.repeat(1 + len(other), axis=0), resized, sizes * 1.25**steps, sizes * 1.6**steps]
        )

        # A cycle, as a factor on today's: products × the vessel that sets it × its groups.
        held = fit.counts.groups[0] * busy[0]
        tried = np.arange(1, min(self._groups[1].max(), other.max()) + 1)
        cycles = np.maximum(held[..., None] / tried, 1e-9).reshape(len(held), -1, 1)
        zone = self._zone[:, None]
        belongs = (zone == self._zone.repeat(len(tried), axis=1)[..., None]) & (zone >= 0)
        groups = np.maximum(np.ceil(held[:, None] / cycles - 1e-9), self._groups[0])
        count = max(_MOST_CELLS // groups.size, 1)
        # Candidates × products × cycles × stages. On floats, `//` takes twice as long as this.
        in_phase = np.minimum(np.floor(every_units[:count, None, None] / groups), self._in_phase[1])
        in_phase *= (in_phase >= self._in_phase[0]) & (groups <= self._groups[1])
        batch = (
            in_phase
            * every_sizes[:count, None, None].clip(*self._sizes)
            / np.maximum(capacity[0, :, None], 1e-9)
        )
        speeds = np.where(belongs, np.where(belongs, batch, np.inf).min(axis=3, keepdims=True) / cycles, -1.0)

        def chosen(table: np.ndarray, best: np.ndarray) -> np.ndarray:
            own = np.take_along_axis(np.broadcast_to(table, (len(best), *groups.shape)), best[:, :, None], 2)
            return own[:, :, 0]

        def counts(in_phase: np.ndarray, best: np.ndarray, where: np.ndarray) -> Counts:
            return self.counts(
                np.where(where, chosen(in_phase, best), fit.counts.in_phase),
                np.where(where, chosen(groups, best), fit.counts.groups),
            )

        yield counts(in_phase, speeds.argmax(axis=2), self.in_use)
        each_zone = self._zone == np.unique(self._zone[self.in_use])[:, None, None]
        for best in np.argsort(-speeds[0], axis=1, kind="stable").swapaxes(0, 1)[:3]:
            yield counts(in_phase[:1], best[None], each_zone)


def joined(parts: list[Counts]) -> Counts:
    """All these candidates, each once."""
    every = Counts(
        *(np.vstack([getattr(part, key) for part in parts]) for key in ("units", "in_phase", "groups"))
    )
    return every[list({key: at for at, key in enumerate(keys(every))}.values())]


def keys(counts: Counts) -> list[bytes]:
    return [row.tobytes() for row in np.hstack([counts.in_phase, counts.groups])]
