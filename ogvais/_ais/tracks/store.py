"""The ships' kept pings, in one Parquet file a day.

Columns are `mmsi`, `second` of the day, `lon`, `lat` and `sog_kn`. Each of the last three is whole numbers of
its smallest unit where that is exact, which takes about six bytes a ping, and float64 where it is not.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from isal.isal_zlib import crc32

from ogvais._core.allocator import release_freed_memory
from ogvais._core.errors import InputError
from ogvais._core.vocabulary import SECONDS_PER_DAY, day_date
from ogvais._files.writing import whole_file
from ogvais.kernels.arrays import Codes, Floats, Ints
from ogvais.kernels.pings import Pings

_UNITS = {"lon": 1e5, "lat": 1e5, "sog_kn": 10.0}
# 102.4 kn, one step past what AIS can send.
_BLANK_SOG_UNITS = 1024
_CHECKSUM = b"crc32"
_PINGS_AT_ONCE = 16_000  # so that the working arrays stay in the CPU's cache
_MANY_PINGS = 2_000_000  # as in a national day of small craft, after which allocators keep over 100 MB


class StoredPings(NamedTuple):
    """A day's pings as the file has them, in half the memory that they take once unpacked."""

    mmsi: Codes
    second: Codes
    lon: Codes | Floats
    lat: Codes | Floats
    sog_kn: Codes | Floats

    def unpacked(self, day: int) -> Pings:
        return Pings(
            mmsi=self.mmsi.astype(np.int64),
            time_s=np.add(self.second, day * SECONDS_PER_DAY, dtype=np.int64),
            **{name: _unpacked(name, getattr(self, name)) for name in _UNITS},
        )


def pings_path(folder: Path, day: int) -> Path:
    return folder / f"{day_date(day)}.parquet"


def write_pings(folder: Path, day: int, pings: Pings) -> None:
    write_columns(folder, day, pings._asdict())


def write_columns(folder: Path, day: int, pings: dict[str, Any]) -> None:
    """Write the columns of Pings. It empties `pings`, so that each can be freed once it is packed."""
    rows = len(pings["mmsi"])
    columns = {
        "mmsi": pings.pop("mmsi").astype(np.int32),
        "second": np.subtract(pings.pop("time_s"), day * SECONDS_PER_DAY, out=np.empty(rows, np.int32)),
        **{name: _packed(name, pings.pop(name)) for name in _UNITS},
    }
    encoding = {
        name: "DELTA_BINARY_PACKED" if values.dtype == np.int32 else "BYTE_STREAM_SPLIT"
        for name, values in columns.items()
    }
    with whole_file(pings_path(folder, day)) as partial:
        pq.write_table(
            pa.table(columns, metadata={_CHECKSUM: _checksum(day, columns.values())}),
            partial,
            compression="zstd",
            compression_level=1,
            row_group_size=max(rows, 1),  # so that a column is read with no copy
            use_dictionary=False,
            column_encoding=encoding,
            write_statistics=False,
            write_page_checksum=True,
        )


def read_pings(folder: Path, day: int) -> Pings:
    return read_stored(folder, day).unpacked(day)


def read_stored(folder: Path, day: int, only: Ints | None = None) -> StoredPings:
    """The day's pings, or those of the MMSIs in `only`, for which far less is held in memory."""
    path = pings_path(folder, day)
    try:
        columns: dict[str, Any] = {}
        with pq.ParquetFile(path, page_checksum_verification=True, pre_buffer=False) as file:
            expected = (file.schema_arrow.metadata or {}).get(_CHECKSUM)  # release 1.0 kept none
            found = _checksum(day, _read_columns(file, only, columns))
        if expected and expected != found:
            raise ValueError("its checksum is wrong")
    except (OSError, ValueError, KeyError, pa.ArrowException) as error:
        raise InputError(f"{path} is missing or damaged ({error}). Restore it, or run again.") from None
    return StoredPings(**columns)


def _read_columns(file: pq.ParquetFile, only: Ints | None, kept: dict[str, Any]) -> Iterator[Any]:
    """Yield each whole column in turn, and put the rows of the vessels that are wanted in `kept`."""
    wanted: Any = slice(None)
    for name in StoredPings._fields:
        values = file.read([name], use_threads=False)[name].to_numpy()
        if name == "mmsi" and only is not None:
            wanted = np.flatnonzero(np.isin(values, only.astype(np.int32)))
        if len(values) > _MANY_PINGS:
            release_freed_memory()
        kept[name] = values[wanted]
        yield values


def _checksum(day: int, columns: Iterable[Any]) -> bytes:
    """Give a CRC-32 of the day and its columns.

    Parquet's own checksums miss damage to its headers, and one day's file saved under another's name.
    """
    value = day % 2**32
    for column in columns:
        value = crc32(column, value)
    return str(value).encode()


def _packed(name: str, values: Floats) -> Any:
    packed, limit = np.empty(len(values), np.int32), _BLANK_SOG_UNITS if name == "sog_kn" else 2**31
    for first in range(0, len(values), _PINGS_AT_ONCE):
        part = values[first : first + _PINGS_AT_ONCE]
        units, blank = np.rint(part * _UNITS[name]), np.isnan(part)
        if not (blank | (units / _UNITS[name] == part) & (np.abs(units) < limit)).all():
            return values + 0.0  # -0.0 becomes 0.0, whichever duplicate was kept
        units[blank] = _BLANK_SOG_UNITS
        packed[first : first + _PINGS_AT_ONCE] = units
    return packed


def _unpacked(name: str, stored: Any) -> Floats:
    if stored.dtype == np.float64:
        return np.array(stored)
    values: Floats = stored / _UNITS[name]  # dividing is exact, and multiplying by 1e-5 is not
    if name == "sog_kn":
        values[stored == _BLANK_SOG_UNITS] = np.nan
    return values
