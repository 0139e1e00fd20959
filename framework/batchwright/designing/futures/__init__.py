"""Designing one plant for an uncertain future: weighted scenarios, or a chance of meeting demand."""
