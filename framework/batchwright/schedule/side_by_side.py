"""Campaigns that run side by side, each with its stages to itself from its start to its end."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from batchwright.plant.plant import Plant


class Start(NamedTuple):
    """When a campaign starts, and the changeover into it at each of its stages."""

    time: float
    changeovers: dict[str, float]


def side_by_side(plant: Plant, campaigns: Iterable[tuple[str, float]]) -> Iterator[Start]:
    """For campaigns of these products and lengths in turn: each waits for its stages and intermediates."""
    free, held, ended = dict[str, float](), dict[str, str](), dict[str, float]()
    for name, length in campaigns:
        product = plant.products[name]
        lost = {
            step.stage: product.changeover_after(held.get(step.stage)) for _, step, *_ in plant.tasks(name)
        }
        ready = [free.get(stage, 0.0) + time for stage, time in lost.items()]
        start = max(ready + [ended.get(needed, 0.0) for needed, _ in product.needs])
        ended[name] = start + length
        free |= dict.fromkeys(lost, ended[name])
        held |= dict.fromkeys(lost, name)
        yield Start(start, lost)
