"""Exact point-in-polygon lookup.

A raster answers every cell that no edge touches. A point in any other cell is tested against the *spans* of
its raster row: a span is the edges of one polygon that cross the row. Only spans that reach the point's
longitude are tested, so a look-up costs little more among 3,000 counties than among 30. Polygons are closed,
and where several hold a point the first wins.
"""

from typing import NamedTuple

import numpy as np

from ogvais.kernels.arrays import Codes, Floats, Ints
from ogvais.kernels.jit import helper, kernel
from ogvais.kernels.simd import inlined

NOWHERE = -1
# A cell that an edge touches holds this, less the number of the first span that reaches the cell.
_BORDER = -2
# In cells: how near an edge must pass to count as touching, far above any rounding error.
_MARGIN = 1e-6
# An exact answer also serves the points round it that no edge parts from it, out to this distance.
_MOST_CLEAR_DEG = 0.02
_TINY_DEG = 1e-9  # far above any rounding error
_KEPT_ANSWERS = 256


class Layer(NamedTuple):
    box: Floats  # west, south, east, north; east passes 180 across the antimeridian
    raster: Codes  # [row, column] to zone, NOWHERE or a border
    row_starts: Ints  # each raster row's spans, which are in order of priority
    span_starts: Ints  # each span's `edges`
    span_reach: Floats  # [span, (west, east)]
    span_zone: Codes
    edges: Floats  # [edge, (x0, y0, x1, y1)] with y0 <= y1
    edge_winding: Codes  # 1 if the inside is on the edge's left, and -1 if on its right


@inlined
def _holds(layer: Layer, span: int, lon: float, lat: float, clear_deg: float) -> tuple[bool, float]:
    """Whether the span's polygon holds the point, and `clear_deg` cut to the distance of its nearest edge."""
    edges, winding = layer.edges, 0
    for e in range(np.uint64(layer.span_starts[span]), np.uint64(layer.span_starts[span + 1])):
        x0, y0, x1, y1 = edges[e, 0], edges[e, 1], edges[e, 2], edges[e, 3]
        if y0 - clear_deg <= lat <= y1 + clear_deg:
            # Both sides of a shared edge compute this same number, so no point falls between them.
            side = (x1 - x0) * (lat - y0) - (y1 - y0) * (lon - x0)
            from_box = max(min(x0, x1) - lon, lon - max(x0, x1), y0 - lat, lat - y1)
            if from_box < clear_deg:
                if side == 0 and from_box <= 0:
                    return True, 0.0
                clear_deg = min(clear_deg, max(from_box, abs(side) / (abs(x1 - x0) + y1 - y0 + _TINY_DEG)))
            if side > 0 and y0 <= lat < y1:
                winding += layer.edge_winding[e]
    return winding != 0, clear_deg


@inlined
def _exact(layer: Layer, first_span: int, row: int, lon: float, lat: float) -> tuple[int, float]:
    """The point's zone, and how far along either axis, within its cell, the zone is surely the same."""
    clear_deg = _MOST_CLEAR_DEG
    for span in range(first_span, layer.row_starts[row + 1]):
        from_span = max(layer.span_reach[span, 0] - lon, lon - layer.span_reach[span, 1])
        if from_span > 0:
            clear_deg = min(clear_deg, from_span + _TINY_DEG)
            continue
        holds, clear_deg = _holds(layer, span, lon, lat, clear_deg)
        if holds:
            return int(layer.span_zone[span]), clear_deg - 2 * _TINY_DEG
    return NOWHERE, clear_deg - 2 * _TINY_DEG


