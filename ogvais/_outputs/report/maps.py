"""Maps of one pollutant over the shoreline and zones."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, ListedColormap, LogNorm, Normalize, SymLogNorm
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Rectangle
from matplotlib.ticker import FuncFormatter, NullLocator

from ogvais._core.arguments import as_bbox, as_pollutants
from ogvais._core.errors import InputError, python_warning
from ogvais._core.text import plain
from ogvais._core.vocabulary import POLLUTANT_NAMES, Box
from ogvais._folder.stored import StoredRun
from ogvais._outputs.names import has_carb_codes, is_synthetic
from ogvais._outputs.report.basemap import draw_basemap, has_shoreline, zone_legend
from ogvais._outputs.report.density import Density, cell_edges, closer_window, measure_density, zones_window
from ogvais._outputs.report.map_labels import (
    CREDIT,
    INK,
    MUTED,
    PAGE_WIDTH_IN,
    write_on,
    write_small_print,
    write_stamp,
)
from ogvais._outputs.report.windows import CloseUp, shift_longitudes, size_km
from ogvais._outputs.summary.runs import RunResults
from ogvais._zones.zones import Zones

_COLOURS = ListedColormap(colormaps["inferno_r"](np.linspace(0.08, 0.94, 96)))
_CHANGE_COLOURS = colormaps["RdBu_r"]
_HOT_SHARE = 0.005


class Backdrop(NamedTuple):
    """What a map shows beside its cells."""

    zones: Zones
    is_synthetic: bool
    carb_codes: bool  # whether districts can be given CARB's names


def backdrop_of(run: StoredRun) -> Backdrop:
    return Backdrop(run.zones, is_synthetic(run), has_carb_codes(run))


def chosen_density(results: RunResults, pollutant: str, bbox: Sequence[float] | None) -> tuple[str, Density]:
    """Check a user's pollutant and box. With no box, the map fits the selected emissions."""
    pollutants = as_pollutants(pollutant)
    if len(pollutants) != 1:
        raise InputError(f"A map shows one pollutant, and {pollutant!r} was given. Name one, such as 'nox'.")
    for part in results.parts:
        if len(part.rows) and (note := part.sector.missing_note(pollutants)):
            python_warning(note)
    if window := as_bbox(bbox):
        _check_overlap(window, results.run.zones.domain.box)
    (density,) = measure_density(results, pollutants[0], [window or zones_window(results)])
    if not window and (closer := closer_window(density)):
        (density,) = measure_density(results, pollutants[0], [closer])
    return pollutants[0], density


def plot_run(results: RunResults, pollutant: str, bbox: Sequence[float] | None, ax: Axes | None) -> Axes:
    """Map one pollutant on axes in degrees, so that a user can add longitudes and latitudes to them."""
    if ax is not None and not isinstance(ax, Axes):
        raise InputError(f"ax is a {type(ax).__name__}. Give one matplotlib Axes, or leave it out.")
    pollutant, density = chosen_density(results, pollutant, bbox)
    if ax is None:
        # Only a figure that pyplot knows of appears in a notebook, or after plt.show().
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=_figure_size(density.window), layout="compressed").add_subplot()
    _draw_alone(ax, backdrop_of(results.run), pollutant, density)
    title = f"{POLLUTANT_NAMES[pollutant]} from {results.subject}\n{results.selection_text}"
    ax.set_title(title.strip(), loc="left", fontsize=10, parse_math=False)
    return ax


def overview_figure(
    backdrop: Backdrop, pollutant: str, density: Density, insets: Sequence[CloseUp] = ()
) -> Figure:
    figure = Figure(_figure_size(density.window), layout="compressed")
    ax = figure.add_subplot()
    _draw_alone(ax, backdrop, pollutant, density)
    for number, (_, (west, south, east, north)) in enumerate(insets, 1):
        frame = Rectangle((west, south), east - west, north - south, fill=False, color=INK, linewidth=0.9)
        ax.add_artist(frame)
        write_on(ax, east, north, f" {number}", ha="left", fontsize=9, fontweight="bold")
    return figure


def close_ups_figure(
    backdrop: Backdrop, pollutant: str, densities: Sequence[Density], insets: Sequence[CloseUp]
) -> Figure:
    """Draw the close-ups side by side, on one colour scale."""
    columns, rows = min(len(insets), 2), math.ceil(len(insets) / 2)
    figure = Figure((PAGE_WIDTH_IN, 0.7 + (3.5 * rows if columns > 1 else 5.2)), layout="compressed")
    scale = _colour_scale(densities)
    for number, (density, inset) in enumerate(zip(densities, insets, strict=True), 1):
        ax = figure.add_subplot(rows, columns, number)
        image = _draw(ax, backdrop, density, scale)
        title = f"{number}  {plain(', '.join(inset.ports), 40)}"
        ax.set_title(title, loc="left", fontsize=8.5, fontweight="bold", color=INK, parse_math=False)
    label = _density_label(pollutant)
    _add_colour_bar(figure.axes, image, label, location="bottom", shrink=0.55, aspect=32, pad=0.02)
    return figure


