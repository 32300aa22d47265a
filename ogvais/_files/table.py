"""A user's table, with its columns under our names and its rows under their line numbers."""

import copy
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
import numpy.typing as npt
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ogvais._core.errors import InputError, Warn
from ogvais._core.labels import number_kinds, same_label
from ogvais._core.messages import listed, suggest
from ogvais._core.vocabulary import SECONDS_PER_DAY
from ogvais._files.cells import Mask, tidy
from ogvais._files.columns import ColumnReadings, TableColumn
from ogvais._files.headings import Headings, fold, list_headings, shorten
from ogvais._files.numbers import is_count
from ogvais._files.raw_table import RawTable, read_raw_tables
from ogvais._files.times import (
    NO_TIME,
    TIME_ADVICE,
    Seconds,
    Times,
    ask_date_order,
    check_date_order,
    read_clocks,
    read_times,
    wrong_date_order,
)
from ogvais._files.units_row import fits_column, is_row_of_units
from ogvais._files.workbook import SheetRule
from ogvais._files.writing import unescape_formula
from ogvais.kernels.arrays import Floats

SHEET_STRIDE = 10_000_000  # added to the line numbers of each later sheet, to keep them apart
_LARGE = 10_000  # a column that may hold more than this runs into thousands
# In these units 1,250 may well mean one and a quarter, even in a column that can run into thousands.
_OFTEN_FRACTIONS = {"hours", "minutes", "miles", "nm"}
_TOTALS = ("total", "totals", "grandtotal")


def read_table(
    source: Path | pd.DataFrame,
    headings: Mapping[str, Sequence[str]],
    *,
    required: Sequence[str] = (),
    date_order: str | None = None,
) -> "UserTable":
    """Read CSV, xlsx, Parquet or a DataFrame. `headings` gives each of our names its other headings."""
    return TableFile(source, headings, rule=SheetRule(frozenset(required))).read(
        headings, required, date_order
    )


class TableFile:
    """A table whose header is found, for a caller that must see it to know which columns to read."""

    def __init__(
        self,
        source: Path | pd.DataFrame,
        headings: Mapping[str, Sequence[str]],
        name: str = "",
        rule: SheetRule | None = None,
    ) -> None:
        self.name = name or ("the DataFrame" if isinstance(source, pd.DataFrame) else str(source))
        self._known = _known(headings)
        self._raw_tables = read_raw_tables(source, self.name, self._known, rule or SheetRule())

    def has(self, column: str) -> bool:
        header = self._raw_tables[0].header
        return column in self._known.match(header) or fold(column) in map(fold, header)

    def read(
        self,
        headings: Mapping[str, Sequence[str]],
        required: Sequence[str] = (),
        date_order: str | None = None,
    ) -> "UserTable":
        check_date_order(date_order)
        known, header = _known(headings), self._raw_tables[0].header
        found = known.match(header)
        missing = [column for column in required if column not in found]
        if missing or not found:
            wanted = (
                f"there is no column {' or '.join(map(repr, missing))}" if missing else "no column is known"
            )
            raise InputError(
                f"{self.name}: {wanted}. Its headings are: {list_headings(header)}. "
                f"Head the columns with these names: {', '.join(headings)}."
            )
        return UserTable(self.name, self._raw_tables, known, date_order)


def _known(headings: Mapping[str, Sequence[str]]) -> Headings:
    return Headings({column: (column, *others) for column, others in headings.items()})


