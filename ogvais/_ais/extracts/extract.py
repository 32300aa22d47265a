"""An extract, which is one input's rows inside the domain, and reading it back.

The file is its parts end to end, a JSON summary, and a trailer. Every byte is under a checksum.
A part of pings holds some of one day. It starts with its counts of pings and of labels, and each label's
number, MMSI and pings, all as int32. Then come the pings' labels, sizes and values, as `kernels.packing`
writes them. The last part is the static fields, as an Arrow stream.
"""

import json
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
import pyarrow as pa
from isal.isal_zlib import crc32

from ogvais._core.arrays import empty_pings
from ogvais._core.errors import InputError
from ogvais.kernels.arrays import Bytes, Codes, Ints
from ogvais.kernels.packing import LABEL_COLUMNS, VESSEL, Packed, unpack_pings
from ogvais.kernels.pings import Pings

SUFFIX = ".extract"
TRAILER = struct.Struct("<QI")  # the summary's length and checksum
INDEX = np.dtype("<i4")


class Part(NamedTuple):
    offset: int
    size: int
    checksum: int


class DayCoverage(NamedTuple):
    """One day's pings in the domain, of all vessels."""

    rows: int
    first_s: int
    last_s: int
    hours: int  # a bit for each hour that has a ping

    def merged(self, other: "DayCoverage | None") -> "DayCoverage":
        if other is None:
            return self
        first_s, last_s = min(self.first_s, other.first_s), max(self.last_s, other.last_s)
        return DayCoverage(self.rows + other.rows, first_s, last_s, self.hours | other.hours)


@dataclass(frozen=True)
class Extract:
    path: Path
    source: str
    rows_read: int  # those dropped, plus those of `days`
    dropped: dict[str, int]
    days: dict[int, DayCoverage]
    days_in_nation: dict[int, DayCoverage]  # the same without the pings abroad
    warnings: tuple[str, ...]
    hint: str | None  # why it may be that nothing is in the domain
    reused: bool
    ping_parts: dict[int, tuple[Part, ...]]
    statics_part: Part


def from_summary(summary: dict[str, Any], path: Path, source: str, reused: bool) -> Extract:
    days = sorted((int(day), each) for day, each in summary["days"].items())
    return Extract(
        path=path,
        source=source,
        rows_read=summary["rows_read"],
        dropped=summary["dropped"],
        days={day: DayCoverage(*each["heard"]) for day, each in days},
        days_in_nation={day: DayCoverage(*each["in_nation"]) for day, each in days if each["in_nation"]},
        warnings=tuple(summary["warnings"]),
        hint=summary["hint"],
        reused=reused,
        ping_parts={day: tuple(Part(*part) for part in each["parts"]) for day, each in days},
        statics_part=Part(*summary["statics"]),
    )


def open_if_sound(path: Path, key: str, source: str) -> Extract | None:
    """The extract at `path`, unless it is absent, was made under another key, or has any byte wrong."""
    try:
        with path.open("rb") as file:
            end = file.seek(-TRAILER.size, 2)
            size, checksum = TRAILER.unpack(file.read())
            if size > end:
                return None
            summary = json.loads(_read_part(file, Part(end - size, size, checksum)).tobytes())
            if summary["key"] != key:
                return None
            extract = from_summary(summary, path, source, reused=True)
            for parts in (*extract.ping_parts.values(), [extract.statics_part]):
                for part in parts:
                    _read_part(file, part)
    except (OSError, ValueError):
        return None
    return extract


def read_statics(extract: Extract) -> pa.Table:
    """day, mmsi, the static fields, `ring` and the `rows` that had them: each distinct combination once.

    The ring is that of the pings that carried the fields, and NOWHERE for rows of static data alone.
    """
    return pa.ipc.open_stream(pa.py_buffer(_load(extract, extract.statics_part))).read_all()


def read_pings(extracts: Extract | Sequence[Extract], day: int, mmsi: Ints) -> Pings:
    """One day's pings of the vessels in `mmsi`, in order of MMSI. Each vessel's are in the order read."""
    extracts = [extracts] if isinstance(extracts, Extract) else extracts
    parts = [_load(extract, part) for extract in extracts for part in extract.ping_parts.get(day, ())]
    return _unpack(parts, day, np.unique(mmsi))


def pings_in_pieces(extract: Extract, day: int) -> Iterator[Pings]:
    """Yield all of one day's pings, a part at a time, so that little memory is needed."""
    for part in extract.ping_parts[day]:
        data = _load(extract, part)
        yield _unpack([data], day, np.unique(_index(data)[1]))


def label_type(labels: Any) -> str:
    """How a part stores each ping's label, given its labels in order."""
    return "<u2" if labels[-1] < 1 << 16 else "<u4"


def _index(data: Bytes) -> Codes:
    """Give a part's labels, and the MMSI and number of pings of each."""
    label_count = int(np.frombuffer(data, INDEX, 2)[1])
    return np.frombuffer(data, INDEX, 2 + 3 * label_count)[2:].reshape(3, label_count)


def _unpack(parts: Sequence[Bytes], day: int, wanted: Ints) -> Pings:
    """Count each wanted vessel's pings first, so that every ping can go straight to its place."""
    indexes = [index[:, np.isin(index[1], wanted)] for index in map(_index, parts)]
    counts = np.zeros(len(wanted), np.int64)
    for _, mmsi, rows in indexes:
        np.add.at(counts, np.searchsorted(wanted, mmsi), rows)
    pings = empty_pings(int(counts.sum()))._replace(mmsi=np.repeat(wanted.astype(np.int64), counts))
    next_row = np.cumsum(counts) - counts
    for data, (label, mmsi, _) in zip(parts, indexes, strict=True):
        count, index = int(np.frombuffer(data, INDEX, 1)[0]), _index(data)
        start = 2 * INDEX.itemsize + index.nbytes
        labels = np.frombuffer(data, label_type(index[0]), count, start)
        rest = data[start + labels.nbytes :]
        of_label = np.zeros((index[0, -1] + 1, LABEL_COLUMNS), np.int32)
        of_label[label, VESSEL] = np.searchsorted(wanted, mmsi) + 1
        packed = Packed(labels.astype(np.int32), rest[:count], rest[count:], of_label.ravel())
        unpack_pings(packed, int(day), next_row, pings)
    return pings


def _read_part(file: IO[bytes], part: Part) -> Bytes:
    data: Any = np.empty(part.size, np.uint8)
    file.seek(part.offset)
    if file.readinto(data) != part.size or crc32(data) != part.checksum:  # type: ignore[attr-defined]
        raise ValueError("its checksum is wrong")
    return np.asarray(data)


def _load(extract: Extract, part: Part) -> Bytes:
    try:
        with extract.path.open("rb") as file:
            return _read_part(file, part)
    except (OSError, ValueError) as error:
        raise InputError(
            f"The extract of {extract.source} changed or vanished during the run ({extract.path}: {error}). "
            "Run the same command again. On a cluster, --cache must be storage that all workers share."
        ) from error
