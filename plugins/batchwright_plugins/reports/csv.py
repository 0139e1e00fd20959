"""A folder of CSV files: the equipment, the operating conditions and the moves."""

from __future__ import annotations

import io
from pathlib import Path
from typing import TYPE_CHECKING

from batchwright import InputError, hookimpl

if TYPE_CHECKING:
    from batchwright import Result


@hookimpl
def write_report(result: Result, path: Path) -> None:
    import csv

    from batchwright import write_atomically
    from batchwright_plugins.reports.sheets import sheets

    try:
        path.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot make this folder: {error.strerror}.") from error
    for sheet in sheets(result):
        stream = io.StringIO()
        writer = csv.writer(stream)
        writer.writerow(sheet.headers)
        writer.writerows(map(_as_text, row) for row in sheet.rows)
        # Excel takes a file for UTF-8 only if it begins with the byte order mark.
        write_atomically(path / f"{sheet.name.lower()}.csv", stream.getvalue().encode("utf-8-sig"))


def _as_text(value: object) -> object:
    """An apostrophe keeps a spreadsheet from running a name as a formula."""
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_formula else value
