"""The results of a tally and of a forecast, whose tables already hold mass, and how to open any folder."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa

from ogvais._ais.tracks.coverage import Coverage
from ogvais._core.errors import InputError
from ogvais._core.messages import counted, length_text, listed
from ogvais._core.text import percent
from ogvais._core.vocabulary import DAYS_PER_YEAR, MASS_COLUMNS
from ogvais._engine.speed_limits import describe_limit
from ogvais._files.publishing import clear_leftovers
from ogvais._folder import layout
from ogvais._folder.allocated import AllocatedRun
from ogvais._folder.stored import StoredRun
from ogvais._folder.tally import LABELS, StoredTally, is_tally
from ogvais._outputs.names import PLACE_LABELS, UNPLACED_MATTERS, label_name, place_names
from ogvais._outputs.selection import table_labels
from ogvais._outputs.summary.results import Part, Results
from ogvais._outputs.summary.runs import RunResults, check_same_period, flatten_settings, spell_setting
from ogvais._sectors.ogv.growth import LAST_YEAR
from ogvais.kernels.arrays import Floats

_TALLY_METHODS = {
    "carb2019": "CARB's 2019 method for ships at berth",
    "carb2005": "CARB's 2005 method for ocean-going vessels",
    "bayarea2008": "the Bay Area seaports' 2008 method",
}


def open_results(folder: Path) -> Results:
    """Open the folder of a run, a tally or a forecast."""
    if is_tally(folder):
        return TallyResults(StoredTally(folder))
    if folder.is_dir() and not (folder / layout.RECORD).exists():
        clear_leftovers(folder)
        if (folder / layout.FORECAST).exists():
            return ForecastResults(folder.absolute())
    return RunResults(StoredRun(folder))


class _TableResults(Results):
    def __init__(self, path: Path, table: pd.DataFrame, names: Iterable[str]) -> None:
        codes, labels = table_labels(table, names)
        super().__init__(path, [Part(codes.join(table[list(MASS_COLUMNS)].astype(float)), labels)])
        # No table says where its districts are, so they are taken for CARB's only if all have CARB's codes.
        self.carb_codes = all(
            name in place_names("district") or len(str(name)) > 3 for name in self.values("district")
        )
        self._all_rows = self.parts[0]

    def cautions(self, unit: str = "tpd") -> list[str]:
        """Warn that a selected place's total may be too low, if much of the NOx has no place."""
        cautions = []
        for label in (name for name in PLACE_LABELS if all(self.where.get(name, [""]))):
            others = {name: values for name, values in self.where.items() if name not in PLACE_LABELS}
            part = self._all_rows.selected(others, self._known)
            kg = part.rows["nox_kg"]
            unplaced_kg = kg[self.ranks(part, part.rows, label) == len(self.values(label))].sum()
            if unplaced_kg > UNPLACED_MATTERS * kg.sum():
                cautions.append(
                    f"{percent(unplaced_kg, kg.sum())} of the NOx has no {label_name(label).lower()}, so "
                    "this selection may hold only a part of what is emitted there."
                )
        return cautions


class TallyResults(_TableResults):
    """Read from the ledger, since the tally's own sums hide which rows have no factor.

    Harbor craft that were allocated have the places of their tracks.
    """

    kind = "tally"

    def __init__(self, tally: StoredTally) -> None:
        names = [*LABELS, "fuel", "year"]
        rows = tally.ledger([*names, *MASS_COLUMNS])
        self.allocated = allocated = AllocatedRun(tally) if "allocation" in tally.record else None
        if allocated:
            names.append("county")
            rows = allocated.by_place(rows.assign(pool=allocated.craft.ledger["pool"])).replace("", None)
        super().__init__(tally.path, rows, names)
        self.tally = tally

    @property
    def period(self) -> str:
        year = self.tally.year
        if self.tally.is_for_a_year:
            return f"The year {year}" if year else "One year"
        return f"The calls of {length_text(self.tally.days)}{f' in {year}' if year else ''}"

    @property
    def usual_label(self) -> str:
        return "source"

    def covered_days(self, groups: pd.DataFrame) -> Floats:
        return np.full(len(groups), float(self.tally.days))

    def cautions(self, unit: str = "tpd") -> list[str]:
        cautions = [*super().cautions(unit), *self.tally.record.get("allocation", {}).get("warnings", ())]
        if len(years := self.present("year")) > 1:
            cautions.append(
                f"The rows are for several years ({listed(years, shown=6)}), and a total is their sum."
            )
        if unit != "tpd" and not self.tally.is_for_a_year:
            cautions.append(f"{self.period} are scaled to a year of {DAYS_PER_YEAR} days.")
        return cautions

    def check_comparable(self, other: Self) -> None:
        """Lists for two years may be compared, as a port's inventories are. A day and a year may not."""
        if abs(self.tally.days - other.tally.days) > 0.01 * self.tally.days:
            raise InputError(
                f"The two tallies cover different periods: {self.path} is for {self.period.lower()}, and "
                f"{other.path} for {other.period.lower()}. Tally both from lists of the same period."
            )

    def method_facts(self) -> list[tuple[str, str]]:
        record, settings = self.tally.record, self.settings()
        method = "Each listed activity, in energy, hours or miles, is multiplied by an emission factor."
        if "ship" in self.present("source"):
            preset = record["settings"]["method"]["preset"]
            method += f" Ships follow {_TALLY_METHODS.get(preset, preset)}."
        return [
            ("Method", method),
            ("Period", f"{self.period}."),
            *((name, settings[name]) for name in ("Lists", "Own emission factors", "Routes")),
            ("Changed tables", listed(record["settings"]["method"]["changed_tables"]) or "None"),
            (
                "Computed by",
                f"ogvais {record['version']}. Its ledger traces each number to a line and a factor.",
            ),
        ]

    def settings(self) -> dict[str, str]:
        record = self.tally.record
        given = dict(record["settings"])
        method = dict(given.pop("method"))
        lists = (
            own["name"] + ("" if own["rows"] is None else f" ({counted(own['rows'], 'row')})")
            for own in record["inputs"]
        )
        named = {
            "Method": method.pop("name"),
            "Lists": listed(lists),
            "Year": str(record["year"] or "Not given"),
            "Own emission factors": listed(given.pop("factors")) or "None",
            "Routes": given.pop("routes") or "None",
            "Version of ogvais": record["version"],
        }
        del given["year"]
        return named | flatten_settings(method | given)


