"""Options that several commands share."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from typing import Any, TypeVar

import click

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


def print_json(document: object) -> None:
    stdout = click.get_current_context().meta.get("stdout")
    click.echo(json.dumps(document, indent=2, allow_nan=False), file=stdout)


def warn(message: str) -> None:
    click.echo(f"Warning: {message}", err=True)
