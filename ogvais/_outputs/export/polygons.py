"""A user's polygons as the places of an export.

A line is cut wherever it meets any border, and each piece goes to the first polygon that holds its middle.
So the shares are exact lengths, and neither a shared border nor an overlap can count anything twice.
Vessels come near few of a state's tracts, so a polygon's borders are indexed only once one does.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ogvais._core.arrays import expand
from ogvais._core.errors import InputError, Warn
from ogvais._core.vocabulary import Box
from ogvais._engine.spread import Lines
from ogvais._outputs.export.places import OUTSIDE_GRID, OUTSIDE_WINDOW, Places, PlaceShares
from ogvais._zones.reading import read_polygons
from ogvais.kernels.arrays import Floats, Ints
from ogvais.kernels.intervals import Intervals

# Neighbours overlap by less than this share of their area through rounding alone.
_SLIVER = 1e-4
# Borders are indexed in stretches of this many edges, since a shape for each edge takes 300 bytes.
_STRETCH_EDGES = 16
_PAST_EDGE = (
    1e-6  # of its length. A needless cut does no harm, and so rounding must not lose one at a corner.
)


class Polygons(Places):
    """A place is a row of the file. With a window, the polygons that reach into it are kept whole."""

    crs = "EPSG:4326"

    def __init__(self, path: Path, window: Box | None, warn: Warn) -> None:
        table = read_polygons(path, warn)
        self._path, self._warn = path, warn
        self._shapes = np.asarray(table.geometry)
        self._columns = pd.DataFrame(table.drop(columns=table.geometry.name)).reset_index(drop=True)
        self.count = len(table)
        self.width = float(np.sqrt(np.mean(shapely.area(self._shapes))))
        shapely.prepare(self._shapes)
        self._tree = shapely.STRtree(self._shapes)
        self._west, _, self._east, _ = shapely.total_bounds(self._shapes)
        self._is_indexed = np.zeros(self.count, np.bool_)
        self._stretches = np.zeros((0, _STRETCH_EDGES + 1, 2))
        self._border_tree = shapely.STRtree([])
        self._overlaps: dict[tuple[int, int], bool] = {}
        self._place = np.arange(self.count, dtype=np.int64)
        if window is not None:
            turns = [shapely.box(*np.add(window, (east, 0, east, 0))) for east in (-360, 0, 360)]
            self._place[~shapely.intersects(self._shapes[:, None], turns).any(axis=1)] = OUTSIDE_WINDOW
            if (self._place < 0).all():
                raise InputError(f"{path}: no polygon reaches into --bbox. Check its signs, or leave it out.")

    def split(self, lines: Lines, intervals: Intervals) -> PlaceShares:
        start = np.column_stack([lines.x0, lines.y0])
        leg = np.column_stack([lines.x1, lines.y1]) - start
        line, first, last = self._cut(start, leg)
        middle = start[line] + leg[line] * ((first + last) / 2)[:, None]
        return PlaceShares(line, self._locate(middle), (last - first) * lines.share[line])

    def labels(self, place: Ints) -> pd.DataFrame:
        """Give `polygon`, which counts the file's polygons from 1, and then the file's own columns."""
        own = self._columns.iloc[place].reset_index(drop=True)
        own.insert(0, "polygon", place + 1, allow_duplicates=True)
        return own

    def shapes(self, place: Ints) -> Any:
        return self._shapes[place]

    def describe(self) -> dict[str, Any]:
        return {"polygons": self._path.name, "count": int((self._place >= 0).sum())}

    def _turns(self, lon: Floats) -> list[float]:
        """List the shifts of 0, 360 or -360 degrees that make these longitudes overlap the polygons'."""
        low, high = lon.min(initial=np.inf), lon.max(initial=-np.inf)
        return [
            turn for turn in (0.0, 360.0, -360.0) if low + turn <= self._east and high + turn >= self._west
        ]

    def _cut(self, start: Floats, leg: Floats) -> tuple[Ints, Floats, Floats]:
        """Cut lines at borders. Give each piece's line, and how far along it the piece begins and ends."""
        every = np.arange(len(start))
        lines, cuts = [every, every], [np.zeros(len(start)), np.ones(len(start))]
        moving = np.flatnonzero(leg.any(axis=1))
        for turn in self._turns(np.concatenate([start[:, 0], start[:, 0] + leg[:, 0]])):
            origin = start[moving] + (turn, 0)
            legs = shapely.linestrings(np.stack([origin, origin + leg[moving]], axis=1))
            self._index_borders(self._tree.query(legs)[1])
            near, stretch = self._border_tree.query(legs, predicate="intersects")
            corners, way = self._stretches[stretch], leg[moving[near], None]
            to_edge, side = corners[:, :-1] - origin[near, None], np.diff(corners, axis=1)
            with np.errstate(divide="ignore", invalid="ignore"):  # a parallel edge cuts nothing
                along, along_edge = (_cross(to_edge, other) / _cross(way, side) for other in (side, way))
            between = (along > 0) & (along < 1) & (np.abs(along_edge - 0.5) <= 0.5 + _PAST_EDGE)
            lines.append(moving[near[np.nonzero(between)[0]]])
            cuts.append(along[between])
        line, cut = np.concatenate(lines), np.concatenate(cuts)
        order = np.lexsort((cut, line))
        line, cut = line[order], cut[order]
        piece = np.flatnonzero(np.diff(cut) > 0)
        return line[piece], cut[piece], cut[piece + 1]

    def _index_borders(self, polygons: Ints) -> None:
        if len(new := np.unique(polygons[~self._is_indexed[polygons]])):
            self._is_indexed[new] = True
            stretches = _stretches(self._shapes[new])
            self._stretches = np.concatenate([self._stretches, stretches])
            self._border_tree = shapely.STRtree(
                np.append(self._border_tree.geometries, shapely.linestrings(stretches))
            )

    def _locate(self, points: Floats) -> Ints:
        """Give the place of the first polygon that holds each point."""
        # A moored vessel repeats its position, so each run of equal points is looked up once.
        is_new = np.append(True, (points[1:] != points[:-1]).any(axis=1))[: len(points)]
        points = points[is_new]
        first = np.full(len(points), self.count)
        for turn in self._turns(points[:, 0]):
            lon, lat = points[:, 0] + turn, points[:, 1]
            point, polygon = self._tree.query(shapely.points(lon, lat))
            holds = shapely.intersects_xy(self._shapes[polygon], lon[point], lat[point])
            point, polygon = point[holds], polygon[holds]
            np.minimum.at(first, point, polygon)
            passed_over = polygon > first[point]
            self._warn_of_overlaps(np.column_stack([first[point], polygon])[passed_over])
        return np.asarray(np.append(self._place, OUTSIDE_GRID)[first][is_new.cumsum() - 1])

    def _warn_of_overlaps(self, pairs: Ints) -> None:
        """Warn, once, if two polygons that hold the same vessel share more than a border."""
        for one, other in np.unique(pairs, axis=0).tolist():
            if (one, other) in self._overlaps or any(self._overlaps.values()):
                continue
            a, b = self._shapes[[one, other]]
            self._overlaps[one, other] = (a & b).area > _SLIVER * min(a.area, b.area)
            if self._overlaps[one, other]:
                self._warn(
                    f"{self._path.name}: polygons {one + 1} and {other + 1} overlap where vessels are, and "
                    "others may. What lies in several goes only to the first in the file. Export them "
                    "separately to give each its whole emissions."
                )


def _stretches(shapes: Any) -> Floats:
    """Give every ring as [stretch, corner, lon or lat]. A ring's last corner is repeated to fill its last."""
    corners, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(shapes)), return_index=True)
    counts = np.bincount(ring)
    of_ring, nth = expand(-((1 - counts) // _STRETCH_EDGES))
    corner = np.minimum(
        nth[:, None] * _STRETCH_EDGES + np.arange(_STRETCH_EDGES + 1), counts[of_ring, None] - 1
    )
    return np.asarray(corners[(counts.cumsum() - counts)[of_ring, None] + corner])


def _cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
