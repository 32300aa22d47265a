"""Turns sums of energy into the labelled rows of the activity, emissions and grid tables."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import ArrayLike

from ogvais._core.vocabulary import ENGINES, MODES
from ogvais._engine.day_energy import EnergySettings
from ogvais._engine.factors import QUANTITIES, FleetFactors
from ogvais._engine.sums import BATCH_ROWS, Accumulator, Spool, sum_by_key
from ogvais._zones.zones import NATIONAL_LABELS, Zones
from ogvais.kernels.arrays import Floats, Ints
from ogvais.kernels.sums import ENERGY_COLUMNS

ACTIVITY_VALUES = ("hours", "distance_nm", "main_kwh", "aux_kwh", "boiler_kwh", "shore_kwh")


def named(names: Iterable[Any], codes: ArrayLike) -> pa.Array:
    """Each code's name as text, and null for a code of -1."""
    codes = np.asarray(codes)
    texts = pa.array([name if isinstance(name, str) else None for name in names], pa.string())
    return texts.take(pa.array(codes, mask=codes < 0))


def labels(rows: pd.DataFrame, fleet: pd.DataFrame, zones: Zones) -> dict[str, pa.Array]:
    """The names for rows that have `day` and the ACTIVITY_CODES."""
    ship, region = rows["ship"].to_numpy(), rows["region"].to_numpy()
    return {
        "date": pa.array(rows["day"].to_numpy(np.int32), pa.date32()),
        "mmsi": pa.array(fleet["mmsi"].to_numpy(np.int64)[ship]),
        **{kind: named(names, rows[kind]) for kind, names in zones.names.items()},
        "mode": named(MODES, rows["mode"]),
        **{name: named(fleet[name].tolist(), ship) for name in ("vessel_type", "size_bin")},
        **{name: named(zones.regions[name].tolist(), region) for name in zones.region_labels},
    }


def activity_batches(energy: Spool, fleet: pd.DataFrame, zones: Zones) -> Iterator[pa.Table]:
    for rows in energy.batches():
        yield pa.table(labels(rows, fleet, zones) | {name: rows[name].to_numpy() for name in ACTIVITY_VALUES})


def emissions_batches(
    energy: Spool, fleet: pd.DataFrame, zones: Zones, factors: FleetFactors
) -> Iterator[pa.Table]:
    for rows in energy.batches():
        row, engine, values = by_engine(factors.apply(rows[list(ENERGY_COLUMNS)], rows["ship"]))
        named_rows = list(labels(rows.iloc[row], fleet, zones).items())
        named_rows.insert(6, ("engine", engine))
        yield pa.table(dict(named_rows) | values)


def by_engine(quantities: Floats) -> tuple[Ints, pa.Array, dict[str, pa.Array]]:
    """Turn [row, ENGINES, QUANTITIES] into a line for each engine that ran.

    Returns:
        The row that each line came from, its engine's name, and its columns of kWh and kilograms.
    """
    row, engine = np.nonzero(quantities[:, :, 0])
    # A pollutant with no factor is NaN here, and null in the file.
    columns = [pa.array(each, from_pandas=True) for each in np.ascontiguousarray(quantities[row, engine].T)]
    return row, named(ENGINES, engine), dict(zip(QUANTITIES, columns, strict=True))


def classify_ships(fleet: pd.DataFrame, factors: FleetFactors, vessel_types: Sequence[str]) -> Ints:
    """Number the combinations of vessel type and factors, in order of type."""
    pairs = type_codes(fleet, vessel_types) * len(fleet) + factors.kind_of_ship
    return np.unique(pairs, return_inverse=True)[1].astype(np.int64)


def type_codes(fleet: pd.DataFrame, vessel_types: Sequence[str]) -> Ints:
    return np.array([vessel_types.index(name) for name in fleet["vessel_type"].tolist()], np.int64)


class GridRows:
    """Makes the grid table from energy by cell, region, mode and ship class.

    Once `batches` has been read to its end, `outside` holds the QUANTITIES that fell outside the grid.
    """

    def __init__(self, settings: EnergySettings, factors: FleetFactors, vessel_types: Sequence[str]) -> None:
        self._types = vessel_types
        self._shape, self._nrows, self._factors = settings.cell_key_shape, settings.grid.nrows, factors
        self._regions = settings.model.zones.regions
        self._ship_of_class = np.unique(settings.ship_class, return_index=True)[1]
        self._type_of_class = type_codes(settings.model.fleet, vessel_types)[self._ship_of_class]
        self.outside = np.zeros(len(QUANTITIES))

    def batches(self, cells: Accumulator) -> Iterator[pa.Table]:
        yield self._rows(np.empty(0, np.int64), np.empty((0, len(ENERGY_COLUMNS))))
        for keys, energy in cells.chunks(align=self._shape[-1], rows=BATCH_ROWS):
            yield self._rows(keys, energy)

    def _rows(self, keys: Ints, energy: Floats) -> pa.Table:
        place, ship_class = np.divmod(keys, self._shape[-1])
        quantities = self._factors.apply(energy, self._ship_of_class[ship_class])
        by_type = place * len(self._types) + self._type_of_class[ship_class]
        keys, sums = sum_by_key(by_type, quantities.reshape(len(keys), len(ENGINES) * len(QUANTITIES)))
        quantities = sums.reshape(len(keys), len(ENGINES), len(QUANTITIES))
        cell, region, mode, vessel_type = np.unravel_index(keys, (*self._shape[:-1], len(self._types)))
        self.outside += quantities[cell == 0].sum(axis=(0, 1))
        quantities[cell == 0] = 0
        row, engine, values = by_engine(quantities)
        grid_col, grid_row = np.divmod(cell[row] - 1, self._nrows)
        columns = {
            "col": (grid_col + 1).astype(np.int32),
            "row": (grid_row + 1).astype(np.int32),
            "region": named(self._regions["name"].tolist(), region[row]),
            **{
                name: named(self._regions[name].tolist(), region[row])
                for name in NATIONAL_LABELS
                if name in self._regions
            },
            "mode": named(MODES, mode[row]),
            "vessel_type": named(self._types, vessel_type[row]),
            "engine": engine,
        }
        return pa.table(columns | values)


def in_batches(energy: pd.DataFrame, rows: int = BATCH_ROWS) -> Iterator[pd.DataFrame]:
    for first in range(0, max(len(energy), 1), rows):
        yield energy.iloc[first : first + rows]
