"""The files that a command can write beside its answer."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from batchwright.cli.options import stacked
from batchwright.foundation.files import FilePath, check_outputs

if TYPE_CHECKING:
    from batchwright.designing.result import Result
    from batchwright.presenting.reporting import Report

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


class Outputs:
    """The files asked for, checked before any work is done. Takes its options out of `options`."""

    def __init__(self, options: dict[str, Any], *inputs: str | None) -> None:
        self._saved: str | None = options.pop("output")
        asked: list[tuple[str | None, str]] = [(None, path) for path in options.pop("reports")]
        asked += [(name, path) for name in _SHORTHANDS if (path := options.pop(name)) is not None]
        asked += options.pop("writes")
        self.paths = [path for _, path in asked] + ([] if self._saved is None else [self._saved])
        self._reports: list[Report] = []
        if not self.paths:
            return
        from batchwright.hooks.loading import load_plugins
        from batchwright.presenting.reporting import Report

        plugins = load_plugins(options["plugins"], options["without"])
        self._reports = [Report.of(plugins, path, name) for name, path in asked]
        files: list[FilePath] = [file for report in self._reports for file in report.files]
        check_outputs(files if self._saved is None else [*files, self._saved], filter(None, inputs))

    def write(self, result: Result) -> None:
        """The saved design comes first, so that a failing report does not lose the search."""
        if self._saved is not None:
            from batchwright.designing.saved import save_design

            save_design(result, self._saved)
            click.echo(f"Wrote {self._saved}.", err=True)
        for report in self._reports:
            report.write(result)
            click.echo(f"Wrote {report.path}.", err=True)
