"""`ogvais tally`: hands each list to its builder, applies the factors, and writes the ledger and its sums."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from ogvais._ais.tracks.coverage import Coverage
from ogvais._core.errors import InputError, Warn, once_each
from ogvais._core.labels import same_label, with_column
from ogvais._core.messages import length_text, listed, suggest
from ogvais._core.version import VERSION
from ogvais._core.vocabulary import DAYS_PER_YEAR, POLLUTANTS, day_date
from ogvais._engine.ledger import LedgerEntries, RowError, apply_factors
from ogvais._engine.source_list import LIST_HEADINGS, SOURCES, SourceList, lists_sources, read_sources
from ogvais._engine.tally_options import TallyOptions, load_options
from ogvais._engine.user_factors import read_factors
from ogvais._files.table import SHEET_STRIDE, TableFile, UserTable
from ogvais._files.workbook import SheetRule
from ogvais._folder import layout
from ogvais._folder import tally as folder
from ogvais._folder.publishing import staging_folder
from ogvais._run.allocating import allocate, open_guide
from ogvais._run.run_calls import REQUIRED, run_calls
from ogvais._sectors.call_lists.carb2005 import state_visits
from ogvais._sectors.call_lists.methods import METHODS, check_year
from ogvais._sectors.call_lists.places import place_sources
from ogvais._sectors.call_lists.routes import read_routes
from ogvais._sectors.call_lists.tugs import fill_craft_hours
from ogvais._sectors.harbor_craft.ledger import craft_rows, craft_rules, state_fleet
from ogvais._sectors.harbor_craft.state_fleet import BUNDLED_FLEET
from ogvais._sectors.landside.equipment import equipment_rows, truck_rows
from ogvais._sectors.landside.locomotives import locomotive_rows

ListSource = Path | pd.DataFrame

_SOURCE_BUILDERS: dict[str, Callable[[SourceList, TallyOptions], LedgerEntries]] = {
    "harbor_craft": craft_rows,
    "equipment": equipment_rows,
    "truck": truck_rows,
    "locomotive": locomotive_rows,
}
_STATE_VISITS = "visits-2004"
_BUNDLED: dict[str, Callable[[TallyOptions], LedgerEntries]] = {
    _STATE_VISITS: state_visits,
    BUNDLED_FLEET: state_fleet,
}
_EVERY_HEADING = {
    name: others for m in METHODS.values() for name, others in m.headings.items()
} | LIST_HEADINGS
_FROM_THE_LIST = ("id", "port", "district", "air_basin", "band", "activity")
_SCALED = ("count", "hours", "shore_kwh", "amount")
_ROWS_AT_ONCE = 200_000


@dataclass(frozen=True)
class TallyRequest:
    tables: Sequence[ListSource]
    out: Path
    method: str | Path | None = None
    routes: ListSource | None = None
    factors: Sequence[ListSource] = ()
    year: int | None = None
    date_order: str | None = None
    allocate: Path | None = None


class _List(NamedTuple):
    """One of the tally's lists. `table` is None for a bundled one."""

    name: str
    kind: str  # calls, run, sources or bundled
    table: UserTable | None = None


def write_tally(request: TallyRequest, warn: Warn) -> None:
    if (request.out / layout.RECORD).exists():
        raise InputError(
            f"{request.out} is a run's folder, whose own results would be overwritten. "
            f"Give another --out, such as {request.out / 'tally'}."
        )
    tally = _TallyWriter(request, warn)
    with staging_folder(request.out, warn) as staging:
        tally.write(staging)


