"""A forecast as an air quality plan states it: baseline, scenario and benefit, by place and season."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ogvais._core import text
from ogvais._core.vocabulary import DAYS_PER_YEAR, KG_PER_SHORT_TON, MASS_COLUMNS, POLLUTANT_NAMES, POLLUTANTS
from ogvais._outputs.names import MAIN_POLLUTANTS, PLACE_LABELS, label_name, value_name

ANNUAL, SUMMER = "annual", "summer"
_DAYS = {ANNUAL: "an average day", SUMMER: "a summer planning day"}
_TOTAL = "total"
_LEVELS = ("source", *PLACE_LABELS)
_IN_WORKBOOK = ("nox", "pm25", "dpm", "rog", "so2", "co2e")
_IN_TERMINAL = ("nox", "pm25", "co2e")
_CASES = ("baseline", "scenario", "benefit")
# Two sums of the same numbers in another order differ by about this share, which is no benefit.
_ROUNDING = 1e-12


def plan_table(forecasts: Mapping[str, tuple[pd.DataFrame, pd.DataFrame]], years: range) -> pd.DataFrame:
    """Short tons a day by `period`, `level`, `place` and `year`, from each period's baseline and scenario.

    The columns are `<p>_baseline_tpd`, `<p>_scenario_tpd` and `<p>_benefit_tpd`, which is the first less
    the second. A level that no row names is left out, as is `source` where there is only one.
    """
    parts = []
    for period, tables in forecasts.items():
        named = [
            name for name in _LEVELS if name in tables[0] and tables[0][name].nunique() > (name == "source")
        ]
        for level in (_TOTAL, *named):
            sums = [_tons_a_day(table, level) for table in tables]
            places = sorted({place for own in sums for place in own.index.unique("place")} or {""})
            index = pd.MultiIndex.from_product([places, years], names=["place", "year"])
            baseline, scenario = (own.reindex(index, fill_value=0.0) for own in sums)
            benefit = (baseline - scenario).mask(lambda tpd, of=baseline: tpd.abs() <= _ROUNDING * of, 0.0)
            cases = dict(zip(_CASES, (baseline, scenario, benefit), strict=True))
            columns = {f"{p}_{case}_tpd": cases[case][f"{p}_kg"] for p in POLLUTANTS for case in _CASES}
            parts.append(pd.DataFrame(columns).reset_index().assign(period=period, level=level))
    plan = pd.concat(parts, ignore_index=True)
    return plan.set_index(["period", "level", "place", "year"]).reset_index()


def _tons_a_day(table: pd.DataFrame, level: str) -> pd.DataFrame:
    place = pd.Series("", table.index) if level == _TOTAL else table[level].astype(object).fillna("")
    if level == "county" and "state" in table:  # many states have an Orange County
        place = place.mask(place != "", place + ", " + table["state"].astype(object).fillna(""))
    kg = table.groupby([place.rename("place"), "year"])[list(MASS_COLUMNS)].sum(min_count=1)
    return kg / KG_PER_SHORT_TON / DAYS_PER_YEAR


@dataclass(frozen=True)
class PlanTable:
    """A plan table, and what a reader needs to know beside it.

    Attributes:
        table: As `plan_table` gives it.
        title: Whose emissions these are.
        scenario: The scenario's name, or None where there is only the baseline.
        facts: (subject, sentence) on the method.
        notes: Sentences that belong beside every table, such as which totals lack a source.
        carb_codes: Whether districts and air basins are CARB's, whose codes have names.
    """

    table: pd.DataFrame
    title: str
    scenario: str | None
    facts: Sequence[tuple[str, str]]
    notes: Sequence[str]
    carb_codes: bool = True

    def __str__(self) -> str:
        """Totals every five years, and then each place in the last year."""
        years = self.table["year"]
        parts = [f"{self.title}, {years.min()} to {years.max()}"]
        if self.scenario:
            parts[0] += (
                f"\nScenario: {text.plain(self.scenario)}. The benefit is the baseline less the scenario."
            )
        for period, rows in self.table.groupby("period", sort=False):
            is_total = rows["level"] == _TOTAL
            totals = rows[
                is_total & ((rows["year"] % 5 == 0) | rows["year"].isin([years.min(), years.max()]))
            ]
            parts.append(f"Short tons on {_DAYS[str(period)]}")
            parts.append(self._text_table("Year", totals["year"].astype(str).tolist(), totals))
            for level, own in rows[~is_total & (rows["year"] == years.max())].groupby("level", sort=False):
                names = [self._place_name(str(level), place) for place in own["place"]]
                parts.append(self._text_table(f"{label_name(str(level))}, {years.max()}", names, own))
        return "\n\n".join([*parts, *map(text.paragraph, self.notes)])

    def _text_table(self, heading: str, names: list[str], rows: pd.DataFrame) -> str:
        headings = self._headings(_IN_TERMINAL if self.scenario else MAIN_POLLUTANTS)
        # A baseline and its scenario share their decimals. A benefit is often far smaller, and has its own.
        largest = {column: rows[column.replace("scenario", "baseline")].abs().max() for column in headings}
        cells = [[text.amount(tpd, largest[column], 4) for tpd in rows[column]] for column in headings]
        return text.table([heading, *headings.values()], zip(names, *cells, strict=True), width=120)

    def _headings(self, pollutants: Sequence[str]) -> dict[str, str]:
        cases = _CASES if self.scenario else _CASES[:1]
        return {f"{p}_{case}_tpd": f"{POLLUTANT_NAMES[p]}\n{case}" for p in pollutants for case in cases}

    def _place_name(self, level: str, place: Any) -> str:
        return value_name(level, place, self.carb_codes)

    def write_workbook(self, path: Path) -> None:
        from ogvais._outputs.workbook import OutputSheet, write_workbook  # openpyxl is slow to import

        known = [p for p in _IN_WORKBOOK if self.table[f"{p}_baseline_tpd"].notna().any()]
        headings = self._headings(known)
        sheets = []
        for period, level, rows in self._sheets():
            name = "Total" if level == _TOTAL else label_name(level)
            unit = f"Short tons on {_DAYS[period]}."
            if self.scenario:
                unit += f" Scenario: {self.scenario}. The benefit is the baseline less the scenario."
            sheets.append(
                OutputSheet(
                    name if period == ANNUAL else f"{name}, summer",
                    rows[["year", *headings] if level == _TOTAL else ["place", "year", *headings]],
                    self.title if level == _TOTAL else f"{self.title}, by {name.lower()}",
                    [unit, *self.notes],
                    {"place": name, "year": "Year", **headings},
                )
            )
        write_workbook(path, sheets, self.facts)

    def _sheets(self) -> Iterator[tuple[str, str, pd.DataFrame]]:
        for (period, level), rows in self.table.groupby(["period", "level"], sort=False):
            names = {place: self._place_name(str(level), place) for place in rows["place"].unique()}
            named = rows.assign(place=rows["place"].map(names))
            yield str(period), str(level), named.sort_values(["place", "year"])
