"""The answer of `suggest`."""

from __future__ import annotations

from typing import Any

from attrs import field, frozen

from batchwright.designing.result import Result
from batchwright.designing.suggested import Suggested
from batchwright.foundation.json_format import FORMAT
from batchwright.foundation.presenter import present


@frozen
class Suggestions(Suggested):
    """The findings, and the `result` for the recipe as it stands, whose reports include them."""

    result: Result = field(repr=False)
    seconds: float
    warnings: list[str] = field(repr=False)
    interrupted: bool = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The JSON of `batchwright suggest`."""
        result = self.result
        return {
            "format": FORMAT,
            "name": result.name,
            "units": result.units,
            "status": result.status,
            "objective": None if result.status == "infeasible" else result.objective,
            **super().to_dict(),
            "seconds": self.seconds,
            "warnings": self.warnings,
        }

    def _repr_html_(self) -> str:
        return str(present("suggestions_html", self.result))
