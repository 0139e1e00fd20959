"""Writing a result through a report plugin."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

from attrs import frozen

from batchwright.designing.result import Result, files_read
from batchwright.foundation.errors import InputError
from batchwright.foundation.files import FilePath, is_stream
from batchwright.foundation.outputs import check_outputs, kept_intact, require_path
from batchwright.hooks.loading import PluginSource, load_plugins
from batchwright.hooks.plugin_set import PluginSet


def write_report(
    result: Result,
    path: FilePath,
    format: str | None = None,
    *,
    plugins: Iterable[PluginSource] = (),
    without: Iterable[str] = (),
) -> None:
    """Write a report. `format` names the plugin, and by default is the path's suffix, such as "html"."""
    report = Report.of(load_plugins(plugins, without), path, format)
    check_outputs(report.files, [*files_read(result), *report.plugins.files])
    report.write(result)


@frozen
class Report:
    """A report that is asked for: the `name` of the plugin that writes it, and where."""

    plugins: PluginSet
    name: str
    path: Path
    is_folder: bool

    @classmethod
    def of(cls, plugins: PluginSet, path: FilePath, format: str | None) -> Report:
        """Raises `InputError` unless a plugin has the format, and writes this kind of path."""
        require_path(path)
        name = format or _format_of(plugins, Path(path))
        plugins.require(name, "write_report", "report format", str(path))
        # A plugin that does not say whether it writes a folder may be given either.
        is_folder = plugins.declares(name, "WRITES_FOLDER", os.path.isdir(path))
        if is_folder and not os.path.isdir(path) and (format is None or os.path.lexists(path)):
            raise InputError(
                f"{path}: the {name} report is a folder of files. Name a folder, as in --write {name} FOLDER."
            )
        return cls(plugins, name, Path(path), is_folder)

    @property
    def files(self) -> list[Path]:
        """What the report will make or replace, as far as its plugin says."""
        if not self.is_folder or not self.path.is_dir():
            return [self.path]
        # Any name shows whether the folder can be written to.
        return [self.path / file for file in self.plugins.declares(self.name, "FILES", [f".{self.name}"])]

    def write(self, result: Result) -> None:
        with kept_intact([*files_read(result), *self.plugins.files], f'The plugin "{self.name}"'):
            self.plugins.call(self.name, "write_report", result=result, path=self.path)


def _format_of(plugins: PluginSet, path: Path) -> str:
    """The plugin that is called after the path's suffix, or else one that lists it in its `SUFFIXES`."""
    formats, suffix = plugins.implementing("write_report"), path.suffix.lower().removeprefix(".")
    takers = [name for name in formats if suffix in plugins.declares(name, "SUFFIXES", ())]
    if not suffix and not (takers and is_stream(path)):
        raise InputError(
            f"{path}: no suffix tells the report's format. The formats are: {', '.join(formats)}."
        )
    return takers[0] if takers and suffix not in formats else suffix
