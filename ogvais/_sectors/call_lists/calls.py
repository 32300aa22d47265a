"""What every method reads from a port's call list, or from a run's calls."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from ogvais._core.arrays import floats
from ogvais._core.errors import InputError, Warn
from ogvais._core.labels import map_labels
from ogvais._core.vocabulary import DAYS_PER_YEAR, MODES
from ogvais._engine.source_list import read_years
from ogvais._engine.tally_options import TallyOptions
from ogvais._files.cited import cited_table
from ogvais._files.table import UserTable, refuse, warn_of_unused
from ogvais._method.method import Method
from ogvais._sectors.ogv.classes import CAPACITY, ShipClasses
from ogvais._sectors.ogv.estimator.age import keel_years, tiers
from ogvais._sectors.ogv.list_columns import CLASS_HEADINGS, read_classes
from ogvais._sectors.ogv.registry.columns import LIMITS
from ogvais._sectors.ogv.registry.synonyms import meaning, word_choices
from ogvais.kernels.arrays import Ints

SHIP_NAMES = ("mmsi", "imo", "name")
COMMON_HEADINGS = {
    **CLASS_HEADINGS,
    "id": ("call id",),
    "mmsi": (),
    "imo": ("imo number", "imo no"),
    "name": ("vessel name", "ship name", "vessel", "ship"),
    "count": ("calls", "visits", "number of calls", "number of visits"),
    "teu": ("teu capacity",),
    "dwt": ("deadweight",),
    "tier": ("tier id", "engine tier"),
    "keel_year": ("keel laid year", "keel laid"),
    "build_year": ("year built", "year of build", "built"),
    "berth_hours": ("hours at berth", "time at berth hours", "hotelling hours", "hours"),
    "arrival": (
        "arrived",
        "ata",
        "arrival date",
        "date of arrival",
        "date arrived",
        "ata date",
        "arr date",
        "date in",
        "arrive date",
    ),
    "arrival_time": (
        "time of arrival",
        "time arrived",
        "ata time",
        "arr time",
        "time in",
        "arrival hour",
        "arrive time",
        "arrival time local",
        "arrival time utc",
    ),
    "departure": (
        "departed",
        "atd",
        "departure date",
        "date of departure",
        "date departed",
        "atd date",
        "dep date",
        "date out",
        "depart date",
        "sail date",
    ),
    "departure_time": (
        "time of departure",
        "time departed",
        "atd time",
        "dep time",
        "time out",
        "departure hour",
        "depart time",
        "sail time",
        "departure time local",
        "departure time utc",
    ),
    "year": ("calendar year",),
    "shore_power_hours": ("shore hours", "hours on shore power"),
    "cut_at_start": (),
    "cut_at_end": (),
    "ends_seen": (),
    "in_california": (),
    "state": (),
}
FUEL_HEADINGS = {
    "fuel": ("fuel type",),
    "sulfur_pct": ("fuel s content", "sulfur", "sulphur", "sulfur percent", "sulphur pct"),
}
VOYAGE_HEADINGS = {
    "route_in": ("inbound route",),
    "route_out": ("outbound route",),
    "transit_nm": ("transit distance nm",),
    "transit_hours": (),
    "maneuvering_hours": ("manoeuvring hours",),
    "anchorage_hours": ("hours at anchor", "anchor hours"),
    "port_hours": ("hours in port", "time in port hours"),
}
LONGEST_CALL_HOURS = 3 * DAYS_PER_YEAR * 24
_ROWS_AT_ONCE = 470_000
_NOT_NEEDED = ("anchorage_hours", "seen_berth_hours", "note", "notes")
_ONLY_AT_BERTH = "The 2019 model needs it, and `ogvais tally --method carb2005` or bayarea2008 does not."
_CLASS_COLUMNS = ("vessel_type", "size_bin", "teu", "dwt", "tier", "keel_year", "build_year")


def is_from_run(table: UserTable) -> bool:
    return "cut_at_start" in table.columns


def read_calls(
    table: UserTable, options: TallyOptions, base_year: int, *, at_berth_only: bool = False
) -> pd.DataFrame:
    """Give `id, vessel_type, size_bin, tier, count, arrival, departure, berth_hours, shore_power_hours, year,
    cut`, indexed by line. Text is "" and a number NaN where the list does not say.

    The at-berth model needs each ship's size and tier and each stay's length. The others have defaults.
    """
    warn, from_run = options.warn, is_from_run(table)
    if not len(table):
        if not from_run:
            raise InputError(f"{table.name}: there are no calls. Give one row for each.")
        warn("The run has no port calls, so the result is empty.")
    if not from_run:
        warn_of_unused(table, warn, _NOT_NEEDED)
    ships = read_distinct(table, _CLASS_COLUMNS, partial(_ships, method=options.method, needed=at_berth_only))
    calls = pd.concat([ships, _stays(table, base_year, at_berth_only, warn)], axis=1)
    calls["id"] = table.names("id" if "id" in table.columns else ship_column(table))
    calls["in_california"] = read_words(table, "in_california", "flag") != "0"
    calls["count"] = table.numbers_between("count", 0, 1e7).fillna(1)
    calls["cut"] = (read_words(table, "cut_at_start", "flag") == "1") | (
        read_words(table, "cut_at_end", "flag") == "1"
    )
    if partly_seen := (calls["cut"] | (read_words(table, "ends_seen", "flag") == "0")).sum():
        warn(
            f"The run missed the arrival or departure of {partly_seen:,} of its {len(calls):,} calls, "
            "so they may have been longer."
        )
    if not at_berth_only and (under_way := (read_words(table, "cut_at_start", "flag") == "1").sum()):
        warn(
            f"{under_way:,} of the {len(calls):,} calls began before the run, and any transit or maneuvering "
            "that they take is a whole visit's. A short run therefore overstates those modes."
        )
    return calls


def ship_column(table: UserTable) -> str:
    """Whichever of the columns that tell ships apart is the fullest."""
    return max(SHIP_NAMES, key=lambda column: int(table.filled(column).sum()))


def read_distinct(
    table: UserTable, columns: tuple[str, ...], read: Callable[[UserTable], pd.DataFrame]
) -> pd.DataFrame:
    """Apply `read` once to each distinct combination of these columns, and give a row for every line.

    Columns of text come back as categories.
    """
    distinct, row = table.distinct(columns)
    try:
        found = read(distinct)
    except InputError:
        found = read(table)  # which raises again, and counts every row that has the fault
    texts = {
        name: map_labels(cells, str)
        for name, cells in found.items()
        if not pd.api.types.is_numeric_dtype(cells)
    }
    return found.assign(**texts).take(row).set_axis(table.lines)  # type: ignore[arg-type]


def in_parts(calls: pd.DataFrame, rows_a_call: int) -> Iterator[pd.DataFrame]:
    """A long list in parts, since each call becomes several ledger rows. An empty list is one part."""
    step = _ROWS_AT_ONCE // rows_a_call + 1
    for start in range(0, max(len(calls), 1), step):
        yield calls.iloc[start : start + step]


def type_places(table: pd.DataFrame, vessel_type: pd.Series) -> Ints:
    """Give each type's row in a table, counted from 0. A type that it lacks takes General Cargo's row."""
    places = {name: place for place, name in enumerate(table["vessel_type"].tolist())}
    found = [places.get(name, places["General Cargo"]) for name in vessel_type.cat.categories]
    return np.array(found, np.int64).take(vessel_type.cat.codes)


def by_type(table: pd.DataFrame, column: str, vessel_type: pd.Series) -> "pd.Series[float]":
    return pd.Series(floats(table[column])[type_places(table, vessel_type)], vessel_type.index)


def read_words(table: UserTable, column: str, kind: str) -> pd.Series:
    words = table.labels(column, lambda cell: meaning(kind, cell))
    choices = "yes, no" if kind == "flag" else ", ".join(word_choices(kind))
    refuse(table, column, table.filled(column) & (words == ""), f"is not understood. Use one of: {choices}.")
    return words


def registry_headings(*columns: str) -> dict[str, tuple[str, ...]]:
    """Give the headings that a vessels file may use for these columns.

    Those in another unit, such as horsepower, stand under a key with the factor, as in `main_kw x 0.7457`.
    """
    known = cited_table("headings")
    rows = known[known["column"].isin(columns)].itertuples(index=False)
    others = {
        name if scale == 1 else f"{name} x {scale:g}": tuple(every.split("|")) for name, scale, every in rows
    }
    return dict.fromkeys(columns, ()) | others


def read_particular(table: UserTable, column: str) -> "pd.Series[float]":
    """A number of a vessels file, in our unit."""
    lowest, highest = LIMITS[column]
    values = table.numbers_between(column, lowest, highest)
    for key in (key for key in table.columns if key.startswith(f"{column} x ")):
        scale = float(key.split()[-1])
        values = values.fillna(table.numbers_between(key, lowest / scale, highest / scale) * scale)
    return values


def read_main_engines(table: UserTable, method: Method) -> pd.Series:
    """SSD, MSD, ST or GT, and "" where the list does not say. A high-speed diesel counts as MSD."""
    named = map_labels(read_words(table, "main_engine", "engine"), lambda word: word.replace("HSD", "MSD"))
    rpm = read_particular(table, "main_rpm")
    by_rpm = (named == "") & rpm.notna()
    is_slow = rpm < method.table("engine_speeds")["min_rpm"].iloc[0]
    named = named.cat.set_categories(["", "SSD", "MSD", "ST", "GT"])
    return named.mask(by_rpm & is_slow, "SSD").mask(by_rpm & ~is_slow, "MSD")


def read_mode_loads(table: UserTable, engine: str) -> dict[str, "pd.Series[float]"]:
    """The kW that a vessels file may give an engine in each mode."""
    names = (f"{engine}_kw_{mode}" for mode in MODES)
    return {name: read_particular(table, name) for name in names if name in table.columns}


def _ships(table: UserTable, method: Method, needed: bool) -> pd.DataFrame:
    ships = read_classes(table)
    refuse(table, "vessel_type", ships["vessel_type"] == "", "is not a type. Give one, such as Container.")
    for vessel_type in ("Container", "Tanker"):
        column = CAPACITY[vessel_type]
        unsized = (ships["vessel_type"] == vessel_type) & (ships["size_bin"] == "")
        capacity, highest = table.numbers(column, large=True)[unsized], LIMITS[column][1]
        refuse(
            table,
            "size_bin",
            capacity.isna() & needed,
            f"leaves this {vessel_type} unsized. Give size_bin or {column}. {_ONLY_AT_BERTH}",
        )
        capacity = capacity.dropna()
        refuse(table, column, ~capacity.between(50, highest), f"cannot be right. Give 50 to {highest:,}.")
        sized = ShipClasses(method).size_bins(np.full(len(capacity), vessel_type, object), floats(capacity))
        ships.loc[capacity.index, "size_bin"] = sized

    keel_year, build_year = read_years(table, "keel_year"), read_years(table, "build_year")
    by_build = pd.Series(keel_years(floats(build_year), floats(build_year)), table.lines).mask(
        build_year.isna()
    )
    keel_year = keel_year.fillna(by_build)
    by_keel = pd.Series(tiers(floats(keel_year), method), table.lines).mask(keel_year.isna())
    tier = (
        read_words(table, "tier", "tier")
        .astype(object)
        .map({str(n): n for n in range(4)})
        .astype(float)
        .fillna(by_keel)
    )
    refuse(
        table,
        "tier",
        tier.isna() & needed,
        f"leaves the tier unknown. Give a tier (0 to 3) or a keel_year. {_ONLY_AT_BERTH}",
    )
    return ships.assign(tier=tier)


def _stays(table: UserTable, base_year: int, needed: bool, warn: Warn) -> pd.DataFrame:
    (_, arrival), (leaving, departure) = _moments(table, "arrival"), _moments(table, "departure")
    given = table.numbers("berth_hours")
    elapsed = (departure - arrival).dt.total_seconds() / 3600
    refuse(table, leaving, elapsed < 0, "is before the arrival. Correct the date, or swap the two.")
    refuse(table, leaving, given.isna() & (elapsed == 0), "equals the arrival. Give times of day.")
    # A day's grace, for lists whose arrivals and departures are dates alone.
    refuse(table, "berth_hours", given > elapsed + 24, "is longer than arrival to departure. Give hours.")
    hours = given.fillna(elapsed)
    column = leaving if leaving in table.columns and given.isna().all() else "berth_hours"
    refuse(
        table,
        column,
        hours.isna() & needed,
        "leaves the stay unknown. Give berth_hours, or arrival and departure.",
    )
    wild = (hours < 0) | (hours > LONGEST_CALL_HOURS)
    refuse(table, column, wild, "makes a stay below 0 or over three years. Give one call's time at berth.")
    is_timed = given.isna() & elapsed.notna()
    timed = pd.concat([arrival[is_timed], departure[is_timed]])
    if len(timed) and (timed == timed.dt.normalize()).all():
        warn(f"{table.name}: arrivals and departures have no time of day, so every stay is in whole days.")
    listed_year = read_years(table, "year")
    if arrival.max() - arrival.min() > pd.Timedelta(days=DAYS_PER_YEAR + 31) or listed_year.nunique() > 1:
        warn(f"{table.name}: the calls span more than a year, and the result is their sum, not one year's.")

    plugged = table.numbers("shore_power_hours")
    check_shore_power(table, plugged, hours)
    year = listed_year.fillna(arrival.dt.year.astype(float)).fillna(base_year).astype("int64")
    stays = {"arrival": arrival, "departure": departure, "berth_hours": hours, "shore_power_hours": plugged}
    return pd.DataFrame(stays).assign(year=year)


def check_shore_power(table: UserTable, plugged: "pd.Series[float]", berth_hours: "pd.Series[float]") -> None:
    impossible = (plugged < 0) | (plugged > berth_hours + 0.5)  # lists round to the hour
    refuse(table, "shore_power_hours", impossible, "is below 0 or longer than the stay. Correct one of them.")


def _moments(table: UserTable, column: str) -> tuple[str, "pd.Series[pd.Timestamp]"]:
    """Give the name of the column that holds the dates, and each row's date and time.

    A column such as "Arrival time" may hold a whole date, or only the time of day.
    """
    clock = f"{column}_time"
    if clock in table.columns and (column not in table.columns or table.holds_dates(clock)):
        return clock, table.times(clock).fillna(table.times(column))
    if column not in table.columns:
        return column, pd.Series(pd.NaT, table.lines, "datetime64[ns, UTC]")
    return column, table.times(column, clock if table.filled(clock).any() else None)
