"""A fleet's totals, placed where and when AIS saw each type work. The report does not say how it did this.

Ledger rows that are placed alike form a pool. To the outputs each pool is one vessel: it is wherever the
boats that it follows are, with the power that makes its energy add up to the fleet's.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from ogvais._core.arrays import take
from ogvais._core.errors import InputError, Warn
from ogvais._core.vocabulary import DAYS_PER_YEAR, ENGINES, NEAR_BAND, NEAR_BAND_PARTS, Box
from ogvais._engine.factors import QUANTITIES, FleetFactors
from ogvais._engine.ledger import apply_factors
from ogvais._engine.model import DayIntervals, IntervalModel
from ogvais._engine.scenario import Scenario
from ogvais._engine.sector import Emitter, RunFolder, Sector, SectorForecast
from ogvais._engine.sums import BATCH_ROWS
from ogvais._engine.tables import in_batches
from ogvais._engine.tally_options import TallyOptions
from ogvais._sectors.harbor_craft.forecast import usual_growth
from ogvais._sectors.harbor_craft.ledger import craft_rules, entries_by_year
from ogvais._sectors.harbor_craft.model import is_running
from ogvais._sectors.harbor_craft.rules import SOURCE
from ogvais._sectors.harbor_craft.sector import CraftSector
from ogvais._sectors.harbor_craft.state_fleet import BUNDLED_FLEET
from ogvais._sectors.harbor_craft.turnover import BASELINE_TEXT
from ogvais._sectors.harbor_craft.vessels import ENGINES_OF_CRAFT
from ogvais._sectors.ogv.forecast import ActivityLabels
from ogvais._zones.bundled import CALIFORNIA
from ogvais.kernels.arrays import Flags, Floats, Ints
from ogvais.kernels.intervals import Intervals
from ogvais.kernels.sums import ENERGY_COLUMNS

POOL_KEYS = ["vessel_type", "port", "district", "band", "is_states"]
_BANDS_WITHIN = {NEAR_BAND: NEAR_BAND_PARTS}


class AllocatedCraft(Sector):
    """A tally's harbor craft on a run's tracks. It stands in place of the observed craft, never beside them.

    Attributes:
        ledger: The tally's harbor craft rows, each with its `pool`.
        pools: POOL_KEYS, a row for each.
    """

    labels = replace(CraftSector.labels, title="Allocated harbor craft")
    baseline_text = BASELINE_TEXT

    def __init__(self, run: RunFolder, ledger: pd.DataFrame, options: TallyOptions) -> None:
        super().__init__(run)
        self.observed, self.options, self.rules = CraftSector(run), options, craft_rules(options)
        rows = ledger[ledger["source"] == SOURCE]
        keys = rows[POOL_KEYS[:-1]].astype(object).fillna("").assign(is_states=rows["input"] == BUNDLED_FLEET)
        groups = keys.groupby(POOL_KEYS)
        self.ledger, self.pools = rows.assign(pool=groups.ngroup()), groups.size().index.to_frame(index=False)
        self.year_share = self.coverage.covered_days / DAYS_PER_YEAR

    @cached_property
    def seen(self) -> pd.DataFrame:
        """The observed craft's energy table, on the covered days."""
        rows = self.observed.energy
        return rows[rows["day"].isin(self.coverage.days) & (rows["hours"] > 0)].reset_index(drop=True)

    def followed(self, ship: Ints, region: Ints, port: Ints, mode: Ints) -> tuple[Ints, Ints]:
        """Pair each pool with each of these rows of observed activity that it follows."""
        running = is_running(mode).astype(np.int64)
        rows = [
            np.flatnonzero(vessels[running, ship] & regions[region] & ports[port])
            for vessels, regions, ports in self._guides
        ]
        return np.repeat(np.arange(len(rows)), [len(own) for own in rows]), np.concatenate(rows)

    @cached_property
    def _guides(self) -> list[tuple[Flags, Flags, Flags]]:
        return [
            (self._vessels_for(pool["vessel_type"]), self._regions_for(pool), self._ports_for(pool))
            for pool in self.pools.to_dict("records")
        ]

    def _vessels_for(self, vessel_type: str) -> Flags:
        """Say which observed vessels a type follows, as [stopped or running, observed vessel]."""
        guides, types = self.rules.table("guides"), self.observed.fleet["vessel_type"]
        own = guides[guides["vessel_type"] == vessel_type]
        stopped, running = (list(own["follows"][own["during"] == when]) for when in ("stopped", "running"))
        return np.array([types.isin(stopped), types.isin([vessel_type, *running])], bool)

    def _regions_for(self, pool: dict[Any, Any]) -> Flags:
        regions = self.zones.regions
        kept = np.ones(len(regions), bool)
        if pool["band"]:
            kept &= regions["band"].isin(_BANDS_WITHIN.get(pool["band"], [pool["band"]])).to_numpy()
        if pool["district"]:
            kept &= regions["district"].isin([pool["district"]]).to_numpy()
        if pool["is_states"]:
            kept &= self.zones.places["state"].isin([CALIFORNIA]).to_numpy()
        if pool["is_states"] and not pool["district"]:
            # These are what is left of a type after its home districts, so they work elsewhere.
            homes = self.rules.table("home_districts")
            own = homes["district"][homes["vessel_type"] == pool["vessel_type"]]
            kept &= ~regions["district"].isin(own).to_numpy()
        return kept

    def _ports_for(self, pool: dict[Any, Any]) -> Flags:
        """Say in which ports a pool may be placed. One with a port and no district keeps to that port."""
        names = np.array([*self.zones.port_names, ""], object)  # the last is for no port
        return np.asarray((names == pool["port"]) | (not pool["port"] or bool(pool["district"])))

    @cached_property
    def pairs(self) -> tuple[Ints, Ints]:
        """Each pool, with each row of `seen` that it follows."""
        return self.followed(*(self.seen[code].to_numpy() for code in ("ship", "region", "port", "mode")))

    @cached_property
    def followed_hours(self) -> Floats:
        """The observed hours over which each pool is spread. One with none stays unallocated."""
        pool, row = self.pairs
        return np.bincount(pool, self.seen["hours"].to_numpy()[row], len(self.pools)).astype(float)

    def shares_by(self, labels: list[str]) -> pd.DataFrame:
        """The `share` of each allocated `pool` that falls under each combination of the regions' labels."""
        places = self.zones.regions[labels].astype(object).fillna("").iloc[self.energy["region"]]
        pool = self.energy["ship"].to_numpy()
        shares = places.assign(pool=pool, share=self.energy["hours"].to_numpy() / self.followed_hours[pool])
        return shares.groupby(["pool", *labels], as_index=False)[["share"]].sum()

    @cached_property
    def _yearly(self) -> Floats:
        return self.by_pool(self.ledger)

    def by_pool(self, rows: pd.DataFrame) -> Floats:
        """[pool, ENGINES, QUANTITIES] for ledger rows that have their emissions."""
        sums = rows.groupby(["pool", rows["engine"].astype(object)])[list(QUANTITIES)].sum(min_count=1)
        every = pd.MultiIndex.from_product([range(len(self.pools)), ENGINES])
        return sums.reindex(every, fill_value=0.0).to_numpy(float).reshape(len(self.pools), len(ENGINES), -1)

    def factors_for(self, yearly: Floats) -> FleetFactors:
        """The factors that turn each pool's energy into its share of these yearly totals."""
        kg_per_kwh = np.zeros((len(self.pools), len(ENERGY_COLUMNS), *yearly.shape[1:]))
        for engine in ENGINES_OF_CRAFT:
            at = ENGINES.index(engine)
            kwh = self._yearly[:, at, :1]
            per_kwh = yearly[:, at] / np.where(kwh > 0, kwh, np.inf)
            kg_per_kwh[:, ENERGY_COLUMNS.index(f"{engine}_kwh"), at] = per_kwh
        return FleetFactors(np.arange(len(self.pools)), list(kg_per_kwh))

    @cached_property
    def factors(self) -> FleetFactors:
        return self.factors_for(self._yearly)

    @cached_property
    def fleet(self) -> pd.DataFrame:
        """A row for each pool. Its power is what it delivers in each hour that it follows."""
        hours = np.where(self.followed_hours > 0, self.followed_hours, np.inf)
        kw = {
            f"{engine}_kw": self._yearly[:, ENGINES.index(engine), 0] * self.year_share / hours
            for engine in ENGINES_OF_CRAFT
        }
        return self.pools[["vessel_type"]].assign(size_bin=None, fuel=self.labels.fuels[0], **kw)

    @cached_property
    def energy(self) -> pd.DataFrame:
        pool, row = self.pairs
        rows = self.seen.iloc[row].reset_index(drop=True)
        hours = rows["hours"].to_numpy()
        kwh = {f"{name}_kwh": hours * self.fleet[f"{name}_kw"].to_numpy()[pool] for name in ENGINES_OF_CRAFT}
        return rows.assign(ship=pool, **dict.fromkeys(ENERGY_COLUMNS[2:], 0.0) | kwh)

    def energy_batches(
        self, columns: Sequence[str] | None = None, rows: int = BATCH_ROWS
    ) -> Iterator[pd.DataFrame]:
        return in_batches(self.energy, rows)

    @cached_property
    def model(self) -> IntervalModel:
        return _AllocatedModel(self)

    @property
    def record(self) -> dict[str, Any]:
        return self.observed.record

    def forecast(self, scenario: Scenario, years: range, warn: Warn) -> SectorForecast:
        return _AllocatedForecast(self, scenario, years)

    def describe_vessel(self, row: int) -> Iterable[str]:
        _no_vessels()

    def explain_emissions(self, row: int, intervals: pd.DataFrame, kg: "pd.Series[float]") -> Iterable[str]:
        _no_vessels()


