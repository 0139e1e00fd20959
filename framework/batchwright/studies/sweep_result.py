"""The answer of a sweep. Results stay on disk until they are asked for, so memory does not grow with them."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, cast, overload

from attrs import field, frozen

from batchwright.foundation.json_format import FORMAT
from batchwright.foundation.presenter import present
from batchwright.recipe.reader import load
from batchwright.recipe.values import Recipe
from batchwright.studies.checkpoint import Checkpoint
from batchwright.studies.grid import Grid
from batchwright.studies.structure import Structure, changes, structure_of, summaries

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@frozen
class Run:
    """One point: the values `set`, and the result JSON or else an `error`.

    `structure` numbers the feasible designs' structures from 1, and `changes` says how it differs from that
    of the point before.
    """

    set: dict[str, Any]
    result: dict[str, Any] | None = field(repr=False)
    error: str | None
    structure: int | None
    changes: list[str]

    @property
    def status(self) -> str:
        """The result's status, or "error"."""
        return "error" if self.result is None else str(self.result["status"])

    @property
    def objective(self) -> float | None:
        """The cost of the design, if it is feasible."""
        return None if self.result is None or self.structure is None else float(self.result["objective"])

    @property
    def hours_missing(self) -> float | None:
        return None if self.result is None else float(self.result["hours_missing"])

    @property
    def finish(self) -> float | None:
        """When the design's simulated schedule ends."""
        return None if self.result is None else self.result.get("finish")

    @property
    def warnings(self) -> list[str]:
        return [] if self.result is None else list(self.result["warnings"])

    def to_dict(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("set", "result", "error", "structure", "changes")}


class _Runs(Sequence[Run]):
    def __init__(self, recipe: Recipe, grid: Grid, saved: Checkpoint) -> None:
        self._grid, self._saved = grid, saved
        self.structures: list[Structure] = []
        self._numbers: list[int | None] = []
        for index in range(len(grid)):
            result, _ = saved.read(index)
            if result is None or result["status"] == "infeasible":
                self._numbers.append(None)
                continue
            structure = structure_of(result, load(recipe, grid.point(index)))
            if structure not in self.structures:
                self.structures.append(structure)
            self._numbers.append(self.structures.index(structure) + 1)

    def __len__(self) -> int:
        return len(self._numbers)

    @overload
    def __getitem__(self, index: int) -> Run: ...
    @overload
    def __getitem__(self, index: slice) -> list[Run]: ...
    def __getitem__(self, index: int | slice) -> Run | list[Run]:
        if isinstance(index, slice):
            return [self[at] for at in range(len(self))[index]]
        at = range(len(self))[index]
        return Run(self._grid.point(at), *self._saved.read(at), self._numbers[at], self._changes(at))

    def _changes(self, index: int) -> list[str]:
        before = self._grid.neighbour(index)
        while before is not None and before not in self._saved.finished:
            before = self._grid.neighbour(before)
        if before is None or index not in self._saved.finished:
            return []
        old, new = self._numbers[before], self._numbers[index]
        if old and new:
            return changes(self.structures[old - 1], self.structures[new - 1])
        return [] if old == new else ["feasible → infeasible" if old else "infeasible → feasible"]


class Sweep:
    """The `runs` of a sweep, in grid order.

    `vary` has each key's values, `structures` describes the structure numbered 1, 2 and so on, and `resumed`
    counts the points that were taken from the checkpoint.
    """

    def __init__(self, recipe: Recipe, grid: Grid, saved: Checkpoint, resumed: int) -> None:
        runs = _Runs(recipe, grid, saved)
        self.recipe, self.vary, self.resumed = recipe, grid.axes, resumed
        self.runs: Sequence[Run] = runs
        self.structures = summaries(runs.structures)
        self.warnings = [*recipe.warnings, *saved.notes]

    def __repr__(self) -> str:
        return f"Sweep({len(self.runs)} runs of {', '.join(self.vary)})"

    def to_dict(self) -> dict[str, Any]:
        """The sweep's JSON, with every result in memory at once."""
        return {**self._heading(), "runs": [run.to_dict() for run in self.runs]}

    def json_lines(self) -> Iterator[str]:
        """The same JSON as text, one run at a time."""
        yield json.dumps(self._heading())[:-1] + ', "runs": ['
        for at, run in enumerate(self.runs, 1):
            yield json.dumps(run.to_dict(), allow_nan=False) + "," * (at < len(self.runs))
        yield "]}"

    def _heading(self) -> dict[str, Any]:
        vary = {key: list(values) for key, values in self.vary.items()}
        return {"format": FORMAT, "name": self.recipe.name, "vary": vary, "structures": self.structures}

    def to_csv(self) -> str:
        """One row for each run: its values, costs, structure, units and amounts made."""
        return str(present("sweep_csv", self))

    def chart(self) -> Figure:
        """Cost against the last key varied, coloured by structure."""
        return cast("Figure", present("sweep_chart", self))
