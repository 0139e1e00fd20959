"""A workbook of the equipment, the operating conditions, the moves and the schedule."""

from __future__ import annotations

import io
from pathlib import Path
from typing import TYPE_CHECKING

from batchwright import Result, hookimpl, write_atomically
from batchwright_plugins.reports.sheets import Sheet, sheets

if TYPE_CHECKING:
    from openpyxl.worksheet.worksheet import Worksheet


WRITES_FOLDER = False


@hookimpl
def write_report(result: Result, path: Path) -> None:
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.worksheets[0])
    for sheet in sheets(result):
        _fill(book.create_sheet(sheet.name), sheet)
    stream = io.BytesIO()
    book.save(stream)
    write_atomically(path, stream.getvalue())


def _fill(page: Worksheet, sheet: Sheet) -> None:
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    for column, values in enumerate(zip(sheet.headers, *sheet.rows, strict=True), start=1):
        for row, value in enumerate(values, start=1):
            if isinstance(value, str) and value:
                cell = page.cell(row, column, ILLEGAL_CHARACTERS_RE.sub(" ", value))
                cell.data_type = "s"  # Otherwise a name such as "=1+1" is stored as a formula.
            elif isinstance(value, int | float):
                cell = page.cell(row, column, value)
                if isinstance(value, float) and value:
                    cell.number_format = (
                        "#,##0" if abs(value) >= 1e4 else "#,##0.00" if abs(value) >= 1 else "General"
                    )
        page.cell(1, column).font = Font(bold=True)
        widest = max(len(value) if isinstance(value, str) else 10 for value in values)
        page.column_dimensions[get_column_letter(column)].width = min(widest + 3, 60)
    page.freeze_panes = "A2"
