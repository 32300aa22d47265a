"""`Inventory.risk` with the built-in engine, on the synthetic harbor."""

import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Proj

import ogvais
from ogvais import InputError, InventoryWarning
from ogvais._engine.window import passing_through
from ogvais._outputs.risk.results import read_people
from ogvais._outputs.weather import read_weather, refuse_tower
from ogvais.kernels.pings import Pings
from support.harbor import BERTH, COVERED_HOURS
from support.paths import ROOT
from support.weather import ALL_ROUND, CALM, HEADER, MISSING, STABLE, surface_lines, write_surface

ALL_PLUGGED_IN = 'name = "Plugged in"\n[[shore_power]]\nfrom_year = 2025\nshare = 1.0\n'
BERTH_ONLY = {"mode": "berth"}
CRAFT_PINGS = ROOT / "tests" / "data" / "harbor-craft" / "craft_pings.csv"


@pytest.fixture(scope="module")
def result(harbor, met, tracts, points, tmp_path_factory):
    folder = tmp_path_factory.mktemp("risk")
    (folder / "plugged.toml").write_text(ALL_PLUGGED_IN)
    points.to_csv(folder / "points.csv", index=False)
    options = {"receptors": folder / "points.csv", "year": 2030, "scenario": folder / "plugged.toml"}
    return harbor.risk(folder / "out", met=met, tracts=tracts, **options)


def first_case(table):
    return table[table["case"] == "2023"]


def test_a_microgram_gives_oehhas_risks(result):
    per_ug_m3 = result.tracts.select_dtypes(float).div(result.tracts["dpm_ug_m3"], axis=0)
    assert set(per_ug_m3["resident_risk_per_million"].round(1)) == {744.3}
    assert set(per_ug_m3["worker_risk_per_million"].round(1)) == {61.9}
    assert set(per_ug_m3["hazard_index"].round(9)) == {1 / 5}
    assert per_ug_m3["burden"][0] == pytest.approx(1000 * 893.7e-6, rel=1e-4)


def test_a_users_table_replaces_only_the_persons_that_it_names(harbor, met, points, result, tmp_path):
    table = pd.read_csv(result.paths[0].with_name("exposure.csv")).query("person == 'resident'")
    table.assign(share_at_home=[0.85, 0.85, 0.72, 0.73]).to_csv(tmp_path / "own.csv", index=False)
    own = harbor.risk(met=met, receptors=points, where=BERTH_ONLY, exposure=tmp_path / "own.csv").receptors
    assert set((own["resident_risk_per_million"] / own["dpm_ug_m3"]).round(1)) == {591.6}
    assert set((own["worker_risk_per_million"] / own["dpm_ug_m3"]).round(1)) == {61.9}
    table.assign(share_at_home=85).to_csv(tmp_path / "own.csv", index=False)
    with pytest.raises(InputError, match="line 2, column 'share_at_home'"):
        harbor.risk(met=met, receptors=points, exposure=tmp_path / "own.csv")


def test_a_berth_gives_aermods_concentration_times_its_rate(harbor, tmp_path):
    """AERMOD's answer 2 km downwind in this hour is in the table of single hours."""
    table = pd.read_csv(ROOT / "tests" / "data" / "aermod_single_hours.csv", comment="#", index_col="name")
    utm = Proj("EPSG:32611")
    lon, lat = utm(*np.add(utm(*BERTH), (0, 2000)), inverse=True)
    g_s = harbor.emissions.query("mode == 'berth'")["dpm_kg"].sum() * 1000 / (COVERED_HOURS * 3600)
    options = {"receptors": pd.DataFrame({"lon": [lon], "lat": [lat]}), "where": BERTH_ONLY}
    met = write_surface(tmp_path / "night.sfc", [(STABLE, 180)])
    for name, urban in (("stable", None), ("urban night", 2_000_000)):
        ug_m3 = harbor.risk(met=met, urban=urban, **options).receptors["dpm_ug_m3"]
        assert ug_m3[0] == pytest.approx(g_s * table.loc[name, "stack_2000m_0deg"], rel=0.01)


def test_every_way_of_dividing_the_sources_adds_up(harbor, result):
    for by in ("source", "mode", "vessel_type", "port"):
        parts = result.tracts.filter(regex=f"^dpm_{by}_").sum(axis=1)
        assert parts.to_numpy() == pytest.approx(result.tracts["dpm_ug_m3"])
    assert list(result.tracts["dpm_vessel_type_bulk_ug_m3"]) == list(
        result.tracts["dpm_mode_anchorage_ug_m3"]
    )
    kg = first_case(result.contributions).query("by == 'vessel_type'").set_index("name")["dpm_kg_per_year"]
    in_run = harbor.emissions.groupby("vessel_type", observed=True)["dpm_kg"].sum() * 8760 / COVERED_HOURS
    assert kg.to_dict() == pytest.approx(
        in_run.to_dict()
    )  # the tanker is up to 40 km out, and all of it counts


