"""From text to a checked `Recipe`."""
