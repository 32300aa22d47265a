"""The public interface. Add to these lists, and never take from them: users' programs rely on each name."""

import dataclasses
import inspect

import pandas as pd
import pytest
import typer

import ogvais
from ogvais._cli.app import app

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
    read_beyond_zones
    harbor_craft tables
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
    "berth_hours_outside_calls estimated_energy_share uncertainty_leaves_out warnings",
    "coverage": "covered_days first_ping last_ping days missing_days thin_days uncounted_days outage_hours",
    "rows": "read used dropped",
    "rows.dropped": "outside_domain malformed bad_position bad_time bad_mmsi not_a_ping outside_dates "
    "not_ocean_going duplicate stray_position",
    "hours": "by_mode in_long_intervals dockside_jitter bridged contradicted_speed dropped",
    "hours.dropped": "lone_ping_in_region impossible_leg unbridged_gap outside_domain across_midnight absent",
}


def assert_names(actual, pinned):
    assert set(actual) == set(pinned.split())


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
