"""A folder of CSV files: the equipment, the operating conditions, the moves and the schedule."""

from __future__ import annotations

from pathlib import Path

from batchwright import InputError, Result, hookimpl, write_atomically
from batchwright.tables import csv_text
from batchwright_plugins.reports.sheets import sheets

WRITES_FOLDER = True
FILES = (
    "summary.csv",
    "equipment.csv",
    "products.csv",
    "operation.csv",
    "moves.csv",
    "campaigns.csv",
    "schedule.csv",
    "scenarios.csv",
    "years.csv",
    "seasons.csv",
    "suggestions.csv",
)


@hookimpl
def write_report(result: Result, path: Path) -> None:
    try:
        path.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot make this folder: {error.strerror}.") from error
    for sheet in sheets(result):
        # Excel takes a file for UTF-8 only if it begins with the byte order mark.
        text = csv_text(sheet.headers, sheet.rows)
        write_atomically(path / f"{sheet.name.lower()}.csv", text.encode("utf-8-sig"))
