"""CARB's 2019 at-berth model: hours x effective power x factor. Its table numbers are that report's."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ogvais._core.errors import Warn
from ogvais._core.labels import map_labels, number_kinds, same_label
from ogvais._core.messages import listed
from ogvais._engine.calls import LONG_CALL_HOURS
from ogvais._engine.ledger import LedgerEntries
from ogvais._engine.tally_options import TallyOptions
from ogvais._files.headings import fold
from ogvais._files.table import UserTable, refuse
from ogvais._sectors.call_lists import calls as lists
from ogvais._sectors.call_lists.places import port_keys, port_places, ports_by_state
from ogvais._sectors.call_lists.routes import Routes
from ogvais._sectors.ogv.classes import serving_bin
from ogvais._sectors.ogv.growth import BASE_YEAR, growth_factors, port_regions
from ogvais._sectors.ogv.list_columns import read_ports
from ogvais._sectors.ogv.power import STEAM_GENERATOR_PORT
from ogvais._sectors.ogv.shore_power import (
    NEWER_RULE_YEAR,
    OUTDATED_SHARES,
    ShoreShares,
    without_printed_zeros,
)

HEADINGS = {
    **lists.COMMON_HEADINGS,
    **lists.FUEL_HEADINGS,
    "operation": ("tanker operation", "cargo operation"),
    "steam_generators": (),
}
_OPERATIONS = {
    "load": "loading",
    "discharg": "discharging",
    "unload": "discharging",
    "offload": "discharging",
}
_STEAM_GENERATORS_FROM = 2018  # section 3.3
_SMALL_TANKERS = ("Handysize", "Chemical")  # both are Seawaymax in Appendix B
_CLASS = ["port", "vessel_type", "size_bin"]
_LABELS = [
    "id",
    *_CLASS,
    "district",
    "air_basin",
    "band",
    "tier",
    "fuel",
    "sulfur_pct",
    "in_california",
    "year",
    "count",
    "hours",
]


def ledger_rows(table: UserTable, routes: Routes, options: TallyOptions) -> Iterator[LedgerEntries]:
    """Two rows for each call, for its auxiliary engines and its boiler. The model has no routes."""
    calls = _read_calls(table, options)
    names, calls = calls["port"], calls.assign(port=port_keys(calls))
    hours = running_hours(calls, options)
    if options.year is not None:
        calls = calls.assign(count=calls["count"] * growth(calls, options.year, options), year=options.year)
    calls = pd.concat([calls, port_places(calls["port"], options), effective_power(calls, options)], axis=1)
    calls = calls.assign(hours=hours * calls["count"], shore_share=shore_share(calls, options), port=names)
    factors = appendix_a(options)
    for part in lists.in_parts(calls, rows_a_call=2):
        needed_kwh = part["hours"] * part["aux_kw"]
        is_boiler = np.arange(2 * len(part)) % 2
        rows = part[_LABELS].take(np.arange(len(part)).repeat(2))
        rows = rows.assign(
            source=same_label("ship", len(rows)),
            mode=same_label("berth", len(rows)),
            engine=pd.Categorical.from_codes(is_boiler, pd.Index(["aux", "boiler"])),
            diesel=is_boiler == 0,
            kw=np.column_stack([part["aux_kw"], part["boiler_kw"]]).ravel(),
            shore_kwh=np.column_stack([needed_kwh * part["shore_share"], np.zeros(len(part))]).ravel(),
            amount=np.column_stack(
                [needed_kwh * (1 - part["shore_share"]), part["hours"] * part["boiler_kw"]]
            ).ravel(),
            unit=same_label("kwh", len(rows)),
        )
        yield LedgerEntries(rows, factors, options.method.pm25_fraction)


def growth(rows: pd.DataFrame, year: int, options: TallyOptions) -> "pd.Series[float]":
    """Give the multiplier that takes activity from its own year to `year` (Appendix C)."""
    return growth_factors(rows[[*_CLASS, "year"]], year, options.warn, options.table)


def running_hours(calls: pd.DataFrame, options: TallyOptions) -> "pd.Series[float]":
    """Hours with the engines running. A call over 300 hours counts as the mean call of its type and port.

    Where the list has no ordinary call of that type at that port, the mean is of the type at all its
    ports, then Table 8's for the port, then Table 8's over all ports, and failing all these 300 hours.
    """
    hours = calls["berth_hours"]
    long = hours > LONG_CALL_HOURS
    if not long.any():
        return hours
    usual = calls.loc[~long & ~calls["cut"], ["port", "vessel_type", "count"]].assign(
        hours=hours * calls["count"]
    )
    printed = options.table("carb2019_mean_stays").rename(columns={"mean_hours": "hours"}).assign(count=1)
    classes = calls.loc[long, ["port", "vessel_type"]].astype(str)
    running = pd.Series(np.nan, classes.index)
    for source in (usual, printed):
        for keys in (["port", "vessel_type"], ["vessel_type"]):
            sums = source.groupby(keys, observed=True)[["hours", "count"]].sum().reset_index()
            found = classes.join(sums.astype(dict.fromkeys(keys, str)).set_index(keys), on=keys)
            running = running.fillna(found["hours"] / found["count"])
    running, count = running.fillna(LONG_CALL_HOURS), calls["count"][long]
    options.warn(
        f"Calls of over {LONG_CALL_HOURS} hours ({count.sum():,.0f}) each count as an average call: "
        f"{(running * count).sum():,.0f} hours in place of {(hours[long] * count).sum():,.0f}."
    )
    return hours.mask(long, running)


def effective_power(calls: pd.DataFrame, options: TallyOptions) -> pd.DataFrame:
    """`aux_kw` and `boiler_kw` of each call, as in its year."""
    powers: dict[str, dict[str, Any]] = {}
    for vessel_type, size_bin, *kw in options.table("carb2019_effective_power").itertuples(index=False):
        powers.setdefault(vessel_type, {})[size_bin] = kw
    tanker_boilers = options.table("carb2019_tanker_boilers").set_index("size_bin")
    by_class = _for_each_class(calls[[*_CLASS, "operation"]], partial(_class_power, powers, tanker_boilers))
    power = pd.DataFrame(by_class.reshape(-1, 2), calls.index, ["aux_kw", "boiler_kw"])
    steam = _has_steam_generators(calls, options.warn)
    power.loc[steam, "aux_kw"] = 0.0
    power.loc[steam, "boiler_kw"] += options.method.steam_generator_kw
    return power


def shore_share(calls: pd.DataFrame, options: TallyOptions) -> "pd.Series[float]":
    """The call's own share of time on shore power, or else Table 20's.

    Appendix B takes a class's own 0% as zero. It marks a class that hardly called, so no bin borrows it.
    """
    given = (calls["shore_power_hours"] / calls["berth_hours"]).clip(upper=1)
    if (given.isna() & (calls["year"] >= NEWER_RULE_YEAR)).any():
        options.warn(f"{OUTDATED_SHARES} Give each call's own in a shore_power_hours column.")
    printed = options.method.table("shore_power")
    own, nearest = (
        ShoreShares(printed, borrow_bins=False),
        ShoreShares(without_printed_zeros(printed), borrow_bins=True),
    )

    def usual_share(port: str, vessel_type: str, size_bin: str, year: int) -> float:
        return (own if own.listed(port, vessel_type, size_bin) else nearest).share(
            port, vessel_type, size_bin, year
        )

    return given.fillna(pd.Series(_for_each_class(calls[[*_CLASS, "year"]], usual_share), calls.index))


def _for_each_class(calls: pd.DataFrame, value_of: Callable[..., Any]) -> np.ndarray:
    """`value_of` each row, worked out once for the rows that are alike."""
    kind, first = number_kinds((cells for _, cells in calls.items()), len(calls))
    values = [value_of(*row) for row in calls.iloc[first].itertuples(index=False)]
    return np.asarray(np.array(values, float)[kind])


def _class_power(
    powers: dict[str, dict[str, Any]],
    tanker_boilers: pd.DataFrame,
    port: str,
    vessel_type: str,
    size_bin: str,
    operation: str,
) -> tuple[float, float]:
    """Tables 9 and 10, and for a tanker's boiler Table 11 or, where its operation is not known, Table 13."""
    rows = powers[vessel_type]
    aux_kw, boiler_kw = rows[serving_bin("Handysize" if size_bin in _SMALL_TANKERS else size_bin, rows) or ""]
    if vessel_type == "Tanker":
        column = operation or ("richmond" if port == "Richmond" else "elsewhere")
        boiler_kw = tanker_boilers.loc[size_bin, f"{column}_kw"]
    return aux_kw, boiler_kw


