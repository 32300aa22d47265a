"""One column of one row group of a Parquet file, read from its pages, if it is stored in a usual way."""

from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any, cast

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ogvais._ais.readers.columnar import TEXTS
from ogvais._core.arrays import in_large_pages
from ogvais.kernels import pages, snappy
from ogvais.kernels.arrays import Codes, Floats, Ints
from ogvais.kernels.gathering import look_up
from ogvais.kernels.pages import BY_DICTIONARY, DICTIONARY_PAGE, EXPANDED, KIND, PADDING, ROWS, STOP, VALUES

_MOST_BYTES_A_ROW, _MOST_PAGES = 64, 4096
_CODECS = ("SNAPPY", "ZSTD", "GZIP", "UNCOMPRESSED")
_STORED_AS = {"INT32": pa.int32(), "INT64": pa.int64(), "FLOAT": pa.float32(), "DOUBLE": pa.float64()}
# Positions are large, so they are expanded a few pages at a time, and read while they are still in cache.
_POSITION_PAGES = 4


class UnusualError(Exception):
    """Arrow must read this column."""


class Room:
    """Arrays that are used again for each row group, since fresh memory costs as much as reading into it."""

    def __init__(self) -> None:
        self._held: dict[tuple[str, type], Any] = {}

    def array(self, purpose: str, count: int, dtype: type) -> Any:
        """Give an array that is good until the next is asked for with the same purpose."""
        if len(self._held.get((purpose, dtype), ())) < max(count, 1):
            self._held[purpose, dtype] = in_large_pages(count + count // 4 + 1, dtype)
        return self._held[purpose, dtype][:count]


class ColumnPages:
    """Reads the column's bytes and its pages' headers. Any method may raise UnusualError.

    It can be used until another is made in the same `room`, and what it gives lasts until this column
    is next read.
    """

    def __init__(
        self, file: IO[bytes], chunk: pq.ColumnChunkMetaData, rows: int, has_levels: bool, room: Room
    ) -> None:
        self._rows, self._has_levels, self._room, self._name = rows, has_levels, room, chunk.path_in_schema
        self._codec, self._stored_as = chunk.compression, chunk.physical_type
        size, start = chunk.total_compressed_size, chunk.dictionary_page_offset or chunk.data_page_offset
        expanded, most = chunk.total_uncompressed_size, _MOST_BYTES_A_ROW * rows + 2**16
        if self._codec not in _CODECS or chunk.file_path or start < 0 or not 0 < size <= most >= expanded > 0:
            raise UnusualError
        # Pages are expanded after the stored bytes.
        self._free = size + PADDING
        self._data = room.array("bytes", self._free + expanded + _MOST_PAGES * PADDING, np.uint8)
        file.seek(start)
        if file.readinto(self._data[:size]) != size:  # type: ignore[attr-defined]
            raise UnusualError
        found = room.array("pages", _MOST_PAGES * pages.PAGE_COLUMNS, np.int64).reshape(_MOST_PAGES, -1)
        count = pages.find_pages(self._data[: self._free], has_levels, self._codec != "UNCOMPRESSED", found)
        self._pages, self._has_dictionary = found[:count], count > 0 and found[0, KIND] == DICTIONARY_PAGE
        found_rows = self._pages[int(self._has_dictionary) :, ROWS].sum()
        if found_rows != rows or self._pages[:, EXPANDED].clip(0).sum() > expanded:
            raise UnusualError

    def cells(self, kind: pa.DataType, rows: Ints | None) -> pa.DictionaryArray:
        """Give the sorted `rows`, or all, of a dictionary-encoded column. The dictionary gains a null."""
        if not (self._has_dictionary and self._pages[1:, BY_DICTIONARY].all()):
            raise UnusualError
        chosen = self._expand(slice(None))
        values = self._dictionary(chosen[0], kind)
        indices = self._indices(
            chosen[1:], rows, len(values), f"column {self._name}" if rows is None else None
        )
        values = pa.concat_arrays([values, pa.nulls(1, values.type)])
        return pa.DictionaryArray.from_arrays(pa.array(indices), values, safe=False)

    def positions(self) -> Floats:
        """Give [axis, row] of a column with no null: one axis of doubles, or two of plain WKB points."""
        found = self._axes(f"column {self._name}", self._rows)
        for _ in self.positions_by_page(found):
            pass
        return found

    def positions_by_page(self, whole: Floats | None = None) -> Iterator[tuple[int, Floats]]:
        """Yield each page's first row and its positions, which are put in `whole` or else over the last."""
        known, done = self._axes("known positions", 0), 0
        for first in range(0, len(self._pages), _POSITION_PAGES):
            for page in self._expand(slice(first, first + _POSITION_PAGES)):
                count = int(page[ROWS])
                if page[KIND] == DICTIONARY_PAGE:
                    known = self._axes("known positions", min(count, page[STOP] - page[VALUES]))
                    self._read_plain(page, known)
                    continue
                part = self._axes("positions", count) if whole is None else whole[:, done : done + count]
                if page[BY_DICTIONARY]:
                    self._look_up(page, known, part)
                else:
                    self._read_plain(page, part)
                yield done, part
                done += count

    def _axes(self, purpose: str, rows: int) -> Floats:
        if self._stored_as not in ("DOUBLE", "BYTE_ARRAY"):
            raise UnusualError
        axes = 1 if self._stored_as == "DOUBLE" else 2
        return cast(Floats, self._room.array(purpose, axes * rows, np.float64).reshape(axes, rows))

    def _look_up(self, page: Ints, known: Floats, axes: Floats) -> None:
        indices = self._indices(page[None], None, known.shape[1], "indices")
        if not all(look_up(known[axis], indices, axes[axis]) for axis in range(len(axes))):
            raise UnusualError

    def _read_plain(self, page: Ints, axes: Floats) -> None:
        """A page with a null has too few bytes for its count."""
        body = self._data[page[VALUES] : page[STOP]]
        if len(axes) == 1 and len(body) == axes.nbytes:
            axes[0].view(np.uint8)[:] = body
        elif len(axes) == 1 or not pages.read_points(body, axes[0], axes[1]):
            raise UnusualError

    def _expand(self, chosen: slice) -> Ints:
        """Decompress these pages, over any earlier ones, and give where they then are."""
        expanded: Ints = self._pages[chosen].copy()
        self._decompress(pages.make_room(expanded, self._free))
        if self._has_levels and not pages.find_levels(self._data, expanded):
            raise UnusualError
        return expanded

    def _decompress(self, streams: Ints) -> None:
        if self._codec in ("SNAPPY", "UNCOMPRESSED"):
            if not snappy.decompress(self._data, streams):
                raise UnusualError
            return
        codec, view = pa.Codec(self._codec.lower()), self._data.data
        try:
            for at, stop, out, _, out_stop in streams.tolist():
                view[out:out_stop] = memoryview(codec.decompress(view[at:stop], out_stop - out)).cast("B")
        except (OSError, ValueError, pa.ArrowException):
            raise UnusualError from None

    def _indices(self, chosen: Ints, rows: Ints | None, null: int, purpose: str | None) -> Codes:
        count = int(chosen[:, ROWS].sum()) if rows is None else len(rows)
        size = count + pages.SPARE_INDICES
        found = self._room.array(purpose, size, np.int32) if purpose else np.empty(size, np.int32)
        if rows is None:
            is_sound = pages.all_indices(
                self._data, chosen, null, found, self._room.array("work", 2 * len(found), np.int32)
            )
        else:
            is_sound = pages.pick_indices(self._data, chosen, rows, null, found)
        if not is_sound:
            raise UnusualError
        return cast(Codes, found[:count])

    def _dictionary(self, page: Ints, kind: pa.DataType) -> pa.Array:
        """A dictionary's values, as Arrow would give them."""
        count, body = int(page[ROWS]), self._data[page[VALUES] : page[STOP] + PADDING]
        stored, size = _STORED_AS.get(self._stored_as), len(body) - PADDING
        if self._stored_as == "BYTE_ARRAY" and kind in TEXTS and 4 * count <= size:
            offsets, text = np.zeros(count + 1, np.int32), np.empty(size, np.uint8)
            if pages.split_texts(body, offsets, text):
                buffers = [None, pa.py_buffer(offsets), pa.py_buffer(text)]
                with suppress(pa.ArrowInvalid):  # it is not UTF-8
                    return pa.Array.from_buffers(pa.binary(), count, buffers).cast(kind)
        elif stored is not None and size == count * stored.byte_width:
            values = pa.Array.from_buffers(stored, count, [None, pa.py_buffer(body[:size].copy())])
            is_number = pa.types.is_integer(kind) or pa.types.is_floating(kind)
            if (is_number or pa.types.is_timestamp(kind)) and kind.byte_width == stored.byte_width:
                return values.view(kind)
            if pa.types.is_integer(kind):  # stored in more bytes than it has
                return values.cast(kind, safe=False)
        raise UnusualError
