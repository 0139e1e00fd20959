"""From checked products and reuse options to their values."""

from __future__ import annotations

import math
from typing import Any

from batchwright.plant.offer import PowerLaw
from batchwright.plant.product import ONE_LOAD, Product, Reuse, Step
from batchwright.plant.route import numbered
from batchwright.recipe.definitions import MARGIN, PRODUCT, STEP, STEP_KEYS
from batchwright.recipe.laws import read_batch_cost, read_range
from batchwright.recipe.measures import Measure, Measures
from batchwright.recipe.problems import quoted, unknown
from batchwright.recipe.quantities.units import rounded
from batchwright.recipe.stages import read_limits
from batchwright.recipe.tree import Node


def numbered_nodes(route: Node) -> list[Node]:
    """The steps of a checked route and of its side routes, each at the position that `numbered` gives it."""
    nodes = list(route.elements)
    for fed in nodes:  # The list grows as it is read.
        for side_route in fed["fed_by"].entries.values():
            nodes += side_route.elements
    return nodes


def steps_with_nodes(product: Product, node: Node) -> list[tuple[Step, Node]]:
    """A sound product's steps by position, each with its node."""
    steps = (task.step for task in numbered(product.route))
    return list(zip(steps, numbered_nodes(node["route"]), strict=True))


class ProductReader:
    """Reads products, whose steps take their keys and units from the stage they name."""

    def __init__(self, root: Node, measures: Measures) -> None:
        self._stages, self._products = root["stages"], root["products"]
        self._measures = measures
        self._problems = measures.problems
        self._sizes, self.factors = dict[str, Measure](), dict[str, Measure]()
        for name, own in self._stages.entries.items():
            kind, unit = own.get("kind", "batch"), own.get("unit")
            self._sizes[name], self.factors[name] = measures.of_stage(kind, unit)

    def product(self, name: str, node: Node) -> Product:
        measures = self._measures
        if "route" not in node and not node.bad:
            message = '"route" is missing. List the steps here, or in a table named by "routes".'
            self._problems.error(node.heading, node.path, message)
        min_batch, max_batch = read_range(node["batch_size"], measures.of("amount", "batch"), measures)
        values: dict[str, Any] = {"demand": math.nan} | measures.plain_entries(node, PRODUCT)
        changeover = node["changeover"]
        return Product(
            name,
            route=self._route(node["route"]),
            shortfall_cost=self._shortfall_cost(
                node["shortfall_cost"], values.get("price"), values.get("material_cost", 0.0)
            ),
            min_batch=min_batch,
            max_batch=max_batch,
            changeover=measures.read(changeover.part("default"), measures.time, 0.0),
            changeovers=self._changeovers(changeover["after"]),
            **values,
        )

    def _shortfall_cost(self, node: Node, price: float | None, material_cost: float) -> float | None:
        if node.value != MARGIN:
            return (
                None if node.value is None else self._measures.read(node, self._measures.of("money/amount"))
            )
        if price is None:
            cause = '"margin" is the price less the material cost, but this product has no "price".'
            node.reject(self._problems, f"{cause} Give one, or a number here.")
        elif price < material_cost:
            cause = f"the price ({price:g}) is below the material cost ({material_cost:g})"
            node.reject(self._problems, f"{cause}, so there is no margin. Mend one, or give a number here.")
        return rounded((price or 0.0) - material_cost)

    def _changeovers(self, after: Node) -> tuple[tuple[str, float], ...]:
        measures, known = self._measures, self._products.entries
        for name in (name for name in after.entries if name not in known):
            self._problems.error(after[name].heading, after[name].path, unknown("product", name, known))
        return tuple((name, measures.read(node, measures.time)) for name, node in after.entries.items())

    def _route(self, node: Node) -> tuple[Step, ...]:
        return tuple(map(self._step, node.elements))

    def _step(self, node: Node) -> Step:
        name, measures = node.get("stage", ""), self._measures
        fed_by = tuple((side, self._route(own)) for side, own in node["fed_by"].entries.items())
        if name not in self._stages and not self._stages.bad:
            node["stage"].reject(self._problems, unknown("stage", name, self._stages.entries))
        if name not in self._stages or self._stages[name]["kind"].bad:
            return Step(name, fed_by=fed_by)
        self._check_keys(node, name, self._stages[name].get("kind", "batch"))
        return Step(
            time=self._time(node["time"]),
            batch_cost=read_batch_cost(node["batch_cost"], self._sizes[name], measures),
            loads=read_limits(node["loads"], ONE_LOAD, self._problems),
            fed_by=fed_by,
            **measures.plain_entries(node, STEP, self.factors[name]),
        )

    def _check_keys(self, node: Node, name: str, kind: str) -> None:
        needed, allowed = STEP_KEYS[kind]
        takes = f"{quoted(name)} is a {kind} stage, whose steps take {' and '.join(needed)}"
        stray = [key for key in node.entries if key not in ("stage", *needed, *allowed)]
        for key in stray:
            advice = " Give it on the tank itself." if (key, kind) == ("max_hold", "storage") else ""
            others = f", and may have {', '.join(allowed)}.{advice}"
            node[key].reject(self._problems, f'"{key}" does not apply here: {takes}{others}')
        for key in needed:
            if key not in node and not stray:
                self._problems.error(node.heading, node.path, f'"{key}" is missing: {takes}.')

    def _time(self, node: Node) -> PowerLaw:
        measures = self._measures
        if not node.is_single and "fixed" not in node and "factor" not in node:
            node.reject(self._problems, 'this gives no time. Give a number, or "fixed" and "factor".')
        exponent = measures.read(node["exponent"], default=1.0)
        factor = measures.read(node["factor"], measures.time_factor(exponent), 0.0)
        return PowerLaw(
            measures.read(node.part("fixed"), measures.of("time", "batch"), 0.0), factor, exponent
        )


def read_reuse(name: str, node: Node, measures: Measures) -> Reuse:
    return Reuse(
        name,
        merge=tuple((dropped, entry.value) for dropped, entry in node["merge"].entries.items()),
        cleaning=measures.read(node["cleaning"], measures.of("time", "batch"), 0.0),
        occupancy=tuple(
            (product, stage, measures.read(time, measures.of("time", "batch")))
            for product, stages in node["occupancy"].entries.items()
            for stage, time in stages.entries.items()
        ),
    )
