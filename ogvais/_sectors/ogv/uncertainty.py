"""A range for the part of each district's total that rests on estimated particulars, and whom to look up.

Errors are carried through to first order and added in quadrature, so nothing is sampled.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ogvais._core.arrays import floats, texts
from ogvais._core.vocabulary import ENGINES, KG_PER_SHORT_TON, MASS_COLUMNS, MODES, POLLUTANTS
from ogvais._engine.summary import TOTAL
from ogvais._method.method import Method
from ogvais._sectors.ogv.estimator.errors import fuel_shortfall, power_errors, tier_chances
from ogvais._sectors.ogv.factors import ShipFactors
from ogvais._sectors.ogv.particulars import is_fact
from ogvais.kernels.arrays import Floats, Ints

LEAVES_OUT = (
    "The range is a 90% interval for estimated type, size, main power, maximum speed and tier alone. Its "
    "upper end also allows for such ships' main engines burning up to 30% more, as the EU's verified "
    "fuel reports suggest. It leaves out errors in the emission factors, the auxiliary and boiler loads, the "
    "propeller law, the default engine class and fuel, shore power and the zones, and ships or hours that "
    "AIS missed."
)
_DEVIATIONS_IN_90_PERCENT = 1.645
_NOX = POLLUTANTS.index("nox")
_TO_LOOK_UP = ("vessel_type", "size_bin", "main_kw", "max_speed_kn", "tier")


class Uncertainty(NamedTuple):
    ranges: pd.DataFrame  # by district, then "Total"
    lookups: pd.DataFrame  # the ships that rest on estimates, the most worth looking up first
    leaves_out: str


class _Errors(NamedTuple):
    """Tons a day, as [error, cell, POLLUTANTS]. A cell is one ship in one district, or in all."""

    own: Floats
    shared: Floats


class ComparedRun(NamedTuple):
    """One side of a comparison."""

    totals: pd.DataFrame  # as `estimate_ranges` takes them, though a ship may have several rows of one kind
    fleet: pd.DataFrame
    method: Method
    group: Ints  # of each row
    days: Floats  # over which each row's mass was emitted


def estimate_ranges(
    totals: pd.DataFrame, fleet: pd.DataFrame, method: Method, covered_days: float
) -> Uncertainty:
    """Give each district's 90% range, and rank the ships whose particulars are most worth looking up.

    `totals` has the hours, kWh and masses of the covered days, by mmsi, district, mode and engine.
    """
    tpd = _masses(totals) / (KG_PER_SHORT_TON * (covered_days or 1))
    ship, own, shared, tier = _relative_errors(totals, fleet, method)
    tier = tier * tpd[:, _NOX]

    def by_cell(cell: Ints, cells: int) -> _Errors:
        of_tier = np.zeros((len(tier), cells, len(POLLUTANTS)))
        of_tier[:, :, _NOX] = _sum_by(cell, tier.T, cells).T
        of_own, of_shared = (
            np.array([_sum_by(cell, error[:, None] * tpd, cells) for error in errors])
            for errors in (own, shared)
        )
        return _Errors(np.concatenate([of_own, of_tier]), of_shared)

    districts, district = np.unique(texts(totals["district"]), return_inverse=True)
    types, vessel_type = np.unique(texts(fleet["vessel_type"]), return_inverse=True)
    pairs, pair = np.unique(district * len(fleet) + ship, return_inverse=True)
    pair_district, pair_ship = np.divmod(pairs, max(len(fleet), 1))
    of_ships = by_cell(ship, len(fleet))
    variance = np.vstack(
        [
            _variance(
                by_cell(pair, len(pairs)), pair_district, len(districts), vessel_type[pair_ship], len(types)
            ),
            _variance(of_ships, np.zeros(len(fleet), np.int64), 1, vessel_type, len(types)),
        ]
    )
    shortfall_tpd = tpd * _shortfall(totals, fleet, ship)[:, None]
    sums, shortfall_tpd = (
        np.vstack([_sum_by(district, values, len(districts)), values.sum(axis=0)])
        for values in (tpd, shortfall_tpd)
    )
    ranges = _ranges([name or None for name in districts] + [TOTAL], sums, variance, shortfall_tpd)
    nox_tpd = _sum_by(ship, tpd, len(fleet))[:, _NOX]
    return Uncertainty(ranges, _lookups(fleet, of_ships, vessel_type, nox_tpd), LEAVES_OUT)


def change_margins(base: ComparedRun, other: ComparedRun, groups: int) -> Floats:
    """[end, group, POLLUTANTS]: how far the 90% range of the other less the base reaches down, and up.

    A ship that is in both has the same error in both, as does a type. So each error's effects are
    subtracted before they are squared, and only what the change makes of the error is left. A change may
    have either sign, so its range is even about it, but for the fuel shortfall, which has one direction.
    The unit is kg a day.
    """
    cases = ((-1, base), (1, other))
    rates = np.vstack([sign * _masses(case.totals) / case.days[:, None] for sign, case in cases])
    ships, *errors = zip(
        *(_relative_errors(case.totals, case.fleet, case.method) for _, case in cases), strict=True
    )
    own, shared, tier = (np.hstack(pair) for pair in errors)
    group, variance = np.concatenate([base.group, other.group]), np.zeros((groups, len(POLLUTANTS)))
    for label, terms, columns in (
        ("mmsi", own, slice(None)),
        ("mmsi", tier, [_NOX]),
        ("vessel_type", shared, slice(None)),
    ):
        labels = [case.fleet[label].to_numpy()[ship] for (_, case), ship in zip(cases, ships, strict=True)]
        erring, names = pd.factorize(np.concatenate(labels))
        cells, cell = np.unique(group * len(names) + erring, return_inverse=True)
        for term in terms:
            effects = _sum_by(cell, term[:, None] * rates[:, columns], len(cells))
            variance[:, columns] += _sum_by(cells // max(len(names), 1), effects**2, groups)
    shares = [_shortfall(case.totals, case.fleet, ship) for (_, case), ship in zip(cases, ships, strict=True)]
    shift = _sum_by(group, np.concatenate(shares)[:, None] * rates, groups)
    return np.asarray(np.hypot(_DEVIATIONS_IN_90_PERCENT * np.sqrt(variance), np.maximum([-shift, shift], 0)))


def _shortfall(totals: pd.DataFrame, fleet: pd.DataFrame, ship: Ints) -> Floats:
    """The share by which each row may be too low. Only main engines have one."""
    return np.asarray(fuel_shortfall(fleet)[ship] * (texts(totals["engine"]) == "main"))


def _masses(totals: pd.DataFrame) -> Floats:
    return np.column_stack([floats(totals[name]) for name in MASS_COLUMNS])


def _relative_errors(
    totals: pd.DataFrame, fleet: pd.DataFrame, method: Method
) -> tuple[Ints, Floats, Floats, Floats]:
    """Give each row's ship, and three arrays of [error, row] as shares of the row's mass.

    They are the errors that the ship makes alone, those that it shares with its type, and those of its tier,
    which bear on NOx only.
    """
    ship = np.searchsorted(fleet["mmsi"].to_numpy(), totals["mmsi"].to_numpy())
    engine = pd.Index(ENGINES).get_indexer(pd.Index(texts(totals["engine"])))
    mode = pd.Index(MODES).get_indexer(pd.Index(texts(totals["mode"])))
    own, shared = (errors[:, ship, engine, mode] for errors in power_errors(fleet, method))
    return ship, own, shared, _tier_errors(totals, fleet, ship, engine, method)


def _sum_by(group: Ints, values: Floats, groups: int) -> Floats:
    return np.column_stack([np.bincount(group, column, groups) for column in values.T]).astype(np.float64)


def _variance(errors: _Errors, place: Ints, places: int, vessel_type: Ints, types: int) -> Floats:
    """Give [place, POLLUTANTS]. An error that a type's ships share is summed before it is squared."""
    variance = _sum_by(place, (errors.own**2).sum(axis=0), places)
    for error in errors.shared:
        of_types = _sum_by(place * types + vessel_type, error, places * types)
        variance += (of_types.reshape(places, types, len(POLLUTANTS)) ** 2).sum(axis=1)
    return variance


