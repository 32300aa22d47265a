"""A run's intervals as a table, from ping to kilogram."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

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
    table = pa.concat_tables(parts).sort_by([("mmsi", "ascending"), ("time", "ascending")])
    table = table.append_column("source", pa.repeat(sector.labels.source, len(table)))
    frame: pd.DataFrame = table.to_pandas(date_as_object=False)
    # A vessel whose type is not known has hours, and no power.
    unpowered = frame["mmsi"].isin(sector.fleet.loc[sector.fleet["main_kw"].isna(), "mmsi"])
    of_power = [name for name in table.column_names if name.endswith(("_kw", "_kwh", "_kg", "load"))]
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
