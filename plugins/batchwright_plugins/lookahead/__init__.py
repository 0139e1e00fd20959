"""Estimates of structures that are not yet sized, and the moves that search on them."""
