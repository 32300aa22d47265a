"""Drives the scan stage, and adds up what the extracts hold."""

from collections import Counter, defaultdict
from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ogvais._ais.extracts.extract import DayCoverage, Extract, read_statics
from ogvais._ais.readers.columns import UNLESS_STATIC_TABLE
from ogvais._ais.readers.rows import ANY_DAY
from ogvais._ais.readers.statics import stand_ins_of_imo
from ogvais._ais.scanning import ScanSettings, scan
from ogvais._ais.sources import noaa
from ogvais._ais.sources.inputs import NotFoundError, Source
from ogvais._ais.statics import valid_imo
from ogvais._ais.tracks.cutting import cut_to, rows_of
from ogvais._core.allocator import release_freed_memory
from ogvais._core.errors import InputError, Warn
from ogvais._core.messages import listed
from ogvais._core.vocabulary import day_date
from ogvais._run.executors import Workers
from ogvais._run.request import RunSetup
from ogvais._zones.zones import Domain
from ogvais.kernels.arrays import Ints
from ogvais.kernels.locating import NOWHERE

_STATICS_BATCH_ROWS = 100_000
# Results are small, and one slow input must not leave the other workers idle.
_SCANS_AHEAD = 16
_STATIC_ROWS = {"not_a_ping", "bad_mmsi", "malformed"}  # all that a table of static data can be counted as


@dataclass
class ScanResult:
    extracts: list[Extract] = field(default_factory=list)
    failures: dict[str, str] = field(default_factory=dict)  # each unreadable input's message
    statics: pd.DataFrame = field(default_factory=pd.DataFrame)
    dropped: Counter[str] = field(default_factory=Counter)
    rings: "pd.Series[int]" = field(default_factory=pd.Series)  # by MMSI, the ring that a vessel is judged by
    rows_beyond: int = 0  # those of `outside_domain` that the extracts hold
    # For the days asked for: what was heard in the domain, and which extracts hold pings in or around it.
    days: dict[int, DayCoverage] = field(default_factory=dict)
    holders: dict[int, list[Extract]] = field(default_factory=lambda: defaultdict(list))

    def add(self, extract: Extract, whole: Extract, wanted: range) -> None:
        """Add an input. `extract` counts its rows in the domain, and `whole` holds all that was read."""
        self.rows_beyond += rows_of(whole.days) - rows_of(extract.days)
        self.extracts.append(extract)
        self.dropped.update(extract.dropped)
        for day, heard in extract.days.items():
            if day in wanted:
                self.days[day] = heard.merged(self.days.get(day))
            else:
                self.dropped["outside_dates"] += heard.rows
        for day in whole.days:
            if day in wanted:
                self.holders[day].append(whole)


class _ScannedInput(NamedTuple):
    extract: Extract
    whole: Extract
    statics: pa.Table  # of the wanted days
    static_table: pa.Table  # of no day
    vessels: Ints  # those with a ping in the domain, if the extract was cut to it


def scan_inputs(plan: RunSetup, workers: Workers, warn: Warn) -> ScanResult:
    scanned, statics, wanted = ScanResult(), [], plan.request.day_range
    unpublished: list[Source] = []
    static_tables: dict[str, pa.Table] = {}
    in_domain = np.empty(0, np.int64)
    calls = [(source, wanted, workers.stop_signal) for source in plan.sources]
    results = workers.map("Reading", _scan_one, (plan.scan, plan.cut), calls, ahead=_SCANS_AHEAD)
    for result, source in zip(results, plan.sources, strict=True):
        if source.day is not None:
            is_recent = noaa.today() - source.day <= noaa.LATEST_ARREARS_DAYS
            # A day missing before one that is there is a hole, and so a failure.
            unpublished = [*unpublished, source] if is_recent and isinstance(result, NotFoundError) else []
        if isinstance(result, InputError):
            scanned.failures[source.name] = str(result)
            continue
        extract, whole, its_statics, static_table, vessels = result
        in_domain = np.union1d(in_domain, vessels)
        if len(static_table):
            static_tables[source.name] = static_table
        scanned.add(extract, whole, wanted)
        for message in extract.warnings:
            if not message.endswith(UNLESS_STATIC_TABLE):
                warn(message)
        statics.append(its_statics)
        if sum(table.num_rows for table in statics[1:]) > _STATICS_BATCH_ROWS:
            statics = [_counted(statics)]
    notes = _set_aside_unpublished(unpublished, scanned)
    if not scanned.days:
        reasons = _why_no_pings(scanned, plan, static_tables)
        raise InputError("\n".join([*scanned.failures.values(), *notes, *reasons]))
    if not static_tables:
        notes += [m for each in scanned.extracts for m in each.warnings if m.endswith(UNLESS_STATIC_TABLE)]
    for note in notes:
        warn(note)
    _name_empty_inputs(scanned, static_tables, warn)
    table, scanned.rings = _of_innermost_rings(_counted(statics), in_domain if plan.cut else None)
    table = _with_static_tables(table, static_tables, warn)
    _warn_of_shared_stand_ins(table, warn)
    scanned.statics = table.sort_by([(name, "ascending") for name in table.column_names]).to_pandas(
        use_threads=False
    )
    return scanned


