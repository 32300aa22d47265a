"""A run's totals over its covered days, and rates in short tons a day."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ogvais._ais.tracks.coverage import Coverage
from ogvais._core.vocabulary import ENGINES, KG_PER_SHORT_TON, MASS_COLUMNS, MODES, POLLUTANTS, day_number
from ogvais._engine.factors import QUANTITIES, FleetFactors
from ogvais._engine.sums import sum_by_key
from ogvais._zones.zones import Zones
from ogvais.kernels.arrays import Floats, Ints
from ogvais.kernels.sums import ENERGY_COLUMNS

TOTAL = "Total"
UNLABELLED = "(none)"


def sum_energy_by(
    batches: Iterable[pd.DataFrame], days: Sequence[int], key_of: Callable[[pd.DataFrame], ArrayLike]
) -> tuple[Ints, Floats]:
    """Give the distinct keys of an energy table's rows on `days`, with the sums of their ENERGY_COLUMNS.

    Each row is added to the sum so far, so the result does not depend on where the batches are cut.
    """
    keys, sums = np.empty(0, np.int64), np.empty((0, len(ENERGY_COLUMNS)))
    for rows in batches:
        if (wanted := rows["day"].isin(days).to_numpy()).any():
            key, values = np.asarray(key_of(rows)), rows[list(ENERGY_COLUMNS)].to_numpy()
            keys, sums = sum_by_key(np.append(keys, key[wanted]), np.vstack([sums, values[wanted]]))
    return keys, sums


def ship_totals(
    batches: Iterable[pd.DataFrame],
    fleet: pd.DataFrame,
    zones: Zones,
    factors: FleetFactors,
    coverage: Coverage,
) -> pd.DataFrame:
    """Sum an energy table's hours, kWh and masses on the covered days, by mmsi, district, mode and engine."""
    districts, district_of_region = np.unique(
        zones.regions["district"].fillna(UNLABELLED).tolist(), return_inverse=True
    )
    shape = (len(fleet) + 1, len(districts), len(MODES))
    keys, sums = sum_energy_by(
        batches,
        coverage.days,
        lambda rows: np.ravel_multi_index(
            (rows["ship"], district_of_region[rows["region"]], rows["mode"]), shape
        ),
    )
    ship, district, mode = np.unravel_index(keys, shape)
    quantities = factors.apply(sums, ship)
    row, engine = np.nonzero(quantities[:, :, 0])
    return pd.DataFrame(
        {
            "mmsi": fleet["mmsi"].to_numpy(np.int64)[ship[row]],
            "district": districts[district[row]],
            "mode": np.array(MODES)[mode[row]],
            "engine": np.array(ENGINES)[engine],
            "hours": sums[row, ENERGY_COLUMNS.index("hours")],
            **dict(zip(QUANTITIES, quantities[row, engine].T, strict=True)),
        }
    )


def tons_per_day(masses: pd.DataFrame, by: Sequence[str], coverage: Coverage) -> pd.DataFrame:
    """Turn `<p>_kg` into short tons a day, `<p>_tpd`, for each group of rows and then for their total."""
    grouped = masses.groupby(list(by), dropna=False, observed=True)[list(MASS_COLUMNS)]
    groups = grouped.sum(min_count=1).reset_index()  # a pollutant with no factor stays null
    kg = groups[list(MASS_COLUMNS)].to_numpy(float)
    days = np.full((len(groups) + 1, 1), coverage.covered_days)
    if "date" in by:  # a date's rate is over that date alone
        days[:-1, 0] = [coverage.share_of(day_number(date)) for date in groups["date"]]
    tons = np.vstack([kg, kg.sum(axis=0)]) / KG_PER_SHORT_TON
    # No time is covered only where there is one instant of data, and so no interval.
    tpd = np.divide(tons, days, out=np.zeros_like(tons), where=days > 0)
    names = {
        column: [*(UNLABELLED if pd.isna(name) else name for name in groups[column].tolist()), TOTAL]
        for column in by
    }
    return pd.DataFrame(names | {f"{pollutant}_tpd": tpd[:, p] for p, pollutant in enumerate(POLLUTANTS)})


def estimated_share(totals: pd.DataFrame, fleet: pd.DataFrame) -> float:
    """The share of energy from ships whose particulars rest on an estimate or a class default."""
    estimated = totals["mmsi"].isin(fleet.loc[fleet["estimated"].astype(bool), "mmsi"])
    return float(totals.loc[estimated, "kwh"].sum() / totals["kwh"].sum()) if len(totals) else 0.0
