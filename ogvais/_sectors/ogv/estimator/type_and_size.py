"""Each ship's type and capacity, read off the weighed hulls, with how doubtful they are."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ogvais._core.arrays import Texts, floats, texts
from ogvais._core.vocabulary import VESSEL_TYPES
from ogvais._method.method import Method
from ogvais._sectors.ogv.classes import ShipClasses, nearest_bin
from ogvais._sectors.ogv.estimator.hulls import HullEstimate, estimate_hulls, typical_hulls
from ogvais._sectors.ogv.estimator.names import is_from_overseas
from ogvais._sectors.ogv.estimator.track_evidence import TrackEvidence
from ogvais.kernels.arrays import Flags, Floats

_POWER_EXPONENT = 0.8
# Assumed: ships of the newer designs for each older one, in the fleet of 2020 that Appendix D describes.
_NEWER_WEIGHT = 0.5
# Assumed, from the two common classes of laker: about 30,000 DWT on 222 x 23 m, and 65,000 on 305 x 32 m.
_LAKER_DWT_PER_M2, _LAKER_LENGTH_PER_BEAM, _USUAL_LAKER_M = 6.3, 9.6, 225
_SHORTEST_LAKER_M = 160  # below this, the Lakes have general cargo ships too
_LONGEST_LOCAL_FERRY_M = 200  # assumed: a longer American passenger ship is a cruise ship


class TypesAndSizes(NamedTuple):
    vessel_type: Texts
    capacity: Floats  # TEU for a container ship, passengers for a cruise ship, or else DWT
    capacity_spread: Floats  # of its logarithm, among the hulls that the ship may have
    type_doubt: Floats  # the chance that the type is wrong
    other_type: Texts  # the next likeliest
    other_capacity: Floats


def estimate_types_and_sizes(
    ships: pd.DataFrame, known_type: Texts, evidence: TrackEvidence
) -> TypesAndSizes:
    is_laker = _is_laker(ships, known_type, evidence)
    known_type = np.where(is_laker, "Bulk", np.where(_is_local_ferry(ships, known_type), "RoRo", known_type))
    estimate = estimate_hulls(ships, known_type, evidence)
    types = np.array(VESSEL_TYPES, dtype=object)
    chance = np.column_stack(
        [estimate.chance[:, typical_hulls().vessel_type == name].sum(axis=1) for name in types]
    )
    ranked = np.argsort(-chance, axis=1, kind="stable")
    best = types[ranked[:, 0]]
    other = np.where(known_type == "", types[ranked[:, 1]], best)
    doubt = np.where(known_type == "", 1 - chance.max(axis=1), 0).round(6)
    capacity, spread = _capacity(estimate, best)
    capacity, other_capacity = (
        np.where(is_laker, _laker_dwt(ships), own) for own in (capacity, _capacity(estimate, other)[0])
    )
    return TypesAndSizes(best, capacity, spread, doubt, other, other_capacity)


def _is_laker(ships: pd.DataFrame, known_type: Texts, evidence: TrackEvidence) -> Flags:
    """Whether each ship is a Great Lakes bulk carrier. These are as slender as container ships."""
    is_local = (texts(evidence.waters["name"]) == "Great Lakes") & ~is_from_overseas(ships["mmsi"].to_numpy())
    sends_cargo = ~np.isin(texts(ships["signal"]), ("tanker", "passenger"))
    may_be_bulk = (known_type == "Bulk") | ((known_type == "") & sends_cargo)
    return np.asarray(is_local & may_be_bulk & ~(floats(ships["length_m"]) < _SHORTEST_LAKER_M))


def _is_local_ferry(ships: pd.DataFrame, known_type: Texts) -> Flags:
    """Whether each ship is an American or Canadian ferry. Puget Sound's have a small cruise ship's shape."""
    is_local = ~is_from_overseas(ships["mmsi"].to_numpy()) & (texts(ships["signal"]) == "passenger")
    return np.asarray(is_local & (known_type == "") & (floats(ships["length_m"]) < _LONGEST_LOCAL_FERRY_M))


def _laker_dwt(ships: pd.DataFrame) -> Floats:
    length_m, beam_m = floats(ships["length_m"]), floats(ships["beam_m"])
    length_m = np.where(
        np.isnan(length_m), np.nan_to_num(beam_m * _LAKER_LENGTH_PER_BEAM, nan=_USUAL_LAKER_M), length_m
    )
    beam_m = np.where(np.isnan(beam_m), length_m / _LAKER_LENGTH_PER_BEAM, beam_m)
    return np.asarray((_LAKER_DWT_PER_M2 * length_m * beam_m).round(-1))


def is_likely_gas_tanker(ships: pd.DataFrame, known_type: Texts, evidence: TrackEvidence) -> Flags:
    """Whether each ship, if it is a tanker, is more likely to carry gas than oil or chemicals."""
    chance, family = estimate_hulls(ships, known_type, evidence).chance, typical_hulls().family
    return np.asarray(chance[:, family == "gas"].sum(axis=1) > chance[:, family == "oil"].sum(axis=1))


def _capacity(estimate: HullEstimate, vessel_type: Texts) -> tuple[Floats, Floats]:
    """The median over the type's hulls (a mean could fall between two classes), and the spread about it."""
    weight = (estimate.chance + np.finfo(float).tiny) * (typical_hulls().vessel_type == vessel_type[:, None])
    weight /= weight.sum(axis=1, keepdims=True)
    ship, order = np.arange(len(weight)), np.argsort(estimate.capacity, axis=1)
    middle = (np.cumsum(weight[ship[:, None], order], axis=1) < 0.5).sum(axis=1)
    median = estimate.capacity[ship, order[ship, middle]]
    spread = np.sqrt((weight * np.log(estimate.capacity / median[:, None]) ** 2).sum(axis=1))
    return np.maximum(median.round(-1), 10), spread.round(4)


def power_scale_by_hull(
    hull_area_m2: Floats, vessel_type: Texts, size_bin: Texts, classes: ShipClasses
) -> Floats:
    """Each ship's main power over its class's, taking power to go as (length x beam) ** 0.8.

    Resistance goes with the wetted surface, and larger ships of a type are fuller and no faster. The class's
    power is that of its median hull of ocean-going length. The result is NaN for a ship with no dimensions.
    """
    hulls = typical_hulls()
    hull = hulls.numbers
    size = (hull["length_m"] * hull["beam_m"]) ** _POWER_EXPONENT
    weight = hull["ships"] * hull["share"] * np.where(hull["newer"] > 0, _NEWER_WEIGHT, 1)
    weight = weight * np.where(hull["length_m"] >= Method.min_length_m, 1, 1e-6)
    hull_bin = classes.size_bins(hulls.vessel_type, hull["capacity"])
    usual_size = np.empty(len(vessel_type))
    for name, own_bin in set(zip(vessel_type, size_bin, strict=True)):
        of_class = hulls.vessel_type == name
        if name in ("Container", "Tanker"):  # Appendix D has one figure for all sizes of each other type
            of_class &= hull_bin == (nearest_bin(own_bin, hull_bin[of_class]) or "Handysize")
        usual_size[(vessel_type == name) & (size_bin == own_bin)] = np.quantile(
            size[of_class], 0.5, weights=weight[of_class], method="inverted_cdf"
        )
    return np.asarray(hull_area_m2**_POWER_EXPONENT / usual_size)
