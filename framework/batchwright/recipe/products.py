"""From checked products and reuse options to their values."""

from __future__ import annotations

from collections.abc import Mapping

from batchwright.foundation.errors import did_you_mean
from batchwright.plant.offer import PowerLaw
from batchwright.plant.product import Product, Reuse, Step
from batchwright.recipe.measures import Measure, Measures
from batchwright.recipe.offers import read_range
from batchwright.recipe.problems import quoted
from batchwright.recipe.tree import Node

STEP_KEYS = {
    "batch": ("size_factor", "time"),
    "semicontinuous": ("duty_factor",),
    "storage": ("size_factor",),
}


class ProductReader:
    """Reads products, whose steps take their keys and units from the stage they name."""

    def __init__(self, stages: Node, measures: Measures) -> None:
        self._stages = stages
        self._measures = measures
        self._problems = measures.problems
        self.factors: Mapping[str, Measure] = {
            name: measures.of_stage(node.get("kind", "batch"), node.get("unit")).factor
            for name, node in stages.entries.items()
        }

    def product(self, name: str, node: Node) -> Product:
        measures = self._measures
        if "route" not in node and not node.bad:
            message = '"route" is missing. List the steps here, or in a table named by "routes".'
            self._problems.error(node.heading, node.path, message)
        min_batch, max_batch = read_range(node["batch_size"], measures.batch, measures)
        shortfall = node["shortfall_cost"]
        return Product(
            name,
            demand=measures.read(node["demand"], measures.demand),
            route=tuple(self._step(step) for step in node["route"].elements),
            shortfall_cost=None
            if shortfall.value is None
            else measures.read(shortfall, measures.money_per_amount),
            min_batch=min_batch,
            max_batch=max_batch,
            changeover=measures.read(node["changeover"], measures.time, 0.0),
        )

    def _step(self, node: Node) -> Step:
        name = node.get("stage", "")
        if name not in self._stages:
            if not self._stages.bad and not node["stage"].bad:
                near = did_you_mean(name, self._stages.entries)
                node["stage"].reject(self._problems, f"no stage is called {quoted(name)}.{near}")
            return Step(name)
        stage = self._stages[name]
        if stage["kind"].bad:
            return Step(name)
        kind = stage.get("kind", "batch")
        self._check_keys(node, name, kind)
        if kind == "semicontinuous":
            return Step(name, duty_factor=self._measures.read(node["duty_factor"], self.factors[name]))
        size_factor = self._measures.read(node["size_factor"], self.factors[name])
        return Step(name, size_factor, time=self._time(node["time"]))

    def _check_keys(self, node: Node, name: str, kind: str) -> None:
        needed = STEP_KEYS[kind]
        if node.entries.keys() == {"stage", *needed}:
            return
        takes = f"{quoted(name)} is a {kind} stage, whose steps take {' and '.join(needed)}."
        stray = [key for key in node.entries if key != "stage" and key not in needed]
        for key in stray:
            node[key].reject(self._problems, f'"{key}" does not apply here: {takes}')
        for key in needed:
            if key not in node and not stray:
                self._problems.error(node.heading, node.path, f'"{key}" is missing: {takes}')

    def _time(self, node: Node) -> PowerLaw:
        measures = self._measures
        if node.is_single:
            return PowerLaw(measures.read(node, measures.batch_time, 0.0))
        if "fixed" not in node and "factor" not in node:
            node.reject(self._problems, 'this gives no time. Give a number, or "fixed" and "factor".')
        exponent = measures.read(node["exponent"], default=1.0)
        factor = measures.read(node["factor"], measures.time_factor(exponent), 0.0)
        return PowerLaw(measures.read(node["fixed"], measures.batch_time, 0.0), factor, exponent)


def read_reuse(name: str, node: Node, measures: Measures) -> Reuse:
    return Reuse(
        name,
        merge=tuple((dropped, entry.value) for dropped, entry in node["merge"].entries.items()),
        cleaning=measures.read(node["cleaning"], measures.batch_time, 0.0),
        occupancy=tuple(
            (product, stage, measures.read(time, measures.batch_time))
            for product, stages in node["occupancy"].entries.items()
            for stage, time in stages.entries.items()
        ),
    )
