"""Synthetic files of the size and shape of NOAA's national ones, made a block at a time."""

from collections.abc import Iterator
from datetime import date
from functools import cache, cached_property
from itertools import chain
from pathlib import Path
from typing import Literal

from ogvais._bench.synthetic.archives import Chunk, Deflated, deflate, write_blocks, zip_parts
from ogvais._bench.synthetic.text import Formatter
from ogvais._bench.synthetic.traffic import NATIONAL_ROWS, Mix, Traffic
from ogvais._core.vocabulary import SECONDS_PER_DAY, day_date, day_number
from ogvais._files.writing import whole_file

Form = Literal["csv", "zip", "zst"]

FIRST_DAY = day_number(date(2020, 1, 1))
_BLOCKS_A_DAY = 96
_BLOCK_S = SECONDS_PER_DAY // _BLOCKS_A_DAY


class NationalDays:
    """Days of about `rows` rows each, 9% of them in California and 1.4% from ships there."""

    def __init__(self, rows: int = NATIONAL_ROWS, seed: int = 0) -> None:
        self.traffic = Traffic(Mix().scaled(rows / NATIONAL_ROWS), seed)
        self._formatter = cache(lambda layout: Formatter(self.traffic.vessels, layout))

    def write(self, folder: Path, day: int, form: Form) -> Path:
        """Write one day under NOAA's name for it. A zst has the newer layout, the others that of 2020."""
        formatter = self._formatter("zst" if form == "zst" else "daily")
        blocks = self._blocks(formatter, day, range(len(self.traffic.vessels)))
        return write_blocks(folder / file_name(day, form), chain([formatter.header], blocks))

    def quick_zip(self, day: int) -> list[bytes]:
        """The parts of a day's zip, in a tenth of the time.

        Only California is made anew. The rows elsewhere are those of FIRST_DAY, date and all, deflated once.
        """
        formatter = self._formatter("daily")
        local = map(deflate, self._blocks(formatter, day, self.traffic.californian))
        blocks = chain([deflate(formatter.header)], *zip(self._distant_blocks, local, strict=True))
        return list(zip_parts(file_name(day, "csv"), blocks))

    def write_quick_zip(self, folder: Path, day: int) -> Path:
        path = folder / file_name(day, "zip")
        with whole_file(path) as partial, partial.open("wb") as file:
            file.writelines(self.quick_zip(day))
        return path

    @cached_property
    def _distant_blocks(self) -> list[Deflated]:
        return list(map(deflate, self._blocks(self._formatter("daily"), FIRST_DAY, self.traffic.distant)))

    def _blocks(self, formatter: Formatter, day: int, vessels: range) -> Iterator[Chunk]:
        for block in range(_BLOCKS_A_DAY):
            start_s = day * SECONDS_PER_DAY + block * 7 % _BLOCKS_A_DAY * _BLOCK_S  # out of time order
            yield formatter.lines(self.traffic.heard(start_s, start_s + _BLOCK_S, vessels))


def write_month(path: Path, scale: float = 1.0, seed: int = 0) -> Path:
    """Write January 2020 in the monthly layout: 4 GB at scale 1, over half of it in California.

    Every block mixes all 31 days, which is the hardest order for a reader that sorts rows into days.
    """
    traffic = Traffic(Mix(distant_ships=100, distant_craft=650).scaled(scale), seed)
    formatter = Formatter(traffic.vessels, "monthly")
    start_s, end_s = FIRST_DAY * SECONDS_PER_DAY, (FIRST_DAY + 31) * SECONDS_PER_DAY
    everyone = range(len(traffic.vessels))
    blocks = (formatter.lines(traffic.heard(start_s, end_s, everyone[n : n + 8])) for n in everyone[::8])
    return write_blocks(path, chain([formatter.header], blocks))


def file_name(day: int, form: Form) -> str:
    return f"ais-{day_date(day)}.csv.zst" if form == "zst" else f"AIS_{day_date(day):%Y_%m_%d}.{form}"
