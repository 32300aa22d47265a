"""What each format can hold, and the refusal of options that it cannot honour."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from ogvais._core.arguments import as_choice
from ogvais._core.errors import InputError, Warn
from ogvais._core.vocabulary import POLLUTANTS
from ogvais._outputs.export.formats import features, ff10, inmap, ioapi, netcdf
from ogvais._outputs.export.formats.aermod import writer as aermod
from ogvais._outputs.export.formats.aermod.sources import StationarySources
from ogvais._outputs.export.job import ExportJob, Written
from ogvais._outputs.export.period import TimeRules
from ogvais._outputs.export.places import Cells
from ogvais._outputs.export.pollutants import TOXICS, in_order
from ogvais._outputs.export.request import TIMES, ExportRequest, flag_of
from ogvais._zones.grids import Grid


@dataclass(frozen=True)
class Format:
    """All that sets one format apart from the others."""

    write: Callable[[ExportJob], Written]
    suffix: str  # of the file that a folder given as --out gets, or "" if the export is itself a folder
    time_rules: TimeRules
    times: tuple[str, ...] = TIMES  # the first is the default
    pollutants: tuple[str, ...] = POLLUTANTS
    default_pollutants: tuple[str, ...] = ()  # if not all of them
    takes_toxics: bool = True  # when they are named
    options: tuple[str, ...] = ()  # of those that only some formats take
    grid: Callable[[Grid], str | None] = lambda run_grid: None  # names the default, if it is not the run's
    cells: type[Cells] = Cells
    complete: Callable[[ExportRequest], ExportRequest] = lambda request: request  # its own checks, defaults
    libraries: tuple[str, ...] = ()  # from an extra


_TOTALS, _RATES = TimeRules(holds_rates=False), TimeRules()

FORMATS = {
    "gpkg": Format(features.write_geopackage, ".gpkg", _TOTALS, options=("polygons",)),
    "parquet": Format(features.write_geoparquet, ".parquet", _TOTALS, options=("polygons",)),
    "netcdf": Format(netcdf.write_netcdf, ".nc", _TOTALS, libraries=("netCDF4",)),
    "aermod": Format(
        aermod.write_aermod,
        "",
        TimeRules(whole_days=True, follows_meteorology=True),
        default_pollutants=("dpm",),
        options=("release", "unit_rates", "met_years", "receptors", "tracts", "met", "urban"),
        grid=lambda run_grid: "200m",
        cells=StationarySources,
        complete=aermod.complete_request,
    ),
    "ioapi": Format(
        ioapi.write_ioapi,
        ".ncf",
        _RATES,
        ("hour", "total"),
        ioapi.POLLUTANTS,
        takes_toxics=False,
        grid=ioapi.default_grid,
        complete=ioapi.complete_request,
        libraries=("netCDF4",),
    ),
    "ff10": Format(
        ff10.write_ff10,
        ".csv",
        TimeRules(whole_days=True),
        ("total", "month", "hour"),
        tuple(ff10.POLLUTANT_CODES),
        ff10.CRITERIA_POLLUTANTS,
        options=("release", "fips"),
    ),
    "inmap": Format(
        inmap.write_inmap,
        ".shp",
        _RATES,
        ("total",),
        tuple(inmap.FIELDS),
        takes_toxics=False,
        options=("polygons", "release"),
    ),
}

# Endings that promise a kind of file. Any other is the user's own affair.
_SUFFIXES = {
    ".gpkg": "gpkg", ".parquet": "parquet", ".nc": "netcdf", ".ncf": "netcdf", ".shp": "shapefile",
    ".csv": "text", ".txt": "text", ".xlsx": "workbook", ".json": "json", ".geojson": "json", ".tif": "image",
}  # fmt: skip


def fit_to_format(request: ExportRequest, warn: Warn) -> ExportRequest:
    """Fill in the format's default time step, pollutants and file name, and refuse what it cannot hold."""
    name = as_choice("--format", request.format, FORMATS)
    spec = FORMATS[name]
    if missing := [library for library in spec.libraries if find_spec(library) is None]:
        raise InputError(f'--format {name} needs {missing[0]}. Install it with: pip install ".[all]"')
    for option in dict.fromkeys(option for other in FORMATS.values() for option in other.options):
        if getattr(request, option) and option not in spec.options:
            takers = ", ".join(other for other in FORMATS if option in FORMATS[other].options)
            raise InputError(f"--format {name} cannot use {flag_of(option)}, which is for: {takers}.")
    request = spec.complete(dataclasses.replace(request, format=name))
    time, fill = request.time or spec.times[0], request.fill
    if time not in spec.times:
        raise InputError(f"--format {name} cannot hold --time {time}. Use: {', '.join(spec.times)}.")
    out, pollutants = _out(request, spec), _pollutants(request, spec)
    holds_rates = spec.time_rules.holds_rates
    if fill and time != "hour" and not (holds_rates and time != "total"):
        rests_on = "Rates are means over the covered time" if holds_rates else "Totals hold only the data"
        warn(f"--fill is not used: {name} with --time {time} has no hours to fill. {rests_on}.")
        fill = None
    return dataclasses.replace(request, out=out, time=time, pollutants=pollutants, fill=fill)


def _out(request: ExportRequest, spec: Format) -> Path:
    """Give the path to write. A shapefile is several files, so a name with no suffix is their folder."""
    out, name, is_shapefile = request.out, request.format, spec.suffix == ".shp"
    if not spec.suffix:
        if out.is_file():
            raise InputError(f"--format {name} writes a folder, and {out} is a file. Change --out.")
        return out
    if out.is_dir() or (is_shapefile and not out.suffix):
        return out / f"ships{spec.suffix}"
    if is_shapefile and out.suffix != ".shp":
        raise InputError(f"--format {name} writes a shapefile, which {out} is not. End --out with .shp.")
    suffix = out.suffix.lower()
    if suffix in _SUFFIXES and _SUFFIXES[suffix] != _SUFFIXES[spec.suffix]:
        raise InputError(f"--format {name} does not write a {suffix} file. End --out with {spec.suffix}.")
    return out


def _pollutants(request: ExportRequest, spec: Format) -> tuple[str, ...]:
    chosen = set(request.pollutants or spec.default_pollutants or spec.pollutants)
    if (toxics := sorted(chosen & set(TOXICS))) and not spec.takes_toxics:
        takers = ", ".join(name for name, other in FORMATS.items() if other.takes_toxics)
        raise InputError(
            f"--format {request.format} has no place for {toxics[0]}. Air toxics go to: {takers}."
        )
    if unknown := sorted(chosen - {*spec.pollutants, *TOXICS}):
        raise InputError(f"--format {request.format} has no {unknown[0]}. Use: {', '.join(spec.pollutants)}.")
    return in_order(chosen)
