import json
import re
import shutil

import matplotlib
import pandas as pd
import pytest

import ogvais
from ogvais._bench.synthetic.demo import write_demo_days
from ogvais._files.cited import cited_table
from ogvais._folder.publishing import REPORT_MARK
from ogvais._outputs.report import pictures
from support.harbor import COVERED_HOURS, run_harbor
from support.pages import Page, number
from support.paths import EXAMPLE
from support.scenes import DOCK, MMSI, run_example, run_scene, track

KG_PER_TON = 907.18474
SAILING = ((0, -119.5, 33.2, 10), (1, -119.5, 33.36, 10))
AT_RICHMOND = ((0, -122.41, 37.925, 0), (10, -122.41, 37.925, 0))


@pytest.fixture
def without_images(monkeypatch):
    """Drawing is most of a report's time, and the tests that use this are about its words and numbers."""
    monkeypatch.setattr(pictures, "data_url", lambda figure: "data:,")


def report_on(pings, ship=None, **options):
    inventory = run_scene(pings, ship, **options)
    return Page(inventory.report())


def test_a_synthetic_day_off_california_has_every_section_and_needs_no_other_file(tmp_path):
    renamed = write_demo_days(tmp_path, days=1)[0].rename(tmp_path / "day.csv")
    inventory = ogvais.run(renamed, tmp_path / "run")
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "black"}):
        before = dict(dict.items(matplotlib.rcParams))
        path = inventory.report()
        assert dict(dict.items(matplotlib.rcParams)) == before
    page = Page(path)
    assert REPORT_MARK in path.read_text(encoding="utf-8").partition("</head>")[0]
    assert set(page.text) == {
        "", "headline", "ports", "sources", "pollutants", "vessels", "lookups", "calls",
        "adjustments", "comparison", "quality", "method", "appendix",
    }  # fmt: skip
    assert sum(link.startswith("data:image/png;base64,iVBOR") for link in page.links) == 2
    assert all(link.startswith(("data:", "#")) for link in page.links)
    assert not {"script", "link"} & set(page.tags)
    assert "Synthetic traffic." in page.text[""] and "ODbL" in page.text[""]
    assert "Long Beach" in page.text["ports"]
    for_managers = " ".join(
        text for name, text in page.text.items() if name not in ("", "appendix", "lookups")
    )
    words = for_managers.replace("day.csv", "")
    assert not re.findall(r"--\w+|\b[a-z]+_[a-z_]+\b|particulars|Ends seen|\bMBU\b|\bpings?\b", words)
    assert "Monterey Bay" in page.text["sources"] and ",000 TEU" in page.text["vessels"]

    ours, carbs, ratio = map(number, page.row("comparison", "South Coast")[:3])
    expected = inventory.summary().set_index("district").loc["SC", "nox_tpd"]
    assert (ours, carbs) == (pytest.approx(expected, abs=5e-4), 30.215)
    assert ratio == pytest.approx(expected / 30.215, abs=5e-3)
    low, high = inventory.uncertainty.iloc[-1][["nox_low_tpd", "nox_high_tpd"]]
    assert [*map(number, page.row("pollutants", "NOx")[2].split(" to "))] == pytest.approx(
        [low, high], abs=0.5
    )
    assert number(page.row("calls", "Total")[1]) == len(inventory.calls)
    assert page.rows["lookups"][1][1] == str(inventory.lookups["mmsi"][0])


def test_the_districts_of_table_14_add_up_to_its_printed_total():
    table = cited_table("carb2021_districts").set_index("district")
    assert table.drop("Total").sum().tolist() == pytest.approx(table.loc["Total"].tolist(), abs=0.003)


def test_the_tables_show_the_worked_examples_expected_emissions(tmp_path, without_images):
    inventory = run_example(tmp_path)
    page = Page(inventory.report())
    expected = pd.read_csv(EXAMPLE / "expected_emissions.csv")
    expected["tpd"] = expected["nox_kg"] / KG_PER_TON / inventory.record["coverage"]["covered_days"]
    for label, chosen in (("At berth", "mode == 'berth'"), ("Auxiliary", "engine == 'aux'")):
        shown = number(page.row("sources", label)[0])
        assert shown == pytest.approx(expected.query(chosen)["tpd"].sum(), abs=1e-3)
    ships = expected.groupby("mmsi")["tpd"].sum().sort_values(ascending=False)
    assert [int(row[1]) for row in page.rows["vessels"][1:]] == list(ships.index)
    assert number(page.row("quality", "Read")[0]) == len(pd.read_csv(EXAMPLE / "pings.csv"))
    assert "comparison" not in page.text and "Synthetic" not in page.text[""]


