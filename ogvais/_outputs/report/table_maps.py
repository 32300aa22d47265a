"""Maps of results that have no tracks: an allocated tally's grid cells, and zones painted by a value."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from ogvais._core.vocabulary import Box
from ogvais._outputs.names import has_carb_codes, is_synthetic
from ogvais._outputs.report.density import Density, blank_density, cell_areas_km2, cell_edges
from ogvais._outputs.report.maps import Backdrop, overview_figure
from ogvais._outputs.report.pictures import data_url, report_style
from ogvais._outputs.report.windows import framing
from ogvais._outputs.selection import Selection, table_labels
from ogvais._outputs.summary.tables import TallyResults
from ogvais._zones.grids import Grid
from ogvais._zones.zones import Zones

_MOST_POINTS_ACROSS = 24


class GridCells(NamedTuple):
    """A tally's allocated NOx: `col`, `row` and `kg_a_day`."""

    grid: Grid
    cells: pd.DataFrame
    backdrop: Backdrop

    def degrees(self, east: np.ndarray, north: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give [cell, point] in degrees, for points at these shares of a cell's sides from its south-west."""
        grid, cells = self.grid, self.cells
        x_m = grid.x0_m + (cells["col"].to_numpy()[:, None] - 1 + east) * grid.dx_m
        y_m = grid.y0_m + (cells["row"].to_numpy()[:, None] - 1 + north) * grid.dy_m
        lon, lat = grid.unproject(x_m, y_m)
        west = self.backdrop.zones.domain.box[0] - 20
        return (lon - west) % 360 + west, lat

    def window(self) -> Box:
        lon, lat = self.degrees(np.array([0, 1]), np.array([0, 1]))
        return framing((lon.min(), lat.min(), lon.max(), lat.max()))

    def density(self) -> Density:
        """Share each cell's mass among the map's cells, by a lattice of points finer than they are."""
        blank = blank_density(self.window())
        across = min(math.ceil(4 * self.grid.dy_m / blank.cell_m), _MOST_POINTS_ACROSS)
        if self.grid.dy_m > _MOST_POINTS_ACROSS / 4 * blank.cell_m:
            rows, columns = (
                math.ceil(n * blank.cell_m * 6 / self.grid.dy_m) for n in blank.kg_per_day_km2.shape
            )
            blank = blank._replace(kg_per_day_km2=np.zeros((rows, columns)))
        east, north = (steps.ravel() for steps in np.meshgrid(*[(np.arange(across) + 0.5) / across] * 2))
        lon, lat = self.degrees(east, north)
        weights = np.repeat(self.cells["kg_a_day"].to_numpy() / across**2, across**2)
        kg = np.histogram2d(lat.ravel(), lon.ravel(), cell_edges(blank)[::-1], weights=weights)[0]
        return blank._replace(cell_m=self.grid.dy_m, kg_per_day_km2=kg / cell_areas_km2(blank))


def allocated_cells(results: TallyResults) -> GridCells | None:
    """Give the selected NOx of an allocated tally, unless its grid lacks a label that is selected on."""
    tally, placed = results.tally, results.allocated
    if placed is None:
        return None
    table = tally.table("grid")
    if not set(results.where) <= set(table.columns):
        return None
    codes, labels = table_labels(table, results.where)
    table = table[Selection(results.where, labels, [results.parts[0].labels]).keeps(codes)]
    cells = (table.groupby(["col", "row"])["nox_kg"].sum() / tally.days).reset_index(name="kg_a_day")
    backdrop = Backdrop(placed.zones, is_synthetic(placed), has_carb_codes(placed))
    return GridCells(placed.grid, cells[cells["kg_a_day"] > 0], backdrop)


def tally_map(results: TallyResults) -> tuple[str, float] | None:
    """Draw an allocated tally's NOx. Give the image, and the kg a day that it holds."""
    allocated = allocated_cells(results)
    if allocated is None or allocated.cells.empty:
        return None
    with report_style():
        figure = overview_figure(allocated.backdrop, "nox", allocated.density())
        return data_url(figure), float(allocated.cells["kg_a_day"].sum())


def paint_zones(zones: Zones, label: str, values: Mapping[str, float]) -> Density:
    """Give each cell the value of its `region`, or of the `district` or other label that its region has."""
    column = "name" if label == "region" else label
    regions = zones.of_kind("region")
    painted = regions.loc[regions[column].isin(list(values)), "geometry"].to_numpy()
    blank = blank_density(framing(tuple(shapely.total_bounds(painted))))
    lon, lat = np.meshgrid(*((edges[:-1] + edges[1:]) / 2 for edges in cell_edges(blank)))
    of_region = np.array([*(values.get(name, 0.0) for name in zones.regions[column]), 0.0])
    return blank._replace(
        kg_per_day_km2=of_region[zones.locate("region", lon.ravel(), lat.ravel())].reshape(lon.shape)
    )