def _no_vessels() -> NoReturn:
    raise InputError("An allocated fleet has no single vessels. Explain one from the run's own folder.")


class _AllocatedModel(IntervalModel):
    """The observed intervals, once for each pool that follows them."""

    def __init__(self, sector: AllocatedCraft) -> None:
        self._sector, observed = sector, sector.observed.model
        fleet = sector.fleet.assign(mmsi=sector.fleet.index, max_speed_kn=np.inf)
        super().__init__(Path(), observed.days, sector.method, sector.zones, fleet, observed.speed_limits)
        self.days = [day for day in observed.days if day in sector.coverage.days]

    def compute_intervals(self, day: int, near: Box | None = None) -> Iterator[DayIntervals]:
        for observed in self._sector.observed.model.compute_intervals(day, near):
            seen = observed.intervals
            pool, row = self._sector.followed(
                *(np.asarray(codes, np.int64) for codes in (seen.ship, seen.region, seen.port, seen.mode))
            )
            intervals = take(seen, row)._replace(ship=pool.astype(np.int32))
            yield observed._replace(intervals=self.assign_power(intervals, day))

    def assign_power(self, intervals: Intervals, day: int) -> Intervals:
        kw = {name: self.fleet[name].to_numpy(float)[intervals.ship] for name in ("main_kw", "aux_kw")}
        return intervals._replace(**kw)


