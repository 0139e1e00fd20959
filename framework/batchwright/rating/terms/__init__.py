"""Costs and limits, each written once over named quantities, and their evaluation in numpy."""
