"""The public functions, and the result of a tally."""

import copy
import shutil
import weakref
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

import pandas as pd

from ogvais._core.arguments import (
    DateLike,
    PathLike,
    Table,
    as_columns,
    as_list,
    as_optional_integer,
    as_optional_path,
    as_path,
    as_period,
    as_table,
)
from ogvais._core.errors import InputError, python_warning
from ogvais._files.scratch import new_temporary_folder
from ogvais._folder.allocated import AllocatedRun
from ogvais._folder.stored import warn_if_incomplete
from ogvais._folder.tally import StoredTally, is_tally
from ogvais._inventory import Inventory
from ogvais._method.method import Method
from ogvais._outputs.selection import WhereLike
from ogvais._outputs.summary.runs import RunResults
from ogvais._outputs.summary.tables import TallyResults
from ogvais._run.pipeline import Pipeline
from ogvais._run.progress import progress_bars
from ogvais._run.request import RunRequest


class Tally(Inventory):
    """The results in a tally's folder. `ogvais.tally` and `ogvais.open` give one.

    A tally has no pings, so what needs them, such as `intervals`, raises an InputError. One that was
    allocated has them for `export`, `risk`, `plot` and `explore`, and its `grid` holds a year's kWh and kg.
    """

    def __init__(self, folder: PathLike) -> None:
        self._tally = StoredTally(as_path(folder, "folder"))
        self._removal = None

    def __repr__(self) -> str:
        return f"<Tally of {sum(self._tally.record['ledger_rows'].values()):,} ledger rows, in {self.folder}>"

    @property
    def _run(self) -> NoReturn:  # type: ignore[override]
        raise InputError(
            f"{self.folder} is a tally, which has no ships' tracks. Its ledger.parquet leads from each "
            "kilogram to its line and its factor."
        )

    @cached_property
    def _placed(self) -> AllocatedRun:
        return AllocatedRun(self._tally)

    @property
    def _stored(self) -> StoredTally:
        return self._tally

    @property
    def folder(self) -> Path:
        return self._tally.path

    @property
    def record(self) -> dict[str, Any]:
        """tally.json: inputs, settings, the year, the days that the kilograms are for, and warnings."""
        return copy.deepcopy(self._tally.record)

    @cached_property
    def emissions(self) -> pd.DataFrame:
        """Counts, hours, miles, kWh and kg by source, place, type, mode, engine and tier."""
        return self._tally.table("emissions")

    @cached_property
    def ledger(self) -> pd.DataFrame:
        """Each row's `input`, `line`, `amount`, `factor_source`, and factors, multipliers and kg.

        kg = amount x factor x multiplier / 1000, where the factor is in grams for one of the row's `unit`.
        """
        return self._tally.ledger()

    def _results(self) -> TallyResults:
        return TallyResults(self._tally)

    def _tracks(self, where: WhereLike) -> RunResults:
        for sentence in self._placed.record["warnings"]:  # such as how much of the fleet is on no map
            python_warning(sentence)
        return super()._tracks(where)


