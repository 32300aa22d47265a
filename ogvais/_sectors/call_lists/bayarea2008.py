"""Ships by route and leg: section 2 of the Bay Area's 2008 seaports report, whose table numbers these are."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ogvais._core.arrays import floats
from ogvais._core.errors import Warn
from ogvais._core.labels import map_labels
from ogvais._core.messages import counted
from ogvais._core.vocabulary import MODES
from ogvais._engine.ledger import LedgerEntries
from ogvais._engine.tally_options import TallyOptions
from ogvais._files.table import UserTable, refuse
from ogvais._sectors.call_lists import calls as lists
from ogvais._sectors.call_lists.carb2005 import BLEND, blended, type_mean
from ogvais._sectors.call_lists.places import port_keys, port_places, read_any_ports
from ogvais._sectors.call_lists.routes import (
    NO_ROUTE,
    Routes,
    auxiliary_power,
    by_mode,
    engine_rows,
    read_voyages,
    route_hours,
    stages_in_parts,
    stay_less_maneuvering,
)
from ogvais._sectors.ogv.classes import LOAD_COLUMNS
from ogvais.kernels.arrays import Floats

BASE_YEAR = 2005
HEADINGS = {
    **lists.COMMON_HEADINGS,
    **lists.VOYAGE_HEADINGS,
    **lists.registry_headings(
        "main_kw", "aux_kw", "service_speed_kn", "max_speed_kn", "main_engine", "main_rpm", *LOAD_COLUMNS
    ),
    "visit": ("visit id",),
}
_SETTINGS, _FACTORS, _LOW_LOAD = (f"bayarea2008_{name}" for name in ("settings", "factors", "low_load"))
_PRIMARY_PORT = "Oakland"
_BAY_BASINS = ("SF", "SV", "SJV")  # Sacramento and Stockton are reached through the Bay


def propeller_load(speed_kn: Floats, max_speed_kn: Floats) -> Floats:
    """Load = (speed / maximum speed)^3 (section 2.2). The "cube root" of section 2.3 is a slip."""
    ratio = speed_kn / max_speed_kn
    return ratio * ratio * ratio  # several times quicker than a power


def low_load_multipliers(load: Floats, table: pd.DataFrame) -> dict[str, Floats]:
    """Table 2-3's row for the load in percent, rounded half up and held within the table."""
    table = table.sort_values("load_pct")
    percent = np.floor(np.round(load * 100, 9) + 0.5)
    row_of_percent = (np.searchsorted(floats(table["load_pct"]), np.arange(101), "right") - 1).clip(0)
    row = row_of_percent.take(percent.astype(np.intp), mode="clip")
    return {
        "x_pm" if name == "pm10" else f"x_{name}": floats(table[name]).take(row) for name in table.columns[1:]
    }


def ledger_rows(table: UserTable, routes: Routes, options: TallyOptions) -> Iterator[LedgerEntries]:
    calls = lists.read_calls(table, options, options.year or BASE_YEAR)
    calls = read_voyages(table, calls.assign(port=read_any_ports(table, options)), routes, options.warn)
    calls = _with_engines(table, _with_stays(table, calls, routes, options.warn), options)
    calls = _with_visits(table, calls, routes, options)
    if options.year not in (None, BASE_YEAR):
        options.warn(
            f"The Bay Area's 2008 method has no growth, so {options.year} has the calls as they are listed."
        )
    factors, settings = _factors(options), options.settings(_SETTINGS)
    loads = options.table("bayarea2008_aux_loads")
    loads = loads.assign(anchorage_load=loads["berth_load"])
    for part, stages in stages_in_parts(calls, routes, options):
        main = _main_engine(stages, part, options)
        aux = {**auxiliary_power(stages, part, loads), "fuel": BLEND, "engine_class": "MSD", "diesel": True}
        boiler = {
            "kw": by_mode(stages, part, "boiler_kw_{}", stages["call"].to_numpy()),
            "fuel": "residual",
            "engine_class": "ST",
            "diesel": False,
        }
        rows = engine_rows(part, stages, {"main": main, "aux": aux, "boiler": boiler})
        yield LedgerEntries(rows, factors, settings["pm25_fraction"], "The report has none for gas turbines.")


