"""Take a batch in fewer loads, which saves their time and their cost."""

from collections.abc import Iterator

from batchwright import Design, Move, hookimpl
from batchwright_plugins.moves.load_counts import for_other_sizes, one_by_one

OPENS_CHOICES = ()
BUYS_NOTHING = True


@hookimpl
def propose_moves(design: Design) -> Iterator[Move]:
    yield from one_by_one("remove_load", design, -1)
    yield from for_other_sizes("remove_load", design, (1, 1.25, 2))
