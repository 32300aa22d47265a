"""One vessel from ping to kilogram, as plain text. Its sector supplies the steps that are its own."""

import difflib
import re
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ogvais._core.allocator import release_freed_memory
from ogvais._core.arguments import as_integer
from ogvais._core.errors import InputError
from ogvais._core.messages import listed, name_days
from ogvais._core.text import BLANK, heading, paragraph, plain, table
from ogvais._core.vocabulary import POLLUTANT_NAMES, day_date, day_number
from ogvais._engine.intervals import SUM_NAMES, vessel_intervals
from ogvais._engine.sector import Sector
from ogvais._folder.stored import StoredRun
from ogvais._outputs.names import is_synthetic
from ogvais._outputs.report.standing import VesselStanding
from ogvais._outputs.report.timeline import timeline

_AGREE_WITHIN = 1e-9
_MASS_NAMES = {f"{pollutant}_kg": f"{name}, kg" for pollutant, name in POLLUTANT_NAMES.items()}
_NUMBER = re.compile(r"(IMO|MMSI)?[\s:#]*([0-9]{1,18})", re.IGNORECASE)


class Explanation(str):
    """Text that a prompt or a notebook shows in lines, as `print` would."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(self)


def explain_vessel(run: StoredRun, vessel: int | str, date: date | None, out: Path | None = None) -> str:
    """Give the text of `ogvais explain`, and write its page if there is an `out`."""
    mmsi = find_vessel(run, vessel)
    sector = run.sector_of(mmsi)
    row, noun = int(np.argmax(sector.fleet["mmsi"] == mmsi)), sector.labels.noun
    ship, hours = sector.vessel(row), sector.hours_by_day([row])
    days = hours.index[hours > 0].tolist()
    if date is not None:
        if day_number(date) not in days:
            remedy = f"It has some on {name_days(days)}." if days else "It has none on any date."
            raise InputError(f"MMSI {mmsi} has no time that counts on {date}. {remedy}")
        days = [day_number(date)]

    name, steps = plain(ship["name"], 60), list(sector.describe_vessel(row))
    standing, intervals = None, pd.DataFrame()
    opening = [f"The {noun} was heard too seldom for any time to count, so it emits nothing."]
    if days:
        standing = VesselStanding(sector, row, sector.model.days if date is None else days)
        stored = _stored_totals(sector, mmsi, days)
        release_freed_memory()
        intervals, kg = vessel_intervals(sector, days, mmsi)
        opening = standing.sentences(name or f"This {noun}")
        steps += [heading("2. Modes over time"), timeline(intervals)]
        release_freed_memory()
        steps += sector.explain_emissions(row, intervals, kg)
        totals = pd.concat([intervals[list(SUM_NAMES)].sum(min_count=1), kg])
        steps += _beside_tables(sector, totals, stored)
    title = name or f"Unnamed {noun}"
    numbers = f"MMSI {mmsi}" + (f", IMO {ship['imo']}" if plain(ship["imo"]) else "")
    notes = list(_notes(run, days))
    if out is not None:
        from ogvais._outputs.report.vessel_page import write_vessel_page

        words = {"title": title, "numbers": numbers, "opening": opening, "notes": notes, "steps": steps}
        write_vessel_page(run, standing, intervals, words, out)
    if is_synthetic(run):
        notes.append(f"SYNTHETIC traffic: these numbers describe no real {noun}.")
    top = [f"{title}, {numbers}", "", " ".join(opening), "", *notes]
    return Explanation("\n".join([*map(paragraph, top), *steps]))


def find_vessel(run: StoredRun, vessel: int | str) -> int:
    """Give the MMSI of the one vessel that has this MMSI, IMO number or whole name."""
    text = plain(vessel) if isinstance(vessel, str) else str(as_integer(vessel, "vessel"))
    columns = ["mmsi", "imo", "name", "vessel_type"]
    fleet = pd.concat([sector.fleet[columns].astype(object) for sector in run.sectors], ignore_index=True)
    names = fleet["name"].map(_folded)
    matches = [(names == _folded(text)) & (names != "")]
    if number := _NUMBER.fullmatch(text):
        keys = [number[1].lower()] if number[1] else ["mmsi", "imo"]
        matches = [*(fleet[key].isin([int(number[2])]) for key in keys), *matches]
    found = next((fleet[rows] for rows in matches if rows.any()), fleet[:0])
    if len(found) == 1:
        return int(found["mmsi"].iloc[0])
    if len(found):
        raise InputError(f"{len(found)} vessels answer to {text!r}. Give the MMSI of one: {_choices(found)}.")

    kinds = " or ".join(sector.labels.title.lower() for sector in run.sectors)
    remedy = "vessels.csv lists those that are."
    if not number and _folded(text):
        close = difflib.get_close_matches(_folded(text), names.unique(), cutoff=0.75)
        if len(near := fleet[names.isin(close) | names.str.contains(_folded(text), regex=False)]):
            remedy = f"The nearest names are: {_choices(near)}."
    raise InputError(f"{text!r} is not one of this run's {kinds}, by MMSI, IMO number or name. {remedy}")


def _folded(name: Any) -> str:
    """AIS names differ from painted ones in case, spaces and punctuation."""
    return "".join(filter(str.isalnum, plain(name).casefold()))


def _choices(vessels: pd.DataFrame) -> str:
    rows = vessels.itertuples(index=False)
    return listed((f"{mmsi} ({plain(name) or 'no name'}, {kind})" for mmsi, _, name, kind in rows), "; ", 10)


def _notes(run: StoredRun, days: list[int]) -> Iterator[str]:
    when = f" UTC dates: {name_days(days, most=4)}." if days else ""
    yield f"Method: {plain(run.method.name)}.{when}"
    if uncounted := sorted(set(days) - set(run.coverage.days)):
        yield f"In the tables and here, but not in the run's daily rates: {name_days(uncounted)}."


def _stored_totals(sector: Sector, mmsi: int, days: list[int]) -> dict[str, float]:
    """Sum the vessel's rows in the run's tables, from the first of `days` to the last."""
    totals: dict[str, float] = {}
    first, last = (pd.Timestamp(day_date(day)) for day in (days[0], days[-1]))
    for name, columns in (("activity", SUM_NAMES), ("emissions", _MASS_NAMES)):
        rows = sector.table(name, mmsi=mmsi)
        rows = rows[rows["date"].between(first, last)]
        totals |= {column: rows[column].sum() for column in columns if column in rows}
    return totals


def _beside_tables(sector: Sector, totals: "pd.Series[float]", stored: dict[str, float]) -> Iterator[str]:
    lines, differing = [], []
    for column, there in stored.items():
        label, is_null = (SUM_NAMES | _MASS_NAMES)[column], np.isnan(totals[column])
        here = 0.0 if is_null else totals[column]
        lines.append([label, *(BLANK if is_null and not x else f"{x:,.4f}" for x in (here, there))])
        if not np.isclose(here, there, rtol=_AGREE_WITHIN, atol=0):
            differing.append(label.partition(",")[0])
    yield heading(
        f"6. Totals, beside the {sector.labels.noun}'s rows in activity.parquet and emissions.parquet"
    )
    yield table(("", "From the intervals", "In the tables"), lines)
    if differing:
        yield paragraph(
            f"These DIFFER: {', '.join(differing)}. The folder was changed after the run. Run again."
        )
    else:
        yield "They agree."
