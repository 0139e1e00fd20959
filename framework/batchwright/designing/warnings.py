"""What a design takes for granted."""

from __future__ import annotations

from collections.abc import Iterator

from batchwright.rating.design import Design
from batchwright.schedule.warnings import schedule_warnings


def assumptions(design: Design) -> Iterator[str]:
    """Warnings about what the design takes for granted."""
    plant = design.plant
    for stage in plant.built:
        if stage.kind == "storage" and stage.balance == "free":
            yield (
                f"{stage.name} has a free balance: its size assumes short, interleaved campaigns, so that it "
                "never has to hold more than one batch from each side."
            )
    few = [
        name
        for name, campaign in design.campaigns.items()
        if campaign.produced > 1e-6 * plant.products[name].demand
        and any(campaign.produced < zone.batch_size * (1 - 1e-4) for zone in campaign.zones)
    ]
    if few:
        yield (
            f"Less than one batch is made of {', '.join(few)}. Hours count fractions of a batch, so a real "
            "campaign takes longer."
        )
    if design.feasible:
        yield from schedule_warnings(design)
