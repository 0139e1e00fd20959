"""Results as sentences, tables, CSV text, charts and reports."""
