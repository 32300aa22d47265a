"""The commands that need no input: the demo, the bundled zones and the benchmark."""

import sys
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import ogvais
from ogvais._cli.options import OutFolder


def demo(out: OutFolder = Path("ogvais-demo")) -> None:
    """Run on a few days of synthetic traffic, then map its health risk. Needs no network."""
    from ogvais._bench.synthetic.community import write_tracts, write_weather
    from ogvais._bench.synthetic.demo import write_demo_days, write_example_port
    from ogvais._cli.printing import print_run
    from ogvais._folder.layout import REPORT
    from ogvais._folder.publishing import is_our_page

    if is_our_page(out / REPORT):  # the run would remove it with a warning, but it is written again below
        with suppress(OSError):
            (out / REPORT).unlink()
    community = out / "synthetic-community"
    with warnings.catch_warnings():
        # Nothing can be done about made-up ships, and each report lists its warnings.
        warnings.simplefilter("ignore", ogvais.InventoryWarning)
        inventory = ogvais.run(write_demo_days(out / "synthetic-ais"), out, harbor_craft=True, progress=True)
        print_run(inventory.folder)
        inventory.report()
        lists = write_example_port(out / "example-port")
        risk = inventory.risk(
            out / "risk",
            met=write_weather(community / "weather.sfc"),
            tracts=write_tracts(community / "tracts.geojson"),
            urban=10_000_000,
            year=2035,
            scenario="at-berth-rule",
        )
    print(f"\nSYNTHETIC weather and people: these risks describe no real place.\n\n{risk}\n")
    print(f"Open the inventory's report:  {out / REPORT}")
    print(f"Open the risk map:            {out / 'risk' / REPORT}")
    print(f"Lists for `ogvais tally`:     {lists}, with templates")


def zones(
    out: Annotated[Path, Option(metavar="FILE", help="Such as zones.gpkg or zones.geojson.")],
    source: Annotated[
        Path | None,
        Argument(
            metavar="[us | us:TX | DIR]",
            help="The nation, some states, or a run's folder. The default is California.",
        ),
    ] = None,
) -> None:
    """Write the bundled zones, or a run's with the berths and anchorages that it found, for a GIS."""
    from ogvais._zones.bundled import names_the_us, us_features
    from ogvais._zones.writing import write_zones

    if source is None:
        write_zones(out)
    elif names_the_us(source) and not (source / "run.json").exists():
        write_zones(out, us_features(str(source)))
    else:
        from ogvais._core.errors import python_warning
        from ogvais._engine.stops import found_zones
        from ogvais._folder.publishing import refuse_a_runs_file
        from ogvais._folder.stored import StoredRun

        refuse_a_runs_file(out)
        run = StoredRun(source)
        if run.stops is None:
            python_warning(
                f"The run in {source} is from release 1.0, so it has its zones but no found berths."
            )
        write_zones(out, run.zones.features if run.stops is None else found_zones(run.stops, run.zones))
    print(out)


def bench(
    rows: Annotated[
        int | None,
        Option(
            metavar="N",
            min=100_000,
            max=20_000_000,
            help="Rows a day. The default is 7 million, as NOAA has.",
        ),
    ] = None,
) -> None:
    """Time this machine on synthetic national days, and project a year."""
    from ogvais._bench.measure import measure
    from ogvais._bench.synthetic.traffic import NATIONAL_ROWS
    from ogvais._bench.table import render

    print(render(measure(lambda step: print(step, file=sys.stderr), rows=rows or NATIONAL_ROWS)))
    if rows and rows < NATIONAL_ROWS:
        print(f"\nThe projected year is of days this small. NOAA's have about {NATIONAL_ROWS:,} rows.")
