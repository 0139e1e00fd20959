"""Drawing under Matplotlib's own defaults, whatever the user has set, and leaving those as they were."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import matplotlib

_LOCK = threading.RLock()
"""The settings are global, so two threads that swapped them at once could restore each other's."""


@contextmanager
def own_settings(changes: Mapping[str, Any] | None = None) -> Iterator[None]:
    """The defaults with these changes, for a block or, as a decorator, for a function."""
    settings: Any = matplotlib.rcParams
    defaults: Any = matplotlib.rcParamsDefault
    # Even reading the backend would choose one, and import pyplot.
    wanted = {key: defaults[key] for key in defaults if key != "backend"} | dict(changes or {})
    with _LOCK:
        differing: Any = {key: value for key, value in wanted.items() if settings[key] != value}
        with matplotlib.rc_context(differing):
            yield
