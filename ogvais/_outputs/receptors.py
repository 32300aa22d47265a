"""Where concentrations are wanted: a user's points, tracts averaged over a lattice, or a grid."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ogvais._core.errors import InputError, Warn
from ogvais._core.vocabulary import METRES_PER_DEGREE, Box
from ogvais._files.table import read_table, refuse
from ogvais._zones.grids import Grid, resolve_grid
from ogvais._zones.reading import MAX_POLYGON_VERTICES, read_polygons
from ogvais._zones.shapes import clean_shapes
from ogvais._zones.vector_file import open_layers
from ogvais.kernels.arrays import Flags, Floats, Ints

REACH_M = 50_000  # the range of AERMOD in EPA's Guideline on Air Quality Models
LATTICE_M = 250
# A tract's lattice is made finer or coarser until its number of points lies between these.
_FEWEST_POINTS, _MOST_POINTS = 4, 4096
_FINEST_LATTICE_M = 30
_GRID_STEPS_M = (100, 250, 500, 1000, 2000, 5000, 10_000, 20_000)
_MOST_GRID_POINTS = 10_000
_WIDEST_DEG = 20  # of longitude: farther out, one UTM zone's distances are over 1% too long
_COORDINATES = {"lon": ["longitude", "long", "lng"], "lat": ["latitude"]}
_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".gz")


class Lattice(NamedTuple):
    """The points at which a model is solved, in UTM metres to the centimetre, as AERMOD is given them."""

    place: Ints  # counts the receptors' points first, and then their tracts
    x_m: Floats
    y_m: Floats


@dataclass(frozen=True)
class Receptors:
    """Both tables are in WGS84 with the user's own columns, and either may be empty."""

    points: gpd.GeoDataFrame
    tracts: gpd.GeoDataFrame
    grid_m: float | None = None  # the spacing, if the points are a grid

    def __len__(self) -> int:
        return len(self.points) + len(self.tracts)

    @property
    def shapes(self) -> Any:
        return np.concatenate([np.asarray(self.points.geometry), np.asarray(self.tracts.geometry)])

    @property
    def box(self) -> Box:
        return tuple(map(float, shapely.total_bounds(self.shapes)))  # type: ignore[return-value]

    @property
    def window(self) -> Box:
        """A box that holds everything within reach."""
        west, south, east, north = self.box
        up = 1.02 * REACH_M / METRES_PER_DEGREE
        across = up / math.cos(math.radians(min(max(abs(south), abs(north)) + up, 85)))
        turn = 360 if west - across < -180 else 0
        return west - across + turn, max(south - up, -90), east + across + turn, min(north + up, 90)

    def are_served_by(self, window: Box) -> bool:
        """Whether a window of sources holds all that is within reach."""
        return bool(shapely.box(*window).buffer(0.02).covers(shapely.box(*self.window)))

    def shapes_m(self, utm: Grid) -> Any:
        return shapely.transform(self.shapes, utm.project, interleaved=False)

    def lattice(self, utm: Grid, wanted: Flags | None = None) -> Lattice:
        shapes = self.shapes_m(utm)
        places = np.arange(len(self)) if wanted is None else np.flatnonzero(wanted)
        points, tracts = places[places < len(self.points)], places[places >= len(self.points)]
        lattices = [_lattice_of(shape) for shape in shapes[tracts]]
        x_m, y_m = np.vstack([shapely.get_coordinates(shapes[points]), *lattices]).round(2).T
        return Lattice(np.append(points, tracts.repeat([len(one) for one in lattices])), x_m, y_m)


def read_receptors(
    points: Path | pd.DataFrame | None, tracts: Path | pd.DataFrame | None, warn: Warn
) -> Receptors:
    nothing = _no_places()
    receptors = Receptors(
        nothing if points is None else _read_points(points, warn),
        nothing if tracts is None else read_polygons(tracts, warn),
    )
    west, _, east, _ = receptors.box
    if east - west > 180 and not len(receptors.tracts):  # across the antimeridian
        lon, lat = shapely.get_coordinates(receptors.shapes).T
        return Receptors(receptors.points.set_geometry(shapely.points(lon % 360, lat), crs=4326), nothing)
    return receptors


