"""Run the campaigns in the order that loses least time, under `campaigns.order: best`."""

from collections.abc import Iterable, Iterator

from batchwright import Clock, Design, Move, hookimpl
from batchwright.provisional import is_scheduled, runs_in_chains
from batchwright_plugins.moves.campaign_orders import best_orders
from batchwright_plugins.moves.chain_orders import other_chains

OPENS_CHOICES = ("order",)
BUYS_NOTHING = True
_RUNNERS_UP = 3
"""With overlap the best order at today's sizes need not be the best once the sizes have followed it."""
_RUNNERS_UP_IN_CHAINS = 6
"""Side by side the sizes have made today's chains equally long, so that any other order seems the worse."""
_MOST_NAMED = 6


@hookimpl
def propose_moves(design: Design) -> Iterator[Move]:
    plant, campaigns = design.plant, design.plant.recipe.campaigns
    if campaigns.order != "best" or campaigns.mixed or len(plant.wanted) < 2:
        return
    orders: Iterable[tuple[str, ...]] = ()
    if runs_in_chains(plant.recipe):
        orders = other_chains(design, _RUNNERS_UP_IN_CHAINS)
    elif campaigns.overlap or any(product.changeovers for product in plant.products.values()):
        orders = (own.products for own in best_orders(design, Clock(), 1 + _RUNNERS_UP * campaigns.overlap))
    if is_scheduled(plant.recipe):
        orders = dict.fromkeys(
            [*orders, *_swapped(tuple(name for name in plant.order if name in plant.wanted))]
        )
    for order in orders:
        detail = ", ".join(order[:_MOST_NAMED]) + ", …" * (len(order) > _MOST_NAMED)
        yield Move("reorder_campaigns", None, plant.with_order(order), detail)


def _swapped(order: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    """No table says what fits the shifts best. So each product gives way to the next, or goes last."""
    for at in range(len(order) - 1):
        yield (*order[:at], order[at + 1], order[at], *order[at + 2 :])
        yield (*order[:at], *order[at + 1 :], order[at])
