"""The version of every JSON document that Batchwright writes."""

FORMAT = 1
