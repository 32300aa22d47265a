"""A run's regions, ports and anchorages, indexed for lookup."""

import hashlib
import threading
from collections.abc import Sequence
from functools import cached_property
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import shapely
from numpy.typing import ArrayLike

from ogvais._core.allocator import release_freed_memory
from ogvais._core.vocabulary import Box
from ogvais._zones.index import build_layer, zone_at
from ogvais.kernels.arrays import Codes, Flags
from ogvais.kernels.locating import NOWHERE, Layer

REGION_LABELS = ("county", "air_basin", "district", "band")
# The nation's regions have these too, and so may a user's.
NATIONAL_LABELS = ("state", "fips")

_MANY_FEATURES = 500
_BUILDING = threading.Lock()  # so that threads share one index, and do not each build it


class Domain:
    """All the regions together, which is where pings are kept.

    Across the antimeridian the box runs on past 180, and a longitude below its west side counts as 360 more.
    """

    def __init__(self, geometries: Sequence[Any]) -> None:
        self.geometries = geometries
        west, south, east, north = map(float, shapely.total_bounds(geometries))
        self.box: Box = (west, south, east, north)

    def __getstate__(self) -> dict[str, Any]:
        """A worker needs the index, and not the polygons."""
        return {"box": self.box, "digest": self.digest, "layer": self.layer}

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(b"".join(sorted(shapely.to_wkb(self.geometries)))).hexdigest()[:16]

    @cached_property
    def layer(self) -> Layer:
        return build_layer(self.geometries, np.zeros(len(self.geometries)))

    def rings(self, lon: ArrayLike, lat: ArrayLike) -> Codes:
        """Give each position's ring, or NOWHERE. A plain domain is all one ring: see `surroundings`."""
        return zone_at(self.layer, lon, lat)

    def contains(self, lon: ArrayLike, lat: ArrayLike) -> Flags:
        return np.asarray(self.rings(lon, lat) != NOWHERE)


class Zones:
    """Regions, ports and anchorages. Each has a code, which is its position among the sorted names.

    `features` has a row for each polygon, in order of priority: `kind`, `name`, the region labels, `gai` and
    `geometry`.
    """

    def __init__(self, features: pd.DataFrame) -> None:
        self.features = features
        self._of_kind: dict[str, pd.DataFrame] = {}
        regions = self.of_kind("region").drop_duplicates("name").sort_values("name")
        national = any(label in regions and regions[label].notna().any() for label in NATIONAL_LABELS)
        self.region_labels = (*REGION_LABELS, *(NATIONAL_LABELS if national else ()))
        self.regions = regions[["name", *self.region_labels, "gai"]].reset_index(drop=True)
        self.region_names: list[str] = list(self.regions["name"])
        self.port_names: list[str] = sorted(set(self.of_kind("port")["name"]))
        self.anchorage_names: list[str] = sorted(set(self.of_kind("anchorage")["name"]))
        self.names = {"region": self.region_names, "port": self.port_names, "anchorage": self.anchorage_names}
        self.built_layers: dict[str, Layer] = {}

    @cached_property
    def domain(self) -> Domain:
        return Domain(list(self.of_kind("region")["geometry"]))

    def locate(self, kind: str, lon: ArrayLike, lat: ArrayLike) -> Codes:
        """Give the code of the zone of this kind that holds each position, or NOWHERE."""
        with _BUILDING:
            if kind not in self.built_layers:
                self.built_layers[kind] = self._layer(kind)
        return zone_at(self.built_layers[kind], lon, lat)

    def of_kind(self, kind: str) -> pd.DataFrame:
        """Give the features of one kind. Callers share the result, and must not change it."""
        if kind not in self._of_kind:
            self._of_kind[kind] = self.features[self.features["kind"] == kind]
        return self._of_kind[kind]

    def _layer(self, kind: str) -> Layer:
        features = self.of_kind(kind)
        codes = pd.Index(self.names[kind]).get_indexer(pd.Index(features["name"]))
        if len(features) > _MANY_FEATURES:
            release_freed_memory()  # building takes more than twice what it keeps
        return build_layer(list(features["geometry"]), codes)


def bundled_path(name: str) -> Path:
    return Path(str(files("ogvais.geometries") / f"{name}.parquet"))


def bundled_features() -> pd.DataFrame:
    return load_features(bundled_path("california"))


def load_features(path: Path) -> pd.DataFrame:
    """A Parquet table with WKB geometry, without the cost of importing GeoPandas."""
    table = pq.ParquetFile(path, pre_buffer=False).read(use_threads=False)  # each thread would keep a heap
    features: pd.DataFrame = table.to_pandas(ignore_metadata=True, use_threads=False)
    features["geometry"] = shapely.from_wkb(features["geometry"].to_numpy())
    return features


def save_features(features: pd.DataFrame, path: Path) -> None:
    columns = {name: pa.array(features[name], from_pandas=True) for name in features if name != "geometry"}
    geometry = pa.array(shapely.to_wkb(features["geometry"].to_numpy()), pa.binary())
    pq.write_table(pa.table({**columns, "geometry": geometry}), path, compression="zstd")
