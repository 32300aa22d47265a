"""The ledger of a tally, in which every row is an amount times a factor times a multiplier.

A builder turns a user's list into `LedgerEntries`, and `apply_factors` looks up their factors and multiplies.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from ogvais._core.arrays import floats
from ogvais._core.errors import InputError
from ogvais._core.labels import map_labels, number_kinds, with_column
from ogvais._core.vocabulary import KW_PER_HP, PARTICLES, POLLUTANTS
from ogvais._engine.factors import NO_ROW, FactorTable, TiedFactorsError, co2_equivalent, diesel_pm
from ogvais._engine.tally_options import TallyOptions
from ogvais._engine.user_factors import MEASURES, RANGES, UserFactors
from ogvais.kernels.arrays import Floats, Ints

_GASES = ("co2", "ch4", "n2o")
_NOT_KEYS = {"unit", "citation", *POLLUTANTS, *(limit for limits in RANGES.values() for limit in limits)}
_NAMING = ("equipment", "vessel_type", "engine", "mode", "fuel", "tier", "hp", "model_year", "speed_mph")


@dataclass(frozen=True)
class LedgerEntries:
    """Ledger rows that have no factors yet.

    Args:
        rows: Indexed by the line of the user's list that each came from. It has `source`, `amount` and `unit`
            (kwh, hp-hr, mile or hour), any labels, and the totals `count`, `hours` and `miles`. A column
            `x_<p>` multiplies one pollutant, and `x_pm` all particles. `control_<p>` is a share that is
            removed. `diesel` is false where the particles are not diesel PM.
        factors: The method's own. It has keys named as in `rows`, where a blank fits anything; any of the
            limits `min_hp, max_hp, first_year, last_year`; a `unit` such as g/kwh; grams of each
            pollutant; and a `citation`. The key for a row's `fuel` is `fuel_type`.
        pm25_fraction: PM2.5 over PM10, for factors that do not give PM2.5.
        advice: What to add to the message for a row that no factor fits.
    """

    rows: pd.DataFrame
    factors: pd.DataFrame
    pm25_fraction: float = 0.92
    advice: str = ""


class RowError(InputError):
    """A ledger row has no one factor that fits. Whoever has the user's list puts its name before the line."""

    def __init__(self, line: int, problem_and_remedy: str) -> None:
        super().__init__(f"Line {line}: {problem_and_remedy}")
        self.line, self.problem_and_remedy = line, problem_and_remedy


def apply_factors(entries: LedgerEntries, options: TallyOptions) -> pd.DataFrame:
    """Give the rows their `line`, `kwh`, `factor_source`, `<p>_factor`, `<p>_multiplier` and `<p>_kg`.

    kg = amount x factor x multiplier / 1000, where the factor is in grams for one of the row's unit. The
    closest of the user's rows comes first, and the method's closest row gives the pollutants that it lacks.
    """
    rows = entries.rows
    unit = rows["unit"].astype("category")
    amount = floats(rows["amount"])
    case, factors, citations = _factors(entries, unit, options.factors)
    kwh_per_unit = np.array(
        [{"kwh": 1, "hp-hr": KW_PER_HP}.get(name, np.nan) for name in unit.cat.categories]
    )
    columns = {
        "line": rows.index.to_numpy(),
        **{name: cells.array for name, cells in rows.items() if not str(name).startswith("x_")},
        "kwh": amount * kwh_per_unit.take(unit.cat.codes),
        "factor_source": citations.take(case),
    }
    by_case = dict(zip(POLLUTANTS, factors[list(POLLUTANTS)].to_numpy().T, strict=True))
    grams = {name: values.take(case) for name, values in by_case.items() if not np.isnan(values).all()}
    multipliers = _multipliers(rows, grams)
    if grams.keys() >= set(_GASES):
        _add_co2e(grams, multipliers, options)
    no_factor = np.broadcast_to(np.nan, len(rows))
    for name in POLLUTANTS:
        kg = no_factor
        if name in grams:
            kg = amount * grams[name]
            kg *= multipliers[name]
            kg /= 1000
        columns[f"{name}_factor"] = grams.get(name, no_factor)
        columns[f"{name}_multiplier"] = multipliers.get(name, no_factor)
        columns[f"{name}_kg"] = kg
    return pd.DataFrame(columns, rows.index.rename(None), copy=False)


def _multipliers(rows: pd.DataFrame, pollutants: Iterable[str]) -> dict[str, Floats]:
    """The product of each pollutant's `x_` columns and of the share that its control leaves."""

    @cache  # so that pollutants with the same columns share one array
    def product(scales: tuple[str, ...], controls: tuple[str, ...]) -> Floats:
        kept = np.ones(len(rows))
        for name in controls:
            removed = floats(rows[name])
            np.subtract(1, removed, out=kept, where=~np.isnan(removed))
        for name in scales:
            scale = floats(rows[name])
            kept *= np.where(np.isnan(scale), 1, scale)
        return kept

    def given(prefix: str, *names: str) -> tuple[str, ...]:
        return tuple(prefix + name for name in names if prefix + name in rows)

    multipliers = {}
    for name in pollutants:
        scales = given("x_", name, "pm") if name in PARTICLES else given("x_", name)
        multipliers[name] = product(scales, given("control_", *serving_pollutants(name)))
    return multipliers


def serving_pollutants(pollutant: str) -> tuple[str, ...]:
    """The pollutants whose control or correction serves this one. Of those given, the last counts.

    What is said of one measure of particles holds for the others, unless they have their own.
    """
    return ("dpm", "pm10", pollutant) if pollutant in PARTICLES else (pollutant,)


