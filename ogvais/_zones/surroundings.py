"""The area that a run reads, so that what it learns of a vessel does not depend on the zones drawn.

The globe is parted into three fixed *rings*: California's waters, the rest of the nation, and the rest of the
world. A vessel is judged by all that it sent in the innermost ring in which it was heard. So a run reads at
least as far as its zones reach, and any two runs on the same files judge a vessel alike. Beyond California it
reads every row, since a ship's time across a border must not be taken for a gap in its track.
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
from ogvais.kernels.locating import Layer

CALIFORNIA_RING, NATION_RING, WORLD_RING = range(3)


class Nation(Domain):
    """The domain of `--zones us`, whose first regions are California's."""

    def __init__(self, domain: Domain) -> None:
        super().__init__(domain.geometries)
        self.digest = f"rings of {domain.digest}"

    @cached_property
    def layer(self) -> Layer:
        is_californian = np.arange(len(self.geometries)) < len(california().domain.geometries)
        rings = np.where(is_californian, CALIFORNIA_RING, NATION_RING)
        return build_layer(self.geometries, rings, merge=True)


class _World(Domain):
    def __init__(self, nation: Nation) -> None:
        self.box, self.digest, self._nation = (-180, -90, 180, 90), f"world and {nation.digest}", nation

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__

    def rings(self, lon: ArrayLike, lat: ArrayLike) -> Codes:
        rings = zone_at(self._nation.layer, lon, lat)
        unsigned = rings.view(np.uint32)  # in which NOWHERE is the greatest
        np.minimum(unsigned, WORLD_RING, out=unsigned)
        return rings


def surroundings(zones: Zones, named: Path | None) -> tuple[Domain, Domain | None]:
    """Give the area to read for the zones that `--zones` named, and their domain if that is less."""
    if named and names_the_us(named):
        is_part = ":" in str(named)
        nation = _nation() if is_part else Nation(zones.domain)
        return _World(nation), zones.domain if is_part else nation
    if zones.domain.digest == california().domain.digest:
        return zones.domain, None
    if shapely.covers(_californias_outline(), zones.domain.geometries).all():
        return california().domain, zones.domain
    return _World(_nation()), zones.domain


@cache
def _nation() -> Nation:
    return Nation(Zones(us_features()).domain)


@cache
def _californias_outline() -> shapely.Geometry:
    outline = shapely.union_all(california().domain.geometries)
    shapely.prepare(outline)
    return outline
