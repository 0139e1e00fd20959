"""Loads that would hardly cover a vessel's stirrer, where the recipe sets no least fill."""

from __future__ import annotations

from collections.abc import Iterator

from batchwright.foundation.errors import some_of
from batchwright.rating.design import Design
from batchwright.recipe.quantities.units import dimension_of, powers_of

SHALLOW = 0.15
"""Few stirred vessels can be worked at less than this share of their volume."""
_MOST_NAMED = 3


def shallow_loads(design: Design) -> dict[tuple[str, str], float]:
    """The share of the vessel that each fills, by product and stage, emptiest first."""
    plant, found = design.plant, {}
    for name, campaign in design.campaigns.items():
        for zone in campaign.zones if campaign.produced > 1e-6 * plant.products[name].demand else ():
            for stage, share in zone.least_fill.items():
                if share < SHALLOW * (1 - 1e-6) and _is_unlimited_volume(design, name, stage):
                    found[name, stage] = share
    return dict(sorted(found.items(), key=lambda item: item[1]))


def _is_unlimited_volume(design: Design, product: str, name: str) -> bool:
    stage = design.plant.stages[name]
    if stage.min_fill or dimension_of(powers_of(stage.size_unit)) != "volume":
        return False
    return any(task.step.min_fill is None for task in design.plant.tasks(product) if task.step.stage == name)


def _share(share: float) -> str:
    """In whole percent, unless that would show none, or the very share that it falls short of."""
    if 0.01 <= share < SHALLOW - 0.005:
        return f"{share:.0%}"
    return f"{min(share, SHALLOW - 0.001):.1%}"


def shallow_load_warnings(design: Design) -> Iterator[str]:
    if found := shallow_loads(design):
        loads = [f"{name} fills {stage} to {_share(share)}" for (name, stage), share in found.items()]
        yield (
            f"Loads under {SHALLOW:.0%} may not cover a stirrer: {some_of(loads, _MOST_NAMED)}. Give a stage "
            "min_fill to prevent that."
        )
