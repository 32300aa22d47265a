"""Drives the energy stage, and adds up its days in date order."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ogvais._ais.tracks.coverage import Coverage
from ogvais._core.allocator import release_freed_memory
from ogvais._engine import tables
from ogvais._engine.calls import short_stop_hours, stitch_calls
from ogvais._engine.day_energy import EnergySettings, end_to_end, sum_day
from ogvais._engine.factors import QUANTITIES, FleetFactors
from ogvais._engine.model import IntervalModel
from ogvais._engine.sector import SectorLabels
from ogvais._engine.sums import Accumulator, Spool
from ogvais._folder import layout
from ogvais._folder.saving import save_batches, save_energy, save_frame
from ogvais._run.executors import Workers
from ogvais._zones.grids import Grid
from ogvais.kernels.sums import ENERGY_COLUMNS

_STAYS_AT_ONCE = 100_000  # a national year has two million, and stitching takes 350 bytes for each


class EnergyResult(NamedTuple):
    energy: Spool  # day, ACTIVITY_CODES and ENERGY_COLUMNS
    stray_pings: int
    hours: dict[str, float]
    track_faults: pd.DataFrame  # by day and ship


def sum_sector(
    labels: SectorLabels,
    model: IntervalModel,
    factors: FleetFactors,
    grid: Grid,
    workers: Workers,
    staging: Path,
    energy: Spool,
    stays: Spool | None = None,
) -> tuple[EnergyResult, dict[str, Any]]:
    """Sum a sector's days, and write its fleet, energy, emissions and grid tables.

    Also gives the kWh and kg that lie outside the grid, with None for a pollutant that has no factor.
    The energy table is added to `energy`, and the vessels' stays to `stays`, for `save_calls`.
    """
    fleet = model.fleet

    def path(name: str) -> Path:
        return staging / layout.in_sector(name, labels.folder)

    path(layout.GRID).parent.mkdir(exist_ok=True)
    settings = EnergySettings(model, grid, tables.classify_ships(fleet, factors, labels.vessel_types))
    with Accumulator(len(ENERGY_COLUMNS), scratch=staging) as cells:
        counts = _sum_days(f"Summing {labels.plural}", settings, workers, cells, energy, stays)
        release_freed_memory()
        grid_rows = tables.GridRows(settings, factors, labels.vessel_types)
        save_batches(grid_rows.batches(cells), path(layout.GRID))
    release_freed_memory()
    save_frame(fleet, path(layout.FLEET))
    save_energy(energy, path(layout.ENERGY))
    save_batches(tables.emissions_batches(energy, fleet, model.zones, factors), path(layout.EMISSIONS))
    outside: dict[str, Any] = dict(zip(QUANTITIES, grid_rows.outside.tolist(), strict=True))
    outside |= {f"{name}_kg": None for name in factors.missing_pollutants}
    return EnergyResult(energy, *counts), outside


def _sum_days(
    stage: str,
    settings: EnergySettings,
    workers: Workers,
    cells: Accumulator,
    activity: Spool,
    stays: Spool | None,
) -> tuple[int, dict[str, float], pd.DataFrame]:
    """Add each day to `cells`, `activity` and `stays`, and give the rest of an EnergyResult."""
    faults, stray_pings = [], 0
    hours: dict[str, float] = defaultdict(float)
    for day in workers.map(stage, sum_day, settings, [(day,) for day in settings.model.days]):
        activity.add(day.activity)
        if stays is not None:
            stays.add(day.stays)
        faults.append(day.track_faults)
        cells.add(day.cell_keys, day.cell_energy)
        stray_pings += day.stray_pings
        for name, value in day.hours.items():
            hours[name] += float(value)
    return stray_pings, hours, pd.DataFrame(end_to_end(faults))


def save_calls(stays: Spool, model: IntervalModel, coverage: Coverage, staging: Path) -> dict[str, Any]:
    """Write the port calls, and give the totals that run.json records."""
    groups = _by_ships(stays, model)
    calls = stitch_calls(groups, model.fleet, coverage.first_s, coverage.last_s, model.method, model.zones)
    save_frame(calls, staging / layout.CALLS)
    hours = stays.frame(["ship", "berth_hours"])
    berth_hours = hours["berth_hours"].to_numpy()[np.argsort(hours["ship"].to_numpy(), kind="stable")]
    return {"calls": len(calls), "berth_hours_outside_calls": short_stop_hours(berth_hours, calls)}


def _by_ships(stays: Spool, model: IntervalModel) -> Iterator[pd.DataFrame]:
    """Yield the stays of a group of whole ships at a time, in order of ship and time."""
    for rows in stays.by_ships(rows=_STAYS_AT_ONCE):
        order = np.argsort(rows["ship"].to_numpy(), kind="stable")
        columns: dict[str, Any] = {name: rows.pop(name).to_numpy()[order] for name in list(rows.columns)}
        columns["mmsi"] = model.fleet["mmsi"].to_numpy(np.int64)[columns.pop("ship")]
        for kind in ("port", "anchorage"):
            names = pd.Index(model.zones.names[kind], dtype=object)
            columns[kind] = pd.Categorical.from_codes(columns[kind], names)
        yield pd.DataFrame(columns, copy=False)
