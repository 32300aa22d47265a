"""Settles each ship's particulars, which are its type, size, engines, loads, fuel and age.

A value is the registry's if that gives one, or else follows from the method's rules, or else is estimated.
Its source is kept beside it.
"""

from typing import Any

import numpy as np
import pandas as pd

from ogvais._ais.tracks.evidence import Behaviour
from ogvais._core.arrays import Texts, floats, texts
from ogvais._core.errors import Warn
from ogvais._core.messages import listed, vessel_label
from ogvais._method.method import Method, is_epas
from ogvais._sectors.ogv.classes import CAPACITY, LOAD_COLUMNS, ShipClasses, default_speed_kn, type_of_bins
from ogvais._sectors.ogv.epa.subtypes import (
    GAS_TANKER,
    GT_PER_PASSENGER,
    USUAL_EPA_TYPE,
    find_subtypes,
    stays_outside_control_area,
)
from ogvais._sectors.ogv.estimator.age import delivery_date, keel_years, tiers
from ogvais._sectors.ogv.estimator.track_evidence import read_track_evidence
from ogvais._sectors.ogv.estimator.type_and_size import (
    TypesAndSizes,
    estimate_types_and_sizes,
    is_likely_gas_tanker,
    power_scale_by_hull,
)
from ogvais._sectors.ogv.registry.columns import TEXT_COLUMNS, particulars_of
from ogvais._sectors.ogv.registry.reading import is_filled
from ogvais._sectors.ogv.selection import LENGTH_PER_BEAM
from ogvais.kernels.arrays import Flags, Floats

# Where a value came from. The first two are facts.
REGISTRY = "registry"
DERIVED = "derived"  # by the method's rule, from something given
FLEET_MEAN = "fleet mean"  # of the run's registered ships of the class
DEFAULT = "default"  # the method's or EPA's value for the class, or for all ships
ESTIMATED = "estimated"
STAND_IN = "stand-in"  # this project's value for one of EPA's subtypes whose own was not to be had

# A given value this many times more or less than is usual for the hull is worth a look.
_SURPRISE = 4
# A hull that suggests less than this share of its class's power is a boat's, which no ship's table fits.
_TOO_SMALL_FOR_CLASS = 0.2
# CARB 2021, Appendix D, has one engine for all sizes of each of these types. The same is true of reefers,
# but scaling theirs fits verified fuel no better.
_SCALED_TYPES = ("Auto Carrier", "Bulk", "Cruise", "General Cargo", "Other", "RoRo")
# A reefer taken for a small bulk carrier would lose half its engine, so a doubtful type is not scaled.
_MOST_DOUBT_TO_SCALE = 0.2
_EPA_SLOW_SPEED_RPM = 500  # and below. CARB takes 500 itself as medium speed


def is_fact(source: Texts) -> Flags:
    return np.asarray((source == REGISTRY) | (source == DERIVED))


class _Particulars:
    """The particulars settled so far, and their sources."""

    def __init__(self, ships: pd.DataFrame, method: Method) -> None:
        self.given: dict[str, Any] = {
            name: (texts if name in TEXT_COLUMNS else floats)(ships[f"{name}_given"])
            for name in particulars_of(method)
        }
        self.used: dict[str, Any] = {}
        self.source: dict[str, Texts] = {}

    def settle(self, name: str, *choices: tuple[Any, str | Texts]) -> Any:
        """Take the given value, or else the first of the (values, source) choices that is not blank."""
        value = self.given[name]
        source = np.where(is_filled(value), REGISTRY, "").astype(object)
        for values, origin in choices:
            filler = np.broadcast_to(np.asarray(values, dtype=value.dtype), value.shape)
            gap = ~is_filled(value) & is_filled(filler)
            value, source = np.where(gap, filler, value), np.where(gap, origin, source)
        self.used[name], self.source[name] = value, source
        return value

    def is_fact(self, name: str) -> Flags:
        return is_fact(self.source[name])

    def class_mean(self, values: Floats) -> Floats:
        """For each ship, the mean of the values that ships of its type and bin have."""
        group = np.unique(self.used["vessel_type"] + "/" + self.used["size_bin"], return_inverse=True)[1]
        total, count = np.bincount(group, np.nan_to_num(values)), np.bincount(group, ~np.isnan(values))
        return np.asarray((total / np.where(count > 0, count, np.nan))[group])


