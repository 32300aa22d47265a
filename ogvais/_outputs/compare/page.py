"""A comparison's folder: comparison.csv, and report.html with a map of the change."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ogvais._core.errors import InputError, Warn
from ogvais._core.vocabulary import Box, day_number
from ogvais._engine.summary import TOTAL
from ogvais._files.publishing import publish
from ogvais._files.writing import write_csv
from ogvais._folder import layout
from ogvais._folder.publishing import refuse_a_runs_file
from ogvais._folder.tally import is_tally
from ogvais._outputs.compare.comparison import Comparison
from ogvais._outputs.report.density import Density, closer_window, measure_density, zones_window
from ogvais._outputs.report.maps import Backdrop, backdrop_of, change_figure
from ogvais._outputs.report.page import check_ours, render
from ogvais._outputs.report.pictures import BEYOND_EACH_SIDE, data_url, report_style
from ogvais._outputs.report.table_maps import allocated_cells, paint_zones
from ogvais._outputs.selection import WhereLike
from ogvais._outputs.summary.runs import RunResults
from ogvais._outputs.summary.tables import TallyResults, open_results
from ogvais._outputs.summary.writing import with_dates_as_text
from ogvais._zones.bundled import california

TABLE = "comparison.csv"

_MOST_ROWS = 40
_FURTHER_LABELS = ("source", "vessel_type", "mode", "engine")
# A map computes each day's tracks again, so that of a long run is drawn from evenly spaced days.
_MOST_MAPPED_PINGS = 2_500_000
_FEWEST_MAPPED_DAYS, _MOST_MAPPED_DAYS = 7, 40
# A change that is a smaller share of a cell's or a day's emissions is rounding, and is not drawn.
_ROUNDING = 1e-9
_PER_KM2 = "Change in NOx, kg a day per km²"


class ChangeMap(NamedTuple):
    image: str
    caption: str


class ChangeTable(NamedTuple):
    by: list[str]
    rows: list[dict[str, Any]]  # each has `names`, for its labels
    left_out: int


def compare_folders(
    base: Path, other: Path, *, out: Path | None, by: Any, where: WhereLike, warn: Warn
) -> Comparison:
    """Compare two folders, and write the table and the page if there is a folder for them."""
    if out is not None:
        _check_out(out)
    comparison = Comparison(open_results(base), open_results(other), by, where)
    for caution in comparison.cautions:
        warn(caution)
    if out is not None:
        page = render("compare.html.jinja", _facts(comparison))
        with publish(out, record=TABLE) as files:
            write_csv(with_dates_as_text(comparison.table), files.file(TABLE))
            files.file(layout.REPORT).write_bytes(page)
    return comparison


def _check_out(out: Path) -> None:
    """Refuse a folder whose report.html belongs to other results, such as a run or a tally."""
    if (out / layout.RECORD).exists() or is_tally(out):
        raise InputError(
            f"{out} holds results with a report of their own. "
            f"Give another --out, such as {out / 'comparison'}."
        )
    if out.is_file():
        raise InputError(f"{out} is a file. Give --out a folder, for {TABLE} and {layout.REPORT}.")
    refuse_a_runs_file(out)
    check_ours(out / layout.REPORT)


def _facts(comparison: Comparison) -> dict[str, Any]:
    """The page of two forecasts is of their last year, with a table of the totals in every year."""
    base, other, apart = comparison.base, comparison.other, list(comparison.base.kept_apart)
    years = comparison.tabulate(apart) if apart else None
    year = None if years is None or years.empty else years["year"].iloc[-1]

    def of_the_year(table: pd.DataFrame) -> pd.DataFrame:
        return table if year is None else table[table["year"] == year]

    tables = [_change_table(comparison, of_the_year(comparison.table), comparison.by[len(apart) :])]
    for label in _FURTHER_LABELS:
        if label not in comparison.by and len({*base.present(label), *other.present(label)}) > 1:
            tables.append(
                _change_table(comparison, of_the_year(comparison.tabulate([*apart, label])), [label])
            )
    total = comparison.table.iloc[-1].to_dict() if len(comparison.table) else None
    with report_style():
        change_map = _draw_change(comparison, year)
    return {
        "comparison": comparison,
        "title": f"{other.subject.capitalize()}: change in emissions",
        "synthetic": comparison.is_synthetic,
        "total": total,
        "year": year,
        "years": years,
        "tables": [table for table in tables if table.by and table.rows],
        "map": change_map,
        "differences": comparison.differences(),
        "unlisted": comparison.unlisted_changes(),
    }


def _change_table(comparison: Comparison, table: pd.DataFrame, by: list[str]) -> ChangeTable:
    """The largest changes first, unless the rows are in order of time."""
    parts = table.iloc[:-1]
    largest = parts["nox_change_tpd"].abs().sort_values(ascending=False, kind="stable").index[:_MOST_ROWS]
    shown = parts.loc[sorted(largest) if {"date", "month"} & set(by) else largest]
    rows: list[Any] = pd.concat([shown, table.iloc[-1:]]).to_dict("records")
    for row in rows:
        row["names"] = [comparison.base.name_of(label, row[label]) for label in by]
    for row in rows[-1:]:
        row["names"] = [TOTAL, *[""] * (len(by) - 1)]
    return ChangeTable(by, rows, len(parts) - len(shown))


def _draw_change(comparison: Comparison, year: int | None) -> ChangeMap | None:
    """Map the change from tracks if there are any, or else from allocated cells, or else by zone."""
    base, other = comparison.base, comparison.other
    if comparison.methods:  # a tally's transit has no place, so every region at sea would seem to fall
        return None
    if isinstance(base, RunResults) and isinstance(other, RunResults):
        return _from_tracks(base, other)
    if (
        isinstance(base, TallyResults)
        and isinstance(other, TallyResults)
        and (drawn := _from_cells(base, other))
    ):
        return drawn
    return _from_zones(comparison, year)


def _from_tracks(base: RunResults, other: RunResults) -> ChangeMap | None:
    """Only the sources and days that change are mapped, so a short season is not lost among other days."""
    sources, days = _what_changes(base, other)
    if not days:
        return None
    share_of_time = sum(map(base.run.coverage.share_of, days)) / base.length_days
    base, other = (side.selected({"source": sources}) for side in (base, other))
    pings_a_day = max(
        sum(part.sector.record["rows"]["used"] for part in side.parts if len(part.rows))
        / len(side.run.coverage.days)
        for side in (base, other)
    )
    most = int(np.clip(_MOST_MAPPED_PINGS / max(pings_a_day, 1), _FEWEST_MAPPED_DAYS, _MOST_MAPPED_DAYS))
    mapped = _evenly_spaced(days, most)

    def measure(window: Box, of_days: list[int]) -> Density:
        (before,), (after,) = (measure_density(side, "nox", [window], of_days) for side in (base, other))
        change = after.kg_per_day_km2 - before.kg_per_day_km2
        change[np.abs(change) <= _ROUNDING * before.kg_per_day_km2] = 0
        return after._replace(kg_per_day_km2=change * share_of_time)

    framing_days = _evenly_spaced(mapped, _FEWEST_MAPPED_DAYS)
    change = measure(zones_window(base, other), framing_days)
    closer = closer_window(change, BEYOND_EACH_SIDE)
    if closer or framing_days != mapped:
        change = measure(closer or change.window, mapped)
    caption = "Each step of the scale is ten times the last."
    if mapped != days:
        caption += (
            f" The map is drawn from {len(mapped)} evenly spaced days of the {len(days):,} that change, "
            "and the tables from every day."
        )
    return ChangeMap(data_url(change_figure(backdrop_of(other.run), change, _PER_KM2)), caption)


def _what_changes(base: RunResults, other: RunResults) -> tuple[list[str], list[int]]:
    """Give the sources whose NOx differs on any day, and those days."""
    before, after = (side.rates(["source", "date"], total=False).kg_a_day["nox"] for side in (base, other))
    before, after = before.align(after, fill_value=0)
    changed = base.spell(before.index[(after - before).abs() > _ROUNDING * before])
    return sorted(set(changed["source"])), sorted({day_number(date) for date in changed["date"]})


def _evenly_spaced(days: list[int], most: int) -> list[int]:
    return [days[round(place)] for place in np.linspace(0, len(days) - 1, min(most, len(days)))]


def _from_cells(base: TallyResults, other: TallyResults) -> ChangeMap | None:
    before, after = allocated_cells(base), allocated_cells(other)
    if before is None or after is None or before.grid != after.grid:
        return None
    both = pd.concat([before.cells.assign(kg_a_day=-before.cells["kg_a_day"]), after.cells])
    cells = both.groupby(["col", "row"], as_index=False).sum()
    if not cells["kg_a_day"].any():
        return None
    change = after._replace(cells=cells[cells["kg_a_day"] != 0]).density()
    caption = "It shows the listed amounts that vessels' tracks could allocate, on a logarithmic scale."
    return ChangeMap(data_url(change_figure(after.backdrop, change, _PER_KM2)), caption)


def _from_zones(comparison: Comparison, year: int | None) -> ChangeMap | None:
    """A table holds no outlines, so only California's bundled regions and districts can be painted."""
    zones, base = california(), comparison.base
    for label, known in (("region", zones.region_names), ("district", set(zones.regions["district"]))):
        names = {*base.present(label), *comparison.other.present(label)}
        if not (names and names <= set(known) and base.carb_codes):
            continue
        table = comparison.tabulate([*base.kept_apart, label])
        table = table if year is None else table[table["year"] == year]
        table = table[table[label].isin(names) & (table["nox_change_tpd"].abs() > 0)]
        if table.empty:
            return None
        change = paint_zones(zones, label, dict(zip(table[label], table["nox_change_tpd"], strict=True)))
        backdrop = Backdrop(zones, comparison.is_synthetic, carb_codes=True)
        figure = change_figure(
            backdrop, change, f"Change in NOx, short tons a day in each {label}", by_zone=True
        )
        caption = f"Each {label} has one colour, for its whole change."
        return ChangeMap(data_url(figure), caption)
    return None
