"""Send every step of a new stage elsewhere, so that it is not bought."""

from collections.abc import Iterator

from batchwright import Design, Move, Plant, RouteChoice, hookimpl
from batchwright_plugins.moves.rerouting import rerouted

OPENS_CHOICES = ("routes",)


@hookimpl
def propose_moves(design: Design) -> Iterator[Move]:
    plant = design.plant
    for stage in (stage for stage in plant.built if stage.new_units and plant.route_choices):
        options = dict(
            filter(None, (_elsewhere(plant, choice, stage.name) for choice in plant.route_choices))
        )
        if options and not plant.with_route_choices(options).stages[stage.name].units:
            yield from rerouted("empty_stage", design, stage.name, options)


def _elsewhere(plant: Plant, choice: RouteChoice, stage: str) -> tuple[RouteChoice, str] | None:
    """For a choice that leads through the stage, the option without it that needs fewest stages built."""

    def stages(option: str) -> set[str]:
        if choice.position is not None:
            return {option}
        steps = (step for step in plant.steps(choice.product) if (choice.key, option) in step.branches)
        return {step.stage for step in steps if not step.other_stages}

    others = [option for option in choice.options if stage not in stages(option)]
    if not others or plant.route_choices[choice] in others:
        return None
    return choice, min(others, key=lambda option: sum(not plant.stages[own].units for own in stages(option)))
