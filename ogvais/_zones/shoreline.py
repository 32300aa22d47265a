"""Land and rivers for maps: in detail near American waters, and in outline everywhere else."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import shapely

from ogvais._core.vocabulary import Box
from ogvais._zones.antimeridian import within_180
from ogvais._zones.vector_file import Geometries
from ogvais._zones.zones import bundled_path
from ogvais.kernels.arrays import Flags, Floats, Ints

# The outline is about 2 km out, which cannot be seen in a window this many degrees of latitude high.
_OUTLINE_SERVES_DEG = 6
_OUTLINE_IS_FAIR_DEG = 1
_SIDES = ["west", "south", "east", "north"]


class Shoreline(NamedTuple):
    """Land and rivers in a window's longitudes. Land comes in tiles, whose straight edges are not coast."""

    land: Geometries
    rivers: Geometries


def shoreline_in(window: Box) -> Shoreline | None:
    """Give a window's shoreline, or None for a close-up outside the United States, which has no detail."""
    height_deg = window[3] - window[1]
    detail = _tiles("detail", window)
    seen = shapely.clip_by_rect(shapely.box(*detail[_SIDES].to_numpy().T), *window)
    is_covered = shapely.area(seen).sum() > 0.9999 * shapely.box(*window).area
    is_detailed = is_covered and height_deg < _OUTLINE_SERVES_DEG
    if not is_detailed and height_deg < _OUTLINE_IS_FAIR_DEG:
        return None
    land = _shapes(detail if is_detailed else _tiles("outline", window))
    return Shoreline(
        land, _shapes(_tiles("rivers", window))[: None if height_deg >= _OUTLINE_IS_FAIR_DEG else 0]
    )


def land_within(window: Box) -> Geometries:
    """The detailed land in a window, where there is any. It covers rivers and narrow ship channels."""
    return _shapes(_tiles("detail", window))


def is_on_land(lon: Floats, lat: Floats) -> Flags:
    """Whether each point lies on the detailed land. Where there is no detail, none does."""
    on_land = np.zeros(len(lon), np.bool_)
    if len(lon):
        lon = lon[0] + within_180(lon - lon[0])
        tiles = _tiles("detail", (lon.min() - 1e-6, lat.min() - 1e-6, lon.max() + 1e-6, lat.max() + 1e-6))
        order = np.argsort(lon)
        sorted_lon = lon[order]

        def points_in(west: float, south: float, east: float, north: float) -> Ints:
            near = order[np.searchsorted(sorted_lon, west) : np.searchsorted(sorted_lon, east, "right")]
            return np.asarray(near[(lat[near] >= south) & (lat[near] <= north)])

        # A nation's points lie in few of the tiles between them.
        for land in _shapes(tiles.loc[[len(points_in(*box)) > 0 for box in tiles[_SIDES].to_numpy()]]):
            near = points_in(*land.bounds)
            shapely.prepare(land)
            on_land[near] |= shapely.intersects_xy(land, lon[near], lat[near])
    return on_land


def is_on_water(lon: Floats, lat: Floats) -> Flags:
    """Whether each point lies off the detailed land. Where there is no detail, none counts as water."""
    is_known = np.zeros(len(lon), np.bool_)
    tiles = _tiles("detail", (lon.min(), lat.min(), lon.max(), lat.max()))
    for west, south, east, north in tiles[_SIDES].to_numpy():
        is_known |= (lon >= west) & (lon <= east) & (lat >= south) & (lat <= north)
    return np.asarray(is_known & ~is_on_land(lon, lat))


@cache
def _index() -> pd.DataFrame:
    return pd.DataFrame(pq.ParquetFile(bundled_path("shoreline")).read(["layer", *_SIDES]).to_pandas())


def _tiles(layer: str, window: Box) -> pd.DataFrame:
    """The tiles of a layer that reach into the window, each `moved` by whole turns to its longitudes."""
    tiles = _index().query("layer == @layer")
    moved = 360 * np.round((window[0] + window[2] - tiles["west"] - tiles["east"]) / 720)
    tiles = tiles.assign(moved=moved, west=tiles["west"] + moved, east=tiles["east"] + moved)
    west, south, east, north = window
    return tiles[
        (tiles["west"] < east) & (tiles["east"] > west) & (tiles["south"] < north) & (tiles["north"] > south)
    ]


def _shapes(tiles: pd.DataFrame) -> Geometries:
    file = pq.ParquetFile(bundled_path("shoreline"))
    group, row = np.divmod(tiles.index.to_numpy(), file.metadata.row_group(0).num_rows)
    columns = {
        number: file.read_row_group(number, ["geometry"])["geometry"] for number in set(group.tolist())
    }
    shapes = shapely.from_wkb([columns[number][at].as_py() for number, at in zip(group, row, strict=True)])
    shifted = (
        shapely.transform(shape, lambda xy, by=by: np.add(xy, (by, 0)))
        for shape, by in zip(shapes, tiles["moved"], strict=True)
    )
    return np.array([shape for shape in shifted if not shape.is_empty], object)
