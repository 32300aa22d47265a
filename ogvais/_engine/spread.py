"""Intervals as lines in a grid's plane, cut at clock hours and shared among cells."""

from typing import NamedTuple

import numpy as np

from ogvais._core.arrays import expand
from ogvais._zones.grids import Grid
from ogvais.kernels.arrays import Floats, Ints
from ogvais.kernels.intervals import Intervals
from ogvais.kernels.spreading import find_huddles, spread_lines

# About 400 m, over which no map projection bends a box's side by anything near the margin.
_HUDDLE_DEG, _FEWEST_IN_HUDDLE, _MARGIN_M = 0.004, 8, 1.0


class Lines(NamedTuple):
    """Straight lines in a grid's metres. Each is a share of an interval, sailed at an even speed."""

    interval: Ints
    share: Floats
    x0: Floats
    y0: Floats
    x1: Floats
    y1: Floats


class Pieces(NamedTuple):
    """The parts into which a grid's cells cut some lines."""

    line: Ints
    interval: Ints
    cell: Ints  # (col - 1) * nrows + (row - 1), or -1 outside the grid
    share: Floats  # of the interval


def project_lines(intervals: Intervals, grid: Grid) -> Lines:
    """Give each interval's whole line, in the grid's metres."""
    from_lon, from_lat, to_lon, to_lat = (
        intervals.from_lon,
        intervals.from_lat,
        intervals.to_lon,
        intervals.to_lat,
    )
    count = len(from_lon)
    # Most lines start where the last one ended, so each run of equal points is projected once.
    lon, lat = np.column_stack([from_lon, to_lon]).ravel(), np.column_stack([from_lat, to_lat]).ravel()
    new = np.ones(2 * count, np.bool_)
    new[1:] = (lon[1:] != lon[:-1]) | (lat[1:] != lat[:-1])
    x_m, y_m = grid.project(lon[new], lat[new])
    point = new.cumsum() - 1
    start, end = point[0::2], point[1::2]
    return Lines(np.arange(count), np.ones(count), x_m[start], y_m[start], x_m[end], y_m[end])


def spread_whole(intervals: Intervals, grid: Grid) -> Pieces:
    """Give what `spread` gives for whole intervals, with fewer points to project, which is the main cost.

    A run of lines in a box whose corners all lie well inside one cell is taken as one point there.
    """
    runs, boxes = find_huddles(intervals, _HUDDLE_DEG, _FEWEST_IN_HUDDLE)
    x_m, y_m = grid.project(boxes[:, [0, 2, 0, 2]], boxes[:, [1, 1, 3, 3]])
    in_one_cell = np.ones(len(runs), np.bool_)
    for metres, cell_m in ((x_m - grid.x0_m, grid.dx_m), (y_m - grid.y0_m, grid.dy_m)):
        low, high = metres.min(axis=1) - _MARGIN_M, metres.max(axis=1) + _MARGIN_M
        in_one_cell &= np.isfinite(metres).all(axis=1) & (np.floor(low / cell_m) == np.floor(high / cell_m))
    runs, boxes = runs[in_one_cell], boxes[in_one_cell]
    run, nth = expand(runs[:, 1] - runs[:, 0])
    ends = {name: getattr(intervals, name).copy() for name in ("from_lon", "from_lat", "to_lon", "to_lat")}
    huddled = runs[run, 0] + nth
    ends["from_lon"][huddled] = ends["to_lon"][huddled] = boxes[run, 0]
    ends["from_lat"][huddled] = ends["to_lat"][huddled] = boxes[run, 1]
    return spread(project_lines(intervals._replace(**ends), grid), grid)


def cut_at_hours(lines: Lines, intervals: Intervals) -> tuple[Lines, Ints]:
    """Cut the lines of whole intervals at each clock hour, and give each part's hour since 1970."""
    start_s, end_s = intervals.start_s[lines.interval], intervals.end_s[lines.interval]
    line, nth = expand((end_s - 1) // 3600 - start_s // 3600 + 1)
    start_s, end_s = start_s[line], end_s[line]
    hour = start_s // 3600 + nth
    begin = (np.maximum(hour * 3600, start_s) - start_s) / (end_s - start_s)
    end = (np.minimum((hour + 1) * 3600, end_s) - start_s) / (end_s - start_s)
    x0, y0 = lines.x0[line], lines.y0[line]
    dx, dy = lines.x1[line] - x0, lines.y1[line] - y0
    ends = (x0 + begin * dx, y0 + begin * dy, x0 + end * dx, y0 + end * dy)
    return Lines(lines.interval[line], lines.share[line] * (end - begin), *ends), hour


def spread(lines: Lines, grid: Grid) -> Pieces:
    """Give each cell its share of each line's length."""
    line, cell, share = spread_lines(
        (lines.x0 - grid.x0_m) / grid.dx_m,
        (lines.y0 - grid.y0_m) / grid.dy_m,
        (lines.x1 - grid.x0_m) / grid.dx_m,
        (lines.y1 - grid.y0_m) / grid.dy_m,
        grid.ncols,
        grid.nrows,
    )
    return Pieces(line, lines.interval[line], cell, share * lines.share[line])
