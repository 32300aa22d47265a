"""Open any vector file as layers of raw features."""

import json
import re
import warnings
import zipfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from shapely.geometry import shape

from ogvais._core.errors import InputError
from ogvais._files.decoding import decode, wide_encoding

if TYPE_CHECKING:
    import geopandas as gpd
    from pyproj import CRS

Geometries = NDArray[np.object_]

_BYTES_PER_VERTEX = 100  # no format needs more, so a larger file is refused before it is read
_PLAIN_GEOJSON_BYTES = 20_000_000  # beyond this, parsing in Python takes too much memory
_LON_LAT_NAMES = ("urn:ogc:def:crs:OGC:1.3:CRS84", "urn:ogc:def:crs:EPSG::4326", "EPSG:4326")


@dataclass(frozen=True)
class FileLayer:
    name: str
    place: str  # the file, and the layer if there are several, as messages name them
    fields: pd.DataFrame
    geometry: Geometries
    crs: "CRS | None" = None  # None where the coordinates are taken for longitude and latitude
    states_crs: bool = True

    def outlined(self) -> "FileLayer":
        """A zone that has both a centre point and an outline is its outline."""
        return replace(self, geometry=_with_outlines(self.place, self.geometry, self.fields))

    def feature(self, row: int) -> str:
        """A feature as messages name it: by its number from 1, and its name if it has one."""
        names = [self.fields[c].iloc[row] for c in self.fields.columns if str(c).strip().lower() == "name"]
        known = [f" ('{str(name)[:60]}')" for name in names if isinstance(name, str) and name.strip()]
        return f"{self.place}, feature {row + 1}{known[0] if known else ''}"


def open_layers(path: Path | pd.DataFrame, max_vertices: int) -> list[FileLayer]:
    """The file's layers that hold features, or a GeoDataFrame as one layer."""
    if isinstance(path, pd.DataFrame):
        return [_given_layer(path)]
    if not path.exists():
        raise InputError(f"{path}: there is no such file. Check the path.")
    too_large = f"{path}: too detailed; the limit is {max_vertices:,} vertices. Simplify or clip it in a GIS."
    if _unpacked_bytes(path) > max_vertices * _BYTES_PER_VERTEX:
        raise InputError(too_large)
    layers = [layer for layer in _plain_geojson(path) or _any_format(path) if len(layer.geometry)]
    if not layers:
        raise InputError(
            f"{path}: holds no features with a geometry. Give a file of polygons (a CSV file needs "
            "its headings on the first line, with 'WKT' or with 'lon' and 'lat')."
        )
    if sum(shapely.get_num_coordinates(layer.geometry).sum() for layer in layers) > max_vertices:
        raise InputError(too_large)
    return layers


def _given_layer(frame: pd.DataFrame) -> FileLayer:
    import geopandas as gpd

    if not isinstance(frame, gpd.GeoDataFrame) or frame.active_geometry_name not in frame or not len(frame):
        raise InputError("The DataFrame holds no features with a geometry. Give a GeoDataFrame, or a file.")
    identifiers = [name for name in frame.index.names if name and name not in frame]
    return _layer("", "the GeoDataFrame", frame.reset_index(identifiers) if identifiers else frame)


def _layer(name: str, place: str, frame: "gpd.GeoDataFrame") -> FileLayer:
    stated = frame.crs is not None and (frame.crs.is_geographic or frame.crs.is_projected)
    fields = pd.DataFrame(frame.drop(columns=frame.geometry.name)).reset_index(drop=True)
    geometry = np.array(frame.geometry.array, dtype=object)
    return FileLayer(name, place, fields, geometry, frame.crs if stated else None, stated)


def _unpacked_bytes(path: Path) -> int:
    try:
        with zipfile.ZipFile(path) as archive:
            return sum(member.file_size for member in archive.infolist())
    except (OSError, zipfile.BadZipFile):
        return path.stat().st_size


