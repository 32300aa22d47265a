"""The sheets of an xlsx workbook that hold a table, each from its header down."""

import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import IO, Any, NamedTuple

from ogvais._core.errors import InputError
from ogvais._files.cells import cell_text
from ogvais._files.headings import HEADER_SEARCH_LINES, Headings

MAX_WORKBOOK_BYTES = 1 << 30  # unpacked
_MAX_SHEET_ROWS = 1 << 20  # the format's own limit


class Sheet(NamedTuple):
    title: str
    header: list[str]
    header_line: int
    rows: Iterator[Sequence[object]]


class SheetRule(NamedTuple):
    """Which sheets hold the table, beyond the rule that they name most of our columns."""

    required: frozenset[str] = frozenset()  # a sheet that has all of these comes first
    # Whether a sheet with these columns is one of a kind that are read together, though their columns differ.
    is_part: Callable[[set[str]], bool] = lambda names: False


# Of AIS in a workbook, the positions come before a sheet of ships that has more columns.
POSITIONS_FIRST = SheetRule(frozenset({"time", "lat", "lon"}))


def read_sheets(
    name: str, file: IO[bytes], headings: Headings, rule: SheetRule = POSITIONS_FIRST
) -> tuple[list[Sheet], list[str]]:
    """The visible sheets that hold the table, and the titles of others that name several of our columns."""
    import openpyxl

    with _reading(name):
        if sum(member.file_size for member in zipfile.ZipFile(file).infolist()) > MAX_WORKBOOK_BYTES:
            raise InputError(
                f"{name}: the workbook unpacks to more than the limit of {MAX_WORKBOOK_BYTES >> 20} MB. "
                "Save the table as CSV."
            )
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        sheets = [
            _open_sheet(name, page, headings) for page in book.worksheets if page.sheet_state == "visible"
        ]
    found = [set(headings.match(sheet.header)) for sheet in sheets]
    most = max(found, key=lambda names: (names >= rule.required, len(names)), default=set())
    read = [names for names in found if names == most or (rule.is_part(most) and rule.is_part(names))]
    chosen = [sheet for sheet, names in zip(sheets, found, strict=True) if names in read and sheet.header]
    if not chosen:
        raise InputError(f"{name}: the workbook is empty. Download or export it again.")
    others = [s.title for s, names in zip(sheets, found, strict=True) if names not in read and len(names) > 1]
    return chosen, others


def _open_sheet(name: str, page: Any, headings: Headings) -> Sheet:
    page.reset_dimensions()  # some writers state a size that is too small
    top = [[cell_text(cell) for cell in row] for row in islice(page.values, HEADER_SEARCH_LINES)]
    at = headings.best_row(top)
    if at is None:
        at = next((number for number, row in enumerate(top) if any(row)), 0)
    return Sheet(page.title, top[at] if top else [], at + 1, _rows_from(name, page, at + 1))


def _rows_from(name: str, page: Any, start: int) -> Iterator[Sequence[object]]:
    rows = islice(page.values, start, _MAX_SHEET_ROWS)
    while True:
        with _reading(name):
            batch = list(islice(rows, 256))
        if not batch:
            return
        yield from batch


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles that it does not keep
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl lets out whatever its zip and XML parsers raise
        raise InputError(
            f"{name}: the file cannot be read as an xlsx workbook ({error}). Save it again as xlsx or CSV."
        ) from error
