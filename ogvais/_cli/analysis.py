"""The commands that answer questions about a finished inventory."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import ogvais
from ogvais._cli.options import Folder, OutFolder, Scenario, Where
from ogvais._core.errors import python_warning

By = Annotated[
    list[str] | None,
    Option(
        metavar="COLUMN",
        help="Such as district, county, air_basin, gai, port, month, source or operator. Repeatable.",
    ),
]


def summary(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder of a run, a tally or a forecast.")],
    by: By = None,
    where: Where = None,
    unit: Annotated[
        str,
        Option(metavar="tpd|tpy|tonnes", help="Short tons a day or a year, or metric tonnes a year."),
    ] = "tpd",
    out: Annotated[
        Path | None, Option(metavar="FILE.csv|FILE.xlsx", help="Also write it, with every pollutant.")
    ] = None,
) -> None:
    """Sum the emissions by any labels, for the terminal, a CSV file or an Excel workbook."""
    from ogvais._core.vocabulary import POLLUTANTS
    from ogvais._outputs.names import MAIN_POLLUTANTS
    from ogvais._outputs.summary.tables import open_results
    from ogvais._outputs.summary.writing import Summary

    table = Summary(
        open_results(folder), by or None, where, unit, seen=POLLUTANTS if out else MAIN_POLLUTANTS
    )
    table.deliver(out, python_warning)
    print(table.as_text() + (f"\n\nWrote {out}" if out else ""))


def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder of a run or a tally.")],
    where: Where = None,
    title: Annotated[str | None, Option(metavar="TEXT", help="The report's heading.")] = None,
    out: Annotated[Path | None, Option(metavar="FILE.html", help="The default is DIR/report.html.")] = None,
) -> None:
    """Write a report with maps and tables, in one file that works offline."""
    from ogvais._outputs.report.page import write_report
    from ogvais._outputs.selection import parse_where
    from ogvais._outputs.summary.tables import open_results

    print(write_report(open_results(folder).selected(parse_where(where)), title, out))


def compare(
    base: Annotated[Path, Argument(metavar="BASE", help="A run, tally or forecast without the policy.")],
    other: Annotated[Path, Argument(metavar="OTHER", help="One of the same kind with it.")],
    out: OutFolder,
    by: By = None,
    where: Where = None,
) -> None:
    """Show what a policy saves: the change, its range, its map, and what differs in the settings."""
    from ogvais._outputs.compare.page import compare_folders

    comparison = compare_folders(base, other, out=out, by=by or None, where=where, warn=python_warning)
    print(f"{comparison.as_text()}\n\nWrote comparison.csv and report.html in {out}")


def explain(
    folder: Folder,
    mmsi: Annotated[str, Argument(metavar="VESSEL", help="Its name, IMO number or MMSI.")],
    date: Annotated[str | None, Option(metavar="YYYY-MM-DD", help="Only this UTC date.")] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE.html", help="Also write a page, with its track.")
    ] = None,
) -> None:
    """Say why one ship or harbor craft emits what it does, and show its numbers step by step."""
    print(ogvais.open(folder).explain(mmsi, date, out=out))
    if out is not None:
        print(f"\nWrote {out}")


def forecast(
    folder: Folder,
    out: OutFolder,
    to: Annotated[int, Option(metavar="YEAR", help="The last year.")] = 2050,
    scenario: Scenario = None,
) -> None:
    """Carry a run or a tally forward, year by year, and show what a scenario saves."""
    from ogvais._outputs.forecast.forecast import read_plan

    ogvais.open(folder).forecast(out, to=to, scenario=scenario)
    print(f"{read_plan(out)}\n\nWrote {out}")
