"""Modelling grids: named ones, cell sizes in UTM, and those of a GRIDDESC file."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely
from numpy.typing import ArrayLike

from ogvais._core.errors import InputError
from ogvais._core.messages import suggest
from ogvais._core.vocabulary import Box
from ogvais._files.cited import cited_table
from ogvais._zones.griddesc import read_griddesc
from ogvais.kernels.arrays import Floats

MIN_CELL_M = 50
MAX_CELLS = 2_000_000_000
_SPHERE_M = 6_370_000
_LAMBERT, _UTM, ALBERS = 2, 5, 9  # the I/O API's codes for GDTYP
_WIDEST_UTM_DEG = 120
# The Albers equal-area projection of the USGS, in which every cell is 16 square kilometres, even at Guam.
_US_GRID, _US_PROJ, _US_CELL_M = "us4km", "EPSG:5070", 4000.0
_US_IOAPI = (float(ALBERS), 29.5, 45.5, -96.0, -96.0, 23.0)
_CELL_SIZE = re.compile(r"(\d+(?:\.\d+)?)\s*(m|km)", re.IGNORECASE)


@dataclass(frozen=True)
class Grid:
    """A modelling grid. Columns and rows count from 1 at the south-west corner, which is at (x0_m, y0_m)."""

    name: str
    proj: str  # as pyproj reads it
    ioapi: tuple[float, ...]  # the same projection as GDTYP, P_ALP, P_BET, P_GAM, XCENT, YCENT
    x0_m: float
    y0_m: float
    dx_m: float
    dy_m: float
    ncols: int
    nrows: int

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Grid":
        """Give the grid that a folder's JSON record describes."""
        values: dict[str, Any] = record | {"ioapi": tuple(record["ioapi"])}
        return cls(**values)

    def project(self, lon: ArrayLike, lat: ArrayLike) -> tuple[Floats, Floats]:
        """Give x and y in metres. On a sphere, WGS84 positions are used unshifted, as the models do."""
        x_m, y_m = _projection(self.proj).transform(np.asarray(lon, float), np.asarray(lat, float))
        return x_m, y_m

    def unproject(self, x_m: ArrayLike, y_m: ArrayLike) -> tuple[Floats, Floats]:
        projection = _projection(self.proj)
        lon, lat = projection.transform(np.asarray(x_m, float), np.asarray(y_m, float), direction="INVERSE")
        return lon, lat

    def cell_polygons(self, col: ArrayLike, row: ArrayLike) -> Any:
        """Shapely boxes in the grid's own metres."""
        west = self.x0_m + (np.asarray(col) - 1) * self.dx_m
        south = self.y0_m + (np.asarray(row) - 1) * self.dy_m
        return shapely.box(west, south, west + self.dx_m, south + self.dy_m)


@lru_cache(maxsize=8)
def _projection(proj: str) -> pyproj.Proj:
    return pyproj.Proj(proj)


def resolve_grid(spec: str | Path, window: Box) -> Grid:
    """The grid that a user names. A bare cell size gives one that covers `window`, in degrees."""
    spec = str(spec).strip()
    if spec.casefold() == _US_GRID:
        return _us_grid(np.array([shapely.box(*window)]))
    grid = _sized_grid(spec, window) or _described_grid(spec) or _named_grid(spec)
    if min(grid.dx_m, grid.dy_m) < MIN_CELL_M:
        raise InputError(f"The grid '{spec}' is finer than AIS positions are. Use {MIN_CELL_M}m or more.")
    if not 0 < grid.ncols * grid.nrows <= MAX_CELLS:
        raise InputError(
            f"The grid '{spec}' has {grid.ncols:,} by {grid.nrows:,} cells, and the limit is {MAX_CELLS:,}. "
            "Use larger cells, or export a window with --bbox."
        )
    return grid


def default_grid(domain_box: Box, regions: Any = None, national: bool = False) -> Grid:
    """CARB's 4 km grid off California. Elsewhere 4 km cells: equal-area if `national`, else in UTM."""
    west, south, east, north = domain_box
    in_california = west >= -128 and east <= -114 and south >= 30 and north <= 42.5
    if national and not in_california:
        return _us_grid(regions)
    return resolve_grid("carb4km" if in_california else "4000m", domain_box)


