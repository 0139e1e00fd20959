"""What the built-in solvers need beyond the public names. It is not promised: any release may change it."""

from batchwright.designing.costing import changeover_times
from batchwright.model import equations, waits
from batchwright.model.changeovers import changeovers_along, least_changeover
from batchwright.model.conflicts import batches_interleave, conflicts, runs_in_chains, stages_of
from batchwright.model.periods import Period, chains, copies_of, periods
from batchwright.model.plainer import has_open_needs, with_least_changeovers
from batchwright.model.repeats import Folded, folded
from batchwright.model.terms.expressions import Sum, factors
from batchwright.model.terms.sources import has_outside_terms
from batchwright.model.time_budgets import TimeBudget, occupancies_at, time_budgets
from batchwright.model.timetable import OUT, fixed_time, round_time
from batchwright.model.years import capital_charged, capital_rates
from batchwright.plant.needs import with_intermediates
from batchwright.plant.product import turnaround_of
from batchwright.plant.route import Task, numbered, with_steps
from batchwright.plant.routing import in_words, steps_on_way
from batchwright.plant.seasons import Supply, mean_stock, supplies
from batchwright.plant.sequence import in_turn
from batchwright.plant.stage import Limits
from batchwright.plant.ways import arising, choices_in, every_way, tasks_along
from batchwright.rating.best_shares import best_shares
from batchwright.rating.budget import work
from batchwright.rating.evaluator import scheduled
from batchwright.rating.scheduled import has_priorities
from batchwright.recipe.values import is_scheduled, order_matters
from batchwright.search.move import Estimate

__all__ = [
    "OUT",
    "Estimate",
    "Folded",
    "Limits",
    "Period",
    "Sum",
    "Supply",
    "Task",
    "TimeBudget",
    "arising",
    "batches_interleave",
    "best_shares",
    "capital_charged",
    "capital_rates",
    "chains",
    "changeover_times",
    "changeovers_along",
    "choices_in",
    "conflicts",
    "copies_of",
    "equations",
    "every_way",
    "factors",
    "fixed_time",
    "folded",
    "has_open_needs",
    "has_outside_terms",
    "has_priorities",
    "in_turn",
    "in_words",
    "is_scheduled",
    "least_changeover",
    "mean_stock",
    "numbered",
    "occupancies_at",
    "order_matters",
    "periods",
    "round_time",
    "runs_in_chains",
    "scheduled",
    "stages_of",
    "steps_on_way",
    "supplies",
    "tasks_along",
    "time_budgets",
    "turnaround_of",
    "waits",
    "with_intermediates",
    "with_least_changeovers",
    "with_steps",
    "work",
]
