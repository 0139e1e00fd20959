"""Design multiproduct batch plants from a YAML recipe.

The names in `__all__` are the public interface. Each is imported when first used, so that the command line
starts quickly.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from batchwright.foundation import presenter as _presenter

if TYPE_CHECKING:
    from batchwright.designing.design import design
    from batchwright.designing.rate import rate
    from batchwright.designing.result import Result
    from batchwright.designing.saved import load_design, save_design
    from batchwright.designing.whole_batches import fit_whole_batches
    from batchwright.explaining.explanation import explain
    from batchwright.foundation.errors import BatchwrightError, InputError, PluginError
    from batchwright.foundation.files import write_atomically
    from batchwright.hooks.specs import hookimpl
    from batchwright.model.layout import Crossing, Layout, Occupancy, Visit
    from batchwright.model.spans import Span
    from batchwright.model.terms.expressions import Expression, Quantity
    from batchwright.model.terms.quantities import Model, Use
    from batchwright.model.terms.stated import Part
    from batchwright.model.terms.structure import Terms
    from batchwright.model.terms.term import Cost, Limit, Term
    from batchwright.plant.offer import Offer, PowerLaw
    from batchwright.plant.plant import Plant
    from batchwright.plant.product import Product, Step
    from batchwright.plant.stage import Groups, Stage, Unit
    from batchwright.presenting.reporting import write_report
    from batchwright.rating.best_case import BestCase, GroupRanges
    from batchwright.rating.budget import Budget
    from batchwright.rating.design import Design, Sizing
    from batchwright.rating.evaluator import Evaluator, Rating
    from batchwright.rating.packing import Floats
    from batchwright.rating.refit import Counts, Fits, Refit
    from batchwright.recipe.reader import load
    from batchwright.recipe.settings import Settings
    from batchwright.recipe.values import Recipe
    from batchwright.schedule.simulation import simulate
    from batchwright.search.bound import Bound, Scope
    from batchwright.search.clock import Clock
    from batchwright.search.move import Move
    from batchwright.studies.change import Change
    from batchwright.studies.comparison import compare
    from batchwright.studies.manual_moves import apply_moves, list_moves
    from batchwright.studies.risk_study import risk
    from batchwright.studies.suggest_study import suggest
    from batchwright.studies.sweep_study import sweep

_MODULES = {
    "designing.design": ["design"],
    "foundation.errors": ["BatchwrightError", "InputError", "PluginError"],
    "explaining.explanation": ["explain"],
    "presenting.reporting": ["write_report"],
    "schedule.simulation": ["simulate"],
    "designing.whole_batches": ["fit_whole_batches"],
    "studies.comparison": ["compare"],
    "studies.manual_moves": ["apply_moves", "list_moves"],
    "studies.risk_study": ["risk"],
    "studies.change": ["Change"],
    "studies.suggest_study": ["suggest"],
    "studies.sweep_study": ["sweep"],
    "foundation.files": ["write_atomically"],
    "hooks.specs": ["hookimpl"],
    "designing.rate": ["rate"],
    "plant.offer": ["Offer", "PowerLaw"],
    "plant.plant": ["Plant"],
    "plant.product": ["Product", "Step"],
    "plant.stage": ["Groups", "Stage", "Unit"],
    "rating.packing": ["Floats"],
    "rating.design": ["Design", "Sizing"],
    "rating.evaluator": ["Evaluator", "Rating"],
    "model.layout": ["Crossing", "Layout", "Occupancy", "Visit"],
    "rating.refit": ["Counts", "Fits", "Refit"],
    "model.spans": ["Span"],
    "rating.best_case": ["BestCase", "GroupRanges"],
    "rating.budget": ["Budget"],
    "model.terms.expressions": ["Expression", "Quantity"],
    "model.terms.quantities": ["Model", "Use"],
    "model.terms.stated": ["Part"],
    "model.terms.structure": ["Terms"],
    "model.terms.term": ["Cost", "Limit", "Term"],
    "recipe.reader": ["load"],
    "recipe.settings": ["Settings"],
    "recipe.values": ["Recipe"],
    "designing.result": ["Result"],
    "designing.saved": ["load_design", "save_design"],
    "search.bound": ["Bound", "Scope"],
    "search.clock": ["Clock"],
    "search.move": ["Move"],
}

_VIEWS = {
    "result_html": "presenting.notebook",
    "schedule_html": "presenting.notebook",
    "explanation_html": "presenting.notebook",
    "suggestions_html": "presenting.notebook",
    "comparison_csv": "presenting.study_csv",
    "sweep_csv": "presenting.study_csv",
    "comparison_chart": "presenting.charts.comparison",
    "risk_chart": "presenting.charts.risk",
    "sweep_chart": "presenting.charts.sweep",
}
"""The functions behind the results' own `chart`, `to_csv` and notebook displays, and their modules."""

__all__ = [
    "BatchwrightError",
    "BestCase",
    "Bound",
    "Budget",
    "Change",
    "Clock",
    "Cost",
    "Counts",
    "Crossing",
    "Design",
    "Evaluator",
    "Expression",
    "Fits",
    "Floats",
    "GroupRanges",
    "Groups",
    "InputError",
    "Layout",
    "Limit",
    "Model",
    "Move",
    "Occupancy",
    "Offer",
    "Part",
    "Plant",
    "PluginError",
    "PowerLaw",
    "Product",
    "Quantity",
    "Rating",
    "Recipe",
    "Refit",
    "Result",
    "Scope",
    "Settings",
    "Sizing",
    "Span",
    "Stage",
    "Step",
    "Term",
    "Terms",
    "Unit",
    "Use",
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
    "suggest",
    "sweep",
    "write_atomically",
    "write_report",
]


def _imported(module: str, name: str) -> Any:
    return getattr(importlib.import_module(f"{__name__}.{module}"), name)


_presenter.set_presenter(lambda view: _imported(_VIEWS[view], view))


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version(__name__)
        for module, names in _MODULES.items():
            if name in names:
                globals()[name] = value = _imported(module, name)
                return value
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
