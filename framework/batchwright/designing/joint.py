"""Between one design for several futures, and an ordinary design for each."""

from __future__ import annotations

from attrs import evolve

from batchwright.model.scenarios import plant_in
from batchwright.model.terms.sources import sources_of, with_sources
from batchwright.plant.plant import Plant
from batchwright.rating.design import Design, Sizing
from batchwright.rating.evaluator import Evaluator
from batchwright.recipe.values import Future, Recipe


def scenarios_of(recipe: Recipe) -> list[Future]:
    """Those that it is to be designed for, each rated with its terms."""
    sources = sources_of(recipe)
    return [evolve(own, recipe=with_sources(own.recipe, sources)) for own in recipe.design_for.scenarios]


def part_of(design: Design, future: Future) -> Design:
    """A joint design as one of its futures runs it."""
    evaluator, made = Evaluator(plant_in(design.plant, future)), design.campaigns
    names = future.names
    batches = [zone.batch_size for own in evaluator.layout.products for zone in made[names[own.name]].zones]
    amounts = [made[joint].produced for joint in names.values()]
    sizes = [design.bought(future.stage(own.stage))[own.units[0]] for own in evaluator.variables]
    return Design._as_run(evaluator, sizes, batches, amounts, design.iterations)


def carried(plant: Plant, design: Design) -> Design:
    """A design's sizes in another plant, whichever futures each of the two is for."""
    evaluator = Evaluator(plant)
    return Design.rated(evaluator, Sizing(design.sizes_for(evaluator)))
