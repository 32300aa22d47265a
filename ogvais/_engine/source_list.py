"""A source list: a user's table of craft, equipment, trucks and locomotives, read and checked."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ogvais._core.errors import InputError, Warn
from ogvais._core.labels import is_absent, map_labels
from ogvais._core.messages import counted, listed, suggest
from ogvais._core.vocabulary import BANDS, HOURS_IN_A_LEAP_YEAR, KW_PER_HP, NEAR_BAND, POLLUTANTS
from ogvais._files.headings import fold
from ogvais._files.table import UserTable, refuse, warn_of_unused

UNCONTROLLED = -1  # the tier of a locomotive from before EPA's standards, the first of which is Tier 0
SOURCES = ("ship", "harbor_craft", "equipment", "truck", "locomotive")
SOURCE_WORDS = {
    "harbour craft": "harbor_craft", "cargo handling equipment": "equipment", "cargo equipment": "equipment",
    "che": "equipment", "trucks": "truck", "bus": "truck", "locomotives": "locomotive", "rail": "locomotive",
}  # fmt: skip
NOTCHES = ("idle", "braking", *(f"notch_{number}" for number in range(1, 9)))
_BY_POLLUTANT = ("control", "deterioration", "fuel_correction")

_TEXTS = (
    "source", "id", "port", "district", "air_basin", "band", "vessel_type", "equipment", "engine", "mode",
    "fuel", "activity", "ship_type", "route",
)  # fmt: skip
_FLAGS = ("dpf", "disadvantaged")
_SHARES = ("load", "share", "shore_share", *(f"{notch}_share" for notch in NOTCHES))
# The greatest value of each number. It is far above a real one, and catches a wrong unit or a shifted column.
_HIGHEST = {
    "count": 1e9, "hp": 500_000, "kw": 500_000, "hours": 1e9, "miles": 1e9, "speed_mph": 150, "gallons": 1e10,
    "idle_minutes": 1e6, "sulfur_ppm": 50_000, "life_years": 200, "trips": 1e9, "cargo": 1e12,
    "cargo_per_trip": 1e9, "tugs": 20, "maneuvering_hours": 100, "base_hours": 100, "distance_nm": 50_000,
    "speed_kn": 60, "cubic_yards": 1e10, "cubic_yards_per_hour": 1e6,
}  # fmt: skip
_ADJUSTED = [name for name in POLLUTANTS if name != "co2e"]
_ADJUSTMENTS = [f"{kind}_{name}" for kind in _BY_POLLUTANT for name in _ADJUSTED]
HEADINGS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys((*_TEXTS, *_FLAGS, *_SHARES, *_HIGHEST, *_ADJUSTMENTS, "tier"), ()),
    **{f"{kind}_pm10": (f"{kind} pm",) for kind in _BY_POLLUTANT},
    "equipment": ("equipment type", "vehicle type", "locomotive model", "model group"),
    "count": (
        "no of pieces", "pieces", "visits", "annual no of visits", "qty", "quantity", "no of units",
        "number of units", "unit count", "annual visits",
    ),
    "hp": ("horsepower", "rated power hp", "rated hp"),
    "load": ("load factor",),
    "hours": ("annual hours", "hours per year", "activity hr/year"),
    "model_year": ("engine model year",),
    "year": ("calendar year",),
}  # fmt: skip
LIST_HEADINGS = {**HEADINGS, "fuel": ("fuel type",), "state": ()}
_NOTES = ("note", "notes", "comment", "comments", "name", "operator", "terminal", "berth")
_USUAL_WORDS = {
    "d": "diesel", "ulsd": "diesel", "g": "gasoline", "petrol": "gasoline", "p": "propane", "lpg": "propane",
    "electricity": "electric", "battery": "electric", "renewablediesel": "renewable", "r99": "renewable",
    "hfo": "residual", "mgo": "distillate", "mdo": "distillate", "auxiliary": "aux", "propulsion": "main",
    "idling": "idle", "drive": "driving", "hotelling": "berth", "hoteling": "berth",
    "manoeuvring": "maneuvering",
}  # fmt: skip
_TIER_WORDS = {
    **{f"{before}{n}": n for n in range(5) for before in ("", "t", "tier")},
    **{f"{before}{word}": n for n, word in enumerate(("i", "ii", "iii", "iv"), 1) for before in ("", "tier")},
    **{f"{before}4{after}": 4 for before in ("", "t", "tier") for after in ("f", "final")},
    **dict.fromkeys(("uncontrolled", "precontrolled", "precntl", "pretier", "pretier0"), UNCONTROLLED),
}
_FLAG_WORDS = {"y": "yes", "true": "yes", "1": "yes", "x": "yes", "n": "no", "false": "no", "0": "no"}
_FIRST_YEAR, _LAST_YEAR = 1850, 2100
_ACTIVITY = {"hours", "miles", "gallons", "idle_minutes", "activity"}
_LONGEST_VISIT_MILES = 3500  # more than from coast to coast


@dataclass(frozen=True)
class SourceList:
    """Some rows of a source list.

    Args:
        rows: Indexed by line. It has every column of HEADINGS but the adjustments by pollutant that the
            list lacks. Text is a category with "" for a blank, and a blank number is NaN. `hp` is filled
            from `kw`, and yes or no is 1 or 0.
        name: The list's name, for messages.
        table: The user's table, unless the rows were made by the program.
    """

    rows: pd.DataFrame
    name: str
    table: UserTable | None = None

    @classmethod
    def of(cls, frame: pd.DataFrame, name: str) -> "SourceList":
        """Wrap rows that the program made, which need only the columns that they use."""
        numbers = {column: np.nan for column in HEADINGS if column not in {*frame, *_ADJUSTMENTS}}
        rows = frame.assign(**numbers)
        return cls(rows.assign(**{text: map_labels(rows[text], str) for text in _TEXTS}), name)

    def with_rows(self, rows: pd.DataFrame) -> "SourceList":
        return replace(self, rows=rows)

    def where(self, kept: "pd.Series[bool]") -> "SourceList":
        """Only these rows. A column that the list lacks still takes no memory."""
        if kept.all():
            return self
        rows = np.flatnonzero(kept)
        columns = {
            name: cells.to_numpy()[: len(rows)] if is_absent(cells) else cells.array.take(rows)
            for name, cells in self.rows.items()
        }
        return self.with_rows(pd.DataFrame(columns, self.rows.index[rows], copy=False))

    def refuse(self, column: str, wrong: Any, problem_and_remedy: str) -> None:
        """Stop at the first row that is `wrong`, quoting its cell."""
        wrong = wrong if isinstance(wrong, pd.Series) else pd.Series(wrong, self.rows.index)
        if self.table is not None:
            refuse(self.table, column, wrong, problem_and_remedy)
        elif wrong.any():
            line = wrong.idxmax()
            cell = self.rows.loc[line, column]
            raise InputError(f"{self.name}, row {line}, column '{column}': '{cell}' {problem_and_remedy}")

    def words(
        self, column: str, choices: Iterable[str], aliases: Mapping[str, str] | None = None
    ) -> pd.Series:
        """The column in the spelling of `choices`, with "" for a blank. Any other word is refused."""
        choices, cells = list(choices), self.rows[column]
        known = {fold(word): ours for word, ours in (aliases or {}).items()} | {fold(c): c for c in choices}
        words = map_labels(cells, lambda cell: known.get(fold(cell)) or known.get(usual_word(cell), ""))
        if (unknown := (cells != "") & (words == "")).any():
            self.refuse(column, unknown, f"is not known. {suggest(cells[unknown].iloc[0], choices)}")
        return words

    def warn_of_given(self, columns: Iterable[str], what: str, warn: Warn) -> None:
        """Say which of these columns have values, when these rows can make no use of them."""
        cells = {name: self.rows[name] for name in columns if name in self.rows}
        given = [
            name for name, own in cells.items() if ((own != "") if name in _TEXTS else own.notna()).any()
        ]
        if given:
            warn(f"{self.name}: {what} make no use of {listed(given)}.")


def usual_word(cell: str) -> str:
    """Our word for a fuel, an engine or a mode that has several. Any other text is left as it is."""
    return _USUAL_WORDS.get(fold(cell), cell)


def lists_sources(columns: set[str]) -> bool:
    """Whether a workbook's sheet with these columns is a source list, and not one of factors or totals."""
    return "source" in columns and all(columns & some for some in (_ACTIVITY, {"equipment", "vessel_type"}))


