"""The fast reader of typed columns: it looks only at rows in the box, and leaves odd ones to the validator.

As in the scanner of text, static fields are not read row by row. Each distinct combination of them is kept
once, as a sample, and the general reader's functions read those.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ogvais._ais.readers.columns import STATIC_COLUMNS, Layout
from ogvais._ais.readers.rows import NO_LONE_STATICS, Batch, gathered, no_rows
from ogvais._ais.readers.statics import read_mmsi, read_statics_cells
from ogvais._ais.readers.validation import RowValidator
from ogvais._ais.readers.values import RowNumbers, ValueReader
from ogvais._core.arrays import empty_pings, in_large_pages, read_only, take
from ogvais._core.vocabulary import Box
from ogvais._files.cells import Mask, as_mask, as_text
from ogvais._files.numbers import UNITS, read_measures
from ogvais._files.times import NO_TIME, read_times
from ogvais.kernels import gathering
from ogvais.kernels.arrays import Codes, Floats, Ints
from ogvais.kernels.gathering import ArrowColumn, Table, Taken
from ogvais.kernels.labelling import label_rows, room_for_rows
from ogvais.kernels.pings import Pings

BATCH_ROWS = 1 << 17
# A row group that is already in memory is scanned this many batches at once, so that Python has less to do.
PART_BATCHES = 4
TEXTS = (pa.string(), pa.large_string())

_MAX_SAMPLES = _MAX_DECLINED_ROWS = 1 << 16
_MAX_DECLINED_PARTS = 256  # each keeps its row group's dictionaries in memory
_FIRST_HASH_SLOTS = 1 << 17  # a national day's samples fit, and the table stays in the CPU's cache
# The validator is shown the first rows, since it says where they lie if none is in the domain.
FIRST_ROWS = 1000
_SAMPLED_ROWS = 256
_NO_CODES = np.empty(0, np.int64)
_NO_COLUMN = ArrowColumn(
    read_only(np.empty(0, np.int32)), read_only(_NO_CODES), read_only(np.empty(0, np.uint8)), 0, _NO_CODES
)
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


@dataclass
class TypedBatch:
    layout: Layout
    columns: dict[str, pa.Array]  # which may be dictionary-encoded
    lines: Ints
    row_word: str = "row"
    outside: int = 0  # rows that have already been left out, for lying outside the box

    def place(self, row: int) -> str:
        return f"{self.row_word} {self.lines[row]}"

    def cells(self, column: str, rows: RowNumbers) -> pa.Array:
        cells = self.columns[column]
        cells = cells if len(rows) == len(cells) else cells.take(rows)
        return cells.dictionary_decode() if pa.types.is_dictionary(cells.type) else cells

    def repeats_header(self, rows: RowNumbers) -> Mask:
        column = next(iter(self.layout.index))
        return as_mask(pc.equal(as_text(self.cells(column, rows)), self.layout.heading(column)))


def is_columnar(layout: Layout) -> bool:
    """Whether the table is laid out as NOAA's are, with a longitude and a latitude or else with points."""
    others = {column: at for column, at in layout.index.items() if column != "geometry"}
    needed = {"mmsi", "time", "sog"} | (set() if "geometry" in layout.index else {"lon", "lat"})
    return needed <= others.keys() and replace(layout, index=others).is_plain


def without_views(cells: pa.Array) -> pa.Array:
    """Turn a view of texts or bytes into a plain array, since Arrow can take no rows from a view."""
    if pa.types.is_string_view(cells.type):
        return cells.cast(pa.string())
    return cells.cast(pa.binary()) if pa.types.is_binary_view(cells.type) else cells


