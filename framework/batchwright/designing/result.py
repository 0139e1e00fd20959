"""The answer of `design` and `rate`, with the fields of the result JSON."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

from attrs import asdict, field, frozen

from batchwright.foundation.json_format import FORMAT
from batchwright.foundation.presenter import present
from batchwright.rating.design import Design
from batchwright.recipe.values import Recipe


@frozen(eq=False)
class Result:
    """A rated design and how it was found. `stages`, `products` and `moves` are plain data, as in the JSON.

    `moves_that_paid` indexes the `moves` that lead from the starting design to this one.
    `finish` is when the simulated schedule ends, or None if the design is infeasible.
    `whole_batches` is set by `fit_whole_batches`: the finishing times, and what they cost.
    """

    design: Design = field(repr=False)
    status: Literal["optimal", "feasible", "infeasible"]
    lower_bound: float | None = None
    seconds: float = 0.0
    cut_short: bool = False
    start_objective: float | None = field(default=None, repr=False)
    moves: list[dict[str, Any]] = field(factory=list, repr=False)
    moves_that_paid: list[int] = field(factory=list, repr=False)
    binding_limits: list[str] = field(factory=list, repr=False)
    warnings: list[str] = field(factory=list, repr=False)
    whole_batches: dict[str, float] | None = field(default=None, repr=False)
    finish: float | None = field(default=None, repr=False)

    @property
    def format(self) -> int:
        return FORMAT

    @property
    def recipe(self) -> Recipe:
        return self.design.plant.recipe

    @property
    def name(self) -> str:
        return self.recipe.name

    @property
    def units(self) -> dict[str, str]:
        return asdict(self.recipe.units)

    @property
    def objective(self) -> float:
        return self.design.objective

    @property
    def equipment_cost(self) -> float:
        return self.design.equipment_cost

    @property
    def shortfall_cost(self) -> float:
        return self.design.shortfall_cost

    @property
    def spare_time(self) -> float:
        return self.design.spare_time

    @property
    def hours_missing(self) -> float:
        return max(0.0, -self.spare_time)

    @property
    def gap(self) -> float | None:
        """The most by which any design could be cheaper, as a share of the objective."""
        if self.lower_bound is None or self.status == "infeasible":
            return None
        return 1 - self.lower_bound / self.objective if self.objective else 0.0

    @property
    def reuse(self) -> list[str]:
        return [option.name for option in self.design.plant.reuse_taken]

    @property
    def stages(self) -> dict[str, dict[str, Any]]:
        return {stage.name: _stage(self.design, stage.name) for stage in self.design.plant.built}

    @property
    def products(self) -> dict[str, dict[str, Any]]:
        return {name: _product(self.design, name) for name in self.recipe.products}

    def to_dict(self) -> dict[str, Any]:
        """The result JSON."""
        return {
            **{key: getattr(self, key) for key in _FIELDS},
            **({"whole_batches": self.whole_batches} if self.whole_batches else {}),
        }

    def _repr_html_(self) -> str:
        return str(present("result_html", self))


_FIELDS = (
    *("format", "name", "units"),
    *("status", "objective", "equipment_cost", "shortfall_cost", "lower_bound", "gap", "spare_time"),
    *("hours_missing", "finish", "binding_limits", "seconds", "cut_short", "reuse", "stages", "products"),
    *("start_objective", "moves", "moves_that_paid", "warnings"),
)


def _stage(design: Design, name: str) -> dict[str, Any]:
    plant = design.plant
    stage = plant.stages[name]
    units = []
    for unit, bought, cost in zip(stage.units, design.bought(name), design.unit_costs(name), strict=True):
        size = bought if unit.installed is None else float(unit.installed)
        added: Mapping[str, float] = {"added": bought} if unit.expanded else {}
        units.append({"size": size, **added, "existing": not unit.is_new, "cost": cost})
    users = plant.users(name) if stage.kind == "batch" else ()
    groups = {product: [list(group) for group in design.groups(name, product)] for product in users}
    return {"kind": stage.kind, "units": units, "groups": groups}


def _product(design: Design, name: str) -> dict[str, Any]:
    campaign = design.campaigns[name]
    zones = [
        {
            "stages": list(zone.stages),
            "batch_size": zone.batch_size,
            "cycle_time": zone.cycle_time,
            "size_limited_by": list(zone.size_limited_by),
            "time_limited_by": list(zone.time_limited_by),
        }
        for zone in campaign.zones
    ]
    return {"produced": campaign.produced, "hours": campaign.hours, "zones": zones}
