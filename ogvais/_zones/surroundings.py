"""The area that a run reads, so that what it learns of a vessel does not depend on the zones drawn.

The globe is parted into three fixed *rings*: California's waters, the rest of the nation, and the rest of the
world. A vessel is judged by all that it sent in the innermost ring in which it was heard. So a run reads out
to the last ring that its zones reach, and any two runs on the same files judge a vessel alike.
"""

from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ogvais._zones.bundled import california, names_the_us, us_features
from ogvais._zones.index import build_layer, zone_at
from ogvais._zones.zones import Domain, Zones
from ogvais.kernels.arrays import Codes
from ogvais.kernels.locating import NOWHERE, Layer

CALIFORNIA_RING, NATION_RING, WORLD_RING = range(3)


class _Nation(Domain):
    """The domain of `--zones us`, whose first regions are California's."""

    last_ring = NATION_RING

    def __init__(self, domain: Domain) -> None:
        super().__init__(domain.geometries)
        self.digest = f"rings of {domain.digest}"

    @cached_property
    def layer(self) -> Layer:
        is_californian = np.arange(len(self.geometries)) < len(california().domain.geometries)
        rings = np.where(is_californian, CALIFORNIA_RING, NATION_RING)
        return build_layer(self.geometries, rings, merge=True)


class _World(Domain):
    last_ring = WORLD_RING

    def __init__(self, nation: _Nation) -> None:
        self.box, self.digest, self._nation = (-180, -90, 180, 90), f"world and {nation.digest}", nation

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__

    def rings(self, lon: ArrayLike, lat: ArrayLike) -> Codes:
        rings = zone_at(self._nation.layer, lon, lat)
        rings[rings == NOWHERE] = WORLD_RING
        return rings


def surroundings(zones: Zones, named: Path | None) -> tuple[Domain, bool]:
    """Give the area to read for the zones that `--zones` named, and whether it is wider than their domain."""
    if named and names_the_us(named):
        is_part = ":" in str(named)
        return _nation() if is_part else _Nation(zones.domain), is_part
    if zones.domain.digest == california().domain.digest:
        return zones.domain, False
    if shapely.covers(_californias_outline(), zones.domain.geometries).all():
        return california().domain, True
    return _World(_nation()), True


@cache
def _nation() -> _Nation:
    return _Nation(Zones(us_features()).domain)


@cache
def _californias_outline() -> shapely.Geometry:
    outline = shapely.union_all(california().domain.geometries)
    shapely.prepare(outline)
    return outline
