"""What the commands that run studies share: where they run, their progress, and their files."""

from __future__ import annotations

import os
import textwrap
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

from batchwright.cli.options import stacked, warn
from batchwright.cli.terminal import console, progress_line
from batchwright.errors import BatchwrightError, InputError
from batchwright.files import check_writable, write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_WARNINGS = 10

worker_options = stacked(
    click.option("--jobs", type=click.IntRange(min=1), default=1, metavar="N", help="Run on N processes."),
    click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address."),
)
chart_option = click.option("--chart", metavar="FILE", help="Draw a chart as .png, .svg or .pdf.")
csv_option = click.option("--csv", metavar="FILE", help="Write the table as CSV.")


class StoppedError(BatchwrightError):
    """Ctrl-C during a study. Its exit code is the one that shells give an interrupted command."""

    exit_code = 130


@contextmanager
def study_progress(what: str, when_stopped: str = "") -> Iterator[Callable[[int, int], None]]:
    """A `progress` argument for a study, which writes to standard error."""
    try:
        with progress_line() as show:
            yield lambda done, total: show(f"{done:,} of {total:,} {what}")
    except KeyboardInterrupt:
        raise StoppedError(f"Stopped by Ctrl-C. {when_stopped}".strip()) from None


def check_outputs(inputs: Iterable[str | None], *files: str | None, chart: str | None = None) -> None:
    """Refuse, before any work, a file that cannot be written or that this command also needs."""
    from batchwright.studies.figures import check_chart_path

    taken = {os.path.realpath(path) for path in inputs if path}
    for path in (path for path in (*files, chart) if path is not None):
        if os.path.realpath(path) in taken:
            raise InputError(f"{path}: this command already uses that file. Name another.")
        taken.add(os.path.realpath(path))
        (check_chart_path if path == chart else check_writable)(path)


def write_csv(path: str | None, text: Callable[[], str]) -> None:
    if path is not None:
        table = text()
        # Excel needs the byte order mark to read UTF-8, but scripts trip over it, so ASCII goes without.
        write_atomically(path, table.encode("ascii" if table.isascii() else "utf-8-sig"))
        click.echo(f"Wrote {path}.", err=True)


def write_chart(path: str | None, draw: Callable[[], Figure]) -> None:
    from batchwright.studies.figures import save_chart

    if path is not None:
        save_chart(draw(), path)
        click.echo(f"Wrote {path}.", err=True)


def say(text: str, indent: str = "", hanging: str | None = None) -> None:
    """A paragraph on standard output, folded between words so that names and IDs stay whole."""
    lines = textwrap.wrap(
        text,
        console().width,
        initial_indent=indent,
        subsequent_indent=indent if hanging is None else hanging,
        break_long_words=False,
        break_on_hyphens=False,
    )
    click.echo("\n".join(lines))


def heading(text: str, first: bool = False) -> None:
    console().print(text if first else f"\n{text}", style="bold")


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
        more = f" and {len(found) - 3} more" * (len(found) > 3)
        click.echo(f"Failed at {'; '.join(found[:3])}{more}: {cause}", err=True)
    if places:
        raise click.exceptions.Exit(1)
