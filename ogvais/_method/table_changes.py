"""Lays a user's rows over a bundled table, for a run's method or a tally's."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ogvais._core.errors import InputError, Warn
from ogvais._core.messages import listed, suggest
from ogvais._files.cells import cell_text
from ogvais._files.cited import cited_table
from ogvais._method.checks import is_number_between, number_between
from ogvais._method.tables import ALL_TABLES, bundled_table, check_table_name

Row = dict[Any, Any]
Key = tuple[str | int, ...]

# Far above any real factor, load or tonnage, and low enough that no sum overflows.
_LARGEST_VALUE = 1e9
_SHARE_ENDINGS = ("load", "share")


def changed_table(name: str, changes: Any) -> pd.DataFrame:
    """Give one of a `Method`'s tables with a user's rows, from a file, a DataFrame or a list of rows."""
    check_table_name(name)
    table = _MethodTable(name)
    whole, values = table.with_changes(changes), table.values
    if table.rules.limits and (np.diff(limits := whole[values].to_numpy(float).ravel()) < 0).any():
        raise InputError(
            f"Table '{name}' would have {' and '.join(values)} of {', '.join(f'{v:g}' for v in limits)}. "
            "None may be below the one before it."
        )
    # Whole numbers stay whole, so that a change which changes nothing gives an equal table.
    whole_numbers = [c for c in values if table.bundled[c].dtype.kind == "i" and (whole[c] % 1 == 0).all()]
    return whole.astype(dict.fromkeys(whole_numbers, np.int64))


def changed_tally_table(stem: str, changes: Any, warn: Warn) -> pd.DataFrame:
    """The same for any other bundled table, by its file's stem. A row that is added gives a warning."""
    return _TallyTable(stem, warn).with_changes(changes)


def check_ports(shares: pd.DataFrame, port_names: Sequence[str]) -> None:
    """Refuse a shore-power row for an unknown port, since it would silently do nothing."""
    known = {*port_names, *bundled_table("shore_power")["port"]}
    for port in shares["port"]:
        if port not in known:
            raise InputError(
                f"The method's shore_power table names the port '{port}'. {suggest(port, port_names)}"
            )


class _ChangeableTable(ABC):
    """A bundled table whose rows are told apart by the columns `keys`.

    A user's row changes the bundled one with the same keys, and a blank cell keeps the bundled value. A
    subclass says how keys are spelt, which values can be right, and whether a row may be added.
    """

    def __init__(self, name: str, bundled: pd.DataFrame, keys: Sequence[str], required: list[str]) -> None:
        self.name, self.bundled, self.keys, self._required = name, bundled, keys, required
        self.values = [column for column in bundled.columns if column not in keys]
        self.rows: dict[Key, Row] = {self._key(row): row for row in bundled.to_dict("records")}

    def with_changes(self, changes: Any) -> pd.DataFrame:
        changed = set()
        for place, cells in _given_rows(self.name, self.bundled, self._required, changes):
            given = {column: cell for column, cell in cells.items() if not _is_blank(cell)}
            try:
                key = self._key(given)
                if key in changed:
                    raise InputError(f"the row for {self._shown(given)} is given twice. Keep one.")
                values = {c: self._value(c, given[c]) for c in self.values if c in given}
                self.rows[key] = (self.rows.get(key) or self._new_row(given, place)) | values
            except InputError as error:
                raise InputError(f"{place}: {error}") from None
            changed.add(key)
        return pd.DataFrame(list(self.rows.values()), columns=self.bundled.columns)

    def _lacking(self, given: Row) -> list[str]:
        """List the columns that every bundled row fills, and this row does not."""
        return [
            c for c in self.bundled.columns if c not in given and not any(map(_is_blank, self.bundled[c]))
        ]

    @abstractmethod
    def _key(self, row: Row) -> Key: ...

    @abstractmethod
    def _value(self, column: str, given: Any) -> str | float: ...

    @abstractmethod
    def _new_row(self, given: Row, place: str) -> Row:
        """Give the keys of a row that the table lacks, or refuse the row."""

    @abstractmethod
    def _shown(self, given: Row) -> str:
        """Name a row by its keys, for a message."""


