"""What is made from a finished folder: summaries, reports, comparisons, forecasts, exports and risk."""

# The modules that other packages may import.
__all__ = ["compare", "export", "forecast", "names", "report", "risk", "selection", "summary"]
