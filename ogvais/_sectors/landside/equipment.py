"""Cargo handling and other equipment, trucks and buses: sections 4 and 5 of the Bay Area's 2008 report.

The report prints no loads or factors for them, so the user gives both.
"""

from functools import reduce

import numpy as np
import pandas as pd

from ogvais._core.labels import labels_of, map_labels
from ogvais._core.vocabulary import POLLUTANTS
from ogvais._engine.ledger import LedgerEntries, serving_pollutants
from ogvais._engine.source_list import SourceList
from ogvais._engine.tally_options import TallyOptions

SETTINGS = "bayarea2008_landside_settings"
_FUELS = ("diesel", "renewable", "biodiesel", "gasoline", "propane", "cng", "lng", "electric")
_DIESELS = ("diesel", "renewable", "biodiesel")
_LABELS = ["source", "equipment", "engine", "tier", "model_year", "year"]
_NO_EXHAUST = pd.DataFrame(
    {
        "fuel_type": "electric",
        "unit": ["g/hp-hr", "g/mile", "g/hour"],
        **dict.fromkeys(POLLUTANTS, 0.0),
        "citation": "An electric motor has no exhaust",
    }
)


def equipment_rows(sources: SourceList, options: TallyOptions) -> LedgerEntries:
    """grams = factor x (1 - control) x load x count x hp x hours (section 4.1).

    A row with miles and no hours, such as a crane's carrier, takes a factor in g/mile.
    """
    given, rows = sources.rows, _labelled(sources)
    sources.warn_of_given(("gallons", "dpf", "idle_minutes", "sulfur_ppm"), "equipment rows", options.warn)
    by_miles = given["miles"].notna() & given["hours"].isna()
    sources.refuse("miles", given["miles"].notna() & ~by_miles, "is given beside hours. Keep one of them.")
    for column, what in (
        ("hp", "power. Give hp or kw"),
        ("load", "load. Give one from 0 to 1, since ogvais has no default"),
        ("hours", "hours. Give a year's"),
    ):
        is_needed = ~by_miles & ((rows["fuel"] != "electric") | (column == "hours"))
        if (lacking := is_needed & given[column].isna()).any():
            name = rows["equipment"][lacking].iloc[0]
            sources.refuse(column, lacking, f"leaves this {name} with no {what}.")
    count = number_of(sources)
    # A refrigerated container's engine is off while it is plugged in (Appendix G).
    hours = count * given["hours"] * (1 - given["shore_share"].fillna(0))
    miles = count * given["miles"]
    rows = rows.assign(
        mode=given["mode"],
        hp=given["hp"],
        load=given["load"],
        speed_mph=given["speed_mph"],
        count=count,
        hours=hours,
        miles=miles,
        amount=miles.where(by_miles, (given["load"] * given["hp"] * hours).fillna(0)),
        unit=labels_of(by_miles, "hp-hr", "mile"),
    )
    return _entries(rows, sources, options)


