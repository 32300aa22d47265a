"""One day's task: its energy by activity row and by grid cell, and its ships' stays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ogvais._core.vocabulary import MODES
from ogvais._engine.model import DayIntervals, IntervalModel, TrackFaults
from ogvais._engine.spread import spread_whole
from ogvais._engine.sums import sum_by_key
from ogvais._zones.geography import Geography
from ogvais._zones.grids import Grid
from ogvais.kernels.arrays import Floats, Ints
from ogvais.kernels.intervals import ANCHORAGE, BERTH, Intervals
from ogvais.kernels.stops import JITTER_KN
from ogvais.kernels.sums import ENERGY_COLUMNS

ACTIVITY_CODES = ("ship", "region", "port", "anchorage", "mode")
LONG_INTERVAL_HOURS = 1.0

Columns = dict[str, Any]


@dataclass(frozen=True)
class EnergySettings:
    """What every day's task shares."""

    model: IntervalModel
    grid: Grid
    ship_class: Ints  # ships of one class have the same type and factors, so a cell sums them together

    @property
    def cell_key_shape(self) -> tuple[int, int, int, int]:
        """How many cells, regions, modes and classes a cell's key combines. Cell 0 is outside the grid."""
        nclasses = int(self.ship_class.max(initial=0)) + 1
        return self.grid.ncols * self.grid.nrows + 1, len(self.model.zones.regions), len(MODES), nclasses


class DayEnergy(NamedTuple):
    activity: Columns  # day, ACTIVITY_CODES and ENERGY_COLUMNS
    cell_keys: Ints
    cell_energy: Floats
    stays: Columns
    stray_pings: int
    hours: dict[str, float]
    track_faults: Columns  # day, ship, the hours of each fault, and ENERGY_COLUMNS with mended speeds


def sum_day(settings: EnergySettings, day: int) -> DayEnergy:
    """Compute one day's intervals, and sum them by activity row and by grid cell."""
    groups = [_sum_group(settings, group, day) for group in settings.model.compute_intervals(day)]
    activity, cell_keys, cell_energy, stays, stray_pings, hours, faults = zip(*groups, strict=True)
    return DayEnergy(
        end_to_end(activity),
        *sum_by_key(np.concatenate(cell_keys), np.concatenate(cell_energy)),
        end_to_end(stays),
        sum(stray_pings),
        {name: sum(each[name] for each in hours) for name in hours[0]},
        end_to_end(faults),
    )


def end_to_end(parts: Sequence[Columns]) -> Columns:
    """Join tables of the same columns. It empties `parts`, so that only one column is ever held twice."""
    return {name: np.concatenate([part.pop(name) for part in parts]) for name in list(parts[0])}


def _sum_group(settings: EnergySettings, group: DayIntervals, day: int) -> DayEnergy:
    """Sum the day of one group of vessels. A cell's key may come more than once in the result."""
    model, intervals = settings.model, group.intervals
    return DayEnergy(
        sum_by_activity(model, intervals, day),
        *sum_by_cell(settings, intervals),
        _stays(intervals, model.method.anchorage_below_kn),
        group.stray_pings,
        group.hours | _doubtful_time(intervals, model.zones),
        _by_faulty_ship(model, group.track_faults, day),
    )


def sum_by_activity(model: IntervalModel, intervals: Intervals, day: int) -> Columns:
    """Give the day's rows of the energy table: one for each vessel, region, port, anchorage and mode."""
    zones = model.zones
    shape = (
        len(model.fleet) + 1,
        len(zones.regions),
        len(zones.port_names) + 1,
        len(zones.anchorage_names) + 1,
        len(MODES),
    )
    codes = (intervals.ship, intervals.region, intervals.port + 1, intervals.anchorage + 1, intervals.mode)
    keys, energy = model.sum_energy(intervals, np.ravel_multi_index(codes, shape))
    ship, region, port, anchorage, mode = np.unravel_index(keys, shape)
    return {
        "day": np.full(len(keys), day),
        **dict(zip(ACTIVITY_CODES, (ship, region, port - 1, anchorage - 1, mode), strict=True)),
        **dict(zip(ENERGY_COLUMNS, energy.T, strict=True)),
    }


