"""A sweep's finished points, on disk: a heading, then one line of JSON for each point.

Lines are only ever added, so a kill can spoil nothing but the last one, which is then designed again.
"""

from __future__ import annotations

import json
import os
import tempfile
import weakref
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO, Any

from batchwright.foundation.errors import InputError
from batchwright.foundation.files import is_stream, write_atomically
from batchwright.foundation.outputs import check_outputs

_KIND = "batchwright sweep"
_CHANGES = {
    "version": "another version of Batchwright saved it",
    "vary": "it varies other keys or values",
    "recipe": "the recipe has changed since it was saved",
    "search": "the search options or plugins have changed since it was saved",
}


class Checkpoint:
    """The points of one sweep by number. Memory holds only where each one's line begins.

    `heading` has the number of `points`, and an entry for each thing that must not change before a resume.
    """

    def __init__(
        self,
        path: str | os.PathLike[str] | None,
        heading: Mapping[str, Any],
        resume: bool,
        inputs: Sequence[Path],
    ) -> None:
        self.notes: list[str] = []
        self._name = "The temporary file of the sweep" if path is None else str(path)
        try:
            self._stream: IO[bytes] = (
                tempfile.TemporaryFile()  # noqa: SIM115
                if path is None
                else self._opened(Path(path), {"kind": _KIND, **heading}, resume, inputs)
            )
            weakref.finalize(self, self._stream.close)
            self._offsets = {} if path is None else _finished_in(Path(path), heading["points"])
        except OSError as error:
            raise InputError(f"{self._name}: cannot keep the sweep here: {error.strerror}.") from error
        self.finished, self._durable = set(self._offsets), path is not None

    def _opened(
        self, path: Path, heading: Mapping[str, Any], resume: bool, inputs: Sequence[Path]
    ) -> IO[bytes]:
        check_outputs([path], inputs)
        saved = _heading_of(path)
        if saved is not None and resume:
            for key, change in _CHANGES.items():
                if json.dumps(saved.get(key)) != json.dumps(heading[key]):
                    raise InputError(f"{path}: cannot resume: {change}. Leave out --resume to start afresh.")
            stream = path.open("a+b")
            stream.seek(-1, os.SEEK_END)
            if stream.read() != b"\n":
                stream.write(b"\n")
            return stream
        if resume:
            self.notes.append(f"There is nothing to resume in {path}, so the sweep starts afresh.")
        elif saved is not None and 0 < (done := len(_finished_in(path, saved["points"]))) < saved["points"]:
            aside = path.with_name(f"{path.name}.previous")
            check_outputs([aside], inputs)
            _heading_of(aside)  # Only an older checkpoint may be replaced.
            write_atomically(aside, path.read_bytes())
            self.notes.append(
                f"An unfinished sweep ({done} of {saved['points']} points) was set aside as {aside}. "
                "With --resume it would have been continued."
            )
        write_atomically(path, json.dumps(heading) + "\n")
        return path.open("a+b")

    def add(self, point: int, result: Mapping[str, Any] | None, error: str | None) -> None:
        """Keep a point's result, or why it has none. A point without one is tried again on a resume."""
        line = json.dumps({"point": point, "result": result, "error": error}).encode() + b"\n"
        try:
            self._stream.seek(0, os.SEEK_END)
            self._stream.write(line)
            self._stream.flush()
            if self._durable:
                os.fsync(self._stream.fileno())
        except OSError as failure:
            raise InputError(f"{self._name}: cannot save a point: {failure.strerror}.") from failure
        self._offsets[point] = self._stream.tell() - len(line)
        if result is not None:
            self.finished.add(point)

    def read(self, point: int) -> tuple[dict[str, Any] | None, str | None]:
        self._stream.seek(self._offsets[point])
        entry = json.loads(self._stream.readline())
        return entry["result"], entry["error"]


def _heading_of(path: Path) -> dict[str, Any] | None:
    """None if there is no file, or an empty one. Any other file is never overwritten."""
    if is_stream(path):
        raise InputError(f"{path}: a checkpoint is read back, so it cannot be a pipe. Name a file.")
    if not path.exists() or not path.stat().st_size:
        return None
    with path.open("rb") as stream:
        heading = _parsed(stream.readline())
    if not heading or heading.get("kind") != _KIND or not isinstance(heading.get("points"), int):
        raise InputError(f"{path}: this is not the checkpoint of a sweep. Name another file.")
    return heading


def _finished_in(path: Path, points: int) -> dict[int, int]:
    """Where the line of each point begins, if it is whole and has a result."""
    offsets = {}
    with path.open("rb") as stream:
        for line in stream:
            match _parsed(line):
                case {"point": int(point), "result": result, "error": _} if result and 0 <= point < points:
                    offsets[point] = stream.tell() - len(line)
    return offsets


def _parsed(line: bytes) -> dict[str, Any] | None:
    try:
        found = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return found if isinstance(found, dict) else None
