"""What a result says of an uncertain future: each scenario's outcome, or its chance of meeting demand."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from attrs import asdict, field, frozen

from batchwright.designing.records import product_records
from batchwright.designing.seasons import season_records
from batchwright.rating.design import Design
from batchwright.recipe.values import Recipe

_FULL = 1 - 1e-4


@frozen(eq=False)
class Outcome:
    """The plant in one scenario. `finish` is that of its simulation, once there has been one."""

    name: str
    weight: float
    design: Design = field(repr=False)
    finish: float | None = None

    @property
    def hours(self) -> float:
        return self.design.plant.recipe.horizon - self.design._unused_time

    def to_dict(self) -> dict[str, Any]:
        design = self.design
        return {
            "weight": self.weight,
            "objective": design.objective,
            "costs": dict(design.costs),
            "hours": self.hours,
            "spare_time": design.spare_time,
            "finish": self.finish,
            "products": product_records(design),
            **({"seasons": seasons} if (seasons := season_records(design)) else {}),
        }


@frozen
class Nominal:
    """The design for the recipe's plain numbers, and how it would fare in each scenario.

    It has no `objectives` entry where it cannot make what is required. There `hours_missing` has one, which
    is None if time is not what it lacks.
    """

    objective: float
    equipment_cost: float
    objectives: Mapping[str, float]
    hours_missing: Mapping[str, float | None]


@frozen(eq=False)
class ScenarioResults:
    """One plant in every scenario that the `recipe` is designed for."""

    recipe: Recipe
    outcomes: tuple[Outcome, ...]
    nominal: Nominal | None = None

    @property
    def leading(self) -> Outcome:
        """The one that is shown in full: of those with least time to spare, the likeliest."""

        def tightness(outcome: Outcome) -> tuple[bool, float, float]:
            design = outcome.design
            return design.feasible, round(design.spare_time / design.plant.recipe.horizon, 4), -outcome.weight

        return min(self.outcomes, key=tightness)

    @property
    def sized_by(self) -> dict[str, list[str]]:
        """For each stage at which something is bought, the scenarios that a smaller size would set back.

        Those are the ones that fill it or keep it busy, and have the least time to spare.
        """
        spare = {o.name: o.design.spare_time / o.design.plant.recipe.horizon for o in self.outcomes}
        plant, found = self.outcomes[0].design.plant, {}
        for stage in (stage for stage in plant.built if any(self.outcomes[0].design.bought(stage.name))):
            pressing = [o for o in self.outcomes if _use(o.design, stage.name) >= _FULL]
            least = min((spare[o.name] for o in pressing), default=0.0)
            tight = [o for o in pressing if spare[o.name] <= least + 1 - _FULL]
            found[stage.name] = [o.name for o in sorted(tight, key=lambda o: -o.weight)]
        return found

    @property
    def nominal_loss(self) -> float | None:
        """How much more the nominal design would cost on average, if it could serve every scenario."""
        if self.nominal is None or self.nominal.hours_missing:
            return None
        costs = self.nominal.objectives
        return sum(o.weight * (costs[o.name] - o.design.objective) for o in self.outcomes)

    def to_dict(self) -> dict[str, Any]:
        return {
            "shown": self.leading.name,
            "scenarios": {outcome.name: outcome.to_dict() for outcome in self.outcomes},
            "sized_by": self.sized_by,
            "nominal": self.nominal and {**asdict(self.nominal), "loss": self.nominal_loss},
        }


def _use(design: Design, stage: str) -> float:
    """The most that a product fills a vessel or a tank; 1 for a pump that any product passes."""
    zones = [zone for campaign in design.campaigns.values() if campaign.produced for zone in campaign.zones]
    if design.plant.stages[stage].kind == "semicontinuous":
        return float(any(stage in zone.stages for zone in zones))
    return max((zone.fill.get(stage, 0.0) for zone in zones), default=0.0)


@frozen
class Chance:
    """A design's `chance` of making all demand, where a `confidence` is asked for.

    It is exact, or else found on so many `samples` that had no part in the design, with their 95% `interval`.
    The nominal figures are those of the design for the recipe's plain numbers.
    """

    confidence: float
    chance: float
    interval: tuple[float, float] | None = None
    samples: int = 0
    nominal_objective: float | None = None
    nominal_chance: float | None = None

    def to_dict(self) -> dict[str, Any]:
        return {**asdict(self), "interval": self.interval and list(self.interval)}
