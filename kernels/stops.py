"""Finds where ships stopped, measures how far each wandered there, and gives intervals their stop's mode."""

import math
from typing import NamedTuple

import numpy as np

from ogvais.kernels.arrays import Codes, Flags, Floats, Ints
from ogvais.kernels.geodesy import great_circle_nm
from ogvais.kernels.intervals import BERTH, MANEUVERING, Intervals
from ogvais.kernels.jit import helper, kernel
from ogvais.kernels.pings import Pings

# The share of a stop's pings that its radius holds. The rest may be the arrival, the departure or bad fixes.
RADIUS_SHARE = 0.75
# A ship has left once it is under way and this far from its last slow ping. Less is a gust or a bad speed.
LEFT_BEYOND_M = 150.0
# Two slow pings farther apart than this are two stops, whatever happened between them.
JUMP_M = 1000.0
# A stop is also cut into equal spells of four hours. It takes three for two to outvote the one with a shift.
SPELL_S, SPELL_PINGS, FEWEST_SPELLS = 4 * 3600, 10, 3
# For its sheer, a stop is cut into parts of an hour, whose medians lose most of the error of GPS.
PART_S, PART_PINGS, FEWEST_PARTS = 3600, 5, 4
# A longer step from one part to the next is taken for a shift along the quay, and is no sheer.
SHIFT_M = 30.0
# GPS jitter gives a moored ship up to this speed.
JITTER_KN = 0.5
_METRES_PER_NM = 1852.0
_METRES_PER_DEGREE = 111_195.0


class Stops(NamedTuple):
    """Each stop's first and last slow ping, its median position, and the radius that holds most pings."""

    first: Ints
    last: Ints
    lon: Floats
    lat: Floats
    radius_m: Floats
    spell_radius_m: Floats  # the median radius of its spells, which a shift along the quay leaves small
    sheer_m: Floats  # how much more it wandered along one line than across it


class StopModes(NamedTuple):
    """The stops whose mode was found from the track, in order of ship and time."""

    ship: Codes  # row of the fleet
    start_s: Ints
    end_s: Ints
    mode: Codes
    port: Codes  # of a berth


@helper
def _apart_m(pings: Pings, i: int, j: int) -> float:
    return float(great_circle_nm(pings.lon[i], pings.lat[i], pings.lon[j], pings.lat[j]) * _METRES_PER_NM)


@helper
def _is_slow(pings: Pings, i: int, below_kn: float) -> bool:
    """By the reported speed or, where there is none, by the leg to the ship's next ping or from its last."""
    if not math.isnan(pings.sog_kn[i]):
        return bool(pings.sog_kn[i] < below_kn)
    j = i + 1 if i + 1 < pings.mmsi.size and pings.mmsi[i + 1] == pings.mmsi[i] else i - 1
    if j < 0 or pings.mmsi[j] != pings.mmsi[i]:
        return False
    hours = abs(pings.time_s[j] - pings.time_s[i]) / 3600
    return bool(_apart_m(pings, i, j) < below_kn * _METRES_PER_NM * hours)


@helper
def _has_left(pings: Pings, i: int, last_slow: int, slow: bool) -> bool:
    if pings.mmsi[i] != pings.mmsi[last_slow]:
        return True
    # No way is longer than along the parallel and then the meridian, which settles most pings cheaply.
    degrees = abs(pings.lon[i] - pings.lon[last_slow]) + abs(pings.lat[i] - pings.lat[last_slow])
    limit_m = JUMP_M if slow else LEFT_BEYOND_M
    return bool(degrees * _METRES_PER_DEGREE > limit_m and _apart_m(pings, i, last_slow) > limit_m)


