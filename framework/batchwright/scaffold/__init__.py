"""The package that `batchwright plugins new` writes, and its templates."""
