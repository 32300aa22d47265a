"""Speed limits inside zones: the ship sails the same distance, more slowly and for longer."""

from calendar import month_name
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyproj
import shapely

from ogvais._core.arrays import Texts, take
from ogvais._core.errors import InputError, Warn
from ogvais._core.messages import listed, suggest
from ogvais._core.vocabulary import METRES_PER_NM, SECONDS_PER_DAY, day_date
from ogvais._zones.antimeridian import within_180
from ogvais._zones.index import build_layer, zone_at
from ogvais._zones.zones import Zones
from ogvais.kernels.arrays import Flags, Floats, Ints
from ogvais.kernels.intervals import Intervals

_CIRCLE_VERTICES = 720
_WHOLE_YEAR = ("01-01", "12-31")
# What a limit that does not say otherwise has. Release 1.0 stored none of these.
_USUAL_TERMS: dict[str, Any] = {
    "name": "",
    "share": 1.0,
    "vessel_types": "",
    "opens": "01-01",
    "closes": "12-31",
}
_AREA_COLUMNS = ["speed_kn", *_USUAL_TERMS, "geometry"]


class Limit(NamedTuple):
    """One limit, ready to apply."""

    speed_kn: float
    name: str
    share: float  # of the ships that it covers, which take part
    vessel_types: str  # with commas between them, or empty for all
    opens: str  # the first and last UTC dates of its season, as MM-DD
    closes: str
    layer: Any

    def in_season(self, day: int) -> bool:
        date = f"{day_date(day):%m-%d}"
        if self.opens <= self.closes:
            return self.opens <= date <= self.closes
        return date >= self.opens or date <= self.closes

    def covers(self, intervals: Intervals, type_of_ship: Texts) -> Flags:
        """Say which intervals lie in its place, in its season, and are of its types of ship."""
        covered = zone_at(self.layer, intervals.lon, intervals.lat) >= 0
        if self.vessel_types:
            covered &= np.isin(type_of_ship, self.vessel_types.split(","))[intervals.ship]
        if (self.opens, self.closes) != _WHOLE_YEAR:
            days, day = np.unique(intervals.start_s // SECONDS_PER_DAY, return_inverse=True)
            covered &= np.array([self.in_season(one) for one in days], np.bool_)[day]
        return covered


class SpeedLimits:
    """A run's speed limits.

    Attributes:
        areas: A row for each polygon, with the terms of its limit. This is what a run stores.
        limits: Each limit with its polygons indexed, the lowest speed first.
    """

    def __init__(self, areas: pd.DataFrame) -> None:
        self.areas = areas.assign(**{key: usual for key, usual in _USUAL_TERMS.items() if key not in areas})
        self.limits = [
            Limit._make([*terms, build_layer(list(own["geometry"]), np.arange(len(own)))])
            for terms, own in self.areas.groupby(_AREA_COLUMNS[:-1])
        ]

    def apply(self, intervals: Intervals, type_of_ship: Texts) -> Intervals:
        """Slow the intervals. Where only a share takes part, an interval is cut in parts, one for each speed.

        So the result is the mean over all draws of the ships that take part, and no draw is made. Where
        limits overlap, ships that take part in the less popular one take part in the other too.
        """
        if not self.limits:
            return intervals
        slowed_share = np.zeros(len(intervals.ship))
        parts = []
        for limit in self.limits:
            is_over = limit.covers(intervals, type_of_ship) & (intervals.speed_kn > limit.speed_kn)
            rows = np.flatnonzero(is_over & (slowed_share < limit.share))
            parts.append(
                (
                    rows,
                    slowed_share[rows],
                    np.full(len(rows), limit.share),
                    np.full(len(rows), limit.speed_kn),
                )
            )
            slowed_share[rows] = limit.share
        rows = np.flatnonzero(slowed_share < 1)
        parts.append((rows, slowed_share[rows], np.ones(len(rows)), intervals.speed_kn[rows]))
        rows, from_share, to_share, speed_kn = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(rows, kind="stable")
        return _at_speeds(intervals, rows[order], from_share[order], to_share[order], speed_kn[order])


NO_LIMITS = SpeedLimits(pd.DataFrame(columns=_AREA_COLUMNS))


def _at_speeds(
    intervals: Intervals, rows: Ints, from_share: Floats, to_share: Floats, speed_kn: Floats
) -> Intervals:
    """Make the parts of intervals that are sailed at these speeds.

    A part stands for the ships between `from_share` and `to_share`. It runs along the interval's whole line,
    and takes that share of the interval's clock time.
    """
    parts = take(intervals, rows)
    slowed = np.flatnonzero(speed_kn < parts.speed_kn)
    parts.hours[slowed] *= parts.speed_kn[slowed] / speed_kn[slowed]
    parts.speed_kn[slowed] = speed_kn[slowed]
    cut = np.flatnonzero(to_share - from_share < 1)
    parts.hours[cut] *= (to_share - from_share)[cut]
    start_s, length_s = parts.start_s[cut], parts.end_s[cut] - parts.start_s[cut]
    # Every part keeps at least a second, since its hours are spread over its clock time.
    first_s, last_s = ((share[cut] * length_s).astype(np.int64) for share in (from_share, to_share))
    parts.start_s[cut], parts.end_s[cut] = start_s + first_s, start_s + np.maximum(last_s, first_s + 1)
    return parts


def resolve_speed_limits(limits: Sequence[Mapping[str, Any]], zones: Zones, warn: Warn) -> SpeedLimits:
    """Find the polygons of limits that `check_speed_limit` has passed."""
    rows = []
    for limit in limits:
        polygons = _polygons(limit, zones, warn)
        if not shapely.intersects(polygons, shapely.box(*zones.domain.box)).any():
            raise InputError(
                f"The speed limit {dict(limit)} lies outside the domain. Longitude comes first, and is "
                "negative west of Greenwich."
            )
        name = limit.get("name") or describe_limit(limit)
        terms = (name, limit.get("share", 1.0), ",".join(limit.get("vessel_type", ())))
        rows += [(limit["speed_kn"], *terms, *limit.get("season", _WHOLE_YEAR), one) for one in polygons]
    return SpeedLimits(pd.DataFrame(rows, columns=_AREA_COLUMNS))


def describe_limit(limit: Mapping[str, Any]) -> str:
    """Put a limit in words, such as "10 knots in SB, for Container, from 1 May to 15 December"."""
    if "center" in limit:
        lon, lat = limit["center"]
        place = f"within {limit['radius_nm']:g} nm of longitude {lon:g}, latitude {lat:g}"
    else:
        place = f"in {limit.get('zone') or Path(limit['file']).name}"
    words = [f"{limit['speed_kn']:g} knots {place}"]
    if "vessel_type" in limit:
        words.append(f"for {listed(limit['vessel_type'], ' and ')}")
    if "season" in limit:
        dates = (date.split("-") for date in limit["season"])
        words.append("from " + " to ".join(f"{int(day)} {month_name[int(month)]}" for month, day in dates))
    if "share" in limit:
        words.append(f"{100 * limit['share']:g}% taking part")
    return ", ".join(words)


def _polygons(limit: Mapping[str, Any], zones: Zones, warn: Warn) -> list[Any]:
    if "zone" in limit:
        # A name, or a label that several regions share, such as a district or the band 3-24.
        labels = zones.features.filter(["name", "district", "county", "air_basin", "band", "state"])
        for label in labels:
            if (matches := (labels[label] == limit["zone"]).fillna(False)).any():
                return list(zones.features.loc[matches, "geometry"])
        known = sorted({str(name) for label in labels for name in labels[label].dropna()})
        raise InputError(f"A speed limit names the zone '{limit['zone']}'. {suggest(limit['zone'], known)}")
    if "file" in limit:
        from ogvais._zones.reading import read_polygons

        polygons = list(read_polygons(Path(limit["file"]), warn).geometry)
    else:
        polygons = [_circle(limit["center"][0], limit["center"][1], limit["radius_nm"])]
    return [_beside_domain(polygon, zones) for polygon in polygons]


def _circle(lon: float, lat: float, radius_nm: float) -> Any:
    bearings = np.linspace(0, 360, _CIRCLE_VERTICES, endpoint=False)
    same = np.ones(_CIRCLE_VERTICES)
    lons, lats, _ = pyproj.Geod(ellps="WGS84").fwd(
        lon * same, lat * same, bearings, radius_nm * METRES_PER_NM * same
    )
    return shapely.Polygon(np.column_stack([lon + within_180(lons - lon), lats]))


def _beside_domain(polygon: Any, zones: Zones) -> Any:
    """Shift a polygon by 360 degrees where that brings it to a domain across the antimeridian."""
    west, _, east, _ = zones.domain.box
    turns = round(((west + east) / 2 - polygon.centroid.x) / 360)
    return shapely.transform(polygon, lambda points: points + np.array([360.0 * turns, 0.0]))
