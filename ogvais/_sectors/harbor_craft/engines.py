"""The emissions of any table of harbor craft engines (sections III and III.C of the report).

    grams = count x hp x load x hours x a new engine's factor x deterioration x fuel and filter

A table of engines has `vessel_type`, `engine` (`main` or `aux`) and `year`. It may have `count`, `hp` (of one
engine), `load`, `hours` (a year, of one engine), `model_year`, `tier`, `fuel` and `dpf`. What is blank or
absent comes from the report, through `complete_engines`.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ogvais._core.errors import InputError
from ogvais._core.vocabulary import GRAMS_PER_POUND, HOURS_IN_A_LEAP_YEAR, KW_PER_HP, PARTICLES, POLLUTANTS
from ogvais._engine.factors import FactorTable, co2_equivalent
from ogvais._engine.ledger import serving_pollutants
from ogvais._method.method import Method
from ogvais._sectors.harbor_craft.rules import REPORT, CraftRules, craft_types

CRAFT_FUELS = ("diesel", "renewable", "electric")
# A list's own values for one row, in place of Tables H-7 and H-8 and the settings.
OWN_ADJUSTMENTS = (
    "life_years",
    "sulfur_ppm",
    *(f"{kind}_{name}" for kind in ("deterioration", "fuel_correction") for name in POLLUTANTS),
)
_ORGANICS = ("hc", "voc", "rog", "tog")
_NUMBERS = ("count", "hp", "load", "hours", "model_year", "tier")
_SO2_PER_SULFUR = 2
_FIRST_MODEL_YEAR = 1900


class Fault(NamedTuple):
    """Rows that cannot be right. `problem_and_remedy` reads on from the cell's own text."""

    column: str
    rows: "pd.Series[bool]"
    problem_and_remedy: str


def engine_faults(engines: pd.DataFrame, rules: CraftRules) -> Iterator[Fault]:
    """Yield each fault that some row has. Check a user's table with this before `complete_engines`."""
    return (fault for fault in _checks(_with_every_column(engines), rules) if fault.rows.any())


def _checks(engines: pd.DataFrame, rules: CraftRules) -> Iterator[Fault]:
    count, hp, load, hours, model_year, tier = (engines[name] for name in _NUMBERS)
    types = craft_types()
    yield Fault(
        "vessel_type",
        ~engines["vessel_type"].isin(types),
        f"is not a harbor craft type. Use one of: {', '.join(types)}.",
    )
    yield Fault("engine", ~engines["engine"].isin(["main", "aux"]), "is not an engine. Write main or aux.")
    yield Fault(
        "engine",
        np.isnan(type_defaults(engines, rules)["load"]) & (hp.isna() | load.isna() | hours.isna()),
        "cannot be filled in, since the report's barges have no main engine. Write aux, or give the "
        "engine's power, load and hours.",
    )
    yield Fault("count", (count < 0) | np.isinf(count), "is not a number of engines. Give 0 or more.")
    yield Fault(
        "hp",
        (hp <= 0) | (hp > rules.max_engine_hp),
        f"cannot be the power of one harbor craft engine, which is above 0 and at most "
        f"{rules.max_engine_hp:,.0f} hp ({rules.max_engine_hp * KW_PER_HP:,.0f} kW). Check the unit and the "
        "number of engines, or raise the setting max_engine_hp.",
    )
    yield Fault("load", (load < 0) | (load > 1), "is not a load factor. Give 0 to 1: 0.31 is 31%.")
    yield Fault(
        "hours",
        (hours < 0) | (hours > HOURS_IN_A_LEAP_YEAR),
        f"is not one engine's hours in a year. Give 0 to {HOURS_IN_A_LEAP_YEAR:,}, and put the number of "
        "engines under count.",
    )
    yield Fault(
        "model_year",
        (model_year < _FIRST_MODEL_YEAR) | (model_year % 1 > 0),
        "is not a model year. Write all four digits, or leave the cell empty.",
    )
    yield Fault(
        "model_year",
        model_year > engines["year"] + 1,  # a model year can begin in the autumn before
        "is later than the year of the inventory. Give the engine that the vessel had then, or correct "
        "the year.",
    )
    earliest = rules.table("tiers").groupby("tier")["earliest_year"].min()
    yield Fault(
        "tier",
        tier.notna() & ~tier.isin(earliest.index),
        "is not an EPA tier. Give 0 to 4, or leave the cell empty to take it from the model year.",
    )
    for number, year in earliest.items():
        yield Fault(
            "tier",
            (tier == number) & (model_year.fillna(engines["year"]) < year),
            f"cannot be right for this model year: no engine met Tier {number} before {year:.0f}. If the "
            "vessel was repowered, give the new engine's model year. Otherwise leave the tier empty.",
        )
    yield Fault(
        "fuel",
        engines["fuel"].notna() & ~engines["fuel"].isin(CRAFT_FUELS),
        f"is not a harbor craft fuel. Use one of: {', '.join(CRAFT_FUELS)}.",
    )


