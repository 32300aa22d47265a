"""What each command prints when it is done."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path

import pandas as pd

from ogvais._core import text
from ogvais._core.messages import counted, length_text, listed, name_days
from ogvais._core.vocabulary import DAYS_PER_YEAR, KG_PER_SHORT_TON, POLLUTANT_NAMES, day_number
from ogvais._engine.sector import Sector
from ogvais._engine.summary import TOTAL
from ogvais._folder.stored import StoredRun
from ogvais._inventory import Inventory
from ogvais._outputs.names import (
    MAIN_POLLUTANTS,
    SOURCE_NAMES,
    SYNTHETIC,
    has_carb_codes,
    is_synthetic,
    place_names,
)

_SHOWN = {name: POLLUTANT_NAMES[name] for name in MAIN_POLLUTANTS}
# The older reports have no CH4 or N2O, and so no CO2e.
_SHOWN_OF_LISTS = {"nox": "NOx", "pm25": "PM2.5", "dpm": "DPM", "so2": "SO2", "co2": "CO2"}


def print_run(folder: Path) -> None:
    run = StoredRun(folder)
    record, ranges = run.record, run.csv("uncertainty").set_index("district")
    coverage, rows, hours = record["coverage"], record["rows"], record["hours"]
    if is_synthetic(run):
        print(f"{SYNTHETIC}\n")
    dates = " to ".join(dict.fromkeys([coverage["days"][0], coverage["days"][-1]]))
    print(
        f"{counted(record['ships'], 'ship')}, {counted(record['calls'], 'port call')}, {dates} "
        f"({length_text(coverage['covered_days'])} covered), method {record['settings']['method']['name']}\n"
    )
    if (states := _by_state(ranges, run.zones.regions)) is not None:
        ranges = states
    elif has_carb_codes(run):
        ranges = ranges.rename({code: f"{name} ({code})" for code, name in place_names("district").items()})
    table = _formatted(ranges, "tpd")
    if record["estimated_energy_share"]:
        spans = zip(ranges["nox_low_tpd"], ranges["nox_high_tpd"], strict=True)
        table.insert(
            1, "NOx range", ["" if pd.isna(low) else f"{low:,.2f} to {high:,.2f}" for low, high in spans]
        )
    _print_table("Ships, short tons a day", table)
    missing = [day_number(date.fromisoformat(day)) for day in coverage["missing_days"]]
    print(f"Hours:         {_counts(hours['by_mode'])}")
    print(f"Hours dropped: {_counts(hours['dropped'])}")
    print(f"Rows:          {rows['read']:,} read, {rows['used']:,} used")
    print(f"Rows dropped:  {_counts(rows['dropped'])}")
    print(f"Days missing:  {name_days(missing) if missing else 'none'}")
    for limit in record["transits"]["limits"] if "transits" in record else ():
        print(
            f"Speed limit:   {text.plain(limit['name'])}\n               {limit['complied']:,} of "
            f"{counted(limit['transits'], 'transit')} complied as sailed, and it adds "
            f"{text.amount(limit['hours_added'])} hours. See transits.csv."
        )
    if record["settings"]["vessels"]:
        matched = run.fleet["in_registry"].sum()
        print(f"Registry:      matched {matched:,} of {counted(record['ships'], 'ship')}")
    share = record["estimated_energy_share"]
    print(f"Estimated:     {share:.0%} of the energy rests on estimated engine and size data")
    if record["estimated_energy_share"]:
        print("               The range covers those alone. lookups.csv ranks the ships to look up.")
    for sector in run.sectors[1:]:
        _print_harbor_craft(sector)
    print(f"\nWrote {run.path}")
    if run.sectors[1:]:
        print("`ogvais summary` and `ogvais report` add the ships and harbor craft together.")


def _by_state(ranges: pd.DataFrame, regions: pd.DataFrame) -> pd.DataFrame | None:
    """Several states' districts as a row for each state. Ranges do not add, so only the total has one."""
    if "state" not in regions:
        return None
    states = regions.groupby("district")["state"].first().reindex(ranges.index[:-1])
    if states.nunique() < 2 or states.isna().any():
        return None
    sums = ranges.iloc[:-1].drop(columns=["nox_low_tpd", "nox_high_tpd"]).groupby(states).sum(min_count=1)
    return pd.concat([sums, ranges.iloc[-1:]])


