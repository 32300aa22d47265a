"""Emission factors, addressed by key, and the one place where they are multiplied by activity."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ogvais._core.errors import InputError
from ogvais._core.labels import number_kinds
from ogvais._core.vocabulary import ENGINES, MASS_COLUMNS, POLLUTANTS
from ogvais._method.method import Method
from ogvais.kernels.arrays import Flags, Floats, Ints
from ogvais.kernels.sums import ENERGY_COLUMNS

QUANTITIES = ("kwh", *MASS_COLUMNS)
NO_ROW = -1
_CASES_AT_ONCE = 2_000


def co2_equivalent(co2: Any, ch4: Any, n2o: Any, method: Method) -> Any:
    """CO2e = CO2 + GWP of CH4 x CH4 + GWP of N2O x N2O, in the unit of the three gases."""
    return co2 + method.ch4_gwp * ch4 + method.n2o_gwp * n2o


def diesel_pm(pm10: ArrayLike, is_diesel: ArrayLike) -> Floats:
    """Diesel PM is all the PM10 of a diesel engine, and none of a boiler's, a turbine's or a gas engine's."""
    return np.where(is_diesel, pm10, 0.0)


class TiedFactorsError(InputError):
    """Two rows of a FactorTable fit the same activity equally well."""

    def __init__(self, position: int, first: str, second: str) -> None:
        super().__init__(
            f"Two factor rows fit equally well: {first} and {second}. "
            "Delete one, or give it another key or a range that does not overlap."
        )
        self.position = position  # of the first row of activity that both fit


class FactorTable:
    """Grams of each pollutant for one unit of activity, found by the activity's keys.

    Args:
        rows: The `keys`, in which a blank fits anything; a `citation`; and a column for any of POLLUTANTS,
            which is NaN where there is no factor. Rows of a higher `priority`, as a user's are, come first.
            Other columns, such as `unit`, are kept for the caller.
        keys: The columns that must equal the activity's.
        ranges: For a number such as `hp`, the columns of its least and greatest values, both included.
    """

    def __init__(
        self, rows: pd.DataFrame, keys: Sequence[str], ranges: Mapping[str, tuple[str, str]] | None = None
    ) -> None:
        self.rows, self.keys, self.ranges = rows.reset_index(drop=True), tuple(keys), dict(ranges or {})
        grams = self.rows.reindex(columns=list(POLLUTANTS)).to_numpy(float, na_value=np.nan)
        self._grams = np.vstack([grams, np.full(len(POLLUTANTS), np.nan)])  # the last is NO_ROW's
        self._is_open = {key: (self.rows[key].isna() | self.rows[key].isin([""])).to_numpy() for key in keys}
        self._limits = {
            name: self.rows[list(columns)].to_numpy(float, na_value=np.nan).T
            for name, columns in self.ranges.items()
        }
        named = [~is_open for is_open in self._is_open.values()]
        named += [~np.isnan(limits).all(axis=0) for limits in self._limits.values()]
        priority = self.rows["priority"].to_numpy(np.int64) if "priority" in self.rows else 0
        self._closeness = priority * (len(named) + 1) + np.sum(named, axis=0) + 1

    def find(self, activity: pd.DataFrame) -> Ints:
        """Give each row of activity the table's closest row, or else NO_ROW.

        The closest names the most keys. Of rows that name the same ones, it has ranges within the others'.

        Raises:
            TiedFactorsError: Two rows are equally close.
        """
        found = np.full(len(activity), NO_ROW)
        if activity.empty or self.rows.empty:
            return found
        case, first = self._cases(activity)
        for start in range(0, len(first), _CASES_AT_ONCE):
            positions = first[start : start + _CASES_AT_ONCE]
            found[positions] = self._closest(activity.iloc[positions], positions)
        return np.asarray(found[first][case])

    def grams(self, row: ArrayLike) -> Floats:
        """Give [row, POLLUTANTS] for rows that `find` gave, with NaN where there is no factor."""
        return np.asarray(self._grams[np.asarray(row, np.int64)])

    def _cases(self, activity: pd.DataFrame) -> tuple[Ints, Ints]:
        """Number alike the rows of activity that the table cannot tell apart. Also give each one's first."""
        codes: list[Any] = [activity[key] for key in self.keys]
        for name, limits in self._limits.items():
            edges, value = np.unique(limits), activity[name].to_numpy(float, na_value=np.nan)
            place = np.searchsorted(edges, value) + np.searchsorted(edges, value, side="right")
            codes.append(np.where(np.isnan(value), 0, place + 1))
        return number_kinds(codes, len(activity))

    def _closest(self, activity: pd.DataFrame, positions: Ints) -> Ints:
        closeness = self._fits(activity) * self._closeness
        best = closeness.max(axis=1)
        is_best = (closeness == best[:, None]) & (closeness > 0)
        found = np.where(best > 0, closeness.argmax(axis=1), NO_ROW)
        for case in np.flatnonzero(is_best.sum(axis=1) > 1):
            narrowest = self._narrowest(np.flatnonzero(is_best[case]))
            if len(narrowest) > 1:
                first, second = self.rows["citation"].iloc[narrowest[:2]]
                raise TiedFactorsError(int(positions[case]), first, second)
            found[case] = narrowest[0]
        return found

    def _narrowest(self, rows: Ints) -> Ints:
        """These rows, less any that another lies within: it has the same keys, and narrower ranges."""
        lies_within = np.ones((len(rows), len(rows)), bool)  # [inner, outer]
        for is_open in self._is_open.values():
            lies_within &= is_open[rows, None] == is_open[rows]
        for least, greatest in self._limits.values():
            lies_within &= np.isnan(least[rows]) | (least[rows, None] >= least[rows])
            lies_within &= np.isnan(greatest[rows]) | (greatest[rows, None] <= greatest[rows])
        return np.asarray(rows[~(lies_within & ~lies_within.T).any(axis=0)])

    def _fits(self, activity: pd.DataFrame) -> Flags:
        """Say, for [row of activity, row of the table], whether the keys and ranges fit."""
        fits = np.ones((len(activity), len(self.rows)), bool)
        for key, is_open in self._is_open.items():
            codes, values = pd.factorize(self.rows[key].astype(object))
            wanted = values.get_indexer(pd.Index(activity[key].astype(object)))
            fits &= is_open | (wanted[:, None] == codes)
        for name, (least, greatest) in self._limits.items():
            value = activity[name].to_numpy(float, na_value=np.nan)[:, None]
            fits &= (np.isnan(least) | (value >= least)) & (np.isnan(greatest) | (value <= greatest))
        return fits


