"""A run's zones, and what is true of where they lie: states, counties, California's ports and a grid.

California's tables are keyed on what is found here, and never on a bare name. Texas has an Orange County too,
and Virginia a port called Richmond.
"""

import re
from functools import cache, cached_property

import numpy as np
import pandas as pd
import shapely

from ogvais._core.arrays import Texts
from ogvais._zones.antimeridian import within_180
from ogvais._zones.bundled import (
    CALIFORNIA,
    FEDERAL_FIPS,
    FROM_TRACKS,
    california,
    in_california,
    us_counties,
    us_features_near,
)
from ogvais._zones.grids import Grid, default_grid
from ogvais._zones.index import build_layer, zone_at
from ogvais._zones.zones import Zones
from ogvais.kernels.arrays import Codes, Flags, Floats, Ints
from ogvais.kernels.locating import Layer

_SAMPLES_ACROSS = 16
# A region takes a state if this much of it is in the nation, and a county's code if this much is in that.
_AMERICAN_SHARE, _ONE_COUNTY_SHARE = 1 / 3, 0.9
_KIND_OF_COUNTY = re.compile(r" (county|parish|borough|municipio)$")


class Geography(Zones):
    """Zones that know where they lie: California's, the nation's, or a user's own.

    A run stores only the `features`, and the rest is worked out from them.
    """

    @cached_property
    def places(self) -> pd.DataFrame:
        """A row for each region code, null where the region is abroad or in no one state or county.

        `state` is a postal code, and at sea the nearest state's. `fips` is the county's code in state waters
        and 85000 in federal waters, as EPA has it. `county_fips` is the code of the region's county wherever
        it has one, which off California is out to 100 nm.
        """
        regions = self.regions.reindex(columns=["name", "county", "band", "state", "fips"]).astype(object)
        if self.domain.digest == california().domain.digest:
            regions["state"] = CALIFORNIA
        lies_in = self._overlaps(regions.index[regions["state"].isna()])
        places = [_place(region, lies_in.get(region[0])) for region in regions.itertuples(name=None)]
        return pd.DataFrame(places, columns=["state", "fips", "county_fips"], dtype=object)

    @cached_property
    def california_counties(self) -> "pd.Series[str]":
        """For each region code, the county to look up in California's tables: null if it lies elsewhere."""
        counties = us_counties()[us_counties()["state"] == CALIFORNIA].set_index("fips")["county"]
        return self.places["county_fips"].map(counties)

    @cached_property
    def california_ports(self) -> Texts:
        """For each port code, the name to look up in California's tables: None if it lies elsewhere."""
        inside = self._in_california("port").groupby(level=0).all().reindex(self.port_names).to_numpy(bool)
        return np.where(inside, np.array(self.port_names, object), None)  # type: ignore[call-overload, no-any-return]

    @cached_property
    def draws_berths(self) -> Flags:
        """For each port code, whether it has a polygon in which a ship lying still is at berth."""
        return np.isin(np.array(self.port_names, object), self.drawn("port")["name"].to_numpy(object))

    def in_drawn_port(self, port: Codes, lon: Floats, lat: Floats) -> Flags:
        """Say which positions, of these port codes, are in such a polygon. Elsewhere, tracks tell."""
        is_drawn: Flags = np.append(self.draws_berths, False)[port]  # the last is for port code -1
        if self._berths_within_names:
            unsure = np.flatnonzero(is_drawn)
            is_drawn[unsure] = zone_at(self._berths_within_names, lon[unsure], lat[unsure]) >= 0
        return is_drawn

    @cached_property
    def _berths_within_names(self) -> Layer | None:
        """The drawn ports, if any of them also has a zone that only names it."""
        drawn = self.drawn("port")
        if self.of_kind("port")["name"].isin(drawn["name"]).sum() == len(drawn):
            return None
        return build_layer(list(drawn["geometry"]), np.zeros(len(drawn)))

    def draws(self, kind: str) -> bool:
        """Say whether any polygon of this kind, `port` or `anchorage`, is drawn outside California."""
        return not self._in_california(kind, drawn_only=True).all()

    def default_grid(self) -> Grid:
        """CARB's grid off California, equal-area cells for the nation, and UTM cells for other zones."""
        regions = self.of_kind("region")["geometry"].to_numpy()
        return default_grid(self.domain.box, regions, national="state" in self.region_labels)

    def with_features(self, features: pd.DataFrame) -> "Geography":
        """These zones, and more ports or anchorages after them."""
        more = Geography(pd.concat([self.features, features], ignore_index=True))
        more.built_layers.update(
            {kind: self.built_layers[kind] for kind in {"region"} & set(self.built_layers)}
        )
        more.__dict__["domain"] = self.domain
        return more

    def drawn(self, kind: str) -> pd.DataFrame:
        """Give the features of a kind that decide a ship's mode, and not those that only name a port."""
        features = self.of_kind(kind)
        return features[features["berths"] != FROM_TRACKS] if "berths" in features else features

    def _in_california(self, kind: str, drawn_only: bool = False) -> "pd.Series[bool]":
        features = self.drawn(kind) if drawn_only else self.of_kind(kind)
        inner = shapely.get_coordinates(shapely.point_on_surface(features["geometry"].to_numpy()))
        # California's own domain is already indexed, where the bundled copy of it would not be.
        contains = self.domain.contains if self.domain.digest == california().domain.digest else in_california
        return pd.Series(contains(*inner.T), features["name"].to_numpy(object))

    def _overlaps(self, codes: pd.Index) -> dict[int, pd.DataFrame]:
        """By region code, the `state`, `county` and `share` of each national region that it overlaps."""
        if codes.empty:
            return {}
        features = self.of_kind("region")
        code = pd.Index(self.region_names).get_indexer(pd.Index(features["name"]))
        wanted = np.isin(code, codes)
        feature, points, area = _samples(features["geometry"].to_numpy()[wanted])
        samples = pd.DataFrame({"code": code[wanted][feature], "area": area})
        samples["share"] = samples["area"] / samples.groupby("code")["area"].transform("sum")
        national = us_features_near(self.domain.box).query("kind == 'region'")
        region, sample = shapely.STRtree(shapely.points(points)).query(
            national["geometry"].to_numpy(), "contains"
        )
        found = national.iloc[region][["state", "county"]].fillna("").reset_index(drop=True)
        found = found.join(samples.iloc[sample].reset_index(drop=True))
        shares = found.groupby(["code", "state", "county"], as_index=False)["share"].sum()
        return dict(list(shares.groupby("code")))


