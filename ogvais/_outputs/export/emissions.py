"""Each sector's emissions in the year and scenario asked for, and the part of them that `--where` keeps."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ogvais._core.errors import Warn
from ogvais._engine.factors import QUANTITIES
from ogvais._engine.sector import Sector
from ogvais._folder.stored import StoredRun
from ogvais._outputs.forecast.projection import Projection, project
from ogvais._outputs.selection import Selection, Where, vessel_labels
from ogvais.kernels.arrays import Floats
from ogvais.kernels.sums import ENERGY_COLUMNS

_ALL = range(len(QUANTITIES))


@dataclass(frozen=True)
class SectorEmissions:
    """Turns rows of one sector's energy table into [row, ENGINES, QUANTITIES].

    A pollutant with no factor counts as 0 here, so that sums can be taken. Writers look it up in
    `Allocation.has_factor`, and write it as null or not at all. `only` is as in `FleetFactors.apply`.
    """

    sector: Sector
    projection: Projection | None  # None for the run's own year
    selection: Selection
    # The fuels that --where names, for a later year. A scenario may switch only a share of a ship's fuel, so
    # the projection selects on these, and `selection` does not.
    fuels: Sequence[str] | None

    @property
    def source(self) -> str:
        return self.sector.labels.source

    def whole(self, rows: pd.DataFrame, only: Sequence[int] = _ALL) -> Floats:
        """Give the rows' emissions, whatever is selected."""
        return self._emit(rows, only)

    def selected(self, rows: pd.DataFrame, only: Sequence[int] = _ALL, *, unplugged: bool = False) -> Floats:
        """Give the emissions of the selected engines and fuels, for rows that `selection` keeps.

        With `unplugged`, ships at berth run their own engines, except where the run has plug-in times.
        """
        shore_power = getattr(self.sector, "shore_power", None)
        if unplugged and shore_power and shore_power.kind != "plug_ins":
            rows = rows.assign(aux_kwh=rows["aux_kwh"] + rows["shore_kwh"], shore_kwh=0.0)
        values = self._emit(rows, only, unplugged, self.fuels)
        values[:, ~self.selection.engines] = 0
        return values

    def _emit(
        self,
        rows: pd.DataFrame,
        only: Sequence[int],
        unplugged: bool = False,
        fuels: Sequence[str] | None = None,
    ) -> Floats:
        if self.projection:
            values = self.projection.apply(rows, unplugged=unplugged, fuels=fuels).take(only, axis=2)
        else:
            energy = np.column_stack([rows[name].to_numpy() for name in ENERGY_COLUMNS])
            values = self.sector.factors.apply(energy, rows["ship"].to_numpy(), only)
        values[np.isnan(values)] = 0
        return values

    @property
    def selects_within_rows(self) -> bool:
        """Whether `selected` can be less than `whole`."""
        return self.fuels is not None or not self.selection.engines.all()


def select_emissions(
    run: StoredRun, where: Where, year: int | None, scenario: Path | None, warn: Warn
) -> list[SectorEmissions]:
    """Give each sector's emissions. In a later year, `where` selects on the projected fleet."""
    projections: Sequence[Projection | None] = (
        [None] * len(run.sectors) if year is None else project(run, year, scenario, warn)
    )
    labels = [
        vessel_labels((projection or sector).fleet, run.zones, sector.labels.source)
        for sector, projection in zip(run.sectors, projections, strict=True)
    ]
    fuels = None
    if year is not None and "fuel" in where:
        fuels = Selection(where, labels[0], labels).where["fuel"]
        where = {column: values for column, values in where.items() if column != "fuel"}
    return [
        SectorEmissions(sector, projection, Selection(where, own, labels), fuels)
        for sector, projection, own in zip(run.sectors, projections, labels, strict=True)
    ]
