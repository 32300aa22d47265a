"""Differences harbor craft's pings into intervals, and tells when their main engines run."""

import math
from typing import NamedTuple

import numpy as np

from ogvais.kernels.arrays import Codes, Flags, Floats
from ogvais.kernels.geodesy import can_reach, great_circle_nm
from ogvais.kernels.intervals import ANCHORAGE, BERTH, MANEUVERING, TRANSIT, Intervals
from ogvais.kernels.jit import helper, kernel
from ogvais.kernels.legs import between, fitting_end
from ogvais.kernels.pings import DAY_S, Pings

# What the leg from a ping to the next one is. A vessel's last ping starts none.
NO_LEG, GAP, IMPOSSIBLE, STOPPED, RUNNING = range(5)
# Stopped legs within this of their first ping, about 100 m, make one interval.
_SAME_SPOT_DEGREES = 0.001


class EngineRules(NamedTuple):
    max_leg_kn: float
    drop_strays: bool
    gap_s: float  # a longer leg is not counted
    running_kn: float
    pause_s: float  # the longest stop through which the main engines keep running
    maneuvering_below_kn: float


class PingZones(NamedTuple):
    """Each ping's zones, with -1 where there is none."""

    region: Codes
    port: Codes
    anchorage: Codes


class Legs(NamedTuple):
    """The leg from each ping to the next."""

    kind: Codes
    speed_kn: Floats  # as the ping reports, or else the speed that takes it to the next, to 0.1 kn
    is_jump: Flags  # too far to have been sailed


@kernel
def classify_legs(pings: Pings, rules: EngineRules) -> Legs:
    """What each ping's leg is. Engines run from `running_kn`, and through a pause between two such legs."""
    mmsi, time_s, lon, lat, sog_kn = pings.mmsi, pings.time_s, pings.lon, pings.lat, pings.sog_kn
    kind, leg_kn, is_jump = np.zeros(mmsi.size, np.int32), np.zeros(mmsi.size), np.zeros(mmsi.size, np.bool_)
    paused_at = -1  # the ping at which a running vessel stopped, while its track is unbroken
    for i in range(mmsi.size - 1):
        leg_s = time_s[i + 1] - time_s[i]
        if mmsi[i] != mmsi[i + 1] or leg_s > rules.gap_s:
            kind[i], paused_at = (NO_LEG if mmsi[i] != mmsi[i + 1] else GAP), -1
            continue
        speed_kn = sog_kn[i]
        if np.isnan(speed_kn):
            distance_nm = great_circle_nm(lon[i], lat[i], lon[i + 1], lat[i + 1])
            speed_kn = math.floor(distance_nm * 36_000 / leg_s + 0.5) / 10
        leg_kn[i] = min(max(speed_kn, 0.0), rules.max_leg_kn)
        is_jump[i] = not can_reach(pings, i, i + 1, rules.max_leg_kn)
        if rules.drop_strays and is_jump[i]:
            kind[i], paused_at = IMPOSSIBLE, -1
        elif leg_kn[i] < rules.running_kn:
            kind[i] = STOPPED
        else:
            is_after_pause = paused_at >= 0 and time_s[i] - time_s[paused_at] <= rules.pause_s
            for j in range(paused_at if is_after_pause else i, i + 1):
                kind[j] = RUNNING
            paused_at = i + 1
    return Legs(kind, leg_kn, is_jump)


@helper
def craft_mode(
    running: bool, speed_kn: float, in_port: bool, in_anchorage: bool, near_shore: bool, rules: EngineRules
) -> int:
    """The ships' four modes, drawn so that main engines run in transit and maneuvering and in no other."""
    if not running:
        return BERTH if in_port and not in_anchorage else ANCHORAGE
    is_slow = speed_kn < rules.maneuvering_below_kn
    return MANEUVERING if is_slow and (in_anchorage or near_shore) else TRANSIT


