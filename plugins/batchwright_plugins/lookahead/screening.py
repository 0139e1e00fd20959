"""Estimate what a new plant costs with other unit counts, so that the search sizes only the likeliest."""

from collections.abc import Sequence

from batchwright import Design, Plant, Refit, hookimpl
from batchwright.provisional import Estimate


@hookimpl
def estimate_plants(design: Design, plants: Sequence[Plant]) -> list[Estimate] | None:
    if not Refit.covers(design):
        return None
    refit = Refit(design)
    fits = refit(refit.counts(plants))
    time = float(design.rating.spare_time[0] + design.rating.hours[0].max())
    rows = zip(fits.objective.tolist(), fits.missing.tolist(), fits.sizes, strict=True)
    return [Estimate(objective, missing / time, sizes) for objective, missing, sizes in rows]
