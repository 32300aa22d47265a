"""Harbor craft as a sector of a finished run."""

import json
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import pandas as pd

from ogvais._core.errors import Warn
from ogvais._engine.factors import FleetFactors
from ogvais._engine.scenario import Scenario
from ogvais._engine.sector import Sector, SectorForecast, SectorLabels
from ogvais._sectors.harbor_craft.explaining import describe_craft, explain_craft_emissions
from ogvais._sectors.harbor_craft.forecast import CraftForecast
from ogvais._sectors.harbor_craft.model import CraftModel
from ogvais._sectors.harbor_craft.rules import SOURCE, CraftRules, craft_types
from ogvais._sectors.harbor_craft.selection import UNKNOWN
from ogvais._sectors.harbor_craft.turnover import BASELINE_TEXT
from ogvais._sectors.harbor_craft.vessels import craft_factors, engine_rows

RULES_FILE = "rules.json"


class CraftSector(Sector):
    labels = SectorLabels(
        source=SOURCE,
        title="Harbor craft",
        noun="harbor craft",
        plural="harbor craft",
        folder=SOURCE,
        vessel_types=(*craft_types(), UNKNOWN),
        fuels=("distillate",),
        tiers=(0, 1, 2, 3, 4),
        mode_letters="HIJK",
        scc_table="epa2017_c1c2_scc",
        release_table="epa_c1c2_release",
    )
    baseline_text = f"{BASELINE_TEXT} These are only the craft that AIS heard, so their totals are a floor."

    @property
    def record(self) -> dict[str, Any]:
        return dict(self._run.record[SOURCE])

    @cached_property
    def rules(self) -> CraftRules:
        """The settings that the run was made with."""
        with self._run.reading_data(self.labels.folder) as folder:
            return CraftRules().changed(json.loads((folder / RULES_FILE).read_bytes()))

    @cached_property
    def engines(self) -> pd.DataFrame:
        """The vessels' engines, as `rates_by_year` takes them. `ship` is a row of the fleet."""
        return engine_rows(self.fleet, self.rules)

    @cached_property
    def factors(self) -> FleetFactors:
        return craft_factors(self.fleet)

    @cached_property
    def model(self) -> CraftModel:
        run = self._run
        pings = run.pings_folder(self.labels.folder)
        return CraftModel(
            pings, run.ping_days, self.method, self.zones, self.fleet, run.speed_limits, self.rules
        )

    def forecast(self, scenario: Scenario, years: range, warn: Warn) -> SectorForecast:
        return CraftForecast(self, self.engines, self.rules, scenario, years)

    def describe_vessel(self, row: int) -> Iterable[str]:
        return describe_craft(self.vessel(row), self.rules)

    def explain_emissions(self, row: int, intervals: pd.DataFrame, kg: "pd.Series[float]") -> Iterable[str]:
        return explain_craft_emissions(self.vessel(row), intervals, self.rules)
