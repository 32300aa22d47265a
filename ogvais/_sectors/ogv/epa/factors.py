"""EPA's factors and low-load curves, as its Marine Emissions Tools 0.2 compute them, and its air toxics."""

import numpy as np
import pandas as pd

from ogvais._ais.tracks.coverage import Coverage
from ogvais._core.vocabulary import DAYS_PER_YEAR, KG_PER_SHORT_TON
from ogvais._engine.factors import FleetFactors, co2_equivalent
from ogvais._files.cited import cited_table
from ogvais._method.method import Method
from ogvais._zones.zones import Zones
from ogvais.kernels.sums import ENERGY_COLUMNS, LOW_LOAD_BELOW, LOW_LOAD_COLUMNS, LowLoadCurves

CITATION = "US EPA, Marine Emissions Tools 0.2"
_VOC_PER_HC, _CH4_PER_HC = 1.053, 0.02
_TOG_PER_VOC = 1.05252593  # EPA's marine profile, SPECIATE 95331NEIHP
_LNG_SO2_PER_FUEL = 0.0002
# The tools give LNG no sulfur, and print their low-load check for it at the distillate's.
_LNG_CURVE_FUEL = "distillate"

GramsPerKwh = dict[str, float]


def sulfate_pm(bsfc: float, sulfur_fraction: float) -> float:
    """Give sulfate PM in g/kWh, from the fuel burnt in g/kWh (EPA's Marine Emissions Tools 0.2).

    2.247% of the fuel's sulfur leaves as hydrated sulfate, which is 7 times as heavy.
    """
    return sulfur_fraction * bsfc * 0.02247 * 7


def sulfur_dioxide(bsfc: float, sulfur_fraction: float) -> float:
    """Give SO2 in g/kWh, from the fuel burnt in g/kWh (EPA's Marine Emissions Tools 0.2).

    97.753% of the fuel's sulfur leaves as SO2, which is twice as heavy.
    """
    return bsfc * sulfur_fraction * 2 * 0.97753


def so2_curve(sulfur: float) -> tuple[float, float, float]:
    """Give the a, x and b of SO2's low-load curve, in the form a * load^-x + b that the others have.

    EPA writes it as 2.3735 * (14.1205 / load + 205.7169) * sulfur - 0.4792.
    """
    return 2.3735 * 14.1205 * sulfur, 1.0, 2.3735 * 205.7169 * sulfur - 0.4792