def _us_grid(shapes: Any) -> Grid:
    """As much of one national lattice as covers the shapes, so that the cells of any two runs line up."""
    outlines = shapely.segmentize(shapely.envelope(shapely.get_parts(shapes)), 0.25)
    cells = np.floor(
        np.array(_projection(_US_PROJ).transform(*shapely.get_coordinates(outlines).T)) / _US_CELL_M
    )
    (x0_m, y0_m), (ncols, nrows) = cells.min(axis=1) * _US_CELL_M, np.ptp(cells, axis=1) + 1
    return Grid(
        _US_GRID,
        _US_PROJ,
        _US_IOAPI,
        float(x0_m),
        float(y0_m),
        _US_CELL_M,
        _US_CELL_M,
        int(ncols),
        int(nrows),
    )


def _named_grid(spec: str) -> Grid:
    named = cited_table("grids").to_dict("records")
    for g in named:
        if g["name"].casefold() == spec.casefold():
            ioapi = tuple(map(float, (_LAMBERT, g["lat_1"], g["lat_2"], g["lon_0"], g["lon_0"], g["lat_0"])))
            x0_m, y0_m, cell_m = float(g["x0_m"]), float(g["y0_m"]), float(g["cell_m"])
            return Grid(
                g["name"], _lambert(*ioapi[1:]), ioapi, x0_m, y0_m, cell_m, cell_m, g["ncols"], g["nrows"]
            )
    raise InputError(
        f"There is no grid '{spec}'. {suggest(spec, [*(g['name'] for g in named), _US_GRID])} "
        "A cell size such as 250m, or GRIDDESC_FILE:NAME, also names a grid."
    )


def _sized_grid(spec: str, window: Box) -> Grid | None:
    match = _CELL_SIZE.fullmatch(spec)
    if not match:
        return None
    cell_m = max(float(match[1]) * (1000 if match[2].lower() == "km" else 1), 1e-3)
    west, south, east, north = window
    zone = int(((west + east) / 2 + 180) % 360 // 6) + 1
    southern = south + north < 0
    proj = f"EPSG:{(32700 if southern else 32600) + zone}"
    left, bottom, right, top = _projection(proj).transform_bounds(west, south, east, north, densify_pts=200)
    if east - west > _WIDEST_UTM_DEG or not math.isfinite(left + bottom + right + top):
        raise InputError(
            f"The area from {west:g} to {east:g} degrees east is too wide for one UTM zone. "
            "Name a grid with --grid us4km, --grid 12US1 or --grid GRIDDESC_FILE:NAME, or use a smaller area."
        )
    x0_m, y0_m = math.floor(left / cell_m) * cell_m, math.floor(bottom / cell_m) * cell_m
    ncols, nrows = int((right - x0_m) // cell_m) + 1, int((top - y0_m) // cell_m) + 1
    ioapi = (float(_UTM), float(-zone if southern else zone), 0.0, 0.0, 0.0, 0.0)
    return Grid(f"{cell_m:g}m", proj, ioapi, x0_m, y0_m, cell_m, cell_m, ncols, nrows)


def _described_grid(spec: str) -> Grid | None:
    file, colon, name = spec.rpartition(":")
    if not colon:
        return None
    name, ioapi, (x0_m, y0_m, dx_m, dy_m, ncols, nrows) = read_griddesc(Path(file), name)
    kind, zone, _, _, xcent, ycent = ioapi
    if kind == _LAMBERT:
        proj = _lambert(*ioapi[1:])
    elif kind == _UTM and 1 <= abs(zone) <= 60 and xcent == ycent == 0:
        proj = f"EPSG:{(32700 if zone < 0 else 32600) + abs(int(zone))}"
    else:
        raise InputError(
            f"{file}: the grid '{name}' has a projection that ogvais lacks (GDTYP {kind:g}). Use a Lambert "
            "grid (2) or a UTM grid (5) with no offset, or export onto its cells with --polygons."
        )
    return Grid(name, proj, ioapi, x0_m, y0_m, dx_m, dy_m, int(ncols), int(nrows))


def _lambert(lat_1: float, lat_2: float, lon_0: float, xcent: float, ycent: float) -> str:
    proj = f"+proj=lcc +lat_1={lat_1} +lat_2={lat_2} +lat_0={ycent} +lon_0={lon_0} +R={_SPHERE_M} +units=m"
    try:
        # The I/O API counts metres from (XCENT, YCENT), which need not lie on the central meridian.
        x_m, y_m = _projection(proj)(xcent, ycent)
    except pyproj.exceptions.ProjError as error:
        raise InputError(
            f"The grid's projection cannot be right ({error}). Check its GRIDDESC line."
        ) from None
    return proj if xcent == lon_0 else f"{proj} +x_0={-x_m} +y_0={-y_m}"