def save_receptors(receptors: Receptors, file: Callable[[str], Path]) -> None:
    """Save the points and tracts in an export, so that its results can be read with no other file."""
    for option, table in (("receptors", receptors.points), ("tracts", receptors.tracts)):
        if len(table):
            # Parquet takes no column of mixed types, which a GeoJSON file can hold.
            mixed = [name for name in table if pd.api.types.infer_dtype(table[name]).startswith("mixed")]
            table.astype(dict.fromkeys(mixed, "string")).to_parquet(file(f"{option}.parquet"), index=False)


def load_receptors(folder: Path, options: Mapping[str, Any]) -> Receptors | None:
    """Load the points and tracts that an export with these options saved, or give None if it had none."""
    tables = []
    for option in ("receptors", "tracts"):
        path = folder / f"{option}.parquet"
        try:
            tables.append(gpd.read_parquet(path) if options.get(option) else _no_places())
        except (OSError, ValueError):
            raise InputError(
                f"{path} cannot be read. Copy the export's whole folder, or make it again."
            ) from None
    return Receptors(*tables) if any(map(len, tables)) else None


def _no_places() -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(geometry=[], crs="EPSG:4326")


def check_extent(receptors: Receptors) -> None:
    west, south, east, north = receptors.box
    if east - west > _WIDEST_DEG:
        raise InputError(
            f"The receptors run from {west:.2f} to {east:.2f} degrees east, and {south:.2f} to {north:.2f} "
            "north, which is too wide for one model. Check the signs of their longitudes, or give one "
            "region at a time."
        )


def within_box(receptors: Receptors, box: Box, warn: Warn) -> Receptors:
    """The points in a box, and the whole of each tract that reaches into it."""
    turns = shapely.union_all([shapely.box(*np.add(box, (east, 0, east, 0))) for east in (-360, 0, 360)])
    points, tracts = (
        table[table.intersects(turns)].reset_index(drop=True)
        for table in (receptors.points, receptors.tracts)
    )
    if not len(points) + len(tracts):
        raise InputError("No receptor or tract lies in --bbox. Check its signs, or leave it out.")
    if left_out := len(receptors) - len(points) - len(tracts):
        warn(
            f"{left_out:,} of the {len(receptors):,} receptors and tracts lie outside --bbox, and are left "
            "out."
        )
    return Receptors(points, tracts)


def grid_over(box: Box) -> Receptors:
    """Points on round UTM metres, as close as a limit on their number allows."""
    utm = resolve_grid("1km", box)
    area_m2 = utm.ncols * utm.nrows * 1e6
    step_m = next((m for m in _GRID_STEPS_M if area_m2 / m**2 <= _MOST_GRID_POINTS), _GRID_STEPS_M[-1])
    outline = shapely.segmentize(shapely.box(*box), (box[2] - box[0]) / 50)
    outline_m = shapely.transform(outline, utm.project, interleaved=False)
    x_m, y_m = _inside(outline_m, step_m).T
    if not len(x_m):
        raise InputError(f"--bbox is too small for a grid of {step_m} m. Widen it, or give --receptors.")
    lon, lat = utm.unproject(x_m, y_m)
    columns = {"lon": lon.round(6), "lat": lat.round(6)}
    shapes = shapely.points(box[0] + (lon - box[0] + 1) % 360 - 1, lat)
    points = gpd.GeoDataFrame(columns, geometry=shapes, crs="EPSG:4326")
    return Receptors(points, points.iloc[:0][["geometry"]], step_m)


