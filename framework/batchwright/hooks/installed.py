"""The plugins that are installed, by their entry points."""

from __future__ import annotations

import importlib.metadata
import importlib.util
from contextlib import suppress
from functools import cache

BUILT_IN = "built in"
"""The origin of the plugins that come with Batchwright."""


@cache
def entry_points_by_origin() -> list[tuple[str, importlib.metadata.EntryPoint]]:
    """Each entry point with its origin, the built-in ones first so that they keep their names."""
    points = importlib.metadata.entry_points(group="batchwright")
    packages = {dist: dist.name for dist in {point.dist for point in points} if dist}
    named = [
        (packages.get(point.dist, point.module) if point.dist else point.module, point) for point in points
    ]
    named.sort(key=lambda pair: (pair[0] != "batchwright", pair[0], pair[1].name))
    return [(BUILT_IN if name == "batchwright" else f"package {name}", point) for name, point in named]


def installed_files() -> list[str]:
    """The source file of each, which for a package installed with `pip install -e` is its author's own."""
    files = []
    for origin, point in entry_points_by_origin():
        with suppress(Exception):  # Finding a module runs its package, whose faults the loader reports.
            if origin != BUILT_IN and (spec := importlib.util.find_spec(point.module)) and spec.origin:
                files.append(spec.origin)
    return files
