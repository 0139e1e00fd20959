"""Bounds by branch and bound over boxes of sizes, for plants that are not convex in logarithms."""
