"""Design multiproduct batch plants from a YAML recipe."""