def _add_co2e(grams: dict[str, Floats], multipliers: dict[str, Floats], options: TallyOptions) -> None:
    """Work out CO2e from its three gases, wherever the user gives no factor for it."""
    plain = co2_equivalent(grams["co2"], grams["ch4"], grams["n2o"], options.method)
    co2, ch4, n2o = (grams[gas] * multipliers[gas] for gas in _GASES)
    multiplied = co2_equivalent(co2, ch4, n2o, options.method)
    ratio = np.divide(multiplied, plain, out=np.ones(len(plain)), where=plain > 0)
    own = grams.get("co2e", np.full(len(plain), np.nan))
    grams["co2e"] = np.where(np.isnan(own), plain, own)
    multipliers["co2e"] = np.where(np.isnan(own), ratio, multipliers["co2"])


def _factors(
    entries: LedgerEntries, unit: pd.Series, user: UserFactors | None
) -> tuple[Ints, pd.DataFrame, pd.Categorical]:
    """Find the rows' factors. Rows with the same ones are of one *case*, which is worked out once.

    Returns:
        Each row's case, and each case's grams and their citation.
    """
    rows = with_column(entries.rows, "measure", map_labels(unit, lambda name: MEASURES.get(name, "")))
    table = _method_table(entries.factors)
    try:
        method_row = table.find(_with_keys(rows, table))
        user_row = user.find(rows) if user else np.full(len(rows), NO_ROW)
    except TiedFactorsError as error:
        raise RowError(rows.index[error.position], str(error)) from None
    if (lacking := (method_row == NO_ROW) & (user_row == NO_ROW)).any():
        raise _no_factor(rows[lacking], entries.advice)

    is_diesel = rows["diesel"].to_numpy(bool) if "diesel" in rows else np.ones(len(rows), bool)
    speed_mph = user.speeds(rows, user_row) if user else np.zeros(len(rows), np.int32)
    case, example = number_kinds((method_row, user_row, unit, is_diesel, speed_mph), len(rows))

    units = unit.iloc[example].to_numpy(object)
    grams = _in_units(table, method_row[example], table.grams(method_row[example]), units)
    cited = np.append(table.rows["citation"].to_numpy(object), "")[method_row[example]]
    if user:
        own_grams, own_cited = user.look_up(user_row[example], speed_mph[example].astype(float))
        own = _in_units(user.table, user_row[example], own_grams, units)
        grams.loc[own[["pm10", "dpm"]].notna().any(axis=1), list(PARTICLES)] = np.nan
        fills_gaps = (own.isna() & grams.notna()).any(axis=1).to_numpy()
        both = np.where(fills_gaps, own_cited + "; for other pollutants, " + cited, own_cited)
        grams, cited = own.fillna(grams), np.where(user_row[example] == NO_ROW, cited, both)
    _complete_particles(grams, is_diesel[example], entries.pm25_fraction)
    return case, grams, pd.Categorical(cited)


def _method_table(factors: pd.DataFrame) -> FactorTable:
    if factors.empty:
        factors = pd.DataFrame(columns=["unit", "citation"])
    ranges = {name: limits for name, limits in RANGES.items() if not set(limits).isdisjoint(factors.columns)}
    open_ends = {limit: np.nan for limits in ranges.values() for limit in limits if limit not in factors}
    measure = [MEASURES[unit.removeprefix("g/")] for unit in factors["unit"].tolist()]
    rows = factors.assign(measure=measure, **open_ends)
    return FactorTable(rows, [name for name in rows.columns if name not in _NOT_KEYS], ranges)


def _with_keys(rows: pd.DataFrame, table: FactorTable) -> pd.DataFrame:
    names = {
        key: "fuel" if key == "fuel_type" and key not in rows else key for key in (*table.keys, *table.ranges)
    }
    return pd.DataFrame(
        {key: rows[n].array if n in rows else np.nan for key, n in names.items()}, rows.index, copy=False
    )


def _in_units(table: FactorTable, row: Ints, grams: Floats, units: np.ndarray) -> pd.DataFrame:
    """Convert the table's grams to the unit of each amount, from kWh to horsepower-hours or back."""
    table_units = np.append(table.rows["unit"].to_numpy(object), "")[row]
    to_hp_hr, to_kwh = (
        (table_units == "g/kwh") & (units == "hp-hr"),
        (table_units == "g/hp-hr") & (units == "kwh"),
    )
    scale = np.select([to_hp_hr, to_kwh], [KW_PER_HP, 1 / KW_PER_HP], 1)
    return pd.DataFrame(grams * scale[:, None], columns=list(POLLUTANTS))


def _complete_particles(grams: pd.DataFrame, is_diesel: np.ndarray, pm25_fraction: float) -> None:
    grams["pm10"] = grams["pm10"].fillna(grams["dpm"].where(is_diesel))
    grams["pm25"] = grams["pm25"].fillna(pm25_fraction * grams["pm10"])
    grams["dpm"] = grams["dpm"].fillna(pd.Series(diesel_pm(grams["pm10"], is_diesel)))


def _no_factor(rows: pd.DataFrame, advice: str) -> RowError:
    row = rows.iloc[0]
    given = {name: row[name] for name in _NAMING if name in row and pd.notna(row[name]) and row[name] != ""}
    named = ", ".join(f"{k} '{v}'" if isinstance(v, str) else f"{k} {v:g}" for k, v in given.items())
    unit = "g/hp-hr or g/kwh" if row["measure"] == "energy" else f"g/{row['unit']}"
    return RowError(
        rows.index[0],
        f"no factor fits this {row['source']} ({named}). Give --factors a table with a row for it, "
        f"in {unit}. {advice}".strip(),
    )