def _plain_geojson(path: Path) -> list[FileLayer] | None:
    """Read ordinary GeoJSON without GeoPandas and GDAL, whose import costs about 0.2 CPU seconds and 50 MB.

    None leaves the file to GDAL.
    """
    if path.suffix.lower() not in (".geojson", ".json") or path.stat().st_size > _PLAIN_GEOJSON_BYTES:
        return None
    try:
        data = path.read_bytes()
        document = json.loads(data if wide_encoding(data) else decode(data).removeprefix("\ufeff"))
        if document.get("crs") and document["crs"]["properties"]["name"] not in _LON_LAT_NAMES:
            return None
        features = document["features"]
        with np.errstate(invalid="ignore"):
            shapes = [shape(feature["geometry"]) if feature["geometry"] else None for feature in features]
        fields = pd.DataFrame([feature.get("properties") or {} for feature in features])
    except json.JSONDecodeError as error:
        if error.msg == "Extra data" or error.doc.startswith("\x1e"):  # a sequence of features
            return None
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}). "
            "Mend it there, or save the file again from a GIS."
        ) from error
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None
    except shapely.errors.ShapelyError:
        return None
    return [FileLayer(path.stem, str(path), fields, np.array(shapes, dtype=object))]


def _is_blank(cell: object) -> bool:
    return cell is None or cell != cell or (isinstance(cell, str) and not cell.strip())


def _csv_features(path: Path) -> pd.DataFrame:
    """A row with a polygon in any column has that for its geometry, and not its centre point."""
    import geopandas as gpd

    table = gpd.read_file(path, X_POSSIBLE_NAMES="lon*", Y_POSSIBLE_NAMES="lat*")
    is_spatial = isinstance(table, gpd.GeoDataFrame)
    shapes = np.array(table.geometry.array if is_spatial else [None] * len(table), dtype=object)
    # Read apart, since GeoPandas writes over a column that is headed "geometry".
    fields = gpd.read_file(path, ignore_geometry=True)
    shapes = _with_outlines(str(path), shapes, fields)
    if is_spatial or shapely.is_geometry(shapes).any():
        table = gpd.GeoDataFrame(fields.drop(columns="geometry", errors="ignore"), geometry=list(shapes))
    filled: pd.DataFrame = table[~table.map(_is_blank).all(axis=1)]
    return filled


def _with_outlines(place: str, shapes: Geometries, fields: pd.DataFrame) -> Geometries:
    """The shapes, with each point or blank replaced by the polygon that one of its fields holds."""
    shapes = shapes.copy()
    for _, cells in fields.items():
        for row in np.flatnonzero(shapely.get_dimensions(shapes) < 1):
            try:
                shapes[row] = _outline(str(cells.iloc[row]).strip()) or shapes[row]
            except shapely.errors.ShapelyError as error:
                raise InputError(
                    f"{place}, feature {row + 1}: the polygon in '{cells.name}' cannot be read ({error}). "
                    "Mend it, or empty the cell."
                ) from error
    return shapes


def _outline(cell: str) -> shapely.Geometry | None:
    """The polygon that a cell holds as WKT, hexadecimal WKB or GeoJSON."""
    if wkt := re.fullmatch(r"(?:SRID=\d+;)?((MULTI)?POLYGON\s*Z?\s*\(.*)", cell, re.IGNORECASE | re.DOTALL):
        return shapely.from_wkt(wkt[1])
    if re.fullmatch(r"010[36][0-9A-Fa-f]{100,}", cell):
        return shapely.from_wkb(cell)
    return shapely.from_geojson(cell) if re.match(r'\{.*"(Multi)?Polygon"', cell, re.DOTALL) else None


def _any_format(path: Path) -> list[FileLayer]:
    import geopandas as gpd

    suffix = path.suffix.lower()
    try:
        with warnings.catch_warnings():
            # GDAL remarks on what the callers go on to check, and word better.
            warnings.simplefilter("ignore")
            if suffix in (".parquet", ".geoparquet", ".pq"):
                frames = {path.stem: gpd.read_parquet(path)}
            elif suffix in (".feather", ".arrow"):
                frames = {path.stem: gpd.read_feather(path)}
            elif suffix == ".csv":
                frames = {path.stem: _csv_features(path)}
            else:
                frames = {name: gpd.read_file(path, layer=name) for name in gpd.list_layers(path)["name"]}
    except (OSError, RuntimeError, ValueError, shapely.errors.ShapelyError) as error:
        cause = str(error).partition("\n")[0].partition(";")[0].rstrip(". ")[:200]
        raise InputError(
            f"{path}: cannot be read as a vector file ({cause}). "
            "Save it from a GIS as GeoPackage, GeoJSON, GeoParquet or a shapefile."
        ) from error
    frames = {name: frame for name, frame in frames.items() if isinstance(frame, gpd.GeoDataFrame)}
    return [
        _layer(name, f"{path}, layer '{name}'" if len(frames) > 1 else str(path), frame)
        for name, frame in frames.items()
    ]