def describe_fleet(ships: pd.DataFrame, behaviour: Behaviour, method: Method, warn: Warn) -> pd.DataFrame:
    """Give the ships' fleet table. `ships` is from `pick_ships`, and `behaviour` has a row for each."""
    fleet, classes = _Particulars(ships, method), ShipClasses(method)
    owners = type_of_bins(method)
    from_bin = np.array([owners.get(name, "") for name in fleet.given["size_bin"]], dtype=object)
    known_type = fleet.settle("vessel_type", (from_bin, DERIVED))
    evidence = read_track_evidence(ships["mmsi"].to_numpy(), behaviour)
    kinds = estimate_types_and_sizes(ships, known_type, evidence)
    fleet.settle("vessel_type", (from_bin, DERIVED), (kinds.vessel_type, ESTIMATED))
    capacity = _settle_size(fleet, kinds, classes)
    delivered = delivery_date(floats(ships["imo"]), floats(ships["length_m"]))
    is_sized = fleet.is_fact("size_bin") | (fleet.used["size_bin"] == "")
    if is_epas(method):
        is_gas_tanker = is_likely_gas_tanker(ships, known_type, evidence)
        subtypes = _settle_subtypes(fleet, is_gas_tanker, texts(ships["signal"]) == "passenger", method)
        is_outside = stays_outside_control_area(ships, behaviour, warn)
        _settle_epa_engines(fleet, subtypes, is_outside, delivered, method)
        class_kw, divisor_kw = floats(subtypes["main_kw"]), np.full(len(ships), np.nan)
    else:
        scale = _hull_scale(ships, fleet, classes, warn)
        scale[(kinds.type_doubt > _MOST_DOUBT_TO_SCALE) & (scale >= _TOO_SMALL_FOR_CLASS)] = np.nan
        _settle_propulsion(fleet, capacity, scale, classes, method)
        _settle_age(fleet, delivered, method)
        divisor_kw = _settle_loads(fleet, scale, classes)
        class_kw = classes.main_kw(fleet.used["vessel_type"], fleet.used["size_bin"])
    _warn_of_surprises(ships, fleet, capacity / kinds.capacity, class_kw, warn)

    facts = [is_sized, *map(fleet.is_fact, ("vessel_type", "main_kw", "max_speed_kn", "tier"))]
    return _as_table(
        {
            "mmsi": ships["mmsi"].to_numpy(dtype=np.int64),
            "imo": floats(ships["imo"]),
            "name": texts(ships["name"]),
            "operator": texts(ships["operator"]),
            "in_registry": ships["in_registry"].to_numpy(bool),
            **fleet.used,
            "aux_divisor_kw": divisor_kw,
            "length_m": floats(ships["length_m"]),
            "beam_m": floats(ships["beam_m"]),
            "estimated": ~np.all(facts, axis=0),
            **{f"{name}_source": source for name, source in fleet.source.items()},
            **{f"{name}_given": cells for name, cells in fleet.given.items()},
            **kinds._replace(capacity=capacity)._asdict(),
        }
    )


def _settle_size(fleet: _Particulars, kinds: TypesAndSizes, classes: ShipClasses) -> Floats:
    """Settle TEU, DWT, passengers and size bin, and return the one measure that sizes each ship's type."""
    vessel_type, given_bin = kinds.vessel_type, fleet.given["size_bin"]
    guess = kinds.capacity.copy()
    for ship in np.flatnonzero((given_bin != "") & (given_bin != classes.size_bins(vessel_type, guess))):
        guess[ship] = np.nan_to_num(classes.middle_capacity(given_bin[ship]), nan=guess[ship])
    measure = np.array([CAPACITY.get(name, "dwt") for name in vessel_type], dtype=object)
    capacity, is_given = guess, np.zeros(len(guess), dtype=bool)
    for name in CAPACITY.values():
        used = fleet.settle(name, (np.where(measure == name, guess, np.nan), ESTIMATED))
        capacity = np.where(measure == name, used, capacity)
        is_given |= (measure == name) & fleet.is_fact(name)
    source = np.where(is_given & fleet.is_fact("vessel_type"), DERIVED, ESTIMATED).astype(object)
    fleet.settle("size_bin", (classes.size_bins(vessel_type, capacity), source))
    return capacity


def _hull_scale(ships: pd.DataFrame, fleet: _Particulars, classes: ShipClasses, warn: Warn) -> Floats:
    """Give the power that each hull suggests, over its class's. Warn of any that is only a boat's."""
    length_m, beam_m = floats(ships["length_m"]), floats(ships["beam_m"])
    area_m2 = length_m * np.where(np.isnan(beam_m), length_m / LENGTH_PER_BEAM, beam_m)
    scale = power_scale_by_hull(area_m2, fleet.used["vessel_type"], fleet.used["size_bin"], classes)
    if (is_boat := (scale < _TOO_SMALL_FOR_CLASS) & np.isnan(fleet.given["main_kw"])).any():
        names = map(vessel_label, ships["mmsi"].to_numpy()[is_boat], texts(ships["name"])[is_boat])
        warn(
            "Vessels that are far too small for their class of ship have its main, auxiliary and "
            f"boiler power scaled down by length and beam ({is_boat.sum():,}): {listed(names)}. That is "
            "rough: give their power with --vessels, or count them as boats with --harbor-craft."
        )
    return scale


