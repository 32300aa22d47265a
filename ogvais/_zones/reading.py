"""Read a user's zones, or any polygons, from a vector file."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from ogvais._core.errors import InputError, Warn
from ogvais._core.messages import listed
from ogvais._core.vocabulary import ZONE_KINDS
from ogvais._zones.antimeridian import east_of, find_seam
from ogvais._zones.bundled import FROM_TRACKS, in_california, names_the_us, us_features, us_features_near
from ogvais._zones.labels import LABELS, OPTIONAL_LABELS, read_labels, share_labels, states_kind
from ogvais._zones.shapes import clean_shapes, polygons_of, refuse, simple_parts
from ogvais._zones.vector_file import FileLayer, open_layers
from ogvais._zones.zones import bundled_features

if TYPE_CHECKING:
    import geopandas as gpd

MAX_ZONE_VERTICES = 2_000_000
MAX_POLYGON_VERTICES = 20_000_000
MAX_PORT_POINTS = 5_000
_MAX_PORT_LATITUDE = 89.9  # a circle that holds the pole is no polygon in longitude and latitude


def read_zones(path: Path | None, warn: Warn) -> pd.DataFrame:
    """A row per feature, in priority order: of California, `us`, `us:TX` or a file.

    The bundled zones fill the kinds that a file lacks.
    """
    if path is None:
        return bundled_features()
    if names_the_us(path):
        return us_features(str(path))
    layers = _zone_layers(path, warn)
    given = share_labels(pd.concat([_features(layer, warn) for layer in layers], ignore_index=True))
    given = _with_port_zones(given, path)[[*LABELS, "geometry"]]
    features = _typed(given)
    if lacking := set(ZONE_KINDS) - set(given["kind"]):
        bundled = bundled_features()
        fillers = [bundled[bundled["kind"].isin(lacking)]]
        if "port" in lacking and "region" not in lacking:
            fillers.append(_named_ports_in(given.loc[given["kind"] == "region", "geometry"].to_numpy()))
        features = _typed(pd.concat([given, *fillers], ignore_index=True)[[*LABELS, "geometry"]])
    seam = find_seam(features.loc[features["kind"] == "region", "geometry"].to_numpy())
    features["geometry"] = east_of(seam, features["geometry"].to_numpy())
    _check_reach(features, lacking, path, warn)
    return features.drop(columns=[label for label in OPTIONAL_LABELS if features[label].isna().all()])


def read_polygons(path: Path | pd.DataFrame, warn: Warn) -> "gpd.GeoDataFrame":
    """A file's polygons with their own columns: valid, in WGS84, running on past 180 if they cross it."""
    import geopandas as gpd

    layers = open_layers(path, MAX_POLYGON_VERTICES)
    layers = [layer for layer in layers if (shapely.get_dimensions(layer.geometry) == 2).any()] or layers[:1]
    if len(layers) > 1:
        names = ", ".join(layer.name for layer in layers)
        raise InputError(f"{path}: has several layers of polygons ({names}). Save one as a file of its own.")
    (layer,) = layers
    shapes = clean_shapes(layer, MAX_POLYGON_VERTICES, warn)
    refuse(layer, shapely.get_dimensions(shapes) < 2, "is not a polygon. Buffer it in a GIS, or delete it.")
    polygons = np.array([polygons_of(shape) for shape in shapes], dtype=object)
    return gpd.GeoDataFrame(layer.fields, geometry=east_of(find_seam(polygons), polygons), crs="EPSG:4326")


def _named_ports_in(regions: np.ndarray) -> pd.DataFrame:
    """The nation's ports outside California whose zones reach into some regions."""
    ports = us_features_near(tuple(shapely.total_bounds(east_of(find_seam(regions), regions))))
    ports = ports[ports["berths"] == FROM_TRACKS]
    reached = shapely.STRtree(east_of(-180, regions)).query(ports["geometry"].to_numpy(), "intersects")[0]
    return ports.iloc[np.unique(reached)]


