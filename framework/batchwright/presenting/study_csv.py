"""Comparisons and sweeps as CSV."""

from __future__ import annotations

from typing import Any

from batchwright.presenting.csv_text import csv_text
from batchwright.studies.comparison_result import Comparison
from batchwright.studies.structure import stage_words
from batchwright.studies.sweep_result import Run, Sweep

_FIGURES = ("objective", "equipment_cost", "shortfall_cost", "lower_bound", "spare_time")


def comparison_csv(comparison: Comparison) -> str:
    statuses = [case.status for case in comparison.cases]
    rows = [[row.item, any(row.differs), *row.values] for row in comparison.rows]
    heading = ["item", "differs", *(case.name for case in comparison.cases)]
    return csv_text(heading, [["status", len(set(statuses)) > 1, *statuses], *rows])


def sweep_csv(sweep: Sweep) -> str:
    columns = {key: None for run in sweep.runs for key in _row(run)}
    heading = [*sweep.vary, *columns]
    rows = ([*run.set.values(), *map(_row(run).get, columns)] for run in sweep.runs)
    return csv_text(heading, rows)


def _row(run: Run) -> dict[str, Any]:
    result = run.result if run.result and run.structure else {}
    row = {"status": run.status, **{key: result.get(key) for key in _FIGURES}}
    row["hours_missing"] = run.result["hours_missing"] if run.result else None
    row |= {
        "structure": run.structure,
        "changes": "; ".join(run.changes).replace("→", "->"),
        "error": run.error,
    }
    row["finish"] = result.get("finish")
    for name, stage in result.get("stages", {}).items():
        sizes = [unit["size"] + unit.get("added", 0) for unit in stage["units"]]
        row[f"{name} units"] = len(sizes)
        row[f"{name} arrangement"] = stage_words(stage, result["products"])
        row[f"{name} size"] = sizes[0] if len(set(sizes)) == 1 else "; ".join(f"{size:.9g}" for size in sizes)
    return row | {f"{name} produced": made["produced"] for name, made in result.get("products", {}).items()}