@kernel
def locate(layer: Layer, lon: Floats, lat: Floats) -> Codes:
    """The zone of each point, or NOWHERE."""
    west, south, east, north = layer.box[0], layer.box[1], layer.box[2], layer.box[3]
    nrows, ncols = layer.raster.shape
    rows_per_deg, cols_per_deg = nrows / (north - south), ncols / (east - west)
    cells, zones, raster = np.empty(lon.size, np.int32), np.empty(lon.size, np.int32), layer.raster.ravel()
    # With no branch in these two loops, the CPU works on many points at once.
    for i in range(lon.size):
        x, y = lon[i] + 360.0 if lon[i] < west else lon[i], lat[i]
        in_box = (west <= x) & (x <= east) & (south <= y) & (y <= north)
        row = min(np.int32((y - south) * rows_per_deg if in_box else 0.0), nrows - 1)
        col = min(np.int32((x - west) * cols_per_deg if in_box else 0.0), ncols - 1)
        cells[i] = row * ncols + col if in_box else -1
    for i in range(lon.size):
        zones[i] = raster[np.uint32(max(cells[i], 0))] | cells[i] >> 31  # NOWHERE has every bit set
    # Berths lie along borders, and ships lie long at them, so the last exact answer near each place is kept.
    kept = np.full((_KEPT_ANSWERS, 5), -1.0)
    for i in range(lon.size):
        if zones[i] <= _BORDER:
            x, y = lon[i] + 360.0 if lon[i] < west else lon[i], lat[i]
            at = np.uint64((1009 * int(x / _MOST_CLEAR_DEG) + int(y / _MOST_CLEAR_DEG)) % _KEPT_ANSWERS)
            if kept[at, 0] != cells[i] or max(abs(x - kept[at, 1]), abs(y - kept[at, 2])) > kept[at, 3]:
                zone, clear_deg = _exact(layer, _BORDER - zones[i], cells[i] // ncols, x, y)
                kept[at, 0], kept[at, 1], kept[at, 2] = cells[i], x, y
                kept[at, 3], kept[at, 4] = max(clear_deg, 0), zone
            zones[i] = kept[at, 4]
    return zones


@helper
def _columns(layer: Layer, west: float, east: float) -> tuple[int, int]:
    """The first raster column between two longitudes, and the one after the last."""
    ncols = layer.raster.shape[1]
    width = (layer.box[2] - layer.box[0]) / ncols
    first, last = int((west - layer.box[0]) / width - _MARGIN), int((east - layer.box[0]) / width + _MARGIN)
    return max(first, 0), min(last + 1, ncols)


@helper
def _mark_borders(layer: Layer, row: int) -> None:
    raster, edges, south = layer.raster, layer.edges, layer.box[1]
    height = (layer.box[3] - south) / raster.shape[0]
    low, high = south + (row - _MARGIN) * height, south + (row + 1 + _MARGIN) * height
    first_span, stop_span = layer.row_starts[row], layer.row_starts[row + 1]
    for e in range(layer.span_starts[first_span], layer.span_starts[stop_span]):
        x0, y0, x1, y1 = edges[e, 0], edges[e, 1], edges[e, 2], edges[e, 3]
        enters = x0 + (x1 - x0) * (low - y0) / (y1 - y0) if y0 < low < y1 else x0
        leaves = x0 + (x1 - x0) * (high - y0) / (y1 - y0) if y0 < high < y1 else x1
        first, stop = _columns(layer, min(enters, leaves), max(enters, leaves))
        for col in range(first, stop):
            raster[row, col] = _BORDER - first_span
    for span in range(stop_span - 1, first_span - 1, -1):
        first, stop = _columns(layer, layer.span_reach[span, 0], layer.span_reach[span, 1])
        for col in range(first, stop):
            if raster[row, col] <= _BORDER:
                raster[row, col] = _BORDER - span


@kernel
def fill_raster(layer: Layer) -> None:
    """Mark the cells that edges touch, and answer each run of cells between them with one test."""
    west, south, east, north = layer.box[0], layer.box[1], layer.box[2], layer.box[3]
    raster = layer.raster
    nrows, ncols = raster.shape
    height, width = (north - south) / nrows, (east - west) / ncols
    for row in range(nrows):
        _mark_borders(layer, row)
        zone = _BORDER
        for col in range(ncols):
            if raster[row, col] <= _BORDER:
                zone = _BORDER
                continue
            if zone == _BORDER:
                lon, lat = west + (col + 0.5) * width, south + (row + 0.5) * height
                zone = _exact(layer, layer.row_starts[row], row, lon, lat)[0]
            raster[row, col] = zone
