"""From a checked stage to a `Stage`."""

from __future__ import annotations

from batchwright.plant.stage import Limits, Stage
from batchwright.recipe.definitions import SCHEDULING, STAGE
from batchwright.recipe.laws import read_batch_cost
from batchwright.recipe.measures import Measure, Measures
from batchwright.recipe.offers import read_offer
from batchwright.recipe.prices.pricing import Pricing
from batchwright.recipe.problems import Problems
from batchwright.recipe.resources import ResourceReader
from batchwright.recipe.tree import Item

Parallel = tuple[Limits, Limits]
"""The limits in phase and out of phase."""

_TANK_KEYS = ("optional", "position", "rule", "balance", "max_batch_ratio", "whole_ratio", "max_hold")
_KINDS_BY_KEY = {
    **dict.fromkeys(_TANK_KEYS, ("storage",)),
    **dict.fromkeys(("parallel", "cleaning", "only_with", *SCHEDULING), ("batch", "semicontinuous")),
    **dict.fromkeys(("min_fill", "turnaround"), ("batch",)),
}
"""The keys that only some kinds of stage take."""


def read_parallel(item: Item, inherited: Parallel, problems: Problems) -> Parallel:
    in_phase = read_limits(item["in_phase"], inherited[0], problems)
    return in_phase, read_limits(item["out_of_phase"], inherited[1], problems)


def read_stage(
    name: str, item: Item, parallel: Parallel, measures: Measures, pricing: Pricing, resources: ResourceReader
) -> Stage:
    problems, values = measures.problems, measures.plain_entries(item, STAGE)
    size, _ = measures.of_stage(values.get("kind", "batch"), values.pop("unit", None))
    in_phase, out_of_phase = read_parallel(item["parallel"], parallel, problems)
    values["optional"] = values.get("optional", False) or values.get("position") == "per_product"
    stage = Stage(
        name,
        offer=read_offer(item, size, measures, pricing),
        size_unit=size.label,
        in_phase_limits=in_phase,
        out_of_phase_limits=out_of_phase,
        existing=_existing(item["existing"], size, measures),
        expansion=read_offer(item["expansion"], size, measures, pricing),
        batch_cost=read_batch_cost(item["batch_cost"], size, measures),
        **resources.uses(item),
        **values,
    )
    if not item["kind"].bad:
        _check_kind(stage, item, problems)
    _check_equipment(stage, item, problems)
    return stage


def read_limits(item: Item, inherited: Limits, problems: Problems) -> Limits:
    if item.bad or item.value is None:
        return inherited
    if item.is_single:
        return Limits(1, item.value)
    limits = Limits(item.get("min", 1), item.get("max", inherited.max))
    if limits.min > limits.max and not item["max"].bad:
        item.reject(problems, f'min ({limits.min}) is above max ({limits.max}). Give a larger "max".')
    return limits


def _existing(item: Item, size: Measure, measures: Measures) -> tuple[tuple[float, ...], ...]:
    if item.value is None:
        return ()
    groups = [item] if item.is_single else item.elements
    if len(groups) > 1 and any(group.is_single and not group.bad for group in groups):
        item.reject(
            measures.problems,
            "this does not say how the units work together. Write [[3000, 3000]] for units that share a "
            "batch (in phase), or [[3000], [3000]] for units that take turns (out of phase).",
        )
    return tuple(tuple(measures.read(unit, size) for unit in group.elements or [group]) for group in groups)


def _check_kind(stage: Stage, item: Item, problems: Problems) -> None:
    is_tank = stage.kind == "storage"
    for key, kinds in _KINDS_BY_KEY.items():
        if key in item and stage.kind not in kinds:
            advice = 'Remove it, or write "kind: storage".' if "storage" in kinds else "Remove it."
            if (key, stage.kind) == ("max_hold", "batch"):
                advice = "Give it on the steps whose material may not wait."
            item[key].reject(problems, f'"{key}" does not apply to a {stage.kind} stage. {advice}')
    if stage.kind == "semicontinuous":
        cause = "a semicontinuous stage has no out-of-phase groups"
        if "out_of_phase" in item["parallel"] and stage.out_of_phase_limits.max > 1:
            item["parallel"]["out_of_phase"].reject(problems, f'{cause}. Use "in_phase".')
        if len(stage.existing) > 1:
            item["existing"].reject(problems, f"{cause}. List its units as one group, like [[500, 500]].")
    if is_tank and sum(map(len, stage.existing)) > 1:
        item["existing"].reject(problems, "a tank is one vessel. Give one size, like [[5000]].")
    if is_tank and stage.existing and item.get("optional", False):
        item["optional"].reject(problems, 'an existing tank cannot be optional. Remove "optional".')
    if is_tank and stage.balance == "free":
        cause = 'a tank with "balance: free" keeps no lots apart, and its two sides do not run in step.'
        for key, is_asked in (("whole_ratio", stage.whole_ratio), ("max_hold", stage.max_hold is not None)):
            if is_asked:
                item[key].reject(problems, f'{cause} Remove "{key}", or use "balance: matched".')
        if stage.position == "per_product":
            cause = 'a tank with "balance: free" holds one intermediate for all products, so it cannot move.'
            item["position"].reject(problems, f'{cause} Remove "position", or use "balance: matched".')


def _check_equipment(stage: Stage, item: Item, problems: Problems) -> None:
    if not stage.existing and stage.offer is None:
        if not item.bad:
            message = 'this stage has no equipment. Give "size" and "cost" to buy some, or "existing".'
            problems.error(item.heading, item.path, message)
    elif "expansion" in item and not stage.existing:
        advice = 'Add "existing", or remove this.'
        item["expansion"].reject(problems, f"only installed units can be expanded. {advice}")
    elif "expansion" in item and stage.expansion is None:
        item["expansion"].reject(problems, 'this is empty. Give the "size" to add, and its "cost".')
