"""Rows that every real design keeps, added where a relaxed point breaks them."""
