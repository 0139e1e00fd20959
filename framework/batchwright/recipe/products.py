"""From checked products and reuse options to their values."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from attrs import evolve

from batchwright.plant.offer import PowerLaw
from batchwright.plant.product import ONE_LOAD, Branches, Product, Reuse, Step
from batchwright.plant.route import numbered, with_steps, yields_onward
from batchwright.recipe import limits
from batchwright.recipe.definitions import MARGIN, PRODUCT, STEP, STEP_KEYS
from batchwright.recipe.laws import read_batch_cost, read_range
from batchwright.recipe.measures import Measure, Measures
from batchwright.recipe.problems import dotted, quoted, unknown
from batchwright.recipe.quantities.units import rounded
from batchwright.recipe.resources import ResourceReader
from batchwright.recipe.stages import read_limits
from batchwright.recipe.tree import Item


def numbered_items(route: Item) -> list[Item]:
    """The steps of a checked route and of its side routes, each at the position that `numbered` gives it."""
    items = step_items(route)
    for fed in items:  # The list grows as it is read.
        for side_route in fed["fed_by"].entries.values():
            items += step_items(side_route)
    return items


def step_items(line: Item) -> list[Item]:
    """The steps of one checked line, with those of all its branches in place of each `one_of`."""
    return [
        step
        for item in line.elements
        for step in ([s for own in item["one_of"].entries.values() for s in step_items(own)] or [item])
    ]


def steps_with_items(product: Product, item: Item) -> list[tuple[Step, Item]]:
    """A sound product's steps by position, each with its item."""
    steps = (task.step for task in numbered(product.route))
    return list(zip(steps, numbered_items(item["route"]), strict=True))