def test_cases_follow_the_forecast_and_are_set_against_their_own_year(harbor, result):
    assert list(result.summary["case"].unique()) == ["2023", "2030", "2030 plugged"]
    by_case = result.receptors.query("id == 'school'").set_index("case")
    berth = by_case["dpm_mode_berth_ug_m3"]
    kg = harbor.forecast(to=2030).query("mode == 'berth'").groupby("year")["dpm_kg"].sum()
    assert berth["2030"] / berth["2023"] == pytest.approx(kg[2030] / kg[2023])
    assert berth["2030 plugged"] == 0
    expected = [0, 0, -744.3 * berth["2030"]]
    assert list(by_case["change_from_baseline_per_million"]) == pytest.approx(expected, rel=1e-4)


def test_a_tract_is_the_mean_of_many_points_in_it(harbor, met, result):
    lon, lat = np.meshgrid(np.linspace(-118.2698, -118.2602, 25), np.linspace(33.7752, 33.7848, 25))
    many = harbor.risk(met=met, receptors=pd.DataFrame({"lon": lon.ravel(), "lat": lat.ravel()})).receptors
    assert result.tracts["dpm_ug_m3"][0] == pytest.approx(many["dpm_ug_m3"].mean(), rel=0.02)


def test_water_and_empty_tracts_are_not_the_highest_residential_risk(result):
    tracts = first_case(result.tracts).set_index("GEOID")
    risk, on_land = tracts["resident_risk_per_million"], tracts["land_risk_per_million"]
    highest = result.summary["highest_residential_risk_per_million"][0]
    assert tracts["water_share"]["water"] == 1 and 0.5 < tracts["water_share"]["shore"] < 0.9
    assert highest == on_land[["near", "far", "shore"]].max()
    assert highest < min(risk["terminal"], risk["water"])
    assert on_land["shore"] < risk["shore"]  # its water lies nearer the ship at anchor


def test_people_are_counted_above_each_threshold_and_by_flag(harbor, met, tracts, result, tmp_path):
    risk = first_case(result.tracts).set_index("GEOID")["resident_risk_per_million"]
    table = pd.read_csv(result.paths[0].with_name("exposure.csv"))
    scale = 1 / np.sqrt(risk["near"] * risk["far"])  # puts the threshold of 1 between these two
    table.assign(potency_per_mg_kg_day=1.1 * scale).to_csv(tmp_path / "own.csv", index=False)
    summary = harbor.risk(met=met, tracts=tracts, exposure=tmp_path / "own.csv").summary.set_index("group")
    assert summary["population"].to_dict() == {"everyone": 4520, "dac": 1500}
    assert summary["people_above_1"].to_dict() == {"everyone": 1520, "dac": 1500}
    mean = scale * (1000 * risk["near"] + 500 * risk["shore"]) / 1500
    assert summary["mean_risk_per_million"]["dac"] == pytest.approx(mean)


def test_the_files_keep_the_users_columns_and_the_report_says_what_it_is(result):
    folder = result.paths[0].parent
    assert (folder / "receptors.csv").read_text().splitlines()[1].startswith("2023,2023,,007,-118.26,33.78,")
    layer, table = gpd.read_file(folder / "tracts.gpkg"), pd.read_csv(folder / "tracts.csv")
    assert list(layer.columns) == [*table.columns, "geometry"]
    assert layer["burden"].to_numpy() == pytest.approx(table["burden"], nan_ok=True)
    assert table["population"].isna().sum() == 3  # the terminal, in each case
    page = " ".join((folder / "report.html").read_text(encoding="utf-8").split())
    for words in (
        "screening",
        "no terrain, no buildings and no shoreline",
        "steady rate",
        "not checked against",
    ):
        assert words in page
    assert "Without the scenario:" in page and "With the scenario:" in page
    assert page.count("data:image/png") == 5 and "Synthetic" not in page


