"""The public interface. Add to these lists, and never take from them: users' programs rely on each name."""

import dataclasses
import inspect
import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import typer

import ogvais
from ogvais._cli.app import app
from ogvais._engine import user_factors
from ogvais._engine.source_list import LIST_HEADINGS
from ogvais._outputs.export.export import ExportResult
from ogvais._outputs.risk.results import RiskResult
from ogvais._sectors.call_lists import routes
from ogvais._sectors.call_lists.methods import METHODS
from support.weather import write_surface

POLLUTANTS = "nox pm10 pm25 dpm hc voc rog tog co so2 nh3 co2 ch4 n2o co2e fuel"
MASSES = " ".join(f"{name}_kg" for name in POLLUTANTS.split())
LABELS = "date mmsi region port anchorage mode vessel_type size_bin county air_basin district band"
LOADS = " ".join(
    f"{engine}_kw_{mode}"
    for engine in ("aux", "boiler")
    for mode in ("transit", "maneuvering", "berth", "anchorage")
)
USED = (
    f"vessel_type size_bin teu dwt passengers main_kw max_speed_kn main_engine aux_engine {LOADS} fuel "
    "keel_year tier steam_generators cold"
)

SIGNATURES = {
    "run": "inputs out * vessels zones method grid start end shore_power columns date_order "
    "speed_unit mirror cache jobs harbor_craft "
    "scheduler progress",
    "open": "folder",
    "compare": "base other out * by where",
    "tally": "tables out * method routes factors year date_order allocate",
    "at_berth": "calls out * year date_order",
    "Method.load": "source changes",
    "Method.table": "self name",
    "Inventory.summary": "self by * where unit total out",
    "Inventory.grid": "self by",
    "Inventory.intervals": "self mmsi date * start end",
    "Inventory.export": "self format out * grid polygons bbox time start end pollutant where fill year "
    "scenario "
    "release unit_rates met_years fips receptors tracts met urban",
    "Inventory.risk": "self out * met aermod tracts receptors bbox urban year scenario where "
    "release exposure",
    "Inventory.forecast": "self out * to scenario",
    "Inventory.explain": "self vessel date * out",
    "Inventory.plot": "self pollutant * bbox ax where",
    "Inventory.explore": "self pollutant options * bbox where",
    "Inventory.report": "self out * where title",
}
OPTIONS = {
    "demo": "--out",
    "run": "inputs --out --vessels --zones --method --grid --start --end --shore-power --column --date-order "
    "--speed-unit --mirror --cache --jobs --scheduler --harbor-craft",
    "summary": "folder --by --where --unit --out",
    "report": "folder --where --title --out",
    "compare": "base other --out --by --where",
    "explain": "folder mmsi --date --out",
    "export": "folder --format --out --grid --polygons --bbox --time --start --end --pollutant --where "
    "--fill "
    "--year --scenario --release --unit-rates --met-years --fips --receptors --tracts --met --urban",
    "forecast": "folder --out --to --scenario",
    "risk": "folder --out --met --aermod --tracts --receptors --bbox --urban --year --scenario --where "
    "--release --exposure",
    "tally": "tables --out --method --routes --factors --year --date-order --allocate",
    "at-berth": "calls --out --year --date-order",
    "zones": "source --out",
    "bench": "--rows",
}
SETTINGS = """
    name unavailable_speed_kn max_leg_kn drop_strays min_region_pings cross_midnight bridge_gaps
    bridge_after_minutes bridge_moving_hours bridge_stationary_hours stationary_within_nm berth_max_kn
    anchorage_below_kn maneuvering_below_kn waiting_minutes min_length_m service_speed_ratio sea_margin
    min_load tier3_min_load so2_follows_co2 organics_follow_low_load pm25_fraction ch4_gwp n2o_gwp
    cruise_2020_reduction steam_generator_kw call_gap_hours call_min_hours min_day_share speed_limits
    edition at_later_ping anchorage_max_kn maneuvering_max_load main_off_at_rest fuel_follows_load
    so2_curve_of_guidance default_shore_power
    speeds_from_positions stop_min_minutes moored_within_m tracks_everywhere scale_power_by_hull laid_up_days
    current_everywhere
    read_beyond_zones follow_beyond_zones
    harbor_craft tables
"""
CRAFT_SETTINGS = """
    pm25_fraction fuel_correction ch4_g_kwh n2o_g_kwh sulfur_ppm filter_pm_cut renewable_pm renewable_nox
    renewable_hc renewable_co renewable_fuel renewable_co2 max_engine_hp max_vessel_hp running_from_kn
    pause_minutes gap_minutes assist_port_share assist_ship_share fast_ferry_kn fast_ferry_share
    monohull_from_m atb_from_m generators_moored power_spread age_shape low_use_last_model_year
    low_use_share disadvantaged_share vessel_life_ratio ferry_growth ferry_growth_last_year current_rule_age
    current_rule_tier current_rule_first_year current_rule_last_year current_rule_low_use_hours
    current_rule_barge_hours amendments tier4_from_hp purchases_from_year renewable_from_year
    zero_emission_first_year zero_emission_full_year zero_emission_aux_share hybrid_excursion_share
    extension_share extension_years extension_last_year tables
"""
METHOD_TABLES = {
    "aux_loads": "vessel_type size_bin transit_kw maneuvering_kw berth_kw anchorage_kw",
    "boiler_loads": "vessel_type size_bin transit_kw maneuvering_kw berth_kw anchorage_kw",
    "engine_speeds": "engine_class min_rpm max_rpm",
    "low_load": "load_pct nox hc co pm co2 so2",
    "main_power": "vessel_type size_bin main_kw",
    "nox_factors": "engine fuel engine_class tier_0 tier_1 tier_2 tier_3",
    "organic_factors": "engine fuel hc rog tog nh3",
    "other_factors": "engine fuel engine_class bsfc pm10 hc co n2o voc ch4 co2 so2",
    "shore_power": "port vessel_type size_bin year share",
    "tanker_bins": "size_bin max_dwt",
    "tiers": "tier first_keel_year",
    "engine_factors": "engine engine_class fuel bsfc nox_tier_0 nox_tier_1 nox_tier_2 nox_tier_3 hc co "
    "pm10_fixed n2o",
    "fuels": "fuel co2_per_g_fuel pm10_base sulfur_pct",
    "low_load_curves": "pollutant a x b",
    "subtype_engines": "subtype main_kw max_speed_kn max_draft_m",
    "subtype_loads": f"subtype {LOADS}",
}
COLUMNS = {
    "activity.parquet": f"{LABELS} hours distance_nm main_kwh aux_kwh boiler_kwh shore_kwh",
    "emissions.parquet": f"{LABELS} engine kwh {MASSES}",
    "grid.parquet": f"col row region mode vessel_type engine kwh {MASSES}",
    "calls.parquet": "mmsi port arrival departure berth_hours seen_berth_hours anchorage_hours cut_at_start "
    "cut_at_end ends_seen imo vessel_type size_bin tier fuel steam_generators in_california",
    "vessels.csv": f"mmsi imo name {USED} service_speed_kn main_rpm aux_kw build_year aux_divisor_kw "
    "length_m "
    "beam_m estimated " + " ".join(f"{name}_used {name}_source" for name in USED.split()),
    "summary.csv": "district " + MASSES.replace("_kg", "_tpd"),
    "uncertainty.csv": "district "
    + " ".join(MASSES.replace("_kg", end) for end in ("_tpd", "_low_tpd", "_high_tpd")),
    "lookups.csv": "rank mmsi imo name vessel_type_used size_bin_used look_up nox_tpd nox_margin_left_tpd",
}
RECORD = {
    "": "format version inputs failed_inputs settings grid outside_grid coverage rows hours ships calls "
    "berth_hours_outside_calls estimated_energy_share uncertainty_leaves_out warnings warning_subjects",
    "coverage": "covered_days first_ping last_ping days missing_days thin_days uncounted_days outage_hours",
    "rows": "read used dropped",
    "rows.dropped": "outside_domain malformed bad_position bad_time bad_mmsi not_a_ping outside_dates "
    "not_ocean_going duplicate stray_position",
    "hours": "by_mode in_long_intervals dockside_jitter bridged contradicted_speed dropped",
    "hours.dropped": "lone_ping_in_region impossible_leg unbridged_gap outside_domain across_midnight absent",
}


