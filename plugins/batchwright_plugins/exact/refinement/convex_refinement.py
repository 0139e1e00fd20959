"""Polish a design to the optimum of its structure, by convex steps solved with Clarabel."""

import contextlib
from collections.abc import Mapping

import numpy as np

from batchwright import Clock, Design, Evaluator, Sizing, hookimpl
from batchwright.provisional import work
from batchwright_plugins.exact.logmodel.sorted_terms import NotCoveredError, SortedTerms
from batchwright_plugins.exact.refinement.conic import SolverError, solve
from batchwright_plugins.exact.refinement.convex_step import ConvexStep
from batchwright_plugins.sizers.merit_function import MeritFunction
from batchwright_plugins.sizers.whole_counts import round_counts

_MOST_STEPS = 25
_MOST_BRANCHES = 40
_MOST_CORRECTIONS = 4
_MOST_STEPS_OF_ROUTES = 12_000
"""Times the rotation. Beyond it the solver's set-up alone, which no time limit stops, takes over a second."""
_LIMIT_MARGIN = 5e-7
"""The share by which limits are kept: more than the solver's tolerance, and than sizes move when tidied."""
Ranges = Mapping[int, tuple[float, float]]


@hookimpl
def refine_design(design: Design, clock: Clock) -> Sizing | None:
    layout = design.evaluator.layout
    steps = len(layout.visits) * layout.rotation
    if steps > _MOST_STEPS_OF_ROUTES or clock.remaining < _work_of_a_step(steps):
        return None
    try:
        best = polished(design, clock)
        best = in_whole_batches(best, clock) if design.evaluator.counts_whole_batches else best
    except NotCoveredError:
        return None
    if (best.feasible or best.evaluator.terms.limits) and any(
        len(variable.offer.catalogue) > 1 for variable in design.evaluator.variables
    ):
        best = _best_in_catalogues(best, clock)
    return best.sizing


def _work_of_a_step(visits: int) -> float:
    """A step of a route gives about six rows, each of which is written out and solved."""
    return work(steps=6 * visits, calls=6)


def polished(design: Design, clock: Clock, ranges: Ranges | None = None) -> Design:
    """The best design that convex steps reach from this one, within `ranges`.

    Without ranges, catalogue sizes stay as they are, and the result is never worse than a feasible start.
    """
    evaluator, terms = design.evaluator, SortedTerms(design.evaluator)
    best = design if design.feasible and ranges is None else None
    if ranges is None:
        ranges = {i: (design.sizes[i],) * 2 for i, v in enumerate(evaluator.variables) if v.offer.catalogue}
    for _ in range(_MOST_STEPS):
        at_floor = best is not None and best.objective <= max(evaluator.least_objective, 1e-9)
        if clock.expired or at_floor or not design.rating.amounts.any():
            break
        found, is_exact = _stepped(design, terms, ranges, clock)
        if found is None or (best and found.objective >= best.objective):
            break
        gain = best.objective - found.objective if best else np.inf
        # The solver's tolerance is a share of the first cost, so a far cheaper design needs a new step.
        is_final = is_exact and found.objective > design.objective / 2
        best = design = found if is_exact else _carried_on(design, found, ranges)
        if is_final or gain < 2e-7 * found.objective:
            break
    return best or design


def _stepped(design: Design, terms: SortedTerms, ranges: Ranges, clock: Clock) -> tuple[Design | None, bool]:
    """The feasible design that one convex step leads to, if any; and whether that step was exact."""
    evaluator, plant = design.evaluator, design.plant
    # Limits that leave no room at all, such as a batch of just one size, can be kept only exactly.
    for margin in (_LIMIT_MARGIN, 0.0) if terms.limits else (0.0,):
        best, lag = None, plant.delay
        for _ in range(_MOST_CORRECTIONS if plant.recipe.campaigns.whole_batches else 1):
            step = ConvexStep(design, terms, ranges, margin, lag)
            point = solve(step.programme, clock.remaining)
            evaluator.effort += _work_of_a_step(len(evaluator.layout.visits)) * (1 + bool(step.process.count))
            if point is None:
                break
            sizing = step.sizing(point)
            found = made_feasible(evaluator, sizing)
            best = found if found and (best is None or found.objective < best.objective) else best
            if not step.process.count or (step.hours_at(point) < step.process.horizon * (1 - 1e-5) and found):
                break
            # Waits at tanks and regrouped stages are not in the rows, so allow for what they came to.
            rated = evaluator.rate(
                sizing.sizes, batches=np.asarray(sizing.batches) * (1 + 1e-7), amounts=sizing.amounts
            )
            missed = float(rated.hours[0].max()) - step.hours_at(point) - lag
            if abs(missed) < 1e-6 * step.process.horizon and found:
                break
            lag += missed + 1e-6 * step.process.horizon
        if best:
            return best, step.is_exact
    return None, False


