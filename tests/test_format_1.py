"""What a user stored with format 1 must work in every later release. Never regenerate these files."""

import shutil

import geopandas as gpd
import pandas as pd
import pytest
from pytest import approx

import ogvais
from ogvais._folder.stored import StoredRun
from support.paths import EXAMPLE, ROOT
from support.scenes import cli

STORED = ROOT / "tests" / "data" / "format_1"
EMISSIONS = pd.read_parquet(STORED / "run" / "emissions.parquet")
# The run covers 1.25 days.
TO_A_YEAR = 365 / 1.25


@pytest.fixture
def stored(tmp_path):
    return ogvais.open(shutil.copytree(STORED / "run", tmp_path / "run"))


def test_it_opens_whole(stored):
    assert stored.record["format"] == 1
    assert stored.activity["shore_kwh"].sum() == approx(12.5 * 1400 * 12000 / 10000)
    assert stored.calls["port"].tolist() == ["Alpha"]
    assert stored.vessels["mmsi"].tolist() == [211000001, 211000002, 211000003, 211000004]
    assert stored.lookups["mmsi"].tolist() == [211000002]
    total_tpd = EMISSIONS["nox_kg"].sum() / 907.18474 / 1.25
    assert stored.summary()["nox_tpd"].iloc[-1] == approx(total_tpd)
    assert stored.uncertainty["nox_tpd"].iloc[-1] == approx(total_tpd)
    assert stored.grid()["nox_kg"].sum() == approx(EMISSIONS["nox_kg"].sum())
    assert stored.intervals()["so2_kg"].sum() == approx(EMISSIONS["so2_kg"].sum())


def test_it_is_reported_and_explained(stored):
    assert "EXAMPLE 1" in stored.report().read_text(encoding="utf-8")
    assert "EXAMPLE 3" in cli("explain", stored.folder, 211000003).stdout


@pytest.mark.parametrize("format", ["gpkg", "parquet", "netcdf", "aermod", "ioapi", "ff10", "inmap"])
def test_it_exports(stored, format, tmp_path):
    result = stored.export(
        format, tmp_path / "out", grid="4000m", bbox=(-120, 33, -119, 34.1), pollutant="nox", time="total"
    )
    assert result.mass.loc["allocated", "nox_kg"] == approx(EMISSIONS["nox_kg"].sum())
    assert all(path.stat().st_size for path in result.paths)


def test_its_scenario_still_applies(stored):
    future = stored.forecast(to=2031, scenario=STORED / "scenario.toml")
    assert future.query("year == 2021")["nox_kg"].sum() == approx(EMISSIONS["nox_kg"].sum() * TO_A_YEAR)
    tanker_kwh = future.query("vessel_type == 'Tanker'").groupby("year")["kwh"].sum()
    assert tanker_kwh[2031] / tanker_kwh[2021] == approx(1.02**10)


def test_its_method_vessels_and_plug_ins_still_give_its_tables():
    again = ogvais.run(
        EXAMPLE / "pings.csv",
        zones=EXAMPLE / "zones.geojson",
        vessels=STORED / "run" / "vessels.csv",
        method=STORED / "method.toml",
        shore_power=STORED / "plug_ins.csv",
    )
    # Its ship 2 rests on a class default, which a later release may improve.
    ours, theirs = (table.query("mmsi != 211000002")["nox_kg"] for table in (again.emissions, EMISSIONS))
    assert ours.tolist() == approx(theirs.tolist())


def test_a_new_mode_does_not_relabel_its_energy(stored, monkeypatch):
    modes = ("anchorage", "berth", "drifting", "maneuvering", "transit")
    monkeypatch.setattr("ogvais._folder.stored.MODES", modes)
    codes = StoredRun(stored.folder).energy["mode"]
    assert [modes[code] for code in codes] == stored.activity["mode"].tolist()


def test_its_zones_are_written(stored, tmp_path):
    assert cli("zones", stored.folder, "--out", tmp_path / "zones.geojson").returncode == 0
    assert "Alpha" in set(gpd.read_file(tmp_path / "zones.geojson")["name"])


def test_settings_that_it_lacks_are_not_listed_as_changed(stored, tmp_path):
    again = tmp_path / "again"
    ogvais.run(EXAMPLE / "pings.csv", again, zones=EXAMPLE / "zones.geojson")
    text = cli("compare", stored.folder, again, "--out", tmp_path / "change").stdout
    assert "Version of ogvais" in text
    assert "default_shore_power" not in text
