"""Decides which stops are at a berth and which at anchor: by a polygon if there is one, or else by the track.

A moored ship holds its place to within the error of GPS, and an anchored one swings with the wind and tide.
In a river that flows one way an anchored ship cannot swing, but it sheers a few metres from side to side.
The decisions are made once and stored with the run, so that `explain` and every export see the same ones.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely

from ogvais._core.arrays import for_kernel
from ogvais._core.errors import Warn
from ogvais._core.messages import counted, listed
from ogvais._core.vocabulary import METRES_PER_DEGREE, MODES, Box
from ogvais._files.cited import cited_table
from ogvais._method.method import Method
from ogvais._zones.antimeridian import within_180
from ogvais._zones.bundled import FROM_TRACKS, in_california
from ogvais._zones.geography import Geography
from ogvais._zones.nearest import NearestPoints
from ogvais.kernels.arrays import Flags
from ogvais.kernels.stops import JUMP_M, RADIUS_SHARE, StopModes

ANCHORAGE_POLYGON, PORT_POLYGON, SPEED_RULES = "anchorage polygon", "port polygon", "speed rules"
HELD_STILL, SWUNG, OFFSHORE = "track: held still", "track: swung or drifted", "track: offshore"
SHIFTED, SHEERED = "track: held still, and shifted", "track: sheered in a current"
BY_TRACK = (HELD_STILL, SHIFTED, SHEERED, SWUNG, OFFSHORE)
STOP_COLUMNS = [
    "mmsi", "start_s", "end_s", "hours", "lon", "lat", "radius_m", "spell_radius_m", "mode", "decided_by",
    "track_suggests", "region", "port", "anchorage", "sheer_m",
]  # fmt: skip

_NEAREST_PORT_M = 10_000  # a berth this near the edge of a port's zone takes the port's name
_BERTH_RADIUS_M = 200  # of the zone drawn round a berth: a ship's antenna may be at its bow or its stern
_ANCHORAGE_RADIUS_M = 700  # a ship's length and its cable
_DRIFTING_M = 700  # a ship that wanders farther than this has no anchor down
_SHEER_M = 2.0  # nine tenths of moored ships' hours are under this, and of those at anchor in a river, over


def decide_stops(
    days: Sequence[pd.DataFrame], zones: Geography, method: Method
) -> tuple[pd.DataFrame, Geography]:
    """Join each day's stops across midnight, and decide whether each was at a berth or at anchor.

    Returns:
        A table of STOP_COLUMNS, and the zones with a port added for any berth that lies far from all.
    """
    stops = _joined_across_midnight(pd.concat(days, ignore_index=True), 3600 * method.bridge_stationary_hours)
    stops = stops[stops["hours"] * 60 >= method.stop_min_minutes]
    region, port, anchorage = (zones.locate(kind, stops["lon"], stops["lat"]) for kind in zones.names)

    offshore = (zones.regions["band"] != "0-3").to_numpy()[region]
    held_still = (stops["radius_m"] <= method.moored_within_m).to_numpy()
    # An anchored ship may lie still for a few calm hours, so a spell is held to half the distance.
    shifted = (stops["spell_radius_m"] <= method.moored_within_m / 2).to_numpy()
    # Elsewhere the test would only do harm: the tide moves a moored ship as far, and turns an anchored one.
    sheered = (held_still | shifted) & _in_a_current(stops, method) & (stops["sheer_m"] > _SHEER_M).to_numpy()
    moored = (held_still | shifted) & ~sheered & ~offshore
    sought = ~in_california(stops["lon"], stops["lat"]) & ~np.where(
        moored, zones.draws("port"), zones.draws("anchorage")
    )
    in_port_polygon = zones.in_drawn_port(port, stops["lon"].to_numpy(), stops["lat"].to_numpy())
    decided_by = np.select(
        [
            anchorage >= 0,
            in_port_polygon,
            ~(sought | method.tracks_everywhere),
            offshore,
            sheered,
            held_still,
            shifted,
        ],
        [ANCHORAGE_POLYGON, PORT_POLYGON, SPEED_RULES, OFFSHORE, SHEERED, HELD_STILL, SHIFTED],
        SWUNG,
    )
    mode = {PORT_POLYGON: "berth", HELD_STILL: "berth", SHIFTED: "berth", SPEED_RULES: None}
    stops = stops.assign(
        mode=pd.array([mode.get(how, "anchorage") for how in decided_by], dtype="string"),
        decided_by=decided_by,
        track_suggests=np.where(moored, "berth", "anchorage"),
        **{
            kind: np.array([*zones.names[kind], None], object)[codes]
            for kind, codes in zip(zones.names, (region, port, anchorage), strict=True)
        },
    )[STOP_COLUMNS].reset_index(drop=True)
    return _with_named_berths(stops, zones)


def _in_a_current(stops: pd.DataFrame, method: Method) -> Flags:
    """Whether each stop is in a river whose current does not turn with the tide."""
    lon, lat = within_180(stops["lon"].to_numpy(float)), stops["lat"].to_numpy(float)
    inside = np.full(len(stops), method.current_everywhere)
    for west, south, east, north in cited_table("one_way_rivers").drop(columns="river").to_numpy():
        inside |= (west <= lon) & (lon <= east) & (south <= lat) & (lat <= north)
    return inside


def _joined_across_midnight(pieces: pd.DataFrame, longest_gap_s: float) -> pd.DataFrame:
    """Join the daily pieces of each stop. It takes the place, radius and sheer of its median day."""
    pieces = pieces.sort_values(["mmsi", "start_s"], ignore_index=True)
    before = pieces.shift()
    goes_on = (
        (pieces["mmsi"] == before["mmsi"])
        & pieces["opens_day"]
        & pieces["closes_day"].shift(fill_value=False)
        & (pieces["start_s"] - before["end_s"] <= longest_gap_s)
        & (_apart_m(pieces, before) <= JUMP_M)
    )
    pieces = pieces.assign(stop=(~goes_on).cumsum(), seen_s=pieces["end_s"] - pieces["start_s"])
    stops = pieces.groupby("stop").agg({"mmsi": "first", "start_s": "first", "end_s": "last"})
    stops = stops.join(_median_day(pieces, "radius_m")[["lon", "lat", "radius_m", "spell_radius_m"]])
    # A day's lone ping has no radius, so a stop that has only those is measured from day to day.
    lone = pieces[pieces.groupby("stop")["seen_s"].transform("sum") == 0]
    off_m = _apart_m(lone, lone.groupby("stop")[["lon", "lat"]].transform("median"))
    radius_m = off_m.groupby(lone["stop"]).quantile(RADIUS_SHARE, interpolation="higher")
    stops.loc[radius_m.index, "radius_m"] = stops.loc[radius_m.index, "spell_radius_m"] = radius_m
    hours = (stops["end_s"] - stops["start_s"]) / 3600
    return stops.assign(hours=hours, sheer_m=_median_day(pieces, "sheer_m")["sheer_m"])


def _apart_m(places: pd.DataFrame, others: pd.DataFrame) -> "pd.Series[float]":
    east = within_180(places["lon"] - others["lon"]) * np.cos(np.radians(places["lat"]))
    return pd.Series(np.hypot(east, places["lat"] - others["lat"]) * METRES_PER_DEGREE, places.index)


def _median_day(pieces: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Each stop's piece with the median of a measure, weighting the pieces by their hours."""
    ranked = pieces.sort_values(["stop", measure], kind="stable")
    seen_s = ranked.groupby("stop")["seen_s"]
    return ranked[2 * seen_s.cumsum() >= seen_s.transform("sum")].groupby("stop").first()


