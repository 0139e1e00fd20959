"""Design moves, one plugin a module."""
