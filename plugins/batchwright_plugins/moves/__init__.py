"""Design moves, one plugin a module."""

ONLY_HOOK = "propose_moves"