def in_whole_batches(design: Design, clock: Clock) -> Design:
    """Other counts of batches: the best in fractions, rounded, and polished again."""
    evaluator = design.evaluator
    smooth = polished(Design.rated(evaluator.relaxed, design.sizing), clock)
    evaluator.effort, evaluator.relaxed.effort = evaluator.effort + evaluator.relaxed.effort, 0.0
    if not smooth.feasible:
        return design
    listed = np.array([bool(variable.offer.catalogue) for variable in evaluator.variables], dtype=bool)
    limits = (
        np.where(listed, design.sizes, evaluator.lower),
        np.where(listed, design.sizes, evaluator.upper),
    )
    trials = MeritFunction(evaluator)
    round_counts(evaluator, trials, smooth.sizing, limits, lambda: clock.expired)
    found = polished(Design.rated(evaluator, trials.sizing), clock)
    return found if found.feasible and (not design.feasible or found.objective < design.objective) else design


def settled(evaluator: Evaluator, sizing: Sizing, clock: Clock, has_its_counts: bool = True) -> Design | None:
    """A feasible design at or near the rough answer of a search over structures."""
    design = made_feasible(evaluator, sizing, most=1e-4) or Design.rated(evaluator, sizing)
    with contextlib.suppress(SolverError):
        design = polished(design, clock)
        if evaluator.counts_whole_batches and not (design.feasible and has_its_counts):
            design = in_whole_batches(design, clock)
    return design if design.feasible else None


def made_feasible(evaluator: Evaluator, sizing: Sizing, most: float = 1e-6) -> Design | None:
    """A solver's answer as rated by the evaluator, with up to `most` of rounding mended by growing it."""
    listed = np.array([bool(variable.offer.catalogue) for variable in evaluator.variables], dtype=bool)
    sizes, batches = np.asarray(sizing.sizes, dtype=float), np.asarray(sizing.batches, dtype=float)
    growth = 1 + np.append(0, most * np.logspace(-2, 0, 5))[:, None]
    grown = np.where(listed | (sizes == evaluator.lower), sizes, np.minimum(sizes * growth, evaluator.upper))
    # Each with the batches that rating chooses, and then with the solver's; the least grown first.
    caps = np.stack([np.full((len(growth), len(batches)), np.inf), batches * growth], axis=1)
    ways = 1 + bool(evaluator.layout.crossings or evaluator.terms.batches_matter)
    grown, caps = grown.repeat(ways, axis=0), caps[:, :ways].reshape(len(growth) * ways, len(batches))
    has_choice = any(product.may_fall_short for product in evaluator.plant.products.values())
    ratings = [
        evaluator.rate(grown, batches=caps, amounts=own) for own in (None, sizing.amounts)[: 1 + has_choice]
    ]
    objectives = np.min([np.where(rating.feasible, rating.objective, np.inf) for rating in ratings], axis=0)
    if objectives.min() == np.inf:
        return None
    at = int(np.argmax(objectives <= objectives.min() + 1e-8 * abs(objectives.min())))
    design = Design.rated(evaluator, Sizing(grown[at], caps[at], sizing.amounts if has_choice else None))
    return design if design.feasible else None


def _carried_on(before: Design, after: Design, ranges: Ranges) -> Design:
    """Convex steps shrink near a flat optimum, so look further along the last one."""
    evaluator = after.evaluator
    change = (after.sizes / before.sizes).clip(0.1, 10)
    change[list(ranges)] = 1.0
    further = (after.sizes * change ** (2.0 ** np.arange(-1, 7))[:, None]).clip(
        evaluator.lower, evaluator.upper
    )
    rating = evaluator.rate(further)
    objective = np.where(rating.feasible, rating.objective, np.inf)
    return (
        Design.rated(evaluator, Sizing(further[objective.argmin()]))
        if objective.min() < after.objective
        else after
    )


def _best_in_catalogues(best: Design, clock: Clock) -> Design:
    """Branch on catalogue sizes, depth first, from the design with those sizes relaxed to ranges."""
    evaluator = best.evaluator
    lists = {i: np.array(v.offer.catalogue) for i, v in enumerate(evaluator.variables) if v.offer.catalogue}
    stack = [(best, {index: (entries[0], entries[-1]) for index, entries in lists.items()})]
    give_up = evaluator.effort + clock.budget.trial_sizing
    for _ in range(_MOST_BRANCHES):
        if not stack or clock.expired or (best.feasible and evaluator.effort > give_up):
            break
        near, ranges = stack.pop()
        try:
            relaxed = polished(near, clock, ranges)
        except SolverError:
            continue  # A branch that the solver cannot settle costs at most a better choice.
        inside = all(least <= relaxed.sizes[index] <= most for index, (least, most) in ranges.items())
        if (
            not relaxed.feasible
            or not inside
            or (best.feasible and relaxed.objective >= best.objective * (1 - 1e-6))
        ):
            continue
        distance = {index: np.log(entries / relaxed.sizes[index]) for index, entries in lists.items()}
        index = max(lists, key=lambda i: float(np.abs(distance[i]).min()))
        if np.abs(distance[index]).min() == 0:
            best = relaxed
            continue
        above = int(np.searchsorted(distance[index], 0))
        halves = [(ranges[index][0], lists[index][above - 1]), (lists[index][above], ranges[index][1])]
        nearer_last = halves if distance[index][above] < -distance[index][above - 1] else halves[::-1]
        stack += [(relaxed, {**ranges, index: half}) for half in nearer_last]
    return best
