"""The hours of assist tugs, tows, lay berths and dredges: section 3 of the Bay Area's 2008 report."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ogvais._core.labels import merge_labels, same_label
from ogvais._core.vocabulary import VESSEL_TYPES
from ogvais._engine.source_list import UNCONTROLLED, SourceList
from ogvais._engine.tally_options import TallyOptions
from ogvais._files.headings import fold
from ogvais._sectors.call_lists.routes import NO_ROUTE, Routes

_ACTIVITIES = ("assist", "tow", "lay_berth", "dredging")
_ACTIVITY_WORDS = {"ship assist": "assist", "towing": "tow", "tug and barge": "tow", "dredge": "dredging"}
_BY_ACTIVITY = (
    "trips",
    "tugs",
    "maneuvering_hours",
    "base_hours",
    "cargo",
    "distance_nm",
    "route",
    "cubic_yards",
)


def assist_hours(calls: float, tugs_in_and_out: float, maneuvering_hours: float, base_hours: float) -> float:
    """Calls x tugs x (one movement's maneuvering + the run from and to the tug's base)."""
    return calls * tugs_in_and_out * (maneuvering_hours + base_hours)


def fill_craft_hours(
    sources: SourceList, ship_calls: Callable[[], pd.DataFrame], routes: Routes, options: TallyOptions
) -> SourceList:
    """Work out the hours of the harbor craft rows that name an `activity` and have no hours or gallons.

    `ship_calls` gives the tally's `calls` and their `maneuvering_hours`, by `port` and `vessel_type`.
    """
    given = sources.rows
    activity = sources.words("activity", _ACTIVITIES, _ACTIVITY_WORDS)
    is_open = given["hours"].isna() & given["gallons"].isna()
    sources.where(~is_open | (activity == "")).warn_of_given(
        _BY_ACTIVITY, "craft with hours of their own or no activity", options.warn
    )
    is_laid = activity == "lay_berth"
    sources.refuse(
        "hours", is_laid & is_open, "leaves the stay unknown. Give a year's hours at the lay berth."
    )
    engine = sources.words("engine", ("main", "aux")) if is_laid.any() else given["engine"]
    sources.refuse(
        "engine", is_laid & (engine == "main"), "is off at a lay berth. Give the auxiliary engines."
    )
    sources.refuse(
        "hours",
        given["shore_share"].notna() & given["hours"].isna(),
        "leaves nothing to take shore_share of. Give hours.",
    )

    hours = given["hours"] * (1 - given["shore_share"].fillna(0))
    if len((assists := sources.where(is_open & (activity == "assist"))).rows):
        hours = hours.fillna(_assists(assists, ship_calls, options))
    if len((tows := sources.where(is_open & (activity == "tow"))).rows):
        hours = hours.fillna(_tows(tows, routes, options))
    if len((dredges := sources.where(is_open & (activity == "dredging"))).rows):
        hours = hours.fillna(_dredging(dredges))
    return sources.with_rows(
        given.assign(
            activity=activity,
            hours=hours,
            engine=merge_labels(is_laid, pd.Series(same_label("aux", len(given)), given.index), engine),
            count=given["count"].mask(given["share"].notna(), given["count"].fillna(1) * given["share"]),
            tier=given["tier"].replace(UNCONTROLLED, 0),
        )
    )


def _assists(
    sources: SourceList, ship_calls: Callable[[], pd.DataFrame], options: TallyOptions
) -> "pd.Series[float]":
    """A row with `trips` assists that many calls. Otherwise it assists the tally's own calls at its port."""
    given = sources.rows.assign(ship_type=sources.words("ship_type", VESSEL_TYPES, {"passenger": "Cruise"}))
    sources.refuse(
        "base_hours",
        given["base_hours"].isna(),
        "leaves the run from and to the tug's base unknown. Give its hours, or 0.",
    )
    jobs = given[["port", "ship_type", "trips", "tugs", "maneuvering_hours", "base_hours"]].astype(
        {"port": str, "ship_type": str}
    )
    if jobs[["trips", "maneuvering_hours"]].isna().any(axis=None):
        calls = jobs[["port", "ship_type"]].reset_index().merge(ship_calls(), on="port").set_index("line")
        calls = calls[(calls["ship_type"] == "") | (calls["ship_type"] == calls["vessel_type"])]
        remedy = (
            "leaves the calls unknown, and no call list of this tally has any at this port and of this "
            "ship_type. Give trips."
        )
        sources.refuse("trips", jobs["trips"].isna() & ~jobs.index.isin(calls.index), remedy)
        jobs = jobs.join(calls[["vessel_type", "calls"]].assign(ships_hours=calls["maneuvering_hours"]))
        mix = (jobs["calls"] / jobs["calls"].groupby(level=0).transform("sum")).fillna(1)
        one_movement = (jobs["ships_hours"] / jobs["calls"] / 2).where(lambda hours: hours > 0)
        jobs = jobs.assign(
            ship_type=jobs["vessel_type"].fillna(jobs["ship_type"]),
            trips=(jobs["trips"] * mix).fillna(jobs["calls"]),
            maneuvering_hours=jobs["maneuvering_hours"].fillna(one_movement),
        )
    sources.refuse(
        "maneuvering_hours",
        jobs["maneuvering_hours"].isna(),
        "leaves the ship's maneuvering unknown. Give one movement's hours.",
    )
    tugs = (2 * jobs["tugs"]).fillna(_usual_tugs("assist", jobs, options))
    sources.refuse(
        "tugs",
        tugs.isna(),
        "leaves the tugs unknown, and the report has none for this port and ship_type. Give one movement's.",
    )
    hours = assist_hours(jobs["trips"], tugs, jobs["maneuvering_hours"], jobs["base_hours"])  # type: ignore[arg-type]
    return pd.Series(hours).groupby(level=0).sum()


