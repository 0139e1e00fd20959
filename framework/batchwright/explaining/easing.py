"""What it would save to ease each limit that a feasible design is up against."""

from __future__ import annotations

from batchwright.designing.joint import carried
from batchwright.designing.standing import with_sizes_fixed
from batchwright.explaining.allowance import Allowance
from batchwright.explaining.limits import Setting, limits_of, term_limits
from batchwright.explaining.rows import EasedLimit
from batchwright.plant.plant import Plant
from batchwright.rating.design import Design, Sizing
from batchwright.rating.evaluator import Evaluator

_EASING = 0.1
_STEPS_SEARCHED = 400
"""Steps of routes in all the new searches together: all limits of a small plant, a few of a large one."""


def eased_limits(allowance: Allowance, design: Design, is_rating: bool, is_optimal: bool) -> list[EasedLimit]:
    """Each binding limit, eased by a tenth or by one unit: by a new search, or else by resizing."""
    binding = [limit for limit in (term_limits if is_rating else limits_of)(design) if limit.binds]
    if not binding:
        return []
    if is_rating:
        held = Evaluator(with_sizes_fixed(design))
        design = Design.rated(held, Sizing([], design.rating.batch_size[0]))
    base = min(design.objective, allowance.resized(design.plant, design).objective)
    searches = _STEPS_SEARCHED // max(len(design.evaluator.layout.visits), 1)
    if searches and not is_optimal and (again := allowance.searched(design)).status != "infeasible":
        base = min(base, again.objective)  # What a search finds without any easing is no saving.

    rows: list[EasedLimit] = []
    # A least size seldom matters, and more units of one size seldom pay.
    binding.sort(
        key=lambda limit: (limit.stage is not None and not limit.rises, bool(limit.stage and limit.is_count))
    )
    for at, limit in enumerate(binding):
        sign = 1 if limit.rises else -1
        eased = limit.value + sign if limit.is_count else float(f"{limit.value * (1 + sign * _EASING):.10g}")
        plant, objective, is_proved = limit.edit(design.plant, eased), None, False
        is_searched = at < searches and not allowance.sizer.clock.expired
        if is_searched:
            found = allowance.searched(carried(plant, design))
            objective = base if found.status == "infeasible" else found.objective
            is_proved = found.status == "optimal"
        elif not allowance.is_spent:
            objective = _best_nearby(allowance, design, limit, plant).objective
        saving = None if objective is None else base - objective if objective < base * (1 - 1e-6) else 0.0
        rows.append(
            {**limit.easing(eased), "saving": saving, "searched": is_searched, "at_least": not is_proved}
        )
    # A stage of one size touches both its limits. The better way to ease it is shown.
    by_key: dict[str, EasedLimit] = {}
    for row in sorted(rows, key=lambda row: 1.0 if row["saving"] is None else -row["saving"]):
        by_key.setdefault(row["key"], row)
    return list(by_key.values())


def _best_nearby(allowance: Allowance, design: Design, limit: Setting, plant: Plant) -> Design:
    """The best design of the eased plant that differs only where the limit was."""
    tried = [allowance.resized(plant, design)]
    if limit.is_count:
        # A count is eased by the moves that it has kept out.
        closed = {ranked.move.plant for ranked in allowance.moves(design)}
        opened = (ranked for ranked in allowance.moves(tried[0]) if ranked.move.plant not in closed)
        tried += [allowance.sized(ranked, plant) for ranked in opened if not allowance.is_spent]
    return min((own for own in tried if own.feasible), key=lambda own: own.objective, default=design)