def truck_rows(sources: SourceList, options: TallyOptions) -> LedgerEntries:
    """grams = visits x (miles x g/mile at the link's speed + idle hours x g/hour) (section 5.1).

    A row may have both miles and idling, and then becomes two.
    """
    given, rows = sources.rows, _labelled(sources)
    sources.warn_of_given(("gallons", "dpf", "load", "shore_share", "sulfur_ppm"), "trucks", options.warn)
    mode = sources.words("mode", ("driving", "idle"))
    sources.refuse(
        "idle_minutes",
        given["idle_minutes"].notna() & given["hours"].notna(),
        "is given beside hours. Keep one.",
    )
    hours, miles = given["hours"].fillna(given["idle_minutes"] / 60), given["miles"]
    sources.refuse(
        "miles", miles.isna() & (mode == "driving"), "leaves the distance unknown. Give a visit's miles."
    )
    sources.refuse(
        "hours", hours.isna() & (mode == "idle"), "leaves the idling unknown. Give a visit's hours."
    )
    sources.refuse(
        "miles", miles.isna() & hours.isna(), "leaves the visit empty. Give its miles, or hours of idling."
    )
    sources.refuse(
        "miles", (miles > 0) & (mode == "idle"), "is on an idle row. Leave the mode empty to count both."
    )
    sources.refuse(
        "hours",
        (hours > 0) & (mode == "driving"),
        "is idling, on a driving row. Leave the mode empty to count both.",
    )
    visits = number_of(sources)
    rows = rows.assign(hp=given["hp"], count=visits)
    driving = rows.assign(speed_mph=given["speed_mph"], miles=visits * miles)[
        miles.notna() & (mode != "idle")
    ]
    idle = rows.assign(hours=visits * hours)[hours.notna() & (mode != "driving")]
    both = pd.concat([driving, idle])
    is_idle = np.arange(len(both)) >= len(driving)
    both = both.assign(
        mode=labels_of(is_idle, "driving", "idle"),
        unit=labels_of(is_idle, "mile", "hour"),
        amount=np.where(is_idle, both["hours"], both["miles"]),
    )
    return _entries(
        both.sort_index(kind="stable"), sources, options, "A factor by speed needs the row's speed_mph."
    )


def number_of(sources: SourceList) -> "pd.Series[float]":
    """The row's count, or else its cargo over one trip's load (Table C2), or else 1; times its `share`."""
    given = sources.rows
    by_cargo = given["count"].isna() & given["cargo"].notna()
    sources.refuse(
        "cargo_per_trip",
        by_cargo & ~(given["cargo_per_trip"] > 0),
        "cannot turn the cargo into visits. Give one load.",
    )
    count = given["count"].fillna(given["trips"]).fillna(given["cargo"] / given["cargo_per_trip"])
    return count.fillna(1) * given["share"].fillna(1)


def adjustments(sources: SourceList) -> dict[str, "pd.Series[float]"]:
    """(1 + deterioration x min(age / life, 1)) x fuel correction, for each pollutant that has either."""
    given, multipliers = sources.rows, {}
    life_years = given["life_years"].where(given["life_years"] > 0)
    worn = ((given["year"] - given["model_year"]) / life_years).clip(0, 1)
    for column in given.filter(like="deterioration_"):
        remedy = "needs the engine's age and life. Give model_year, life_years, and year or --year."
        sources.refuse(str(column), given[column].notna() & worn.isna(), remedy)

    def value_of(kind: str, pollutant: str) -> "pd.Series[float] | None":
        columns = [
            given[f"{kind}_{name}"] for name in serving_pollutants(pollutant) if f"{kind}_{name}" in given
        ]
        return reduce(lambda earlier, later: later.fillna(earlier), columns) if columns else None

    for name in POLLUTANTS:
        if (wear := value_of("deterioration", name)) is not None:
            multipliers[f"x_{name}"] = (1 + wear * worn).fillna(1)
        if (correction := value_of("fuel_correction", name)) is not None:
            multipliers[f"x_{name}"] = correction.fillna(1) * multipliers.get(f"x_{name}", 1)
    return multipliers


def _labelled(sources: SourceList) -> pd.DataFrame:
    given = sources.rows
    sources.refuse(
        "equipment", given["equipment"] == "", "names no kind. Give one, such as Forklift or HHDDV."
    )
    fuel = map_labels(sources.words("fuel", _FUELS), lambda word: word or "diesel")
    return given[_LABELS].assign(fuel=fuel, diesel=fuel.isin(_DIESELS), **adjustments(sources))


def _entries(
    rows: pd.DataFrame, sources: SourceList, options: TallyOptions, advice: str = ""
) -> LedgerEntries:
    if (is_electric := (rows["fuel"] == "electric").to_numpy()).any():
        # A factor that names no fuel fits an electric motor too, and must come to nothing.
        for name in POLLUTANTS:
            rows[f"x_{name}"] = np.where(is_electric, 0, rows.get(f"x_{name}", 1))
    return LedgerEntries(rows, _NO_EXHAUST, options.settings(SETTINGS)["pm25_fraction"], advice)
