"""Comparisons and sweeps as CSV."""

from __future__ import annotations

from typing import Any

from batchwright.designing.business_case import RETURNS
from batchwright.designing.costing import OWN_FIGURES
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
    money = {key: None for run in sweep.runs for key in _money(run)}
    rows = (
        [*run.set.values(), *map(_row(run).get, columns), run.finish, *map(_money(run).get, money)]
        for run in sweep.runs
    )
    return csv_text([*sweep.vary, *columns, "finish", *money], rows)


def _money(run: Run) -> dict[str, Any]:
    """The business case, and the terms that have no column yet."""
    result = run.result if run.result and run.structure else {}
    economics, costs = result.get("economics", {}), result.get("costs", {})
    row = {key: economics[key] for key in ("capital", "cash_flow", *RETURNS) if key in economics}
    row |= {f"term {name}": value for name, value in costs.items() if name not in OWN_FIGURES}
    return row | {
        f"{name} cost per amount": cost["total"] for name, cost in economics.get("product_costs", {}).items()
    }


def _row(run: Run) -> dict[str, Any]:
    result = run.result if run.result and run.structure else {}
    row = {"status": run.status, **{key: result.get(key) for key in _FIGURES}}
    row["hours_missing"] = run.hours_missing
    row |= {
        "structure": run.structure,
        "changes": "; ".join(run.changes).replace("→", "->"),
        "error": run.error,
    }
    products = result.get("products", {})
    for name, stage in result.get("stages", {}).items():
        sizes = [unit["size"] + unit.get("added", 0.0) for unit in stage["units"]]
        row[f"{name} units"] = len(sizes)
        row[f"{name} arrangement"] = stage_words(stage, products)
        row[f"{name} size"] = sizes[0] if len(set(sizes)) == 1 else "; ".join(f"{size:.9g}" for size in sizes)
    return row | {f"{name} produced": own["produced"] for name, own in products.items()}
