"""The rule engine: propose, veto, rank, size, accept."""
