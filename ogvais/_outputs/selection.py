"""The labels that results can be grouped by, and `--where`, which keeps some of their values.

Rows carry whole-number codes, such as `ship` or `region`, and a label is a list of values that one code
indexes. So a condition is tested once for each vessel or zone, and never for each row.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ogvais._core.arguments import as_texts
from ogvais._core.errors import InputError
from ogvais._core.messages import suggest
from ogvais._core.vocabulary import BANDS, ENGINES, FUELS, MODES, VESSEL_TYPES, day_date
from ogvais._engine.summary import UNLABELLED
from ogvais._outputs.names import label_name, label_text, place_names, value_name
from ogvais._zones.zones import REGION_LABELS, Zones
from ogvais.kernels.arrays import Flags

Where = Mapping[str, Sequence[str]]
WhereLike = Mapping[str, Any] | str | Sequence[str] | None

# The code of a label that has one value for all rows, as `source` has within a sector.
EVERY_ROW = ""

_VESSEL_LABELS = ("mmsi", "imo", "name", "operator", "vessel_type", "size_bin", "tier", "fuel")
_PLACE_LABELS = (*REGION_LABELS, "gai", "state", "fips")
# Words that are right even where a run happens to have no such ship or region.
_VOCABULARIES = {"vessel_type": VESSEL_TYPES, "fuel": FUELS, "band": BANDS, "tier": tuple("01234")}
_WHY_MISSING = {
    "operator": "Give `ogvais run` a --vessels file with an operator column.",
    **dict.fromkeys(("state", "fips"), "Only a run with --zones us has it."),
    **dict.fromkeys(("date", "month"), "In an export, choose dates with --start and --end."),
}


class Label(NamedTuple):
    code: str  # the column of the rows that indexes `values`. The code -1, for no zone, reads the last
    values: Sequence[Any]


Labels = Mapping[str, Label]


def vessel_labels(fleet: pd.DataFrame, zones: Zones, source: str = "ship") -> dict[str, Label]:
    """Label one sector's rows, which have the codes `ship`, `region`, `port`, `anchorage` and `mode`."""
    regions = zones.regions
    if "operator" in fleet and fleet["operator"].isna().all():
        fleet = fleet.drop(columns="operator")
    return {
        "source": Label(EVERY_ROW, [source]),
        **{name: Label("ship", fleet[name].tolist()) for name in _VESSEL_LABELS if name in fleet},
        "region": Label("region", zones.region_names),
        **{name: Label("region", regions[name].tolist()) for name in _PLACE_LABELS if name in regions},
        "port": Label("port", [*zones.port_names, None]),
        "anchorage": Label("anchorage", [*zones.anchorage_names, None]),
        "mode": Label("mode", MODES),
        "engine": Label("engine", ENGINES),
    }


def date_labels(days: Sequence[int]) -> dict[str, Label]:
    """Label rows whose code `date` is a place in `days`. Dates and months are UTC."""
    dates = [day_date(day) for day in days]
    return {
        "date": Label("date", [pd.Timestamp(date) for date in dates]),
        "month": Label("date", [f"{date:%Y-%m}" for date in dates]),
        "year": Label("date", [date.year for date in dates]),
    }


def table_labels(table: pd.DataFrame, names: Iterable[str]) -> tuple[pd.DataFrame, dict[str, Label]]:
    """Give the codes and labels of a table that spells its labels out, as a tally's or a forecast's does."""
    codes, labels = {}, {}
    for name in names:
        codes[name], values = pd.factorize(table[name])
        labels[name] = Label(name, [*(None if value == "" else value for value in values.tolist()), None])
    return pd.DataFrame(codes, index=table.index), labels


def parse_where(where: WhereLike) -> dict[str, list[str]]:
    """Give the values asked for in each column, from `COLUMN=VALUE` texts or a mapping."""
    if isinstance(where, Mapping):
        pairs = [(column, value) for column, values in where.items() for value in as_texts(values) or [""]]
    else:
        pairs = [condition.partition("=")[::2] for condition in as_texts(where)]
    conditions: dict[str, list[str]] = {}
    for column, value in pairs:
        if not value.strip():
            raise InputError(f"--where '{column}' has no value. Write COLUMN=VALUE, as in mode=berth.")
        conditions.setdefault(str(column).strip().casefold(), []).append(value.strip())
    return conditions


