"""One pollutant spread over the cells of some maps, in a single pass over the run's days."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from ogvais._core.arrays import take
from ogvais._core.vocabulary import METRES_PER_DEGREE, Box
from ogvais._engine.day_energy import ACTIVITY_CODES
from ogvais._engine.spread import Lines, project_lines, spread
from ogvais._outputs.report.windows import (
    KM_PER_DEGREE,
    east_scale,
    framing,
    is_close_up,
    shift_longitudes,
    size_km,
)
from ogvais._outputs.summary.runs import RunResults
from ogvais._zones.grids import MIN_CELL_M, Grid
from ogvais.kernels.arrays import Floats

# A close-up has fewer, so that a berth, which is one cell, can be seen.
_MOST_CELLS_ACROSS, _CLOSE_UP_CELLS_ACROSS = 340, 190
_ROUND_SIZES = (1, 1.5, 2, 2.5, 4, 5, 10)
# A map is drawn again, closer, if its emissions would fit in this share of its area.
_CLOSER_SHARE = 0.7


class Density(NamedTuple):
    """Cells that follow meridians and parallels, and are square in the middle of the window."""

    window: Box
    extent: Box  # the window, grown to whole cells
    cell_m: float
    kg_per_day_km2: Floats  # [row from the south, column from the west]


def measure_density(
    results: RunResults, pollutant: str, windows: Sequence[Box], days: Sequence[int] | None = None
) -> list[Density]:
    """Spread the selected emissions by the rule that fills grid.parquet, whatever the run's own grid covers.

    `days` are those to average over, where that is not all of the selected ones.
    """
    run, days = results.run, results.days if days is None else days
    domain = run.zones.domain.box
    grids = [_grid(shift_longitudes(window, domain), (domain[0] + domain[2]) / 2) for window in windows]
    sums = [np.zeros(grid.ncols * grid.nrows + 1) for grid in grids]
    for part in results.parts:
        model = part.sector.model
        rates = np.nan_to_num(part.sector.factors.kg_per_unit(pollutant, part.selection.engines))
        for day in np.intersect1d(days, part.rows["day"].unique()).tolist():
            intervals = model.intervals(day)
            if results.where:
                codes = pd.DataFrame({code: getattr(intervals, code) for code in ACTIVITY_CODES})
                kept = part.selection.keeps(codes.assign(date=run.coverage.days.index(day)))
                intervals = take(intervals, np.flatnonzero(kept))
            _, energy = model.sum_energy(intervals, np.arange(len(intervals.ship)))
            kg = np.einsum("ie,ie->i", energy, rates[intervals.ship])
            lines = project_lines(intervals, grids[0])
            for grid, cells in zip(grids, sums, strict=True):
                pieces = spread(_reaching(lines, grid), grid)
                cells += np.bincount(pieces.cell + 1, kg[pieces.interval] * pieces.share, len(cells))
    run.check_unchanged()
    covered_days = sum(map(run.coverage.share_of, days)) or 1
    return [_density(*each, covered_days) for each in zip(windows, grids, sums, strict=True)]


def zones_window(*runs: RunResults) -> Box:
    """Frame the zones in which the runs have selected activity, each row counting for its smallest zone."""
    zones, used = runs[0].run.zones, []
    for results in runs:
        features = results.run.zones.features
        rows = pd.concat([part.rows[["port", "anchorage", "region"]] for part in results.parts])
        for kind in rows.columns:
            names = [results.run.zones.names[kind][code] for code in rows[kind].unique() if code >= 0]
            used += list(features.loc[(features["kind"] == kind) & features["name"].isin(names), "geometry"])
            rows = rows[rows[kind] < 0]
    return framing(tuple(shapely.total_bounds(used)) if used else zones.domain.box)


def closer_window(density: Density, left_out: float = 0) -> Box | None:
    """Frame the cells that hold something, if that is a much smaller map.

    `left_out` is the share of the mass that may lie beyond each side, so that a stray position sets no edge.
    """
    weights = np.abs(density.kg_per_day_km2)
    if not weights.any():
        return None
    west, south, east, north = density.extent
    sides = []
    for sums, start, end in ((weights.sum(axis=0), west, east), (weights.sum(axis=1), south, north)):
        before, after = (np.cumsum(ordered) / sums.sum() for ordered in (sums, sums[::-1]))
        first, last = (np.searchsorted(shares, left_out, side="right") for shares in (before, after))
        sides.append(np.linspace(start, end, len(sums) + 1)[[first, len(sums) - last]].tolist())
    window = framing((sides[0][0], sides[1][0], sides[0][1], sides[1][1]))
    is_closer = math.prod(size_km(window)) < _CLOSER_SHARE * math.prod(size_km(density.window))
    return window if is_closer else None


def blank_density(window: Box) -> Density:
    grid = _grid(window, (window[0] + window[2]) / 2)
    return _density(window, grid, np.zeros(grid.ncols * grid.nrows + 1), 1)


def cell_edges(density: Density) -> tuple[Floats, Floats]:
    """Give the longitudes between a map's columns, and the latitudes between its rows."""
    west, south, east, north = density.extent
    rows, columns = density.kg_per_day_km2.shape
    return np.linspace(west, east, columns + 1), np.linspace(south, north, rows + 1)


