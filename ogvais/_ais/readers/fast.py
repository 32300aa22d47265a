"""Driving the fast scanner over a stream: blocks in, batches out, and odd lines to the general reader."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import starmap
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ogvais._ais.readers.general import TextReader
from ogvais._ais.readers.lines import in_pieces
from ogvais._ais.readers.rows import NO_LONE_STATICS, Batch, Rows, gathered
from ogvais._ais.readers.statics import read_statics_cells
from ogvais._core.arrays import empty_pings, in_large_pages, take
from ogvais._core.vocabulary import Box
from ogvais._files.decoding import MAX_LINE_BYTES, MAX_SKIPPED_BYTES, line_too_long
from ogvais._files.headings import fold
from ogvais.kernels import scanner, shapes
from ogvais.kernels.arrays import Bytes, Ints
from ogvais.kernels.lines import FAR, LINES_AT_ONCE, NEAR, UNSURE, ColumnPlan
from ogvais.kernels.samples import RECORD_HEAD_BYTES, Samples
from ogvais.kernels.scanner import LINES, OUTSIDE, PADDING, PINGS, RECORD_BYTES, SAMPLES, ScannedLines
from ogvais.kernels.simd import WIDTH

BLOCK_BYTES = 1 << 21  # small enough to stay in cache, and large enough that the GIL is seldom taken
EXPANDED_BLOCK_BYTES = 1 << 18  # a decompressor needs the cache too, for the text that it looks back at
HEAD_BYTES = 1 << 14

_STATIC_COLUMNS = ("name", "imo", "type", "length", "beam", "draft", "cargo")
_PING_COLUMNS = ("mmsi", "time", "lon", "lat", "sog")
# NOAA's other columns that seldom change for a vessel. A wrong guess here would cost only time.
_STEADY_HEADINGS = ("callsign", "status", "transceiver", "transceiverclass", "transcieverclass")
_BATCH_PINGS = 1 << 16  # gathered from several blocks, so that Python has less to do
_MAX_SAMPLES = 1 << 16
_MAX_SAMPLE_BYTES = 1 << 22
_MAX_DECLINED_BYTES = 1 << 21
_NOAA_TIME = re.compile(
    rb'(^|,)"?\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d{1,9})?(Z|\+00|\+00:00| UTC)?"?(,|\r?$)'
)


def is_noaa_layout(reader: TextReader, head: bytes) -> bool:
    """Whether the rows in `head`, and not just the header, are in NOAA's form.

    A spreadsheet keeps the header and rewrites the dates, whose order only the whole file can tell.
    """
    if not reader.plain or not all(name in reader.layout.index for name in _PING_COLUMNS):
        return False
    lines = head.split(b"\n", 21)[1:-1]
    return 2 * sum(_NOAA_TIME.search(line) is not None for line in lines) > len(lines)


class FastScan:
    """One pass over one stream, for a `reader` of which `is_noaa_layout` is true."""

    def __init__(self, name: str, reader: TextReader, box: Box, block_bytes: int) -> None:
        self._name, self._reader, self._block_bytes = name, reader, block_bytes
        self._statics = [name for name in _STATIC_COLUMNS if name in reader.layout.index]
        self._plan = _plan(reader, self._statics, box)
        # A block may follow the start of a line that the last one cut. Pages never touched cost nothing.
        self._buffer = bytearray(PADDING + block_bytes + MAX_LINE_BYTES + 2 + PADDING)
        self._buffer[:PADDING] = b"\n" * PADDING
        self._text: Bytes = np.frombuffer(self._buffer, np.uint8)
        room = len(self._text)
        stretches = len(self._plan.stretches)
        self._lines = ScannedLines(
            starts=np.empty(LINES_AT_ONCE + 1, np.int32),
            kinds=np.zeros(LINES_AT_ONCE, np.uint8),
            line_of_ping=np.empty(LINES_AT_ONCE, np.int32),
            words=np.zeros(scanner.WORDS, np.int64),
            stretch_edges=np.empty((LINES_AT_ONCE, stretches, 2), np.int32),
            declined=np.empty(room, np.int32),
            declined_text=np.empty(room, np.uint8),
            edges=np.empty(2 * self._plan.columns + WIDTH, np.int64),
            shapes=in_large_pages(shapes.TABLE_BYTES, np.uint8, zeroed=True),
        )
        block_rows = room // scanner.SHORTEST_PING
        heads_bytes = block_rows * stretches * RECORD_HEAD_BYTES
        self._pings = empty_pings(_BATCH_PINGS + block_rows)
        self._samples = Samples(
            mmsi=np.empty(_MAX_SAMPLES + block_rows, np.int64),
            text=np.empty(_MAX_SAMPLE_BYTES + room, np.uint8),
            offsets=np.empty((_MAX_SAMPLES + block_rows) * len(self._statics) + 1, np.int32),
            records=in_large_pages(_MAX_SAMPLE_BYTES + room + heads_bytes + PADDING, np.uint8),
            slots=in_large_pages(2 * _MAX_SAMPLES, np.int64, zeroed=True),
            of_ping=np.empty(_BATCH_PINGS + block_rows, np.int32),
        )
        self._samples.offsets[0] = 0
        self._tally = np.zeros(RECORD_BYTES + 1, np.int64)
        self._next_line, self._skipped_bytes = 2, 0
        self._declined = bytearray()
        self._declined_numbers: list[Ints] = []
        self.inside = self.outside = 0

    def batches(self, stream: Any, poll: Callable[[], None]) -> Iterator[Batch]:
        """Each batch is good only until the next is asked for."""
        stream.readline()
        buffer, view, held = self._buffer, memoryview(self._buffer), PADDING
        while count := stream.readinto(view[held : held + self._block_bytes]):
            poll()
            filled = held + count
            stop = buffer.rfind(b"\n", 0, filled) + 1
            self._scan(stop)
            if self._tally[PINGS] >= _BATCH_PINGS:
                yield self._take_pings(None)
            if filled - stop > MAX_LINE_BYTES + 2:
                stop = self._decline_returns(stop, filled)
                filled = self._shorten(stop, filled)
            held = PADDING + filled - stop
            view[PADDING:held] = view[stop:filled]
            if self._is_full():
                yield self._take_samples()
                yield from gathered(self._take_declined())
        if held > PADDING:
            self._decline(view[PADDING:held])
        yield self._take_samples()
        yield from gathered(self._last_rows())

    def _last_rows(self) -> Iterator[Rows]:
        yield from self._take_declined()
        yield self._reader.finish()

    def _scan(self, stop: int) -> None:
        lines, tally = self._lines, self._tally
        scanner.scan_block(self._text, PADDING, stop, self._plan, lines, self._pings, self._samples, tally)
        count, declined, declined_bytes = tally[LINES:SAMPLES].tolist()
        tally[LINES:SAMPLES] = 0
        if declined:
            self._decline(lines.declined_text[:declined_bytes].data, lines.declined[:declined])
        self._next_line += count

    def _take_pings(self, statics: pa.Table | None) -> Batch:
        inside, outside = int(self._tally[PINGS]), int(self._tally[OUTSIDE])
        self._tally[PINGS] = self._tally[OUTSIDE] = 0
        self.inside += inside
        self.outside += outside
        self._reader.count_in(self._pings.sog_kn[:inside], outside)
        pings, labels = take(self._pings, slice(inside)), self._samples.of_ping[:inside]
        return Batch(
            pings, labels, statics, NO_LONE_STATICS, inside + outside, Counter(outside_domain=outside)
        )

    def _decline(self, text: Any, lines_ahead: Any = (0,)) -> None:
        self._declined += text
        self._declined_numbers.append(np.add(lines_ahead, self._next_line, dtype=np.int64))

    def _decline_returns(self, start: int, filled: int) -> int:
        """Pass lines that end in a lone carriage return to the general reader, and give where they end."""
        stop = self._buffer.rfind(b"\r", start, filled - 1) + 1
        if not stop:
            return start
        self._decline(self._buffer[start:stop] + b"\n")
        self._next_line += 1
        return stop

    def _shorten(self, start: int, filled: int) -> int:
        """Take the middle out of an unfinished line that is already too long. Gives its new end."""
        end = min(filled, start + MAX_LINE_BYTES + 2)
        self._skipped_bytes += filled - end
        if self._skipped_bytes > MAX_SKIPPED_BYTES:
            raise line_too_long(self._name, self._next_line)
        self._buffer[end - 1] = self._buffer[filled - 1]
        return end

    def _take_declined(self) -> Iterator[Rows]:
        text, numbers = bytes(self._declined), self._declined_numbers
        self._declined, self._declined_numbers = bytearray(), []
        if text:
            yield from starmap(self._reader.declined, in_pieces(text, np.concatenate(numbers)))

    def _is_full(self) -> bool:
        return bool(
            self._tally[SAMPLES] >= _MAX_SAMPLES
            or self._tally[RECORD_BYTES] >= _MAX_SAMPLE_BYTES
            or len(self._declined) >= _MAX_DECLINED_BYTES
        )

    def _take_samples(self) -> Batch:
        """Give the last pings with the static fields of the labels so far, and restart the labels."""
        batch = self._take_pings(self._read_samples(int(self._tally[SAMPLES])))
        self._tally[:] = self._samples.slots[:] = 0
        return batch

    def _read_samples(self, count: int) -> pa.Table:
        width = len(self._statics)
        offsets = self._samples.offsets[: count * width + 1]
        text = self._samples.text[: offsets[-1]].tobytes()
        cells = pa.Array.from_buffers(
            pa.binary(), count * width, [None, pa.py_buffer(offsets), pa.py_buffer(text)]
        )
        if b'"' in text:
            cells = _unquoted(cells)
        by_name = {
            name: cells.take(np.arange(count) * width + place) for place, name in enumerate(self._statics)
        }
        return read_statics_cells(by_name, count).add_column(
            0, "mmsi", pa.array(self._samples.mmsi[:count].copy())
        )


def _unquoted(cells: pa.Array) -> pa.Array:
    inner = pc.replace_substring(pc.binary_slice(cells, 1, -1), '""', '"')
    return pc.if_else(pc.starts_with(cells, '"'), inner, cells)


def _plan(reader: TextReader, statics: list[str], box: Box) -> ColumnPlan:
    index = reader.layout.index
    west, south, east, north = box
    lon = _degree_table(180, ((west, east), (west - 360, east - 360)))
    lat = _degree_table(90, ((south, north),))
    mmsi, time, lon_at, lat_at, sog = (index[name] for name in _PING_COLUMNS)
    stretches = _stretches(reader, statics)
    edges = [
        *(index[name] + 1 for name in _PING_COLUMNS),
        *(index[name] for name in _PING_COLUMNS),
        *stretches.ravel(),
    ]
    head_columns, (ending, ending_stop) = max(mmsi, time, lon_at, lat_at, sog) + 1, stretches[0].tolist()
    has_shapes = head_columns <= ending and ending_stop == reader.layout.width
    return ColumnPlan(
        *(reader.layout.width, mmsi, time, lon_at, lat_at, sog),
        statics=np.array([index[name] for name in statics], np.int64),
        stretches=stretches,
        commas_needed=int(max(edge for edge in edges if edge < reader.layout.width)),
        head_columns=head_columns if has_shapes else 0,
        middle_columns=ending - head_columns,
        degrees=np.concatenate([lon, lat] if lon_at < lat_at else [lat, lon]),
        box=np.array(box, np.float64),
    )


def _stretches(reader: TextReader, statics: list[str]) -> Ints:
    """Give the start and end of each run of columns that seldom change for a vessel, for `ColumnPlan`.

    In a file with no static column, the MMSI counts as one.
    """
    layout = reader.layout
    steady = np.array([fold(heading) in _STEADY_HEADINGS for heading in layout.headings])
    steady[[layout.index[name] for name in _PING_COLUMNS]] = False
    steady[[layout.index[name] for name in statics or ["mmsi"]]] = True
    return np.flatnonzero(np.diff(steady, prepend=False, append=False)).reshape(-1, 2).astype(np.int64)


@lru_cache(maxsize=8)
def _degree_table(limit: int, spans: tuple[tuple[float, float], ...]) -> Bytes:
    """Build a table that says from a coordinate's whole degrees whether it may lie within `spans`.

    It is indexed by the low four bits of each of the four bytes before the decimal point.
    """
    table = np.full((16, 16, 16, 16), UNSURE, np.uint8)  # indexed from the last byte back
    for whole in range(limit):
        for text, low in ((f"{whole}", whole), (f"-{whole}", -whole - 1)):
            near = any(low <= last and low + 1 >= first for first, last in spans)
            for separator in ",\n":
                code = tuple(ord(character) & 15 for character in reversed(separator + text))
                table[code[:4]] = NEAR if near else FAR
    return table.transpose(0, 2, 1, 3).ravel()  # in the order that `kernels.lines` packs them
