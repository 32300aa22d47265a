"""One day's task: merge the extracts, order the ships' pings, drop duplicates, and store them."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ogvais._ais.extracts.extract import Extract, read_pings
from ogvais._ais.tracks.evidence import DayBehaviour, StopRules, measure_stops, observe
from ogvais._ais.tracks.speeds import reported_over_sailed
from ogvais._ais.tracks.store import write_pings
from ogvais._core.arrays import joined, take
from ogvais._core.vocabulary import SECONDS_PER_DAY
from ogvais._zones.zones import Domain
from ogvais.kernels.arrays import Ints
from ogvais.kernels.locating import NOWHERE
from ogvais.kernels.ordering import order_pings
from ogvais.kernels.pings import Pings


class PingSettings(NamedTuple):
    mmsi: Ints  # the vessels, sorted
    unavailable_speed_kn: float
    folder: Path
    cut: Domain | None  # the run's domain, if the extracts hold more
    days: frozenset[int]  # those on which any vessel was heard in the domain


class TrackSettings(NamedTuple):
    pings: PingSettings
    stop_rules: StopRules
    area: Domain  # all that the extracts hold
    # For each ship, the ring that it is judged by, or NOWHERE if its pings in the domain are just those.
    rings: Ints


class DaySpans(NamedTuple):
    ship_rows: int
    kept: int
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
    return _spans(*_stored_in_order(settings, day, _read(settings, day, extracts)))


def build_tracks(settings: TrackSettings, day: int, extracts: Sequence[Extract]) -> DayTracks:
    """Do as `store_tracks` does, and also measure each ship's speeds and stops."""
    rows = _read(settings.pings, day, extracts)
    pings, ship, ship_rows = _stored_in_order(settings.pings, day, rows)
    everywhere = _in_order(settings.pings, day, rows) if settings.pings.cut else (pings, ship)
    return DayTracks(
        _spans(pings, ship, ship_rows),
        observe(pings, ship),
        reported_over_sailed(pings),
        measure_stops(pings, settings.stop_rules),
        _observe_in_rings(settings, *everywhere),
    )


def _spans(pings: Pings, ship: Ints, ship_rows: int) -> DaySpans:
    starts = np.searchsorted(ship, np.arange(ship[-1] + 2 if len(ship) else 1))
    is_heard = np.diff(starts) > 0
    firsts, lasts = starts[:-1][is_heard], starts[1:][is_heard] - 1
    return DaySpans(ship_rows, len(ship), ship[firsts], pings.time_s[firsts], pings.time_s[lasts])


def _observe_in_rings(settings: TrackSettings, pings: Pings, ship: Ints) -> DayBehaviour:
    ring = settings.rings[ship]
    chosen = np.flatnonzero(ring != NOWHERE)
    chosen = chosen[settings.area.rings(pings.lon[chosen], pings.lat[chosen]) == ring[chosen]]
    return observe(take(pings, chosen), ship[chosen])


def _read(settings: PingSettings, day: int, extracts: Sequence[Extract]) -> Pings:
    parts = [read_pings(extract, day, settings.mmsi) for extract in extracts]
    rows = parts[0] if len(parts) == 1 else joined(parts)
    rows.sog_kn[rows.sog_kn >= settings.unavailable_speed_kn] = np.nan
    return rows


def _stored_in_order(settings: PingSettings, day: int, rows: Pings) -> tuple[Pings, Ints, int]:
    """Sort and store the domain's rows. Give them, each one's vessel, and their number with duplicates."""
    if settings.cut:
        rows = take(rows, np.flatnonzero(settings.cut.contains(rows.lon, rows.lat)))
    pings, ship = _in_order(settings, day, rows)
    if day in settings.days:
        write_pings(settings.folder, day, pings)
    return pings, ship, len(rows.mmsi)


def _in_order(settings: PingSettings, day: int, rows: Pings) -> tuple[Pings, Ints]:
    """Sort the rows in place, since a day of small craft takes hundreds of megabytes, and drop duplicates."""
    ship = np.searchsorted(settings.mmsi, rows.mmsi)
    order = order_pings(rows, ship, len(settings.mmsi), rows.time_s - day * SECONDS_PER_DAY)
    for column in (*rows, ship):
        column[: len(order)] = column[order]
    return take(rows, slice(len(order))), ship[: len(order)]
