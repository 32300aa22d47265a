"""Everything that turns a day's stored pings into intervals with power, and intervals into energy."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from ogvais._core.arrays import for_kernel, take, texts
from ogvais._core.vocabulary import SECONDS_PER_DAY, Box
from ogvais._engine.speed_limits import SpeedLimits
from ogvais._engine.stops import stop_modes
from ogvais._engine.sums import sum_by_key
from ogvais._engine.window import (
    absent_after_s,
    days_with_intervals,
    in_groups,
    passing_through,
    reach_days,
    read_around,
)
from ogvais._method.method import Method
from ogvais._zones.geography import Geography
from ogvais.kernels import legs, modes
from ogvais.kernels.arrays import Codes, Floats, Ints
from ogvais.kernels.intervals import Intervals
from ogvais.kernels.pings import Pings
from ogvais.kernels.speeds import check_speeds
from ogvais.kernels.stops import apply_stops
from ogvais.kernels.strays import find_track
from ogvais.kernels.sums import LOW_LOAD_COLUMNS, NO_CURVES, sum_runs

_DTYPES = {"start_s": np.int64, "end_s": np.int64} | dict.fromkeys(
    ("ship", "region", "port", "anchorage", "mode"), np.int32
)


class TrackFaults(NamedTuple):
    """Where a day's reported speeds and positions cannot both be true."""

    contradicted_hours: Floats  # for each row of the fleet
    impossible_leg_hours: Floats
    mended: Pings  # of the ships with contradicted speeds, if the method leaves those as reported


class DayIntervals(NamedTuple):
    intervals: Intervals
    stray_pings: int
    hours: dict[str, float]  # what was left out, by reason, and what was bridged
    track_faults: TrackFaults


