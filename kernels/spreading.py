"""Shares straight lines among the cells of a grid, by length."""

import math

import numpy as np

from ogvais.kernels.arrays import Floats, Ints
from ogvais.kernels.intervals import Intervals
from ogvais.kernels.jit import helper, kernel

OUTSIDE = -1


@helper
def _next_crossing(start: float, step: float, index: int, ncells: int) -> float:
    """How far along a line it leaves cell `index` of an axis. -1 and `ncells` are all beyond the grid."""
    if step > 0 and index < ncells:
        return (index + 1 - start) / step
    if step < 0 and index >= 0:
        return (index - start) / step
    return np.inf


@helper
def _index(position: float, ncells: int) -> int:
    return math.floor(min(max(position, -1.0), float(ncells)))


@kernel
def spread_lines(
    x0: Floats, y0: Floats, x1: Floats, y1: Floats, ncols: int, nrows: int
) -> tuple[Ints, Ints, Floats]:
    """Each piece's line, cell and share of the line. Positions are in cells from the grid's corner.

    A cell is column * nrows + row, from 0, or OUTSIDE.
    """
    room = 0
    for i in range(x0.size):
        room += 1
        if math.isfinite(x0[i] + y0[i] + x1[i] + y1[i]):
            room += abs(_index(x1[i], ncols) - _index(x0[i], ncols)) + abs(
                _index(y1[i], nrows) - _index(y0[i], nrows)
            )
    line, cell, share = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room)
    n = 0
    for i in range(x0.size):
        col = row = last_col = last_row = -1
        if math.isfinite(x0[i] + y0[i] + x1[i] + y1[i]):
            col, row = _index(x0[i], ncols), _index(y0[i], nrows)
            last_col, last_row = _index(x1[i], ncols), _index(y1[i], nrows)
        dx, dy, done = x1[i] - x0[i], y1[i] - y0[i], 0.0
        while done < 1:
            col_ends = _next_crossing(x0[i], dx, col, ncols) if col != last_col else np.inf
            row_ends = _next_crossing(y0[i], dy, row, nrows) if row != last_row else np.inf
            reached = min(col_ends, row_ends, 1.0)
            if reached > done:
                line[n], share[n] = i, reached - done
                cell[n] = col * nrows + row if 0 <= col < ncols and 0 <= row < nrows else OUTSIDE
                n += 1
                done = reached
            if col_ends <= row_ends:
                col += 1 if dx > 0 else -1
            else:
                row += 1 if dy > 0 else -1
    return line[:n], cell[:n], share[:n]


@kernel
def find_huddles(intervals: Intervals, within_deg: float, fewest: int) -> tuple[Ints, Floats]:
    """Find the runs of intervals whose lines all lie in one small box, as a moored ship's do.

    Gives each run's first interval and the one after its last, and its west, south, east and north.
    """
    count = len(intervals.from_lon)
    runs, boxes = np.empty((count // fewest, 2), np.int64), np.empty((count // fewest, 4))
    first = found = 0
    while first < count:
        stop, west, south, east, north = first, np.inf, np.inf, -np.inf, -np.inf
        while stop < count:
            x0, y0 = intervals.from_lon[stop], intervals.from_lat[stop]
            x1, y1 = intervals.to_lon[stop], intervals.to_lat[stop]
            box = min(west, x0, x1), min(south, y0, y1), max(east, x0, x1), max(north, y0, y1)
            if max(box[2] - box[0], box[3] - box[1]) > within_deg:
                break
            stop, (west, south, east, north) = stop + 1, box
        if stop - first >= fewest:
            runs[found, 0], runs[found, 1] = first, stop
            boxes[found, 0], boxes[found, 1], boxes[found, 2], boxes[found, 3] = west, south, east, north
            found += 1
        first = max(stop, first + 1)
    return runs[:found], boxes[:found]