class _TallyWriter:
    def __init__(self, request: TallyRequest, warn: Warn) -> None:
        self.request = request
        self.warn, self.warnings = once_each(warn)  # a builder repeats itself for each part of a long list
        self.run: Coverage | None = None  # of the run whose calls are among the lists
        self.options = _with_preset(load_options(request.method, self.warn), request)
        self.options = replace(
            self.options, year=request.year, factors=read_factors(request.factors, self.warn)
        )
        self.lists = [self._read(source, number) for number, source in enumerate(request.tables, 1)]
        self.call_lists = [own for own in self.lists if own.kind in ("calls", "run")]
        self.routes = read_routes(request.routes, self.options)
        self._check_lists()
        self.guide = None if request.allocate is None else open_guide(request.allocate, self.warn)
        self.years: Counter[int] = Counter()
        self.rows: Counter[str] = Counter()
        self.lacking: dict[str, Counter[str]] = {name: Counter() for name in POLLUTANTS}

    @property
    def days(self) -> float:
        """The days that the totals are for: a run's own if its calls are the only list, or else a year."""
        return self.run.covered_days if self.run and len(self.lists) == 1 else DAYS_PER_YEAR

    def write(self, staging: Path) -> None:
        streams = [(own, entries) for own in self.lists for entries in self._streams(own)]
        firsts = [next(entries) for _, entries in streams]
        schema, sums = folder.ledger_schema([first.rows for first in firsts]), []
        with folder.ledger_writer(staging / folder.LEDGER, schema) as writer:
            for own, rest in streams:
                for entries in chain([firsts.pop(0)], rest):
                    rows = self._with_emissions(own, entries)
                    sums.append(folder.sum_by_labels(rows))
                    part = folder.as_arrow(rows, schema)
                    writer.write_table(part)
                    self._count(part)
                    del rows, entries, part  # before the next part is built
        self._warn_of_totals()
        folder.save_totals(pd.concat(sums), self.days, staging)
        if "harbor_craft" in self.rows:  # every setting is kept, so that a forecast starts from the same
            self.options = replace(self.options, harbor_craft=craft_rules(self.options).settings())
        placed = {"allocation": allocate(self.guide, self.options, staging)} if self.guide else {}
        folder.save_tally(self._record() | placed, self.options, staging)

    def _read(self, source: ListSource, number: int) -> _List:
        if isinstance(source, Path) and not source.exists():
            if str(source) in _BUNDLED:
                return _List(str(source), "bundled")
            hint = "Check the path." if source.suffix else suggest(str(source), _BUNDLED)
            raise InputError(f"{source} is neither a file, nor a run's folder, nor a bundled list. {hint}")
        headings, date_order = METHODS[self.options.preset].headings, self.request.date_order
        if isinstance(source, Path) and source.is_dir():
            if self.run:
                raise InputError(
                    f"{source} is a second run. Tally each by itself, or make one run of both periods."
                )
            file, self.options, self.run = run_calls(source, self.options)
            return _List(file.name, "run", file.read(headings, REQUIRED, date_order))
        is_numbered = isinstance(source, pd.DataFrame) and len(self.request.tables) > 1
        name = f"DataFrame {number}" if is_numbered else ""
        file = TableFile(source, _EVERY_HEADING, name, SheetRule(is_part=lists_sources))
        if file.has("unit") and file.has("nox") and not file.has("hours"):
            raise InputError(f"{file.name} holds emission factors, and no activity. Give it with --factors.")
        if file.has("source"):
            return _List(file.name, "sources", file.read(LIST_HEADINGS))
        if not file.has("vessel_type") and file.has("equipment"):
            raise InputError(
                f"{file.name} lists equipment, but has no source column. Add one that says, for each row: "
                f"{listed(SOURCES[1:])}."
            )
        if file.has("cut_at_start"):
            self.warn(
                f"{file.name} has a run's calls, which count as a year's. "
                "Give the run's folder for its own days."
            )
        return _List(file.name, "calls", file.read(headings, REQUIRED, date_order))

    def _check_lists(self) -> None:
        names = [str(source.resolve()) for source in self.request.tables if isinstance(source, Path)]
        if twice := [name for name, count in Counter(names).items() if count > 1]:
            raise InputError(f"{twice[0]} is given twice, and would count twice. Give it once.")
        if self.call_lists or _has_state_visits(self.request):
            check_year(self.options)
        if self.call_lists and self.routes.names and self.options.preset == "carb2019":
            raise InputError(
                "carb2019 counts only time at berth, and has no use for --routes. "
                "Give --method bayarea2008 or carb2005."
            )
        if self.run:
            if self.run.covered_days == 0:
                raise InputError("The run covers no time, so its calls stand for nothing. Give another.")
            is_alone = len(self.lists) == 1
            what = (
                "the tally is for those days"
                if is_alone
                else "its calls are scaled to a year, like the other lists"
            )
            self.warn(f"The run covers {length_text(self.run.covered_days)}, and {what}.")

    def _streams(self, own: _List) -> Iterator[Iterator[LedgerEntries]]:
        """What each builder makes of a list, in parts that have the same columns."""
        if own.table is None:
            yield _in_parts(_BUNDLED[own.name](self.options))
        elif own.kind == "sources":
            sources = place_sources(read_sources(own.table, self.options.year, self.warn), self.options)
            for source in sorted(sources.rows["source"].unique(), key=SOURCES.index):
                some = sources.where(sources.rows["source"] == source)
                if source == "harbor_craft":
                    some = fill_craft_hours(some, lambda: self._ship_calls, self.routes, self.options)
                yield _in_parts(_SOURCE_BUILDERS[source](some, self.options), some)
        else:
            yield self._call_entries(own)

    def _call_entries(self, own: _List) -> Iterator[LedgerEntries]:
        assert own.table is not None
        scale = self.days / self.run.covered_days if own.kind == "run" and self.run else 1
        for entries in METHODS[self.options.preset].ledger_rows(own.table, self.routes, self.options):
            if scale == 1:
                yield entries
            else:
                totals = {name: entries.rows[name] * scale for name in _SCALED}
                yield replace(entries, rows=entries.rows.assign(**totals))

    @cached_property
    def _ship_calls(self) -> pd.DataFrame:
        """The call lists' `calls` and `maneuvering_hours` by port and type, for assist tugs."""
        parts = [pd.DataFrame(columns=["port", "vessel_type", "calls", "maneuvering_hours"])]
        for rows in (entries.rows for own in self.call_lists for entries in self._call_entries(own)):
            in_port = rows[(rows["engine"] == "aux") & (rows["mode"] != "transit")].astype(
                {"port": str, "vessel_type": str}
            )
            calls = in_port["count"].where(~in_port.index.duplicated(), 0)
            maneuvering = in_port["hours"].where(in_port["mode"] == "maneuvering", 0)
            parts.append(in_port[["port", "vessel_type"]].assign(calls=calls, maneuvering_hours=maneuvering))
        sums = pd.concat(parts).groupby(["port", "vessel_type"]).sum().astype(float)
        return sums[sums["calls"] > 0].reset_index()

    def _with_emissions(self, own: _List, entries: LedgerEntries) -> pd.DataFrame:
        rows = with_column(entries.rows, "input", same_label(own.name, len(entries.rows)))
        try:
            rows = apply_factors(replace(entries, rows=rows), self.options)
        except RowError as error:
            place = own.table.place(error.line) if own.table is not None else f"row {error.line}"
            raise InputError(f"{own.name}, {place}: {error.problem_and_remedy}") from None
        if own.table is not None and len(own.table.sheets) > 1:
            rows = rows.assign(**_by_sheet(own.table, rows["line"]))
        return rows

    def _count(self, part: pa.Table) -> None:
        """Note the years of some ledger rows of one source, and how many of them lack each factor."""
        if not len(part):
            return
        source, years = part["source"][0].as_py(), part["year"].drop_null().to_numpy()
        counts = np.bincount(years)
        self.years.update({int(year): int(counts[year]) for year in np.flatnonzero(counts)})
        self.rows[source] += len(part)
        for name in POLLUTANTS:
            self.lacking[name][source] += part[f"{name}_kg"].null_count

    def _warn_of_totals(self) -> None:
        self.options.warn_of_unused()
        self.routes.warn_of_unused(self.warn)
        if len(self.years) > 1:
            self.warn(
                f"The rows are for several years ({listed(sorted(self.years), shown=6)}), "
                "and the totals are their sum. "
                "Rows with no year of their own take --year."
            )
        by_gap: dict[str, list[str]] = {}
        for name, sources in self.lacking.items():
            gaps = [
                source if count == self.rows[source] else f"{count:,} of the {source} rows"
                for source, count in sources.items()
                if count
            ]
            if gaps:
                by_gap.setdefault("" if sources.total() == self.rows.total() else listed(gaps), []).append(
                    name
                )
        if nowhere := by_gap.pop("", None):
            self.warn(
                f"There is no factor for {listed(nowhere)}, which the results leave empty. "
                "--factors can supply one."
            )
        if by_gap:
            parts = "; ".join(f"totals of {listed(names)} leave out {gaps}" for gaps, names in by_gap.items())
            self.warn(f"Some rows have no factor, so {parts}.")

    def _record(self) -> dict[str, Any]:
        request, commonest = self.request, self.years.most_common(1)
        return {
            "version": VERSION,
            "year": request.year or (commonest[0][0] if commonest else None),
            "days": self.days,
            "run_dates": [str(day_date(day)) for day in self.run.days]
            if self.run and len(self.lists) == 1
            else None,
            "inputs": [
                {"name": own.name, "kind": own.kind, "rows": None if own.table is None else len(own.table)}
                for own in self.lists
            ],
            "settings": {"routes": _name_of(request.routes), "factors": list(map(_name_of, request.factors))},
            "ledger_rows": dict(self.rows),
            "rows_without_factor": {
                name: dict(+sources) for name, sources in self.lacking.items() if +sources
            },
            "warnings": self.warnings,
        }


