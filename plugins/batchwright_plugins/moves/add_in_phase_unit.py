"""Add a unit that shares the batch, where a size is near its maximum or an installed unit limits."""

from collections.abc import Iterator

from batchwright import Design, Move, Stage, hookimpl
from batchwright_plugins.moves.follow_ups import regrouping

OPENS_CHOICES = ("in_phase",)


@hookimpl
def propose_moves(design: Design) -> Iterator[Move]:
    limiting = {stage.name for stage in design.size_limiting_stages(within=0.1)}
    slow = {stage.name for stage in design.time_limiting_stages()}
    for stage in design.plant.built:
        if stage.kind == "storage" or stage.offer is None:
            continue
        gains_time = stage.kind == "semicontinuous" or (stage.name in slow and _time_grows(design, stage))
        if stage.existing:
            options = _beside_installed(stage) if stage.name in limiting or gains_time else []
        else:
            near_maximum = design.unit_sizes(stage.name)[0] >= 0.9 * stage.offer.max_size
            # Two small units can also beat one large one by price or a term, or by sharing a time that grows.
            odd_price = bool(stage.offer.catalogue) or not design.evaluator.terms.favours_few_units(
                stage.name
            )
            worth_it = near_maximum or odd_price or (gains_time and stage.kind == "batch")
            options = (
                [(stage.with_unit(), f"{stage.in_phase + 1} in phase")]
                if worth_it and stage.can_add_unit()
                else []
            )
        for option, detail in options:
            plant = design.plant.replace(option)
            yield Move("add_in_phase_unit", stage.name, plant, detail, follow_up=regrouping(design))


def _time_grows(design: Design, stage: Stage) -> bool:
    steps = (visit.step for visit in design.evaluator.layout.visits)
    return any(step.time.factor for step in steps if step.stage == stage.name)


def _beside_installed(stage: Stage) -> list[tuple[Stage, str]]:
    """One more unit in each kind of group, and one more in all groups at once."""
    open_groups = [group for group in range(stage.out_of_phase) if stage.can_add_unit(group)]
    kinds = {tuple(stage.units[i] for i in stage.groups[group]): group for group in reversed(open_groups)}
    several = stage.out_of_phase > 1
    options = [
        (stage.with_unit(g), f"in group {g + 1}" if several else "in phase") for g in sorted(kinds.values())
    ]
    if len(open_groups) > 1:
        for group in open_groups:
            stage = stage.with_unit(group)
        options.append((stage, "in every group"))
    return options
