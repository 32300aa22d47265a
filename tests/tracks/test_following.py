"""Time that a vessel spends beyond the zones is not counted inside them."""

import warnings

import geopandas as gpd
import pandas as pd
import pytest
from pytest import approx
from shapely import box

import ogvais
from support.scenes import MMSI, SHIP, track

# Two places in Delaware Bay, 4 nm apart, with the state line between them.
NEW_JERSEY, DELAWARE = (-75.17, 39.08), (-75.245, 39.05)


def crossings(minutes_a_ping, **columns):
    """Pings 0 to 2 are in New Jersey, 3 to 6 in Delaware, and 7 to 9 in New Jersey again."""
    places = [NEW_JERSEY] * 3 + [DELAWARE] * 4 + [NEW_JERSEY] * 3
    pings = track(*[(n * minutes_a_ping / 60, *place, 12) for n, place in enumerate(places)])
    return pings.assign(**columns)


def run(pings, zones, method, **options):
    return ogvais.run(pings, zones=zones, method=method, vessels=pd.DataFrame([SHIP]), **options)


@pytest.mark.parametrize("preset", ["carb2021", "refined", "epa2022"])
def test_a_state_counts_only_the_time_in_it(tmp_path, preset):
    """Of nine legs, five start in New Jersey and five end there."""
    method = ogvais.Method.load(preset, bridge_after_minutes=60)
    state = run(crossings(20), "us:NJ", method, out=tmp_path)
    assert state.activity["hours"].sum() == approx(5 / 3)
    assert ogvais.open(tmp_path).intervals()["hours"].sum() == approx(5 / 3)
    assert state.record["hours"]["dropped"]["outside_domain"] == approx(4 / 3)
    assert (state.record["rows"]["used"], state.record["rows"]["dropped"]["outside_domain"]) == (6, 4)
    nation = run(crossings(20), "us", method).emissions
    assert state.emissions["nox_kg"].sum() == approx(nation.loc[nation["state"] == "NJ", "nox_kg"].sum())


def test_a_ferry_across_the_state_line_is_counted_once():
    """It is away for under 30 minutes, which is too short to be a gap."""
    ferry = crossings(5.5, MMSI=MMSI + 1, VesselType=60, Length=40, Width=10)
    pings = pd.concat([crossings(20), ferry])
    for zones, legs, legs_away in (("us:NJ", 5, 4), ("us:DE", 4, 5)):
        hours = run(pings, zones, "carb2021", harbor_craft=True).record["harbor_craft"]["hours"]
        assert hours["main"] == approx(legs * 5.5 / 60)
        assert hours["dropped"]["outside_domain"] == approx(legs_away * 5.5 / 60)
        assert hours["dropped"]["gap"] == approx(0, abs=1e-6)


def test_a_stray_beyond_the_zones_is_dropped_once():
    pings = crossings(20)
    pings.loc[4, ["LON", "LAT"]] = -94.5, 29.1
    rows = run(pings, "us:NJ", "refined").record["rows"]
    assert (rows["used"], rows["dropped"]["outside_domain"], rows["dropped"]["stray_position"]) == (6, 4, 0)


def test_a_zones_file_keeps_the_official_rule_and_warns(tmp_path):
    region = {"kind": ["region"], "name": ["East"], "band": ["0-3"]}
    gpd.GeoDataFrame(region, geometry=[box(-75.2, 39, -75, 39.2)], crs=4326).to_file(tmp_path / "east.gpkg")
    with pytest.warns(ogvais.InventoryWarning, match="came back the same day for 1.3 hours"):
        assert run(crossings(20), tmp_path / "east.gpkg", "carb2021").activity["hours"].sum() == approx(3)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Ships left the zones")
        followed = run(crossings(20), tmp_path / "east.gpkg", ogvais.Method(follow_beyond_zones=True))
    assert followed.activity["hours"].sum() == approx(5 / 3)


@pytest.mark.parametrize("preset", ["carb2021", "refined", "epa2022"])
@pytest.mark.parametrize("zones", ["us", "us:WA"])
def test_time_in_canada_is_not_counted(preset, zones):
    """Two legs of 20 minutes lie in Washington's side of the strait, and two more cross the border.

    Of those, one starts in Washington and one ends there. The other eight legs are off Victoria.
    """
    washington, canada = (-123.39, 48.22), (-123.39, 48.33)
    places = [washington] * 2 + [canada] * 9 + [washington] * 2
    pings = track(*[(n / 3, *place, 12) for n, place in enumerate(places)])
    inventory = run(pings, zones, ogvais.Method.load(preset, bridge_after_minutes=60))
    assert inventory.activity["hours"].sum() == approx(3 / 3)
    assert inventory.record["hours"]["dropped"]["outside_domain"] == approx(9 / 3)
    assert (inventory.record["rows"]["used"], inventory.record["rows"]["dropped"]["outside_domain"]) == (4, 9)


def test_pings_abroad_do_not_cover_the_nations_hours_or_days(tmp_path):
    """The nation's counts come from the scan's rings, and must be those of reading the nation alone."""
    abroad = track(*[(hour, -123.39, 48.33, 0) for hour in range(48)]).assign(MMSI=MMSI + 1, Length=300)
    pings = pd.concat([crossings(20).assign(Length=300), abroad]).assign(VesselType=70)
    whole = run(pings, "us", ogvais.Method())
    with pytest.warns(ogvais.InventoryWarning, match="across a state's or the nation's border"):
        alone = run(pings, "us", ogvais.Method(read_beyond_zones=False))
    for key in ("rows", "coverage", "ships"):
        assert whole.record[key] == alone.record[key]
    assert list(whole.vessels["mmsi"]) == [MMSI]
