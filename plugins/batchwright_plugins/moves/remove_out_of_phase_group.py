"""Remove out-of-phase groups of new units: one, or several where fewer and larger ones might do."""

from collections.abc import Iterator

from batchwright import Design, Move, Stage, hookimpl
from batchwright_plugins.moves.follow_ups import regrouping

OPENS_CHOICES = ()


@hookimpl
def propose_moves(design: Design) -> Iterator[Move]:
    follow_up = regrouping(design)
    for stage in design.plant.built:
        for option, sizes in _options(design, stage) if stage.out_of_phase > stage.min_out_of_phase else ():
            detail = f"{option.out_of_phase} group{'s' * (option.out_of_phase > 1)}"
            plant, hints = design.plant.replace(option), {stage.name: sizes}
            yield Move(
                "remove_out_of_phase_group", stage.name, plant, detail, sizes=hints, follow_up=follow_up
            )


def _options(design: Design, stage: Stage) -> Iterator[tuple[Stage, float | list[float]]]:
    sizes = design.bought(stage.name)
    if not stage.existing:
        for count in reversed(range(stage.min_out_of_phase, stage.out_of_phase)):
            yield stage.with_counts(stage.in_phase, count), sizes[0]
        return
    new = [group for group in stage.groups if all(stage.units[i].is_new for i in group)]
    new.sort(key=lambda group: sum(sizes[i] for i in group))
    several = range(2, min(len(new), stage.out_of_phase - stage.min_out_of_phase) + 1)
    for gone in [*new, *([i for group in new[:count] for i in group] for count in several)]:
        yield stage.without_new(gone), [size for i, size in enumerate(sizes) if i not in gone]