def each(*endings):
    return " ".join(f"{name}_{ending}" for name in POLLUTANTS.split() for ending in endings)


CELLS = f"col row region state fips mode vessel_type engine kwh {MASSES}"
EPA_USED = " ".join(
    f"{name} {name}_used {name}_source" for name in ("epa_type", "gt", "max_draft_m", "electric_drive")
)
TALLIED = (
    "source port district air_basin band vessel_type equipment size_bin mode engine tier "
    "count hours miles kwh shore_kwh"
)
RISKS = (
    "case year scenario dpm_ug_m3 resident_risk_per_million worker_risk_per_million hazard_index "
    "change_from_baseline_per_million change_from_first_case_per_million source_within_50_km "
    "dpm_source_ship_ug_m3 dpm_mode_berth_ug_m3 dpm_port_long_beach_ug_m3"
)
# The columns or keys of each file that `written` makes. A part of a JSON file follows a colon.
WRITTEN = {
    "run/activity.parquet": (f"{LABELS} state fips hours distance_nm main_kwh aux_kwh boiler_kwh shore_kwh"),
    "run/emissions.parquet": (f"{LABELS} state fips engine kwh {MASSES}"),
    "run/grid.parquet": (f"{CELLS}"),
    "run/calls.parquet": (f"{COLUMNS['calls.parquet']} state fips"),
    "run/vessels.csv": (f"{COLUMNS['vessels.csv']} epa_subtype {EPA_USED}"),
    "run/doubtful_vessels.csv": ("mmsi imo name vessel_type doubt"),
    "run/stops.csv": (
        "mmsi start end hours lon lat radius_m spell_radius_m sheer_m mode decided_by track_suggests region "
        "port anchorage"
    ),
    "run/toxics.csv": (
        "region port county air_basin district band state fips pollutant code basis fraction kg tpy"
    ),
    "run/transits.csv": (
        "limit limit_kn mmsi imo name vessel_type size_bin entered left distance_nm hours "
        "weighted_speed_kn max_speed_kn share_of_distance_over complied hours_to_comply hours_added"
    ),
    "run/harbor_craft/activity.parquet": (
        f"{LABELS} state fips hours distance_nm main_hours aux_hours main_kwh aux_kwh"
    ),
    "run/harbor_craft/emissions.parquet": (f"{LABELS} state fips engine kwh {MASSES}"),
    "run/harbor_craft/grid.parquet": (f"{CELLS}"),
    "run/harbor_craft/lookups.csv": (
        "mmsi imo name vessel_type type_code length_m main_hours cumulative_share busiest_region"
    ),
    "run/harbor_craft/summary.csv": (f"district {each('tpd')}"),
    "run/harbor_craft/types.csv": (
        "vessel_type vessels main_hours aux_hours nox_tpd dpm_tpd share_within_24nm "
        "report_share_within_24nm report_vessels report_main_hours"
    ),
    "run/harbor_craft/vessels.csv": (
        "mmsi imo name vessel_type main_kw aux_kw main_engines aux_engines model_year tier fuel dpf "
        "generators_moored vessel_type_used vessel_type_source main_kw_used aux_kw_used "
        "main_engines_used aux_engines_used model_year_used tier_used length_m estimated type_code "
        "main_hours stopped_hours gap_hours"
    ),
    "tally/emissions.parquet": (f"{TALLIED} {MASSES}"),
    "tally/ledger.parquet": (
        f"input line id {TALLIED} fuel year hp load hours_each model_year dpf disadvantaged low_use "
        f"activity amount unit factor_source {each('factor', 'multiplier', 'kg')}"
    ),
    "tally/summary.csv": (f"source port {each('tpy', 'tpd')}"),
    "tally/grid.parquet": (f"{CELLS} source"),
    "tally/coverage.csv": (
        "vessel_type fleet_hours observed_hours observed_share also_follows followed_hours "
        "allocated_kwh unallocated_kwh allocated_nox_kg unallocated_nox_kg allocated_pm25_kg "
        "unallocated_pm25_kg allocated_dpm_kg unallocated_dpm_kg allocated_co2e_kg "
        "unallocated_co2e_kg"
    ),
    "tally/unallocated.csv": (f"source vessel_type port district band kwh {MASSES}"),
    "forecast/plan.csv": (f"period level place year {each('baseline_tpd', 'scenario_tpd', 'benefit_tpd')}"),
    "compare/comparison.csv": (
        f"district partial_pollutants {each('base_tpd', 'other_tpd', 'change_tpd')} "
        f"{each('change_low_tpd', 'change_high_tpd', 'change_percent')}"
    ),
    "risk/receptors.csv": (f"{RISKS} lon lat"),
    "risk/tracts.csv": (f"{RISKS} population burden water_share land_risk_per_million"),
    "risk/summary.csv": (
        "case year scenario group population mean_risk_per_million "
        "highest_residential_risk_per_million highest_receptor_risk_per_million burden people_above_1 "
        "people_above_10 people_above_25 people_above_100"
    ),
    "risk/contributions.csv": (
        "case by name dpm_kg_per_year dpm_ug_m3 resident_risk_per_million share mean_over"
    ),
    "risk/exposure.csv": (
        "person age years age_sensitivity breathing_l_kg_day share_at_home days_per_year "
        "potency_per_mg_kg_day chronic_level_ug_m3 assumed source"
    ),
    "aermod/sources.csv": (
        "id type mode engine height_m diameter_m temperature_k velocity_m_s sigma_z_m source x_m y_m "
        "lon lat area_m2 modelled_as dpm_kg dpm_annual_kg dpm_g_s dpm_peak_hour_kg"
    ),
    "cells.parquet": ("col row time mode engine kwh dpm_kg source geometry"),
    "run/run.json": (f"{RECORD['']} transits harbor_craft"),
    "run/run.json:harbor_craft": (
        "vessels unknown_vessels left_out_vessels factor_year settings missing_pollutants "
        "outside_grid rows hours estimated_energy_share"
    ),
    "run/run.json:transits": ("limits hours_added"),
    "tally/tally.json": (
        "format version year days run_dates inputs settings ledger_rows rows_without_factor warnings "
        "allocation"
    ),
    "tally/tally.json:allocation": ("run period covered_days grid outside_grid warnings"),
    "forecast/forecast.json": ("format version years scenario plan warnings synthetic zones_digest base"),
    "risk/risk.json": (
        "format version engine weather synthetic_weather land_use where files emissions crs sources "
        "has_boilers source_count receptors grid_m tracts points_solved dpm_kg_per_year "
        "risk_per_million_per_ug_m3 exposure_replaced warnings"
    ),
}
# The columns that a tally's lists may have. Each method reads those of `calls`, and its own.
LIST_COLUMNS = {
    "calls": (
        "port vessel_type size_bin id mmsi imo name count teu dwt tier keel_year build_year "
        "berth_hours arrival arrival_time departure departure_time year shore_power_hours state"
    ),
    "carb2019": ("fuel sulfur_pct operation steam_generators"),
    "carb2005": (
        "fuel sulfur_pct route_in route_out transit_nm transit_hours maneuvering_hours "
        "anchorage_hours port_hours main_kw aux_kw main_engine main_rpm aux_kw_berth "
        "aux_kw_maneuvering aux_kw_transit"
    ),
    "bayarea2008": (
        "route_in route_out transit_nm transit_hours maneuvering_hours anchorage_hours port_hours "
        f"main_kw aux_kw main_engine main_rpm service_speed_kn max_speed_kn visit {LOADS}"
    ),
    "routes": ("route leg mode distance_nm speed_kn hours district band"),
    "sources": (
        "source id port state district air_basin band vessel_type equipment engine mode fuel activity "
        "ship_type route dpf disadvantaged load share shore_share idle_share braking_share "
        "notch_1_share notch_8_share count hp kw hours miles speed_mph gallons idle_minutes "
        "sulfur_ppm life_years trips cargo cargo_per_trip tugs maneuvering_hours base_hours "
        "distance_nm speed_kn cubic_yards cubic_yards_per_hour tier model_year year control_nox "
        "deterioration_nox fuel_correction_nox"
    ),
    "factors": (
        "source id port district air_basin band activity vessel_type size_bin equipment engine "
        "engine_class mode fuel_type tier year model_year hp speed_mph min_hp max_hp first_year "
        f"last_year unit fuel_use {POLLUTANTS}"
    ),
}
SUMMARY_LABELS = {
    "run": (
        "source mmsi imo name vessel_type size_bin tier fuel region county air_basin district band "
        "gai state fips port anchorage mode engine date month year"
    ),
    "tally": (
        "source port district air_basin band vessel_type equipment size_bin mode engine tier fuel year county"
    ),
}


