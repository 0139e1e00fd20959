"""Finding plugins: the installed ones by entry point, and others as files, modules or objects."""

from __future__ import annotations

import importlib.util
import os
import sys
from collections.abc import Iterable
from pathlib import Path

from batchwright.foundation.errors import BatchwrightError, InputError, PluginError, did_you_mean
from batchwright.hooks.blame import blamed_on
from batchwright.hooks.installed import BUILT_IN, Found, installed_plugins
from batchwright.hooks.plugin_set import PluginSet

PluginSource = str | os.PathLike[str] | object
FILE_MODULE_PREFIX = "batchwright_file_plugin_"


def load_plugins(extra: Iterable[PluginSource] = (), without: Iterable[str] = ()) -> PluginSet:
    """The installed plugins and the `extra` ones (files, modules or objects), less those named in `without`.

    An installed plugin that cannot be loaded is left out with a warning, so that it does not stop every
    command. An extra one was asked for, so its fault is an error.
    """
    plugins = PluginSet()
    plugins.turned_off = frozenset([without] if isinstance(without, str) else without)
    extra = [extra] if isinstance(extra, str | os.PathLike) or not isinstance(extra, Iterable) else extra
    asked_for = list(map(_described, extra))
    found = [*installed_plugins(), *asked_for]
    names = [plugin.name for plugin in found]
    for name in sorted(plugins.turned_off - set(names)):
        raise InputError(f'--without: no plugin is called "{name}".{did_you_mean(name, names)}')
    for plugin in found:
        name, origin, load, _ = plugin
        if name in plugins.turned_off:
            if origin == BUILT_IN and hasattr(load(), "model_terms"):
                raise InputError(
                    f'--without: "{name}" is part of the model. Take its keys out of the recipe instead.'
                )
            continue
        if origin == BUILT_IN and (hook := _only_hook(plugin)):
            plugins.defer(name, hook, load)
            continue
        try:
            with blamed_on(name, f"to load ({origin})"):
                plugins.add(name, load(), origin)
        except BatchwrightError as error:
            if plugin in asked_for or origin == BUILT_IN:
                raise
            heading = "" if isinstance(error, PluginError) else f'Plugin "{name}" ({origin}) failed to load: '
            plugins.faults.append((name, heading + str(error).partition("\n")[0]))
    return plugins


def _only_hook(built_in: Found) -> str | None:
    """A package of built-in plugins may say that they all have one and the same hook."""
    return getattr(importlib.import_module(built_in.module.rpartition(".")[0]), "ONLY_HOOK", None)


def name_of(source: PluginSource) -> str:
    """A plugin that has no entry point is called after its file, its module or its class."""
    if isinstance(source, str | os.PathLike):
        return Path(source).stem
    name: str = getattr(source, "__name__", type(source).__name__)
    return name.rpartition(".")[2]


def _described(source: PluginSource) -> Found:
    if not isinstance(source, str | os.PathLike):
        return Found(name_of(source), "passed in", lambda: source)
    path = Path(source)
    if not path.is_file() or path.suffix != ".py":
        cause = "is not a Python file. Name a file that ends in .py" if path.exists() else "does not exist"
        raise InputError(f"--plugin: {path} {cause}.")
    return Found(name_of(path), f"file {path}", lambda: import_file(path))


def import_file(path: Path) -> object:
    spec = importlib.util.spec_from_file_location(FILE_MODULE_PREFIX + path.stem, path)
    assert spec is not None and spec.loader is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
