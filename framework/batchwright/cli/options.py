"""Options that several commands share."""

from __future__ import annotations

import json
from collections.abc import Callable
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
    click.echo(json.dumps(document, indent=2, allow_nan=False))


def warn(message: str) -> None:
    click.echo(f"Warning: {message}", err=True)
