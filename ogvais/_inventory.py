"""A finished run, for Python."""

import atexit
import copy
import shutil
import weakref
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ogvais._core.arguments import (
    DateLike,
    PathLike,
    as_date,
    as_integer,
    as_labels,
    as_list,
    as_optional_integer,
    as_optional_path,
    as_path,
    as_period,
)
from ogvais._core.errors import InputError, python_warning
from ogvais._core.vocabulary import day_date
from ogvais._engine.factors import QUANTITIES
from ogvais._folder.stored import StoredRun
from ogvais._folder.tally import StoredTally
from ogvais._outputs.selection import WhereLike, parse_where
from ogvais._sectors.ogv.registry.columns import vessels_table

if TYPE_CHECKING:
    import geopandas
    from matplotlib.axes import Axes

    from ogvais._outputs.export.export import ExportResult
    from ogvais._outputs.risk.results import RiskResult
    from ogvais._outputs.summary.results import Results
    from ogvais._outputs.summary.runs import RunResults


class Inventory:
    """The results in a run's folder. `ogvais.run` and `ogvais.open` give one. Tables load on first use."""

    def __init__(self, folder: PathLike) -> None:
        self._run = StoredRun(as_path(folder, "folder"))
        self._timings: dict[str, float] = {}
        self._removal: weakref.finalize[Any, Any] | None = None  # of a temporary folder

    def __repr__(self) -> str:
        days = self._run.coverage.days
        period = f"{day_date(days[0])} to {day_date(days[-1])}"
        return f"<Inventory of {self._run.record['ships']:,} ships, {period}, in {self.folder}>"

    @property
    def folder(self) -> Path:
        """The folder that holds the results, as in `inventory.folder / "summary.csv"`."""
        return self._run.path

    @property
    def record(self) -> dict[str, Any]:
        """A copy of run.json: inputs, settings, covered time, counts and warnings (`record["warnings"]`)."""
        return copy.deepcopy(self._run.record)

    @cached_property
    def activity(self) -> pd.DataFrame:
        """`hours`, `distance_nm` and each engine's kWh by date, ship, region, port, anchorage and mode."""
        return self._run.table("activity")

    @cached_property
    def emissions(self) -> pd.DataFrame:
        """The ships' `kwh` and kilograms, such as `nox_kg`, for each row of `activity` and each engine."""
        self._warn_of_harbor_craft("emissions")
        return self._run.table("emissions")

    @cached_property
    def vessels(self) -> pd.DataFrame:
        """Each ship's engine and size data, such as `main_kw`: as given, as used, and where it came from."""
        return vessels_table(self._run.fleet)

    @cached_property
    def calls(self) -> pd.DataFrame:
        """One row for each port call, with its `arrival` and `departure` in UTC and its `berth_hours`."""
        return self._run.table("calls")

    @cached_property
    def uncertainty(self) -> pd.DataFrame:
        """Each district's short tons a day, such as `nox_tpd`, with a 90% range for estimated ship data."""
        return self._run.csv("uncertainty")

    @cached_property
    def lookups(self) -> pd.DataFrame:
        """The ships whose real engine and size data would most narrow the range of total NOx, in order."""
        return self._run.csv("lookups")

    def summary(
        self,
        by: str | Sequence[str] | None = None,
        *,
        where: WhereLike = None,
        unit: str = "tpd",
        total: bool = True,
        out: PathLike | None = None,
    ) -> pd.DataFrame:
        """Emissions by any labels, as `ogvais summary` gives them.

            inventory.summary(["county", "mode"], where={"district": "SB"}, unit="tpy", out="sb.xlsx")

        Args:
            by: One label or several, such as "county", "air_basin", "gai", "port", "month", "source" or
                "operator". The default is "district", or "state" for the nation and "source" for a tally.
                A row for one date or month gives the rate within it.
            where: What to keep, such as {"mode": ["berth", "anchorage"]} or "port=Oakland".
            unit: "tpd" (short tons a day), "tpy" (short tons a year) or "tonnes" (metric, a year).
            total: If False, the last row, "Total", is left out, so that a column can be summed.
            out: Also write the table, as a .csv file or a formatted .xlsx workbook.
        """
        from ogvais._outputs.summary.writing import Summary

        summary = Summary(self._results(), by, where, unit, total)
        return summary.deliver(as_optional_path(out, "out"), python_warning)

    def grid(
        self, by: str | Sequence[str] | None = ("region", "mode", "vessel_type", "engine")
    ) -> "geopandas.GeoDataFrame":
        """Give the grid's cells as squares in its own projection, with kWh and kg, as in `grid(by="mode")`.

        `by` keeps any of "region", "mode", "vessel_type" and "engine" apart. None gives one row a cell.
        Of a run, it holds the ships alone.
        """
        import geopandas

        self._warn_of_harbor_craft("grid")
        grid, table = self._placed.grid, self._stored.table("grid")
        by = as_labels(by, [name for name in table.columns if name not in QUANTITIES], "The grid")
        cells = table.groupby(list(dict.fromkeys(["col", "row", *by])), as_index=False)[list(QUANTITIES)].sum(
            min_count=1
        )
        return geopandas.GeoDataFrame(
            cells, geometry=grid.cell_polygons(cells["col"], cells["row"]), crs=grid.proj
        )

    def intervals(
        self,
        mmsi: int | Sequence[int] | None = None,
        date: DateLike | None = None,
        *,
        start: DateLike | None = None,
        end: DateLike | None = None,
    ) -> pd.DataFrame:
        """Give each ping that counts, with its place, mode, load, kW, kWh and kg. They add up to the tables.

        `mmsi` keeps one vessel or a list of them, as in `inventory.intervals(367000001, "2020-01-01")`.
        `date` keeps one UTC day. For several, give the first as `start` and the last as `end`.
        Harbor craft follow the ships, if the run has them, and `source` tells the two apart. A stop in which
        a harbor craft emits nothing is one row.
        """
        if date is not None and (start is not None or end is not None):
            raise InputError("Give either date, or start and end.")
        day = as_date(date, "date")
        wanted = None if mmsi is None else [as_integer(one, "mmsi") for one in as_list(mmsi)]
        return self._run.intervals(wanted, *as_period(day or start, day or end))

    def explain(self, vessel: int | str, date: DateLike | None = None, *, out: PathLike | None = None) -> str:
        """Say why one vessel emits what it does, and give every step, as `ogvais explain` prints it.

            print(inventory.explain("Ever Elite", "2020-01-01", out="ever-elite.html"))

        `vessel` is its name, IMO number or MMSI. `date` keeps one UTC day. `out` also writes an HTML page.
        """
        from ogvais._outputs.report.explain import explain_vessel

        return explain_vessel(self._run, vessel, as_date(date, "--date"), as_optional_path(out, "out"))

    def export(
        self,
        format: str,
        out: PathLike,
        *,
        grid: str | None = None,
        polygons: PathLike | None = None,
        bbox: str | Sequence[float] | None = None,
        time: str | None = None,
        start: DateLike | None = None,
        end: DateLike | None = None,
        pollutant: str | Sequence[str] | None = None,
        where: Mapping[str, Any] | str | Sequence[str] | None = None,
        fill: str | None = None,
        year: int | None = None,
        scenario: PathLike | None = None,
        release: PathLike | None = None,
        unit_rates: bool = False,
        met_years: str | None = None,
        fips: str | None = None,
        receptors: PathLike | None = None,
        tracts: PathLike | None = None,
        met: PathLike | None = None,
        urban: int | None = None,
    ) -> "ExportResult":
        """Allocate the emissions in space and time and write them for a model, as `ogvais export` does.

            inventory.export("netcdf", "nox.nc", grid="carb1km", time="hour", pollutant="nox", fill="mean")

        Args:
            format: "gpkg", "parquet", "netcdf", "aermod", "ioapi" (CMAQ), "ff10" (SMOKE) or "inmap".
            out: The file to write, such as "harbor.gpkg", or for aermod the folder.
            grid: "carb4km", "carb1km", "12US1", "GRIDDESC_FILE:NAME", or a cell size such as "250m". The
                default is the run's grid, or "200m" for aermod.
            polygons: A vector file such as "tracts.gpkg", in place of a grid. For gpkg, parquet and inmap.
            bbox: West, south, east and north in degrees, such as (-118.32, 33.66, -118.08, 33.8).
            time: The UTC time step: "total" (the default), "month", "day" or "hour" (the default for ioapi).
            start: The first day, such as "2020-01-01". The default is the run's.
            end: The last day, which is included, such as "2020-01-31".
            pollutant: Such as ["nox", "dpm"]. The default is all that the format holds, or "dpm" for aermod.
                A run by "epa2022" also has the air toxics in its toxics.csv, such as "benzene".
            where: What to keep, such as {"mode": ["berth", "anchorage"], "source": "ship"}. With `year`, it
                selects on that year's tiers and fuels.
            fill: What hours without data get: "mean" for each source's mean rate, or "zero". Without it, an
                hourly export that has such hours is refused.
            year: A later year, such as 2035, whose forecast is applied to the run's own tracks.
            scenario: A scenario for `year`: a TOML file, or a bundled name such as "at-berth-rule".
            release: For aermod, ff10 and inmap, a table of your own release parameters, such as "stacks.csv".
            unit_rates: If True, each aermod source emits 1 g/s, and sources.csv has its real rates.
            met_years: The years of your meteorology, such as "2016..2020", to date aermod's hourly file by.
            fips: How ff10 codes federal waters: "county" for the county that they lie off, or "epa" for
                state code 85. The default is "county", or "epa" for a run with zones="us".
            receptors: For aermod, a table with `lon` and `lat` or a vector file of points, such as
                "schools.csv". With this or `tracts`, the default `bbox` holds every source within 50 km.
            tracts: For aermod, a file of polygons such as "tracts.gpkg". Each gets receptors 250 m apart.
            met: For aermod, an AERMET surface file such as "airport.sfc", which is copied in with its .pfl.
            urban: For aermod's urban option, the population of the urban area, such as 9_800_000.

        Returns:
            The files' `paths`, the `mass` in kg that went in, was written and was left out, and `notes`.
        """
        options = {name: value for name, value in locals().items() if name != "self"}
        from ogvais._outputs.export.export import export

        self._placed.check_unchanged()
        return export(self._placed, warn=python_warning, **options)

    def risk(
        self,
        out: PathLike | None = None,
        *,
        met: PathLike | None = None,
        aermod: PathLike | None = None,
        tracts: PathLike | pd.DataFrame | None = None,
        receptors: PathLike | pd.DataFrame | None = None,
        bbox: str | Sequence[float] | None = None,
        urban: int | None = None,
        year: int | Sequence[int] | None = None,
        scenario: PathLike | Sequence[PathLike] | None = None,
        where: Mapping[str, Any] | str | Sequence[str] | None = None,
        release: PathLike | None = None,
        exposure: PathLike | None = None,
    ) -> "RiskResult":
        """Cancer risk and chronic hazard from diesel PM, by OEHHA's 2015 rules, as `ogvais risk` gives them.

            inventory.risk("risk", met="airport.sfc", tracts="tracts.gpkg", year=2035).summary

        Args:
            out: A folder for the tables and report.html. Without it nothing is written.
            met: An AERMET surface file of a year or more, for the built-in engine. Give this or `aermod`.
            aermod: The folder of a unit-rate AERMOD export, after AERMOD has run in it.
            tracts: A file or GeoDataFrame of polygons with a `population` column. Each gets its mean over a
                250 m lattice.
            receptors: A table or DataFrame with `lon` and `lat` in degrees, or a vector file of points.
            bbox: West, south, east and north in degrees, such as (-118.32, 33.7, -118.08, 33.85). Alone it
                gives a grid, and otherwise keeps the tracts and receptors in it. It does not limit sources.
            urban: The population of the urban area, such as 9_800_000. The default is rural.
            year: One or more later years, such as [2030, 2035]. The run's own is always the first case.
            scenario: One or more TOML files or bundled names, such as "at-berth-rule", for each of the years.
            where: The sources to keep, such as {"mode": "berth"}.
            release: A table of your own stack heights and other release parameters, such as "stacks.csv".
            exposure: A table of your own breathing rates, years and potency, like a result's exposure.csv.

        Returns:
            The tables `tracts`, `receptors`, `summary` and `contributions`, in ug/m3 and risk per million.
        """
        options = {name: value for name, value in locals().items() if name != "self"}
        from ogvais._outputs.risk.assess import RiskRequest, assess

        self._placed.check_unchanged()
        return assess(self._placed, RiskRequest.parse(options), python_warning)

    def forecast(
        self, out: PathLike | None = None, *, to: int = 2050, scenario: PathLike | None = None
    ) -> pd.DataFrame:
        """Give each year's kWh and kg, as in `inventory.forecast(to=2035, scenario="at-berth-rule")`.

        `to` is the last year, 2050 at most. `scenario` is a TOML file or a bundled name, and without it the
        result is the baseline. `out` is a folder for the tables and chart that `ogvais forecast` writes.
        """
        from ogvais._outputs.forecast.forecast import forecast

        return forecast(
            self._stored,
            as_optional_path(out, "out"),
            as_optional_integer(to, "to"),
            as_optional_path(scenario, "scenario"),
            python_warning,
        )

    def plot(
        self,
        pollutant: str = "nox",
        *,
        bbox: Sequence[float] | None = None,
        ax: "Axes | None" = None,
        where: WhereLike = None,
    ) -> "Axes":
        """Map one pollutant over the shoreline and zones, as in `inventory.plot("dpm", where="mode=berth")`.

        Args:
            pollutant: Such as "nox", "pm25" or "dpm". It is drawn in kg a day per square kilometre.
            bbox: West, south, east and north in degrees, such as (-119, 33, -118, 34). None fits the data.
            ax: Matplotlib axes to draw on. The default is a new figure. The map's axes are in degrees.
            where: What to keep, as in `summary`.
        """
        from ogvais._outputs.report.maps import plot_run

        return plot_run(self._tracks(where), pollutant, bbox, ax)

    def explore(
        self,
        pollutant: str = "nox",
        *,
        bbox: Sequence[float] | None = None,
        where: WhereLike = None,
        **options: Any,
    ) -> Any:
        """Give a Folium map to zoom and hover over, as in `inventory.explore("dpm").save("map.html")`.

        It needs the `explore` extra. `pollutant`, `bbox` and `where` are as in `plot`, and a smaller box has
        finer cells. `options`, such as `tiles="CartoDB positron"`, go to GeoPandas' `explore`.
        """
        from ogvais._outputs.report.explore import explore_run

        return explore_run(self._tracks(where), pollutant, bbox, options)

    def report(
        self, out: PathLike | None = None, *, where: WhereLike = None, title: str | None = None
    ) -> Path:
        """Write a report that works offline and give its path, as in `inventory.report("sb.html")`.

        Args:
            out: The .html file to write. The default is report.html in the folder.
            where: What to keep, such as "district=SB". Every table and map is of that selection.
            title: The page's heading, such as "Ships off Santa Barbara County".
        """
        from ogvais._outputs.report.page import write_report

        if out is None and self._removal and self._removal.detach():  # the caller may keep only the path
            atexit.register(shutil.rmtree, self.folder, ignore_errors=True)
        results = self._results().selected(parse_where(where))
        return write_report(results, title, as_optional_path(out, "out"))

    def _repr_html_(self) -> str:
        from ogvais._outputs.summary.writing import Summary

        return Summary(self._results(), None, None, "tpd").as_html()

    @property
    def _placed(self) -> StoredRun:
        """The emissions that have places and hours. A `Tally` overrides this, `_stored` and `_results`."""
        return self._run

    @property
    def _stored(self) -> StoredRun | StoredTally:
        return self._run

    def _warn_of_harbor_craft(self, table: str) -> None:
        if "harbor_craft" in self._stored.record and isinstance(self._stored, StoredRun):
            python_warning(
                f"`{table}` holds the ships alone. The harbor craft are in harbor_craft/{table}.parquet, and "
                "`summary`, `intervals` and `export` have both."
            )

    def _results(self) -> "Results":
        return self._tracks(None)

    def _tracks(self, where: WhereLike) -> "RunResults":
        from ogvais._outputs.summary.runs import RunResults

        return RunResults(self._placed).selected(parse_where(where))
