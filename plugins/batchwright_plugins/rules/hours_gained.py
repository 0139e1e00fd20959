"""Rank by hours gained, most first, whatever they cost."""

from batchwright import hookimpl


@hookimpl
def rank_move(hours_gained: float) -> float:
    return -hours_gained