@helper
def _ranked(values: Floats, count: int, rank: int) -> float:
    """The value that would be at `rank` if the first `count` were sorted. They are overwritten.

    Each round keeps the values on the rank's side of a pivot, in loops that have no branch to guess wrong.
    """
    while True:
        pivot, below, above = values[count // 2], 0, 0
        for k in range(count):
            below, above = below + int(values[k] < pivot), above + int(values[k] > pivot)
        if below <= rank < count - above:
            return float(pivot)
        side, kept = -1.0 if rank < below else 1.0, 0
        for k in range(count):
            values[np.uint64(kept)] = value = values[k]
            kept += int(side * value > side * pivot)
        rank, count = rank if rank < below else rank - (count - above), kept


@helper
def _middle(pings: Pings, first: int, count: int, work: Floats) -> tuple[float, float]:
    """The median longitude and latitude of some pings in a row."""
    for k in range(count):
        work[k] = pings.lat[first + k]
    lat = _ranked(work, count, count // 2)
    for k in range(count):
        work[k] = pings.lon[first + k]
    return _ranked(work, count, count // 2), lat


@helper
def _short_way(east_deg: float) -> float:
    return east_deg - math.copysign(360.0, east_deg) if abs(east_deg) > 180 else east_deg


@helper
def _middle_and_radius(pings: Pings, first: int, count: int, work: Floats) -> tuple[float, float, float]:
    """The middle of some pings in a row, and the metres that hold most of them."""
    lon, lat = _middle(pings, first, count, work)
    east_scale = math.cos(math.radians(lat))
    for k in range(count):
        east = _short_way(pings.lon[first + k] - lon) * east_scale
        work[k] = east**2 + (pings.lat[first + k] - lat) ** 2
    return lon, lat, math.sqrt(_ranked(work, count, int(RADIUS_SHARE * count))) * _METRES_PER_DEGREE


@helper
def _sheer_m(pings: Pings, stops: Stops, n: int, work: Floats) -> float:
    """The root of the variance of a stop's parts along their main axis, less their variance across it.

    The error of GPS is much the same in all directions, and so cancels. The variances start from a new mean
    after each shift. A stop with too few pings has a sheer of 0.
    """
    first, count = stops.first[n], stops.last[n] - stops.first[n] + 1
    parts = max((pings.time_s[stops.last[n]] - pings.time_s[first]) // PART_S, FEWEST_PARTS)
    parts = min(parts, count // PART_PINGS)
    if parts < FEWEST_PARTS:
        return 0.0
    east_scale = math.cos(math.radians(stops.lat[n]))
    # Places are complex numbers, east + i north. The sum of their squares about the mean keeps the excess
    # along one axis, since squaring turns two directions at right angles into opposite ones.
    before = mean = squares = 0j
    since_shift = 0
    for k in range(parts):
        start, stop = count * k // parts, count * (k + 1) // parts
        lon, lat = _middle(pings, first + start, stop - start, work)
        place = complex(_short_way(lon - stops.lon[n]) * east_scale, lat - stops.lat[n]) * _METRES_PER_DEGREE
        since_shift = 1 if abs(place - before) > SHIFT_M else since_shift + 1
        off = place - mean
        mean += off / since_shift
        squares += off * (place - mean)  # Welford's update
        before = place
    return math.sqrt(abs(squares) / parts)


@helper
def _measure(pings: Pings, stops: Stops, n: int, work: Floats, radii_m: Floats) -> None:
    first, count = stops.first[n], stops.last[n] - stops.first[n] + 1
    stops.lon[n], stops.lat[n], stops.radius_m[n] = _middle_and_radius(pings, first, count, work)
    spells = max((pings.time_s[stops.last[n]] - pings.time_s[first]) // SPELL_S, FEWEST_SPELLS)
    spells = min(spells, count // SPELL_PINGS)
    stops.spell_radius_m[n], stops.sheer_m[n] = stops.radius_m[n], _sheer_m(pings, stops, n, work)
    if spells > 1:
        for k in range(spells):
            start, stop = count * k // spells, count * (k + 1) // spells
            radii_m[k] = _middle_and_radius(pings, first + start, stop - start, work)[2]
        stops.spell_radius_m[n] = _ranked(radii_m, spells, spells // 2)


@kernel
def find_stops(pings: Pings, below_kn: float, stops: Stops) -> int:
    """Write the stops of pings that are in order of ship and time, and return how many there are.

    `stops` has room for one a ping.
    """
    work, radii_m = np.empty(pings.mmsi.size), np.empty(pings.mmsi.size // SPELL_PINGS)
    count, is_open = 0, False
    for i in range(pings.mmsi.size):
        slow = _is_slow(pings, i, below_kn)
        if is_open and _has_left(pings, i, stops.last[count - 1], slow):
            is_open = False
        if slow and not is_open:
            stops.first[count] = i
            count, is_open = count + 1, True
        if slow:
            stops.last[count - 1] = i
    for n in range(count):
        _measure(pings, stops, n, work, radii_m)
    return count


@kernel
def apply_stops(intervals: Intervals, stops: StopModes, in_drawn_port: Flags, below_kn: float) -> None:
    """Give each slow interval the mode of the stop that it starts in, unless a polygon has decided it."""
    n = 0
    for i in range(intervals.ship.size):
        ship, start_s = intervals.ship[i], intervals.start_s[i]
        while n < stops.ship.size and (
            stops.ship[n] < ship or (stops.ship[n] == ship and stops.end_s[n] < start_s)
        ):
            n += 1
        if n == stops.ship.size:
            return
        if stops.ship[n] != ship or start_s < stops.start_s[n] or intervals.speed_kn[i] >= below_kn:
            continue
        if intervals.anchorage[i] >= 0 or in_drawn_port[i]:
            continue
        intervals.mode[i] = stops.mode[n]
        if stops.mode[n] == BERTH:
            intervals.port[i] = stops.port[n]
            if intervals.speed_kn[i] > JITTER_KN:  # coming alongside, or casting off
                intervals.mode[i] = MANEUVERING
