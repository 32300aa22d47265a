"""Any folder's emissions, as `--where` leaves them, summed by any of their labels.

A summary, a report and a comparison all take their numbers from here, so they cannot disagree. While rows
are summed, a label's value is its rank in sorted order. After the last rank come "no value" and the total.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd

from ogvais._core.arguments import as_texts
from ogvais._core.errors import InputError
from ogvais._core.messages import listed
from ogvais._core.vocabulary import DAYS_PER_YEAR, KG_PER_SHORT_TON, MASS_COLUMNS, POLLUTANT_NAMES, POLLUTANTS
from ogvais._engine.summary import TOTAL, UNLABELLED
from ogvais._outputs.names import SOURCE_NAMES, value_name
from ogvais._outputs.selection import (
    EVERY_ROW,
    Label,
    Labels,
    Selection,
    Where,
    describe_where,
    explain_missing,
)
from ogvais.kernels.arrays import Floats, Ints

# The column that names the pollutants of which a row holds only a part, since some sources have no factor.
PARTIAL = "partial_pollutants"


class RateUnit(NamedTuple):
    name: str
    per_kg_a_day: float


UNITS = {
    "tpd": RateUnit("Short tons a day", 1 / KG_PER_SHORT_TON),
    "tpy": RateUnit("Short tons a year", DAYS_PER_YEAR / KG_PER_SHORT_TON),
    "tonnes": RateUnit("Metric tonnes a year", DAYS_PER_YEAR / 1000),
}


class Part:
    """Rows that share their labels: one sector of a run, or the whole of a table.

    Args:
        rows: The codes that the labels name, and MASS_COLUMNS, which are NaN where there is no factor.
        labels: What the codes stand for.
    """

    def __init__(self, rows: pd.DataFrame, labels: Labels) -> None:
        self.rows, self.labels = rows, labels
        self.selection = Selection({}, labels)

    def selected(self, where: Where, others: Sequence[Labels]) -> Self:
        part = copy.copy(self)
        part.selection = Selection(where, self.labels, others)
        part.rows = self.rows[part.selection.keeps(self.rows)] if where else self.rows
        return part

    def masses(self, by: Iterable[str]) -> pd.DataFrame:
        """Give rows of MASS_COLUMNS with at least the codes of the labels `by`."""
        return self.rows


class Rates(NamedTuple):
    """Two tables with the same index, which holds each label's rank."""

    kg_a_day: pd.DataFrame  # a column for each of POLLUTANTS, NaN where no row has a factor
    is_partial: pd.DataFrame  # whether some rows have a factor and others none


