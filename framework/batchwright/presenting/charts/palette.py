"""The colours of every chart."""

from collections.abc import Iterable
from itertools import cycle

INK, GREY, PALE, PAPER = "#1f2933", "#7b8794", "#e4e7eb", "#f5f7fa"
"""Text, lines, rules, and the ground behind a row."""
BLUE, LIGHT_BLUE, TEAL, LIGHT_TEAL = "#2563a8", "#8ab6e6", "#3a9d8f", "#9ad3ca"
AMBER, RED, LIGHT_RED, PURPLE = "#f0b429", "#c63d2f", "#f3cbc5", "#8e5bb5"
GREEN, LIGHT_GREEN, SILVER = "#4d8b31", "#b5d99c", "#b8c0c8"
SHADES = ("#f1f6fc", "#d9e8f8", "#bad5f1", "#96bfe9")
"""A share, by quarters. All are light enough to carry dark text."""
COLOURS = (BLUE, AMBER, TEAL, PURPLE, LIGHT_BLUE, RED, "#8c6d31", "#cc79a7", "#9a9b1c", INK)
"""For things that only need telling apart. Neighbours differ in lightness as well as in hue."""
LIGHT_COLOURS = (PALE, AMBER, LIGHT_BLUE)
"""Text on these is dark."""


def product_colours(products: Iterable[str]) -> dict[str, str]:
    """By their place in the recipe, so that all charts agree. Ink and amber mean cleaning and transfers."""
    return dict(zip(products, cycle(own for own in COLOURS if own not in (INK, AMBER))))
