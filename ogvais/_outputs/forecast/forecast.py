"""The annual emissions of a run or a tally, year by year to 2050, and the folder that holds them."""

import dataclasses
import json
from pathlib import Path
from typing import Any

import pandas as pd

from ogvais._core.errors import InputError, Warn, once_each
from ogvais._core.messages import listed
from ogvais._core.version import VERSION
from ogvais._core.vocabulary import POLLUTANT_NAMES, POLLUTANTS
from ogvais._engine.scenario import Scenario
from ogvais._files.publishing import publish
from ogvais._files.writing import write_csv
from ogvais._folder import layout
from ogvais._folder.stored import StoredRun
from ogvais._folder.tally import StoredTally
from ogvais._outputs.forecast.plan import ANNUAL, SUMMER, PlanTable, plan_table
from ogvais._outputs.forecast.projection import years_to
from ogvais._outputs.forecast.run import RunFuture
from ogvais._outputs.forecast.tally import TallyFuture
from ogvais._outputs.names import PLACE_LABELS, SOURCE_NAMES, UNPLACED_MATTERS, label_name
from ogvais._sectors.ogv.growth import LAST_YEAR

FORMAT = 1
_PLAN = "plan.csv"


def forecast(
    stored: StoredRun | StoredTally, out: Path | None, to: int | None, scenario: str | Path | None, warn: Warn
) -> pd.DataFrame:
    """Each year's emissions under the scenario, from the base year to `to`.

    In `out` go that table, the baseline's, the two as a plan states them, a chart and a record.
    """
    if out is not None and out.is_file():
        raise InputError(f"{out} is a file. Give a folder for --out.")
    warn_once, warnings = once_each(warn)
    future = RunFuture(stored, warn_once) if isinstance(stored, StoredRun) else TallyFuture(stored, warn_once)
    years = years_to(future.year, LAST_YEAR if to is None else to)
    chosen = future.scenario(scenario, years)
    table = future.table(chosen, years)
    if out is None:
        return table

    from ogvais._outputs.forecast.chart import draw_chart  # matplotlib is slow to import

    def with_baseline(own: pd.DataFrame, summer: bool) -> tuple[pd.DataFrame, pd.DataFrame]:
        return own if scenario is None else future.table(chosen.baseline(), years, summer), own

    periods = {ANNUAL: with_baseline(table, summer=False)}
    if future.summer_share == 1:
        periods[SUMMER] = periods[ANNUAL]
    elif future.summer_share:
        periods[SUMMER] = with_baseline(future.table(chosen, years, summer=True), summer=True)
    baseline = periods[ANNUAL][0]
    sources = " and ".join(SOURCE_NAMES[source].lower() for source in future.sources)
    title = f"Emissions of {sources}" if len(future.sources) < 3 else "Emissions of all listed sources"
    facts = [*future.facts(), *_facts(chosen if scenario else None, years)]
    plan = PlanTable(
        plan_table(periods, years),
        f"{title}, on synthetic traffic" if future.is_synthetic else title,
        chosen.name if scenario else None,
        [*facts, ("Made by", f"ogvais {VERSION}"), *(("Warning", sentence) for sentence in warnings)],
        [*filter(None, [chosen.note]), *future.notes(), *_missing_notes(table), *_unplaced_notes(table)],
        future.carb_codes,
    )
    record = {
        "format": FORMAT,
        "version": VERSION,
        "years": [years[0], years[-1]],
        "scenario": dataclasses.asdict(chosen),
        "plan": {name: value for name, value in vars(plan).items() if name != "table"},
        "warnings": warnings,
        "synthetic": future.is_synthetic,
        "zones_digest": future.zones_digest,
        "base": stored.record,
    }
    lines = [(Scenario.name, baseline), *([] if scenario is None else [(chosen.name, table)])]
    with publish(out, record=layout.FORECAST_RECORD, inputs=[Path(scenario)] if scenario else []) as files:
        table.to_parquet(files.file(layout.FORECAST), index=False)
        baseline.to_parquet(files.file("baseline.parquet"), index=False)
        write_csv(plan.table, files.file(_PLAN))
        plan.write_workbook(files.file("forecast.xlsx"))
        draw_chart(plan.title, lines, years, files.file("forecast.png"))
        files.file(layout.FORECAST_RECORD).write_text(
            json.dumps(record, indent=2, default=str) + "\n", encoding="utf-8"
        )
    return table


def read_plan(folder: Path) -> PlanTable:
    """The plan in a forecast's folder, to be shown."""
    about: dict[str, Any] = json.loads((folder / layout.FORECAST_RECORD).read_bytes())["plan"]
    return PlanTable(pd.read_csv(folder / _PLAN, converters={"place": str}), **about)


def _facts(scenario: Scenario | None, years: range) -> list[tuple[str, str]]:
    facts = [
        ("Years", f"From the base year, {years[0]}, to {years[-1]}."),
        ("Unit", "Short tons (2,000 lb) a day. An average day is a year's emissions over 365."),
    ]
    if scenario is None:
        return facts
    facts.append(("Scenario", f"{scenario.name}. The benefit is the baseline less the scenario."))
    for rule in scenario.rules:
        cells = {**rule.settings, **rule.selectors}.items()
        words = [f"{key} {listed(value) if isinstance(value, list) else value}" for key, value in cells]
        held = f"{max(rule.from_year, years[0])} to {min(rule.to_year, years[-1])}"
        if rule.from_year <= years[-1] and rule.to_year >= years[0]:
            facts.append((f"Rule: {rule.kind.replace('_', ' ')}", f"{held}: {'; '.join(words)}."))
    if scenario.tier_iii_year != Scenario.tier_iii_year:
        facts.append(("Tier III ships", f"From the keel year {scenario.tier_iii_year}."))
    if settings := [f"{key} = {value}" for key, value in scenario.harbor_craft.items()]:
        facts.append(("Harbor craft settings", "; ".join(settings)))
    return facts


def _missing_notes(table: pd.DataFrame) -> list[str]:
    """A sentence for each source that a total leaves out, in whole or in part."""
    is_blank = table[[f"{name}_kg" for name in POLLUTANTS]].isna().set_axis(list(POLLUTANTS), axis=1)
    lacking = is_blank.loc[:, ~is_blank.all()].groupby(table["source"]).any()
    return [
        f"{SOURCE_NAMES[str(source)]} have no emission factor for "
        f"{listed(POLLUTANT_NAMES[name] for name in lacks.index[lacks])}, so totals of these leave them out."
        for source, lacks in lacking.iterrows()
        if lacks.any()
    ]


def _unplaced_notes(table: pd.DataFrame) -> list[str]:
    """Give a note for each kind of place that much of the NOx lacks, as listed harbor craft often do."""
    base = table[table["year"] == table["year"].min()]
    notes = []
    for level in (name for name in PLACE_LABELS if name in base and base[name].notna().any()):
        unplaced_kg, kg = base.loc[base[level].isna(), "nox_kg"].sum(), base["nox_kg"].sum()
        if unplaced_kg > UNPLACED_MATTERS * kg:
            name = label_name(level).lower()
            notes.append(
                f"{unplaced_kg / kg:.0%} of the base year's NOx has no {name}, so the row of a {name} "
                "may be only a part of its emissions."
            )
    return notes