def sum_by_cell(settings: EnergySettings, intervals: Intervals) -> tuple[Ints, Floats]:
    """Spread the intervals over the grid, and give keys of `cell_key_shape` with their ENERGY_COLUMNS."""
    _, *rest = settings.cell_key_shape
    pieces = spread_whole(intervals, settings.grid)
    within = np.ravel_multi_index(
        (intervals.region, intervals.mode, settings.ship_class[intervals.ship]), rest
    )
    key = (pieces.cell + 1) * int(np.prod(rest)) + within[pieces.interval]
    return settings.model.sum_runs(intervals, key, pieces.interval, pieces.share)


def _stays(intervals: Intervals, still_below_kn: float) -> Columns:
    """Give a row for each unbroken run of a ship's intervals in one port and anchorage, still or moving."""
    still = intervals.speed_kn < still_below_kn
    begins = np.ones(len(still), np.bool_)
    begins[1:] = intervals.start_s[1:] != intervals.end_s[:-1]
    for column in (intervals.ship, intervals.port, intervals.anchorage, still):
        begins[1:] |= column[1:] != column[:-1]
    first = np.flatnonzero(begins)
    stop = np.append(first[1:], len(still))[: len(first)]
    berth = np.flatnonzero(intervals.mode == BERTH)
    first_berth, stop_berth = np.searchsorted(berth, first), np.searchsorted(berth, stop)
    berthed = stop_berth > first_berth
    berth_start_s, berth_end_s = np.full(len(first), -1), np.full(len(first), -1)
    berth_start_s[berthed] = intervals.start_s[berth[first_berth[berthed]]]
    berth_end_s[berthed] = intervals.end_s[berth[stop_berth[berthed] - 1]]
    return {
        **{
            name: getattr(intervals, name)[first]
            for name in ("ship", "start_s", "port", "anchorage", "lon", "lat")
        },
        "end_s": intervals.end_s[stop - 1],
        "still": still[first],
        "berth_hours": np.add.reduceat(intervals.hours * (intervals.mode == BERTH), first),
        "anchorage_hours": np.add.reduceat(intervals.hours * (intervals.mode == ANCHORAGE), first),
        "distance_nm": np.add.reduceat(intervals.hours * intervals.speed_kn, first),
        "berth_start_s": berth_start_s,
        "berth_end_s": berth_end_s,
    }


def _by_faulty_ship(model: IntervalModel, faults: TrackFaults, day: int) -> Columns:
    """Give each ship with a faulty track its hours of each fault, and its energy at corrected speeds."""
    ships = np.flatnonzero(faults.contradicted_hours + faults.impossible_leg_hours)
    energy = np.full((len(ships), len(ENERGY_COLUMNS)), np.nan)
    if len(faults.mended.mmsi):
        intervals, _ = model.intervals_from(faults.mended, day)
        mended_ships, sums = model.sum_energy(intervals, intervals.ship.astype(np.int64))
        energy[np.searchsorted(ships, mended_ships)] = sums
    return {
        "day": np.full(len(ships), day),
        "ship": ships,
        "contradicted_hours": faults.contradicted_hours[ships],
        "impossible_leg_hours": faults.impossible_leg_hours[ships],
        **dict(zip(ENERGY_COLUMNS, energy.T, strict=True)),
    }


def _doubtful_time(intervals: Intervals, zones: Geography) -> dict[str, float]:
    """Sum the counted time that the official rules may get wrong."""
    long = np.flatnonzero(intervals.end_s - intervals.start_s > LONG_INTERVAL_HOURS * 3600)
    in_port = zones.in_drawn_port(intervals.port, intervals.lon, intervals.lat)
    dockside = in_port & (intervals.anchorage < 0) & (intervals.speed_kn <= JITTER_KN)
    jitter = dockside & (intervals.mode != BERTH)
    return {
        "in_long_intervals": intervals.hours[long].sum(),
        "main_kwh_in_long_intervals": (intervals.hours[long] * intervals.main_kw[long]).sum(),
        "dockside_jitter": intervals.hours[jitter].sum(),
    }
