"""Moves by hand, comparisons, sweeps and risk, on any executor."""
