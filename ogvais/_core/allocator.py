"""Makes the allocators give back what has been freed."""

import ctypes
import sys

import pyarrow as pa


def release_freed_memory() -> None:
    """Give freed memory back to the system. Otherwise it creeps up with the number of files and days."""
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "malloc_trim"):
        libc.malloc_trim(0)
