"""The options of a search, for every command that runs one."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click

from batchwright.cli.options import stacked
from batchwright.cli.terminal import progress_line
from batchwright.search.clock import ctrl_c_pressed
from batchwright.search.engine import Progress

plugin_options = stacked(
    click.option(
        "--plugin", "plugins", multiple=True, metavar="FILE.py", help="Load a plugin from a file. Repeatable."
    ),
    click.option("--without", multiple=True, metavar="NAME", help="Turn a plugin off. Repeatable."),
)

sizer_option = click.option(
    "--sizer", default="step_adaptive", show_default=True, metavar="NAME", help="The sizer plugin."
)

# Each option is named as the keyword of `batchwright.design` that takes it.
search_options = stacked(
    click.option("--moves", metavar="LIST", help='The moves to use, with commas between; "none" only sizes.'),
    sizer_option,
    click.option(
        "--exact/--no-exact",
        default=None,
        help="Refine and bound with solvers. On, unless another sizer is chosen.",
    ),
    click.option("--prove", is_flag=True, help="Go on until the design is proved optimal."),
    click.option(
        "--time-limit",
        type=click.FloatRange(min=0),
        metavar="SECONDS",
        help="Stop then with the best design so far, as Ctrl-C does.",
    ),
    plugin_options,
)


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
    with progress_line() as show:

        def report(progress: Progress) -> None:
            best = "nothing feasible yet" if progress.objective is None else f"best {progress.objective:,.0f}"
            bound = "" if progress.lower_bound is None else f", bound {progress.lower_bound:,.0f}"
            show(f"{progress.trials} moves considered, {best}{bound}")

        yield report
