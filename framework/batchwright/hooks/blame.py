"""Putting a fault down to the plugin that raised it."""

from __future__ import annotations

import importlib
import os
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from batchwright.foundation.errors import BatchwrightError, PluginError

_FRAMEWORK = Path(__file__).parents[1]


@contextmanager
def blamed_on(plugin: str, doing: str) -> Iterator[None]:
    """Turn whatever a plugin raises into an error that names it."""
    try:
        yield
    except BatchwrightError:
        raise
    except (Exception, SystemExit) as error:
        cause = f"{type(error).__name__}: {error}".removesuffix(": ")
        advice = f"Mend it{_where(error)}, or turn it off with --without {plugin}."
        raise PluginError(f'Plugin "{plugin}" failed {doing}: {cause}\n{advice}') from error


def _where(error: BaseException) -> str:
    """The last line that ran in the plugin's file: the first one that is neither ours nor the importer's."""
    machinery = ("<", f"{_FRAMEWORK}{os.sep}", f"{Path(importlib.__file__).parent}{os.sep}")
    frames = [f for f in traceback.extract_tb(error.__traceback__) if not f.filename.startswith(machinery)]
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    return f" at {own[-1].filename}:{own[-1].lineno}" if own else ""
