import numpy as np
import pandas as pd
import pytest

from ogvais._core.errors import InputError
from ogvais._core.vocabulary import MASS_COLUMNS
from ogvais._outputs.forecast.forecast import forecast
from ogvais._outputs.forecast.projection import project

QUANTITIES = ["kwh", *MASS_COLUMNS]
TO_A_YEAR = 730  # the run covers half a day


def quiet(_):
    pass


def series(table, column="kwh", **labels):
    for label, value in labels.items():
        table = table[table[label] == value]
    return table.groupby("year")[column].sum()


def growth(table, year, **labels):
    kwh = series(table, engine="boiler", **labels)
    return kwh[year] / kwh.iloc[0]


@pytest.fixture(scope="module")
def baseline(run):
    return forecast(run, None, None, None, quiet)


@pytest.fixture
def under(run, tmp_path):
    def _under(text, to=2035, warn=quiet, of=run):
        (tmp_path / "scenario.toml").write_text(text)
        return forecast(of, None, to, tmp_path / "scenario.toml", warn)

    return _under


@pytest.mark.parametrize(
    ("to", "scenario", "warns"), [(2022, None, False), (2023, None, True), (2023, "at-berth-measure", False)]
)
def test_the_baselines_default_shares_warn_from_2023(run, to, scenario, warns):
    warnings = []
    forecast(run, None, to, scenario, warnings.append)
    assert any("predate" in warning for warning in warnings) == warns


def test_the_base_year_is_the_run_annualised(run, baseline):
    keys = ["region", "vessel_type", "mode", "engine"]
    emissions = run.table("emissions").astype(dict.fromkeys(keys, object))
    expected = emissions[emissions["kwh"] > 0].groupby(keys)[QUANTITIES].sum() * TO_A_YEAR
    base = baseline[baseline["year"] == 2018].groupby(keys)[QUANTITIES].sum()
    np.testing.assert_allclose(base, expected, rtol=1e-9)
    assert baseline["year"].unique().tolist() == list(range(2018, 2051))
    places = ["region", *run.zones.region_labels, "port"]
    labels = ["year", "source", *places, "vessel_type", "size_bin", "mode", "engine", "tier"]
    assert list(baseline.columns) == [*labels, *QUANTITIES]
    assert baseline.equals(baseline.sort_values(labels))
    assert baseline.loc[baseline["vessel_type"] == "Other", "size_bin"].isna().all()


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ({"vessel_type": "Tanker"}, 0.992197**4 * 1.009875**3),
        ({"vessel_type": "Auto Carrier"}, 1.002778**4 * 1.015880**3),
        ({"vessel_type": "Cruise"}, 1.384 / 1.075),
        ({"vessel_type": "Other"}, 1),
        ({"size_bin": "4"}, 1),
        ({"size_bin": "9"}, (1.023224**4 * 1.035241**3 - 0.3) / 0.7),
    ],
)
def test_growth_to_2025(baseline, labels, expected):
    assert growth(baseline, 2025, **labels) == pytest.approx(expected)


def first_years(table, **labels):
    for label, value in labels.items():
        table = table[table[label] == value]
    return table.groupby("tier")["year"].min().to_dict()


def test_keel_years_move_with_the_calendar(baseline, under):
    assert first_years(baseline, size_bin="4") == {0: 2018, 1: 2020, 2: 2031, 3: 2050}
    assert first_years(baseline, size_bin="9") == {2: 2018, 3: 2036}
    assert first_years(baseline, size_bin="Handysize") == {3: 2018}
    assert first_years(under("tier_iii_year = 2025"), size_bin="9") == {2: 2018, 3: 2031}
    by_class = under('tier_iii_year = "by-class"', to=2050)
    assert first_years(by_class, size_bin="9")[3] == 2046
    assert first_years(by_class, vessel_type="Cruise")[3] == 2036
    assert first_years(by_class, vessel_type="Other")[3] == 2040


def test_a_new_tier_iii_ship_keeps_tier_ii_at_low_load(baseline):
    rows = baseline[(baseline["size_bin"] == "9") & (baseline["engine"] == "main")].set_index("year")
    g_per_kwh = 1000 * rows["nox_kg"] / rows["kwh"]
    # 12.5% load rounds to Table 8's row 13.
    assert g_per_kwh[2036] == pytest.approx((3.4 + 0.125 * 1.11 * 14.4) / 1.125)


def test_default_shore_power_follows_table_20(baseline):
    kwh = series(baseline, size_bin="4", mode="berth", engine="aux") / (10 * 981.5 * TO_A_YEAR)
    assert kwh[[2018, 2020, 2025, 2040]].tolist() == pytest.approx([0.40, 0.35, 0.30, 0.25])


