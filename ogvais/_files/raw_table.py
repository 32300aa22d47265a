"""The cells of a CSV, xlsx or Parquet file or of a DataFrame, below the header."""

import io
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ogvais._core.errors import InputError
from ogvais._files.cells import cell_text
from ogvais._files.columns import TableColumn
from ogvais._files.decoding import MAX_LINE_BYTES, line_blocks, line_too_long
from ogvais._files.headings import HEADER_SEARCH_LINES, Header, Headings, find_header, has_row_names
from ogvais._files.records import take_record
from ogvais._files.workbook import Sheet, SheetRule, read_sheets

MAX_TABLE_BYTES = 256 << 20
MAX_TABLE_ROWS = 2_000_000

PARQUET_MAGIC = b"PAR1"
ZIP_MAGIC = b"PK\x03\x04"
_OLD_EXCEL_MAGIC = b"\xd0\xcf\x11\xe0"
_LONG_TABLE_LINES = 10 * HEADER_SEARCH_LINES
_WIDEST_REGULAR_ROW = 200  # fields: a longer pattern is more than Arrow's regular expressions take
_NOTE_STARTS = ("#", "```", "\x1a")
_FOOTER = re.compile(
    r"(sources?|notes?|copyright|generated|exported|downloaded)\b|\(c\)|\u00a9|\(?\d+ (rows?|records?)\b",
    re.IGNORECASE,
)


@dataclass
class RawTable:
    header: list[str]
    lines: pd.Index  # each row's number in its file
    column: Callable[[int], TableColumn]  # by its place in the header
    delimiter: str | None = None  # None where cells have types of their own
    sheet: str | None = None
    other_sheets: list[str] = field(default_factory=list)


def _from_rows(header: list[str], rows: Mapping[int, Sequence[object]]) -> RawTable:
    def column(place: int) -> TableColumn:
        return TableColumn.of_cells(row[place] if place < len(row) else None for row in rows.values())

    return RawTable(header, pd.Index(list(rows), dtype="int64"), column)


def read_raw_tables(
    source: Path | pd.DataFrame, name: str, headings: Headings, rule: SheetRule
) -> list[RawTable]:
    """One table, or one for each sheet that holds the table. The format is told from the content."""
    if isinstance(source, pd.DataFrame):
        return [_from_frame(source)]
    data = _read_bytes(source)
    if data.startswith(_OLD_EXCEL_MAGIC):
        raise InputError(f"{name}: this is an old or password-protected workbook. Save it as xlsx or CSV.")
    if data.startswith(PARQUET_MAGIC):
        return [_from_frame(_read_parquet(name, data))]
    if data.startswith(ZIP_MAGIC):
        sheets, others = read_sheets(name, io.BytesIO(data), headings, rule)
        return [
            replace(_from_rows(sheet.header, _filled_rows(sheet)), sheet=sheet.title, other_sheets=others)
            for sheet in sheets
        ]
    return [_from_text(name, data, headings)]


def _filled_rows(sheet: Sheet) -> dict[int, Sequence[object]]:
    """Give the rows that hold a value, by line. Formatting alone can stretch a sheet to a million rows."""
    rows = (row[: len(sheet.header)] for row in sheet.rows)
    return {line: row for line, row in enumerate(rows, sheet.header_line + 1) if row.count(None) < len(row)}


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_TABLE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: the file cannot be read ({error.strerror}). Check the path.") from error
    if len(data) > MAX_TABLE_BYTES:
        raise InputError(
            f"{path}: the file is larger than the limit of {MAX_TABLE_BYTES >> 20} MB for such a table. "
            "Check that it is the right file, or delete the columns that are not needed."
        )
    return data


def _check_rows(name: str, rows: int) -> None:
    if rows > MAX_TABLE_ROWS:
        raise InputError(
            f"{name}: the table has more than the limit of {MAX_TABLE_ROWS:,} rows. "
            "Check that it is the right file."
        )


def _read_parquet(name: str, data: bytes) -> pd.DataFrame:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        _check_rows(name, file.metadata.num_rows)
        frame: pd.DataFrame = file.read().to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name}: the Parquet file is damaged ({error}). Export it again.") from error
    return frame


