import shutil

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import ogvais
from ogvais._outputs.compare import page as compare_page
from ogvais._outputs.report.density import cell_areas_km2
from support.pages import Page, number
from support.scenes import DOCK, cli, north, run_scene, track

KG_PER_TON = 907.18474
# Two hours at 20 knots through the region Sea, and later ten at berth.
VOYAGE = pd.concat(
    [
        track((0, -119.5, 33.02, 20), (2, -119.5, north(33.02, 40), 20)),
        track((4, *DOCK, 0), (14, *DOCK, 0), mmsi=211000002),
    ]
)
LIMIT = ogvais.Method(speed_limits=[{"zone": "Sea", "speed_kn": 10}])


@pytest.fixture(scope="module")
def base():
    """The sailing ship is in the registry, and the berthed one is estimated."""
    return run_scene(VOYAGE, shore_power="none")


@pytest.fixture(scope="module")
def slow():
    return run_scene(VOYAGE, shore_power="none", method=LIMIT)


@pytest.fixture
def without_images(monkeypatch):
    monkeypatch.setattr(compare_page, "data_url", lambda figure: "data:,")


def test_the_command_gives_the_change_its_map_and_its_cause(base, slow, tmp_path):
    done = cli(
        "compare", base.folder, slow.folder, "--out", tmp_path, "--by", "engine", "--where", "mode=transit"
    )
    assert "Speed limit 1: none -> 10 knots in Sea" in " ".join(done.stdout.split())
    table = pd.read_csv(tmp_path / "comparison.csv").set_index("engine")
    # The voyage takes two more hours, at 1,553 kW and 12.2 g/kWh. The run covers 14 hours.
    assert table.loc["aux", "nox_change_tpd"] == approx(
        2 * 1553 * 12.2 / 1000 / KG_PER_TON * 24 / 14, rel=1e-3
    )
    assert table.loc["aux", "nox_change_percent"] == approx(100)
    for side, inventory in (("base", base), ("other", slow)):
        expected = inventory.summary("engine", where="mode=transit")["pm25_tpd"]
        assert table[f"pm25_{side}_tpd"].tolist() == approx(expected.tolist(), rel=1e-9)
    page = Page(tmp_path / "report.html")
    assert page.row("differences", "Speed limit 1")[1] == "10 knots in Sea"
    assert number(page.row("changes", "Total")[2]) == approx(table.loc["Total", "nox_change_tpd"], rel=0.01)
    assert "a saving of" in page.text["headline"]
    assert sum(link.startswith("data:image/png") for link in page.links) == 1


@pytest.mark.slow
def test_a_long_runs_map_finds_a_season_of_one_day_and_holds_its_whole_change(tmp_path, monkeypatch):
    maps = []
    monkeypatch.setattr(compare_page, "change_figure", lambda _, change, __: maps.append(change))
    monkeypatch.setattr(compare_page, "data_url", lambda figure: "data:,")
    monkeypatch.setattr(compare_page, "_FEWEST_MAPPED_DAYS", 2)
    monkeypatch.setattr(compare_page, "_MOST_MAPPED_DAYS", 2)
    days = pd.concat(
        VOYAGE.assign(BaseDateTime=VOYAGE["BaseDateTime"] + pd.Timedelta(days=day)) for day in range(3)
    )
    season = ogvais.Method(speed_limits=[{"zone": "Sea", "speed_kn": 10, "season": ["03-02", "03-02"]}])
    with pytest.warns(UserWarning, match="overstates its effect"):
        table = ogvais.compare(run_scene(days), run_scene(days, method=season), tmp_path)
    mapped_kg = (maps[0].kg_per_day_km2 * cell_areas_km2(maps[0])).sum()
    assert mapped_kg == approx(table["nox_change_tpd"].iloc[-1] * KG_PER_TON, rel=0.01)
    assert mapped_kg < 0


def test_an_estimate_that_the_policy_does_not_touch_adds_nothing_to_the_range(base, slow):
    total = ogvais.compare(base, slow).iloc[-1]
    assert base.uncertainty["nox_high_tpd"].iloc[-1] > 1.01 * total["nox_base_tpd"]
    assert total["nox_change_low_tpd"] == total["nox_change_tpd"] == total["nox_change_high_tpd"] < 0


@pytest.mark.slow
def test_a_saving_is_clear_where_the_two_totals_ranges_overlap(base, tmp_path, without_images):
    shares = pd.DataFrame([{"port": "Alpha", "vessel_type": "Container", "share": 0.1}])
    plugged = run_scene(VOYAGE, shore_power=shares)
    assert plugged.uncertainty["nox_high_tpd"].iloc[-1] > base.uncertainty["nox_low_tpd"].iloc[-1]
    where = ["mode=berth", "engine=aux"]
    total = ogvais.compare(base, plugged, tmp_path, where=where).iloc[-1]
    assert total["nox_change_percent"] == approx(-10)
    assert total["nox_change_low_tpd"] < total["nox_change_tpd"] < total["nox_change_high_tpd"] < 0
    assert "do not explain it" in Page(tmp_path / "report.html").text["headline"]
    # Every error is a share of the emissions, so twice the saving has twice the range.
    double = ogvais.compare(base, run_scene(VOYAGE, shore_power=shares.assign(share=0.2)), where=where).iloc[
        -1
    ]
    assert double["nox_change_low_tpd"] == approx(2 * total["nox_change_low_tpd"])


