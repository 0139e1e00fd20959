"""Reports written from a result."""