def _with_named_berths(stops: pd.DataFrame, zones: Geography) -> tuple[pd.DataFrame, Geography]:
    """Give a berth outside every port to the nearest port or, far from any, to one named for its region."""
    unnamed = stops.index[stops["decided_by"].isin([HELD_STILL, SHIFTED]) & stops["port"].isna()]
    ports = zones.of_kind("port")
    if len(unnamed) and len(ports):
        edge, feature = shapely.get_coordinates(
            shapely.segmentize(ports["geometry"].to_numpy(), 0.02), return_index=True
        )
        nearest, distance_m = NearestPoints(*edge.T).to(stops.loc[unnamed, "lon"], stops.loc[unnamed, "lat"])
        near = distance_m <= _NEAREST_PORT_M
        stops.loc[unnamed[near], "port"] = ports["name"].to_numpy()[feature[nearest[near]]]
        unnamed = unnamed[~near]
    if not len(unnamed):
        return stops, zones
    stops.loc[unnamed, "port"] = "Other berths in " + stops.loc[unnamed, "region"]
    found = _berth_zones(stops.loc[unnamed], zones.domain.box)
    return stops, zones.with_features(found.assign(berths=FROM_TRACKS))


def stop_modes(stops: pd.DataFrame | None, mmsi: np.ndarray, zones: Geography) -> StopModes:
    """Pack the stops whose mode came from the track, for `apply_stops`. `mmsi` is the fleet's column."""
    stops = pd.DataFrame(columns=STOP_COLUMNS) if stops is None else stops
    found = stops[stops["decided_by"].isin(BY_TRACK) & stops["mmsi"].isin(mmsi)]
    return StopModes(
        ship=for_kernel(np.searchsorted(mmsi, found["mmsi"].to_numpy(np.int64)), np.int32),
        start_s=for_kernel(found["start_s"], np.int64),
        end_s=for_kernel(found["end_s"], np.int64),
        mode=for_kernel(pd.Index(MODES).get_indexer(pd.Index(found["mode"])), np.int32),
        port=for_kernel(pd.Index(zones.port_names).get_indexer(pd.Index(found["port"])), np.int32),
    )


