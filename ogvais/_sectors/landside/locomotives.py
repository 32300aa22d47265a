"""Locomotives by throttle notch: section 6 and Appendix E of the Bay Area's 2008 seaports report."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ogvais._core.arrays import floats
from ogvais._core.errors import InputError
from ogvais._core.labels import is_absent, map_labels, number_kinds, same_label
from ogvais._core.messages import listed, suggest
from ogvais._core.vocabulary import GRAMS_PER_POUND
from ogvais._engine.ledger import LedgerEntries
from ogvais._engine.source_list import NOTCHES, UNCONTROLLED, SourceList
from ogvais._engine.tally_options import TallyOptions
from ogvais._files.headings import fold
from ogvais._sectors.landside.equipment import SETTINGS, adjustments, number_of
from ogvais.kernels.arrays import Floats

_RATES, _SULFUR, _CYCLE = (
    f"bayarea2008_{name}" for name in ("locomotives", "locomotive_sulfur", "duty_cycle")
)
_QUANTITIES = ("pm10", "hc", "co", "nox", "fuel")
_SHARES = [f"{notch}_share" for notch in NOTCHES]
_MODEL_WORDS = {"switcher": "Switchers", "es44": "ES44/Dash-9"}
_GROUPED = re.compile(r"^(gp3|gp4|sd7)\d.*")  # a GP-38-2 is of the group GP-3x
_FOUR_STROKES = ("Dash", "ES44")  # General Electric's; the rest are EMD's two-strokes
_SHARES_ROUNDING = 0.011


def sulfur_correction(a: Any, b: Any, sulfur_ppm: Any, tested_ppm: float) -> Any:
    """PM at this sulfur over PM as tested: (A + B x ppm) / (A + B x 3,000) (section 6.3 and Table E.2)."""
    return (a + b * sulfur_ppm) / (a + b * tested_ppm)


def locomotive_rows(sources: SourceList, options: TallyOptions) -> LedgerEntries:
    """grams = hours x the sum over notches of the share of time x g/hour (section 6.3)."""
    given, settings = sources.rows, options.settings(SETTINGS)
    sources.warn_of_given(
        ("load", "miles", "dpf", "idle_minutes", "shore_share"), "locomotives", options.warn
    )
    sources.words("fuel", ("diesel",))
    rates = options.table(_RATES)
    rates = rates.assign(tier=pd.to_numeric(rates["tier"].replace("uncontrolled", str(UNCONTROLLED))))
    model, tier = _models(sources, rates, settings)
    mode = sources.words(
        "mode", NOTCHES, {"db": "braking", "dynamic braking": "braking"} | {n[6:]: n for n in NOTCHES[2:]}
    )
    uses = given[_SHARES].assign(
        equipment=model,
        tier=tier,
        mode=mode,
        sulfur_ppm=given["sulfur_ppm"].fillna(settings["locomotive_sulfur_ppm"]),
    )
    own = given[_SHARES].sum(axis=1, min_count=1)
    sources.refuse(
        "mode",
        own.notna() & (mode != ""),
        "names one notch, beside shares of them all. Keep one or the other.",
    )
    if (wrong := (own - 1).abs() > _SHARES_ROUNDING).any():
        sources.refuse(
            _SHARES[0], wrong, f"starts shares of time that add up to {own[wrong].iloc[0]:g}. Make them 1."
        )
    use, first = number_kinds((cells for _, cells in uses.items() if not is_absent(cells)), len(uses))
    factors = _cycle_factors(uses.iloc[first].reset_index(drop=True), rates, options)

    pounds_per_hour = pd.Series(floats(factors["fuel"])[use] / GRAMS_PER_POUND, given.index)
    by_gallons = given["hours"].isna() & given["gallons"].notna()
    sources.refuse(
        "hours", given["hours"].isna() & ~by_gallons, "leaves the use unknown. Give hours or gallons."
    )
    no_rate = (
        "cannot be turned into hours, since Table E.6 has no fuel rate for this model and tier. Give hours."
    )
    is_listed = pd.Series(factors["nox"].notna().to_numpy()[use], given.index)
    if (unlisted := ~is_listed & (by_gallons | (options.factors is None))).any():
        _refuse_unlisted(sources, model[unlisted], rates)
    sources.refuse("gallons", by_gallons & ~(pounds_per_hour > 0), no_rate)
    count = number_of(sources)
    hours = count * given["hours"].fillna(
        given["gallons"] * settings["diesel_lb_per_gallon"] / pounds_per_hour
    )
    rows = given[["source", "model_year", "year", "hp"]].assign(
        equipment=model,
        mode=mode,
        tier=tier,
        fuel=same_label("diesel", len(given)),
        count=count,
        hours=hours,
        amount=hours,
        unit=same_label("hour", len(given)),
        factor_row=use,
        **adjustments(sources),
    )
    advice = f"Or use a model and tier of the report: {_choices(rates)}."
    return LedgerEntries(rows, factors[factors["nox"].notna()], settings["pm25_fraction"], advice)


def _models(
    sources: SourceList, rates: pd.DataFrame, settings: dict[str, float]
) -> tuple[pd.Series, pd.Series]:
    """Each row's model group in the report's spelling, and its tier: its own, or else its model year's."""
    given = sources.rows
    sources.refuse("equipment", given["equipment"] == "", f"names no model. Use one of: {_choices(rates)}.")
    known = _MODEL_WORDS | {fold(name): name for name in rates["model"]}
    model = map_labels(given["equipment"], lambda cell: known.get(_GROUPED.sub(r"\1x", fold(cell)), cell))
    first_years = [settings[f"locomotive_tier_{tier}_year"] for tier in range(3)]
    by_year = pd.Series(np.searchsorted(first_years, floats(given["model_year"]), "right") - 1, given.index)
    # With neither, the model's oldest tier serves.
    oldest = rates.groupby("model")["tier"].min().reindex(model.cat.categories).to_numpy()[model.cat.codes]
    tier = (
        given["tier"]
        .fillna(by_year.where(given["model_year"].notna()))
        .fillna(pd.Series(oldest, given.index))
    )
    model = model.cat.set_categories(model.cat.categories.union(["ES44/Dash-9"]))
    return model.mask((model == "Dash-9") & (tier == 2), "ES44/Dash-9"), tier


