"""Putting a fault down to the plugin that raised it."""

from __future__ import annotations

import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from batchwright.foundation.errors import OUR_FAULT, BatchwrightError, PluginError

_OURS = {"batchwright", "batchwright_plugins"}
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
        frames = [
            (frame.f_globals.get("__name__", "").partition(".")[0], frame.f_code.co_filename, line)
            for frame, line in traceback.walk_tb(error.__traceback__)
        ]
        others = [own[1:] for own in frames if own[0] not in _OURS | _LIBRARIES and own[1][:1] != "<"]
        first = next((package for package, *_ in frames if package not in {"batchwright", *_LIBRARIES}), None)
        if first in _OURS:
            heading, advice = f'Batchwright\'s own plugin "{plugin}"', OUR_FAULT
        elif isinstance(error, MemoryError) and not others:
            heading, advice = f'Batchwright, working for the plugin "{plugin}",', OUR_FAULT
        else:
            # The first file that is neither ours nor a library's is the plugin's.
            places = [f" at {file}:{line}" for file, line in others if file == others[0][0]]
            where = places[-1] if places else ""
            heading, advice = f'Plugin "{plugin}"', f"Mend it{where}, or turn it off with --without {plugin}."
        raise PluginError(f"{heading} failed {doing}: {cause}\n{advice}") from error
