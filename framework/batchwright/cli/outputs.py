"""The files that a command can write beside its answer."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from batchwright.cli.options import stacked
from batchwright.errors import InputError

if TYPE_CHECKING:
    from batchwright.result import Result

output_options = stacked(
    click.option("--output", metavar="FILE.json", help="Save the design, for report, explain and rate."),
    click.option(
        "--report",
        "reports",
        multiple=True,
        metavar="FILE.html",
        help="Write a report, in the format that the suffix names. Repeatable.",
    ),
    click.option("--xlsx", metavar="FILE", help="Write a workbook of equipment, operation and moves."),
    click.option("--csv", metavar="DIR", help="Write the same tables as CSV files in a folder."),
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
        asked += [(name, path) for name in ("xlsx", "csv") if (path := options.pop(name)) is not None]
        asked += options.pop("writes")
        self.paths = [path for _, path in asked] + ([] if self._saved is None else [self._saved])
        self._reports: list[tuple[str, Path]] = []
        if not self.paths:
            return
        from batchwright.files import check_writable
        from batchwright.plugin_set import load_plugins
        from batchwright.reporting import checked_format

        self._plugins = load_plugins(options["plugins"], options["without"])
        taken = {os.path.realpath(path): "this command reads it" for path in inputs if path}
        for path in self.paths:
            if not path:
                raise InputError("An output path is empty. Name a file.")
            if reason := taken.get(os.path.realpath(path)):
                raise InputError(f"{path}: cannot write here: {reason}.")
            taken[os.path.realpath(path)] = "another output goes there"
        try:
            self._reports = [(checked_format(self._plugins, Path(p), name), Path(p)) for name, p in asked]
            if self._saved is not None:
                check_writable(self._saved)
        except OSError as error:
            raise InputError(f"{error.filename}: cannot write here: {error.strerror}.") from error

    def write(self, result: Result) -> None:
        """The saved design comes first, so that a failing report does not lose the search."""
        if self._saved is not None:
            from batchwright.saved import save_design

            save_design(result, self._saved)
            click.echo(f"Wrote {self._saved}.", err=True)
        for name, path in self._reports:
            self._plugins.call(name, "write_report", result=result, path=path)
            click.echo(f"Wrote {path}.", err=True)
