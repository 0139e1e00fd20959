"""A reactor and a dryer, one unit each, at 100 a litre.

With a cycle of T hours the batch is 100·T kg, and each vessel 200·T litres. At 8 h that costs 320,000.
"""

import json
from pathlib import Path

import batchwright
from batchwright.hooks.loading import load_plugins
from batchwright.studies.change import proposed_changes

KINDS = ("tank", "merge", "split", "loads", "grouping", "chemistry")
VESSEL = {"size": {"min": 100, "max": 10_000}, "cost": {"factor": 100}}
ROUTE = [{"stage": "reactor", "size_factor": 2, "time": 8}, {"stage": "dryer", "size_factor": 2, "time": 2}]
LINE = {
    "horizon": 1000,
    "units": {"currency": "EUR"},
    "parallel": {"in_phase": 1, "out_of_phase": 1},
    "stages": {"reactor": VESSEL, "dryer": VESSEL},
    "products": {"A": {"demand": 100_000, "route": ROUTE}},
}


def line(*overrides):
    return batchwright.load(LINE, overrides)


def line_file():
    Path("line.yaml").write_text(json.dumps(LINE))
    return "line.yaml"


def all_but(*kinds):
    return [f"suggest_{kind}" for kind in KINDS if kind not in kinds]


def only(*kinds):
    """The options that turn the other built-in kinds off."""
    return [word for name in all_but(*kinds) for word in ("--without", name)]


def suggested(recipe, *kinds, **options):
    return batchwright.suggest(recipe, without=all_but(*kinds), **options)


def proposed(recipe, kind):
    """What a plugin would have tried, without trying it."""
    design = batchwright.design(recipe).design
    return list(proposed_changes(load_plugins(), f"suggest_{kind}", design))
