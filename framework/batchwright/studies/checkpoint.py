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

import numpy as np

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
        self.finished = np.zeros(heading["points"], dtype=bool)
        self._offsets = np.zeros(heading["points"], dtype=np.int64)
        self._name = "The temporary file of the sweep" if path is None else str(path)
        try:
            self._stream: IO[bytes] = (
                tempfile.TemporaryFile()  # noqa: SIM115
                if path is None
                else self._opened(Path(path), {"kind": _KIND, **heading}, resume, inputs)
            )
            weakref.finalize(self, self._stream.close)
            if path is not None:
                self._scan()
        except OSError as error:
            raise InputError(f"{self._name}: cannot keep the sweep here: {error.strerror}.") from error
        self._durable = path is not None

    def _opened(
        self, path: Path, heading: Mapping[str, Any], resume: bool, inputs: Sequence[Path]
    ) -> IO[bytes]:
        check_outputs([path], inputs)
        saved = _heading_of(path)
        if saved is not None and resume:
            for key, change in _CHANGES.items():
                if json.dumps(saved.get(key)) != json.dumps(heading[key]):
                    raise InputError(f"{path}: cannot resume: {change}. Leave out --resume to start afresh.")
            return path.open("a+b")
        if resume:
            self.notes.append(f"There is nothing to resume in {path}, so the sweep starts afresh.")
        elif saved is not None and 0 < (done := _finished_in(path)) < saved["points"]:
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

    def _scan(self) -> None:
        self._stream.seek(0)
        offset, line = 0, b""
        for line in self._stream:
            if (entry := _entry(line, len(self.finished))) and entry["result"]:
                self.finished[entry["point"]], self._offsets[entry["point"]] = True, offset
            offset += len(line)
        if not line.endswith(b"\n"):
            self._stream.write(b"\n")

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
        self.finished[point], self._offsets[point] = result is not None, self._stream.tell() - len(line)

    def read(self, point: int) -> tuple[dict[str, Any] | None, str | None]:
        self._stream.seek(int(self._offsets[point]))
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


def _finished_in(path: Path) -> int:
    with path.open("rb") as stream:
        entries = (_entry(line, 2**62) for line in stream)
        return len({entry["point"] for entry in entries if entry and entry["result"]})


def _entry(line: bytes, points: int) -> dict[str, Any] | None:
    entry = _parsed(line) or {}
    is_whole = entry.keys() == {"point", "result", "error"} and isinstance(entry["point"], int)
    return entry if is_whole and 0 <= entry["point"] < points else None


def _parsed(line: bytes) -> dict[str, Any] | None:
    try:
        found = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return found if isinstance(found, dict) else None
