"""Rules that rank or veto moves."""
