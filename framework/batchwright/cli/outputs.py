"""The files that a command can write beside its answer."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping
from contextlib import redirect_stdout
from typing import TYPE_CHECKING, Any

import click

from batchwright.cli.options import stacked
from batchwright.designing.result import Result, files_read
from batchwright.designing.saved import save_design
from batchwright.foundation.errors import InputError
from batchwright.foundation.files import FilePath, descriptor_of, write_atomically
from batchwright.foundation.outputs import check_outputs
from batchwright.hooks.loading import installed_files, load_plugins
from batchwright.presenting.chart_files import chart_format, save_chart
from batchwright.presenting.reporting import Report
from batchwright.recipe.values import Recipe

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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
    check_outputs(paths, [*inputs, *options["plugins"], *installed_files()])
    context = click.get_current_context()
    for path in paths:
        if descriptor_of(path) == _STANDARD_OUTPUT:
            if context.meta.get("json") and path in others:
                raise InputError(f"{path}: cannot write here: with --json, standard output is the JSON.")
            context.meta["stdout"] = context.with_resource(redirect_stdout(sys.stderr))


class Outputs:
    """The files that are asked for of a design. Takes its options out of `options`, and claims the files."""

    def __init__(self, options: dict[str, Any], recipe: Recipe, design: Result | None) -> None:
        self._saved: str | None = options.pop("output")
        asked: list[tuple[str | None, str]] = [(None, path) for path in options.pop("reports")]
        asked += [(name, path) for name in _SHORTHANDS if (path := options.pop(name)) is not None]
        asked += options.pop("writes")
        self._reports: list[Report] = []
        if asked:
            plugins = load_plugins(options["plugins"], options["without"])
            self._reports = [Report.of(plugins, path, name) for name, path in asked]
        files = [file for report in self._reports for file in report.files]
        claim_files(files, [*recipe.files, *(files_read(design) if design else ())], options, self._saved)

    def __bool__(self) -> bool:
        return bool(self._reports) or self._saved is not None

    def write(self, result: Result) -> None:
        """The saved design comes first, so that a failing report does not lose the search."""
        write_design(result, self._saved)
        for report in self._reports:
            report.write(result)
            _announce(report.path)


def write_design(result: Result, path: str | None) -> None:
    if path is not None:
        save_design(result, path)
        _announce(path)


def write_csv(table: str, path: str) -> None:
    # Excel needs the byte order mark to read UTF-8, but scripts trip over it, so ASCII goes without.
    write_atomically(path, table.encode("ascii" if table.isascii() else "utf-8-sig"))
    _announce(path)


def write_chart(figure: Figure, path: str) -> None:
    save_chart(figure, path)
    _announce(path)


def _announce(path: FilePath) -> None:
    click.echo(f"Wrote {path}.", err=True)


class StudyOutputs:
    """A study's table and chart. Takes its options out of `options`."""

    def __init__(self, options: dict[str, Any]) -> None:
        self.csv: str | None = options.pop("csv", None)
        self.chart: str | None = options.pop("chart")
        self._options = options

    def claim(self, inputs: Iterable[FilePath], *others: str | None) -> None:
        if self.chart is not None:
            chart_format(self.chart)
        claim_files([self.csv, *others, self.chart], inputs, self._options)

    def write(self, study: Any) -> None:
        if self.csv is not None:
            write_csv(study.to_csv(), self.csv)
        if self.chart is not None:
            write_chart(study.chart(), self.chart)
