"""Reads the pings that one day's intervals are made from.

An interval may cross midnight, so a day also needs the *fringe* of each day near it: those of each ship's
pings that lie nearest to the day.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import pairwise
from pathlib import Path

import numpy as np

from ogvais._ais.tracks.store import StoredPings, pings_path, read_stored
from ogvais._core.arrays import expand, joined, take
from ogvais._core.vocabulary import SECONDS_PER_DAY, Box
from ogvais._method.method import Method
from ogvais._zones.antimeridian import within_180
from ogvais.kernels.arrays import Ints
from ogvais.kernels.pings import Pings
from ogvais.kernels.strays import MAX_STRAY_RUN

# Enough pings beyond a day for both days to judge a stray near midnight alike.
_CONTEXT_PINGS = 3 * MAX_STRAY_RUN
# A national day's intervals would take hundreds of megabytes. Those of a group fit in the CPU's cache.
_PINGS_A_GROUP = 75_000


def absent_after_s(method: Method) -> float:
    """A ship unseen for longer than this, across a midnight, is taken to have left the domain."""
    return 3600 * max(method.bridge_moving_hours, method.bridge_stationary_hours)


def reach_days(method: Method) -> int:
    """Count the days to either side whose pings can begin or end an interval of a day."""
    return math.ceil(absent_after_s(method) / SECONDS_PER_DAY) if method.cross_midnight else 0


def days_with_intervals(ping_days: Sequence[int], method: Method) -> list[int]:
    """The days with pings, and those without any that an interval may cross."""
    following = [*ping_days[1:], ping_days[-1] + 1]
    reach = reach_days(method)
    spans = (
        range(day, after if after - day <= reach else day + 1)
        for day, after in zip(ping_days, following, strict=True)
    )
    return [day for span in spans for day in span]


def read_around(
    folder: Path, ping_days: Sequence[int], day: int, reach: int, margin_s: float, only: Ints | None
) -> dict[int, StoredPings]:
    """Read the day's pings and the fringe of each day within `reach`, by day in date order.

    Args:
        margin_s: A fringe holds every ping this near to the day, and a few more for each ship.
        only: The MMSIs to read, or None for all.
    """
    if reach == 0 or list(ping_days) == [day]:
        return {day: read_stored(folder, day, only)}
    mmsi = None if only is None else tuple(only.tolist())
    # With a reach of one day, no other task wants the same fringe.
    read_fringe = _kept_fringe if reach > 1 and margin_s < np.inf else _kept_fringe.__wrapped__
    parts = {}
    for other in ping_days:
        if other == day:
            parts[day] = read_stored(folder, day, only)
        elif abs(other - day) <= reach:
            next_to = other + (1 if other < day else -1)
            widest = read_fringe(folder, next_to, other, margin_s, mmsi, _version(folder, other))
            parts[other] = widest if next_to == day else _fringe(widest, day, other, margin_s)
    return parts


def in_groups(days: Mapping[int, StoredPings]) -> Iterator[Pings]:
    """Split what `read_around` gave into groups of whole vessels, each sorted by MMSI and time."""
    mmsi = max(days.values(), key=lambda pings: len(pings.mmsi)).mmsi
    firsts = np.unique(mmsi[_PINGS_A_GROUP::_PINGS_A_GROUP])
    groups = [pairwise([0, *np.searchsorted(pings.mmsi, firsts), None]) for pings in days.values()]
    for bounds in zip(*groups, strict=True):
        parts = zip(days.items(), bounds, strict=True)
        yield _merged([take(pings, slice(*rows)).unpacked(day) for (day, pings), rows in parts])


def passing_through(pings: Pings, box: Box) -> Pings:
    """All the pings of each vessel whose track may enter a box, between two pings too."""
    if len(pings.mmsi) == 0:
        return pings
    west, south, east, north = box
    firsts = _first_of_each_vessel(pings)
    middle = (west + east) / 2
    lon = middle + within_180(pings.lon - middle)  # a box may run on past 180 degrees
    is_near = np.ones(len(firsts), np.bool_)
    for degrees, lowest, highest in ((lon, west, east), (pings.lat, south, north)):
        is_near &= np.minimum.reduceat(degrees, firsts) <= highest
        is_near &= np.maximum.reduceat(degrees, firsts) >= lowest
    return take(pings, np.flatnonzero(is_near.repeat(np.diff(firsts, append=len(lon)))))


def _first_of_each_vessel(pings: Pings | StoredPings) -> Ints:
    return np.flatnonzero(np.append(True, pings.mmsi[1:] != pings.mmsi[:-1]))


def _merged(days: Sequence[Pings]) -> Pings:
    if len(days) == 1:
        return days[0]
    window = joined(days)
    return take(window, np.argsort(window.mmsi, kind="stable"))


def _fringe(pings: StoredPings, day: int, other: int, margin_s: float) -> StoredPings:
    """Keep the fringe of the day `other`, whose pings these are, on the side that faces `day`."""
    if margin_s == np.inf or len(pings.mmsi) == 0:
        return pings
    firsts = _first_of_each_vessel(pings)
    stops = np.append(firsts[1:], len(pings.mmsi))
    if other < day:
        near = pings.second >= (day - other) * SECONDS_PER_DAY - margin_s
    else:
        near = pings.second <= (day + 1 - other) * SECONDS_PER_DAY + margin_s
    counts = np.minimum(np.add.reduceat(near, firsts) + _CONTEXT_PINGS, stops - firsts)
    starts = stops - counts if other < day else firsts
    ship, nth = expand(counts)
    return take(pings, starts[ship] + nth)


def _version(folder: Path, day: int) -> object:
    """Give a value that changes when a day's file is replaced, so that the cache below cannot go stale."""
    path = pings_path(folder, day)
    stat = path.stat() if path.exists() else None
    return stat and (stat.st_ino, stat.st_size, stat.st_mtime_ns)


@lru_cache(maxsize=10)
def _kept_fringe(
    folder: Path, day: int, other: int, margin_s: float, mmsi: tuple[int, ...] | None, _version: object
) -> StoredPings:
    """Read a fringe and cache it. Days are summed in order, so several tasks in a row want the same one."""
    pings = read_stored(folder, other, None if mmsi is None else np.array(mmsi, np.int64))
    return _fringe(pings, day, other, margin_s)