class ForecastResults(_TableResults):
    """A forecast of release 1.0 has no record, so nothing is known of it but its table."""

    kind = "forecast"
    kept_apart = ("year",)

    def __init__(self, path: Path) -> None:
        try:
            table = pd.read_parquet(path / layout.FORECAST)
            has_record = (path / layout.FORECAST_RECORD).exists()
            self.record: dict[str, Any] = (
                json.loads((path / layout.FORECAST_RECORD).read_bytes()) if has_record else {}
            )
            table = table if "source" in table else table.assign(source="ship")
            names = [
                str(name) for name in table if name in ("year", "tier") or table[name].dtype.kind not in "fiu"
            ]
            super().__init__(path, table, names)
        except (OSError, ValueError, KeyError, pa.ArrowException) as error:
            raise InputError(f"The forecast in {path} is damaged ({error!r}). Forecast again.") from None
        self.is_synthetic = bool(self.record.get("synthetic"))

    @property
    def period(self) -> str:
        years = self.present("year")
        return f"Forecast for {' to '.join(dict.fromkeys(map(str, years[:1] + years[-1:]))) or 'no year'}"

    def cautions(self, unit: str = "tpd") -> list[str]:
        return [*super().cautions(unit), *self.record.get("warnings", ())]

    def check_comparable(self, other: Self) -> None:
        own, theirs = (results.record.get("base", {}) for results in (self, other))
        if "coverage" in own and "coverage" in theirs:
            coverages = (Coverage.from_record(record["coverage"]) for record in (own, theirs))
            check_same_period(
                *(
                    (r.path, list(c.days), c.covered_days)
                    for r, c in zip((self, other), coverages, strict=True)
                )
            )
        if (
            self.record
            and other.record
            and self.record.get("zones_digest") != other.record.get("zones_digest")
        ):
            raise InputError(
                f"The forecasts in {self.path} and {other.path} start from different zones, so a place would "
                "not mean the same in both. Forecast both from runs with the same --zones."
            )

    def method_facts(self) -> list[tuple[str, str]]:
        return [
            (
                "Method",
                "A base year's activity is carried forward, with growth, fleet turnover and any scenario.",
            ),
            ("Period", f"{self.period}."),
            ("Scenario", self.settings()["Scenario"]),
        ]

    def settings(self) -> dict[str, str]:
        scenario = dict(self.record.get("scenario") or {})
        name = scenario.pop("name", "None" if self.record else "Not recorded")
        base = self.record.get("base", {}).get("settings", {})
        rules = {f"Rule {n}": _describe_rule(rule) for n, rule in enumerate(scenario.pop("rules", ()), 1)}
        scenario.pop("note", None)
        return {"Scenario": name} | rules | flatten_settings({"scenario": scenario, "base": base})


def _describe_rule(rule: dict[str, Any]) -> str:
    """Put a scenario's rule in words, such as "Shore power from 2025: min share 0.8; port Oakland"."""
    years = [f"from {rule['from_year']}"] if rule["from_year"] else []
    years += [f"to {rule['to_year']}"] if rule["to_year"] <= LAST_YEAR else []
    terms = {**rule["settings"], **rule["selectors"]}
    words = "; ".join(f"{key} {spell_setting(value)}" for key, value in terms.items()).replace("_", " ")
    heading = " ".join([rule["kind"].replace("_", " ").capitalize(), *years])
    return f"{heading}: {describe_limit(rule['settings']) if rule['kind'] == 'speed_limits' else words}"
