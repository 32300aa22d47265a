"""A scenario: the rules by which a future differs from the baseline."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ogvais._core.errors import InputError
from ogvais._core.messages import listed
from ogvais.kernels.arrays import Floats

BY_CLASS: Literal["by-class"] = "by-class"


@dataclass(frozen=True)
class Rule:
    """One `[[kind]]` table of a scenario file."""

    kind: str
    settings: Mapping[str, Any]
    selectors: Mapping[str, list[str]]  # the values that each label may have
    from_year: int
    to_year: int
    place: str = ""  # its file and line, for messages; empty in a bundled scenario
    in_california: bool | None = None  # if given, the rule holds only there, or only elsewhere

    def holds_in(self, year: int) -> bool:
        return self.from_year <= year <= self.to_year

    def selects(self, labels: pd.DataFrame) -> NDArray[np.bool_]:
        chosen = np.ones(len(labels), bool)
        for label, values in self.selectors.items():
            chosen &= labels[label].isin(values).to_numpy() if label in labels else False
        if self.in_california is not None:
            chosen &= np.asarray(labels.get("in_california", True) == self.in_california)
        return chosen

    def shore_share(self, before: Floats) -> Floats:
        """Give the share of berth time on shore power under a `[[shore_power]]` rule."""
        if "share" in self.settings:
            return np.full(len(before), self.settings["share"], float)
        return np.asarray(np.maximum(before, self.settings["min_share"]))

    def left_by_control(self, running_share: Floats) -> Floats:
        """Give the share of a running engine's exhaust that a `[[berth_control]]` rule leaves.

        Its reduction is from no control at all, so the time on shore power counts towards it.
        """
        return np.asarray(np.minimum(1, (1 - self.settings["reduction"]) / running_share.clip(1e-12)))


@dataclass(frozen=True)
class Scenario:
    """The defaults are the baseline. Where two rules of a kind select the same activity, the later wins."""

    name: str = "Baseline"
    # The keel year from which ships are Tier III (2021 report, section 2.7.4), or 2019 Table 18's by class.
    tier_iii_year: int | Literal["by-class"] = 2030
    rules: tuple[Rule, ...] = ()
    # Changes to the harbor craft settings, as under [harbor_craft] in a file.
    harbor_craft: Mapping[str, Any] = field(default_factory=dict)
    note: str = ""  # what a reader of its results must know

    def baseline(self) -> "Scenario":
        """Give the scenario that this one is compared with.

        It has none of this one's rules but its growth outside California, for which CARB gives no rates.
        """
        growth = (rule for rule in self.rules if rule.kind == "growth" and not rule.in_california)
        return Scenario(rules=tuple(replace(rule, in_california=False) for rule in growth))

    def growth(self, labels: pd.DataFrame, usual: NDArray[np.float64], years: range) -> NDArray[np.float64]:
        """Give [row, year]: each year's activity as a multiple of the first year's.

        Args:
            labels: The names of each row's activity, which the rules select by.
            usual: The baseline's activity in each later year over that in the year before. A `[[growth]]`
                rule replaces it. It is NaN outside California, where a rule must give the rate.
        """
        steps = np.column_stack([np.ones(len(labels)), usual])
        for rule in self.rules:
            if rule.kind == "growth":
                held = [column for column, year in enumerate(years) if column and rule.holds_in(year)]
                steps[np.ix_(np.flatnonzero(rule.selects(labels)), np.array(held, np.intp))] = (
                    1 + rule.settings["rate"]
                )
        if np.isnan(steps).any():
            raise _no_growth(
                labels[np.isnan(steps).any(axis=1)], np.array(years)[np.isnan(steps).any(axis=0)]
            )
        return steps.cumprod(axis=1)


def _no_growth(labels: pd.DataFrame, years: NDArray[np.int64]) -> InputError:
    places = sorted(set(labels["state"].fillna(labels["region"])))
    span = " to ".join(dict.fromkeys(map(str, years[[0, -1]])))
    return InputError(
        f"CARB's growth rates are for California, and there is none for {listed(places, shown=8)} "
        f"({listed(sorted(set(labels['vessel_type'])), shown=3)}; {span}). Give yours in "
        "--scenario FILE.toml, with lines such as these, or rate = 0 for no growth:\n"
        f"  [[growth]]\n  rate = 0.02\n{_example_state(labels)}"
        "A rule with no state, district or port holds everywhere, California included."
    )


def _example_state(labels: pd.DataFrame) -> str:
    states = sorted(set(labels["state"].dropna()))
    return f"  state = {json.dumps(states)}\n" if states else ""
