"""Asking the plugins for a better order of mixed batches. Only the dispatcher's replay of it is believed."""

from __future__ import annotations

import math
from collections.abc import Sequence

from attrs import evolve

from batchwright.foundation.errors import PluginError
from batchwright.plant.sequence import Turn
from batchwright.rating.design import Design
from batchwright.schedule.dispatched import Dispatched
from batchwright.schedule.shop import Shop
from batchwright.search.sizing import Sizer


def sequenced(design: Design, sizer: Sizer) -> Design:
    """With the best order that is found, which the plant then carries. Its rating does not know of it."""
    plant, campaigns = design.plant, design.plant.recipe.campaigns
    if not campaigns.mixed or plant.recipe.futures or sizer.clock.expired:
        return design
    shop = Shop(plant, Dispatched(design).works)
    if not shop.batches or shop._key == plant._turns_for:
        return design
    best = (shop.finish(shop.turns), tuple(shop.turns))
    for plugin, turns in sizer.plugins.caller("sequence_batches").answers(shop=shop, clock=sizer.clock):
        if not isinstance(turns, Sequence) or not all(map(_is_turn, turns)):
            raise PluginError(f'Plugin "{plugin}" must give a list of Turn(product, times, groups), or None.')
        best = min(best, (shop.finish(turns), tuple(turns)), key=lambda own: own[0])
    evaluator = design.evaluator._copy(plant=evolve(plant, turns=best[1], turns_for=shop._key))
    return evolve(design, evaluator=evaluator)


def _is_turn(turn: object) -> bool:
    return (
        isinstance(turn, Turn)
        and all(map(math.isfinite, turn.times))
        and all(isinstance(own, int) for own in turn.groups)
    )