def stops_for_users(stops: pd.DataFrame) -> pd.DataFrame:
    """The rows of stops.csv."""
    table = stops.round({"hours": 3, "lon": 5, "lat": 5, "radius_m": 1, "spell_radius_m": 1, "sheer_m": 1})
    times = {name: pd.to_datetime(stops[name], unit="s", utc=True) for name in ("start_s", "end_s")}
    return table.assign(**times).rename(columns={"start_s": "start", "end_s": "end"})


def warn_of_missing_zones(stops: pd.DataFrame, source: str, method: Method, warn: Warn) -> None:
    """Name the places where ships lay moored or anchored, by their tracks, but a user's zones have none."""

    def warn_of(missed: pd.DataFrame, mode: str, zone: str, behaviour: str) -> None:
        if len(missed):
            warn(
                f"{mode.title()}s seem to be missing from {source}: for {missed['hours'].sum():,.0f} hours "
                f"in {counted(len(missed), 'stop')}, ships {behaviour} outside every {zone}, and that time "
                f"is not counted as {mode}. The longitudes and latitudes are {_busiest_places(missed)}. Draw "
                f"those {zone}s, or set tracks_everywhere = true in a method file. stops.csv lists every "
                "stop."
            )

    stops = stops[stops["decided_by"] == SPEED_RULES]
    moored = stops["track_suggests"] == "berth"
    warn_of(stops[moored], "berth", "port", "held as still as moored ones do")
    if not method.waiting_minutes:  # that rule would count such stops at anchor with no polygon
        # In California it is CARB's rule that only the drawn anchorages count.
        anchored = ~moored & (stops["radius_m"] <= _DRIFTING_M) & ~in_california(stops["lon"], stops["lat"])
        warn_of(stops[anchored], "anchorage", "anchorage", "swung")


