import re
import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest

import ogvais
from support.pages import number
from support.paths import EXAMPLE
from support.scenes import DOCK, MMSI, SHIP, run_scene, track


def explain(inventory, mmsi=MMSI, day=None):
    text = inventory.explain(mmsi, day)
    assert max(map(len, text.splitlines())) <= 100
    return text


def step(text, n):
    """The cells of each line under a numbered heading."""
    body = re.split(r"\n\d\. .*\n-+\n", text)[n]
    return [re.split(r"\s+", line) for line in body.splitlines() if line]


def line(text, n, first):
    return next(cells[1:] for cells in step(text, n) if cells[0] == first)


@pytest.mark.parametrize("mmsi", [211000001, 211000002, 211000003, 211000004])
def test_each_step_gives_the_worked_examples_kilograms(example, mmsi):
    text = explain(example, mmsi)
    expected = pd.read_csv(EXAMPLE / "expected_emissions.csv").query("mmsi == @mmsi")
    for name, column in (("NOx", "nox_kg"), ("PM10", "pm10_kg"), ("CO2e", "co2e_kg")):
        kg = [
            expected.loc[expected["engine"] == engine, column].sum() for engine in ("main", "aux", "boiler")
        ]
        assert [*map(number, line(text, 5, name)[-4:])] == pytest.approx([*kg, sum(kg)], rel=1e-4, abs=1e-5)
        assert [*map(number, line(text, 6, f"{name},")[1:])] == pytest.approx([sum(kg)] * 2, abs=2e-3)
    if main_kg := expected.loc[expected["engine"] == "main", "nox_kg"].sum():
        assert number(line(text, 4, "Total")[-1]) == pytest.approx(main_kg, abs=0.006)
    assert text.endswith("They agree.")


def test_a_tier_3_engine_at_low_load_shows_the_tier_2_factor_and_table_8():
    pings = track((0, -119.5, 33.2, 10), (1, -119.5, 33.36, 20), (2, -119.5, 33.69, 20))
    text = explain(run_scene(pings, {"tier": 3}))
    # Half speed is an eighth of 64,000 kW, and takes the row for 13%.
    assert line(text, 4, "12.5%")[2:7] == ["1.00", "8,000.00", "14.40", "1.11", "127.87"]
    assert line(text, 4, "100.0%")[2:7] == ["1.00", "64,000.00", "3.40", "1.00", "217.60"]
    assert line(text, 1, "Tier") == ["3", "registry"] and line(text, 1, "Fuel") == ["distillate", "default"]


@pytest.mark.parametrize(("method", "multiplier"), [("carb2021", 9.54), ("refined", 3.28)])
def test_the_so2_multiplier_is_the_one_that_the_run_used(method, multiplier):
    # At 2% load, Table 8 has 9.54 for SO2 and 3.28 for CO2.
    pings = track((0, -119.5, 33.2, 5), (0.25, -119.5, 33.221, 5))
    inventory = run_scene(pings, method=method)
    text, main = explain(inventory), inventory.emissions.query("engine == 'main'")
    g_per_kwh = number(line(text, 5, "SO2")[0])
    assert 1000 * main["so2_kg"].sum() / main["kwh"].sum() / g_per_kwh == pytest.approx(multiplier, rel=1e-3)
    assert number(next(cells for cells in step(text, 4) if "to" in cells)[-1]) == multiplier


def test_jitter_at_the_dock_is_one_stretch_apart_from_the_approach():
    moored = [(2 + minute / 60, *DOCK, 0.2 * (minute % 5 == 0)) for minute in range(601)]
    text = explain(run_scene(track((0, -119.5, 33.75, 10), (1, -119.5, 33.9, 10), *moored)))
    assert [cells[1:5] for cells in step(text, 2) if cells[0] == "2021-03-01"] == [
        ["00:00", "transit", "Shelf", "2.00"],
        ["02:00", "berth*", "Alpha", "10.00"],
    ]


@pytest.mark.slow
def test_a_long_run_is_summed_by_month_and_a_date_picks_one_day():
    days = pd.date_range("2021-01-01", "2021-03-05")
    inventory = run_scene(pd.concat(track((0, *DOCK, 0), (3, *DOCK, 0), day=day) for day in days))
    text = explain(inventory)
    assert line(text, 2, "2021-02")[:4] == ["0", "0", "0", "84.0"]
    assert text.count("\n") < 120 and "--date" in text
    assert line(explain(inventory, day=date(2021, 2, 7)), 6, "Hours") == ["3.0000", "3.0000"]
    with pytest.raises(ogvais.InputError, match=r"on 2021-04-01.*2021-01-01\.\.2021-03-05"):
        explain(inventory, day=date(2021, 4, 1))