def is_mostly_inside(lon: Floats, lat: Floats, box: Floats) -> bool:
    """Judge by a sample of the rows, since a wrong answer costs only time."""
    lon, lat = (read_only(axis[:: len(axis) // _SAMPLED_ROWS + 1].copy()) for axis in (lon, lat))
    return 2 * len(gathering.rows_not_outside(lon, lat, box)[0]) > len(lon)


def rows_near(lon: Floats, lat: Floats, box: Floats, is_first: bool) -> Ints:
    """Give the rows in the box, those with no position, and a table's first rows if none is in the box."""
    rows, any_inside = gathering.rows_not_outside(read_only(lon), read_only(lat), box)
    return np.union1d(rows, np.arange(min(FIRST_ROWS, len(lon)))) if is_first and not any_inside else rows


class ColumnScan:
    """One pass over one table, of whose layout `is_columnar` is true."""

    def __init__(self, reader: ValueReader, validator: RowValidator, box: Box) -> None:
        self._reader, self._validator = reader, validator
        self._box = np.array(box, np.float64)
        self._ping_columns = {
            "mmsi": _AsNumbers(lambda cells: read_mmsi(cells)[0], pa.types.is_integer),
            "time": _AsNumbers(partial(_certain_times, reader.layout), pa.types.is_timestamp),
            "sog": _AsNumbers(_speeds, pa.types.is_float64),
        }
        self._hash_slots = in_large_pages(_FIRST_HASH_SLOTS, np.int64)
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._statics = {
            name: _StaticColumn() for name in STATIC_COLUMNS if name in self._reader.layout.index
        }
        self._known = room_for_rows(_MAX_SAMPLES + PART_BATCHES * BATCH_ROWS, 1 + len(self._statics))
        self._hashed_codes: list[Ints | None] = [None] * (1 + len(self._statics))
        self._label_of_hash = np.empty(0, np.int32)
        self._sample_count = self._declined_rows = 0
        self._declined: list[TypedBatch] = []

    def batches(self, parts: Iterable[TypedBatch]) -> Iterator[Batch]:
        """No part may be over PART_BATCHES long, which is the room that is kept for its samples."""
        kinds = None
        for part in parts:
            # A DataFrame's column of objects may be text in one part and numbers in the next.
            before, kinds = kinds, (part.row_word, *(cells.type for cells in part.columns.values()))
            is_full = self._sample_count >= _MAX_SAMPLES or self._declined_rows >= _MAX_DECLINED_ROWS
            is_full |= len(self._declined) >= _MAX_DECLINED_PARTS
            if before and (is_full or kinds != before):
                yield from self._held_back()
            yield self._scan(part, is_first=before is None)
        yield from self._held_back()

    def _scan(self, part: TypedBatch, is_first: bool) -> Batch:
        (lon, lat), cells, rows = self._positions(part), part.columns, None
        if not is_mostly_inside(lon, lat, self._box):  # if it is, whole columns are quicker to read
            rows = rows_near(lon, lat, self._box, is_first)
            cells = {name: cells[name].take(rows) for name in (*self._ping_columns, *self._statics)}
            lon, lat = read_only(lon[rows]), read_only(lat[rows])
        mmsi, time, sog = (as_numbers(cells[name]) for name, as_numbers in self._ping_columns.items())
        statics = [as_numbers(cells[name]) for name, as_numbers in self._statics.items()]
        statics += [_NO_COLUMN] * (len(STATIC_COLUMNS) - len(statics))
        kind = cells["time"].type
        per_second = _PER_SECOND[kind.unit] if pa.types.is_timestamp(kind) else 1
        pings, labels, odd = self._take(Table(lon, lat, mmsi, time, per_second, sog, tuple(statics)))
        if is_first and not len(labels):
            odd = np.union1d(odd, np.arange(min(FIRST_ROWS, len(lon))))
        if len(odd):
            odd = odd if rows is None else rows[odd]
            taken = pa.record_batch(part.columns).take(odd).columns
            cells = dict(zip(part.columns, taken, strict=True))
            self._declined.append(replace(part, columns=cells, lines=part.lines[odd], outside=0))
            self._declined_rows += len(odd)
        outside = part.outside + len(part.lines) - len(labels) - len(odd)
        self._validator.faults.count_in(pings.sog_kn, outside)
        read = len(labels) + outside
        return Batch(pings, labels, None, NO_LONE_STATICS, read, Counter(outside_domain=outside))

    def _positions(self, part: TypedBatch) -> tuple[Floats, Floats]:
        """Give each row's longitude and latitude. A row with NaN is left for the validator to judge."""
        columns, points = part.columns, part.columns.get("geometry")
        in_degrees = self._reader.to_degrees is None
        if points is None:
            axes = [columns["lon"], columns["lat"]]
        else:
            axes = points.flatten()[:2] if pa.types.is_struct(points.type) and in_degrees else []
        if [axis.type for axis in axes] == [pa.float64()] * 2:
            lon, lat = (axis.to_numpy(zero_copy_only=False) for axis in axes)
            return read_only(lon), read_only(lat)
        if points is not None and points.type in (pa.binary(), pa.large_binary()) and in_degrees:
            size = 4 if points.type == pa.binary() else 8
            offsets = _buffer(points, 1, size)[points.offset : points.offset + len(points) + 1]
            lon, lat = gathering.read_wkb_points(_buffer(points, 2), offsets)
            if points.null_count:
                lon[as_mask(points.is_null())] = np.nan
            return read_only(lon), read_only(lat)
        positions = self._reader.positions(part)
        return read_only(positions.lon), read_only(positions.lat)

    def _take(self, table: Table) -> tuple[Pings, Codes, Ints]:
        """Give the good pings in the box, the sample with each one's MMSI and static cells, and the odd rows.

        Rows are told apart by a 64-bit hash of those, and only the first with each hash is read. The odds
        that two of a day's samples share a hash are about one in ten billion.
        """
        columns, room = [table.mmsi, *table.statics[: len(self._statics)]], len(table.lon)
        # A place in a dictionary stands for another value once the dictionary changes.
        is_stale = any(now.codes is not then for now, then in zip(columns, self._hashed_codes, strict=True))
        if is_stale or len(self._label_of_hash) > _MAX_SAMPLES:
            self._hashed_codes = [column.codes for column in columns]
            self._hash_slots[:], self._label_of_hash = 0, np.empty(0, np.int32)
        taken = Taken(empty_pings(room), np.empty(room, np.int32), *np.empty((2, room), np.int64))
        while True:
            known = len(self._label_of_hash)
            kept, new, odd = gathering.take_pings(table, self._box, self._hash_slots, known, taken)
            if kept >= 0:
                break
            self._hash_slots = in_large_pages(4 * len(self._hash_slots), np.int64, zeroed=True)
            self._label_of_hash = np.empty(0, np.int32)
        if new:
            keys = np.array([gathering.gather(column, taken.new_rows[:new]) for column in columns])
            labels, firsts = label_rows(keys, self._known, self._sample_count)
            self._label_of_hash = np.append(self._label_of_hash, labels)
            self._sample_count += len(firsts)
        labels = taken.numbers[:kept]
        gathering.look_up(self._label_of_hash, labels, labels)
        return take(taken.pings, slice(kept)), labels, taken.odd_rows[:odd]

    def _held_back(self) -> Iterator[Batch]:
        """Yield a batch with no pings but the static fields of the labels so far, then the declined rows."""
        count, declined = self._sample_count, self._declined
        mmsi, *keys = self._known.values[:, :count]
        cells = {
            name: column.cells(key)
            for (name, column), key in zip(self._statics.items(), keys, strict=True)
            if count
        }
        statics = read_statics_cells(cells, count).add_column(0, "mmsi", pa.array(mmsi.copy()))
        yield Batch(no_rows().pings, np.empty(0, np.int32), statics, NO_LONE_STATICS, 0, Counter())
        if declined:
            columns = _end_to_end([part.columns for part in declined])
            lines = np.concatenate([part.lines for part in declined])
            yield from gathered(
                [self._validator.validate(replace(declined[0], columns=columns, lines=lines))]
            )
        self._start_afresh()


class _AsNumbers:
    """Turns a column into one of numbers by `read`, which is given each dictionary of its cells once."""

    def __init__(self, read: Callable[[pa.Array], Any], is_number: Callable[[pa.DataType], bool]) -> None:
        self._read, self._is_number = read, is_number
        self._dictionary: pa.Array | None = None
        self._codes = _NO_CODES

    def __call__(self, cells: pa.Array) -> ArrowColumn:
        if self._is_number(cells.type):
            return _column(cells)
        if not pa.types.is_dictionary(cells.type):
            is_simple = cells.type in TEXTS or _is_number(cells.type)
            cells = (cells if is_simple else as_text(cells)).dictionary_encode()
        if self._dictionary is None or not cells.dictionary.equals(self._dictionary):
            self._dictionary = cells.dictionary
            self._codes = np.append(self._read(cells.dictionary).view(np.int64), gathering.NULL)
        return _column(cells.indices)._replace(codes=self._codes)


class _StaticColumn(_AsNumbers):
    """Gives distinct cells distinct numbers, which hold from one row group's dictionary to the next."""

    def __init__(self) -> None:
        super().__init__(self._number, _is_number)
        self._known: pa.Array | None = None
        self._kind = pa.null()

    def __call__(self, cells: pa.Array) -> ArrowColumn:
        self._kind = cells.type
        return super().__call__(cells)

    def cells(self, numbers: Ints) -> pa.Array:
        """The cells that these numbers stand for."""
        is_null = numbers == gathering.NULL
        if self._known is not None:
            return self._known.take(pa.array(numbers, mask=is_null))
        kind = _widened(self._kind)
        return pa.array(numbers.astype(f"i{kind.byte_width}"), mask=is_null).view(kind).cast(self._kind)

    def _number(self, cells: pa.Array) -> Ints:
        known = cells[:0] if self._known is None else self._known
        encoded = pa.concat_arrays([known, cells]).dictionary_encode("encode")
        self._known = encoded.dictionary
        return np.asarray(encoded.indices[len(known) :], np.int64)


def _is_number(kind: pa.DataType) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind))


def _certain_times(layout: Layout, cells: pa.Array) -> Ints:
    """Read the times that have only one meaning, and give NO_TIME for the rest.

    If the date is given apart, as in a folder's name, text may be a time of day, so only timestamps count.
    """
    if layout.has("date") and not pa.types.is_timestamp(cells.type):
        return np.full(len(cells), NO_TIME)
    times = read_times(cells, need_clock=True)
    return np.where(times.depends_on_order(), NO_TIME, times.dmy)


def _speeds(cells: pa.Array) -> Floats:
    """Read speeds in knots. A cell that is neither a number nor blank becomes infinity."""
    sog_kn, unreadable = read_measures(cells, UNITS["kn"])
    sog_kn[unreadable] = np.inf
    return sog_kn


def _widened(kind: pa.DataType) -> pa.DataType:
    """A type of four or eight bytes, which are the sizes that the kernels read."""
    return kind if kind.byte_width >= 4 else pa.int32() if pa.types.is_integer(kind) else pa.float32()


def _column(numbers: pa.Array) -> ArrowColumn:
    if numbers.type.byte_width < 4:
        numbers = numbers.cast(_widened(numbers.type))
    values = _buffer(numbers, 1, numbers.type.byte_width)[numbers.offset :]
    valid = _buffer(numbers, 0)[: None if numbers.null_count else 0]
    narrow, wide = (values, _NO_COLUMN.wide) if values.itemsize == 4 else (_NO_COLUMN.narrow, values)
    return ArrowColumn(narrow, wide, valid, numbers.offset, _NO_CODES)


def _buffer(cells: pa.Array, number: int, size: int = 1) -> Any:
    data = cells.buffers()[number] or b""
    return read_only(np.frombuffer(data, f"i{size}" if size > 1 else np.uint8, len(data) // size))


def _end_to_end(parts: list[dict[str, pa.Array]]) -> dict[str, pa.Array]:
    """Join the parts' columns, and decode any dictionaries."""
    columns = {name: pa.chunked_array([part[name] for part in parts]) for name in parts[0]}
    return {
        name: (
            cells.cast(cells.type.value_type) if pa.types.is_dictionary(cells.type) else cells
        ).combine_chunks()
        for name, cells in columns.items()
    }
