"""The bundled nation, against places that any atlas gives, and what a user's zones take from it."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Geod
from rtree import index

import ogvais
from ogvais import InputError
from ogvais._zones.bundled import us_features, utc_offset_h
from ogvais._zones.geography import Geography
from ogvais._zones.nearest import NearestPoints
from ogvais._zones.reading import read_zones
from support.fleets import make_fleet, vessel
from support.paths import ROOT

US = Geography(us_features())


def region_at(lon, lat):
    (code,) = US.locate("region", [lon], [lat])
    return None if code < 0 else US.regions.iloc[code]


@pytest.mark.parametrize(
    ("lon", "lat", "state", "fips", "band"),
    [
        (-95.10, 29.745, "TX", "48201", "0-3"),  # the Houston Ship Channel
        (-93.73, 30.07, "TX", "48361", "0-3"),  # Orange
        (-94.75, 29.20, "TX", "48167", "3-24"),  # 6 nm off Galveston: Texas has 9
        (-79.98, 26.10, "FL", "85000", "3-24"),  # 6 nm off Fort Lauderdale: the Atlantic side has 3
        (-82.92, 27.70, "FL", "12103", "3-24"),  # and the Gulf side 9
        (-90.00, 26.80, "LA", "85000", "100-200"),
        (-90.06, 29.945, "LA", "22071", "0-3"),  # the river at New Orleans
        (-90.186, 38.62, "MO", "29510", "0-3"),  # and at St. Louis
        (-74.14, 40.69, "NJ", "34013", "0-3"),  # Port Newark
        (-76.15, 37.70, "VA", None, "0-3"),  # the middle of Chesapeake Bay
        (-73.00, 41.12, None, None, "0-3"),  # and of Long Island Sound
        (-87.00, 47.30, "MI", None, "0-3"),  # and of Lake Superior
        (-92.10, 46.77, "MN", "27137", "0-3"),  # Duluth
        (-122.37, 47.60, "WA", "53033", "0-3"),  # Elliott Bay
        (-123.80, 48.22, "WA", "53009", "0-3"),  # the inbound lane of Juan de Fuca
        (-118.26, 33.722, "CA", "06037", "0-3"),
        (-120.00, 34.25, "CA", "85000", "3-24"),
        (-146.36, 61.10, "AK", "02261", "0-3"),  # Valdez
        (173.20, 52.83, "AK", "02016", "0-3"),  # Attu, across the antimeridian
        (-157.87, 21.30, "HI", "15003", "0-3"),
        (-66.11, 18.45, "PR", "72127", "0-3"),
        (-64.93, 18.33, "VI", "78030", "0-3"),
        (144.65, 13.45, "GU", "66010", "0-3"),
        (-170.68, -14.275, "AS", "60010", "0-3"),
    ],
)
def test_landmarks(lon, lat, state, fips, band):
    region = region_at(lon, lat)
    assert region["band"] == band
    assert state in (None, region["state"])
    assert fips in (None, region["fips"])


ABROAD = {
    "Vancouver": (-123.10, 49.30),
    "Victoria": (-123.39, 48.41),
    "Roberts Bank": (-123.16, 49.015),
    "Prince Rupert": (-130.35, 54.28),
    "Thunder Bay": (-89.20, 48.42),
    "Windsor": (-83.04, 42.31),
    "Sarnia": (-82.40, 42.97),
    "the Welland Canal": (-79.20, 43.15),
    "Montreal": (-73.53, 45.55),
    "Saint John": (-66.06, 45.26),
    "Ensenada": (-116.63, 31.85),
    "off Matamoros": (-96.90, 25.80),
    "Freeport": (-78.77, 26.52),
    "Bimini": (-79.30, 25.73),
    "Havana": (-82.35, 23.15),
    "Tortola": (-64.61, 18.41),
    "Apia": (-171.76, -13.82),
    "Provideniya": (-173.25, 64.42),
    "the high seas": (-68.0, 35.0),
}


@pytest.mark.parametrize("place", ABROAD)
def test_nothing_abroad_is_in_the_domain(place):
    assert region_at(*ABROAD[place]) is None
    assert not US.domain.contains(*np.transpose([ABROAD[place]]))[0]


def test_the_raster_agrees_with_an_r_tree_beside_the_borders():
    rng = np.random.default_rng(0)
    for kind in ("region", "port"):
        features = US.of_kind(kind)
        shapes, names = features["geometry"].to_numpy(), features["name"].tolist()
        tree = index.Index((row, shape.bounds, None) for row, shape in enumerate(shapes))
        shapely.prepare(shapes)
        near = rng.choice(shapely.get_coordinates(shapes), 3000)
        points = near + rng.normal(0, 1, near.shape) * rng.choice([0, 1e-5, 0.02, 1], (len(near), 1))
        expected = []
        for x, y in points:
            holding = [row for row in tree.intersection((x, y)) if shapely.intersects_xy(shapes[row], x, y)]
            expected.append(names[min(holding)] if holding else "")
        assert np.append(US.names[kind], "")[US.locate(kind, *points.T)].tolist() == expected
        if kind == "region":
            assert US.domain.contains(*points.T).tolist() == [name != "" for name in expected]


def test_every_county_has_a_region_and_all_shapes_are_valid():
    assert US.regions["fips"].str.fullmatch(r"\d{5}").all()
    assert US.regions["fips"].nunique() == 3233 + 1  # the Census Bureau's count for 2016, and 85000
    assert US.regions["state"].nunique() == 56
    assert shapely.is_valid(US.features["geometry"].to_numpy()).all()
    assert sum(path.stat().st_size for path in (ROOT / "geometries").glob("*.parquet")) < 15e6


@pytest.mark.parametrize(
    ("lon", "lat", "port"),
    [
        (-95.00, 29.682, "Houston"),  # Barbours Cut
        (-74.14, 40.69, "New York"),
        (-122.775, 45.635, "Portland (OR)"),  # Terminal 6, across the river from Vancouver
        (-77.42, 37.457, "Richmond (VA)"),
        (-122.37, 37.91, "Richmond"),
    ],
)
def test_ports_have_names_of_their_own(lon, lat, port):
    (code,) = US.locate("port", [lon], [lat])
    assert US.port_names[code] == port
    assert US.draws_berths[code] == (US.california_ports[code] == port) == (port == "Richmond")


def test_some_states_come_with_their_federal_waters():
    zones = Geography(us_features("US:ny, NJ"))
    assert set(zones.regions["state"]) == {"NY", "NJ"}
    assert "Federal waters off New Jersey 24-100 nm" in zones.region_names
    assert zones.domain.box[2] < 0
    with pytest.raises(InputError, match="'TEXAS' is not the postal code"):
        us_features("us:Texas")


@pytest.mark.parametrize(
    ("lon", "lat"), [(-95, 29), (-150, 61), (144.6, 13.4), (-170.7, -14.3), (-64.9, 18.3)]
)
def test_the_default_grid_has_cells_of_one_area_everywhere(lon, lat):
    grid = US.default_grid()
    x_m, y_m = grid.project([lon], [lat])
    col, row = (x_m - grid.x0_m) // grid.dx_m + 1, (y_m - grid.y0_m) // grid.dy_m + 1
    assert 1 <= col[0] <= grid.ncols
    assert 1 <= row[0] <= grid.nrows
    area_m2, _ = Geod(ellps="WGS84").polygon_area_perimeter(
        *grid.unproject(*shapely.get_coordinates(grid.cell_polygons(col, row)).T)
    )
    assert area_m2 == pytest.approx(16e6, rel=1e-4)


@pytest.mark.parametrize(
    ("lon", "lat", "offset_h"),
    [
        (-118.2, 33.7, -8),
        (-97.7, 26.1, -6),  # Brownsville, where the nearest fifteenth meridian would give -7
        (-83.1, 42.3, -5),  # Detroit: -6
        (-82.8, 27.6, -5),  # Tampa Bay: -6
        (-149.9, 61.2, -9),  # Anchorage: -10
        (-157.9, 21.3, -10),  # Honolulu: -11
        (-66.1, 18.4, -4),
        (144.65, 13.45, 10),
        (10.5, 59.5, 1),  # abroad, it is that meridian's
    ],
)
def test_local_standard_time(lon, lat, offset_h):
    assert utc_offset_h((lon - 0.1, lat - 0.1, lon + 0.1, lat + 0.1)) == offset_h


@pytest.mark.parametrize(
    ("county", "box", "fips"),
    [
        ("Baltimore", (-76.62, 39.24, -76.56, 39.28), "24510"),  # the harbor, in the city
        ("Baltimore", (-76.48, 39.2, -76.42, 39.26), "24005"),  # Sparrows Point
        ("Richmond", (-77.44, 37.45, -77.42, 37.53), "51760"),  # Richmond County is 80 km away
    ],
)
def test_a_city_is_not_taken_for_the_county_of_its_name(county, box, fips, tmp_path):
    region = {"kind": ["region"], "name": ["a"], "band": ["0-3"], "county": [county]}
    gpd.GeoDataFrame(region, geometry=[shapely.box(*box)], crs=4326).to_parquet(tmp_path / "zones.parquet")
    assert Geography(read_zones(tmp_path / "zones.parquet", print)).places["fips"].tolist() == [fips]


def test_a_users_regions_take_their_codes_from_where_they_lie(tmp_path):
    rows = [
        ("a", "0-3", "Orange", shapely.box(-93.9, 30.0, -93.7, 30.2)),  # Texas
        ("b", "0-3", "Orange County", shapely.box(-118.0, 33.5, -117.8, 33.7)),  # California
        ("c", "3-24", "Orange", shapely.box(-118.1, 33.3, -117.9, 33.45)),
        ("d", "0-3", None, shapely.box(-95.3, 29.7, -95.1, 29.8)),  # wholly in Harris
        ("e", "0-3", None, shapely.box(-95.3, 29.0, -94.5, 29.8)),  # in several counties
        ("f", "0-3", "Orange", shapely.box(4.0, 51.8, 4.4, 52.0)),  # Rotterdam
        ("g", "0-3", "6037", shapely.box(-118.3, 33.7, -118.2, 33.8)),
    ]
    table = pd.DataFrame(rows, columns=["name", "band", "county", "geometry"]).assign(kind="region")
    gpd.GeoDataFrame(table, crs="EPSG:4326").to_parquet(tmp_path / "zones.parquet")
    zones = Geography(read_zones(tmp_path / "zones.parquet", print))
    assert zones.places.to_numpy().tolist() == [
        ["TX", "48361", "48361"],
        ["CA", "06059", "06059"],
        ["CA", "85000", "06059"],
        ["TX", "48201", "48201"],
        ["TX", None, None],
        [None, None, None],
        ["CA", "06037", "06037"],
    ]
    assert zones.california_counties.fillna("").tolist() == [
        "",
        "Orange",
        "Orange",
        "",
        "",
        "",
        "Los Angeles",
    ]
    assert "Houston" in zones.port_names


def test_the_nearest_point_is_that_of_a_search_of_all():
    rng = np.random.default_rng(1)
    (lon, lat), (x, y) = (rng.uniform((170, 50), (190, 70), (count, 2)).T for count in (200, 50))
    nearest, distance_m = NearestPoints((lon + 180) % 360 - 180, lat).to(x, y)
    every_m = Geod(a=6_371_008.8, f=0).inv(*np.broadcast_arrays(x[:, None], y[:, None], lon, lat))[2]
    assert nearest.tolist() == every_m.argmin(axis=1).tolist()
    assert distance_m == pytest.approx(every_m.min(axis=1))


@pytest.mark.slow
def test_a_ships_type_and_size_do_not_change_with_the_zones(tmp_path):
    pings, box = ROOT / "tests" / "data" / "golden" / "synthetic_pings.parquet", tmp_path / "box.geojson"
    region = {"kind": ["region"], "name": "Sea", "band": "0-3", "geometry": shapely.box(-130, 28, -115, 43)}
    gpd.GeoDataFrame(region, crs=4326).to_file(box)
    used = ["vessel_type_used", "size_bin_used", "main_kw_used", "max_speed_kn_used", "tier_used"]
    california = ogvais.run(pings).vessels.set_index("mmsi")[used]
    assert california["vessel_type_used"].nunique() > 3
    for zones in ("us:CA", box):
        vessels = ogvais.run(pings, zones=zones).vessels.set_index("mmsi")
        pd.testing.assert_frame_equal(vessels.loc[california.index, used], california)


def test_the_great_lakes_own_ships_are_bulk_carriers_however_slender():
    shapes = [(305, 32), (222, 23), (193, 21), (None, 23)]
    duluth, seattle = (-92.1, 46.75), (-122.35, 47.58)
    ships = [vessel(*shape, mmsi=366000001 + n, berth=duluth) for n, shape in enumerate(shapes)]
    fleet = make_fleet([*ships, vessel(294, 32, mmsi=366000009, berth=seattle)])
    assert fleet["vessel_type"].tolist() == ["Bulk"] * 4 + ["Container"]
    assert 55_000 < fleet["dwt"][0] < 80_000