class IntervalModel(ABC):
    """The rules of time, place and mode, which every sector shares. A sector adds its engines' power."""

    def __init__(
        self,
        pings_folder: Path,
        ping_days: Sequence[int],
        method: Method,
        zones: Geography,
        fleet: pd.DataFrame,
        speed_limits: SpeedLimits,
        stops: pd.DataFrame | None = None,
    ) -> None:
        self.method, self.zones, self.fleet = method, zones, fleet
        self.speed_limits, self.stops = speed_limits, stops
        self.days = days_with_intervals(ping_days, method)
        self.low_load, self.curves = _low_load_by_percent(method), NO_CURVES
        self._pings_folder, self._ping_days = pings_folder, ping_days
        self._only: Ints | None = None
        self._mmsi = fleet["mmsi"].to_numpy(np.int64)
        self.type_of_ship = texts(fleet["vessel_type"])
        self._max_speed_kn = fleet["max_speed_kn"].to_numpy(float, copy=True)
        self._near_shore = (zones.regions["band"] == "0-3").to_numpy(bool, copy=True)
        self._stop_modes = stop_modes(stops, self._mmsi, zones)

    @abstractmethod
    def assign_power(self, intervals: Intervals, day: int) -> Intervals:
        """Fill in `load` and each engine's kW, for intervals that have their place and mode."""

    def of_vessels(self, mmsi: Sequence[int]) -> Self:
        """Give the same model for only these vessels. No vessel's intervals depend on another's."""
        model = copy.copy(self)
        model._only = np.array(mmsi, np.int64)
        return model

    def under(self, speed_limits: SpeedLimits) -> Self:
        """Give the same model under other speed limits."""
        model = copy.copy(self)
        model.speed_limits = speed_limits
        return model

    def intervals(self, day: int, near: Box | None = None) -> Intervals:
        """Compute the intervals of one of `days`. With `near`, leave out vessels that stay outside it."""
        groups = [group.intervals._asdict() for group in self.compute_intervals(day, near)]
        if len(groups) == 1:
            return Intervals(**groups[0])
        return Intervals._make(
            np.concatenate([each.pop(name) for each in groups]) for name in Intervals._fields
        )

    def compute_intervals(self, day: int, near: Box | None = None) -> Iterator[DayIntervals]:
        """Yield the day's intervals, a group of vessels at a time and in order of vessel."""
        days = read_around(self._pings_folder, self._ping_days, day, *self._window(), self._only)
        for pings in in_groups(days):
            yield self._group_intervals(pings if near is None else passing_through(pings, near), day)

    def _window(self) -> tuple[int, float]:
        """Give how many days to either side are read, and within how many seconds every ping is needed."""
        method = self.method
        # The rule of the fewest pings in a region counts the pings of whole days.
        return reach_days(method), np.inf if method.min_region_pings > 1 else 60 * method.waiting_minutes

    def _group_intervals(self, pings: Pings, day: int) -> DayIntervals:
        pings, stray_pings = self._without_strays(pings, day)
        pings, faults = self._with_checked_speeds(pings, day)
        intervals, hours = self.intervals_from(pings, day)
        return DayIntervals(intervals, stray_pings, hours, faults)

    def intervals_from(self, pings: Pings, day: int) -> tuple[Intervals, dict[str, float]]:
        """Give the day's intervals between these pings, and the hours that were left out or bridged."""
        intervals, tally = self._legs(pings, day)
        for kind in self.zones.names:
            getattr(intervals, kind)[:] = self.zones.locate(kind, intervals.lon, intervals.lat)
        intervals = self.speed_limits.apply(intervals, self.type_of_ship)
        self._assign_modes(intervals)

        today = intervals.start_s // SECONDS_PER_DAY == day
        outside = today & (intervals.region < 0)
        hours = {
            "lone_ping_in_region": tally[legs.LONE_PING],
            "impossible_leg": tally[legs.IMPOSSIBLE_LEG],
            "unbridged_gap": tally[legs.UNBRIDGED],
            "outside_domain": intervals.hours[outside].sum(),
            "bridged": tally[legs.BRIDGED],
        }
        if not (kept := today & ~outside).all():
            intervals = take(intervals, np.flatnonzero(kept))
        return self.assign_power(intervals, day), hours

    def sum_energy(
        self, intervals: Intervals, key: Ints, interval: Ints | None = None, share: Floats | None = None
    ) -> tuple[Ints, Floats]:
        """Sum the intervals by key, and give the sorted keys with their ENERGY_COLUMNS.

        Args:
            key: One for each piece. Without `interval` and `share`, the pieces are the whole intervals.
            interval: The interval that each piece is a part of.
            share: The share of that interval which the piece takes.
        """
        return sum_by_key(*self.sum_runs(intervals, key, interval, share))

    def sum_runs(
        self, intervals: Intervals, key: Ints, interval: Ints | None = None, share: Floats | None = None
    ) -> tuple[Ints, Floats]:
        """Sum as `sum_energy` does, but only neighbouring pieces, so a key may come more than once."""
        interval = np.arange(len(key)) if interval is None else interval
        share = np.ones(len(key)) if share is None else share
        key, interval = for_kernel(key, np.int64), for_kernel(interval, np.int64)
        share = for_kernel(share, np.float64)
        return sum_runs(
            intervals, interval, share, key, self.low_load, self.curves, self.method.tier3_min_load
        )

    def _assign_modes(self, intervals: Intervals) -> None:
        """Set the mode by speed and the drawn polygons, and then by the stops found from tracks."""
        in_drawn_port = self.zones.in_drawn_port(intervals.port, intervals.lon, intervals.lat)
        in_polygon = np.where(in_drawn_port, intervals.port, -1)
        modes.assign_modes(intervals._replace(port=in_polygon), self._near_shore, _mode_rules(self.method))
        apply_stops(intervals, self._stop_modes, in_drawn_port, self.method.anchorage_below_kn)

    def _without_strays(self, pings: Pings, day: int) -> tuple[Pings, int]:
        # Every method calls every kernel, so that one run compiles them all.
        on_track = find_track(pings, self.method.max_leg_kn if self.method.drop_strays else np.inf)
        if on_track.all():
            return pings, 0
        strays = take(pings, ~on_track & (pings.time_s // SECONDS_PER_DAY == day))
        # Those beyond the domain are already counted as such.
        in_domain = self.zones.locate("region", strays.lon, strays.lat) >= 0
        return take(pings, on_track), int(np.count_nonzero(in_domain))

    def _with_checked_speeds(self, pings: Pings, day: int) -> tuple[Pings, TrackFaults]:
        speed_kn, jumps = check_speeds(pings, self.method.max_leg_kn)
        contradicted = np.flatnonzero((speed_kn != pings.sog_kn) & ~np.isnan(pings.sog_kn))
        hours = [self._hours_after(pings, which, day) for which in (contradicted, np.flatnonzero(jumps))]
        mended = pings._replace(sog_kn=speed_kn)
        if self.method.speeds_from_positions:
            return mended, TrackFaults(hours[0], hours[1], take(pings, slice(0)))
        doubted = np.isin(pings.mmsi, self._mmsi[hours[0] > 0])
        return pings, TrackFaults(hours[0], hours[1], take(mended, doubted))

    def _hours_after(self, pings: Pings, which: Ints, day: int) -> Floats:
        """Sum, for each ship, the time from each of these pings of the day to its next one."""
        which = which[(which < len(pings.mmsi) - 1) & (pings.time_s[which] // SECONDS_PER_DAY == day)]
        which = which[pings.mmsi[which + 1] == pings.mmsi[which]]
        end_s = np.minimum(pings.time_s[which + 1], (day + 1) * SECONDS_PER_DAY)
        ship = np.searchsorted(self._mmsi, pings.mmsi[which])
        return np.bincount(ship, (end_s - pings.time_s[which]) / 3600, len(self._mmsi)).astype(np.float64)

    def _legs(self, pings: Pings, day: int) -> tuple[Intervals, Floats]:
        method, rules = self.method, _leg_rules(self.method)
        counts = np.ones(len(pings.mmsi), np.bool_)
        if method.min_region_pings > 1:
            region = self.zones.locate("region", pings.lon, pings.lat)
            counts = legs.has_min_pings_in_region(
                pings, region, len(self._near_shore), method.min_region_pings
            )
        empty = empty_intervals(_room(pings, rules))
        count, tally = legs.make_legs(
            pings, self._ships(pings), counts, self._max_speed_kn, rules, day, empty
        )
        return take(empty, slice(count)), tally

    def _ships(self, pings: Pings) -> Codes:
        """Give each ping's row of the fleet."""
        starts = np.searchsorted(pings.mmsi, self._mmsi)
        return np.repeat(np.arange(len(starts), dtype=np.int32), np.diff(starts, append=len(pings.mmsi)))


def empty_intervals(count: int) -> Intervals:
    """Allocate intervals for a kernel to fill in."""
    return Intervals._make(np.empty(count, _DTYPES.get(name, np.float64)) for name in Intervals._fields)


def _room(pings: Pings, rules: legs.LegRules) -> int:
    """Give an upper bound on the number of intervals that `make_legs` will write."""
    if not (rules.cross_midnight or rules.bridge_gaps):
        return len(pings.mmsi)
    midnights = np.diff(pings.time_s // SECONDS_PER_DAY).clip(0).sum()
    gap_s = np.diff(pings.time_s)
    stepped_s = gap_s[(gap_s > rules.bridge_after_s) & (gap_s <= rules.bridge_moving_s)]
    return int(len(pings.mmsi) + midnights + (stepped_s // legs.BRIDGE_STEP_S + 2).sum())


def _low_load_by_percent(method: Method) -> Floats:
    """Give the low-load multipliers (CARB 2021, Table 8) at each whole percent of load from 0 to 100."""
    table = method.table("low_load").sort_values("load_pct")
    row = (np.searchsorted(table["load_pct"], np.arange(101), side="right") - 1).clip(0)
    return np.ascontiguousarray(table[list(LOW_LOAD_COLUMNS)].to_numpy(float)[row])


def _leg_rules(method: Method) -> legs.LegRules:
    return legs.LegRules(
        max_leg_kn=method.max_leg_kn,
        drop_strays=method.drop_strays,
        cross_midnight=method.cross_midnight,
        at_later_ping=method.at_later_ping,
        absent_after_s=absent_after_s(method),
        bridge_gaps=method.bridge_gaps,
        bridge_after_s=60 * method.bridge_after_minutes,
        bridge_moving_s=3600 * method.bridge_moving_hours,
        bridge_stationary_s=3600 * method.bridge_stationary_hours,
        stationary_within_nm=method.stationary_within_nm,
        still_below_kn=method.anchorage_below_kn,
    )


def _mode_rules(method: Method) -> modes.ModeRules:
    return modes.ModeRules(
        method.berth_max_kn,
        method.anchorage_below_kn,
        method.maneuvering_below_kn,
        60 * method.waiting_minutes,
    )
