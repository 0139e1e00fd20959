"""The answer of `design` and `rate`, with the fields of the result JSON."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from attrs import asdict, evolve, field, fields_dict, frozen

from batchwright.designing.business_case import BusinessCase
from batchwright.designing.plan import Plan
from batchwright.designing.records import product_records, stage_record
from batchwright.designing.scenario_results import Chance, ScenarioResults
from batchwright.designing.seasons import season_records
from batchwright.designing.suggested import Suggested
from batchwright.foundation.json_format import FORMAT
from batchwright.foundation.presenter import present
from batchwright.rating.design import Design
from batchwright.recipe.values import Recipe
from batchwright.schedule.resource_use import ResourceUse, resource_uses
from batchwright.schedule.sequence import run_in_turn
from batchwright.search.clock import Clock
from batchwright.search.trace import Trial

_HURRIED = 0.5
"""Seconds in which to find the best operation of the installed plant, once a search has been cut short."""


def _as_trials(moves: Iterable[Trial | Mapping[str, Any]]) -> list[Trial]:
    """From the search's own records, or from their JSON."""
    names = fields_dict(Trial)
    return [
        move if isinstance(move, Trial) else Trial(**{key: move[key] for key in names if key in move})
        for move in moves
    ]


@frozen(eq=False)
class Result:
    """A rated design and how it was found. `stages`, `products` and `moves` are plain data, as in the JSON.

    `moves_that_paid` indexes the `moves` that lead from the starting design to this one.
    `finish` is the earliest that the simulated schedule can end, or None if the design is infeasible.
    `longest_gaps` has that schedule's, for the products with several campaigns or a shelf life.
    `whole_batches` is set by `fit_whole_batches`: the finishing times, and what they cost.
    `suggested` is set by `suggest`, so that reports can show its findings.
    With `design_for.scenarios`, the costs are weighted means. The `design`, with its products and times, is
    then that of the scenario with least time to spare. With demand by year they are means over the life,
    and the `design` is that of the last named year.
    """

    design: Design = field(repr=False)
    status: Literal["optimal", "feasible", "infeasible"]
    lower_bound: float | None = None
    seconds: float = 0.0
    cut_short: bool = False
    start_objective: float | None = field(default=None, repr=False)
    _trials: list[Trial] = field(factory=list, repr=False, alias="moves", converter=_as_trials)
    moves_that_paid: list[int] = field(factory=list, repr=False)
    binding_limits: list[str] = field(factory=list, repr=False)
    warnings: list[str] = field(factory=list, repr=False)
    whole_batches: dict[str, float] | None = field(default=None, repr=False)
    finish: float | None = field(default=None, repr=False)
    longest_gaps: dict[str, float] = field(factory=dict, repr=False, kw_only=True)
    suggested: Suggested | None = field(default=None, repr=False, kw_only=True)
    _files: tuple[Path, ...] = field(default=(), repr=False, kw_only=True)
    _scenarios: ScenarioResults | None = field(default=None, repr=False, kw_only=True)
    _chance: Chance | None = field(default=None, repr=False, kw_only=True)
    _plan: Plan | None = field(default=None, repr=False, kw_only=True)

    @property
    def format(self) -> int:
        return FORMAT

    @property
    def recipe(self) -> Recipe:
        return (self._plan or self._scenarios or self.design.plant).recipe

    @property
    def name(self) -> str:
        return self.recipe.name

    @property
    def units(self) -> dict[str, str]:
        return asdict(self.recipe.units)

    @property
    def objective(self) -> float:
        return sum(weight * design.objective for weight, design in self._weighted)

    @property
    def equipment_cost(self) -> float:
        return self.design.equipment_cost

    @property
    def shortfall_cost(self) -> float:
        return sum(weight * design.shortfall_cost for weight, design in self._weighted)

    @property
    def _weighted(self) -> list[tuple[float, Design]]:
        if self._plan:
            return self._plan.weighted
        outcomes = self._scenarios.outcomes if self._scenarios else ()
        return [(own.weight, own.design) for own in outcomes] or [(1.0, self.design)]

    @property
    def design_for(self) -> dict[str, Any] | None:
        """Each scenario's outcome, or the chance of meeting demand, as in the JSON. None without that key."""
        record = self._scenarios or self._chance
        return record.to_dict() if record else None

    @property
    def years(self) -> dict[str, Any] | None:
        """Each named year's costs, plant and products, as in the JSON. None without demand by year."""
        return self._plan.to_dict() if self._plan else None

    @cached_property
    def seasons(self) -> dict[str, Any] | None:
        """Each season's time, and what is due, made and in stock, as in the JSON. None without seasons."""
        return season_records(self.design) or None

    @property
    def costs(self) -> dict[str, float]:
        """Each cost by its name. Together they are the objective."""
        names = {name: None for _, design in self._weighted for name in design.costs}
        return {name: sum(w * own.costs.get(name, 0.0) for w, own in self._weighted) for name in names}

    @cached_property
    def _business_case(self) -> BusinessCase | None:
        clock = Clock(_HURRIED if self.cut_short else None)
        return BusinessCase.of(self._weighted, self.status != "infeasible", clock, self._plan)

    @property
    def economics(self) -> dict[str, Any] | None:
        """The capital, each product's cost and the returns, as in the JSON. None without `economics`."""
        return self._business_case.to_dict() if self._business_case else None

    @property
    def resources(self) -> dict[str, dict[str, float | None]]:
        """Each one's `limit`, which is None if it has none, and its `peak` and `mean` use in the schedule."""
        limits, uses = self.design.plant.resource_limits.items(), self._resource_uses
        return {
            name: {
                "limit": limit if limit < math.inf else None,
                "peak": uses[name].peak if uses else None,
                "mean": uses[name].mean if uses else None,
            }
            for name, limit in limits
        }

    @cached_property
    def _resource_uses(self) -> dict[str, ResourceUse]:
        has_schedule = self.recipe.resources and self.finish is not None
        return resource_uses(self.design.plant, run_in_turn(self.design)) if has_schedule else {}

    @property
    def campaign_order(self) -> list[str]:
        """The campaigns that run in one cycle, in turn."""
        return [name for name in self.design.plant.sequence if self.design.campaigns[name].produced]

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
        final = self._plan.years[-1].design if self._plan else self.design
        records = {stage.name: stage_record(final, stage.name) for stage in final.plant.built}
        for purchase in self._plan.purchases if self._plan else ():
            records[purchase.stage]["units"][purchase.unit]["bought"] = purchase.year
        return {name: dict(record) for name, record in records.items()}

    @property
    def products(self) -> dict[str, dict[str, Any]]:
        return product_records(self.design)

    @cached_property
    def moves(self) -> list[dict[str, Any]]:
        return [trial.to_dict() for trial in self._trials]

    def to_dict(self) -> dict[str, Any]:
        """The result JSON."""
        return {
            **{key: getattr(self, key) for key in _FIELDS},
            **({"longest_gaps": self.longest_gaps} if self.longest_gaps else {}),
            **({"economics": self.economics} if self.recipe.economics else {}),
            **({"design_for": own} if (own := self.design_for) else {}),
            **({"resources": self.resources} if self.recipe.resources else {}),
            **({"seasons": self.seasons} if self.seasons else {}),
            **({"years": self.years} if self._plan else {}),
            **({"whole_batches": self.whole_batches} if self.whole_batches else {}),
        }

    def _repr_html_(self) -> str:
        return str(present("result_html", self))


