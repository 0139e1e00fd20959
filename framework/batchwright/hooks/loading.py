"""Finding plugins: the installed ones by entry point, and others as files, modules or objects."""

from __future__ import annotations

import importlib.util
import os
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from typing import NamedTuple

from batchwright.foundation.errors import BatchwrightError, InputError, PluginError, did_you_mean
from batchwright.hooks.blame import blamed_on
from batchwright.hooks.plugin_set import SHIPPED, PluginSet
from batchwright.hooks.specs import KEYS_OF_TERMS

PluginSource = str | os.PathLike[str] | object
FILE_MODULE_PREFIX = "batchwright_file_plugin_"


class _Found(NamedTuple):
    """A plugin, before it is loaded. An installed one has the `module` of its entry point."""

    name: str
    origin: str
    load: Callable[[], object]
    module: str = ""

    @property
    def file(self) -> str | None:
        with suppress(Exception):  # Finding a module runs its package, whose faults the loader reports.
            return getattr(importlib.util.find_spec(self.module), "origin", None)
        return None


def load_plugins(extra: Iterable[PluginSource] = (), without: Iterable[str] = ()) -> PluginSet:
    """The installed plugins and the `extra` ones (files, modules or objects), less those named in `without`.

    An extra one may take the name of an installed one that is turned off. An installed plugin that cannot be
    loaded is left out with a warning, so that it does not stop every command. An extra one was asked for, so
    its fault is an error.
    """
    off = frozenset([without] if isinstance(without, str) else without)
    extra = [extra] if isinstance(extra, str | os.PathLike) or not isinstance(extra, Iterable) else extra
    asked_for = [(source, _described(source)) for source in extra]
    names = [own.name for own in (*installed_plugins(), *(own for _, own in asked_for))]
    for name in sorted(off - set(names)):
        raise InputError(f'--without: no plugin is called "{name}".{did_you_mean(name, names)}')
    plugins = _loaded(installed_plugins(), off).copy()
    for source, own in asked_for:
        if own.name not in off or _replaces_installed(source, own.name):
            _add(plugins, own)
    _require_the_recipes_terms(plugins)
    return plugins


@cache
def installed_plugins() -> tuple[_Found, ...]:
    """Those that come with Batchwright are first, so that no other package takes their names.

    Pluggy's `load_setuptools_entrypoints` reads the same list, but ends at the first plugin that fails.
    """
    points = entry_points(group="batchwright")
    packages = {dist: dist.name for dist in {point.dist for point in points} if dist}
    found = []
    for point in points:
        package = packages[point.dist] if point.dist else point.module
        origin = SHIPPED if package == "batchwright" else f"package {package}"
        found.append(_Found(point.name, origin, point.load, point.module))
    return tuple(sorted(found, key=lambda own: (own.origin, own.name)))


def installed_files() -> list[str]:
    """The source file of each, which for a package installed with `pip install -e` is its author's own."""
    return [file for own in installed_plugins() if (file := own.file)]


@cache
def _loaded(installed: tuple[_Found, ...], off: frozenset[str]) -> PluginSet:
    """Kept, since checking them all takes as long as designing a small plant."""
    plugins = PluginSet(turned_off=off)
    for own in (own for own in installed if own.name not in off):
        try:
            _add(plugins, own)
        except BatchwrightError as error:
            is_named = isinstance(error, PluginError)
            heading = "" if is_named else f'Plugin "{own.name}" ({own.origin}) failed to load: '
            plugins.faults.append((own.name, heading + str(error).partition("\n")[0]))
    plugins.installed = frozenset(plugins.origins)
    return plugins


def _add(plugins: PluginSet, found: _Found) -> None:
    with blamed_on(found.name, f"to load ({found.origin})"):
        plugins.add(found.name, found.load(), found.origin)


def _replaces_installed(source: PluginSource, name: str) -> bool:
    file = source if isinstance(source, str | os.PathLike) else getattr(source, "__file__", "")
    installed = [os.path.realpath(own.file or name) for own in installed_plugins() if own.name == name]
    return bool(installed) and os.path.realpath(file) not in installed


def _require_the_recipes_terms(plugins: PluginSet) -> None:
    stated: dict[str, str] = {}
    for name in plugins.implementing("model_terms"):
        for key in plugins.declared([name], "RECIPE_KEYS"):
            if stated.setdefault(key, name) != name:
                raise PluginError(
                    f'Plugins "{stated[key]}" and "{name}" both state the recipe\'s {key}. Turn one off with '
                    "--without, or take the key out of its RECIPE_KEYS."
                )
    if missing := ", ".join(sorted(KEYS_OF_TERMS - stated.keys())):
        if not plugins.turned_off:
            raise PluginError("\n".join([f"No plugin states the recipe's {missing}.", *plugins.warnings]))
        raise InputError(
            f"--without: the terms for {missing} are part of the model. Take their keys out of the recipe "
            "instead."
        )


def name_of(source: PluginSource) -> str:
    """A plugin that has no entry point is called after its file, its module or its class."""
    if isinstance(source, str | os.PathLike):
        return Path(source).stem
    name: str = getattr(source, "__name__", type(source).__name__)
    return name.rpartition(".")[2]


def _described(source: PluginSource) -> _Found:
    if not isinstance(source, str | os.PathLike):
        return _Found(name_of(source), "passed in", lambda: source)
    path = Path(source)
    if not path.is_file() or path.suffix != ".py":
        cause = "is not a Python file. Name a file that ends in .py" if path.exists() else "does not exist"
        raise InputError(f"--plugin: {path} {cause}.")
    return _Found(name_of(path), f"file {path}", lambda: import_file(path))


def import_file(path: Path) -> object:
    spec = importlib.util.spec_from_file_location(FILE_MODULE_PREFIX + path.stem, path)
    assert spec is not None and spec.loader is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