def complete_engines(engines: pd.DataFrame, rules: CraftRules) -> pd.DataFrame:
    """A copy with no blanks, and with `hp_hours`, the work that each row's engines do in the year.

    Power is Table H-1's mean, hours Table H-4's and load Table H-9's. A missing model year is Table H-1's
    mean, moved into the years of the tier if that is given. `low_use` is false where the hours are Table
    H-4's, since a type's mean earns no engine an exemption, and otherwise null: the hours then decide.
    """
    engines = _with_every_column(engines)
    usual = type_defaults(engines, rules)
    # Rounded, so that 800 hp given in kW does not fall into the bin below.
    hp = engines["hp"].fillna(usual["mean_hp"]).round(6)
    model_year = engines["model_year"]
    if model_year.isna().any():
        mean_year = usual["mean_model_year"].fillna(engines["year"])
        likely = _within_tier(mean_year, engines["tier"], hp, rules)
        model_year = model_year.fillna(engines["year"].clip(upper=pd.Series(likely, engines.index)))
    whole = engines.assign(
        count=engines["count"].fillna(1),
        hp=hp,
        load=engines["load"].fillna(usual["load"]),
        hours=engines["hours"].fillna(usual["hours"]),
        low_use=engines["low_use"].astype("boolean").mask(engines["hours"].isna(), False),
        model_year=model_year.astype(np.int64),
        tier=engines["tier"].where(engines["tier"].notna(), federal_tier(hp, model_year, rules)).astype(int),
        fuel=engines["fuel"].astype("category").cat.set_categories(CRAFT_FUELS).fillna("diesel"),
        dpf=engines["dpf"].astype("boolean").fillna(False).astype(bool),
    )
    return whole.assign(hp_hours=whole["count"] * whole["hp"] * whole["load"] * whole["hours"])


def _with_every_column(engines: pd.DataFrame) -> pd.DataFrame:
    numbers = {name: engines[name].astype(float) if name in engines else np.nan for name in _NUMBERS}
    absent = {name: None for name in ("fuel", "dpf", "low_use") if name not in engines}
    return engines.assign(**numbers, **absent)


def type_defaults(engines: pd.DataFrame, rules: CraftRules) -> pd.DataFrame:
    """Each row's line of Tables H-1, H-4, H-8 and H-9, by its `vessel_type` and `engine`."""
    table = rules.table("engines")
    types, kinds = (pd.Index(table[key].unique()) for key in ("vessel_type", "engine"))
    lines = np.full((len(types) + 1, len(kinds) + 1), len(table))  # an unknown word's -1 finds a blank line
    lines[types.get_indexer(table["vessel_type"]), kinds.get_indexer(table["engine"])] = range(len(table))
    line = lines[types.get_indexer(engines["vessel_type"]), kinds.get_indexer(engines["engine"])]
    numbers = table.select_dtypes("number").reindex(range(len(table) + 1))
    return numbers.take(line).set_axis(engines.index)


def federal_tier(hp: ArrayLike, model_year: ArrayLike, rules: CraftRules) -> NDArray[np.int64]:
    """The EPA tier, 0 to 4, that a new marine engine of this power had to meet (40 CFR 1042.101)."""
    first_years = _first_years(hp, rules)
    reached = np.asarray(model_year, float) >= first_years
    return np.asarray((reached * np.arange(len(first_years))[:, None]).max(axis=0), np.int64)


