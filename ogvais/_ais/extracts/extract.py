"""An extract, which is one input's rows inside the domain, and reading it back.

The file is its parts end to end, a JSON summary, and a trailer. Every byte is under a checksum.
A part of pings holds some of one day. It starts with its counts of pings and of labels, and each label's
number, MMSI and pings, all as int32. Then come the pings' labels, sizes and values, as `kernels.packing`
writes them. The last part is the static fields, as an Arrow stream.
"""

import json
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
import pyarrow as pa
from isal.isal_zlib import crc32

from ogvais._core.arrays import empty_pings, take
from ogvais._core.errors import InputError
from ogvais.kernels.arrays import Bytes, Ints
from ogvais.kernels.packing import LABEL_COLUMNS, VESSEL, Packed, unpack_pings
from ogvais.kernels.pings import Pings

SUFFIX = ".extract"
TRAILER = struct.Struct("<QI")  # the summary's length and checksum
INDEX = np.dtype("<i4")


class DayPart(NamedTuple):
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
    warnings: tuple[str, ...]
    hint: str | None  # why it may be that nothing is in the domain
    reused: bool
    ping_parts: dict[int, tuple[DayPart, ...]]
    statics_part: DayPart


def from_summary(summary: dict[str, Any], path: Path, source: str, reused: bool) -> Extract:
    days = sorted((int(day), each) for day, each in summary["days"].items())
    return Extract(
        path=path,
        source=source,
        rows_read=summary["rows_read"],
        dropped=summary["dropped"],
        days={day: DayCoverage(*each["heard"]) for day, each in days},
        warnings=tuple(summary["warnings"]),
        hint=summary["hint"],
        reused=reused,
        ping_parts={day: tuple(DayPart(*part) for part in each["parts"]) for day, each in days},
        statics_part=DayPart(*summary["statics"]),
    )


def open_if_sound(path: Path, key: str, source: str) -> Extract | None:
    """The extract at `path`, unless it is absent, was made under another key, or has any byte wrong."""
    try:
        with path.open("rb") as file:
            end = file.seek(-TRAILER.size, 2)
            size, checksum = TRAILER.unpack(file.read())
            if size > end:
                return None
            summary = json.loads(_read_part(file, DayPart(end - size, size, checksum)).tobytes())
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


def read_pings(extract: Extract, day: int, mmsi: Ints) -> Pings:
    """One day's pings of the vessels in `mmsi`, in no particular order."""
    # Pages that are never touched cost nothing, so there can be room for every vessel's.
    pings, done = empty_pings(extract.days[day].rows if day in extract.days else 0), 0
    for part in extract.ping_parts.get(day, ()):
        done += _unpack(_load(extract, part), day, mmsi, take(pings, slice(done, None)))
    return take(pings, slice(done))


def pings_in_pieces(extract: Extract, day: int) -> Iterator[Pings]:
    """Yield all of one day's pings, a part at a time, so that little memory is needed."""
    for part in extract.ping_parts[day]:
        pings = empty_pings(extract.days[day].rows)
        yield take(pings, slice(_unpack(_load(extract, part), day, None, pings)))


def label_type(labels: Any) -> str:
    """How a part stores each ping's label, given its labels in order."""
    return "<u2" if labels[-1] < 1 << 16 else "<u4"


def _unpack(data: Bytes, day: int, wanted: Ints | None, pings: Pings) -> int:
    """Put the wanted vessels' pings, or all, at the start of `pings`, and give how many there are."""
    count, label_count = np.frombuffer(data, INDEX, 2).tolist()
    index = np.frombuffer(data, INDEX, 2 + 3 * label_count)
    label, mmsi, rows = index[2:].reshape(3, label_count)
    labels = np.frombuffer(data, label_type(label), count, index.nbytes)
    rest = data[index.nbytes + labels.nbytes :]
    chosen = slice(None) if wanted is None else np.isin(mmsi, wanted)
    of_label = np.zeros((label[-1] + 1, LABEL_COLUMNS), np.int32)
    of_label[label[chosen], VESSEL] = mmsi[chosen]
    unpack_pings(
        Packed(labels.astype(np.int32), rest[:count], rest[count:], of_label.ravel()), int(day), pings
    )
    return int(rows[chosen].sum())


def _read_part(file: IO[bytes], part: DayPart) -> Bytes:
    data: Any = np.empty(part.size, np.uint8)
    file.seek(part.offset)
    if file.readinto(data) != part.size or crc32(data) != part.checksum:  # type: ignore[attr-defined]
        raise ValueError("its checksum is wrong")
    return np.asarray(data)


def _load(extract: Extract, part: DayPart) -> Bytes:
    try:
        with extract.path.open("rb") as file:
            return _read_part(file, part)
    except (OSError, ValueError) as error:
        raise InputError(
            f"The extract of {extract.source} changed or vanished during the run ({extract.path}: {error}). "
            "Run the same command again. On a cluster, --cache must be storage that all workers share."
        ) from error
