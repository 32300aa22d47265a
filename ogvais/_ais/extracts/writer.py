"""Writing an extract, a batch at a time, so that memory does not grow with the input."""

import json
from collections import Counter
from typing import IO, Any, NamedTuple

import numpy as np
import pyarrow as pa
from isal.isal_zlib import crc32

from ogvais._ais.extracts.extract import INDEX, TRAILER, DayCoverage, Part, label_type
from ogvais._ais.readers.rows import LONE_STATICS, Batch
from ogvais._core.arrays import in_large_pages, joined, take
from ogvais._core.vocabulary import SECONDS_PER_DAY
from ogvais._zones.surroundings import WORLD_RING
from ogvais._zones.zones import Domain
from ogvais.kernels import packing
from ogvais.kernels.arrays import Codes, Floats, Ints
from ogvais.kernels.locating import NOWHERE
from ogvais.kernels.packing import LABEL_COLUMNS, PINGS, ROWS, SLACK_BYTES, VESSEL, Packed
from ogvais.kernels.pings import Pings

# The most in one part: about 8 MB, or a sixth of a national day.
PART_PINGS = 1 << 20

_PLACED_STATICS = LONE_STATICS.append(pa.field("ring", pa.int64()))
_COUNTED_STATICS = _PLACED_STATICS.append(pa.field("rows", pa.int64()))
_UNMERGED_STATICS = 100_000


class _Rows(NamedTuple):
    """Pings, each with its label and its ring."""

    mmsi: Ints
    time_s: Ints
    lon: Floats
    lat: Floats
    sog_kn: Floats
    label: Codes
    ring: Codes  # NOWHERE outside the domain, and once the ping is packed


def _summed(written: Ints) -> Ints:
    """Add up the rows of [day, label, ring, rows] that differ only in the part that they were written in."""
    day, label, ring, rows = written
    key = (day << 32 | label) * packing.RINGS + ring
    _, first, same = np.unique(key, return_index=True, return_inverse=True)
    return np.vstack([written[:3, first], np.bincount(same, rows).astype(np.int64)])


