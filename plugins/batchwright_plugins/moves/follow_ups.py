"""Which moves get to improve a new structure before it is judged."""

from batchwright import Design, Refit

PARALLEL_UNITS = (
    "set_batch_ratio",
    "add_in_phase_unit",
    "add_out_of_phase_group",
    "debottleneck",
    "estimate_in_phase_units",
    "rearrange_units",
    "regroup_products",
    "remove_in_phase_unit",
    "remove_out_of_phase_group",
)


def recounting(design: Design) -> tuple[str, ...]:
    """After a change of route the counts are all open again. In a new plant one move chooses them."""
    return ("set_batch_ratio", "recount_units") if Refit.covers(design) else PARALLEL_UNITS


def looking_ahead(design: Design) -> tuple[str, ...]:
    """Other products may want quite another plant. Only in a new one is that quick enough to look for."""
    return ("recount_units",) if Refit.covers(design) else ()


def regrouping(design: Design) -> tuple[str, ...]:
    """A change of units is worth most once each product has chosen how to group them."""
    return ("regroup_products",) if design.plant.recipe.modes == "per_product" else ()
