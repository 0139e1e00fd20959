"""What the built-in solvers need beyond the public names. None of it is promised: any release may change it."""

from batchwright.rating.budget import work

__all__ = ["work"]
