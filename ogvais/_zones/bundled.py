"""The bundled geographies, California's and the nation's, and what they say of any place."""

import math
import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import shapely
from numpy.typing import ArrayLike

from ogvais._core.errors import InputError
from ogvais._core.messages import suggest
from ogvais._core.vocabulary import Box
from ogvais._files.cited import cited_table
from ogvais._zones.antimeridian import boxes_within_180, east_of, find_seam, within_180
from ogvais._zones.zones import Zones, bundled_features, bundled_path, load_features
from ogvais.kernels.arrays import Flags

CALIFORNIA = "CA"
FEDERAL_FIPS = "85000"  # EPA's state code for federal waters, with no county
FROM_TRACKS = "tracks"  # a port feature's `berths`, if its zone only gives the port's name
_PACIFIC_H = -8
_US = re.compile(r"us(?::(.*))?", re.IGNORECASE | re.DOTALL)
_CALIFORNIA_BOX = shapely.box(-127.5, 30.5, -116.0, 42.0)


def names_the_us(zones: str | Path) -> bool:
    """Whether `--zones` is `us` or `us:TX`. A file that is really named so comes first."""
    return bool(_US.fullmatch(str(zones))) and not Path(zones).is_file()


def us_features(spec: str = "us") -> pd.DataFrame:
    """Give the zones of `us`, or of the states in `us:NY,NJ` with the federal waters nearest to them."""
    states = _states_in(spec)
    features = _beyond_california(states).drop(columns="utc_offset_h")
    if states is None or CALIFORNIA in states:
        features = pd.concat([california_in_the_us(), features], ignore_index=True)
    features = features.reindex(columns=[*california_in_the_us().columns[:-1], "berths", "geometry"])
    is_region = (features["kind"] == "region").to_numpy()
    shapes = features["geometry"].to_numpy()
    return features.assign(geometry=east_of(find_seam(shapes[is_region]), shapes))


def us_features_near(box: Box) -> pd.DataFrame:
    """The nation's regions and ports that reach into a box, with longitudes within 180 of Greenwich."""
    windows = boxes_within_180(box)
    features = _beyond_california(None)
    if reaches_california(box):
        features = pd.concat([california_in_the_us(), features], ignore_index=True)
    near = shapely.STRtree(features["geometry"].to_numpy()).query(windows)[1]
    return features.iloc[np.unique(near)]


def reaches_california(box: Box) -> bool:
    return bool(shapely.intersects(_CALIFORNIA_BOX, boxes_within_180(box)).any())


def in_california(lon: ArrayLike, lat: ArrayLike) -> Flags:
    """Whether each position is in CARB's domain: the counties that ships reach, and the sea to 100 nm."""
    return california().domain.contains(within_180(np.asarray(lon, float)), lat)


@cache
def california() -> Zones:
    return Zones(bundled_features())


def utc_offset_h(window: Box) -> int:
    """Local standard time in the middle of a window.

    In the United States it is the county's, or at sea the nearest county's. Elsewhere it is taken to be that
    of the nearest fifteenth meridian.
    """
    lon, lat = within_180((window[0] + window[2]) / 2), (window[1] + window[3]) / 2
    if in_california([lon], [lat])[0]:
        return _PACIFIC_H
    near = us_features_near(window).dropna(subset="utc_offset_h")
    near = near[shapely.intersects(near["geometry"].to_numpy(), shapely.union_all(boxes_within_180(window)))]
    if near.empty:
        return math.floor(float(lon) / 15 + 0.5)
    nearest = shapely.distance(near["geometry"].to_numpy(), shapely.Point(lon, lat)).argmin()
    return int(near["utc_offset_h"].iloc[nearest])


@cache
def us_counties() -> pd.DataFrame:
    """`state`, `county` and `fips` for every county."""
    own = cited_table("census_county_fips").assign(state=CALIFORNIA)
    others = _us_table(["state", "county", "fips"]).dropna()
    counties = pd.concat([own.assign(fips=own["fips"].astype(str).str.zfill(5)), others])
    return counties.drop_duplicates("fips").reset_index(drop=True)


def california_in_the_us() -> pd.DataFrame:
    """California's own zones, with the labels that the nation's have."""
    features, counties = california().features, cited_table("census_county_fips")
    fips = features["county"].map(counties.set_index("county")["fips"].astype(str).str.zfill(5))
    fips = fips.mask(fips.notna() & (features["band"] != "0-3"), FEDERAL_FIPS)
    return features.drop(columns="geometry").assign(
        state=CALIFORNIA, fips=fips, geometry=features["geometry"]
    )


def _beyond_california(states: Sequence[str] | None) -> pd.DataFrame:
    features = _all_beyond_california()
    return features if states is None else features[features["state"].isin(states)].reset_index(drop=True)


@cache
def _all_beyond_california() -> pd.DataFrame:
    features = load_features(bundled_path("us"))
    return features.assign(berths=np.where(features["kind"] == "port", FROM_TRACKS, None))  # type: ignore[call-overload]


def _us_table(columns: list[str]) -> Any:
    return pq.ParquetFile(bundled_path("us")).read(columns).to_pandas(ignore_metadata=True)


def _states_in(spec: str) -> list[str] | None:
    listed = _US.fullmatch(spec)[1]  # type: ignore[index]
    if listed is None:
        return None
    known = sorted(set(_us_table(["state"])["state"]))
    states = [state.strip().upper() for state in listed.split(",")]
    for state in states:
        if state not in known:
            raise InputError(
                f"--zones {spec}: '{state}' is not the postal code of a state or territory, as in us:TX or "
                f"us:NY,NJ. {suggest(state, known)}"
            )
    return states
