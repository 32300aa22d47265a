"""Extracts to each day's clean tracks."""

# The modules that other packages may import.
__all__ = ["coverage", "cutting", "evidence", "sorting", "speeds", "store"]
