"""What `suggest` has found, as values that a result can carry into a report or a saved design."""

from __future__ import annotations

from typing import Any

from attrs import asdict, field, frozen


@frozen
class Suggestion:
    """A change, and the `saving` in the objective when the overrides in `set` adopt it."""

    kind: str
    stage: str | None
    saving: float
    assumes: str
    set: list[str]


@frozen
class UnpricedTank:
    """A tank of this `size` breaks even at the purchase price `worth`. None means that it makes a recipe
    feasible."""

    kind: str
    stage: str | None
    worth: float | None
    size: float
    size_unit: str
    assumes: str
    set: list[str]


@frozen
class Remedy:
    """A change that makes an infeasible recipe feasible, and the `objective` then."""

    kind: str
    stage: str | None
    objective: float
    assumes: str
    set: list[str]


@frozen
class PassedOver:
    """A change that is not suggested. `outcome` is "no_gain", "refused", "unconfirmed" or "error"."""

    kind: str
    stage: str | None
    outcome: str
    reason: str
    assumes: str
    set: list[str]


@frozen
class Suggested:
    """Each list has the best first. `cut_short` says that a time limit or Ctrl-C ended the work."""

    suggestions: list[Suggestion]
    unpriced_tanks: list[UnpricedTank]
    remedies: list[Remedy]
    passed_over: list[PassedOver] = field(repr=False)
    cut_short: bool

    def to_dict(self) -> dict[str, Any]:
        lists = ("suggestions", "unpriced_tanks", "remedies", "passed_over")
        rows = {name: [asdict(row) for row in getattr(self, name)] for name in lists}
        return {**rows, "cut_short": self.cut_short}
