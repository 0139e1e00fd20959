"""Take a batch in more loads, so that a smaller unit will do, or a larger batch fit."""

from collections.abc import Iterator

from batchwright import Design, Move, hookimpl
from batchwright_plugins.moves.load_counts import for_other_sizes, one_by_one

OPENS_CHOICES = ("loads",)
BUYS_NOTHING = True


@hookimpl
def propose_moves(design: Design) -> Iterator[Move]:
    yield from one_by_one("add_load", design, +1)
    yield from for_other_sizes("add_load", design, (0.8, 0.5, 0.25))
