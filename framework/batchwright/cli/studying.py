"""What the commands that run studies share: where they run, their progress, and their files."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

from batchwright.cli.options import stacked, warn
from batchwright.cli.outputs import claim_files
from batchwright.cli.terminal import progress_line
from batchwright.foundation.errors import StoppedError, some_of
from batchwright.foundation.files import FilePath, write_atomically
from batchwright.presenting.chart_files import chart_format, save_chart

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_WARNINGS = 10


chart_option = click.option("--chart", metavar="FILE", help="Draw a chart as .png, .svg or .pdf.")
worker_options = stacked(
    click.option("--jobs", type=click.IntRange(min=1), default=1, metavar="N", help="Run on N processes."),
    click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address."),
)
csv_option = click.option("--csv", metavar="FILE", help="Write the table as CSV.")


@contextmanager
def study_progress(what: str, when_stopped: str = "") -> Iterator[Callable[..., None]]:
    """A `progress` argument for a study, which writes to standard error. A study in phases names each."""
    try:
        with progress_line() as show:
            yield lambda done, total, phase=what: show(f"{done:,} of {total:,} {phase}")
    except KeyboardInterrupt:
        raise StoppedError(f"Stopped by Ctrl-C. {when_stopped}".strip()) from None


def claim_study_files(
    inputs: Iterable[FilePath], options: Mapping[str, Any], *files: str | None, chart: str | None
) -> None:
    """Refuse, before any work, those of a study's optional files that could not be written."""
    if chart is not None:
        chart_format(chart)
    claim_files([*files, chart], inputs, options)


def write_csv(path: str | None, text: Callable[[], str]) -> None:
    if path is not None:
        table = text()
        # Excel needs the byte order mark to read UTF-8, but scripts trip over it, so ASCII goes without.
        write_atomically(path, table.encode("ascii" if table.isascii() else "utf-8-sig"))
        click.echo(f"Wrote {path}.", err=True)


def write_chart(path: str | None, draw: Callable[[], Figure]) -> None:
    if path is not None:
        save_chart(draw(), path)
        click.echo(f"Wrote {path}.", err=True)


def warn_once_each(messages: Iterable[str]) -> None:
    """Many designs of one recipe mostly repeat their warnings."""
    distinct = list(dict.fromkeys(messages))
    for message in distinct[:_MOST_WARNINGS]:
        warn(message)
    if len(distinct) > _MOST_WARNINGS:
        warn(f"There are {len(distinct) - _MOST_WARNINGS} more warnings. --json has them all.")


def exit_if_any_failed(failures: Iterable[tuple[str, str]]) -> None:
    """Report each (place, cause), once the rest of the study is shown."""
    places: dict[str, list[str]] = {}
    for place, cause in failures:
        places.setdefault(cause, []).append(place)
    for cause, found in places.items():
        # A point of a grid has commas of its own.
        named = (f"({place})" if ", " in place else place for place in found)
        click.echo(f"Failed at {some_of(named, 3)}: {cause}", err=True)
    if places:
        raise click.exceptions.Exit(1)