def assert_names(actual, pinned):
    assert set(actual) == set(pinned.split())


def assert_has_names(actual, pinned):
    assert set(actual) >= set(pinned.split())


def public(thing):
    return [name for name in dir(thing) if not name.startswith("_")]


def test_names():
    assert_names(
        public(ogvais), "InputError Inventory InventoryWarning Method at_berth compare open run tally"
    )
    methods = " ".join(
        name.removeprefix("Inventory.") for name in SIGNATURES if name.startswith("Inventory.")
    )
    assert_names(
        public(ogvais.Inventory),
        f"{methods} activity emissions vessels calls uncertainty lookups record folder",
    )
    assert_names([field.name for field in dataclasses.fields(ogvais.Method)], SETTINGS)


@pytest.mark.parametrize("name", SIGNATURES)
def test_signatures(name):
    function = ogvais
    for part in name.split("."):
        function = getattr(function, part)
    parameters = inspect.signature(function).parameters.values()
    positional, _, keywords = SIGNATURES[name].partition(" * ")
    assert [p.name for p in parameters if p.kind != p.KEYWORD_ONLY] == positional.split()
    assert_names([p.name for p in parameters if p.kind == p.KEYWORD_ONLY], keywords)


def test_commands_and_options():
    commands = typer.main.get_command(app).commands
    assert set(commands) == set(OPTIONS)
    for name, command in commands.items():
        assert_names([parameter.opts[0] for parameter in command.params], OPTIONS[name])


