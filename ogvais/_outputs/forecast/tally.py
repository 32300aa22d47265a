"""A tally's rows in later years.

Harbor craft turn over, and ships grow as their method prints. No report forecasts the other sources, so
their growth must come from the scenario.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ogvais._core.errors import InputError, Warn
from ogvais._core.messages import length_text, listed
from ogvais._core.vocabulary import DAYS_PER_YEAR
from ogvais._engine.factors import QUANTITIES
from ogvais._engine.ledger import apply_factors
from ogvais._engine.scenario import Scenario
from ogvais._engine.source_list import SOURCES
from ogvais._folder.allocated import AllocatedRun
from ogvais._folder.tally import LABELS, StoredTally
from ogvais._outputs.forecast.projection import load_scenario
from ogvais._outputs.names import SOURCE_NAMES
from ogvais._sectors.call_lists.methods import growth_to
from ogvais._sectors.call_lists.places import port_keys
from ogvais._sectors.harbor_craft.ledger import craft_rules, entries_by_year
from ogvais._sectors.harbor_craft.rules import SOURCE as HARBOR_CRAFT
from ogvais._sectors.harbor_craft.turnover import BASELINE_TEXT
from ogvais.kernels.arrays import Floats

_TEXTS = [name for name in LABELS if name != "tier"]
_KEYS = [*_TEXTS, "in_california"]
_SUMMED = list(QUANTITIES)


class TallyFuture:
    """What a forecast needs of a tally."""

    is_synthetic, carb_codes, zones_digest = False, True, None
    summer_share = 0.0  # a list has no seasons

    def __init__(self, tally: StoredTally, warn: Warn) -> None:
        if tally.year is None:
            raise InputError(f"The tally in {tally.path} is of no year. Make it again with --year.")
        self.year, self._tally, self._warn = tally.year, tally, warn
        self._options = tally.options(warn)
        self._ledger = tally.ledger()
        self._ledger[_TEXTS] = self._ledger[_TEXTS].astype(object).fillna("")
        placed = self._ledger.reindex(columns=["in_california"])["in_california"]
        self._ledger["in_california"] = placed.astype("boolean").fillna(True).astype(bool)
        self._allocated = None
        if "allocation" in tally.record:
            self._allocated = AllocatedRun(tally)
            self._ledger["pool"] = self._allocated.craft.ledger["pool"]
            for sentence in tally.record["allocation"]["warnings"]:
                warn(f"From the allocation: {sentence}")
        self.sources = [name for name in SOURCES if (self._ledger["source"] == name).any()]
        if not tally.is_for_a_year:
            warn(
                f"The tally covers {length_text(tally.days)}, which stand for the whole year in the forecast."
            )
        if len(own_years := sorted(self._ledger["year"].dropna().unique())) > 1:
            raise InputError(
                f"The tally's rows are of several years ({listed(own_years, shown=6)}), so it has no base "
                "year. Make it again from rows of one year, or with --year."
            )

    def scenario(self, source: str | Path | None, years: range) -> Scenario:
        kinds = self._ledger[_KEYS].drop_duplicates()
        scenario = load_scenario(source, kinds, years, self._warn, self._options.method)
        if any(rule.kind == "speed_limits" for rule in scenario.rules):
            raise InputError(
                "A speed limit needs ships' tracks, and a tally has none. Lower speed_kn in its --routes, or "
                "forecast a run."
            )
        switches_fuel = any(rule.kind == "fuel" for rule in scenario.rules)
        if "ship" in self.sources and (switches_fuel or scenario.tier_iii_year != Scenario.tier_iii_year):
            raise InputError(
                f"{source} has [[fuel]] or tier_iii_year, which act only on a run: a tally's ships keep "
                "their factors. Remove them, or change the list and tally it again."
            )
        return scenario

    def facts(self) -> list[tuple[str, str]]:
        lists = listed(own["name"] for own in self._tally.record["inputs"])
        baselines = {
            "ship": f"Calls grow as the method {self._options.name} prints, or else at the scenario's rate. "
            "Their tiers and shore power stay as in the base year.",
            HARBOR_CRAFT: BASELINE_TEXT,
        }
        other = "They grow at the scenario's rate, and their emission factors stay as they are."
        return [
            ("Base", f"A tally of {lists}."),
            *((SOURCE_NAMES[source], baselines.get(source, other)) for source in self.sources),
        ]

    def notes(self) -> list[str]:
        if self._allocated is None:
            return []
        allocation = self._tally.record["allocation"]
        period = " to ".join(dict.fromkeys(allocation["period"]))
        return [f"Harbor craft are placed by their tracks of {period}, in every year alike."]

    def table(self, scenario: Scenario, years: range, summer: bool = False) -> pd.DataFrame:
        """A year's kWh and kg by year and LABELS."""
        parts: list[pd.DataFrame] = []
        for source in self.sources:
            rows = self._ledger[self._ledger["source"] == source]
            if source == HARBOR_CRAFT:
                parts += self._harbor_craft(rows, scenario, years)
            else:
                parts += self._grown(rows, scenario, years)
        table = pd.concat(parts).sort_values("year", kind="stable", ignore_index=True)
        table[_SUMMED] *= DAYS_PER_YEAR / self._tally.days
        texts = _TEXTS if self._allocated is None else [*_TEXTS, "county"]
        table[texts] = table[texts].mask(table[texts] == "").astype("string")
        return table[["year", *texts, "tier", *QUANTITIES]].astype({"tier": "Int64"})

    def _harbor_craft(self, rows: pd.DataFrame, scenario: Scenario, years: range) -> Iterator[pd.DataFrame]:
        rules = craft_rules(self._options).changed(scenario.harbor_craft)
        also = [] if self._allocated is None else ["pool"]
        sums = [
            _sums(apply_factors(entries, self._options), also).assign(year=year)
            for year, entries in zip(
                years, entries_by_year(rows, years, rules, self._options, also), strict=True
            )
        ]
        table = pd.concat(sums, ignore_index=True)
        if self._allocated is not None:
            table = self._allocated.by_place(table)
        kind = table.groupby(_TEXTS, sort=False).ngroup().to_numpy()
        kwh = table.groupby([kind, "year"])["kwh"].sum().unstack().to_numpy()
        usual = np.divide(kwh[:, 1:], kwh[:, :-1], out=np.ones_like(kwh[:, 1:]), where=kwh[:, :-1] > 0)
        labels = table[_TEXTS].drop_duplicates()
        # The report's flat hours are California's. A row is elsewhere if it has a place and no CARB district.
        is_placed = (labels[["port", "district"]] != "").any(axis=1)
        is_carbs = labels["district"].isin(self._options.table("district_basins")["district"])
        labels["in_california"] = is_carbs | ~is_placed
        known = np.where(labels[["in_california"]], usual, np.nan)
        _require_rates(scenario, labels, known, years)
        change = scenario.growth(labels, known, years) / Scenario().growth(labels, usual, years)
        table[_SUMMED] *= change[kind, table["year"] - years[0]][:, None]
        yield table

    def _grown(self, rows: pd.DataFrame, scenario: Scenario, years: range) -> Iterator[pd.DataFrame]:
        sums = _sums(rows)
        printed = self._printed_growth(sums, years)
        # As outside California, a baseline with no printed growth takes the scenario's rate.
        labels = sums.assign(in_california=np.asarray(~np.isnan(printed).any(axis=1)))
        _require_rates(scenario, labels, printed, years)
        index = scenario.growth(labels, printed, years)
        for column, year in enumerate(years):
            kept = _kept_at_berth(sums, scenario, year)
            later = sums.assign(year=year)
            later[_SUMMED] *= kept * index[:, column, None]
            yield later

    def _printed_growth(self, sums: pd.DataFrame, years: range) -> Floats:
        """[row, later year]: activity over that of the year before, or NaN where no report gives it."""
        index = np.ones((len(sums), len(years)))
        sums = sums.assign(port=port_keys(sums))  # Appendix C's growth is not for a port's namesake elsewhere
        for column, year in enumerate(years[1:], start=1):
            is_ship = sums["source"].iloc[0] == "ship"
            index[:, column] = growth_to(sums, year, self._options, years[0]) if is_ship else np.nan
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(index[:, :-1] == 0, 1, index[:, 1:] / index[:, :-1])