_FIELDS = (
    *("format", "name", "units"),
    *("status", "objective", "equipment_cost", "shortfall_cost", "costs", "lower_bound", "gap", "spare_time"),
    *("hours_missing", "finish", "binding_limits", "seconds", "cut_short"),
    *("reuse", "campaign_order", "stages", "products"),
    *("start_objective", "moves", "moves_that_paid", "warnings"),
)


# These are functions, and not members of `Result`, as all of those are promised to stay.


def trials_of(result: Result) -> list[Trial]:
    """The typed values behind `moves`."""
    return result._trials


def weighted_designs(result: Result) -> list[tuple[float, Design]]:
    """The design in each scenario and year, with its weight."""
    return result._weighted


def business_case(result: Result) -> BusinessCase | None:
    """The typed value behind `economics`."""
    return result._business_case


def scenario_results(result: Result) -> ScenarioResults | None:
    """The typed value behind `design_for`, for scenarios."""
    return result._scenarios


def plan_of(result: Result) -> Plan | None:
    """The typed value behind `years`."""
    return result._plan


def with_plan(result: Result, plan: Plan) -> Result:
    scenarios = plan.shown.results if plan.recipe.design_for.scenarios else None
    return evolve(result, design=plan.shown.design, plan=plan, scenarios=scenarios)


def chance_of(result: Result) -> Chance | None:
    """The typed value behind `design_for`, for a confidence."""
    return result._chance


def files_read(result: Result) -> tuple[Path, ...]:
    """The recipe, step tables, saved design and plugins that a result came from."""
    return (*result.recipe.files, *result._files)


def with_files(result: Result, *sources: Iterable[Path] | Result | Design | None) -> Result:
    """The result, knowing that it came from these files too, or from those of an earlier result."""
    files = [*result._files]
    for source in sources:
        if isinstance(source, Result):
            files += files_read(source)
        elif isinstance(source, Design):
            files += source.plant.recipe.files
        else:
            files += source or ()
    return evolve(result, files=tuple(dict.fromkeys(files)))