def test_the_cruise_reduction_is_for_2020_alone(baseline, make_run):
    assert growth(baseline, 2020, vessel_type="Cruise") == pytest.approx(1.156 / 1.075 * 0.7122)
    from_2020 = forecast(make_run("2020-06-01"), None, 2025, None, quiet)
    assert growth(from_2020, 2025, vessel_type="Cruise") == pytest.approx(1.384 / 1.156 / 0.7122)


def test_an_early_run_on_another_coast_says_what_it_borrows(make_run):
    warnings = []
    table = forecast(
        make_run("2013-06-01", "Kings", "Red Hook"), None, 2017, "at-berth-measure", warnings.append
    )
    assert growth(table, 2017, vessel_type="Tanker") == pytest.approx(0.998650**4)
    assert growth(table, 2017, vessel_type="Cruise") == pytest.approx(1.037**4)
    for words in ("Remainder of California", "begin in 2016", "change nothing", "only 12 hours"):
        assert any(words in warning for warning in warnings)


@pytest.mark.parametrize("year", [2017, 2051])
def test_a_year_out_of_reach_is_refused(run, year):
    with pytest.raises(InputError, match="2018, to 2050"):
        forecast(run, None, year, None, quiet)


def test_growth_rules_replace_the_rate_and_the_later_wins(under, baseline):
    table = under(
        '[[growth]]\nrate = 0.1\nvessel_type = "container"\n'
        "[[growth]]\nrate = -0.5\nsize_bin = [4]\nfrom_year = 2020\nto_year = 2021\n"
    )
    assert growth(table, 2025, size_bin="9") == pytest.approx(1.1**7)
    assert growth(table, 2025, size_bin="4") == pytest.approx(1.1**5 * 0.25)
    assert growth(table, 2025, vessel_type="Tanker") == growth(baseline, 2025, vessel_type="Tanker")


def test_a_share_of_ships_changes_fuel(under):
    table = under('[[fuel]]\nfuel = "lng"\nshare = 0.25\nfrom_year = 2030\nband = "0-3"')
    labels = {"size_bin": "9", "engine": "aux"}
    at_berth, at_sea = (
        1000 * series(table, "nox_kg", mode=mode, **labels) / series(table, mode=mode, **labels)
        for mode in ("berth", "transit")
    )
    assert at_berth[[2029, 2030]].tolist() == pytest.approx([10.5, 0.75 * 10.5 + 0.25 * 1.3])
    assert at_sea[2030] == pytest.approx(10.5)


def test_shore_power_rules_set_a_share_or_a_floor(under):
    table = under("[[shore_power]]\nmin_share = 0.7\n[[shore_power]]\nshare = 0\nfrom_year = 2033")
    kwh = series(table, size_bin="4", mode="berth", engine="aux") / (10 * 981.5 * TO_A_YEAR)
    assert kwh[[2018, 2030, 2033]].tolist() == pytest.approx([0.3, 0.25, 1])
    assert series(table, size_bin="4", mode="transit", engine="aux").nunique() == 1


def test_shore_power_counts_towards_a_berth_control(under):
    table = under('[[berth_control]]\nreduction = 0.7\npollutant = "dpm"')
    dpm_kg = series(table, "dpm_kg", size_bin="4", mode="berth") / (10 * 981.5 * TO_A_YEAR * 0.1886e-3)
    assert dpm_kg[[2018, 2030]].tolist() == pytest.approx([0.3, 0.25])


@pytest.mark.parametrize(
    ("port", "labels", "year", "left"),
    [
        ("Long Beach", {"vessel_type": "Cruise", "engine": "aux"}, 2021, 0.2 / 0.46),
        ("Long Beach", {"vessel_type": "Auto Carrier", "engine": "aux"}, 2025, 0.2),
        ("Long Beach", {"size_bin": "Aframax"}, 2027, 0.2),
        ("Long Beach", {"size_bin": "Handysize", "engine": "boiler"}, 2027, 1),
        ("Long Beach", {"vessel_type": "Other"}, 2029, 1),
        ("Martinez", {"size_bin": "Aframax"}, 2029, 0.2),
    ],
)
def test_the_at_berth_measure_phases_in(run, make_run, port, labels, year, left):
    run = run if port == "Long Beach" else make_run(port=port)
    measure, plain = (forecast(run, None, 2030, scenario, quiet) for scenario in ("at-berth-measure", None))
    for mode, expected in (("berth", [1, left]), ("transit", [1, 1])):
        ratio = series(measure, "nox_kg", mode=mode, **labels) / series(plain, "nox_kg", mode=mode, **labels)
        assert ratio[[year - 1, year]].tolist() == pytest.approx(expected)