def are_near(shapes_m: Any, sources: pd.DataFrame, reach_m: float) -> tuple[Flags, Flags]:
    """Which shapes have a source (a row with `x_m` and `y_m`) within reach, and which sources have a shape.

    Sources are judged by the square kilometre that they lie in, so a few are taken from just beyond.
    """
    x_m, y_m = sources[["x_m", "y_m"]].to_numpy(float).T
    squares, square = np.unique((x_m // 1000 + 1j * (y_m // 1000)) * 1000, return_inverse=True)
    boxes = shapely.box(squares.real, squares.imag, squares.real + 1000, squares.imag + 1000)
    hulls = shapely.convex_hull(shapes_m)
    return _has_neighbour(hulls, boxes, reach_m), _has_neighbour(boxes, hulls, reach_m)[square]


def _has_neighbour(shapes: Any, others: Any, reach_m: float) -> Flags:
    found, _ = shapely.STRtree(others).query_nearest(shapes, reach_m, all_matches=False)
    return np.isin(np.arange(len(shapes)), found)


def _inside(shape: Any, step_m: float) -> Floats:
    """The centres, as [point, x or y], of the squares of a fixed lattice that lie in a shape."""
    found = []
    for part in shapely.get_parts(shape):
        west, south, east, north = np.array(part.bounds) / step_m
        across, up = np.arange(math.floor(west), east) + 0.5, np.arange(math.floor(south), north) + 0.5
        x_m, y_m = (axis.ravel() * step_m for axis in np.meshgrid(across, up))
        shapely.prepare(part)
        found.append(np.column_stack([x_m, y_m])[shapely.contains_xy(part, x_m, y_m)])
    return np.vstack(found)


def _lattice_of(tract: Any) -> Floats:
    step_m = float(LATTICE_M)
    while tract.area / step_m**2 > _MOST_POINTS:
        step_m *= 2
    while len(points := _inside(tract, step_m)) < _FEWEST_POINTS and step_m / 2 > _FINEST_LATTICE_M:
        step_m /= 2
    return points if len(points) else np.asarray(shapely.get_coordinates(shapely.point_on_surface(tract)))


def _read_points(source: Path | pd.DataFrame, warn: Warn) -> gpd.GeoDataFrame:
    if not (_is_vector_file(source) if isinstance(source, Path) else isinstance(source, gpd.GeoDataFrame)):
        return _read_point_table(source)
    layers = open_layers(source, MAX_POLYGON_VERTICES)
    layers = [one for one in layers if (shapely.get_dimensions(one.geometry) == 0).any()] or layers[:1]
    if len(layers) > 1:
        raise InputError(f"{source}: has several layers of points. Save one as a file of its own.")
    (layer,) = layers
    own, shapes = layer.fields, clean_shapes(layer, MAX_POLYGON_VERTICES, warn)
    if (shapely.get_num_coordinates(shapes) != 1).any():
        raise InputError(f"{layer.place}: each receptor must be a single point. Give polygons as --tracts.")
    own = own.rename(columns=lambda name: f"{name}_given" if str(name).casefold() in _COORDINATES else name)
    lon, lat = shapely.get_coordinates(shapes).T
    return gpd.GeoDataFrame(own.assign(lon=lon, lat=lat), geometry=shapely.points(lon, lat), crs="EPSG:4326")


def _is_vector_file(path: Path) -> bool:
    if path.suffix.lower() in (".parquet", ".pq") and path.is_file():
        with path.open("rb") as file:  # GeoParquet says so in its footer
            file.seek(max(path.stat().st_size - 2**20, 0))
            return b'"primary_column"' in file.read()
    return path.suffix.lower() not in _TABLES


def _read_point_table(source: Path | pd.DataFrame) -> gpd.GeoDataFrame:
    """The user's other columns stay as text, so that an identifier keeps its leading zeros."""
    others = read_table(source, _COORDINATES, required=list(_COORDINATES)).unused
    table = read_table(source, {**{name: [] for name in others}, **_COORDINATES})
    if not len(table):
        raise InputError(f"{table.name} has no receptors. Give a row for each, with its lon and lat.")
    columns: dict[str, Any] = {name: table.text(name) for name in table.columns}
    for name, limit in (("lon", 180), ("lat", 90)):
        columns[name] = degrees = table.numbers(name)
        problem = (
            f"is not from -{limit} to {limit}. Give degrees, and check that lon and lat are not swapped."
        )
        refuse(table, name, ~(degrees.abs() <= limit), problem)
    own = pd.DataFrame(columns).reset_index(drop=True)
    return gpd.GeoDataFrame(own, geometry=shapely.points(own["lon"], own["lat"]), crs="EPSG:4326")
