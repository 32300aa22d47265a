"""Real Dask processes on loopback."""

import json
import operator
import subprocess
import sys
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack

import pytest

import ogvais
from ogvais._bench.synthetic.demo import write_demo_days
from ogvais._run.cluster import open_cluster
from ogvais._run.executors import open_workers
from support.scenes import table_bytes

distributed = pytest.importorskip("distributed")
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return result


@pytest.fixture
def cluster(tmp_path):
    with ExitStack() as stack:

        def start(*arguments):
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK],
                cwd=tmp_path,
                stderr=subprocess.DEVNULL,
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        file = tmp_path / "scheduler.json"
        scheduler = start("scheduler", "--port", 0, "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        workers = {
            name: start("worker", address, "--no-nanny", "--nthreads", 1, "--name", name) for name in "ab"
        }
        client = stack.enter_context(distributed.Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        yield address, client, {"scheduler": scheduler, **workers}


@pytest.mark.slow
def test_a_worker_killed_mid_run_changes_no_byte(cluster, tmp_path):
    address, client, processes = cluster
    days = write_demo_days(tmp_path / "days")
    local = ogvais.run(days, tmp_path / "local", method="refined")
    names = {worker: about["name"] for worker, about in client.scheduler_info()["workers"].items()}
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(ogvais.run, days, tmp_path / "cluster", method="refined", scheduler=address)
        busy = wait_until(lambda: running.done() or [w for w, tasks in client.processing().items() if tasks])
        assert not running.done(), running.result()
        processes[names[busy[0]]].kill()
        assert table_bytes(running.result(timeout=240).folder) == table_bytes(local.folder)
    assert len(client.nthreads()) == 1


@pytest.mark.slow
def test_a_lost_scheduler_is_named(cluster, tmp_path):
    address, _, processes = cluster
    with (
        pytest.raises(ConnectionError, match="was lost"),
        open_workers(None, address, tmp_path, lambda *_: None) as workers,
    ):
        results = workers.map("Adding", operator.add, 1, [(n,) for n in range(100)])
        assert next(results) == 1
        processes["scheduler"].kill()
        list(results)


@pytest.mark.slow
def test_a_task_that_dask_never_ends_is_not_awaited_once_the_scheduler_is_lost(cluster):
    address, _, processes = cluster
    with pytest.raises(ConnectionError, match="was lost"), open_cluster(address) as (_, _, result_of):
        processes["scheduler"].kill()
        result_of(Future())
