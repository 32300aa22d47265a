"""What tables, maps and pages call things, in the words of a manager who has not seen the code."""

from functools import cache
from typing import Any

import pandas as pd
import shapely

from ogvais._core.text import plain
from ogvais._core.vocabulary import ENGINE_NAMES
from ogvais._files.cited import cited_table
from ogvais._folder.stored import StoredRun
from ogvais._sectors.ogv.classes import TEU_PER_BIN
from ogvais._zones.bundled import FEDERAL_FIPS, in_california, us_counties

SYNTHETIC = "SYNTHETIC TRAFFIC: these numbers describe no real ships or places."

POLLUTANT_MEANINGS = {
    "nox": "Nitrogen oxides",
    "pm10": "Particles under 10 micrometres",
    "pm25": "Fine particles, under 2.5 micrometres",
    "dpm": "Diesel particulate matter",
    "hc": "Hydrocarbons",
    "voc": "Volatile organic compounds",
    "rog": "Reactive organic gases",
    "tog": "Total organic gases",
    "co": "Carbon monoxide",
    "so2": "Sulfur dioxide",
    "nh3": "Ammonia",
    "co2": "Carbon dioxide",
    "ch4": "Methane",
    "n2o": "Nitrous oxide",
    "co2e": "Greenhouse gases, as carbon dioxide",
    "fuel": "Fuel burned",
}
# Those shown where there is no room for all.
MAIN_POLLUTANTS = ("nox", "pm25", "dpm", "so2", "co2e")

MODE_NAMES = {
    "transit": "In transit",
    "maneuvering": "Maneuvering",
    "anchorage": "At anchor",
    "berth": "At berth",
}
SOURCE_NAMES = {
    "ship": "Ocean-going vessels",
    "harbor_craft": "Harbor craft",
    "equipment": "Cargo equipment",
    "truck": "Trucks",
    "locomotive": "Locomotives",
}

# The places that a plan is made for. A reader is told if more than this share of the NOx has none.
PLACE_LABELS, UNPLACED_MATTERS = ("district", "air_basin", "county"), 0.01

_LABEL_NAMES = {
    "band": "Distance from shore",
    "fips": "FIPS code",
    "gai": "GAI",
    "id": "ID",
    "imo": "IMO number",
    "mmsi": "MMSI",
    "mode": "Activity",
    "name": "Vessel",
    "size_bin": "Size class",
    "tier": "Engine tier",
}
_VALUE_NAMES = {"mode": MODE_NAMES, "engine": ENGINE_NAMES, "source": SOURCE_NAMES, "fuel": {"lng": "LNG"}}
_NO_VALUE = {
    "county": "No county",
    "port": "Outside ports",
    "anchorage": "Outside anchorages",
    "size_bin": "No size class",
}


def label_name(label: str) -> str:
    """Give a column's heading, such as "Air basin" for `air_basin`."""
    return _LABEL_NAMES.get(label, label.replace("_", " ").capitalize())


def value_name(label: str, value: Any, carb_codes: bool = True) -> str:
    """Give a label's value in words, such as "Monterey Bay" for the district MBU.

    `carb_codes` is False where districts and basins are the user's own, whose SC may be South Carolina.
    """
    text = label_text(value)
    if not text:
        return _NO_VALUE.get(label, "Not given")
    if label == "band" and text[0].isdigit():
        return f"{text} nm"
    if label == "fips":
        return _county_names().get(text, text)
    if label == "tier" and text.isdigit():
        return f"Tier {text}"
    names = _VALUE_NAMES.get(label) or (place_names(label) if carb_codes else {})
    is_keyword = label in _VALUE_NAMES or label == "equipment"
    return names.get(text, text[0].upper() + text[1:].replace("_", " ") if is_keyword else text)


def label_text(value: Any) -> str:
    """Write a label's value as `--where` takes it. It is empty where there is none."""
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m-%d}"
    return str(int(value)) if isinstance(value, float) and value.is_integer() else plain(value)


def class_name(vessel_type: Any, size_bin: Any) -> str:
    """Name a type and size, such as "Container, 8,000 TEU" or "Tanker, Aframax"."""
    kind, size = plain(vessel_type), label_text(size_bin)
    if size.isdigit() and kind == "Container":
        size = f"{int(size) * TEU_PER_BIN:,} TEU"
    elif size.isdigit() and kind == "Cruise":
        size = f"{int(size):,} passengers"
    return f"{kind}, {size}" if size else kind


@cache
def place_names(label: str) -> dict[str, str]:
    """Give the name of each of CARB's codes for a `district` or an `air_basin`. Other labels have none."""
    rows = cited_table("carb_place_names")
    return {code: name for kind, code, name in rows.itertuples(index=False) if kind == label}


@cache
def _county_names() -> dict[str, str]:
    names = {row["fips"]: f"{row['county']}, {row['state']}" for row in us_counties().to_dict("records")}
    return names | {FEDERAL_FIPS: "Federal waters"}


def has_carb_codes(run: StoredRun) -> bool:
    """Whether a run's districts and air basins are CARB's, so that SC is the South Coast."""
    if run.record["settings"]["zones"] is None:
        return True
    features = run.zones.features
    coded = features.loc[features["district"].isin(list(place_names("district"))), "geometry"].to_numpy()
    inner = shapely.get_coordinates(shapely.point_on_surface(coded))
    return len(inner) > 0 and bool(in_california(*inner.T).all())


def is_synthetic(run: StoredRun) -> bool:
    """Whether any ship is the generator's. Its ships' names say so, whatever the files are called."""
    return any(plain(name).startswith("SYNTHETIC ") for name in run.fleet["name"].tolist())