def _zone_layers(path: Path, warn: Warn) -> list[FileLayer]:
    layers = open_layers(path, MAX_ZONE_VERTICES)
    if not any(map(states_kind, layers)):
        found = ", ".join(map(str, layers[0].fields.columns[:20])) or "none"
        raise InputError(
            f"{path}: no feature has a 'kind' (columns: {found}). Give each a 'kind' "
            f"({', '.join(ZONE_KINDS)}) and a 'name', and each region a 'band'."
        )
    for layer in layers:
        if not states_kind(layer):
            warn(f"{layer.place} has no 'kind' column and is not used.")
    return [layer.outlined() for layer in layers if states_kind(layer)]


def _features(layer: FileLayer, warn: Warn) -> pd.DataFrame:
    features = read_labels(layer, warn)
    shapes = clean_shapes(layer, MAX_ZONE_VERTICES, warn)
    dimensions = shapely.get_dimensions(shapes)
    refuse(
        layer,
        (dimensions == 1) | ((dimensions == 0) & (features["kind"] != "port").to_numpy()),
        "is not a polygon. Draw it as one; only a port may be a point.",
    )
    features["geometry"] = [polygons_of(shape) if shape.area else shape for shape in shapes]
    return features


def _with_port_zones(features: pd.DataFrame, path: Path) -> pd.DataFrame:
    """Put each port's zone in the place of its first point, and drop its other points."""
    points = features[shapely.get_dimensions(features["geometry"].to_numpy()) == 0]
    if points.empty:
        return features
    from ogvais._zones.docks import port_zones

    if shapely.get_num_coordinates(points["geometry"].to_numpy()).sum() > MAX_PORT_POINTS:
        raise InputError(
            f"{path}: has over {MAX_PORT_POINTS:,} port points, the limit. Draw ports as polygons."
        )
    docks: dict[tuple[float, float], str] = {}
    for name, place, geometry in zip(points["name"], points["place"], points["geometry"], strict=True):
        for point in simple_parts(geometry):
            if abs(point.y) > _MAX_PORT_LATITUDE:
                raise InputError(f"{place}: lies at a pole. Check its coordinates.")
            if (other := docks.setdefault((point.x, point.y), name)) != name:
                raise InputError(
                    f"{place}: is the same point as port '{other}'. Move one, or name them alike."
                )
    lon, lat = np.array(list(docks)).T
    zones = port_zones(list(docks.values()), lon, lat)
    repeated = points["name"].duplicated()
    features = features.drop(index=points.index[repeated])
    features.loc[points.index[~repeated], "geometry"] = points.loc[~repeated, "name"].map(zones)
    return features.reset_index(drop=True)


def _typed(features: pd.DataFrame) -> pd.DataFrame:
    """One set of types whatever the source: text or None, and a nullable integer for the GAI."""
    typed = features.astype(object).where(features.notna(), None)
    typed["gai"] = pd.array([None if gai is None else int(gai) for gai in typed["gai"]], dtype="Int64")
    return typed


def _check_reach(features: pd.DataFrame, bundled_kinds: set[str], path: Path, warn: Warn) -> None:
    """Say which zones no ping can ever be in, since only pings in a region are kept."""
    regions = shapely.STRtree(features.loc[features["kind"] == "region", "geometry"].to_numpy())
    reached = np.isin(
        np.arange(len(features)), regions.query(features["geometry"].to_numpy(), "intersects")[0]
    )
    for kind in ("port", "anchorage"):
        of_kind = (features["kind"] == kind).to_numpy()
        inside = set(features.loc[of_kind & reached, "name"])
        outside = sorted(set(features.loc[of_kind, "name"]) - inside)
        if kind in bundled_kinds:
            # Outside California, what no polygon gives is found from the tracks.
            middles = shapely.get_coordinates(shapely.point_on_surface(regions.geometries))
            if not inside and in_california(*middles.T).all():
                mode = "berth" if kind == "port" else "anchor"
                warn(f"{path} has no {kind}, and no bundled one is in its regions: no ship is at {mode}.")
        elif not inside and "region" in bundled_kinds:
            raise InputError(
                f"{path}: has no region, so the domain is California's, and no {kind} of the file is in it. "
                "Add a feature of kind 'region' around them, or check that longitude comes first."
            )
        elif outside:
            names = listed(outside, shown=5)
            warn(f"{path}: no ping can be counted at {kind} {names}, outside every region.")
