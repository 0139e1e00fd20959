"""From YAML text to items that remember their places."""
