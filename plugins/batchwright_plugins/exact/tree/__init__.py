"""Branch and bound on an outer approximation of the logarithmic model."""
