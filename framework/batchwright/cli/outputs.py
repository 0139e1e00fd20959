"""The files that a command can write beside its answer."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping
from contextlib import redirect_stdout
from typing import TYPE_CHECKING, Any

import click

from batchwright.cli.options import stacked
from batchwright.foundation.errors import InputError
from batchwright.foundation.files import FilePath, descriptor_of
from batchwright.foundation.outputs import check_outputs

if TYPE_CHECKING:
    from batchwright.designing.result import Result
    from batchwright.presenting.reporting import Report
    from batchwright.recipe.values import Recipe

_STANDARD_OUTPUT = 1
_SHORTHANDS = {
    "xlsx": ("FILE", "Write a workbook of equipment, operation and moves."),
    "csv": ("DIR", "Write the same tables as CSV files in a folder."),
}
"""Flags that stand for `--write NAME`, with their help. Nothing else is known here of these formats."""

output_options = stacked(
    click.option("--output", metavar="FILE.json", help="Save the design, for report, explain and rate."),
    click.option(
        "--report",
        "reports",
        multiple=True,
        metavar="FILE.html",
        help="Write a report, in the format that the suffix names. Repeatable.",
    ),
    *(click.option(f"--{name}", metavar=path, help=text) for name, (path, text) in _SHORTHANDS.items()),
    click.option(
        "--write",
        "writes",
        multiple=True,
        nargs=2,
        metavar="FORMAT PATH",
        help="Write a report with the plugin of this name. Repeatable.",
    ),
)


def claim_files(
    outputs: Iterable[FilePath | None],
    inputs: Iterable[FilePath],
    options: Mapping[str, Any],
    saved: str | None = None,
) -> None:
    """Refuse, before any work, an output that could not be written or would replace an input or a plugin.

    `saved` is where a design goes. If an output takes standard output, what is shown moves to standard error.
    """
    others = [path for path in outputs if path is not None]
    paths = others if saved is None else [*others, saved]
    if not paths:
        return
    from batchwright.hooks.loading import installed_files

    check_outputs(paths, [*inputs, *options["plugins"], *installed_files()])
    context = click.get_current_context()
    for path in paths:
        if descriptor_of(path) == _STANDARD_OUTPUT:
            if context.meta.get("json") and path in others:
                raise InputError(f"{path}: cannot write here: with --json, standard output is the JSON.")
            context.meta["stdout"] = context.with_resource(redirect_stdout(sys.stderr))


class Outputs:
    """The files asked for. Takes its options out of `options`."""

    def __init__(self, options: dict[str, Any]) -> None:
        self._saved: str | None = options.pop("output")
        self._asked: list[tuple[str | None, str]] = [(None, path) for path in options.pop("reports")]
        self._asked += [(name, path) for name in _SHORTHANDS if (path := options.pop(name)) is not None]
        self._asked += options.pop("writes")
        self._options = options
        self._reports: list[Report] = []

    def __bool__(self) -> bool:
        return bool(self._asked) or self._saved is not None

    def check(self, recipe: Recipe, design: Result | None) -> None:
        """Call this once the inputs are read, and before the search."""
        if not self:
            return
        from batchwright.designing.result import files_read
        from batchwright.hooks.loading import load_plugins
        from batchwright.presenting.reporting import Report

        if self._asked:
            plugins = load_plugins(self._options["plugins"], self._options["without"])
            self._reports = [Report.of(plugins, path, name) for name, path in self._asked]
        inputs = [*recipe.files, *(files_read(design) if design else ())]
        claim_files(
            [file for report in self._reports for file in report.files], inputs, self._options, self._saved
        )

    def write(self, result: Result) -> None:
        """The saved design comes first, so that a failing report does not lose the search."""
        if self._saved is not None:
            from batchwright.designing.saved import save_design

            save_design(result, self._saved)
            click.echo(f"Wrote {self._saved}.", err=True)
        for report in self._reports:
            report.write(result)
            click.echo(f"Wrote {report.path}.", err=True)
