"""Errors, messages, vocabulary and arguments, which every layer shares."""

# The modules that other packages may import.
__all__ = [
    "allocator", "arguments", "arrays", "checkout", "errors", "labels", "messages", "subjects", "text",
    "version", "vocabulary",
]  # fmt: skip
