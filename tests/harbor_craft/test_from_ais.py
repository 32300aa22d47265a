"""`ogvais run --harbor-craft`: types, engine hours and energy, on tracks that can be worked by hand."""

import json

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import ogvais
from benchmarks.peers import slow
from benchmarks.peers.agreement import assert_same
from ogvais._folder.stored import StoredRun
from ogvais._zones.zones import bundled_features
from support import slow_craft
from support.paths import EXAMPLE, ROOT, shared
from support.scenes import DOCK, table_bytes, track

DATA = ROOT / "tests" / "data" / "harbor-craft"
TUG = 367000001
AT_SEA = (-119.5, 33.5)


def boat(*pings, mmsi=TUG, code=52, length=30.0, name="A BOAT", at=DOCK):
    """Each ping is (minutes after midnight, knots), and all are in one place."""
    rows = track(*((minutes / 60, *at, kn) for minutes, kn in pings), mmsi=mmsi)
    return rows.assign(VesselType=code, Length=length, Width=np.nan, VesselName=name)


def run_craft(*boats, **options):
    return ogvais.run(pd.concat(boats), zones=EXAMPLE / "zones.geojson", harbor_craft=True, **options)


def craft_table(inventory, name):
    path = inventory.folder / "harbor_craft" / name
    return pd.read_csv(path) if name.endswith(".csv") else pd.read_parquet(path)


@pytest.fixture(scope="module")
def worked(tmp_path_factory):
    return ogvais.run(DATA / "craft_pings.csv", tmp_path_factory.mktemp("tug"), harbor_craft=True)


def test_the_worked_example(worked):
    expected = pd.read_csv(DATA / "craft_pings_expected.csv").iloc[0]
    activity, vessel = craft_table(worked, "activity.parquet"), craft_table(worked, "vessels.csv").iloc[0]
    assert set(activity["vessel_type"]) == {expected["vessel_type"]}
    for column in ("main_hours", "aux_hours", "main_kwh", "aux_kwh"):
        assert activity[column].sum() == pytest.approx(expected[column], rel=1e-8)
    assert [vessel["stopped_hours"], vessel["gap_hours"]] == [
        expected["stopped_hours"],
        expected["gap_hours"],
    ]


def test_pollutants_without_a_factor_are_null_and_the_run_says_so(worked):
    for name in ("emissions", "grid"):
        table = pq.read_table(worked.folder / "harbor_craft" / f"{name}.parquet")
        assert table.schema.names == pq.read_schema(worked.folder / f"{name}.parquet").names
        assert table["co_kg"].null_count == len(table) > 0 == table["nox_kg"].null_count
    assert craft_table(worked, "summary.csv")["rog_tpd"].isna().all()
    assert worked.record["harbor_craft"]["missing_pollutants"] == ["hc", "voc", "rog", "tog", "co", "nh3"]


def test_intervals_and_explain_add_up_to_the_tables(worked):
    intervals = worked.intervals(TUG)
    assert set(intervals["source"]) == {"harbor_craft"}
    assert intervals["co_kg"].isna().all()
    assert intervals["nox_kg"].sum() == pytest.approx(
        craft_table(worked, "emissions.parquet")["nox_kg"].sum()
    )
    text = worked.explain(TUG)
    assert "589.67" in text
    assert "They agree." in text


