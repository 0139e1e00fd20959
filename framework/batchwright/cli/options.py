"""Options that several commands share, and the streams that `--json` keeps apart."""

from __future__ import annotations

import json
import shutil
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from typing import Any, TypeVar

import click

from batchwright.presenting.wrapping import wrapped

F = TypeVar("F", bound=Callable[..., Any])


def stacked(*decorators: Callable[[Any], Any]) -> Callable[[F], F]:
    """Several options as one decorator, listed by `--help` in this order."""

    def decorate(function: F) -> F:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def _remember(key: str) -> Callable[[click.Context, click.Parameter, bool], bool]:
    """Let the error handler of the whole program see a command's flag."""

    def callback(ctx: click.Context, _: click.Parameter, value: bool) -> bool:
        ctx.meta[key] = value
        if key == "json" and value and "stdout" not in ctx.meta:
            # Whatever a plugin prints must not spoil the document.
            ctx.meta["stdout"] = sys.stdout
            ctx.find_root().with_resource(redirect_stdout(sys.stderr))
        return value

    return callback


json_option = stacked(
    click.option(
        "--json", "as_json", is_flag=True, callback=_remember("json"), help="Print one JSON document instead."
    ),
    click.option("--debug", is_flag=True, hidden=True, expose_value=False, callback=_remember("debug")),
)

recipe_options = stacked(
    click.option(
        "--set",
        "overrides",
        multiple=True,
        metavar="KEY=YAML",
        help="Change a dotted key of the recipe; null removes it. Repeatable.",
    ),
    click.option("--scenario", metavar="NAME", help="Apply one of the recipe's scenarios, before --set."),
    json_option,
)


details_option = click.option(
    "--details", is_flag=True, help="Show every table: costs, cash flow, times, routes and loads."
)

design_option = click.option(
    "--design", "saved", metavar="FILE", help="Take the equipment from this saved design."
)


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


chart_option = click.option("--chart", metavar="FILE", help="Draw a chart as .png, .svg or .pdf.")
worker_options = stacked(
    click.option("--jobs", type=click.IntRange(min=1), default=1, metavar="N", help="Run on N processes."),
    click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address."),
)
csv_option = click.option("--csv", metavar="FILE", help="Write the table as CSV.")


def print_json(document: object) -> None:
    print_json_text(json.dumps(document, indent=2, allow_nan=False))


def print_json_text(text: str) -> None:
    click.echo(text, file=click.get_current_context().meta.get("stdout"))


def warn(*messages: str) -> None:
    """Folded for a terminal. In a log, or beside JSON, each keeps to one line."""
    is_for_scripts = click.get_current_context().meta.get("json")
    width = sys.maxsize if is_for_scripts else shutil.get_terminal_size((sys.maxsize, 0)).columns
    for message in messages:
        click.echo(
            "\n".join(wrapped(line, width, "  ") for line in f"Warning: {message}".splitlines()), err=True
        )
