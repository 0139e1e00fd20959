"""The one budget of work: what each part of a search may spend, and what each piece of work is taken to cost.

Work is counted in seconds as *estimated from counts*, never read from a clock, so the same recipe gives the
same design on any machine. The estimates were fitted on the benchmark's machine, to within a factor of two.
"""

from __future__ import annotations

from attrs import evolve, frozen

_ESTIMATES = {
    # Kind of work: seconds for doing it at all, and for each item.
    "compiling": (7e-4, 2.5e-5),  # An evaluator; steps of routes, and parts of terms.
    "rating": (1.5e-4, 1e-8),  # One call; parts of terms × candidates.
    "terms": (0.0, 2e-5),  # Kinds of quantity in the terms, at each call.
    "batches": (4e-5, 1e-8),  # One pass over the occupancies; occupancies × turns × candidates.
    "campaigns": (3e-4, 1e-8),  # Timing whole batches; steps of routes × candidates.
    "best case": (1e-3, 1.2e-8),  # One call; steps of routes × turns × passes × candidates.
    "kit": (0.0, 5e-5),  # Narrowing what one stage of a retrofit may buy; kits.
    "boxes": (1e-3, 2e-8),  # One round of splitting them; boxes that are open.
    "sharing": (3e-4, 3e-8),  # Sharing the horizon in boxes; ends of lines.
    "needs": (2e-4, 2e-8),  # What batches need of other counts; steps of routes × candidates.
    "balance": (6e-5, 1.5e-9),  # One step of sharing the horizon; entries of its arrays.
    "listing": (1e-3, 2e-4),  # Proposing and ranking the moves from one design; moves.
    "samples": (0.0, 5e-8),  # Rating a standing plant; steps of routes × turns × samples.
    "purchase": (1e-3, 2e-4),  # Listing the groupings of what a retrofit might buy; purchases.
    "ties": (3e-4, 1e-6),  # Steps of routes.
    "convex step": (2e-3, 1.5e-4),  # Steps of routes.
    "screening": (1e-3, 2e-5),  # Bounding one structure; steps of routes.
    "node": (0.0, 3e-4),  # Branching, apart from the solves; nodes.
    "rows": (0.0, 2e-5),  # Passing a programme to the solver; rows.
    "cuts": (5e-5, 4e-9),  # Looking for violated rows; their entries.
    "route cuts": (4e-4, 1.5e-8),  # Looking for rows along the routes; their levels and events.
    "amount cuts": (4e-4, 2e-4),  # Looking for rows on fractions of amounts; the rows written out.
    "basis": (3e-4, 4e-7),  # Going back to a node's parent; rows + columns.
    "solve": (2e-4, 1.5e-7),  # Starting the simplex method; 3 × rows + columns.
    "pivot": (8e-6, 5e-9),  # One step of it; as above.
}

# Seconds on the benchmark's machine: what Python spends around one call and on one step of a loop, and what
# numpy or HiGHS spends on one entry.
_CALL, _STEP, _ENTRY = 3e-4, 2.5e-5, 1e-8


def work(entries: float = 0.0, *, steps: float = 0.0, calls: float = 1.0) -> float:
    """The work of `calls`, such as ratings or solves, that together pass over so many entries of arrays, and
    handle so many steps of routes or rows one at a time."""
    return _CALL * calls + _STEP * steps + _ENTRY * entries


@frozen
class Budget:
    """Allowances in estimated seconds. Together they end the default search within about a minute."""

    opening: float = 0.08
    """How far past their allowance the moves may go, to follow up one that has opened other choices."""
    stall: float = 1.5
    """Moves without a better design, after which dearer lines are no longer followed."""
    moves: float = 25.0
    """All the moves of one search."""
    trial_sizing: float = 0.6
    final_sizing: float = 6.0
    least_tree: float = 10.0
    """Branch and bound runs this long, and on to `most_tree` while better designs keep coming."""
    most_tree: float = 20.0
    rounding: float = 6.0
    """Rounding one relaxation to a design, after which it takes larger steps."""
    explaining: float = 5.0
    """Easing limits, and as much again for the runners-up."""
    retracing: float = 1.0
    """A path of plain moves to a design that was found in one jump."""

    def _for_searching(self, share: float) -> Budget:
        """With this share of what moves and trees may spend."""
        names = ("stall", "moves", "least_tree", "most_tree")
        return evolve(self, **{name: share * getattr(self, name) for name in names})

    @staticmethod
    def estimate(work: str, items: float = 0.0) -> float:
        """The seconds that a kind of work takes for so many items."""
        once, each = _ESTIMATES[work]
        return once + each * items
