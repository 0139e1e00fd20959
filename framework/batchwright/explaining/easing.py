"""What it would save to ease each limit that a feasible design is up against."""

from __future__ import annotations

from typing import Any

from batchwright.explaining.effort import Effort
from batchwright.explaining.limits import Setting, limits_of
from batchwright.plant.plant import Plant
from batchwright.rating.design import Design, Sizing
from batchwright.rating.evaluator import Evaluator

_EASING = 0.1
_SMALL = 60
"""In a plant of no more steps than this, a new search is quick enough to run for a limit."""


def eased_limits(effort: Effort, design: Design, is_rating: bool) -> list[dict[str, Any]]:
    """Each binding limit, eased by a tenth or by one unit. `saving` is None where the effort ran out."""
    binding = [limit for limit in limits_of(design) if limit.binds]
    if is_rating:
        binding = [limit for limit in binding if limit.is_term]
        held = design.plant.replace(*(s.fixed_at(design.unit_sizes(s.name)) for s in design.plant.built))
        design = Design.rated(Evaluator(held), Sizing([], design.rating.batch_size[0]))
    if not binding:
        return []
    base = min(design.objective, effort.resized(design.plant, design).objective)

    def saving(objective: float) -> float:
        return base - objective if objective < base * (1 - 1e-6) else 0.0

    found, to_search = [], []
    for limit in sorted(binding, key=lambda limit: (limit.stage is None, limit.is_count, not limit.rises)):
        sign = 1 if limit.rises else -1
        eased = limit.value + sign if limit.is_count else float(f"{limit.value * (1 + sign * _EASING):.10g}")
        row: dict[str, Any] = limit.to_dict(eased) | {"saving": None, "searched": False}
        found.append(row)
        if not effort.is_spent:
            best = _best_nearby(effort, design, limit, limit.edit(design.plant, eased))
            row["saving"] = None if effort.sizer.clock.expired else saving(best.objective)
            if (
                not is_rating
                and (limit.rises or limit.is_count or limit.is_term)
                and len(design.evaluator.layout.visits) <= _SMALL
            ):
                to_search.append((limit, row, best))
    # Easing a limit may pay only together with other changes of structure.
    for _, row, best in sorted(to_search, key=lambda entry: not entry[0].is_count):
        if not effort.is_spent:
            row |= {"saving": saving(min(best.objective, effort.searched(best))), "searched": True}
    # A stage of one size touches both its limits. The better way to ease it is shown.
    by_key: dict[str, dict[str, Any]] = {}
    for row in sorted(found, key=lambda row: 1.0 if row["saving"] is None else -row["saving"]):
        by_key.setdefault(row["key"], row)
    return list(by_key.values())


def _best_nearby(effort: Effort, design: Design, limit: Setting, plant: Plant) -> Design:
    """The best design of the eased plant that differs only where the limit was."""
    tried = [effort.resized(plant, design)]
    if limit.is_count and limit.stage is not None:
        tried += [effort.resized(other, design) for other in _recounted(plant, limit) if not other.problem()]
    elif limit.is_count:
        # A rule's limit is eased by the moves that it has kept out.
        closed = {ranked.move.plant for ranked in effort.moves(design)}
        opened = (ranked for ranked in effort.moves(tried[0]) if ranked.move.plant not in closed)
        tried += [effort.sized(ranked, plant) for ranked in opened if not effort.is_spent]
    return min(
        (found for found in tried if found.feasible), key=lambda found: found.objective, default=design
    )


def _recounted(plant: Plant, limit: Setting) -> list[Plant]:
    """The plants that take up one more, or one fewer, of a stage's count."""
    stage, in_phase = plant.stages[limit.stage or ""], ".parallel.in_phase" in limit.key
    if limit.rises:
        stages = [stage.with_unit(g) for g in range(stage.out_of_phase)] if in_phase else [stage.with_group()]
        if not stage.existing:
            # The unit gained one way may stand in for some of those the other way.
            m, n = stages[0].in_phase, stages[0].out_of_phase
            fewer = [(m, k) for k in range(1, n)] if in_phase else [(k, n) for k in range(1, m)]
            stages += [stage.with_counts(*counts) for counts in fewer[-2:]]
    elif stage.existing:
        stages = [stage.with_least_units()]
    else:
        stages = [stage.with_counts(stage.in_phase - in_phase, stage.out_of_phase - (not in_phase))]
    return [plant.replace(changed) for changed in dict.fromkeys(stages)]
