"""`tally --allocate`, and the forecast of harbor craft that a run observed, on tracks worked by hand."""

import shutil

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pytest import approx

import ogvais
from support import smoke
from support.pages import Page

# Place, and then each boat's AIS type and hours at 5 kn. All boats are heard for the same six hours.
OAKLAND, SAN_PEDRO, OFFSHORE = (-122.35, 37.80), (-118.25, 33.70), (-119.0, 32.3)
BOATS = [(OAKLAND, 30, 1), (SAN_PEDRO, 30, 3), (OFFSHORE, 30, 2), (OAKLAND, 40, 2), (OFFSHORE, 31, 1)]
YEAR_SHARE = 0.25 / 365
ENGINES = {"source": "harbor_craft", "engine": "main", "hp": 500, "model_year": 2008, "hours": 1000}


def tracks(boats):
    minutes = np.arange(0, 361, 20)
    parts = [
        pd.DataFrame(
            {
                "MMSI": 367000001 + number,
                "BaseDateTime": pd.Timestamp("2018-06-01") + pd.to_timedelta(minutes, unit="min"),
                "LON": lon,
                "LAT": lat + 0.005 * (minutes // 20 % 2) * (minutes < 60 * hours),
                "SOG": np.where(minutes < 60 * hours, 25 if code == 40 else 5, 0),
                "VesselType": code,
                "Length": 30,
            }
        )
        for number, ((lon, lat), code, hours) in enumerate(boats)
    ]
    return pd.concat(parts)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return ogvais.run(tracks(BOATS), tmp_path_factory.mktemp("boats"), harbor_craft=True)


@pytest.fixture(scope="module")
def placed(run, tmp_path_factory):
    rows = [
        ENGINES | {"vessel_type": "Commercial Fishing", "count": 200},
        ENGINES | {"vessel_type": "Commercial Fishing", "band": "24-100"},
        ENGINES | {"vessel_type": "Ferry-Catamaran", "district": "BA"},
        ENGINES | {"vessel_type": "Ferry-Catamaran", "district": "SD"},
        ENGINES | {"vessel_type": "Barge-Bunker", "engine": "aux"},
    ]
    folder = tmp_path_factory.mktemp("placed")
    shutil.copytree(run.folder, folder / "run")
    tally = ogvais.tally(pd.DataFrame(rows), folder / "tally", year=2018, allocate=folder / "run")
    shutil.rmtree(folder / "run")  # the tally needs no other folder
    return tally


def test_each_row_follows_its_types_hours_within_its_district_and_band(run, placed):
    anywhere, far, ferry, _, barge = placed.ledger["nox_kg"]
    grid = pd.read_parquet(placed.folder / "grid.parquet")
    kg = grid.groupby(["vessel_type", "region"])["nox_kg"].sum()
    assert sorted(kg["Commercial Fishing"]) == approx([anywhere / 6, anywhere / 3 + far, anywhere / 2])
    assert kg["Ferry-Catamaran"].tolist() == approx([ferry])
    observed = pd.read_parquet(run.folder / "harbor_craft" / "activity.parquet")
    tug_region = observed.loc[observed["vessel_type"].str.startswith("Tugboat"), "region"].iloc[0]
    assert kg["Barge-Bunker"].to_dict() == approx({tug_region: barge})
    assert grid["co_kg"].isna().all()


def test_what_was_not_seen_stays_unallocated_and_is_reported(placed):
    left = pd.read_csv(placed.folder / "unallocated.csv")
    assert left[["vessel_type", "district"]].to_numpy().tolist() == [["Ferry-Catamaran", "SD"]]
    coverage = pd.read_csv(placed.folder / "coverage.csv").set_index("vessel_type")
    kg = coverage[["allocated_nox_kg", "unallocated_nox_kg"]].sum()
    assert kg.tolist() == approx([placed.ledger["nox_kg"].drop(3).sum(), placed.ledger["nox_kg"][3]])
    fishing = coverage.loc["Commercial Fishing"]
    assert fishing["observed_hours"] == approx(6)
    assert fishing["observed_share"] == approx(6 / fishing["fleet_hours"])
    assert (
        201 * 1000 * YEAR_SHARE / 2 < fishing["fleet_hours"] < 201 * 1000 * YEAR_SHARE
    )  # 1 to 2 engines each
    warnings = "\n".join(placed.record["warnings"])
    assert "under 10% of the fleet's hours for Commercial Fishing" in warnings
    assert "is not allocated" in warnings


def test_an_export_has_the_fleets_share_of_the_period_and_nothing_observed(placed, tmp_path):
    with pytest.warns(ogvais.InventoryWarning, match="is not allocated"):
        result = placed.export("parquet", tmp_path / "hourly.parquet", time="hour", pollutant="nox")
    allocated_kg = placed.ledger["nox_kg"].drop(3).sum()
    assert result.mass.loc["written", "nox_kg"] == approx(allocated_kg * YEAR_SHARE)
    assert pd.read_parquet(tmp_path / "hourly.parquet")["nox_kg"].sum() == approx(allocated_kg * YEAR_SHARE)


@pytest.mark.parametrize("options", [{}, {"time": "month", "fill": "mean"}])
def test_a_leap_years_ff10_holds_the_tallys_year_and_no_extra_day(placed, tmp_path, options):
    table = placed.forecast(to=2020).query("year == 2020")
    placed.export("ff10", tmp_path / "a.csv", pollutant="nox", year=2020, **options)
    tons = sum(float(row[14]) for row in smoke.Inventory(tmp_path / "a.csv").rows.values())
    assert tons * smoke.KG_PER_TON == approx(table["nox_kg"][~table["district"].isin(["SD"])].sum())


def test_netcdf_has_no_variable_for_a_pollutant_with_no_factor_and_no_warning_about_ships(placed, tmp_path):
    netcdf = pytest.importorskip("netCDF4")
    with pytest.warns(ogvais.InventoryWarning) as warned:
        placed.export("netcdf", tmp_path / "a.nc", pollutant=["nox", "co"], time="hour")
    assert not any("midnight" in str(warning.message) for warning in warned)
    with netcdf.Dataset(tmp_path / "a.nc") as file:
        assert {"nox", "co", "co_by_source"} & set(file.variables) == {"nox"}


@pytest.mark.parametrize("source", ["ship", "harbor_craft"])
def test_an_export_of_one_source_repeats_no_warning_about_the_other(source, tmp_path):
    pings = tracks([*BOATS, (OAKLAND, 70, 1)])
    pings.loc[pings["VesselType"] == 70, ["Length", "Width"]] = np.nan, 40
    run = ogvais.run(pings, tmp_path / "run", harbor_craft=True)
    result = run.export("parquet", tmp_path / "a.parquet", pollutant="nox", where={"source": source})
    record = result.paths[-1].read_text()
    assert ("no usable length" in record) == (source == "ship")
    assert "no factor" not in record


def test_a_later_export_agrees_with_the_tallys_forecast(placed, tmp_path):
    options = {"scenario": "harbor-craft-amendments"}
    table = placed.forecast(to=2026, **options).query("year == 2026")
    result = placed.export("parquet", tmp_path / "later.parquet", pollutant="nox", year=2026, **options)
    expected_kg = table["nox_kg"][~table["district"].isin(["SD"])].sum() * YEAR_SHARE
    assert result.mass.loc["written", "nox_kg"] == approx(expected_kg)


def test_the_forecast_of_an_allocated_tally_has_the_tracks_places(placed):
    table = placed.forecast(to=2018)
    assert table["nox_kg"].sum() == approx(placed.ledger["nox_kg"].sum())
    fishing = table[table["vessel_type"] == "Commercial Fishing"].groupby("district")["nox_kg"].sum()
    assert fishing["BA"] == approx(placed.ledger["nox_kg"][0] / 6)
    assert table.loc[table["county"].isna(), "district"].unique().tolist() == ["SD"]


@pytest.mark.slow
def test_the_states_fleet_needs_both_of_its_great_harbors(run):
    tally = ogvais.tally("harbor-craft-2018", allocate=run)
    ferries = pd.read_csv(tally.folder / "unallocated.csv").query("vessel_type == 'Ferry-Catamaran'")
    assert ferries["district"].isna().all() and len(ferries)  # the others do not fall on the Bay's ferry
    south = ogvais.run(tracks(BOATS[1:2]), harbor_craft=True)
    with pytest.raises(ogvais.InputError, match="at work in the Bay Area, so"):
        ogvais.tally("harbor-craft-2018", allocate=south)


def test_an_allocated_tally_has_a_grid_and_a_map(placed):
    placed_kg = placed.ledger["nox_kg"].drop(3).sum()
    cells = placed.grid(by=None)
    assert cells["nox_kg"].sum() == approx(placed_kg)
    assert cells["co_kg"].isna().all()
    ax = placed.plot(where="vessel_type=Commercial Fishing", ax=Figure().add_subplot())
    assert ax.get_title("left").startswith("NOx from allocated harbor craft")


@pytest.mark.slow
def test_the_report_and_a_comparison_map_the_allocated_cells(run, placed, tmp_path):
    share = placed.ledger["nox_kg"].drop(3).sum() / placed.ledger["nox_kg"].sum()
    words = " ".join(Page(placed.report(tmp_path / "report.html")).text.values())
    assert f"The map holds {share:.0%} of the total" in words

    fewer = pd.DataFrame([ENGINES | {"vessel_type": "Commercial Fishing", "count": 100}])
    ogvais.compare(placed, ogvais.tally(fewer, year=2018, allocate=run), tmp_path / "change")
    words = " ".join(Page(tmp_path / "change" / "report.html").text.values())
    assert "the listed amounts that vessels' tracks could allocate" in words


def test_a_summary_of_an_allocated_tally_has_the_places_of_the_tracks(placed):
    anywhere, _, ferry, unseen, _ = placed.ledger["nox_kg"] / 1000
    tonnes = placed.summary("district", unit="tonnes").set_index("district")["nox_tonnes"]
    assert tonnes[["BA", "SD"]].tolist() == approx([anywhere / 6 + ferry, unseen])
    assert tonnes["Total"] == approx(placed.ledger["nox_kg"].sum() / 1000)
    with pytest.warns(ogvais.InventoryWarning, match="is not allocated"):
        ferries = placed.summary(where={"vessel_type": "Ferry-Catamaran"}, by="county", total=False)
    assert len(ferries) == 2


def test_a_list_may_use_the_bundled_fleets_band(run):
    near = ENGINES | {"vessel_type": "Commercial Fishing", "band": "0-24", "year": 2018}
    tally = ogvais.tally(pd.DataFrame([near]), allocate=run)
    kg = tally.grid("region").groupby("region")["nox_kg"].sum()
    assert sorted(kg / tally.ledger["nox_kg"].sum()) == approx([1 / 4, 3 / 4])
    with pytest.raises(ogvais.InputError, match="'0-24' is for harbor craft alone"):
        ogvais.tally(pd.DataFrame([near | {"source": "equipment"}]))


def test_what_cannot_be_placed_is_refused(run, tmp_path):
    dredge = pd.DataFrame([ENGINES | {"vessel_type": "Dredge", "year": 2018}])
    with pytest.raises(ogvais.InputError, match="nothing can be placed"):
        ogvais.tally(dredge, allocate=run)
    with pytest.raises(ogvais.InputError, match="--allocate RUN"):
        ogvais.tally(dredge).export("parquet", tmp_path / "none.parquet")


@pytest.mark.slow
def test_a_runs_forecast_starts_from_its_craft_and_grows_only_the_bays_ferries(run, tmp_path):
    table = run.forecast(tmp_path, to=2024, scenario="harbor-craft-amendments")
    observed = pd.read_parquet(run.folder / "harbor_craft" / "emissions.parquet")
    base = table[table["year"] == 2018]
    assert base["nox_kg"].sum() == approx(observed["nox_kg"].sum() / YEAR_SHARE)
    assert base["co_kg"].isna().all()
    kwh = table.groupby(["vessel_type", "year"])["kwh"].sum().unstack()
    growth = (kwh[2024] / kwh[2018]).to_dict()
    assert growth.pop("Ferry-Catamaran") == approx((44 / 12) ** (6 / 19))
    assert list(growth.values()) == approx([1, 1])

    # Until 2030 the amendments ask nothing of a fishing boat but renewable diesel.
    baseline = pd.read_parquet(tmp_path / "baseline.parquet")
    fishing = "year == 2023 and vessel_type == 'Commercial Fishing'"
    assert table.query(fishing)["dpm_kg"].sum() == approx(0.7 * baseline.query(fishing)["dpm_kg"].sum())
    later = run.export(
        "parquet", tmp_path / "later.parquet", pollutant="nox", year=2024, scenario="harbor-craft-amendments"
    )
    expected_kg = table.query("year == 2024")["nox_kg"].sum() * YEAR_SHARE
    assert later.mass.loc["written", "nox_kg"] == approx(expected_kg)
