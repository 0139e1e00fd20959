"""The public interface."""

from .designing.design import design
from .designing.rate import rate
from .designing.result import Result
from .designing.saved import load_design, save_design
from .designing.whole_batches import fit_whole_batches
from .explaining.explanation import explain
from .foundation.errors import BatchwrightError, InputError, PluginError
from .foundation.files import write_atomically
from .hooks.specs import hookimpl
from .model.layout import Crossing, Layout, Occupancy
from .model.spans import Span
from .model.terms.expressions import Expression, Part, Quantity
from .model.terms.quantities import Model, Use
from .model.terms.structure import Terms
from .model.terms.term import Cost, Limit, Term
from .model.timetable import Visit
from .plant.offer import Offer, PowerLaw
from .plant.plant import Plant
from .plant.product import Product, Step
from .plant.sequence import Turn
from .plant.stage import Groups, Stage, Unit
from .plant.ways import RouteChoice
from .presenting.reporting import write_report
from .rating.best_case import BestCase, GroupRanges
from .rating.budget import Budget
from .rating.design import Design, Sizing
from .rating.evaluator import Evaluator, Rating
from .rating.packing import Floats
from .rating.refit import Counts, Fits, Refit
from .recipe.reader import load
from .recipe.settings import Settings
from .recipe.values import Recipe
from .schedule.shop import Operation, Shop
from .schedule.simulation import simulate
from .search.bound import Bound, Scope
from .search.clock import Clock
from .search.move import Move
from .studies.change import Change
from .studies.comparison import compare
from .studies.manual_moves import apply_moves, list_moves
from .studies.risk_study import risk
from .studies.suggest_study import suggest
from .studies.sweep_study import sweep

__version__: str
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
    "Operation",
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
    "RouteChoice",
    "Scope",
    "Settings",
    "Shop",
    "Sizing",
    "Span",
    "Stage",
    "Step",
    "Term",
    "Terms",
    "Turn",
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