def _cycle_factors(uses: pd.DataFrame, rates: pd.DataFrame, options: TallyOptions) -> pd.DataFrame:
    """g/hour over each use's cycle. It is NaN where the report has no such model and tier."""
    shares, cycle = _time_shares(uses, options)
    keys = pd.MultiIndex.from_arrays([uses["equipment"].astype(str), uses["tier"]])
    factors = pd.DataFrame({"factor_row": uses.index, "unit": "g/hour"})
    for quantity in _QUANTITIES:
        printed = rates[rates["quantity"] == quantity].astype({"tier": float}).set_index(["model", "tier"])
        by_notch = printed[list(NOTCHES)].reindex(keys).to_numpy(float)
        if quantity == "pm10":
            by_notch = by_notch * _sulfur_corrections(uses, options)
        factors[quantity] = (shares * by_notch).sum(axis=1) * (GRAMS_PER_POUND if quantity == "fuel" else 1)
    report = options.cite("Bay Area 2008, Tables E.1 to E.6", _RATES, _SULFUR, _CYCLE)
    described = zip(uses["equipment"], uses["tier"], cycle, uses["sulfur_ppm"], strict=True)
    factors["citation"] = [
        f"{report}: {model}, {_tier_name(tier)}, {how}, {ppm:,.0f} ppm of sulfur"
        for model, tier, how, ppm in described
    ]
    return factors


def _time_shares(uses: pd.DataFrame, options: TallyOptions) -> tuple[Floats, np.ndarray]:
    """Give the share of time in each notch as [use, NOTCHES], and words for where each use's came from.

    They are the row's own shares, or else the one notch that its mode names, or else the switch cycle.
    """
    usual = floats(options.table(_CYCLE).set_index("notch")["share"].reindex(NOTCHES))
    if abs(usual.sum() - 1) > _SHARES_ROUNDING:
        raise InputError(f"{options.name}: the shares of duty_cycle add up to {usual.sum():g}. Make them 1.")
    own, mode = uses[_SHARES].to_numpy(float), uses["mode"].to_numpy(object)
    has_own, one_notch = ~np.isnan(own).all(axis=1), mode[:, None] == np.array(NOTCHES, object)
    shares = np.where(has_own[:, None], np.nan_to_num(own), np.where((mode != "")[:, None], one_notch, usual))
    return shares, np.where(has_own, "the row's own cycle", np.where(mode != "", mode, "the switch cycle"))


def _sulfur_corrections(uses: pd.DataFrame, options: TallyOptions) -> Floats:
    """Give the sulfur multiplier of PM as [use, NOTCHES]. It is 1 outside Table E.2's notches 3 to 8."""
    engine = np.where(uses["equipment"].astype(str).str.startswith(_FOUR_STROKES), "GE", "EMD")
    terms = (options.table(_SULFUR).pivot(index="engine", columns="notch", values=term) for term in "ab")
    a, b = (term.reindex(index=engine, columns=NOTCHES).to_numpy(float) for term in terms)
    tested_ppm = options.settings(SETTINGS)["tested_sulfur_ppm"]
    return np.asarray(
        np.nan_to_num(sulfur_correction(a, b, floats(uses["sulfur_ppm"])[:, None], tested_ppm), nan=1)
    )


def _refuse_unlisted(sources: SourceList, models: pd.Series, rates: pd.DataFrame) -> None:
    name, lines = models.iloc[0], pd.Series(True, models.index)
    remedy = "For another, give hours, and --factors a row in g/hour."
    if name in set(rates["model"]):
        column = "tier" if pd.notna(sources.rows.loc[models.index[0], "tier"]) else "model_year"
        printed = _choices(rates[rates["model"] == name])
        sources.refuse(column, lines, f"gives a tier that the report lacks. It has: {printed}. {remedy}")
    sources.refuse(
        "equipment", lines, f"is not a model of the report. {suggest(name, rates['model'].unique())} {remedy}"
    )


def _choices(rates: pd.DataFrame) -> str:
    tiers = rates.groupby("model", sort=False)["tier"].unique()
    return listed(f"{model} ({' or '.join(map(_tier_name, own))})" for model, own in tiers.items())


def _tier_name(tier: float) -> str:
    return "uncontrolled" if tier == UNCONTROLLED else f"Tier {tier:g}"