class ProductReader:
    """Reads products, whose steps take their keys and units from the stage they name."""

    def __init__(self, root: Item, measures: Measures, resources: ResourceReader) -> None:
        self._resources = resources
        self._stages, self._products = root["stages"], root["products"]
        self._measures = measures
        self._problems = measures.problems
        self._sizes, self.factors = dict[str, Measure](), dict[str, Measure]()
        for name, own in self._stages.entries.items():
            kind, unit = own.get("kind", "batch"), own.get("unit")
            self._sizes[name], self.factors[name] = measures.of_stage(kind, unit)

    def product(self, name: str, item: Item) -> Product:
        measures = self._measures
        if "route" not in item and not item.bad:
            message = '"route" is missing. List the steps here, or in a table named by "routes".'
            self._problems.error(item.heading, item.path, message)
        min_batch, max_batch = read_range(item["batch_size"], measures.of("amount", "batch"), measures)
        figures = item["demand"].entries.values() or [item["demand"]]
        demand = max(measures.read(figure, measures.of("amount", "yr"), 0.0) for figure in figures)
        values: dict[str, Any] = {"demand": demand} | measures.plain_entries(item, PRODUCT)
        changeover = item["changeover"]
        return Product(
            name,
            route=self._with_losses(self._route(item["route"]), item["route"]),
            needs=self._needs(item["needs"]),
            shortfall_cost=self._shortfall_cost(
                item["shortfall_cost"], values.get("price"), values.get("material_cost", 0.0)
            ),
            min_batch=min_batch,
            max_batch=max_batch,
            changeover=measures.read(changeover.part("default"), measures.time, 0.0),
            changeovers=self._changeovers(changeover["after"]),
            **values,
        )

    def _shortfall_cost(self, item: Item, price: float | None, material_cost: float) -> float | None:
        if item.value != MARGIN:
            return (
                None if item.value is None else self._measures.read(item, self._measures.of("money/amount"))
            )
        if price is None:
            cause = '"margin" is the price less the material cost, but this product has no "price".'
            item.reject(self._problems, f"{cause} Give one, or a number here.")
        elif price < material_cost:
            cause = f"the price ({price:g}) is below the material cost ({material_cost:g})"
            item.reject(self._problems, f"{cause}, so there is no margin. Mend one, or give a number here.")
        return rounded((price or 0.0) - material_cost)

    def _changeovers(self, after: Item) -> tuple[tuple[str, float], ...]:
        return tuple(self._by_product(after, self._measures.time))

    def _needs(self, item: Item) -> tuple[tuple[str, float], ...]:
        return tuple(
            pair for pair in self._by_product(item, self._measures.of("amount/amount")) if pair[1] > 0
        )

    def _by_product(self, figures: Item, measure: Measure) -> Iterator[tuple[str, float]]:
        for name, item in figures.entries.items():
            if name in self._products:
                yield name, self._measures.read(item, measure)
            else:
                self._problems.error(
                    item.heading, item.path, unknown("product", name, self._products.entries)
                )

    def _with_losses(self, route: tuple[Step, ...], item: Item) -> tuple[Step, ...]:
        """The route with its factors for each amount that survives to the end."""
        onward = yields_onward(route)
        if (least := min(onward.values(), default=1.0)) < limits.SMALLEST:
            cause = f"its yields leave {least:g} of the product, which is too near zero."
            self._problems.error(item.heading, item.path, f"{cause} The limit is {limits.SMALLEST:g}.")
        if not limits.SMALLEST <= least < 1:
            return route
        return with_steps(route, lambda task: task.step.surviving(onward[task.position]))

    def _route(self, item: Item, branches: Branches = ()) -> tuple[Step, ...]:
        steps: list[Step] = []
        for own in item.elements:
            if "one_of" in own:
                own.reject_others(
                    ("one_of",), self._problems, '"one_of". Give it to the steps of the branches.'
                )
            if not own["one_of"].entries:
                steps.append(self._step(own, branches))
            for name, branch in own["one_of"].entries.items():
                # One that could not be read has a step at no stage, so that the route is not checked further.
                steps += self._route(branch, (*branches, (dotted(own.path[2:]), name))) or [Step("")]
        return tuple(steps)

    def _stages_of(self, item: Item) -> list[str]:
        listed = item.elements or [item]
        for own in listed:
            if own.value is not None and own.value not in self._stages and not self._stages.bad:
                own.reject(self._problems, unknown("stage", own.value, self._stages.entries))
        return [own.value or "" for own in listed]

    def _step(self, item: Item, branches: Branches) -> Step:
        (name, *others), measures = self._stages_of(item["stage"]), self._measures
        fed_by = tuple((side, self._route(own, branches)) for side, own in item["fed_by"].entries.items())
        step = Step(
            name, fed_by=fed_by, other_stages=tuple(others), branches=branches, address=dotted(item.path[2:])
        )
        if name not in self._stages or self._stages[name]["kind"].bad:
            return step
        self._check_keys(item, name, self._stages[name].get("kind", "batch"))
        values = measures.plain_entries(item, STEP, self.factors[name])
        return evolve(
            step,
            step_yield=values.pop("yield", 1.0),
            time=self._time(item["time"]),
            batch_cost=read_batch_cost(item["batch_cost"], self._sizes[name], measures),
            loads=read_limits(item["loads"], ONE_LOAD, self._problems),
            **self._resources.uses(item),
            **values,
        )

    def _check_keys(self, item: Item, name: str, kind: str) -> None:
        needed, allowed = STEP_KEYS[kind]
        takes = f"{quoted(name)} is a {kind} stage, whose steps take {' and '.join(needed)}"
        stray = [key for key in item.entries if key not in ("stage", *needed, *allowed)]
        for key in stray:
            advice = " Give it on the tank itself." if (key, kind) == ("max_hold", "storage") else ""
            others = f", and may have {', '.join(allowed)}.{advice}"
            item[key].reject(self._problems, f'"{key}" does not apply here: {takes}{others}')
        for key in needed:
            if key not in item and not stray:
                self._problems.error(item.heading, item.path, f'"{key}" is missing: {takes}.')

    def _time(self, item: Item) -> PowerLaw:
        measures = self._measures
        if not item.is_single and "fixed" not in item and "factor" not in item:
            item.reject(self._problems, 'this gives no time. Give a number, or "fixed" and "factor".')
        exponent = measures.read(item["exponent"], default=1.0)
        factor = measures.read(item["factor"], measures.time_factor(exponent), 0.0)
        return PowerLaw(
            measures.read(item.part("fixed"), measures.of("time", "batch"), 0.0), factor, exponent
        )


def read_reuse(name: str, item: Item, measures: Measures) -> Reuse:
    return Reuse(
        name,
        merge=tuple((dropped, entry.value) for dropped, entry in item["merge"].entries.items()),
        cleaning=measures.read(item["cleaning"], measures.of("time", "batch"), 0.0),
        occupancy=tuple(
            (product, stage, measures.read(time, measures.of("time", "batch")))
            for product, stages in item["occupancy"].entries.items()
            for stage, time in stages.entries.items()
        ),
    )
