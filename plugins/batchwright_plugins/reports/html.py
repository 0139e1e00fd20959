"""One self-contained page: the answer, the flowsheet, the schedule and the search."""

from __future__ import annotations

from pathlib import Path

from batchwright import Result, hookimpl, write_atomically

WRITES_FOLDER = False
SUFFIXES = ("htm", "")
"""The empty one is for a pipe, which has no suffix."""


@hookimpl
def write_report(result: Result, path: Path) -> None:
    from batchwright_plugins.reports.page import page

    write_atomically(path, page(result))
