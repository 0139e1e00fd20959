"""Writing files so that a failure never leaves half of one."""

from __future__ import annotations

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from batchwright.foundation.errors import InputError

FilePath = str | os.PathLike[str]


def check_outputs(outputs: Iterable[FilePath], inputs: Iterable[FilePath] = ()) -> None:
    """Raise `InputError` now unless each output can be written, and is no input or other output."""
    taken = {os.path.realpath(path): "this command reads it" for path in inputs}
    for path in outputs:
        if not os.fspath(path):
            raise InputError("An output path is empty. Name a file.")
        if reason := taken.get(os.path.realpath(path)):
            raise InputError(f"{path}: cannot write here: {reason}.")
        taken[os.path.realpath(path)] = "another output goes there"
        _check_writable(path)


def _check_writable(path: FilePath) -> None:
    target = Path(path)
    if os.path.isdir(target):
        raise InputError(f"{target}: cannot write here: it is a folder. Name a file.")
    if not os.path.isdir(target.parent):
        raise InputError(f"{target}: cannot write here: the folder {target.parent} does not exist.")
    draft = _draft_beside(target)
    try:
        with suppress(FileNotFoundError):
            target.stat()  # Refuses a name that is too long.
        draft.touch()
        draft.unlink()
    except OSError as error:
        raise InputError(f"{target}: cannot write here: {error.strerror}.") from error


def write_atomically(path: FilePath, content: str | bytes) -> None:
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