@pytest.mark.slow
def test_a_box_alone_gives_a_grid_whose_files_replace_the_earlier_ones(harbor, met, tracts, tmp_path):
    box = (-118.28, 33.77, -118.25, 33.79)
    with pytest.warns(InventoryWarning, match="4 of the 5 receptors and tracts lie outside --bbox"):
        harbor.risk(tmp_path, met=met, tracts=tracts, bbox=box, where=BERTH_ONLY)
    grid = harbor.risk(tmp_path, met=met, bbox=box, where=BERTH_ONLY).receptors
    assert len(grid) == pytest.approx(2780 * 2220 / 100**2, rel=0.03)
    assert shapely.contains_xy(shapely.box(*box), grid["lon"], grid["lat"]).all()
    assert not list(tmp_path.glob("tracts.*"))


def test_points_may_be_a_projected_vector_file_with_awkward_columns(harbor, met, points, result, tmp_path):
    shapes = gpd.points_from_xy(points["lon"], points["lat"], crs=4326)
    gpd.GeoDataFrame({"Case": ["a", "b"]}, geometry=shapes).to_crs(3310).to_file(tmp_path / "points.shp")
    table = harbor.risk(met=met, receptors=tmp_path / "points.shp").receptors
    assert list(table["Case_given"]) == ["a", "b"]
    assert table["dpm_ug_m3"].to_numpy() == pytest.approx(first_case(result.receptors)["dpm_ug_m3"], rel=1e-4)


def test_places_may_be_geodataframes_in_any_projection(harbor, met, tracts, points, result, tmp_path):
    polygons = gpd.read_file(tracts).set_index("GEOID").to_crs(3310)
    spots = gpd.GeoDataFrame(geometry=gpd.points_from_xy(points["lon"], points["lat"], crs=4326)).to_crs(3310)
    with pytest.warns(InventoryWarning, match="population"):
        found = harbor.risk(tmp_path, met=met, tracts=polygons, receptors=spots)
    assert list(found.tracts["GEOID"]) == list(polygons.index)
    for table, expected in ((found.tracts, result.tracts), (found.receptors, result.receptors)):
        assert table["dpm_ug_m3"].to_numpy() == pytest.approx(first_case(expected)["dpm_ug_m3"], rel=1e-4)


def test_a_dataframe_of_tracts_needs_their_shapes(harbor, met):
    with pytest.raises(InputError, match="no features with a geometry"):
        harbor.risk(met=met, tracts=pd.DataFrame({"population": [10]}))


def test_tracts_with_no_population_give_risks_but_no_people(harbor, met, tracts, tmp_path):
    gpd.read_file(tracts).drop(columns="POPULATION").to_file(tmp_path / "bare.gpkg")
    with pytest.warns(InventoryWarning, match="no 'population' column"):
        bare = harbor.risk(tmp_path / "out", met=met, tracts=tmp_path / "bare.gpkg", where=BERTH_ONLY)
    assert bare.tracts["dpm_ug_m3"].gt(0).all() and bare.tracts["burden"].isna().all()
    assert bare.summary[["population", "burden", "people_above_1"]].isna().all(axis=None)


@pytest.mark.parametrize(
    ("headings", "column"),
    [
        (["POP"], "POP"),
        (["TotPop19", "PopChar"], "TotPop19"),
        (["POP20", "Population "], "Population "),
        (["POP10", "POP20"], None),
        (["POP65", "pop_density"], None),
    ],
)
def test_another_name_for_the_population_is_taken_aloud_if_it_is_the_only_one(headings, column):
    tracts = gpd.GeoDataFrame({name: [120] for name in headings}, geometry=[shapely.box(0, 0, 1, 1)])
    told = []
    assert read_people(tracts, "t.shp", told.append).column == column
    assert len(told) == (column != "Population ")


def test_tracts_that_repeat_or_lack_their_people_are_warned_of():
    columns = {"GEOID": ["01", "01", "02", "03"], "population": [700, 700, 700, None]}
    told = []
    read_people(gpd.GeoDataFrame(columns, geometry=[shapely.box(0, 0, 1, 1)] * 4), "t.shp", told.append)
    assert "1 of the 4 tracts have no population" in told[0] and "700 people may count twice" in told[1]


def test_a_run_that_leaves_out_the_water_near_by_is_warned_of(met, points, result, tmp_path):
    assert "outside the run's regions" not in " ".join(result.record["warnings"])
    region = {"kind": ["region"], "name": ["Harbor"], "band": ["0-3"]}
    zones = gpd.GeoDataFrame(region, geometry=[shapely.box(-118.4, 33.6, -118.0, 33.8)], crs=4326)
    zones.to_file(tmp_path / "zones.gpkg")
    run = ogvais.run(CRAFT_PINGS, tmp_path / "run", harbor_craft=True, zones=tmp_path / "zones.gpkg")
    with pytest.warns(InventoryWarning, match=r"\d% of the water within 50 km .* outside the run's regions"):
        run.risk(met=met, receptors=points)


