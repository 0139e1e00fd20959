"""Remove a new unit from a group, where fewer and larger ones might do."""

from collections.abc import Iterator

from batchwright import Design, Move, hookimpl
from batchwright_plugins.moves.follow_ups import regrouping

OPENS_CHOICES = ()


@hookimpl
def propose_moves(design: Design) -> Iterator[Move]:
    for stage in design.plant.built:
        if stage.in_phase <= stage.min_in_phase or not stage.new_units:
            continue
        sizes, follow_up = design.bought(stage.name), regrouping(design)
        if not stage.existing:
            plant = design.plant.replace(stage.with_counts(stage.in_phase - 1, stage.out_of_phase))
            same_capacity = {stage.name: sizes[0] * stage.in_phase / (stage.in_phase - 1)}
            detail = f"{stage.in_phase - 1} in phase"
            yield Move(
                "remove_in_phase_unit", stage.name, plant, detail, sizes=same_capacity, follow_up=follow_up
            )
            continue
        for number, group in enumerate(stage.groups, start=1):
            new = [i for i in group if stage.units[i].is_new]
            if new and len(group) > stage.min_in_phase:
                smallest = min(new, key=sizes.__getitem__)
                plant = design.plant.replace(stage.without_new([smallest]))
                kept = {stage.name: sizes[:smallest] + sizes[smallest + 1 :]}
                detail = f"from group {number}"
                yield Move("remove_in_phase_unit", stage.name, plant, detail, sizes=kept, follow_up=follow_up)
