"""Writing a result through a report plugin."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

from batchwright.errors import InputError
from batchwright.files import check_writable
from batchwright.plugin_set import PluginSet, PluginSource, load_plugins
from batchwright.result import Result


def write_report(
    result: Result,
    path: str | os.PathLike[str],
    format: str | None = None,
    *,
    plugins: Iterable[PluginSource] = (),
    without: Iterable[str] = (),
) -> None:
    """Write a report. `format` names the plugin, and by default is the path's suffix, such as "html"."""
    plugin_set, target = load_plugins(plugins, without), Path(path)
    plugin_set.call(checked_format(plugin_set, target, format), "write_report", result=result, path=target)


def checked_format(plugins: PluginSet, path: Path, format: str | None) -> str:
    """The plugin that will write to a path. Raises `InputError` now if it could not later."""
    name = format or path.suffix.lower().removeprefix(".")
    if not name:
        formats = ", ".join(plugins.implementing("write_report"))
        raise InputError(f"{path}: no suffix tells the report's format. The formats are: {formats}.")
    name = "html" if name == "htm" and name not in plugins.origins else name
    plugins.require(name, "write_report", "report format", str(path))
    if name == "csv" and (format is None or (path.exists() and not path.is_dir())):
        raise InputError(f"{path}: the CSV report is a folder of files. Name a folder, with --csv.")
    # Only the plugin knows whether it writes a file or a folder, so an outside one may be given either.
    into_folder = path.is_dir() and (name == "csv" or not plugins.is_built_in(name))
    try:
        check_writable(path / ".batchwright" if into_folder else path)
    except InputError as error:
        raise InputError(str(error).replace(f"{os.sep}.batchwright:", ":")) from error
    return name
