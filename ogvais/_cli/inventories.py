"""The commands that make an inventory, from AIS or from lists."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import ogvais
from ogvais._cli.options import DateOrder, End, GridName, OutFolder, Start


def run(
    inputs: Annotated[
        list[str],
        Argument(
            metavar="INPUT...",
            help="AIS files, folders, globs, URLs, or noaa:2020, noaa:2020-06, noaa:2020-06-01..2020-06-07.",
        ),
    ],
    out: OutFolder,
    vessels: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE", help="Ships' engine and size data, by IMO number or MMSI. Later files fill gaps."
        ),
    ] = None,
    zones: Annotated[
        Path | None,
        Option(
            metavar="us|FILE",
            help="In place of California: us, some states as in us:NY,NJ, or a file of zones.",
        ),
    ] = None,
    method: Annotated[
        str,
        Option(
            metavar="NAME|FILE.toml",
            help="carb2021 (CARB's rules), refined (those, mended), epa2022 (EPA's), or a file.",
        ),
    ] = "carb2021",
    grid: GridName = None,
    start: Start = None,
    end: End = None,
    shore_power: Annotated[
        str, Option(metavar="default|none|FILE", help="A file holds shares or plug-in times.")
    ] = "default",
    harbor_craft: Annotated[
        bool, Option("--harbor-craft", help="Also count tugs, ferries, fishing boats and the like.")
    ] = False,
    column: Annotated[
        list[str] | None,
        Option(metavar="NAME=HEADER", help="Name a column that is not recognised. Repeatable."),
    ] = None,
    date_order: DateOrder = None,
    speed_unit: Annotated[
        str | None,
        Option(metavar="kn|tenths|kmh|mph|ms", help="The unit of speeds, where their heading does not say."),
    ] = None,
    mirror: Annotated[str | None, Option(metavar="URL", help="A base URL that serves NOAA's files.")] = None,
    cache: Annotated[
        Path | None, Option(metavar="DIR", help="Keep extracts here, to share them between runs.")
    ] = None,
    jobs: Annotated[
        int | None, Option(metavar="N", help="Threads. The default is one for each core, if memory allows.")
    ] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
) -> None:
    """Turn AIS files into an inventory. Run it again to go on after an interruption."""
    from ogvais._cli.printing import print_run

    inventory = ogvais.run(
        inputs,
        out,
        vessels=vessels,
        zones=zones,
        method=method,
        grid=grid,
        start=start,
        end=end,
        shore_power=shore_power,
        harbor_craft=harbor_craft,
        columns=column,
        date_order=date_order,
        speed_unit=speed_unit,
        mirror=mirror,
        cache=cache,
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
    )
    print_run(inventory.folder)


def tally(
    tables: Annotated[
        list[Path],
        Argument(
            metavar="TABLE...",
            help="Call lists, source lists, a run's folder, visits-2004 or harbor-craft-2018.",
        ),
    ],
    out: OutFolder,
    method: Annotated[
        str | None,
        Option(
            metavar="NAME|FILE.toml",
            help="For calls: carb2019 (the default), carb2005, bayarea2008, or a file.",
        ),
    ] = None,
    routes: Annotated[Path | None, Option(metavar="FILE", help="The legs of the calls' routes.")] = None,
    factors: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE", help="Your own emission factors, which equipment and trucks need. Repeatable."
        ),
    ] = None,
    year: Annotated[
        int | None,
        Option(metavar="YYYY", help="The inventory's year. Calls are grown, and engines aged, to it."),
    ] = None,
    date_order: DateOrder = None,
    allocate: Annotated[
        Path | None, Option(metavar="RUN", help="Place the harbor craft where this run saw each type work.")
    ] = None,
) -> None:
    """Make an inventory from lists of calls, harbor craft, equipment, trucks and locomotives.

    `ogvais demo` writes examples and empty templates, in ogvais-demo/example-port.
    """
    from ogvais._cli.printing import print_tally

    print_tally(
        ogvais.tally(
            tables,
            out,
            method=method,
            routes=routes,
            factors=factors,
            year=year,
            date_order=date_order,
            allocate=allocate,
        )
    )


def at_berth(
    calls: Annotated[Path, Argument(metavar="CALLS", help="A list of port calls, or the folder of a run.")],
    out: OutFolder,
    year: Annotated[int | None, Option(metavar="YYYY", help="Grow the calls to this year.")] = None,
    date_order: DateOrder = None,
) -> None:
    """Apply CARB's 2019 at-berth model to port calls, with no AIS."""
    from ogvais._cli.printing import print_at_berth

    print_at_berth(ogvais.at_berth(calls, out, year=year, date_order=date_order), out)
