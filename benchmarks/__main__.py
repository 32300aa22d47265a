"""Measure ogvais on NOAA's real day, repeated, and print each result beside its target. Linux only."""

import argparse
import os
import tempfile
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from benchmarks import analysis, harbor_craft, memory, real_days, speed, startup, year
from benchmarks.harness import Harness
from benchmarks.results import markdown

_OTHERS = {
    "memory": memory.tenfold_days,
    "craft": harbor_craft.with_and_without,
    "tiny": startup.tiny_run,
    "help": startup.help_page,
    "compile": startup.compiling,
}
_USUAL = [*speed.ROWS, *_OTHERS]
_ON_REQUEST = [*speed.SYNTHETIC_ROWS, "analysis", "month", "year", "cluster"]


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("what", nargs="*", help=f"any of {', '.join(_USUAL)} (the default), or of {', '.join(_ON_REQUEST)}")
    add("--source", type=Path, default=real_days.SOURCE, help="the folder of the real day")
    add("--rows", type=int, help="keep about this many rows a day, for a trial; the targets are for all")
    add("--cores", type=int, default=2, help="cores for every tool (default 2); each takes 14 GB of days")
    add("--repeats", type=int, default=3, help="tries of each timing, of which the best counts (default 3)")
    add("--year-days", type=int, default=366, help="how many days the year has")
    add("--work", type=Path, help="keep the days in this folder, for the next time")
    arguments = parser.parse_args()
    if unknown := set(arguments.what) - {*_USUAL, *_ON_REQUEST}:
        parser.error(f"there is no benchmark {', '.join(sorted(unknown))}")
    needed = max(arguments.cores, 2 if "cores" in (arguments.what or _USUAL) else 1)
    if needed > len(os.sched_getaffinity(0)):
        parser.error(f"{needed} cores are needed, and fewer are available")
    return arguments


def main() -> int:
    arguments = _arguments()
    chosen = arguments.what or _USUAL
    with tempfile.TemporaryDirectory(prefix="ogvais-benchmarks-") as temporary:
        work = (arguments.work or Path(temporary)).resolve() / "ogvais-benchmarks"
        work.mkdir(parents=True, exist_ok=True)
        harness = Harness(work, arguments.source, arguments.rows, arguments.cores, arguments.repeats)
        results = speed.measure(harness, chosen) if {*speed.ROWS, *speed.SYNTHETIC_ROWS} & set(chosen) else []
        results += [
            result for name, measure in _OTHERS.items() if name in chosen for result in measure(harness)
        ]
        if "month" in chosen:
            results += memory.monthly_file(harness)
        if "cluster" in chosen:
            results += year.on_a_cluster(harness)
        if "year" in chosen:
            results += year.simulated_year(harness, arguments.year_days)
        if "analysis" in chosen:
            results += analysis.analyse_year(harness, arguments.year_days)
    tools = (name for name in ("numba", "polars", "duckdb", "pandas", "pyarrow") if find_spec(name))
    versions = ", ".join(f"{name} {version(name)}" for name in tools)
    print(f"{arguments.rows or 'All'} rows of each day, {arguments.cores} cores; {versions}\n")
    print(markdown(results))
    return int(any(result.missed for result in results))


if __name__ == "__main__":
    raise SystemExit(main())
