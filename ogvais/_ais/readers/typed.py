"""The reader of AIS whose cells have types: Parquet, GeoParquet, xlsx, DataFrames and Arrow tables."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from ogvais._ais.readers.columnar import (
    BATCH_ROWS,
    PART_BATCHES,
    TEXTS,
    ColumnScan,
    TypedBatch,
    is_columnar,
    without_views,
)
from ogvais._ais.readers.columns import Layout, ais_headings, read_layout, with_row_of_units
from ogvais._ais.readers.rows import Batch, ReadOptions, Rows, gathered, polled
from ogvais._ais.readers.validation import RowValidator
from ogvais._ais.readers.values import ValueReader
from ogvais._core.errors import InputError
from ogvais._core.vocabulary import Box
from ogvais._files.cells import cell_text
from ogvais._files.headings import Headings
from ogvais._files.raw_table import ZIP_MAGIC
from ogvais._files.workbook import read_sheets

_UNNAMED_INDEX = "__index_level_0__"
_DEGREES = ("OGC:CRS84", "EPSG:4326")


@dataclass
class _Table:
    headings: list[str]
    batches: Callable[[Layout], Iterator[TypedBatch]]
    crs_of: Callable[[int], object] = lambda field: None
    other_sheets: Sequence[str] = ()
    first_row: Sequence[str] = ()  # of a workbook, where it may hold the units
    # A way to leave out rows that lie outside a box, without reading all their cells.
    near_batches: Callable[[Layout, Box], Iterator[TypedBatch]] | None = None


class ArrowSource(NamedTuple):
    """A table in any format that can be read as Arrow. `read` gives the named fields from the top."""

    schema: pa.Schema
    read: Callable[[list[str]], Iterator[pa.Table | pa.RecordBatch]]


class TableReader:
    """One typed table. `warnings` are complete once the last row has been taken."""

    def __init__(
        self,
        name: str,
        source: Path | IO[bytes] | pd.DataFrame | pa.Table | ArrowSource,
        options: ReadOptions,
    ) -> None:
        self.name, self._source, self._options = name, source, options
        self.warnings: list[str] = []
        self.hint = ""

    def rows(self) -> Iterator[Rows]:
        """Every row as the validator reads it, which `batches` must equal."""
        with self._reading() as (table, reader, validator):
            yield from map(validator.validate, table.batches(reader.layout))

    def batches(self, poll: Callable[[], None]) -> Iterator[Batch]:
        with self._reading() as (table, reader, validator):
            layout, box = reader.layout, self._options.box
            if not is_columnar(layout):
                yield from gathered(map(validator.validate, polled(table.batches(layout), poll)))
                return
            near_batches = table.near_batches if reader.to_degrees is None else None
            parts = near_batches(layout, box) if near_batches else table.batches(layout)
            yield from ColumnScan(reader, validator, box).batches(polled(parts, poll))

    @contextmanager
    def _reading(self) -> Iterator[tuple[_Table, ValueReader, RowValidator]]:
        with self._open() as table:
            layout = with_row_of_units(read_layout(self.name, table.headings, self._options), table.first_row)
            crs = table.crs_of(layout.index["geometry"]) if "geometry" in layout.index else None
            reader = ValueReader(
                self.name,
                layout,
                self._options.date_order,
                lambda: table.batches(layout),
                _transformer(self.name, crs),
            )
            validator = RowValidator(reader, self._options)
            yield table, reader, validator
        self.warnings, self.hint = validator.conclude(), validator.hint
        self.warnings += [
            f"{self.name}: sheet '{title}' has other columns and was not read."
            for title in table.other_sheets
        ]

    @contextmanager
    def _open(self) -> Iterator[_Table]:
        source = self._source
        if isinstance(source, pd.DataFrame):
            yield _frame(source)
        elif isinstance(source, ArrowSource):
            yield _arrow(*source)
        elif isinstance(source, pa.Table | pa.RecordBatch):
            yield _arrow(source.schema, lambda fields: iter([source.select(fields)]))
        else:
            try:
                with source.open("rb") if isinstance(source, Path) else nullcontext(source) as file:
                    file.seek(0)
                    is_workbook = file.read(len(ZIP_MAGIC)) == ZIP_MAGIC
                    headings = ais_headings(self._options.columns)
                    yield _workbook(self.name, file, headings) if is_workbook else _parquet(file)
            except (pa.ArrowException, OSError, UnicodeDecodeError, json.JSONDecodeError) as error:
                raise InputError(
                    f"{self.name}: the file is unreadable, damaged or truncated ({str(error).strip()}). "
                    "Download or export it again."
                ) from error


def _transformer(name: str, crs: Any) -> object:
    """What turns a geometry's coordinates into degrees, or None if they are degrees already."""
    code = crs.get("id", {}) if isinstance(crs, dict) else {}
    if crs is None or f"{code.get('authority')}:{code.get('code')}" in _DEGREES:
        return None
    import pyproj

    try:
        return pyproj.Transformer.from_crs(pyproj.CRS.from_user_input(crs), _DEGREES[0], always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"{name}: its CRS cannot be used ({error}). Save it in EPSG:4326.") from error


def _plain(cells: pa.Array | pa.ChunkedArray) -> pa.Array:
    """One array of the values themselves, however they were stored. Simple ones may keep their dictionary."""
    if isinstance(cells, pa.ChunkedArray):
        cells = cells.combine_chunks()
    if isinstance(cells, pa.ExtensionArray):
        cells = cells.storage
    if pa.types.is_dictionary(cells.type) and not _is_simple(cells.type.value_type):
        cells = cells.dictionary_decode()
    if pa.types.is_duration(cells.type):  # a time of day, beside a column of dates
        cells = cells.cast(pa.duration("us"), safe=False).cast(pa.int64()).cast(pa.time64("us"))
    return without_views(cells)


