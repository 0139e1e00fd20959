"""What the moves that change a product's way along its route have in common."""

from collections.abc import Iterator, Mapping

from batchwright import Design, Move, RouteChoice
from batchwright.provisional import in_words, work
from batchwright_plugins.moves.follow_ups import recounting


def rerouted(
    name: str, design: Design, stage: str | None, options: Mapping[RouteChoice, str]
) -> Iterator[Move]:
    """The move that takes these options, if they go together with the others."""
    today, plant = design.plant, design.plant.with_route_choices(options)
    # A stage that is bought for a step starts with the units of the one that it relieves.
    for choice, option in options.items():
        if choice.position is not None and not today.stages[option].units:
            new, old = plant.stages[option], today.stages[today.route_choices[choice]]
            in_phase = min(max(old.in_phase, new.min_in_phase), new.max_in_phase)
            groups = min(max(old.out_of_phase, new.min_out_of_phase), new.max_out_of_phase)
            plant = plant.replace(new.with_counts(in_phase, groups))
    design.evaluator.effort += work(steps=len(design.evaluator.layout.visits))
    if plant.problem() is None:
        detail = (
            ", ".join(in_words(*pair) for pair in options.items())
            if len(options) < 3
            else f"{len(options)} steps"
        )
        yield Move(name, stage, plant, detail, follow_up=("reorder_campaigns", *recounting(design)))
