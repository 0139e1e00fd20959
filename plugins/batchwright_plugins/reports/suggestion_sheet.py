"""What `suggest` has found, as one flat table."""

from __future__ import annotations

from batchwright import Result
from batchwright_plugins.reports.sheet import Cell, Sheet, headed


def suggestion_sheets(result: Result, cost_unit: str) -> list[Sheet]:
    """None for a result that has not been through `suggest`."""
    if result.suggested is None:
        return []
    found = result.suggested.to_dict()
    columns = {
        "kind": "Kind",
        "stage": "Stage",
        "saving": headed("Saving", cost_unit),
        "objective": headed("Objective once feasible", cost_unit),
        "worth": headed("Most worth paying", result.recipe.units.currency),
        "size": "Tank size",
        "size_unit": "Size unit",
        "assumes": "What must be true",
    }
    rows: list[list[Cell]] = [
        [*map(entry.get, columns), "\n".join(entry["set"])]
        for entry in (*found["suggestions"], *found["remedies"], *found["unpriced_tanks"])
    ]
    return [Sheet("Suggestions", [*columns.values(), "Overrides"], rows)]