def resolve_where(where: Where, parts: Sequence[Labels]) -> dict[str, list[str]]:
    """Spell each condition's values as the results do.

    A value that no part has is refused, since a misspelling would pass for a clean harbour.
    """
    resolved = {}
    for column, values in where.items():
        if not any(column in labels for labels in parts):
            raise InputError(f"--where has no column '{column}'. {explain_missing(column, parts)}")
        known = (label_text(value) for labels in parts if column in labels for value in labels[column].values)
        resolved[column] = _spell(column, values, dict.fromkeys((*_VOCABULARIES.get(column, ()), *known)))
    return resolved


def explain_missing(column: str, parts: Sequence[Labels]) -> str:
    """Give the sentence that follows an unknown label: the nearest one, or how to come by it."""
    known = dict.fromkeys(name for labels in parts for name in labels)
    is_of_vessels = "mmsi" in known
    return _WHY_MISSING[column] if is_of_vessels and column in _WHY_MISSING else suggest(column, known)


def describe_where(where: Where, carb_codes: bool = True) -> str:
    """Put resolved conditions in words, such as "District: Ventura; Activity: At berth or At anchor"."""
    return "; ".join(
        f"{label_name(column)}: {' or '.join(value_name(column, value, carb_codes) for value in values)}"
        for column, values in where.items()
    )


class Selection:
    """The rows that `--where` keeps. Values of one column are alternatives, and every column must match.

    Args:
        where: The conditions, from `parse_where`.
        labels: Those of the rows to select from.
        others: The labels of the result's other parts, such as its other sectors. A column or value that
            only they have is no mistake, and keeps none of these rows.
    """

    def __init__(self, where: Where, labels: Labels, others: Sequence[Labels] = ()) -> None:
        self.where = resolve_where(where, [labels, *others])
        self._kept: dict[str, Flags] = {}
        for column, wanted in self.where.items():
            code, values = labels.get(column, Label(EVERY_ROW, [None]))
            folded = {word.casefold() for word in wanted}
            matches = np.array([label_text(value).casefold() in folded for value in values], np.bool_)
            self._kept[code] = matches & self._kept.get(code, True)
        self.engines = self.kept_codes("engine", len(ENGINES))

    def kept_codes(self, code: str, count: int) -> Flags:
        """Say which of the `count` values of one code are kept, such as which regions."""
        return self._kept.get(code, np.ones(count, np.bool_))

    def keeps(self, rows: pd.DataFrame) -> Flags:
        """Say which rows are kept. Where a row holds all three engines, the caller applies `engines`."""
        kept = np.ones(len(rows), np.bool_)
        for code, wanted in self._kept.items():
            if code == EVERY_ROW:
                kept &= wanted[0]
            elif code != "engine" or code in rows:
                kept &= wanted[rows[code].to_numpy()]
        return kept


def _spell(column: str, values: Sequence[str], known: Iterable[str]) -> list[str]:
    choices = {(text or UNLABELLED).casefold(): text for text in known}
    by_name = {name: code for code, name in place_names(column).items() if code.casefold() in choices}
    # What a table shows, such as "At berth" or "Outside ports", may be typed back.
    shown = {value_name(column, text, carb_codes=False).casefold(): text for text in choices.values()}
    # An air district's own people call it SCAQMD or Santa Barbara APCD.
    names = (by_name | {code: code for code in by_name.values()}) if column == "district" else {}
    kinds = ("aqmd", " aqmd", "apcd", " apcd", " county apcd")
    shown |= {f"{name}{kind}".casefold(): code for name, code in names.items() for kind in kinds}
    spellings = shown | {name.casefold(): code for name, code in by_name.items()} | choices
    wanted = []
    for value in values:
        value = value.removesuffix(" 00:00:00") if column == "date" else value or UNLABELLED
        for word in [value] if label_text(value).casefold() in spellings else value.split(","):
            if (spelling := spellings.get(label_text(word).casefold())) is None:
                offered = [*filter(None, choices.values()), *(by_name if len(word) > 4 else ())]
                hint = suggest(word.strip(), offered, look_in=f"`ogvais summary --by {column}`")
                raise InputError(
                    f"--where {column}={word.strip()}: the results have no such {column}. {hint}"
                )
            wanted.append(spelling)
    return list(dict.fromkeys(wanted))