def test_each_case_selects_on_its_own_fleet(harbor, met, points):
    """The ships are Tier II, and by 2050 those that stand for them are Tier III."""
    kg = {
        tier: harbor.risk(met=met, receptors=points, year=2050, where={"tier": tier}).record[
            "dpm_kg_per_year"
        ]
        for tier in ("2", "3")
    }
    assert kg["2"]["2023"] > 0 == kg["2"]["2050"] and kg["3"]["2050"] > 0 == kg["3"]["2023"]


def test_a_vessel_that_only_passes_through_a_box_is_kept():
    lon = np.array([-119.0, -117.0, -122.0, -121.0, 179.9, -179.9])
    pings = Pings(np.repeat([1, 2, 3], 2), np.arange(6), lon, np.full(6, 33.5), np.zeros(6))
    assert list(passing_through(pings, (-118.5, 33, -118, 34)).time_s) == [0, 1]
    assert list(passing_through(pings, (180.05, 33, 181, 34)).time_s) == [4, 5]


def test_receptors_far_from_every_source_are_marked_or_refused(harbor, met):
    far = pd.DataFrame({"lon": [-118.25, -116.0], "lat": [33.8, 35.0]})
    with pytest.warns(InventoryWarning, match="1 of the 2 receptors and tracts are more than 50 km"):
        table = harbor.risk(met=met, receptors=far, where=BERTH_ONLY).receptors
    assert list(table["source_within_50_km"]) == [True, False]
    with pytest.raises(InputError, match="50 km"):
        harbor.risk(met=met, receptors=far[1:])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"met": None}, "Give one of --met"),
        ({"receptors": None}, "give --tracts, --receptors, or --bbox"),
        ({"urban": 10}, "population of the whole urban area"),
        ({"year": 2010}, "from the base year"),
        ({"where": "mode=birth"}, "Did you mean 'berth'"),
        ({"receptors": pd.DataFrame({"lon": [33.7], "lat": [-118.2]})}, "not swapped"),
        ({"receptors": pd.DataFrame({"lon": [118.2, -118.2, 10], "lat": 33.7})}, "too wide"),
    ],
)
def test_bad_options_are_refused(harbor, met, points, options, message):
    with pytest.raises(InputError, match=message):
        harbor.risk(**{"met": met, "receptors": points} | options)


def test_a_runs_own_report_is_not_overwritten(harbor, met, points):
    with pytest.raises(InputError, match="run's own"):
        harbor.risk(harbor.folder, met=met, receptors=points)


LINES = surface_lines(ALL_ROUND)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (LINES, "not an AERMET surface file"),
        ([HEADER, LINES[0], LINES[1][:40]], "line 3: a row of an AERMET surface file"),
        ([HEADER, *LINES, HEADER, LINES[0]], "line 123: this hour is in the file twice"),
        ([HEADER, LINES[0].replace("288.0", "15.0")], "the temperature, in kelvin, is 15"),
        ([HEADER, LINES[0], f"{HEADER} ADJ_U*", LINES[1]], "years differ in ADJ_U*"),
        (
            [HEADER, *surface_lines([(MISSING, 999)] * 6 + [(CALM, 0)] + ALL_ROUND[:3])],
            "60% of its hours are missing",
        ),
    ],
)
def test_bad_weather_is_refused(harbor, points, lines, message, tmp_path):
    (tmp_path / "bad.sfc").write_text("\n".join(lines))
    with pytest.raises(InputError, match=re.escape(message)):
        harbor.risk(met=tmp_path / "bad.sfc", receptors=points)


def test_doubtful_weather_is_warned_of_and_joined_years_are_one_mean(harbor, met, points, tmp_path):
    second = surface_lines([*ALL_ROUND, *[(MISSING, 999)] * 60], "2022-01-01")
    houston = HEADER.replace("33.750N  118.220W", "29.967N   95.350W")
    (tmp_path / "two.sfc").write_text("\r\n".join([houston, *LINES, houston, *second]))
    one, two = (harbor.risk(met=m, receptors=points, where=BERTH_ONLY) for m in (met, tmp_path / "two.sfc"))
    assert two.receptors["dpm_ug_m3"].to_numpy() == pytest.approx(one.receptors["dpm_ug_m3"])
    for words in ("20% of the hours in two.sfc are missing", "less than a year", "km from the middle"):
        assert words in " ".join(two.record["warnings"])
    assert "0.0% are calm and 20.0% missing" in " ".join(str(two).split())


