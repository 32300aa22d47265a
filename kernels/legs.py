"""Turns each *leg*, from one ping of a ship to its next, into one or more intervals."""

import math
from typing import NamedTuple

import numpy as np

from ogvais.kernels.arrays import Codes, Flags, Floats
from ogvais.kernels.geodesy import can_reach, great_circle_nm
from ogvais.kernels.intervals import Intervals
from ogvais.kernels.jit import helper, kernel
from ogvais.kernels.pings import DAY_S, Pings

BRIDGE_STEP_S = 60
# The most that a real track is taken to exceed the straight line across a gap.
_DETOUR = 1.1
# Assumed for a ship that changes its berth or anchorage unseen: a maneuvering speed.
_SHIFT_KN = 2.5

# Positions in the tally of hours that `make_legs` returns.
LONE_PING, IMPOSSIBLE_LEG, UNBRIDGED, BRIDGED = range(4)


class LegRules(NamedTuple):
    max_leg_kn: float
    drop_strays: bool
    cross_midnight: bool
    at_later_ping: bool
    absent_after_s: float
    bridge_gaps: bool
    bridge_after_s: float
    bridge_moving_s: float
    bridge_stationary_s: float
    stationary_within_nm: float
    still_below_kn: float


@kernel
def has_min_pings_in_region(pings: Pings, region: Codes, nregions: int, min_pings: int) -> Flags:
    """Whether each ping's ship has enough pings in its region on its UTC day."""
    enough = np.empty(region.size, np.bool_)
    counts = np.zeros(nregions + 1, np.int64)  # the last is for region -1, beyond the domain
    first = 0
    while first < region.size:
        stop, midnight_s = first, (pings.time_s[first] // DAY_S + 1) * DAY_S
        while (
            stop < region.size and pings.mmsi[stop] == pings.mmsi[first] and pings.time_s[stop] < midnight_s
        ):
            counts[region[stop]] += 1
            stop += 1
        for i in range(first, stop):
            enough[i] = counts[region[i]] >= min_pings
        for i in range(first, stop):
            counts[region[i]] = 0
        first = stop
    return enough


@helper
def fitting_end(pings: Pings, i: int, max_leg_kn: float) -> int:
    """Choose the end of an impossible leg to believe: ping i or i + 1, whichever fits its neighbours."""
    lead = 0
    if i > 0 and pings.mmsi[i - 1] == pings.mmsi[i]:
        lead += int(can_reach(pings, i - 1, i + 1, max_leg_kn)) - int(can_reach(pings, i - 1, i, max_leg_kn))
    if i + 2 < pings.mmsi.size and pings.mmsi[i + 2] == pings.mmsi[i]:
        lead += int(can_reach(pings, i + 1, i + 2, max_leg_kn)) - int(can_reach(pings, i, i + 2, max_leg_kn))
    return i + 1 if lead > 0 else i


@helper
def fit_speeds(
    first_kn: float, last_kn: float, mean_kn: float, still_below_kn: float
) -> tuple[float, float, float, float]:
    """A gap's two speeds, and the shares of its time and of its line that the first one takes.

    Load goes with the cube of speed, so sailing the mean speed throughout would burn too little. Where the
    mean lies between the speeds reported at the ends, the ship keeps the first and then changes to the last.
    """
    if max(first_kn, last_kn) < min(still_below_kn, mean_kn / 2):
        last_kn = _SHIFT_KN  # it moved farther than it drifted, so it lay still and then shifted
    # A ship that reports a trace of speed at anchor makes no way.
    first_way_kn = first_kn if first_kn >= still_below_kn else 0.0
    last_way_kn = last_kn if last_kn >= still_below_kn else 0.0
    slower_kn = min(first_way_kn, last_way_kn)
    if slower_kn < mean_kn < max(first_way_kn, last_way_kn):
        time_share = (mean_kn - last_way_kn) / (first_way_kn - last_way_kn)
        return first_kn, last_kn, time_share, time_share * first_way_kn / mean_kn
    steady_kn = max(mean_kn, min(slower_kn, mean_kn * _DETOUR))
    return steady_kn, steady_kn, 1.0, 1.0


@helper
def between(start: float, end: float, share: float) -> float:
    """A longitude or latitude part of the way along, the short way round."""
    if share >= 1:
        return end
    step = end - start
    point = start + share * (step - math.copysign(360.0, step) if abs(step) > 180 else step)
    return point - math.copysign(360.0, point) if abs(point) > 180 else point


@kernel
def make_legs(
    pings: Pings, ship: Codes, counts: Flags, max_speed_kn: Floats, rules: LegRules, day: int, out: Intervals
) -> tuple[int, Floats]:
    """Fill in the times, positions and speeds of the intervals in `out`.

    A leg is cut at midnight, and a gap that is bridged under way is cut into steps along its line.

    Args:
        ship: Each ping's row of the fleet.
        counts: Whether each ping has enough others in its region for its time to count.
        max_speed_kn: For each row of the fleet, the speed to which a higher one is lowered.

    Returns:
        The number of intervals, and the day's hours of LONE_PING, IMPOSSIBLE_LEG, UNBRIDGED and BRIDGED.
    """
    lon, lat, time_s = pings.lon, pings.lat, pings.time_s
    tally = np.zeros(4)
    n = 0
    for i in range(ship.size - 1):
        start_s, end_s = time_s[i], time_s[i + 1]
        gap_s = end_s - start_s
        if ship[i] != ship[i + 1]:
            continue
        if start_s // DAY_S != end_s // DAY_S and (not rules.cross_midnight or gap_s > rules.absent_after_s):
            continue
        day_hours = max(min(end_s, (day + 1) * DAY_S) - max(start_s, day * DAY_S), 0) / 3600
        own = i + 1 if rules.at_later_ping else i  # the ping that gives the place and the speed
        if not counts[own]:
            tally[LONE_PING] += day_hours
            continue

        origin, target = i, i + 1
        if not can_reach(pings, i, i + 1, rules.max_leg_kn):
            if rules.drop_strays:
                tally[IMPOSSIBLE_LEG] += day_hours
                continue
            origin = target = fitting_end(pings, i, rules.max_leg_kn)

        switch_s, switch_share, stepped = end_s, 1.0, False
        bridged = rules.bridge_gaps and gap_s > rules.bridge_after_s and origin != target
        first_kn = last_kn = pings.sog_kn[i if bridged else own]
        if bridged or np.isnan(first_kn):
            distance_nm = great_circle_nm(lon[i], lat[i], lon[i + 1], lat[i + 1])
            mean_kn = distance_nm * 3600 / gap_s
            if np.isnan(first_kn):
                first_kn = math.floor(mean_kn * 10 + 0.5) / 10
            if bridged:
                last_kn = first_kn if np.isnan(pings.sog_kn[i + 1]) else pings.sog_kn[i + 1]
                still = max(first_kn, last_kn, mean_kn) < rules.still_below_kn
                stepped = not still or distance_nm > rules.stationary_within_nm
                if gap_s > (rules.bridge_moving_s if stepped else rules.bridge_stationary_s):
                    tally[UNBRIDGED] += day_hours
                    continue
                tally[BRIDGED] += day_hours
                if stepped:
                    first_kn, last_kn, time_share, switch_share = fit_speeds(
                        first_kn, last_kn, mean_kn, rules.still_below_kn
                    )
                    switch_s = start_s + int(time_share * gap_s + 0.5)
                else:
                    first_kn = min(first_kn, last_kn, mean_kn)

        now_s, here_lon, here_lat = start_s, lon[origin], lat[origin]
        while now_s < end_s:
            early = now_s < switch_s
            next_s = min(switch_s if early else end_s, (now_s // DAY_S + 1) * DAY_S)
            if stepped:
                next_s = min(next_s, now_s + BRIDGE_STEP_S)
            if next_s == end_s:
                share = 1.0
            elif early:
                share = switch_share * (next_s - start_s) / (switch_s - start_s)
            else:
                share = switch_share + (1 - switch_share) * (next_s - switch_s) / (end_s - switch_s)
            out.ship[n], out.start_s[n], out.end_s[n] = ship[i], now_s, next_s
            out.hours[n] = (next_s - now_s) / 3600
            out.speed_kn[n] = min(max(first_kn if early else last_kn, 0.0), max_speed_kn[ship[i]])
            out.lon[n], out.lat[n] = (here_lon, here_lat) if stepped else (lon[own], lat[own])
            out.from_lon[n], out.from_lat[n] = here_lon, here_lat
            here_lon = out.to_lon[n] = between(lon[origin], lon[target], share)
            here_lat = out.to_lat[n] = between(lat[origin], lat[target], share)
            now_s = next_s
            n += 1
    return n, tally