class Results(ABC):
    """What a run, a tally and a forecast have in common."""

    kind: ClassVar[str]
    # Labels whose values are alternatives, as a forecast's years are. No total adds them up.
    kept_apart: tuple[str, ...] = ()
    carb_codes: bool = True  # whether districts and air basins are CARB's
    is_synthetic: bool = False

    def __init__(self, path: Path, parts: Sequence[Part]) -> None:
        self.path, self.parts = path, list(parts)
        self.where: dict[str, list[str]] = {}
        self._known = [part.labels for part in parts]

    @property
    @abstractmethod
    def period(self) -> str:
        """The time that the results are for, in words."""

    @abstractmethod
    def method_facts(self) -> list[tuple[str, str]]:
        """Say how the results were made, as (subject, sentences)."""

    @abstractmethod
    def settings(self) -> dict[str, str]:
        """Give every input and setting that may explain a difference from other results, by name."""

    @property
    def usual_label(self) -> str:
        """What a summary is by, unless the user says."""
        return "district"

    def cautions(self, unit: str = "tpd") -> list[str]:
        """Give what a reader must know before quoting a total in this unit."""
        return []

    def change_cautions(self, other: Self) -> list[str]:
        """Give what a reader must know before quoting the change from these results to the others."""
        return []

    def check_comparable(self, other: Self) -> None:  # noqa: B027 - most results have nothing to check
        """Refuse results for another time or place, whose difference would say nothing of a policy."""

    def unlisted_changes(self, other: Self) -> list[str]:
        """Say what differs within files and tables, whose names in the settings may be the same."""
        return []

    def covered_days(self, groups: pd.DataFrame) -> Floats:
        """Give the days over which each group's mass was emitted. `groups` has each label's rank."""
        return np.full(len(groups), float(DAYS_PER_YEAR))

    def selected(self, where: Where, beside: "Results | None" = None) -> Self:
        """Keep what `where` names too. Results that are `beside` each other know each other's labels."""
        results = copy.copy(self)
        where = {**self.where, **where}
        results._known = [*self._known, *(beside._known if beside else ())]
        results.parts = [part.selected(where, results._known) for part in self.parts]
        results.where = results.parts[0].selection.where
        return results

    def has(self, label: str) -> bool:
        """Whether any selected row has a value for the label."""
        return bool(self.present(label))

    def present(self, label: str) -> list[Any]:
        """List the values that the selected rows have, in order."""
        values = self.values(label)
        ranks = {
            rank for part in self.parts for rank in pd.unique(self.ranks(part, part.masses([label]), label))
        }
        return [values[rank] for rank in sorted(ranks) if rank < len(values)]

    def values(self, label: str) -> list[Any]:
        """List every value of a label, in the order of their ranks."""
        values = {_tidy(value) for labels in self._known if label in labels for value in labels[label].values}
        return sorted(values - {None}, key=lambda value: (isinstance(value, str), value))

    def ranks(self, part: Part, rows: pd.DataFrame, label: str) -> Ints:
        """Give the rank of the label's value for some rows of one part."""
        rank_of = {value: rank for rank, value in enumerate([*self.values(label), None])}
        code, values = part.labels.get(label, Label(EVERY_ROW, [None]))
        ranks = np.array([rank_of[_tidy(value)] for value in values], np.int64)
        return np.repeat(ranks, len(rows)) if code == EVERY_ROW else ranks[rows[code].to_numpy()]

    def grouping(self, by: Any) -> list[str]:
        """Check the labels that a user asks for, and put those that are kept apart before them."""
        names = [name.strip().casefold() for text in as_texts(by) for name in text.split(",")]
        if not names:
            raise InputError(
                "Give a summary something to be by, such as 'district'. Its last row is the total."
            )
        for name in names:
            if not any(name in labels for labels in self._known):
                raise InputError(f"A summary cannot be by '{name}'. {explain_missing(name, self._known)}")
        # Counties of one name, such as Jefferson in Texas and in Louisiana, are not one place.
        if "county" in names and "state" not in names and len(self.present("state")) > 1:
            names.insert(names.index("county"), "state")
        return list(dict.fromkeys([*self.kept_apart, *names]))

    def namesake_notes(self) -> list[str]:
        """Say where a selected county's name has kept counties of several states."""
        if "county" not in self.where or "state" in self.where or len(self.present("state")) < 2:
            return []
        places = self.spell(self.rates(["county", "state"], total=False).kg_a_day.index)
        return [
            f"The county {county} is one in each of {listed(own['state'])}. Select a state too."
            for county, own in places.groupby("county")
            if len(own) > 1
        ]

    def rates(self, by: Sequence[str], total: bool = True) -> Rates:
        """Sum the rows by some labels, and divide by the time that each sum covers."""
        sums = pd.concat([self._sums(part, by) for part in self.parts]).groupby(level=list(by)).sum()
        if total and (added := [name for name in by if name not in self.kept_apart]):
            groups = sums.index.to_frame(index=False).assign(
                **{name: self.total_rank(name) for name in added}
            )
            totals = sums.set_axis(index_of(groups)).groupby(level=list(by)).sum()
            if sums.empty and not self.kept_apart:
                nothing = index_of(pd.DataFrame({name: [self.total_rank(name)] for name in by}))
                totals = sums.reindex(nothing, fill_value=0)
            sums = pd.concat([sums, totals]).sort_index()
        days = self.covered_days(sums.index.to_frame(index=False))
        kg, with_factor, rows = (
            pd.DataFrame(sums["kg"]),
            pd.DataFrame(sums["with_factor"]),
            sums["rows"].to_numpy(),
        )
        # No time is covered only where there is one instant of data, and so no interval.
        kg_a_day = kg.div(np.where(days > 0, days, np.inf), axis=0).mask((with_factor == 0) & (rows > 0))
        return Rates(kg_a_day, (with_factor > 0) & (with_factor < rows))

    def table(self, by: Sequence[str], unit: str = "tpd", total: bool = True) -> pd.DataFrame:
        """Give the labels `by` and `<p>_<unit>`. A total's labels read "Total", and it follows its parts."""
        kg_a_day, is_partial = self.rates(by, total)
        amounts = (kg_a_day * UNITS[unit].per_kg_a_day).add_suffix(f"_{unit}").reset_index(drop=True)
        return pd.concat([self.spell(kg_a_day.index), amounts], axis=1).assign(**name_partial(is_partial))

    def total_rank(self, label: str) -> int:
        return len(self.values(label)) + 1

    def spell(self, index: pd.Index) -> pd.DataFrame:
        """Turn ranks into the labels' values."""
        words = {str(name): [*self.values(str(name)), UNLABELLED, TOTAL] for name in index.names}
        return pd.DataFrame({name: [words[name][n] for n in index.get_level_values(name)] for name in words})

    def name_of(self, label: str, value: Any) -> str:
        """Put a value from `spell` in words for a reader."""
        if isinstance(value, str) and value == TOTAL:
            return TOTAL
        return value_name(label, _tidy(value), self.carb_codes)

    @property
    def selection_text(self) -> str:
        return describe_where(self.where, self.carb_codes)

    @property
    def subject(self) -> str:
        """The sources in a phrase, such as "ocean-going vessels and harbor craft"."""
        sources = self.present("source") or self.where.get("source") or self.values("source") or ["ship"]
        names = [name.lower() for source, name in SOURCE_NAMES.items() if source in sources]
        return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))

    def factor_notes(self, pollutants: Sequence[str] = POLLUTANTS) -> list[str]:
        """Say which sources each of these pollutants' totals leaves out, unless the total is blank."""
        if not any(part.masses(())[list(MASS_COLUMNS)].isna().to_numpy().any() for part in self.parts):
            return []
        kg_a_day, is_partial = self.rates(["source"], total=False)
        notes, summed = [], [p for p in pollutants if kg_a_day[p].notna().any()]
        for row, source in enumerate(self.spell(kg_a_day.index)["source"]):
            name = self.name_of("source", source)
            for flags, who in ((kg_a_day.isna(), name), (is_partial, f"Some {name.lower()}")):
                if lacking := [POLLUTANT_NAMES[p] for p in summed if flags[p].iloc[row]]:
                    has, them = ("has", "it") if source == "equipment" else ("have", "them")
                    notes.append(
                        f"{who} {has} no emission factor for {listed(lacking)}, so totals leave {them} out."
                    )
        return notes

    def _sums(self, part: Part, by: Sequence[str]) -> pd.DataFrame:
        rows = part.masses(by)
        kg = rows[list(MASS_COLUMNS)].set_axis(POLLUTANTS, axis=1)
        groups = kg.set_axis(index_of(pd.DataFrame({name: self.ranks(part, rows, name) for name in by})))
        grouped = groups.groupby(level=list(by))
        counts = grouped.size().to_frame("rows")
        return pd.concat({"kg": grouped.sum(), "with_factor": grouped.count(), "rows": counts}, axis=1)


def index_of(groups: pd.DataFrame) -> pd.Index:
    """Index rows by their labels' ranks, as pandas does when it groups by them."""
    return groups.set_index(list(groups.columns)).index


def name_partial(is_partial: pd.DataFrame) -> dict[str, list[str]]:
    """Give the column PARTIAL, or nothing where every row is whole."""
    if not is_partial.to_numpy().any():
        return {}
    names = np.array(POLLUTANTS)
    return {PARTIAL: [" ".join(names[flags]) for flags in is_partial.to_numpy(bool)]}


def _tidy(value: Any) -> Any:
    """A label's value as one Python object, whatever the type of the column that held it."""
    if pd.isna(value) or value in ("", UNLABELLED):
        return None
    return int(value) if isinstance(value, float) and value.is_integer() else value