@pytest.mark.parametrize("name", METHOD_TABLES)
def test_method_tables(name):
    assert_names(ogvais.Method().table(name), METHOD_TABLES[name])


@pytest.mark.parametrize("name", COLUMNS)
def test_files(example, name):
    read = pd.read_csv if name.endswith(".csv") else pd.read_parquet
    assert_names(read(example.folder / name), COLUMNS[name])


def test_derived_tables(example):
    power = "load main_kw aux_kw boiler_kw shore_kw main_kwh aux_kwh boiler_kwh shore_kwh"
    assert_names(
        example.intervals(), f"time end {LABELS} lon lat speed_kn hours distance_nm {power} {MASSES} source"
    )
    by_class = f"port vessel_type size_bin engine tier kwh {MASSES}"
    assert_names(
        example.forecast(to=2022), f"year source region county air_basin district band mode {by_class}"
    )
    call = {"port": "Oakland", "vessel_type": "Bulk", "size_bin": None, "tier": 1, "berth_hours": 10}
    assert_names(ogvais.at_berth(pd.DataFrame([call])), f"calls hours shore_kwh {by_class}")


@pytest.mark.parametrize("path", RECORD)
def test_run_json(example, path):
    record = example.record
    for key in filter(None, path.split(".")):
        record = record[key]
    assert_names(record, RECORD[path])


