"""A result in words and tables of text, for report plugins and scripts."""

from batchwright.foundation.wording import arrangement, money, number
from batchwright.presenting.csv_text import csv_text
from batchwright.presenting.headline import headline
from batchwright.presenting.notebook import as_html
from batchwright.presenting.schedule import schedule_summary
from batchwright.presenting.suggestions import suggestion_summary
from batchwright.presenting.table import Table
from batchwright.presenting.tables import tables

__all__ = [
    "Table",
    "arrangement",
    "as_html",
    "csv_text",
    "headline",
    "money",
    "number",
    "schedule_summary",
    "suggestion_summary",
    "tables",
]
