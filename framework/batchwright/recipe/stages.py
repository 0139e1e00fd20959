"""From a checked stage to a `Stage`."""

from __future__ import annotations

from batchwright.plant.stage import Limits, Stage
from batchwright.recipe.definitions import STAGE
from batchwright.recipe.laws import read_batch_cost
from batchwright.recipe.measures import Measure, Measures
from batchwright.recipe.offers import read_offer
from batchwright.recipe.prices.pricing import Pricing
from batchwright.recipe.problems import Problems
from batchwright.recipe.tree import Node

Parallel = tuple[Limits, Limits]
"""The limits in phase and out of phase."""

_TANK_KEYS = ("optional", "position", "rule", "balance", "max_batch_ratio", "whole_ratio", "max_hold")
_KINDS_BY_KEY = {
    **dict.fromkeys(_TANK_KEYS, ("storage",)),
    **dict.fromkeys(("parallel", "cleaning", "only_with"), ("batch", "semicontinuous")),
    **dict.fromkeys(("min_fill", "turnaround"), ("batch",)),
}
"""The keys that only some kinds of stage take."""


def read_parallel(node: Node, inherited: Parallel, problems: Problems) -> Parallel:
    in_phase = read_limits(node["in_phase"], inherited[0], problems)
    return in_phase, read_limits(node["out_of_phase"], inherited[1], problems)


def read_stage(name: str, node: Node, parallel: Parallel, measures: Measures, pricing: Pricing) -> Stage:
    problems, values = measures.problems, measures.plain_entries(node, STAGE)
    size, _ = measures.of_stage(values.get("kind", "batch"), values.pop("unit", None))
    in_phase, out_of_phase = read_parallel(node["parallel"], parallel, problems)
    values["optional"] = values.get("optional", False) or values.get("position") == "per_product"
    stage = Stage(
        name,
        offer=read_offer(node, size, measures, pricing),
        size_unit=size.label,
        in_phase_limits=in_phase,
        out_of_phase_limits=out_of_phase,
        existing=_existing(node["existing"], size, measures),
        expansion=read_offer(node["expansion"], size, measures, pricing),
        batch_cost=read_batch_cost(node["batch_cost"], size, measures),
        **values,
    )
    if not node["kind"].bad:
        _check_kind(stage, node, problems)
    _check_equipment(stage, node, problems)
    return stage


def read_limits(node: Node, inherited: Limits, problems: Problems) -> Limits:
    if node.bad or node.value is None:
        return inherited
    if node.is_single:
        return Limits(1, node.value)
    limits = Limits(node.get("min", 1), node.get("max", inherited.max))
    if limits.min > limits.max and not node["max"].bad:
        node.reject(problems, f'min ({limits.min}) is above max ({limits.max}). Give a larger "max".')
    return limits


def _existing(node: Node, size: Measure, measures: Measures) -> tuple[tuple[float, ...], ...]:
    if node.value is None:
        return ()
    groups = [node] if node.is_single else node.elements
    if len(groups) > 1 and any(group.is_single and not group.bad for group in groups):
        node.reject(
            measures.problems,
            "this does not say how the units work together. Write [[3000, 3000]] for units that share a "
            "batch (in phase), or [[3000], [3000]] for units that take turns (out of phase).",
        )
    return tuple(tuple(measures.read(unit, size) for unit in group.elements or [group]) for group in groups)


def _check_kind(stage: Stage, node: Node, problems: Problems) -> None:
    is_tank = stage.kind == "storage"
    for key, kinds in _KINDS_BY_KEY.items():
        if key in node and stage.kind not in kinds:
            advice = 'Remove it, or write "kind: storage".' if "storage" in kinds else "Remove it."
            if (key, stage.kind) == ("max_hold", "batch"):
                advice = "Give it on the steps whose material may not wait."
            node[key].reject(problems, f'"{key}" does not apply to a {stage.kind} stage. {advice}')
    if stage.kind == "semicontinuous":
        cause = "a semicontinuous stage has no out-of-phase groups"
        if "out_of_phase" in node["parallel"] and stage.out_of_phase_limits.max > 1:
            node["parallel"]["out_of_phase"].reject(problems, f'{cause}. Use "in_phase".')
        if len(stage.existing) > 1:
            node["existing"].reject(problems, f"{cause}. List its units as one group, like [[500, 500]].")
    if is_tank and sum(map(len, stage.existing)) > 1:
        node["existing"].reject(problems, "a tank is one vessel. Give one size, like [[5000]].")
    if is_tank and stage.existing and node.get("optional", False):
        node["optional"].reject(problems, 'an existing tank cannot be optional. Remove "optional".')
    if is_tank and stage.balance == "free":
        cause = 'a tank with "balance: free" keeps no lots apart, and its two sides do not run in step.'
        for key, is_asked in (("whole_ratio", stage.whole_ratio), ("max_hold", stage.max_hold is not None)):
            if is_asked:
                node[key].reject(problems, f'{cause} Remove "{key}", or use "balance: matched".')
        if stage.position == "per_product":
            cause = 'a tank with "balance: free" holds one intermediate for all products, so it cannot move.'
            node["position"].reject(problems, f'{cause} Remove "position", or use "balance: matched".')


def _check_equipment(stage: Stage, node: Node, problems: Problems) -> None:
    if not stage.existing and stage.offer is None:
        if not node.bad:
            message = 'this stage has no equipment. Give "size" and "cost" to buy some, or "existing".'
            problems.error(node.heading, node.path, message)
    elif "expansion" in node and not stage.existing:
        advice = 'Add "existing", or remove this.'
        node["expansion"].reject(problems, f"only installed units can be expanded. {advice}")
    elif "expansion" in node and stage.expansion is None:
        node["expansion"].reject(problems, 'this is empty. Give the "size" to add, and its "cost".')