def _first_years(hp: ArrayLike, rules: CraftRules) -> NDArray[np.float64]:
    """[tier, engine]: the tier's first model year at that power, or infinity if it has none."""
    power, tiers = np.atleast_1d(np.asarray(hp, float)), rules.table("tiers").sort_values("min_hp")
    first_years = np.full((int(tiers["tier"].max()) + 1, len(power)), np.inf)
    for tier, min_hp, first_year in tiers[["tier", "min_hp", "first_year"]].to_numpy():
        first_years[int(tier), power >= min_hp] = first_year
    return first_years


def _within_tier(
    model_year: pd.Series, tier: pd.Series, hp: pd.Series, rules: CraftRules
) -> NDArray[np.float64]:
    first_years = _first_years(hp, rules)
    first_years = np.vstack([first_years, np.full(len(hp), np.inf)])
    given, column = tier.fillna(0).to_numpy(np.int64), np.arange(len(hp))
    # A small Tier 4 engine has no federal first year, and takes the latest that any Tier 4 has.
    first = np.minimum(first_years[given, column], rules.table("tiers")["first_year"].max())
    last = first_years[given + 1, column] - 1
    return np.where(tier.notna(), np.clip(model_year, first, last), model_year)


@lru_cache(maxsize=8)
def new_engine_factors(rules: CraftRules) -> pd.DataFrame:
    """Tables H-5 and H-6 as one table of factors in g/hp-hr, in which each engine fits exactly one row.

    A row holds from `min_hp` to `max_hp`, and from `first_year` to `last_year` of the model year, ends
    included. The report has no factor for HC, CO, VOC, ROG, TOG or NH3, so they are NaN.
    """
    printed = rules.table("factors").sort_values("first_year", kind="stable").to_dict("records")
    fuel, rows = rules.table("fuel").to_dict("records"), []
    for tier in sorted({row["tier"] for row in printed}):
        own, own_fuel = ([row for row in table if row["tier"] == tier] for table in (printed, fuel))
        edges = sorted({row["min_hp"] for row in own + own_fuel})
        for min_hp, next_hp in zip(edges, [*edges[1:], np.nan], strict=True):
            burn, by_year = _bin_rows(own_fuel, min_hp)[0], _bin_rows(own, min_hp)
            last_years = [*(row["first_year"] - 1 for row in by_year[1:]), np.nan]
            rows += [
                {
                    "engine": engine,
                    "tier": int(row["tier"]),
                    "min_hp": min_hp,
                    "max_hp": np.nextafter(next_hp, 0),
                    "first_year": row["first_year"] or np.nan,
                    "last_year": last_year,
                    "citation": f"{REPORT}, Tables H-5 and H-6: Tier {row['tier']:.0f}, from {min_hp:g} hp"
                    + (f", from model year {row['first_year']:.0f}" if row["first_year"] else ""),
                    "nox": row[f"{engine}_nox"],
                    "dpm": row[f"{engine}_dpm"],
                    "co2": burn["co2"],
                    "fuel": burn["fuel_lb"] * GRAMS_PER_POUND,
                }
                for row, last_year in zip(by_year, last_years, strict=True)
                for engine in ("main", "aux")
            ]
    table = pd.DataFrame(rows)
    return table.assign(
        unit="g/hp-hr",
        pm10=table["dpm"],
        pm25=table["dpm"] * rules.pm25_fraction,
        so2=table["fuel"] * _SO2_PER_SULFUR * rules.sulfur_ppm / 1e6,
        ch4=rules.ch4_g_kwh * KW_PER_HP,
        n2o=rules.n2o_g_kwh * KW_PER_HP,
    )


def _bin_rows(rows: list[dict[Any, Any]], hp: float) -> list[dict[Any, Any]]:
    """The rows of the power bin that holds `hp`."""
    edges = [row["min_hp"] for row in rows if row["min_hp"] <= hp]
    if not edges:
        raise InputError("The harbor craft tables factors and fuel need a row with min_hp 0 for each tier.")
    return [row for row in rows if row["min_hp"] == max(edges)]


def deterioration(rise: ArrayLike, age_years: ArrayLike, life_years: ArrayLike) -> NDArray[np.float64]:
    """What wear multiplies a factor by: 1 + DF x age / useful life, and no more after that life (III.C)."""
    return np.asarray(1 + np.asarray(rise) * np.clip(np.divide(age_years, life_years), 0, 1))


