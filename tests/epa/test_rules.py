"""EPA's method on made-up tracks, worked by hand, and through the commands that follow a run."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import ogvais
from ogvais._folder.stored import StoredRun
from ogvais._outputs.report.explain import explain_vessel
from support.fleets import make_fleet, vessel
from support.scenes import DOCK, MMSI, SHIP, hours_by, north, run_scene, track

EPA = ogvais.Method.load("epa2022")
BARBOURS_CUT, BOLIVAR_ROADS, PIER_400, APRA = (
    (-95.0, 29.682),
    (-94.74, 29.35),
    (-118.25, 33.73),
    (144.66, 13.46),
)


def sailing(lon, lat, speed_kn, hours, **options):
    times = np.arange(hours * 12 + 1) / 12
    return track(*((time, lon, north(lat, speed_kn * time), speed_kn) for time in times), **options)


def test_an_interval_goes_to_its_later_ping():
    pings = track((0, -119.5, north(33.7, -0.5), 14), (1 / 12, -119.5, north(33.7, 0.5), 10))
    by_epa, by_carb = (run_scene(pings, method=name).intervals().iloc[0] for name in ("epa2022", "refined"))
    assert (by_epa["region"], by_epa["speed_kn"], by_epa["mode"]) == ("Shelf", 10, "maneuvering")
    assert (by_carb["region"], by_carb["speed_kn"], by_carb["mode"]) == ("Sea", 14, "transit")


def test_each_day_has_its_own_draft_and_a_reopened_run_keeps_them(tmp_path):
    drafts = {"2021-03-01": 14.4, "2021-03-03": 7.2, "2021-03-05": np.nan, "2021-03-07": 1.0}
    pings = [sailing(-119.5, 33.3, 16, 1, day=day).assign(Draft=draft_m) for day, draft_m in drafts.items()]
    with pytest.warns(ogvais.InventoryWarning, match="55% of main-engine energy .* no usable draft"):
        run_scene(pd.concat(pings), method="epa2022", out=tmp_path)
    run = ogvais.open(tmp_path)
    laden_kwh = 64000 * 0.8**3 * 1.15  # Table C.3 gives 8,500 TEU a draft of 14.4 m
    expected = [laden_kwh, laden_kwh * 0.5 ** (2 / 3), laden_kwh, laden_kwh]
    assert run.activity["main_kwh"].tolist() == approx(expected)
    assert run.intervals().groupby("date")["main_kwh"].sum().tolist() == approx(expected)
    told = " ".join(explain_vessel(StoredRun(tmp_path), MMSI, None).split())
    assert "7.20 m on 2021-03-03" in told
    assert "Table 8" not in told


@pytest.mark.parametrize(("off", "main_kwh"), [(True, 0), (False, 0.02 * 64000)])
def test_jitter_at_berth_runs_the_main_engine_only_if_asked(off, main_kwh):
    pings = track(*((n / 12, *DOCK, 0.1) for n in range(13)))
    row = run_scene(pings, method=ogvais.Method.load(EPA, main_off_at_rest=off)).activity.iloc[0]
    assert row[["mode", "main_kwh", "aux_kwh", "boiler_kwh"]].tolist() == [
        "berth",
        approx(main_kwh),
        approx(1000),
        approx(520),
    ]


@pytest.fixture(scope="module")
def nation(tmp_path_factory):
    times = np.arange(61) / 12
    places = {MMSI: BARBOURS_CUT, MMSI + 2: PIER_400, MMSI + 3: APRA}
    pings = [track(*((time, *place, 0) for time in times), mmsi=mmsi) for mmsi, place in places.items()]
    lon, lat = BOLIVAR_ROADS
    pings.append(track(*((time, lon, north(lat, 0.1 * np.sin(time)), 0.3) for time in times), mmsi=MMSI + 1))
    ships = pd.DataFrame([SHIP | {"mmsi": MMSI + n} for n in range(4)])
    out = tmp_path_factory.mktemp("nation")
    return ogvais.run(pd.concat(pings), out, zones="us:TX,CA,GU", vessels=ships, method="epa2022")


def test_found_berths_and_anchorages_are_epas_areas_and_no_ship_plugs_in(nation):
    assert nation.activity["mode"].tolist() == ["berth", "anchorage", "berth", "berth"]
    assert nation.activity["aux_kwh"].tolist() == approx([5000, 5 * 1630, 5000, 5000])
    assert hours_by(nation, "port")["Houston"] == approx(5)
    assert nation.calls["berth_hours"].tolist() == approx([5, 5, 5])


def test_a_ship_outside_the_control_area_burns_residual(nation):
    assert nation.vessels["fuel_used"].tolist() == ["distillate"] * 3 + ["residual"]
    aux = nation.emissions.query("state == 'GU' and engine == 'aux'")
    assert aux["so2_kg"].item() == approx(5 * 227 * 0.005 * 2 * 0.97753)


@pytest.mark.parametrize(("lat", "fuel"), [(16, "residual"), (17.6, "distillate"), (20.5, "residual")])
def test_puerto_ricos_control_area_ends_well_inside_its_waters(lat, fuel):
    pings = track((0, -66.8, lat, 12), (0.2, -66.76, lat, 12))
    inventory = ogvais.run(pings, zones="us:PR", method="epa2022", vessels=pd.DataFrame([SHIP]))
    assert inventory.vessels["fuel_used"].tolist() == [fuel]


def test_toxics_are_fractions_of_voc_and_pm25(nation):
    toxics = pd.read_csv(nation.folder / "toxics.csv").query("port == 'Houston'").set_index("pollutant")
    voc_kg = 1.053 * (5 * 0.4 + 2.6 * 0.1)
    assert len(toxics) == 39
    assert toxics["kg"]["Formaldehyde"] == approx(0.042696 * voc_kg)
    assert toxics["kg"]["Naphthalene"] == approx(0.00273 * voc_kg)
    assert toxics["kg"]["Ammonia"] == approx(nation.emissions.query("port == 'Houston'")["nh3_kg"].sum())
    assert toxics["tpy"]["Benzene"] == approx(0.004739 * voc_kg / 907.18474 * 365 * 24 / 5)


def test_a_ports_report_is_worded_as_epas_and_has_its_toxics(nation, tmp_path):
    page = nation.report(where={"port": "Houston"}, out=tmp_path / "houston.html").read_text(encoding="utf-8")
    assert "US EPA's for Category 3 engines" in page
    assert "that of CARB's" not in page
    kg_a_day = 0.042696 * 1.053 * (5 * 0.4 + 2.6 * 0.1) * 24 / 5
    assert f"{kg_a_day:.3f}" in page.split("Formaldehyde")[1].split("</tr>")[0]


def test_rog_is_null_and_never_zero(nation):
    assert nation.summary()["rog_tpd"].isna().all()
    assert nation.uncertainty["rog_tpd"].isna().all()
    assert nation.grid()["rog_kg"].isna().all()


def test_particulars_follow_epas_rules():
    registry = pd.DataFrame(
        [
            {"vessel_type": "Bulk", "dwt": 60000, "service_speed_kn": 14.1, "main_rpm": 500, "aux_kw": 9000},
            {"vessel_type": "Cruise", "passengers": 3000, "main_rpm": 514},
            {"vessel_type": "LNG Tanker", "dwt": 80000, "main_engine": "steam turbine", "keel_year": 2012},
            {"vessel_type": "Vehicles Carrier", "dwt": 18000},
            {"epa_type": "chemical.tanker", "dwt": 45000},
            {"vessel_type": "Tanker", "size_bin": "Aframax"},
        ]
    ).assign(mmsi=range(MMSI, MMSI + 6))
    fleet = make_fleet([vessel(200, 32)] * 6, registry, method=EPA)
    shown = ["epa_subtype", "main_kw", "main_kw_source", "main_engine", "electric_drive", "aux_kw_berth"]
    assert fleet[shown].to_numpy().tolist() == [
        ["bulk.carrier.panamax", 10300, "default", "SSD", False, 600],
        ["cruise.largest", 42900, "default", "MSD", True, 11480],
        ["liquified.gas.tanker.largest", 14800, "default", "ST", False, 1710],
        ["vehicle.carrier.20000", 19600, "stand-in", "SSD", False, 800],
        ["chemical.tanker.handymax", 9100, "default", "SSD", False, 1170],
        ["oil.tanker.aframax", 12200, "default", "SSD", False, 1000],
    ]
    assert (fleet["max_speed_kn"][0], fleet["tier"][2]) == (approx(15), 0)


def test_vessels_csv_comes_back_as_it_was(tmp_path):
    pings, ship = (
        sailing(-119.5, 33.3, 6, 1),
        {"vessel_type": "Chemical Tanker", "teu": None, "main_engine": "MSD-ED"},
    )
    first = run_scene(pings, ship, method="epa2022", out=tmp_path)
    again = run_scene(pings, method="epa2022", vessels=tmp_path / "vessels.csv")
    assert first.vessels[["epa_type_used", "electric_drive_used"]].iloc[0].tolist() == [
        "chemical.tanker",
        True,
    ]
    pd.testing.assert_frame_equal(first.emissions, again.emissions)


@pytest.mark.parametrize(
    ("preset", "change"),
    [
        ("epa2022", {"waiting_minutes": 30}),
        ("epa2022", {"tables": {"nox_factors": []}}),
        ("carb2021", {"fuel_follows_load": True}),
        ("refined", {"tables": {"fuels": []}}),
    ],
)
def test_a_change_that_the_rules_would_not_read_is_refused(preset, change):
    with pytest.raises(ogvais.InputError, match="do not use"):
        ogvais.Method.load(preset, **change)