def _settle_propulsion(
    fleet: _Particulars, capacity: Floats, scale: Floats, classes: ShipClasses, method: Method
) -> None:
    vessel_type = fleet.used["vessel_type"]
    class_kw = classes.main_kw(vessel_type, fleet.used["size_bin"])
    is_scaled = (scale < _TOO_SMALL_FOR_CLASS) | (
        method.scale_power_by_hull & np.isin(vessel_type, _SCALED_TYPES)
    )
    fleet.settle(
        "main_kw", (np.where(is_scaled, class_kw * scale, np.nan).round(), ESTIMATED), (class_kw, DEFAULT)
    )
    from_service = (fleet.given["service_speed_kn"] / method.service_speed_ratio, DERIVED)
    registered_kn = fleet.settle("max_speed_kn", from_service)
    fleet.settle(
        "max_speed_kn",
        from_service,
        (fleet.class_mean(registered_kn), FLEET_MEAN),
        (default_speed_kn(vessel_type, capacity), DEFAULT),
    )
    medium, rpm = method.table("engine_speeds").iloc[0], fleet.given["main_rpm"]
    by_rpm = np.select(
        [rpm < medium["min_rpm"], rpm <= medium["max_rpm"], rpm > 0], ["SSD", "MSD", "HSD"], ""
    )
    fleet.settle("main_engine", (by_rpm, DERIVED), ("SSD", DEFAULT))
    fleet.settle("aux_engine", ("MSD", DEFAULT))
    fleet.settle("fuel", ("distillate", DEFAULT))
    fleet.settle("steam_generators", (0, DEFAULT))
    fleet.settle("cold", (0, DEFAULT))


def _settle_age(fleet: _Particulars, delivered: Floats, method: Method) -> None:
    built = fleet.given["build_year"]
    source = np.where(np.isnan(built) & np.isnan(delivered), DEFAULT, ESTIMATED).astype(object)
    keel_year = fleet.settle("keel_year", (keel_years(built, delivered), source))
    fleet.settle("tier", (tiers(keel_year, method), np.where(fleet.is_fact("keel_year"), DERIVED, source)))


def _settle_loads(fleet: _Particulars, scale: Floats, classes: ShipClasses) -> Floats:
    """Settle the auxiliary and boiler loads, and return each class's mean installed auxiliary power.

    Where a ship's installed auxiliary power is given, the table's load is scaled by it over that mean.
    """
    vessel_type, size_bin, aux_kw = fleet.used["vessel_type"], fleet.used["size_bin"], fleet.given["aux_kw"]
    is_scaled = ~np.isnan(aux_kw) & (vessel_type != "Cruise") & (size_bin != "Chemical")
    divisor_kw = np.where(is_scaled, fleet.class_mean(aux_kw), np.nan)
    of_boat = np.where((scale < _TOO_SMALL_FOR_CLASS) & ~fleet.is_fact("main_kw"), scale, np.nan)
    for name, table_kw in zip(LOAD_COLUMNS, classes.loads_kw(vessel_type, size_bin).T, strict=True):
        scaled_kw = np.minimum(table_kw * aux_kw / divisor_kw, aux_kw) if name.startswith("aux") else np.nan
        fleet.settle(
            name,
            (_cold_kw(fleet, name), DERIVED),
            (scaled_kw, DERIVED),
            (table_kw * of_boat, ESTIMATED),
            (table_kw, DEFAULT),
        )
    return divisor_kw


def _settle_subtypes(
    fleet: _Particulars, is_gas_tanker: Flags, has_passengers: Flags, method: Method
) -> pd.DataFrame:
    """Settle EPA's type and the gross tonnage, and return each ship's row of EPA's subtypes."""
    vessel_type = fleet.used["vessel_type"]
    usual = np.array([USUAL_EPA_TYPE[name] for name in vessel_type], object)
    usual[has_passengers & (vessel_type == "RoRo") & ~fleet.is_fact("vessel_type")] = "ferry.ro.pax"
    # Our other types are each one of EPA's, but a tanker may be for oil, chemicals or gas.
    source = np.where(fleet.is_fact("vessel_type") & (vessel_type != "Tanker"), DERIVED, ESTIMATED)
    # A tanker that the registry has sized is taken as it stands, and not judged by its hull.
    is_gas_tanker = is_gas_tanker & (vessel_type == "Tanker") & ~fleet.is_fact("size_bin")
    epa_type = fleet.settle(
        "epa_type",
        (np.where(fleet.given["size_bin"] == "Chemical", "chemical.tanker", ""), DERIVED),
        (np.where(is_gas_tanker, GAS_TANKER, usual), source.astype(object)),
    )
    of_cruise_ship = np.where(vessel_type == "Cruise", GT_PER_PASSENGER * fleet.used["passengers"], np.nan)
    fleet.settle("gt", (of_cruise_ship, ESTIMATED))
    subtypes = find_subtypes(epa_type, fleet.used, method)
    fleet.used["epa_subtype"] = texts(subtypes["subtype"])
    return subtypes


