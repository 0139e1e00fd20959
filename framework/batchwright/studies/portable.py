"""Plugins in a form that any worker can load."""

from __future__ import annotations

import hashlib
import os
import pickle
import sys
import tempfile
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import cloudpickle
from attrs import asdict, evolve, frozen

from batchwright.designing.options import SearchOptions
from batchwright.designing.searching import Searcher
from batchwright.foundation.errors import InputError
from batchwright.hooks.loading import PluginSource, name_of
from batchwright.hooks.plugin_set import HOOKS
from batchwright.search.clock import Clock
from batchwright.studies.executors import Workers


@frozen
class _PluginFile:
    """A plugin's source, since a worker on another machine does not have the file."""

    path: Path
    source: bytes

    def __fspath__(self) -> str:
        if os.path.isfile(self.path) and self.path.read_bytes() == self.source:
            return str(self.path)
        return os.path.join(_folder_with(self).name, self.path.name)


@cache
def _folder_with(plugin: _PluginFile) -> tempfile.TemporaryDirectory[str]:
    """It lasts as long as this process."""
    folder = tempfile.TemporaryDirectory()
    Path(folder.name, plugin.path.name).write_bytes(plugin.source)
    return folder


def portable(options: SearchOptions, workers: Workers) -> tuple[SearchOptions, Searcher]:
    """The options to send to the workers, and as loaded here. Refuses now what every task would refuse."""
    searcher = options.searcher(Clock())

    def packed(plugin: PluginSource) -> PluginSource:
        if isinstance(plugin, str | os.PathLike):
            return _PluginFile(Path(plugin).absolute(), Path(plugin).read_bytes())
        if plugin is sys.modules["__main__"]:  # A worker would take its own.
            own = {key: value for key, value in vars(plugin).items() if key in HOOKS or key.isupper()}
            plugin = SimpleNamespace(__name__="__main__", **own)
        try:
            if workers.are_elsewhere:
                cloudpickle.dumps(plugin)
        except (pickle.PicklingError, TypeError, AttributeError) as error:
            raise InputError(
                f"The plugin {plugin!r} cannot be sent to other processes: {error}. Give it as a file."
            ) from error
        return plugin

    return evolve(options, plugins=map(packed, options.plugins)), searcher


def fingerprint(options: SearchOptions) -> dict[str, Any]:
    """Plain data that differs when the search would."""
    plugins = [
        [own.path.name, hashlib.sha256(own.source).hexdigest()]
        if isinstance(own, _PluginFile)
        else [name_of(own)]
        for own in options.plugins
    ]
    return {**asdict(options, recurse=False), "plugins": plugins}