class _AllocatedForecast(SectorForecast):
    """Each pool keeps its places and hours, and takes the totals that the tally's own forecast gives it."""

    def __init__(self, sector: AllocatedCraft, scenario: Scenario, years: range) -> None:
        self._sector, self._scenario, self._years, self._kinds = (
            sector,
            scenario,
            years,
            ActivityLabels(sector),
        )
        self._rules, self._factors = sector.rules.changed(scenario.harbor_craft), cache(self._factors_in)
        in_california = self._kinds.regions["in_california"].iloc[sector.energy["region"].unique()]
        if self._rules.amendments and not sector.rules.amendments and not in_california.all():
            raise InputError(
                "The harbor craft amendments are California's, and some of this fleet is placed elsewhere. "
                "Tally and allocate the Californian rows by themselves."
            )

    def _factors_in(self, year: int) -> FleetFactors:
        sector = self._sector
        later = entries_by_year(sector.ledger, range(year, year + 1), self._rules, sector.options, ["pool"])
        return sector.factors_for(sector.by_pool(apply_factors(next(later), sector.options)))

    def fleet_in(self, year: int) -> pd.DataFrame:
        return self._sector.fleet

    def stand_ins(self) -> Ints:
        return np.arange(len(self._sector.fleet))

    def emitter(self, rows: pd.DataFrame) -> Emitter:
        labels = self._kinds.labels(rows)
        energy, pool = rows[list(ENERGY_COLUMNS)].to_numpy(float), rows["ship"].to_numpy(np.int64)
        # The factors hold the ferries' growth, so only a rule's difference from it is left to apply.
        usual = usual_growth(self._sector.pools, self._years, self._rules)[pool]
        known = np.where(labels["in_california"].to_numpy(bool)[:, None], usual, np.nan)
        change = self._scenario.growth(labels, known, self._years) / Scenario().growth(
            labels, usual, self._years
        )

        def emit(year: int, unplugged: bool = False, fuels: Sequence[str] | None = None) -> Floats:
            emissions = self._factors(year).apply(energy * change[:, year - self._years[0], None], pool)
            return emissions * (fuels is None or self._sector.labels.fuels[0] in fuels)

        return emit
