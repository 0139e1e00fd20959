"""Demand by year, by season or by month, from a CSV file or a workbook."""
