"""What the built-in solvers need beyond the public names. It is not promised: any release may change it."""

from batchwright.model.terms.expressions import Sum, factors
from batchwright.rating.budget import work

__all__ = ["Sum", "factors", "work"]
