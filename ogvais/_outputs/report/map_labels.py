"""Names on a map, each put where it hides the least."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from ogvais._core.text import plain
from ogvais._outputs.names import value_name
from ogvais._outputs.report.density import Density
from ogvais._outputs.report.windows import is_close_up

PAGE_WIDTH_IN = 7.4
CREDIT = "© OpenStreetMap contributors"
INK, MUTED = "#1c2b39", "#5d6b78"
# Behind small print that may lie on dark cells.
PLATE = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1.2}
_MOST_NAMES = 30
_PLACES_ACROSS = 13
# Half of a letter's width and height, as shares of the map's.
_HALF_LETTER = np.array([0.011, 0.025])


def write_on(ax: Axes, x: float, y: float, text: str, **style: Any) -> None:
    """Write text on a map. It may come from a user's file, so Matplotlib must not read it as a formula."""
    style = {"fontsize": 7.5, "color": INK, "ha": "center", "va": "center", **style}
    halo = [withStroke(linewidth=2.2, foreground="white", alpha=0.85)]
    label = ax.text(x, y, text, parse_math=False, usetex=False, path_effects=halo, clip_on=True, **style)
    label.set_in_layout(False)


def write_small_print(ax: Axes, text: str) -> None:
    _write_in_corner(ax, 0.99, 0.008, text, fontsize=5.5, color=MUTED)


def write_stamp(ax: Axes, text: str = "SYNTHETIC TRAFFIC") -> None:
    """Say on the map itself that its data are made up, since a picture may be copied out of its page."""
    _write_in_corner(ax, 0.98, 0.05, text, color="#b3261e", fontweight="bold")


def _write_in_corner(ax: Axes, x: float, y: float, text: str, **style: Any) -> None:
    write_on(ax, x, y, text, transform=ax.transAxes, ha="right", va="bottom", bbox=PLATE, **style)


def name_zones(ax: Axes, features: pd.DataFrame, density: Density, carb_codes: bool) -> None:
    """Name the ports on a close-up, and the districts on any other map. `features` are cut to the window."""
    is_of_ports = is_close_up(density.window)
    if is_of_ports:
        zones, colour = features[features["kind"] == "port"].groupby("name"), "#084581"
    else:
        offshore = features[features["band"] == "24-100"]
        zones, colour = (offshore if len(offshore) else features).groupby("district"), MUTED
    if len(zones) > _MOST_NAMES:
        return
    cost = np.log1p(np.abs(density.kg_per_day_km2))
    for name, rows in zones:
        text = plain(name if is_of_ports else value_name("district", name, carb_codes), 28)
        zone = shapely.union_all(shapely.make_valid(rows["geometry"].to_numpy()))
        if place := _claim_place(zone, len(text), density, cost):
            write_on(ax, *place, text, fontweight="bold", color=colour)


def _claim_place(zone: Any, letters: int, density: Density, cost: Any) -> tuple[float, float] | None:
    """Find the point near the zone's middle where a name covers the least `cost`, or None if none fits.

    The `cost` under the name is then raised, so that later names keep away from it.
    """
    corner, size = np.array(density.extent[:2]), np.subtract(density.extent[2:], density.extent[:2])
    if zone.area < 0.004 * size.prod():
        return None
    west, south, east, north = zone.bounds
    lattice = np.meshgrid(*(np.linspace(*ends, _PLACES_ACROSS) for ends in ((west, east), (south, north))))
    points = np.column_stack([axis.ravel() for axis in lattice])
    shares, half = (points - corner) / size, _HALF_LETTER * (letters, 1)
    fits = shapely.contains_xy(zone, points) & (np.abs(shares - 0.5) < 0.49 - half).all(axis=1)
    if not fits.any():
        return None
    points, shares = points[fits], shares[fits]
    lows, highs = (((shares + side * half) * cost.shape[::-1]).astype(int) for side in (-1, 1))
    covers = [cost[low[1] : high[1] + 1, low[0] : high[0] + 1] for low, high in zip(lows, highs, strict=True)]
    off_middle = np.hypot(*(shares - shares.mean(axis=0)).T)
    best = int(np.argmin(np.array([cover.mean() for cover in covers]) + off_middle))
    covers[best] += 100
    return points[best, 0], points[best, 1]
