"""The folders of runs and tallies: their layout, and how they are written and opened."""

# The modules that other packages may import.
__all__ = ["allocated", "layout", "publishing", "saving", "stored", "subjects", "tally"]
