"""Turns polygons into the arrays that the look-up kernel reads."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ogvais._core.arrays import expand, for_kernel, joined, take
from ogvais.kernels.arrays import Codes, Floats, Ints
from ogvais.kernels.locating import NOWHERE, Layer, fill_raster, locate

# The raster takes 4 MB for a state, and twice that for anything wider than `_WIDE_DEG`.
_MAX_ROWS, _COLUMNS, _WIDE_DEG = 2048, 512, 30
# A few edges are quickly tested, so a raster an eighth as fine is enough, and is far quicker to make.
_FEW_EDGES, _COARSER = 256, 8
# Edges are listed in every raster row that they cross, so many long edges get fewer rows.
_MAX_LISTED_EDGES = 4_000_000


class _Edges(NamedTuple):
    ends: Floats  # [edge, (x0, y0, x1, y1)], from south to north or else from west to east
    winding: Codes
    polygon: Ints


def build_layer(geometries: Sequence[Any], zones: ArrayLike, merge: bool = False) -> Layer:
    """Index polygons in order of priority, each standing for a zone code.

    With `merge`, a lower code has priority, and each code's polygons become one, which is faster to look up.
    """
    edges, feature = _edges_of(geometries)
    polygon_zone = np.asarray(zones, np.int32)[feature]
    if len(polygon_zone) and (merge or (polygon_zone == polygon_zone[0]).all()):
        edge_zone, polygon_zone = polygon_zone[edges.polygon], np.unique(polygon_zone)
        parts = (edges if len(polygon_zone) == 1 else take(edges, edge_zone == zone) for zone in polygon_zone)
        edges = joined([_outline(part, number) for number, part in enumerate(parts)])
    box = shapely.total_bounds(geometries) if len(edges.ends) else np.array([0.0, 0.0, 1.0, 1.0])
    heights = (edges.ends[:, 3] - edges.ends[:, 1]).sum() / (box[3] - box[1])
    coarser = _COARSER if len(edges.ends) <= _FEW_EDGES else 1
    nrows = (
        int(np.clip(_MAX_LISTED_EDGES / max(heights, 1), 1, _MAX_ROWS // coarser)) if len(edges.ends) else 1
    )
    ncols = _COLUMNS * (2 if box[2] - box[0] > _WIDE_DEG else 1) // coarser
    edges, row = _by_row(edges, box, nrows)
    starts = np.flatnonzero(np.diff(row, prepend=-1) | np.diff(edges.polygon, prepend=-1))
    x0, x1 = edges.ends[:, 0], edges.ends[:, 2]
    reach = np.minimum.reduceat(np.minimum(x0, x1), starts), np.maximum.reduceat(np.maximum(x0, x1), starts)
    layer = Layer(
        box=box,
        raster=np.full((nrows, ncols), NOWHERE, np.int32),
        row_starts=np.searchsorted(row[starts], np.arange(nrows + 1)),
        span_starts=np.append(starts, len(row)),
        span_reach=np.column_stack(reach),
        span_zone=polygon_zone[edges.polygon[starts]],
        edges=edges.ends,
        edge_winding=edges.winding,
    )
    fill_raster(layer)
    return layer


def zone_at(layer: Layer, lon: ArrayLike, lat: ArrayLike) -> Codes:
    return locate(layer, for_kernel(lon, np.float64), for_kernel(lat, np.float64))


def _edges_of(geometries: Sequence[Any]) -> tuple[_Edges, Ints]:
    """Every edge, and the geometry that each polygon is a part of."""
    parts, feature = shapely.get_parts(np.asarray(geometries, object), return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    start = np.flatnonzero(ring[1:] == ring[:-1])
    step, ring = points[start + 1] - points[start], ring[start]
    turned = (step[:, 1] < 0) | ((step[:, 1] == 0) & (step[:, 0] < 0))
    ends = np.hstack([points[start + turned], points[start + ~turned]])
    is_shell = np.diff(part, prepend=-1) != 0
    inside_on_left = (shapely.is_ccw(rings) == is_shell)[ring] != turned
    return _Edges(ends, np.where(inside_on_left, 1, -1).astype(np.int32), part[ring]), feature


def _outline(edges: _Edges, polygon: int) -> _Edges:
    """Merge all the polygons into one, by dropping the edges that neighbours share."""
    # Equal edges have equal sums, so one sort makes them neighbours.
    edges = take(edges, np.argsort((edges.ends * (1.0, np.pi, np.e, np.sqrt(2))).sum(axis=1)))
    firsts = np.flatnonzero(np.append(True, (edges.ends[1:] != edges.ends[:-1]).any(axis=1)))
    winding = np.add.reduceat(edges.winding, firsts, dtype=np.int32)
    kept = winding != 0
    return _Edges(edges.ends[firsts[kept]], winding[kept], np.full(kept.sum(), polygon, np.int64))


def _by_row(edges: _Edges, box: Floats, nrows: int) -> tuple[_Edges, Ints]:
    """List each edge once for every raster row that it crosses, by row and polygon, with that row."""
    # The kernel finds a point's row by this same expression, so a row lists every edge that it needs.
    rows = ((edges.ends[:, 1::2] - box[1]) * (nrows / (box[3] - box[1]))).astype(np.int64).clip(0, nrows - 1)
    edge, nth = expand(rows[:, 1] - rows[:, 0] + 1)
    row = rows[edge, 0] + nth
    order = np.argsort(row.astype(np.int16), kind="stable")
    return take(edges, edge[order]), row[order]
