"""Costs and limits, each written once over named quantities."""
