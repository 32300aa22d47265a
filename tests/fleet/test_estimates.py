import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from shapely import box

import ogvais
from benchmarks.accuracy import fuel, score
from ogvais._core.vocabulary import VESSEL_TYPES
from ogvais._files.cited import cited_table
from ogvais._method.method import Method
from ogvais._sectors.ogv.estimator.hulls import estimate_hulls, typical_hulls
from ogvais._sectors.ogv.estimator.track_evidence import TrackEvidence
from support.fleets import imo_number, make_fleet, vessel
from support.paths import shared
from support.scenes import DOCK, run_scene, track

NEW = imo_number(990000)
PIER_400, NATIONAL_CITY, REDWOOD_CITY = (-118.249, 33.731), (-117.122, 32.655), (-122.211, 37.512)


def estimate(ship):
    return make_fleet([ship]).iloc[0]


def test_typical_ships_with_no_track():
    ships = [
        (vessel(368, 51, 13), "Container", "14"),
        (vessel(368), "Container", None),
        (vessel(294, 32, 11, type_code=1004), "Container", "5"),
        (vessel(400, 61, 14, imo=NEW), "Container", "23"),
        (vessel(292, 45, 17.5), "Bulk", None),
        (vessel(190, 32, 6.5), "Bulk", None),
        (vessel(200, 32, 12.9), "Bulk", None),
        (vessel(200, 32, 9), "Auto Carrier", None),
        (vessel(200, 38, 9.5, imo=NEW), "Auto Carrier", None),
        (vessel(138, 21, 7), "General Cargo", None),
        (vessel(183, 32, 8, type_code=1024), "Tanker", "Handysize"),
        (vessel(228, 32, type_code=80), "Tanker", "Panamax"),
        (vessel(250, type_code=89), "Tanker", "Aframax"),
        (vessel(None, 48, type_code=80), "Tanker", "Suezmax"),
        (vessel(330, 60, 20, type_code=80), "Tanker", "VLCC"),
        (vessel(290, 36, 8.2, type_code=60), "Cruise", "2000"),
        (vessel(362, 47, 9, type_code=1012), "Cruise", "5000"),
        (vessel(165, 27, 6.2, type_code=60, berth=(12.6, 55.7)), "RoRo", None),
        (vessel(334, 43, 12, type_code=None), "Container", "8"),
        (vessel(333, 60, 20, type_code=90), "Tanker", None),
        (vessel(140, 23, 7, type_code=33), "Other", None),
    ]
    fleet = make_fleet([ship for ship, _, _ in ships])
    assert fleet["vessel_type"].tolist() == [vessel_type for _, vessel_type, _ in ships]
    binned = {n: size_bin for n, (_, _, size_bin) in enumerate(ships) if size_bin}
    assert fleet.loc[list(binned), "size_bin"].to_dict() == binned
    assert fleet["estimated"].all()
    assert set(fleet["vessel_type_source"]) == {"estimated"}


def test_a_368_m_container_ship_gets_a_whole_engine():
    fleet = make_fleet([vessel(368, beam) for beam in (None, 43, 48, 51)])
    assert fleet["main_kw"].between(45_000, 81_000).all()
    assert fleet["max_speed_kn"].between(23, 27).all()


def test_two_pings_at_any_speed_do_not_outweigh_a_plain_hull():
    speeds = (0, 3, 8, 12, 16, 22, 35)
    for hull, vessel_type in (((334, 43, 12), "Container"), ((292, 45, 17.5), "Bulk")):
        fleet = make_fleet([vessel(*hull, speed_kn=speed, pings=2) for speed in speeds])
        assert set(fleet["vessel_type"]) == {vessel_type}


def test_sustained_speed_parts_a_bulk_carrier_from_a_car_carrier():
    assert estimate(vessel(200, 32, speed_kn=18))["vessel_type"] == "Auto Carrier"
    assert estimate(vessel(200, 32, speed_kn=12, imo=NEW))["vessel_type"] == "Bulk"


def test_the_terminal_parts_hulls_that_look_alike():
    assert estimate(vessel(200, 32, imo=NEW, berth=REDWOOD_CITY))["vessel_type"] == "Bulk"
    assert estimate(vessel(200, 32, imo=NEW, berth=NATIONAL_CITY))["vessel_type"] == "Auto Carrier"
    assert estimate(vessel(172, 27, 9, berth=REDWOOD_CITY))["vessel_type"] == "Bulk"
    assert estimate(vessel(172, 27, 9, berth=PIER_400))["vessel_type"] == "Container"


