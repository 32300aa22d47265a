"""What ships' tracks show: their speeds and waters, which tell their type, and where they stopped."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from ogvais._core.arrays import take
from ogvais.kernels.arrays import Flags, Ints
from ogvais.kernels.pings import Pings
from ogvais.kernels.stops import Stops, find_stops
from ogvais.kernels.strays import find_track

SPEED_BIN_KN = 0.5
SPEED_BINS = 81
_MOTIONLESS_KN = 0.1
_SPOTS_PER_DEGREE = 1000

# A stop counts if it holds this share of a ship's motionless pings that day. A swinging ship's seldom do.
_LEAST_SHARE_OF_STOPS = 0.1

# A ship, 1 for a stop or 0 for the middle of a day's track, and the position in thousandths of a degree.
Spot = tuple[int, int, int, int]


class Behaviour(NamedTuple):
    speed_pings: Ints  # [ship, bin of reported speed]; the last bin holds all faster ones
    places: pd.DataFrame  # mmsi, lon, lat, pings, motionless: its stops, and the middle of each day's track
    places_in_domain: pd.DataFrame | None = None  # the same for the run's own domain, if `places` is not

    def preferring(self, part: "Behaviour", mmsi: Ints) -> "Behaviour":
        """Give a copy in which each ship that `part` holds has only what it did there."""
        speed_pings = np.where(
            np.isin(mmsi, part.places["mmsi"])[:, None], part.speed_pings, self.speed_pings
        )
        others = self.places[~self.places["mmsi"].isin(part.places["mmsi"])]
        return Behaviour(speed_pings, pd.concat([part.places, others], ignore_index=True), self.places)


class DayBehaviour(NamedTuple):
    ships: Ints
    speed_pings: Ints  # a row for each of `ships`
    spots: Counter[Spot]


def observe(pings: Pings, ship: Ints) -> DayBehaviour:
    """Count each ship's speeds and places in a day's ordered pings. `ship` numbers each ping's ship."""
    firsts = np.flatnonzero(np.diff(ship, prepend=-1))
    known = ~np.isnan(pings.sog_kn)
    speed_bin = (pings.sog_kn[known] / SPEED_BIN_KN).clip(0, SPEED_BINS - 1).astype(np.int64)
    row = np.repeat(np.arange(len(firsts)), np.diff(firsts, append=len(ship)))
    counts = np.bincount(row[known] * SPEED_BINS + speed_bin, minlength=len(firsts) * SPEED_BINS)
    return DayBehaviour(ship[firsts], counts.reshape(-1, SPEED_BINS), _spots(pings, ship, firsts))


def _spots(pings: Pings, ship: Ints, firsts: Ints) -> Counter[Spot]:
    counts = np.diff(firsts, append=len(ship))
    middle, still = firsts + counts // 2, np.flatnonzero(pings.sog_kn <= _MOTIONLESS_KN)
    # Tenths of a degree are enough to tell a ship's waters, and keep a year's spots few.
    east, north = (np.rint(degrees[middle] * 10).astype(np.int64) * 100 for degrees in (pings.lon, pings.lat))
    tracks = np.stack([ship[firsts], np.zeros_like(firsts), east, north, counts])

    east, north = (
        np.rint(degrees[still] * _SPOTS_PER_DEGREE).astype(np.int64) for degrees in (pings.lon, pings.lat)
    )
    key = (ship[still].astype(np.int64) << 40) + ((east + 2**19) << 20) + north + 2**19
    # Most pings repeat the one before, so only the first of each run is sorted.
    starts = np.flatnonzero(np.diff(key, prepend=-1))
    _, first, spot = np.unique(key[starts], return_index=True, return_inverse=True)
    held, at = np.bincount(spot, np.diff(starts, append=len(key))).astype(np.int64), starts[first]
    owner = ship[still][at]
    stops = np.stack([owner, np.ones_like(at), east[at], north[at], held])
    stops = stops[:, held >= _LEAST_SHARE_OF_STOPS * np.bincount(owner, held)[owner]]
    return Counter(
        {(row, is_stop, x, y): count for row, is_stop, x, y, count in np.hstack([tracks, stops]).T.tolist()}
    )


class BehaviourLog:
    """Adds up the days."""

    def __init__(self, mmsi: Ints) -> None:
        self._mmsi = mmsi
        self._speed_pings = np.zeros((len(mmsi), SPEED_BINS), np.int64)
        self._spots: Counter[Spot] = Counter()

    def add(self, day: DayBehaviour) -> None:
        self._speed_pings[day.ships] += day.speed_pings
        self._spots.update(day.spots)

    def total(self, ships: Flags) -> Behaviour:
        rows = np.array(sorted((*spot, n) for spot, n in self._spots.items()), np.int64).reshape(-1, 5)
        places = {
            "mmsi": self._mmsi[rows[:, 0]],
            "motionless": rows[:, 1] == 1,
            "lon": rows[:, 2] / _SPOTS_PER_DEGREE,
            "lat": rows[:, 3] / _SPOTS_PER_DEGREE,
            "pings": rows[:, 4],
        }
        return Behaviour(self._speed_pings[ships], pd.DataFrame(places))


class StopRules(NamedTuple):
    below_kn: float
    shortest_s: float
    max_leg_kn: float  # a ping that only a faster leg could reach is a stray, and ends no stop


def measure_stops(pings: Pings, rules: StopRules) -> pd.DataFrame:
    """A row per stop in a day's ordered pings: `mmsi`, `start_s`, `end_s`, `lon`, `lat`, radii and sheer.

    `opens_day` and `closes_day` mark a stop that holds its ship's first or last ping of the day. Such a stop
    is kept however short it is, since it may go on across midnight.
    """
    if not (on_track := find_track(pings, rules.max_leg_kn)).all():
        pings = take(pings, on_track)
    room = len(pings.mmsi)
    stops = Stops(*np.empty((2, room), np.int64), *np.empty((5, room)))
    stops = take(stops, slice(find_stops(pings, rules.below_kn, stops)))
    mmsi = pings.mmsi[stops.first]
    table = pd.DataFrame(
        {
            "mmsi": mmsi,
            "start_s": pings.time_s[stops.first],
            "end_s": pings.time_s[stops.last],
            "lon": stops.lon,
            "lat": stops.lat,
            "radius_m": stops.radius_m,
            "spell_radius_m": stops.spell_radius_m,
            "sheer_m": stops.sheer_m,
            "opens_day": stops.first == np.searchsorted(pings.mmsi, mmsi),
            "closes_day": stops.last == np.searchsorted(pings.mmsi, mmsi, side="right") - 1,
        }
    )
    return table[
        (table["end_s"] - table["start_s"] >= rules.shortest_s) | table["opens_day"] | table["closes_day"]
    ]