class UserTable:
    """`columns` are ours that were found, `unused` the other headings, and `lines` the rows' index."""

    def __init__(
        self, name: str, raw_tables: list[RawTable], known: Headings, date_order: str | None
    ) -> None:
        first, self.name = raw_tables[0], name
        self.headings: dict[str, str] = {}
        self.unused: list[str] = []
        for raw in raw_tables:
            found = known.match(raw.header)
            self.headings |= {c: raw.header[at].strip() for c, at in found.items() if c not in self.headings}
            others = (heading.strip() for at, heading in enumerate(raw.header) if at not in found.values())
            self.unused += [heading for heading in others if heading and heading not in self.unused]
        self.columns = list(self.headings)
        self.other_sheets = [f"all of sheet '{title}'" for title in first.other_sheets]
        self.unused += self.other_sheets
        self.sheets = [raw.sheet for raw in raw_tables]
        self._delimiter = first.delimiter
        self._date_order = date_order
        lines, cells = zip(*(_data_rows(name, raw, known) for raw in raw_tables), strict=True)
        numbered = [own + number * SHEET_STRIDE for number, own in enumerate(lines)]
        self.lines = pd.Index(np.concatenate(numbered), dtype="int64", name="line")
        sheets = list(zip(cells, map(len, lines), strict=True))
        self._cells = {
            column: TableColumn.joined(
                [sheet.get(column) or TableColumn.blank(rows) for sheet, rows in sheets]
            )
            for column in self.columns
        }
        self._whole = self  # whose numbers show which decimal mark is in use

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, line: int) -> str:
        """How a message names a row: "line 7", "row 7" or "sheet 'Fleet', row 7"."""
        sheet, number = divmod(int(line), SHEET_STRIDE)
        if self.sheets[sheet] is not None:
            return f"sheet '{self.sheets[sheet]}', row {number}"
        return f"{'line' if self._delimiter else 'row'} {number}"

    def error(self, line: int, column: str, problem_and_remedy: str) -> InputError:
        heading = shorten(self.headings.get(column, column))
        return InputError(f"{self.name}, {self.place(line)}, column '{heading}': {problem_and_remedy}")

    def distinct(self, columns: Sequence[str]) -> tuple["UserTable", npt.NDArray[np.intp]]:
        """The first row of each combination of these columns, and which of those rows each row is like."""
        kind, first = number_kinds((self._cells[c].codes for c in columns if c in self._cells), len(self))
        is_first = np.zeros(len(self), bool)
        is_first[first] = True
        firsts = copy.copy(self)
        firsts.lines = self.lines[is_first]
        firsts._cells = {column: cells.keeping(is_first) for column, cells in self._cells.items()}
        firsts._whole = self
        return firsts, kind

    def holds_dates(self, column: str) -> bool:
        times = self._times(column)
        return bool((np.maximum(times.dmy, times.mdy) != NO_TIME).any())

    def cell(self, line: int, column: str) -> str:
        cells = self._column(column)
        return unescape_formula(cells.tidied[int(cells.codes[self.lines.get_loc(line)])].as_py())

    def filled(self, column: str) -> "pd.Series[bool]":
        return pd.Series(self._column(column).filled, self.lines, name=column)

    def text(self, column: str) -> "pd.Series[str]":
        """Tidied text, None where blank. Here and below, a column that the table lacks is all blank."""
        cells = self._column(column)
        texts = np.array([unescape_formula(text) or None for text in cells.tidied.to_pylist()], object)
        series: pd.Series[str] = pd.Series(texts[cells.codes], index=self.lines, dtype=object, name=column)
        return series

    def labels(self, column: str, spelling: Callable[[str], str] | None = None) -> pd.Series:
        """Text as categories, with "" for a blank. `spelling` is applied once to each cell that differs."""
        if column not in self._cells:
            return pd.Series(same_label("", len(self)), self.lines, name=column)
        cells, texts = self._cells[column], self._spelt(column, spelling)
        distinct = pa.concat_arrays([pa.array([""]), texts]).dictionary_encode()
        codes = distinct.indices.to_numpy()[1:][cells.codes]
        labels = pd.Categorical.from_codes(codes, pd.Index(distinct.dictionary.to_pandas()))
        return pd.Series(labels, self.lines, name=column)

    def names(self, column: str) -> pd.Series:
        """As `labels`, for text in which most rows differ, such as ids. Categories would only cost time."""
        names = self._spelt(column, None).take(self._column(column).codes)
        return pd.Series(pd.arrays.ArrowExtensionArray(names), self.lines, name=column)

    def _spelt(self, column: str, spelling: Callable[[str], str] | None) -> pa.Array:
        texts = self._column(column).tidied
        if not spelling and not pc.any(pc.starts_with(texts, "'")).as_py():
            return texts
        spelt = [text and (spelling or str)(unescape_formula(text)) for text in texts.to_pylist()]
        return pa.array(spelt, pa.string())

    def words(
        self,
        column: str,
        choices: Iterable[str],
        aliases: Mapping[str, str] | None = None,
    ) -> pd.Series:
        """`labels` in the spelling of `choices`. Any other word is refused."""
        choices = list(choices)
        known = {fold(word): ours for word, ours in (aliases or {}).items()} | {fold(c): c for c in choices}
        words = self.labels(column, lambda cell: known.get(fold(cell), ""))
        unknown = self.filled(column) & (words == "")
        if unknown.any():
            cell = self.cell(self.lines[unknown.argmax()], column)
            refuse(self, column, unknown, f"is not known. {suggest(cell, choices)}")
        return words

    def numbers(self, column: str, *, large: bool = False) -> "pd.Series[float]":
        """Floats, NaN where blank.

        Whether 12,500 is twelve and a half is decided by the column's unit, its other values, the whole
        table and the file's format, in that order. `large` says that the values run into thousands,
        which settles the rest.
        """
        cells = self._column(column)
        readings = cells.readings(column)
        values = np.where(np.isnan(readings.point), readings.comma, readings.point)
        if readings.ambiguous.any():
            values = np.where(readings.ambiguous, self._settle(readings, column, large), values)
        unreadable = (readings.filled & np.isnan(values))[cells.codes]
        if unreadable.any():
            row = int(unreadable.argmax())
            both = readings.point[cells.codes[row]], readings.comma[cells.codes[row]]
            raise self.error(self.lines[row], column, _number_problem(self._shown(column, row), *both))
        return pd.Series(values[cells.codes], index=self.lines, name=column, copy=False)

    def numbers_between(
        self, column: str, lowest: float, highest: float, advice: str = ""
    ) -> "pd.Series[float]":
        """`numbers`, of which none may lie outside the limits."""
        if column not in self.columns:
            return pd.Series(np.broadcast_to(np.nan, len(self)), self.lines, name=column, copy=False)
        values = self.numbers(
            column, large=highest > _LARGE and _OFTEN_FRACTIONS.isdisjoint(column.split("_"))
        )
        limits = f"{lowest:,.10g} to {highest:,.10g}" if lowest < 1000 else f"{lowest:g} to {highest:g}"
        wrong = (values < lowest) | (values > highest)
        refuse(self, column, wrong, f"cannot be right. Give {limits}{advice}.")
        return values

    def times(self, column: str, clock_column: str | None = None) -> "pd.Series[pd.Timestamp]":
        """UTC times in whole seconds, NaT where blank. A date alone is its midnight.

        `clock_column` may hold the time of day of each date.
        """
        cells = self._column(column)
        times = self._times(column)
        order = self._date_order or times.proven_order()
        if order is None and times.depends_on_order().any():
            order = self._table_date_order()
            if order is None:
                row = int(times.depends_on_order().argmax())
                raise self.error(self.lines[row], column, ask_date_order(self._shown(column, row)))
        seconds = times[order]
        unreadable = cells.filled & (seconds == NO_TIME)
        if unreadable.any():
            row = int(unreadable.argmax())
            problem = f"'{self._shown(column, row)}' is not a date and time. {TIME_ADVICE}"
            if order and times.depends_on_order()[row]:
                problem = wrong_date_order(self._shown(column, row), order)
            raise self.error(self.lines[row], column, problem)
        if clock_column in self.columns:
            seconds = seconds + self._seconds_of_day(clock_column, seconds)
        naive = pd.Series(seconds.astype("datetime64[s]").astype("datetime64[ns]"), self.lines, name=column)
        series: pd.Series[pd.Timestamp] = naive.dt.tz_localize("UTC")
        return series

    def _seconds_of_day(self, column: str, dates_s: Seconds) -> Seconds:
        cells = self._column(column)
        clock = read_clocks(cells.tidied, cells.typed)[cells.codes]
        has_date, is_midnight = dates_s != NO_TIME, dates_s % SECONDS_PER_DAY == 0
        for wrong, problem in (
            (cells.filled & (clock == NO_TIME), "is not a time of day. Write it like 14:05."),
            (cells.filled & ~has_date, "has no date beside it. Give one."),
            (~cells.filled & has_date & is_midnight, "leaves the time of day unknown. Give one, like 14:05."),
            (
                cells.filled & ~is_midnight & (dates_s % SECONDS_PER_DAY != clock),
                "is not the time of day that its date has. Correct one of them.",
            ),
        ):
            refuse(self, column, pd.Series(wrong, self.lines), problem)
        return np.where(has_date & is_midnight, clock, 0)

    def _column(self, column: str) -> TableColumn:
        return self._cells.get(column) or TableColumn.blank(len(self))

    def _shown(self, column: str, row: int) -> str:
        return shorten(self._cells[column].cell(row).strip())

    @cached_property
    def _table_marks(self) -> set[str]:
        return {mark for column, cells in self._whole._cells.items() for mark in cells.readings(column).marks}

    def _settle(self, readings: ColumnReadings, column: str, large: bool) -> Floats | float:
        """The values of the cells that can be read two ways, or NaN if nothing says which is meant."""
        column_marks = readings.marks
        larger = np.where(np.abs(readings.point) > np.abs(readings.comma), readings.point, readings.comma)
        if is_count(column) and not column_marks:
            return larger
        marks = column_marks or self._table_marks
        if len(marks) == 1:
            return readings.point if "." in marks else readings.comma
        if self._delimiter == "," and not column_marks:
            return readings.point
        if large:
            return larger
        return readings.point if self._delimiter is None and not marks else np.nan

    def _times(self, column: str) -> Times:
        cells = self._column(column)
        times = read_times(cells.tidied, need_clock=False)
        return Times(times.dmy[cells.codes], times.mdy[cells.codes])

    def _table_date_order(self) -> str | None:
        orders = {self._times(column).proven_order() for column in self.columns} - {None}
        return orders.pop() if len(orders) == 1 else None