def _set_aside_unpublished(days: list[Source], scanned: ScanResult) -> list[str]:
    """Do not count it a failure if the last days asked for are recent and not yet published."""
    if not days:
        return []
    for source in days:
        del scanned.failures[source.name]
    names = days[0].name if len(days) == 1 else f"{days[0].name} to {days[-1].name} ({len(days)} days)"
    return [
        f"Not published yet, and so left out: {names}. No address has that (HTTP 404), and NOAA publishes "
        "months in arrears. Ask for earlier days, or run the same command later."
    ]


def _scan_one(
    shared: tuple[ScanSettings, Domain | None], source: Source, wanted: range, stop: Callable[[], bool] | None
) -> _ScannedInput | InputError:
    """Scan an input, and cut it to the domain if one is given. An error is given back, and not raised."""
    (settings, domain), vessels = shared, np.empty(0, np.int64)
    try:
        extract = whole = scan(source, settings, stop)
        if domain:
            extract, vessels = cut_to(domain, whole, wanted)
        if domain and whole.days and not extract.days and not source.urls:
            # Only a scan of the domain itself can tell that swapped coordinates would lie in it.
            own = scan(source, replace(settings, domain=domain), stop)
            extract = replace(extract, hint=own.hint, warnings=own.warnings)
    except InputError as error:
        return type(error)(str(error))  # without the traceback, which would keep the reader's buffers
    if not extract.reused:
        release_freed_memory()
    statics = read_statics(extract)
    day = statics["day"].to_numpy()
    is_wanted = (day >= wanted.start) & (day < wanted.stop) & (day != ANY_DAY)
    statics = statics.drop_columns("day")
    of_days, of_no_day = statics.filter(pa.array(is_wanted)), statics.filter(pa.array(day == ANY_DAY))
    return _ScannedInput(extract, whole, of_days, of_no_day.drop_columns("ring"), vessels)


def _of_innermost_rings(statics: pa.Table, vessels: Ints | None) -> "tuple[pa.Table, pd.Series[int]]":
    """Keep what each of `vessels` sent in the innermost ring in which it was heard, and give those rings.

    Rows of static data alone have no place, and are all kept.
    """
    mmsi, ring = statics["mmsi"].to_numpy(), statics["ring"].to_numpy()
    counts = (ring != NOWHERE) & (True if vessels is None else np.isin(mmsi, vessels))
    innermost = pd.Series(ring[counts]).groupby(mmsi[counts]).min()
    kept = (ring == NOWHERE) | (ring == innermost.reindex(mmsi).to_numpy())
    return statics.filter(pa.array(kept)).drop_columns("ring"), innermost


