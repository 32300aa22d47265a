"""The cells of an AIS table as positions, times, speeds and identities."""

from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol

import numpy as np
import numpy.typing as npt
import pyarrow as pa
import pyarrow.compute as pc

from ogvais._ais.readers.columns import REST_OF_POINT, STATIC_COLUMNS, Layout
from ogvais._ais.readers.points import read_points
from ogvais._ais.readers.statics import read_identifiers, read_imo_numbers, read_mmsi, read_statics_cells
from ogvais._core.errors import InputError
from ogvais._files.cells import Mask, are_blank, as_mask, as_text
from ogvais._files.headings import shorten
from ogvais._files.numbers import UNITS, read_measures
from ogvais._files.times import NO_TIME, Times, ask_date_order, check_date_order, read_times
from ogvais.kernels.arrays import Floats, Ints

RowNumbers = npt.NDArray[np.intp]

# The long-range AIS message has a "not available" speed of its own.
_LONG_RANGE_MESSAGE, _LONG_RANGE_NO_SPEED_KN = 27, 63
_CLOCK_ALONE = r"^(\d\d?:\d\d|\d{6}$)"
_MIDNIGHT = r"[T ]00?:00[0:.Z]*$"


class RawBatch(Protocol):
    """Rows that have the header's fields."""

    lines: Ints

    def place(self, row: int) -> str: ...

    def cells(self, column: str, rows: RowNumbers) -> pa.Array: ...

    def repeats_header(self, rows: RowNumbers) -> Mask: ...


class Positions(NamedTuple):
    """All that is read of every row, since most lie outside the domain."""

    lon: Floats
    lat: Floats
    position_text: Mask  # neither a number nor blank
    message: Floats


class Values(NamedTuple):
    rows: RowNumbers  # in the batch
    lon: Floats
    lat: Floats
    position_text: Mask
    message: Floats
    sog_kn: Floats
    speed_text: Mask
    mmsi: Ints
    rounded_mmsi: Mask
    time_s: Ints
    other_order: Mask  # a date only if day and month change places
    statics: pa.Table


