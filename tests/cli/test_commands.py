"""The command line, called in this process except where a fresh one is the point."""

import json
import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from ogvais._cli.app import main
from support.paths import EXAMPLE
from support.scenes import EXAMPLE_ARGUMENTS, cli

PINGS = EXAMPLE / "pings.csv"


@pytest.fixture
def ogvais(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["ogvais", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return call


def test_run_prints_results_to_stdout_and_warnings_to_stderr(ogvais):
    status, out, err = ogvais("run", PINGS, *EXAMPLE_ARGUMENTS, "--out", "out")
    assert status == 0
    for expected in (
        "North",
        "Total",
        "16.5 berth",
        "1 bad_time",
        "Days missing:  none",
        "estimated engine and size data",
    ):
        assert expected in out
    assert "Warning: Gaps of over an hour" in err
    assert "Warning" not in out


@pytest.mark.slow
def test_every_command_works_on_a_moved_folder(ogvais, example, tmp_path):
    shutil.copytree(example.folder, tmp_path / "moved", ignore=shutil.ignore_patterns("_cache"))
    assert "EXAMPLE 1" in ogvais("explain", "moved", 211000001)[1]
    assert "2050" in ogvais("forecast", "moved", "--out", "future")[1]
    assert (
        ogvais("export", "moved", "--format", "parquet", "--out", "cells.parquet", "--where", "mode=berth")[0]
        == 0
    )
    assert pd.read_parquet("cells.parquet")["nox_kg"].sum() == pytest.approx(57.47742 + 20.064)


def test_a_summary_warns_only_of_the_pollutants_that_it_gives(ogvais, tmp_path):
    (tmp_path / "land.csv").write_text("source,equipment,count,miles\ntruck,Old,9,2\ntruck,New,9,2\n")
    (tmp_path / "factors.csv").write_text("equipment,unit,nox,nh3\nOld,g/mile,8,\nNew,g/mile,1,1\n")
    assert "Trucks" in ogvais("tally", "land.csv", "--factors", "factors.csv", "--out", "land")[1]
    _, out, err = ogvais("summary", "land")
    assert "A dash means" in out and not err
    assert "no emission factor for NH3" in ogvais("summary", "land", "--out", "land.xlsx")[2]


@pytest.mark.slow
def test_demo_is_labelled_and_writes_the_report(ogvais, tmp_path):
    status, out, err = ogvais("demo")
    assert status == 0 and "Warning" not in err
    assert "South Coast (SC)" in out
    assert "SYNTHETIC" in out and "Tugboat-Escort" in out and "Ferry-" in out
    assert "synthetic" in (tmp_path / "ogvais-demo" / "report.html").read_text(encoding="utf-8").lower()
    assert "Long Beach" in ogvais("at-berth", "ogvais-demo", "--out", "berth")[1]
    assert "is removed" not in ogvais("demo")[2]


def test_pings_but_no_ship_give_empty_tables_and_a_warning(ogvais, tmp_path):
    pd.read_csv(PINGS).query("MMSI == 367000005").to_csv("tug.csv", index=False)
    status, _, err = ogvais("run", "tug.csv", *EXAMPLE_ARGUMENTS, "--out", "out", "--method", "refined")
    assert status == 0
    assert "none from an ocean-going ship" in err
    for name, column in [
        ("activity", "hours"),
        ("emissions", "nox_kg"),
        ("grid", "col"),
        ("calls", "arrival"),
    ]:
        assert pd.read_parquet(tmp_path / "out" / f"{name}.parquet")[column].empty


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.csv"], "absent.csv"),
        (["empty.csv"], "empty.csv"),
        (["no_mmsi.csv"], "--column"),
        (["atlantic.csv"], "--zones"),
        ([PINGS, "--vessels", "negative.csv"], "negative.csv, line 2, column 'main_kw'"),
        ([PINGS, "--zones", "empty.csv"], "empty.csv"),
        ([PINGS, "--start", "1/3/2021"], "YYYY-MM-DD"),
        ([PINGS, "--start", "2021-03-02", "--end", "2021-03-01"], "before --start"),
        ([PINGS, "--method", "refind"], "Did you mean 'refined'?"),
        ([PINGS, "--column", "sog"], "NAME=HEADER"),
        ([PINGS, "--jobs", "0"], "--jobs"),
        ([PINGS, "--cache", "empty.csv"], "is a file"),
        ([PINGS, "--out", "empty.csv"], "is a file"),
        ([PINGS, "--colour"], "--colour"),
    ],
)
def test_a_mistake_is_named_and_exits_2(ogvais, arguments, message, tmp_path):
    (tmp_path / "empty.csv").touch()
    (tmp_path / "negative.csv").write_text("mmsi,main_kw\n211000001,-5\n")
    pd.read_csv(PINGS).drop(columns="MMSI").to_csv("no_mmsi.csv", index=False)
    pd.read_csv(PINGS).assign(LON=-40.0).to_csv("atlantic.csv", index=False)
    status, out, err = ogvais("run", "--out", "out", *arguments)
    assert (status, out) == (2, "")
    assert message in err
    assert not (tmp_path / "out" / "run.json").exists()


def test_a_folder_that_is_no_run_or_is_newer_is_refused(ogvais, example, tmp_path):
    status, _, err = ogvais("report", ".")
    assert status == 2
    assert "holds no finished run" in err
    record = shutil.copytree(example.folder, tmp_path / "newer") / "run.json"
    record.write_text(json.dumps(example.record | {"format": 99}))
    for arguments in (["report", "newer"], ["run", PINGS, "--out", "newer"]):
        status, _, err = ogvais(*arguments)
        assert status == 2
        assert "format 99" in err


def imported_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "ogvais", *map(str, arguments)]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    return {line.rpartition("|")[2].strip() for line in lines}


def test_help_imports_nothing_heavy():
    modules = imported_by("run", "--help")
    assert "typer" in modules
    assert not modules & {"numpy", "numba", "pandas", "pyarrow"}


def test_a_plain_run_imports_no_gis_or_plotting(tmp_path):
    modules = imported_by("run", PINGS, "--out", tmp_path)
    assert "numba" in modules
    assert not modules & {"geopandas", "pyogrio", "matplotlib", "openpyxl"}


def test_ctrl_c_says_what_is_left(ogvais, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("ogvais._run.pipeline.scan_inputs", interrupt)
    status, _, err = ogvais("run", PINGS, *EXAMPLE_ARGUMENTS, "--out", "out")
    assert status == 1
    assert "Interrupted" in err or "Aborted" in err  # an older Typer speaks for itself


@pytest.mark.slow
def test_odd_names_of_folders(tmp_path):
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = cli("run", PINGS, *EXAMPLE_ARGUMENTS, "--out", "~a\u00f1o", cwd=tmp_path, env=environment)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "~a\u00f1o" / "run.json").exists()
