"""Which tables a result has, and which of them are the answer."""

from __future__ import annotations

from collections.abc import Iterator

from attrs import evolve

from batchwright.designing.result import Result, business_case
from batchwright.presenting.business_case import amount_cost_table, cash_flow_table
from batchwright.presenting.costs import cost_table, shortfall_table
from batchwright.presenting.equipment import equipment_table, grouping_table
from batchwright.presenting.futures import future_tables
from batchwright.presenting.moves import move_table
from batchwright.presenting.operation import load_table, place_table
from batchwright.presenting.products import product_table, time_table
from batchwright.presenting.routes import route_table
from batchwright.presenting.seasons import season_tables
from batchwright.presenting.table import Section, Table
from batchwright.presenting.timetable import resource_table
from batchwright.presenting.years import purchase_table, year_table


def tables(result: Result) -> list[Table]:
    """The tables that have something to show."""
    return [*main_tables(result), *detail_tables(result)]


def main_tables(result: Result) -> list[Table]:
    """What to buy and when, what it makes, what limits it, and the moves that lead there."""
    purchases = purchase_table(result)
    bought = purchases if purchases.rows else equipment_table(result)
    return [
        *_in("equipment", bought, resource_table(result), grouping_table(result), shortfall_table(result)),
        *_in("plan", year_table(result), *season_tables(result), *future_tables(result)[:1]),
        *_in("operation", product_table(result)),
        *_in("search", move_table(result)),
    ]


def detail_tables(result: Result) -> list[Table]:
    case = None if result.status == "infeasible" else business_case(result)
    accounts = [cash_flow_table(case), amount_cost_table(case)] if case else []
    standing = [equipment_table(result)] if purchase_table(result).rows else []
    return [
        *_in("plan", *standing, *future_tables(result)[1:]),
        *_in("cost", cost_table(result), *accounts),
        *_in("operation", time_table(result), route_table(result), place_table(result), load_table(result)),
    ]


def _in(section: Section, *found: Table) -> Iterator[Table]:
    return (evolve(table, section=section) for table in found if table.rows)
