"""EPA's air toxics in the exports: a ship lies a day at berth, and a tug works there for an hour."""

import netCDF4
import pandas as pd
import pytest
from pytest import approx

import ogvais
from ogvais import InputError
from ogvais._folder.stored import StoredRun
from ogvais._outputs.export.pollutants import TOXICS, as_exported
from support.harbor import Export
from support.paths import EXAMPLE
from support.scenes import DOCK, SHIP, track
from support.smoke import Inventory

# 1,000 kW of auxiliary engines and 520 kW of boiler for 23 hours, at 0.4 and 0.1 g of HC a kWh.
AUX_VOC_KG, BOILER_VOC_KG = 1.053 * 23 * 0.4, 1.053 * 23 * 0.52 * 0.1
BENZENE_KG = 0.004739 * (AUX_VOC_KG + BOILER_VOC_KG)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    ship = track(*((hour, *DOCK, 0) for hour in range(24)))
    tug = track(*((step / 4, *DOCK, 5) for step in range(5)), mmsi=367000001)
    pings = pd.concat([ship, tug.assign(VesselType=52, Length=30.0, Width=10.0, VesselName="A TUG")])
    out, zones, ships = tmp_path_factory.mktemp("toxics"), EXAMPLE / "zones.geojson", pd.DataFrame([SHIP])
    ogvais.run(pings, out, zones=zones, vessels=ships, method="epa2022", harbor_craft=True)
    return StoredRun(out)


def test_every_toxic_has_the_mass_of_toxics_csv_and_none_is_from_harbor_craft(run, tmp_path):
    listed = pd.read_csv(run.path / "toxics.csv").query("code != 'NH3'").groupby("pollutant")["kg"].sum()
    done = Export(run, "parquet", tmp_path / "a.parquet", pollutant=list(listed.index))
    sums = pd.read_parquet(tmp_path / "a.parquet").groupby("source")[list(done.result.mass)].sum(min_count=1)
    assert len(listed) == len(TOXICS) == 38
    for name, kg in listed.items():
        assert sums.loc["ship", f"{as_exported(name)[0]}_kg"] == approx(kg, rel=1e-9, abs=0)
    assert sums.loc["harbor_craft"].isna().all()
    assert "Harbor craft have no emission factor for butadiene" in done.warnings


def test_netcdf_and_its_balance(run, tmp_path):
    options = {"pollutant": "benzene,voc,nickel", "where": {"engine": "aux"}, "time": "hour", "fill": "zero"}
    done = Export(run, "netcdf", tmp_path / "a.nc", **options)
    assert done.kg("in", "benzene") == approx(BENZENE_KG)
    assert done.kg("outside_selection", "benzene") == approx(0.004739 * BOILER_VOC_KG)
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        assert file["benzene"][:].sum() == approx(0.004739 * AUX_VOC_KG)
        assert "nickel_ship" in file.variables and "nickel_harbor_craft" not in file.variables


def test_smoke_gets_the_code_and_aermod_a_control_file(run, tmp_path):
    Export(run, "ff10", tmp_path / "a.csv", pollutant="benzene")
    assert Inventory(tmp_path / "a.csv").day_kg("2021-03-01", "71432") == approx(BENZENE_KG * 24 / 23)
    window = (DOCK[0] - 0.01, DOCK[1] - 0.01, DOCK[0] + 0.01, DOCK[1] + 0.01)
    done = Export(run, "aermod", tmp_path / "aermod", pollutant=["benzene", "chromium (VI)"], bbox=window)
    assert done.kg("written", "benzene") == approx(BENZENE_KG, rel=1e-5)
    assert (tmp_path / "aermod" / "chromium_vi.inp").is_file()


def test_names_in_a_list():
    assert as_exported("71-43-2, 1,3-Butadiene,PM2.5,o_xylene") == (
        "pm25",
        "butadiene",
        "benzene",
        "o_xylene",
    )
    with pytest.raises(InputError, match="Did you mean 'benzene'"):
        as_exported("benzine")


def test_refusals(run, harbor, tmp_path):
    with pytest.raises(InputError, match=r"no place for benzene\. Air toxics go to: gpkg, parquet, netcdf"):
        Export(run, "ioapi", tmp_path, pollutant="benzene")
    with pytest.raises(InputError, match="only ships by --method epa2022"):
        Export(harbor, "parquet", tmp_path, pollutant="benzene")
