"""A length of time, as a sum of the plant's task and transfer times."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from attrs import frozen


@frozen
class Span:
    """A constant, plus the times of `tasks` (by visit) and of `transfers` (by subtrain), for one load each.

    `repeats` are steps that may run in k loads: each adds k − 1 whole rounds of filling, processing, emptying
    and turnaround. `pumping` are transfers to or from such a step, counted for all its loads.

    `credits` are tasks whose fixed time is taken off: they ran while the unit's time had yet to begin.
    Their growth with the batch is not credited, nor are their transfers, so such a span may err on the safe
    side, and is then not `exact`.
    """

    constant: float = 0.0
    tasks: tuple[int, ...] = ()
    transfers: tuple[int, ...] = ()
    credits: tuple[int, ...] = ()
    exact: bool = True
    repeats: tuple[int, ...] = ()
    pumping: tuple[int, ...] = ()

    def __add__(self, other: Span) -> Span:
        return Span(
            self.constant + other.constant,
            self.tasks + other.tasks,
            self.transfers + other.transfers,
            exact=self.exact and other.exact,
            repeats=self.repeats + other.repeats,
        )

    def since(self, start: Span) -> tuple[Span, Span]:
        """This span less an earlier one; and the rounds of loads that are still to be taken off."""
        rest = Span(
            self.constant - start.constant,
            _less(self.tasks, start.tasks),
            _less(self.transfers, start.transfers),
            _less(start.tasks, self.tasks),
            self.exact and not _less(start.transfers, self.transfers),
            _less(self.repeats, start.repeats),
        )
        return rest, Span(repeats=_less(start.repeats, self.repeats))

    def covers(self, other: Span) -> bool:
        """Whether this span is at least as long, whatever the times are."""
        pairs = ((other.tasks, self.tasks), (other.transfers, self.transfers), (other.repeats, self.repeats))
        return self.constant >= other.constant and not any(_less(*pair) for pair in pairs)


NO_TIME = Span()


def envelope(spans: Sequence[Span]) -> Span:
    """One span that covers them all."""

    def most(kind: str) -> tuple[int, ...]:
        counts: Counter[int] = Counter()
        for span in spans:
            counts |= Counter(getattr(span, kind))
        return tuple(counts.elements())

    constant = max(span.constant for span in spans)
    return Span(constant, most("tasks"), most("transfers"), exact=False, repeats=most("repeats"))


def _less(items: Sequence[int], taken: Sequence[int]) -> tuple[int, ...]:
    return tuple((Counter(items) - Counter(taken)).elements()) if items and taken else tuple(items)
