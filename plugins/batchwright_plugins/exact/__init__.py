"""Exact methods: refinement, lower bounds and proofs."""