def _number_problem(shown: str, point: float, comma: float) -> str:
    if not np.isnan(point):
        return (
            f"'{shown}' could be {point:g} or {comma:g}, and the other numbers do not "
            "settle it. Write it with no thousands mark, or with more or fewer than three decimals."
        )
    return f"'{shown}' is not a number in this column's unit. Write a plain number, or leave the cell empty."


def _data_rows(name: str, raw: RawTable, known: Headings) -> tuple[pd.Index, dict[str, TableColumn]]:
    """Our columns' cells, less empty rows, repeated headers, a row of units and a closing total."""
    found = known.match(raw.header)
    columns = {column: raw.column(place) for column, place in found.items()}
    for column, place in found.items():
        _check_repeats(name, raw, place, columns[column])
    is_header = np.logical_and.reduce([columns[c].is_cell(raw.header[at].strip()) for c, at in found.items()])
    kept: Mask = np.logical_or.reduce([cells.filled for cells in columns.values()]) & ~is_header
    for row in map(int, np.flatnonzero(kept)):
        units = {column: tidy(cells.cell(row)) or "" for column, cells in columns.items()}
        if not is_row_of_units(units):
            break
        if wrong := next((column for column, unit in units.items() if not fits_column(column, unit)), None):
            raise InputError(
                f"{name}: the row of units has '{shorten(units[wrong])}' under "
                f"'{shorten(raw.header[found[wrong]])}', which is not that column's unit. Convert it, or "
                "give the column a heading that names its unit. Then correct or delete that row."
            )
        kept[row] = False
    if kept.any():
        last = int(np.flatnonzero(kept)[-1])
        by_place = {place: columns[column] for column, place in found.items()}
        cells = ((by_place.get(at) or raw.column(at)).cell(last) for at in range(len(raw.header)))
        kept[last] = fold(next(filter(None, cells))) not in _TOTALS
    return raw.lines[kept], {column: cells.keeping(kept) for column, cells in columns.items()}


