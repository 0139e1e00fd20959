"""A chart as a file, in the format that its name asks for."""

from __future__ import annotations

import io
import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from batchwright.foundation.errors import InputError
from batchwright.foundation.files import is_stream, write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = ("png", "svg", "pdf")


def chart_format(path: str | os.PathLike[str]) -> str:
    """The format that the suffix names. A pipe has none, and gets the first."""
    suffix = Path(path).suffix.lower()[1:] or FORMATS[0] * is_stream(path)
    if suffix not in FORMATS:
        raise InputError(f"{path}: a chart's name must end in .png, .svg or .pdf.")
    return suffix


def save_chart(figure: Figure, path: str | os.PathLike[str]) -> None:
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(image, format=chart_format(path), dpi=130)
    write_atomically(path, image.getvalue())
