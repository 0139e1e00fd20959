"""Letting the simulation decide, where the recipe promises what the equations can only estimate.

That is so with whole batches beside tanks or unequal groups, with limits on holds, and with whole ratios or
least batches at a tank. The design is simulated, the equations are corrected by what they missed, and it is
sized again, until it runs.
"""

from __future__ import annotations

from collections.abc import Callable

from attrs import evolve

from batchwright.designing.joint import part_of
from batchwright.designing.resizing import resized
from batchwright.designing.sequencing import sequenced
from batchwright.foundation.wording import number
from batchwright.model.terms.sources import with_eased
from batchwright.plant.plant import Plant
from batchwright.rating.design import Design
from batchwright.rating.evaluator import Evaluator
from batchwright.schedule.limits import Check
from batchwright.schedule.verdict import Verdict, verdict
from batchwright.search.sizing import Sizer

_MOST_ROUNDS = 16
_MOST_SAVINGS = 5
"""Rounds spent on a cheaper design once one runs. Each halves the time that is still in doubt."""
_CLOSE = 1e-4
"""A share of the horizon that is not worth another round; and the least by which a failed round is
tightened."""


def confirmed(
    design: Design, sizer: Sizer, restructured: Callable[[Design], Design]
) -> tuple[Design, tuple[str, ...]]:
    """The design as the simulation times it, and what keeps it from running, if anything does.

    `restructured` searches from a design for which other sizes are not enough.
    """
    plant = design.plant
    if plant.recipe.campaigns.mixed:
        if not plant.recipe.campaigns.whole_batches:
            return design, ()
        design = _in_best_order(design, sizer)
    if not design.feasible or not _is_promised(design) or (sizer.clock.expired and _is_exact(design)):
        return design, ()
    horizon, working = plant.recipe.horizon, design
    best: Design | None = None
    # Delays with which a design has been late, and has been in time.
    late, in_time, savings = None, None, 0
    for attempt in range(_MOST_ROUNDS):
        working = sequenced(working, sizer)
        found = _verdict(_on(plant, working, working.plant.delay))
        delay = _delay(working, found)
        last = _on(plant, working, delay)
        faults = _faults(last, found)
        if not faults:
            best = last if best is None or last.objective < best.objective else best
            in_time = working.plant.delay
        elif not last.feasible:
            late = working.plant.delay
        if best is not None:
            savings += 1
            delay = delay if late is None or in_time is None else (late + in_time) / 2
            is_settled = working.plant.delay - delay < _CLOSE * horizon and not faults
            if is_settled or savings > _MOST_SAVINGS or sizer.clock.expired:
                break
        elif late is not None:
            # Finishing times move in steps, so a correction that has not helped is followed by a larger one.
            delay = max(delay, late) + _CLOSE * horizon * (2**attempt - 1)
        corrected = _corrected(working, found, delay, attempt)
        working = resized(sizer, corrected, working)
        if not working.feasible and best is None:
            working = restructured(working)
        if not working.feasible:
            break
    return (last, tuple(faults)) if best is None else (best, ())


def _in_best_order(design: Design, sizer: Sizer) -> Design:
    """Mixed batches that are late by rule may be in time in another order, if their stages have room."""
    if design.feasible:
        return design
    in_fractions = design.evaluator.relaxed.rate(
        design.sizes, batches=design.rating.batch_size, amounts=design.rating.amounts
    )
    if not in_fractions.feasible[0] or design._cause_of_no_schedule:
        return design
    design = sequenced(design, sizer)
    return _on(design.plant, design, _delay(design, _verdict(design)))


def _verdict(design: Design) -> Verdict:
    """Of a design for several futures, the worst of theirs."""
    futures, hours = design.plant.recipe.futures, []
    if not futures:
        return verdict(design)
    overflows, broken = dict[str, float](), list[Check]()
    for future, horizon in zip(futures, design.evaluator.layout.horizons, strict=True):
        found = verdict(part_of(design, future))
        hours.append(found.hours + horizon.time_off)
        for tank, fill in found.overflows.items():
            overflows[future.stage(tank)] = max(fill, overflows.get(future.stage(tank), 0.0))
        broken += [check._replace(product=future.names[check.product]) for check in found.broken]
    return Verdict(max(hours), overflows, broken)