class ExtractWriter:
    def __init__(self, file: IO[bytes], domain: Domain) -> None:
        self._file, self._domain = file, domain
        self._rows_read = 0
        self._dropped: Counter[str] = Counter()
        self._days: dict[int, dict[str, Any]] = {}
        self._statics = _COUNTED_STATICS.empty_table()
        self._merged_statics = 0
        self._day = 0  # of the pings that are packed and not yet written
        self._packed = Packed(
            labels=in_large_pages(PART_PINGS, np.int32),
            sizes=in_large_pages(PART_PINGS, np.uint8),
            values=in_large_pages(PART_PINGS * packing.MAX_PING_BYTES + SLACK_BYTES, np.uint8),
            of_label=np.zeros(0, np.int32),
        )
        self._tally = np.array(packing.EMPTY_TALLY, np.int64)
        self._other_days: list[_Rows] = []
        self._other_days_pings = 0
        self._written: list[Ints] = []  # [day, label, ring, rows], until the labels' static fields come

    def add(self, batch: Batch) -> None:
        self._rows_read += batch.read
        self._dropped.update(batch.dropped)
        if len(batch.lone_statics):
            ones = np.ones(len(batch.lone_statics), np.int64)
            self._add_statics(batch.lone_statics, NOWHERE * ones, ones)
        rows = _Rows(*batch.pings, batch.label, self._domain.rings(batch.pings.lon, batch.pings.lat))
        inside = int(np.count_nonzero(rows.ring != NOWHERE))
        self._dropped["outside_domain"] += len(rows.ring) - inside
        if inside and self._pack(rows) < inside:
            # A part holds one day, so where days are mixed they are gathered and sorted first.
            self._other_days.append(take(rows, np.flatnonzero(rows.ring != NOWHERE)))
            self._other_days_pings += len(self._other_days[-1].ring)
        if batch.statics is not None or self._other_days_pings >= PART_PINGS:
            self._write_all()
        if batch.statics is not None and self._written:
            (day, label, ring, count), self._written = _summed(np.hstack(self._written)), []
            self._add_statics(batch.statics.take(label).add_column(0, "day", pa.array(day)), ring, count)

    @property
    def statics(self) -> pa.Table:
        """The static fields so far, and the rows that had them."""
        return self._statics

    def finish(self, key: str, warnings: list[str], hint: str | None) -> dict[str, Any]:
        """Write the static fields, the summary and the trailer. Gives the summary."""
        self._merge_statics()
        stream = pa.BufferOutputStream()
        with pa.ipc.new_stream(stream, _COUNTED_STATICS) as writer:
            writer.write_table(self._statics)
        summary = {
            "key": key,
            "rows_read": self._rows_read,
            "dropped": dict(sorted((+self._dropped).items())),
            "days": self._days,
            "statics": self._write(stream.getvalue()),
            "warnings": warnings,
            "hint": hint,
        }
        _, size, checksum = self._write(json.dumps(summary).encode())
        self._file.write(TRAILER.pack(size, checksum))
        return summary

    def _add_statics(self, statics: pa.Table, ring: Ints, rows: Ints) -> None:
        counted = pa.Table.from_arrays([*statics.columns, ring, rows], schema=_COUNTED_STATICS)
        self._statics = pa.concat_tables([self._statics, counted])
        if len(self._statics) > 2 * self._merged_statics + _UNMERGED_STATICS:
            self._merge_statics()

    def _merge_statics(self) -> None:
        if not len(self._statics):  # Arrow 18 may ask for gigabytes to group no rows
            self._statics = _COUNTED_STATICS.empty_table()
            return
        merged = self._statics.group_by(_PLACED_STATICS.names, use_threads=False).aggregate([("rows", "sum")])
        columns = [merged[name] for name in (*_PLACED_STATICS.names, "rows_sum")]
        self._statics = pa.Table.from_arrays(columns, schema=_COUNTED_STATICS).combine_chunks()
        self._merged_statics = len(merged)

    def _pack(self, rows: _Rows) -> int:
        """Pack the pings of the day that is begun, or else of the first one's day, and give how many."""
        if not self._tally[PINGS]:
            self._day = int(rows.time_s[np.argmax(rows.ring != NOWHERE)]) // SECONDS_PER_DAY
        if (lacking := LABEL_COLUMNS * (int(rows.label.max()) + 1) - len(self._packed.of_label)) > 0:
            wider = in_large_pages(len(self._packed.of_label) + 2 * lacking, np.int32, zeroed=True)
            wider[: -2 * lacking] = self._packed.of_label
            self._packed = self._packed._replace(of_label=wider)
        count = 0
        for first in range(0, len(rows.ring), PART_PINGS):
            some = take(rows, slice(first, first + PART_PINGS))
            if self._tally[PINGS] + len(some.ring) > PART_PINGS:
                self._write_part()
            pings = Pings(*some[:5])
            count += packing.pack_pings(pings, some.label, some.ring, self._day, self._packed, self._tally)
        return count

    def _write_all(self) -> None:
        self._write_part()
        if not self._other_days:
            return
        rows, self._other_days, self._other_days_pings = joined(self._other_days), [], 0
        day = rows.time_s // SECONDS_PER_DAY
        order = np.argsort(day.astype(np.uint16), kind="stable")  # readers keep only 1990 to 2099
        for of_day in np.split(order, np.flatnonzero(np.diff(day[order])) + 1):
            self._pack(take(rows, of_day))
            self._write_part()

    def _write_part(self) -> None:
        """Write the pings that are packed, if there are any, and start afresh."""
        packed, (count, size) = self._packed, self._tally[: packing.TIMES].tolist()
        if not count:
            return
        of_label = packed.of_label.reshape(-1, LABEL_COLUMNS)
        label = np.flatnonzero(of_label[:, VESSEL])
        mmsi, rows = of_label[label, VESSEL], of_label[label, ROWS:]
        part = self._write(
            np.concatenate([[count, len(label)], label, mmsi, rows.sum(axis=1)], dtype=INDEX),
            packed.labels[:count].astype(label_type(label)),
            packed.sizes[:count],
            packed.values[:size],
            bytes(SLACK_BYTES),
        )
        known = self._days.setdefault(self._day, {"heard": None, "in_nation": None, "parts": []})
        known["heard"] = self._coverage(count, packing.TIMES).merged(known["heard"])
        if in_nation := int(rows[:, :WORLD_RING].sum()):
            known["in_nation"] = self._coverage(in_nation, packing.INNER_TIMES).merged(known["in_nation"])
        known["parts"].append(part)
        place, ring = np.nonzero(rows)
        self._written.append(np.array([np.full(len(ring), self._day), label[place], ring, rows[place, ring]]))
        of_label[label], self._tally[:] = 0, packing.EMPTY_TALLY

    def _coverage(self, rows: int, at: int) -> DayCoverage:
        hours, first_s, last_s = self._tally[at : at + 3].tolist()
        midnight_s = self._day * SECONDS_PER_DAY
        return DayCoverage(rows, midnight_s + first_s, midnight_s + last_s, hours)

    def _write(self, *pieces: Any) -> Part:
        offset, checksum = self._file.tell(), 0
        for piece in pieces:
            self._file.write(piece)
            checksum = crc32(piece, checksum)
        return Part(offset, self._file.tell() - offset, checksum)
