"""Regions, ports, anchorages and grids."""

# The modules that other packages may import.
__all__ = [
    "antimeridian", "bundled", "geography", "grids", "index", "nearest", "reading", "shapes", "shoreline",
    "surroundings", "vector_file", "writing", "zones",
]  # fmt: skip
