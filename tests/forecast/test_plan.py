"""The forecast of a tally, and the tables that a plan takes from any forecast."""

import openpyxl
import pandas as pd
import pytest
from pytest import approx

import ogvais
from ogvais._outputs.forecast.forecast import forecast, read_plan
from support.paths import ROOT

TONS_A_DAY = 907.18474 * 365
TUG = {"source": "harbor_craft", "vessel_type": "push tug", "engine": "main", "hp": 1000, "model_year": 2008}


def by_year(table, column="nox_kg"):
    return table.groupby("year")[column].sum()


@pytest.mark.slow
def test_the_states_harbor_craft_under_the_amendments(tmp_path):
    ogvais.tally("harbor-craft-2018").forecast(tmp_path, to=2035, scenario="harbor-craft-amendments")
    plan = pd.read_csv(tmp_path / "plan.csv").query("level == 'total'").set_index("year")
    expected = pd.read_csv(ROOT / "tests" / "data" / "harbor-craft" / "craft_state_expected.csv")
    for row in expected.query("year <= 2035").itertuples():
        case = "baseline" if row.scenario == "baseline" else "scenario"
        found = plan.loc[row.year, [f"nox_{case}_tpd", f"dpm_{case}_tpd"]].tolist()
        assert found == approx([row.nox_tpd, row.dpm_tpd], rel=0.01)
    cuts = {
        p: plan.loc[2035, f"{p}_benefit_tpd"] / plan.loc[2035, f"{p}_baseline_tpd"] for p in ("nox", "pm25")
    }
    assert 0.50 < cuts["nox"] < 0.58 and 0.87 < cuts["pm25"] < 0.95  # the report prints 55% and 90%
    assert plan["rog_baseline_tpd"].isna().all()
    assert "has no district" in str(read_plan(tmp_path))


def test_a_tallys_ships_grow_as_their_method_prints():
    calls = pd.DataFrame({"port": ["Oakland"], "vessel_type": "Container"})
    nox = by_year(ogvais.tally(calls, method="carb2005").forecast(to=2010))
    assert nox[2010] / nox[2004] == approx(1.39)


@pytest.mark.parametrize(
    "row", [{"source": "locomotive", "equipment": "GP-4x", "hours": 100}, TUG | {"port": "Houston"}]
)
def test_growth_that_no_report_gives_is_asked_for_and_is_no_benefit(tmp_path, row):
    tally = ogvais.tally(pd.DataFrame([row]), year=2018)
    with pytest.raises(ogvais.InputError, match="rate = 0"):
        tally.forecast(to=2020)
    (tmp_path / "growth.toml").write_text("[[growth]]\nrate = 0.1")
    table = tally.forecast(tmp_path / "out", to=2020, scenario=tmp_path / "growth.toml")
    work = by_year(table, "kwh" if row["source"] == "harbor_craft" else "nox_kg")
    assert work[2020] / work[2018] == approx(1.21)
    assert (pd.read_csv(tmp_path / "out" / "plan.csv")["nox_benefit_tpd"] == 0).all()


def test_rules_at_berth_act_on_a_call_list_and_others_are_refused(tmp_path):
    calls = pd.DataFrame(
        {"port": ["Long Beach"], "vessel_type": "Auto Carrier", "berth_hours": 20, "tier": 1}
    )
    tally = ogvais.tally(calls, year=2024)
    baseline, measure = (
        tally.forecast(to=2025, scenario=name).query("engine == 'aux'") for name in (None, "at-berth-measure")
    )
    assert (by_year(measure) / by_year(baseline)).tolist() == approx([1, 0.2])
    (tmp_path / "rule.toml").write_text("[[shore_power]]\nshare = 0.25")
    plugged = tally.forecast(to=2025, scenario=tmp_path / "rule.toml").query("engine == 'aux'")
    assert (by_year(plugged, "co2_kg") / by_year(baseline, "co2_kg")).tolist() == approx([0.75, 0.75])
    (tmp_path / "rule.toml").write_text('[[fuel]]\nfuel = "lng"')
    with pytest.raises(ogvais.InputError, match="act only on a run"):
        tally.forecast(scenario=tmp_path / "rule.toml")


@pytest.mark.slow
def test_a_plans_places_add_up_and_its_workbook_says_the_same(run, tmp_path):
    table = forecast(run, tmp_path, 2026, "at-berth-measure", lambda _: None)
    baseline = pd.read_parquet(tmp_path / "baseline.parquet")
    benefit = (by_year(baseline) - by_year(table))[2026] / TONS_A_DAY
    plan = pd.read_csv(tmp_path / "plan.csv").query("year == 2026")
    sums = plan.groupby(["period", "level"])["nox_benefit_tpd"].sum()
    assert {"total", "district", "county"} <= set(sums["summer"].index)
    assert benefit > 0 and sums.tolist() == approx([benefit] * len(sums))
    rows = list(openpyxl.load_workbook(tmp_path / "forecast.xlsx")["Total"].values)
    assert rows[-1][0] == 2026 and rows[-1][3] == approx(benefit)
    assert "not the rule that it adopted" in " ".join(str(read_plan(tmp_path)).split())


@pytest.mark.slow
def test_a_summer_planning_day_has_only_the_days_from_may(tmp_path):
    """A ship lies at berth for the last 12 hours of April. A second joins it for the first 12 of May."""
    hours = pd.Timestamp("2018-04-30 12:00") + pd.to_timedelta(range(25), unit="h")
    pings = pd.concat(
        pd.DataFrame({"MMSI": mmsi, "BaseDateTime": times, "LON": -118.21, "LAT": 33.75, "SOG": 0.0})
        for mmsi, times in ((211000001, hours), (211000002, hours[12:]))
    )
    ships = pd.DataFrame({"mmsi": [211000001, 211000002], "vessel_type": "Bulk", "keel_year": 2008})
    ogvais.run(pings, vessels=ships, method="refined").forecast(tmp_path, to=2018)
    nox = pd.read_csv(tmp_path / "plan.csv").query("level == 'total'").set_index("period")["nox_baseline_tpd"]
    assert nox["summer"] / nox["annual"] == approx(2 / 1.5)
