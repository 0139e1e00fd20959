"""A design's structure in words: all that was chosen, except the sizes."""

from __future__ import annotations

from collections.abc import Mapping

from batchwright.designing.records import Choices, StageRecord
from batchwright.foundation.wording import arrangement
from batchwright.recipe.values import Recipe

Structure = dict[str, dict[str, str]]
"""Words by name, under "stages", "reuse", "products", "loads" and "order"."""

TRACE = 1e-4
"""The share of a demand, made or missed, that is put down to a solver's tolerance."""
AS_LISTED = "as listed"
_ABSENT = {
    "stages": "not built",
    "reuse": "not taken",
    "products": "absent",
    "loads": "none",
    "order": AS_LISTED,
}
_PLAIN = ("single", "made", "1", AS_LISTED)


def structure_of(choices: Choices, recipe: Recipe) -> Structure:
    return {
        "stages": {name: stage_words(stage, choices.produced) for name, stage in choices.stages.items()},
        "reuse": dict.fromkeys(choices.reuse, "taken"),
        "products": {
            name: _product_words(produced, recipe.products[name].demand)
            for name, produced in choices.produced.items()
        },
        "loads": {name: str(count) for name, count in loads_of(choices).items()},
        "order": {"campaign order": order_words(choices)},
    }


def loads_of(choices: Choices) -> dict[str, int]:
    """Those of the products that are made, under names such as "statin loads at centrifuge"."""
    made = (name for name in choices.loads if choices.produced[name])
    return {f"{name} loads at {stage}": k for name in made for stage, k in choices.loads[name].items()}


def order_words(choices: Choices) -> str:
    listed = [name for name in choices.produced if name in choices.order]
    return AS_LISTED if list(choices.order) == listed else ", ".join(choices.order)


def stage_words(stage: StageRecord, produced: Mapping[str, float]) -> str:
    """How a stage's units work together, and what a retrofit does to it."""
    units = stage.units
    groupings = {arrangement(groups) for name, groups in stage.groups.items() if produced[name]}
    if stage.kind == "storage":
        places = stage.users_by_place(produced).items()
        words = ", ".join(f"after {after} for {' + '.join(users)}" for (after, _), users in places) or "built"
    elif len(groupings) > 1 or (not groupings and stage.kind == "batch" and len(units) > 1):
        words = f"{len(units)} units" + " grouped by product" * bool(groupings)
    else:
        words = groupings.pop() if groupings else arrangement((tuple(range(len(units))),))
    new, expanded = sum(not unit.existing for unit in units), sum(unit.added is not None for unit in units)
    notes = [f"{new} new"] * (0 < new < len(units)) + [f"{expanded} expanded"] * bool(expanded)
    return f"{words} ({', '.join(notes)})" if notes else words


def _product_words(produced: float, demand: float) -> str:
    if produced <= TRACE * demand:
        return "not made"
    return "made" if produced >= demand * (1 - TRACE) else "made in part"


def changes(before: Structure, after: Structure) -> list[str]:
    """What differs, as in "reactor: single → 2 in phase"."""
    found = []
    for part, absent in _ABSENT.items():
        for name in before[part] | after[part]:
            old, new = (structure[part].get(name, absent) for structure in (before, after))
            if old != new:
                found.append(f"{'reuse ' * (part == 'reuse')}{name}: {old} → {new}")
    return found


def summaries(structures: list[Structure]) -> list[str]:
    """Each structure by what sets it apart from the others; one alone, by what is not plain about it."""
    lines: list[list[str]] = [[] for _ in structures]
    for part, absent in _ABSENT.items():
        for name in {name: None for structure in structures for name in structure[part]}:
            words = [structure[part].get(name, absent) for structure in structures]
            if len(set(words)) > 1 or (len(words) == 1 and words[0] not in _PLAIN):
                for line, word in zip(lines, words, strict=True):
                    line.append(f"{'reuse ' * (part == 'reuse')}{name}: {word}")
    return ["; ".join(line) or "one unit at each stage" for line in lines]
