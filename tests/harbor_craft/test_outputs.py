"""Harbor craft in the exports: a ship and a tug at one dock, where only the source tells them apart."""

import geopandas as gpd
import pandas as pd
import pytest

import ogvais
from ogvais._engine.sector import ENERGY_TABLE_COLUMNS, FLEET_COLUMNS
from support.paths import EXAMPLE
from support.scenes import DOCK, track


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    ship = track(*((hour, *DOCK, 0) for hour in range(24)))
    tug = track(*((step / 4, *DOCK, 5) for step in range(5)), mmsi=367000001)
    pings = pd.concat([ship, tug.assign(VesselType=52, Length=30.0, Width=10.0, VesselName="A TUG")])
    return ogvais.run(
        pings, tmp_path_factory.mktemp("both"), zones=EXAMPLE / "zones.geojson", harbor_craft=True
    )


@pytest.fixture(scope="module")
def nox_kg(both):
    craft = pd.read_parquet(both.folder / "harbor_craft" / "emissions.parquet")
    return {"ship": both.emissions["nox_kg"].sum(), "harbor_craft": craft["nox_kg"].sum()}


def test_a_table_has_each_source_and_null_where_there_is_no_factor(both, nox_kg, tmp_path):
    with pytest.warns(ogvais.InventoryWarning, match="Harbor craft have no emission factor"):
        both.export("parquet", tmp_path / "cells.parquet")
    sums = pd.read_parquet(tmp_path / "cells.parquet").groupby("source")[["nox_kg", "co_kg"]].sum(min_count=1)
    assert sums["nox_kg"].to_dict() == pytest.approx(nox_kg)
    assert sums["co_kg"].isna().to_dict() == {"ship": False, "harbor_craft": True}


def test_smoke_gets_category_1_and_2_codes(both, tmp_path):
    both.export("ff10", tmp_path / "ff10.csv", fill="mean", pollutant="nox")
    rows = [
        line.split(",")
        for line in (tmp_path / "ff10.csv").read_text().splitlines()
        if 'Harbor craft"' in line
    ]
    # EPA's codes for main and auxiliary engines in port, and its release height of 8.4 m in feet.
    assert {(row[11], float(row[17])) for row in rows} == {("2280002101", 27.5591), ("2280002102", 27.5591)}


def test_aermod_and_inmap_release_them_lower_than_ships(both, tmp_path):
    window = (DOCK[0] - 0.02, DOCK[1] - 0.02, DOCK[0] + 0.02, DOCK[1] + 0.02)
    both.export("aermod", tmp_path / "aermod", bbox=window, fill="mean")
    both.export("inmap", tmp_path / "cells.shp", fill="mean", pollutant="nox")
    sources = pd.read_csv(tmp_path / "aermod" / "sources.csv")
    for table, column in ((sources, "height_m"), (gpd.read_file(tmp_path / "cells.shp"), "height")):
        heights = table.groupby("source")[column]
        assert heights.max()["harbor_craft"] == 8.4 < heights.min()["ship"]


@pytest.mark.slow
def test_a_later_year_agrees_with_the_forecast(both, nox_kg, tmp_path):
    options = {"scenario": "harbor-craft-amendments"}
    both.export("parquet", tmp_path / "later.parquet", year=2035, pollutant="nox", **options)
    later = pd.read_parquet(tmp_path / "later.parquet").groupby("source")["nox_kg"].sum()["harbor_craft"]
    years = (
        both.forecast(to=2035, **options).query("source == 'harbor_craft'").groupby("year")["nox_kg"].sum()
    )
    assert later / nox_kg["harbor_craft"] == pytest.approx(years[2035] / years.iloc[0])
    assert later < 0.6 * nox_kg["harbor_craft"]


def test_every_sector_has_the_declared_fleet_and_energy_columns(both):
    sectors = both._run.sectors
    assert [sector.labels.source for sector in sectors] == ["ship", "harbor_craft"]
    for sector in sectors:
        fleet, energy, labels = sector.fleet, sector.energy, sector.labels
        assert set(FLEET_COLUMNS) - set(fleet) == set()
        assert tuple(energy) == ENERGY_TABLE_COLUMNS
        assert len(energy)
        assert energy["ship"].isin(range(len(fleet))).all()
        assert fleet["vessel_type"].isin(labels.vessel_types).all()
        assert fleet["fuel"].isin(labels.fuels).all()
        assert fleet["tier"].dropna().isin(labels.tiers).all()


def test_the_ships_own_tables_say_that_they_lack_the_harbor_craft(both):
    with pytest.warns(ogvais.InventoryWarning, match="harbor_craft/emissions.parquet"):
        assert "Container" in set(ogvais.open(both.folder).emissions["vessel_type"])
    with pytest.warns(ogvais.InventoryWarning, match="`grid` holds the ships alone"):
        both.grid()
