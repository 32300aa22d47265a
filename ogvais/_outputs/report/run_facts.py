"""What a run's report says beyond its totals: ranges, vessels, calls, hours, and CARB's own figures.

Everything here is for the selected rows alone, but for the counts of AIS rows, which have no place.
"""

from typing import Any

import numpy as np
import pandas as pd

from ogvais._core.vocabulary import MODES, POLLUTANTS, SECONDS_PER_DAY
from ogvais._engine.calls import LONG_CALL_HOURS, summarise_calls
from ogvais._engine.summary import TOTAL, estimated_share
from ogvais._files.cited import cited_table
from ogvais._method.method import Method, is_epas, settings_of
from ogvais._outputs.names import MODE_NAMES
from ogvais._outputs.report.adjustments import measure_adjustments
from ogvais._outputs.report.pictures import draw_pictures
from ogvais._outputs.report.series import flawed_days
from ogvais._outputs.summary.runs import RunResults, SectorPart
from ogvais._sectors.ogv.uncertainty import estimate_ranges
from ogvais.kernels.intervals import BERTH

_TOP_VESSELS = 10
_SHIPS_TO_LOOK_UP = 20
_MOST_CALL_ROWS = 45
_TOXICS_SHOWN = (
    "Formaldehyde", "Acetaldehyde", "Benzene", "Naphthalene", "Acrolein", "1,3-Butadiene", "Nickel", "Lead",
)  # fmt: skip


def run_facts(results: RunResults, has_emissions: bool) -> dict[str, Any]:
    run, ships = results.run, results.ships
    _, totals = results.ship_totals()
    uncertainty = estimate_ranges(totals, run.fleet, run.method, results.length_days)
    calls = _selected_calls(results)
    return {
        "record": run.record,
        "method": run.record["settings"]["method"],
        "settings": results.settings(),
        "changed_settings": _changed_settings(run.method),
        "by_epa": is_epas(run.method),
        "toxics": _toxics(results) if is_epas(run.method) and has_emissions else None,
        "flawed_days": _flawed_days(results),
        "is_national": "state" in ships.labels,
        "sectors": [_sector_facts(part) for part in results.parts if len(part.rows) or part is ships],
        "mode_names": MODE_NAMES,
        "margins": _margins(uncertainty.ranges),
        "range_leaves_out": uncertainty.leaves_out,
        "estimated_share": estimated_share(totals, run.fleet),
        "lookups": uncertainty.lookups.head(_SHIPS_TO_LOOK_UP),
        "pictures": draw_pictures(results) if has_emissions else None,
        "calls": calls,
        "call_rows": _call_rows(calls),
        "long_call_hours": LONG_CALL_HOURS,
        "adjustments": measure_adjustments(run, ships.rows),
        "comparison": _beside_carb(results),
    }


def _toxics(results: RunResults) -> pd.DataFrame:
    """The selected ships' air toxics that are most often asked about, in kg a day."""
    sums = results.ships.masses([])[["voc_kg", "pm25_kg"]].sum()
    table = cited_table("epa2022_toxics")
    table = table[table["pollutant"].isin(_TOXICS_SHOWN)]
    kg = table["fraction"] * (table["basis"] + "_kg").map(sums)
    return table.assign(kg_a_day=kg / (results.length_days or 1)).sort_values("kg_a_day", ascending=False)


def _margins(ranges: pd.DataFrame) -> dict[str, dict[str, tuple[float, float]]]:
    """For each district and the total, how far each pollutant's range reaches below and above its value.

    Only ships have a range, so these are added to a total that may hold other sources too.
    """
    return {
        row["district"]: {
            p: (row[f"{p}_low_tpd"] - row[f"{p}_tpd"], row[f"{p}_high_tpd"] - row[f"{p}_tpd"])
            for p in POLLUTANTS
        }
        for row in ranges.to_dict("records")
    }


