"""A run's activity as a year of it, for every sector and every year of a forecast."""

from pathlib import Path

import numpy as np
import pandas as pd

from ogvais._core.errors import Warn
from ogvais._core.messages import length_text
from ogvais._core.vocabulary import DAYS_PER_YEAR, ENGINES, TOO_FEW_DAYS, day_date
from ogvais._engine.factors import QUANTITIES
from ogvais._engine.scenario import Scenario
from ogvais._engine.sector import FORECAST_CODES, Sector, SectorForecast
from ogvais._folder.stored import StoredRun
from ogvais._outputs.forecast.projection import base_year, scenario_for_run
from ogvais._outputs.forecast.slowing import SlowedEnergy
from ogvais._outputs.names import has_carb_codes, is_synthetic
from ogvais._sectors.ogv.forecast import ActivityLabels
from ogvais.kernels.sums import ENERGY_COLUMNS

_SUMMER_MONTHS = range(5, 11)  # the season of CARB's summer planning inventories
_NO_TIER = -1


class RunFuture:
    """What a forecast needs of a run."""

    def __init__(self, run: StoredRun, warn: Warn) -> None:
        self._run, self._warn = run, warn
        self.year = base_year(run, warn)
        self._slowing = SlowedEnergy(run, warn)
        self.sources = [sector.labels.source for sector in run.sectors]
        self.is_synthetic, self.carb_codes = is_synthetic(run), has_carb_codes(run)
        self.zones_digest: str | None = run.zones.domain.digest
        covered = [day for day in run.coverage.days if run.coverage.share_of(day) > 0]
        self._summer_days = [day for day in covered if day_date(day).month in _SUMMER_MONTHS]
        self.summer_share = len(self._summer_days) / len(covered)
        if (days := run.coverage.covered_days) < TOO_FEW_DAYS:
            warn(f"The run covers only {length_text(days)}, which stand for the whole year in the forecast.")
        if not any(sector.energy["day"].isin(list(run.coverage.days)).any() for sector in run.sectors):
            warn("The run has no activity, so the forecast is empty.")

    def scenario(self, source: str | Path | None, years: range) -> Scenario:
        return scenario_for_run(self._run, source, years, self._warn)

    def facts(self) -> list[tuple[str, str]]:
        run, days = self._run, sorted(self._run.coverage.days)
        base = (
            f"AIS from {day_date(days[0])} to {day_date(days[-1])}, by the method {run.method.name}. "
            f"Its {length_text(run.coverage.covered_days)} of covered time are scaled to a year."
        )
        return [("Base", base), *((sector.labels.title, sector.baseline_text) for sector in run.sectors)]

    def notes(self) -> list[str]:
        return [*self._slowing.notes, *self._summer_notes()]

    def _summer_notes(self) -> list[str]:
        if not self._summer_days:
            return ["The run covers no day from May to October, so there is no summer planning day."]
        days = length_text(self._covered_days(self._summer_days))
        same = " The run has no other days, so its average day is the same." if self.summer_share == 1 else ""
        return [f"A summer planning day is the mean of the run's {days} from May to October.{same}"]

    def _covered_days(self, days: list[int]) -> float:
        return sum(map(self._run.coverage.share_of, days))

    def table(self, scenario: Scenario, years: range, summer: bool = False) -> pd.DataFrame:
        """A year's kWh and kg by year and labels. With `summer`, a year made of summer days alone."""
        days = self._summer_days if summer else list(self._run.coverage.days)
        scale = DAYS_PER_YEAR / self._covered_days(days)
        parts = []
        for sector in self._run.sectors:
            forecast = sector.forecast(scenario, years, self._warn)
            for span, energy in self._slowing.spans(sector, scenario, years):
                parts.append(_tabulate(sector, forecast, _summed(energy, forecast, days, scale), span))
        return pd.concat(parts).sort_values("year", kind="stable", ignore_index=True)


def _summed(energy: pd.DataFrame, forecast: SectorForecast, days: list[int], scale: float) -> pd.DataFrame:
    """Sum these days' energy by calendar year and over vessels that are alike, and multiply by `scale`."""
    rows = energy[energy["day"].isin(days)]
    new_year = rows["day"].to_numpy(np.int64).astype("M8[D]").astype("M8[Y]").astype("M8[D]").astype(np.int64)
    rows = rows.assign(day=new_year, ship=forecast.stand_ins()[rows["ship"].to_numpy()])
    return rows.groupby(["day", *FORECAST_CODES])[list(ENERGY_COLUMNS)].sum().mul(scale).reset_index()


def _tabulate(sector: Sector, forecast: SectorForecast, rows: pd.DataFrame, years: range) -> pd.DataFrame:
    names = ["source", "region", *sector.zones.region_labels, "port", "vessel_type", "size_bin", "mode"]
    labels, kind = ActivityLabels(sector).of(rows)
    labels = labels[names].mask(labels[names] == "").astype("string").sort_values(names)
    place = np.argsort(labels.index.to_numpy())[kind]
    ship, emit = rows["ship"].to_numpy(), forecast.emitter(rows)
    parts = []
    for year in years:
        tier = forecast.fleet_in(year)["tier"].fillna(_NO_TIER).to_numpy(np.int64)[ship]
        wide = pd.DataFrame(emit(year).reshape(len(rows), len(ENGINES) * len(QUANTITIES)))
        sums = wide.groupby([place, tier]).sum(min_count=1)
        part = pd.DataFrame(sums.to_numpy().reshape(-1, len(QUANTITIES)), columns=list(QUANTITIES))
        part = part.assign(
            year=year,
            place=sums.index.get_level_values(0).repeat(len(ENGINES)),
            engine=np.tile(np.arange(len(ENGINES)), len(sums)),
            tier=sums.index.get_level_values(1).repeat(len(ENGINES)),
        )
        parts.append(part[part["kwh"] > 0].sort_values(["place", "engine", "tier"]))
    table = pd.concat(parts, ignore_index=True)
    table[names] = labels.iloc[table["place"]].reset_index(drop=True)
    table["engine"] = pd.array(ENGINES, dtype="string").take(table["engine"].to_numpy())
    if (table["tier"] == _NO_TIER).any():
        table["tier"] = table["tier"].astype("Int64").mask(table["tier"] == _NO_TIER)
    return table[["year", *names, "engine", "tier", *QUANTITIES]]
