"""The commands that take an inventory to air-quality and health-risk models."""

from pathlib import Path
from typing import Annotated

from typer import Option

import ogvais
from ogvais._cli.options import End, Folder, GridName, OutFolder, Scenario, Start, Where

Tracts = Annotated[
    Path | None, Option(metavar="FILE", help="Census tracts or other polygons, with a population column.")
]
Receptors = Annotated[
    Path | None, Option(metavar="FILE", help="A table with lon and lat, or a vector file of points.")
]
Met = Annotated[Path | None, Option(metavar="FILE.sfc", help="AERMET's surface file, of a year or more.")]
Urban = Annotated[
    int | None, Option(metavar="POPULATION", help="The whole urban area's population. The default is rural.")
]


def export(
    folder: Folder,
    format: Annotated[
        str, Option(metavar="NAME", help="gpkg, parquet, netcdf, aermod, ioapi, ff10 or inmap.")
    ],
    out: Annotated[Path, Option(metavar="PATH", help="The file to write, or for aermod the folder.")],
    grid: GridName = None,
    polygons: Annotated[
        Path | None, Option(metavar="FILE", help="Allocate to these polygons, not to a grid.")
    ] = None,
    bbox: Annotated[str | None, Option(metavar="W,S,E,N", help="A window, in degrees.")] = None,
    time: Annotated[str | None, Option(metavar="total|month|day|hour", help="The time step.")] = None,
    start: Start = None,
    end: End = None,
    pollutant: Annotated[
        list[str] | None, Option(metavar="NAME", help="Such as nox, dpm or benzene. Repeatable.")
    ] = None,
    where: Where = None,
    fill: Annotated[str | None, Option(metavar="mean|zero", help="What hours without data get.")] = None,
    year: Annotated[int | None, Option(metavar="YYYY", help="Export the forecast for this year.")] = None,
    scenario: Scenario = None,
    release: Annotated[Path | None, Option(metavar="FILE", help="Your own release parameters.")] = None,
    unit_rates: Annotated[
        bool, Option("--unit-rates", help="AERMOD: 1 g/s a source, with a table of real rates.")
    ] = False,
    met_years: Annotated[
        str | None, Option(metavar="FIRST..LAST", help="AERMOD: the years of your meteorology.")
    ] = None,
    fips: Annotated[
        str | None, Option(metavar="county|epa", help="FF10: code federal waters by county, or as EPA does.")
    ] = None,
    receptors: Receptors = None,
    tracts: Tracts = None,
    met: Met = None,
    urban: Urban = None,
) -> None:
    """Write emissions by place and time for a GIS, dispersion or air-quality model."""
    options = dict(locals())
    result = ogvais.open(options.pop("folder")).export(**options)
    print(result)


def risk(
    folder: Folder,
    out: OutFolder,
    met: Met = None,
    aermod: Annotated[
        Path | None,
        Option(metavar="FOLDER", help="In place of --met: a unit-rate export, after AERMOD has run in it."),
    ] = None,
    tracts: Tracts = None,
    receptors: Receptors = None,
    bbox: Annotated[
        str | None,
        Option(metavar="W,S,E,N", help="Alone, a grid over this box. Otherwise, only the places in it."),
    ] = None,
    urban: Urban = None,
    year: Annotated[
        list[int] | None, Option(metavar="YYYY", help="A later year, as a further case. Repeatable.")
    ] = None,
    scenario: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE.toml", help="A rule, such as at-berth-rule, or a file, for each --year. Repeatable."
        ),
    ] = None,
    where: Where = None,
    release: Annotated[Path | None, Option(metavar="FILE", help="Your own release parameters.")] = None,
    exposure: Annotated[
        Path | None,
        Option(metavar="FILE", help="Your own risk table, laid out as the result's exposure.csv."),
    ] = None,
) -> None:
    """Estimate cancer risk from diesel PM by tract or receptor, with a map and a report."""
    options = dict(locals())
    result = ogvais.open(options.pop("folder")).risk(**options)
    print(result)
