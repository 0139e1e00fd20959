"""Reports written from a result."""

ONLY_HOOK = "write_report"
