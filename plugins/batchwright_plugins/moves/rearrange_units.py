"""Trade units in phase for groups out of phase, or the reverse, in one stage or in all at once."""

import math
from collections.abc import Iterator

from batchwright import Design, Move, Stage, hookimpl
from batchwright_plugins.moves.follow_ups import regrouping

_CYCLE_FACTORS = (1 / 3, 1 / 2, 2 / 3, 3 / 2, 2, 3)


@hookimpl
def propose_moves(design: Design) -> Iterator[Move]:
    for stage in design.plant.built:
        if stage.kind == "batch" and stage.new_units:
            for option, detail in _moved_units(stage) if stage.existing else _other_counts(stage):
                plant = design.plant.replace(option)
                yield Move("rearrange_units", stage.name, plant, detail, follow_up=regrouping(design))
    for factor in _CYCLE_FACTORS:
        yield from _retimed(design, factor)


def _retimed(design: Design, factor: float) -> Iterator[Move]:
    """Batches and cycles both `factor` times today's. No single count gains anything by such a change."""
    plant = design.plant
    zones = [zone for product in plant.wanted for zone in design.campaigns[product].zones]
    stages, sizes = [], {}
    for stage in plant.built:
        if stage.kind != "batch" or stage.existing or stage.offer is None:
            continue
        busy = max(zone.busy.get(stage.name, 0.0) for zone in zones)
        capacity = sum(design.unit_sizes(stage.name)) / stage.out_of_phase * factor
        # A count that is only just too small is left for the other stages to make up.
        groups = math.ceil(stage.out_of_phase * busy / factor - 0.2)
        in_phase = math.ceil(capacity / stage.offer.max_size - 0.2)
        groups = min(max(groups, stage.min_out_of_phase), stage.max_out_of_phase)
        in_phase = min(max(in_phase, stage.min_in_phase), stage.max_in_phase)
        sizes[stage.name] = capacity / in_phase
        if (in_phase, groups) != (stage.in_phase, stage.out_of_phase):
            stages.append(stage.with_counts(in_phase, groups))
    if len(stages) > 1:
        detail, retimed = f"batches and cycles × {factor:.2g}", plant.replace(*stages)
        yield Move("rearrange_units", None, retimed, detail, sizes=sizes, follow_up=regrouping(design))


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