def _tows(sources: SourceList, routes: Routes, options: TallyOptions) -> "pd.Series[float]":
    """Trips x tugs x distance / speed. Without a count, trips are the tonnage over a barge's capacity."""
    given = sources.rows
    trips = given["trips"].fillna(given["cargo"] / given["cargo_per_trip"].where(given["cargo_per_trip"] > 0))
    sources.refuse("trips", trips.isna(), "leaves the trips unknown. Give them, or cargo and cargo_per_trip.")
    route, speed_kn = routes.codes(given["route"]), given["speed_kn"].where(given["speed_kn"] > 0)
    if (unknown := (given["route"] != "") & (route == NO_ROUTE)).any():
        sources.refuse("route", unknown, routes.advice(given["route"][unknown].iloc[0]))
    sources.refuse(
        "distance_nm",
        given["distance_nm"].notna() == (route != NO_ROUTE),
        "does not settle a trip's length. Give either distance_nm or a route.",
    )
    row, leg = routes.sail(route)
    legs = routes.legs.iloc[leg].reset_index(drop=True)
    leg_hours = legs["hours"].fillna(
        legs["distance_nm"] / np.fmin(legs["speed_kn"], speed_kn.to_numpy()[row])
    )
    on_route = np.bincount(row, leg_hours.to_numpy(float), minlength=len(given))
    trip_hours = (given["distance_nm"] / speed_kn).where(route == NO_ROUTE, on_route)
    sources.refuse("speed_kn", trip_hours.isna(), "leaves a trip's time unknown. Give the tow's speed.")
    return trips * given["tugs"].fillna(_usual_tugs("tow", given, options) / 2) * trip_hours


def _dredging(sources: SourceList) -> "pd.Series[float]":
    given = sources.rows
    hours = given["cubic_yards"] / given["cubic_yards_per_hour"].where(given["cubic_yards_per_hour"] > 0)
    remedy = (
        "leaves the dredging unknown. Give hours, or cubic_yards and cubic_yards_per_hour: "
        "the report prints no rate."
    )
    sources.refuse("hours", hours.isna(), remedy)
    return hours


def _usual_tugs(activity: str, jobs: pd.DataFrame, options: TallyOptions) -> "pd.Series[float]":
    """Tugs in and out together, from the report's row for the port and type, or the port, or any port."""
    table = options.table("bayarea2008_tugs").fillna({"port": "", "ship_type": ""})
    rows = table[table["activity"] == activity].itertuples()
    known = {(fold(str(row.port)), row.ship_type): row.tugs_in + row.tugs_out for row in rows}  # type: ignore[operator]
    pairs = list(zip(jobs["port"], jobs["ship_type"], strict=True))
    found = {
        (port, kind): next(
            (known[key] for key in ((fold(port), kind), (fold(port), ""), ("", "")) if key in known), np.nan
        )
        for port, kind in set(pairs)
    }
    return pd.Series([found[pair] for pair in pairs], jobs.index, float)
