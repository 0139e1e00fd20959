"""Stop making a product that may fall short, or all those that need one new stage."""

from collections.abc import Iterator

from batchwright import Design, Move, hookimpl
from batchwright_plugins.moves.follow_ups import looking_ahead

OPENS_CHOICES = ("products",)
BUYS_NOTHING = True


@hookimpl
def propose_moves(design: Design) -> Iterator[Move]:
    plant = design.plant
    optional = [
        name for name, product in plant.products.items() if product.may_fall_short and name in plant.wanted
    ]
    sets: list[tuple[str, ...]] = [(name,) for name in optional]
    for stage in plant.built:
        users = tuple(name for name in plant.users(stage.name) if name in plant.wanted)
        if stage.new_units and len(users) > 1 and set(users) <= set(optional):
            sets.append(users)
    for names in sets:
        smaller = plant.with_dropped({*plant.dropped, *names})
        yield Move("drop_product", None, smaller, ", ".join(names), follow_up=looking_ahead(design))
        if not looking_ahead(design) and (least := smaller.with_least_units()) != smaller:
            yield Move("drop_product", None, least, f"{', '.join(names)}, with the fewest units")