def _with_preset(options: TallyOptions, request: TallyRequest) -> TallyOptions:
    if not request.tables:
        raise InputError("There is no list to tally. Give a call list, a source list or a run's folder.")
    if not _has_state_visits(request):
        preset = options.preset or "carb2019"
    elif options.preset in ("", "carb2005"):
        preset = "carb2005"
    else:
        raise InputError(f"{_STATE_VISITS} has no ports or routes, so only the method carb2005 can take it.")
    return replace(options, preset=preset, name=options.name or preset)


def _has_state_visits(request: TallyRequest) -> bool:
    return any(isinstance(source, Path) and str(source) == _STATE_VISITS for source in request.tables)


def _name_of(source: ListSource | None) -> str | None:
    return None if source is None else str(source) if isinstance(source, Path) else "a DataFrame"


def _in_parts(entries: LedgerEntries, sources: SourceList | None = None) -> Iterator[LedgerEntries]:
    """Yield entries in parts, adding the labels and controls of each row's line in `sources`."""
    given = pd.DataFrame() if sources is None else sources.rows
    names = [name for name in given.columns if name in _FROM_THE_LIST or name.startswith("control_")]
    given = given[[name for name in names if name not in entries.rows]]
    for start in range(0, max(len(entries.rows), 1), _ROWS_AT_ONCE):
        rows = entries.rows.iloc[start : start + _ROWS_AT_ONCE]
        if sources is not None:
            places = given.index.searchsorted(rows.index)
            rows = rows.assign(**{str(name): cells.array.take(places) for name, cells in given.items()})
        yield replace(entries, rows=rows)


def _by_sheet(table: UserTable, lines: "pd.Series[int]") -> dict[str, Any]:
    """For a workbook whose list runs over several sheets: each row's sheet, and its number there."""
    sheet, line = np.divmod(lines.to_numpy(), SHEET_STRIDE)
    names = pd.Index([f"{table.name}, sheet '{title}'" for title in table.sheets])
    return {"input": pd.Categorical.from_codes(sheet, names), "line": line}