def _has_steam_generators(calls: pd.DataFrame, warn: Warn) -> "pd.Series[bool]":
    """Say which calls run steam generators: those so marked, or else Richmond's Seawaymax from 2018."""
    at_richmond = (calls["port"] == STEAM_GENERATOR_PORT) & (calls["vessel_type"] == "Tanker")
    if calls["steam_generators"].notna().any():
        return at_richmond & (calls["steam_generators"] == 1)
    assumed = at_richmond & calls["size_bin"].isin(_SMALL_TANKERS) & (calls["year"] >= _STEAM_GENERATORS_FROM)
    if assumed.any():
        warn(
            f"As in the 2019 report, {assumed.sum():,} Seawaymax calls at Richmond make their power "
            "by steam, with no auxiliary engine. A steam_generators column (yes or no) says which really do."
        )
    return assumed


def appendix_a(options: TallyOptions) -> pd.DataFrame:
    """The factors, in g/kWh. There is none for VOC."""
    rows = options.table("carb2019_factors")
    report = options.cite("CARB 2019, Appendix A", "carb2019_factors")
    described = rows[["engine", "fuel_type", "sulfur_pct", "tier"]].itertuples(index=False)
    citations = [
        f"{report}: {engine}, {fuel} at {sulfur:g}% sulfur" + ("" if pd.isna(tier) else f", Tier {tier:g}")
        for engine, fuel, sulfur, tier in described
    ]
    return rows.assign(unit="g/kwh", citation=citations)