def _busiest_places(stops: pd.DataFrame) -> str:
    """List the longitude, latitude and hours of the places where these stops spent most time."""
    nearby = stops.groupby([stops["lon"].round(2), stops["lat"].round(2)])
    spots = nearby.agg({"lon": "first", "lat": "first", "hours": "sum"}).reset_index(drop=True)
    longest = spots.sort_values("hours", ascending=False, kind="stable").itertuples(index=False)
    return listed((f"{lon:.4f}, {lat:.4f} ({hours:,.0f} h)" for lon, lat, hours in longest), "; ", shown=5)


def warn_of_river_anchorages(stops: pd.DataFrame, warn: Warn) -> None:
    """Say how much time rests on the sheer, which is weaker evidence than a swing."""
    if len(sheered := stops[stops["decided_by"] == SHEERED]):
        warn(
            f"In rivers, {sheered['hours'].sum():,.0f} hours in {counted(len(sheered), 'stop')} are counted "
            "as anchorage because the ship sheered a few metres in the current. About one in ten of a "
            "river's stopped hours is misjudged, either way. stops.csv lists the stops. To settle them, "
            "draw the river's berths and anchorages in a zones file."
        )


def found_zones(stops: pd.DataFrame, zones: Geography) -> pd.DataFrame:
    """Give a run's own zones, with polygons round the berths and anchorages that tracks show."""
    outside = stops[stops["decided_by"].isin([*BY_TRACK, SPEED_RULES])]
    moored = outside[outside["track_suggests"] == "berth"]
    berths = _berth_zones(moored.fillna({"port": "Other berths in " + moored["region"]}), zones.domain.box)
    anchored = outside[(outside["track_suggests"] == "anchorage") & (outside["radius_m"] <= _DRIFTING_M)]
    circles = _circles(anchored, _ANCHORAGE_RADIUS_M, zones.domain.box)
    areas = shapely.get_parts(shapely.union_all(circles))
    # An anchorage wins over a berth, so no berth may lie in one.
    drawn = zones.drawn("port")["geometry"]
    keep_out = shapely.STRtree([*berths["geometry"], *drawn])
    areas = np.array(
        [area - shapely.union_all(keep_out.geometries[keep_out.query(area)]) for area in areas], object
    )
    areas = areas[~shapely.is_empty(areas)]
    place = (
        anchored["port"]
        .fillna(anchored["region"])
        .iloc[shapely.STRtree(circles).nearest(areas) if len(areas) else []]
    )
    names = place + " anchorage " + (place.groupby(place.to_numpy()).cumcount() + 1).astype(str)
    anchorages = pd.DataFrame({"kind": "anchorage", "name": names.to_numpy(), "geometry": areas})
    names_alone = zones.of_kind("port").drop(zones.drawn("port").index)  # last, so that a berth wins
    found = [*(zones.drawn(kind) for kind in zones.names), berths, anchorages, names_alone]
    return pd.concat(found, ignore_index=True)


def _berth_zones(stops: pd.DataFrame, domain: Box) -> pd.DataFrame:
    circles = pd.Series(_circles(stops, _BERTH_RADIUS_M, domain), dtype=object).groupby(
        stops["port"].to_numpy()
    )
    rows = [("port", name, shapely.union_all(own.to_numpy())) for name, own in circles]
    return pd.DataFrame(rows, columns=["kind", "name", "geometry"])


def _circles(stops: pd.DataFrame, radius_m: float, domain: Box) -> np.ndarray:
    """A polygon round each stop, in the domain's longitudes."""
    lon, lat = (stops[name].to_numpy(float)[:, None] for name in ("lon", "lat"))
    bearing, radius_deg = np.linspace(0, 2 * np.pi, 24, endpoint=False), radius_m / METRES_PER_DEGREE
    east = np.where(lon < domain[0], lon + 360, lon) + radius_deg * np.sin(bearing) / np.cos(np.radians(lat))
    return np.asarray(shapely.polygons(np.stack([east, lat + radius_deg * np.cos(bearing)], axis=-1)))
