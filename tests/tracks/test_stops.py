"""Berths and anchorages found from made-up tracks, and California's tables kept to California."""

import shutil
import warnings

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Geod
from pytest import approx
from typer.testing import CliRunner

import ogvais
from ogvais._ais.tracks.evidence import StopRules, measure_stops
from ogvais._cli.app import app
from ogvais.kernels.pings import Pings
from support.paths import ROOT
from support.scenes import MMSI, SHIP, hours_by, track

SPHERE = Geod(a=6_371_008.8, f=0)
BARBOURS_CUT, BOLIVAR_ROADS, OFF_GALVESTON = (-95.0, 29.682), (-94.74, 29.35), (-94.5, 29.1)
RICHMOND_VA, ORANGE_TX = (-77.42, 37.457), (-93.73, 30.07)
NINE_MILE_POINT, OFF_KALAMA = (-89.91, 29.9), (-122.86, 46.0)


def lying(place, radius_m, hours=(0, 10), knots=0.0, mmsi=MMSI):
    """A ping every six minutes, on a circle round a place."""
    times = np.arange(hours[0] * 10, hours[1] * 10 + 1) / 10
    lon, lat, _ = SPHERE.fwd(*np.broadcast_arrays(*place, 36 * 3 * times, radius_m))
    return track(*zip(times, lon, lat, np.resize(knots, len(times))), mmsi=mmsi)


def moving(place, east_m, north_m=0.0, mmsi=MMSI):
    """A ping every six minutes, at these offsets from a place."""
    bearing_deg, away_m = np.degrees(np.arctan2(east_m, north_m)), np.hypot(east_m, north_m)
    lon, lat, _ = SPHERE.fwd(*np.broadcast_arrays(*place, bearing_deg, away_m))
    return track(*zip(np.arange(len(lon)) / 10, lon, lat, np.zeros(len(lon))), mmsi=mmsi)


def run(pings, out=None, zones="us:TX", ship=None, **options):
    vessels = pd.DataFrame([SHIP | (ship or {}) | {"mmsi": mmsi} for mmsi in pings["MMSI"].unique()])
    return ogvais.run(pings, out, zones=zones, vessels=vessels, **options)


def zones_file(path, place, *more, county=None):
    region = {"kind": "region", "name": "Harbor", "band": "0-3", "county": county}
    rows = [region | {"geometry": shapely.Point(place).buffer(0.6, cap_style="square")}]
    rows += [
        {"kind": kind, "name": name, "geometry": shapely.Point(at).buffer(0.01)} for kind, name, at in more
    ]
    gpd.GeoDataFrame(rows, crs="EPSG:4326").to_file(path / "zones.geojson")
    return path / "zones.geojson"


