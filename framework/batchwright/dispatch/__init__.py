"""Batches that move as early as the working week and the shared resources allow."""
