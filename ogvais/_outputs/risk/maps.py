"""Maps of resident risk, and of what a later year or a rule changes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PathCollection
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.path import Path as Outline
from matplotlib.ticker import FuncFormatter

from ogvais._core.vocabulary import METRES_PER_DEGREE, Box
from ogvais._outputs.receptors import Receptors
from ogvais._outputs.report.basemap import draw_basemap
from ogvais._outputs.report.density import Density
from ogvais._outputs.report.map_labels import (
    CREDIT,
    INK,
    MUTED,
    PAGE_WIDTH_IN,
    write_small_print,
    write_stamp,
)
from ogvais._outputs.report.windows import east_scale, size_km
from ogvais._zones.zones import Zones
from ogvais.kernels.arrays import Flags, Floats

_RISK_COLOURS = ["#fffbe6", "#ffeda8", "#fed271", "#fda546", "#f4692e", "#d52f27", "#9c0f35", "#520a33"]
_FALL_COLOURS = ["#123f7a", "#2b72b3", "#6aaad4", "#bcd9ec"]
_RISE_COLOURS = ["#fbd3b8", "#ef9470", "#cf4d3f", "#8f1226"]
# Steps that hold the usual thresholds of 1, 10, 25 and 100 in a million.
_STEPS = np.array([step * 10.0**power for power in range(-4, 6) for step in (1, 2.5, 5)])
_FINE_STEPS = np.array([step * 10.0**power for power in range(-4, 6) for step in (1, 1.5, 2.5, 4, 6)])
_SMALLEST_KM = 6


class RiskMap:
    """Places count the points first, and then the tracts. Those that are not `shown` are left blank."""

    def __init__(self, zones: Zones, receptors: Receptors, shown: Flags, stamp: str) -> None:
        self._zones, self._receptors, self._shown, self._stamp = zones, receptors, shown, stamp
        self._window = _window(tuple(shapely.total_bounds(receptors.shapes[shown])))
        self._is_point = np.arange(len(receptors)) < len(receptors.points)
        width_km, height_km = size_km(self._window)
        self._size_in = (
            PAGE_WIDTH_IN,
            float(np.clip(0.4 + (PAGE_WIDTH_IN - 1.5) * height_km / width_km, 3, 7)),
        )
        tolerance = (self._window[3] - self._window[1]) / 3000
        self._outlines = _outlines(shapely.simplify(receptors.shapes[shown & ~self._is_point], tolerance))

    def risks(self, cases: Sequence[Floats], page_share: float = 1.0) -> list[Figure]:
        """Map each case's risk in a million, all on one scale."""
        low, high = np.nanquantile([values[self._shown] for values in cases], [0.02, 0.999])
        steps = _FINE_STEPS if high < 40 * low else _STEPS
        last = int(np.clip(np.searchsorted(steps, high), len(_RISK_COLOURS) - 1, len(steps)))
        edges = steps[last - len(_RISK_COLOURS) + 1 : last]
        label = "Resident cancer risk, in a million"
        return [self._draw(values, edges, _RISK_COLOURS, label, page_share) for values in cases]

    def changes(self, cases: Sequence[Floats], page_share: float) -> list[Figure]:
        """Map each case's change, all on one scale, so that a small one looks small."""
        top = max((np.nanquantile(np.abs(values[self._shown]), 0.999) for values in cases), default=0)
        last = int(np.clip(np.searchsorted(_STEPS, top), 7, len(_STEPS)))
        sizes = _STEPS[[last - 7, last - 5, last - 3, last - 1]]
        colours = [*_FALL_COLOURS, "#f7f7f7", *_RISE_COLOURS]
        edges, label = np.append(-sizes[::-1], sizes), "Change in risk, in a million"
        return [self._draw(values, edges, colours, label, page_share) for values in cases]

    def _draw(
        self, values: Floats, edges: Floats, colours: list[str], label: str, page_share: float
    ) -> Figure:
        figure = Figure(tuple(page_share * np.array(self._size_in)), layout="compressed")
        ax = figure.add_subplot()
        scale = ScalarMappable(BoundaryNorm(edges, len(colours), extend="both"), ListedColormap(colours))
        style: dict[str, Any] = {"cmap": scale.cmap, "norm": scale.norm}
        # Above the land, and under the outlines of the ports.
        tracts = PathCollection(self._outlines, edgecolors="#00000030", linewidths=0.2, zorder=-1.5, **style)
        tracts.set_array(values[self._shown & ~self._is_point])
        tracts.set_transform(ax.transData)
        ax.add_collection(tracts, autolim=False)
        self._draw_points(ax, values[self._shown & self._is_point], style)
        draw_basemap(ax, self._zones, Density(self._window, self._window, 0, np.zeros((50, 50))))
        write_small_print(ax, CREDIT)
        if self._stamp:
            write_stamp(ax, self._stamp)
        plainly = FuncFormatter(lambda value, _: f"{value:,g}")
        bar = figure.colorbar(scale, ax=ax, ticks=edges, format=plainly, shrink=0.7, aspect=24, pad=0.025)
        bar.set_label(label, fontsize=8, color=INK)
        bar.ax.tick_params(labelsize=7, length=2, width=0.5, colors=MUTED)
        bar.ax.spines[:].set(linewidth=0.4, color=MUTED)
        return figure

    def _draw_points(self, ax: Axes, values: Floats, style: dict[str, Any]) -> None:
        lon, lat = shapely.get_coordinates(self._receptors.shapes[self._shown & self._is_point]).T
        if self._receptors.grid_m is None:
            order, size = np.argsort(np.abs(values)), float(np.clip(9000 / max(len(lon), 1), 4, 36))
            ax.scatter(lon[order], lat[order], size, values[order], edgecolors=INK, linewidths=0.3, **style)
            return
        up = 0.52 * self._receptors.grid_m / METRES_PER_DEGREE
        across = up / east_scale(self._window)
        squares = _outlines(shapely.box(lon - across, lat - up, lon + across, lat + up))
        cells = PathCollection(squares, linewidths=0, antialiaseds=False, zorder=-1.5, **style)
        cells.set_array(values)
        cells.set_transform(ax.transData)
        ax.add_collection(cells, autolim=False)


def _window(box: Box) -> Box:
    """The box with a margin, and widened if it is a speck or a sliver."""
    width_km, height_km = size_km(box)
    wanted_km = max(width_km, 0.7 * height_km, _SMALLEST_KM), max(height_km, 0.5 * width_km, _SMALLEST_KM)
    across, up = 0.54 * np.array(wanted_km) * 1000 / METRES_PER_DEGREE / (east_scale(box), 1)
    lon, lat = (box[0] + box[2]) / 2, (box[1] + box[3]) / 2
    return lon - across, lat - up, lon + across, lat + up


def _outlines(shapes: Any) -> list[Outline]:
    rings = (shapely.get_rings(shapely.get_parts(shape)) for shape in shapely.orient_polygons(shapes))
    return [
        Outline.make_compound_path(
            *(Outline(shapely.get_coordinates(ring), closed=True) for ring in of_shape)
        )
        for of_shape in rings
    ]
