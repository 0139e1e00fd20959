"""Charts of a result. Each function returns a Matplotlib figure, and none touches pyplot."""

from batchwright.charts.canvas import to_svg
from batchwright.charts.flow_diagram import flowsheet
from batchwright.charts.progress import convergence, moves_tried
from batchwright.charts.stage_use import cost_by_stage, fill_and_time_use
from batchwright.charts.timeline import occupancy, tank_levels

__all__ = [
    "convergence",
    "cost_by_stage",
    "fill_and_time_use",
    "flowsheet",
    "moves_tried",
    "occupancy",
    "tank_levels",
    "to_svg",
]
