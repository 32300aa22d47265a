import re

import pandas as pd
import pytest
from pytest import approx

import ogvais
from support.pages import Page
from support.scenes import SHIP, north, run_scene, track

LON, TANKER = -119.5, 211000002
# Over midnight, 16 nm at 16 knots and 8 nm at 8. A tanker makes 9 nm at 9 knots, and later 12 nm at 12.
PINGS = pd.concat(
    [
        track((23.5, LON, 33.02, 16), (24.5, LON, north(33.02, 16), 8), (25.5, LON, north(33.02, 24), 8)),
        track((1, LON, 33.1, 9), (2, LON, north(33.1, 9), 0), mmsi=TANKER),
        track((4, LON, north(33.1, 9), 12), (5, LON, north(33.1, 21), 12), mmsi=TANKER),
    ]
)
FLEET = pd.DataFrame([SHIP, {"mmsi": TANKER, "vessel_type": "Tanker", "dwt": 50000, "max_speed_kn": 15}])
TEN = {"zone": "Sea", "speed_kn": 10}


def run(*limits, **settings):
    method = ogvais.Method(speed_limits=limits, cross_midnight=True, min_region_pings=1, **settings)
    return run_scene(PINGS, vessels=FLEET, method=method, shore_power="none")


def kg(inventory):
    return inventory.emissions[["nox_kg", "pm25_kg", "co2_kg"]].sum().to_numpy()


@pytest.fixture(scope="module")
def free():
    return run()


@pytest.fixture(scope="module")
def slow():
    return run(TEN)


def test_each_transit_has_its_distance_weighted_speed_and_the_hours_added(free, slow):
    table = pd.read_csv(slow.folder / "transits.csv")
    assert table["vessel_type"].tolist() == ["Tanker", "Tanker", "Container"]
    assert table["distance_nm"].tolist() == approx([9, 12, 24])
    assert table["weighted_speed_kn"].tolist() == approx([9, 12, (16 * 16 + 8 * 8) / 24])
    assert table["complied"].tolist() == [True, False, False]
    assert table["hours_added"].tolist() == approx([0, 0.2, 0.6])
    assert slow.record["transits"]["hours_added"] == approx(0.8)
    assert slow.activity["hours"].sum() - free.activity["hours"].sum() == approx(0.8)
    assert not (free.folder / "transits.csv").exists()


def test_a_share_gives_that_share_of_the_change_everywhere(free, slow, tmp_path):
    some = run(TEN | {"share": 0.3})
    assert kg(some) == approx(0.3 * kg(slow) + 0.7 * kg(free))
    assert some.activity["distance_nm"].sum() == approx(45)
    assert some.record["transits"]["limits"][0]["hours_added"] == approx(0.3 * 0.8)
    assert some.intervals()["nox_kg"].sum() == approx(kg(some)[0])
    some.export("parquet", tmp_path / "a.parquet", time="hour", fill="zero", pollutant="nox")
    assert pd.read_parquet(tmp_path / "a.parquet")["nox_kg"].sum() == approx(kg(some)[0])


def test_ships_that_skip_the_lower_limit_may_keep_the_higher(free, slow):
    twelve = TEN | {"speed_kn": 12}
    both = run(twelve | {"share": 0.8}, TEN | {"share": 0.3})
    assert kg(both) == approx(0.3 * kg(slow) + 0.5 * kg(run(twelve)) + 0.2 * kg(free))


@pytest.mark.parametrize(
    ("terms", "hours"),
    [
        ({"vessel_type": "tanker"}, 0.2),
        ({"season": ["03-02", "06-30"]}, 0.3),
        ({"season": ["11-01", "03-01"]}, 0.5),
        ({"season": ["05-01", "12-15"]}, 0),
    ],
)
def test_a_limit_holds_for_its_types_and_its_season(terms, hours):
    record = run(TEN | terms).record
    assert record["transits"]["hours_added"] == approx(hours)
    assert record["transits"]["limits"][0]["hours_added"] == approx(hours)
    assert any("met no transit" in warning for warning in record["warnings"]) == (hours == 0)


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"vessel_type": "Contaner"}, "Did you mean 'Container'"),
        ({"vessel_type": []}, "vessel_type"),
        ({"season": ["02-30", "12-15"]}, "month and day"),
        ({"season": "summer"}, "month and day"),
        ({"share": 60}, "0.6 is 60%"),
    ],
)
def test_bad_terms_are_refused(terms, words):
    with pytest.raises(ogvais.InputError, match=words):
        ogvais.Method(speed_limits=[TEN | terms])


def test_the_low_load_table_is_named_where_it_decides(free, slow, recwarn):
    """At 10 of 20 knots the container ship's load is 12.5%. The tanker's stays above 20%."""
    ogvais.compare(free, slow, where="vessel_type=Tanker")
    assert not [warning for warning in recwarn if "low-load" in str(warning.message)]
    with pytest.warns(ogvais.InventoryWarning, match="low-load adjustment .CARB 2021, Table 8. decides"):
        ogvais.compare(free, slow)
    page = Page(slow.report())
    assert "low-load adjustment" in page.text["limits"]
    assert page.row("limits", "10 knots in Sea")[:2] == ["3", "1"]


@pytest.mark.slow
def test_a_limit_enters_a_forecast_in_its_own_years(free, slow, tmp_path):
    scenario = tmp_path / "slow.toml"
    scenario.write_text('[[speed_limits]]\nzone = "Sea"\nspeed_kn = 10\nfrom_year = 2023\nto_year = 2024\n')
    with pytest.warns(ogvais.InventoryWarning, match="low-load"):
        planned = free.forecast(tmp_path / "plan", to=2025, scenario=scenario)
    planned, never, always = (
        table.groupby("year")["pm25_kg"].sum()
        for table in (planned, free.forecast(to=2025), slow.forecast(to=2025))
    )
    assert (always < 0.99 * never).all()
    assert planned.tolist() == approx(always.where(always.index.isin([2023, 2024]), never).tolist())
    with pytest.raises(ogvais.InputError, match=r"only `ogvais forecast`"):
        free.export("parquet", tmp_path / "a.parquet", year=2023, scenario=scenario)
    with pytest.raises(ogvais.InputError, match="a tally has none"):
        ogvais.tally("visits-2004", method="carb2005").forecast(scenario=scenario)


def test_days_in_season_do_not_pass_for_a_year_of_it(free, tmp_path):
    scenario = tmp_path / "slow.toml"
    scenario.write_text('[[speed_limits]]\nzone = "Sea"\nspeed_kn = 10\nseason = ["01-01", "03-14"]\n')
    with pytest.warns(
        ogvais.InventoryWarning, match="20% of a year's days and 100% of the run's.*overstates"
    ):
        free.forecast(to=2022, scenario=scenario)


def test_the_change_without_the_table_is_that_of_a_method_with_none(slow):
    ones = ogvais.Method().table("low_load").assign(nox=1, hc=1, co=1, pm=1, co2=1, so2=1)
    before, after = (run(*limits, tables={"low_load": ones}).summary().iloc[-1] for limits in ([], [TEN]))
    (caution,) = (warning for warning in slow.record["warnings"] if "low-load" in warning)
    told = dict(re.findall(r"(PM2.5|NOx|SO2) \S+ with it and (\S+) without", caution))
    assert "PM2.5" in told
    for name, change in told.items():
        column = f"{name.lower().replace('.', '')}_tpd"
        assert float(change) == approx(after[column] - before[column], rel=0.01)
