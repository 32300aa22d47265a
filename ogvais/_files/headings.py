"""Finding a table's header among title rows, and its columns under the names that people give them."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from ogvais._core.errors import InputError
from ogvais._core.text import printable
from ogvais._files.records import split_fields

HEADER_SEARCH_LINES = 100
MAX_COLUMNS = 16_384

_DELIMITERS = ",;\t|"
_QUOTED_AND_SPACED = re.compile(r'"[^"]*"( "[^"]*")+')  # as R's write.table leaves a header
_HEADING_LINES = 20  # a spreadsheet keeps the breaks of wrapped headings
_PUNCTUATION = re.compile(r"[\W_]+")


def fold(heading: str) -> str:
    """A heading without its case, spaces and punctuation."""
    return _fold(heading[:200])


@lru_cache(maxsize=4096)
def _fold(heading: str) -> str:
    return _PUNCTUATION.sub("", unicodedata.normalize("NFKC", heading).casefold())


def shorten(text: str, limit: int = 60) -> str:
    """Text from a file, fit to be shown in a message."""
    shown = printable(text[:limit])
    return shown + "..." if len(text) > limit else shown


def list_headings(headings: Iterable[str]) -> str:
    return shorten(", ".join(heading.strip() for heading in headings if heading.strip()), 400)


class Headings:
    """Our names for columns, each with the headings that it may have, the preferred one first.

    `stem` gives the accepted heading, folded, that a longer one stands for, such as "length" for
    "Length (ft)". A heading that is there in full comes first.
    """

    def __init__(
        self, accepted: Mapping[str, Sequence[str]], stem: Callable[[str], str] | None = None
    ) -> None:
        self._accepted = {name: [fold(heading) for heading in group] for name, group in accepted.items()}
        self._stem = stem

    def match(self, cells: Sequence[str]) -> dict[str, int]:
        """Where each of our columns is, if it is there."""
        last_first = list(enumerate(cells))[::-1]
        places = {self._stem(cell[:200]): place for place, cell in last_first} if self._stem else {}
        places.pop("", None)
        places |= {fold(cell): place for place, cell in last_first}
        found = {}
        for name, group in self._accepted.items():
            place = next((places[heading] for heading in group if heading in places), None)
            if place is not None:
                found[name] = place
        return found

    def best_row(self, rows: Iterable[Sequence[str]]) -> int | None:
        """The row that names most of our columns. Group titles just above it may name a few."""
        best, most = None, 0
        for number, cells in enumerate(rows):
            count = len(self.match(cells))
            if count > most:
                best, most = number, count
            elif best is not None and most > 2 and number > best + 2:
                break
        return best


def has_row_names(header: Sequence[str], rows: Sequence[Sequence[str]], first_line: str) -> bool:
    """Whether each row starts with its number, in a column with no heading, as R's write.table has it.

    An unquoted thousands mark also makes a row too wide, so the numbers must be quoted or count from 1.
    """
    numbers = [row[0] for row in rows if len(row) == len(header) + 1 and re.fullmatch(r"\d{1,8}", row[0])]
    if not 0 < len(set(numbers)) == len(rows) or not any(row[-1].strip() for row in rows):
        return False
    return first_line.startswith('"') or numbers[:2] == ["1", "2"]


class Header(NamedTuple):
    cells: list[str]
    delimiter: str
    lines: int  # physical lines from the top of the file to the header's last
    own_lines: int


def find_header(name: str, lines: Sequence[str], headings: Headings) -> Header:
    """The header of delimited text. Where no heading is known, the first line with anything on it."""
    starts = [at for at, line in enumerate(lines[:HEADER_SEARCH_LINES]) if line.strip()]
    if not starts:
        raise InputError(f"{name}: the file is empty. Download or export it again.")
    best = headings.best_row(_read_header(lines, at, headings).cells for at in starts)
    if best is None and any("\0" in lines[at] for at in starts):
        raise InputError(f"{name}: the file is not a table of text. Save it as CSV, xlsx or Parquet.")
    header = _read_header(lines, starts[best or 0], headings)
    if len(header.cells) > MAX_COLUMNS:
        raise InputError(f"{name}: the header has more than the limit of {MAX_COLUMNS:,} columns.")
    return header


def _read_header(lines: Sequence[str], at: int, headings: Headings) -> Header:
    readings = []
    otherwise = " " if _QUOTED_AND_SPACED.fullmatch(lines[at]) else _DELIMITERS[0]
    for delimiter in [mark for mark in _DELIMITERS if mark in lines[at]] or otherwise:
        cells, unclosed = split_fields(lines[at], delimiter)
        header = Header(cells, delimiter, at + 1, 1)
        for end in range(at + 2, min(at + _HEADING_LINES, len(lines)) + 1) if unclosed else ():
            joined, unclosed = split_fields("\n".join(lines[at:end]), delimiter)
            if not unclosed:
                if len(joined) >= len(cells) and not any('"' in cell for cell in joined):
                    header = Header(joined, delimiter, end, end - at)
                break
        readings.append(header)
    return max(readings, key=lambda header: (len(headings.match(header.cells)), len(header.cells)))
