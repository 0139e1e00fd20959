"""The entry points `design` and `rate`, their result, and saved designs."""
