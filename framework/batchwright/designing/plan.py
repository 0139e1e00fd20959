"""A plant through its life: what is bought in each named year, and how that year runs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from attrs import evolve, frozen

from batchwright.designing.costing import installed_costs
from batchwright.designing.records import product_records, stage_record
from batchwright.designing.scenario_results import Outcome, ScenarioResults
from batchwright.designing.seasons import season_records
from batchwright.model.years import Year, with_capital, years_of
from batchwright.plant.stage import Stage
from batchwright.rating.design import Design
from batchwright.rating.evaluator import Evaluator
from batchwright.recipe.values import Recipe


class Purchase(NamedTuple):
    """A new `unit` of the final plant, or an expansion of one. Its `capital` includes any premium."""

    stage: str
    unit: int
    year: int
    capital: float


@frozen(eq=False)
class PlanYear:
    """A named year with its `results`: one outcome for each scenario, or else just one."""

    year: Year
    results: ScenarioResults

    @property
    def weighted(self) -> list[tuple[float, Design]]:
        return [(own.weight, own.design) for own in self.results.outcomes]

    @property
    def objective(self) -> float:
        return sum(weight * design.objective for weight, design in self.weighted)

    @property
    def design(self) -> Design:
        """That of the scenario with least time to spare."""
        return self.results.leading.design


@frozen(eq=False)
class Plan:
    recipe: Recipe
    years: tuple[PlanYear, ...]
    purchases: tuple[Purchase, ...]

    @classmethod
    def of(cls, recipe: Recipe, by_year: Sequence[Sequence[Outcome]]) -> Plan:
        """From each named year's outcomes. They are charged here for all the capital that stands then."""
        years = years_of(recipe)
        purchases = tuple(_purchases(years, [outcomes[0].design for outcomes in by_year]))
        planned = []
        for year, outcomes in zip(years, by_year, strict=True):
            standing = sum(own.capital for own in purchases if own.year <= year.year)
            charged = (evolve(own, design=_charged(own.design, standing)) for own in outcomes)
            planned.append(PlanYear(year, ScenarioResults(recipe, tuple(charged))))
        return cls(recipe, tuple(planned), purchases)

    @property
    def shown(self) -> PlanYear:
        """The last year, which has the final plant; or else the first that is not feasible."""
        return next((own for own in self.years if not own.design.feasible), self.years[-1])

    @property
    def weighted(self) -> list[tuple[float, Design]]:
        return [(own.year.weight * weight, design) for own in self.years for weight, design in own.weighted]

    def capital_in(self, year: int) -> float:
        return sum((own.capital for own in self.purchases if own.year == year), 0.0)

    def standing_in(self, year: int) -> Design:
        """The design of the latest named year that is not later, or else of the first."""
        return next((own for own in reversed(self.years) if own.year.year <= year), self.years[0]).design

    def to_dict(self) -> dict[str, Any]:
        """The `years` of the result JSON."""
        return {str(own.year.year): self._record(own) for own in self.years}

    def _record(self, own: PlanYear) -> dict[str, Any]:
        design, results = own.design, own.results
        costs = {
            name: sum(w * each.costs.get(name, 0.0) for w, each in own.weighted) for name in design.costs
        }
        scenarios = {outcome.name: outcome.to_dict() for outcome in results.outcomes if outcome.name}
        return {
            "weight": own.year.weight,
            "objective": own.objective,
            "costs": costs,
            "capital": self.capital_in(own.year.year),
            "spare_time": design.spare_time,
            "finish": results.leading.finish,
            "campaign_order": [name for name in design.plant.sequence if design.campaigns[name].produced],
            "stages": {stage.name: dict(stage_record(design, stage.name)) for stage in design.plant.built},
            "products": product_records(design),
            **({"seasons": seasons} if (seasons := season_records(design)) else {}),
            **({"scenarios": scenarios} if scenarios else {}),
        }


def _purchases(years: Sequence[Year], designs: Sequence[Design]) -> Iterator[Purchase]:
    final, recipe = designs[-1], designs[-1].plant.recipe
    assert recipe.economics is not None
    for stage in final.plant.built:
        for unit, price in enumerate(final.unit_costs(stage.name)):
            in_use = (_is_in_use(unit, stage, own.plant.stages[stage.name], recipe) for own in designs)
            if year := next((own for own, is_so in zip(years, in_use, strict=True) if is_so), None):
                capital = price * recipe.economics.installation_at(stage) * (1 + year.premium)
                yield Purchase(stage.name, unit, year.bought, capital)


def _is_in_use(unit: int, final: Stage, then: Stage, recipe: Recipe) -> bool:
    """Whether a stage, as it was then, has what is bought for one of its final units."""
    if final.existing or recipe.modes == "per_product":
        return unit < len(then.units) and then.units[unit].state != "existing"
    group, place = divmod(unit, final.in_phase)
    return group < then.out_of_phase and place < then.in_phase


def _charged(design: Design, standing: float) -> Design:
    """What stands may exceed the installed cost of the units in use: by premiums, and by idle units."""
    extra = standing - sum(installed_costs(design).values())
    recipe = with_capital(design.plant.recipe, extra=extra * (extra > 1e-12 * standing))
    if recipe == design.plant.recipe:
        return design
    evaluator, rating = Evaluator(evolve(design.plant, recipe=recipe)), design.rating
    return Design._as_run(evaluator, design.sizes, rating.batch_size[0], rating.amounts[0], design.iterations)
