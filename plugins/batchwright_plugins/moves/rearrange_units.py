"""Trade units in phase for groups out of phase, or the reverse."""

from collections.abc import Iterator

from batchwright import Design, Move, Stage, hookimpl
from batchwright_plugins.moves.follow_ups import regrouping

OPENS_CHOICES = ("in_phase", "out_of_phase")


@hookimpl
def propose_moves(design: Design) -> Iterator[Move]:
    for stage in design.plant.built:
        if stage.kind == "batch" and stage.new_units:
            for option, detail in _moved_units(stage) if stage.existing else _other_counts(stage):
                plant = design.plant.replace(option)
                yield Move("rearrange_units", stage.name, plant, detail, follow_up=regrouping(design))


def _other_counts(stage: Stage) -> Iterator[tuple[Stage, str]]:
    for change in (-1, 1):
        in_phase, groups = stage.in_phase + change, stage.out_of_phase - change
        if stage.min_in_phase <= in_phase <= stage.max_in_phase and (
            stage.min_out_of_phase <= groups <= stage.max_out_of_phase
        ):
            yield stage.with_counts(in_phase, groups), f"{groups} × {in_phase} in phase"


def _moved_units(stage: Stage) -> Iterator[tuple[Stage, str]]:
    """The last new unit of each group, taken to each other group or to one of its own."""
    for origin, group in enumerate(stage.groups):
        emptied = len(group) == 1
        if not stage.units[group[-1]].is_new:
            continue
        if stage.out_of_phase <= stage.min_out_of_phase if emptied else len(group) <= stage.min_in_phase:
            continue
        rest = stage.without_new([group[-1]])
        for target in range(rest.out_of_phase):
            if (emptied or target != origin) and rest.can_add_unit(target):
                yield rest.with_unit(target), f"a new unit joins group {target + 1}"
        if not emptied and rest.can_add_group:
            yield rest.with_group(), "a new unit forms its own group"
