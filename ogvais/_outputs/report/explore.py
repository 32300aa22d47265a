"""A map to zoom and hover over, for a notebook."""

import html
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely

from ogvais._core.errors import InputError
from ogvais._core.text import amount
from ogvais._core.vocabulary import POLLUTANT_NAMES
from ogvais._outputs.report.density import cell_areas_km2, cell_edges
from ogvais._outputs.report.maps import chosen_density
from ogvais._outputs.summary.runs import RunResults

# Steps of about three times, from the faintest lane to the hottest berth.
_COLOUR_STEPS = 8


def explore_run(
    results: RunResults, pollutant: str, bbox: Sequence[float] | None, options: Mapping[str, Any]
) -> Any:
    """Give a Folium map of the cells that `plot` would draw, by way of GeoPandas."""
    try:
        import folium  # noqa: F401
        import mapclassify  # noqa: F401
    except ImportError:
        raise InputError('explore() needs Folium. In the checkout, run: pip install ".[explore]"') from None
    import geopandas

    pollutant, density = chosen_density(results, pollutant, bbox)
    row, col = np.nonzero(density.kg_per_day_km2)
    if not len(row):
        raise InputError("Nothing was emitted in that place and selection, so there is nothing to explore.")
    lon, lat = (edges.round(6) for edges in cell_edges(density))
    values, zones = density.kg_per_day_km2[row, col], results.run.zones
    name = f"{POLLUTANT_NAMES[pollutant]}, kg a day"
    columns = {name: values * cell_areas_km2(density)[row, 0], f"{name} per km²": values}
    for kind in ("region", "port"):
        code = zones.locate(kind, (lon[col] + lon[col + 1]) / 2, (lat[row] + lat[row + 1]) / 2)
        columns[kind.capitalize()] = np.array([*map(html.escape, zones.names[kind]), ""])[code]
    # A web map's longitudes may pass 180, but the Americas belong at their usual ones.
    turn = 360 if lon.mean() > 180 else 0
    squares = shapely.box(lon[col] - turn, lat[row], lon[col + 1] - turn, lat[row + 1])
    cells = geopandas.GeoDataFrame(columns, geometry=squares, crs="EPSG:4326")
    top = math.floor(2 * math.log10(values.max()))
    steps = [(1, 3)[step % 2] * 10.0 ** (step // 2) for step in range(top - _COLOUR_STEPS + 2, top + 1)]
    steps = [step for step in steps if values.min() <= step < values.max()]
    labels = [*(f"up to {amount(step, digits=1)}" for step in steps), f"up to {amount(values.max())}"]
    usual = {
        "scheme": "UserDefined",
        "classification_kwds": {"bins": [*steps, values.max()]},
        "cmap": "inferno_r",
        "style_kwds": {"stroke": False, "fillOpacity": 0.75},
        "legend_kwds": {"colorbar": False, "labels": labels},
        "tooltip_kwds": {"localize": True},
    }
    if results.is_synthetic:
        usual["legend_kwds"] = {"colorbar": False, "labels": labels, "caption": f"SYNTHETIC: {name} per km²"}
    return cells.explore(f"{name} per km²", **usual | dict(options))
