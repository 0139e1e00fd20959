"""The errors a user can meet, and the exit code of each."""

from __future__ import annotations

import difflib
from collections.abc import Iterable

OUR_FAULT = "This is a fault of Batchwright, not of your input. Please report it, with what --debug shows."


class BatchwrightError(Exception):
    """A failure with a message fit to show as it stands."""

    exit_code = 1


class InputError(BatchwrightError):
    """A recipe, saved design, option or output path that cannot be used."""

    exit_code = 2


class PluginError(BatchwrightError):
    """A plugin that failed to load, raised, or broke its hook's contract."""


class StoppedError(BatchwrightError):
    """Ctrl-C. Its exit code is the one that shells give an interrupted command."""

    exit_code = 130


def some_of(names: Iterable[object], most: int = 6) -> str:
    """Names for a message, cut short where there are many.

    >>> some_of("AB"), some_of("ABCDEFGHIJKLMNOPQ", most=3)
    ('A, B', 'A, B, C and 14 more')
    """
    listed = [str(name) for name in names]
    return ", ".join(listed[:most]) + (f" and {len(listed) - most:,} more" if len(listed) > most else "")


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence to append to a message: the nearest known word, or else the choices."""
    by_folded = {name.casefold(): name for name in known}
    if close := difflib.get_close_matches(word.casefold(), by_folded, n=1):
        return f' Did you mean "{by_folded[close[0]]}"?'
    return f" Choose from: {', '.join(by_folded.values())}." if 0 < len(by_folded) <= 30 else ""
