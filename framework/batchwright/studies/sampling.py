"""Drawing a block of samples, and adding up how a standing plant fares in them."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from functools import partial

import numpy as np
from attrs import evolve, fields, frozen

from batchwright.plant.plant import Plant
from batchwright.plant.stage import Stage
from batchwright.rating.amounts import best_amounts, spare_times
from batchwright.rating.arrays import InputPath, Inputs
from batchwright.rating.outages import StandingPlant
from batchwright.rating.packing import Flags, Floats
from batchwright.rating.terms.ledger import Worth
from batchwright.recipe.values import Recipe, Uncertain
from batchwright.studies.whole_batches import WholeBatches

BLOCK = 10_000
"""Samples in a task. It is fixed, so that the numbers drawn do not depend on the executor."""
SLACK = 1e-6
"""The share of the horizon by which demand may overrun it: an optimal design fills it to a solver's error."""
_POSITIVE = ("horizon", "size_factor", "duty_factor")


@frozen(eq=False)
class Subject:
    """A plant with every unit installed, its design's own `batches` if they matter, and how it is timed."""

    plant: Plant
    batches: Floats | None
    whole_batches: WholeBatches | None


@frozen(eq=False)
class Tally:
    """Sums over samples. `shortfall` is by product, and `raised` counts each input's samples below zero.

    The sums from `x` on have an entry for each uncertain input, then each stage that may fail. There x is
    the input less its mean, or the number of failed units, and `high` counts the samples with x > 0.
    """

    met: Floats
    stopped: Floats
    hours_missing: Floats
    shortfall_cost: Floats
    shortfall: Floats
    raised: Floats
    headroom: Floats
    headroom_squared: Floats
    x: Floats
    x_squared: Floats
    x_headroom: Floats
    high: Floats
    high_and_met: Floats

    def __add__(self, other: Tally) -> Tally:
        return Tally(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(Tally)))


def failing_stages(plant: Plant) -> list[Stage]:
    return [stage for stage in plant.built if stage.availability < 1]


def tally_block(subject: Subject, seed: int, block: int, count: int) -> tuple[Tally, Floats]:
    """The sums of one block, and the spare time of each sample in which every product can run."""
    plant, recipe = subject.plant, subject.plant.recipe
    vary: dict[InputPath, Floats] = {}
    raised = []
    for entry in recipe.uncertainty:
        drawn = _drawn(entry, _stream(seed, block, entry.path), count)
        floor = 1e-6 * _mean(entry) if entry.path[-1] in _POSITIVE else 0.0
        vary[entry.path] = np.maximum(drawn, floor)
        raised.append(np.count_nonzero(drawn < floor))
    working = {
        stage.name: stage.availability > _stream(seed, block, stage.name).random((count, len(stage.units))).T
        for stage in failing_stages(plant)
    }

    market, standing = _market(recipe, vary, count), StandingPlant(plant)
    pace, possible = _best_paces(standing, market, vary, working, subject.batches)
    wanted = evolve(market, demand=market.demand * possible)
    if subject.whole_batches is None:
        spare, made = spare_times(wanted, pace, wanted.demand).min(axis=0), _amounts(recipe, wanted, pace)
    else:
        spare, made = subject.whole_batches.run(standing, wanted, vary, working, partial(_amounts, recipe))
    halted = ~possible & (market.demand > 0)
    stopped, fits = halted.any(axis=0), spare >= -SLACK * market.horizon
    met = fits & ~stopped
    short = market.demand - np.where(fits, wanted.demand, made)

    # H/(H + hours needed) follows spare time, but also has a value, 0, where a failure stops a product.
    headroom = market.horizon / (2 * market.horizon - spare)
    headroom[halted[[plant.can_make(name) for name in recipe.products]].any(axis=0)] = 0.0
    inputs = [vary[entry.path] - _mean(entry) for entry in recipe.uncertainty]
    inputs += [(~up).sum(axis=0, dtype=float) for up in working.values()]
    tally = Tally(
        met=met.sum(dtype=float),
        stopped=stopped.sum(dtype=float),
        hours_missing=np.where(fits, 0.0, -spare).sum(),
        shortfall_cost=(short * market.shortfall_cost).sum(),
        shortfall=short.sum(axis=1),
        raised=np.array(raised, dtype=float),
        headroom=headroom.sum(),
        headroom_squared=(headroom * headroom).sum(),
        x=np.array([x.sum() for x in inputs]),
        x_squared=np.array([(x * x).sum() for x in inputs]),
        x_headroom=np.array([(x * headroom).sum() for x in inputs]),
        high=np.array([np.count_nonzero(x > 0) for x in inputs], dtype=float),
        high_and_met=np.array([np.count_nonzero((x > 0) & met) for x in inputs], dtype=float),
    )
    return tally, np.where(fits, np.maximum(spare, 0), spare)[~stopped]


