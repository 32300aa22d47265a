"""A batch survives failures, and never harms what is already in its folder."""

import errno
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest

import ogvais
from ogvais import InputError
from ogvais._bench.synthetic.demo import write_demo_days
from ogvais._folder.publishing import staging_folder
from ogvais._run import pipeline
from support.paths import EXAMPLE
from support.scenes import EXAMPLE_ARGUMENTS, cli, command, run_example, table_bytes


def files_in(folder):
    found = (path for path in folder.rglob("*") if path.is_file() and "_cache" not in path.parts)
    return {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in found
        if path.name != ".ogvais-lock"
    }


@pytest.fixture
def earlier(example, tmp_path):
    return Path(shutil.copytree(example.folder, tmp_path / "out"))


@pytest.fixture
def bad_zip(tmp_path):
    (tmp_path / "bad.zip").write_bytes(b"PK\x03\x04 cut short")
    return tmp_path / "bad.zip"


@pytest.mark.slow
def test_one_bad_zip_does_not_waste_the_rest(example, bad_zip, tmp_path):
    done = cli("run", bad_zip, EXAMPLE / "pings.csv", *EXAMPLE_ARGUMENTS, "--out", tmp_path / "out")
    assert done.returncode == 2
    assert "bad.zip" in done.stderr
    assert "Traceback" not in done.stderr
    assert table_bytes(tmp_path / "out") == table_bytes(example.folder)
    with pytest.warns(ogvais.InventoryWarning, match=r"incomplete: it lacks .*bad\.zip"):
        inventory = ogvais.open(tmp_path / "out")
    assert list(inventory.record["failed_inputs"]) == [str(bad_zip)]
    assert "bad.zip" in inventory.export("parquet", tmp_path / "x.parquet").paths[-1].read_text()
    with pytest.warns(ogvais.InventoryWarning, match="incomplete"):
        ogvais.at_berth(inventory)


def test_incomplete_results_never_replace_complete_ones(earlier, bad_zip):
    before = files_in(earlier)
    with pytest.raises(InputError, match=r"(?s)bad\.zip.*left as they were"):
        run_example(earlier, [bad_zip, EXAMPLE / "pings.csv"], method="refined")
    assert files_in(earlier) == before


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_a_failure_leaves_the_earlier_results_whole(earlier, failure, monkeypatch):
    def fail(*_):
        raise failure

    before = files_in(earlier)
    monkeypatch.setattr(pipeline, "save_record", fail)
    with pytest.raises(type(failure)):
        run_example(earlier, method="refined")
    assert files_in(earlier) == before


def test_what_release_1_left_half_moved_is_finished_on_opening(earlier, tmp_path):
    whole = run_example(tmp_path / "whole", end="2021-03-01").folder
    ready = shutil.copytree(whole, earlier / ".ogvais-publishing")
    (ready / "activity.parquet").replace(earlier / "activity.parquet")
    ogvais.open(earlier)
    assert files_in(earlier).items() >= files_in(whole).items()
    assert not ready.exists()


@pytest.mark.slow
def test_killed_and_run_again_gives_the_same_bytes(tmp_path):
    days = write_demo_days(tmp_path / "days")
    expected = files_in(ogvais.run(list(map(str, days)), tmp_path / "whole").folder)
    out = tmp_path / "out"
    for sign, kill in [
        ("_cache/*.extract", signal.SIGINT),
        (".ogvais-*/new/_data/pings/*", signal.SIGKILL),
    ]:
        with subprocess.Popen(
            command("run", *days, "--out", out, "--jobs", 1), stderr=subprocess.PIPE
        ) as process:
            while process.poll() is None and not list(out.glob(sign)):
                time.sleep(0.002)
            process.send_signal(kill)
            assert b"Traceback" not in process.stderr.read()
    ogvais.run(list(map(str, days)), out)
    assert files_in(out) == expected


def test_two_runs_cannot_write_one_folder(earlier):
    with pytest.raises(KeyError), staging_folder(earlier, print) as staging:
        done = cli("run", EXAMPLE / "pings.csv", *EXAMPLE_ARGUMENTS, "--out", earlier)
        raise KeyError(staging.exists())
    assert done.returncode == 2
    assert "Another ogvais run" in done.stderr


def test_files_that_ogvais_did_not_write_are_kept(earlier):
    mine = {
        "notes.txt": b"mine",
        "_data/mine.csv": b"mine",
        "_data/pings/mine": b"mine",
        "report.html": b"mine",
    }
    for name, content in (mine | {"vessels.csv": b"edited"}).items():
        (earlier / name).write_bytes(content)
    with pytest.warns(ogvais.InventoryWarning, match="kept as vessels.kept-1.csv"):
        run_example(earlier, end="2021-03-01")
    after = files_in(earlier)
    assert after.items() >= (mine | {"vessels.kept-1.csv": b"edited"}).items()
    assert "_data/pings/2021-03-02.parquet" not in after


def test_an_open_inventory_never_mixes_two_runs(earlier):
    inventory = ogvais.open(earlier)
    run_example(earlier)
    assert len(inventory.activity)  # the same results again are no change
    run_example(earlier, method="refined")
    with pytest.raises(InputError, match="Open it again"):
        inventory.intervals()


def test_a_registry_in_the_input_folder_is_not_taken_for_ais(example, tmp_path):
    for name in ("pings.csv", "vessels.csv"):
        shutil.copy(EXAMPLE / name, tmp_path)
    inventory = run_example(tmp_path / "out", tmp_path, vessels=tmp_path / "vessels.csv")
    assert table_bytes(inventory.folder) == table_bytes(example.folder)
