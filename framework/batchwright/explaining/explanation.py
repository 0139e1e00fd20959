"""The explanation of a design, with the fields of its JSON."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from attrs import evolve, field, frozen

from batchwright.designing.design import RecipeSource, as_recipe, design_with
from batchwright.designing.futures.confidence import with_critical_case
from batchwright.designing.futures.scenarios import as_one
from batchwright.designing.futures.years import as_one_plan
from batchwright.designing.options import SearchOptions
from batchwright.designing.reopening import check_plugins
from batchwright.designing.resizing import with_recipe
from batchwright.designing.result import Result, chance_of, plan_of, scenario_results
from batchwright.explaining.allowance import Allowance
from batchwright.explaining.alternatives import alternatives
from batchwright.explaining.easing import eased_limits
from batchwright.explaining.marginals import capacity_values, marginal_costs
from batchwright.explaining.remedies import remedies
from batchwright.explaining.routes import finishing_chain, other_options
from batchwright.explaining.rows import (
    Alternative,
    Capacity,
    ChainLink,
    EasedLimit,
    OneMore,
    OtherOption,
    Remedy,
    RunnerUp,
    StageUse,
    TooSmall,
)
from batchwright.explaining.runners_up import neighbours
from batchwright.explaining.waiting import hours_lost, one_more
from batchwright.foundation.json_format import FORMAT
from batchwright.foundation.presenter import present
from batchwright.hooks.loading import PluginSource, load_plugins
from batchwright.rating.design import Design
from batchwright.schedule.simulation import Schedule, simulate
from batchwright.schedule.stage_loads import StageLoad, stage_loads
from batchwright.search.clock import Clock, stopped_by_ctrl_c
from batchwright.search.sizing import DEFAULT_SIZER, Sizer


@frozen(eq=False)
class Explanation:
    """Why a result is as it is. `use` is by product and stage, and `capacity` by stage.

    A feasible result has no `remedies`; an infeasible one has only those, its `use` and its `capacity`.
    """

    result: Result
    use: dict[str, dict[str, StageUse]] = field(repr=False)
    capacity: dict[str, Capacity] = field(repr=False)
    hour_value: float | None = None
    product_costs: dict[str, float | None] = field(factory=dict, repr=False)
    limits: list[EasedLimit] = field(factory=list, repr=False)
    runners_up: list[RunnerUp] = field(factory=list, repr=False)
    remedies: list[Remedy] = field(factory=list, repr=False)
    schedule: Schedule | None = field(default=None, repr=False)
    warnings: list[str] = field(factory=list, repr=False)
    alternatives: dict[str, Alternative] = field(factory=dict, repr=False, kw_only=True)
    too_small: list[TooSmall] = field(factory=list, repr=False, kw_only=True)
    chain: list[ChainLink] = field(factory=list, repr=False, kw_only=True)
    choices: list[OtherOption] = field(factory=list, repr=False, kw_only=True)
    hours_lost: dict[str, float] = field(factory=dict, repr=False, kw_only=True)
    one_more: list[OneMore] = field(factory=list, repr=False, kw_only=True)
    stage_loads: dict[str, StageLoad] = field(factory=dict, repr=False, kw_only=True)

    def to_dict(self) -> dict[str, Any]:
        shared = ("name", "units", "status", "objective", "hours_missing")
        own = ("use", "capacity", "hour_value", "product_costs", "limits", "runners_up", "remedies")
        where_they_apply = (
            "alternatives",
            "too_small",
            "chain",
            "choices",
            "hours_lost",
            "one_more",
            "stage_loads",
        )
        return {
            "format": FORMAT,
            **{key: getattr(self.result, key) for key in shared},
            **{key: getattr(self, key) for key in own},
            **{key: own for key in where_they_apply if (own := getattr(self, key))},
            "schedule": self.schedule.to_dict() if self.schedule else None,
            "warnings": self.warnings,
        }

    def _repr_html_(self) -> str:
        return str(present("explanation_html", self))


def explain(
    subject: Result | RecipeSource,
    *,
    time_limit: float | None = None,
    plugins: Iterable[PluginSource] = (),
    without: Iterable[str] = (),
) -> Explanation:
    """Explain the result of `design` or `rate`. A recipe is designed first.

    The equipment of a rated plant is taken as it stands. After `time_limit` seconds, or Ctrl-C, what has
    not been worked out is left out, with a warning.
    """
    options, clock = SearchOptions(time_limit=time_limit, plugins=plugins, without=without), Clock(time_limit)
    if isinstance(subject, Result):
        result = subject
    else:
        result = design_with(as_recipe(subject), evolve(options, time_limit=time_limit and time_limit / 2))
    with stopped_by_ctrl_c(clock):
        plugin_set = load_plugins(options.plugins, options.without)
        notes = check_plugins(plugin_set, result.recipe, result.design)
        sizer = Sizer(plugin_set, DEFAULT_SIZER, True, clock)
        found = Explanation(result, _use(result.design), capacity_values(result.design))
        plan = _as_designed(result, notes)
        if result.status != "infeasible":
            found = _with_values(found, plan, sizer, notes)
        elif (changes := remedies(sizer, plan, _is_rating(result))) is not None:
            found = evolve(found, remedies=changes)
        else:
            notes.append("The recipe is feasible as it stands. Design again, with all moves and more time.")
    if clock.expired:
        notes.append("The explanation was cut short, and some figures are missing.")
    return evolve(found, warnings=list(dict.fromkeys([*result.warnings, *sizer.warnings, *notes])))


def _as_designed(result: Result, notes: list[str]) -> Design:
    """The design with all the futures that hold its sizes where they are."""
    if years := plan_of(result):
        return as_one_plan(years)
    if scenarios := scenario_results(result):
        plan, is_whole = as_one(scenarios)
        notes += ["The scenarios are many, so some stand for the rest in these figures."] * (not is_whole)
        return plan
    return (
        with_critical_case(result.design) if chance_of(result) and not _is_rating(result) else result.design
    )


def _with_values(found: Explanation, plan: Design, sizer: Sizer, notes: list[str]) -> Explanation:
    result, is_rating, chance = found.result, _is_rating(found.result), chance_of(found.result)
    schedule = simulate(result)
    if result.whole_batches and not result.recipe.campaigns.whole_batches:
        # A saved design that was sized for less time until it fitted: the time held back is not there to be
        # used.
        used = result.recipe.horizon - result.spare_time
        plan = Allowance(sizer).resized(with_recipe(plan.plant, horizon=used), plan)
    hour_value, product_costs = marginal_costs(sizer, plan, is_rating)
    limits = eased_limits(Allowance(sizer), plan, is_rating, result.status == "optimal")
    found = evolve(
        found, hour_value=hour_value, product_costs=product_costs, limits=limits, schedule=schedule
    )
    found = evolve(found, chain=finishing_chain(schedule))
    found = found if is_rating else evolve(found, alternatives=alternatives(Allowance(sizer), result))
    if result.recipe.campaigns.mixed:
        found = evolve(found, stage_loads=stage_loads(schedule))
    if result.recipe.calendar or result.recipe.resources:
        more = one_more(Allowance(sizer), result, redesigns=not is_rating)
        found = evolve(found, hours_lost=hours_lost(result.design), one_more=more)
    if chance and chance.samples:
        # A critical case made of samples stands for the chance only near its own sizes.
        notes.append("A design for a sampled chance has no runners-up: each would need samples of its own.")
        return found
    others, too_small, unsized = (
        ([], [], 0) if is_rating else neighbours(Allowance(sizer), plan, hour_value or 0)
    )
    if unsized:
        notes.append(
            f"The runners-up are the best of the likeliest neighbours: {unsized} more were not sized."
        )
    if others and others[0]["extra_cost"] < -1e-4 * result.objective and not chance:
        notes.append(
            "A neighbouring design is cheaper than this one. Design again, with all moves and more time."
        )
    choices = [] if is_rating else other_options(Allowance(sizer), plan)
    origins = {joint: name for own in plan.plant.recipe.futures for name, joint in own.names.items()}
    for choice in choices:
        choice["product"] = origins.get(choice["product"], choice["product"])
    return evolve(found, runners_up=others, too_small=too_small, choices=choices)


def _is_rating(result: Result) -> bool:
    """Whether the equipment was given, rather than sized for this recipe."""
    chance = chance_of(result)
    if (
        result.moves
        or result.start_objective is not None
        or (chance and chance.nominal_objective is not None)
    ):
        return False
    if result.status != "infeasible":
        return True
    # A search that fails leaves its limiting stages at their largest.
    evaluator = result.design.evaluator
    largest = float(evaluator.rate(evaluator.upper).spare_time[0])
    return not result.design.sizes.size or largest > result.spare_time + 1e-4 * result.recipe.horizon


def _use(plan: Design) -> dict[str, dict[str, StageUse]]:
    """For each product made, each stage of its route."""
    use: dict[str, dict[str, StageUse]] = {}
    for name, campaign in plan.campaigns.items():
        for stage in (task.step.stage for task in plan.plant.tasks(name) if campaign.produced):
            own = use.setdefault(name, {})[stage] = StageUse(fill=None, busy=None, limits=[])
            for zone in campaign.zones:
                own["fill"], own["busy"] = (
                    zone.fill.get(stage, own["fill"]),
                    zone.busy.get(stage, own["busy"]),
                )
            if any(stage in zone.size_limited_by for zone in campaign.zones):
                own["limits"].append("batch")
            if any(stage in zone.time_limited_by for zone in campaign.zones):
                own["limits"].append("cycle")
    return use
