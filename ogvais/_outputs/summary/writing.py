"""A table of totals as it is handed in: on a terminal, as a CSV file, or as a formatted workbook."""

import html
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ogvais._core import text
from ogvais._core.arguments import as_choice
from ogvais._core.errors import InputError, Warn
from ogvais._core.vocabulary import DAYS_PER_YEAR, POLLUTANT_NAMES, POLLUTANTS
from ogvais._engine.summary import TOTAL
from ogvais._files.writing import write_csv
from ogvais._folder.publishing import refuse_a_runs_file
from ogvais._outputs.names import MAIN_POLLUTANTS, POLLUTANT_MEANINGS, SYNTHETIC, label_name, label_text
from ogvais._outputs.selection import WhereLike, parse_where
from ogvais._outputs.summary.results import PARTIAL, UNITS, Results

_MOST_LINES = 60
_UNIT_WORDS = {"tpd": "tons a day", "tpy": "tons a year", "tonnes": "tonnes a year"}
_UNITS_FACT = (
    f"A short ton is 2,000 lb, or 907.18 kg. A metric tonne is 1,000 kg. A year is {DAYS_PER_YEAR} days. "
    "An empty cell means that there is no emission factor, and not that nothing is emitted."
)


class Summary:
    """A folder's totals by some labels.

    Args:
        results: All of the folder's results.
        by: One label or several. None is the usual one for the folder.
        where: The values to keep.
        unit: One of UNITS.
        total: Whether a row of totals follows the others.
        seen: The pollutants that the user will see, and so must be cautioned about.
    """

    def __init__(
        self,
        results: Results,
        by: Any,
        where: WhereLike,
        unit: str,
        total: bool = True,
        seen: Sequence[str] = POLLUTANTS,
    ) -> None:
        self.unit = as_choice("--unit", unit, UNITS)
        self.results = results.selected(parse_where(where))
        self.by = self.results.grouping(results.usual_label if by is None else by)
        self.table = self.results.table(self.by, self.unit, total)
        self.cautions = self.results.cautions(self.unit) + self.results.factor_notes(seen)
        if self.results.where and not self.table.filter(regex=f"_{self.unit}$").to_numpy().any():
            self.cautions.append(f"Nothing was emitted in this selection ({self.results.selection_text}).")

    @property
    def title(self) -> str:
        labels = [label_name(name) for name in self.by]
        words = " and ".join(label.lower() if label[1:].islower() else label for label in labels)
        return f"Emissions from {self.results.subject}, by {words}"

    @property
    def notes(self) -> list[str]:
        """The lines under the title: what the numbers are of."""
        results = self.results
        lines = [SYNTHETIC if results.is_synthetic else "", results.selection_text]
        lines.append(f"{UNITS[self.unit].name}. {results.period}.")
        if {"date", "month"} & set(self.by):
            lines.append(
                "Each row is the rate within its own date or month, so the rows do not add up to the total."
            )
        return list(filter(None, lines))

    def deliver(self, out: Path | None, warn: Warn) -> pd.DataFrame:
        """Give the table and its cautions, and write it if there is a file to write."""
        if out is not None:
            self._write(out)
        for caution in self.cautions:
            warn(caution)
        return self.table

    def as_text(self) -> str:
        """Show the main pollutants."""
        table = shortened_table(self._shown_columns(), len(self.by))
        has_blank = self.table[[f"{p}_{self.unit}" for p in MAIN_POLLUTANTS]].isna().to_numpy().any()
        key = ["", "A dash means that there is no emission factor."] if has_blank else []
        return "\n".join([self.title, *map(text.plain, self.notes), "", table, *key])

    def as_html(self) -> str:
        """Show the main pollutants in a notebook, in its own style."""
        table = pd.DataFrame(self._shown_columns()).to_html(index=False, max_rows=_MOST_LINES, border=0)
        notes = "<br>".join(html.escape(line) for line in (*self.notes, *self.cautions))
        return f"<p><strong>{html.escape(self.title)}</strong><br>{notes}</p>{table}"

    def _write(self, path: Path) -> None:
        """Write every pollutant, as CSV or as a workbook."""
        if path.suffix.lower() not in (".csv", ".xlsx"):
            raise InputError(f"--out is {path}. Give a file whose name ends in .csv or .xlsx.")
        refuse_a_runs_file(path)
        if path.suffix.lower() == ".csv":
            write_csv(with_dates_as_text(self.table), path)
            return
        from ogvais._outputs.workbook import OutputSheet, write_workbook

        totals = np.flatnonzero(self.table[self.by[-1]].astype(object) == TOTAL).tolist()
        named, headings = self._named_table()
        sheets = [
            OutputSheet("Data", with_dates_as_text(self.table), total_rows=totals),
            OutputSheet("Summary", named, self.title, [*self.notes, *self.cautions], headings, totals),
        ]
        write_workbook(path, sheets, self._facts(), opens_at=1)

    def _shown_columns(self) -> dict[str, list[str]]:
        columns = {label_name(name): self._words(name) for name in self.by}
        for pollutant in MAIN_POLLUTANTS:
            amounts = self.table[f"{pollutant}_{self.unit}"]
            largest = amounts.max()
            columns[POLLUTANT_NAMES[pollutant]] = [text.amount(value, largest, 4) for value in amounts]
        return columns

    def _words(self, label: str) -> list[str]:
        words = {value: with_code(self.results, label, value) for value in set(self.table[label])}
        return [words[value] for value in self.table[label]]

    def _named_table(self) -> tuple[pd.DataFrame, dict[str, str]]:
        """The labels in words, and the main pollutants first."""
        named = {name: self._words(name) for name in self.by}
        order = dict.fromkeys([*MAIN_POLLUTANTS, *POLLUTANTS])
        headings = {f"{p}_{self.unit}": f"{POLLUTANT_NAMES[p]}\n{_UNIT_WORDS[self.unit]}" for p in order}
        table = pd.DataFrame(named, dtype=object).join(self.table[list(headings)])
        return table, headings | {name: label_name(name) for name in self.by}

    def _facts(self) -> list[tuple[str, str]]:
        meanings = "; ".join(
            f"{POLLUTANT_NAMES[p]}: {words.lower()}" for p, words in POLLUTANT_MEANINGS.items()
        )
        sheets = (
            "Summary is for reading. Data holds the same numbers under the codes and headings of a CSV file."
        )
        if PARTIAL in self.table:
            sheets += f" There, {PARTIAL} names those that a row holds for only some of its sources."
        return [
            *([("Caution", SYNTHETIC)] if self.results.is_synthetic else []),
            *(("Caution", caution) for caution in self.cautions),
            ("Selection", self.results.selection_text or "Everything"),
            *self.results.method_facts(),
            ("Units", f"{UNITS[self.unit].name}. {_UNITS_FACT}"),
            ("Pollutants", f"{meanings}."),
            ("Sheets", sheets),
        ]


def shortened_table(columns: Mapping[str, Sequence[str]], labels: int) -> str:
    """Line up columns whose first few are labels. Of a long table, keep the first rows and the last."""
    rows = list(zip(*columns.values(), strict=True))
    left_out = max(len(rows) - _MOST_LINES, 0)
    kept = [*rows[: _MOST_LINES - 1], rows[-1]] if left_out else rows
    lines = text.table(list(columns), kept, labels, width=None).split("\n")
    if left_out:
        lines.insert(-1, f"... and {left_out:,} more rows, which --out writes")
    return "\n".join(lines)


def with_code(results: Results, label: str, value: Any) -> str:
    """Name a value, with the code that `--where` takes if it is a place's, as in "Monterey Bay (MBU)"."""
    name = results.name_of(label, value)
    is_coded = label in ("district", "air_basin", "fips") and name not in (
        value,
        results.name_of(label, None),
    )
    return f"{name} ({value})" if is_coded else name


def with_dates_as_text(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(date=table["date"].map(label_text)) if "date" in table else table