class FleetFactors:
    """Turns a fleet's sums of energy into kilograms. Vessels with the same factors are of one kind.

    Args:
        kind_of_ship: Each vessel's kind, counted from 0.
        kg_per_kwh: For each kind, [ENERGY_COLUMNS, ENGINES, QUANTITIES].
    """

    def __init__(self, kind_of_ship: Ints, kg_per_kwh: Sequence[Floats]) -> None:
        self.kind_of_ship = kind_of_ship
        self._matrices = [matrix.reshape(len(matrix), -1) for matrix in kg_per_kwh]

    @property
    def missing_pollutants(self) -> tuple[str, ...]:
        """The pollutants for which some vessel has no factor."""
        is_missing = np.asarray(np.isnan(self._matrices).reshape(-1, len(QUANTITIES)).any(axis=0))
        return tuple(name for name, missing in zip(POLLUTANTS, is_missing[1:], strict=True) if missing)

    def apply(self, energy: ArrayLike, ship: ArrayLike, only: Sequence[int] | None = None) -> Floats:
        """Turn [row, ENERGY_COLUMNS], with each row's ship, into [row, ENGINES, QUANTITIES].

        `only` gives the places in QUANTITIES of those that are wanted, if not all are.
        """
        energy = np.asarray(energy, float)
        kind = self.kind_of_ship[np.asarray(ship, np.int64)]
        columns = np.arange(len(ENGINES) * len(QUANTITIES)).reshape(len(ENGINES), -1)
        columns = columns if only is None else columns[:, only]
        result = np.empty((len(energy), columns.size))
        for n in np.flatnonzero(np.bincount(kind)):
            rows = np.flatnonzero(kind == n)
            # Not matmul: BLAS may order a sum by its number of threads, which would change the last digit.
            result[rows] = np.einsum("re,eq->rq", energy[rows], self._matrices[n].take(columns.ravel(), 1))
        return result.reshape(len(energy), *columns.shape)

    def kg_per_unit(self, pollutant: str, engines: Flags | slice = slice(None)) -> Floats:
        """Give [ship, ENERGY_COLUMNS]: the kg of one pollutant from these engines, for a unit of each sum."""
        quantity = QUANTITIES.index(f"{pollutant}_kg")
        of_kinds = [
            matrix[:, quantity :: len(QUANTITIES)][:, engines].sum(axis=1) for matrix in self._matrices
        ]
        return np.reshape(of_kinds, (-1, len(ENERGY_COLUMNS)))[self.kind_of_ship]
