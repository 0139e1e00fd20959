"""Tables as people keep them in .csv files and .xlsx workbooks, whatever they list."""
