"""The default number of jobs fits the memory, and a day's results do not depend on how it is cut up."""

import pandas as pd
import pytest

import ogvais
from ogvais._engine import window
from ogvais._run import executors
from ogvais._run.memory import jobs_that_fit
from support.paths import ROOT

PLENTY = {"proc/meminfo": "MemTotal: 99000000 kB\nMemAvailable:   64000000 kB\n"}


@pytest.mark.parametrize(
    ("files", "jobs"),
    [
        ({}, 162),
        ({"proc/meminfo": "MemAvailable: 2200000 kB"}, 4),
        ({"proc/meminfo": "MemAvailable: 300000 kB"}, 1),
        ({"proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.max": "2000000000\n"}, 3),
        (
            {
                "proc/self/cgroup": "0::/job/step\n",
                "sys/fs/cgroup/job/step/memory.max": "max\n",
                "sys/fs/cgroup/job/memory.max": "3000000000\n",
            },
            6,
        ),
        (
            {
                "proc/self/cgroup": "5:cpu:/\n4:memory:/docker/abc\n",
                "sys/fs/cgroup/memory/memory.limit_in_bytes": "1500000000\n",
            },
            2,
        ),
    ],
    ids=["server", "laptop", "too little", "container", "batch job", "older container"],
)
def test_jobs_take_400_mb_each_after_600_for_the_run(tmp_path, files, jobs):
    for name, text in (PLENTY | files).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert jobs_that_fit(tmp_path) == jobs


@pytest.mark.parametrize(("room", "jobs"), [(3, 3), (100, 16), (None, 16)])
def test_the_default_is_the_fewer_of_the_cores_and_the_room(monkeypatch, room, jobs):
    monkeypatch.setattr(executors, "usable_cores", lambda: 16)
    monkeypatch.setattr(executors, "jobs_that_fit", lambda: room)
    assert executors.default_jobs() == jobs


@pytest.mark.slow
def test_groups_of_ships_give_the_tables_of_whole_days(monkeypatch):
    pings = ROOT / "tests" / "data" / "golden" / "synthetic_pings.parquet"
    whole = ogvais.run(pings, method="refined")
    intervals = whole.intervals()
    monkeypatch.setattr(window, "_PINGS_A_GROUP", 1000)
    grouped = ogvais.run(pings, method="refined")
    assert len(intervals) > 1000 * 2 * intervals["date"].nunique()
    pd.testing.assert_frame_equal(grouped.intervals(), intervals, check_exact=True)
    for name in ("activity", "emissions", "calls"):
        pd.testing.assert_frame_equal(getattr(grouped, name), getattr(whole, name), check_exact=True)
    pd.testing.assert_frame_equal(grouped.grid(), whole.grid(), rtol=1e-12)
    hours = [pd.json_normalize(run.record["hours"]) for run in (grouped, whole)]
    pd.testing.assert_frame_equal(*hours, rtol=1e-12)