def _tier_errors(
    totals: pd.DataFrame, fleet: pd.DataFrame, ship: Ints, engine: Ints, method: Method
) -> Floats:
    """Give [tier, row]: the relative change in NOx under each tier, times the square root of its chance."""
    chances = tier_chances(fleet, method)
    tiers = range(chances.shape[1])
    factors = ShipFactors(method)
    engines = fleet[["main_engine", "aux_engine", "fuel"]]
    in_every_tier = pd.concat([engines.assign(tier=tier) for tier in tiers], ignore_index=True)
    rates = [factors.g_per_kwh(in_every_tier, name)["nox"] for name in ENGINES]
    nox = np.reshape(rates, (len(ENGINES), len(tiers), len(fleet)))[engine, :, ship]
    # The row's mean load stands for its pings' in telling whether Tier III controls run.
    full_kwh = floats(totals["hours"]) * floats(fleet["main_kw"])[ship]
    is_cool = (engine == ENGINES.index("main")) & (floats(totals["kwh"]) < method.tier3_min_load * full_kwh)
    nox[is_cool, 3] = nox[is_cool, 2]
    used = nox[np.arange(len(ship)), fleet["tier"].to_numpy()[ship]][:, None]
    ratio = np.divide(nox, used, out=np.ones_like(nox), where=used > 0)
    return np.asarray((np.sqrt(chances[ship]) * (ratio - 1)).T)