def _main_engine(stages: pd.DataFrame, calls: pd.DataFrame, options: TallyOptions) -> dict[str, Any]:
    """Give the main engine's power, load and low-load multipliers in each stage.

    This also sets the hours in `stages`, since they depend on speed, and no transit is faster than cruise.
    """
    settings, call = options.settings(_SETTINGS), stages["call"].to_numpy()
    max_speed_kn, is_transit = floats(calls["max_speed_kn"])[call], (stages["mode"] == "transit").to_numpy()
    asked_kn = floats(stages["speed_kn"].fillna(stages["distance_nm"] / stages["hours"]))
    speed_kn = np.where(
        is_transit, np.fmin(asked_kn, settings["cruise_speed_ratio"] * max_speed_kn), asked_kn
    )
    stages["hours"] = stages["hours"].fillna(stages["distance_nm"] / speed_kn) * stages["passages"]
    load = np.select(
        [is_transit, stages["mode"] == "maneuvering"],
        [propeller_load(speed_kn, max_speed_kn), settings["maneuvering_load"]],
        0,
    )
    engine_class = calls["main_engine"].array.take(call)
    is_diesel = ~calls["main_engine"].isin(["ST", "GT"]).to_numpy()[call]
    multipliers = low_load_multipliers(load, options.table(_LOW_LOAD))
    for values in multipliers.values():
        values[~is_diesel] = 1
    return {
        "kw": floats(calls["main_kw"])[call] * load,
        "load": load,
        "speed_kn": np.where(is_transit, speed_kn, np.nan),
        "fuel": "residual",
        "engine_class": engine_class,
        "diesel": is_diesel,
        **multipliers,
    }


def _with_stays(table: UserTable, calls: pd.DataFrame, routes: Routes, warn: Warn) -> pd.DataFrame:
    maneuvering = calls["maneuvering_hours"].fillna(route_hours(calls, routes, "maneuvering"))
    stay = stay_less_maneuvering(table, calls, routes, maneuvering)
    unknown = stay.isna() & route_hours(calls, routes, "berth").isna()
    refuse(
        table, "berth_hours", unknown, "leaves the stay unknown. Give berth_hours, or arrival and departure."
    )
    no_route = (calls["route_in"] == NO_ROUTE) & (calls["route_out"] == NO_ROUTE)
    if unrouted := (no_route & calls["transit_nm"].isna() & calls["transit_hours"].isna()).sum():
        warn(
            f"{table.name}: {unrouted:,} of {len(calls):,} calls have no route, so they have no transit, "
            "and no maneuvering but their own maneuvering_hours. Give route_in and route_out, and --routes."
        )
    return calls.assign(berth_hours=stay)


def _with_engines(table: UserTable, calls: pd.DataFrame, options: TallyOptions) -> pd.DataFrame:
    """Maximum power and speed are the registry's / 0.968 (section 2.2), or else the 2005 tables'."""
    ratio = options.settings(_SETTINGS)["registry_ratio"]
    main_kw, aux_kw, service_kn, max_kn = (
        lists.read_particular(table, name)
        for name in ("main_kw", "aux_kw", "service_speed_kn", "max_speed_kn")
    )
    refuse(table, "service_speed_kn", service_kn > max_kn, "is above the maximum speed. Correct one of them.")
    aux_loads = lists.read_mode_loads(table, "aux")
    has_every_load = len(aux_loads) == len(MODES) and pd.DataFrame(aux_loads).notna().all(axis=1)
    is_cruise = calls["vessel_type"] == "Cruise"
    remedy = (
        "leaves a cruise ship's power unknown. Table 2-1 takes it to have a separate main engine: "
        "give main_kw and aux_kw."
    )
    refuse(table, "main_kw", is_cruise & main_kw.isna(), remedy)
    refuse(table, "aux_kw", is_cruise & ~(aux_kw.notna() | has_every_load), remedy)
    if lacking := (main_kw.isna() | (aux_kw.isna() & ~is_cruise) | (service_kn.isna() & max_kn.isna())).sum():
        options.warn(
            f"{table.name}: {lacking:,} calls lack a power or a speed, "
            "and take their type's from CARB's 2005 tables."
        )
    return calls.assign(
        main_kw=main_kw.fillna(type_mean("main_kw", calls, options)) / ratio,
        aux_kw=aux_kw.fillna(type_mean("aux_kw", calls, options)),
        max_speed_kn=max_kn.fillna(service_kn.fillna(type_mean("speed_kn", calls, options)) / ratio),
        main_engine=map_labels(lists.read_main_engines(table, options.method), lambda name: name or BLEND),
        **aux_loads,
        **lists.read_mode_loads(table, "boiler"),
    )


