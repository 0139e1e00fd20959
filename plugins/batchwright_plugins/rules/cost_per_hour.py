"""Rank by added cost ÷ hours gained, lowest first."""

import math

from batchwright import hookimpl


@hookimpl
def rank_move(added_cost: float, hours_gained: float) -> float:
    """A move that gains no time has no price for an hour: it goes last, unless it saves money for nothing."""
    if hours_gained > 0:
        return added_cost / hours_gained
    return added_cost if hours_gained == 0 and added_cost < 0 else math.inf
