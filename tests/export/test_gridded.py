"""CF netCDF and CMAQ's I/O API."""

import sys

import netCDF4
import numpy as np
import pyproj
import pytest
from pytest import approx

from ogvais._outputs.export import allocation
from ogvais._outputs.export.formats import netcdf
from ogvais._zones.grids import resolve_grid
from support.harbor import BERTH, BERTH_HOURS_A_DAY, COVERED_HOURS, WINDOW, Export, table_kg
from support.paths import shared

ROW, COL = 52, 222  # of the berth on CARB's 4 km grid, from 0


def opened(run, format, tmp_path, **options):
    Export(run, format, tmp_path / "out.nc", **options)
    return netCDF4.Dataset(tmp_path / "out.nc", memory=(tmp_path / "out.nc").read_bytes())


def test_netcdf_by_hour(harbor, tmp_path):
    file = opened(harbor, "netcdf", tmp_path, time="hour", fill="mean", pollutant="nox")
    nox = file["nox"][:]
    assert not np.ma.is_masked(nox)
    assert nox.sum(dtype=float) == approx(table_kg(harbor) * (1 + 24 / COVERED_HOURS))
    assert str(netCDF4.num2date(file["time"][7], file["time"].units)) == "2023-07-01 07:00:00"
    assert list(file["covered_hours"][[0, 48, 95]]) == [1, 0, 0.5]
    berth, boiler = list(file["mode_name"][:]).index("berth"), list(file["engine_name"][:]).index("boiler")
    mean_kwh = 200 * 3 * BERTH_HOURS_A_DAY / COVERED_HOURS
    day = [200] * 23 + [100]
    assert list(file["kwh_by_source"][berth, boiler, :, ROW, COL]) == approx(day * 2 + [mean_kwh] * 24 + day)
    assert np.allclose(file["nox_by_source"][:, :, 7].sum(axis=(0, 1)), nox[7])
    assert (file["lon"][ROW, COL], file["lat"][ROW, COL]) == approx(BERTH, abs=0.025)
    crs = pyproj.CRS.from_cf(file["crs"].__dict__)
    assert pyproj.Proj(crs)(*BERTH) == approx((205042.6, -353683.9), abs=0.1)


def test_netcdf_by_day_has_no_step_for_a_missing_day(harbor, tmp_path):
    file = opened(harbor, "netcdf", tmp_path, time="day", bbox=WINDOW, pollutant="so2")
    assert list(np.diff(file["time"][:])) == [24, 48]
    assert file["so2"][2].sum() == approx(table_kg(harbor, "date == '2023-07-04'", "so2"))


@pytest.mark.parametrize("has_h5py", [True, False])
def test_netcdf_tiles_that_arrive_in_several_blocks(june, tmp_path, monkeypatch, has_h5py):
    if not has_h5py:
        monkeypatch.setitem(sys.modules, "h5py", None)
    monkeypatch.setattr(allocation, "_BLOCK_ROWS", 256)
    monkeypatch.setattr(netcdf, "_BATCH_ROWS", 256)
    file, stored = opened(june, "netcdf", tmp_path, pollutant="nox"), june.table("grid")
    expected = np.zeros((291, 321))
    np.add.at(expected, (stored["row"] - 1, stored["col"] - 1), stored["nox_kg"])
    assert np.allclose(file["nox"][0], expected)
    assert np.allclose(file["nox_by_source"][:].sum(axis=(0, 1, 2)), expected)


@pytest.mark.parametrize(("format", "variable", "kg"), [("netcdf", "so2", 1), ("ioapi", "SO2", 3600 * 0.064)])
def test_filled_hours_that_arrive_in_several_blocks(harbor, tmp_path, monkeypatch, format, variable, kg):
    monkeypatch.setattr(allocation, "_BLOCK_ROWS", 256)
    options = {"grid": "100m", "bbox": (-118.26, 33.39, -118.14, 33.74), "time": "hour", "fill": "mean"}
    file = opened(harbor, format, tmp_path, pollutant="so2", **options)
    by_hour = file[variable][48:72].reshape(24, -1).sum(axis=1, dtype=float) * kg
    assert list(by_hour) == approx([table_kg(harbor, pollutant="so2") / COVERED_HOURS] * 24)


@pytest.mark.filterwarnings("ignore:The ioos_sos checker is deprecated")
@pytest.mark.parametrize("options", [{"grid": "carb4km"}, {"grid": "1km", "time": "hour", "fill": "zero"}])
def test_compliance_checker_passes_the_netcdf(harbor, tmp_path, options):
    runner = pytest.importorskip("compliance_checker.runner")
    Export(harbor, "netcdf", tmp_path / "a.nc", bbox=WINDOW, pollutant=["nox", "fuel"], **options)
    runner.CheckSuite.load_all_available_checkers()
    report = tmp_path / "report.txt"
    passed, crashed = runner.ComplianceChecker.run_checker(
        str(tmp_path / "a.nc"), ["cf:1.8"], 0, "strict", output_filename=str(report)
    )
    assert passed and not crashed, report.read_text()