def change_figure(backdrop: Backdrop, change: Density, label: str, by_zone: bool = False) -> Figure:
    """Falls are blue and rises red, on one logarithmic scale. `by_zone` says that cells only paint zones."""
    figure = Figure(_figure_size(change.window), layout="compressed")
    ax = figure.add_subplot()
    sizes = np.abs(change.kg_per_day_km2[change.kg_per_day_km2 != 0])
    high = float(np.quantile(sizes, 1 if by_zone else 0.995)) if len(sizes) else 1
    faint = 10.0 ** math.floor(math.log10(high) - 2)
    scale = Normalize(-high, high) if by_zone else SymLogNorm(faint, 0.4, -high, high)
    image = _draw(ax, backdrop, change, scale, _CHANGE_COLOURS, by_zone)
    _add_colour_bar([ax], image, label, shrink=0.6, aspect=28, pad=0.025)
    return figure


def _check_overlap(window: Box, domain: Box) -> None:
    west, south, east, north = shift_longitudes(window, domain)
    if east <= domain[0] or west >= domain[2] or north <= domain[1] or south >= domain[3]:
        raise InputError(
            f"bbox lies outside the run's domain, which is {', '.join(f'{side:.2f}' for side in domain)}. "
            "Give west, south, east and north, and check their signs."
        )


def _figure_size(window: Box) -> tuple[float, float]:
    width_km, height_km = size_km(window)
    return PAGE_WIDTH_IN, float(np.clip(0.5 + (PAGE_WIDTH_IN - 1.5) * height_km / width_km, 3, 7.6))


def _draw_alone(ax: Axes, backdrop: Backdrop, pollutant: str, density: Density) -> None:
    image = _draw(ax, backdrop, density, _colour_scale([density]))
    _add_colour_bar([ax], image, _density_label(pollutant), shrink=0.6, aspect=28, pad=0.025)
    ax.legend(
        handles=zone_legend(density.window), loc="upper right", fontsize=7, edgecolor="none", framealpha=0.85
    )


def _draw(
    ax: Axes,
    backdrop: Backdrop,
    density: Density,
    scale: Normalize,
    colours: Colormap = _COLOURS,
    by_zone: bool = False,
) -> AxesImage:
    west, south, east, north = density.extent
    image = ax.imshow(
        np.ma.masked_equal(density.kg_per_day_km2, 0),
        cmap=colours,
        norm=scale,
        origin="lower",
        extent=(west, east, south, north),
        interpolation="nearest",
        alpha=0.75 if by_zone else None,
    )
    if not by_zone:
        _mark_hot_spots(ax, density, image)
    draw_basemap(ax, backdrop.zones, density, backdrop.carb_codes)
    cell = f"{density.cell_m / 1000:g} km" if density.cell_m >= 1000 else f"{density.cell_m:g} m"
    credit = CREDIT if has_shoreline(density.window) else ""
    write_small_print(ax, " · ".join(filter(None, ["" if by_zone else f"{cell} cells", credit])))
    if backdrop.is_synthetic:
        write_stamp(ax)
    return image


def _mark_hot_spots(ax: Axes, density: Density, image: AxesImage) -> None:
    """A berth is a single cell, too small to see, and may hold much of what the map shows."""
    sizes = np.abs(density.kg_per_day_km2)
    row, col = np.nonzero(sizes > _HOT_SHARE * sizes.sum())
    lon, lat = ((edges[:-1] + edges[1:]) / 2 for edges in cell_edges(density))
    colours = image.to_rgba(density.kg_per_day_km2[row, col])
    ax.scatter(lon[col], lat[row], s=13, c=colours, marker="s", linewidths=0)


def _colour_scale(densities: Sequence[Density]) -> LogNorm:
    """Give a logarithmic scale that leaves the faintest cells and a few berths beyond its two ends."""
    values = np.concatenate([each.kg_per_day_km2[each.kg_per_day_km2 > 0] for each in densities])
    low, high = np.quantile(values, [0.02, 0.998]) if len(values) else (1, 1)
    return LogNorm(np.clip(low, high / 1e4, high / 1e2), high)


def _density_label(pollutant: str) -> str:
    return f"{POLLUTANT_NAMES[pollutant]}, kg a day per km²"


def _add_colour_bar(axes: Sequence[Axes], image: AxesImage, label: str, **place: float | str) -> None:
    plainly = FuncFormatter(lambda value, _: f"{value:,.0f}" if abs(value) >= 1000 else f"{value:g}")
    bar = axes[0].figure.colorbar(image, ax=axes, extend="both", format=plainly, **place)  # type: ignore[arg-type]
    bar.set_label(label, fontsize=8, color=INK)
    bar.ax.tick_params(labelsize=7, length=2, width=0.5, colors=MUTED)
    bar.ax.spines[:].set_visible(False)
    for axis in (bar.ax.xaxis, bar.ax.yaxis):
        axis.set_minor_locator(NullLocator())
