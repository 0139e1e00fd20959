"""Prices without a quote: price books, cost indexes and currencies."""
