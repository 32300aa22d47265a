"""A Parquet file's rows near the domain: the positions first, and then only those rows of the other columns.

Columns that are stored in the usual ways are read from their pages. Arrow reads any other, and any that
seems damaged, so that it is Arrow's judgement which refuses a file.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import IO, Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ogvais._ais.readers.columnar import BATCH_ROWS, TEXTS, is_mostly_inside, rows_near, without_views
from ogvais._ais.readers.parquet_pages import ColumnPages, Room, UnusualError
from ogvais._core.vocabulary import Box
from ogvais.kernels.arrays import Floats, Ints

_LARGEST_GROUP_ROWS = 1 << 21  # a group is held whole here, and Arrow can read a larger one in pieces


class NearRows(NamedTuple):
    columns: dict[str, Any]  # Arrow arrays
    rows: Ints | range  # their numbers in the file, from 0
    outside: int  # rows that were left out


class ParquetSource:
    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._room = file, Room()
        whole = pq.ParquetFile(file)
        self._metadata, self.schema = whole.metadata, whole.schema_arrow
        self._leaves = {column.path: at for at, column in enumerate(whole.schema)}

    def read(self, fields: list[str]) -> Iterator[pa.RecordBatch]:
        """Yield every row. A new reader takes one row group at a time, so that Arrow holds little memory."""
        arrow = self._arrow(fields)
        for group in range(self._metadata.num_row_groups):
            yield from arrow.iter_batches(BATCH_ROWS, [group], fields, use_threads=False)

    def read_near(self, fields: Mapping[str, str], box: Box) -> Iterator[NearRows]:
        """Leave out rows that surely lie outside `box`. `fields` has each column's name in the file.

        Each part is good only until the next is asked for.
        """
        arrow, first = self._arrow(list(fields.values())), 0
        for group in range(self._metadata.num_row_groups):
            near = None
            with suppress(UnusualError):
                near = self._near_rows(arrow, group, first, fields, np.array(box, np.float64))
            if near:
                first += len(near.rows) + near.outside
                yield near
                continue
            for part in arrow.iter_batches(BATCH_ROWS, [group], list(fields.values()), use_threads=False):
                columns = {column: part.column(field) for column, field in fields.items()}
                yield NearRows(columns, range(first, first + len(part)), 0)
                first += len(part)

    def _arrow(self, fields: list[str]) -> pq.ParquetFile:
        texts = [
            name for name in fields if self.schema.field(name).type in TEXTS and not self._is_delta(name)
        ]
        return pq.ParquetFile(
            self._file, metadata=self._metadata, read_dictionary=texts, buffer_size=1 << 20, pre_buffer=False
        )

    def _is_delta(self, field: str) -> bool:
        """Whether any of a column has a delta encoding, from which Arrow can make no dictionary."""
        groups = map(self._metadata.row_group, range(self._metadata.num_row_groups))
        chunks = (group.column(self._leaves[field]) for group in groups)
        return any("DELTA" in encoding for chunk in chunks for encoding in chunk.encodings)

    def _near_rows(
        self, arrow: pq.ParquetFile, group: int, first: int, fields: Mapping[str, str], box: Floats
    ) -> NearRows:
        """Read one row group, leaving out the rows outside the box if they are most of them."""

        def by_arrow(column: str) -> pa.Array:
            cells = arrow.read_row_group(group, [fields[column]], use_threads=False)[fields[column]]
            if len(cells) != count:
                raise UnusualError
            return without_views(cells.chunk(0) if cells.num_chunks == 1 else cells.combine_chunks())

        def axis(column: str) -> pa.Array:
            try:
                return pa.array(self._pages(group, fields[column]).positions()[0])
            except UnusualError:
                return by_arrow(column)

        count = self._metadata.row_group(group).num_rows
        if not 0 < count <= _LARGEST_GROUP_ROWS:
            raise UnusualError
        columns: dict[str, Any]
        if "geometry" in fields:
            rows, axes = _points_near(self._pages(group, fields["geometry"]), box, is_first=not first)
            columns = {"geometry": pa.StructArray.from_arrays(list(map(pa.array, axes)), ["x", "y"])}
        elif all(self.schema.field(fields[name]).type == pa.float64() for name in ("lon", "lat")):
            columns = {"lon": axis("lon"), "lat": axis("lat")}
            lon, lat = (cells.to_numpy(zero_copy_only=False) for cells in columns.values())
            rows = None if is_mostly_inside(lon, lat, box) else rows_near(lon, lat, box, is_first=not first)
            if rows is not None:
                columns = {name: cells.take(rows) for name, cells in columns.items()}
        else:
            raise UnusualError
        for column in [column for column in fields if column not in columns]:
            field = self.schema.field(fields[column])
            try:
                columns[column] = self._pages(group, field.name).cells(field.type, rows)
            except UnusualError:
                columns[column] = by_arrow(column) if rows is None else by_arrow(column).take(rows)
        numbers = range(first, first + count) if rows is None else first + rows
        return NearRows({column: columns[column] for column in fields}, numbers, count - len(numbers))

    def _pages(self, group: int, field: str) -> ColumnPages:
        if field not in self._leaves:
            raise UnusualError
        column, row_group = self._metadata.schema.column(self._leaves[field]), self._metadata.row_group(group)
        if column.max_repetition_level or column.max_definition_level > 1:
            raise UnusualError
        chunk = row_group.column(self._leaves[field])
        return ColumnPages(
            self._file, chunk, row_group.num_rows, bool(column.max_definition_level), self._room
        )


def _points_near(points: ColumnPages, box: Floats, is_first: bool) -> tuple[Ints | None, Floats]:
    """Give the rows that may lie in the box, and their [axis, row].

    If most of the first page's do, give None and every row's.
    """
    rows, kept = [], []
    for first, axes in points.positions_by_page():
        if len(axes) != 2:
            raise UnusualError
        near = rows_near(axes[0], axes[1], box, is_first and not first)
        if not first and 2 * len(near) > axes.shape[1]:
            return None, points.positions()
        rows.append(first + near)
        kept.append(axes.take(near, axis=1))
    return np.concatenate(rows), np.hstack(kept)
