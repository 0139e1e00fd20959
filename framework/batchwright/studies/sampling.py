"""Drawing a block of samples, and adding up how a standing plant fares in them."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping

import numpy as np
from attrs import astuple, fields, frozen

from batchwright.plant.plant import Plant
from batchwright.plant.stage import Stage
from batchwright.rating.arrays import InputPath
from batchwright.rating.outages import SLACK, Outcome, StandingPlant
from batchwright.rating.packing import Flags, Floats
from batchwright.recipe.values import Recipe, Uncertain

BLOCK = 10_000
"""Samples in a task. It is fixed, so that the numbers drawn do not depend on the executor."""
_POSITIVE = ("horizon", "size_factor", "duty_factor")


@frozen(eq=False)
class Subject:
    """A plant with every unit installed, and its design's own `batches` if they matter."""

    plant: Plant
    batches: Floats | None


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

    demand = _table(recipe, vary, "demand", count)
    horizon = np.broadcast_to(vary.get(("horizon",), float(recipe.horizon)), count)
    outcome = _best_outcome(subject, demand, vary, working)
    spare, halted = outcome.spare, ~outcome.possible & (demand > 0)
    stopped, fits = halted.any(axis=0), spare >= -SLACK * horizon
    met = fits & ~stopped & outcome.keeps_limits
    # Even with time to spare, a product is not made if running the plant costs more than its shortfall.
    short = demand - np.where(fits, demand * (outcome.possible & (outcome.made > 0)), outcome.made)

    # H/(H + hours needed) follows spare time, but also has a value, 0, where a failure stops a product.
    headroom = horizon / (2 * horizon - spare)
    headroom[halted[[plant.can_make(name) for name in recipe.products]].any(axis=0)] = 0.0
    inputs = [vary[entry.path] - _mean(entry) for entry in recipe.uncertainty]
    inputs += [(~up).sum(axis=0, dtype=float) for up in working.values()]
    tally = Tally(
        met=met.sum(dtype=float),
        stopped=stopped.sum(dtype=float),
        hours_missing=np.where(fits, 0.0, -spare).sum(),
        shortfall_cost=(short * _table(recipe, vary, "shortfall_cost", count)).sum(),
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


def _table(recipe: Recipe, vary: Mapping[InputPath, Floats], key: str, count: int) -> Floats:
    """Products × samples."""
    rows = (vary.get(("products", name, key), getattr(p, key) or 0.0) for name, p in recipe.products.items())
    return np.array([np.broadcast_to(row, count) for row in rows], dtype=float)


def _best_outcome(
    subject: Subject, demand: Floats, vary: Mapping[InputPath, Floats], working: Mapping[str, Flags]
) -> Outcome:
    """Where batches are a choice, as across a free tank, the design's own are tried beside the fastest."""
    plant = StandingPlant(subject.plant)
    fastest = plant.outcome(demand, vary, working)
    if subject.batches is None:
        return fastest
    own = plant.outcome(demand, vary, working, subject.batches)
    sooner = own.keeps_limits & ((own.spare > fastest.spare) | ~fastest.keeps_limits)
    better = sooner & (own.possible >= fastest.possible).all(axis=0)
    pairs = zip(astuple(own, recurse=False), astuple(fastest, recurse=False), strict=True)
    return Outcome(*(np.where(better, mine, theirs) for mine, theirs in pairs))
