"""Turns harbor craft's stored pings into intervals with power.

Load is Table H-9's at any speed, since that is a mean over all running hours. So all that the pings decide is
when and where the main engines run.
"""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ogvais._ais.tracks.store import read_pings
from ogvais._core.arrays import for_kernel, take
from ogvais._core.vocabulary import SECONDS_PER_DAY
from ogvais._engine.model import DayIntervals, IntervalModel, TrackFaults, empty_intervals
from ogvais._engine.speed_limits import SpeedLimits
from ogvais._method.method import Method
from ogvais._sectors.harbor_craft.rules import CraftRules
from ogvais._zones.geography import Geography
from ogvais.kernels import craft
from ogvais.kernels.arrays import Flags, Floats, Ints
from ogvais.kernels.intervals import MANEUVERING, TRANSIT, Intervals
from ogvais.kernels.pings import Pings

POWER_COLUMNS = ("main_kw", "main_load", "aux_kw", "aux_load", "aux_use_stopped", "aux_use_running")
TRACK_COLUMNS = (
    "hours", "main_hours", "port_main_hours", "harbor_main_hours", "beside_ship_hours", "moving_pings",
    "fast_pings",
)  # fmt: skip

# A tug is beside a ship if both report within one slot of time, from the same or neighbouring cells.
_SLOT_S, _CELLS_A_DEGREE = 120, 500
_CELLS_AROUND = 361 * _CELLS_A_DEGREE


def is_running(mode: "np.ndarray | pd.Series[int]") -> Flags:
    """Whether a harbor craft's main engines run in each of these modes."""
    return np.asarray((mode == MANEUVERING) | (mode == TRANSIT))


class CraftModel(IntervalModel):
    """`fleet` has POWER_COLUMNS, which are null for a vessel of unknown type. No speed limit slows craft."""

    def __init__(
        self,
        pings_folder: Path,
        ping_days: Sequence[int],
        method: Method,
        zones: Geography,
        fleet: pd.DataFrame,
        speed_limits: SpeedLimits,
        rules: CraftRules,
    ) -> None:
        super().__init__(pings_folder, ping_days, method, zones, fleet, speed_limits)
        self.days, self.rules = list(ping_days), rules
        power = fleet.reindex(columns=list(POWER_COLUMNS)).astype(float).fillna(0)
        self._main_load = for_kernel(power["main_load"], np.float64)
        self._main_kw = for_kernel(power["main_kw"], np.float64)
        use = power[["aux_use_stopped", "aux_use_running"]]
        self._aux_kw = for_kernel(use.mul(power["aux_kw"] * power["aux_load"], axis=0), np.float64)
        self._engine_rules = craft.EngineRules(
            max_leg_kn=method.max_leg_kn,
            drop_strays=method.drop_strays,
            gap_s=60 * rules.gap_minutes,
            running_kn=rules.running_from_kn,
            pause_s=60 * rules.pause_minutes,
            maneuvering_below_kn=method.maneuvering_below_kn,
        )

    def _window(self) -> tuple[int, float]:
        # A pause that spans midnight is judged by the legs at its two ends.
        margin_s = self._engine_rules.pause_s + self._engine_rules.gap_s
        return math.ceil(margin_s / SECONDS_PER_DAY), margin_s

    def _group_intervals(self, pings: Pings, day: int) -> DayIntervals:
        rules = self._engine_rules
        pings, stray_pings = self._without_strays(pings, day)
        if self.method.speeds_from_positions:
            pings, _ = self._with_checked_speeds(pings, day)
        legs = craft.classify_legs(pings, rules)
        places = self._places(pings, legs)
        room, emits_stopped = empty_intervals(len(pings.mmsi)), self._aux_kw[:, 0] > 0
        count, impossible_hours = craft.make_craft_legs(
            pings, self._ships(pings), legs, places, self._near_shore, emits_stopped, rules, day, room
        )
        used = Intervals._make(column[:count].copy() for column in room)  # a copy, since most room is unused
        hours = {"impossible_leg": impossible_hours, "outside_domain": used.hours[used.region < 0].sum()}
        if hours["outside_domain"]:
            used = take(used, np.flatnonzero(used.region >= 0))
        intervals = self.assign_power(used, day)
        no_hours = np.zeros(len(self.fleet))  # a run reports the faults in ships' tracks alone
        no_faults = TrackFaults(no_hours, no_hours, take(pings, np.arange(0)))
        return DayIntervals(intervals, stray_pings, hours, no_faults)

    def _places(self, pings: Pings, legs: craft.Legs) -> craft.PingZones:
        return craft.PingZones(
            *(self.zones.locate(kind, pings.lon, pings.lat) for kind in craft.PingZones._fields)
        )

    def assign_power(self, intervals: Intervals, day: int) -> Intervals:
        craft.assign_craft_power(intervals, self._main_load, self._main_kw, self._aux_kw)
        return intervals


