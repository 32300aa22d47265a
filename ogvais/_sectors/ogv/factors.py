"""Ships' emission factors: CARB's of 2021 (Tables 6 and 7, with ROG, TOG and NH3 from 2019), or EPA's."""

from itertools import product

import numpy as np
import pandas as pd

from ogvais._core.vocabulary import ENGINES, FUELS, POLLUTANTS
from ogvais._engine.factors import QUANTITIES, FactorTable, FleetFactors, co2_equivalent, diesel_pm
from ogvais._method.method import Method, is_epas
from ogvais._sectors.ogv.epa.factors import CITATION, EpaRates, GramsPerKwh
from ogvais.kernels.arrays import Floats
from ogvais.kernels.sums import ENERGY_COLUMNS

FACTOR_KEYS = ("main_engine", "aux_engine", "fuel", "tier")
_DIESELS = ("SSD", "MSD", "HSD")
_ENGINE_CLASSES = (*_DIESELS, "ST", "GT")
_TIERS = range(4)
_ORGANICS = ("voc", "rog", "tog", "ch4")


class ShipFactors:
    """A method's factors for every engine, fuel and tier. A table of `ships` needs the FACTOR_KEYS."""

    def __init__(self, method: Method) -> None:
        self._method = method
        self._epa = EpaRates(method) if is_epas(method) else None
        self._nox = _by_key(method.table("nox_factors"), "engine", "fuel", "engine_class")
        self._other = _by_key(method.table("other_factors"), "engine", "fuel", "engine_class")
        self._organic = _by_key(method.table("organic_factors"), "engine", "fuel")
        keys = list(product(ENGINES, _ENGINE_CLASSES, FUELS, _TIERS))
        # The key is `fuel_type`, since `fuel` is also a factor: the grams burnt for each kWh.
        names = ["engine", "engine_class", "fuel_type", "tier"]
        rows = pd.DataFrame(keys, columns=names).join(
            pd.DataFrame([self._full_load_rates(*key) for key in keys])
        )
        citation = CITATION if self._epa else "CARB 2021, Tables 6 and 7"
        self.table = FactorTable(rows.assign(citation=citation), names)
        self._matrices: dict[tuple[object, ...], Floats] = {}

    def g_per_kwh(self, ships: pd.DataFrame, engine: str) -> pd.DataFrame:
        """Each ship's factor for each pollutant, for one of its engines at full load."""
        engine_class = ships["main_engine" if engine == "main" else "aux_engine"]
        keys = ships.assign(engine=engine, engine_class=engine_class, fuel_type=ships["fuel"])
        return pd.DataFrame(self.table.grams(self.table.find(keys)), ships.index, list(POLLUTANTS))

    def for_fleet(self, ships: pd.DataFrame) -> FleetFactors:
        keys = list(zip(*(ships[name].tolist() for name in FACTOR_KEYS), strict=True))
        kinds = sorted(set(keys))
        if new := [kind for kind in kinds if kind not in self._matrices]:
            self._matrices.update(
                zip(new, self._kg_per_kwh(pd.DataFrame(new, columns=FACTOR_KEYS)), strict=True)
            )
        number = {kind: n for n, kind in enumerate(kinds)}
        return FleetFactors(
            np.array([number[key] for key in keys], np.int64), [self._matrices[k] for k in kinds]
        )

    def _kg_per_kwh(self, ships: pd.DataFrame) -> Floats:
        """Give [ship, ENERGY_COLUMNS, ENGINES, QUANTITIES]: what one unit of each energy sum emits."""
        kg = np.zeros((len(ships), len(ENERGY_COLUMNS), len(ENGINES), len(QUANTITIES)))
        column, quantity = ENERGY_COLUMNS.index, ("kwh", *POLLUTANTS).index
        for e, engine in enumerate(ENGINES):
            kg[:, column(f"{engine}_kwh"), e, quantity("kwh")] = 1
            g_per_kwh = self.g_per_kwh(ships, engine)
            for pollutant in POLLUTANTS:
                for name in self._main_columns(pollutant) if engine == "main" else [f"{engine}_kwh"]:
                    kg[:, column(name), e, quantity(pollutant)] = g_per_kwh[pollutant].to_numpy() / 1000
        # At low load the exhaust is too cool for Tier III controls (CARB 2021, section 2.5.4).
        cool_nox = self.g_per_kwh(ships.assign(tier=ships["tier"].clip(upper=2)), "main")["nox"].to_numpy()
        kg[:, column("main_nox_low_kwh"), ENGINES.index("main"), quantity("nox")] = cool_nox / 1000
        # Each gas follows its own low-load multiplier, so CO2e is summed again for each energy column.
        co2, ch4, n2o = (kg[..., quantity(gas)] for gas in ("co2", "ch4", "n2o"))
        kg[..., quantity("co2e")] = co2_equivalent(co2, ch4, n2o, self._method)
        return kg

    def _main_columns(self, pollutant: str) -> list[str]:
        """Name the energy sums, weighted for low load, by which a main engine's factor is multiplied."""
        follows = {"nox": "nox", "hc": "hc", "co": "co", "co2": "co2", "fuel": "co2"}
        follows |= {
            "pm10": "pm",
            "pm25": "pm",
            "dpm": "pm",
            "so2": "co2" if self._method.so2_follows_co2 else "so2",
        }
        if self._epa:  # EPA defines these as shares of HC and of PM2.5
            follows |= {"nh3": "pm"} | dict.fromkeys(_ORGANICS, "hc")
        if self._method.organics_follow_low_load:
            follows |= {"n2o": "nox"} | dict.fromkeys(_ORGANICS, "hc")
        if pollutant not in follows:
            return ["main_kwh"]
        if follows[pollutant] == "nox":
            return ["main_nox_low_kwh", "main_nox_high_kwh"]
        return [f"main_{follows[pollutant]}_kwh"]

    def _full_load_rates(self, engine: str, engine_class: str, fuel: str, tier: int) -> GramsPerKwh:
        """Give g/kWh of each pollutant. A blank factor takes the boiler's, and a blank tier takes Tier 0."""
        oil = "distillate" if fuel == "lng" else fuel
        key = table_row(engine, engine_class, fuel)
        if self._epa:
            return self._epa.at_full_load(key, tier)
        boiler = self._other["boiler", oil, "Boiler"]
        rates = {name: boiler[name] if np.isnan(value) else value for name, value in self._other[key].items()}
        nox = self._nox[key]
        rates["nox"] = nox["tier_0"] if np.isnan(nox[f"tier_{tier}"]) else nox[f"tier_{tier}"]
        rates["fuel"] = rates.pop("bsfc")
        rates["pm25"] = self._method.pm25_fraction * rates["pm10"]
        rates["dpm"] = float(diesel_pm(rates["pm10"], key[2] in _DIESELS))
        rates["co2e"] = co2_equivalent(rates["co2"], rates["ch4"], rates["n2o"], self._method)

        piston = key[2] in (*_DIESELS, "LNG")
        organic = self._organic["aux" if piston else "boiler", oil]
        by_own_hc = piston and (engine == "main" or fuel == "lng") and organic["hc"] > 0
        scale = rates["hc"] / organic["hc"] if by_own_hc else 1.0
        return rates | {"rog": organic["rog"] * scale, "tog": organic["tog"] * scale, "nh3": organic["nh3"]}


def table_row(engine: str, engine_class: str, fuel: str) -> tuple[str, str, str]:
    """Give the key of the factor tables' row for an engine. One that they lack takes the most like it."""
    if engine == "boiler":
        return engine, "distillate" if fuel == "lng" else fuel, "Boiler"
    if fuel == "lng":
        return engine, fuel, "LNG"
    if engine == "main":
        return engine, fuel, "MSD" if engine_class == "HSD" else engine_class
    if engine_class in ("ST", "GT"):
        return "main", fuel, engine_class
    return engine, fuel, "MSD" if engine_class == "SSD" else engine_class


def _by_key(table: pd.DataFrame, *keys: str) -> dict[tuple[str, ...], GramsPerKwh]:
    return {
        tuple(row.pop(key) for key in keys): {str(name): float(value) for name, value in row.items()}
        for row in table.to_dict("records")
    }
