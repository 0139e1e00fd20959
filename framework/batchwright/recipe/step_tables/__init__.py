"""Routes from .csv files and .xlsx workbooks: file, then sheets of cells, then steps."""
