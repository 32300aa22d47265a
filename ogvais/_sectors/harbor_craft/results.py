"""The tables that a run writes for harbor craft alone: activity, totals by type, and vessels to look up."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa

from ogvais._ais.tracks.coverage import Coverage
from ogvais._core.vocabulary import DAYS_PER_YEAR, KG_PER_SHORT_TON, NEAR_BAND_PARTS
from ogvais._engine.summary import TOTAL
from ogvais._engine.sums import Spool
from ogvais._engine.tables import labels
from ogvais._sectors.harbor_craft.model import is_running
from ogvais._sectors.harbor_craft.rates import typical_craft
from ogvais._sectors.harbor_craft.rules import CraftRules
from ogvais._sectors.harbor_craft.selection import UNKNOWN
from ogvais._zones.geography import Geography
from ogvais.kernels.arrays import Floats


def engine_hours(energy: pd.DataFrame, fleet: pd.DataFrame) -> tuple[Floats, Floats]:
    """Each row's main and auxiliary hours. The auxiliary hours of an unknown type are NaN."""
    ship, hours, running = energy["ship"].to_numpy(), energy["hours"].to_numpy(), is_running(energy["mode"])
    is_barge = (fleet["main_kw"] == 0).to_numpy()[ship]
    use = np.where(
        running, *(fleet[f"aux_use_{state}"].to_numpy(float)[ship] for state in ("running", "stopped"))
    )
    return hours * (running & ~is_barge), hours * use


def activity_batches(energy: Spool, fleet: pd.DataFrame, zones: Geography) -> Iterator[pa.Table]:
    """activity.parquet. A vessel of unknown type has its hours there, and null for its energy."""
    for rows in energy.batches():
        main_hours, aux_hours = engine_hours(rows, fleet)
        values = {
            **{name: rows[name].to_numpy() for name in ("hours", "distance_nm")},
            "main_hours": main_hours,
            "aux_hours": aux_hours,
            **{name: np.where(np.isnan(aux_hours), np.nan, rows[name]) for name in ("main_kwh", "aux_kwh")},
        }
        nullable = {name: pa.array(column, from_pandas=True) for name, column in values.items()}
        yield pa.table(labels(rows, fleet, zones) | nullable)


def totals_by_type(
    energy: Spool,
    masses: pd.DataFrame,
    fleet: pd.DataFrame,
    zones: Geography,
    coverage: Coverage,
    rules: CraftRules,
) -> pd.DataFrame:
    """types.csv: what AIS saw of each type on the covered days, beside the report's figures for the state.

    `masses` has `mmsi` and `<p>_kg` for those days. The last row is the total of the known types.
    """
    groups = energy.by_ships(["day", "ship", "region", "mode", "hours"])
    by_vessel = pd.concat(
        _hours_by_vessel(rows[rows["day"].isin(coverage.days)], fleet, zones) for rows in groups
    ).reindex(fleet.index, fill_value=0.0)
    kg = masses.groupby("mmsi")[["nox_kg", "dpm_kg"]].sum().reindex(fleet["mmsi"], fill_value=0.0)
    by_vessel = by_vessel.assign(vessels=1, **{str(name): kg[name].to_numpy() for name in kg})
    seen = by_vessel.groupby(fleet["vessel_type"].astype(object)).sum()

    report = rules.table("vessels").set_index("vessel_type")
    yearly_hours = typical_craft(rules).xs("main", level="engine")["hours"]
    state = report["vessels"].reindex(seen.index)
    seen["state_vessels"] = state
    seen["state_main_hours"] = (
        state * yearly_hours.reindex(seen.index) * coverage.covered_days / DAYS_PER_YEAR
    )
    known = seen.drop(index=UNKNOWN, errors="ignore")
    seen = pd.concat([known, known.sum().to_frame(TOTAL).T, seen[seen.index == UNKNOWN]])
    is_known = seen.index != UNKNOWN
    per_day = 1 / KG_PER_SHORT_TON / coverage.covered_days if coverage.covered_days else 0.0
    table = {
        "vessels": seen["vessels"].astype(int),
        "main_hours": seen["main_hours"],
        "aux_hours": seen["aux_hours"].where(is_known),
        "nox_tpd": (seen["nox_kg"] * per_day).where(is_known),
        "dpm_tpd": (seen["dpm_kg"] * per_day).where(is_known),
        "share_within_24nm": seen["near"] / seen["banded"],
        "report_share_within_24nm": report["within_24nm"].reindex(seen.index),
        "report_vessels": seen["state_vessels"].astype("Int64"),
        "report_main_hours": seen["state_main_hours"],
    }
    return pd.DataFrame(table).rename_axis("vessel_type").reset_index()


def _hours_by_vessel(rows: pd.DataFrame, fleet: pd.DataFrame, zones: Geography) -> pd.DataFrame:
    main_hours, aux_hours = engine_hours(rows, fleet)
    band, region = zones.regions["band"], rows["region"].to_numpy()
    hours = {
        "main_hours": main_hours,
        "aux_hours": aux_hours,
        "banded": main_hours * band.notna().to_numpy()[region],
        "near": main_hours * band.isin(NEAR_BAND_PARTS).to_numpy()[region],
    }
    return pd.DataFrame(hours).groupby(rows["ship"].to_numpy()).sum()


def rank_unknown(energy: Spool, fleet: pd.DataFrame, zones: Geography) -> pd.DataFrame:
    """lookups.csv: the vessels of unknown type that moved, by main hours, with where they did most of them.

    The `vessel_type` column is empty, so that it can be filled in and the file given to `--vessels`.
    """
    unknown = fleet[(fleet["vessel_type"] == UNKNOWN) & (fleet["main_hours"] > 0)]
    unknown = unknown.sort_values("main_hours", ascending=False, kind="stable")
    groups = energy.by_ships(["ship", "region", "mode", "hours"])
    running = (rows[is_running(rows["mode"]) & rows["ship"].isin(unknown.index)] for rows in groups)
    by_region = pd.concat(
        rows.groupby(["ship", "region"], as_index=False)[["hours"]].sum() for rows in running
    )
    busiest = by_region.sort_values("hours", kind="stable").groupby("ship")["region"].last()
    table = unknown[["mmsi", "imo", "name", "type_code", "length_m", "main_hours"]].astype(
        {"type_code": "Int64"}
    )
    table.insert(3, "vessel_type", "")
    return table.assign(
        cumulative_share=table["main_hours"].cumsum() / table["main_hours"].sum(),
        busiest_region=np.array(zones.region_names, object)[
            busiest.reindex(unknown.index).to_numpy(np.int64)
        ],
    )
