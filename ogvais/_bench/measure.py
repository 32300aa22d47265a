"""Time this machine on synthetic national days."""

import shutil
import time
import warnings
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ogvais._api import run
from ogvais._bench.readers import installed_readers
from ogvais._bench.synthetic.national import FIRST_DAY, NationalDays
from ogvais._bench.synthetic.traffic import NATIONAL_ROWS
from ogvais._core.errors import InputError, InventoryWarning
from ogvais._files.publishing import flush_to_disk
from ogvais._files.scratch import temporary_folder
from ogvais._inventory import Inventory
from ogvais._run.executors import usable_cores
from ogvais._zones.zones import Zones, bundled_features

Announce = Callable[[str], None]

_MOST_JOBS = 16  # each needs two days on disk
_ZIP_BYTES_A_ROW, _CSV_BYTES_A_ROW = 50, 120
_CSV_DAYS, _STAGE_DAYS = 2, 4


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float


@dataclass(frozen=True)
class Measurement:
    """Every figure is for one day of `rows` rows, of which `ship_pings` are kept."""

    rows: int
    ship_pings: int
    cores: int
    stage_s: dict[str, float]  # from zips, on one core
    day_s: dict[int, float]  # by number of jobs: the wall time of one more zip
    plain_csv: dict[str, Cost]  # by tool: the whole inventory for ogvais, only reading for the others


def measure(
    progress: Announce = lambda _step: None, *, rows: int = NATIONAL_ROWS, repeats: int = 2
) -> Measurement:
    """`progress` is told each step as it starts. Fewer `rows` are quicker, and weigh fixed costs more."""
    with temporary_folder("ogvais-bench-") as folder:
        job_counts = _job_counts(folder, rows)
        progress(f"Writing {2 * job_counts[-1]} synthetic days")
        days = NationalDays(rows)
        zips = [days.write_quick_zip(folder, FIRST_DAY + day) for day in range(2 * job_counts[-1])]
        progress("Warming up")
        _run_afresh(zips[:1], 1)
        day_s = {}
        for jobs in job_counts:
            progress(f"Timing zips with --jobs {jobs}")
            fewer, more = (partial(_run_afresh, zips[:count], jobs) for count in (jobs, 2 * jobs))
            costs = _best_costs([fewer, more], repeats)
            day_s[jobs] = (costs[1].wall_s - costs[0].wall_s) / jobs
        progress("Timing each stage")
        staged = zips[:_STAGE_DAYS]
        inventory = _run_afresh(staged, 1)
        read, used = (inventory.record["rows"][name] // len(staged) for name in ("read", "used"))
        stage_s = {stage: seconds / len(staged) for stage, seconds in inventory._timings.items()}
        plain_csv = _against_readers(zips[:_CSV_DAYS], progress, repeats)
        return Measurement(read, used, usable_cores(), stage_s, day_s, plain_csv)


def _job_counts(folder: Path, rows: int) -> list[int]:
    """1, 2, 4 and so on, as far as the cores and half of the free disk allow."""
    csv_bytes, job_bytes = _CSV_DAYS * rows * _CSV_BYTES_A_ROW, 2 * rows * _ZIP_BYTES_A_ROW
    most = min(usable_cores(), _MOST_JOBS, (shutil.disk_usage(folder).free // 2 - csv_bytes) // job_bytes)
    if most < 1:
        raise InputError(
            f"The benchmark needs {2 * (csv_bytes + job_bytes) / 1e9:.1f} GB free in {folder.parent}. "
            "Free some space, or set TMPDIR to a folder on a larger disk."
        )
    return sorted({2**power for power in range(most.bit_length())} | {most})


def _run_afresh(paths: Sequence[Path], jobs: int) -> Inventory:
    """A run with no extracts to reuse."""
    out = paths[0].parent / "inventory"
    shutil.rmtree(out, ignore_errors=True)
    with warnings.catch_warnings(action="ignore", category=InventoryWarning):  # about made-up ships
        return run(paths, out=out, jobs=jobs)


def _best_costs(tasks: Sequence[Callable[[], object]], repeats: int) -> list[Cost]:
    """The tasks take turns, so that a busy spell on the machine falls on all of them."""
    costs: list[list[Cost]] = [[] for _ in tasks]
    for _ in range(repeats):
        for task, tries in zip(tasks, costs, strict=True):
            wall_s, cpu_s = time.perf_counter(), time.process_time()
            task()
            tries.append(Cost(time.perf_counter() - wall_s, time.process_time() - cpu_s))
    return [min(tries) for tries in costs]


def _against_readers(zips: Sequence[Path], progress: Announce, repeats: int) -> dict[str, Cost]:
    paths = []
    for path in zips:
        with zipfile.ZipFile(path) as archive:
            paths.append(Path(archive.extract(archive.namelist()[0], path.parent)))
        flush_to_disk(paths[-1])  # or the writing would go on during the timings
    box = Zones(bundled_features()).domain.box
    tasks: dict[str, Callable[[], object]] = {"ogvais": partial(_run_afresh, paths, usable_cores())}
    tasks |= {name: partial(read, paths, box) for name, read in installed_readers().items()}
    progress(f"Timing plain CSV: {', '.join(tasks)}")
    costs = zip(tasks, _best_costs(list(tasks.values()), repeats), strict=True)
    return {name: Cost(cost.wall_s / len(paths), cost.cpu_s / len(paths)) for name, cost in costs}
