"""Enlarge an installed unit under its stage's `expansion` offer, or leave it as it is."""

from collections.abc import Iterator

from batchwright import Design, Move, hookimpl
from batchwright_plugins.moves.follow_ups import regrouping

OPENS_CHOICES = ("expansions",)


@hookimpl
def propose_moves(design: Design) -> Iterator[Move]:
    for stage in design.plant.built:
        if stage.expansion is None:
            continue
        installed = [index for index, unit in enumerate(stage.units) if not unit.is_new]
        options = []
        for index in installed:
            expand = not stage.units[index].expanded
            verb = "expand" if expand else "do not expand"
            options.append((stage.with_expansion(index, expand), f"{verb} unit {index + 1}"))
            # Expanding is often the alternative to the newest unit, rather than an addition to it.
            if expand and stage.new_units:
                instead = stage.with_expansion(index).without_new([len(stage.units) - 1])
                options.append((instead, f"expand unit {index + 1} instead of a new unit"))
        if len(stage.existing) > 1:
            every = stage
            for group in stage.groups[: len(stage.existing)]:
                every = every.with_expansion(group[0])
            options.append((every, "expand a unit in every group"))
        for option, detail in options:
            plant = design.plant.replace(option)
            if plant.problem() is None:
                yield Move("expand_unit", stage.name, plant, detail, follow_up=regrouping(design))
