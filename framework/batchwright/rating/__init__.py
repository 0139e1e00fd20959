"""Plant and sizes to batches, cycle times, spare time and cost."""
