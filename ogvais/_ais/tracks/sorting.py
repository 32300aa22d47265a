"""One day's task: merge the extracts, order the ships' pings, drop duplicates, and store them."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ogvais._ais.extracts.extract import Extract, read_pings
from ogvais._ais.tracks.evidence import DayBehaviour, StopRules, measure_stops, observe
from ogvais._ais.tracks.speeds import reported_over_sailed
from ogvais._ais.tracks.store import write_columns, write_pings
from ogvais._core.allocator import release_freed_memory
from ogvais._core.arrays import take
from ogvais._core.vocabulary import SECONDS_PER_DAY
from ogvais._zones.zones import Domain
from ogvais.kernels.arrays import Flags, Ints
from ogvais.kernels.locating import NOWHERE
from ogvais.kernels.ordering import order_pings
from ogvais.kernels.pings import Pings

# A day of small craft takes hundreds of megabytes. So many pings fit in the CPU's cache.
_PINGS_AT_ONCE = 50_000


class PingSettings(NamedTuple):
    mmsi: Ints  # the vessels, sorted
    unavailable_speed_kn: float
    folder: Path
    cut: Domain | None  # the run's domain, if the extracts hold more
    follows: bool  # whether to store all the day's pings of a vessel that is heard in that domain
    days: frozenset[int]  # those on which any vessel was heard in the domain


class TrackSettings(NamedTuple):
    pings: PingSettings
    stop_rules: StopRules
    area: Domain  # all that the extracts hold
    # For each ship, the ring that it is judged by, or NOWHERE if its pings in the domain are just those.
    rings: Ints


class DaySpans(NamedTuple):
    ship_rows: int  # in the domain
    kept: int  # of those
    away_s: int  # between two pings in the domain, with others beyond it that are not stored
    ships: Ints  # those with a ping that day, as places in the settings' `mmsi`
    first_s: Ints
    last_s: Ints


class DayTracks(NamedTuple):
    spans: DaySpans
    behaviour: DayBehaviour
    speed_ratio: float
    stops: pd.DataFrame
    in_ring: DayBehaviour  # of the ships that the settings give a ring


def store_tracks(settings: PingSettings, day: int, extracts: Sequence[Extract]) -> DaySpans:
    """Store a day's pings in order, and say when each vessel was first and last heard."""
    pings, _, spans = _sorted(settings, day, _read(settings, day, extracts))
    columns = pings._asdict()
    del pings  # a national day of small craft takes 180 MB
    release_freed_memory()
    if day in settings.days:
        write_columns(settings.folder, day, columns)
    release_freed_memory()
    return spans


def build_tracks(settings: TrackSettings, day: int, extracts: Sequence[Extract]) -> DayTracks:
    """Do as `store_tracks` does, and also measure each ship's speeds and stops."""
    rows = _read(settings.pings, day, extracts)
    in_ring = _observe_in_rings(settings, day, rows)  # first, since sorting overwrites the rows
    stored, is_inside, spans = _sorted(settings.pings, day, rows)
    if day in settings.pings.days:
        write_pings(settings.pings.folder, day, stored)
    pings = stored if is_inside.all() else take(stored, np.flatnonzero(is_inside))
    return DayTracks(
        spans,
        observe(pings, _ships(settings.pings.mmsi, pings)),
        reported_over_sailed(pings),
        measure_stops(pings, settings.stop_rules),
        in_ring,
    )


def _ships(mmsi: Ints, pings: Pings) -> Ints:
    """Give the place in `mmsi` of each ping's vessel."""
    return np.repeat(np.arange(len(mmsi)), np.diff(np.searchsorted(pings.mmsi, mmsi), append=len(pings.mmsi)))


def _observe_in_rings(settings: TrackSettings, day: int, rows: Pings) -> DayBehaviour:
    ring = settings.rings[_ships(settings.pings.mmsi, rows)]
    chosen = np.flatnonzero(ring != NOWHERE)
    rows = take(rows, chosen[settings.area.rings(rows.lon[chosen], rows.lat[chosen]) == ring[chosen]])
    pings = take(rows, _order(day, rows))
    return observe(pings, _ships(settings.pings.mmsi, pings))


def _read(settings: PingSettings, day: int, extracts: Sequence[Extract]) -> Pings:
    rows = read_pings(extracts, day, settings.mmsi)
    rows.sog_kn[rows.sog_kn >= settings.unavailable_speed_kn] = np.nan
    return rows


def _sorted(settings: PingSettings, day: int, rows: Pings) -> tuple[Pings, Flags, DaySpans]:
    """Give the pings to store, in order, and which of them lie in the domain. They overwrite `rows`."""
    is_inside = settings.cut.contains(rows.lon, rows.lat) if settings.cut else np.ones(len(rows.mmsi), bool)
    ship_rows, kept, away_s = int(np.count_nonzero(is_inside)), 0, 0
    firsts = np.unique(np.searchsorted(rows.mmsi, rows.mmsi[::_PINGS_AT_ONCE]))
    for first, stop in pairwise([*firsts, len(rows.mmsi)]):
        group, inside = take(rows, slice(first, stop)), is_inside[first:stop]
        # The first group is always sorted, so that any run compiles the kernel.
        order = _order(day, group, even_if_sorted=first == 0)
        if settings.follows:
            order = order if inside.all() else order[_ever_inside(group.mmsi, inside)[order]]
        elif not inside.all():
            away_s += _seconds_away(take(group, order), inside[order])
            order = np.flatnonzero(inside)[_order(day, take(group, inside))]
        for column in (*rows, is_inside):
            column[kept : kept + len(order)] = column[first:stop].take(order)
        kept += len(order)
    pings, is_inside = take(rows, slice(kept)), is_inside[:kept]
    starts, stops = (np.searchsorted(pings.mmsi, settings.mmsi, side) for side in ("left", "right"))
    heard = np.flatnonzero(stops > starts)
    times_s = pings.time_s[starts[heard]], pings.time_s[stops[heard] - 1]
    return pings, is_inside, DaySpans(ship_rows, int(np.count_nonzero(is_inside)), away_s, heard, *times_s)


def _ever_inside(mmsi: Ints, is_inside: Flags) -> Flags:
    """Whether each row's vessel has any row in the domain."""
    firsts = np.flatnonzero(np.diff(mmsi, prepend=0))
    return np.repeat(np.logical_or.reduceat(is_inside, firsts), np.diff(firsts, append=len(mmsi)))


def _seconds_away(pings: Pings, is_inside: Flags) -> int:
    """Sum the time from a vessel's first ping beyond the domain to its return."""
    inside = np.flatnonzero(is_inside)
    left, back = inside[:-1] + 1, inside[1:]
    return int((pings.time_s[back] - pings.time_s[left])[pings.mmsi[inside[:-1]] == pings.mmsi[back]].sum())


def _order(day: int, rows: Pings, even_if_sorted: bool = False) -> Ints:
    """Give the row numbers that put each vessel's rows in order of time, and leave out duplicates.

    The vessels are in order already.
    """
    is_new_vessel = np.diff(rows.mmsi, prepend=0) != 0
    if not even_if_sorted and (is_new_vessel[1:] | (rows.time_s[1:] > rows.time_s[:-1])).all():
        return np.arange(len(rows.mmsi))
    ship = np.cumsum(is_new_vessel) - 1
    return order_pings(rows, ship, int(ship[-1]) + 1, rows.time_s - day * SECONDS_PER_DAY)