def test_one_hour_is_said_to_be_scaled_up(without_images):
    page = report_on(track(*SAILING))
    assert "Less than a day of data" in page.text[""]
    assert "Partial day" in page.text["daily"]
    a_day = number(page.row("pollutants", "NOx")[1])
    assert a_day == pytest.approx(
        24 * number(re.search(r"emitted (\S+)", page.text["headline"])[1]), rel=0.01
    )
    assert "No ship made a call" in page.text["calls"] and "ports" not in page.text


@pytest.mark.parametrize(
    ("pings", "cause"),
    [
        (track(*SAILING, mmsi=366000001).assign(VesselType=37, Length=12), "none from an ocean-going ship"),
        (track(SAILING[0]), "never often enough"),
    ],
)
def test_a_run_without_emissions_says_why(pings, cause):
    page = report_on(pings)
    assert cause in page.text[""]
    assert number(page.row("quality", "Read")[0]) == len(pings)


@pytest.mark.slow
def test_a_year_names_its_missing_and_thin_days_and_leaves_out_a_stray_date():
    busy = [(hour / 10, *DOCK, 0) for hour in range(240)]
    days = {"2020-01-01": busy, "2020-01-02": busy[::4], "2020-12-30": busy, "2020-12-31": busy}
    days["2011-05-05"] = busy[::239]
    page = report_on(pd.concat(track(*pings, day=day) for day, pings in days.items()), shore_power="none")
    assert "counted as covered): 2020-01-02." in page.text["daily"]
    assert "362 days (2020-01-03..2020-12-29)" in page.text["daily"]
    assert "left out of every rate): 2011-05-05." in page.text["daily"]
    # Tier I auxiliaries emit 12.2 g/kWh and boilers 2.0.
    tons = (3 * 23.9 + 23.6) * (1116.5 * 12.2 + 608 * 2.0) / 1000 / KG_PER_TON
    assert number(re.search(r"emitted (\S+)", page.text["headline"])[1]) == pytest.approx(tons, abs=0.005)


def test_shore_power_is_given_in_kwh_and_as_a_share(without_images):
    shares = pd.DataFrame([{"port": "Alpha", "vessel_type": "Container", "share": 0.6}])
    page = report_on(track((0, *DOCK, 0), (10, *DOCK, 0)), shore_power=shares)
    assert page.row("adjustments", "Alpha") == ["11,165", "6,699", "60%"]


def test_the_cruise_reduction_is_given_in_kwh(without_images):
    ship = {"vessel_type": "Cruise", "teu": None, "aux_kw_transit": 9000, "boiler_kw_transit": 1000}
    page = report_on(track(*SAILING, day="2020-07-01"), ship)
    assert "cut by 28.78% on dates in 2020, which removes 2,878 kWh" in page.text["adjustments"]


@pytest.mark.parametrize(
    ("marked", "words"), [(True, "14,800 kWh more"), (False, "Not applied. Tankers spent 10.0")]
)
def test_richmond_is_shown_as_applied_or_not(marked, words, without_images):
    ship = {"vessel_type": "Tanker", "teu": None, "dwt": 150_000, "steam_generators": marked}
    page = report_on(track(*AT_RICHMOND), ship, zones=None)
    assert words in page.text["adjustments"]
    assert "no activity in 12 of the 13 districts" in page.text["headline"]


