"""A run's ships in a later year: growth, tiers, shore power and a scenario (CARB 2021, section 2.7)."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ogvais._core.arrays import texts, years_of
from ogvais._core.errors import Warn
from ogvais._core.messages import listed
from ogvais._core.vocabulary import ENGINES, MODES
from ogvais._engine.factors import QUANTITIES
from ogvais._engine.scenario import BY_CLASS, Rule, Scenario
from ogvais._engine.sector import FORECAST_CODES, Emitter, Sector, SectorForecast, first_alike
from ogvais._files.cited import cited_table
from ogvais._method.method import Method
from ogvais._sectors.ogv import growth
from ogvais._sectors.ogv.classes import TEU_PER_BIN, ClassTable
from ogvais._sectors.ogv.factors import FACTOR_KEYS, ShipFactors
from ogvais._sectors.ogv.power import cruise_load_share
from ogvais._sectors.ogv.shore_power import ShorePower
from ogvais._zones.bundled import CALIFORNIA
from ogvais.kernels.arrays import Flags, Floats, Ints
from ogvais.kernels.sums import ENERGY_COLUMNS

BASELINE_TEXT = (
    "CARB's 2021 inventory: growth by type and freight region, ages that stay as they are, Tier III from the "
    "keel year 2030, and shore power as the run's table has it. The at-berth rule is a scenario."
)
_AUX, _BOILER, _SHORE = (ENERGY_COLUMNS.index(f"{name}_kwh") for name in ("aux", "boiler", "shore"))


class ActivityLabels:
    """Names rows of any sector's energy by the labels that growth and a scenario's rules select by.

    Rows with the same class of vessel, region, port and mode are of one *kind*, and have the same future.
    """

    def __init__(self, sector: Sector) -> None:
        fleet, zones = sector.fleet, sector.zones
        bins = fleet["size_bin"].astype(object).fillna("")
        bin_teu = pd.to_numeric(bins.where(bins.str.isdigit(), "0")) * TEU_PER_BIN
        self.vessels = pd.DataFrame({"vessel_type": fleet["vessel_type"].astype(object), "size_bin": bins})
        self._class_of_vessel = self.vessels.groupby(["vessel_type", "size_bin"]).ngroup().to_numpy(np.int64)
        self.vessels = self.vessels.assign(
            source=sector.labels.source, bin_teu=bin_teu, large=bin_teu >= growth.LARGE_CONTAINER_TEU
        )
        freight_region = growth.freight_region_of(zones.california_counties)
        in_california = zones.places["state"] == CALIFORNIA
        regions = zones.regions.rename(columns={"name": "region"})[["region", *zones.region_labels]]
        self.regions = regions.astype(object).assign(
            state=zones.places["state"],
            fips=zones.places["fips"],
            in_california=in_california,
            freight_region=freight_region.fillna(growth.REMAINDER).where(in_california, None),
            # Beyond 100 nm no county has water.
            lacks_county=in_california & freight_region.isna() & (regions["band"] != "100-200"),
        )
        self._ports = np.array([*zones.port_names, None], object)  # code -1 is in no port

    def labels(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Give the labels of each row, from its FORECAST_CODES."""
        ship, region, port, mode = (rows[code].to_numpy(np.int64) for code in FORECAST_CODES)
        parts = (self.vessels.iloc[ship], self.regions.iloc[region])
        named = pd.concat([part.reset_index(drop=True) for part in parts], axis=1)
        return named.assign(port=self._ports[port], mode=np.array(MODES, object)[mode], ship=ship)

    def of(self, rows: pd.DataFrame) -> tuple[pd.DataFrame, Ints]:
        """Give the labels of each kind that occurs in the rows, and the number of each row's kind."""
        ship, region, port, mode = (rows[code].to_numpy(np.int64) for code in FORECAST_CODES)
        key = (self._class_of_vessel[ship] * len(self.regions) + region) * len(self._ports) + port + 1
        _, first, kind = np.unique(key * len(MODES) + mode, return_index=True, return_inverse=True)
        return self.labels(rows.iloc[first]), kind