def _ranges(names: list[str | None], tpd: Floats, variance: Floats, shortfall_tpd: Floats) -> pd.DataFrame:
    # The errors are factors, so the range is one too, and never reaches below zero.
    relative = np.divide(np.sqrt(variance), tpd, out=np.zeros_like(tpd), where=tpd > 0)
    log_width = _DEVIATIONS_IN_90_PERCENT * np.sqrt(np.log1p(relative**2))
    # Verified fuel is above the method's and never below it, so that doubt widens only the upper end.
    log_shortfall = np.log1p(np.divide(shortfall_tpd, tpd, out=np.zeros_like(tpd), where=tpd > 0))
    low_tpd, high_tpd = tpd / np.exp(log_width), tpd * np.exp(np.hypot(log_width, log_shortfall))
    columns = {
        f"{pollutant}{end}_tpd": values[:, at]
        for at, pollutant in enumerate(POLLUTANTS)
        for end, values in (("", tpd), ("_low", low_tpd), ("_high", high_tpd))
    }
    return pd.DataFrame({"district": names, **columns})


def _lookups(fleet: pd.DataFrame, errors: _Errors, vessel_type: Ints, nox_tpd: Floats) -> pd.DataFrame:
    """Rank the ships by how much knowing each one alone would cut the variance of total NOx."""
    own = (errors.own[:, :, _NOX] ** 2).sum(axis=0)
    # [ship, type, error]: a ship's part in what all of its type get wrong together.
    shared = (vessel_type[:, None] == np.unique(vessel_type))[:, :, None] * errors.shared[:, :, _NOX].T[
        :, None
    ]
    gain = own + (shared * (2 * shared.sum(axis=0) - shared)).sum(axis=(1, 2))
    order = np.argsort(-gain, kind="stable")[: np.count_nonzero(gain > 0)]

    def after(values: Floats) -> Floats:
        """Sums over the ships that rank lower."""
        return np.concatenate([np.cumsum(values[order][::-1], axis=0)[::-1], np.zeros_like(values[:1])])[1:]

    left_tpd = np.sqrt(after(own) + (after(shared) ** 2).sum(axis=(1, 2)))
    sources = {name: texts(fleet[f"{name}_source"]) for name in _TO_LOOK_UP}
    is_open = {name: (source != "") & ~is_fact(source) for name, source in sources.items()}
    return pd.DataFrame(
        {
            "rank": np.arange(1, len(order) + 1),
            **{name: fleet[name].array[order] for name in ("mmsi", "imo", "name")},
            # Named so that this table, filled in and passed to --vessels, gives no estimate back as a fact.
            **{f"{name}_used": fleet[name].array[order] for name in ("vessel_type", "size_bin")},
            "look_up": [" ".join(name for name in _TO_LOOK_UP if is_open[name][ship]) for ship in order],
            "nox_tpd": nox_tpd[order],
            "nox_margin_left_tpd": _DEVIATIONS_IN_90_PERCENT * left_tpd,
        }
    )
