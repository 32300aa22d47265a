"""The user's own emission factors, from the tables given to `--factors`."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ogvais._core.arrays import floats
from ogvais._core.errors import InputError, Warn
from ogvais._core.labels import map_labels
from ogvais._core.messages import listed
from ogvais._core.vocabulary import POLLUTANTS
from ogvais._engine.factors import NO_ROW, FactorTable
from ogvais._engine.source_list import HEADINGS, SOURCE_WORDS, SOURCES, read_tiers, read_years, usual_word
from ogvais._files.headings import fold
from ogvais._files.table import UserTable, read_table, refuse, warn_of_unused
from ogvais.kernels.arrays import Floats, Ints

# A factor fits an amount of the same measure.
MEASURES = {"kwh": "energy", "hp-hr": "energy", "mile": "distance", "hour": "time"}
RANGES = {"hp": ("min_hp", "max_hp"), "model_year": ("first_year", "last_year")}

_TEXT_KEYS = (
    "id",
    "port",
    "district",
    "air_basin",
    "band",
    "activity",
    "vessel_type",
    "size_bin",
    "equipment",
    "engine",
    "engine_class",
    "mode",
    "fuel_type",
)
_KEYS = ("source", *_TEXT_KEYS, "tier", "year", "measure", "by_speed")
_LIMITS = [limit for limits in RANGES.values() for limit in limits]
_UNIT_WORDS = {
    "g/kw-hr": "g/kwh", "g/bhp-hr": "g/hp-hr", "g/hp-h": "g/hp-hr", "g/bhp-h": "g/hp-hr",
    "g/mi": "g/mile", "g/hr": "g/hour", "g/h": "g/hour",
}  # fmt: skip
_HEADINGS = {
    **{
        name: HEADINGS.get(name, ())
        for name in ("source", *_TEXT_KEYS, "tier", "year", "model_year", "hp", "speed_mph")
    },
    **dict.fromkeys((*_LIMITS, *POLLUTANTS), ()),
    "unit": ("units",),
    "pm10": ("pm",),
    "so2": ("sox",),
    "fuel_use": ("fuel consumption", "bsfc"),
}
_NOTES = ("note", "notes", "comment", "comments", "citation", "reference")
_LARGEST_FACTOR = 1e8


class UserFactors:
    """Rows that differ only in `speed_mph` are one curve, which is straight between them and flat outside.

    Args:
        points: A row for each line of the user's tables, with every key, limit and pollutant, and a citation.
    """

    def __init__(self, points: pd.DataFrame) -> None:
        self.points = points = points.reset_index(drop=True)
        by_speed = points["speed_mph"].notna()
        points = points.assign(
            measure=[MEASURES[unit.removeprefix("g/")] for unit in points["unit"]],
            by_speed=by_speed.map({True: "yes", False: ""}),
        )
        curve = points.groupby([*_KEYS, *_LIMITS, "unit"], dropna=False, sort=False).ngroup()
        curve = curve.where(by_speed, -1 - points.index.to_numpy())
        self._curves = [rows.sort_values("speed_mph") for _, rows in points.groupby(curve, sort=False)]
        for rows in self._curves:
            if len(tied := rows[rows["speed_mph"].duplicated(keep=False)]):
                first, second = tied["citation"].iloc[:2]
                raise InputError(
                    f"Two factor rows tie, with the same keys and speed: {first} and {second}. Delete one."
                )
        rows = points[~curve.duplicated()]
        keys = [key for key in _KEYS if (rows[key].notna() & (rows[key] != "")).any()]
        ranges = {
            name: limits for name, limits in RANGES.items() if rows[list(limits)].notna().any(axis=None)
        }
        self.table = FactorTable(rows, keys, ranges)
        self._was_used = np.zeros(len(rows) + 1, bool)  # the last is NO_ROW's

    def find(self, rows: pd.DataFrame) -> Ints:
        """The closest row of `table` for each ledger row, or NO_ROW."""
        wanted = [*self.table.keys, *self.table.ranges]
        activity = rows.assign(fuel_type=rows.get("fuel", "")).reindex(columns=wanted)
        for key in {"source", *_TEXT_KEYS}.intersection(wanted):
            activity[key] = map_labels(activity[key], lambda cell, key=key: _plain(key, cell))  # type: ignore[misc]
        if "by_speed" in wanted and "speed_mph" in rows:
            activity["by_speed"] = pd.Categorical.from_codes(
                rows["speed_mph"].notna().astype(int), pd.Index(["", "yes"])
            )
        if "hp" in wanted:
            activity["hp"] = self._within_a_bin(floats(activity["hp"]))
        found = self.table.find(activity)
        self._was_used[found] = True
        return found

    def _within_a_bin(self, hp: Floats) -> Floats:
        """A power from kW may fall between a bin up to 174 hp and one from 175. It takes the nearer."""
        ends = np.intersect1d(self.points["max_hp"], self.points["min_hp"] - 1)
        return np.where(np.isin(np.floor(hp), ends), np.round(hp), hp)

    def speeds(self, rows: pd.DataFrame, found: Ints) -> Floats:
        """Each ledger row's speed where its factor depends on it, and 0 elsewhere."""
        is_curve = np.append(self.table.rows["by_speed"] != "", False)[found]
        return np.where(is_curve, floats(rows["speed_mph"]), 0) if is_curve.any() else np.zeros(len(rows))

    def look_up(self, found: Ints, speed_mph: Floats) -> tuple[Floats, np.ndarray]:
        """[row, POLLUTANTS] in each factor's own unit, and the lines that they came from."""
        grams = self.table.grams(found)
        cited = np.append(self.table.rows["citation"].to_numpy(object), "")[found]
        for row in np.unique(found[found != NO_ROW]):
            curve, fitting = self._curves[row], found == row
            if len(curve) == 1:
                continue
            speeds, lines = floats(curve["speed_mph"]), curve["citation"].to_numpy(object)
            for column, name in enumerate(POLLUTANTS):
                if (known := curve[name].notna().to_numpy()).any():
                    grams[fitting, column] = np.interp(
                        speed_mph[fitting], speeds[known], floats(curve[name])[known]
                    )
            below = (np.searchsorted(speeds, speed_mph[fitting], "right") - 1).clip(0)
            is_between = (speed_mph[fitting] > speeds[below]) & (below < len(speeds) - 1)
            between = np.append("between " + lines[:-1] + " and " + lines[1:], "")
            cited[fitting] = np.where(is_between, between[below], lines[below])
        return grams, cited

    def warn_of_unused(self, warn: Warn) -> None:
        """Warn of rows never used, since a misspelt key would silently leave the method's factor."""
        if unused := self.table.rows["citation"][~self._was_used[:-1]].tolist():
            warn(
                f"These factor rows are not used, since their keys or unit fit no row, or a closer row won: "
                f"{listed(unused, '; ', shown=5)}."
            )


