import shutil
import warnings

import openpyxl
import pandas as pd
import pytest
from pytest import approx

import ogvais
from support.paths import EXAMPLE
from support.scenes import DOCK, cli, run_scene, track

KG_PER_TON = 907.18474
# A Tier I ship at berth: auxiliaries emit 12.2 g/kWh of NOx and boilers 2.0.
BERTH_KG_AN_HOUR = (1116.5 * 12.2 + 608 * 2.0) / 1000


@pytest.fixture(scope="module")
def two_months():
    """The ship is at berth for 12 hours on 31 January, and 6 and then 24 on 1 and 2 February."""
    hours = {"2021-01-31": (0, 12), "2021-02-01": (0, 6), "2021-02-02": (0, 23.9997)}
    pings = pd.concat(track(*((hour, *DOCK, 0) for hour in ends), day=day) for day, ends in hours.items())
    return run_scene(pings, {"name": "=HYPERLINK(1)"}, shore_power="none")


@pytest.mark.parametrize("by", [["mode", "engine"], ["mmsi"], ["region", "mode"]])
def test_any_labels_give_the_worked_examples_emissions(example, by):
    expected = pd.read_csv(EXAMPLE / "expected_emissions.csv").groupby(by)[["nox_kg", "pm25_kg"]].sum()
    table = example.summary(by, total=False).set_index(by)
    tons = table[["nox_tpd", "pm25_tpd"]] * example.record["coverage"]["covered_days"]
    assert list(table.index) == list(expected.index)
    assert tons.to_numpy() * KG_PER_TON == approx(expected.to_numpy(), rel=1e-5)


def test_the_usual_table_is_the_runs_own_summary(example):
    pd.testing.assert_frame_equal(example.summary(), pd.read_csv(example.folder / "summary.csv"), rtol=1e-9)


def test_values_are_alternatives_and_columns_must_all_match(example):
    expected = pd.read_csv(EXAMPLE / "expected_emissions.csv")
    kg = expected.query("mode in ('berth', 'transit') and engine == 'aux'")["nox_kg"].sum()
    for where in (["mode=BERTH, transit", "engine=aux"], {"mode": ["berth", "transit"], "engine": "aux"}):
        tpd = example.summary("source", where=where).set_index("source")["nox_tpd"]
        assert tpd.to_dict() == approx(
            dict.fromkeys(("ship", "Total"), kg / KG_PER_TON / example.record["coverage"]["covered_days"]),
            rel=1e-5,
        )


def test_a_value_may_be_typed_as_a_table_shows_it(example):
    shown = example.summary(where=["mode=At berth,in transit", "source=Ocean-going vessels"])
    pd.testing.assert_frame_equal(shown, example.summary(where="mode=berth,transit"))


def test_a_month_is_a_rate_over_its_own_days_in_any_unit(two_months):
    months = two_months.summary("month").set_index("month")["nox_tpd"] * KG_PER_TON / BERTH_KG_AN_HOUR
    assert months.to_dict() == approx({"2021-01": 12, "2021-02": 15, "Total": 14}, rel=1e-4)
    with pytest.warns(ogvais.InventoryWarning, match="2 days, which are scaled to a year"):
        year = two_months.summary(where="month=2021-02", unit="tpy")
    assert year["nox_tpy"].iloc[-1] == approx(15 * 365 * BERTH_KG_AN_HOUR / KG_PER_TON, rel=1e-4)
    tonnes = two_months.summary(where={"date": pd.Timestamp("2021-02-01")}, unit="tonnes")
    assert tonnes["nox_tonnes"].iloc[-1] == approx(6 * 365 * BERTH_KG_AN_HOUR / 1000)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"by": "cuonty"}, "Did you mean 'county'"),
        ({"by": "operator"}, "--vessels file with an operator column"),
        ({"by": "state"}, "--zones us"),
        ({"by": []}, "something to be by"),
        ({"where": "prot=Alpha"}, "Did you mean 'port'"),
        ({"where": "port=Alpah"}, "Did you mean 'Alpha'"),
        ({"where": "source=harbor_craft"}, "no such source"),
        ({"where": "port"}, "COLUMN=VALUE"),
        ({"where": "port=,"}, "no such port"),
        ({"unit": "tons"}, "tonnes"),
        ({"out": "table.txt"}, r"\.csv or \.xlsx"),
    ],
)
def test_a_mistake_is_refused_with_the_nearest_right_word(example, options, words):
    with pytest.raises(ogvais.InputError, match=words):
        example.summary(**options)


