"""The whole pipeline against the slow, obvious version in benchmarks/peers/slow.py."""

import geopandas
import numpy as np
import pandas as pd
import pytest

import ogvais
from benchmarks.peers import slow
from benchmarks.peers.agreement import assert_same
from ogvais._bench.synthetic.demo import write_demo_days
from ogvais._zones.zones import bundled_features
from support.paths import EXAMPLE, shared

pytestmark = pytest.mark.filterwarnings("ignore::ogvais.InventoryWarning")


def test_the_slow_version_gives_the_worked_example():
    # vessels.csv by hand: Tables 3 to 5, Appendix D for the second ship's power, and 23.425 kn / 0.937.
    ships = pd.DataFrame(
        [
            ("Container", "8", 60000, 25, "SSD", 12000, "distillate", 3),
            ("Container", "8", 65703.65333, 25, "SSD", 8000, "distillate", 1),
            ("Tanker", "Aframax", 13000, 16, "MSD", np.nan, "residual", 0),
            ("Cruise", "2000", 40000, 22, "MSD", 9000, "distillate", 2),
        ],
        columns=[
            "vessel_type",
            "size_bin",
            "main_kw",
            "max_speed_kn",
            "main_engine",
            "aux_kw",
            "fuel",
            "tier",
        ],
        index=range(211000001, 211000005),
    ).assign(aux_engine="MSD", steam_generators=False)
    tables = slow.inventory([EXAMPLE / "pings.csv"], geopandas.read_file(EXAMPLE / "zones.geojson"), ships)
    assert_same(tables.activity, pd.read_csv(EXAMPLE / "expected_activity.csv"), slow.ACTIVITY_KEYS)
    assert_same(tables.emissions, pd.read_csv(EXAMPLE / "expected_emissions.csv"), slow.EMISSIONS_KEYS)
    assert np.isclose(tables.grid["nox_kg"].sum(), tables.emissions["nox_kg"].sum())


def assert_run_agrees(paths, out, shore_power, **options):
    ours = ogvais.run(paths, out=out, shore_power=shore_power, **options)
    ships = slow.read_ships(out / "vessels.csv")
    theirs = slow.inventory(paths, bundled_features(), ships, shore_power == "default")
    assert_same(ours.activity, theirs.activity, slow.ACTIVITY_KEYS)
    assert_same(ours.emissions, theirs.emissions, slow.EMISSIONS_KEYS)
    assert_same(pd.read_parquet(out / "grid.parquet"), theirs.grid, slow.GRID_KEYS)
    return theirs


def test_real_days_agree(tmp_path):
    assert_run_agrees(sorted(shared("ais/california-2018-06").glob("*.csv.gz")), tmp_path, "none")


@pytest.mark.slow
def test_synthetic_days_agree(tmp_path):
    paths = write_demo_days(tmp_path / "ais", days=2)
    tables = assert_run_agrees(paths, tmp_path / "out", "none")
    assert set(tables.activity["mode"]) == set(slow.MODES)
    # The slow version is told which vessels are ships, so hold that choice to the files too.
    long = pd.read_csv(paths[0]).query("Length >= 122 and 33 < LAT < 38 and -123 < LON < -117")
    counted = long.assign(counted=long["MMSI"].isin(pd.read_csv(tmp_path / "out" / "vessels.csv")["mmsi"]))
    assert counted.groupby(long["VesselType"] == 31)["counted"].mean().to_dict() == {False: 1, True: 0}


def test_every_engine_fuel_and_adjustment_agrees(tmp_path):
    paths = write_demo_days(tmp_path / "ais", days=1)
    ships = pd.read_csv(paths[0]).query("VesselType >= 60 and Length >= 122").drop_duplicates("MMSI")
    rng, count = np.random.default_rng(0), len(ships)
    registry = pd.DataFrame(
        {
            "mmsi": ships["MMSI"],
            "main_engine": rng.choice(["SSD", "MSD", "HSD", "ST", "GT"], count),
            "aux_engine": rng.choice(["MSD", "HSD"], count),
            "fuel": rng.choice(["distillate", "residual", "lng"], count),
            "tier": rng.integers(0, 4, count),
            "aux_kw": rng.choice([np.nan, 900, 4000, 9000], count),
            "steam_generators": np.where(ships["VesselType"] == 80, "yes", "no"),
        }
    )
    registry.to_csv(tmp_path / "registry.csv", index=False)
    tables = assert_run_agrees(paths, tmp_path / "out", "default", vessels=[tmp_path / "registry.csv"])
    at_berth = tables.activity.query("mode == 'berth'")
    assert at_berth["shore_kwh"].sum() > 0
    assert (at_berth.query("port == 'Richmond'")["aux_kwh"] == 0).any()
