"""Take new units from a group: one, or several where fewer and larger ones might do."""

from collections.abc import Iterator

from batchwright import Design, Move, Stage, hookimpl
from batchwright_plugins.moves.follow_ups import regrouping

OPENS_CHOICES = ()


@hookimpl
def propose_moves(design: Design) -> Iterator[Move]:
    follow_up = regrouping(design)
    for stage in design.plant.built:
        for option, detail, sizes in _options(design, stage) if stage.new_units else ():
            plant, hints = design.plant.replace(option), {stage.name: sizes}
            yield Move("remove_in_phase_unit", stage.name, plant, detail, sizes=hints, follow_up=follow_up)


def _options(design: Design, stage: Stage) -> Iterator[tuple[Stage, str, float | list[float]]]:
    sizes = design.bought(stage.name)
    if not stage.existing:
        for count in reversed(range(stage.min_in_phase, stage.in_phase)):
            same_capacity = sizes[0] * stage.in_phase / count
            yield stage.with_counts(count, stage.out_of_phase), f"{count} in phase", same_capacity
        return
    for number, group in enumerate(stage.groups, start=1):
        new = sorted((i for i in group if stage.units[i].is_new), key=sizes.__getitem__)
        for count in range(1, min(len(new), len(group) - stage.min_in_phase) + 1):
            kept = [size for i, size in enumerate(sizes) if i not in new[:count]]
            yield stage.without_new(new[:count]), f"{count} " * (count > 1) + f"from group {number}", kept