def test_types_follow_the_first_rule_that_fits():
    under_way, moored, fast = [(0, 8), (10, 8), (20, 0)], [(0, 0), (10, 0)], [(0, 9), (5, 25), (10, 0)]
    cases = [
        ("Tugboat-Escort/Ship Assist", under_way, {"code": 31}),
        ("Tugboat-Push/Tow", under_way, {"code": 52, "at": AT_SEA}),
        ("Tugboat-Escort/Ship Assist", moored, {"code": 52, "at": AT_SEA}),
        ("Tugboat-Push/Tow", moored, {"code": 31}),
        ("Tugboat-ATB", under_way, {"code": 57, "length": 39}),
        ("Tugboat-Push/Tow", under_way, {"code": 57, "length": 22}),
        ("Tugboat-Push/Tow", under_way, {"code": 56, "length": np.nan}),
        ("Tugboat-ATB", under_way, {"code": 31, "name": "ATB RESOLVE"}),
        ("Workboat", fast, {"code": 31}),
        ("Pilot Vessel", fast, {"code": 60, "name": "BAR PILOT"}),
        ("Dredge", under_way, {"code": 90, "name": "DREDGE 32"}),
        (None, under_way, {"code": 90, "name": "CG BARRACUDA"}),
        ("Commercial Fishing", under_way, {"code": 30, "name": "CG PILOT"}),
        ("Tugboat-ATB", under_way, {"code": 31, "length": 180}),
        ("Tugboat-ATB", under_way, {"code": 80, "length": 180, "name": "ATB RESOLVE"}),
        ("Commercial Fishing", under_way, {"code": 30, "name": "R/V NET"}),
        ("Research Vessel", under_way, {"code": 90, "name": "R/V PROBE"}),
        ("Dredge", under_way, {"code": 33}),
        ("Pilot Vessel", fast, {"code": 50}),
        ("Ferry-Catamaran", fast, {"code": 60}),
        ("Ferry-Monohull", under_way, {"code": 60, "length": 55}),
        ("Excursion", under_way, {"code": 60}),
        ("Crew/Supply", under_way, {"code": 40}),
        ("Crew/Supply", under_way, {"code": 70}),
        ("Workboat", under_way, {"code": 99}),
        ("Unknown", under_way, {"code": 90, "length": np.nan}),
        ("Unknown", under_way, {"code": 0}),
        (None, under_way, {"code": 37}),
        (None, under_way, {"code": 90, "name": "CG 45601"}),
        (None, under_way, {"code": 70, "length": 200}),
    ]
    boats = [boat(*pings, mmsi=TUG + n, **statics) for n, (_, pings, statics) in enumerate(cases)]
    inventory = run_craft(*boats, boat(*under_way, mmsi=369970123))
    found = craft_table(inventory, "vessels.csv").set_index("mmsi")["vessel_type_used"].to_dict()
    assert found == {TUG + n: case[0] for n, case in enumerate(cases) if case[0]}
    assert inventory.vessels["mmsi"].tolist() == [TUG + len(cases) - 1]


def test_in_a_port_that_spans_a_river_a_tug_assists_only_if_it_works_beside_ships():
    houston, under_way = (-95.2, 29.742), [(0, 5), (10, 5), (20, 0)]
    boats = [
        boat(*under_way, at=houston, mmsi=211000001, code=70, length=200),
        boat(*under_way, at=(houston[0] + 0.001, houston[1]), code=31),
        boat(*((minute + 60, kn) for minute, kn in under_way), at=houston, mmsi=TUG + 1, code=31),
        boat(*under_way, at=(houston[0] + 0.01, houston[1]), mmsi=TUG + 2, code=31),
        boat(*under_way, at=(houston[0] + 0.01, houston[1]), mmsi=TUG + 3, code=52),
    ]
    inventory = ogvais.run(pd.concat(boats), zones="us:TX", harbor_craft=True, method="refined")
    types = craft_table(inventory, "vessels.csv")["vessel_type_used"].str.removeprefix("Tugboat-")
    assert types.tolist() == ["Escort/Ship Assist", "Push/Tow", "Push/Tow", "Escort/Ship Assist"]
    assert set(craft_table(inventory, "activity.parquet")["state"]) == {"TX"}


@pytest.mark.parametrize(
    ("pings", "main_minutes"),
    [
        ([(0, 1.0), (10, 0.9), (20, 0)], 10),
        ([(0, 5), (10, 0), (18, 0), (25, 5), (30, 0)], 30),  # a pause of exactly 15 minutes
        ([(0, 5), (10, 0), (26, 5), (30, 0)], 14),
        ([(0, 5), (30, 5), (61, 5), (70, 0)], 39),  # 30 minutes count, and 31 are a gap
        ([(0, 5), (10, 0), (15, 5), (60, 5), (70, 0)], 20),  # a stop before a gap is no pause
        ([(1405, 5), (1434, 0), (1439, 0), (1446, 5), (1475, 0)], 70),  # a pause across midnight
    ],
)
def test_main_engine_hours(pings, main_minutes):
    activity = craft_table(run_craft(boat(*pings)), "activity.parquet")
    assert activity["main_hours"].sum() * 60 == pytest.approx(main_minutes)


def test_the_size_of_a_group_of_vessels_changes_no_result(monkeypatch):
    trips = [(1400, 5), (1420, 0), (1430, 7), (1450, 7), (1460, 0), (1470, 0)]
    boats = [boat(*trips[n % 4 :], mmsi=TUG + n) for n in range(6)]
    whole = run_craft(*boats)
    monkeypatch.setattr("ogvais._engine.window._PINGS_A_GROUP", 2)
    pd.testing.assert_frame_equal(
        *(craft_table(run, "activity.parquet") for run in (whole, run_craft(*boats)))
    )


def test_a_method_file_changes_the_rules(tmp_path):
    (tmp_path / "m.toml").write_text("[harbor_craft]\npause_minutes = 20\n")
    inventory = run_craft(boat((0, 5), (10, 0), (26, 5), (30, 0)), method=tmp_path / "m.toml")
    assert inventory.record["harbor_craft"]["hours"]["main"] == pytest.approx(0.5)
    assert ogvais.open(inventory.folder).intervals()["main_kwh"].gt(0).sum() == 3
    with pytest.raises(ogvais.InputError, match="pause_minutes"):
        run_craft(boat((0, 5)), method=ogvais.Method(harbor_craft={"pause_minute": 20}))