def _is_simple(kind: pa.DataType) -> bool:
    return (
        kind in (*TEXTS, pa.float32(), pa.float64())
        or pa.types.is_integer(kind)
        or pa.types.is_timestamp(kind)
    )


def _slices(table: pa.Table | pa.RecordBatch) -> Iterator[pa.Table]:
    return (table.slice(start, BATCH_ROWS) for start in range(0, len(table), BATCH_ROWS))


def _fields(schema: pa.Schema, layout: Layout) -> dict[str, str]:
    fields = {column: schema.names[at] for column, at in layout.index.items()}
    if repeated := [field for field in fields.values() if schema.names.count(field) > 1]:
        raise InputError(f"Arrow cannot tell apart two columns headed '{repeated[0]}'. Rename one of them.")
    return fields


def _arrow(schema: pa.Schema, read: Callable[[list[str]], Iterator[pa.Table | pa.RecordBatch]]) -> _Table:
    def batches(layout: Layout) -> Iterator[TypedBatch]:
        fields, first = _fields(schema, layout), 1
        for part in chain.from_iterable(map(_slices, read(list(fields.values())))):
            columns = {column: _plain(part.column(field)) for column, field in fields.items()}
            yield TypedBatch(layout, columns, np.arange(first, first + len(part)))
            first += len(part)

    def crs_of(at: int) -> object:
        field = schema.field(at)
        geoparquet = geo.get("columns", {}).get(field.name)
        geoarrow = json.loads((field.metadata or {}).get(b"ARROW:extension:metadata") or "{}")
        return (geoparquet or geoarrow).get("crs")

    def heading(field: pa.Field) -> str:
        if field.name == _UNNAMED_INDEX and pa.types.is_timestamp(field.type):
            return "t"
        return "geometry" if field.name == geo.get("primary_column") else str(field.name)

    geo = json.loads((schema.metadata or {}).get(b"geo", "{}"))
    return _Table([heading(field) for field in schema], batches, crs_of)


def _parquet(file: IO[bytes]) -> _Table:
    from ogvais._ais.readers.parquet import ParquetSource  # which imports Arrow's Parquet library

    def near_batches(layout: Layout, box: Box) -> Iterator[TypedBatch]:
        for columns, rows, outside in source.read_near(_fields(source.schema, layout), box):
            columns = {column: _plain(cells) for column, cells in columns.items()}
            for start in range(0, max(len(rows), 1), size := PART_BATCHES * BATCH_ROWS):
                part = {column: cells[start : start + size] for column, cells in columns.items()}
                some = rows[start : start + size]
                lines = np.arange(some.start + 1, some.stop + 1) if isinstance(some, range) else some + 1
                yield TypedBatch(layout, part, lines, outside=0 if start else outside)

    source = ParquetSource(file)
    return replace(_arrow(source.schema, source.read), near_batches=near_batches)


def _frame(frame: pd.DataFrame) -> _Table:
    columns: list[tuple[str, Any]] = [(cell_text(key), column.array) for key, column in frame.items()]
    shapes = [values for _, values in columns if values.dtype.name == "geometry"]
    if len(shapes) == 1:
        columns = [("geometry" if values is shapes[0] else key, values) for key, values in columns]
    for level, key in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        if key is None and isinstance(values, pd.DatetimeIndex):
            key = "t"
        if key is not None and key not in frame.columns:
            columns.append((cell_text(key), values.array))

    def batches(layout: Layout) -> Iterator[TypedBatch]:
        for start in range(0, len(frame), BATCH_ROWS):
            end = min(start + BATCH_ROWS, len(frame))
            cells = {column: _from_pandas(columns[at][1][start:end]) for column, at in layout.index.items()}
            yield TypedBatch(layout, cells, np.arange(start, end) + 1)

    return _Table([key for key, _ in columns], batches, lambda at: getattr(columns[at][1], "crs", None))


def _from_pandas(values: Any) -> pa.Array:
    if values.dtype.name == "geometry":
        import shapely

        return pa.array(shapely.to_wkb(np.asarray(values)), pa.binary())
    series = pd.Series(values, copy=False)
    if series.dtype != object or pd.api.types.infer_dtype(series) in ("string", "bytes"):
        with suppress(pa.ArrowException, TypeError, ValueError):  # a type that Arrow lacks
            return _plain(pa.array(series, from_pandas=True))
    return _as_strings(series.tolist())


def _as_strings(cells: Sequence[object]) -> pa.Array:
    return pa.array([cell_text(cell) for cell in cells], pa.string())


def _workbook(name: str, file: IO[bytes], headings: Headings) -> _Table:
    def batches(layout: Layout) -> Iterator[TypedBatch]:
        for sheet in read_sheets(name, file, headings)[0]:
            found, first = headings.match(sheet.header), sheet.header_line + 1
            places = {column: found.get(column, at) for column, at in layout.index.items()}
            while rows := list(islice(sheet.rows, max(BATCH_ROWS // 16, 1))):
                cells = {
                    column: _as_strings([row[at] if at < len(row) else None for row in rows])
                    for column, at in places.items()
                }
                yield TypedBatch(
                    layout, cells, np.arange(first, first + len(rows)), f"sheet '{sheet.title}', row"
                )
                first += len(rows)

    sheets, others = read_sheets(name, file, headings)
    header, top = sheets[0].header, next(filter(any, sheets[0].rows), ())
    first_row = [cell_text(top[at]) if at < len(top) else "" for at in range(len(header))]
    return _Table(header, batches, other_sheets=others, first_row=first_row)
