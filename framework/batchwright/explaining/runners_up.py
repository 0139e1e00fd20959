"""The designs one move away, and how much dearer they are."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from batchwright.explaining.allowance import Allowance
from batchwright.explaining.rows import RunnerUp, TooSmall
from batchwright.model.scenarios import final_plant
from batchwright.rating.design import Design
from batchwright.search.ranking import RankedMove

_MOST_SHOWN = 8
_MOST_BUYING_NOTHING = 2
"""Other loads, orders and groupings are many and cost little, so they would crowd out other equipment."""


class Neighbours(NamedTuple):
    """With the number that the allowance did not reach."""

    runners_up: list[RunnerUp]
    too_small: list[TooSmall]
    unsized: int


def neighbours(allowance: Allowance, design: Design, hour_value: float) -> Neighbours:
    """A unit more and a unit fewer at the dearest stage, and the cheapest of each other kind of change.

    A search that has a proof leaves most neighbours unsized, so they are sized here, the likeliest first.
    """
    plugins = allowance.sizer.plugins
    running = plugins.buying_nothing(plugins.implementing("propose_moves"))
    moves = allowance.moves(design)
    asked = _at_the_dearest_stage(design, moves)
    waiting = sorted(
        moves,
        key=lambda r: (
            r not in asked,
            bool(r.move.follow_up),
            r.plugin in running,
            r.added_cost - hour_value * r.hours_gained,
        ),
    )
    found: dict[str, tuple[RankedMove, RunnerUp]] = {}
    too_small: list[TooSmall] = []
    while waiting and not allowance.is_spent:
        ranked = waiting.pop(0)
        other, move = allowance.sized(ranked, design.plant), ranked.move
        stage, detail = move.stage, move.detail
        if other.plant != move.plant:
            stage, detail = None, design.plant.changes_to(other.plant)
        if ranked in asked:  # Other counts call for other loads and orders.
            rerun = allowance.searched_briefly(other.plant, other, running, 1 / len(asked))
            other = other if rerun.cut_short else rerun.design
        extra = other.objective - design.objective
        if allowance.sizer.clock.expired:
            break
        if not other.feasible and ranked in asked:
            missing = max(-other.spare_time, 0.0)
            too_small.append(TooSmall(move=move.name, stage=stage, detail=detail, hours_missing=missing))
        # Regrouping a product that limits nothing gives the same plant over again.
        if other.feasible and abs(extra) > 1e-6 * design.objective:
            row = RunnerUp(
                move=move.name, stage=stage, detail=detail, objective=other.objective, extra_cost=extra
            )
            found.setdefault(f"{other.objective:.6g}", (ranked, row))
    return Neighbours(_varied(found.values(), asked, running), too_small, len(waiting))


def _at_the_dearest_stage(design: Design, moves: list[RankedMove]) -> list[RankedMove]:
    """The best-ranked move to the next larger number of units there, and that to the next smaller."""
    stages = final_plant(design.plant).built
    if (stage := max(stages, key=lambda own: sum(design.unit_costs(own.name)), default=None)) is None:
        return []
    more = {
        r: len(r.move.plant.stages[stage.name].units) - len(stage.units)
        for r in moves
        if r.move.stage == stage.name
    }
    ways = ([r for r in more if way * more[r] > 0] for way in (-1, 1))
    return [min(own, key=lambda r: abs(more[r])) for own in ways if own]


def _varied(
    found: Iterable[tuple[RankedMove, RunnerUp]], asked: list[RankedMove], running: list[str]
) -> list[RunnerUp]:
    """Those `asked` for, and then the cheapest for each move and stage."""
    kinds: dict[tuple[str, str | None, bool], tuple[RankedMove, RunnerUp]] = {}
    for ranked, row in sorted(found, key=lambda own: (own[0] not in asked, own[1]["objective"])):
        stage = None if ranked.plugin in running else ranked.move.stage
        kinds.setdefault((row["move"], stage, ranked in asked), (ranked, row))
    surplus = [row for ranked, row in kinds.values() if ranked.plugin in running][_MOST_BUYING_NOTHING:]
    rows = [row for _, row in kinds.values() if row not in surplus]
    return sorted(rows[:_MOST_SHOWN], key=lambda row: row["objective"])
