"""Changes that the recipe does not offer, for `batchwright suggest` to try."""