def _samples(shapes: np.ndarray) -> tuple[Ints, Floats, Floats]:
    """Spread points over shapes, at least one in each. Give each point's shape, position and area."""
    steps = (np.arange(_SAMPLES_ACROSS) + 0.5) / _SAMPLES_ACROSS
    lattice = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(1, -1, 2)
    bounds = shapely.bounds(shapes)[:, None]
    points = bounds[..., :2] + lattice * (bounds[..., 2:] - bounds[..., :2])
    points[:, 0] = shapely.get_coordinates(shapely.point_on_surface(shapes))
    shapely.prepare(shapes)
    inside = shapely.intersects_xy(shapes[:, None], points[..., 0], points[..., 1])
    shape, _ = np.nonzero(inside)
    points = points[inside]
    points[:, 0] = within_180(points[:, 0])
    return shape, points, (shapely.area(shapes) / inside.sum(axis=1))[shape]


def _place(region: tuple, lies_in: pd.DataFrame | None) -> tuple[str | None, str | None, str | None]:  # type: ignore[type-arg]
    """A region's state, FIPS code and county's FIPS code: as it is labelled, or else by where it lies."""
    _, _, county, band, state, fips = (None if pd.isna(label) else label for label in region)
    states = [state] if state else []
    if lies_in is not None:
        by_state = lies_in.groupby("state")["share"].sum().sort_values(ascending=False, kind="stable")
        states = list(by_state.index)
        if by_state.sum() >= _AMERICAN_SHARE and by_state.iloc[0] > by_state.sum() / 2:
            state = states[0]
        largest = lies_in.iloc[int(lies_in["share"].argmax())]
        if county is None and largest["share"] >= _ONE_COUNTY_SHARE:
            county, states = largest["county"], [largest["state"]]
        elif county:  # Baltimore, St. Louis and Richmond are each a county and, apart from it, a city
            share = lies_in.groupby(lies_in["county"].str.casefold())["share"].sum()
            if share.get(f"{county} city".casefold(), 0) > share.get(county.casefold(), 0):
                county = f"{county} city"
    own_fips = fips if fips and fips != FEDERAL_FIPS else _county_fips(county, states)
    if own_fips:
        state = _state_of_fips().get(own_fips, state)
    if fips is None:
        fips = own_fips if band == "0-3" else FEDERAL_FIPS if state else None
    return state, fips, own_fips


def _county_fips(county: str | None, states: list[str]) -> str | None:
    """Give a county's FIPS code. `county` is the code, or a name to seek in each of `states` in turn."""
    if county and re.fullmatch(r"[0-9]{4,5}", county):
        return county.zfill(5)
    name = _KIND_OF_COUNTY.sub("", (county or "").casefold())
    return next((fips for state in states if (fips := _fips_of_name().get((state, name)))), None)


@cache
def _fips_of_name() -> dict[tuple[str, str], str]:
    counties = us_counties()
    return dict(
        zip(
            zip(counties["state"], counties["county"].str.casefold(), strict=True),
            counties["fips"],
            strict=True,
        )
    )


@cache
def _state_of_fips() -> dict[str, str]:
    return dict(zip(us_counties()["fips"], us_counties()["state"], strict=True))
