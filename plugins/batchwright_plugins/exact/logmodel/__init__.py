"""The model, restated in logarithms."""
