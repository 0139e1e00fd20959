"""Drawing samples of what is uncertain, and how a standing plant fares in each."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Mapping
from statistics import NormalDist, mean

import numpy as np
from attrs import astuple, evolve, frozen

from batchwright.designing.operating import own_batches
from batchwright.designing.resizing import with_recipe
from batchwright.designing.standing import with_sizes_fixed
from batchwright.foundation.errors import InputError
from batchwright.plant.plant import Plant
from batchwright.plant.route import numbered
from batchwright.plant.stage import Stage
from batchwright.rating.arrays import InputPath
from batchwright.rating.design import Design
from batchwright.rating.outages import SLACK, Outcome, StandingPlant
from batchwright.rating.packing import Flags, Floats
from batchwright.recipe.values import Recipe, Uncertain

BLOCK = 10_000
"""Samples in a task. It is fixed, so that the numbers drawn do not depend on the executor."""
INTERVAL_LEVEL = 0.95
_POSITIVE = ("horizon", "size_factor", "duty_factor", "yield")


@frozen(eq=False)
class FixedPlant:
    """A plant with every unit installed, and its design's own `batches` if they matter."""

    plant: Plant
    batches: Floats | None

    @classmethod
    def of(cls, design: Design) -> FixedPlant:
        plant = _standing(design)
        return cls(plant, own_batches(plant, design))


@frozen(eq=False)
class Samples:
    """Each uncertain input's values, and which units are `working` (× samples) at each stage that may fail.

    `raised` counts each input's samples that fell below zero, or above 1 for a yield.
    """

    count: int
    vary: Mapping[InputPath, Floats]
    working: Mapping[str, Flags]
    raised: tuple[int, ...]


@frozen(eq=False)
class SampleRatings:
    """By sample, and for `demand` and `halted` by product before that. It is `met` if all demand is made."""

    outcome: Outcome
    demand: Floats
    horizon: Floats
    halted: Flags
    fits: Flags
    met: Flags
    effort: float


def failing_stages(plant: Plant) -> list[Stage]:
    return [stage for stage in plant.built if stage.availability < 1]


def drawn(plant: Plant, seed: int, block: int, count: int) -> Samples:
    vary: dict[InputPath, Floats] = {}
    raised = []
    for entry in plant.recipe.uncertainty:
        values = _drawn(entry, _stream(seed, block, entry.path), count)
        vary[entry.path] = np.clip(values, least_of(entry), 1.0 if entry.path[-1] == "yield" else None)
        raised.append(int(np.count_nonzero(values != vary[entry.path])))
    working = {
        stage.name: stage.availability > _stream(seed, block, stage.name).random((count, len(stage.units))).T
        for stage in failing_stages(plant)
    }
    return Samples(count, vary, working, tuple(raised))


def rate_samples(fixed: FixedPlant, samples: Samples, with_amounts: bool = True) -> SampleRatings:
    recipe = fixed.plant.recipe
    demand = by_product(recipe, samples.vary, "demand", samples.count)
    horizon = np.broadcast_to(samples.vary.get(("horizon",), float(recipe.horizon)), samples.count)
    plant = StandingPlant(fixed.plant)
    outcome = _best_outcome(plant, fixed, demand, samples, with_amounts)
    halted, fits = ~outcome.possible & (demand > 0), outcome.spare >= -SLACK * horizon
    met = fits & ~halted.any(axis=0) & outcome.keeps_limits
    return SampleRatings(outcome, demand, horizon, halted, fits, met, plant.effort)


def least_of(entry: Uncertain) -> float:
    return 1e-6 * mean_of(entry) if entry.path[-1] in _POSITIVE else 0.0


def interval(probability: float, samples: int) -> tuple[float, float]:
    """Wilson's score interval, which keeps a width when no sample, or every one, succeeds."""
    spread = NormalDist().inv_cdf((1 + INTERVAL_LEVEL) / 2) ** 2 / samples
    middle = (probability + spread / 2) / (1 + spread)
    half = math.sqrt(spread * (probability * (1 - probability) + spread / 4)) / (1 + spread)
    return middle - half if probability > 0 else 0.0, middle + half if probability < 1 else 1.0


def _standing(design: Design) -> Plant:
    """Every unit as installed, and every product wanted that has its stages."""
    plant = with_sizes_fixed(design)
    plant = evolve(plant, dropped=frozenset(name for name in plant.dropped if not plant.can_make(name)))
    return with_recipe(
        plant, uncertainty=tuple(_followed(plant, entry) for entry in plant.recipe.uncertainty)
    )


def _followed(plant: Plant, entry: Uncertain) -> Uncertain:
    """An uncertain step, at the place that it has in a route which a move may have rewritten."""
    match entry.path:
        case ("products", str(product), "route", int(position), *rest):
            route, steps = (
                [evolve(task.step, fed_by=()) for task in numbered(way)]
                for way in (plant.products[product].route, plant.steps(product))
            )
            before, now = ([at for at, s in enumerate(way) if s == route[position]] for way in (route, steps))
            if len(before) != len(now):
                raise InputError(
                    f"uncertainty: {entry.key}: a move rewrote this step of {product} in the design, so it "
                    "cannot be uncertain. Write the new route into the recipe, and design again."
                )
            return evolve(entry, path=("products", product, "route", now[before.index(position)], *rest))
    return entry


def _stream(seed: int, block: int, name: object) -> np.random.Generator:
    """Each input has its own stream, so two plants meet the same samples whatever else differs."""
    key = int.from_bytes(hashlib.sha256(repr(name).encode()).digest()[:8])
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(block, key)))


def _drawn(entry: Uncertain, stream: np.random.Generator, count: int) -> Floats:
    if entry.distribution != "normal" and entry.parameters[0] == entry.parameters[-1]:
        return np.full(count, float(entry.parameters[0]))
    drawn: Floats = getattr(stream, entry.distribution)(*entry.parameters, count)
    return drawn


def mean_of(entry: Uncertain) -> float:
    return entry.parameters[0] if entry.distribution == "normal" else mean(entry.parameters)


def by_product(recipe: Recipe, vary: Mapping[InputPath, Floats], key: str, count: int) -> Floats:
    """Products × samples."""
    own = "own_demand" if key == "demand" else key
    rows = (vary.get(("products", name, key), getattr(p, own) or 0.0) for name, p in recipe.products.items())
    return np.array([np.broadcast_to(row, count) for row in rows], dtype=float)


def _best_outcome(
    plant: StandingPlant, fixed: FixedPlant, demand: Floats, samples: Samples, with_amounts: bool
) -> Outcome:
    """Where batches are a choice, as across a free tank, the design's own are tried beside the fastest."""
    fastest = plant.outcome(demand, samples.vary, samples.working, None, with_amounts)
    if fixed.batches is None:
        return fastest
    own = plant.outcome(demand, samples.vary, samples.working, fixed.batches, with_amounts)
    sooner = own.keeps_limits & ((own.spare > fastest.spare) | ~fastest.keeps_limits)
    better = sooner & (own.possible >= fastest.possible).all(axis=0)
    pairs = zip(astuple(own, recurse=False), astuple(fastest, recurse=False), strict=True)
    return Outcome(*(np.where(better, mine, theirs) for mine, theirs in pairs))
