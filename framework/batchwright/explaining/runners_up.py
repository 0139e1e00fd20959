"""The designs one move away, and how much dearer they are."""

from __future__ import annotations

from typing import Any

from batchwright.explaining.effort import Effort
from batchwright.rating.design import Design
from batchwright.search.trace import differences

_MOST_SHOWN = 8


def runners_up(effort: Effort, design: Design, hour_value: float) -> tuple[list[dict[str, Any]], int]:
    """The cheapest neighbours, and how many neighbours the effort did not reach.

    A search that has a proof leaves most of them unsized, so they are sized here, the likeliest first.
    """
    waiting = sorted(
        effort.moves(design),
        key=lambda r: (bool(r.move.follow_up), r.added_cost - hour_value * r.hours_gained),
    )
    found: dict[str, dict[str, Any]] = {}
    while waiting and not effort.is_spent:
        ranked = waiting.pop(0)
        other, move = effort.sized(ranked, design.plant), ranked.move
        extra = other.objective - design.objective
        # Regrouping a product that limits nothing gives the same plant over again.
        if other.feasible and abs(extra) > 1e-6 * design.objective and not effort.workshop.clock.expired:
            followed = other.plant != move.plant
            row = {
                "move": move.name,
                "stage": None if followed else move.stage,
                "detail": differences(design.plant, other.plant) if followed else move.detail,
                "objective": other.objective,
                "extra_cost": extra,
            }
            found.setdefault(f"{other.objective:.6g}", row)
    return sorted(found.values(), key=lambda row: row["objective"])[:_MOST_SHOWN], len(waiting)
