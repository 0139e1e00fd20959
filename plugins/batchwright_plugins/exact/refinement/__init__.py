"""Polishing a design to the optimum of its structure."""
