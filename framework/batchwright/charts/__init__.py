"""Charts of a result. Each function returns a Matplotlib figure, and none touches pyplot."""

from batchwright.presenting.charts.canvas import to_svg
from batchwright.presenting.charts.flow_diagram import flowsheet
from batchwright.presenting.charts.life import capacity_and_demand
from batchwright.presenting.charts.money import cash_flow, cost_by_stage, cost_by_term
from batchwright.presenting.charts.progress import convergence, moves_tried
from batchwright.presenting.charts.seasons import production_and_stock
from batchwright.presenting.charts.stage_use import fill_and_time_use
from batchwright.presenting.charts.timeline import occupancy, tank_levels
from batchwright.presenting.charts.week import resource_use, week
from batchwright.presenting.charts.year import year

__all__ = [
    "capacity_and_demand",
    "cash_flow",
    "convergence",
    "cost_by_stage",
    "cost_by_term",
    "fill_and_time_use",
    "flowsheet",
    "moves_tried",
    "occupancy",
    "production_and_stock",
    "resource_use",
    "tank_levels",
    "to_svg",
    "week",
    "year",
]
