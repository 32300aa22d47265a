"""What EPA's method assumes of a ship: its type, its subtype with that one's tables, and its fuel."""

from functools import cache

import numpy as np
import pandas as pd

from ogvais._ais.tracks.evidence import Behaviour
from ogvais._core.arrays import Texts, floats, texts
from ogvais._core.errors import Warn
from ogvais._core.messages import counted
from ogvais._core.vocabulary import VESSEL_TYPES
from ogvais._files.cited import cited_table
from ogvais._files.headings import fold
from ogvais._method.method import Method
from ogvais.kernels.arrays import Flags, Floats

OIL_TANKER, GAS_TANKER = "oil.tanker", "liquified.gas.tanker"
USUAL_EPA_TYPE = {
    "Auto Carrier": "vehicle.carrier",
    "Bulk": "bulk.carrier",
    "Container": "container.ship",
    "Cruise": "cruise",
    "General Cargo": "general.cargo",
    "Other": "miscellaneous.other",
    "Reefer": "reefer",
    "RoRo": "ro.ro",
    "Tanker": OIL_TANKER,
}
_VESSEL_TYPE = {epa_type: name for name, epa_type in USUAL_EPA_TYPE.items()} | {
    **dict.fromkeys(("chemical.tanker", GAS_TANKER, "other.tanker"), "Tanker"),
    **dict.fromkeys(("ferry.pax", "ferry.ro.pax"), "RoRo"),
    **dict.fromkeys(("offshore", "service.other"), "Other"),
}
# Other registries' names, for the types that share one of our vessel types. The first word found wins.
_TYPE_WORDS = (
    ("Tanker", ("chem",), "chemical.tanker"),
    ("Tanker", ("lng", "lpg", "cng", "gascarrier", "gastanker", "liquefiedgas", "ethylene"), GAS_TANKER),
    ("Tanker", ("crude", "oil", "product"), OIL_TANKER),
    ("Tanker", ("asphalt", "bitumen", "juice", "sulphur", "sulfur", "wine", "water"), "other.tanker"),
    ("RoRo", ("passenger", "ropax", "ferry"), "ferry.ro.pax"),
)
# Assumed: a cruise ship of 60,000 GT carries 1,500 passengers, and one of 100,000 GT carries 2,500.
GT_PER_PASSENGER = 40


def epa_types() -> list[str]:
    return sorted(_VESSEL_TYPE)


def vessel_type_of(epa_type: Texts) -> Texts:
    return np.array([_VESSEL_TYPE.get(name, "") for name in epa_type], object)


def epa_type_of(wording: str, vessel_type: str) -> str:
    """EPA's type for a registry's wording, which was read as `vessel_type`, or "" if it says no more."""
    folded = fold(wording)
    if folded in _listed_names():
        return _listed_names()[folded]
    fits = (name for of, words, name in _TYPE_WORDS if of == vessel_type and any(w in folded for w in words))
    return next(fits, "")


@cache
def _listed_names() -> dict[str, str]:
    """Map registries' names to EPA's types. Ours are left out: to EPA a bare "Tanker" is a rare kind."""
    table, ours = cited_table("epa2022_type_names"), set(map(fold, VESSEL_TYPES))
    listed = zip(map(fold, table["registry_type"]), table["epa_type"], strict=True)
    return {name: epa_type for name, epa_type in listed if name not in ours}


def find_subtypes(epa_type: Texts, sizes: dict[str, Floats], method: Method) -> pd.DataFrame:
    """Each ship's subtype, with its usual engine, power, speed, draft and loads.

    `sizes` has `dwt`, `teu` and `gt`. A ship whose size is not known is put in its type's largest subtype.
    """
    table = cited_table("epa2022_subtypes")
    size = np.column_stack([np.nan_to_num(sizes[unit], nan=np.inf) for unit in table["size_unit"]])
    fits = (epa_type[:, None] == texts(table["epa_type"])) & (size >= floats(table["size_min"]))
    last_that_fits = len(table) - 1 - fits[:, ::-1].argmax(axis=1)
    for name in ("subtype_engines", "subtype_loads"):
        table = table.join(method.table(name).set_index("subtype"), on="subtype")
    return table.take(last_that_fits).reset_index(drop=True)


def subtypes_if(fleet: pd.DataFrame, vessel_type: Texts, capacity: Floats, method: Method) -> pd.DataFrame:
    """The subtypes that a fleet's ships would have with these types, and TEU, DWT or passengers."""
    same = vessel_type == texts(fleet["vessel_type"])
    usual = np.array([USUAL_EPA_TYPE[name] for name in vessel_type], object)
    gt = np.where(vessel_type == "Cruise", GT_PER_PASSENGER * capacity, np.nan)
    given_gt = floats(fleet["gt_given"])
    sizes = {"dwt": capacity, "teu": capacity, "gt": np.where(np.isnan(given_gt), gt, given_gt)}
    return find_subtypes(np.where(same, texts(fleet["epa_type"]), usual), sizes, method)


def stays_outside_control_area(ships: pd.DataFrame, behaviour: Behaviour, warn: Warn) -> Flags:
    """Whether each ship's stops, and the middle of each day's track, all lie outside the control area.

    A ship has one fuel for the whole run, so one that also comes inside the area burns distillate throughout.
    """
    boxes = cited_table("outside_control_area")
    places = behaviour.places if behaviour.places_in_domain is None else behaviour.places_in_domain
    lon, lat = (floats(places[name])[:, None] for name in ("lon", "lat"))
    west, south, east, north = (floats(boxes[side]) for side in ("west", "south", "east", "north"))
    is_outside = ((lon >= west) & (lon <= east) & (lat >= south) & (lat <= north)).any(axis=1)
    out, inside = (
        ships["mmsi"].isin(places["mmsi"].to_numpy()[which]).to_numpy() for which in (is_outside, ~is_outside)
    )
    if both := int(np.count_nonzero(out & inside & (ships["fuel_given"] == "").to_numpy(bool))):
        warn(
            f"For {counted(both, 'ship')} heard both inside and outside the Emission Control Area, the "
            "fuel is distillate throughout, so SO2 and PM outside it are too low. For those waters alone, "
            "run their own zones, such as --zones us:GU."
        )
    return np.asarray(out & ~inside)