class ShipForecast(SectorForecast):
    def __init__(
        self,
        sector: Sector,
        ship_factors: ShipFactors,
        shore_power: ShorePower,
        scenario: Scenario,
        years: range,
        warn: Warn,
    ) -> None:
        self.sector, self.ship_factors, self.scenario, self.years = sector, ship_factors, scenario, years
        # A run of release 1.0 kept CARB's shares for any port with a Californian name.
        self.shore_power = shore_power.only_at(sector.zones.california_ports)
        self.kinds, self._turnover = ActivityLabels(sector), Turnover(sector.fleet, sector.method, scenario)
        self._growth: dict[tuple[str, bool, str], Floats] = {}
        if years[0] < growth.BASE_YEAR - 1:
            warn(f"CARB's growth rates begin in {growth.BASE_YEAR}, so earlier years take the first rate.")
        regions = self.kinds.regions
        unplaced = regions["region"][regions["lacks_county"] & regions.index.isin(sector.energy["region"])]
        if len(unplaced):
            warn(
                f"No California freight region holds {listed(unplaced, shown=5)}, so growth there is that of "
                f"'{growth.REMAINDER}'. Give the zones a county, or set [[growth]] in a scenario."
            )

    def fleet_in(self, year: int) -> pd.DataFrame:
        """Give the fleet with that year's tiers. Fuels stay, as a fuel rule acts on a share of energy."""
        return self.sector.fleet.assign(tier=self._turnover.tiers(year - self.years[0]))

    def stand_ins(self) -> Ints:
        keys = dict.fromkeys(("vessel_type", "size_bin", "keel_year", *FACTOR_KEYS))
        return first_alike(self.sector.fleet[list(keys)])

    def emitter(self, rows: pd.DataFrame) -> Emitter:
        return _Activity(self, rows).emissions

    def baseline_growth(self, vessel_type: str, large: bool, region: str) -> Floats:
        key = (vessel_type, large, region)
        if key not in self._growth:
            self._growth[key] = growth.yearly_growth(*key, self.years[1:], self.large_shares)
        return self._growth[key]

    @cached_property
    def _berths(self) -> pd.DataFrame:
        rows = self.sector.energy[self.sector.energy["mode"] == MODES.index("berth")]
        return self.kinds.labels(rows).join(rows[["hours", "aux_kwh", "shore_kwh"]].reset_index(drop=True))

    @cached_property
    def large_shares(self) -> dict[str, float]:
        """Large ships' share of TEU by freight region. A port is in that with most of its berth hours."""
        hours = self._berths.groupby(["port", "freight_region"], as_index=False)[["hours"]].sum()
        region_of_port = dict(
            hours.sort_values("hours", kind="stable")[["port", "freight_region"]].to_numpy()
        )
        fleet, calls = self.sector.fleet, self.sector.table("calls")
        teu, bin_teu = fleet["teu"].astype(float), self.kinds.vessels["bin_teu"]
        fits = teu.between(bin_teu, bin_teu + TEU_PER_BIN) | (teu < TEU_PER_BIN * 2)
        ships = self.kinds.vessels.assign(mmsi=fleet["mmsi"], teu=teu.where(fits, bin_teu + TEU_PER_BIN / 2))
        calls = calls[["mmsi", "port"]].merge(ships[ships["vessel_type"] == "Container"], on="mmsi")
        return growth.large_ship_shares(calls.assign(freight_region=calls["port"].map(region_of_port)))

    @cached_property
    def _seen_shore_shares(self) -> "pd.Series[float]":
        kwh = self._berths.groupby(["port", "vessel_type", "size_bin"])[["aux_kwh", "shore_kwh"]].sum()
        return kwh["shore_kwh"] / (kwh["aux_kwh"] + kwh["shore_kwh"])

    def shore_shares(self, labels: pd.DataFrame, year: int) -> Floats:
        """Give the share of berth time on shore power: the table's for that year, or the run's plug-ins'."""
        shore_power = self.shore_power
        if shore_power.kind == "plug_ins":
            keys = pd.MultiIndex.from_frame(labels[["port", "vessel_type", "size_bin"]])
            shares = self._seen_shore_shares.reindex(keys).fillna(0).to_numpy(float)
        else:
            shares = shore_power.share_in_year(year, labels["port"].to_numpy(), labels["ship"].to_numpy())
        return np.where(labels["mode"] == "berth", shares, 0.0)


