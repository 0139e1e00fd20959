"""Folding a paragraph into lines."""

from __future__ import annotations

import textwrap


def wrapped(text: str, width: int, hanging: str | None = None, most_lines: int | None = None) -> str:
    """Folded only at spaces, so that names and IDs stay whole and can be copied.

    Later lines begin with `hanging`, or else as the first does.
    """
    indent = text[: len(text) - len(text.lstrip(" "))] if hanging is None else hanging
    return textwrap.fill(
        text,
        width,
        subsequent_indent=indent,
        max_lines=most_lines,
        break_long_words=False,
        break_on_hyphens=False,
    )
