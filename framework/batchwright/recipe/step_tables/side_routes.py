"""Side routes from the columns "side route" and "feeds" of a table with one row a step."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from batchwright.foundation.errors import did_you_mean
from batchwright.recipe import limits
from batchwright.recipe.problems import Place, Problems, quoted
from batchwright.recipe.tree import Item


class StepRow(NamedTuple):
    """A step, the side route that it is on if any, and the stage that this feeds, with that cell's place."""

    step: Item
    side_route: str
    feeds: str
    place: Place


def nested(rows: Sequence[StepRow], problems: Problems) -> list[Item]:
    """One product's main line, with each side route under the step that it feeds."""
    lines: dict[str, list[int]] = {}
    for at, row in enumerate(rows):
        lines.setdefault(row.side_route, []).append(at)
        if row.feeds and not row.side_route:
            problems.error(row.place, (), "only a side route feeds a step. Name one in this row.")
    main = [rows[at].step for at in lines.pop("", [])]
    if not lines or len(rows) > limits.ROUTE_STEPS or any(row.step.bad for row in rows):
        return [row.step for row in rows]  # With side routes, that is refused as it stands.
    fed = {name: _fed_row(rows, own, problems) for name, own in lines.items()}
    reached = {""}
    for _ in range(limits.SIDE_ROUTE_DEPTH):
        reached |= {name for name, target in fed.items() if target and target.side_route in reached}
    for name, own in lines.items():
        first = rows[own[0]]
        if name in reached and (target := fed[name]):
            side_routes = target.step.value.setdefault("fed_by", Item({}, first.place))
            side_routes.value[name] = Item([rows[at].step for at in own], first.step.place)
        elif all(fed.values()):
            cause = f"the side route {quoted(name)} does not lead to the main line, or only through more than"
            problems.error(first.place, (), f"{cause} {limits.SIDE_ROUTE_DEPTH - 1} others.")
    return main or [Item("", rows[0].place, bad=True)]


def _fed_row(rows: Sequence[StepRow], own: Sequence[int], problems: Problems) -> StepRow | None:
    """The step at the stage that is fed. Of several, it is the next one below the side route."""
    first = rows[own[0]]
    named = {rows[at].feeds: rows[at].place for at in own if rows[at].feeds}
    if len(named) != 1:
        message = f'the side route {quoted(first.side_route)} must name one stage under "feeds".'
        problems.error([first.place, *named.values()][-1], (), message)
        return None
    ((stage, place),) = named.items()
    stages = ((at, row.step["stage"]) for at, row in enumerate(rows) if row.side_route != first.side_route)
    others = [(at, name.value) for at, own in stages for name in own.elements or [own]]
    fitting = [at for at, name in others if name == stage]
    below = [at for at in fitting if at > own[-1]]
    if below or len(fitting) == 1:
        return rows[(below or fitting)[0]]
    if fitting:
        message = f"{quoted(stage)} fits more than one step. Put the side route above the one that it feeds."
    else:
        near = did_you_mean(stage, (name for _, name in others if name))
        message = f"the rest of this product's route has no step at {quoted(stage)}.{near}"
    problems.error(place, (), message)
    return None