class _Activity:
    """Rows of a run's energy, ready to be taken to any year of the forecast."""

    def __init__(self, forecast: ShipForecast, rows: pd.DataFrame) -> None:
        self._forecast = forecast
        self._energy = rows[list(ENERGY_COLUMNS)].to_numpy(float)
        self._ship = rows["ship"].to_numpy(np.int64)
        self._own_year = years_of(rows["day"])
        # Growth and rules depend only on a row's kind, and there are few kinds.
        self._labels, self._kind = forecast.kinds.of(rows)
        self._selected = [(rule, rule.selects(self._labels)) for rule in forecast.scenario.rules]
        self._growth = self._compounded_growth()

    def emissions(self, year: int, unplugged: bool = False, fuels: Sequence[str] | None = None) -> Floats:
        energy = self._energy * self._growth[self._kind, year - self._forecast.years[0], None]
        if year != self._forecast.years[0]:
            self._move_cruise_reduction(energy, year)
        own_aux_kwh = energy[:, _AUX].copy()
        shore_share = self._plug_in(energy, year)
        if unplugged:
            energy[:, _AUX] = np.maximum(energy[:, _AUX], own_aux_kwh)
        emissions = self._burn(energy, year, fuels)
        if not unplugged:
            self._control(emissions, shore_share, year)
        return emissions

    def _rules(self, kind: str, year: int) -> Iterator[tuple[Rule, Flags]]:
        return (
            (rule, chosen) for rule, chosen in self._selected if rule.kind == kind and rule.holds_in(year)
        )

    def _compounded_growth(self) -> Floats:
        """Give [kind, year]: the activity as a multiple of the base year's."""
        years = self._forecast.years
        steps = np.ones((len(self._labels), len(years) - 1))
        keys = zip(
            *(self._labels[n].tolist() for n in ("vessel_type", "large", "freight_region")), strict=True
        )
        for row, key in enumerate(keys):
            steps[row] = np.nan if pd.isna(key[2]) else self._forecast.baseline_growth(*key)
        return self._forecast.scenario.growth(self._labels, steps, years)

    def _move_cruise_reduction(self, energy: Floats, year: int) -> None:
        """Undo the cut in cruise ships' loads where the run had it, and make it if `year` has it."""
        method = self._forecast.sector.method
        cruise = np.flatnonzero((self._labels["vessel_type"] == "Cruise").to_numpy()[self._kind])
        had, has = cruise_load_share(self._own_year[cruise], method), cruise_load_share(year, method)
        energy[cruise[:, None], [_AUX, _BOILER, _SHORE]] *= (has / np.where(had > 0, had, 1))[:, None]

    def _plug_in(self, energy: Floats, year: int) -> Floats:
        """Move energy between the auxiliary engines and the shore. Gives each kind's share from the shore."""
        baseline = self._forecast.shore_shares(self._labels, year)
        share = baseline.copy()
        for rule, chosen in self._rules("shore_power", year):
            share[chosen] = rule.shore_share(share[chosen])
        as_run = year == self._forecast.years[0] or self._forecast.shore_power.kind == "plug_ins"
        rows = np.flatnonzero(((share != baseline) | (not as_run))[self._kind])
        needed_kwh = energy[rows, _AUX] + energy[rows, _SHORE]
        energy[rows, _SHORE] = needed_kwh * share[self._kind[rows]]
        energy[rows, _AUX] = needed_kwh - energy[rows, _SHORE]
        return share

    def _burn(self, energy: Floats, year: int, fuels: Sequence[str] | None) -> Floats:
        """Turn energy into emissions, with that year's tiers and any share switched to another fuel."""
        factors, fleet = self._forecast.ship_factors, self._forecast.fleet_in(year)
        emissions = factors.for_fleet(fleet).apply(energy, self._ship)
        if fuels is not None:
            emissions[~fleet["fuel"].isin(fuels).to_numpy()[self._ship]] = 0
        fuel, share = np.full(len(self._labels), "", object), np.zeros(len(self._labels))
        for rule, chosen in self._rules("fuel", year):
            fuel[chosen], share[chosen] = rule.settings["fuel"], rule.settings["share"]
        for name in set(fuel[share > 0]):
            rows = np.flatnonzero(((fuel == name) & (share > 0))[self._kind])
            switched = factors.for_fleet(fleet.assign(fuel=name)).apply(energy[rows], self._ship[rows])
            part = share[self._kind[rows], None, None]
            emissions[rows] = emissions[rows] * (1 - part) + switched * part * (
                fuels is None or name in fuels
            )
        return emissions

    def _control(self, emissions: Floats, shore_share: Floats, year: int) -> None:
        """Cut the emissions by the year's `[[berth_control]]` rules."""
        rules = list(self._rules("berth_control", year))
        if not rules:
            return
        kept = np.ones((len(self._labels), len(ENGINES), len(QUANTITIES)))
        for rule, chosen in rules:
            quantities = [QUANTITIES.index(f"{pollutant}_kg") for pollutant in rule.settings["pollutant"]]
            for engine in rule.settings["engine"]:
                allowed = rule.left_by_control(1 - shore_share[chosen] * (engine == "aux"))
                kept[np.flatnonzero(chosen)[:, None], ENGINES.index(engine), quantities] = allowed[:, None]
        emissions *= kept[self._kind]