def read_sources(table: UserTable, year: int | None, warn: Warn) -> SourceList:
    """Read and check a table with LIST_HEADINGS. Rows with no year of their own take `year`."""
    if not len(table):
        raise InputError(f"{table.name}: there are no sources. Give one row for each.")
    warn_of_unused(table, warn, _NOTES)
    columns: dict[str, pd.Series] = {name: table.labels(name) for name in _TEXTS}
    columns["source"] = table.words("source", SOURCES, SOURCE_WORDS)
    columns["band"] = read_bands(table, (*BANDS, NEAR_BAND))
    is_near = (columns["band"] == NEAR_BAND) & (columns["source"] != "harbor_craft")
    refuse(table, "band", is_near, f"is for harbor craft alone. Use one of: {listed(BANDS, shown=4)}.")
    refuse(table, "source", columns["source"] == "", f"names no source. Use one of: {listed(SOURCES[1:])}.")
    refuse(
        table, "source", columns["source"] == "ship", "belongs in a call list, which has no source column."
    )
    columns |= {name: table.numbers_between(name, 0, highest) for name, highest in _HIGHEST.items()}
    columns |= {name: table.numbers_between(name, 0, 1, ", such as 0.5 or 50%") for name in _SHARES}
    for name in (name for name in _ADJUSTMENTS if name in table.columns):
        columns[name] = table.numbers_between(name, 0, 1 if name.startswith("control") else 100)
    for name in _FLAGS:
        flags = table.words(name, ("yes", "no"), _FLAG_WORDS)
        columns[name] = (flags == "yes").astype(float).where(flags != "")
    columns |= {name: read_years(table, name) for name in ("model_year", "year")}
    columns["tier"] = read_tiers(table)

    hp, from_kw = columns["hp"], columns["kw"] / KW_PER_HP
    refuse(
        table, "kw", (hp - from_kw).abs() > 0.02 * hp + 1, "is not the power that hp gives. Keep one of them."
    )
    columns["hp"] = hp.fillna(from_kw)
    if year is not None:
        turns_over = (columns["source"] == "harbor_craft") & (columns["year"] < year)
        if others := (columns["year"].notna() & (columns["year"] != year) & ~turns_over).sum():
            warn(
                f"{table.name}: rows that name another year ({others:,}) keep it, "
                f"and are not moved to {year}."
            )
        columns["year"] = columns["year"].fillna(year)
    too_new = columns["model_year"] > columns["year"] + 1  # a model is sold from the year before its own
    refuse(table, "model_year", too_new, "is after the year of the inventory. Correct it, or give --year.")
    _warn_of_counts(table, columns, warn)
    return SourceList(pd.DataFrame(columns, copy=False), table.name, table)


