"""Charts. Matplotlib is imported here and nowhere else, so that its surroundings cannot stop them."""

import contextlib
import logging
import os
import sys

from batchwright.foundation.errors import InputError


def _import_matplotlib() -> None:
    """Matplotlib refuses to load if MPLBACKEND names a backend that it lacks, though we draw with none.

    A notebook sets that variable for every program that it starts. So it is hidden during the import and
    then applied as Matplotlib would, for the user's own figures.
    """
    backend = os.environ.pop("MPLBACKEND", None)
    log = logging.getLogger("matplotlib")
    was_disabled, log.disabled = log.disabled, True  # It complains of a matplotlibrc that we do not use.
    try:
        import matplotlib
    except UnicodeDecodeError as error:
        raise InputError(
            "matplotlibrc: Matplotlib cannot start, as this file is not UTF-8. Save it so."
        ) from error
    finally:
        log.disabled = was_disabled
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
    if backend:
        with contextlib.suppress(ValueError):
            matplotlib.rcParams["backend"] = backend


if "matplotlib" not in sys.modules:
    _import_matplotlib()
