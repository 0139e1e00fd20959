"""Days and hours as people type them, to a working week."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import TypeVar

from batchwright.plant.calendar import DAYS, Calendar, Spell
from batchwright.recipe.measures import Measures
from batchwright.recipe.problems import Problems, UnreadableError, quoted
from batchwright.recipe.tree import Item

_Part = TypeVar("_Part")
_TO = r"\s*(?:[-\u2010-\u2015\u2212]+|\.\.+|\b(?:to|through|thru|until|till)\b)\s*"
_AND = r"\s*(?:[,;&+]|\band\b)\s*"
_SETS_OF_DAYS = {
    r"all( days)?|daily|every ?day": "mon-sun",
    r"week ?days": "mon-fri",
    r"weekends?": "sat-sun",
}
_ALL_DAY = r"all( day)?|24 ?h(ours)?"
_CLOCK = re.compile(r"(\d{1,2})(?:[:.h]?([0-5]\d)(?::00)?)? ?(?:h|([ap])\.?m\.?)?")


def read_calendar(item: Item, measures: Measures) -> Calendar | None:
    if not item.entries:
        return None
    days = _each(item["days"], _days, measures.problems) or range(7)
    hours = _each(item["hours"], _spells, measures.problems) or [(0.0, 24.0)]
    return Calendar.of(measures.units.week, sorted(set(days)), sorted(set(hours)))


def _each(item: Item, read: Callable[[str], Iterator[_Part]], problems: Problems) -> list[_Part]:
    found: list[_Part] = []
    for own in (own for own in item.elements or [item] if own.value is not None and not own.bad):
        try:
            found += read(re.sub(_TO, "-", own.value.casefold()).removeprefix("from "))
        except UnreadableError as error:
            own.reject(problems, str(error))
    return found


def _days(text: str) -> Iterator[int]:
    """
    >>> list(_days("sat-mon, weds."))
    [5, 6, 0, 2]
    """
    for words, days in _SETS_OF_DAYS.items():
        text = re.sub(rf"\b({words})\b", days, text)
    for part in filter(None, re.split(rf"{_AND}|[\s/]+", text)) if text.strip(",;&+/ ") else [text]:
        first, *others = map(_day, part.split("-"))
        if len(others) > 1:
            raise UnreadableError(f"{quoted(part)} has more than two ends. Put commas between single days.")
        yield from ((first + later) % 7 for later in range((others[0] - first) % 7 + 1 if others else 1))


def _day(word: str) -> int:
    found = [at for at, day in enumerate(DAYS) if day.casefold().startswith(word.rstrip(".s") or word)]
    if len(found) != 1:
        raise UnreadableError(f"{quoted(word)} does not name one day. Write mon-fri, or [mon, wed, fri].")
    return found[0]


def _spells(text: str) -> Iterator[Spell]:
    """In hours from midnight. One that ends no later than it begins ends on the next day.

    >>> list(_spells("6am-2 pm and 22:00-06:30"))
    [(6.0, 14.0), (22.0, 30.5)]
    """
    for part in re.split(_AND, "0-24" if re.fullmatch(_ALL_DAY, text) else text):
        ends = [found for end in part.split("-") if (found := _CLOCK.fullmatch(end))]
        if len(ends) != 2 or part.count("-") != 1:
            raise UnreadableError(
                f"{quoted(part)} is not a spell from one time to another, like 06:00-22:00."
            )
        opens, closes = map(_hour, ends)
        # Such as 9-5. Only a leading zero or an hour after noon shows that the clock has 24 hours.
        is_in_doubt = any(not end[3] and not end[1].startswith("0") and int(end[1]) <= 12 for end in ends)
        if is_in_doubt and (
            any(end[3] for end in ends) or (1 <= closes <= opens < 13 and ends[1][1][0] != "0")
        ):
            raise UnreadableError(
                f"{quoted(part)} may be morning or evening. Write both ends as in 09:00-17:00."
            )
        yield opens, closes + 24 * (closes <= opens)


def _hour(clock: re.Match[str]) -> float:
    hour, minutes, half = int(clock[1]), int(clock[2] or 0), clock[3]
    if not (1 <= hour <= 12 if half else hour + minutes / 60 <= 24):
        raise UnreadableError(f"{quoted(clock[0])} is not a time of day.")
    return (hour % 12 + 12 * (half == "p") if half else hour) + minutes / 60