def _with_visits(
    table: UserTable, calls: pd.DataFrame, routes: Routes, options: TallyOptions
) -> pd.DataFrame:
    """A ship that calls at several Bay ports sails in from sea once and out once, for its primary port.

    That is Oakland if it calls there, and else its first (section 2.0). Gives the calls their `primary_port`,
    and `sails_in` and `sails_out`, which are false where a route's transit would be counted again.
    """
    if "visit" not in table.columns and calls["arrival"].isna().all():
        return calls
    own = _calls_by_visit(table, calls, options)
    if own.empty:
        return calls
    visit, is_at_sea = own["visit"], routes.having(routes.legs["to_sea"])
    refuse(
        table,
        "count",
        own["count"] != own["count"].groupby(visit).transform("first"),
        "differs within one visit. Make it the same.",
    )
    by_rank = own.sort_values("port", key=lambda port: port != _PRIMARY_PORT, kind="stable")
    primary = calls["port"].copy()
    primary.loc[own.index] = by_rank["port"].groupby(visit, observed=True).transform("first")
    sails, repeated = {}, 0
    for way in ("in", "out"):
        at_sea = by_rank[is_at_sea[by_rank[f"route_{way}"]]]
        again = at_sea.index[at_sea["visit"].duplicated()]
        sails[f"sails_{way}"], repeated = ~calls.index.isin(again), repeated + len(again)
    options.warn(
        f"{table.name}: {len(own):,} rows make {counted(visit.nunique(), 'visit')} to several Bay ports, "
        "whose transit from and to sea counts for the primary port"
        + (f", and only once: {counted(repeated, 'repeated passage')} left out." if repeated else ".")
    )
    same_shift = (own["route_out"] == own["route_in"].groupby(visit).shift(-1)) & (
        own["route_out"] != NO_ROUTE
    )
    if twice := (same_shift & ~is_at_sea[own["route_out"]]).sum():
        options.warn(
            f"{table.name}: {twice:,} shifts are one call's route_out and the next one's route_in, "
            "and count both times. If that route is the whole shift, name it once."
        )
    return calls.assign(primary_port=primary, **sails)


def _calls_by_visit(table: UserTable, calls: pd.DataFrame, options: TallyOptions) -> pd.DataFrame:
    """The calls that share a `visit` with another, in order of time.

    Where the list names no visit, a ship that soon reaches another Bay port is still on the same one.
    """
    named, ship = table.labels("visit"), table.labels(lists.ship_column(table))
    in_bay = port_places(port_keys(calls), options)["air_basin"].isin(_BAY_BASINS)
    own = calls[
        ["port", "count", "route_in", "route_out", "arrival", "departure", "berth_hours", "anchorage_hours"]
    ]
    own = own.assign(ship=ship.cat.codes, visit=named.cat.codes.astype(np.int64), in_bay=in_bay)
    timed = own[(named == "") & (ship != "") & calls["arrival"].notna()].sort_values(["ship", "arrival"])
    left = timed["departure"].fillna(timed["arrival"] + pd.to_timedelta(timed["berth_hours"], unit="h"))
    under_way = (timed["arrival"] - left.shift()).dt.total_seconds() / 3600 - timed["anchorage_hours"].fillna(
        0
    )
    goes_on = (
        (timed["ship"] == timed["ship"].shift())
        & (timed["port"] != timed["port"].shift())
        & timed["in_bay"]
        & timed["in_bay"].shift(fill_value=False)
        & (under_way <= options.settings(_SETTINGS)["visit_gap_hours"])
    )
    visits = pd.concat(
        [own[named != ""].sort_values("arrival", kind="stable"), timed.assign(visit=-(~goes_on).cumsum())]
    )
    return visits[visits["visit"].duplicated(keep=False)]


def _factors(options: TallyOptions) -> pd.DataFrame:
    """Table 2-2 and its blends, with a diesel's SO2 and CO2 from CARB's 2005 tables."""
    settings, report = options.settings(_SETTINGS), options.cite("Bay Area 2008, Table 2-2", _FACTORS)
    of_2005 = options.table("carb2005_factors")[["engine", "mode", "engine_class", "fuel", "so2", "co2"]]
    printed = options.table(_FACTORS).merge(of_2005, how="left").rename(columns={"fuel": "grade"})
    also = f"with SO2 and CO2 from {options.cite('CARB 2005, Tables II-2 to II-4', 'carb2005_factors')}"
    slow, residual = settings["slow_speed_share"], settings["aux_residual_share"]
    rows = [
        {**row, "citation": f"{report}: {row['engine_class']}, {also}"}
        for row in printed[printed["engine"] == "main"].to_dict("records")
    ]
    for mode in ("transit", "maneuvering"):
        grams = blended(printed[printed["mode"] == mode], "engine_class", {"SSD": slow, "MSD": 1 - slow})
        citation = f"{report}: {slow:.0%} SSD and {1 - slow:.0%} MSD, {also}"
        rows.append({"engine": "main", "mode": mode, "engine_class": BLEND, **grams, "citation": citation})
    grams = blended(
        printed[printed["engine"] == "aux"], "grade", {"residual": residual, "distillate": 1 - residual}
    )
    rows.append(
        {
            "engine": "aux",
            **grams,
            "citation": f"{report}: {residual:.0%} residual and {1 - residual:.0%} distillate, {also}",
        }
    )
    steam = printed[printed["engine"] == "boiler"].iloc[0].drop("engine").to_dict()
    rows.append({**steam, "citation": f"{report}: steam boiler"})
    return pd.DataFrame(rows).drop(columns="grade").assign(unit="g/kwh")
