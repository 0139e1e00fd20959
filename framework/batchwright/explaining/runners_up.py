"""The designs one move away, and how much dearer they are."""

from __future__ import annotations

from batchwright.explaining.allowance import Allowance
from batchwright.explaining.rows import RunnerUp
from batchwright.rating.design import Design

_MOST_SHOWN = 8


def runners_up(allowance: Allowance, design: Design, hour_value: float) -> tuple[list[RunnerUp], int]:
    """The cheapest neighbours, and how many neighbours the allowance did not reach.

    A search that has a proof leaves most of them unsized, so they are sized here, the likeliest first.
    """
    waiting = sorted(
        allowance.moves(design),
        key=lambda r: (bool(r.move.follow_up), r.added_cost - hour_value * r.hours_gained),
    )
    found: dict[str, RunnerUp] = {}
    while waiting and not allowance.is_spent:
        ranked = waiting.pop(0)
        other, move = allowance.sized(ranked, design.plant), ranked.move
        extra = other.objective - design.objective
        # Regrouping a product that limits nothing gives the same plant over again.
        if other.feasible and abs(extra) > 1e-6 * design.objective and not allowance.sizer.clock.expired:
            stage, detail = move.stage, move.detail
            if other.plant != move.plant:
                stage, detail = None, design.plant.changes_to(other.plant)
            row = RunnerUp(
                move=move.name, stage=stage, detail=detail, objective=other.objective, extra_cost=extra
            )
            found.setdefault(f"{other.objective:.6g}", row)
    return sorted(found.values(), key=lambda row: row["objective"])[:_MOST_SHOWN], len(waiting)