class SurveyModel(CraftModel):
    """For the pass that settles types, which asks only when engines run and whether that is in a port."""

    def __init__(self, *arguments: Any, is_followed: bool) -> None:
        """`is_followed` says that the stored pings go beyond the domain."""
        super().__init__(*arguments)
        self._is_followed = is_followed

    def _places(self, pings: Pings, legs: craft.Legs) -> craft.PingZones:
        nowhere, port = np.full((2, len(pings.mmsi)), -1, np.int32)
        region = (
            self.zones.locate("region", pings.lon, pings.lat) if self._is_followed else np.zeros_like(port)
        )
        under_way = legs.kind == craft.RUNNING
        ends = np.flatnonzero(under_way | np.roll(under_way, 1))  # both ends of each such leg
        port[ends] = self.zones.locate("port", pings.lon[ends], pings.lat[ends])
        return craft.PingZones(region, port, nowhere)


class Survey(NamedTuple):
    model: SurveyModel
    ships_pings: Path


def survey_day(survey: Survey, day: int) -> Floats:
    """One day's task: [vessel, TRACK_COLUMNS], which is what its track says of each vessel's type.

    `harbor_main_hours` are those in ports whose berths are drawn. The nation's others span whole rivers.
    """
    model, rules = survey.model, survey.model.rules
    sums = np.zeros((len(model.fleet), len(TRACK_COLUMNS)))
    is_tug = (model.fleet["family"] == "tug").to_numpy()
    tug_legs = []
    for intervals, *_ in model.compute_intervals(day):
        main_hours = intervals.hours * is_running(intervals.mode)
        in_harbor = model.zones.in_drawn_port(intervals.port, intervals.lon, intervals.lat)
        weights = {
            "hours": intervals.hours,
            "main_hours": main_hours,
            "port_main_hours": main_hours * (intervals.port >= 0),
            "harbor_main_hours": main_hours * in_harbor,
            "moving_pings": intervals.speed_kn >= rules.running_from_kn,
            "fast_pings": intervals.speed_kn >= rules.fast_ferry_kn,
        }
        for name, weight in weights.items():
            sums[:, TRACK_COLUMNS.index(name)] += np.bincount(intervals.ship, weight, len(sums))
        tugs = np.flatnonzero(is_tug[intervals.ship] & (main_hours > 0))
        cells = _cells(intervals.start_s[tugs], intervals.lon[tugs], intervals.lat[tugs])
        tug_legs.append((intervals.ship[tugs], main_hours[tugs], cells))

    tug, hours, cells = map(np.concatenate, zip(*tug_legs, strict=True))
    ships = read_pings(survey.ships_pings, day)
    ships = take(ships, np.flatnonzero(ships.sog_kn >= rules.running_from_kn))
    is_beside = _is_beside(cells, _cells(ships.time_s, ships.lon, ships.lat))
    sums[:, TRACK_COLUMNS.index("beside_ship_hours")] = np.bincount(tug, hours * is_beside, len(sums))
    return sums


def _cells(time_s: Ints, lon: Floats, lat: Floats) -> Ints:
    """One number for a slot of time and a cell. It is 1 more to the east, and _CELLS_AROUND to the north."""
    east, north = (np.floor(degrees * _CELLS_A_DEGREE).astype(np.int64) for degrees in (lon, lat))
    return np.asarray((time_s // _SLOT_S * _CELLS_AROUND + north) * _CELLS_AROUND + east)


def _is_beside(cells: Ints, others: Ints) -> Flags:
    """Whether any of `others` is in each cell, or in one of the eight around it."""
    others = np.append(np.sort(others), np.iinfo(np.int64).max)
    order = np.argsort(cells)  # a search for sorted values is several times faster
    is_beside = np.zeros(len(cells), bool)
    for row in (cells[order] + step * _CELLS_AROUND for step in (-1, 0, 1)):
        is_beside[order[others[np.searchsorted(others, row - 1)] <= row + 1]] = True
    return is_beside
