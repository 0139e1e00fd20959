"""What every room stands on: errors, files, and figures in words."""
