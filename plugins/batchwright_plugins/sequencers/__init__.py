"""Better orders for mixed batches."""
