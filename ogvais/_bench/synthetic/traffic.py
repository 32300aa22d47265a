"""Synthetic traffic: where every vessel is heard in any span of time.

A vessel's round is a list of legs, each with a whole number of pings. Pings are numbered from 1970 on, so any
span can be made on its own, in any order, and tracks still join at its ends.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ogvais._bench.synthetic.lanes import Lanes
from ogvais._bench.synthetic.vessels import make_vessels
from ogvais._bench.synthetic.voyages import AT_ANCHOR, UNDER_WAY, distant_trips, harbor_trips, port_calls
from ogvais._core.vocabulary import METRES_PER_DEGREE, METRES_PER_NM
from ogvais.kernels.arrays import Floats, Ints

NATIONAL_ROWS = 7_000_000
_MOVING_GAP_S, _STILL_GAP_S = 70, 180


class Mix(NamedTuple):
    """How many vessels there are. The defaults make a national day; about one ship in twelve is in range."""

    ships: int = 1_800
    harbor_craft: int = 1_130
    distant_ships: int = 1_700
    distant_craft: int = 11_500

    def scaled(self, factor: float) -> "Mix":
        return Mix(*(max(1, round(count * factor)) if count else 0 for count in self))


class Heard(NamedTuple):
    """Pings as a receiver hears them. `vessel` is a row of `Traffic.vessels`."""

    vessel: Ints
    time_s: Ints
    lon: Floats
    lat: Floats
    speed_kn: Floats
    course_deg: Floats
    status: Ints


class Traffic:
    """Seeded traffic. The Californian vessels of a seed are the same whatever the distant ones."""

    def __init__(self, mix: Mix, seed: int = 0) -> None:
        self.seed = seed
        self.vessels, stops = _draw(mix, seed)
        self.californian = range(mix.ships + mix.harbor_craft)
        self.distant = range(len(self.californian), len(self.vessels))
        legs = _legs(stops, self.vessels)
        self._leg = {name: legs[name].to_numpy() for name in legs}
        # All rounds lie end to end on one axis of seconds, and on one of pings.
        self._edge_s = np.r_[0, legs["seconds"].cumsum()]
        self._edge_ping = np.r_[0, legs["pings"].cumsum()]
        first_legs = np.searchsorted(legs["vessel"], np.arange(len(self.vessels) + 1))
        self._first_s, self._first_ping = self._edge_s[first_legs], self._edge_ping[first_legs]
        self._round_s, self._round_pings = np.diff(self._first_s), np.diff(self._first_ping)
        self._phase_s = (self.vessels["phase"].to_numpy() * self._round_s).astype(np.int64)

    def heard(self, start_s: int, end_s: int, vessels: range) -> Heard:
        """The pings of some vessels from `start_s` up to `end_s`, shuffled, with a receiver's faults."""
        rng = np.random.default_rng([self.seed, start_s, vessels.start])
        vessel, rounds, ping = self._numbered(start_s, end_s, np.array(vessels, dtype=np.int64))
        leg = np.searchsorted(self._edge_ping, ping, side="right") - 1
        of = {name: values[leg] for name, values in self._leg.items() if name != "vessel"}
        done = (ping - self._edge_ping[leg] + 0.12 * rng.random(len(leg))) / of["pings"]
        round_start_s = rounds * self._round_s[vessel] - self._phase_s[vessel] - self._first_s[vessel]
        time_s = round_start_s + self._edge_s[leg] + (done * of["seconds"]).astype(np.int64)
        noise = rng.random((4, len(leg)), dtype=np.float32) - 0.5
        # At rest, one ping in twelve shows the receiver's jitter as speed.
        speed_kn = np.where(of["kn"] > 0, of["kn"] + 0.5 * noise[0], np.maximum(noise[0] - 0.4, 0) * 3)
        heard = Heard(
            vessel,
            np.clip(time_s, start_s, end_s - 1),
            of["lon"] + done * of["east_deg"] + noise[1] * of["wander_deg"],
            of["lat"] + done * of["north_deg"] + noise[2] * of["wander_deg"],
            speed_kn,
            (of["course_deg"] + noise[3] * np.where(of["kn"] > 0, 6, 200) + 360) % 360,
            of["status"],
        )
        return _with_faults(rng, heard)

    def _numbered(self, start_s: int, end_s: int, vessels: Ints) -> tuple[Ints, Ints, Ints]:
        """For each ping in the span: its vessel, which round it is on, and its place on the axis of pings."""
        first, end = self._pings_before(start_s, vessels), self._pings_before(end_s, vessels)
        counts = end - first
        vessel = np.repeat(vessels, counts)
        number = np.arange(len(vessel)) + np.repeat(end - counts.cumsum(), counts)
        rounds, ping = np.divmod(number, self._round_pings[vessel])
        return vessel, rounds, ping + self._first_ping[vessel]

    def _pings_before(self, time_s: int, vessels: Ints) -> Ints:
        rounds, into_s = np.divmod(time_s + self._phase_s[vessels], self._round_s[vessels])
        ping = np.ceil(np.interp(self._first_s[vessels] + into_s, self._edge_s, self._edge_ping))
        before: Ints = rounds * self._round_pings[vessels] + ping.astype(np.int64) - self._first_ping[vessels]
        return before


