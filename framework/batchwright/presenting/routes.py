"""The way that each product takes, and what it has passed over."""

from __future__ import annotations

from batchwright.designing.result import Result
from batchwright.foundation.errors import some_of
from batchwright.plant.plant import Plant
from batchwright.presenting.table import Table


def route_table(result: Result) -> Table:
    plant = result.design.plant
    made = [name for name, own in result.design.campaigns.items() if own.produced and plant.route_choices]
    rows = [
        [name, " → ".join(step.stage for step in plant.route(name)), not_chosen(plant, name)] for name in made
    ]
    return Table("Routes", ["Product", "Route", "Not chosen"], rows)


def not_chosen(plant: Plant, product: str) -> str:
    """The stages, with the numbers of the steps on its route that they could have done; and the branches."""
    numbers = {position: at for at, (position, _) in enumerate(plant.numbered_route(product), start=1)}
    steps: dict[str, list[str]] = {}
    for choice, taken in plant.route_choices.items():
        for option in (own for own in choice.options if choice.product == product and own != taken):
            own = steps.setdefault(option, [])
            own += [str(numbers[choice.position])] if choice.position in numbers else []
    return "; ".join(
        name + f" (step{'s' * (len(own) > 1)} {some_of(own)})" * bool(own) for name, own in steps.items()
    )


def stages_passed_over(plant: Plant) -> list[str]:
    """Those that some way of a wanted product leads through, but that are not built."""
    tasks = (task for name in plant.wanted for task in plant._process.walks[name])
    named = {own for _, step, *_ in tasks if step.branches or step.other_stages for own in step.candidates}
    return [name for name, stage in plant.stages.items() if name in named and not stage.units]
