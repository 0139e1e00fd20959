"""The plugins that are installed, by their entry points."""

from __future__ import annotations

import importlib.util
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from importlib.machinery import PathFinder
from typing import NamedTuple

BUILT_IN = "built in"
"""The origin of the plugins that come with Batchwright."""
_GROUP = "batchwright"


class Found(NamedTuple):
    """A plugin, before it is loaded. An installed one has the `module` of its entry point."""

    name: str
    origin: str
    load: Callable[[], object]
    module: str = ""


@cache
def installed_plugins() -> list[Found]:
    """The built-in ones come first, so that they keep their names."""
    found = _built_in_if_alone() or _from_every_package()
    return sorted(found, key=lambda plugin: (plugin.origin != BUILT_IN, plugin.origin, plugin.name))


def _from_every_package() -> list[Found]:
    from importlib.metadata import entry_points

    points = entry_points(group=_GROUP)
    packages = {dist: dist.name for dist in {point.dist for point in points} if dist}
    found = []
    for point in points:
        package = packages[point.dist] if point.dist else point.module
        origin = BUILT_IN if package == _GROUP else f"package {package}"
        found.append(Found(point.name, origin, point.load, point.module))
    return found


def _built_in_if_alone() -> list[Found]:
    """Ours, if it is plain that there are no others. `importlib.metadata` takes a tenth of a command's start
    to find that out, so it is left for every case of doubt."""
    finders = [finder for finder in sys.meta_path if hasattr(finder, "find_distributions")]
    if "importlib.metadata" in sys.modules or finders != [PathFinder]:
        return []
    try:
        ((record, listing),) = (pair for folder in sys.path for pair in _listings_in(folder or "."))
        lines = listing.partition(f"[{_GROUP}]")[2].partition("[")[0].strip().splitlines()
        pairs = [map(str.strip, line.split("=")) for line in lines if record.startswith(f"{_GROUP}-")]
        return [Found(name, BUILT_IN, partial(importlib.import_module, at), at) for name, at in pairs]
    except (OSError, TypeError, ValueError):
        return []


def _listings_in(folder: str) -> list[tuple[str, str]]:
    """The packages' lists of entry points that mention our group, by the name of their record.

    Raises `OSError` for an archive.
    """
    found = []
    for record in os.listdir(folder) if os.path.exists(folder) else ():
        if record.lower().endswith(("dist-info", "egg-info")):
            path = os.path.join(folder, record, "entry_points.txt")
            with suppress(FileNotFoundError, NotADirectoryError), open(path, encoding="utf-8") as file:
                found.append((record, file.read()))
    return [(record, listing) for record, listing in found if _GROUP in listing]


def installed_files() -> list[str]:
    """The source file of each, which for a package installed with `pip install -e` is its author's own."""
    files = []
    for plugin in (plugin for plugin in installed_plugins() if plugin.origin != BUILT_IN):
        with suppress(Exception):  # Finding a module runs its package, whose faults the loader reports.
            if (spec := importlib.util.find_spec(plugin.module)) and spec.origin:
                files.append(spec.origin)
    return files