class Turnover:
    """Engine tiers of a fleet whose ages stay as they are (CARB 2021, sections 2.7.1 and 2.7.4).

    In each later year, every ship is replaced by one of the same age.
    """

    def __init__(self, fleet: pd.DataFrame, method: Method, scenario: Scenario) -> None:
        self._first_keel_years = method.table("tiers").sort_values("tier")["first_keel_year"].to_numpy()
        self._tier = fleet["tier"].to_numpy(np.int64)
        self._keel_year = self._keel_years_that_fit(fleet["keel_year"].to_numpy(float, na_value=np.nan))
        year = scenario.tier_iii_year
        self._tier_iii_year = _years_by_class(fleet) if year == BY_CLASS else np.full(len(fleet), year)

    def tiers(self, years_on: int) -> NDArray[np.int64]:
        if years_on == 0:
            return self._tier
        keel_year = self._keel_year + years_on
        by_age = np.searchsorted(self._first_keel_years, keel_year, side="right") - 1
        return np.maximum(self._tier, np.where(keel_year >= self._tier_iii_year, 3, np.minimum(by_age, 2)))

    def _keel_years_that_fit(self, keel_year: NDArray[np.float64]) -> NDArray[np.float64]:
        """Move each keel year into the years of the ship's tier, since a given tier outranks an estimate.

        Tier II has no last year, because the forecast takes Tier III to arrive late.
        """
        starts = self._first_keel_years.astype(float)
        first, last = starts[self._tier], np.append(starts[1:] - 1, starts[-1])[self._tier]
        middle = np.where(self._tier == 0, last, (first + last) // 2)
        known = np.where(np.isnan(keel_year), middle, keel_year)
        return np.asarray(np.clip(known, first, np.where(self._tier < 2, last, np.inf)))


def _years_by_class(fleet: pd.DataFrame) -> NDArray[np.int64]:
    """Give each ship's first keel year of Tier III (CARB 2019, Table 18), or else the baseline's."""
    rows = cited_table("carb2019_tier_iii_years")
    years = ClassTable(rows, [rows.columns[-1]]).look_up(fleet["vessel_type"], texts(fleet["size_bin"]))
    return np.nan_to_num(years[:, 0], nan=float(Scenario.tier_iii_year)).astype(np.int64)
