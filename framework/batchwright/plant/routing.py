"""Which of the ways that its routes leave open a plant takes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import TYPE_CHECKING

from attrs import evolve

from batchwright.plant.product import Step
from batchwright.plant.route import Edit
from batchwright.plant.settling import settled
from batchwright.plant.validity import route_problems
from batchwright.plant.ways import MOST_WAYS_TRIED, RouteChoice, Way, arising, choosing, every_way

if TYPE_CHECKING:
    from batchwright.plant.plant import Plant


def way_of(plant: Plant, product: str) -> Way:
    return {key: option for name, key, option in plant._ways if name == product}


def open_choices(plant: Plant) -> dict[RouteChoice, str]:
    """Of a product's copies in several futures, the last that is wanted stands for all."""
    twins = plant.recipe._twins
    last = {twins.get(name, [name])[0]: name for name in plant.products if name in plant.wanted}
    return {
        choice: choice.options[option]
        for name in last.values()
        for choice, option in arising(plant._process.choices.get(name, ()), way_of(plant, name)).items()
    }


def choosing_options(plant: Plant, options: Mapping[RouteChoice, str]) -> Plant:
    ways: dict[str, dict[str, int]] = {}
    for choice, option in options.items():
        if option not in choice.options:
            raise ValueError(f"{option!r} is not an option of {choice.product} at {choice.key}")
        way = ways.setdefault(choice.product, dict(way_of(plant, choice.product)))
        way[choice.key] = choice.options.index(option)
    return on_ways(plant, ways)


def on_ways(plant: Plant, ways: Mapping[str, Way]) -> Plant:
    """With these products, and their copies in other futures, on these ways."""
    ways = {twin: way for name, way in ways.items() for twin in plant.recipe._twins.get(name, [name])}
    taken = {own for own in plant._ways if own[0] not in ways} | {
        (name, choice.key, option)
        for name, way in ways.items()
        for choice, option in arising(plant._process.choices.get(name, ()), way).items()
        if option
    }
    return plant if taken == plant._ways else settled(evolve(plant, ways=frozenset(taken)))


def routed_like(plant: Plant, other: Plant) -> Plant:
    """With the options that another plant takes, wherever this one has them under the same names."""
    taken = {
        (name, choice.key): choice.options[option]
        for name, choices in other._process.choices.items()
        for choice, option in arising(choices, way_of(other, name)).items()
    }
    choices = (choice for own in plant._process.choices.values() for choice in own)
    return choosing_options(
        plant, {own: taken[own[:2]] for own in choices if taken.get(own[:2]) in own.options}
    )


def ways_for(plant: Plant, product: str) -> Iterator[Plant]:
    """The plant with a product on each of its ways that is valid, of as many as are ever tried."""
    for way in islice(every_way(plant._process.choices.get(product, ())), MOST_WAYS_TRIED):
        if not any(route_problems(other := on_ways(plant, {product: way}), product)):
            yield other


def on_valid_ways(plant: Plant) -> Plant:
    """The first options of a route may not go together, as where they put a tank between two tasks of a
    unit."""
    for name in filter(plant.can_make, plant._process.choices):
        plant = next(ways_for(plant, name), plant)
    return plant


def as_chosen(plant: Plant, product: str, edit: Edit) -> Edit:
    """An edit that sees each step at its chosen stage. One that it changes has no other stages any more."""
    chosen = choosing(plant._process.choices.get(product, ()), way_of(plant, product))

    def own(step: Step) -> Sequence[Step]:
        (taken,) = chosen(step) or [evolve(step, other_stages=())]
        return [step] if [*(steps := edit(taken))] == [taken] else steps

    return own if product in plant._process.choices else edit


def steps_on_way(plant: Plant, product: str) -> tuple[Step, ...]:
    """A product's `steps` on the way that it has chosen, with every optional stage."""
    return plant._paths.routes[product]


def routes_changed(before: Plant, after: Plant) -> list[str]:
    """In words, the options that the second plant takes, if not as the first."""
    return [
        in_words(choice, option)
        for choice, option in (after.route_choices.items() if before._ways != after._ways else ())
        if before.route_choices.get(choice, choice.options[0]) != option
    ]


def in_words(choice: RouteChoice, option: str) -> str:
    if choice.position is None:
        return f"{choice.product} by {option}"
    return f"step {choice.position + 1} of {choice.product} at {option}"
