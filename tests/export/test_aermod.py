import os
import shutil
import subprocess

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from pytest import approx

from support.harbor import ANCHORAGE, BERTH, COVERED_HOURS, WINDOW, Export, run_harbor, table_kg
from support.paths import shared

WHOLE_LEG = (-118.3, 33.39, -118.1, 33.78)
SAN_PEDRO_BAY = (-118.32, 33.66, -118.08, 33.8)
# Tier II medium-speed auxiliary engines on distillate: Table 6 of CARB's 2021 report.
AUX_NOX_G_PER_KWH = 10.5
pytestmark = pytest.mark.filterwarnings("ignore::ogvais.InventoryWarning")


def cards(path, keyword):
    return [line.split()[2:] for line in path.read_text().splitlines() if line.startswith(f"SO {keyword}")]


def areas_m2(path):
    """By source, from the vertices as written, and 1 for a point."""
    areas = {name: 1.0 for name, *_ in cards(path, "LOCATION")}
    return areas | {
        c[0]: shapely.Polygon(np.reshape(c[1:], (4, 2)).astype(float)).area for c in cards(path, "AREAVERT")
    }


def source(folder, mode, engine):
    return pd.read_csv(folder / "sources.csv").query("mode == @mode and engine == @engine").iloc[0]


def hourly(folder):
    """g/s by year, month, day and hour, with a column for each source."""
    names = ["so", "card", "year", "month", "day", "hour", "id", "rate", "temperature", "speed"]
    rows = pd.read_csv(folder / "nox_hourly.dat", sep=" ", names=names)
    areas = areas_m2(folder / "nox_sources.inc")
    assert list(rows["id"]) == list(areas) * (len(rows) // len(areas))
    rows["rate"] *= rows["id"].map(areas)
    return rows.pivot(index=names[2:6], columns="id", values="rate")


@pytest.mark.parametrize("grid", [None, "carb1km"])
def test_mean_rates_hold_the_mass_and_points_are_where_ships_stood(harbor, tmp_path, grid):
    Export(harbor, "aermod", tmp_path, bbox=WHOLE_LEG, grid=grid, pollutant=["nox", "dpm"])
    for pollutant in ("nox", "dpm"):
        path = tmp_path / f"{pollutant}_sources.inc"
        areas = areas_m2(path)
        g_s = sum(float(rate) * areas[name] for name, rate, *_ in cards(path, "SRCPARAM"))
        assert g_s * COVERED_HOURS * 3.6 == approx(table_kg(harbor, pollutant=pollutant))
    located = {name: rest for name, *rest in cards(path, "LOCATION")}
    for mode, position in (("berth", BERTH), ("anchorage", ANCHORAGE)):
        kind, x_m, y_m, _ = located[source(tmp_path, mode, "aux")["id"]]
        assert kind == "POINT"
        assert (float(x_m), float(y_m)) == approx(pyproj.Proj("EPSG:32611")(*position), abs=0.01)
    assert all(located[name][1:3] == vertices[:2] for name, *vertices in cards(path, "AREAVERT"))
    groups = {
        p: {card[0] for card in cards(tmp_path / f"{p}_groups.inc", "SRCGROUP")} for p in ("nox", "dpm")
    }
    assert groups["nox"] - groups["dpm"] == {"BOILER", "BER_BOIL", "ANC_BOIL", "TRA_BOIL"}


def test_the_hourly_file_is_in_local_standard_time(harbor, tmp_path):
    Export(harbor, "aermod", tmp_path, bbox=WHOLE_LEG, grid="2km", pollutant="nox", time="hour", fill="zero")
    g_s = hourly(tmp_path)
    assert (g_s.index[0], g_s.index[-1], len(g_s)) == ((23, 6, 30, 1), (23, 7, 4, 24), 120)
    assert g_s.to_numpy().sum() * 3.6 == approx(table_kg(harbor))
    main = g_s.filter(regex="^TM").sum(axis=1)
    assert list(main.index[main > 0]) == [(23, 6, 30, 24), (23, 7, 1, 1)]  # 07:00 to 09:00 UTC
    assert g_s.loc[(23, 7, 1, 1), source(tmp_path, "berth", "aux")["id"]] == approx(
        100 * AUX_NOX_G_PER_KWH / 3600
    )


def test_dates_name_local_days_of_the_hourly_file(harbor, tmp_path):
    day = {"start": "2023-07-01", "end": "2023-07-01"}
    done = Export(
        harbor, "aermod", tmp_path, bbox=WINDOW, pollutant="nox", time="hour", where="mode=berth", **day
    )
    assert list(hourly(tmp_path).index) == [(23, 7, 1, hour) for hour in range(1, 25)]
    assert done.kg("written") == approx(table_kg(harbor, "mode == 'berth'") / 3)


@pytest.mark.parametrize("dates", [{}, {"start": "2023-07-01"}, {"end": "2023-07-01"}])
def test_without_fill_the_hourly_file_keeps_the_whole_local_days(tmp_path, dates):
    run = run_harbor(tmp_path, days=("2023-07-01", "2023-07-02"))
    done = Export(
        run, "aermod", tmp_path, bbox=WINDOW, pollutant="nox", time="hour", where="mode=berth", **dates
    )
    assert list(hourly(tmp_path).index) == [(23, 7, 1, hour) for hour in range(1, 25)]
    assert done.kg("written") == approx(table_kg(run, "mode == 'berth'") / 2)
    left_out = 24 - 8 * ("start" in dates) - 16 * ("end" in dates)
    assert f"so {left_out} hours of data" in done.warnings


def test_a_leap_year_of_meteorology_repeats_28_february(tmp_path):
    run = run_harbor(tmp_path, days=("2023-02-27", "2023-02-28", "2023-03-01"))
    options = {"time": "hour", "fill": "zero", "met_years": "1999..2000", "where": "mode=anchorage"}
    done = Export(run, "aermod", tmp_path, bbox=WINDOW, pollutant="nox", **options)
    g_s = hourly(tmp_path).sum(axis=1)
    assert len(g_s) == 8760 + 8784
    assert list(g_s.index[g_s > 0]) == [
        (*day, hour) for day in ((99, 2, 28), (2000, 2, 28), (2000, 2, 29)) for hour in (3, 4)
    ]
    assert done.kg("written") == approx(3 * table_kg(run, "mode == 'anchorage'"))


def test_a_common_year_of_meteorology_drops_the_leap_day_and_says_so(tmp_path):
    run = run_harbor(tmp_path, days=("2020-02-28", "2020-02-29", "2020-03-01"))
    options = {"time": "hour", "fill": "mean", "met_years": "2021", "where": "mode=anchorage"}
    done = Export(run, "aermod", tmp_path, bbox=WINDOW, pollutant="nox", **options)
    assert "leaves out 24 hours" in done.warnings
    kg, anchored_kg = hourly(tmp_path).sum(axis=1) * 3.6, table_kg(run, "mode == 'anchorage'")
    assert kg[21, 2, 28].sum() == 0
    assert kg[21, 7, 1].to_numpy() == approx(anchored_kg / COVERED_HOURS)
    assert done.kg("rescaled") == approx(-anchored_kg)


def test_files_left_by_an_earlier_export_are_named(harbor, tmp_path):
    assert "earlier" not in Export(harbor, "aermod", tmp_path, bbox=WINDOW).warnings
    assert "earlier" not in Export(harbor, "aermod", tmp_path, bbox=WINDOW).warnings
    assert (
        "still has dpm_sources.inc"
        in Export(harbor, "aermod", tmp_path, bbox=WINDOW, pollutant="nox").warnings
    )


def test_profiles(harbor, tmp_path):
    def factors(**options):
        Export(harbor, "aermod", tmp_path, bbox=WINDOW, where="mode=anchorage", **options)
        return [float(text) for card in cards(tmp_path / "dpm_sources.inc", "EMISFACT") for text in card[2:]]

    # Two hours at anchor, from 02:00 local time, each of which the run covers three times.
    assert factors(time="day") == approx([0, 0, *[COVERED_HOURS / 6] * 2, *[0] * 20])
    # The run's first eight hours are in June by the local clock, and must not stand for that month.
    assert factors(time="month", fill="mean") == approx([1] * 12)
    assert factors(time="month", fill="zero") == approx([*[0] * 6, 1, *[0] * 5])
    warnings = Export(harbor, "aermod", tmp_path, bbox=WINDOW, time="month", fill="mean").warnings
    assert "stands for the whole of July (72 h)" in warnings


@pytest.mark.parametrize("year", [None, 2023])
def test_unit_rates_have_peak_hours_without_shore_power(harbor, tmp_path, year):
    Export(harbor, "aermod", tmp_path, bbox=WINDOW, unit_rates=True, year=year)
    areas = areas_m2(tmp_path / "unit_sources.inc")
    assert [float(c[1]) * areas[c[0]] for c in cards(tmp_path / "unit_sources.inc", "SRCPARAM")] == approx(
        [1] * len(areas)
    )
    berth = source(tmp_path, "berth", "aux")
    assert berth["nox_peak_hour_kg"] == approx(AUX_NOX_G_PER_KWH)
    assert berth["nox_annual_kg"] == approx(0.1 * AUX_NOX_G_PER_KWH * 70.5 * 8760 / COVERED_HOURS)


def test_a_future_years_shore_power_does_not_hide_the_peak(harbor, tmp_path):
    Export(harbor, "aermod", tmp_path, bbox=WINDOW, unit_rates=True, year=2024)
    berth = source(tmp_path, "berth", "aux")
    assert berth["nox_peak_hour_kg"] == approx(10 * berth["nox_kg"] / 70.5)


def test_a_berths_peak_hour_grows_as_berths_do_and_not_as_anchorages(harbor, tmp_path):
    (tmp_path / "s.toml").write_text('[[growth]]\nmode = "anchorage"\nrate = -0.2\n')
    options = {"bbox": WINDOW, "unit_rates": True, "year": 2040, "scenario": tmp_path / "s.toml"}
    Export(harbor, "aermod", tmp_path, **options)
    berth = source(tmp_path, "berth", "aux")
    assert berth["nox_peak_hour_kg"] == approx(10 * berth["nox_kg"] / 70.5)  # 90% is from the shore


def test_an_id_means_one_source_in_every_export(june, tmp_path):
    def exported(name, bbox=SAN_PEDRO_BAY, **options):
        Export(june, "aermod", tmp_path / name, bbox=bbox, **options)
        table = pd.read_csv(tmp_path / name / "sources.csv", index_col="id")
        assert table.index.is_unique and table.index.str.fullmatch("[A-Z][A-Z0-9]{7}").all()
        return table[["source", "type", "mode", "engine", "x_m", "y_m", "area_m2"]]

    whole = exported("whole")
    options = {"where": "vessel_type=Container", "end": "2018-06-02", "year": 2030}
    part = exported("part", (-118.29, 33.68, -118.1, 33.79), **options)
    assert 20 < len(part) < len(whole) and set(part["type"]) == {"POINT", "AREAPOLY"}
    pd.testing.assert_frame_equal(part, whole.loc[part.index])
    coarse = exported("coarse", grid="400m")
    assert set(whole.loc[whole.index.intersection(coarse.index), "type"]) == {"POINT"}


def test_the_table_of_sources_is_a_versioned_contract(harbor, tmp_path):
    done = Export(harbor, "aermod", tmp_path, bbox=WHOLE_LEG)
    table, path = pd.read_csv(tmp_path / "sources.csv"), tmp_path / "dpm_sources.inc"
    assert done.record["sources_format"] == 2
    assert list(table) == [
        "id", "type", "mode", "engine", "height_m", "diameter_m", "temperature_k", "velocity_m_s",
        "sigma_z_m", "source", "x_m", "y_m", "lon", "lat", "area_m2", "dpm_kg", "dpm_annual_kg", "dpm_g_s",
    ]  # fmt: skip
    areas = areas_m2(path)
    g_s = {name: float(rate) * areas[name] for name, rate, *_ in cards(path, "SRCPARAM")}
    assert dict(zip(table["id"], table["dpm_g_s"], strict=True)) == approx(g_s)
    assert table["dpm_annual_kg"].sum() == approx(table_kg(harbor, pollutant="dpm") * 8760 / COVERED_HOURS)


@pytest.mark.parametrize("pollutant", ["dpm", None])
def test_a_unit_run_models_each_place_once_and_only_where_there_is_diesel_pm(harbor, tmp_path, pollutant):
    Export(harbor, "aermod", tmp_path, bbox=WHOLE_LEG, grid="2km", unit_rates=True, pollutant=pollutant)
    table = pd.read_csv(tmp_path / "sources.csv", index_col="id")
    modelled = table.loc[[name for name, *_ in cards(tmp_path / "unit_sources.inc", "LOCATION")]]
    assert (modelled["dpm_annual_kg"] > 0).all() and not modelled.duplicated(["x_m", "y_m"]).any()
    assert dict(cards(tmp_path / "unit_groups.inc", "SRCGROUP")) == table["modelled_as"].to_dict()
    assert table["dpm_kg"].sum() == approx(table_kg(harbor, pollutant="dpm"))
    if pollutant is None:
        assert table["nox_kg"].sum() == approx(table_kg(harbor))
    else:
        assert set(table["engine"]) == {"aux", "main"}


def test_engines_with_different_releases_stay_apart_in_a_unit_run(harbor, tmp_path):
    (tmp_path / "release.csv").write_text("engine,height_m\nmain,45\n")
    options = {"grid": "2km", "unit_rates": True, "release": tmp_path / "release.csv"}
    Export(harbor, "aermod", tmp_path, bbox=WHOLE_LEG, **options)
    cells = pd.read_csv(tmp_path / "sources.csv").query("type == 'AREAPOLY'")
    modelled = cells.set_index("id").loc[cells["modelled_as"], "engine"]
    assert set(zip(cells["engine"], cells["height_m"], modelled, strict=True)) == {
        ("aux", 20, "aux"),
        ("boiler", 20, "aux"),
        ("main", 45, "main"),
    }


def test_peak_hours_respect_plug_in_times(tmp_path):
    times = pd.DataFrame({"mmsi": [211000001], "start": ["2023-07-01 00:15"], "end": ["2023-07-05 00:00"]})
    Export(run_harbor(tmp_path, shore_power=times), "aermod", tmp_path, bbox=WINDOW, unit_rates=True)
    assert source(tmp_path, "berth", "aux")["nox_peak_hour_kg"] == approx(AUX_NOX_G_PER_KWH / 4)


def run_aermod(folder, name, first_day=None):
    """Run the control file as it is, on four days of meteorology. Gives x, y and the period's mean."""
    for kind in ("SFC", "PFL"):
        lines = shared(f"reference/AERMET2.{kind}").read_text().splitlines()
        for n, line in enumerate(lines if first_day else []):
            words = line.split()
            if words[0] == "88":
                day = pd.Timestamp(first_day) + pd.Timedelta(days=int(words[2]) - 1)
                dated = f"{day:%y %m %d %j}".split()[: 4 if kind == "SFC" else 3]
                lines[n] = " ".join(dated + words[len(dated) :])
        (folder / f"met.{kind.lower()}").write_text("\n".join(lines) + "\n")
    subprocess.run(
        [shutil.which(os.environ["AERMOD_EXE"]), f"{name}.inp"], cwd=folder, check=True, capture_output=True
    )
    listing = (folder / f"{name}.out").read_text()
    assert "AERMOD Finishes Successfully" in listing, listing[-3000:]
    return np.loadtxt(folder / f"{name}_period.plt", comments="*", usecols=(0, 1, 2))


needs_aermod = pytest.mark.skipif(not os.environ.get("AERMOD_EXE"), reason="AERMOD_EXE is not set")


@needs_aermod
def test_aermod_gives_a_plausible_plume_from_real_days(june, tmp_path):
    Export(june, "aermod", tmp_path / "berths", bbox=SAN_PEDRO_BAY, where="mode=berth")
    plume, berths = run_aermod(tmp_path / "berths", "dpm"), pd.read_csv(tmp_path / "berths" / "sources.csv")
    to_ship_m = np.hypot(*(plume[:, None, :2] - berths[["x_m", "y_m"]].to_numpy()).T).min(axis=0)
    assert to_ship_m[plume[:, 2].argmax()] < 1500
    # On those days of meteorology the wind is mostly from the north-west.
    east_m, north_m = (plume[:, :2] - np.average(berths[["x_m", "y_m"]], 0, berths["dpm_kg"])).T
    assert plume[(east_m > 0) & (north_m < 0), 2].mean() > 2 * plume[(east_m < 0) & (north_m > 0), 2].mean()
    # Micrograms a cubic metre if it all mixed through a box 5 km wide and 300 m deep, in a wind of 2 m/s.
    box_model = berths["dpm_kg"].sum() * 1e9 / (4 * 86_400) / (5000 * 300 * 2)
    assert box_model / 10 < plume[:, 2].max() < box_model * 10

    Export(june, "aermod", tmp_path / "all", bbox=SAN_PEDRO_BAY, grid="1km")
    assert (run_aermod(tmp_path / "all", "dpm")[:, 2] > plume[:, 2]).all()


@needs_aermod
@pytest.mark.parametrize(
    ("options", "first_day"),
    [
        ({"time": "day"}, None),
        ({"time": "month", "fill": "mean"}, None),
        ({"time": "hour", "fill": "mean"}, "2023-06-30"),
        ({"time": "hour", "fill": "mean", "met_years": "2016"}, "2016-01-01"),
        ({"unit_rates": True}, None),
    ],
)
def test_aermod_accepts_every_kind_of_rate(harbor, tmp_path, options, first_day):
    Export(harbor, "aermod", tmp_path, bbox=WINDOW, grid="carb4km", where="engine=aux", **options)
    assert run_aermod(tmp_path, "unit" if "unit_rates" in options else "dpm", first_day)[:, 2].max() > 0
