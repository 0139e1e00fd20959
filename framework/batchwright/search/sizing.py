"""The one way in which the engine has a plant sized and refined. No plugin's answer is taken on trust."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from batchwright.foundation.errors import PluginError
from batchwright.hooks.blame import blamed_on
from batchwright.hooks.plugin_set import PluginSet
from batchwright.rating.design import Design, Sizing
from batchwright.rating.evaluator import Evaluator
from batchwright.rating.packing import Floats
from batchwright.search.clock import Clock

DEFAULT_SIZER = "step_adaptive"
COARSE = 4e-3
"""The step at which the sizing of a trial stops: near enough to tell a contender from a loser."""
FINE = 1e-5


class Sizer:
    """Sizes plants with the chosen sizer, and polishes designs with the refinement plugins."""

    def __init__(self, plugins: PluginSet, sizer: str, exact: bool, clock: Clock) -> None:
        plugins.require(sizer, "size_plant", "sizer", "--sizer")
        self.plugins, self.name, self.clock = plugins, sizer, clock
        self.refiners = plugins.implementing("refine_design") if exact else []
        self.warnings: list[str] = []

    def size(self, evaluator: Evaluator, start: Floats, tolerance: float = COARSE) -> Design:
        arguments = {
            "evaluator": evaluator,
            "start": start.copy(),
            "tolerance": tolerance,
            "clock": self.clock,
        }
        design = rerated(self.name, evaluator, self.plugins.call(self.name, "size_plant", **arguments))
        if not design.feasible and evaluator.rate(evaluator.upper).feasible[0]:
            raise PluginError(
                f'Sizer "{self.name}" returned an infeasible design, though the plant can meet its demand.'
            )
        return design

    def polish(self, design: Design) -> Design:
        """The design refined; or, where no refinement answers, sized again to the last step."""
        if not _may_improve(design):
            return design
        best, answered = design, False
        for name in self.refiners:
            try:
                sizing = self.plugins.call(name, "refine_design", design=best, clock=self.clock)
                refined = None if sizing is None else rerated(name, design.evaluator, sizing)
                if refined and best.feasible and not refined.feasible:
                    raise PluginError(f'Plugin "{name}" returned an infeasible design.')
            except PluginError as error:
                self.warn(f"{str(error).splitlines()[0]} The sizer's design stands instead.")
                continue
            if refined:
                best, answered = cheaper(best, refined), True
        if not answered and not self.clock.expired:
            best = cheaper(design, self.size(design.evaluator, design.sizes, FINE))
        iterations = design.iterations + (() if answered or best is design else best.iterations)
        return Design(best.evaluator, best.sizes, best.rating, iterations)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)


def next_sizes(design: Design) -> Iterator[Design]:
    """The design with each size in turn at its catalogue's entry below, and at the one above."""
    for index, variable in enumerate(design.evaluator.variables):
        entries, sizes = np.array(variable.offer.catalogue), design.sizes.copy()
        for entry in (*entries[entries < sizes[index]][-1:], *entries[entries > sizes[index]][:1]):
            sizes[index] = entry
            yield Design.rated(design.evaluator, Sizing(sizes.copy()))


def _may_improve(design: Design) -> bool:
    evaluator = design.evaluator
    # Across a free-balance tank the batches are a choice too, and a better one may restore feasibility.
    if len(evaluator.layout.sides) > 1:
        return True
    if design.feasible:
        return bool(design.sizes.size) or evaluator.terms.batches_matter
    # Between limits the room may be too narrow for the sizer to find, where there is time enough.
    return bool(
        evaluator.terms.limits and design.sizes.size and evaluator.rate(evaluator.upper).spare_time[0] >= 0
    )


def rerated(plugin: str, evaluator: Evaluator, sizing: object) -> Design:
    """Rate a plugin's sizing, which must keep to the sizes on offer."""
    if not isinstance(sizing, Sizing):
        raise PluginError(f'Plugin "{plugin}" must return a Sizing, not {type(sizing).__name__}.')
    with blamed_on(plugin, "to give a sizing that can be rated"):
        sizes = np.array(sizing.sizes, dtype=float)
        if sizes.shape != evaluator.lower.shape:
            raise ValueError(f"{sizes.size} sizes for {evaluator.lower.size} variables")
        for index, variable in enumerate(evaluator.variables):
            size, offer = float(sizes[index]), variable.offer
            near = min(offer.catalogue, key=lambda entry: abs(entry - size), default=size)
            sizes[index] = min(max(near, offer.least_size), offer.max_size)
            if not abs(sizes[index] - size) <= 1e-9 * sizes[index]:
                raise ValueError(f"size {size:g} is not on offer at {variable.stage}")
        if sizing.batches is not None and not (np.asarray(sizing.batches, dtype=float) > 0).all():
            raise ValueError("batches must be positive")
        iterations = tuple((float(objective), float(spare)) for objective, spare in sizing.iterations)
        return Design.rated(evaluator, Sizing(sizes, sizing.batches, sizing.amounts, iterations))


def cheaper(design: Design, other: Design) -> Design:
    return other if other.feasible and (other.objective < design.objective or not design.feasible) else design
