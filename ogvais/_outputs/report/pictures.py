"""The report's figures, as images that the page can hold."""

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ogvais._core.vocabulary import KG_PER_SHORT_TON, MODES, day_number
from ogvais._engine.summary import UNLABELLED
from ogvais._outputs.report.basemap import has_shoreline
from ogvais._outputs.report.density import cell_areas_km2, closer_window, measure_density, zones_window
from ogvais._outputs.report.maps import backdrop_of, close_ups_figure, overview_figure
from ogvais._outputs.report.series import series_figure
from ogvais._outputs.report.windows import close_ups, size_km
from ogvais._outputs.summary.runs import RunResults

# A map may leave this share of the mass beyond each of its sides.
BEYOND_EACH_SIDE = 0.001

_DOTS_PER_INCH = 200


class Pictures(NamedTuple):
    """Each image is a data URL."""

    overview: str
    share_off_the_map: float
    close_ups: str | None
    close_up_ports: list[list[str]]
    series: str
    has_shoreline: bool


def draw_pictures(results: RunResults) -> Pictures:
    backdrop, window = backdrop_of(results.run), zones_window(results)
    insets = close_ups(backdrop.zones, _busiest(results, "port"), _busiest(results, "anchorage"))
    whole, *near = measure_density(results, "nox", [window, *(inset.window for inset in insets)])
    if closer := closer_window(whole, BEYOND_EACH_SIDE):
        (whole,) = measure_density(results, "nox", [closer])
    if insets and max(size_km(whole.window)) < 1.5 * max(size_km(insets[0].window)):
        insets = []  # the map is itself a close-up
    mapped_kg = (whole.kg_per_day_km2 * cell_areas_km2(whole)).sum()
    all_kg = results.rates(["source"]).kg_a_day["nox"].iloc[-1]
    with report_style():
        return Pictures(
            overview=data_url(overview_figure(backdrop, "nox", whole, insets)),
            share_off_the_map=round(1 - mapped_kg / all_kg, 4) if all_kg else 0,
            close_ups=data_url(close_ups_figure(backdrop, "nox", near, insets)) if insets else None,
            close_up_ports=[inset.ports for inset in insets],
            series=data_url(series_figure(_daily_nox_tons(results), results.run.coverage)),
            has_shoreline=has_shoreline(whole.window),
        )


@contextmanager
def report_style() -> Iterator[None]:
    """Draw figures the same whatever style the user has set, and put that style back afterwards."""
    with matplotlib.style.context("default"), warnings.catch_warnings():
        # The font lacks some scripts. The captions repeat the ports' names, for the browser to draw.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        yield


def data_url(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=_DOTS_PER_INCH)
    return f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"


def _busiest(results: RunResults, kind: str) -> list[str]:
    """The ports or anchorages that had vessels in them, the most NOx first."""
    table = results.table([kind], total=False).sort_values("nox_tpd", ascending=False, kind="stable")
    return [name for name in table[kind] if name != UNLABELLED]


def _daily_nox_tons(results: RunResults) -> pd.DataFrame:
    """A row for each selected day and a column for each mode. A part of a day is not scaled up."""
    nox = results.rates(["date", "mode"], total=False).kg_a_day["nox"]
    labels = results.spell(nox.index)
    days = [day_number(date) for date in labels["date"]]
    tons = nox.to_numpy() * np.array([*map(results.run.coverage.share_of, days)]) / KG_PER_SHORT_TON
    table = labels.assign(day=days, tons=tons).pivot(index="day", columns="mode", values="tons")
    return table.reindex(index=results.days, columns=list(MODES)).fillna(0)