def test_a_berth_far_from_any_listed_dock_says_nothing():
    fleet = make_fleet([vessel(200, 32), vessel(200, 32, berth=(-118.45, 33.91))])
    assert fleet["type_doubt"].nunique() == 1


def test_a_middling_passenger_ship_is_a_ferry_where_ferries_are_common():
    ship = vessel(180, 26, 6, type_code=60)
    assert estimate(ship)["vessel_type"] == "Cruise"
    assert estimate({**ship, "berth": (12.6, 55.7)})["vessel_type"] == "RoRo"


def test_an_american_passenger_ship_is_a_ferry_unless_it_is_very_long():
    ships = [
        vessel(140, 27, type_code=60) | {"mmsi": 366000001},
        vessel(280, 32, type_code=60) | {"mmsi": 366000002},
    ]
    fleet = make_fleet(ships, method=ogvais.Method.load("epa2022"))
    assert fleet["vessel_type"].tolist() == ["RoRo", "Cruise"]
    assert fleet["epa_type"].tolist() == ["ferry.ro.pax", "cruise"]


def test_tiers_from_imo_numbers_of_every_age():
    numbers = [740000, 900000, 930000, 965000, 978000, 990000, 999000, 105000]
    fleet = make_fleet([vessel(200, 32, imo=imo_number(number)) for number in numbers] + [vessel(200, 32)])
    assert fleet["tier"].tolist() == [0, 0, 1, 2, 2, 3, 3, 3, 1]
    assert fleet["keel_year"][:-1].is_monotonic_increasing
    assert fleet["keel_year"].max() <= 2026
    assert fleet["tier_source"].tolist() == ["estimated"] * 8 + ["default"]


def test_types_of_real_ships_left_out_of_the_fit():
    fleet = score.on_real_days(shared("."))
    assert len(fleet) > 60
    assert (fleet["true_type"] == fleet["vessel_type"]).mean() >= 0.9


def test_tanker_bins_and_tiers_of_ships_left_out_of_the_fit():
    fleet = score.on_dimensions(score.reference_ships(shared(".")).query("held_out"))
    tankers = fleet[(fleet["true_type"] == "Tanker") & (fleet["true_dwt"] > 0)]
    names = ["Handysize", "Panamax", "Aframax", "Suezmax", "VLCC", "ULCC"]
    true_bin = pd.cut(tankers["true_dwt"], [0, 60e3, 80e3, 120e3, 200e3, 315e3, 1e6], labels=names)
    assert (true_bin.astype(str) == tankers["size_bin"]).mean() >= 0.93
    true_tier = pd.cut(fleet["true_built"] - 1, [0, 1999, 2010, 2015], labels=False)
    assert (true_tier == fleet["tier"]).mean() >= 0.9


def test_a_hull_is_likelier_for_a_ship_of_its_own_years():
    hull, none = typical_hulls(), np.array(["", ""], dtype=object)
    ships = pd.DataFrame({"imo": [imo_number(900000), imo_number(955000)]})  # built about 1991 and 2011
    for name in ("length_m", "beam_m", "draft_m", "type_code", "dwt_given", "teu_given", "passengers_given"):
        ships[name] = np.nan
    unseen = TrackEvidence(
        np.full(2, np.nan), np.zeros(2), np.ones((2, len(VESSEL_TYPES))), cited_table("waters").iloc[[-1, -1]]
    )
    chance = estimate_hulls(
        ships.assign(signal="", hazard=False, name="", mmsi=211000001), none, unseen
    ).chance
    older, later = chance[:, hull.numbers["year"] < 1998].sum(axis=1)
    assert older > 2 * later
    bulk = chance[:, hull.family == "bulk"].sum(axis=1)
    assert bulk[0] == pytest.approx(bulk[1])  # age alone says nothing of the type


def test_with_no_dimensions_the_name_gives_the_type_and_the_lines_usual_size():
    types = {
        "MSC EXAMPLE": "Container",
        "SEABOARD EXAMPLE": "Container",
        "EXAMPLE HIGHWAY": "Auto Carrier",
        "BBC EXAMPLE": "General Cargo",
        "EXAMPLE": "Bulk",
    }
    fleet = make_fleet([vessel(name=name, imo=imo_number(950000), speed_kn=12) for name in types])
    assert fleet["vessel_type"].tolist() == list(types.values())
    assert fleet.loc[0, "teu"] > 5000 > 2500 > fleet.loc[1, "teu"]


