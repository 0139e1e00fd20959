"""For the tests of a plugin: small plants, and a check that a move keeps its contract."""

from batchwright.testing.conformance import check_move
from batchwright.testing.small_plants import line_recipe, sample_recipes, sized

__all__ = ["check_move", "line_recipe", "sample_recipes", "sized"]
