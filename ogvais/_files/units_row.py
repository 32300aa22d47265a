"""The row of units that many people put under a table's headings."""

import re
from collections.abc import Mapping

from ogvais._files.headings import fold
from ogvais._files.numbers import UNITS, units_of

_KNOWN = {unit for units in UNITS.values() for unit in units}
# Units that no cell may carry, by the word of a column's name that they suit.
_ALSO = {"pct": ("%",), "ppm": ("ppm",), "year": ("year", "yr"), "years": ("years", "yr")}
_SPELLINGS = {
    "hour": "h", "minutes": "min", "mins": "min", "mile": "mi", "percent": "%", "horsepower": "hp",
    "metres": "m", "meters": "m", "degrees": "\u00b0", "deg": "\u00b0",
}  # fmt: skip
_FOREIGN = {"mw", "ps", "ft", "feet", "km", "km/h", "kph", "m/s", "days", "l", "litres", "liters"}
# These say nothing that could change a value.
_NEUTRAL = {"", "#", "no", "number", "count", "units", "each", "fraction", "ratio", "yyyy", "utc", "text"}
# A list's amounts are already for one year, visit or call.
_PER_USUAL = re.compile(r" ?(/|per |a )(y|yr|year|visit|trip|call|unit)$")


def is_row_of_units(cells: Mapping[str, str]) -> bool:
    """Whether a row, given by our names for its columns, holds units and not values."""
    units = {column: _unit(cell) for column, cell in cells.items()}
    if any(unit in _KNOWN | _FOREIGN and units_of(column) for column, unit in units.items()):
        return not re.search(r"\d", "".join(units.values()))
    return all(unit in _KNOWN | _NEUTRAL or _is_own(column, unit) for column, unit in units.items())


def fits_column(column: str, cell: str) -> bool:
    """Whether the column's values can be read as they are, under this cell of a row of units."""
    unit = _unit(cell)
    return unit in _NEUTRAL or _is_own(column, unit) or (unit in _KNOWN and not _own_units(column))


def _unit(cell: str) -> str:
    unit = _PER_USUAL.sub("", cell.casefold().strip("()[]. -"))
    return _SPELLINGS.get(unit, unit)


def _own_units(column: str) -> tuple[str, ...]:
    return (*units_of(column), *(unit for word in column.split("_") for unit in _ALSO.get(word, ())))


def _is_own(column: str, unit: str) -> bool:
    return unit in _own_units(column) or fold(unit) == fold(column.rpartition("_")[2])
