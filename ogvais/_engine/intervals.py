"""A run's intervals as a table, from ping to kilogram."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ogvais._core.allocator import release_freed_memory
from ogvais._core.arrays import take
from ogvais._core.vocabulary import ENGINE_NAMES, ENGINES, MASS_COLUMNS, SECONDS_PER_DAY
from ogvais._engine.day_energy import ACTIVITY_CODES
from ogvais._engine.factors import FleetFactors
from ogvais._engine.model import IntervalModel
from ogvais._engine.sector import Sector
from ogvais._engine.tables import labels
from ogvais.kernels.intervals import Intervals
from ogvais.kernels.sums import ENERGY_COLUMNS

_AS_THEY_ARE = ("lon", "lat", "speed_kn", "hours", "load", "main_kw", "aux_kw", "boiler_kw", "shore_kw")
_SUMS = ("distance_nm", *(f"{engine}_kwh" for engine in ENGINES), "shore_kwh")
SUM_NAMES = {
    "hours": "Hours",
    "distance_nm": "Distance, nm",
    **{f"{engine}_kwh": f"{name}, kWh" for engine, name in ENGINE_NAMES.items()},
    "shore_kwh": "Shore, kWh",
}
_EXPLAINED_LABELS = ("region", "port", "anchorage", "mode")
_EXPLAINED = ("time", "end", "date", "lon", "lat", "speed_kn", "load", "nox_kg", *SUM_NAMES)


def intervals_table(sector: Sector, days: Sequence[int], mmsi: Sequence[int] | None) -> pd.DataFrame:
    """Give the intervals of some or all of a sector's vessels on `days`. The table may have no rows."""
    model = sector.model
    days = [day for day in days if day in model.days]
    if mmsi is not None:
        ships = np.flatnonzero(sector.fleet["mmsi"].isin(mmsi))
        model = model.of_vessels(mmsi)
        active = set(sector.hours_by_day(ships.tolist()).index)
        days = [day for day in days if day in active]
    parts = []
    for day in days or model.days[:1]:
        intervals = model.intervals(day)
        parts.append(_labelled(intervals if days else take(intervals, slice(0)), model, sector.factors))
    return _as_frame(pa.concat_tables(parts), sector)


def vessel_intervals(
    sector: Sector, days: Sequence[int], mmsi: int
) -> tuple[pd.DataFrame, "pd.Series[float]"]:
    """Give one vessel's intervals with only the columns that explain it, and its total of each mass.

    A year may have half a million. `days` are some on which it has any. A mass with no factor is NaN.
    """
    model, parts, masses = sector.model.of_vessels([mmsi]), [], []
    for day in days:
        rows = _as_frame(_labelled(model.intervals(day), model, sector.factors), sector)
        shared = {name: _shared_texts(rows[name]) for name in _EXPLAINED_LABELS}
        parts.append({name: rows[name].copy() for name in _EXPLAINED} | shared)
        masses.append(rows[list(MASS_COLUMNS)].sum(min_count=1))
        release_freed_memory()
    columns = {}
    for name in list(parts[0]):  # one at a time, so that the table is never held twice
        columns[name] = pd.concat([part.pop(name) for part in parts], ignore_index=True)
        release_freed_memory()
    return pd.DataFrame(columns, copy=False), pd.DataFrame(masses).sum(min_count=1)


def _shared_texts(column: "pd.Series[str]") -> "pd.Series[Any]":
    """Give a column in which equal texts are one object, and so take 8 bytes a row."""
    codes, texts = pd.factorize(column)
    return pd.Series(np.array([*texts, None], object)[codes], dtype=object)


def _as_frame(table: pa.Table, sector: Sector) -> pd.DataFrame:
    table = table.sort_by([("mmsi", "ascending"), ("time", "ascending")])
    table = table.append_column("source", pa.repeat(sector.labels.source, len(table)))
    frame: pd.DataFrame = table.to_pandas(date_as_object=False)
    # A vessel whose type is not known has hours, and no power.
    unpowered = frame["mmsi"].isin(sector.fleet.loc[sector.fleet["main_kw"].isna(), "mmsi"])
    of_power = [name for name in table.column_names if name.endswith(("_kw", "_kwh", "_kg", "load"))]
    if unpowered.any():
        frame.loc[unpowered, of_power] = np.nan
    return frame


def _labelled(intervals: Intervals, model: IntervalModel, factors: FleetFactors) -> pa.Table:
    codes = {name: getattr(intervals, name) for name in ACTIVITY_CODES}
    rows = pd.DataFrame({"day": intervals.start_s // SECONDS_PER_DAY, **codes})
    _, energy = model.sum_energy(intervals, np.arange(len(rows)))
    masses = factors.apply(energy, intervals.ship).sum(axis=1)[:, 1:]
    utc = pa.timestamp("s", "UTC")
    return pa.table(
        {"time": pa.array(intervals.start_s, utc), "end": pa.array(intervals.end_s, utc)}
        | labels(rows, model.fleet, model.zones)
        | {name: getattr(intervals, name) for name in _AS_THEY_ARE}
        | {name: energy[:, ENERGY_COLUMNS.index(name)] for name in _SUMS}
        | dict(zip(MASS_COLUMNS, masses.T, strict=True))
    )