def _print_harbor_craft(craft: Sector) -> None:
    record, hours = craft.record, craft.record["hours"]
    print(f"\nAIS also heard {record['vessels']:,} harbor craft of known type.\n")
    headings = ["Harbor craft", "Vessels", "Main engine\nhours", "NOx,\ntons a day", "DPM,\ntons a day"]
    rows = [
        [
            row["vessel_type"],
            f"{row['vessels']:,}",
            text.whole(row["main_hours"]),
            text.amount(row["nox_tpd"], like=0.1),
            text.amount(row["dpm_tpd"], like=0.01),
        ]
        for row in craft.csv("types").to_dict("records")
    ]
    print(text.table(headings, rows), end="\n\n")
    print(f"Hours:         {_counts(hours['by_mode'])}")
    print(f"Hours dropped: {_counts(hours['dropped'])}")
    print(f"Rows:          {record['rows']['used']:,} used, of those that are not_ocean_going")
    print(
        f"Estimated:     {record['estimated_energy_share']:.0%} of the energy rests on a type's mean engines"
    )
    print("               Many boats send no AIS, so these totals are a floor.")
    if missing := record["missing_pollutants"]:
        print(f"No factor for: {listed(POLLUTANT_NAMES[name] for name in missing)}")


def print_tally(tally: Inventory) -> None:
    record, emissions = tally.record, tally.emissions
    with_calls = (
        f", calls by {record['settings']['method']['name']}" if "ship" in record["ledger_rows"] else ""
    )
    rows = counted(sum(record["ledger_rows"].values()), "ledger row")
    print(
        f"{rows} from {counted(len(record['inputs']), 'list')}{with_calls}, "
        f"year {record['year'] or 'not given'}\n"
    )
    sources = emissions["source"].astype(str).map(SOURCE_NAMES)
    names = (sources + ", " + emissions["port"]).fillna(sources)
    tons = (
        emissions[[f"{name}_kg" for name in _SHOWN_OF_LISTS]].groupby(names, sort=False).sum(min_count=1)
        / KG_PER_SHORT_TON
    )
    tons.loc[TOTAL] = tons.sum(min_count=1)
    table = pd.DataFrame(index=tons.index)
    for name, label in _SHOWN_OF_LISTS.items():
        cells = [
            "-" if pd.isna(value) else f"{value:,.{1 if name == 'co2' else 3}f}"
            for value in tons[f"{name}_kg"]
        ]
        if name in record["rows_without_factor"] and cells[-1] != "-":
            cells[-1] = f"*{cells[-1]}"
        table[label] = cells
    _print_table(
        "Short tons a year"
        if record["days"] == DAYS_PER_YEAR
        else f"Short tons in {length_text(record['days'])}",
        table,
    )
    if not record["rows_without_factor"].keys().isdisjoint(_SHOWN_OF_LISTS):
        print("A dash means that there is no emission factor, and a star that a total lacks some rows.")
    print(f"Wrote {tally.folder}")


def print_at_berth(emissions: pd.DataFrame, out: Path) -> None:
    ports = emissions.groupby("port")[[f"{name}_kg" for name in _SHOWN]].sum() / KG_PER_SHORT_TON
    ports.loc[TOTAL] = ports.sum()
    _print_table("Short tons", _formatted(ports, "kg"))
    print(f"Wrote {out}")


def _formatted(table: pd.DataFrame, suffix: str) -> pd.DataFrame:
    decimals = {name: 1 if name == "co2e" else 3 for name in _SHOWN}
    return pd.DataFrame(
        {
            label: [f"{value:,.{decimals[name]}f}" for value in table[f"{name}_{suffix}"]]
            for name, label in _SHOWN.items()
        },
        index=table.index,
    )


def _print_table(title: str, table: pd.DataFrame) -> None:
    print(text.table([title, *table.columns], table.itertuples(), width=None), end="\n\n")


def _counts(counts: Mapping[str, float]) -> str:
    largest_first = sorted(counts.items(), key=lambda pair: -pair[1])
    return (
        ", ".join(
            f"{count:,.{1 if count % 1 and count < 100 else 0}f} {name}"
            for name, count in largest_first
            if count
        )
        or "none"
    )