@kernel
def make_craft_legs(
    pings: Pings,
    ship: Codes,
    legs: Legs,
    places: PingZones,
    near_shore: Flags,
    emits_stopped: Flags,
    rules: EngineRules,
    day: int,
    out: Intervals,
) -> tuple[int, float]:
    """Fill in `out`, but for its power, with the parts of the legs that lie in `day`.

    Most pings are of moored boats, so a stop in which nothing is emitted becomes one interval. Gives the
    number of intervals, and the hours of impossible legs.
    """
    # A helper that is handed a tuple of arrays costs more than the rest of this loop, so few are called.
    lon, lat, time_s = pings.lon, pings.lat, pings.time_s
    kind, leg_kn, is_jump = legs
    n, impossible_s = 0, 0
    for i in range(ship.size - 1):
        start_s, end_s = max(time_s[i], day * DAY_S), min(time_s[i + 1], (day + 1) * DAY_S)
        if kind[i] == NO_LEG or kind[i] == GAP or end_s <= start_s:
            continue
        if kind[i] == IMPOSSIBLE:
            impossible_s += end_s - start_s
            continue
        running, speed_kn = kind[i] == RUNNING, leg_kn[i]
        origin, target = i, i + 1 if running else i
        if is_jump[i]:
            origin = target = fitting_end(pings, i, rules.max_leg_kn)
        region, port, anchorage = places.region[origin], places.port[origin], places.anchorage[origin]
        mode = craft_mode(running, speed_kn, port >= 0, anchorage >= 0, near_shore[region], rules)
        last = max(n - 1, 0)
        lies_where_it_lay = (
            (n > 0)
            & (out.ship[last] == ship[i])
            & (out.end_s[last] == start_s)
            & (out.mode[last] == mode)
            & (out.region[last] == region)
            & (out.port[last] == port)
            & (out.anchorage[last] == anchorage)
            & (max(abs(lon[origin] - out.lon[last]), abs(lat[origin] - out.lat[last])) <= _SAME_SPOT_DEGREES)
        )
        if lies_where_it_lay and not (running or emits_stopped[ship[i]]):
            whole_s = end_s - out.start_s[last]
            out.speed_kn[last] += (speed_kn - out.speed_kn[last]) * (end_s - start_s) / whole_s
            out.end_s[last], out.hours[last] = end_s, whole_s / 3600
            continue
        out.ship[n], out.start_s[n], out.end_s[n] = ship[i], start_s, end_s
        out.region[n], out.port[n], out.anchorage[n], out.mode[n] = region, port, anchorage, mode
        out.lon[n], out.lat[n] = lon[origin], lat[origin]
        out.hours[n], out.speed_kn[n] = (end_s - start_s) / 3600, speed_kn
        leg_s = time_s[i + 1] - time_s[i]
        begin, end = (start_s - time_s[i]) / leg_s, (end_s - time_s[i]) / leg_s
        out.from_lon[n] = between(lon[origin], lon[target], begin)
        out.from_lat[n] = between(lat[origin], lat[target], begin)
        out.to_lon[n] = between(lon[origin], lon[target], end)
        out.to_lat[n] = between(lat[origin], lat[target], end)
        n += 1
    return n, impossible_s / 3600


@kernel
def assign_craft_power(intervals: Intervals, main_load: Floats, main_kw: Floats, aux_kw: Floats) -> None:
    """Fill in `load` and each kW. `aux_kw` is [vessel, stopped or running], and `main_kw` is as installed."""
    for i in range(intervals.ship.size):
        ship = intervals.ship[i]
        running = intervals.mode[i] == TRANSIT or intervals.mode[i] == MANEUVERING
        intervals.load[i] = main_load[ship] if running else 0.0
        intervals.main_kw[i] = intervals.load[i] * main_kw[ship]
        intervals.aux_kw[i] = aux_kw[ship, 1 if running else 0]
        intervals.boiler_kw[i] = intervals.shore_kw[i] = 0.0
