"""Go back to what is installed, and give up the products that would need more."""

from collections.abc import Iterator

from batchwright import Design, Move, hookimpl

OPENS_CHOICES = ()


@hookimpl
def propose_moves(design: Design) -> Iterator[Move]:
    plant = design.plant.with_tanks(()).with_least_units()
    to_buy = [stage.name for stage in plant.built if not stage.existing]
    given_up = {product for stage in to_buy for product in plant.users(stage)} & plant.wanted
    if all(plant.products[product].may_fall_short for product in given_up):
        detail = f"give up {', '.join(sorted(given_up))}" if given_up else ""
        yield Move("buy_nothing", None, plant.with_dropped(plant.dropped | given_up), detail)
