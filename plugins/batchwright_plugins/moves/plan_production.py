"""Choose what each season makes, so that today's sizes serve with the least stock."""

from collections.abc import Iterator

from batchwright import Clock, Design, Move, hookimpl
from batchwright_plugins.moves.production_plans import best_production

OPENS_CHOICES = ("production",)
BUYS_NOTHING = True


@hookimpl
def propose_moves(design: Design, clock: Clock) -> Iterator[Move]:
    if design.plant.recipe.seasons and design.plant.wanted:
        yield Move("plan_production", None, best_production(design, clock)[0], "for these sizes")