def test_ioapi_rates_species_and_times(harbor, tmp_path):
    file = opened(harbor, "ioapi", tmp_path, fill="zero", bbox=(-118.5, 33.3, -118, 33.9))
    assert (file.SDATE, file.STIME, file.TSTEP) == (2023182, 0, 10000)
    assert file["TFLAG"][[7, 95], -1].tolist() == [[2023182, 70000], [2023185, 230000]]
    total = {name: file[name][:].sum(dtype=float) * 3600 for name in file.getncattr("VAR-LIST").split()}
    assert (total["NO"] + total["NO2"] + total["HONO"]) * 0.046 == approx(table_kg(harbor))
    assert total["NO"] / total["NO2"] == approx(8.8)
    assert total["SO2"] * 0.064 == approx(table_kg(harbor, pollutant="so2"))
    assert (total["PMC"] + total["PMOTHR"]) / 1000 == approx(table_kg(harbor, pollutant="pm10"))
    assert (file["NO"].units.strip(), file["PMC"].units.strip()) == ("moles/s", "g/s")
    # On the last day only the berth emits, at x 205042.6 and y -353683.9.
    cell = (-353683.9 - file.YORIG) // 4000, (205042.6 - file.XORIG) // 4000
    assert np.argwhere(file["CO"][80, 0]).tolist() == [list(cell)]
    assert not file["CO"][48:72].any()
    grid = resolve_grid(f"{tmp_path}/out.nc.GRIDDESC:{file.GDNAM.strip()}", WINDOW)
    assert (grid.name, grid.x0_m, grid.nrows) == ("carb4km_SUB", file.XORIG, file.NROWS)


def test_ioapi_total_is_a_day_of_hourly_steps_at_the_mean_rate(harbor, tmp_path):
    """CMAQ divides by TSTEP, and reads both ends of each of a day's 24 hours."""
    file = opened(harbor, "ioapi", tmp_path, time="total", pollutant="dpm", grid="2km")
    assert (file.SDATE, file.STIME, file.TSTEP, file.GDTYP, file.P_ALP) == (2023182, 0, 10000, 5, 11)
    assert file["TFLAG"][:, 0].tolist() == [*([2023182, hour * 10000] for hour in range(24)), [2023183, 0]]
    g_s = table_kg(harbor, pollutant="dpm") * 1000 / COVERED_HOURS / 3600
    for name, share in (("DIESEL_PMFINE", 0.92), ("DIESEL_PMC", 0.08), ("DPM", 1)):
        assert list(file[name][:].sum(axis=(1, 2, 3))) == approx([share * g_s] * 25)


def test_ioapi_species_are_those_that_cmaq_knows(harbor, tmp_path):
    # From CMAQ_Control_DESID_cb6r5_ae7_aq.nml, and the diesel tracers of CMAQ's table of emission species.
    known = {
        "NO", "NO2", "HONO", "CO", "SO2", "NH3", "PMOTHR", "PMC", "ACET", "ALD2", "ALDX", "BENZ", "CH4",
        "ETH", "ETHA", "ETHY", "FORM", "IOLE", "ISOP", "KET", "NAPH", "OLE", "PAR", "PRPA", "TOL", "XYLMN",
        "DIESEL_PMFINE", "DIESEL_PMC",
    }  # fmt: skip
    file = opened(harbor, "ioapi", tmp_path, time="total", bbox=(-118.5, 33.3, -118, 33.9))
    assert set(file.getncattr("VAR-LIST").split()) == known | {"IVOC", "VOC_INV", "DPM"}
    # EPA's marine profile: TOG is 1.0525 times VOC, and 4.057% of it is formaldehyde, at 30 g/mol.
    voc_g_s = table_kg(harbor, pollutant="voc") * 1000 / COVERED_HOURS / 3600
    assert file["FORM"][0].sum() == approx(voc_g_s * 1.0525 * 0.04057 / 30, rel=1e-3)
    assert (file["PAR"].units.strip(), file["DIESEL_PMFINE"].units.strip()) == ("moles/s", "g/s")


def test_ioapi_header_and_corners_match_carbs_real_file(harbor, tmp_path):
    ours = opened(harbor, "ioapi", tmp_path, time="total", pollutant="nox")
    with netCDF4.Dataset(shared("reference/carb_grid_corners.ioapi.nc")) as carb:
        assert (ours.data_model, list(ours.dimensions)) == (carb.data_model, list(carb.dimensions))
        assert ours.ncattrs() == carb.ncattrs()
        for name in set(carb.ncattrs()) - {"VAR-LIST"}:
            mine, theirs = (np.asarray(file.getncattr(name)) for file in (ours, carb))
            assert (mine.dtype, mine.shape) == (theirs.dtype, theirs.shape), name
        for name in (
            "FTYPE",
            "GDTYP",
            "P_ALP",
            "P_BET",
            "P_GAM",
            "XCENT",
            "YCENT",
            "XCELL",
            "YCELL",
            "NTHIK",
        ):
            assert ours.getncattr(name) == carb.getncattr(name), name
        for mine, theirs in ((ours["TFLAG"], carb["TFLAG"]), (ours["NO"], carb["LATD"])):
            assert (mine.dtype, mine.dimensions) == (theirs.dtype, theirs.dimensions)
            assert [len(text) for text in mine.__dict__.values()] == [
                len(t) for t in theirs.__dict__.values()
            ]
        # CARB's file is of the corners, so it has a row and a column more.
        x_m = ours.XORIG + ours.XCELL * np.arange(ours.NCOLS + 1)
        y_m = ours.YORIG + ours.YCELL * np.arange(ours.NROWS + 1)
        lambert = pyproj.Proj(
            proj="lcc", lat_1=ours.P_ALP, lat_2=ours.P_BET, lon_0=ours.P_GAM, lat_0=ours.YCENT, R=6_370_000
        )
        corners = lambert(*np.meshgrid(x_m, y_m), inverse=True)
        apart_m = pyproj.Geod(ellps="WGS84").inv(*corners, carb["LOND"][0, 0], carb["LATD"][0, 0])[2]
        assert apart_m.max() < 10
