"""A table of text, for whatever shows it."""

from __future__ import annotations

from collections.abc import Sequence

from attrs import frozen


@frozen
class Table:
    """Cells of plain text. `numeric` has the indexes of the columns to align right."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[int] = ()
    footer: Sequence[str] = ()
