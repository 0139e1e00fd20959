"""The answer of a comparison: its cases, and a row for each thing in which they may differ."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

from attrs import field, frozen

from batchwright.designing.costing import OWN_FIGURES
from batchwright.designing.records import stage_record
from batchwright.designing.result import Result
from batchwright.foundation.json_format import FORMAT
from batchwright.foundation.presenter import present
from batchwright.foundation.wording import number, spare_as_shown
from batchwright.plant.ways import choices_in
from batchwright.recipe.measures import Units
from batchwright.studies.structure import AS_LISTED, TRACE, loads_of, order_words, stage_words

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Value = float | str | None
_SAME = 1e-4
"""The relative difference below which two figures count as equal: that of a proof of optimality."""
_RETURNS = {
    "capital": "capital",
    "revenue": "revenue",
    "npv": "NPV",
    "irr": "IRR, %",
    "payback": "payback, yr",
}


@frozen
class Case:
    """One named design, or the `error` that its search met."""

    name: str
    result: Result | None = field(repr=False)
    error: str | None = None

    @property
    def status(self) -> str:
        return self.result.status if self.result else "error"

    @property
    def objective(self) -> float | None:
        """The cost of the design, if it is feasible."""
        return self.result.objective if self.result and self.status != "infeasible" else None


@frozen
class Row:
    """One thing compared. It has a value for each case, and says which differ from the first design's."""

    item: str
    values: list[Value]
    differs: list[bool]


@frozen(slots=False)
class Comparison:
    """The `cases` in the order given, and the `rows` that set them side by side."""

    cases: list[Case]

    @property
    def units(self) -> Units:
        return next((case.result.recipe.units for case in self.cases if case.result), Units())

    @cached_property
    def rows(self) -> list[Row]:
        """Costs, returns, stages, reuse, amounts, loads and order. An infeasible case has no values."""
        designs = {at: c.result for at, c in enumerate(self.cases) if c.result and c.objective is not None}
        facts = {at: _facts(result) for at, result in designs.items()}
        # A plant lists its unbuilt stages too, which keeps the rows in the order of the process.
        stages = {name: None for result in designs.values() for name in result.design.plant.stages}
        place = {name: at for at, name in enumerate(stages)}
        keys = {key: None for found in facts.values() for key in found}
        rows = []
        for key in sorted(keys, key=lambda key: (key[0], place[key[1]] if key[0] == 1 else 0)):
            values = [facts.get(at, {}).get(key) for at in range(len(self.cases))]
            if set(values) - {None} == {AS_LISTED}:
                continue
            first = values[min(facts)]
            differs = [at in facts and not _is_same(first, value) for at, value in enumerate(values)]
            rows.append(Row(key[2].format(key[1]), values, differs))
        return rows

    def to_dict(self) -> dict[str, Any]:
        """The comparison's JSON."""
        names = [case.name for case in self.cases]
        return {
            "format": FORMAT,
            "runs": [
                {"name": c.name, "result": c.result.to_dict() if c.result else None, "error": c.error}
                for c in self.cases
            ],
            "differences": [
                {"item": row.item, "values": dict(zip(names, row.values, strict=True))}
                for row in self.rows
                if any(row.differs)
            ],
        }

    def to_csv(self) -> str:
        """A column for each case, and a row for each thing compared."""
        return str(present("comparison_csv", self))

    def chart(self) -> Figure:
        """Each case's cost, split by stage."""
        return cast("Figure", present("comparison_chart", self))


def _facts(result: Result) -> Mapping[tuple[int, str, str], Value]:
    """Values by (section, name, pattern of the row's title)."""
    recipe, products = result.design.plant.recipe, result.products
    spare = spare_as_shown(max(result.spare_time, 0.0), recipe.horizon)
    facts: dict[tuple[int, str, str], Value] = {
        (0, "", "cost"): result.objective,
        (0, "", "equipment cost"): result.equipment_cost,
        (0, "", "shortfall cost"): result.shortfall_cost
        if result.shortfall_cost > 1e-6 * result.objective
        else 0.0,
        (0, recipe.units.time, "spare time, {}"): spare,
        (0, recipe.units.time, "finish, {}"): result.finish,
    }
    terms = {name: cost for name, cost in result.costs.items() if name not in OWN_FIGURES}
    facts |= {(0, name.replace("_", " "), "{}"): cost for name, cost in terms.items()}
    economics = result.economics or {}
    for key in filter(economics.__contains__, _RETURNS):
        facts[0, "", _RETURNS[key]] = economics[key] and economics[key] * (100 if key == "irr" else 1)
    for name in result.stages:
        sizes, unit = Counter(result.design.unit_sizes(name)), result.design.plant.stages[name].size_unit
        each = ", ".join(f"{count} × " * (count > 1) + number(size) for size, count in sizes.items())
        facts[1, name, "{}"] = stage_words(stage_record(result.design, name), products)
        title = "{} size" + f", {unit}".replace("{", "{{").replace("}", "}}") * bool(unit)
        facts[1, name, title] = next(iter(sizes)) if len(sizes) == 1 else each
    facts |= {(2, name, "reuse {}"): "taken" for name in result.reuse}
    for name, own in products.items():
        is_made = own["produced"] > TRACE * recipe.products[name].demand
        facts[3, name, "{} made"] = own["produced"] if is_made else 0.0
        if is_made and choices_in(name, recipe.products[name].route):
            facts[3, name, "route of {}"] = " > ".join(own["route"])
    for name, cost in economics.get("product_costs", {}).items():
        facts[4, f"{name} cost per {recipe.units.amount}", "{}"] = cost["total"]
    facts |= {(5, name, "{}"): loads for name, loads in loads_of(products).items()}
    facts[6, "", "campaign order"] = order_words(products, result.campaign_order)
    return facts


def _is_same(a: Value, b: Value) -> bool:
    if isinstance(a, int | float) and isinstance(b, int | float):
        return abs(a - b) <= _SAME * max(abs(a), abs(b))
    return a == b