@pytest.mark.parametrize(
    ("header", "days", "message"),
    [
        (HEADER, 365, None),
        (HEADER, 365 + 181, "some months 2.0 times as often"),
        (HEADER.replace("OS_ID:       ", "OS_ID: LOVETT"), 365, "names an on-site station"),
    ],
)
def test_part_years_and_a_site_with_no_profile_are_warned_of(header, days, message, tmp_path):
    (tmp_path / "site.sfc").write_text("\n".join([header, *surface_lines([(STABLE, 270)] * 24 * days)]))
    told = []
    refuse_tower(read_weather(tmp_path / "site.sfc", told.append), told.append)
    assert [message in text for text in told] == ([True] if message else [])


@pytest.mark.parametrize(
    ("levels", "message"),
    [
        (["10 0 270 2.6 15 99 99", "50 1 280 4.0 16 99 99"], "several levels"),
        (["10 1 270 2.6 15 12.5 99"], "measured turbulence"),
        (["2 0 999 999 15 99 99", "10 1 270 2.6 99.9 99 99"], None),
    ],
)
def test_a_towers_profile_is_refused(harbor, points, levels, message, tmp_path):
    (tmp_path / "SITE.PFL").write_text("".join(f"21 1 1 1 {level}\n" for level in levels))
    options = {"met": write_surface(tmp_path / "site.sfc"), "receptors": points, "where": BERTH_ONLY}
    if message is None:  # a thermometer under an anemometer is no profile
        assert harbor.risk(**options).receptors["dpm_ug_m3"].gt(0).all()
    else:
        with pytest.raises(InputError, match=f"{message}.*--aermod"):
            harbor.risk(**options)


@pytest.mark.slow
def test_harbor_craft_count_in_every_year_and_can_be_left_out(met, tmp_path):
    run = ogvais.run(CRAFT_PINGS, tmp_path / "run", harbor_craft=True)
    tug = pd.read_csv(CRAFT_PINGS).rename(columns=str.lower)
    near = pd.DataFrame({"lon": [tug["lon"].mean()], "lat": [tug["lat"].mean() + 0.01]})
    result = run.risk(met=met, receptors=near, year=2040)
    rows = result.receptors
    assert rows["dpm_source_harbor_craft_ug_m3"].to_numpy() == pytest.approx(rows["dpm_ug_m3"].to_numpy())
    assert 0 < rows["dpm_ug_m3"][1] < rows["dpm_ug_m3"][0]  # newer engines replace the old
    tonnes = run.summary(by="source", unit="tonnes", total=False)["dpm_tonnes"].sum()
    assert result.contributions["dpm_kg_per_year"][0] == pytest.approx(1000 * tonnes)
    with pytest.raises(InputError):
        run.risk(met=met, receptors=near, where="source=ship")


@pytest.mark.slow
def test_the_runs_own_warnings_are_told_again(met, points, tmp_path):
    pings = pd.read_csv(CRAFT_PINGS)
    unsized = pings.assign(MMSI=367000002, VesselName="UNSIZED", VesselType=70, Length=None, Cargo=None)
    run = ogvais.run(pd.concat([pings, unsized]), tmp_path / "run", harbor_craft=True)
    with pytest.warns(InventoryWarning, match="From the run: .*UNSIZED"):
        run.risk(tmp_path / "risk", met=met, receptors=points)
    assert "UNSIZED" in (tmp_path / "risk" / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_an_allocated_tally_gives_the_risk_of_its_whole_fleet(met, points, tmp_path):
    run = ogvais.run(CRAFT_PINGS, tmp_path / "run", harbor_craft=True)
    tugs = {"source": "harbor_craft", "vessel_type": "Tugboat-Escort/Ship Assist", "engine": "main"}
    fleet = pd.DataFrame([tugs | {"count": 10, "hp": 2000, "model_year": 2008, "hours": 1000}])
    placed = ogvais.tally(fleet, tmp_path / "placed", allocate=run)
    record = placed.risk(tmp_path / "risk", met=met, receptors=points).record
    assert list(record["dpm_kg_per_year"].values()) == pytest.approx([placed.emissions["dpm_kg"].sum()])
    with pytest.raises(InputError, match="not allocated"):
        ogvais.tally(fleet, tmp_path / "listed").risk(met=met, receptors=points)