def ship_and_tug():
    """A container ship that sails to a berth at Long Beach, a tug, and a cargo ship of no known size."""
    minutes = np.arange(0, 361, 10)
    sailing = np.minimum(minutes, 120) / 120
    ship = {"LAT": 33.40 + 0.35 * sailing, "SOG": np.where(minutes < 120, 10.5, 0), "VesselType": 70}
    tug = {"LAT": 33.70 + 0.005 * (minutes // 10 % 2), "SOG": 2, "VesselType": 52, "Length": 30}
    vessels = {211000001: ship | {"Length": 300}, 211000002: ship, 367000001: tug}
    heard = {
        "BaseDateTime": pd.Timestamp("2020-06-01") + pd.to_timedelta(minutes, unit="min"),
        "LON": -118.21,
    }
    return pd.concat(pd.DataFrame(heard | own | {"MMSI": mmsi}) for mmsi, own in vessels.items())


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """A folder with the files of every option and command that the worked example leaves out."""
    out = tmp_path_factory.mktemp("written")
    limit = {"speed_kn": 10, "center": [-118.21, 33.6], "radius_nm": 20}
    method = ogvais.Method.load("epa2022", speed_limits=[limit])
    run = ogvais.run(ship_and_tug(), out / "run", zones="us:CA", method=method, harbor_craft=True)
    boats = {"source": "harbor_craft", "vessel_type": "Tugboat-Push/Tow", "engine": "main", "hp": 500}
    ogvais.tally(
        pd.DataFrame([boats | {"model_year": 2008, "hours": 1000}]), out / "tally", year=2020, allocate=run
    )
    run.forecast(out / "forecast", to=2021, scenario="at-berth-rule")
    ogvais.compare(run, run, out / "compare")
    square = shapely.box(-118.20, 33.78, -118.19, 33.79)
    gpd.GeoDataFrame({"population": [100]}, geometry=[square], crs=4326).to_file(out / "tracts.gpkg")
    school = pd.DataFrame({"lon": [-118.19], "lat": [33.79]})
    run.risk(out / "risk", met=write_surface(out / "bay.sfc"), tracts=out / "tracts.gpkg", receptors=school)
    run.export("aermod", out / "aermod", bbox=(-118.3, 33.68, -118.1, 33.8), unit_rates=True, pollutant="dpm")
    run.export("parquet", out / "cells.parquet", pollutant="dpm", time="day")
    return out


@pytest.mark.parametrize("name", WRITTEN)
def test_files_of_other_options_and_commands(written, name):
    file, _, part = name.partition(":")
    if file.endswith(".json"):
        record = json.loads((written / file).read_bytes())
        found = record[part] if part else record
    else:
        found = (pd.read_csv if file.endswith(".csv") else pd.read_parquet)(written / file)
    # Risk has a column for each type and port that emits, too.
    (assert_has_names if "dpm_mode_berth" in WRITTEN[name] else assert_names)(found, WRITTEN[name])


@pytest.mark.parametrize("folder", SUMMARY_LABELS)
@pytest.mark.parametrize("unit", ["tpd", "tpy", "tonnes"])
def test_summaries(written, folder, unit):
    table = ogvais.open(written / folder).summary(SUMMARY_LABELS[folder].split(), unit=unit)
    assert_has_names(table, f"{SUMMARY_LABELS[folder]} {each(unit)}")


def test_the_names_of_results(written):
    assert set(public(ogvais.open(written / "tally"))) == {*public(ogvais.Inventory), "ledger"}
    assert_names(
        [field.name for field in dataclasses.fields(RiskResult)],
        "receptors tracts summary contributions record paths",
    )
    assert_names([field.name for field in dataclasses.fields(ExportResult)], "paths mass notes")


def test_harbor_craft_settings(written):
    assert_names(ogvais.open(written / "run").record["harbor_craft"]["settings"], CRAFT_SETTINGS)


def test_the_columns_of_lists():
    known = {name: method.headings for name, method in METHODS.items()}
    known |= {"routes": routes._HEADINGS, "sources": LIST_HEADINGS, "factors": user_factors._HEADINGS}
    for name, headings in known.items():
        assert_has_names(
            headings, LIST_COLUMNS[name] + (f" {LIST_COLUMNS['calls']}" if name in METHODS else "")
        )