def _draw(mix: Mix, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The vessels, in the order of `Mix`, and all their stops."""
    lanes = Lanes()
    parts, stops, first = [], [], 0
    for number, (part, count) in enumerate(mix._asdict().items()):
        if not count:
            continue
        rng = np.random.default_rng([seed, number])
        vessels = make_vessels(rng, "ship" if part.endswith("ships") else "craft", count, first)
        if part == "ships":
            trips, away_hours = port_calls(rng, lanes, vessels), rng.uniform(600, 1900, count)
        else:
            trips = (
                harbor_trips(rng, lanes, vessels) if part == "harbor_craft" else distant_trips(rng, vessels)
            )
            away_hours = rng.uniform(0, 12, count)
        parts.append(vessels.assign(away_hours=away_hours, phase=rng.random(count)))
        stops.append(trips.assign(vessel=trips["vessel"] + first))
        first += count
    return pd.concat(parts, ignore_index=True), pd.concat(stops, ignore_index=True)


def _legs(stops: pd.DataFrame, vessels: pd.DataFrame) -> pd.DataFrame:
    """Each stop gives a wait, and a move to the next stop. After the last, the vessel is away."""
    after = stops.groupby("vessel")[["lon", "lat", "limit_kn"]].shift(-1)
    of = vessels[["kn", "away_hours"]].iloc[stops["vessel"]].reset_index(drop=True)
    east_deg, north_deg = (after["lon"] - stops["lon"]).fillna(0), (after["lat"] - stops["lat"]).fillna(0)
    east = east_deg * np.cos(np.radians(stops["lat"] + north_deg / 2))
    kn = np.fmin(of["kn"], np.fmin(stops["limit_kn"], after["limit_kn"]))
    hours = np.hypot(east, north_deg) * METRES_PER_DEGREE / METRES_PER_NM / kn
    common = stops[["vessel", "lon", "lat"]].assign(course_deg=np.degrees(np.arctan2(east, north_deg)))
    waits = common.assign(
        east_deg=0.0,
        north_deg=0.0,
        kn=0.0,
        status=stops["status"],
        wander_deg=np.where(stops["status"] == AT_ANCHOR, 4e-4, 6e-5),
        seconds=stops["wait_hours"] * 3600,
        pings=stops["wait_hours"] * 3600 / _STILL_GAP_S,
    )
    moves = common.assign(
        east_deg=east_deg,
        north_deg=north_deg,
        kn=kn,
        status=UNDER_WAY,
        wander_deg=6e-5,
        seconds=hours.where(after["lon"].notna(), of["away_hours"]) * 3600,
        pings=hours * 3600 / _MOVING_GAP_S,
    )
    legs = pd.concat([waits, moves]).sort_index(kind="stable").round({"seconds": 0, "pings": 0})
    return legs[legs["seconds"] > 0].astype({"seconds": np.int64, "pings": np.int64})


def _with_faults(rng: np.random.Generator, heard: Heard) -> Heard:
    """Speeds and positions that are "not available", stray positions, repeats, and no order."""
    count = len(heard.vessel)

    def some(share: float) -> Ints:
        return rng.integers(0, max(count, 1), rng.binomial(count, share))

    heard.speed_kn[some(2e-3)] = 102.3
    heard.lon[some(2e-5)] -= 2.0
    lost = some(5e-5)
    heard.lon[lost], heard.lat[lost] = 181.0, 91.0
    order = rng.permutation(np.r_[np.arange(count), some(3e-4)])
    return Heard._make(column[order] for column in heard)
