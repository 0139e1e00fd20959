"""Add a group that takes batches in turn, where a stage sets a cycle time."""

from collections.abc import Iterator

from batchwright import Design, Move, hookimpl
from batchwright.provisional import is_scheduled
from batchwright_plugins.moves.follow_ups import regrouping

OPENS_CHOICES = ("out_of_phase",)


@hookimpl
def propose_moves(design: Design) -> Iterator[Move]:
    # A stage that never sets the cycle may still be what a batch waits for at the end of a shift.
    for stage in design.time_limiting_stages(1.0 if is_scheduled(design.plant.recipe) else 1e-3):
        if not stage.can_add_group:
            continue
        grown = stage.with_group()
        detail = f"{grown.out_of_phase} groups"
        plant = design.plant.replace(grown)
        yield Move("add_out_of_phase_group", stage.name, plant, detail, follow_up=regrouping(design))

        # Beside installed units a group of one may be too small to keep up with the others' batches.
        while stage.existing and len(grown.groups[-1]) < stage.in_phase and grown.can_add_unit(-1):
            grown = grown.with_unit(grown.out_of_phase - 1)
            wider = f"{detail}, the new one of {len(grown.groups[-1])} units"
            plant = design.plant.replace(grown)
            yield Move("add_out_of_phase_group", stage.name, plant, wider, follow_up=regrouping(design))