def _read_calls(table: UserTable, options: TallyOptions) -> pd.DataFrame:
    """The common columns, and `port, fuel, sulfur_pct, operation, steam_generators`."""
    ports = lists.read_distinct(table, ("port", "in_california", "state"), partial(_ports, options=options))
    calls = lists.read_calls(table, options, BASE_YEAR, at_berth_only=True)
    steam = lists.read_words(table, "steam_generators", "flag")
    is_said = steam == "1" if lists.is_from_run(table) else steam != ""  # a run's "no" is only a default
    return pd.concat([calls, ports, _fuels(table, options)], axis=1).assign(
        operation=_operations(table, calls["vessel_type"] == "Tanker"),
        steam_generators=(steam == "1").astype(float).where(is_said),
    )


def _ports(table: UserTable, options: TallyOptions) -> pd.DataFrame:
    """Read each call's port. A run's may have any name, but an unknown one in a typed list is refused."""
    ports, of_report = table.text("port"), port_regions(options.table)
    refuse(table, "port", ports.isna(), "names no port. Give one, such as Long Beach.")
    by_state, is_elsewhere = ports_by_state(table, options)
    is_here = (lists.read_words(table, "in_california", "flag") != "0") & ~is_elsewhere
    if not lists.is_from_run(table):
        found = read_ports(table, {*of_report, *options.table("ports")["port"], *ports[~is_here]})
        refuse(table, "port", found.map(len) > 1, "names two ports. Give the one that the ship called at.")
        ports = found.map(lambda names: names[0]).mask(is_elsewhere, by_state.astype(object))
    if others := sorted(set(ports[~is_here | ~ports.isin(of_report)])):
        options.warn(
            f"The 2019 model does not have {listed(others)}. Calls there are counted, with the statewide "
            "power and no default shore power."
        )
    return pd.DataFrame({"port": ports})


def _fuels(table: UserTable, options: TallyOptions) -> pd.DataFrame:
    if gas := (lists.read_words(table, "fuel", "fuel") == "lng").sum():
        options.warn(
            f"The 2019 report has no LNG factors, so {gas:,} calls by LNG ships count as on distillate."
        )
    grades = options.table("carb2019_factors").groupby("sulfur_pct")["fuel_type"].first()
    choices = ", ".join(f"{percent:g} ({name})" for percent, name in grades.items())

    def read(table: UserTable) -> pd.DataFrame:
        fuel, sulfur = lists.read_words(table, "fuel", "fuel").astype(object), table.numbers("sulfur_pct")
        fuel, sulfur = fuel.mask(fuel == "lng", "distillate"), sulfur.mask(fuel == "lng")
        fuel = fuel.mask(fuel == "", sulfur.map(grades).fillna("distillate"))
        sulfur = sulfur.fillna(
            fuel.map(grades.reset_index().groupby("fuel_type")["sulfur_pct"].min()).astype(float)
        )
        refuse(
            table, "sulfur_pct", sulfur.map(grades) != fuel, f"has no factors with this fuel. Use: {choices}."
        )
        return pd.DataFrame({"fuel": fuel, "sulfur_pct": sulfur})

    return lists.read_distinct(table, ("fuel", "sulfur_pct"), read)


def _operations(table: UserTable, is_tanker: "pd.Series[bool]") -> pd.Series:
    cells = table.labels("operation").where(is_tanker, "")
    known = {stem + ending: word for stem, word in _OPERATIONS.items() for ending in ("", "e", "ing")}
    operations = map_labels(cells, lambda cell: known.get(fold(cell), ""))
    unknown = (cells != "") & (operations == "")
    refuse(table, "operation", unknown, "is not understood. Use loading or discharging, or leave it empty.")
    return operations
