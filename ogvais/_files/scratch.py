"""Temporary folders, made without `tempfile.mkdtemp`.

On Windows `mkdtemp` gives a folder that only its author can read, and files keep that when they are moved
out of it. It also tries new names without end in a folder that is not writable.
"""

import os
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def new_temporary_folder(prefix: str = "ogvais-") -> Path:
    """An empty folder in the system's temporary folder. The caller removes it."""
    folder = Path(tempfile.gettempdir()) / f"{prefix}{uuid.uuid4().hex[:12]}"
    # Windows gives each user a temporary folder, where other systems share one.
    folder.mkdir(mode=0o777 if os.name == "nt" else 0o700)
    return folder


@contextmanager
def temporary_folder(prefix: str = "ogvais-") -> Iterator[Path]:
    folder = new_temporary_folder(prefix)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
