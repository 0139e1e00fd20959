"""What sets two structures apart."""

from __future__ import annotations

from typing import TYPE_CHECKING

from attrs import evolve

from batchwright.foundation.errors import some_of
from batchwright.foundation.wording import load_words
from batchwright.plant.places import places_changed
from batchwright.plant.routing import routes_changed

if TYPE_CHECKING:
    from batchwright.plant.plant import Plant

_MOST_CHANGES = 12


def differ_only_in_units(before: Plant, after: Plant) -> bool:
    """Whether all else is the same, and the same stages are built."""
    pairs = zip(before._stages, after._stages, strict=False)
    return (
        evolve(after, stages=before._stages) == before
        and len(before._stages) == len(after._stages)
        and all(a is b or (a._bare == b._bare and bool(a.units) == bool(b.units)) for a, b in pairs)
    )


def differences(before: Plant, after: Plant) -> str:
    """What a jump between two structures changes, in a few words."""
    changes = [f"reuse {name}" for name in sorted(after.reused - before.reused)]
    changes += [f"no reuse {name}" for name in sorted(before.reused - after.reused)]
    changes += [f"drop {name}" for name in sorted(after.dropped - before.dropped)]
    changes += [f"restore {name}" for name in sorted(before.dropped - after.dropped)]
    changes += routes_changed(before, after)
    options = (after.recipe.reuse[name] for name in after.reused - before.reused)
    reused_away = {dropped for option in options for dropped, _ in option.merge}
    for name, stage in after.stages.items():
        old = before.stages.get(name)
        if stage == old or name in reused_away:
            continue
        if not stage.units:
            changes.append(f"no {name}")
        elif stage.kind == "storage":
            changes.append(f"insert {name}")
        elif old and old.units == stage.units and (stage.existing or stage.product_groups):
            changes.append(f"regroup {name}")
        elif stage.existing or stage.product_groups or len(stage.units) == 1:
            changes.append(f"{len(stage.units)} at {name}")
        elif 1 in (stage.in_phase, stage.out_of_phase):
            changes.append(f"{name} {len(stage.units)} {'out of' if stage.in_phase == 1 else 'in'} phase")
        else:
            changes.append(f"{name} {stage.out_of_phase} groups of {stage.in_phase}")
    changes += places_changed(before, after)
    loads: dict[str, list[int]] = {}
    for product, position in sorted({choice[:2] for choice in before._step_choices ^ after._step_choices}):
        for step in (task.step for task in after.tasks(product) if task.position == position):
            loads.setdefault(step.stage, []).append(after.loads(product, position))
    for name, own in loads.items():
        changes.append(
            f"{'other ratios' if after.stages[name].kind == 'storage' else load_words(own)} at {name}"
        )
    limits = after.resource_limits.items()
    changes += [f"{size:g} of {name}" for name, size in limits if size != before.resource_limits.get(name)]
    if before.order != after.order:
        changes.append(
            f"order {' → '.join(after.sequence)}" if len(after.sequence) <= _MOST_CHANGES else "another order"
        )
    if before._production != after._production:
        changes.append("other stocks")
    return some_of(changes, _MOST_CHANGES) or "other sizes"
