"""Give a step to another of the stages that it lists."""

from collections.abc import Iterator

from batchwright import Design, Move, hookimpl
from batchwright_plugins.moves.rerouting import rerouted

OPENS_CHOICES = ("routes",)


@hookimpl
def propose_moves(design: Design) -> Iterator[Move]:
    for choice, taken in design.plant.route_choices.items():
        for stage in choice.options if choice.position is not None else ():
            if stage != taken:
                yield from rerouted("reassign_step", design, stage, {choice: stage})