def _stream(seed: int, block: int, name: object) -> np.random.Generator:
    """Each input has its own stream, so two plants meet the same samples whatever else differs."""
    key = int.from_bytes(hashlib.sha256(repr(name).encode()).digest()[:8])
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(block, key)))


def _drawn(entry: Uncertain, stream: np.random.Generator, count: int) -> Floats:
    if entry.distribution != "normal" and entry.parameters[0] == entry.parameters[-1]:
        return np.full(count, float(entry.parameters[0]))
    drawn: Floats = getattr(stream, entry.distribution)(*entry.parameters, count)
    return drawn


def _mean(entry: Uncertain) -> float:
    numbers = entry.parameters
    return (
        numbers[0]
        if entry.distribution == "normal" or len(set(numbers)) == 1
        else sum(numbers) / len(numbers)
    )


def _market(recipe: Recipe, vary: Mapping[InputPath, Floats], count: int) -> Inputs:
    """The inputs that do not change a pace, for every sample."""

    def table(key: str) -> Floats:
        rows = (
            vary.get(("products", name, key), getattr(p, key) or 0.0) for name, p in recipe.products.items()
        )
        return np.array([np.broadcast_to(row, count) for row in rows], dtype=float)

    horizon = np.broadcast_to(vary.get(("horizon",), float(recipe.horizon)), count)
    unused = [np.zeros((0, 1))] * 4
    return Inputs(horizon, table("demand"), table("changeover"), table("shortfall_cost"), *unused)


def _best_paces(
    plant: StandingPlant,
    market: Inputs,
    vary: Mapping[InputPath, Floats],
    working: Mapping[str, Flags],
    batches: Floats | None,
) -> tuple[Floats, Flags]:
    """A free tank can be shared out between its sides in many ways, so the design's own way is tried too."""
    pace, possible = plant.paces(len(market.horizon), vary, working)
    if batches is None:
        return pace, possible
    own, own_possible = plant.paces(len(market.horizon), vary, working, batches)
    spare, own_spare = (spare_times(market, p, market.demand * possible).min(axis=0) for p in (pace, own))
    better = (own_spare > spare) & (own_possible >= possible).all(axis=0)
    return np.where(better, own, pace), possible


def _amounts(recipe: Recipe, market: Inputs, pace: Floats) -> Floats:
    """Required products come first, and are all cut by one share if even they do not fit."""
    required = np.array([not product.may_fall_short for product in recipe.products.values()])
    amounts = best_amounts(
        market, pace, required, market.demand > 0, Worth(market.shortfall_cost, 0 * market.demand)
    )
    first = amounts[required]
    making = (pace[:, required] * first).sum(axis=1).max(axis=0)
    left = market.horizon - (market.changeover[required] * (first > 0)).sum(axis=0)
    amounts[required] = first * np.clip(left / np.maximum(making, 1e-200), 0, 1)
    return amounts
