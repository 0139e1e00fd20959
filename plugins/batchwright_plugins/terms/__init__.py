"""The built-in costs and limits."""
