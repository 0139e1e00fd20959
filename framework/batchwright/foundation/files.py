"""Writing files so that a failure never leaves half of one."""

from __future__ import annotations

import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path

from batchwright.foundation.errors import InputError

FilePath = str | os.PathLike[str]
_MOST_LINKS = 40
"""Symbolic links followed in a row, as many as Linux follows."""


def write_atomically(path: FilePath, content: str | bytes) -> None:
    """Replace the file with `content` (text as UTF-8), or leave it as it was. It keeps its permissions.

    A pipe, a device or an open descriptor such as /dev/stdout is written to instead.
    """
    data = content.encode() if isinstance(content, str) else content
    try:
        if (descriptor := descriptor_of(path)) is not None:
            sys.stdout.flush()
            with open(descriptor, "wb", closefd=False) as stream:
                stream.write(data)
        elif is_stream(path):
            Path(path).write_bytes(data)
        else:
            _replace(Path(os.path.realpath(path)), data)
    except OSError as error:
        raise cannot_write(path, error.strerror) from error


def cannot_write(path: FilePath, reason: str | None) -> InputError:
    return InputError(f"{path}: cannot write here: {reason}.")


def is_stream(path: FilePath) -> bool:
    """Whether a path is written to and never replaced."""
    is_special = os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)
    return is_special or descriptor_of(path) is not None


def descriptor_of(path: FilePath) -> int | None:
    """The number of the open file that a path such as /dev/stdout or /dev/fd/63 stands for."""
    own_folders = {os.path.realpath(folder) for folder in ("/dev/fd", "/proc/self/fd")}
    link = Path(path)
    for _ in range(_MOST_LINKS):
        if link.name.isdecimal() and os.path.realpath(link.parent) in own_folders:
            return int(link.name)
        if not os.path.islink(link):
            break
        link = link.parent / os.readlink(link)
    return None


def draft_beside(target: Path) -> Path:
    """A new name in the same folder, so that a rename is enough. It is short, as the target's may be long."""
    return target.with_name(f".batchwright-{os.urandom(6).hex()}.tmp")


def _replace(target: Path, data: bytes) -> None:
    draft, is_new = draft_beside(target), not os.path.exists(target)
    try:
        # Until it has the old file's permissions, only its owner may read it.
        draft.touch(0o666 if is_new else 0o600, exist_ok=False)
        with draft.open("wb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if not is_new:
            _copy_permissions(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _copy_permissions(old: Path, new: Path) -> None:
    """The mode and access lists, and the group and owner as far as this user may give them."""
    status = old.stat()
    if hasattr(os, "chown"):
        for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):
            with suppress(OSError):
                os.chown(new, owner, group)
    with suppress(OSError):  # Some file systems have no permissions to keep.
        shutil.copystat(old, new)
        os.utime(new)