def cell_areas_km2(density: Density) -> Floats:
    """[row, 1]: the area of each of a row's cells."""
    lon, lat = cell_edges(density)
    square_degree_km2 = KM_PER_DEGREE**2 * np.abs(np.cos(np.radians((lat[:-1] + lat[1:]) / 2)))
    return np.asarray((square_degree_km2 * (lon[1] - lon[0]) * (lat[1] - lat[0]))[:, None])


def _grid(window: Box, central_lon: float) -> Grid:
    """All windows share one plane, in which degrees are evenly spaced, so that a day is projected once."""
    west, south, east, north = window
    across = _CLOSE_UP_CELLS_ACROSS if is_close_up(window) else _MOST_CELLS_ACROSS
    least_m = max(1000 * max(size_km(window)) / across, MIN_CELL_M)
    power = 10 ** math.floor(math.log10(least_m))
    dy_m = next(size * power for size in _ROUND_SIZES if size * power >= least_m)
    dx_m = dy_m / east_scale(window)
    return Grid(
        name="map",
        proj=f"+proj=eqc +lon_0={central_lon} +R={math.degrees(METRES_PER_DEGREE)}",
        ioapi=(),
        x0_m=(west - central_lon) * METRES_PER_DEGREE,
        y0_m=south * METRES_PER_DEGREE,
        dx_m=dx_m,
        dy_m=dy_m,
        ncols=math.ceil((east - west) * METRES_PER_DEGREE / dx_m),
        nrows=math.ceil((north - south) * METRES_PER_DEGREE / dy_m),
    )


def _reaching(lines: Lines, grid: Grid) -> Lines:
    """Drop the lines that pass wholly north or south of the grid. For a close-up, that is most of them."""
    south_m, north_m = grid.y0_m, grid.y0_m + grid.nrows * grid.dy_m
    near = (np.maximum(lines.y0, lines.y1) >= south_m) & (np.minimum(lines.y0, lines.y1) <= north_m)
    return lines if near.all() else take(lines, np.flatnonzero(near))


def _density(window: Box, grid: Grid, kg: Floats, days: float) -> Density:
    west, south, _, _ = window
    east = west + grid.ncols * grid.dx_m / METRES_PER_DEGREE
    north = south + grid.nrows * grid.dy_m / METRES_PER_DEGREE
    cells = Density(window, (west, south, east, north), grid.dy_m, kg[1:].reshape(grid.ncols, grid.nrows).T)
    return cells._replace(kg_per_day_km2=cells.kg_per_day_km2 / cell_areas_km2(cells) / days)
