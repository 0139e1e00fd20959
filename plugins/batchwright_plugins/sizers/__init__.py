"""Sizers: the best sizes for a plant of fixed structure."""
