"""From a unit-rate export to risk. A made-up law of distance stands in for AERMOD in all but one."""

import os
import re
import shutil
import subprocess

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from ogvais import InputError, InventoryWarning
from ogvais._outputs.risk.plot_files import read_plots
from support.harbor import WINDOW
from support.paths import shared
from support.weather import ALL_ROUND, HEADER, plot_block, surface_lines, write_surface


def law(source, positions):
    return 1e3 / np.hypot(*(positions - (source.x_m, source.y_m)).T)


def positions_in(folder):
    return np.loadtxt(folder / "receptors.inc", usecols=(2, 3))


def stand_in_for_aermod(folder, positions=None, **layout):
    title = re.search("TITLEONE (.*)", (folder / "unit.inp").read_text())[1]
    positions = positions_in(folder) if positions is None else positions
    sources = pd.read_csv(folder / "sources.csv").itertuples()
    blocks = (plot_block(title, source.id, positions, law(source, positions), **layout) for source in sources)
    (folder / "unit_period.plt").write_text("".join(f"{line}\n" for block in blocks for line in block))


@pytest.fixture(scope="module")
def site(met, tracts, points, tmp_path_factory):
    path = tmp_path_factory.mktemp("site") / "points.csv"
    points.to_csv(path, index=False)
    return {"receptors": path, "tracts": tracts, "met": met, "urban": 2_000_000}


@pytest.fixture(scope="module")
def exported(harbor, site, tmp_path_factory):
    folder = tmp_path_factory.mktemp("unit")
    harbor.export("aermod", folder, unit_rates=True, grid="2km", **site)
    stand_in_for_aermod(folder)
    return folder


@pytest.fixture
def unit(exported, tmp_path):
    return shutil.copytree(exported, tmp_path / "unit")


def test_the_control_file_has_the_receptors_weather_and_city(exported, met):
    control = (exported / "unit.inp").read_text()
    for card in (
        "CO URBANOPT 2000000",
        "RE INCLUDED receptors.inc",
        "ME SURFDATA 23129 2021",
        "ME UAIRDATA 3190",
    ):
        assert card in control
    assert control.index("_sources.inc") < control.index("SO URBANSRC ALL") < control.index("_groups.inc")
    assert (exported / "met.sfc").read_text() == met.read_text()
    assert np.loadtxt(exported / "met.pfl")[1].tolist() == [21, 1, 1, 2, 10, 1, 0, 3.1, 14.85, 99, 99]
    sources = pd.read_csv(exported / "sources.csv")
    assert not sources["engine"].str.contains("boiler").any()
    assert sources["lat"].min() < 33.42  # the tanker's leg starts 40 km out


def test_a_profile_is_cut_to_the_surface_files_hours_and_must_have_them_all(harbor, site, tmp_path):
    options = site | {"met": write_surface(tmp_path / "tower.sfc", ALL_ROUND[:2]), "where": "mode=berth"}
    levels = [
        f"2021 1 1 {hour} {height_m} {int(height_m == 50)} 90 3 15 99 99"
        for hour in (1, 2, 3)
        for height_m in (10, 50)
    ]
    (tmp_path / "tower.pfl").write_text("\n".join(levels))
    harbor.export("aermod", tmp_path / "out", **options)
    assert (tmp_path / "out" / "met.pfl").read_text().splitlines() == levels[:4]
    (tmp_path / "tower.pfl").write_text("\n".join(levels[2:]))
    with pytest.raises(InputError, match="lacks 1 of the 2 hours"):
        harbor.export("aermod", tmp_path / "out", **options)


def test_weather_too_old_for_aermod_is_warned_of(harbor, site, tmp_path):
    met = write_surface(tmp_path / "old.sfc", header=HEADER.replace("24142", "11059"))
    with pytest.warns(InventoryWarning, match="from AERMET 11059"):
        harbor.export("aermod", tmp_path / "out", **site | {"met": met, "where": "mode=berth"})


@pytest.mark.slow
def test_each_source_is_scaled_by_its_own_rate_in_any_year(harbor, site, exported, tmp_path):
    result = harbor.risk(tmp_path / "risk", aermod=exported, year=2035)
    positions = positions_in(exported)[:2]
    for year in (2023, 2035):
        harbor.export("aermod", tmp_path / str(year), grid="2km", year=year, **site)
        sources = pd.read_csv(tmp_path / str(year) / "sources.csv").itertuples()
        expected = sum(law(source, positions) * source.dpm_g_s for source in sources)
        assert result.receptors.query("year == @year")["dpm_ug_m3"].to_numpy() == pytest.approx(
            expected, rel=1e-5
        )
    assert list(result.receptors["id"][:2]) == ["007", "school"]
    assert result.summary["population"][0] == 4520 and result.tracts["dpm_ug_m3"].gt(0).all()
    assert "Concentrations are AERMOD" in (tmp_path / "risk" / "report.html").read_text(encoding="utf-8")
    berth = harbor.risk(aermod=exported, where="mode=berth").tracts["dpm_ug_m3"]
    assert berth.to_numpy() == pytest.approx(result.tracts["dpm_mode_berth_ug_m3"][:5])


