"""What the built-in solvers need beyond the public names. It is not promised: any release may change it."""

from batchwright.designing.costing import changeover_times
from batchwright.model import equations, waits
from batchwright.model.changeovers import changeovers_along, least_changeover
from batchwright.model.periods import Period, chains, periods
from batchwright.model.repeats import Folded, folded
from batchwright.model.terms.expressions import Sum, factors
from batchwright.model.time_budgets import TimeBudget, occupancies_at, time_budgets
from batchwright.model.timetable import OUT, fixed_time, round_time
from batchwright.model.years import capital_charged
from batchwright.plant.seasons import Supply, mean_stock, supplies
from batchwright.plant.sequence import in_turn
from batchwright.rating.budget import work
from batchwright.search.move import Estimate

__all__ = [
    "OUT",
    "Estimate",
    "Folded",
    "Period",
    "Sum",
    "Supply",
    "TimeBudget",
    "capital_charged",
    "chains",
    "changeover_times",
    "changeovers_along",
    "equations",
    "factors",
    "fixed_time",
    "folded",
    "in_turn",
    "least_changeover",
    "mean_stock",
    "occupancies_at",
    "periods",
    "round_time",
    "supplies",
    "time_budgets",
    "waits",
    "work",
]
