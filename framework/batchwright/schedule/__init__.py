"""The batch-by-batch schedule: a check on the sizing equations that shares none of them."""
