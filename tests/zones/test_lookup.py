import numpy as np
import pytest
import shapely

from ogvais._zones.index import build_layer, zone_at
from ogvais._zones.zones import Zones, bundled_features


def first_containing(polygons, lon, lat):
    expected = np.full(len(lon), -1)
    for number, polygon in reversed(list(enumerate(polygons))):
        expected[shapely.intersects_xy(polygon, lon, lat)] = number
    return expected


@pytest.mark.parametrize("seed", range(5))
def test_overlapping_and_holed_polygons_equal_shapely(seed):
    rng = np.random.default_rng(seed)
    # Whole-number corners put many of the points exactly on edges and vertices.
    hulls = [shapely.convex_hull(shapely.multipoints(rng.integers(0, 16, (6, 2)))) for _ in range(5)]
    polygons = [
        shapely.Polygon(shapely.box(2, 2, 14, 14).exterior, [shapely.box(4, 4, 12, 12).exterior]),
        *hulls,
    ]
    lon, lat = np.concatenate([rng.integers(-2, 34, (2, 3000)) / 2, rng.uniform(-1, 17, (2, 20000))], axis=1)
    expected = first_containing(polygons, lon, lat)
    assert zone_at(build_layer(polygons, range(6)), lon, lat).tolist() == expected.tolist()
    assert zone_at(build_layer(polygons, [0] * 6), lon, lat).tolist() == expected.clip(max=0).tolist()


def test_the_bundled_regions_equal_shapely_beside_their_borders():
    zones, rng = Zones(bundled_features()), np.random.default_rng(0)
    regions = zones.features.query("kind == 'region'")
    vertices = rng.choice(shapely.get_coordinates(regions["geometry"]), 20000)
    lon, lat = (
        vertices + rng.normal(0, 1, vertices.shape) * rng.choice([0, 1e-5, 0.02], (len(vertices), 1))
    ).T
    expected = np.append(regions["name"], "")[first_containing(regions["geometry"], lon, lat)]
    assert np.append(zones.region_names, "")[zones.locate("region", lon, lat)].tolist() == expected.tolist()
    assert zones.domain.contains(lon, lat).tolist() == (expected != "").tolist()


def test_a_track_that_wanders_over_borders_equals_shapely():
    """Neighbouring points share an exact answer, unless an edge may lie between them."""
    zones, rng = Zones(bundled_features()), np.random.default_rng(1)
    ports = zones.features.query("kind == 'port'")
    starts = rng.choice(shapely.get_coordinates(ports["geometry"]), 400)
    steps = rng.normal(0, 1, (400, 60, 2)) * rng.choice([1e-6, 1e-4, 2e-3], (400, 1, 1))
    lon, lat = (starts[:, None] + steps.cumsum(axis=1)).reshape(-1, 2).T
    expected = np.append(ports["name"], "")[first_containing(ports["geometry"], lon, lat)]
    assert np.append(zones.port_names, "")[zones.locate("port", lon, lat)].tolist() == expected.tolist()


def test_across_the_antimeridian():
    layer = build_layer([shapely.box(179, 50, 181, 52)], [0])
    assert zone_at(layer, [179.5, -179.5, 180, -180, -178, 178, np.nan], [51] * 7).tolist() == [
        0,
        0,
        0,
        0,
        -1,
        -1,
        -1,
    ]
