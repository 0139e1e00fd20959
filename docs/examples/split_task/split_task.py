"""Spread a long task over two vessels in series, where the recipe allows it."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from attrs import evolve

from batchwright import Design, Move, Plant, PowerLaw, Recipe, Stage, Step, hookimpl

DEFAULTS = {"share": 0.5, "transfer": 0.0, "price_ratio": 1.0}

# A split shortens the cycle, so these moves get to mend the unit counts before it is judged.
FOLLOW_UP = ("remove_out_of_phase_group", "remove_in_phase_unit", "add_out_of_phase_group")


def KEEPS_PROCESS(recipe: Recipe) -> bool:
    """A recipe that allows no split keeps its proof."""
    return not recipe.plugins.get("split_task")


@hookimpl
def propose_moves(design: Design) -> Iterator[Move]:
    plant = design.plant
    for name, given in plant.settings("split_task").items():
        first = plant.stages[name]
        if first.units and second_name(name) not in plant.stages:
            split = split_plant(plant, first, **{**DEFAULTS, **(given or {})})
            yield Move("split_task", name, split, f"finish in {second_name(name)}", follow_up=FOLLOW_UP)


def second_name(stage: str) -> str:
    return f"{stage}_2"


def split_plant(plant: Plant, first: Stage, share: float, transfer: float, price_ratio: float) -> Plant:
    """The plant with a second vessel after `first`, which takes over a `share` of each of its tasks."""
    assert first.offer is not None
    prices = tuple(price * price_ratio for price in first.offer.prices)
    offer = evolve(first.offer, cost=scaled(first.offer.cost, price_ratio), prices=prices)
    second = evolve(first, name=second_name(first.name), offer=offer, existing=(), expansion=None)
    second = second.with_least_units()
    while second.in_phase < first.in_phase and second.can_add_unit():
        second = second.with_unit()
    while second.out_of_phase < first.out_of_phase * share and second.can_add_group:
        second = second.with_group()

    def parts(step: Step) -> list[Step]:
        return [
            evolve(step, time=scaled(step.time, 1 - share, plus=transfer)),
            evolve(step, stage=second.name, time=scaled(step.time, share, plus=transfer)),
        ]

    return plant.substitute(first.name, parts, second)


def scaled(law: PowerLaw, ratio: float, plus: float = 0.0) -> PowerLaw:
    return PowerLaw(law.fixed * ratio + plus, law.factor * ratio, law.exponent)


@hookimpl
def check_settings(settings: Any, recipe: Recipe) -> Iterator[str]:
    if not isinstance(settings, Mapping):
        yield "name each stage that may be split, as in {reactor: {share: 0.5}}."
        return
    for name, given in settings.items():
        if name not in recipe.stages:
            yield f'no stage is called "{name}". Choose from: {", ".join(recipe.stages)}.'
        else:
            yield from (f"{name}: {text}" for text in (*stage_problems(recipe, name), *value_problems(given)))


def stage_problems(recipe: Recipe, name: str) -> Iterator[str]:
    stage = recipe.stages[name]
    if stage.kind != "batch" or stage.offer is None:
        yield "only a batch stage with a size and a cost can be split."
    if second_name(name) in recipe.stages:
        yield f"the second vessel would be called {second_name(name)}, but that name is taken."
    merged = any(name in pair for option in recipe.reuse.values() for pair in option.merge)
    if merged or any([s.stage for s in p.route].count(name) > 1 for p in recipe.products.values()):
        yield "a stage that is reused cannot be split."


def value_problems(given: Any) -> Iterator[str]:
    if not isinstance(given, Mapping | None):
        yield "give its settings as a mapping, or {} for the defaults."
        return
    for key, value in (given or {}).items():
        if key not in DEFAULTS:
            yield f'no setting is called "{key}". Choose from: {", ".join(DEFAULTS)}.'
        elif isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < math.inf:
            yield f"{key} must be a plain number, zero or more."
        elif key == "share" and not 0 < value < 1:
            yield "share must be between 0 and 1."
