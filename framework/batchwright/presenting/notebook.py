"""Sentences and tables as HTML, which is how a notebook shows a result."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape

from batchwright.designing.result import Result
from batchwright.explaining.explanation import Explanation
from batchwright.presenting.explanation import explanation_lines, explanation_tables
from batchwright.presenting.headline import headline
from batchwright.presenting.schedule import schedule_summary
from batchwright.presenting.suggestions import suggestion_summary
from batchwright.presenting.table import Table
from batchwright.presenting.tables import tables
from batchwright.schedule.simulation import Schedule


def as_html(lines: Iterable[str], shown: Iterable[Table] = ()) -> str:
    """Sentences and tables as a fragment of HTML, with every name escaped."""

    def row(table: Table, cells: Sequence[str], tag: str) -> str:
        sides = ("right" if index in table.numeric else "left" for index in range(len(cells)))
        pairs = zip(sides, map(escape, cells), strict=True)
        return (
            "<tr>" + "".join(f'<{tag} style="text-align:{s}">{text}</{tag}>' for s, text in pairs) + "</tr>"
        )

    parts = [f"<p>{escape(line)}</p>" for line in lines]
    for table in shown:
        body = "".join(row(table, cells, "td") for cells in table.rows)
        foot = f"<tfoot>{row(table, table.footer, 'td')}</tfoot>" if table.footer else ""
        head = f"<caption>{escape(table.title)}</caption><thead>{row(table, table.headers, 'th')}</thead>"
        parts.append(f"<table>{head}<tbody>{body}</tbody>{foot}</table>")
        parts += [f"<p>{escape(table.note)}</p>"] * bool(table.note)
    # Notebooks would otherwise set whatever stands between two dollar signs as mathematics.
    return '<div class="tex2jax_ignore mathjax_ignore">' + "\n".join(parts) + "</div>"


def result_html(result: Result) -> str:
    notes = [*result.binding_limits, *(f"Warning: {warning}" for warning in result.warnings)]
    return as_html([f"{result.recipe.name}: {' '.join(headline(result))}", *notes], tables(result))


def schedule_html(schedule: Schedule) -> str:
    return as_html(*schedule_summary(schedule))


def explanation_html(found: Explanation) -> str:
    lines = [*explanation_lines(found), *(f"Warning: {warning}" for warning in found.warnings)]
    return as_html(lines, explanation_tables(found))


def suggestions_html(result: Result) -> str:
    return as_html(*suggestion_summary(result))
