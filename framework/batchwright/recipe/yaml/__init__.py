"""From YAML text to nodes that remember their places."""
