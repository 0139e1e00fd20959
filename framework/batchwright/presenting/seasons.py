"""Production and stock by season, in words and tables of text."""

from __future__ import annotations

from batchwright.designing.result import Result
from batchwright.foundation.errors import some_of
from batchwright.foundation.wording import number, spare_as_shown
from batchwright.presenting.table import Table

_SEASONS_IN_A_TABLE = 6
"""As many columns of amounts as fit a terminal beside the names."""


def season_lines(result: Result) -> list[str]:
    """In place of the spare time of a plain year."""
    seasons, time = result.seasons or {}, result.recipe.units.time
    if result.status == "infeasible":
        late = [
            f"{name} by {number(-own['spare_time'])} {time}"
            for name, own in seasons.items()
            if own["spare_time"] < 0
        ]
        return [f"The nearest plan overruns season {some_of(late)}."] * bool(late)
    spare = {name: spare_as_shown(own["spare_time"], own["time"]) for name, own in seasons.items()}
    full = [name for name, own in spare.items() if not own]
    stocked = [name for name in result.products if any(own["stock"][name] for own in seasons.values())]
    horizon = result.design.plant.recipe.horizon
    line = f"Spare time {number(sum(spare.values()))} {time} of {number(horizon)} {time}"
    line += f", and none in season {some_of(full)}." if 0 < len(full) < len(spare) else "."
    return [line, f"Stock is built of {some_of(stocked)}." if stocked else "All is made when it is due."]


def season_tables(result: Result) -> list[Table]:
    seasons, units, found = list((result.seasons or {}).items()), result.recipe.units, []
    wanted = [name for name, product in result.design.plant.products.items() if product.demand]
    for first in range(0, len(seasons), _SEASONS_IN_A_TABLE):
        names, shown = zip(*seasons[first : first + _SEASONS_IN_A_TABLE], strict=True)
        rows = [
            [
                name * (key == "due"),
                key,
                *(number(own[key][name]) if own[key][name] else "-" for own in shown),
            ]
            for name in wanted
            for key in ("due", "made", "stock")
        ]
        spare = [
            f"Spare, {units.time}",
            "",
            *(number(spare_as_shown(x["spare_time"], x["time"])) for x in shown),
        ]
        title = f"Seasons ({units.amount}; stock at the end of each)" + ", continued" * bool(first)
        found.append(Table(title, ["Product", "", *names], rows, range(2, 2 + len(names)), spare))
    return found