def _is_promised(design: Design) -> bool:
    layout = design.evaluator.layout
    return (
        design.plant.recipe.campaigns.whole_batches
        or any(visit.step.max_hold is not None for visit in layout.visits)
        or any(c.tank.whole_ratio or c.tank.max_hold is not None for c in layout.crossings)
        or any(own.zones[1:] and zone.least_batch for own in design.campaigns.values() for zone in own.zones)
    )


def _is_exact(design: Design) -> bool:
    """Whether the equations are known to give the simulation's times, so that a late run can do without
    it."""
    layout, plant = design.evaluator.layout, design.plant
    is_stated = any(option.occupancy for option in plant.reuse_taken)
    return not (layout.crossings or layout.rotation > 1 or is_stated or plant.delay)


def _delay(design: Design, found: Verdict) -> float:
    """What the simulation adds to the equations' hours. In fractions of a batch, only a slower rate
    counts."""
    plant = design.plant
    delay = found.hours - (design._makespan - plant.delay)
    if plant.recipe.campaigns.whole_batches:
        return delay if abs(delay) > 1e-10 * plant.recipe.horizon else 0.0
    return delay if delay > 1e-6 * plant.recipe.horizon else 0.0


def _on(original: Plant, design: Design, delay: float) -> Design:
    """The same equipment, batches and amounts under the recipe as it was written."""
    plant = evolve(design.plant, recipe=original.recipe, delay=delay, tank_margins=())
    if plant.recipe is design.plant.recipe and delay == design.plant.delay and not design.plant._tank_margins:
        return design
    rating = design.rating
    return Design._as_run(
        Evaluator(plant), design.sizes, rating.batch_size[0], rating.amounts[0], design.iterations
    )


def _overflows(design: Design, found: Verdict) -> dict[str, float]:
    """Without whole batches, only a tank that keeps lots whole is promised not to overflow."""
    plant = design.plant
    is_whole = plant.recipe.campaigns.whole_batches
    return {
        tank: fill for tank, fill in found.overflows.items() if is_whole or plant.stages[tank].whole_ratio
    }


def _faults(design: Design, found: Verdict) -> list[str]:
    plant, time = design.plant, design.plant.recipe.units.time
    faults = [
        f"stages.{tank}.size: in the simulation it would have to be {fill:.2f} times as large"
        for tank, fill in _overflows(design, found).items()
    ]
    faults += [f"{check.name}: in the simulation {check.in_words(plant)}" for check in found.broken]
    if not design.feasible:
        ends = f"{number(found.hours)} {time}"
        faults.insert(
            0, f"horizon: {number(plant.recipe.horizon)} {time}, but the nearest design found takes {ends}"
        )
    return faults


def _corrected(design: Design, found: Verdict, delay: float, attempt: int) -> Plant:
    """The plant with a delay, roomier tanks, and tighter limits where they were broken."""
    plant, recipe, more = design.plant, design.plant.recipe, 1 + 0.002 * 2**attempt
    margins, uses = dict(plant._tank_margins), design.campaigns
    for tank, fill in _overflows(design, found).items():
        # A tank that is larger than its rule asks for has that much to make up first.
        used = max(
            zone.fill.get(tank, 0.0)
            for campaign in uses.values()
            if campaign.produced
            for zone in campaign.zones
        )
        margins[tank] = margins.get(tank, 1.0) * fill * more / max(used, 1e-9)
    shares, broken = dict[str, float](), {check[:3] for check in found.broken}
    for limit, use in zip(design.evaluator.terms.limits, design.rating.limit_use[0].tolist(), strict=True):
        if (limit.name, limit.where.product, limit.where.position) in broken:
            share = max(min(use, 1.0), 0.1) / more**4
            shares[limit.key] = share if limit.is_most else 1 / share
    for key, share in shares.items():
        recipe = with_eased(recipe, key, share)
    return evolve(plant, recipe=recipe, delay=delay, tank_margins=tuple(margins.items()))