def read_factors(sources: Sequence[Path | pd.DataFrame], warn: Warn) -> UserFactors | None:
    tables = [read_table(source, _HEADINGS, required=("unit",)) for source in sources]
    return UserFactors(pd.concat([_points(table, warn) for table in tables])) if tables else None


def _points(table: UserTable, warn: Warn) -> pd.DataFrame:
    if not len(table):
        raise InputError(f"{table.name}: there are no factors. Give one row for each.")
    warn_of_unused(table, warn, _NOTES)
    # `fuel` is a kind of fuel, as in a source list, unless it holds numbers: then it is the grams burnt.
    fuels = table.text("fuel").dropna()
    is_burnt = len(fuels) > 0 and bool(fuels.str.fullmatch(r"[\d.,]+").all())
    columns = {
        "fuel": "fuel" if is_burnt else "fuel_use",
        "fuel_type": "fuel_type" if is_burnt or "fuel_type" in table.columns else "fuel",
    }
    points = pd.DataFrame(
        {
            "source": [fold(word) for word in table.words("source", SOURCES, SOURCE_WORDS)],
            **{
                key: [_plain(key, cell) for cell in table.labels(columns.get(key, key))] for key in _TEXT_KEYS
            },
            "tier": read_tiers(table),
            **{name: read_years(table, name) for name in ("year", "first_year", "last_year")},
            **{name: table.numbers_between(name, 0, 500_000) for name in RANGES["hp"]},
            "speed_mph": table.numbers_between("speed_mph", 0, 150),
            "unit": table.words("unit", [f"g/{unit}" for unit in MEASURES], _UNIT_WORDS).astype(str),
            **{name: _grams(table, columns.get(name, name)) for name in POLLUTANTS},
            "citation": [f"{table.name}, {table.place(line)}" for line in table.lines],
        },
        table.lines,
    )
    model_year = read_years(table, "model_year")
    hp = table.numbers_between("hp", 0, 500_000)
    points = points.fillna({"first_year": model_year, "last_year": model_year, "min_hp": hp, "max_hp": hp})
    refuse(table, "unit", points["unit"] == "", "names no unit. Use g/kwh, g/hp-hr, g/mile or g/hour.")
    refuse(
        table,
        "nox",
        points[list(POLLUTANTS)].isna().all(axis=1),
        "leaves the row with no factor. Give one, or delete the row.",
    )
    for least, greatest in RANGES.values():
        refuse(table, least, points[least] > points[greatest], f"is above {greatest}. Swap them.")
    refuse(
        table, "pm25", points["pm25"] > points["pm10"], "is above pm10, of which it is a part. Correct one."
    )
    return points


def _grams(table: UserTable, column: str) -> "pd.Series[float]":
    grams = table.numbers(column)
    refuse(table, column, (grams < 0) | (grams > _LARGEST_FACTOR), "cannot be right. Give grams, 0 or more.")
    return grams


def _plain(key: str, cell: str) -> str:
    """A key without its case and punctuation. An `id` is kept whole, since 1.1 is not 11."""
    return cell if key == "id" else fold(usual_word(cell))
