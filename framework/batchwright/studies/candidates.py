"""What becomes of each suggested change: which are redesigned, and what is said of them in the end."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from attrs import define

from batchwright.designing.result import Result
from batchwright.designing.suggested import PassedOver, Remedy, Suggested, Suggestion, UnpricedTank
from batchwright.foundation.errors import PluginError
from batchwright.foundation.wording import money
from batchwright.hooks.blame import blamed_on
from batchwright.model.terms.expressions import Quantity
from batchwright.rating.design import Design
from batchwright.studies.change import Change
from batchwright.studies.screening import Screened
from batchwright.studies.tasks import Failure

_LEAST_SAVING = 1e-3
"""A share of the cost. No price is known this well, and a search that is not proved may vary by as much."""
Row = Suggestion | UnpricedTank | Remedy | PassedOver


@define(eq=False)
class Candidate:
    """A plugin's change, and what is known of it so far."""

    plugin: str
    change: Change
    screened: Screened | Failure | None = None
    row: Row | None = None


def to_beat(base: Result) -> float:
    """The objective below which a change is worth suggesting."""
    return math.inf if base.status == "infeasible" else base.objective * (1 - _LEAST_SAVING)


def worth_redesigning(candidates: Sequence[Candidate], base: Result, most: int) -> list[Candidate]:
    """In turn: those that gained in screening, with the best of each kind first, and then those in doubt.

    What screening could prove is quick to design, so only the others are limited: to `most` that gained, and
    half as many in doubt.
    """
    target = to_beat(base)
    hopeful = {
        candidate: found
        for candidate in candidates
        if isinstance(found := candidate.screened, Screened) and _may_gain(found, target)
    }
    reached = {c: math.inf if found.objective is None else found.objective for c, found in hopeful.items()}
    gained = sorted((c for c in hopeful if reached[c] < target), key=reached.__getitem__)
    firsts = {(c.change.kind, c.change.unpriced_tank is None): c for c in reversed(gained)}.values()
    gained.sort(key=lambda c: c not in firsts)
    slow = [c for c in gained if not hopeful[c].is_proved][:most]
    # The lower the bound, the more may be hidden. Today's design says least about a plant with new stages.
    in_doubt = sorted(
        (c for c in hopeful if reached[c] >= target),
        key=lambda c: (hopeful[c].lower_bound or 0.0, not hopeful[c].adds_stages, reached[c]),
    )
    return [c for c in gained if hopeful[c].is_proved or c in slow] + in_doubt[: math.ceil(most / 2)]


def _may_gain(found: Screened, target: float) -> bool:
    best = found.objective if found.is_proved else found.lower_bound
    return found.refused is None and (best is None or best < target)


def redesigned_row(candidate: Candidate, base: Result, result: Result | Failure) -> Row | None:
    """What a whole redesign shows. One that was cut short shows nothing that `design` would repeat."""
    change = candidate.change
    if isinstance(result, Failure):
        return _passed_over(change, "error", result.message)
    if result.cut_short:
        return None
    if result.status == "infeasible" or result.objective >= to_beat(base):
        return _no_gain(change, base)
    with blamed_on(candidate.plugin, "in is_taken"):
        if change.is_taken and not change.is_taken(result.design):
            return _passed_over(change, "no_gain", "The redesign makes no use of it.")
    saving = None if base.status == "infeasible" else base.objective - result.objective
    if change.unpriced_tank is not None:
        return _unpriced_tank(candidate, change.unpriced_tank, result, saving)
    if saving is None:
        return Remedy(change.kind, change.stage, result.objective, change.assumes, [*change.set])
    return Suggestion(change.kind, change.stage, saving, change.assumes, [*change.set])


def _unpriced_tank(candidate: Candidate, name: str, result: Result, saving: float | None) -> Row:
    change, design = candidate.change, result.design
    tank = design.plant.stages.get(name)
    if tank is None or tank.kind != "storage":
        raise PluginError(
            f'Plugin "{candidate.plugin}" gave "{name}" as unpriced_tank, but adds no such tank.'
        )
    if not tank.units:
        return _passed_over(change, "no_gain", "The redesign makes no use of it.")
    # A tank that costs nothing may be left larger than it need be.
    zones = (zone for campaign in design.campaigns.values() if campaign.produced for zone in campaign.zones)
    size = design.unit_sizes(name)[0] * max((zone.fill.get(name, 0.0) for zone in zones), default=1.0)
    worth = None if saving is None else saving / _weight_of_price(design, name)
    return UnpricedTank(change.kind, change.stage, worth, size, tank.size_unit, change.assumes, [*change.set])


def _weight_of_price(design: Design, tank: str) -> float:
    """What the terms make of each unit of its price: with `economics`, the yearly charge on it."""
    price, count = (Quantity("price", tank), 1), (Quantity("count", tank), 1)
    parts = (part for cost in design.evaluator.terms.costs for part in cost.parts)
    return sum(part.coefficient for part in parts if {*part.powers} - {count} == {price}) or 1.0


def _screened_row(candidate: Candidate, base: Result) -> PassedOver:
    change, found = candidate.change, candidate.screened
    if found is None:
        return _passed_over(change, "unconfirmed", "It was not screened.")
    if isinstance(found, Failure):
        return _passed_over(change, "error", found.message)
    if found.refused is not None:
        return _passed_over(change, "refused", found.refused)
    if not _may_gain(found, to_beat(base)):
        return _no_gain(change, base)
    if found.objective is None or found.objective >= to_beat(base):
        hint = "found no gain, but cannot rule one out"
    elif base.status == "infeasible":
        hint = "found it feasible"
    else:
        hint = f"found a saving of {money(base.objective - found.objective)}"
    return _passed_over(change, "unconfirmed", f"It was not redesigned. Screening {hint}.")


def _no_gain(change: Change, base: Result) -> PassedOver:
    if base.status == "infeasible":
        return _passed_over(change, "no_gain", "No feasible design was found with it.")
    return _passed_over(change, "no_gain", f"It saves less than {_LEAST_SAVING:.1%} of the cost.")


def _passed_over(change: Change, outcome: str, reason: str) -> PassedOver:
    return PassedOver(change.kind, change.stage, outcome, reason, change.assumes, [*change.set])


def findings(candidates: Iterable[Candidate], base: Result, cut_short: bool) -> Suggested:
    rows = [candidate.row or _screened_row(candidate, base) for candidate in candidates]
    return Suggested(
        sorted((row for row in rows if isinstance(row, Suggestion)), key=lambda row: -row.saving),
        sorted((row for row in rows if isinstance(row, UnpricedTank)), key=lambda row: -(row.worth or 0)),
        sorted((row for row in rows if isinstance(row, Remedy)), key=lambda row: row.objective),
        [row for row in rows if isinstance(row, PassedOver)],
        cut_short,
    )
