"""report.html: one file that needs nothing else, for a reader who was not there for the run."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import pandas as pd

from ogvais._core import text
from ogvais._core.errors import InputError
from ogvais._core.messages import counted, name_days
from ogvais._core.version import VERSION
from ogvais._core.vocabulary import POLLUTANT_NAMES, day_date
from ogvais._engine.summary import TOTAL
from ogvais._engine.transits import LOW_LOAD
from ogvais._files.writing import whole_file
from ogvais._folder import layout
from ogvais._folder.publishing import REPORT_MARK, is_our_page, refuse_a_runs_file
from ogvais._outputs import names
from ogvais._outputs.report.run_facts import run_facts
from ogvais._outputs.report.table_maps import tally_map
from ogvais._outputs.summary.results import UNITS, Results
from ogvais._outputs.summary.runs import RunResults
from ogvais._outputs.summary.tables import TallyResults

_MOST_ROWS = 25


class Breakdown(NamedTuple):
    """Tons a day by one label: the most NOx first, and the total last."""

    label: str
    rows: list[dict[str, Any]]  # `value`, `name` and `<p>_tpd`


def write_report(results: Results, title: str | None, out: Path | None) -> Path:
    """Write the report of a run's or a tally's results, as `--where` has left them."""
    path = out or results.path / layout.REPORT
    check_page_path(path, results.path / layout.REPORT)
    facts = _common_facts(results, title)
    if isinstance(results, RunResults):
        page = render("report.html.jinja", facts | run_facts(results, facts["has_emissions"]))
        results.run.check_unchanged()
    elif isinstance(results, TallyResults):
        page = render("tally.html.jinja", facts | {"record": results.tally.record, "map": tally_map(results)})
    else:
        raise InputError(
            f"{results.path} is a forecast, and a report is of one year. `ogvais summary` gives a forecast's "
            "tables, and `ogvais compare` sets two side by side."
        )
    with whole_file(path) as partial:
        partial.write_bytes(page)
    return path


def check_page_path(path: Path, usual: Path | None = None) -> None:
    """Refuse an --out that is no page, or is one of a run's files other than the page's `usual` place."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"--out is {path}. Give a file whose name ends in .html. A browser prints it to PDF."
        )
    if usual is None or path.resolve() != usual.resolve():
        refuse_a_runs_file(path)
    check_ours(path)


def check_ours(path: Path) -> None:
    """Refuse to replace a page that is not one of ours."""
    if path.exists() and not is_our_page(path):
        raise InputError(f"{path} was not written by ogvais, so it is left alone. Move it, and try again.")


def render(template: str, facts: Mapping[str, Any]) -> bytes:
    """Fill in one of the templates. A file's name may hold bytes that are no text."""
    return _templates().get_template(template).render(facts).encode("utf-8", errors="replace")


def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        lstrip_blocks=True,
    )
    helpers = (text.amount, text.percent, text.plain, text.signed, text.whole, counted, name_days, day_date)
    environment.filters |= {helper.__name__: helper for helper in (*helpers, names.label_name)}
    environment.filters["rows"] = lambda table: table.to_dict("records")
    environment.filters["css_text"] = lambda words: "".join(
        char if char.isalnum() or char in " ,." else f"\\{ord(char):06x} " for char in words
    )
    environment.tests["known"] = pd.notna
    environment.globals |= {
        "mark": REPORT_MARK,
        "version": VERSION,
        "class_name": names.class_name,
        "UNITS": UNITS,
        "LOW_LOAD": LOW_LOAD,
        "BLANK": text.BLANK,
        "POLLUTANTS": POLLUTANT_NAMES,
        "MEANINGS": names.POLLUTANT_MEANINGS,
        "MAIN_POLLUTANTS": names.MAIN_POLLUTANTS,
    }
    return environment


def _common_facts(results: Results, title: str | None) -> dict[str, Any]:
    sources = results.table(["source"])
    return {
        "results": results,
        "title": text.plain(title) or f"Emissions from {results.subject}",
        "synthetic": results.is_synthetic,
        "total": sources.iloc[-1].to_dict(),
        "has_emissions": len(sources) > 1,
        "breakdowns": {by[-1]: _breakdown(results, by) for by in _groupings(results)},
    }


def _groupings(results: Results) -> list[tuple[str, ...]]:
    """The tables that say something of these results. A county is named with its state, if it has one."""
    places = [("state",), ("state", "county")] if results.has("state") else [("district",), ("county",)]
    labels = ["port", "band", "vessel_type", "equipment", "operator", "mode", "engine"]
    groupings = [by for by in (*places, *((label,) for label in labels)) if results.has(by[-1])]
    # One row that is the selection itself, or the district in which it lies, would repeat the total.
    repeats = {"band", *results.where, *(("state", "district", "county") if results.where else ())}
    groupings = [by for by in groupings if by[-1] not in repeats or len(results.table(by, total=False)) > 1]
    return [("source",), *groupings] if len(results.present("source")) > 1 else groupings


def _breakdown(results: Results, by: Sequence[str]) -> Breakdown:
    table = results.table(by).rename(columns={by[-1]: "value"})
    table["name"] = [results.name_of(by[-1], value) for value in table["value"]]
    if len(by) > 1:
        table["name"] += ", " + table[by[0]].astype(str)
    parts = table.iloc[:-1].sort_values("nox_tpd", ascending=False, kind="stable")
    rows = parts.to_dict("records")
    if len(rows) > _MOST_ROWS + 1:
        rest = parts.iloc[_MOST_ROWS:].filter(like="_tpd").sum(min_count=1).to_dict()
        rows = [*rows[:_MOST_ROWS], rest | {"value": None, "name": f"{len(rows) - _MOST_ROWS:,} others"}]
    return Breakdown(by[-1], [*rows, table.iloc[-1].to_dict() | {"name": TOTAL}])  # type: ignore[list-item]
