"""The page of `ogvais explain --out`: one vessel's track and figures, for its owner."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ogvais._core.text import percent
from ogvais._core.vocabulary import MODE_ORDER, Box
from ogvais._files.writing import whole_file
from ogvais._folder.stored import StoredRun
from ogvais._outputs.names import MODE_NAMES, is_synthetic
from ogvais._outputs.report.basemap import draw_basemap, has_shoreline
from ogvais._outputs.report.density import blank_density
from ogvais._outputs.report.map_labels import (
    PAGE_WIDTH_IN,
    write_on,
    write_stamp,
)
from ogvais._outputs.report.maps import Backdrop, backdrop_of
from ogvais._outputs.report.page import check_page_path, render
from ogvais._outputs.report.pictures import data_url, report_style
from ogvais._outputs.report.standing import VesselStanding
from ogvais._outputs.report.windows import framing, size_km

# No mode is blue, which the map keeps for the ports' outlines.
_COLOURS = {"transit": "#b3263e", "maneuvering": "#8e44c9", "anchorage": "#1d9a80", "berth": "#e08a1e"}
_AT_REST = ("anchorage", "berth")
# Across a longer silence the way that the vessel took is not known, so no line is drawn.
_LONGEST_LINE = pd.Timedelta(hours=1)
_LARGEST_STOP_PT2 = 400
_STOPS_ACROSS = 60


def write_vessel_page(
    run: StoredRun,
    standing: VesselStanding | None,
    intervals: pd.DataFrame,
    words: Mapping[str, Any],
    out: Path,
) -> None:
    """Write the page. `words` is the text of `explain`, and `standing` is None if no time counts."""
    check_page_path(out)
    facts = {**words, "synthetic": is_synthetic(run), "standing": standing}
    if standing is not None:
        window = _window(intervals)
        with report_style():
            figure = _track_figure(backdrop_of(run), intervals, window)
            facts |= {"track": data_url(figure), "has_shoreline": has_shoreline(window)}
        facts |= {"modes": _beside_peers(standing), "total": standing.own.sum(min_count=1).to_dict()}
    page = render("vessel.html.jinja", facts)
    run.check_unchanged()
    with whole_file(out) as partial:
        partial.write_bytes(page)


def _beside_peers(standing: VesselStanding) -> list[dict[str, Any]]:
    """A row for each mode that the vessel was in."""
    own = standing.own.reindex([mode for mode in MODE_ORDER if mode in standing.own.index])
    columns = {"name": own.index.map(MODE_NAMES), "hours": own["hours"], "nox_kg": own["nox_kg"]}
    for whose, sums in (("own", own), ("class", standing.peers.reindex(own.index))):
        columns[f"{whose}_kn"] = (sums["distance_nm"] / sums["hours"]).mask(own.index.isin(_AT_REST))
        columns[f"{whose}_kg_an_hour"] = sums["nox_kg"] / sums["hours"]
    return pd.DataFrame(columns).to_dict("records")  # type: ignore[return-value]


def _unwrapped(lon: "pd.Series[float]") -> "pd.Series[float]":
    """Let the longitudes of a track that crosses the antimeridian run on past 180."""
    return lon % 360 if lon.max() - lon.min() > 180 else lon


def _window(intervals: pd.DataFrame) -> Box:
    lon, lat = _unwrapped(intervals["lon"]), intervals["lat"]
    margin = 0.05 * max(lon.max() - lon.min(), lat.max() - lat.min())
    return framing((lon.min() - margin, lat.min() - margin, lon.max() + margin, lat.max() + margin))


def _track_figure(backdrop: Backdrop, intervals: pd.DataFrame, window: Box) -> Figure:
    width_km, height_km = size_km(window)
    height_in = float(np.clip(0.6 + (PAGE_WIDTH_IN - 0.6) * height_km / width_km, 3, 5.6))
    figure = Figure((PAGE_WIDTH_IN, height_in), layout="compressed")
    ax = figure.add_subplot()
    draw_basemap(ax, backdrop.zones, blank_density(window), backdrop.carb_codes)
    track = intervals.assign(lon=_unwrapped(intervals["lon"]))
    _draw_lines(ax, track)
    _draw_stops(ax, track, window)
    _mark_ends(ax, track, window)
    hours = track.groupby("mode")["hours"].sum()
    keys = [
        Line2D(
            [],
            [],
            color=_COLOURS[mode],
            label=f"{MODE_NAMES[mode]}, {percent(hours[mode], hours.sum())} of the time",
            **({"marker": "o", "linestyle": ""} if mode in _AT_REST else {}),  # type: ignore[arg-type]
        )
        for mode in MODE_ORDER
        if mode in hours
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), fontsize=7, frameon=False)
    if backdrop.is_synthetic:
        write_stamp(ax)
    return figure


def _draw_lines(ax: Axes, track: pd.DataFrame) -> None:
    points = track[["lon", "lat"]].to_numpy()
    following = track["time"].shift(-1)
    is_joined = (following - track["time"] <= _LONGEST_LINE) & ~track["mode"].isin(_AT_REST)
    first = np.flatnonzero(is_joined)
    # One line for each unbroken run in a mode, since Matplotlib takes a kilobyte for each.
    modes = track["mode"].to_numpy()[first]
    runs = np.split(first, np.flatnonzero((np.diff(first) > 1) | (modes[1:] != modes[:-1])) + 1)
    lines = [points[run[0] : run[-1] + 2] for run in runs if len(run)]
    colours = [_COLOURS[track["mode"].iloc[run[0]]] for run in runs if len(run)]
    style: dict[str, Any] = {"linewidth": 1.5, "capstyle": "round", "joinstyle": "round"}
    ax.add_collection(LineCollection(lines, colors=colours, **style), False)
    alone = track[~is_joined & ~track["mode"].isin(_AT_REST)]
    ax.scatter(alone["lon"], alone["lat"], 3, alone["mode"].map(_COLOURS).tolist(), linewidths=0)


def _draw_stops(ax: Axes, track: pd.DataFrame, window: Box) -> None:
    """One circle for the stops that would overlap on the map, with an area that follows their hours."""
    at_rest, step = track[track["mode"].isin(_AT_REST)], (window[3] - window[1]) / _STOPS_ACROSS
    places = at_rest.groupby(["mode", at_rest["lon"] // step, at_rest["lat"] // step])
    stops = places.agg(x=("lon", "mean"), y=("lat", "mean"), hours=("hours", "sum"))
    stops = stops.sort_values("hours", ascending=False)
    area = 25 + _LARGEST_STOP_PT2 * stops["hours"] / track["hours"].sum()
    colours = stops.index.get_level_values("mode").map(_COLOURS).tolist()
    ax.scatter(stops["x"], stops["y"], area, colours, edgecolors="white", linewidths=0.7, zorder=3)


def _mark_ends(ax: Axes, track: pd.DataFrame, window: Box) -> None:
    west, south, east, north = window
    first, last = track.iloc[0], track.iloc[-1]
    # The northern end's words go above it and the other's below, so that the two never meet.
    up = 0.045 if first["lat"] >= last["lat"] else -0.045
    for word, ping, column, rise in (("First", first, "time", up), ("Last", last, "end", -up)):
        side = "left" if ping["lon"] < (west + east) / 2 else "right"
        ax.plot(ping["lon"], ping["lat"], "k.", markersize=4, zorder=4)
        lat = ping["lat"] + rise * (north - south)
        write_on(ax, ping["lon"], lat, f"{word}: {ping[column]:%Y-%m-%d %H:%M}", ha=side, zorder=5)