def engine_multipliers(engines: pd.DataFrame, rules: CraftRules) -> pd.DataFrame:
    """What wear, fuel and a filter multiply each factor by, for complete engines: a column a pollutant.

    CO2e has no column, since it is summed from the gases afterwards. A `zero_emission_share` column takes
    that share off the greenhouse gases and fuel alone, as section III.E.2 does.
    """
    bins = rules.table("deterioration").sort_values("above_hp")
    rise = bins.iloc[np.searchsorted(bins["above_hp"], engines["hp"]) - 1]

    def own_or(usual: ArrayLike, *columns: str) -> NDArray[np.float64]:
        for given in (engines[name].to_numpy(float) for name in columns if name in engines):
            usual = np.where(np.isnan(given), usual, given)
        return np.asarray(usual, float)

    age = (engines["year"] - engines["model_year"]).to_numpy(float)
    life = own_or(type_defaults(engines, rules)["life_years"], "life_years").clip(min=1e-9)
    renewable, burns = (engines["fuel"] == "renewable").to_numpy(), (engines["fuel"] != "electric").to_numpy()
    fossil = 1 - own_or(0, "zero_emission_share")
    by_renewable: dict[str, ArrayLike] = {
        # A Tier 4 engine's catalyst sets its NOx, whatever the fuel.
        "nox": np.where(engines["tier"] < 4, rules.renewable_nox, 1.0),
        **dict.fromkeys(PARTICLES, rules.renewable_pm),
        **dict.fromkeys(_ORGANICS, rules.renewable_hc),
        "co": rules.renewable_co,
        "so2": rules.renewable_fuel,
        "co2": rules.renewable_co2,
        "fuel": rules.renewable_fuel,
    }
    by_equipment = {
        **dict.fromkeys(PARTICLES, np.where(engines["dpf"], 1 - rules.filter_pm_cut, 1.0)),
        **dict.fromkeys(("co2", "ch4", "n2o", "fuel"), fossil),
        "so2": own_or(rules.sulfur_ppm, "sulfur_ppm") / rules.sulfur_ppm,
    }
    ratios = {}
    for name in (name for name in POLLUTANTS if name != "co2e"):
        group, names = "pm" if name in PARTICLES else name, serving_pollutants(name)
        wear = own_or(rise.get(group, 0), *(f"deterioration_{each}" for each in names))
        usual_correction = rules.fuel_correction if group in ("nox", "pm") else 1
        ratios[name] = (
            (deterioration(wear, age, life) if wear.any() else 1)
            * own_or(usual_correction, *(f"fuel_correction_{each}" for each in names))
            * np.where(renewable, by_renewable.get(name, 1.0), 1.0)
            * by_equipment.get(name, 1.0)
            * burns
        )
    return pd.DataFrame(ratios, engines.index, copy=False)


def engine_rates(engines: pd.DataFrame, rules: CraftRules, method: Method | None = None) -> pd.DataFrame:
    """The g/kWh of complete engines as they are in their year: a column for each of POLLUTANTS.

    `method` gives the warming potentials, where they are not the default ones.
    """
    ranges = {"hp": ("min_hp", "max_hp"), "model_year": ("first_year", "last_year")}
    factors = FactorTable(new_engine_factors(rules), ("engine", "tier"), ranges)
    new = pd.DataFrame(factors.grams(factors.find(engines)), engines.index, list(POLLUTANTS))
    rates = new * engine_multipliers(engines, rules) / KW_PER_HP
    co2e = co2_equivalent(rates["co2"], rates["ch4"], rates["n2o"], method or Method())
    return rates.assign(co2e=co2e)[list(POLLUTANTS)]


def engine_emissions(engines: pd.DataFrame, rules: CraftRules) -> pd.DataFrame:
    """The engines, completed, with a year's `kwh` and `<p>_kg`. A pollutant with no factor is NaN."""
    whole = complete_engines(engines, rules)
    kwh = whole["hp_hours"] * KW_PER_HP
    kg = engine_rates(whole, rules).mul(kwh / 1000, axis=0).add_suffix("_kg")
    return pd.concat([whole.assign(kwh=kwh), kg], axis=1)