def test_the_margin_of_removing_everything_is_that_of_the_total():
    """The run's own range is a factor about its total, from which its standard deviation comes back."""
    estimated = run_scene(VOYAGE, vessels=None, shore_power="none")
    nothing = run_scene(VOYAGE, vessels=pd.DataFrame({"mmsi": [211000001, 211000002], "vessel_type": "Tug"}))
    tpd, low = estimated.uncertainty.iloc[-1][["nox_tpd", "nox_low_tpd"]]
    deviation = tpd * np.sqrt(np.expm1((np.log(tpd / low) / 1.645) ** 2))
    total = ogvais.compare(estimated, nothing).iloc[-1]
    assert total["nox_change_tpd"] == approx(-tpd)
    assert total["nox_change_high_tpd"] + tpd == approx(1.645 * deviation)
    assert -tpd - total["nox_change_low_tpd"] > 1.645 * deviation  # main engines may burn more, but not less


@pytest.mark.parametrize(
    ("make_other", "words"),
    [
        (
            lambda: run_scene(VOYAGE.assign(BaseDateTime=VOYAGE["BaseDateTime"] + pd.Timedelta(days=1))),
            "different periods.*2021-03-02",
        ),
        (lambda: run_scene(VOYAGE.iloc[:2]), "different periods"),
        (lambda: run_scene(VOYAGE, zones=None), "different zones"),
        (lambda: ogvais.tally("visits-2004"), "is a run and .* a tally"),
    ],
)
def test_results_that_cannot_be_compared_say_why(base, make_other, words, tmp_path):
    with pytest.raises(ogvais.InputError, match=words):
        ogvais.compare(base, make_other(), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_label_that_only_one_run_has_is_refused(base):
    named = run_scene(VOYAGE, {"operator": "Blue Line"}, shore_power="none")
    for options in ({"by": "operator"}, {"where": "operator=Blue Line"}):
        with pytest.raises(ogvais.InputError, match="has no label 'operator'"):
            ogvais.compare(base, named, **options)


def test_a_runs_folder_is_no_place_for_a_comparison(base, slow):
    with pytest.raises(ogvais.InputError, match="a report of their own"):
        ogvais.compare(base, slow, slow.folder)


def test_a_label_that_one_side_lacks_is_zero_there_and_other_engine_data_are_named(
    base, tmp_path, without_images
):
    newer = run_scene(VOYAGE, {"tier": 3}, shore_power="none")
    table = ogvais.compare(base, newer, tmp_path, by="tier", where="mmsi=211000001").set_index("tier")
    assert table.loc[1, "nox_other_tpd"] == table.loc[3, "nox_base_tpd"] == 0
    assert table.loc["Total", "nox_change_tpd"] == approx(
        table.loc[3, "nox_other_tpd"] - table.loc[1, "nox_base_tpd"]
    )
    assert "data differ for 1 of 2" in Page(tmp_path / "report.html").text["differences"]


def test_two_tallies(tmp_path, without_images):
    def tally(nox, miles):
        trucks = pd.DataFrame(
            {"source": ["truck"], "equipment": "HHDDV", "district": "BA", "miles": miles, "speed_mph": 30}
        )
        return ogvais.tally(
            trucks, factors=pd.DataFrame({"source": ["truck"], "unit": "g/mile", "nox": nox}), year=2020
        )

    total = ogvais.compare(tally(10, 1e6), tally(4, 2e6), tmp_path).iloc[-1]
    assert total["nox_change_tpd"] == approx((8000 - 10_000) / KG_PER_TON / 365)
    assert np.isnan(total["nh3_change_tpd"]) and "nox_change_low_tpd" not in total
    assert "Each district has one colour" in Page(tmp_path / "report.html").text["headline"]


@pytest.mark.slow
def test_a_run_beside_the_tally_of_its_own_calls(base, tmp_path, without_images):
    listed = ogvais.tally(base.folder, method="carb2005")
    table = ogvais.compare(base, listed, tmp_path).set_index("mode")
    by_mode = listed.ledger.groupby("mode")["nox_kg"].sum() / KG_PER_TON / listed.record["days"]
    assert table.loc[by_mode.index, "nox_other_tpd"].tolist() == approx(by_mode.tolist())
    assert table["nox_base_tpd"].iloc[-1] == approx(base.summary()["nox_tpd"].iloc[-1])
    assert "a difference of" in Page(tmp_path / "report.html").text["headline"]

    # The 2019 model has only time at berth, so the run's other modes are left out.
    at_berth = ogvais.tally(base.folder)
    assert ogvais.compare(at_berth, base)["nox_other_tpd"].iloc[-1] == approx(
        table.loc["berth", "nox_base_tpd"]
    )
    for options, words in (({"by": "date"}, "label 'date'"), ({"where": "mode=transit"}, "only mode=berth")):
        with pytest.raises(ogvais.InputError, match=words):
            ogvais.compare(base, at_berth, **options)
    with pytest.raises(ogvais.InputError, match="different periods"):
        ogvais.compare(run_scene(VOYAGE.iloc[:2]), at_berth)


@pytest.mark.slow
def test_two_forecasts_are_compared_year_by_year(base, slow, tmp_path, without_images):
    tables = [
        run.forecast(tmp_path / name, to=to) for run, name, to in ((base, "a", 2023), (slow, "b", 2024))
    ]
    with pytest.warns(ogvais.InventoryWarning, match="Only one forecast has 2024"):
        table = ogvais.compare(tmp_path / "a", tmp_path / "b", tmp_path / "out", by="mode")
    before, after = (own.groupby("year")["nox_kg"].sum() for own in tables)
    totals = table[table["mode"] == "Total"].set_index("year")["nox_change_tpd"]
    assert totals.to_dict() == approx(((after - before).dropna() / KG_PER_TON / 365).to_dict())
    assert len(Page(tmp_path / "out" / "report.html").rows["years"]) == 2 + 3
    shutil.rmtree(tmp_path / "b")
    with pytest.raises(ogvais.InputError, match="no finished run"):
        ogvais.compare(tmp_path / "a", tmp_path / "b")
