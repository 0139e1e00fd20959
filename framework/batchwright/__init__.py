"""Design multiproduct batch plants from a YAML recipe.

The names in `__all__` are the public interface. Each is imported when first used, so that the command line
starts quickly.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from batchwright.designing import design
    from batchwright.errors import BatchwrightError, InputError, PluginError
    from batchwright.explaining.explanation import explain
    from batchwright.files import write_atomically
    from batchwright.hooks import hookimpl
    from batchwright.installed import rate
    from batchwright.plant.offer import Offer, PowerLaw
    from batchwright.plant.plant import Plant
    from batchwright.plant.product import Product, Step
    from batchwright.plant.stage import Groups, Stage, Unit
    from batchwright.rating.arrays import Floats
    from batchwright.rating.design import Design, Sizing
    from batchwright.rating.evaluator import Evaluator, Rating
    from batchwright.rating.layout import Crossing, Layout, Occupancy, Visit
    from batchwright.recipe.reader import load
    from batchwright.recipe.settings import Settings
    from batchwright.recipe.values import Recipe
    from batchwright.reporting import write_report
    from batchwright.result import Result
    from batchwright.saved import load_design, save_design
    from batchwright.schedule.simulation import simulate
    from batchwright.schedule.whole_batches import fit_whole_batches
    from batchwright.search.bound import Bound, Scope
    from batchwright.search.clock import Clock
    from batchwright.search.move import Move
    from batchwright.studies.comparison import compare
    from batchwright.studies.manual_moves import apply_moves, list_moves
    from batchwright.studies.risk_study import risk
    from batchwright.studies.sweep_study import sweep

_MODULES = {
    "designing": ["design"],
    "errors": ["BatchwrightError", "InputError", "PluginError"],
    "explaining.explanation": ["explain"],
    "reporting": ["write_report"],
    "schedule.simulation": ["simulate"],
    "schedule.whole_batches": ["fit_whole_batches"],
    "studies.comparison": ["compare"],
    "studies.manual_moves": ["apply_moves", "list_moves"],
    "studies.risk_study": ["risk"],
    "studies.sweep_study": ["sweep"],
    "files": ["write_atomically"],
    "hooks": ["hookimpl"],
    "installed": ["rate"],
    "plant.offer": ["Offer", "PowerLaw"],
    "plant.plant": ["Plant"],
    "plant.product": ["Product", "Step"],
    "plant.stage": ["Groups", "Stage", "Unit"],
    "rating.arrays": ["Floats"],
    "rating.design": ["Design", "Sizing"],
    "rating.evaluator": ["Evaluator", "Rating"],
    "rating.layout": ["Crossing", "Layout", "Occupancy", "Visit"],
    "recipe.reader": ["load"],
    "recipe.settings": ["Settings"],
    "recipe.values": ["Recipe"],
    "result": ["Result"],
    "saved": ["load_design", "save_design"],
    "search.bound": ["Bound", "Scope"],
    "search.clock": ["Clock"],
    "search.move": ["Move"],
}

__all__ = [
    "BatchwrightError",
    "Bound",
    "Clock",
    "Crossing",
    "Design",
    "Evaluator",
    "Floats",
    "Groups",
    "InputError",
    "Layout",
    "Move",
    "Occupancy",
    "Offer",
    "Plant",
    "PluginError",
    "PowerLaw",
    "Product",
    "Rating",
    "Recipe",
    "Result",
    "Scope",
    "Settings",
    "Sizing",
    "Stage",
    "Step",
    "Unit",
    "Visit",
    "apply_moves",
    "compare",
    "design",
    "explain",
    "fit_whole_batches",
    "hookimpl",
    "list_moves",
    "load",
    "load_design",
    "rate",
    "risk",
    "save_design",
    "simulate",
    "sweep",
    "write_atomically",
    "write_report",
]


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version(__name__)
        for module, names in _MODULES.items():
            if name in names:
                globals()[name] = value = getattr(importlib.import_module(f"{__name__}.{module}"), name)
                return value
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