def run(
    inputs: Any,
    out: PathLike | None = None,
    *,
    vessels: Table | Sequence[Table] | None = None,
    zones: PathLike | None = None,
    method: PathLike | Method = "carb2021",
    grid: str | None = None,
    start: DateLike | None = None,
    end: DateLike | None = None,
    shore_power: Table = "default",
    harbor_craft: bool = False,
    columns: Mapping[str, str] | Sequence[str] | None = None,
    date_order: str | None = None,
    speed_unit: str | None = None,
    mirror: str | None = None,
    cache: PathLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Inventory:
    """Turn AIS into an inventory, as `ogvais run` does.

        june = ogvais.run("noaa:2020-06", "june", method="refined", harbor_craft=True)

    Args:
        inputs: A file, folder, glob, URL, `noaa:` period, DataFrame or Arrow table, or a list of them.
        out: The run's folder. Without it, a temporary one lasts as long as the result, or until
            Python exits if it has a report.
        vessels: One or more registries. Later ones fill the gaps of earlier ones.
        zones: In place of California: "us", some states as in "us:NY,NJ", or a vector file of regions,
            ports and anchorages.
        method: `carb2021`, `refined`, `epa2022`, a TOML file or a `Method`.
        grid: `carb4km`, `carb1km`, `12US1`, a cell size such as `250m`, or `GRIDDESC_FILE:NAME`.
        start: The first UTC date.
        end: The last UTC date, inclusive.
        shore_power: `default`, `none`, or a table of shares or plug-in times.
        harbor_craft: Also count tugs, ferries, fishing boats and the like, in the folder `harbor_craft`.
        columns: Headers that are not recognised, by name, such as `{"sog": "Speed"}`.
        date_order: `dmy` or `mdy`, for dates that do not show which.
        speed_unit: `kn`, `tenths` (of a knot), `kmh`, `mph` or `ms`, where the speed's heading does not say.
        mirror: A base URL that serves NOAA's files.
        cache: A folder of extracts to share between runs.
        jobs: Threads. The default is one for each core, or as many as the memory has room for.
        scheduler: The address of a Dask scheduler to run on instead.
        progress: Show progress bars.

    Raises:
        InputError: An input cannot be used. The message gives the cause and the remedy.
    """
    first, last = as_period(start, end)
    with _folder_for(out) as given:
        folder = given.absolute()
        request = RunRequest(
            inputs=as_list(inputs),
            out=folder,
            vessels=[as_table(source, "vessels") for source in as_list(vessels)],
            zones=as_optional_path(zones, "zones"),
            method=method,
            grid=grid,
            start=first,
            end=last,
            shore_power=_as_shore_power(shore_power),
            columns=as_columns(columns),
            date_order=date_order,
            speed_unit=None if speed_unit is None else str(speed_unit).strip().lower(),
            mirror=mirror,
            cache=None if cache is None else as_path(cache, "cache").absolute(),
            jobs=as_optional_integer(jobs, "jobs"),
            scheduler=scheduler,
            harbor_craft=bool(harbor_craft),
        )
        with progress_bars(shown=progress) as report_progress:
            pipeline = Pipeline(request, python_warning, report_progress)
            pipeline.run()
    inventory = Inventory(folder)
    inventory._timings = pipeline.seconds
    if out is None:
        inventory._removal = weakref.finalize(inventory, shutil.rmtree, folder, ignore_errors=True)
    return inventory


def open(folder: PathLike) -> Inventory:
    """Open the results of an earlier `run` or `tally`, of this release or any before it.

        inventory = ogvais.open("june")

    Args:
        folder: The folder that was given as `out`.
    """
    if is_tally(as_path(folder, "folder")):
        return Tally(folder)
    inventory = Inventory(folder)
    warn_if_incomplete(inventory.folder, python_warning)
    return inventory


def tally(
    tables: Table | Inventory | Sequence[Table | Inventory],
    out: PathLike | None = None,
    *,
    method: PathLike | None = None,
    routes: Table | None = None,
    factors: Table | Sequence[Table] | None = None,
    year: int | None = None,
    date_order: str | None = None,
    allocate: PathLike | Inventory | None = None,
) -> Tally:
    """Make an inventory from lists, with no AIS, as `ogvais tally` does.

        port = ogvais.tally(["calls.csv", "land.xlsx"], "port", method="bayarea2008", routes="routes.csv")
        port.emissions  # kg by source, place, type, mode and engine
        port.ledger  # each row's line, amount, factor and its source

    Args:
        tables: One or more call lists, source lists (which have a `source` column), bundled lists
            (`visits-2004`, `harbor-craft-2018`), and at most one run or run's folder, for its calls.
            A list is a CSV, xlsx or Parquet file, or a DataFrame.
        out: The tally's folder. Without it, a temporary one lasts as long as the result.
        method: The rules for call lists: `carb2019` (time at berth, the default), `carb2005`, `bayarea2008`,
            or a TOML file that changes one of them.
        routes: The legs of the routes that the calls name, in nautical miles, knots and hours.
        factors: One or more tables of your own factors, in g/kwh, g/hp-hr, g/mile or g/hour. They come
            before the method's.
        year: The year to grow the calls to, and in which engines have their age.
        date_order: `dmy` or `mdy`, for dates that do not show which.
        allocate: A run made with `harbor_craft=True`, or its folder. The lists' harbor craft are placed
            where and when it saw each type work, so that `export` and `risk` can take the tally.

    Raises:
        InputError: A list cannot be used. The message gives the line and the remedy.
    """
    from ogvais._run.tally import TallyRequest, write_tally

    with _folder_for(out) as folder:
        request = TallyRequest(
            tables=[t.folder if isinstance(t, Inventory) else as_table(t, "tables") for t in as_list(tables)],
            out=folder,
            method=as_optional_path(method, "method"),
            routes=None if routes is None else as_table(routes, "routes"),
            factors=[as_table(source, "factors") for source in as_list(factors)],
            year=as_optional_integer(year, "year"),
            date_order=date_order,
            allocate=allocate.folder
            if isinstance(allocate, Inventory)
            else as_optional_path(allocate, "allocate"),
        )
        write_tally(request, python_warning)
    result = Tally(folder)
    if out is None:
        result._removal = weakref.finalize(result, shutil.rmtree, folder, ignore_errors=True)
    return result


def compare(
    base: PathLike | Inventory,
    other: PathLike | Inventory,
    out: PathLike | None = None,
    *,
    by: str | Sequence[str] | None = None,
    where: Mapping[str, Any] | str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """Set two runs, tallies or forecasts side by side, as `ogvais compare` does.

        ogvais.compare("today", "slower", "saving", by="county", where={"source": "ship"})

    Args:
        base: The results without the policy, or their folder.
        other: The results with it. They must be of the same kind, period and zones.
        out: A folder for comparison.csv and report.html. Without it nothing is written.
        by: One label or several, as in `Inventory.summary`. The default is "district".
        where: What to keep in both, such as {"mode": "transit"}.

    Returns:
        The labels and, in short tons a day, `<p>_base_tpd`, `<p>_other_tpd` and `<p>_change_tpd`, which is
        negative for a saving. For runs, `<p>_change_low_tpd` and `<p>_change_high_tpd` give the change's own
        90% range. The last row is the total.
    """
    from ogvais._outputs.compare.page import compare_folders

    first, second = (
        side.folder if isinstance(side, Inventory) else as_path(side, name)
        for name, side in (("base", base), ("other", other))
    )
    folder = as_optional_path(out, "out")
    return compare_folders(first, second, out=folder, by=by, where=where, warn=python_warning).table


def at_berth(
    calls: Table | Inventory,
    out: PathLike | None = None,
    *,
    year: int | None = None,
    date_order: str | None = None,
) -> pd.DataFrame:
    """Apply CARB's 2019 at-berth model to port calls, as `ogvais at-berth` does.

        ogvais.at_berth("calls.csv", year=2031).groupby("port")["nox_kg"].sum()

    Args:
        calls: A list of calls, as a file or DataFrame. Or a run or its folder, whose own method then applies.
        out: A folder for the results. Without it nothing is written.
        year: The year to grow the calls to, such as 2031.
        date_order: `dmy` or `mdy`, for dates that do not show which.

    Returns:
        Calls, hours, kWh and each pollutant's kg, by port, vessel type, size, engine and tier.
    """
    from ogvais._run import run_calls

    return run_calls.at_berth(
        calls.folder if isinstance(calls, Inventory) else as_table(calls, "calls"),
        as_optional_path(out, "out"),
        as_optional_integer(year, "year"),
        python_warning,
        date_order,
    )


@contextmanager
def _folder_for(out: PathLike | None) -> Iterator[Path]:
    """Give `out`, or else a temporary folder, which is removed if the work fails."""
    folder = new_temporary_folder() if out is None else as_path(out, "out")
    try:
        yield folder
    except BaseException:
        if out is None:
            shutil.rmtree(folder, ignore_errors=True)
        raise


def _as_shore_power(spec: Table) -> str | Path | pd.DataFrame:
    if isinstance(spec, str) and spec.lower() in ("default", "none"):
        return spec
    if spec is None or isinstance(spec, bool):
        raise InputError(f"shore_power is {spec}. Give 'default', 'none', a path or a DataFrame.")
    return as_table(spec, "shore_power")
