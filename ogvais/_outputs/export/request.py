"""An export's options, checked, from the strings of a command line or the natural values of Python."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from datetime import date
from pathlib import Path
from typing import Any

from ogvais._core.arguments import as_bbox, as_choice, as_date, as_integer, as_path, as_texts
from ogvais._core.errors import InputError
from ogvais._core.vocabulary import Box
from ogvais._outputs.export.pollutants import as_exported
from ogvais._outputs.selection import parse_where
from ogvais._outputs.weather import as_urban

TIMES = ("total", "month", "day", "hour")
# AERMOD's hourly file has two digits for the year.
MAX_MET_YEARS = 100


def _option(parse: Callable[[Any, str], Any], **default: Any) -> Any:
    """Declare an option. `parse` takes the user's value and the option's flag, and checks the value."""
    return field(metadata={"parse": parse}, **(default or {"default": None}))


def _one_of(choices: Iterable[str]) -> Callable[[str, str], str]:
    return lambda word, flag: as_choice(flag, word, choices)


def _as_years(years: str | int | Sequence[int], flag: str) -> range:
    """Read `2016..2020`, a single year, a (first, last) pair or a range."""
    words = years.split("..") if isinstance(years, str) else as_texts(years)
    if words and all(re.fullmatch(r"(19|20)\d\d", word.strip()) for word in words):
        first, last = int(words[0]), int(words[-1])
        if 0 <= last - first < MAX_MET_YEARS and len(words) in (2, last - first + 1):
            return range(first, last + 1)
    raise InputError(f"{flag} '{years}' is not a span of years. Write FIRST..LAST, as in 2016..2020.")


@dataclass(frozen=True)
class ExportRequest:
    """The options of `Inventory.export`, which explains them. None is an option that was not given."""

    # ruff: noqa: RUF009 - `_option` returns a dataclass field
    format: str
    out: Path = _option(as_path, default=Path())
    grid: str | None = _option(lambda grid, _: str(grid))
    polygons: Path | None = _option(as_path)
    bbox: Box | None = _option(lambda bbox, _: as_bbox(bbox))
    time: str = _option(_one_of(TIMES), default="")
    start: date | None = _option(as_date)
    end: date | None = _option(as_date)
    pollutants: tuple[str, ...] = _option(lambda names, _: as_exported(names), default=())
    where: dict[str, list[str]] = _option(lambda where, _: parse_where(where), default_factory=dict)
    fill: str | None = _option(_one_of(("mean", "zero")))
    year: int | None = _option(as_integer)
    scenario: Path | None = _option(as_path)
    release: Path | None = _option(as_path)
    unit_rates: bool = _option(lambda wanted, _: bool(wanted), default=False)
    met_years: range | None = _option(_as_years)
    receptors: Path | None = _option(as_path)
    tracts: Path | None = _option(as_path)
    met: Path | None = _option(as_path)
    urban: int | None = _option(lambda people, _: as_urban(people))
    fips: str | None = _option(_one_of(("county", "epa")))

    @classmethod
    def parse(cls, options: Mapping[str, Any]) -> "ExportRequest":
        """Check the arguments of `Inventory.export`, which are given by name."""
        given = {**options, "pollutants": options.get("pollutant")}
        checked = {
            option.name: option.metadata["parse"](given[option.name], flag_of(option.name))
            for option in fields(cls)
            if option.metadata and (given.get(option.name) is not None or option.name == "out")
        }
        return cls(options["format"], **checked)

    def __post_init__(self) -> None:
        if self.grid is not None and self.polygons is not None:
            raise InputError("--grid and --polygons both say where emissions go. Give one of them.")
        if self.scenario is not None and self.year is None:
            raise InputError("--scenario changes a future year. Name that year with --year.")
        if self.start and self.end and self.end < self.start:
            raise InputError("--end is before --start. Swap them: both are inclusive.")

    @property
    def input_files(self) -> list[Path]:
        """The user's own files, which the export must not write over."""
        return [value for name, value in vars(self).items() if isinstance(value, Path) and name != "out"]


def flag_of(option: str) -> str:
    return "--" + option.replace("_", "-")
