"""Changes that the recipe does not offer, for `batchwright suggest` to try."""

ONLY_HOOK = "suggest_changes"