def test_the_codes_and_the_use_of_generators_are_settings(tmp_path):
    (tmp_path / "codes.csv").write_text("first,last,family\n37,37,fishing\n57,57,tug\n")
    settings = 'atb_from_m = 0\ngenerators_moored = true\ntables = {ais_codes = "codes.csv"}'
    (tmp_path / "m.toml").write_text(f"[harbor_craft]\n{settings}\n")
    boats = boat((0, 0), (30, 0), code=37), boat((0, 0), (15, 0), mmsi=TUG + 1, code=57, length=np.nan)
    inventory = ogvais.open(run_craft(*boats, method=tmp_path / "m.toml", out=tmp_path / "run").folder)
    hours = craft_table(inventory, "activity.parquet").groupby("vessel_type")["aux_hours"].sum()
    assert hours.to_dict() == pytest.approx({"Commercial Fishing": 0.5, "Tugboat-ATB": 0.25})
    assert inventory.intervals()["aux_kwh"].gt(0).all()


def test_a_registry_of_ships_or_of_barges_gives_no_false_warning():
    boats = boat((0, 0), (30, 0)), boat((0, 0), (30, 0), mmsi=TUG + 1, code=70, length=200.0)
    ships = pd.DataFrame({"mmsi": [TUG + 1], "vessel_type": "Bulk"})
    barges = pd.DataFrame({"mmsi": [TUG], "vessel_type": "Barge-Bunker"})
    inventory = run_craft(*boats, vessels=[ships, barges])
    assert not [text for text in inventory.record["warnings"] if "none of its rows" in text]
    assert not [text for text in inventory._results().cautions() if "unknown type" in text]


@pytest.mark.slow
def test_unknown_vessels_have_hours_and_a_rank_and_the_ranking_is_a_registry(tmp_path):
    boats = [boat((0, 5), (10 * n, 0), mmsi=TUG + n, code=0) for n in (1, 3, 2)]
    inventory = run_craft(*boats)
    activity, ranked = craft_table(inventory, "activity.parquet"), craft_table(inventory, "lookups.csv")
    assert activity["main_hours"].sum() == pytest.approx(1)
    assert activity["main_kwh"].isna().all()
    assert craft_table(inventory, "emissions.parquet").empty
    assert inventory.intervals()["nox_kg"].isna().all()
    assert ranked["mmsi"].tolist() == [TUG + 3, TUG + 2, TUG + 1]

    ranked.assign(vessel_type=["workboat", "yacht", ""]).to_csv(tmp_path / "found.csv", index=False)
    again = run_craft(*boats, vessels=tmp_path / "found.csv")
    assert craft_table(again, "vessels.csv")["vessel_type_used"].tolist() == ["Unknown", "Workboat"]
    assert not [text for text in again.record["warnings"] if "found.csv" in text]


