"""Routes from tables: one row for each step, or matrices of products by stages."""
