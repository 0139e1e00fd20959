"""A design from a point that has chosen its equipment, but still mixes the products' groupings."""

from collections.abc import Sequence

from batchwright import Clock, Design, Evaluator, Sizing
from batchwright_plugins.exact.logmodel.hull import Hull
from batchwright_plugins.exact.refinement.convex_refinement import settled
from batchwright_plugins.moves import regroup_products

_WORTH_SETTLING = 0.02
"""Sizing the pumps and ranges anew seldom saves more than this share."""


def regrouped(
    hull: Hull, point: Sequence[float], to_beat: float, clock: Clock
) -> tuple[Design | None, float]:
    """The design in which each product groups that equipment as suits it, and the effort of finding it."""
    evaluator, effort = Evaluator(hull.model.plant_at(point, equipment_only=True)), 0.0
    sizing = Sizing(hull.model.sizes_at(point, evaluator))
    if move := next(regroup_products.propose_moves(Design.rated(evaluator, sizing)), None):
        evaluator, effort = Evaluator(move.plant), evaluator.effort
    rough, found = Design.rated(evaluator, sizing), None
    if rough.objective < to_beat * (1 + _WORTH_SETTLING):
        found = settled(evaluator, rough.sizing, clock)
    return found, effort + evaluator.effort