def test_a_registry_gives_type_power_and_tier(tmp_path):
    registry = pd.DataFrame(
        [
            (TUG, "Ferry-Short Run", 1491.4, 100, 2, 2021, 4, ""),
            (TUG + 1, "Dredge", None, 200, None, None, None, "yes"),
            (TUG + 2, "Barge-Bunker", None, 300, None, None, None, ""),
        ],
        columns=[
            "mmsi",
            "vessel_type",
            "main_kw",
            "aux_kw",
            "main_engines",
            "model_year",
            "tier",
            "generators_moored",
        ],
    )
    boats = [boat((0, 5), (30, 0), (60, 0), mmsi=TUG + n, code=37) for n in range(3)]
    inventory = run_craft(*boats, vessels=registry)
    kwh = craft_table(inventory, "activity.parquet").groupby("mmsi")[["main_kwh", "aux_kwh"]].sum()
    # Loads are Table H-9's and yearly hours Table H-4's.
    assert kwh.loc[TUG].tolist() == pytest.approx([0.5 * 1491.4 * 0.31, 0.5 * 2605 / 2674 * 100 * 0.39])
    assert kwh.loc[TUG + 1, "aux_kwh"] == pytest.approx(1 * 200 * 0.57)
    assert kwh.loc[TUG + 2].tolist() == pytest.approx([0, 1616 / 8760 * 300 * 0.31])
    main = craft_table(inventory, "emissions.parquet").query("mmsi == @TUG and engine == 'main'")
    # Table H-5: a new Tier 4 engine of 1,000 hp.
    assert main["nox_kg"].sum() == pytest.approx(0.5 * 2000 * 0.31 * 1.04 / 1000)

    (tmp_path / "again.csv").write_bytes((inventory.folder / "harbor_craft" / "vessels.csv").read_bytes())
    again = run_craft(*boats, vessels=tmp_path / "again.csv")
    pd.testing.assert_frame_equal(*(craft_table(run, "emissions.parquet") for run in (inventory, again)))
    assert not [text for text in again.record["warnings"] if "again.csv" in text]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"Main Engine HP": 50_000}, "Check the unit"),
        ({"main_kw": 20_000, "main_engines": 2}, "one harbor craft engine"),
        ({"model_year": 2099}, "later than the year"),
        ({"model_year": 2024}, "later than the year"),
        ({"model_year": 1995, "tier": 4}, "no engine met Tier 4"),
        ({"tier": 5}, "Use: 0, 1, 2, 3, 4"),
        ({"main_engines": 0}, "number of engines"),
        ({"fuel": "coal"}, "diesel, renewable, electric"),
        ({"vessel_type": "Barge-Other", "main_kw": 500}, "a barge has no main engine"),
    ],
)
def test_a_row_that_cannot_be_right_gives_its_line_and_the_remedy(tmp_path, cells, message):
    rows = [
        {"mmsi": TUG + 1, "vessel_type": "Excursion"},
        {"mmsi": TUG, "vessel_type": "Ferry-Monohull"} | cells,
    ]
    pd.DataFrame(rows).to_csv(tmp_path / "craft.csv", index=False)
    with pytest.raises(ogvais.InputError, match=f"line 3.*{message}"):
        run_craft(boat((0, 5), (10, 0)), vessels=tmp_path / "craft.csv")


def test_a_run_with_no_craft_is_empty_and_a_later_run_without_the_flag_removes_them(tmp_path):
    ship = track((0, *DOCK, 0), (1, *DOCK, 0))
    inventory = run_craft(ship, out=tmp_path)
    assert craft_table(inventory, "activity.parquet").empty
    assert set(inventory.intervals()["source"]) == {"ship"}
    ogvais.run(ship, tmp_path, zones=EXAMPLE / "zones.geojson")
    assert not list(tmp_path.glob("**/harbor_craft/*.*"))
    assert [sector.labels.source for sector in StoredRun(tmp_path).sectors] == ["ship"]


@pytest.fixture(scope="module")
def real_craft(tmp_path_factory, real_days):
    folder = shared("ais/california-2018-06")
    return ogvais.run(
        folder, tmp_path_factory.mktemp("craft"), cache=real_days.folder / "_cache", harbor_craft=True
    )


def test_the_ships_keep_their_bytes_and_no_vessel_is_in_both_sectors(real_days, real_craft):
    assert table_bytes(real_craft.folder) == table_bytes(real_days.folder)
    assert not set(real_craft.vessels["mmsi"]) & set(craft_table(real_craft, "vessels.csv")["mmsi"])
    record = json.loads((real_craft.folder / "run.json").read_text())
    assert 0 < record["harbor_craft"]["rows"]["read"] < record["rows"]["dropped"]["not_ocean_going"]


def test_the_real_days_agree_with_the_slow_version(real_craft):
    vessels = craft_table(real_craft, "vessels.csv").set_index("mmsi")
    paths = sorted(shared("ais/california-2018-06").glob("*.csv*"))
    legs = slow_craft.legs_of(paths, bundled_features(), vessels.index)
    ships = slow.kept_pings(paths, bundled_features(), real_craft.vessels.set_index("mmsi"))
    by_track = vessels[vessels["vessel_type_source"] == "AIS code and track"]
    assert len(by_track) > 20
    for mmsi, vessel in by_track.iterrows():
        own = legs[legs["mmsi"] == mmsi]
        assert vessel["vessel_type_used"] == slow_craft.behaviour_type(
            own, ships, *vessel[["type_code", "length_m"]]
        )
    gap_hours = (legs["minutes"] * legs["gap"]).groupby(legs["mmsi"]).sum() / 60
    assert vessels["gap_hours"][gap_hours.index].tolist() == pytest.approx(gap_hours.tolist(), abs=1e-6)

    rows = slow_craft.intervals_of(legs, vessels["vessel_type_used"])
    values = ["hours", "distance_nm", "main_hours", "aux_hours", "main_kwh", "aux_kwh"]
    theirs = rows.groupby(slow.ACTIVITY_KEYS)[values].sum().reset_index()
    ours = craft_table(real_craft, "activity.parquet").fillna(dict.fromkeys(values, 0))
    assert_same(ours, theirs, slow.ACTIVITY_KEYS)
    assert_same(craft_table(real_craft, "grid.parquet"), slow_craft.grid_of(rows), slow.GRID_KEYS)