def _sums(rows: pd.DataFrame, also: Sequence[str] = ()) -> pd.DataFrame:
    """Sum the rows by their labels. A missing label is blank, and a missing `in_california` is True."""
    keys, values = [*_KEYS, "tier", *also], ["shore_kwh", *_SUMMED]
    groups = [rows[name] for name in keys if name in rows]
    sums = rows.reindex(columns=values).groupby(groups, dropna=False, observed=True).sum(min_count=1)
    blanks = dict.fromkeys(_TEXTS, "") | {"in_california": True, "tier": np.nan}
    table = sums.reset_index().assign(**{name: blank for name, blank in blanks.items() if name not in rows})
    return table[[*keys, *values]].astype(dict.fromkeys(_TEXTS, object))


def _kept_at_berth(sums: pd.DataFrame, scenario: Scenario, year: int) -> Floats:
    """Give what shore power and controls at berth multiply ships' emissions by, as [row, QUANTITIES]."""
    is_aux, shore_kwh = (sums["engine"] == "aux").to_numpy(), sums["shore_kwh"].astype(float).fillna(0)
    listed_share = (shore_kwh / (sums["kwh"] + shore_kwh)).fillna(0).to_numpy() * is_aux
    share, controlled = listed_share.copy(), np.ones((len(sums), len(QUANTITIES)))
    rules = [rule for rule in scenario.rules if rule.holds_in(year)]
    for rule in (rule for rule in rules if rule.kind == "shore_power"):
        chosen = rule.selects(sums) & is_aux
        share[chosen] = rule.shore_share(share[chosen])
    if ((listed_share == 1) & (share < 1)).any():
        raise InputError(
            "A [[shore_power]] share is below that of calls which the list has wholly on shore power, so "
            "their engines' emissions are not known. Use min_share, or change the list."
        )
    for rule in (rule for rule in rules if rule.kind == "berth_control"):
        chosen = rule.selects(sums) & sums["engine"].isin(rule.settings["engine"]).to_numpy()
        quantities = [QUANTITIES.index(f"{name}_kg") for name in rule.settings["pollutant"]]
        allowed = rule.left_by_control(1 - share[chosen])
        controlled[np.ix_(np.flatnonzero(chosen), np.array(quantities, np.intp))] = allowed[:, None]
    running = np.divide(1 - share, 1 - listed_share, out=np.ones(len(sums)), where=listed_share < 1)
    return np.asarray(controlled * running[:, None])


def _require_rates(scenario: Scenario, labels: pd.DataFrame, printed: Floats, years: range) -> None:
    """Refuse rows with a year whose growth neither a report nor a `[[growth]]` rule gives."""
    lacking = np.isnan(printed)
    for rule in (rule for rule in scenario.rules if rule.kind == "growth"):
        lacking &= ~np.outer(rule.selects(labels), [rule.holds_in(year) for year in years[1:]]).astype(bool)
    if not lacking.any():
        return
    rows, year = labels[lacking.any(axis=1)], years[1:][int(lacking.any(axis=0).argmax())]
    source, places = rows["source"].iloc[0], rows["port"].mask(rows["port"] == "", rows["district"])
    where = f" at {listed(sorted(set(places)), shown=5)}" if (places != "").all() else ""
    stop_sooner = f"Give --to {year - 1}, or" if year - 1 > years[0] else "Give"
    raise InputError(
        f"No report gives the growth of the {source} rows{where} in {year}. {stop_sooner} a --scenario file "
        f'with your own yearly rate, which the baseline then takes too:\n[[growth]]\nsource = "{source}"\n'
        f"from_year = {year}\nrate = 0"
    )