def slow_stops(pings):
    """The rule of docs/geography.md, a ping at a time."""

    def apart_m(a, b):
        return SPHERE.inv(a.lon, a.lat, b.lon, b.lat)[2]

    def middle_and_radius(stop):
        lon, lat = (sorted(stop[name])[len(stop) // 2] for name in ("lon", "lat"))
        away_m = sorted(SPHERE.inv(lon, lat, x, y)[2] for x, y in zip(stop["lon"], stop["lat"]))
        return lon, lat, away_m[len(stop) * 3 // 4]

    def sheer_m(stop, lon, lat):
        count = min(max(np.ptp(stop["time_s"]) // 3600, 4), len(stop) // 5)
        if count < 4:
            return 0
        parts = [stop.iloc[len(stop) * k // count : len(stop) * (k + 1) // count] for k in range(count)]
        places = np.array([middle_and_radius(part)[:2] for part in parts]) - (lon, lat)
        places = ((places + 180) % 360 - 180) * (np.cos(np.radians(lat)), 1) * 111_195
        shifts = 1 + np.flatnonzero(np.hypot(*np.diff(places, axis=0).T) > 30)
        offsets = np.vstack([held - held.mean(axis=0) for held in np.split(places, shifts)])
        across, along = np.linalg.eigvalsh(offsets.T @ offsets / count)
        return np.sqrt(along - across)

    found = []
    for mmsi, own in pd.DataFrame(pings._asdict()).groupby("mmsi"):
        rows, spans, is_open = list(own.itertuples()), [], False
        for i, ping in enumerate(rows):
            other, knots = rows[i + 1] if i + 1 < len(rows) else rows[i - 1], ping.sog_kn
            if np.isnan(knots):
                knots = apart_m(ping, other) / 1852 * 3600 / abs(other.time_s - ping.time_s)
            is_open = is_open and apart_m(ping, rows[spans[-1][1]]) <= (1000 if knots < 1 else 150)
            if knots < 1:
                spans.append([spans.pop()[0] if is_open else i, i])
                is_open = True
        for first, last in spans:
            stop, start_s, end_s = own.iloc[first : last + 1], rows[first].time_s, rows[last].time_s
            count = max(min(max((end_s - start_s) // (4 * 3600), 3), len(stop) // 10), 1)
            spells = [stop.iloc[len(stop) * k // count : len(stop) * (k + 1) // count] for k in range(count)]
            spell_m = sorted(middle_and_radius(spell)[2] for spell in spells)[count // 2]
            lon, lat, radius_m = middle_and_radius(stop)
            found.append([mmsi, start_s, end_s, lon, lat, radius_m, spell_m, sheer_m(stop, lon, lat)])
    return np.array(found)


@pytest.mark.parametrize("seed", range(3))
def test_the_kernel_equals_its_slow_twin(seed):
    rng, count = np.random.default_rng(seed), 1500
    steps = rng.normal(0, 1, (2, count)) * rng.choice([0, 1e-5, 5e-4, 1e-2], count, p=[0.2, 0.4, 0.37, 0.03])
    lon, lat = steps.cumsum(axis=1) + np.array([[179.99], [52]])
    knots = rng.choice([0, 0.9, 1, 8, np.nan], count, p=[0.6, 0.1, 0.1, 0.1, 0.1])
    pings = Pings(
        np.arange(count) // 300, rng.integers(1, 1200, count).cumsum(), (lon + 180) % 360 - 180, lat, knots
    )
    found = measure_stops(pings, StopRules(1.0, 0.0, np.inf)).iloc[:, :8].to_numpy()
    expected = slow_stops(pings)
    assert len(expected) > 30
    assert (expected[:, 5] != expected[:, 6]).any()
    assert expected[:, 7].any()
    assert found[:, :5].tolist() == expected[:, :5].tolist()
    assert found[:, 5:] == approx(expected[:, 5:], rel=1e-3, abs=1e-3)


@pytest.fixture(scope="module")
def texas(tmp_path_factory):
    ships = [
        lying(BARBOURS_CUT, 5, knots=[0, 0.1, 0.2]),
        lying(BOLIVAR_ROADS, 120, knots=0.3, mmsi=MMSI + 1),
        lying(OFF_GALVESTON, 5, mmsi=MMSI + 2),
        lying((-95.97, 28.69), 5, mmsi=MMSI + 3),  # on the Colorado River, far from any port
        lying(BARBOURS_CUT, 5, hours=(0, 0.5), mmsi=MMSI + 4),
    ]
    return pd.concat(ships), run(pd.concat(ships), tmp_path_factory.mktemp("texas"))


def test_a_moored_ship_holds_still_and_an_anchored_one_swings(texas):
    _, inventory = texas
    activity = inventory.activity.astype({"port": object}).fillna({"port": ""})
    assert activity[["mode", "port", "state", "fips"]].to_numpy().tolist() == [
        ["berth", "Houston", "TX", "48201"],
        ["anchorage", "Galveston", "TX", "48167"],
        ["anchorage", "", "TX", "85000"],
        ["berth", "Other berths in Matagorda (TX)", "TX", "48321"],
        ["maneuvering", "Houston", "TX", "48201"],  # too short a stop to judge
    ]
    assert activity["hours"].tolist() == approx([10, 10, 10, 10, 0.5])
    assert activity["aux_kwh"].iloc[0] == approx(10 * 1116.5)
    assert pd.read_csv(inventory.folder / "stops.csv")["decided_by"].tolist() == [
        "track: held still",
        "track: swung or drifted",
        "track: offshore",
        "track: held still",
    ]
    assert inventory.calls[["port", "berth_hours", "fips", "in_california"]].to_numpy().tolist() == [
        ["Houston", 10, "48201", False],
        ["Other berths in Matagorda (TX)", 10, "48321", False],
    ]


# Ten hours, 5 m to one side and then to the other in turns of an hour: a standard deviation of 5 m.
SHEERING_M = np.append(np.tile(np.repeat([5.0, -5.0], 10), 5), -5.0)


@pytest.mark.parametrize("place", [NINE_MILE_POINT, OFF_KALAMA])
def test_in_a_river_a_ship_that_sheers_is_at_anchor(place, tmp_path):
    noise_m = np.random.default_rng(0).normal(0, 2, (2, 101))
    ships = [
        moving(place, SHEERING_M),
        moving(place, *noise_m, mmsi=MMSI + 1),
        moving(place, np.zeros(201), np.repeat([0, 60], [100, 101]), mmsi=MMSI + 2),  # hauled along the quay
    ]
    with pytest.warns(ogvais.InventoryWarning, match="In rivers, 10 hours in 1 stop"):
        inventory = run(pd.concat(ships), tmp_path, "us:LA,OR,WA")
    stops = pd.read_csv(tmp_path / "stops.csv")
    assert stops["decided_by"].tolist() == [
        "track: sheered in a current",
        "track: held still",
        "track: held still, and shifted",
    ]
    assert stops["sheer_m"][[0, 2]].tolist() == [5, 0]
    assert hours_by(inventory, "mode") == approx({"anchorage": 10, "berth": 30})
    assert inventory.calls["mmsi"].tolist() == [MMSI + 1, MMSI + 2]


def test_the_same_movement_in_tidal_water_is_a_berth_unless_the_method_says_otherwise():
    pings = moving(BARBOURS_CUT, SHEERING_M)
    assert hours_by(run(pings), "mode") == approx({"berth": 10})
    with pytest.warns(ogvais.InventoryWarning, match="In rivers"):
        inventory = run(pings, method=ogvais.Method(current_everywhere=True))
    assert hours_by(inventory, "mode") == approx({"anchorage": 10})


def test_one_restless_day_of_three_does_not_make_a_berth_an_anchorage():
    east_m = np.concatenate([np.zeros(240), np.resize(SHEERING_M[:20], 240), np.zeros(240)])
    assert set(hours_by(run(moving(NINE_MILE_POINT, east_m), zones="us:LA"), "mode")) == {"berth"}


def test_a_reopened_run_gives_the_same_intervals(texas):
    _, inventory = texas
    intervals = ogvais.open(inventory.folder).intervals()
    assert intervals.groupby("mode", observed=True)["hours"].sum().to_dict() == approx(
        hours_by(inventory, "mode")
    )


def test_what_was_found_can_be_written_and_used_as_zones(texas, tmp_path):
    pings, inventory = texas
    written = CliRunner().invoke(app, ["zones", str(inventory.folder), "--out", str(tmp_path / "found.gpkg")])
    assert written.exit_code == 0
    again = run(pings, tmp_path / "again", tmp_path / "found.gpkg", method="refined")
    assert hours_by(again, "mode") == approx({"berth": 20.5, "anchorage": 20})
    assert pd.read_csv(again.folder / "stops.csv")["decided_by"].str.endswith("polygon").all()
    assert set(again.activity["fips"]) == set(inventory.activity["fips"])


@pytest.mark.parametrize("method", ["refined", "epa2022"])
def test_found_zones_keep_the_ports_that_only_name_a_place(texas, tmp_path, method):
    """A ship that lies off the berths is in the port, and is not at berth for that."""
    CliRunner().invoke(app, ["zones", str(texas[1].folder), "--out", str(tmp_path / "found.gpkg")])
    off_the_berths = lying((-94.96, 29.65), 100, hours=(0, 2), mmsi=MMSI + 1)
    again = run(
        pd.concat([lying(BARBOURS_CUT, 5), off_the_berths]), None, tmp_path / "found.gpkg", method=method
    )
    assert hours_by(again, "port") == approx({"Houston": 12})
    assert hours_by(again, "mode")["berth"] == approx(10)


def test_a_stop_is_judged_whole_across_midnight(tmp_path):
    calm = lying(BOLIVAR_ROADS, 2, hours=(22, 23.9))
    inventory = run(pd.concat([calm, lying(BOLIVAR_ROADS, 100, hours=(24, 34))]), tmp_path, method="refined")
    assert hours_by(inventory, "mode") == approx({"anchorage": 12})
    assert pd.read_csv(tmp_path / "stops.csv")["hours"].tolist() == [12]


def test_a_ship_that_shifts_along_the_quay_is_still_at_berth():
    along = (BARBOURS_CUT[0] + 0.001, BARBOURS_CUT[1])
    inventory = run(pd.concat([lying(BARBOURS_CUT, 2, hours=(0, 10.9)), lying(along, 2, hours=(11, 23))]))
    assert hours_by(inventory, "mode") == approx({"berth": 23})


def test_a_port_is_named_for_a_berth_just_outside_its_zone():
    assert set(run(lying((-94.88, 29.62), 2)).calls["port"]) == {"Houston"}


def test_zones_with_no_port_find_berths_on_any_coast(tmp_path):
    rotterdam = (4.05, 51.95)
    inventory = run(lying(rotterdam, 3), zones=zones_file(tmp_path, rotterdam))
    assert inventory.calls[["port", "berth_hours"]].to_numpy().tolist() == [["Other berths in Harbor", 10]]


def test_a_users_ports_decide_and_missing_berths_are_named(tmp_path):
    zones = zones_file(tmp_path, BARBOURS_CUT, ("port", "Bayport", (-95.0, 29.61)))
    with pytest.warns(
        ogvais.InventoryWarning, match=r"Berths seem to be missing.* -95.0000, 29.6820 \(10 h\)"
    ):
        assert set(hours_by(run(lying(BARBOURS_CUT, 1), zones=zones), "mode")) == {"maneuvering"}
    method = ogvais.Method(tracks_everywhere=True)
    assert hours_by(run(lying(BARBOURS_CUT, 1), zones=zones, method=method), "mode") == approx({"berth": 10})


def test_missing_anchorages_are_named_where_the_speed_rules_lose_them(tmp_path):
    zones = zones_file(tmp_path, BARBOURS_CUT, ("anchorage", "Elsewhere", (-95.0, 29.61)))
    swinging = lying(BOLIVAR_ROADS, 120, knots=0.3)
    with pytest.warns(ogvais.InventoryWarning, match="Anchorages seem to be missing.* 10 hours in 1 stop"):
        assert set(hours_by(run(swinging, zones=zones), "mode")) == {"maneuvering"}
    refined = run(swinging, zones=zones, method="refined")
    assert hours_by(refined, "mode") == approx({"anchorage": 10})
    assert not any("Anchorages" in message for message in refined.record["warnings"])


@pytest.mark.parametrize("hours", [4, 7, 11])
def test_a_shift_along_the_quay_in_a_short_stay_is_still_at_berth(hours):
    pings = moving(BARBOURS_CUT, np.repeat([0.0, 60.0], [5 * hours, 5 * hours + 1]))
    assert hours_by(run(pings), "mode") == approx({"berth": hours})


def test_stray_fixes_do_not_end_a_stop():
    pings = lying(BARBOURS_CUT, 2)
    pings.loc[3::8, "LAT"] -= 0.5
    assert hours_by(run(pings, method="epa2022"), "mode") == approx({"berth": 10})


@pytest.mark.parametrize(("apart_m", "mode"), [(3, "berth"), (300, "anchorage")])
def test_a_ship_heard_once_a_day_is_judged_by_its_moves_between_days(apart_m, mode):
    lon, lat = BARBOURS_CUT
    pings = track(*[(1 + 25 * day, lon, lat + day % 2 * apart_m / 111_195, 0) for day in range(4)])
    assert hours_by(run(pings, method="epa2022"), "mode") == approx({mode: 75})


def test_california_keeps_its_own_rules_in_a_national_run():
    pings = pd.concat(
        [lying((-118.26, 33.722), 3, knots=[0, 0.1]), lying((-122.265, 38.1), 3, mmsi=MMSI + 1)]
    )
    own, national = run(pings, zones=None), run(pings, zones="us:CA,OR")
    assert own.activity["shore_kwh"].sum() > 0
    assert set(national.emissions["state"]) == {"CA"}
    pd.testing.assert_frame_equal(national.emissions[own.emissions.columns], own.emissions)


@pytest.mark.parametrize("name", ["Richmond", "Long Beach"])
def test_a_namesake_of_a_californian_port_gets_none_of_its_rules(tmp_path, name):
    tanker = {"vessel_type": "Tanker", "teu": None, "dwt": 50_000, "steam_generators": True}
    zones = zones_file(tmp_path, RICHMOND_VA, ("port", name, RICHMOND_VA))
    inventory = run(lying(RICHMOND_VA, 3), zones=zones, ship=tanker if name == "Richmond" else None)
    assert inventory.activity["shore_kwh"].sum() == 0
    assert inventory.emissions["dpm_kg"].sum() > 0
    assert ogvais.at_berth(inventory)["dpm_kg"].sum() > 0


def test_a_forecast_elsewhere_asks_for_growth_and_takes_no_californian_rule(tmp_path):
    zones = zones_file(tmp_path, ORANGE_TX, ("port", "Los Angeles", ORANGE_TX), county="Orange")
    inventory = run(lying(ORANGE_TX, 3), tmp_path / "run", zones)
    with pytest.raises(ogvais.InputError, match=r"there is none for TX(.|\n)*\[\[growth\]\]"):
        inventory.forecast(to=2023)
    scenario = tmp_path / "growth.toml"
    scenario.write_text('base = "at-berth-measure"\n[[growth]]\nrate = 0.1\nstate = "TX"\n')
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*(shore-power|freight region)")
        table = inventory.forecast(tmp_path / "forecast", to=2023, scenario=scenario)
    kwh = table[table["engine"] == "aux"].groupby("year")["kwh"].sum()
    assert (kwh / kwh[2021]).tolist() == approx([1, 1.1, 1.21])
    assert pd.read_parquet(tmp_path / "forecast" / "baseline.parquet")["kwh"].sum() == approx(
        table["kwh"].sum()
    )


def test_a_run_of_release_1_is_placed_by_where_it_lies(tmp_path):
    """Made by release 1.0 from `lying(RICHMOND_VA, 3)`, in a port Long Beach and a county Orange."""
    folder = shutil.copytree(ROOT / "tests" / "data" / "format_1_virginia", tmp_path / "run")
    with pytest.warns(ogvais.InventoryWarning, match="took Long Beach for California's"):
        inventory = ogvais.open(folder)
    assert inventory.intervals()["nox_kg"].sum() == approx(inventory.emissions["nox_kg"].sum())
    with pytest.raises(ogvais.InputError, match="there is none for VA"):
        inventory.forecast(to=2023)
    inventory.export("ff10", tmp_path / "ff10.csv")
    assert "US,06059" not in (tmp_path / "ff10.csv").read_text()
