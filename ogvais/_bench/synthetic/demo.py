"""The few days of synthetic Californian traffic that `ogvais demo` runs on."""

import shutil
from datetime import date
from pathlib import Path

from ogvais._bench.synthetic.archives import write_blocks
from ogvais._bench.synthetic.text import Formatter
from ogvais._bench.synthetic.traffic import Mix, Traffic
from ogvais._core.vocabulary import SECONDS_PER_DAY, day_date, day_number

_FIRST_DAY = day_number(date(2020, 6, 1))
_MIX = Mix(ships=1_500, harbor_craft=60, distant_ships=2, distant_craft=10)


def write_demo_days(folder: Path, days: int = 3) -> list[Path]:
    """Write daily CSV files in NOAA's 2020 layout, each ending in a line that was cut short."""
    traffic = Traffic(_MIX)
    formatter = Formatter(traffic.vessels, "daily")
    paths = []
    for day in range(_FIRST_DAY, _FIRST_DAY + days):
        heard = traffic.heard(day * SECONDS_PER_DAY, (day + 1) * SECONDS_PER_DAY, range(len(traffic.vessels)))
        lines = formatter.lines(heard)
        path = folder / f"SYNTHETIC_AIS_{day_date(day):%Y_%m_%d}.csv"
        paths.append(write_blocks(path, [formatter.header, lines, lines[:24], b"\n"]))
    return paths


def write_example_port(folder: Path) -> Path:
    """Copy a made-up port's lists and the empty templates. A file that is already there is kept."""
    bundled = Path(__file__).parents[1] / "example_port"
    for path in bundled.rglob("*.*"):
        copy = folder / path.relative_to(bundled)
        if not copy.exists():
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)
    return folder