def test_a_runs_own_table_is_not_replaced(example, tmp_path):
    inventory = ogvais.open(shutil.copytree(example.folder, tmp_path / "run"))
    with pytest.raises(ogvais.InputError, match="a run's own"):
        inventory.summary("mode", out=inventory.folder / "summary.csv")


def test_an_empty_selection_says_so(example):
    with pytest.warns(ogvais.InventoryWarning, match="Nothing was emitted"):
        assert example.summary(where="vessel_type=Reefer")["nox_tpd"].tolist() == [0]


def test_a_workbook_has_names_units_and_the_method_and_its_text_is_text(two_months, tmp_path):
    by = ["name", "band", "month", "size_bin", "mode"]
    table = two_months.summary(by, unit="tpy", out=tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert book.sheetnames == ["Data", "Summary", "Method"] and book.active.title == "Summary"
    assert [(cell.value, cell.data_type) for cell in book["Data"][2][:4]] == [
        ("=HYPERLINK(1)", "s"), ("0-3", "s"), ("2021-01", "s"), ("8", "s"),
    ]  # fmt: skip
    assert pd.read_excel(tmp_path / "a.xlsx")["nox_tpy"].tolist() == approx(
        table["nox_tpy"].tolist(), rel=1e-12
    )
    shown = [cell.value for row in book["Summary"] for cell in row]
    assert {"NOx\ntons a year", "At berth", "Distance from shore"} <= set(shown)
    method = {row[0].value: row[1].value for row in book["Method"].iter_rows(min_row=2)}
    assert "CARB's 2021" in method["Rules"] and "Short tons a year" in method["Units"]
    two_months.summary(by, unit="tpy", out=tmp_path / "b.xlsx")
    assert (tmp_path / "a.xlsx").read_bytes() == (tmp_path / "b.xlsx").read_bytes()


@pytest.mark.slow
def test_the_command_names_districts_and_takes_them_by_name(tmp_path):
    off_monterey = track((0, -122.3, 36.5, 10), (1, -122.3, 36.6, 10))
    inventory = run_scene(off_monterey, zones=None)
    done = cli(
        "summary",
        inventory.folder,
        "--by",
        "district,gai",
        "--where",
        "district=monterey bay",
        "--out",
        tmp_path / "a.csv",
    )
    assert "Monterey Bay (MBU)  91" in done.stdout and "Short tons a day" in done.stdout
    table = pd.read_csv(tmp_path / "a.csv")
    assert table["district"].tolist() == ["MBU", "Total"]
    assert table["nox_tpd"].iloc[-1] == approx(inventory.summary()["nox_tpd"].iloc[-1], rel=1e-12)


@pytest.mark.slow
def test_a_registry_gives_operators_and_the_run_says_how_many_ships_it_matched(tmp_path):
    (tmp_path / "fleet.csv").write_text('MMSI,Ship Operator\n211000001,"Line, Inc."\n211000009,Absent\n')
    pings = pd.concat(track((0, *DOCK, 0), (5, *DOCK, 0), mmsi=mmsi) for mmsi in (211000001, 211000002))
    pings.to_csv(tmp_path / "ais.csv", index=False)
    done = cli("run", tmp_path / "ais.csv", "--out", tmp_path / "run", "--vessels", tmp_path / "fleet.csv")
    assert "Registry:      matched 1 of 2 ships" in done.stdout
    inventory = ogvais.open(tmp_path / "run")
    assert inventory.summary("operator")["operator"].tolist() == ["Line, Inc.", "(none)", "Total"]
    assert inventory.summary("mmsi", where="operator=line, inc.", total=False)["mmsi"].tolist() == [211000001]
    assert inventory.summary("mmsi", where="operator=(none)", total=False)["mmsi"].tolist() == [211000002]
    assert pd.read_csv(inventory.folder / "vessels.csv")["operator"][0] == "Line, Inc."


def test_a_notebook_shows_the_totals_and_no_markup_of_the_users(tmp_path):
    zones = tmp_path / "zones.geojson"
    zones.write_text(
        '{"type": "Feature", "properties": {"kind": "region", "name": "Sea", '
        '"band": "0-3", "district": "<b>"}, '
        '"geometry": {"type": "Polygon", "coordinates": '
        "[[[-120, 33], [-119, 33], [-119, 35], [-120, 35], [-120, 33]]]}}"
    )
    inventory = run_scene(track((0, *DOCK, 0), (2, *DOCK, 0)), zones=zones)
    page = inventory._repr_html_()
    assert "&lt;b&gt;" in page and "<b>" not in page
    assert f"{inventory.summary()['nox_tpd'].iloc[-1]:.4f}" in page


def test_a_pollutant_with_no_factor_is_null_and_a_total_that_lacks_some_says_so():
    trucks = pd.DataFrame(
        {
            "source": "truck",
            "equipment": "HHDDV",
            "id": ["a", "b"],
            "port": ["Oakland", "Richmond"],
            "miles": 1000.0,
            "speed_mph": 30,
        }
    )
    factors = pd.DataFrame(
        {
            "source": "truck",
            "port": ["Oakland", "Richmond"],
            "unit": "g/mile",
            "nox": [10, 20],
            "nh3": [1, None],
        }
    )
    tally = ogvais.tally(trucks, factors=factors, year=2020)
    with pytest.warns(ogvais.InventoryWarning, match="Some trucks have no emission factor for NH3"):
        table = tally.summary("port", unit="tonnes").set_index("port")
    assert table["nox_tonnes"].to_dict() == approx({"Oakland": 0.01, "Richmond": 0.02, "Total": 0.03})
    assert table["nh3_tonnes"].tolist() == approx([0.001, float("nan"), 0.001], nan_ok=True)
    assert table["partial_pollutants"].tolist() == ["", "", "nh3"]


@pytest.mark.filterwarnings("error::ogvais.InventoryWarning")
@pytest.mark.parametrize("district", ["SCAQMD", "South Coast AQMD", "south coast"])
def test_a_district_by_its_usual_names_with_no_warning_of_a_blank_pollutant(district):
    trucks = pd.DataFrame({"district": ["SC", "BA"], "miles": [3000, 1000], "source": "truck"})
    factors = pd.DataFrame({"unit": ["g/mile"], "nox": 1})
    with warnings.catch_warnings(action="ignore"):
        tally = ogvais.tally(trucks.assign(equipment="HHDDV"), factors=factors)
    total = tally.summary(where={"district": district}, unit="tonnes").iloc[-1]
    assert total["nox_tonnes"] == approx(0.003) and pd.isna(total["so2_tonnes"])


def test_on_the_real_days_every_output_has_the_same_total(real_days, tmp_path):
    where = ["district=SB", "vessel_type=Container", "engine=main"]
    tpd = real_days.summary("county", where=where)["nox_tpd"].iloc[-1]
    assert tpd > 1
    assert ogvais.compare(real_days, real_days, where=where)["nox_base_tpd"].iloc[-1] == approx(tpd, rel=1e-9)
    real_days.export("parquet", tmp_path / "a.parquet", where=where, pollutant="nox")
    exported_kg = pd.read_parquet(tmp_path / "a.parquet")["nox_kg"].sum()
    assert exported_kg / KG_PER_TON / real_days.record["coverage"]["covered_days"] == approx(tpd, rel=1e-6)


def test_counties_of_one_name_stay_apart_in_the_nation():
    beaumont, new_orleans = (-94.085, 30.077), (-90.175, 29.952)
    pings = pd.concat(
        track((0, *place, 5), (1, *place, 5), mmsi=211000001 + n)
        for n, place in enumerate([beaumont, new_orleans])
    )
    nation = run_scene(pings, zones="us:TX,LA")
    with pytest.warns(ogvais.InventoryWarning, match="Jefferson is one in each of LA, TX"):
        table = nation.summary("county", where="county=Jefferson", total=False)
    assert table[["state", "county"]].to_numpy().tolist() == [["LA", "Jefferson"], ["TX", "Jefferson"]]


def test_a_district_of_a_tally_is_said_to_lack_what_has_no_district():
    trucks = pd.DataFrame({"district": ["BA", None], "miles": [3000.0, 1000.0]})
    trucks = trucks.assign(source="truck", equipment="HHDDV", speed_mph=30)
    tally = ogvais.tally(
        trucks, factors=pd.DataFrame({"source": ["truck"], "unit": "g/mile", "nox": 1}), year=2020
    )
    with pytest.warns(ogvais.InventoryWarning, match="25% of the NOx has no district"):
        tally.summary(where="district=BA")