def test_long_and_hostile_names_neither_steer_the_terminal_nor_overflow(tmp_path):
    zones = tmp_path / "zones.geojson"
    zones.write_text((EXAMPLE / "zones.geojson").read_text().replace("Alpha", "\\u001b[2J" + "Long " * 30))
    inventory = run_scene(
        track((0, *DOCK, 0), (3, *DOCK, 0)), {"name": "EVIL\x1b[31m\x07 " * 20}, zones=zones
    )
    text = explain(inventory)
    assert text.startswith("EVIL") and text.replace("\n", "").isprintable()


def test_a_ship_with_one_ping_is_said_to_emit_nothing(tmp_path):
    assert "emits nothing" in run_scene(track((0, *DOCK, 0))).explain(MMSI, out=tmp_path / "ship.html")
    assert "emits nothing" in (tmp_path / "ship.html").read_text(encoding="utf-8")


def test_a_table_that_was_edited_is_noticed(example, tmp_path):
    folder = shutil.copytree(example.folder, tmp_path / "run")
    example.emissions.assign(nox_kg=example.emissions["nox_kg"] * 1.001).to_parquet(
        folder / "emissions.parquet"
    )
    with pytest.raises(ogvais.InputError, match="not as the run wrote it"):
        explain(ogvais.open(folder))


def test_an_unknown_ship_is_the_users_mistake(example):
    with pytest.raises(ogvais.InputError, match="not one of this run's"):
        explain(example, 123456789)


@pytest.fixture(scope="module")
def sisters():
    """Four alike at one dock for 1, 2, 4 and 3 hours. The last is Tier 3, and two share a name."""
    hours, names = (1, 2, 4, 3), ("Twin", "TWIN", "<b>Long Stay</b>", "M/V Ever-Clean")
    pings = pd.concat(track((0, *DOCK, 0), (h, *DOCK, 0), mmsi=MMSI + n) for n, h in enumerate(hours))
    ships = [SHIP | {"mmsi": MMSI + n, "name": name} for n, name in enumerate(names)]
    ships[-1] |= {"tier": 3, "imo": 9241281}
    return run_scene(pings, vessels=pd.DataFrame(ships), shore_power="none")


@pytest.mark.parametrize(
    "vessel", ["mv ever clean", 9241281, "IMO 9241281", str(MMSI + 3), np.int64(MMSI + 3)]
)
def test_a_ship_is_found_by_its_name_or_either_number(sisters, vessel):
    assert explain(sisters, vessel).startswith(f"M/V Ever-Clean, MMSI {MMSI + 3}, IMO 9241281")


@pytest.mark.parametrize(
    ("vessel", "message"),
    [
        ("twin", f"2 vessels answer.*{MMSI}.*{MMSI + 1}"),
        ("ever clean", f"nearest names are: {MMSI + 3}"),
        (f"IMO {MMSI}", "not one of this run's"),
        ("", "not one of this run's"),
    ],
)
def test_a_name_that_is_not_one_ships_is_refused_with_the_choices(sisters, vessel, message):
    with pytest.raises(ogvais.InputError, match=message):
        explain(sisters, vessel)


def test_the_opening_gives_the_rank_the_cause_and_the_class(sisters):
    opening = " ".join(explain(sisters, MMSI + 3).split("\n\n")[1].split())
    # At berth, 1,116.5 kW at 2.6 g/kWh (Tier 3) or 12.2 (Tier 1), and a boiler's 608 kW at 2.0 g/kWh.
    clean_kg, others_kg = ((1116.5 * g + 608 * 2.0) / 1000 for g in (2.6, 12.2))
    assert f"3.00 hours on 2021-03-01, and emitted {3 * clean_kg:.1f} kg of nitrogen oxides" in opening
    assert "ranks 4th of 4 ships" in opening and "Tier 3" in opening
    assert f"{1116.5 * 2.6 / 1000 / clean_kg:.0%} came from its auxiliary engines at berth" in opening
    assert f"(Container, 8,000 TEU), the 3 others had a median of {2 * others_kg:.1f} kg" in opening
    assert f"{1 - clean_kg / others_kg:.0%} less than the rest of its class" in opening


def test_the_page_has_the_track_keeps_a_name_as_text_and_replaces_no_other_file(sisters, tmp_path):
    sisters.explain(MMSI + 2, out=tmp_path / "ship.html")
    page = (tmp_path / "ship.html").read_text(encoding="utf-8")
    assert "data:image/png" in page and "ranks 1st of 4" in page
    assert "&lt;b&gt;Long Stay" in page and "<b>Long" not in page
    (tmp_path / "mine.html").write_text("mine")
    for out in (tmp_path / "mine.html", tmp_path / "ship.pdf", sisters.folder / "report.html"):
        with pytest.raises(ogvais.InputError, match=out.name):
            sisters.explain(MMSI, out=out)
