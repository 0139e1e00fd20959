"""The record of a search."""

from __future__ import annotations

import math
from typing import Any

from attrs import define

from batchwright.rating.design import Design


@define
class Trial:
    """One move considered, and what came of it.

    `parent` is the index of the trial whose design it started from, or None for the starting design.
    `accepted` says that its design was the best so far.
    """

    move: str
    stage: str | None
    detail: str
    outcome: str
    parent: int | None
    rank: float | None = None
    added_cost: float | None = None
    hours_gained: float | None = None
    objective: float | None = None
    hours_missing: float | None = None
    accepted: bool = False
    reason: str | None = None

    def record(self, design: Design) -> None:
        self.objective = design.objective if design.feasible else None
        self.hours_missing = None if design.feasible else max(-design.spare_time, 0.0)

    def to_dict(self) -> dict[str, Any]:
        def finite(value: float | None) -> float | None:
            return value if value is not None and math.isfinite(value) else None

        return {
            "move": self.move,
            "stage": self.stage,
            "rank": finite(self.rank),
            "objective": self.objective,
            "accepted": self.accepted,
            "detail": self.detail,
            "outcome": self.outcome,
            "reason": self.reason,
            "added_cost": finite(self.added_cost),
            "hours_gained": finite(self.hours_gained),
            "hours_missing": self.hours_missing,
            "parent": self.parent,
        }
