"""The process graph and its frozen values. Edits return a new plant."""
