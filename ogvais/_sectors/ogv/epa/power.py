"""Ships' modes and main power by EPA's rules, and the drafts that its Admiralty formula needs."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ogvais._ais.extracts.extract import Extract, read_statics
from ogvais._ais.statics import is_plausible_draft
from ogvais._core.arrays import floats, for_kernel
from ogvais._core.errors import Warn
from ogvais._core.subjects import HARBOR_CRAFT, SHIPS, about
from ogvais._core.vocabulary import day_date
from ogvais._method.method import Method, is_epas
from ogvais._sectors.ogv.epa.factors import EpaRates
from ogvais._sectors.ogv.factors import table_row
from ogvais._sectors.ogv.power import ShipModel
from ogvais.kernels.epa import EpaRules, Hulls, assign_modes_and_power
from ogvais.kernels.intervals import ANCHORAGE, BERTH, TRANSIT, Intervals
from ogvais.kernels.stops import apply_stops

# Assumed: no ship sails at less than this share of its maximum draft, so a smaller one is a misreport.
_LEAST_DRAFT_SHARE = 0.2
DRAFTS_FILE = "drafts.parquet"
_CONTROL_AREA_YEAR, _WORLD_LIMIT_YEAR = 2015, 2020


class EpaShipModel(ShipModel):
    """Ships by EPA's rules. It takes a ShipModel's arguments, and the `drafts` that `daily_drafts` gives."""

    def __init__(self, *arguments: Any, drafts: pd.DataFrame) -> None:
        super().__init__(*arguments)
        fleet, self.drafts = self.fleet, drafts
        self._reference_kn = self._max_speed_kn
        # A ship in ballast may outrun its maximum speed, so the load is capped, and the speed is not.
        self._max_speed_kn = np.maximum(self._reference_kn, self.method.max_leg_kn)
        rows = [table_row("main", *ship) for ship in zip(fleet["main_engine"], fleet["fuel"], strict=True)]
        self.curves = EpaRates(self.method).low_load_curves(rows, fleet["electric_drive"].to_numpy(bool))

    def assign_power(self, intervals: Intervals, day: int) -> Intervals:
        today = self.drafts[self.drafts["day"] == day]
        draft_share = np.ones(len(self.fleet))
        draft_share[today["ship"]] = (
            floats(today["draft_m"]) / floats(self.fleet["max_draft_m"])[today["ship"]]
        )
        hulls = Hulls(self._installed_kw, self._reference_kn, draft_share)
        rules = EpaRules(*(getattr(self.method, name) for name in EpaRules._fields))
        assign_modes_and_power(intervals, hulls, rules)
        return self.hotel.apply(intervals, day)

    def _assign_modes(self, intervals: Intervals) -> None:
        """Mark the berth and anchorage areas, drawn or found. The mode itself waits for the load."""
        in_drawn_port = self.zones.in_drawn_port(intervals.port, intervals.lon, intervals.lat)
        in_port = np.where(in_drawn_port, BERTH, TRANSIT)
        intervals.mode[:] = np.where(intervals.anchorage >= 0, ANCHORAGE, in_port)
        # An interval belongs to the stop that holds its later ping, whatever its speed.
        by_later_ping = intervals._replace(start_s=intervals.end_s, speed_kn=np.zeros(len(intervals.ship)))
        apply_stops(by_later_ping, self._stop_modes, in_drawn_port, np.inf)


def ship_model(method: Method, arguments: Sequence[Any], drafts: Callable[[], pd.DataFrame]) -> ShipModel:
    """Make the method's model from a ShipModel's arguments. Only EPA's asks for the drafts."""
    return EpaShipModel(*arguments, drafts=drafts()) if is_epas(method) else ShipModel(*arguments)


def daily_drafts(extracts: Iterable[Extract], fleet: pd.DataFrame, days: Iterable[int]) -> pd.DataFrame:
    """`day`, `ship` and `draft_m`: the mean, over a ship's rows of a UTC day, of the drafts that it sent."""
    mmsi, days, parts = pd.Index(fleet["mmsi"]), list(days), []
    beam_m, least_m = floats(fleet["beam_m"]), _LEAST_DRAFT_SHARE * floats(fleet["max_draft_m"])
    for extract in extracts:
        sent = read_statics(extract).select(["day", "mmsi", "draft_m", "rows"]).to_pandas(use_threads=False)
        sent = sent.assign(ship=mmsi.get_indexer(sent["mmsi"])).query("ship >= 0")
        draft_m, ship = floats(sent["draft_m"]), sent["ship"].to_numpy()
        usable = is_plausible_draft(draft_m, beam_m[ship]) & (draft_m >= least_m[ship])
        parts.append(sent[usable & sent["day"].isin(days)])
    sent = pd.concat(parts).sort_values(["day", "ship", "draft_m", "rows"])
    sums = sent.assign(metres=sent["draft_m"] * sent["rows"]).groupby(["day", "ship"], as_index=False).sum()
    return pd.DataFrame(
        {
            "day": for_kernel(sums["day"], np.int64),
            "ship": for_kernel(sums["ship"], np.int64),
            "draft_m": floats(sums["metres"]) / floats(sums["rows"]),
        }
    )


def warn_of_limits(model: EpaShipModel, energy: pd.DataFrame, harbor_craft: bool, warn: Warn) -> None:
    """Say where a run by EPA's method rests on something other than EPA's own rules."""
    fleet, method, year = model.fleet, model.method, day_date(min(model.days, default=0)).year
    warn = about(SHIPS, warn)
    with_draft = energy[["day", "ship", "main_kwh"]].merge(model.drafts, on=["day", "ship"])["main_kwh"].sum()
    if (total := energy["main_kwh"].sum()) and (without := 1 - with_draft / total) >= 0.01:
        warn(
            f"{without:.0%} of main-engine energy is from ships that sent no usable draft that day. They "
            "take the propeller law, as if fully laden, in place of the Admiralty formula."
        )
    burns_residual = (fleet["fuel"] == "residual").any()
    is_early = year < (_WORLD_LIMIT_YEAR if burns_residual else _CONTROL_AREA_YEAR)
    if len(fleet) and is_early and method.table("fuels").equals(Method().table("fuels")):
        warn(
            f"The fuels' sulfur is that of the limits from {_CONTROL_AREA_YEAR} (distillate, 0.1%) and "
            f"{_WORLD_LIMIT_YEAR} (residual, 0.5%), so SO2 and PM in {year} are likely too low. Change "
            "sulfur_pct in the method's table 'fuels'."
        )
    if harbor_craft:
        about(HARBOR_CRAFT, warn)(
            "EPA's tables for Category 1 and 2 engines are not bundled, so harbor craft are by CARB's method."
        )
