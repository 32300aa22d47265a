"""Ocean-going ships as a sector of a finished run."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import pandas as pd

from ogvais._core.errors import Warn
from ogvais._core.vocabulary import FUELS, VESSEL_TYPES
from ogvais._engine.factors import FleetFactors
from ogvais._engine.scenario import Scenario
from ogvais._engine.sector import Sector, SectorForecast, SectorLabels
from ogvais._sectors.ogv.epa.power import DRAFTS_FILE, ship_model
from ogvais._sectors.ogv.explaining import describe_ship, explain_ship_emissions
from ogvais._sectors.ogv.factors import ShipFactors
from ogvais._sectors.ogv.forecast import BASELINE_TEXT, ShipForecast
from ogvais._sectors.ogv.power import ShipModel
from ogvais._sectors.ogv.shore_power import ShorePower


class ShipSector(Sector):
    labels = SectorLabels(
        source="ship",
        title="Ocean-going ships",
        noun="ship",
        plural="ships",
        folder="",
        vessel_types=VESSEL_TYPES,
        fuels=FUELS,
        tiers=(0, 1, 2, 3),
        mode_letters="ABMT",
        scc_table="epa2017_scc",
        release_table="epa_release",
    )
    baseline_text = BASELINE_TEXT

    @property
    def record(self) -> dict[str, Any]:
        return self._run.record | {"vessels": self._run.record["ships"]}

    @cached_property
    def ship_factors(self) -> ShipFactors:
        return ShipFactors(self.method)

    @cached_property
    def factors(self) -> FleetFactors:
        return self.ship_factors.for_fleet(self.fleet)

    @cached_property
    def shore_power(self) -> ShorePower:
        with self._run.reading_data(self.labels.folder) as folder:
            return ShorePower.load(folder, self.fleet)

    @cached_property
    def model(self) -> ShipModel:
        run = self._run
        pings = run.pings_folder(self.labels.folder)
        arguments = (
            pings,
            run.ping_days,
            self.method,
            self.zones,
            self.fleet,
            self.shore_power,
            run.speed_limits,
            run.stops,
        )
        return ship_model(self.method, arguments, self._drafts)

    def _drafts(self) -> pd.DataFrame:
        with self._run.reading_data(self.labels.folder) as folder:
            return pd.read_parquet(folder / DRAFTS_FILE)

    def forecast(self, scenario: Scenario, years: range, warn: Warn) -> SectorForecast:
        return ShipForecast(self, self.ship_factors, self.shore_power, scenario, years, warn)

    def describe_vessel(self, row: int) -> Iterable[str]:
        return describe_ship(self.vessel(row))

    def explain_emissions(self, row: int, intervals: pd.DataFrame, kg: "pd.Series[float]") -> Iterable[str]:
        return explain_ship_emissions(self, row, intervals, kg)
