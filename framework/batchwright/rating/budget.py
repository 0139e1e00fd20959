"""The one budget of work: what each part of a search may spend, and the one measure of it.

Work is in seconds as *estimated from counts*, never read from a clock, so a design does not depend on the
machine's speed. Another processor or solver version may still round its way to another.
"""

from __future__ import annotations

from attrs import evolve, frozen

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
    """A glance at the moves: listing them after a proof, or following one up past their allowance."""
    stall: float = 1.5
    """Moves without a better design, after which dearer ones are no longer expanded."""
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
    steps: float = 5.0
    """Listing the plain moves from a finished design, and as much again for sizing them. With none, a
    search ends with the best design that it has met."""

    def _for_searching(self, share: float) -> Budget:
        """With this share of what moves and trees may spend."""
        names = ("stall", "moves", "steps", "least_tree", "most_tree")
        return evolve(self, **{name: share * getattr(self, name) for name in names})

    @staticmethod
    def estimate(work: str, items: float = 0.0) -> float:
        """The seconds of one call over so many entries of arrays. All kinds of `work` count alike."""
        return _CALL + _ENTRY * items
