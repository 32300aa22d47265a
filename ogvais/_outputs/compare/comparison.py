"""The change from one set of results to another, by any labels, with its own range."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ogvais._core import text
from ogvais._core.errors import InputError
from ogvais._core.messages import listed
from ogvais._core.vocabulary import POLLUTANT_NAMES, POLLUTANTS
from ogvais._engine.summary import TOTAL
from ogvais._outputs.compare.methods import TwoMethods
from ogvais._outputs.names import MAIN_POLLUTANTS, SYNTHETIC, label_name
from ogvais._outputs.selection import WhereLike, explain_missing, parse_where
from ogvais._outputs.summary.results import UNITS, Results, index_of, name_partial
from ogvais._outputs.summary.runs import RunResults
from ogvais._outputs.summary.writing import shortened_table, with_code
from ogvais._sectors.ogv.uncertainty import ComparedRun, change_margins
from ogvais.kernels.arrays import Floats

_TPD = UNITS["tpd"].per_kg_a_day
# A change that is a smaller share of the base comes from the order of a sum, and is given as 0.
_ROUNDING = 1e-12
_NOT_SET = "none"
_SHOWN_EVERY_YEARS = 5


class Difference(NamedTuple):
    setting: str
    base: str
    other: str


class Comparison:
    """`table` has the labels `by`, and for each pollutant the base, the other, and the other less the base.

    Args:
        base: All the results without the policy.
        other: All the results with it.
        by: One label or several.
        where: The values to keep in both.
    """

    def __init__(self, base: Results, other: Results, by: Any, where: WhereLike) -> None:
        self.methods = None if type(base) is type(other) else TwoMethods(base, other)
        conditions = self.methods.narrowed(parse_where(where)) if self.methods else parse_where(where)
        self.base, self.other = base.selected(conditions, other), other.selected(conditions, base)
        if not self.methods:
            self.base.check_comparable(self.other)
        self.selection_text = self.base.selection_text
        self.is_synthetic = base.is_synthetic or other.is_synthetic
        self.cautions = self._keep_shared_years() + self._cautions()
        usual = "mode" if self.methods and "mode" not in conditions else "district"
        self.by = self.base.grouping(usual if by is None else by)
        if self.methods:
            self.methods.check_labels(self.by)
        self._check_both_have([*self.by, *conditions])
        self.table = self.tabulate(self.by, with_range=True)
        if conditions and not self.table.filter(regex="_(base|other)_tpd$").to_numpy().any():
            self.cautions.append(f"Nothing was emitted in this selection ({self.selection_text}).")

    @property
    def has_range(self) -> bool:
        return "nox_change_low_tpd" in self.table and bool(
            (self.table["nox_change_high_tpd"] > self.table["nox_change_low_tpd"]).any()
        )

    @property
    def names(self) -> tuple[str, str]:
        """The two folders' own names, or as much of their paths as tells them apart."""
        paths = self.base.path.parts, self.other.path.parts
        depth = next((n for n in range(1, min(map(len, paths))) if paths[0][-n] != paths[1][-n]), 1)
        return "/".join(paths[0][-depth:]), "/".join(paths[1][-depth:])

    def tabulate(self, by: list[str], with_range: bool = False) -> pd.DataFrame:
        """A group that only one side has is 0 on the other. A pollutant with no factor stays null."""
        rates = self.base.rates(by), self.other.rates(by)
        index = rates[0].kg_a_day.index.union(rates[1].kg_a_day.index).sort_values()
        base, other = (own.kg_a_day.reindex(index, fill_value=0) * _TPD for own in rates)
        base, other = base.mask(other.isna() & (base == 0)), other.mask(base.isna() & (other == 0))
        rounding = _ROUNDING * base.to_numpy()
        change = (other - base).mask((other - base).abs() <= rounding, 0)
        parts = {"base_tpd": base, "other_tpd": other, "change_tpd": change}
        if with_range and isinstance(self.base, RunResults) and isinstance(self.other, RunResults):
            margins = _margins(self.base, self.other, index) * _TPD
            below, above = np.where(margins > rounding, margins, 0)
            parts |= {"change_low_tpd": change - below, "change_high_tpd": change + above}
        parts["change_percent"] = 100 * change / base.where(base > 0)
        amounts = {f"{p}_{name}": part[p].to_numpy() for p in POLLUTANTS for name, part in parts.items()}
        is_partial = [own.is_partial.reindex(index, fill_value=False) for own in rates]
        table = pd.concat([self.base.spell(index), pd.DataFrame(amounts)], axis=1)
        return table.assign(**name_partial(is_partial[0] | is_partial[1]))

    def differences(self) -> list[Difference]:
        """List the inputs and settings that are not the same in both."""
        base, other = self.base.settings(), self.other.settings()
        names = [name for name in base if name in other] if self.methods else list(base | other)
        pairs = (Difference(name, base.get(name, _NOT_SET), other.get(name, _NOT_SET)) for name in names)
        return [pair for pair in pairs if pair.base != pair.other]

    def unlisted_changes(self) -> list[str]:
        return [] if self.methods else self.base.unlisted_changes(self.other)

    def as_text(self) -> str:
        """Show NOx in full and the other main pollutants' change. Of a forecast, show every fifth year."""
        table, (base, other) = self.table, self.names
        if self.base.kept_apart:
            table = table[(table["year"] % _SHOWN_EVERY_YEARS == 0) | (table["year"] == table["year"].max())]
            table = table[
                (table["year"] == table["year"].max()) | (table[self.by[-1]] == TOTAL) | (len(self.by) == 1)
            ]

        def cells(column: str, write: Any = text.signed, like: str | None = None) -> list[str]:
            return [write(value, table[like or column].abs().max(), 4) for value in table[column]]

        columns = {
            label_name(name): [with_code(self.base, name, value) for value in table[name]] for name in self.by
        }
        columns |= {f"NOx\n{side}": cells(f"nox_{side}_tpd", text.amount) for side in ("base", "other")}
        columns["NOx\nchange"] = cells("nox_change_tpd")
        if self.has_range:
            ends = (cells(f"nox_change_{end}_tpd", like="nox_change_tpd") for end in ("low", "high"))
            columns["90% range of\nthat change"] = [" to ".join(pair) for pair in zip(*ends, strict=True)]
        columns |= {f"{POLLUTANT_NAMES[p]}\nchange": cells(f"{p}_change_tpd") for p in MAIN_POLLUTANTS[1:]}
        lines = [
            f"The change from {base} (base) to {other} (other)."
            + ("" if self.methods else " A fall is a saving."),
            SYNTHETIC if self.is_synthetic else "",
            self.selection_text,
            f"Short tons a day. {self.base.period}.",
        ]
        changes = [f"{name}: {before}  ->  {after}" for name, before, after in self.differences()]
        changes += self.unlisted_changes()
        return "\n".join(
            [
                *map(text.plain, filter(None, lines)),
                f"\n{shortened_table(columns, len(self.by))}\n",
                "What differs:" if changes else "Nothing differs in their inputs' names or their settings.",
                *(f"  {text.plain(change, 200)}" for change in changes),
            ]
        )

    def _check_both_have(self, labels: list[str]) -> None:
        """Refuse a label that one side lacks, since its emissions would seem to come from nothing."""
        for label in labels:
            for side in (self.base, self.other):
                if not any(label in part.labels for part in side.parts):
                    raise InputError(
                        f"{side.path} has no label '{label}', so the two cannot be matched by it. "
                        + explain_missing(label, [part.labels for part in side.parts])
                    )

    def _keep_shared_years(self) -> list[str]:
        """Keep only the years that both forecasts reach, and give a note on any that are left out.

        A year that only one of them reaches would read as a saving of everything.
        """
        if not self.base.kept_apart:
            return []
        years = [set(side.parts[0].labels["year"].values) - {None} for side in (self.base, self.other)]
        asked = {int(year) for year in self.base.where.get("year", ())} or years[0] | years[1]
        if not (shared := asked & years[0] & years[1]):
            spans = " and ".join(f"{min(own)} to {max(own)}" if own else "no year" for own in years)
            raise InputError(f"The two forecasts share no year to compare: they are for {spans}.")
        if shared == asked:
            return []
        self.base, self.other = (
            side.selected({"year": list(map(str, shared))}) for side in (self.base, self.other)
        )
        return [
            f"Only one forecast has {listed(sorted(asked - shared), shown=3)}, so these years are left out."
        ]

    def _cautions(self) -> list[str]:
        cautions = self.methods.cautions() if self.methods else self.base.change_cautions(self.other)
        for side, rest, name in zip(
            (self.base, self.other), (self.other, self.base), self.names, strict=True
        ):
            counted = {source for part in rest.parts for source in part.labels["source"].values}
            if lone := [
                side.name_of("source", own).lower() for own in side.present("source") if own not in counted
            ]:
                cautions.append(
                    f"Only {name} counts {listed(lone)}, so all of their emissions show as change. "
                    "Select a source to leave them out."
                )
        own = [side.cautions() + side.factor_notes() for side in (self.base, self.other)]
        for sentences, theirs, name in zip(own, own[::-1], self.names, strict=True):
            cautions += [
                sentence if sentence in theirs else f"In {name}: {sentence}" for sentence in sentences
            ]
        return list(dict.fromkeys(cautions))


def _margins(base: RunResults, other: RunResults, index: pd.Index) -> Floats:
    """Give each change's margins in kg a day, as [end of the range, row of `index`, POLLUTANTS].

    The last row is the total.
    """

    def compared(results: RunResults) -> ComparedRun:
        """Each ship's sums twice: within its groups, and within the total."""
        ranks, of_groups = results.ship_totals([str(name) for name in index.names])
        _, of_total = results.ship_totals()
        group = np.append(index.get_indexer(index_of(ranks)), np.full(len(of_total), len(index) - 1))
        days = np.append(results.covered_days(ranks), np.full(len(of_total), results.length_days))
        totals = pd.concat([of_groups[of_total.columns], of_total], ignore_index=True)
        run = results.run
        return ComparedRun(totals, run.fleet, run.method, group, np.where(days > 0, days, np.inf))

    return change_margins(compared(base), compared(other), len(index))