class ValueReader:
    """Reads the batches of one input. `every_batch` reads it afresh, should its dates need that."""

    def __init__(
        self,
        name: str,
        layout: Layout,
        date_order: str | None,
        every_batch: Callable[[], Iterable[RawBatch]],
        to_degrees: object = None,
    ) -> None:
        check_date_order(date_order)
        self.name, self.layout = name, layout
        self.date_order = date_order or layout.date_order
        self._every_batch, self.to_degrees = every_batch, to_degrees

        self.warnings = list(layout.warnings)
        self._units, self._usual_units = dict(layout.units), layout.usual_units

    def cells(self, batch: RawBatch, column: str, rows: RowNumbers) -> pa.Array:
        """A column's cells, wherever they stand. A second column of the same heading fills their gaps."""
        index = self.layout.index
        if column not in index:
            return pa.repeat(self.layout.constants[column], len(rows))
        cells = batch.cells(column, rows)
        if column == "geometry" and REST_OF_POINT in index:
            return pc.binary_join_element_wise(cells, batch.cells(REST_OF_POINT, rows), ",")
        for repeat in (key for key in index if key.startswith(f"{column} ")):
            cells = self._filled_from(column, as_text(cells), as_text(batch.cells(repeat, rows)))
        return cells

    def positions(self, batch: RawBatch) -> Positions:
        rows = np.arange(len(batch.lines))
        self._settle_usual_units(batch, rows)
        message = self._measures(batch, "message", rows)[0]
        if "geometry" in self.layout.index:
            return Positions(*read_points(self.cells(batch, "geometry", rows), self.to_degrees), message)
        (lon, lon_text), (lat, lat_text) = (self._measures(batch, c, rows, "deg") for c in ("lon", "lat"))
        return Positions(lon, lat, lon_text | lat_text, message)

    def values(self, batch: RawBatch, positions: Positions, rows: RowNumbers) -> Values:
        message = positions.message[rows]
        sog_kn, speed_text = self._measures(batch, "sog", rows, "kn")
        sog_kn[(message == _LONG_RANGE_MESSAGE) & (sog_kn == _LONG_RANGE_NO_SPEED_KN)] = np.nan
        times = self._times(batch, rows)
        either = times.depends_on_order()
        if self.date_order is None and either.any():
            self.date_order = self._order_of_whole_input(batch, rows[either.argmax()])
        time_s = times[self.date_order]
        mmsi, rounded_mmsi, statics = self._ships(batch, rows)
        return Values(
            rows,
            positions.lon[rows],
            positions.lat[rows],
            positions.position_text[rows],
            message,
            sog_kn,
            speed_text,
            mmsi,
            rounded_mmsi,
            time_s,
            either & (time_s == NO_TIME),
            statics,
        )

    def shown(self, batch: RawBatch, column: str, row: int) -> str:
        """One cell, for a message."""
        rows = np.array([row])
        cells = self._time_cells(batch, rows) if column == "time" else self.cells(batch, column, rows)
        return shorten(as_text(cells)[0].as_py())

    def _filled_from(self, column: str, first: pa.Array, second: pa.Array) -> pa.Array:
        is_blank = are_blank(first)
        differs = ~is_blank & ~are_blank(second) & as_mask(pc.not_equal(first, second))
        one, other = (read_measures(cells.filter(differs))[0] for cells in (first, second))
        if (one != other).any():
            problem = f"{self.name}: two columns are headed '{self.layout.heading(column)}', and they differ."
            if column not in STATIC_COLUMNS:
                raise InputError(f"{problem} Rename or delete one of them.")
            if (warning := f"{problem} The first is used.") not in self.warnings:
                self.warnings.append(warning)
        return pc.if_else(is_blank, second, first)

    def _settle_usual_units(self, batch: RawBatch, rows: RowNumbers) -> None:
        """Decide, from the first values that can tell, whether the publisher's own units still hold."""
        usual = self._usual_units
        if usual is None:
            return
        values = self._measures(batch, usual.if_whole, rows)[0]
        values = values[np.abs(values) > 0]
        if values.size:
            self._usual_units = None
        if values.size and (values == np.floor(values)).all():
            self._units |= usual.units
            if usual.if_whole == "sog" and "sog" in usual.units:
                self.warnings.append(
                    f"{self.name}: '{self.layout.heading('sog')}' is read in tenths of a knot, as "
                    f"{usual.publisher} writes it. If it is in knots, pass --speed-unit kn."
                )

    def _ships(self, batch: RawBatch, rows: RowNumbers) -> tuple[Ints, Mask, pa.Table]:
        """Each row's MMSI or its stand-in, whether a spreadsheet rounded it, and its static fields."""
        layout, identifiers = self.layout, self.cells(batch, "mmsi", rows)
        cells = {
            column: pa.array(self._measures(batch, column, rows)[0])
            if column in self._units
            else self.cells(batch, column, rows)
            for column in STATIC_COLUMNS
            if layout.has(column)
        }
        if layout.identifier == "mmsi":
            mmsi, rounded = read_mmsi(identifiers)
        else:
            if layout.identifier == "imo":
                cells["imo"] = numbers = read_imo_numbers(as_text(identifiers))
                identifiers = pc.if_else(pc.greater(numbers, 0), numbers, None)
            (mmsi, cells["id"]), rounded = read_identifiers(identifiers), np.zeros(len(rows), bool)
        if layout.identifier == "either":
            real = read_mmsi(identifiers)[0]
            mmsi, cells["id"] = np.where(real > 0, real, mmsi), pc.if_else(real > 0, None, cells["id"])
        as_sent = (layout.has("message") or not layout.has_positions) and "draft" not in self._units
        return mmsi, rounded, read_statics_cells(cells, len(rows), messages=as_sent)

    def _measures(
        self, batch: RawBatch, column: str, rows: RowNumbers, unit: str = ""
    ) -> tuple[Floats, Mask]:
        """Read a column in knots, metres or degrees, and say which cells are neither a number nor blank.

        A cell may end in `unit`, or in the column's own unit if it has another.
        """
        if not self.layout.has(column):
            return np.full(len(rows), np.nan), np.zeros(len(rows), bool)
        own = self._units.get(column)
        words = own.words if own and (own.per_unit != 1 or not unit) else UNITS.get(unit, ())
        values, is_text = read_measures(self.cells(batch, column, rows), words)
        return values / own.per_unit if own else values, is_text

    def _time_cells(self, batch: RawBatch, rows: RowNumbers) -> pa.Array:
        if not self.layout.has("time"):
            return pa.repeat("", len(rows))
        cells = self.cells(batch, "time", rows)
        if not self.layout.has("date") or pa.types.is_timestamp(cells.type):
            return cells
        # As a number, 043000 loses its zero and would pass for a spreadsheet's date.
        clock = pc.replace_substring_regex(as_text(cells), r"^(\d{5})$", r"0\1")
        # A workbook's or DataFrame's date comes with a midnight.
        date = pc.replace_substring_regex(as_text(self.cells(batch, "date", rows)), _MIDNIGHT, "")
        joined = pc.binary_join_element_wise(date, clock, " ")
        return pc.if_else(pc.match_substring_regex(clock, _CLOCK_ALONE), joined, clock)

    def _times(self, batch: RawBatch, rows: RowNumbers) -> Times:
        return read_times(self._time_cells(batch, rows), need_clock=True)

    def _order_of_whole_input(self, batch: RawBatch, row: int) -> str:
        for other in self._every_batch():
            if order := self._times(other, np.arange(len(other.lines))).proven_order():
                return order
        question = ask_date_order(self.shown(batch, "time", row))
        raise InputError(f"{self.name}, {batch.place(row)}: {question}")
