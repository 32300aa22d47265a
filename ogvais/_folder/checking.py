"""Notices damage in a folder of results, so that no number comes from a file that has since changed."""

import gzip
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd
import pyarrow as pa

from ogvais._core.errors import InputError, Warn
from ogvais._engine.factors import QUANTITIES
from ogvais._engine.sector import Sector
from ogvais._engine.summary import ship_totals, tons_per_day
from ogvais._files.manifest import checksum, read_manifest
from ogvais._files.writing import csv_bytes
from ogvais._folder import layout
from ogvais._folder.publishing import finish_publishing
from ogvais._sectors.ogv.uncertainty import estimate_ranges

_ROWS_AT_ONCE = 50_000


class Checksums:
    """What a folder's manifest says that its files should hold."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._expected = {name: value for name, value in read_manifest(folder).items() if value is not None}
        self._sound: set[tuple[str, int, int]] = set()  # name, size and time, so that each is read once

    def has(self, name: str) -> bool:
        return name in self._expected

    def holds(self, name: str, content: bytes) -> bool:
        """Say whether this is the content that the run wrote under that name."""
        return self._expected.get(name) == zlib.crc32(content)

    def is_changed(self, name: str) -> bool:
        """Whether a file is missing or altered. One with no checksum passes."""
        if name not in self._expected:
            return False
        try:
            status = (self._folder / name).stat()
            state = (name, status.st_size, status.st_mtime_ns)
            if state not in self._sound and checksum(self._folder / name) == self._expected[name]:
                self._sound.add(state)
        except OSError:
            return True
        return state not in self._sound

    def verify(self, name: str) -> None:
        """Refuse a changed file, or a folder that has one. Each day's pings carry a checksum of their own."""
        inside = (each for each in self._expected if each.startswith(f"{name}/") and "/pings/" not in each)
        for each in (name, *inside):
            if self.is_changed(each):
                raise InputError(
                    f"{self._folder / each} is missing or damaged: it is not as the run wrote it. "
                    "Restore the whole folder, or run again."
                )

    def original(self, name: str) -> bytes | None:
        """Give a text file as the run wrote it, from its private copy. A run of release 1.0 gives None."""
        copy = layout.original_of(name)
        if not self.has(copy):
            return None
        self.verify(copy)
        return gzip.decompress((self._folder / copy).read_bytes())


class CheckedFolder:
    """The folder of a run or a tally, whose files are checked as they are read."""

    command: ClassVar[str]  # that writes such a folder
    record_name: ClassVar[str]

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path).expanduser().absolute()
        finish_publishing(self.path)
        self._version, self._checksums = self._version_on_disk(), Checksums(self.path)

    def check_unchanged(self) -> None:
        finish_publishing(self.path)
        if self._version_on_disk() != self._version:
            raise InputError(
                f"{self.path} has been removed or written again since it was opened. Open it again."
            )

    def _version_on_disk(self) -> object:
        """Give the folder's checksums, so that writing the same results again counts as no change."""
        return (self.path / self.record_name).is_file() and read_manifest(self.path)

    @contextmanager
    def _reading(self, name: str) -> Iterator[Path]:
        """Give the path of one of the folder's files or folders, once it is known to be as it was written."""
        self.check_unchanged()
        with self._naming_damage(name):
            self._checksums.verify(name)
            yield self.path / name

    @contextmanager
    def _naming_damage(self, name: str) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except (OSError, ValueError, LookupError, TypeError, pa.ArrowException) as error:
            raise InputError(
                f"{self.path / name} is missing or damaged ({error!r}). "
                f"Restore the whole folder, or {self.command} again."
            ) from None


def compute_again(ships: Sector, name: str) -> bytes | None:
    """Compute a CSV table again, for a folder of release 1.0 in which the user has changed the file."""
    totals = ship_totals(ships.energy_batches(), ships.fleet, ships.zones, ships.factors, ships.coverage)
    uncertainty = estimate_ranges(totals, ships.fleet, ships.method, ships.coverage.covered_days)
    tables = {
        layout.SUMMARY: tons_per_day(totals, ["district"], ships.coverage),
        layout.UNCERTAINTY: uncertainty.ranges,
        layout.LOOKUPS: uncertainty.lookups,
    }
    return csv_bytes(tables[name]) if name in tables else None


def warn_if_inconsistent(ships: Sector, energy: pd.DataFrame, warn: Warn) -> None:
    """Warn if the private data of release 1.0, which has no checksums, no longer gives its emissions."""
    if not (ships.path / layout.EMISSIONS).exists():
        return
    found = np.zeros(len(QUANTITIES))
    for start in range(0, len(energy), _ROWS_AT_ONCE):
        found += np.nansum(ships.emit(energy.iloc[start : start + _ROWS_AT_ONCE]), axis=(0, 1))
    columns = ["kwh", "nox_kg", "pm25_kg", "so2_kg", "co2_kg", "voc_kg", "co_kg"]
    written = ships.table("emissions", columns).sum().to_numpy()
    if not np.allclose(found[[QUANTITIES.index(name) for name in columns]], written, rtol=1e-9, atol=0):
        warn(
            f"The data in {ships.path / layout.DATA} no longer gives the totals in {layout.EMISSIONS}, so it "
            "is damaged and what is made from it may be wrong. Restore the whole folder, or run again."
        )
