"""Ships' main, auxiliary, boiler and shore power, with the adjustments of CARB 2021, section 2.6.1."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ogvais._core.arrays import expand, take
from ogvais._core.errors import Warn
from ogvais._core.subjects import SHIPS_AT_BERTH, about
from ogvais._core.text import plain, whole
from ogvais._core.vocabulary import MODES, SECONDS_PER_DAY, day_date
from ogvais._engine.model import IntervalModel
from ogvais._engine.speed_limits import SpeedLimits
from ogvais._method.method import Method, is_epas
from ogvais._sectors.ogv.shore_power import ShorePower
from ogvais._zones.geography import Geography
from ogvais.kernels.arrays import Flags, Floats, Ints
from ogvais.kernels.intervals import BERTH, Intervals
from ogvais.kernels.modes import assign_main_power

_CRUISE_REDUCTION_YEAR = 2020
STEAM_GENERATOR_PORT = "Richmond"
_TIME_BITS = 34  # holds any second up to the year 2500


def cruise_load_share(year: ArrayLike, method: Method) -> Floats:
    """Give the share of its usual auxiliary and boiler load that a cruise ship has in a year.

    CARB cuts those loads in 2020 alone (CARB 2021, section 2.6.1).
    """
    return np.where(np.equal(year, _CRUISE_REDUCTION_YEAR), 1 - method.cruise_2020_reduction, 1.0)


class ShipModel(IntervalModel):
    """Ocean-going ships: the propeller law for the main engine, and loads by class and mode for the rest."""

    def __init__(
        self,
        pings_folder: Path,
        ping_days: Sequence[int],
        method: Method,
        zones: Geography,
        fleet: pd.DataFrame,
        shore_power: ShorePower,
        speed_limits: SpeedLimits,
        stops: pd.DataFrame | None = None,
    ) -> None:
        super().__init__(pings_folder, ping_days, method, zones, fleet, speed_limits, stops)
        self.shore_power = shore_power
        self._installed_kw = fleet["main_kw"].to_numpy(float, copy=True)
        # A run of release 1.0, which has no stops, took any port named Richmond for California's. Its
        # intervals must still add up to its tables.
        ports = np.array(zones.port_names, object) if stops is None else zones.california_ports
        steam_ports = np.flatnonzero((ports == STEAM_GENERATOR_PORT) & (not is_epas(method)))
        self.hotel = HotelLoads(fleet, zones.port_names, steam_ports, method, shore_power)

    def assign_power(self, intervals: Intervals, day: int) -> Intervals:
        method = self.method
        assign_main_power(
            intervals, self._installed_kw, self._max_speed_kn, method.sea_margin, method.min_load
        )
        return self.hotel.apply(intervals, day)


class HotelLoads:
    """Auxiliary and boiler power by class and mode, and the three adjustments to it.

    Cruise ships' loads are cut in 2020. A tanker with steam generators runs them at berth in Richmond, in
    place of its auxiliary engines. Shore power replaces some of the auxiliary load at berth.
    """

    def __init__(
        self,
        fleet: pd.DataFrame,
        port_names: list[str],
        steam_ports: Ints,
        method: Method,
        shore_power: ShorePower,
    ) -> None:
        self._aux_kw = fleet[[f"aux_kw_{mode}" for mode in MODES]].to_numpy(float)
        self._boiler_kw = fleet[[f"boiler_kw_{mode}" for mode in MODES]].to_numpy(float)
        self._is_cruise = (fleet["vessel_type"] == "Cruise").to_numpy(bool)
        self._is_tanker = (fleet["vessel_type"] == "Tanker").to_numpy(bool)
        self._has_steam = self._is_tanker & fleet["steam_generators"].to_numpy(bool, na_value=False)
        self._ports, self._steam_ports = np.array(port_names, object), steam_ports
        self._method, self._shore_power = method, shore_power
        plug_ins = shore_power.plug_ins[shore_power.plug_ins["mmsi"].isin(fleet["mmsi"])]
        ship = np.searchsorted(fleet["mmsi"].to_numpy(np.int64), plug_ins["mmsi"].to_numpy(np.int64))
        # Plugging in and out alternate, so a moment with an odd number of switches before it is plugged in.
        self._switches = _moments(ship[:, None], plug_ins[["start_s", "end_s"]].to_numpy(np.int64)).ravel()

    def apply(self, intervals: Intervals, day: int) -> Intervals:
        """The intervals with `aux_kw`, `boiler_kw` and `shore_kw` filled in."""
        intervals = self._cut_at_switches(intervals, day)
        scale = np.where(self._is_cruise, cruise_load_share(day_date(day).year, self._method), 1)[:, None]
        ship_mode = intervals.ship * len(MODES) + intervals.mode
        np.take(self._aux_kw * scale, ship_mode, out=intervals.aux_kw, mode="clip")
        np.take(self._boiler_kw * scale, ship_mode, out=intervals.boiler_kw, mode="clip")
        intervals.shore_kw[:] = 0
        self._adjust_at_berth(intervals, day)
        return intervals

    def is_cut(self, ship: Any, year: ArrayLike) -> Flags:
        """Say whether the cut in cruise ships' loads applies to these rows of the fleet in these years."""
        return np.asarray(self._is_cruise[ship] & (cruise_load_share(year, self._method) < 1))

    def is_tanker_at_richmond(self, ship: Any, port: ArrayLike) -> Flags:
        """Say which ships, at berth in these ports, would run steam generators if they had them."""
        return np.asarray(self._is_tanker[ship] & np.isin(port, self._steam_ports))

    def is_on_steam(self, ship: Any, port: ArrayLike) -> Flags:
        """Say which ships, at berth in these ports, run steam generators and no auxiliary engine."""
        return np.asarray(self._has_steam[ship] & np.isin(port, self._steam_ports))

    def warn_of_unmarked_tankers(self, at_berth: pd.DataFrame, warn: Warn) -> None:
        """`at_berth` holds the rows of a run's energy table that are at berth."""
        if self.is_tanker_at_richmond(at_berth["ship"], at_berth["port"]).any() and not self._has_steam.any():
            about(SHIPS_AT_BERTH._replace(port=STEAM_GENERATOR_PORT), warn)(
                f"Tankers berth at {STEAM_GENERATOR_PORT}, and none is marked steam_generators. CARB moves "
                "the auxiliary load of two such ships to their boilers there, but does not name them: mark "
                "them in a --vessels file if you know which they are."
            )

    def explain(self, ship: int, intervals: pd.DataFrame) -> Iterator[str]:
        """Yield a sentence for each adjustment that changed one ship's table of intervals."""
        if intervals["shore_kwh"].any():
            source = plain(self._shore_power.describe())
            yield f"Shore power replaces auxiliary energy at berth. Source: {source}."
        if self.is_cut(ship, intervals["date"].dt.year).any():
            yield (
                f"On dates in {_CRUISE_REDUCTION_YEAR}, a cruise ship's auxiliary and boiler loads are cut "
                f"by {self._method.cruise_2020_reduction:.2%}."
            )
        berths = pd.Index(self._ports).get_indexer(pd.Index(intervals["port"][intervals["mode"] == "berth"]))
        if self.is_on_steam(ship, berths).any():
            yield (
                f"At berth in {STEAM_GENERATOR_PORT}, its steam generators replace the auxiliary engines and "
                f"add {whole(self._method.steam_generator_kw)} kW to the boiler."
            )

    def _adjust_at_berth(self, intervals: Intervals, day: int) -> None:
        berth = np.flatnonzero(intervals.mode == BERTH)
        if len(berth) == 0:
            return
        ship, port = intervals.ship[berth], intervals.port[berth]
        starts = np.flatnonzero(np.diff(ship, prepend=-1) | np.diff(port, prepend=-1))
        lengths = np.diff(starts, append=len(berth))
        ship, port = ship[starts], port[starts]

        steaming = berth[np.repeat(self.is_on_steam(ship, port), lengths)]
        intervals.aux_kw[steaming] = 0
        intervals.boiler_kw[steaming] += self._method.steam_generator_kw

        share = np.repeat(self._shore_power.share(day, self._ports[port], ship), lengths)
        if len(self._switches):
            moments = _moments(intervals.ship[berth], intervals.start_s[berth])
            share[np.searchsorted(self._switches, moments, side="right") % 2 == 1] = 1
        intervals.shore_kw[berth] = intervals.aux_kw[berth] * share
        intervals.aux_kw[berth] *= 1 - share

    def _cut_at_switches(self, intervals: Intervals, day: int) -> Intervals:
        """Cut berth intervals where a ship plugs in or out, so that each is wholly on or off."""
        switch_s = self._switches & (2**_TIME_BITS - 1)
        if not (switch_s // SECONDS_PER_DAY == day).any():
            return intervals
        first = np.searchsorted(self._switches, _moments(intervals.ship, intervals.start_s), side="right")
        stop = np.searchsorted(self._switches, _moments(intervals.ship, intervals.end_s))
        parent, nth = expand(np.where(intervals.mode == BERTH, stop - first, 0) + 1)
        cut = take(intervals, parent)
        later = np.flatnonzero(nth)
        cut.start_s[later] = cut.end_s[later - 1] = switch_s[first[parent[later]] + nth[later] - 1]
        cut.hours[:] *= (cut.end_s - cut.start_s) / (intervals.end_s - intervals.start_s)[parent]
        return cut


def _moments(ship: np.ndarray, time_s: Ints) -> Ints:
    """Combine a ship and a time into one number, which sorts by ship and then by time."""
    return (ship.astype(np.int64) << _TIME_BITS) + time_s
