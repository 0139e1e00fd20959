"""How the search and the sizer came to the design."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from batchwright.designing.result import Result, trials_of
from batchwright.hooks.loading import load_plugins
from batchwright.presenting.charts.canvas import (
    key,
    money_plot,
    notice,
    own_settings,
)
from batchwright.presenting.charts.palette import AMBER, BLUE, GREY, INK, PURPLE, TEAL
from batchwright.presenting.money_words import cost_axis
from batchwright.rating.guess import first_guess
from batchwright.search.bound import PROOF_GAP
from batchwright.search.clock import Clock
from batchwright.search.sizing import DEFAULT_SIZER, Sizer

_REPLAY_SECONDS = 0.5


@own_settings()
def moves_tried(result: Result) -> Figure:
    """The cost of each feasible design that a move led to, in the order tried."""
    trials = list(enumerate(trials_of(result), start=1))
    sized = [(at, trial.objective, trial.accepted) for at, trial in trials if trial.objective is not None]
    if result.start_objective is not None and sized:
        sized.insert(0, (0, result.start_objective, True))
    if not sized:
        return notice("No move led to a feasible design." if trials else "No move was tried.")
    figure, axes = _cost_plot(result, "Move considered", [cost for _, cost, _ in sized], len(trials))
    best = np.array([(at, cost) for at, cost, accepted in sized if accepted]).reshape(-1, 2)
    others = np.array([(at, cost) for at, cost, accepted in sized if not accepted]).reshape(-1, 2)
    axes.plot(*others.T, "o", color=GREY, markersize=3)
    axes.plot(*best.T, "o-", color=BLUE, markersize=4, drawstyle="steps-post", linewidth=1)
    entries = [("best so far", BLUE), *[("dearer", GREY)] * bool(len(others))]
    # Moves that have no cost to plot are marked along the top.
    for label, colour, was_sized in (("infeasible", AMBER, True), ("not sized", INK, False)):
        marks = [at for at, t in trials if t.objective is None and (t.hours_missing is not None) == was_sized]
        if marks:
            along = axes.get_xaxis_transform()
            axes.plot(marks, [1.0] * len(marks), "|", color=colour, transform=along, clip_on=False)
            entries.append((label, colour))
    if result.lower_bound is not None:
        axes.axhline(result.lower_bound, color=TEAL, linewidth=1, linestyle="--")
        entries.append(("lower bound", TEAL))
    key(figure, entries)
    return figure


@own_settings()
def convergence(result: Result) -> Figure:
    """The cost at each of the sizer's steps on the final structure, and the cost in the end.

    Where an exact method gave the sizes, the sizer is run on that structure now, from a first guess.
    """
    design, label = result.design, "Step of the sizer"
    iterations = design.iterations
    if not iterations and design.sizes.size and result.moves and design.feasible:
        sizer = Sizer(load_plugins(), DEFAULT_SIZER, False, Clock(_REPLAY_SECONDS))
        iterations = sizer.size(design.evaluator, first_guess(design.evaluator)).iterations
        label += ", run afresh on the final structure"
    steps = np.array(iterations, dtype=float).reshape(-1, 2)
    steps = steps[np.isfinite(steps).all(axis=1)]
    if not len(steps):
        return notice("The sizer took no steps.")
    figure, axes = _cost_plot(result, label, [*steps[:, 0], result.objective], len(steps))
    counts, fits = np.arange(1, len(steps) + 1), steps[:, 1] >= -1e-9 * result.recipe.horizon
    axes.plot(counts, steps[:, 0], color=GREY, linewidth=0.5)
    reason = _why_not_chosen(result)
    below = fits & (steps[:, 0] < result.objective * (1 - PROOF_GAP)) & bool(reason)
    entries = []
    for chosen, label, colour in (
        (fits & ~below, "fits the horizon", BLUE),
        (below, reason, PURPLE),
        (~fits, "short of time", AMBER),
    ):
        axes.plot(counts[chosen], steps[chosen, 0], "o", color=colour, markersize=3)
        entries += [(label, colour)] * bool(chosen.any())
    axes.axhline(result.objective, color=TEAL, linewidth=1, linestyle="--")
    key(figure, [*entries, ("final design", TEAL)])
    return figure


def _why_not_chosen(result: Result) -> str:
    """What is wrong with a step of the sizer that has time to spare, and is cheaper than the design."""
    design = result.design
    reasons = {
        "too small for design_for": result.design_for is not None or result.years is not None,
        "off the catalogue": any(variable.offer.catalogue[1:] for variable in design.evaluator.variables),
        "late in whole batches": result.recipe.campaigns.whole_batches,
        "under a least batch": any(product.min_batch for product in design.plant.products.values()),
    }
    fallback = "outside a limit" if result.status == "optimal" else ""
    return " or ".join(reason for reason, applies in reasons.items() if applies) or fallback


def _cost_plot(result: Result, x_label: str, costs: list[float], count: int) -> tuple[Figure, Axes]:
    sums = [*costs, result.lower_bound or costs[0]]
    figure, axes = money_plot(2.0, sums, x_label, cost_axis(result.recipe))
    axes.set_xlim(-0.02 * count - 0.1, 1.02 * count + 0.1)
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))
    return figure, axes