def _warn_of_counts(table: UserTable, columns: Mapping[str, pd.Series], warn: Warn) -> None:
    """Point out the slips that make a row many times too large or too small."""
    is_truck = columns["source"] == "truck"
    is_single = columns["count"].isna() & columns["trips"].isna() & columns["cargo"].isna()
    if lone := (is_truck & is_single).sum():
        warn(f"{table.name}: trucks with no count make one visit a year ({counted(lone, 'row')}).")
    elif is_single.all() and not set(map(fold, table.unused)) <= set(_NOTES):
        warn(
            f"{table.name} has no count column, so each row counts once. If a column holds it, head it count."
        )
    if far := (is_truck & (columns["miles"] > _LONGEST_VISIT_MILES) & (columns["count"] > 1)).sum():
        warn(
            f"{table.name}: trucks drive over {_LONGEST_VISIT_MILES:,} miles on one visit "
            f"({counted(far, 'row')}). Miles are taken for each one of the count, and not for all together."
        )
    if long := ((columns["hours"] > HOURS_IN_A_LEAP_YEAR) & (columns["count"] > 1)).sum():
        warn(
            f"{table.name}: in rows with a count above 1 ({long:,}), hours are more than a year has. "
            "They are taken for each one of the count, and not for all together."
        )


def read_bands(table: UserTable, bands: tuple[str, ...] = BANDS) -> pd.Series:
    # A spreadsheet turns 3-24 into a date.
    return table.words("band", bands, {"mar-24": "3-24", "24-mar": "3-24", **{f"{b} nm": b for b in bands}})


def read_years(table: UserTable, column: str) -> "pd.Series[float]":
    if column not in table.columns:
        return table.numbers_between(column, _FIRST_YEAR, _LAST_YEAR)
    years = table.numbers(column, large=True)
    is_year = years.between(_FIRST_YEAR, _LAST_YEAR) & (years % 1 == 0)
    refuse(table, column, years.notna() & ~is_year, "is not a year. Write four digits.")
    return years


def read_tiers(table: UserTable) -> "pd.Series[float]":
    cells = table.labels("tier")
    plain = (cell.removesuffix(".0").removesuffix(",0") for cell in cells.cat.categories)
    tiers = np.array(
        [np.nan if cell.startswith("-") else _TIER_WORDS.get(fold(cell), np.nan) for cell in plain]
    )
    found = pd.Series(tiers[cells.cat.codes.to_numpy()], table.lines)
    refuse(table, "tier", found.isna() & (cells != ""), "is not a tier. Use 0 to 4, or uncontrolled.")
    return found
