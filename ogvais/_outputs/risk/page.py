"""The risk report: one file that needs nothing else, for a reader who was not there for the assessment."""

import string
from typing import Any

import numpy as np
import pandas as pd

from ogvais._core.text import plain
from ogvais._core.vocabulary import KG_PER_SHORT_TON
from ogvais._folder.stored import StoredRun
from ogvais._outputs.export.caveats import FROM_THE_RUN
from ogvais._outputs.names import is_synthetic, label_name, value_name
from ogvais._outputs.receptors import Receptors
from ogvais._outputs.report.page import render
from ogvais._outputs.report.pictures import data_url, report_style
from ogvais._outputs.risk.exposure import PERSONS, Exposure
from ogvais._outputs.risk.maps import RiskMap
from ogvais._outputs.risk.results import (
    EVERYONE,
    THRESHOLDS_PER_MILLION,
    RiskResult,
    homes,
    identifier_column,
)
from ogvais._outputs.selection import describe_where
from ogvais.kernels.arrays import Floats

_MOST_CHANGE_MAPS = 4
_MOST_CASE_COLUMNS = 7
_TOP_PLACES = 10
_SIDE_BY_SIDE = 0.65  # of a full map's size


def risk_page(run: StoredRun, result: RiskResult, receptors: Receptors, exposure: Exposure) -> bytes:
    cases = result.summary[result.summary["group"] == EVERYONE].set_index("case")
    first = cases.index[0]
    points, tracts = (table[table["case"] == first] for table in (result.receptors, result.tracts))
    points, tracts = _named(points, receptors.points, "Receptor"), _named(tracts, receptors.tracts, "Tract")
    made_up = {
        "traffic": is_synthetic(run),
        "weather": result.record.get("synthetic_weather", False),
        "people": tracts["label"].str.startswith("SYNTHETIC").any(),
    }
    synthetic = [name for name, is_made_up in made_up.items() if is_made_up]
    # A scenario is set against its own year without it, and a later year against the first.
    cases["baseline"] = cases["year"].astype(str).where(cases["scenario"] != "", first)
    for name in (
        "mean_risk_per_million",
        "highest_residential_risk_per_million",
        "highest_receptor_risk_per_million",
    ):
        cases[f"{name}_change"] = cases[name] / cases.loc[cases["baseline"], name].to_numpy() - 1
    # The contributors' tables have narrow columns, so a letter stands for each scenario there.
    columns = pd.concat([cases.iloc[:1], cases.iloc[1:].tail(_MOST_CASE_COLUMNS - 1)])
    marks = dict(zip(filter(None, columns["scenario"].unique()), string.ascii_uppercase, strict=False))
    told = result.record["warnings"]
    facts = {
        "record": result.record,
        "run": run.record,
        "warnings": [text for text in told if not text.startswith(FROM_THE_RUN)],
        "runs_warnings": [text.removeprefix(FROM_THE_RUN) for text in told if text.startswith(FROM_THE_RUN)],
        "synthetic": synthetic,
        "selection": describe_where(result.record["where"]),
        "cases": cases.reset_index().to_dict("records"),
        "groups": result.summary.to_dict("records"),
        "has_people": bool(cases["population"].iloc[0] > 0),
        "thresholds": THRESHOLDS_PER_MILLION,
        "top_tracts": tracts.assign(home_risk=homes(tracts))
        .dropna(subset="home_risk")
        .nlargest(_TOP_PLACES, "home_risk"),
        "top_points": points.nlargest(_TOP_PLACES, "resident_risk_per_million"),
        "columns": columns.reset_index().to_dict("records"),
        "marks": marks,
        "contributors": _contributors(result.contributions, list(columns.index)),
        "exposure": exposure,
        "persons": PERSONS,
        "kg_per_ton": KG_PER_SHORT_TON,
        **_maps(run, result, receptors, cases, synthetic),
    }
    return render("risk.html.jinja", facts)


def _named(results: pd.DataFrame, given: pd.DataFrame, noun: str) -> pd.DataFrame:
    """Add a `label` for each place: its identifier if the user's file has one, or else its number."""
    column = identifier_column(given)
    names = [""] * len(given) if column is None else [plain(name, 40) for name in given[column]]
    labels = pd.array([name or f"{noun} {number}" for number, name in enumerate(names, 1)], "string")
    return pd.DataFrame(results).assign(label=labels)


def _contributors(contributions: pd.DataFrame, cases: list[str]) -> dict[str, list[dict[str, Any]]]:
    """List the contributors under each label, such as mode, largest first and with every case's risk."""
    tables = {}
    for by, rows in contributions.groupby("by", sort=False):
        risks = rows.pivot_table("resident_risk_per_million", "name", "case")[cases]
        first = rows[rows["case"] == cases[0]].sort_values("dpm_ug_m3", ascending=False, kind="stable")
        names = [value_name(str(by), name) for name in first["name"]]
        shown = first.assign(name=names, risks=risks.loc[first["name"]].to_numpy().tolist())
        tables[label_name(str(by))] = shown.to_dict("records")
    return tables  # type: ignore[return-value]


def _maps(
    run: StoredRun, result: RiskResult, receptors: Receptors, cases: pd.DataFrame, synthetic: list[str]
) -> dict[str, Any]:
    def values(case: str, column: str = "resident_risk_per_million") -> Floats:
        tables = (result.receptors, result.tracts)
        return np.concatenate([table.loc[table["case"] == case, column].to_numpy(float) for table in tables])

    first, later = cases.index[0], cases.iloc[1:]
    shown = values(first, "source_within_50_km") > 0
    # Empty tracts are mostly open water, where the highest risks would draw the eye to no one.
    population = result.tracts["population"].to_numpy()[: len(receptors.tracts)]
    lived_in = np.append(np.ones(len(receptors.points), np.bool_), population > 0) & shown
    shown = lived_in if lived_in[len(receptors.points) :].any() else shown
    stamp = f"SYNTHETIC {', '.join(synthetic)}".upper() if synthetic else ""
    # If there is not room for every case, the scenarios and the last years matter most.
    mapped = later.sort_values("scenario", key=lambda names: names != "", kind="stable").index[
        -_MOST_CHANGE_MAPS:
    ]
    pairs = [(str(case), baseline) for case, baseline in later["baseline"].items() if case in mapped]
    last_rule = pairs[-1][::-1] if pairs and later["scenario"].iloc[-1] else ()  # without it, and with it
    with report_style():
        maps = RiskMap(run.zones, receptors, shown, stamp)
        changes = maps.changes(
            [values(case) - values(baseline) for case, baseline in pairs],
            1.0 if len(pairs) == 1 else _SIDE_BY_SIDE,
        )
        beside = maps.risks([values(case) for case in last_rule], _SIDE_BY_SIDE) if last_rule else []
        return {
            "risk_map": data_url(maps.risks([values(first)])[0]),
            "rule_maps": list(zip(last_rule, map(data_url, beside), strict=True)),
            "change_maps": [(*pair, data_url(figure)) for pair, figure in zip(pairs, changes, strict=True)],
        }