@pytest.mark.slow
def test_hostile_names_stay_text_across_the_antimeridian_without_districts(tmp_path):
    def feature(kind, name, west, east, **more):
        ring = [[west, -17.1], [east, -17.1], [east, -17], [west, -17], [west, -17.1]]
        properties = {"kind": kind, "name": name, **more}
        return {
            "type": "Feature",
            "properties": properties,
            "geometry": {"type": "Polygon", "coordinates": [ring]},
        }

    port = "$x^$ <script>港"
    features = [
        feature("region", "Strait", 179.5, -179.5, band="0-3"),
        feature("port", port, 179.95, -179.95),
    ]
    zones = tmp_path / "zones.geojson"
    zones.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    pings = track((0, 179.7, -17.05, 15), (1, -179.98, -17.05, 0), (9, -179.98, -17.05, 0))
    method = ogvais.Method(name="</style><script>")
    page = report_on(pings, {"name": "<script>alert(1)</script>"}, zones=zones, method=method)
    assert "script" not in page.tags
    assert page.row("vessels", "<script>alert(1)</script>")[0] == str(MMSI)
    assert port in page.text["ports"] and page.row("calls", port)[1] == "1"
    assert "No shoreline is bundled" in page.text["headline"]
    assert "District" not in page.text["sources"]


def test_an_unread_input_is_named_above_the_totals(tmp_path, without_images):
    (tmp_path / "broken.zip").write_bytes(b"PK\x03\x04 cut short")
    with pytest.raises(ogvais.InputError):
        run_example(tmp_path / "run", [EXAMPLE / "pings.csv", tmp_path / "broken.zip"])
    page = Page(ogvais.open(tmp_path / "run").report())
    assert "Incomplete: 1 input could not be read" in page.text[""] and "broken.zip" in page.text[""]


@pytest.mark.slow
def test_a_selection_is_all_that_its_report_shows(tmp_path, without_images):
    inventory = ogvais.open(run_harbor(tmp_path).path)
    title = 'The "Roads" </style> & co'
    page = Page(inventory.report(tmp_path / "roads.html", where={"anchorage": "roads"}, title=title))
    assert not (inventory.folder / "report.html").exists()
    assert page.text[""].count(title) == 2 and "1 ship · 0 port calls" in page.text[""]
    assert [row[1] for row in page.rows["vessels"][1:]] == ["211000003"]
    assert page.row("quality", "At anchor") == ["2.00"] and page.row("quality", "At berth") == ["0"]
    expected = inventory.emissions.query("anchorage == 'Roads'")["nox_kg"].sum() / KG_PER_TON
    assert number(page.row("sources", "Total")[0]) == pytest.approx(expected * 24 / COVERED_HOURS, rel=1e-3)
    assert "Harbor" not in " ".join(page.text.values())

    port = Page(inventory.report(where="port=Harbor"))
    assert "Harbor" not in [row[0] for row in port.rows["sources"]]  # its row would only repeat the total
    # The ship was at berth when the data began and when it ended, so its stay has no known length.
    assert port.row("calls", "Harbor")[:4] == ["Container", "1", "0", "\N{EN DASH}"]
    assert "No vessel was tracked in this selection" in Page(inventory.report(where="tier=0")).text[""]
    with pytest.raises(ogvais.InputError, match=r"ends in \.html"):
        inventory.report(tmp_path / "report.pdf")


def test_a_tally_has_a_report(tmp_path):
    tally = ogvais.tally("visits-2004", tmp_path)
    page = Page(tally.report())
    nox_tpy = tally.emissions["nox_kg"].sum() / KG_PER_TON
    assert "Short tons a year" in page.text["sources"] and "Short tons a year" in page.text["headline"]
    assert number(page.row("sources", "Total")[0]) == pytest.approx(nox_tpy, rel=1e-3)
    assert (
        page.row("pollutants", "NH3")[1] == "\N{EN DASH}" and "no emission factor" in page.text["pollutants"]
    )


def test_only_a_report_of_ours_is_replaced(example, tmp_path, without_images):
    inventory = ogvais.open(shutil.copytree(example.folder, tmp_path / "run"))
    path = inventory.folder / "report.html"
    path.write_text(f'{REPORT_MARK} 0.1">')
    assert "Data quality" in Page(inventory.report()).text["quality"]
    path.write_text("my own notes")
    with pytest.raises(ogvais.InputError, match="not written by ogvais"):
        inventory.report()
    assert path.read_text() == "my own notes"
