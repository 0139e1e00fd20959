"""Why a multipurpose plant is as it is: the chain of campaigns that ends last, and the other options."""

from __future__ import annotations

from batchwright.explaining.allowance import Allowance
from batchwright.explaining.rows import ChainLink, OtherOption
from batchwright.model.conflicts import campaign_graph, longest_chain, runs_in_chains
from batchwright.plant.ways import RouteChoice
from batchwright.rating.design import Design
from batchwright.schedule.simulation import Schedule, production_of


def finishing_chain(schedule: Schedule) -> list[ChainLink]:
    """In one cycle of the simulation, where products run side by side."""
    plant, sequence = schedule.design.plant, production_of(schedule).sequence
    if not runs_in_chains(plant.recipe):
        return []
    graph = campaign_graph(plant, [own.run.product for own in sequence])
    chain = longest_chain(graph, {place: own.end - own.start for place, own in enumerate(sequence)})
    return [
        ChainLink(
            product=sequence[place].run.product,
            start=sequence[place].start,
            end=sequence[place].end,
            stage=graph.edges[before, place]["stage"] if before is not None else None,
        )
        for before, place in zip([None, *chain], chain, strict=False)
    ]


def other_options(allowance: Allowance, design: Design) -> list[OtherOption]:
    """For each choice, the cheapest design that takes another option there and keeps all the others."""
    taken, plugins = design.plant.route_choices, allowance.sizer.plugins
    others = [(choice, own) for choice, option in taken.items() for own in choice.options if own != option]
    moves = [
        own
        for own in plugins.implementing("propose_moves")
        if "routes" not in plugins.declared([own], "OPENS_CHOICES")
    ]
    best: dict[RouteChoice, Design] = {}
    unsized: set[RouteChoice] = set()
    for choice, option in others:
        if allowance.is_spent:
            unsized.add(choice)
        elif not (plant := design.plant.with_route_choices({choice: option})).problem():
            found = allowance.searched_briefly(plant, design, moves, 1 / len(others))
            if found.status != "infeasible":
                best[choice] = min(
                    found.design, best.get(choice, found.design), key=lambda own: own.objective
                )
    return [
        OtherOption(
            product=choice.product,
            key=choice.key,
            chosen=option,
            runner_up=best[choice].plant.route_choices.get(choice) if choice in best else None,
            extra_cost=best[choice].objective - design.objective if choice in best else None,
            all_sized=choice not in unsized,
        )
        for choice, option in taken.items()
    ]