def test_a_modellers_own_receptors_serve_as_points_or_for_the_tracts_they_lie_in(harbor, tracts, tmp_path):
    harbor.export("aermod", tmp_path, unit_rates=True, bbox=WINDOW, grid="2km")
    near = gpd.read_file(tracts).to_crs(32611).centroid[0]
    stand_in_for_aermod(
        tmp_path, np.array([[near.x, near.y], [near.x + 99, near.y], [near.x, near.y + 3000]])
    )
    with pytest.warns(InventoryWarning, match="does not hold every source within 50 km"):
        points = harbor.risk(aermod=tmp_path).receptors
    with pytest.warns(InventoryWarning, match="4 of 5 have none and no result"):
        ug_m3 = harbor.risk(tmp_path / "risk", aermod=tmp_path, tracts=tracts).tracts["dpm_ug_m3"]
    assert ug_m3[0] == pytest.approx(points["dpm_ug_m3"][:2].mean()) and ug_m3[1:].isna().all()


def test_the_years_of_an_annual_post_file_are_averaged(harbor, exported, unit):
    stand_in_for_aermod(unit, mean="ANNUAL", number=1)
    (unit / "years.pst").write_text(2 * (unit / "unit_period.plt").read_text())
    (unit / "unit_period.plt").unlink()
    twice, once = (
        harbor.risk(aermod=folder).receptors["dpm_ug_m3"].to_numpy() for folder in (unit, exported)
    )
    assert twice == pytest.approx(once)


def edit(path, change):
    path.write_text(change(path.read_text()))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda plot: stand_in_for_aermod(plot.parent, mean="1-HR"), "not a long-term mean"),
        (
            lambda plot: edit(plot, lambda text: re.sub(r"export \w+", "export 0123456789", text)),
            "not from this",
        ),
        (
            lambda plot: edit(plot, lambda text: re.sub(r"(GROUP: | PERIOD  )\w{8}", r"\1ALL", text)),
            "not the result",
        ),
        (lambda plot: edit(plot, lambda text: text[:-300]), "cut short"),
        (lambda plot: edit(plot, lambda text: text[: text.rindex("* AERMOD")]), "no result for 1 of"),
        (lambda plot: stand_in_for_aermod(plot.parent, positions_in(plot.parent) + 50), "lack 2 of the 2"),
        (lambda plot: plot.unlink(), "Run AERMOD there first"),
        (lambda plot: edit(plot.with_name("sources.csv"), str.lower), "has been changed"),
    ],
)
def test_results_that_do_not_fit_are_refused(harbor, unit, spoil, message):
    spoil(unit / "unit_period.plt")
    with pytest.raises(InputError, match=message):
        harbor.risk(aermod=unit)


def test_a_case_cannot_need_a_source_that_aermod_was_not_given(harbor, site, tmp_path):
    harbor.export("aermod", tmp_path, unit_rates=True, where="mode=berth", **site)
    stand_in_for_aermod(tmp_path, number=96)
    with pytest.warns(InventoryWarning, match="96 hours, which is less than a year"):
        assert harbor.risk(aermod=tmp_path).record["where"] == {"mode": ["berth"]}
    with pytest.raises(InputError, match=r"lacks 1 source of this run, with 100\.00%"):
        harbor.risk(aermod=tmp_path, where="mode=anchorage")
    with pytest.raises(InputError, match="--urban cannot change"):
        harbor.risk(aermod=tmp_path, urban=100_000)


def test_hourly_emissions_must_match_the_weathers_dates(harbor, site, tmp_path):
    options = {**site, "time": "hour", "fill": "mean", "grid": "2km", "start": "2023-07-01"}
    with pytest.raises(InputError, match="--met-years"):
        harbor.export("aermod", tmp_path / "out", **options)
    (tmp_path / "july.sfc").write_text("\n".join([HEADER, *surface_lines(ALL_ROUND[:24], "2023-07-01")]))
    harbor.export("aermod", tmp_path / "out", **options | {"met": tmp_path / "july.sfc"})
    assert "SURFDATA 23129 2023" in (tmp_path / "out" / "dpm.inp").read_text()


@pytest.mark.parametrize("name", ["period_two_groups.plt", "annual_two_groups.plt", "annual_two_groups.pst"])
def test_aermods_own_files_are_read(name):
    stack, area = read_plots(shared(f"reference/aermod/{name}"))
    assert (stack.group, area.group, stack.is_rounded) == ("BA000001", "TM000002", False)
    assert stack.ug_m3[0] == 0.121199 and stack.position_m[2].tolist() == [390_000, 3_738_000]
    assert stack.hours == (8784 if name.startswith("period") else None)


@pytest.mark.skipif(not os.environ.get("AERMOD_EXE"), reason="AERMOD_EXE is not set")
def test_aermod_runs_the_export_as_it_is_and_agrees_with_the_engine(harbor, site, tmp_path):
    harbor.export("aermod", tmp_path, unit_rates=True, **site)
    program = shutil.which(os.environ["AERMOD_EXE"])
    subprocess.run([program, "unit.inp"], cwd=tmp_path, check=True, capture_output=True)
    theirs, ours = harbor.risk(aermod=tmp_path, year=2035), harbor.risk(year=2035, **site)
    assert theirs.record["land_use"] == ours.record["land_use"]
    for table in ("receptors", "tracts"):
        expected = getattr(theirs, table)["dpm_ug_m3"].to_numpy()
        assert getattr(ours, table)["dpm_ug_m3"].to_numpy() == pytest.approx(expected, rel=0.02)
