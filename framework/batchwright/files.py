"""Writing files so that a failure never leaves half of one."""

from __future__ import annotations

import os
from pathlib import Path

from batchwright.errors import InputError


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise `InputError` now if the file could not be written later."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{target}: cannot write here: it is a folder. Name a file.")
    if not target.parent.is_dir():
        raise InputError(f"{target}: cannot write here: the folder {target.parent} does not exist.")
    draft = _draft_beside(target)
    try:
        draft.touch()
        draft.unlink()
    except OSError as error:
        raise InputError(f"{target}: cannot write here: {error.strerror}.") from error


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replace the file with `content` (text as UTF-8), or leave it as it was."""
    target = Path(path).resolve()
    data = content.encode() if isinstance(content, str) else content
    draft = _draft_beside(target)
    try:
        if target.exists() and not target.is_file() and not target.is_dir():
            target.write_bytes(data)  # A pipe or device must be written to, never replaced.
            return
        try:
            with draft.open("wb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot write here: {error.strerror}.") from error


def _draft_beside(target: Path) -> Path:
    return target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.tmp")
