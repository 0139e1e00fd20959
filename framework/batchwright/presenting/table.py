"""A table of text, for whatever shows it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

from attrs import field, frozen

Section = Literal["equipment", "plan", "cost", "operation", "search"]


@frozen
class Table:
    """Cells of plain text. `numeric` has the indexes of the columns to align right.

    The `note` goes below it. Those of a design each have a `section`, by which a report can place them.
    """

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[int] = ()
    footer: Sequence[str] = ()
    note: str = field(default="", kw_only=True)
    section: Section = field(default="equipment", kw_only=True)


NO_TABLE = Table("", (), ())
"""One without rows is never shown."""