def test_a_file_moves_the_measures_dates(under, baseline):
    table = under('format = 1\nbase = "at-berth-measure"\n[dates]\nroro = 2031')
    labels = {"vessel_type": "Auto Carrier", "mode": "berth", "engine": "aux"}
    ratio = series(table, "dpm_kg", **labels) / series(baseline, "dpm_kg", **labels)
    assert ratio[[2030, 2031]].tolist() == pytest.approx([1, 0.2])
    assert series(table, "co2_kg", **labels)[2031] == series(baseline, "co2_kg", **labels)[2031]


def test_plug_in_times_keep_their_share_until_a_rule_raises_it(make_run, under):
    plug_ins = pd.DataFrame({"mmsi": [211000002], "start": "2018-06-01 03:00", "end": "2018-06-01 08:00"})
    table = under("[[shore_power]]\nmin_share = 0.9\nfrom_year = 2030", of=make_run(shore_power=plug_ins))
    kwh = series(table, size_bin="4", mode="berth", engine="aux") / (10 * 981.5 * TO_A_YEAR)
    assert kwh[[2018, 2029, 2030]].tolist() == pytest.approx([0.5, 0.5, 0.1])


def test_a_projection_of_the_runs_rows_adds_up_to_the_forecast(run):
    table = forecast(run, None, 2040, "at-berth-measure", quiet)
    (projection,) = project(run, 2040, "at-berth-measure", quiet)
    pieces = sum(projection.apply(rows).sum(axis=(0, 1)) for rows in (run.energy[:5], run.energy[5:]))
    np.testing.assert_allclose(pieces * TO_A_YEAR, table.loc[table["year"] == 2040, QUANTITIES].sum())
    assert projection.apply(run.energy[:0]).shape == (0, 3, 17)


def test_the_folder_holds_the_scenario_its_baseline_and_a_chart(run, baseline, tmp_path):
    table = forecast(run, tmp_path, None, "at-berth-measure", quiet)
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "forecast.parquet"), table)
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "baseline.parquet"), baseline)
    assert (tmp_path / "forecast.png").read_bytes().startswith(b"\x89PNG")


def test_a_rule_that_fits_nothing_is_named(under):
    warnings = []
    under('\n[[growth]]\nrate = 0\nport = "Oakland"', warn=warnings.append)
    assert "line 2: this [[growth]] changes nothing" in warnings[-1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tier_3_year = 2035", "line 1: .*Did you mean 'tier_iii_year'"),
        ('tier_iii_year = "2035"', "line 1: .*not a year"),
        ("format = 2", "line 1: .*Upgrade"),
        ("[[growth]]\nrate = 0\n[[growth]]\nrat = 0", "line 4: .*Did you mean 'rate'"),
        ("[growth]\nrate = 1.02", "line 2: .*0.02 is 2%"),
        ("[[growth]]\nrate = 0\ntier_iii_year = 2035", "line 3: .*belongs above"),
        ("growth = 0.02", r"line 1: write \[\[growth\]\]"),
        ('[[fuel]]\nfuel = "lng"\n[[fuel]]\nfuel = "lpg"', "line 4: .*Did you mean 'lng'"),
        ("[[shore_power]]\n\nshare = 80", "line 3: .*0.8 is 80%"),
        ('[[shore_power]]\nport = "Oakland"', "line 1: .*'share' or 'min_share'"),
        ('[[shore_power]]\nshare = 1\nport = ["Oaklnd"]', "line 3: .*Did you mean 'Oakland'"),
        ('[[shore_power]]\nshare = 1\nvessel_type = "Tankers"', "line 3: .*Did you mean 'Tanker'"),
        ("[[shore_power]]\nshare = 1\nfrom_year = 2030\nto_year = 2025", "line 4: .*before from_year"),
        ('[[shore_power]]\nshare = 1\nfrom_year = "soon"', "line 3: .*Give a year"),
        ('base = "at-berth-measure"\n[dates]\nro_ro = 2030', "line 3: .*Did you mean 'roro'"),
        ('base = "at-berth"', "line 1: .*at-berth-measure"),
        ('base = "scenario.toml"', "line 1: .*builds on itself"),
        ("name = Mine", "cannot be read as TOML.*line 1"),
    ],
)
def test_a_scenario_that_cannot_be_right_is_refused_with_its_line(under, text, message):
    with pytest.raises(InputError, match=f"scenario.toml.*{message}"):
        under(text)
