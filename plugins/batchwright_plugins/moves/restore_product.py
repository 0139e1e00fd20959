"""Make a dropped product again, alone or in place of another."""

from collections.abc import Iterator

from batchwright import Design, Move, hookimpl
from batchwright_plugins.moves.follow_ups import looking_ahead

OPENS_CHOICES = ()
BUYS_NOTHING = True


@hookimpl
def propose_moves(design: Design) -> Iterator[Move]:
    plant = design.plant
    made = [
        name for name, product in plant.products.items() if product.may_fall_short and name in plant.wanted
    ]
    for name in sorted(plant.dropped):
        rest = plant.dropped - {name}
        options = [(rest, name), *((rest | {other}, f"{name} in place of {other}") for other in made[:4])]
        for dropped, detail in options:
            restored = plant.with_dropped(dropped)
            # The product may be the one whose route cannot take the tanks and reuse chosen without it.
            if restored.problem() is None:
                yield Move("restore_product", None, restored, detail, follow_up=looking_ahead(design))