def _settle_epa_engines(
    fleet: _Particulars, subtypes: pd.DataFrame, is_outside: Flags, delivered: Floats, method: Method
) -> None:
    """EPA's power, speed, draft and loads are the subtype's, and are never scaled."""
    usual = np.where(subtypes["stand_in"].isna(), DEFAULT, STAND_IN).astype(object)
    fleet.settle("main_kw", (floats(subtypes["main_kw"]), usual))
    from_service = fleet.given["service_speed_kn"] / method.service_speed_ratio
    fleet.settle("max_speed_kn", (from_service, DERIVED), (floats(subtypes["max_speed_kn"]), usual))
    fleet.settle("max_draft_m", (floats(subtypes["max_draft_m"]), usual))
    rpm, usual_engine = fleet.given["main_rpm"], subtypes["main_engine"].astype(str)
    engine = fleet.settle(
        "main_engine",
        (np.select([rpm > _EPA_SLOW_SPEED_RPM, rpm > 0], ["MSD", "SSD"], ""), DERIVED),
        (texts(usual_engine.str.removesuffix("-ED")), usual),
    )
    # An engine that the registry names is taken as named. Revolutions alone do not tell the drive.
    is_electric = usual_engine.str.endswith("-ED").to_numpy(bool) & (engine == "MSD")
    fleet.settle("electric_drive", (is_electric & (fleet.given["main_engine"] == ""), usual))
    fleet.settle("aux_engine", ("MSD", DEFAULT))
    is_turbine = np.isin(engine, ("ST", "GT"))
    fuel = fleet.settle("fuel", (np.where(is_outside & ~is_turbine, "residual", "distillate"), DEFAULT))
    fleet.settle("steam_generators", (0, DEFAULT))
    fleet.settle("cold", (0, DEFAULT))
    _settle_age(fleet, delivered, method)
    has_no_tier = (is_turbine | (fuel == "lng")) & np.isnan(fleet.given["tier"])
    fleet.used["tier"][has_no_tier], fleet.source["tier"][has_no_tier] = 0, DERIVED
    for name in LOAD_COLUMNS:
        fleet.settle(name, (_cold_kw(fleet, name), DERIVED), (floats(subtypes[name]), DEFAULT))


def _cold_kw(fleet: _Particulars, load_column: str) -> Floats:
    """Give a load of 0 kW at berth and at anchor for a ship that is laid up, and NaN for any other."""
    return np.where((fleet.used["cold"] > 0) & load_column.endswith(("berth", "anchorage")), 0, np.nan)


def _warn_of_surprises(
    ships: pd.DataFrame, fleet: _Particulars, size_ratio: Floats, class_kw: Floats, warn: Warn
) -> None:
    power_ratio = fleet.given["main_kw"] / class_kw
    size_ratio = np.where(np.isnan(floats(ships["length_m"])) | (fleet.used["size_bin"] == ""), 1, size_ratio)
    for ratio, what in (
        (size_ratio, "TEU, DWT or passengers is far from what the length and beam in AIS suggest"),
        (power_ratio, "main_kw is far from the mean of the ship's class"),
    ):
        odd = np.abs(np.log(ratio)) > np.log(_SURPRISE)
        if odd.any():
            names = map(vessel_label, ships["mmsi"].to_numpy()[odd], texts(ships["name"])[odd])
            warn(f"The registry's {what}, and is used as given. Check its unit for: {listed(names)}.")


def _as_table(columns: dict[str, Any]) -> pd.DataFrame:
    for name in ("keel_year", "tier"):
        columns[name] = columns[name].astype(np.int64)
    flags = [name for name in ("steam_generators", "cold", "electric_drive") if name in columns]
    whole_numbers = ("keel_year", "build_year", "tier", *flags)
    for name in ("imo", *(f"{name}_given" for name in whole_numbers)):
        columns[name] = pd.arrays.IntegerArray(
            np.nan_to_num(columns[name]).astype(np.int64), np.isnan(columns[name])
        )
    columns |= {name: columns[name] > 0 for name in flags}
    for name, cells in columns.items():
        if cells.dtype == object:
            columns[name] = np.where(cells == "", np.array(None), cells)
    return pd.DataFrame(columns)
