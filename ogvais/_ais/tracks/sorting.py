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
from ogvais.kernels.arrays import Ints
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
    pings, inside, spans = _sorted(settings, day, _read(settings, day, extracts))
    columns = pings._asdict()
    del pings, inside  # a national day of small craft takes 180 MB
    release_freed_memory()
    if day in settings.days:
        write_columns(settings.folder, day, columns)
    release_freed_memory()
    return spans


def build_tracks(settings: TrackSettings, day: int, extracts: Sequence[Extract]) -> DayTracks:
    """Do as `store_tracks` does, and also measure each ship's speeds and stops."""
    rows = _read(settings.pings, day, extracts)
    stored, pings, spans = _sorted(settings.pings, day, rows)
    if day in settings.pings.days:
        write_pings(settings.pings.folder, day, stored)
    return DayTracks(
        spans,
        observe(pings, _ships(settings.pings.mmsi, pings)),
        reported_over_sailed(pings),
        measure_stops(pings, settings.stop_rules),
        _observe_in_rings(settings, _in_order(day, rows) if settings.pings.cut else pings),
    )


def _ships(mmsi: Ints, pings: Pings) -> Ints:
    """Give the place in `mmsi` of each ping's vessel."""
    return np.repeat(np.arange(len(mmsi)), np.diff(np.searchsorted(pings.mmsi, mmsi), append=len(pings.mmsi)))


def _observe_in_rings(settings: TrackSettings, pings: Pings) -> DayBehaviour:
    ship = _ships(settings.pings.mmsi, pings)
    chosen = np.flatnonzero((settings.rings != NOWHERE)[ship])
    chosen = chosen[settings.area.rings(pings.lon[chosen], pings.lat[chosen]) == settings.rings[ship[chosen]]]
    return observe(take(pings, chosen), ship[chosen])


def _read(settings: PingSettings, day: int, extracts: Sequence[Extract]) -> Pings:
    rows = read_pings(extracts, day, settings.mmsi)
    rows.sog_kn[rows.sog_kn >= settings.unavailable_speed_kn] = np.nan
    return rows


def _sorted(settings: PingSettings, day: int, rows: Pings) -> tuple[Pings, Pings, DaySpans]:
    """Give, in order, the pings to store and those of them that lie in the domain."""
    ship_rows, away_s = len(rows.mmsi), 0
    if not settings.cut:
        pings = inside = _in_order(day, rows)
    else:
        is_inside = settings.cut.contains(rows.lon, rows.lat)
        ship, ship_rows = _ships(settings.mmsi, rows), int(np.count_nonzero(is_inside))
        came_in = np.bincount(ship[is_inside], minlength=len(settings.mmsi)) > 0
        pings = _in_order(day, take(rows, np.flatnonzero(came_in[ship])))
        if settings.follows:
            inside = take(pings, np.flatnonzero(settings.cut.contains(pings.lon, pings.lat)))
        else:
            away_s = _seconds_away(pings, settings.cut)
            pings = inside = _in_order(day, take(rows, np.flatnonzero(is_inside)))
    starts, stops = (np.searchsorted(pings.mmsi, settings.mmsi, side) for side in ("left", "right"))
    heard = np.flatnonzero(stops > starts)
    first_s, last_s = pings.time_s[starts[heard]], pings.time_s[stops[heard] - 1]
    return pings, inside, DaySpans(ship_rows, len(inside.mmsi), away_s, heard, first_s, last_s)


def _seconds_away(pings: Pings, domain: Domain) -> int:
    """Sum the time from a vessel's first ping beyond the domain to its return."""
    inside = np.flatnonzero(domain.contains(pings.lon, pings.lat))
    left, back = inside[:-1] + 1, inside[1:]
    return int((pings.time_s[back] - pings.time_s[left])[pings.mmsi[inside[:-1]] == pings.mmsi[back]].sum())


def _in_order(day: int, rows: Pings) -> Pings:
    """Sort each vessel's rows by time and drop duplicates, in place. The vessels are in order already."""
    firsts = np.unique(np.searchsorted(rows.mmsi, rows.mmsi[::_PINGS_AT_ONCE]))
    kept = 0
    for first, stop in pairwise([*firsts, len(rows.mmsi)]):
        group = take(rows, slice(first, stop))
        is_new_vessel = np.diff(group.mmsi, prepend=0) != 0
        # The first group is always sorted, so that any run compiles the kernel.
        if first == 0 or not (is_new_vessel[1:] | (group.time_s[1:] > group.time_s[:-1])).all():
            ship = np.cumsum(is_new_vessel) - 1
            second = group.time_s - day * SECONDS_PER_DAY
            group = take(group, order_pings(group, ship, int(ship[-1]) + 1, second))
        for column, values in zip(rows, group, strict=True):
            column[kept : kept + len(values)] = values
        kept += len(group.mmsi)
    return take(rows, slice(kept))