def _sector_facts(part: SectorPart) -> dict[str, Any]:
    fleet, rows = part.sector.fleet, part.rows
    masses = part.masses(["mmsi"])
    vessels = fleet.assign(
        hours=np.bincount(rows["ship"], rows["hours"], len(fleet)),
        nox_kg=np.bincount(masses["ship"], masses["nox_kg"], len(fleet)),
    )
    vessels = vessels[vessels["nox_kg"] > 0].sort_values("nox_kg", ascending=False, kind="stable")
    return {
        "labels": part.sector.labels,
        "record": part.sector.record,
        "count": rows["ship"].nunique(),
        "hours": dict(zip(MODES, np.bincount(rows["mode"], rows["hours"], len(MODES)), strict=True)),
        "top": vessels.head(_TOP_VESSELS),
        "nox_kg": vessels["nox_kg"].sum(),
    }


def _selected_calls(results: RunResults) -> pd.DataFrame:
    """The calls during which the ship has selected time at berth in that port."""
    run, calls = results.run, results.run.table("calls")
    if not results.where:
        return calls
    rows = results.ships.rows
    rows = rows[(rows["mode"] == BERTH) & (rows["port"] >= 0)]
    berthed = pd.DataFrame(
        {
            "mmsi": run.fleet["mmsi"].to_numpy(np.int64)[rows["ship"].to_numpy()],
            "port": np.array(run.zones.port_names, object)[rows["port"].to_numpy()],
            "day": rows["day"].to_numpy(),
        }
    )
    first, last = (
        calls[end].to_numpy("M8[s]").astype(np.int64) // SECONDS_PER_DAY for end in ("arrival", "departure")
    )
    spans = calls[["mmsi", "port"]].astype({"port": object}).assign(call=calls.index, first=first, last=last)
    pairs = spans.merge(berthed.astype({"port": object}), on=["mmsi", "port"])
    return calls[calls.index.isin(pairs.loc[pairs["day"].between(pairs["first"], pairs["last"]), "call"])]


def _call_rows(calls: pd.DataFrame) -> pd.DataFrame:
    """Summarise calls by port and type. If that is too long, go by port and name only the busiest."""
    rows = summarise_calls(calls)
    if len(rows) <= _MOST_CALL_ROWS:
        return rows
    ports = calls["port"].astype(object)
    busiest = ports.value_counts().index[: _MOST_CALL_ROWS - 1]
    rows = summarise_calls(
        calls.assign(port=ports.where(ports.isin(busiest), "Other ports"), vessel_type="All")
    )
    return rows.sort_values("calls", ascending=False, kind="stable")


def _flawed_days(results: RunResults) -> dict[str, list[int]]:
    """List the flawed days of each kind, from the first selected day to the last."""
    kinds, days = flawed_days(results.run.coverage), results.days
    if len(days) < len(results.run.coverage.days):
        kinds = {
            kind: [day for day in own if days and days[0] <= day <= days[-1]] for kind, own in kinds.items()
        }
    return {kind: own for kind, own in kinds.items() if own}


def _changed_settings(method: Method) -> list[str]:
    official = settings_of(Method.load(method.edition, name=method.name))
    return [key for key, value in settings_of(method).items() if value != official[key]]


def _beside_carb(results: RunResults) -> pd.DataFrame | None:
    """The ships' `<p>_tpd` beside CARB's `carb_<p>_tpd` (Table 14), if they are for whole districts."""
    published = cited_table("carb2021_districts").set_index("district")
    has_them = results.carb_codes and set(published.index) <= {TOTAL, *results.values("district")}
    is_whole = set(results.where) <= {"district", "source", "date", "month", "year"}
    if not (has_them and is_whole and len(results.ships.rows)) or "state" in results.ships.labels:
        return None
    if chosen := results.where.get("district"):
        published = published[published.index.isin(chosen)]
    ours = results.selected({"source": ["ship"]}).table(["district"]).set_index("district")[published.columns]
    table = ours.reindex(published.index, fill_value=0).join(published.add_prefix("carb_"))
    return (
        table.assign(name=[results.name_of("district", code) for code in table.index]) if len(table) else None
    )
