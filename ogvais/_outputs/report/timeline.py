"""A ship's intervals, merged into few enough lines to read."""

from itertools import pairwise

import numpy as np
import pandas as pd

from ogvais._core.labels import number_kinds
from ogvais._core.text import amount, paragraph, plain, table, whole
from ogvais._core.vocabulary import ENGINE_NAMES, MODE_ORDER

# A shorter spell in one mode and place joins the stretch before it.
_SHORTEST_MINUTES = 20
# GPS jitter flips a moored ship between berth and maneuvering hundreds of times, always below this speed.
_STILL_KN = 1
_LONGEST_BREAK = pd.Timedelta(hours=1)
_MOST_LINES = 62


def timeline(intervals: pd.DataFrame) -> str:
    """Stretches of one mode and place, or if those are too many, days or months."""
    places = _places(intervals)
    stretch = _stretches(intervals, places)
    days = intervals["date"].nunique()
    if stretch.nunique() <= _MOST_LINES or days == 1:
        return _by_stretch(intervals.assign(place=places), stretch)
    return _by_period(intervals, *(("day", "%Y-%m-%d") if days <= _MOST_LINES else ("month", "%Y-%m")))


def _places(intervals: pd.DataFrame) -> "pd.Series[str]":
    """The zone that a ship at rest is in, and for one in transit its region."""
    zone = intervals["anchorage"].fillna(intervals["port"]).mask(intervals["mode"] == "transit")
    return zone.fillna(intervals["region"])


def _stretches(intervals: pd.DataFrame, places: "pd.Series[str]") -> "pd.Series[int]":
    """Number the intervals by stretch, which is unbroken time in one mode and place.

    A spell shorter than _SHORTEST_MINUTES joins a neighbouring stretch.
    """
    alongside = (
        intervals["port"].notna() & intervals["anchorage"].isna() & (intervals["speed_kn"] < _STILL_KN)
    )
    states = (intervals["mode"].mask(alongside, "berth"), places)
    state = pd.Series(number_kinds(states, len(intervals))[0], intervals.index)
    visit = (intervals["time"] - intervals["end"].shift() > _LONGEST_BREAK).cumsum()
    spell = (state.diff().ne(0) | visit.diff().ne(0)).cumsum()
    lasts = intervals["hours"].groupby(spell).transform("sum") >= _SHORTEST_MINUTES / 60
    steady = state.where(lasts).groupby(visit).ffill().groupby(visit).bfill().fillna(-1)
    return (steady.diff().ne(0) | visit.diff().ne(0)).astype(int).cumsum()


def _by_stretch(intervals: pd.DataFrame, stretch: "pd.Series[int]") -> str:
    lines = []
    for _, rows in intervals.groupby(stretch):
        hours = rows["hours"].sum()
        mode, place = rows.groupby(["mode", "place"])["hours"].sum().sort_values().index[-1]
        lines.append(
            [
                f"{rows['time'].iloc[0]:%Y-%m-%d %H:%M}",
                f"{mode}{'*' if rows['mode'].nunique() > 1 else ''}",
                plain(place),
                f"{hours:.2f}",
                f"{rows['distance_nm'].sum() / hours:.1f}",
                f"{np.average(rows['load'].fillna(0), weights=rows['hours']):.1%}",
                *(f"{rows[f'{engine}_kwh'].sum() / hours:.0f}" for engine in ENGINE_NAMES),
                f"{rows['nox_kg'].sum():.1f}",
            ]
        )
    headings = [
        "From (UTC)",
        "Mode",
        "Place",
        "Hours",
        "kn",
        "Load",
        "Main\nkW",
        "Aux\nkW",
        "Boiler\nkW",
        "NOx\nkg",
    ]
    note = "Speed, load and kW are means over the hours that count."
    if any(line[1].endswith("*") for line in lines):
        note += (
            " A * marks the main mode of a stretch that also holds others, from GPS jitter or brief changes."
        )
    return f"{table(headings, lines, left=3)}\n{paragraph(note)}"


def _by_period(intervals: pd.DataFrame, name: str, pattern: str) -> str:
    firsts = intervals["date"].drop_duplicates().dt.strftime(pattern).drop_duplicates()
    # The intervals are in order of time, so a period is a slice of them, and needs no copy.
    bounds = pairwise([*intervals.index.get_indexer(firsts.index), None])
    parts = [intervals.iloc[first:stop] for first, stop in bounds]
    lines = [
        [
            str(period),
            *(amount(rows.loc[rows["mode"] == mode, "hours"].sum(), like=10) for mode in MODE_ORDER),
            *(whole(rows[column].sum()) for column in (*(f"{e}_kwh" for e in ENGINE_NAMES), "nox_kg")),
        ]
        for period, rows in zip(firsts, parts, strict=True)
    ]
    headings = [
        name.capitalize(),
        *(f"{mode.capitalize()}\nhours" for mode in MODE_ORDER),
        *(f"{engine.capitalize()}\nkWh" for engine in ENGINE_NAMES),
        "NOx\nkg",
    ]
    example = f"{intervals['date'].iloc[0]:%Y-%m-%d}"
    return (
        f"{table(headings, lines)}\nOne line for each {name}. Add --date {example} to see a day's stretches."
    )