class _MethodTable(_ChangeableTable):
    """A table of a `Method`, whose `TableRules` say which keys may take new values."""

    def __init__(self, name: str) -> None:
        bundled, self.rules = bundled_table(name), ALL_TABLES[name]
        keys = self.rules.keys
        self._spellings = {key: {str(own).casefold(): own for own in bundled[key].tolist()} for key in keys}
        super().__init__(name, bundled, keys, required=[key for key in keys if key != "size_bin"])

    def _key(self, row: Row) -> Key:
        return tuple(self._spelt(column, row.get(column, "")) for column in self.keys)

    def _spelt(self, column: str, given: Any) -> str | int:
        """Give one key as the bundled table spells it."""
        text, known = str(given).strip().removesuffix(".0"), self._spellings[column]
        if text.casefold() in known:
            return known[text.casefold()]  # type: ignore[no-any-return]
        if text and column in self.rules.open_keys:
            if text.isdecimal():
                return int(text) if pd.api.types.is_numeric_dtype(self.bundled[column]) else str(int(text))
            if column == "port" or text in set(bundled_table("aux_loads")["size_bin"]):
                return text
        raise InputError(f"{column} is '{text}'. {suggest(text, map(str, known.values()))}")

    def _value(self, column: str, given: Any) -> float:
        highest = self.rules.highest
        if not is_number_between(given, 0, min(highest, _LARGEST_VALUE)):
            limit = f"from 0 to {highest:g}" if math.isfinite(highest) else "of 0 or more, under a billion"
            raise InputError(f"{column} is {given!r}. Give a number {limit}.")
        if self.rules.zero_is_wrong and given == 0:
            raise InputError(f"{column} is 0. Give a number above 0.")
        return float(given)

    def _new_row(self, given: Row, place: str) -> Row:
        key, shown = self._key(given), self._shown(given)
        if "" in key and any(_differ_only_in_blanks(key, other) for other in self.rows):
            raise InputError(f"size_bin is blank, but {shown} has a row for each bin. Name one.")
        row = dict(zip(self.keys, key, strict=True))
        _check_bin(row)
        if not self.rules.open_keys:
            raise InputError(f"the table has no row for {shown}. Change one of the rows that it has.")
        if lacking := self._lacking(given):
            raise InputError(f"{shown} is a new row, so it also needs {', '.join(lacking)}.")
        return row

    def _shown(self, given: Row) -> str:
        return " ".join(str(part) for part in self._key(given) if part != "")


class _TallyTable(_ChangeableTable):
    """A table with no rules of its own. Its keys are the fewest leading columns that tell its rows apart."""

    def __init__(self, stem: str, warn: Warn) -> None:
        bundled, self._warn = cited_table(stem), warn
        names = list(bundled.columns)
        keys = next(names[:n] for n in range(1, len(names) + 1) if not bundled.duplicated(names[:n]).any())
        super().__init__(stem, bundled, keys, required=[])

    def _key(self, row: Row) -> Key:
        cells = (row.get(key) for key in self.keys)
        return tuple("" if _is_blank(cell) else cell_text(cell).strip().casefold() for cell in cells)

    def _value(self, column: str, given: Any) -> str | float:
        bundled = self.bundled[column]
        if not pd.api.types.is_numeric_dtype(bundled):
            return cell_text(given).strip()
        lowest = -1 if bundled.min() < 0 else 0  # growth may be a fall
        if column.endswith("_kn"):
            lowest = 1
        return number_between(column, given, lowest, 1 if column.endswith(_SHARE_ENDINGS) else _LARGEST_VALUE)

    def _new_row(self, given: Row, place: str) -> Row:
        if lacking := self._lacking(given):
            raise InputError(
                f"the table has no row for {self._shown(given)}. Correct that, "
                f"or for a new row also give {listed(lacking)}."
            )
        self._warn(f"{place}: the table had no row for {self._shown(given)}, so it is added.")
        return {"size_bin": ""} | {key: self._value(key, given[key]) for key in self.keys if key in given}

    def _shown(self, given: Row) -> str:
        return ", ".join(f"{key} '{given.get(key, '')}'" for key in self.keys)


def _given_rows(
    name: str, bundled: pd.DataFrame, required: list[str], changes: Any
) -> Iterator[tuple[str, Row]]:
    """Yield each of the user's rows, after the words by which a message names its place."""
    columns = list(bundled.columns)
    if isinstance(changes, str | Path):
        from ogvais._files.table import read_table

        file = read_table(Path(changes), dict.fromkeys(columns, ()), required=required)
        _refuse_unknown(file.name, file.unused, columns)
        is_number = pd.api.types.is_numeric_dtype
        cells = {c: file.numbers(c) if is_number(bundled[c]) else file.text(c) for c in columns}
        for line in file.lines:
            yield f"{file.name}, {file.place(line)}", {c: cells[c][line] for c in columns}
        return
    rows: Any = changes.to_dict("records") if isinstance(changes, pd.DataFrame) else changes
    if not isinstance(rows, list | tuple) or not all(isinstance(row, Mapping) for row in rows):
        raise InputError(
            f"Give the table '{name}' as a file's name, or as rows that each start [[tables.{name}]]."
        )
    for number, row in enumerate(rows, 1):
        _refuse_unknown(f"Table '{name}', row {number}", list(row), columns)
        yield f"Table '{name}', row {number}", dict(row)


def _refuse_unknown(place: str, given: list[str], columns: list[str]) -> None:
    for column in given:
        if column not in columns:
            raise InputError(f"{place}: the table has no column '{column}'. {suggest(str(column), columns)}")


def _is_blank(given: Any) -> bool:
    return pd.api.types.is_scalar(given) and bool(pd.isna(given) or given == "")


def _check_bin(key: Mapping[str, str | int]) -> None:
    """Refuse a row whose size bin belongs to another type, since no ship would ever use it."""
    if size_bin := str(key.get("size_bin", "")):
        loads = bundled_table("aux_loads")
        bins = [name for name in loads.loc[loads["vessel_type"] == key["vessel_type"], "size_bin"] if name]
        if size_bin not in bins and not (key["vessel_type"] == "Container" and size_bin.isdecimal()):
            remedy = suggest(size_bin, bins) if bins else "Leave size_bin out."
            raise InputError(f"{key['vessel_type']} has no size_bin '{size_bin}'. {remedy}")


def _differ_only_in_blanks(key: Key, other: Key) -> bool:
    return all(part in ("", its) for part, its in zip(key, other, strict=True))
