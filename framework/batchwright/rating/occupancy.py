"""How long one batch holds each unit of a zone, as sums of task and transfer times.

Transfer k comes before task k, so task k is filled by transfer k and emptied by transfer k + 1.
A unit used once is held for `θ_fill + P + θ_empty`. A unit used again is held from the start of its first
task to the end of the cleaning after its last, and material waits until the unit is clean. Waiting makes
that time the longest of several sums.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence

from attrs import frozen


@frozen
class Span:
    """A constant, plus the processing times of `tasks`, plus the times of `transfers`.

    `credits` are tasks whose fixed time is taken off: they ran while an earlier unit was being cleaned.
    Their growth with the batch is not credited, nor are their transfers, so such a span errs on the safe
    side and is not `exact`.
    """

    constant: float = 0.0
    tasks: tuple[int, ...] = ()
    transfers: tuple[int, ...] = ()
    credits: tuple[int, ...] = ()
    exact: bool = True

    def then(self, constant: float = 0.0, tasks: Sequence[int] = (), transfers: Sequence[int] = ()) -> Span:
        return Span(self.constant + constant, (*self.tasks, *tasks), (*self.transfers, *transfers))

    def since(self, start: Span, exact: bool) -> Span:
        credits = _less(start.tasks, self.tasks)
        return Span(
            self.constant - start.constant,
            _less(self.tasks, start.tasks),
            _less(self.transfers, start.transfers),
            credits,
            exact and not credits and not _less(start.transfers, self.transfers),
        )

    def covers(self, other: Span) -> bool:
        """Whether this span is at least as long, whatever the times are."""
        shorter = _less(other.tasks, self.tasks) or _less(other.transfers, self.transfers)
        return self.constant >= other.constant and self.credits == other.credits and not shorter


_MOST_SPANS = 64


def occupancies(
    vessels: Sequence[str],
    pumps: Sequence[Sequence[str]],
    cleaning: Callable[[str], float],
    fixed_times: Sequence[float],
    times_are_fixed: bool,
) -> list[tuple[str, Span]]:
    """Spans by stage: a stage is held for the longest of its spans.

    `vessels` has the stage of each task, and `pumps` the stages of each transfer. Semicontinuous stages
    appear only where they are used twice. With `times_are_fixed`, every wait is settled on `fixed_times`.
    """
    uses: dict[str, list[int]] = {}
    for k, stages in [*enumerate([name] for name in vessels), *enumerate(pumps)]:
        for name in stages:
            uses.setdefault(name, []).append(k)
    once = [(name, Span(0.0, (k,), (k, k + 1))) for k, name in enumerate(vessels) if len(uses[name]) == 1]
    if all(len(visits) == 1 for visits in uses.values()):
        return once

    def length(span: Span) -> float:
        return span.constant + sum(fixed_times[k] for k in span.tasks)

    def longest(spans: list[Span]) -> list[Span]:
        if times_are_fixed:
            return [max(spans, key=length)]
        kept: list[Span] = []
        for span in sorted(spans, key=lambda s: (-len(s.tasks) - len(s.transfers), -s.constant)):
            if not any(other.covers(span) for other in kept):
                kept.append(span)
        return kept if len(kept) <= _MOST_SPANS else [_envelope(kept)]

    starts: list[list[Span]] = [[Span()]]
    for k in range(1, len(vessels) + 1):
        ready = [span.then(0.0, [k - 1], [k - 1]) for span in starts[k - 1]]
        for name in vessels[k : k + 1]:
            for j in [j for j in uses[name] if j < k][-1:]:
                ready += [span.then(cleaning(name), [j], [j, j + 1]) for span in starts[j]]
        for name in pumps[k]:
            for j in [j for j in uses[name] if j < k][-1:]:
                ready += [span.then(cleaning(name), [], [j]) for span in starts[j]]
        starts.append(longest(ready))

    for name, visits in uses.items():
        if len(visits) > 1:
            first, last = visits[0], visits[-1]
            work = ([last], [last, last + 1]) if name in vessels else ([], [last])
            begin = max(starts[first], key=length)
            ends = (span.then(cleaning(name), *work) for span in starts[last])
            once += [(name, end.since(begin, len(starts[first]) == 1)) for end in ends]
    return once


def _less(items: Sequence[int], taken: Sequence[int]) -> tuple[int, ...]:
    return tuple((Counter(items) - Counter(taken)).elements())


def _envelope(spans: Sequence[Span]) -> Span:
    """One span that covers them all, so that a route full of reuse cannot multiply them without end."""
    tasks: Counter[int] = Counter()
    transfers: Counter[int] = Counter()
    for span in spans:
        tasks |= Counter(span.tasks)
        transfers |= Counter(span.transfers)
    return Span(max(s.constant for s in spans), tuple(tasks.elements()), tuple(transfers.elements()))