def test_a_name_outweighs_neither_the_code_nor_a_plain_hull():
    ships = [vessel(183, 32, name="MAERSK EXAMPLE", type_code=80), vessel(292, 45, 17.5, name="EXAMPLE ACE")]
    assert make_fleet(ships)["vessel_type"].tolist() == ["Tanker", "Bulk"]


def test_no_container_ship_is_expected_on_the_great_lakes():
    duluth, savannah = (-92.1, 46.75), (-81.14, 32.126)
    fleet = make_fleet([vessel(225, 30, berth=berth) for berth in (duluth, savannah)])
    assert fleet["vessel_type"].tolist() == ["Bulk", "Container"]


def test_the_zones_drawn_do_not_change_a_ship(tmp_path):
    pings = track(*[(hour, *PIER_400, 0) for hour in range(6)]).assign(Length=172, Width=27)
    open_water = gpd.GeoDataFrame(
        {"kind": ["region"], "name": ["Sea"], "band": ["0-3"]}, geometry=[box(-119, 33, -118, 34)], crs=4326
    )
    open_water.to_file(tmp_path / "sea.geojson")
    bundled, drawn = (ogvais.run(pings, zones=zones).vessels for zones in (None, tmp_path / "sea.geojson"))
    pd.testing.assert_frame_equal(bundled, drawn)
    assert bundled["vessel_type_used"].tolist() == ["Container"]


def test_refined_scales_a_bulk_carriers_power_by_its_hull_and_carb2021_does_not():
    ships = [vessel(180, 30), vessel(292, 45), vessel(imo=NEW)]
    registry = pd.DataFrame({"mmsi": [211000001, 211000002, 211000003], "vessel_type": "Bulk"})
    assert make_fleet(ships, registry)["main_kw"].tolist() == pytest.approx([9113.54] * 3)
    small, large, unmeasured = make_fleet(ships, registry, method=Method.load("refined"))["main_kw"]
    assert large / small == pytest.approx((292 * 45 / (180 * 30)) ** 0.8, rel=1e-3)
    assert small < unmeasured == pytest.approx(9113.54)


def test_a_boat_never_gets_a_ships_engines():
    warnings = []
    boat = make_fleet([vessel(20, 6, type_code=60)], method=Method(min_length_m=15), warnings=warnings).iloc[
        0
    ]
    assert boat["main_kw"] < 2000
    assert boat["aux_kw_berth"] < 300
    assert "far too small" in warnings[0]


def test_a_cruise_ship_with_no_dimensions_is_counted_and_other_passenger_vessels_are_named():
    names, warnings = ("CARNIVAL EXAMPLE", "EXAMPLE CAT"), []
    fleet = make_fleet([vessel(name=name, type_code=60, imo=NEW) for name in names], warnings=warnings)
    assert fleet[["name", "vessel_type"]].to_numpy().tolist() == [["CARNIVAL EXAMPLE", "Cruise"]]
    assert any("left out" in warning and "EXAMPLE CAT" in warning for warning in warnings)


def test_a_registrys_ferry_is_left_out_with_a_word():
    warnings = []
    registry = pd.DataFrame({"mmsi": [211000001], "vessel_type": ["Ferry"]})
    assert make_fleet([vessel(type_code=60)], registry, warnings=warnings).empty
    assert "211000001" in warnings[0]


def test_a_ship_that_never_moves_is_named_and_a_cold_one_emits_nothing():
    pings = track(*[(hour, *DOCK, 0) for hour in range(0, 24 * 16)])
    assert any("laid up" in warning for warning in run_scene(pings).record["warnings"])
    cold = run_scene(pings, {"cold": "yes"})
    assert not any("laid up" in warning for warning in cold.record["warnings"])
    assert cold.emissions.empty
    assert cold.activity["hours"].sum() == 16 * 23


def test_pin_of_types_with_no_dimensions_on_noaas_day():
    fleet = score.on_national_day(shared("."))
    assert (fleet["true_type"] == fleet["vessel_type"]).mean() >= 0.78


def test_pin_of_large_and_small_bulk_carriers_against_verified_fuel():
    official, refined = (fuel.fleet_with_ratios(shared("."), preset) for preset in ("carb2021", "refined"))
    assert 0.8 < fuel.large_over_small_bulk(refined) < 1.25
    assert (fuel.by_type(refined)["scatter"] <= fuel.by_type(official)["scatter"] + 1e-3).all()
