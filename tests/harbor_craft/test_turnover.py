"""Turnover and the two rules, on single engines whose future can be worked out by hand."""

import re

import numpy as np
import pandas as pd
import pytest

from ogvais._sectors.harbor_craft.engines import engine_emissions
from ogvais._sectors.harbor_craft.rates import rates_by_year
from ogvais._sectors.harbor_craft.rules import CraftRules
from ogvais._sectors.harbor_craft.turnover import engines_by_year, ferry_growth, project_engines
from support.paths import ROOT

DEADLINES = pd.read_csv(ROOT / "tests" / "data" / "harbor-craft" / "craft_deadlines_expected.csv")
AMENDED = CraftRules(amendments=True)


def engine(vessel_type, year=2018, **columns):
    return pd.DataFrame([{"vessel_type": vessel_type, "engine": "main", "year": year, **columns}])


def history(engines, rules, last=2040):
    """The model year, tier and filter of what most of the engines have become, by year."""
    years = range(engines["year"].iloc[0], last + 1)
    lasting = rules.changed({"vessel_life_ratio": 1000})
    return {
        year: tuple(fleet.loc[fleet["count"].idxmax(), ["model_year", "tier", "dpf"]])
        for year, fleet in zip(years, engines_by_year(engines, years, lasting))
    }


@pytest.mark.parametrize("case", DEADLINES.to_dict("records"), ids=lambda case: case["vessel_type"])
def test_the_worked_deadlines(case):
    states = history(engine(case["vessel_type"], hp=case["hp"], model_year=case["model_year"]), AMENDED)
    before, becomes = (case["model_year"], case["tier"], False), case["becomes"]
    if becomes == "unchanged":
        assert set(states.values()) == {before}
        return
    due = int(case["due_by_end_of"])
    new_tier = re.match(r"new Tier (\d)", becomes)
    after = (due + 1, int(new_tier[1])) if new_tier else before[:2]
    assert states[due] == before
    assert states[due + 1] == (*after, "with DPF" in becomes)
    assert states[2040] == (*after, "DPF" in becomes)
    if "DPF after 2031" in becomes:
        assert (states[2031][2], states[2032][2]) == (False, True)


def test_half_the_vessels_are_gone_after_their_life():
    fleet = project_engines(engine("Workboat", count=8, model_year=2010, year=1995 + 15), 2065, CraftRules())
    assert fleet.loc[fleet["model_year"] == 2010, "count"].sum() == pytest.approx(4)  # 2.5 x 22 years
    assert fleet["count"].sum() == pytest.approx(8)


def test_the_current_rule_replaces_regulated_engines_in_regular_use():
    def states(vessel_type, **columns):
        return history(engine(vessel_type, hp=900, model_year=2005, **columns), CraftRules(), 2025)

    assert [states("Excursion")[year] for year in (2020, 2021)] == [(2005, 1, False), (2021, 3, False)]
    assert states("Excursion", hours=299)[2025] == states("Workboat")[2025] == (2005, 1, False)


@pytest.mark.slow
def test_low_use_exempts_an_engine_unless_it_is_in_a_disadvantaged_community():
    tug = engine("Tugboat-Push/Tow", hp=700, model_year=2008, hours=399)
    assert history(tug, AMENDED)[2040] == (2008, 2, False)
    assert history(tug.assign(disadvantaged=True), AMENDED)[2040] == (2025, 4, True)


@pytest.mark.parametrize(("vessel_type", "replaced"), [("Tugboat-Push/Tow", 2031), ("Workboat", 2035)])
def test_an_extension_waits_six_years_or_until_2034(vessel_type, replaced):
    boat = engine(vessel_type, hp=700, model_year=2008 if replaced == 2031 else 2011)
    assert history(boat, AMENDED.changed({"extension_share": 1}))[2040] == (replaced, 4, True)


def test_only_bay_area_ferries_grow():
    ferries = pd.concat(
        [engine("Ferry-Monohull", 2016, count=12, district=name) for name in ("BA", "SD", "")]
    )
    counts = project_engines(ferries, 2050, CraftRules()).groupby("district")["count"].sum()
    assert counts[["BA", "SD", ""]].tolist() == pytest.approx([44, 12, 12])
    growth = ferry_growth(ferries["vessel_type"], ferries["district"], range(2016, 2051), CraftRules())
    assert growth.tolist() == pytest.approx([44 / 12, 1, 1])


def test_zero_emission():
    def kg(vessel_type, year, **settings):
        fleet = project_engines(engine(vessel_type, model_year=2018), year, AMENDED.changed(settings))
        return engine_emissions(fleet, AMENDED)[["nox_kg", "co2e_kg"]].sum().to_numpy()

    assert kg("Ferry-Short Run", 2025).all() and not kg("Ferry-Short Run", 2026).any()
    never = {"zero_emission_first_year": 2100, "zero_emission_full_year": 2100}
    np.testing.assert_allclose(kg("Pilot Vessel", 2027) / kg("Pilot Vessel", 2027, **never), [1, 0.85])


def test_a_vessel_has_its_own_rates_or_its_types():
    boats = pd.concat([engine("Workboat", hp=1000, model_year=2007), engine("Workboat")], ignore_index=True)
    now, later = rates_by_year(boats, range(2018, 2036, 17), CraftRules())
    assert now["nox"][0] * 0.7457 == pytest.approx(5.08 * (1 + 0.21 * 11 / 22))
    assert 3.73 < later["nox"][1] * 0.7457 < now["nox"][1] * 0.7457 < 12.2
    assert now["hc"].isna().all()