def _from_frame(frame: pd.DataFrame) -> RawTable:
    keys = [key for key in frame.index.names if key is not None and key not in frame.columns]
    frame = frame.reset_index(keys) if keys else frame
    return RawTable(
        [cell_text(key) for key in frame.columns],
        pd.RangeIndex(1, len(frame) + 1),
        lambda place: TableColumn.of_series(frame.iloc[:, place]),
    )


def _from_text(name: str, data: bytes, headings: Headings) -> RawTable:
    plain = b"".join(line_blocks(io.BytesIO(data), MAX_LINE_BYTES))
    _check_rows(name, plain.count(b"\n"))
    return _from_regular_text(name, plain, headings) or _from_any_text(name, plain.decode(), headings)


def _from_regular_text(name: str, text: bytes, headings: Headings) -> RawTable | None:
    """A long table through Arrow's parser, if every line below the header is one whole row or is empty."""
    lines = pc.split_pattern(pa.array([text], pa.string()), "\n").values
    if len(lines) < _LONG_TABLE_LINES or pc.max(pc.binary_length(lines)).as_py() > MAX_LINE_BYTES // 4:
        return None
    header = find_header(name, lines[:_LONG_TABLE_LINES].to_pylist(), headings)
    width, mark, body = len(header.cells), re.escape(header.delimiter), lines[header.lines :]
    if width > _WIDEST_REGULAR_ROW:
        return None
    cell = f'(?:"(?:[^"]|"")*"|[^"{mark}]*)'
    is_whole = pc.match_substring_regex(body, f"^(?:{cell}(?:{mark}{cell}){{{width - 1}}})?$")
    is_note = pc.match_substring_regex(body, f'^"?(?:{"|".join(_NOTE_STARTS)})')
    numbers = np.flatnonzero(pc.binary_length(body).to_numpy()) + header.lines + 1
    if not len(numbers) or not pc.all(is_whole).as_py() or pc.any(is_note).as_py():
        return None
    names = [str(place) for place in range(width)]
    table = pyarrow.csv.read_csv(
        pa.py_buffer(text)[pc.sum(pc.binary_length(lines[: header.lines])).as_py() + header.lines :],
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
        pyarrow.csv.ParseOptions(delimiter=header.delimiter),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
    )
    return RawTable(
        header.cells, pd.Index(numbers), lambda at: TableColumn.of_text(table[at]), header.delimiter
    )


def _from_any_text(name: str, text: str, headings: Headings) -> RawTable:
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        if len(line) > MAX_LINE_BYTES // 4 and len(line.encode()) > MAX_LINE_BYTES:
            raise line_too_long(name, number)
    header = find_header(name, lines, headings)
    width = len(header.cells)
    named = max((place + 1 for place, cell in enumerate(header.cells) if cell.strip()), default=0)
    rows: dict[int, list[str]] = {}
    at = header.lines
    while at < len(lines):
        fields, taken = take_record(lines, at, header.delimiter, width)
        filled = [place for place, cell in enumerate(fields) if cell.strip()]
        is_note = fields[0].startswith(_NOTE_STARTS) and (len(fields) != width or filled == [0])
        if filled and not is_note and not (len(fields) < named and _FOOTER.match(fields[0])):
            rows[at + 1] = fields
        at += taken
    if has_row_names(header.cells, list(rows.values()), lines[min(rows, default=1) - 1]):
        rows = {line: row[1:] for line, row in rows.items()}
    _check_widths(name, header, named, rows)
    return replace(_from_rows(header.cells, rows), delimiter=header.delimiter)


def _check_widths(name: str, header: Header, named: int, rows: dict[int, list[str]]) -> None:
    width = len(header.cells)
    # Some writers leave off the empty cells that end a row. Then several rows are short and none ends empty.
    short = sum(len(row) < named for row in rows.values())
    is_trimmed = 1 < short < len(rows) and all(row[-1] for row in rows.values())
    for line, row in rows.items():
        if (len(row) < named and not is_trimmed) or "".join(row[width:]).strip():
            raise InputError(
                f"{name}, line {line}: the row has {len(row)} fields and the header has {width}. "
                f"Put quotes around a value that holds {header.delimiter!r}, and keep the separator "
                "of each empty cell."
            )
