"""The working week, and arithmetic on working time. Time runs from a Monday at 00:00."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate
from typing import Literal

from attrs import field, frozen

OffShift = Literal["never", "pauses", "runs"]
Spell = tuple[float, float]
DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_INSTANT = 1e-9
"""Times within this share of a week are the same: under a millisecond."""


@frozen(slots=False)
class Calendar:
    """The working `spells` that open within a `week`, in order. With none, work never stops.

    The first and last moments of a spell are working time.

    >>> days = Calendar.of(168, [0, 1], [(6, 22)])
    >>> days.after(20, 5), days.fit(20, 5), days.worked(168 + 7)
    (33.0, 30.0, 33.0)
    """

    week: float
    spells: tuple[Spell, ...] = ()
    days: tuple[int, ...] = field(default=(), eq=False)
    hours: tuple[Spell, ...] = field(default=(), eq=False)

    @classmethod
    def of(cls, week: float, days: Sequence[int], hours: Sequence[Spell]) -> Calendar:
        """With these `hours` on each of these `days`. Spells that touch are one, also from week to week."""
        spells = [
            ((24 * day + a) * week / 168, (24 * day + b) * week / 168) for day in days for a, b in hours
        ]
        merged: list[Spell] = []
        for opens, closes in sorted((a + k * week, b + k * week) for a, b in spells for k in range(-1, 3)):
            if merged and opens <= merged[-1][1] + _INSTANT * week:
                merged[-1] = merged[-1][0], max(merged[-1][1], closes)
            else:
                merged.append((opens, closes))
        return cls(week, tuple(spell for spell in merged if 0 <= spell[0] < week), tuple(days), tuple(hours))

    @cached_property
    def instant(self) -> float:
        return _INSTANT * self.week

    @cached_property
    def longest_spell(self) -> float:
        return max((closes - opens for opens, closes in self.spells), default=float("inf"))

    @cached_property
    def weekly(self) -> float:
        """The working time in a week."""
        return sum(closes - opens for opens, closes in self.spells) or self.week

    @cached_property
    def _table(self) -> tuple[list[float], list[float], list[float]]:
        """For the spells of three weeks: when each opens and closes, and the work since time 0 by then."""
        opens, closes = (
            [float(spell[end] + k * self.week) for k in (-1, 0, 1) for spell in self.spells] for end in (0, 1)
        )
        spells = list(zip(opens, closes, strict=True))
        before = sum(min(b, 0) - min(a, 0) for a, b in spells)
        return opens, closes, [*accumulate((b - a for a, b in spells[:-1]), initial=-before)]

    def spell_from(self, time: float) -> Spell:
        """The first that has not closed by then."""
        opens, closes, _ = self._table
        weeks, within = divmod(time - self.instant, self.week)
        at = bisect_left(closes, within)
        return opens[at] + weeks * self.week, closes[at] + weeks * self.week

    def worked(self, time: float) -> float:
        """The working time until then."""
        if not self.spells:
            return time
        opens, closes, done = self._table
        weeks, within = divmod(time, self.week)
        at = bisect_left(closes, within)
        return weeks * self.weekly + done[at] + max(within - opens[at], 0.0)

    def _when(self, worked: float, side: int) -> float:
        """When so much has been worked. Between two spells that is the earlier (−1) or the later (1) end."""
        opens, _, done = self._table
        weeks, within = divmod(worked + side * self.instant, self.weekly)
        at = bisect_right(done, within) - 1
        return weeks * self.week + opens[at] + (worked - weeks * self.weekly - done[at])

    def after(self, start: float, work: float) -> float:
        """The end of work that pauses with the shift."""
        if not self.spells or work <= self.instant:
            return start + work
        return self._when(self.worked(start) + work, -1)

    def before(self, end: float, work: float) -> float:
        """Its latest start."""
        if not self.spells or work <= self.instant:
            return end - work
        return self._when(self.worked(end) - work, 1)

    def fit(self, start: float, length: float) -> float:
        """The earliest start from which so long lies within one spell. Some spell must be that long."""
        time = start
        while self.spells:
            opens, closes = self.spell_from(time)
            if (start := max(start, opens)) + length <= closes + self.instant:
                break
            time = closes + 2 * self.instant
        return start

    def parts(self, start: float, end: float) -> Iterator[Spell]:
        """Those of a time that are working time."""
        if not self.spells:
            yield start, end
        time = start + 2 * self.instant
        while self.spells and (spell := self.spell_from(time))[0] < end - self.instant:
            yield max(spell[0], start), min(spell[1], end)
            time = spell[1] + 2 * self.instant

    def clock(self, time: float) -> tuple[int, str, str]:
        """The week, from 1, the day and the time of day.

        >>> Calendar(168).clock(168 + 30.5)
        (2, 'Tue', '06:30')
        """
        days, minutes = divmod(round(time / self.week * 7 * 24 * 60), 24 * 60)
        return days // 7 + 1, DAYS[days % 7][:3], f"{minutes // 60:02}:{minutes % 60:02}"
