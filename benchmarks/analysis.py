"""An analyst's commands on a simulated year: `summary`, `compare`, `report` and `forecast`."""

import resource
from pathlib import Path

from benchmarks.harness import Harness, python, say
from benchmarks.results import Result
from ogvais._bench.synthetic.archives import write_blocks
from ogvais._bench.synthetic.national import FIRST_DAY, file_name
from ogvais._bench.synthetic.text import Formatter
from ogvais._bench.synthetic.traffic import NATIONAL_ROWS, Mix, Traffic
from ogvais._core.vocabulary import SECONDS_PER_DAY

_SPEED_LIMIT = '[[speed_limits]]\nspeed_kn = 10\nzone = "3-24"\n'


def analyse_year(harness: Harness, days: int) -> list[Result]:
    base, other = _runs(harness, days)
    out = harness.work / "analysis"
    commands: dict[str, tuple[list[str | Path], float | None]] = {
        "`summary` by district": (["summary", base], 3),
        "`summary` by county and month, to a workbook": (
            ["summary", base, "--by", "county", "--by", "month", "--out", out / "counties.xlsx"],
            3,
        ),
        "`compare`": (["compare", base, other, "--out", out], 20),
        "`compare` for one port": (["compare", base, other, "--out", out, "--where", "port=Oakland"], 20),
        "`report` for one district": (
            ["report", base, "--where", "district=SB", "--out", out / "sb.html"],
            None,
        ),
        "`forecast` to 2050, with the at-berth rule": (
            ["forecast", base, "--scenario", "at-berth-rule", "--out", harness.work / "forecast"],
            None,
        ),
    }
    detail = f"CPU seconds of the whole command, on {days} days"
    return [
        Result(what, min(_cpu_s(arguments) for _ in range(harness.repeats)), " s", detail, at_most=floor)
        for what, (arguments, floor) in commands.items()
    ]


def _runs(harness: Harness, days: int) -> tuple[Path, Path]:
    """The simulated year's ships, without the national rows that no run keeps. Runs are made once."""
    folder = harness.work / f"ships-{harness.rows}-{days}"
    base, other, method = folder / "base", folder / "slow", folder / "slow.toml"
    if not (other / "run.json").exists():
        say(f"Writing and running {days} days of ships")
        traffic = Traffic(
            Mix(harbor_craft=0, distant_ships=0, distant_craft=0).scaled(
                (harness.rows or NATIONAL_ROWS) / NATIONAL_ROWS
            )
        )
        formatter = Formatter(traffic.vessels, "zst")
        (folder / "ais").mkdir(parents=True, exist_ok=True)
        for day in range(FIRST_DAY, FIRST_DAY + days):
            heard = traffic.heard(day * SECONDS_PER_DAY, (day + 1) * SECONDS_PER_DAY, traffic.californian)
            write_blocks(folder / "ais" / file_name(day, "zst"), [formatter.header, formatter.lines(heard)])
        method.write_text(_SPEED_LIMIT, encoding="utf-8")
        run: list[str | Path] = [
            "-m",
            "ogvais",
            "run",
            folder / "ais",
            "--cache",
            folder / "cache",
            "--jobs",
            str(harness.cores),
        ]
        python(*run, "--out", base)
        python(*run, "--out", other, "--method", method)
    return base, other


def _cpu_s(arguments: list[str | Path]) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    python("-m", "ogvais", *arguments)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
