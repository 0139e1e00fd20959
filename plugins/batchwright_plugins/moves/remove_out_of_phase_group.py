"""Remove an out-of-phase group of new units."""

from collections.abc import Iterator

from batchwright import Design, Move, hookimpl
from batchwright_plugins.moves.follow_ups import regrouping

OPENS_CHOICES = ()


@hookimpl
def propose_moves(design: Design) -> Iterator[Move]:
    for stage in design.plant.built:
        if stage.out_of_phase <= stage.min_out_of_phase:
            continue
        if stage.existing:
            new_groups = [group for group in stage.groups if all(stage.units[i].is_new for i in group)]
            smaller = [stage.without_new(group) for group in new_groups]
        else:
            smaller = [stage.with_counts(stage.in_phase, stage.out_of_phase - 1)]
        for option in smaller:
            detail = f"{option.out_of_phase} group{'s' * (option.out_of_phase > 1)}"
            plant = design.plant.replace(option)
            yield Move("remove_out_of_phase_group", stage.name, plant, detail, follow_up=regrouping(design))
