"""The daily series, with the days that are not whole marked as such."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ogvais._ais.tracks.coverage import Coverage
from ogvais._core.vocabulary import MODE_ORDER, SECONDS_PER_DAY, day_date
from ogvais._outputs.names import MODE_NAMES
from ogvais._outputs.report.map_labels import (
    INK,
    MUTED,
    PAGE_WIDTH_IN,
)
from ogvais.kernels.arrays import Floats

_MODE_COLOURS = dict(zip(MODE_ORDER, ("#2a6496", "#7db8dc", "#1d9a80", "#e08a1e"), strict=True))
# The fill and hatching of the band behind each kind of day.
_BANDS = {
    "Partial day": ("#efe9f7", "\\\\\\\\"),
    "Thin day": ("#fdf0c8", "...."),
    "Too thin to count": ("#f9dcd9", "xxxx"),
    "No data": ("#dfe3e7", "////"),
}
# A first or last day that lacks more than this is partial.
_WHOLE_WITHIN_S = 900
_FEWEST_SLOTS = 5
_TICK_MONTHS_FROM_DAYS = 100


def flawed_days(coverage: Coverage) -> dict[str, list[int]]:
    """The days of each kind that has any."""
    first, last = coverage.days[0], coverage.days[-1]
    lacking_s = dict.fromkeys((first, last), 0)
    lacking_s[first] += coverage.first_s - first * SECONDS_PER_DAY
    lacking_s[last] += (last + 1) * SECONDS_PER_DAY - coverage.last_s
    partial = [day for day, seconds in lacking_s.items() if seconds > _WHOLE_WITHIN_S]
    kinds = zip(
        _BANDS, (partial, coverage.thin_days, coverage.uncounted_days, coverage.missing_days), strict=True
    )
    return {kind: list(days) for kind, days in kinds if days}


def series_figure(tons: pd.DataFrame, coverage: Coverage) -> Figure:
    """`tons` has a row for each covered day, or for those selected, and a column for each mode."""
    # Uncounted days do not stretch the axis: one stray timestamp may lie years away.
    span = coverage.days + coverage.missing_days if len(tons) == len(coverage.days) else tons.index.tolist()
    first, last = min(span), max(span)
    figure = Figure((PAGE_WIDTH_IN, 2.9), layout="constrained")
    ax = figure.add_subplot()
    days, top = tons.index.to_numpy(float), np.zeros(len(tons))
    width = 0.72 if last - first < _TICK_MONTHS_FROM_DAYS else 1
    for mode in MODE_ORDER:
        bottom, top = top, top + tons[mode].to_numpy()
        bars = _bars(days, width, bottom, top, facecolor=_MODE_COLOURS[mode], label=MODE_NAMES[mode])
        ax.add_collection(bars)
    height = 1.1 * top.max() or 1
    for kind, flawed in flawed_days(coverage).items():
        if shown := [day for day in flawed if first <= day <= last]:
            fill, hatch = _BANDS[kind]
            bands = _bars(np.array(shown), 1, 0, height, facecolor=fill, label=kind)
            bands.set(hatch=hatch, edgecolor="#aab2ba", zorder=0)
            ax.add_collection(bands)
    margin = max(0.5, (_FEWEST_SLOTS - (last - first)) / 2)
    ax.set(xlim=(first - margin, last + margin), ylim=(0, height))
    _dress(ax, range(first, last + 1))
    figure.legend(
        loc="outside upper left", ncols=8, frameon=False, fontsize=7.5, handlelength=1.3, columnspacing=1.1
    )
    return figure


def _bars(
    days: Floats, width: float, bottom: Floats | float, top: Floats | float, *, facecolor: str, label: str
) -> PolyCollection:
    left, right = days - width / 2, days + width / 2
    corners = np.column_stack(np.broadcast_arrays(left, bottom, right, bottom, right, top, left, top))
    return PolyCollection(
        list(corners.reshape(-1, 4, 2)), facecolor=facecolor, label=label, linewidth=0, antialiased=False
    )


def _dress(ax: Axes, days: Sequence[int]) -> None:
    by_month = len(days) > _TICK_MONTHS_FROM_DAYS
    ticks = [day for day in days if not by_month or day_date(day).day == 1]
    ticks = ticks[:: (len(ticks) - 1) // (12 if by_month else 8) + 1]
    ax.set_xticks(ticks, [format(day_date(day), "%b\n%Y" if by_month else "%b %d\n%Y") for day in ticks])
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    ax.set_ylabel("NOx, short tons", fontsize=8, color=INK)
    ax.tick_params(labelsize=7.5, length=0, colors=MUTED, pad=4)
    ax.grid(axis="y", color="#dfe3e7", linewidth=0.6)
    ax.set_axisbelow(True)
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.spines["bottom"].set_color("#b9c3cc")