def _with_static_tables(heard: pa.Table, static_tables: Mapping[str, pa.Table], warn: Warn) -> pa.Table:
    """Add what tables of static data say of the vessels that were heard. They may list the world's."""
    tables = [heard]
    for name, table in static_tables.items():
        is_heard = pc.is_in(table["mmsi"], heard["mmsi"].combine_chunks())
        tables.append(
            pa.concat_tables([table.filter(is_heard), _by_imo(table.filter(~is_heard.to_numpy()), heard)])
        )
        if not len(tables[-1]):
            warn(
                f"{name} holds static data, but for no vessel that has a ping in the domain. If the tables "
                "share another identifier than the MMSI or IMO number, name it with --column id=HEADER."
            )
    return _counted(tables) if static_tables else heard


def _by_imo(table: pa.Table, heard: pa.Table) -> pa.Table:
    """The rows of static data that have an IMO number and no MMSI, under each MMSI that sent the number."""
    imo = table["imo"].fill_null(0).to_numpy()
    numbered = table.filter(
        valid_imo(imo.astype(float)) & (table["mmsi"].to_numpy() == stand_ins_of_imo(imo))
    )
    senders = heard.group_by(["imo", "mmsi"], use_threads=False).aggregate([])
    joined = numbered.drop_columns(["mmsi", "identifier"]).join(
        senders, "imo", join_type="inner", use_threads=False
    )
    joined = joined.append_column("identifier", pa.nulls(len(joined), pa.string()))
    return joined.select(table.column_names).cast(table.schema)


def _warn_of_shared_stand_ins(statics: pa.Table, warn: Warn) -> None:
    """Warn if two vessels got one made-up MMSI. Those are digests, which among many thousands may clash."""
    if statics["identifier"].null_count == len(statics):
        return
    identifiers = statics.select(["mmsi", "identifier"]).to_pandas().dropna().drop_duplicates()
    shared = identifiers[identifiers["mmsi"].duplicated(keep=False)].groupby("mmsi")["identifier"]
    if pairs := [" and ".join(sorted(group)) for _, group in shared]:
        warn(
            f"These identifiers have one stand-in for an MMSI, so each pair counts as one vessel: "
            f"{listed(pairs, '; ')}. Number the vessels from 1, and they will all be told apart."
        )


def _counted(tables: Iterable[pa.Table]) -> pa.Table:
    """One row for each distinct combination of static fields."""
    table = pa.concat_tables(tables)
    keys = [name for name in table.column_names if name != "rows"]
    counted = table.group_by(keys, use_threads=False).aggregate([("rows", "sum")])
    return counted.select(keys).append_column("rows", pc.cast(counted["rows_sum"], pa.int64()))


def _why_no_pings(scanned: ScanResult, plan: RunSetup, static_tables: Container[str]) -> list[str]:
    if not scanned.extracts:
        return []
    names = listed((extract.source for extract in scanned.extracts), shown=3)
    if days := [day for extract in scanned.extracts for day in extract.days]:
        return [
            f"{names}: no ping lies between --start and --end. The data runs from {day_date(min(days))} to "
            f"{day_date(max(days))}, in UTC."
        ]
    if all(each.source in static_tables and set(each.dropped) <= _STATIC_ROWS for each in scanned.extracts):
        return [
            f"{names}: there is static data, but no column is known to hold the latitude and longitude. Give "
            "the positions as another input, or name them with --column lat=HEADER --column lon=HEADER."
        ]
    west, south, east, north = plan.zones.domain.box
    reasons = ", ".join(f"{rows:,} {reason}" for reason, rows in scanned.dropped.most_common() if rows)
    hint = next((f"{extract.hint} " for extract in scanned.extracts if extract.hint), "")
    return [
        f"{names}: no ping lies in the domain, which spans longitude {west:.2f} to {east:.2f} and latitude "
        f"{south:.2f} to {north:.2f} (rows: {reasons or 'none'}). {hint}"
        "For another coast, give --zones us or --zones FILE."
    ]


def _name_empty_inputs(scanned: ScanResult, static_tables: Container[str], warn: Warn) -> None:
    empty = [each for each in scanned.extracts if not each.days and each.source not in static_tables]
    if empty := [each for each in empty if each.rows_read or each.warnings]:
        hint = next((extract.hint for extract in empty if extract.hint), "")
        names = listed((extract.source for extract in empty), shown=3)
        warn(f"No ping of {names} lies in the domain. {hint}".strip())