def _check_repeats(name: str, raw: RawTable, place: int, cells: TableColumn) -> None:
    """Refuse two columns that share a heading but differ. A join often leaves two that agree."""
    for at, heading in enumerate(raw.header):
        if at != place and fold(heading) == fold(raw.header[place]):
            other = raw.column(at)
            if not cells.tidied.take(cells.codes).equals(other.tidied.take(other.codes)):
                raise InputError(
                    f"{name}: two columns are headed '{shorten(raw.header[place])}', and they differ. "
                    "Rename or delete one of them."
                )


def refuse(table: UserTable, column: str, wrong: "pd.Series[bool]", problem_and_remedy: str) -> None:
    """Stop at the first line that is `wrong`, quoting its cell."""
    lines = wrong.index[wrong.to_numpy(bool)].unique()
    if len(lines):
        cell = table.cell(lines[0], column)
        blank = "an empty cell" if column in table.columns else "having no such column"
        shown = f"'{shorten(cell)}'" if cell else blank
        more = f" Rows with this fault: {len(lines):,}." if len(lines) > 1 else ""
        raise table.error(lines[0], column, f"{shown} {problem_and_remedy}{more}")


def warn_of_unused(table: UserTable, warn: Warn, expected: Iterable[str] = ()) -> None:
    quiet = set(map(fold, (*expected, *table.other_sheets)))
    if table.other_sheets:
        warn(
            f"{table.name}: this table is read from {listed(map(repr, table.sheets))}. It leaves out "
            f"{listed(table.other_sheets)}, where the columns differ."
        )
    if unused := [shorten(heading) for heading in table.unused if fold(heading) not in quiet]:
        warn(f"{table.name}: these columns are not used: {listed(unused)}.")
