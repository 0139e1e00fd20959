"""Bounds and proofs for plants with installed units, by branch and bound over boxes of sizes."""
