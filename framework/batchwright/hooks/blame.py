"""Putting a fault down to the plugin that raised it."""

from __future__ import annotations

import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from batchwright.foundation.errors import OUR_FAULT, BatchwrightError, PluginError
from batchwright.hooks.installed import BUILT_IN, Found, installed_plugins

_LIBRARIES = {"attr", "attrs", "contextlib", "importlib", "networkx", "numpy", "pluggy"}
"""What the framework calls while it loads a plugin or checks its answer."""


@contextmanager
def blamed_on(plugin: str, doing: str) -> Iterator[None]:
    """Turn whatever a plugin raises into an error that names it, and says whose it is to mend."""
    try:
        yield
    except BatchwrightError:
        raise
    except (Exception, SystemExit) as error:
        cause = f"{type(error).__name__}: {error}".removesuffix(": ")
        if any(point.name == plugin for point in _built_in()):
            heading, advice = f'Batchwright\'s own plugin "{plugin}"', OUR_FAULT
        elif isinstance(error, MemoryError) and not _frames_of_plugin(error):
            heading, advice = f'Batchwright, working for the plugin "{plugin}",', OUR_FAULT
        else:
            where = "".join(f" at {frame.filename}:{frame.lineno}" for frame in _frames_of_plugin(error)[-1:])
            heading, advice = f'Plugin "{plugin}"', f"Mend it{where}, or turn it off with --without {plugin}."
        raise PluginError(f"{heading} failed {doing}: {cause}\n{advice}") from error


def _built_in() -> list[Found]:
    return [point for point in installed_plugins() if point.origin == BUILT_IN]


def _frames_of_plugin(error: BaseException) -> list[traceback.FrameSummary]:
    """What ran in the plugin's file: the first that is neither ours nor that of a library we called."""
    ours = {__name__.partition(".")[0], *(point.module.partition(".")[0] for point in _built_in())}
    frames = traceback.extract_tb(error.__traceback__)
    packages = [
        f.f_globals.get("__name__", "").partition(".")[0] for f, _ in traceback.walk_tb(error.__traceback__)
    ]
    others = [
        frame
        for frame, package in zip(frames, packages, strict=True)
        if package not in ours | _LIBRARIES and not frame.filename.startswith("<")
    ]
    return [frame for frame in others if frame.filename == others[0].filename]
