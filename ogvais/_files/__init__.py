"""Tables as people save them, and writing that never leaves half a file."""

# The modules that other packages may import.
__all__ = [
    "cells", "cited", "decoding", "headings", "manifest", "numbers", "publishing", "raw_table",
    "records", "scratch", "settings", "table", "times", "workbook", "writing",
]  # fmt: skip
