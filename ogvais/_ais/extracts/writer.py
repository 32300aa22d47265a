"""Writing an extract, a batch at a time, so that memory does not grow with the input."""

import json
from collections import Counter
from itertools import pairwise
from typing import IO, Any

import numpy as np
import pyarrow as pa
from isal.isal_zlib import crc32

from ogvais._ais.extracts.extract import INDEX, TRAILER, DayCoverage, DayPart
from ogvais._ais.readers.rows import LONE_STATICS, Batch
from ogvais._core.vocabulary import SECONDS_PER_DAY
from ogvais._zones.zones import Domain
from ogvais.kernels import packing
from ogvais.kernels.arrays import Bytes, Codes, Ints
from ogvais.kernels.locating import NOWHERE
from ogvais.kernels.packing import BYTES, DAY, FIRST_S, HOURS, LABEL, LAST_S, ROWS, SLACK_BYTES, VESSEL, Runs

# 32 MB, or most of a national day. Pages that are never touched cost nothing.
CHUNKS = 1 << 17

_PLACED_STATICS = LONE_STATICS.append(pa.field("ring", pa.int64()))
_COUNTED_STATICS = _PLACED_STATICS.append(pa.field("rows", pa.int64()))
# A ping's ring goes in the bits of its label from this one up, so that a run lies in one ring.
_RING_BIT = 29
_UNMERGED_STATICS = 100_000


class ExtractWriter:
    def __init__(self, file: IO[bytes], domain: Domain) -> None:
        self._file, self._domain = file, domain
        self._rows_read = 0
        self._dropped: Counter[str] = Counter()
        self._days: dict[int, dict[str, Any]] = {}
        self._statics = _COUNTED_STATICS.empty_table()
        self._merged_statics = 0
        self._runs = Runs(
            table=np.zeros((2 * CHUNKS, packing.RUN_COLUMNS), np.int32),
            row_of_run=np.empty(CHUNKS, np.int32),
            chunks=np.empty(CHUNKS * packing.CHUNK_BYTES, np.uint8),
            chunk_row=np.empty(CHUNKS, np.int32),
            chunk_bytes=np.empty(CHUNKS, np.int32),
            counts=np.zeros(2, np.int64),
        )
        self._written_runs: list[Codes] = []  # those whose labels' static fields have yet to come

    def add(self, batch: Batch) -> None:
        self._rows_read += batch.read
        self._dropped += batch.dropped
        if len(batch.lone_statics):
            ones = np.ones(len(batch.lone_statics), np.int64)
            self._add_statics(batch.lone_statics, NOWHERE * ones, ones)
        ring = self._domain.rings(batch.pings.lon, batch.pings.lat)
        keep = ring != NOWHERE
        ring <<= _RING_BIT
        label = np.bitwise_or(ring, batch.label, out=ring)
        self._dropped["outside_domain"] += len(keep) - int(np.count_nonzero(keep))
        done = 0
        while (done := packing.pack_pings(batch.pings, label, keep, done, self._runs)) < len(keep):
            self._write_runs()
        if batch.statics is not None:
            self._write_runs()
            runs, self._written_runs = np.concatenate(self._written_runs).astype(np.int64), []
            run_ring, run_label = np.divmod(runs[:, LABEL], 1 << _RING_BIT)
            statics = batch.statics.take(run_label).add_column(0, "day", pa.array(runs[:, DAY]))
            self._add_statics(statics, run_ring, runs[:, ROWS])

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

    def _write_runs(self) -> None:
        """Write what has been packed, as a part for each day."""
        rows = self._runs.row_of_run[: self._runs.counts[packing.RUNS]]
        table = self._runs.table[rows]
        order = np.lexsort((table[:, VESSEL], table[:, DAY]))
        rows, table = rows[order], table[order]
        starts = np.append(0, np.cumsum(table[:, BYTES], dtype=np.int64))
        packed = np.empty(starts[-1], np.uint8)
        packing.join_runs(self._runs, rows, starts, packed)
        self._written_runs.append(table[:, : ROWS + 1].copy())
        for low, high in pairwise([*np.unique(table[:, DAY], return_index=True)[1], len(table)]):
            self._write_part(
                table[low:high], starts[low:high] - starts[low], packed[starts[low] : starts[high]]
            )

    def _write_part(self, runs: Codes, starts: Ints, packed: Bytes) -> None:
        day = int(runs[0, DAY])
        index: list[Any] = [[len(runs)], runs[:, VESSEL], runs[:, ROWS], starts]
        heard = DayCoverage(
            rows=int(runs[:, ROWS].sum()),
            first_s=day * SECONDS_PER_DAY + int(runs[:, FIRST_S].min()),
            last_s=day * SECONDS_PER_DAY + int(runs[:, LAST_S].max()),
            hours=int(np.bitwise_or.reduce(runs[:, HOURS])),
        )
        known = self._days.setdefault(day, {"heard": None, "parts": []})
        known["heard"] = heard.merged(known["heard"])
        known["parts"].append(self._write(np.concatenate(index, dtype=INDEX), packed, bytes(SLACK_BYTES)))

    def _write(self, *pieces: Any) -> DayPart:
        offset, checksum = self._file.tell(), 0
        for piece in pieces:
            self._file.write(piece)
            checksum = crc32(piece, checksum)
        return DayPart(offset, self._file.tell() - offset, checksum)
