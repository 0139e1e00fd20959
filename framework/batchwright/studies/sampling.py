"""Adding up how a standing plant fares in a block of samples."""

from __future__ import annotations

import numpy as np
from attrs import fields, frozen

from batchwright.designing.futures.samples import FixedPlant, by_product, drawn, mean_of, rate_samples
from batchwright.rating.packing import Floats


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


def tally_block(fixed: FixedPlant, seed: int, block: int, count: int) -> tuple[Tally, Floats]:
    """The sums of one block, and the spare time of each sample in which every product can run."""
    plant, recipe = fixed.plant, fixed.plant.recipe
    samples = drawn(plant, seed, block, count)
    found, vary, working = rate_samples(fixed, samples), samples.vary, samples.working
    outcome, demand, horizon, halted = found.outcome, found.demand, found.horizon, found.halted
    spare, stopped, fits, met = outcome.spare, halted.any(axis=0), found.fits, found.met
    # Even with time to spare, a product is not made if running the plant costs more than its shortfall.
    short = demand - np.where(fits, demand * (outcome.possible & (outcome.made > 0)), outcome.made)

    # H/(H + hours needed) follows spare time, but also has a value, 0, where a failure stops a product.
    headroom = horizon / (2 * horizon - spare)
    headroom[halted[[plant.can_make(name) for name in recipe.products]].any(axis=0)] = 0.0
    inputs = [vary[entry.path] - mean_of(entry) for entry in recipe.uncertainty]
    inputs += [(~up).sum(axis=0, dtype=float) for up in working.values()]
    x = np.reshape(inputs, (len(inputs), count))
    tally = Tally(
        met=met.sum(dtype=float),
        stopped=stopped.sum(dtype=float),
        hours_missing=np.where(fits, 0.0, -spare).sum(),
        shortfall_cost=(short * by_product(recipe, vary, "shortfall_cost", count)).sum(),
        shortfall=short.sum(axis=1),
        raised=np.array(samples.raised, dtype=float),
        headroom=headroom.sum(),
        headroom_squared=(headroom * headroom).sum(),
        x=x.sum(axis=1),
        x_squared=(x * x).sum(axis=1),
        x_headroom=(x * headroom).sum(axis=1),
        high=(x > 0).sum(axis=1, dtype=float),
        high_and_met=((x > 0) & met).sum(axis=1, dtype=float),
    )
    return tally, np.where(fits, np.maximum(spare, 0), spare)[~stopped]
