"""The JSON documents that Batchwright writes: their version, and how one is told from a recipe."""

import json
import os
from pathlib import Path

FORMAT = 1


def is_saved_design(path: str | os.PathLike[str]) -> bool:
    """Whether a file is a result rather than a recipe, which may be JSON too. A pipe is left unread."""
    try:
        text = Path(path).read_bytes().lstrip() if Path(path).is_file() else b""
    except (OSError, ValueError):
        return False
    if not text.startswith(b"{"):
        return False
    try:
        return "status" in json.loads(text)
    except (ValueError, RecursionError):
        return b'"status"' in text
