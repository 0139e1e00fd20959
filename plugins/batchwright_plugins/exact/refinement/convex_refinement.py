"""Polish a design to the optimum of its structure, by convex steps solved with Clarabel."""

import contextlib

import numpy as np

from batchwright import Clock, Design, Evaluator, Floats, Sizing, hookimpl
from batchwright.provisional import is_scheduled, work
from batchwright_plugins.exact.logmodel.programme import Programme
from batchwright_plugins.exact.logmodel.sorted_terms import NotCoveredError, SortedTerms
from batchwright_plugins.exact.refinement.conic import SolverError, solve
from batchwright_plugins.exact.refinement.convex_step import ConvexStep, size_limits
from batchwright_plugins.moves.production_plans import best_production
from batchwright_plugins.sizers.merit_function import MeritFunction
from batchwright_plugins.sizers.whole_counts import round_counts

_MOST_STEPS = 25
_MOST_CORRECTIONS = 4
_MOST_STEPS_OF_ROUTES = 12_000
"""Times the rotation. Beyond it the solver's set-up alone, which no time limit stops, takes over a second."""
_ROWS_A_STEP = 6
"""About so many come of one step of a route."""
_PLANNING_ROOM = 1 + 1e-5
"""A little more than a relaxation may break its rows by."""
_LIMIT_MARGIN = 5e-7
"""The share by which limits are kept: more than the solver's tolerance, and than sizes move when tidied."""


@hookimpl
def refine_design(design: Design, clock: Clock) -> Sizing | None:
    layout = design.evaluator.layout
    steps = len(layout.visits) * layout.rotation
    if steps > _MOST_STEPS_OF_ROUTES or clock.remaining < work(steps=_ROWS_A_STEP * steps):
        return None
    try:
        best = polished(design, clock)
        best = in_whole_batches(best, clock) if design.evaluator.counts_whole_batches else best
    except (NotCoveredError, SolverError):
        return None  # The sizer then takes its finest steps.
    return best.sizing


def _work_of(programme: Programme) -> float:
    """Each row is written out and solved, and an exponential takes five: its cone, and its own variable."""
    exponentials = sum(len(terms) for terms, _ in programme.exponential_rows)
    return work(steps=len(programme.inequalities) + len(programme.equalities) + 5 * exponentials, calls=3)


def polished(design: Design, clock: Clock) -> Design:
    """The best design that convex steps reach from this one, and never worse than it if it is feasible.

    Catalogue sizes stay as they are.
    """
    evaluator, terms, at_first = design.evaluator, SortedTerms(design.evaluator), design.rating.amounts[0]
    best = design if design.feasible else None
    for _ in range(_MOST_STEPS):
        at_floor = best is not None and best.objective <= max(evaluator.least_objective, 1e-9)
        if clock.expired or at_floor or not design.rating.amounts.any():
            break
        found, is_exact = _stepped(design, terms, clock)
        if found is None or (best and found.objective >= best.objective):
            break
        gain = best.objective - found.objective if best else np.inf
        # The solver's tolerance is a share of the first cost, so a far cheaper design needs a new step.
        is_final = is_exact and found.objective > design.objective / 2
        best = design = found if is_exact else _carried_on(design, found)
        if is_final or gain < 2e-7 * found.objective:
            break
    # Steps in logarithms never reach zero, where an amount that has been falling may well be headed.
    amounts = design.rating.amounts[0]
    left = np.where(amounts < at_first * (1 - 1e-6), 0.0, amounts)
    if best and left.any() and (left != amounts).any() and not clock.expired:
        found, _ = _stepped(
            Design(evaluator, best.sizes, evaluator.rate(best.sizes, amounts=left)), terms, clock
        )
        best = found if found and found.objective < best.objective else best
    return best or design


def _stepped(design: Design, terms: SortedTerms, clock: Clock) -> tuple[Design | None, bool]:
    """The feasible design that one convex step leads to, if any; and whether that step was exact."""
    evaluator, plant = design.evaluator, design.plant
    # Limits that leave no room at all, such as a batch of just one size, can be kept only exactly.
    for margin in (_LIMIT_MARGIN, 0.0) if terms.limits else (0.0,):
        best, lag = None, plant.delay
        for _ in range(_MOST_CORRECTIONS if plant.recipe.campaigns.whole_batches else 1):
            step = ConvexStep(design, terms, margin, lag)
            point = solve(step.programme, clock.remaining)
            evaluator.effort += _work_of(step.programme)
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
    trials = MeritFunction(evaluator, clock)
    most = np.inf
    if is_scheduled(design.plant.recipe):  # Each trial is then a whole schedule.
        most = evaluator.effort + 2 * clock.budget.final_sizing
        trials.rate(trials.points(design.sizes[None]), own_amounts=False)
    round_counts(
        evaluator,
        trials,
        smooth.sizing,
        size_limits(design),
        lambda: clock.expired or evaluator.effort > most,
    )
    found = polished(Design.rated(evaluator, trials.sizing), clock)
    return found if found.feasible and (not design.feasible or found.objective < design.objective) else design


def settled(evaluator: Evaluator, sizing: Sizing, clock: Clock, has_its_counts: bool = True) -> Design | None:
    """A feasible design at or near the rough answer of a search over structures."""
    if evaluator.plant.recipe.seasons:
        # A relaxation says in which seasons to make, but only roughly how much. Where some sizes are at
        # their largest, only a plan for the others' growth can take up its rounding.
        roomy = Design.rated(evaluator, Sizing(_grown(evaluator, sizing, _PLANNING_ROOM)))
        evaluator = Evaluator(best_production(roomy, clock, keep_seasons=True)[0])
    design = made_feasible(evaluator, sizing, most=1e-4) or Design.rated(evaluator, sizing)
    with contextlib.suppress(SolverError):
        design = polished(design, clock)
        if evaluator.counts_whole_batches and not (design.feasible and has_its_counts):
            design = in_whole_batches(design, clock)
    return design if design.feasible else None


def made_feasible(evaluator: Evaluator, sizing: Sizing, most: float = 1e-6) -> Design | None:
    """A solver's answer as rated by the evaluator, with up to `most` of rounding mended by growing it."""
    growth = 1 + np.append(0, most * np.logspace(-2, 0, 5))[:, None]
    grown, batches = _grown(evaluator, sizing, growth), np.asarray(sizing.batches, dtype=float)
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


def _grown(evaluator: Evaluator, sizing: Sizing, factor: Floats | float) -> Floats:
    """Sizes from a catalogue, and those at their least, stay as they are."""
    listed = np.array([bool(variable.offer.catalogue) for variable in evaluator.variables], dtype=bool)
    sizes = np.asarray(sizing.sizes, dtype=float)
    return np.where(listed | (sizes == evaluator.lower), sizes, np.minimum(sizes * factor, evaluator.upper))


def _carried_on(before: Design, after: Design) -> Design:
    """Convex steps shrink near a flat optimum, so look further along the last one."""
    evaluator = after.evaluator
    change = (after.sizes / before.sizes).clip(0.1, 10)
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
