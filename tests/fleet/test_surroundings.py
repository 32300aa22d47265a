"""A vessel is judged alike whatever zones are drawn, and a run still counts only its own domain."""

import geopandas as gpd
import pandas as pd
import pytest
from shapely import box

import ogvais
from ogvais._core.errors import InputError
from support.scenes import north, track

# A berth, a box round it, the start of a passage beyond that box, and bundled zones that hold the berth.
COASTS = {
    "California": ((-118.4, 33.6), (-118.5, 33.5, -118.3, 33.7), (-119.0, 32.6), [None, "us"]),
    "Texas": ((-94.5, 29.1), (-94.6, 29.0, -94.4, 29.2), (-92.5, 28.0), ["us:TX", "us"]),
    "abroad": ((3.5, 52.1), (3.4, 52.0, 3.6, 52.2), (2.5, 52.5), []),
}
UNMEASURED = {"Length": None, "Width": None, "IMO": "IMO9321483"}


def zones_file(folder, bounds, name="zones"):
    region = {"kind": ["region"], "name": ["Sea"], "band": ["0-3"]}
    gpd.GeoDataFrame(region, geometry=[box(*bounds)], crs=4326).to_file(folder / f"{name}.geojson")
    return folder / f"{name}.geojson"


def stay(place, day="2021-03-02", **options):
    return track(*[(hour, *place, 0) for hour in range(6)], day=day, **options)


def fast_passage(start, day="2021-03-01", **options):
    """Sixty pings at 21 kn, which no bulk carrier makes."""
    return track(
        *[(n / 60, start[0], north(start[1], 21 * n / 60), 21) for n in range(60)], day=day, **options
    )


@pytest.mark.slow
@pytest.mark.parametrize("coast", COASTS)
def test_a_passage_beyond_the_zones_still_tells_the_type(tmp_path, coast):
    berth, bounds, start, bundled = COASTS[coast]
    pings = pd.concat([fast_passage(start), stay(berth)]).assign(**UNMEASURED)
    small = zones_file(tmp_path, bounds)
    wide = zones_file(tmp_path, (berth[0] - 5, berth[1] - 5, berth[0] + 5, berth[1] + 5), "wide")
    first, *others = (ogvais.run(pings, zones=zones).vessels for zones in (small, wide, *bundled))
    for other in others:
        pd.testing.assert_frame_equal(first, other)
    assert first["vessel_type_used"].tolist() == ["Container"]
    blind = ogvais.run(pings, zones=small, method=ogvais.Method(read_beyond_zones=False))
    assert blind.vessels["vessel_type_used"].tolist() == ["Bulk"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("inner", "outer", "zones"),
    [((-118.4, 33.6), (-124.5, 44.0), [None, "us:CA", "us"]), ((-94.5, 29.1), (-96.0, 21.0), ["us:TX"])],
)
def test_what_a_ship_sent_in_an_outer_ring_that_day_does_not_count(tmp_path, inner, outer, zones):
    later = fast_passage(outer, day="2021-03-02 12:00").assign(Length=334, Width=43)
    pings = pd.concat([stay(inner).assign(Length=180, Width=30), later])
    for each in (*zones, zones_file(tmp_path, (-130, 15, -90, 50))):
        assert ogvais.run(pings, zones=each).vessels["vessel_type_used"].tolist() == ["Bulk"]


@pytest.mark.slow
def test_only_the_domain_is_counted(tmp_path):
    berth, bounds, start, _ = COASTS["California"]
    passing = fast_passage(start, day="2021-03-02 12:00", mmsi=211000009)
    boat = stay(berth, mmsi=367000001).assign(VesselType=52, Length=30, Width=10)
    boat_beyond = fast_passage(start, day="2021-03-02 12:00", mmsi=367000001).assign(
        VesselType=52, Length=30, Width=10
    )
    pings = pd.concat([fast_passage(start), stay(berth), passing, boat, boat_beyond])
    options = {"zones": zones_file(tmp_path, bounds), "harbor_craft": True}
    run = ogvais.run(pings, tmp_path / "run", **options)
    alone = ogvais.run(pings, tmp_path / "alone", method=ogvais.Method(read_beyond_zones=False), **options)
    rows = run.record["rows"]
    assert (rows["read"], rows["used"]) == (192, 6)
    assert (rows["dropped"]["outside_domain"], rows["dropped"]["not_ocean_going"]) == (180, 6)
    for key in ("rows", "coverage", "hours", "ships", "harbor_craft"):
        assert run.record[key] == alone.record[key]
    assert not list((tmp_path / "run").rglob("2021-03-01.parquet"))


def test_zones_drawn_again_need_no_second_scan(tmp_path):
    berth, bounds, _, _ = COASTS["California"]
    stay(berth).to_csv(tmp_path / "pings.csv", index=False)
    for zones in (None, zones_file(tmp_path, bounds)):
        ogvais.run(tmp_path / "pings.csv", zones=zones, cache=tmp_path / "cache")
    assert len(list((tmp_path / "cache").glob("*.extract"))) == 1


def test_swapped_coordinates_are_named_though_they_lie_in_the_surroundings(tmp_path):
    with pytest.raises(InputError, match="look swapped"):
        ogvais.run(stay((52.1, 3.5)), zones=zones_file(tmp_path, COASTS["abroad"][1]))
