"""While a command works: the time that it has left, and its news on standard error."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click

from batchwright.search.clock import ctrl_c_pressed
from batchwright.search.engine import Progress


def countdown(limit: float | None) -> Callable[[float], float | None]:
    """A function that gives a share of the seconds left of `limit`, counted from now. Ctrl-C leaves none."""
    started = time.perf_counter()

    def time_left(share: float) -> float | None:
        if ctrl_c_pressed.is_set():
            return 0.0
        return None if limit is None else max(limit - (time.perf_counter() - started), 0.0) * share

    return time_left


@contextmanager
def search_progress() -> Iterator[Callable[[Progress], None]]:
    """A `progress` argument for `batchwright.design` that writes to standard error."""
    with _progress_line() as show:

        def report(progress: Progress) -> None:
            best = "nothing feasible yet" if progress.objective is None else f"best {progress.objective:,.0f}"
            bound = f", bound {progress.lower_bound:,.0f}" if progress.lower_bound else ""
            show(f"{progress.trials} move{'s' * (progress.trials != 1)} considered, {best}{bound}")

        yield report


@contextmanager
def study_progress(what: str) -> Iterator[Callable[..., None]]:
    """A `progress` argument for a study. A study in phases names each."""
    with _progress_line() as show:
        yield lambda done, total, phase=what: show(f"{done:,} of {total:,} {phase}")


@contextmanager
def _progress_line() -> Iterator[Callable[[str], None]]:
    """Show news on standard error once a job has taken a while: in place on a terminal, else by lines."""
    live = sys.stderr.isatty()
    started = time.monotonic()
    due, width = started + (1 if live else 3), 0

    def show(news: str) -> None:
        nonlocal due, width
        if (now := time.monotonic()) >= due:
            line = f"{now - started:.0f} s: {news}"
            click.echo(f"\r{line[:79]:<{width}}" if live else line, err=True, nl=not live)
            due, width = now + (0.2 if live else 5), min(len(line), 79)

    try:
        yield show
    finally:
        if live and width:
            click.echo(f"\r{'':<{width}}\r", err=True, nl=False)
