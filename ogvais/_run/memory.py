"""How much memory a run may count on."""

import ctypes
import os
import re
import sys
from contextlib import suppress
from pathlib import Path, PurePosixPath

# Real national days with harbor craft took 800 MB with one job and 1,400 MB with four. The rest is a margin
# for a busier day.
_RUN_BYTES, _JOB_BYTES = 600_000_000, 400_000_000


def jobs_that_fit(root: Path = Path("/")) -> int | None:
    """How many jobs the memory has room for, or None if the system does not say."""
    known = [size for size in (_free_bytes(root), *_container_limits(root)) if size]
    return max((min(known) - _RUN_BYTES) // _JOB_BYTES, 1) if known else None


def _free_bytes(root: Path) -> int | None:
    """What Linux or Windows has available. Elsewhere, half of all that there is."""
    with suppress(OSError, IndexError):
        return 1024 * int(re.findall(r"MemAvailable:\s*(\d+)", (root / "proc/meminfo").read_text())[0])
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # a MEMORYSTATUSEX, which starts with its own size
        return int(status[2]) if ctypes.windll.kernel32.GlobalMemoryStatusEx(status) else None
    with suppress(ValueError, OSError):
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2
    return None


def _container_limits(root: Path) -> list[int]:
    """What a container or a batch scheduler allows this process's cgroup and those above it."""
    try:
        groups = re.findall(r"^\d+:(memory|):/(.*)$", (root / "proc/self/cgroup").read_text(), re.MULTILINE)
    except OSError:
        return []
    limits = []
    for controller, group in groups:
        name = "memory.limit_in_bytes" if controller else "memory.max"  # version 1, or 2
        for folder in (group, *PurePosixPath(group).parents):
            with suppress(OSError, ValueError):  # there is no such file, or it says "max"
                limits.append(int((root / "sys/fs/cgroup" / controller / folder / name).read_text()))
    return limits
