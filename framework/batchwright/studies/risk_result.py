"""The answer of a risk study."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, cast

import attrs
from attrs import field, frozen

from batchwright.designing.futures.samples import INTERVAL_LEVEL
from batchwright.designing.result import Result
from batchwright.foundation.json_format import FORMAT
from batchwright.foundation.presenter import present
from batchwright.rating.packing import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@frozen
class Influence:
    """How much one input matters: the `share` of the spread in the plant's load that it explains.

    The two chances are those of meeting all demand when it is below its mean, and above. For a stage's
    availability, low means that a unit has failed. A chance is None if no sample had that case.
    """

    key: str
    share: float
    probability_if_low: float | None
    probability_if_high: float | None


@frozen(eq=False)
class Risk:
    """The chance that a fixed plant meets the full demand of every product, with its 95% `interval`.

    `plant` says which plant it is, and `nominal` is its result on the recipe's plain numbers.
    `probability_stopped` is the chance that some product cannot run at all. Expectations are over all
    samples. `inputs` has the one that matters most first. `spare_times` comes from the first
    `charted_samples`, less those in which a product cannot run. `whole_batches` says that every sample is
    charged start-up, drain and whole batches. With demand by year, `years` has each named year's own study.
    """

    probability: float
    interval: tuple[float, float]
    samples: int
    seed: int
    plant: Literal["given", "installed", "nominal"]
    probability_stopped: float
    expected_shortfall: float
    expected_shortfall_by_product: dict[str, float] = field(repr=False)
    expected_shortfall_cost: float = field(repr=False)
    expected_hours_missing: float = field(repr=False)
    inputs: list[Influence] = field(repr=False)
    nominal: Result = field(repr=False)
    spare_times: Floats = field(repr=False)
    charted_samples: int = field(repr=False)
    seconds: float = field(repr=False)
    warnings: list[str] = field(repr=False)
    whole_batches: bool = field(default=False, repr=False)
    years: dict[int, Risk] = field(factory=dict, repr=False, kw_only=True)

    def to_dict(self) -> dict[str, Any]:
        """The study's JSON."""
        return {
            "format": FORMAT,
            "name": self.nominal.recipe.name,
            "units": attrs.asdict(self.nominal.recipe.units),
            "probability": self.probability,
            "interval": list(self.interval),
            "confidence": INTERVAL_LEVEL,
            **{key: getattr(self, key) for key in _FIELDS},
            "inputs": [attrs.asdict(influence) for influence in self.inputs],
            "equipment_cost": self.nominal.equipment_cost,
            "stages": self.nominal.stages,
            **(
                {"years": {str(year): own._in_brief() for year, own in self.years.items()}}
                if self.years
                else {}
            ),
        }

    def _in_brief(self) -> dict[str, Any]:
        keys = ("probability", "probability_stopped", "expected_shortfall", "expected_hours_missing")
        return {"interval": list(self.interval), **{key: getattr(self, key) for key in keys}}

    def chart(self) -> Figure:
        """The spread of spare time, and the inputs that matter most."""
        return cast("Figure", present("risk_chart", self))


_FIELDS = (
    *("samples", "seed", "plant", "probability_stopped", "expected_shortfall"),
    *("expected_shortfall_by_product", "expected_shortfall_cost", "expected_hours_missing"),
    *("whole_batches", "seconds", "warnings"),
)