class EpaRates:
    """Grams per kWh, by a method's tables."""

    def __init__(self, method: Method) -> None:
        self._method = method
        self._engines = method.table("engine_factors").set_index(["engine", "fuel", "engine_class"])
        self._rows = self._engines.to_dict("index")
        self._fuels = method.table("fuels").set_index("fuel").to_dict("index")
        self._nh3_per_pm25 = cited_table("epa2022_toxics").set_index("code")["fraction"]["NH3"]

    def at_full_load(self, row: tuple[str, str, str], tier: int) -> GramsPerKwh:
        """Give g/kWh for a `row` of the table, which is an engine, fuel and engine class. ROG is NaN."""
        engine, fuel = self._rows[row], self._fuels[row[1]]
        bsfc, hc, nox = engine["bsfc"], engine["hc"], engine[f"nox_tier_{tier}"]
        pm10 = engine["pm10_fixed"]
        if np.isnan(pm10):
            pm10 = fuel["pm10_base"] + self._sulfate(row)
        so2 = bsfc * _LNG_SO2_PER_FUEL if row[1] == "lng" else sulfur_dioxide(bsfc, fuel["sulfur_pct"] / 100)
        pm25, co2, ch4 = self._method.pm25_fraction * pm10, bsfc * fuel["co2_per_g_fuel"], _CH4_PER_HC * hc
        return {
            "nox": engine["nox_tier_0"] if np.isnan(nox) else nox,
            "pm10": pm10,
            "pm25": pm25,
            "dpm": pm10,  # the National Emissions Inventory counts boilers' too
            "hc": hc,
            "voc": _VOC_PER_HC * hc,
            "rog": np.nan,
            "tog": _TOG_PER_VOC * _VOC_PER_HC * hc,
            "co": engine["co"],
            "so2": so2,
            "nh3": self._nh3_per_pm25 * pm25,
            "co2": co2,
            "ch4": ch4,
            "n2o": engine["n2o"],
            "co2e": co2_equivalent(co2, ch4, engine["n2o"], self._method),
            "fuel": bsfc,
        }

    def low_load_curves(self, rows: list[tuple[str, str, str]], is_electric: np.ndarray) -> LowLoadCurves:
        """Give the low-load curves of main engines that have these rows of the table.

        An electric drive has flat curves, since it stops some engines and keeps the rest loaded.
        """
        printed = self._method.table("low_load_curves").set_index("pollutant")
        others = printed.loc[list(LOW_LOAD_COLUMNS[:-1]), ["a", "x", "b"]].to_numpy(float)
        unit = 0.01 if self._method.so2_curve_of_guidance else 1.0
        curves, sulfate_share = np.empty((len(rows), len(LOW_LOAD_COLUMNS), 3)), np.empty(len(rows))
        for row in set(rows):
            own = np.array([row == other for other in rows])
            sulfur_pct = self._fuels[_LNG_CURVE_FUEL if row[1] == "lng" else row[1]]["sulfur_pct"]
            curves[own] = np.vstack([others, so2_curve(sulfur_pct * unit)])
            pm10 = self.at_full_load(row, 0)["pm10"]
            sulfate_share[own] = self._sulfate(row) / pm10 if pm10 else 0
        # Scale each curve to be 1 where low load ends.
        at_end = curves[..., 0] * LOW_LOAD_BELOW ** -curves[..., 1] + curves[..., 2]
        is_flat = is_electric[:, None] | (at_end <= 0)

        curves[..., ::2] /= np.where(is_flat, 1, at_end)[..., None]
        curves[is_flat] = (0, 1, 1)
        # With next to no sulfur, the SO2 curve is below zero. SO2 then follows the fuel burnt.
        no_sulfur = at_end[:, -1] <= 0
        curves[no_sulfur, -1] = curves[no_sulfur, LOW_LOAD_COLUMNS.index("co2")]
        return LowLoadCurves(curves, sulfate_share, self._method.fuel_follows_load)

    def _sulfate(self, row: tuple[str, str, str]) -> float:
        engine = self._rows[row]
        if not np.isnan(engine["pm10_fixed"]):
            return 0.0
        return sulfate_pm(engine["bsfc"], self._fuels[row[1]]["sulfur_pct"] / 100)


def toxics_table(
    energy: pd.DataFrame, zones: Zones, factors: FleetFactors, coverage: Coverage
) -> pd.DataFrame:
    """Give the rows of toxics.csv: by region, port and toxic, `kg` on the covered days and tons a year.

    Each toxic is a fixed fraction of VOC or PM2.5 (EPA's 2022 guidance, Table D.1).
    """
    # Grouping by whether the day is covered saves a copy of the table.
    by_place = energy.groupby([energy["day"].isin(coverage.days).rename("covered"), "region", "port", "ship"])
    sums = pd.DataFrame({name: by_place[name].sum() for name in ENERGY_COLUMNS}).reset_index()
    sums = sums[sums["covered"]].copy()
    for basis in ("voc", "pm25"):
        kg_per_unit = factors.kg_per_unit(basis)[sums["ship"].to_numpy()]
        sums[basis] = (sums[list(ENERGY_COLUMNS)].to_numpy() * kg_per_unit).sum(axis=1)
    places = sums.groupby(["region", "port"], as_index=False)[["voc", "pm25"]].sum()
    labels = zones.regions.iloc[places["region"]].rename(columns={"name": "region"}).reset_index(drop=True)
    labels["port"] = np.array([*zones.port_names, None], object)[places["port"].to_numpy()]
    lines = labels[["region", "port", *zones.region_labels]].join(places[["voc", "pm25"]])
    lines = lines.merge(cited_table("epa2022_toxics"), how="cross")
    kg = lines["fraction"] * lines.pop("voc").where(lines["basis"] == "voc", lines.pop("pm25"))
    return lines.assign(kg=kg, tpy=kg / KG_PER_SHORT_TON * DAYS_PER_YEAR / (coverage.covered_days or 1))
