"""The one check of output paths, made before any work: they can be written, and nothing is lost by it."""

from __future__ import annotations

import errno
import os
import stat
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from batchwright.foundation.errors import InputError
from batchwright.foundation.files import (
    FilePath,
    cannot_write,
    descriptor_of,
    draft_beside,
    is_stream,
    write_atomically,
)


def check_outputs(outputs: Iterable[FilePath], inputs: Iterable[FilePath] = ()) -> None:
    """Raise `InputError` now unless each output can be written, and is no input or other output.

    Files are told apart by what they are on the disk, so no link or other spelling of a path hides one.
    """
    taken = {
        _identity(path): "this command reads it. Name another" for path in inputs if os.path.isfile(path)
    }
    for path in outputs:
        require_path(path)
        try:
            if os.path.isfile(Path(path)) and (reason := taken.get(_identity(path))):
                raise cannot_write(path, reason)
            if is_stream(path):
                _check_stream(path)
                continue
            identity = _check_file(path)
        except OSError as error:
            raise cannot_write(path, error.strerror) from error
        if identity in taken:
            raise cannot_write(path, taken[identity])
        taken[identity] = "another output goes there"


def require_path(path: FilePath) -> None:
    """Raise `InputError` for text that is no path at all."""
    if not os.fspath(path):
        raise InputError("An output path is empty. Name a file.")
    if "\0" in os.fspath(path):
        raise InputError(f"{os.fspath(path)!r}: a path cannot have a null character.")


@contextmanager
def kept_intact(inputs: Iterable[FilePath], writer: str) -> Iterator[None]:
    """For a writer whose files are not known beforehand: put back any input that it replaces, and say so."""
    before = {Path(path): Path(path).read_bytes() for path in inputs if os.path.isfile(path)}
    try:
        yield
    finally:
        lost = [path for path, data in before.items() if not path.is_file() or path.read_bytes() != data]
        for path in lost:
            write_atomically(path, before[path])
        if lost:
            raise cannot_write(
                lost[0], f"this command reads it. {writer} replaced it, so it has been put back"
            )


def _identity(path: FilePath) -> Hashable:
    status = Path(path).stat()
    # Some network file systems number no files.
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.normcase(os.path.realpath(path))


def _check_stream(path: FilePath) -> None:
    """Opening a pipe would wait for its reader, and closing it would end the reader, so it is not tried."""
    if (descriptor := descriptor_of(path)) is not None:
        os.write(descriptor, b"")
    elif Path(path).is_socket():
        raise cannot_write(path, "it is a socket. Name a file or a pipe")
    elif not os.access(path, os.W_OK):
        raise cannot_write(path, os.strerror(errno.EACCES))


def _check_file(path: FilePath) -> Hashable:
    """Try all that writing the file will take, short of replacing it. Returns its identity."""
    given, target = Path(path), Path(os.path.realpath(path))
    if os.path.isdir(target):
        raise cannot_write(path, "it is a folder. Name a file")
    for folder in (given.parent, target.parent):
        if not os.path.isdir(folder):
            raise cannot_write(path, f"the folder {folder} does not exist")
    with suppress(FileNotFoundError):
        given.stat()  # Refuses a name that is too long, and a ring of links.
    draft = draft_beside(target)
    draft.touch(exist_ok=False)
    ignores_case = draft.with_name(draft.name.upper()).exists()
    draft.unlink()
    if not target.exists():
        return _identity(target.parent), target.name.casefold() if ignores_case else target.name
    _check_replaceable(path, target)
    return _identity(target)


def _check_replaceable(path: FilePath, target: Path) -> None:
    status, folder = target.stat(), target.parent.stat()
    if not status.st_mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH):
        raise cannot_write(path, "the file is read-only")
    os.close(
        os.open(target, os.O_WRONLY)
    )  # Fails if it is someone else's, immutable, or locked by a program.
    if folder.st_mode & stat.S_ISVTX and os.geteuid() not in (0, status.st_uid, folder.st_uid):
        raise cannot_write(path, "in this folder only its owner may replace it")
    link = draft_beside(target)
    try:
        os.link(target, link)
    except OSError as error:
        if error.errno == errno.EXDEV:
            raise cannot_write(
                path, "the file is mounted there, so it cannot be replaced. Mount its folder"
            ) from None
    else:
        link.unlink()
