"""Set all in-phase counts at once: size with no upper limits, then take ceil(size ÷ maximum)."""

import math
from collections.abc import Iterator

from attrs import evolve

from batchwright import Clock, Design, Evaluator, Move, Refit, Sizing, hookimpl
from batchwright.provisional import is_scheduled
from batchwright_plugins.moves.follow_ups import regrouping
from batchwright_plugins.sizers.step_adaptive import size

OPENS_CHOICES = ("in_phase",)

_ROUGH, _SHARE_OF_A_TRIAL = 0.03, 1 / 6
"""The sizes are only rounded up to counts, so steps of 3% and a little work are enough."""


@hookimpl
def propose_moves(design: Design) -> Iterator[Move]:
    """Having no limit means what the most units allowed in phase could hold together."""
    plant = design.plant
    offers = {
        stage.name: stage.offer
        for stage in plant.built
        if stage.offer
        and not stage.existing
        and not stage.product_groups
        and stage.max_in_phase > stage.min_in_phase
    }
    if not any(design.unit_sizes(name)[0] >= 0.9 * offer.max_size for name, offer in offers.items()):
        return
    unlimited = []
    for name, offer in offers.items():
        stage = plant.stages[name]
        law = evolve(offer.cost, factor=offer.prices[-1] / offer.max_size) if offer.prices else offer.cost
        wide = evolve(offer, max_size=offer.max_size * stage.max_in_phase, cost=law, catalogue=(), prices=())
        unlimited.append(evolve(stage.with_counts(1, stage.out_of_phase), offer=wide))
    evaluator = Evaluator(plant.replace(*unlimited))
    today = {name: design.unit_sizes(name)[0] * plant.stages[name].in_phase for name in offers}
    free = _roughly_sized(Design.rated(evaluator, Sizing(design.sizes_for(evaluator, today))))
    design.evaluator.effort += evaluator.effort

    stages, sizes = [], {}
    for name, offer in offers.items():
        stage, total = plant.stages[name], free.unit_sizes(name)[0]
        count = min(max(math.ceil(total / offer.max_size - 1e-6), stage.min_in_phase), stage.max_in_phase)
        sizes[name] = total / count
        if count != stage.in_phase:
            stages.append(stage.with_counts(count, stage.out_of_phase))
    if stages:
        detail = ", ".join(f"{stage.in_phase} in phase at {stage.name}" for stage in stages)
        yield Move(
            "estimate_in_phase_units",
            None,
            plant.replace(*stages),
            detail,
            sizes=sizes,
            follow_up=regrouping(design),
        )


def _roughly_sized(design: Design) -> Design:
    """An estimate takes a tenth of the time of a sizing, where there is one."""
    evaluator, clock = design.evaluator, Clock()
    if Refit.covers(design):
        refit = Refit(design)
        return Design.rated(evaluator, Sizing(refit(refit.today.counts).sizes[0]))
    allowance = clock.budget.trial_sizing * _SHARE_OF_A_TRIAL
    sized_on = evaluator.relaxed if is_scheduled(design.plant.recipe) else evaluator
    return Design.rated(evaluator, size(sized_on, design.sizes, _ROUGH, clock, allowance))
