"""Refuses settings that cannot be right."""

import dataclasses
import re
from collections.abc import Mapping
from datetime import date
from typing import Any, TypeVar

import numpy as np

from ogvais._core.errors import InputError
from ogvais._core.messages import suggest
from ogvais._core.vocabulary import VESSEL_TYPES

_PLACES = ("zone", "file", "center")
LIMIT_KEYS = ("speed_kn", "radius_nm", *_PLACES, "name", "vessel_type", "season", "share")
_NUMBER = (int, float, np.integer, np.floating)
N = TypeVar("N", int, float)


def bounded(default: N, lowest: float, highest: float) -> N:
    """Declare a numeric setting of a dataclass, with the range that `check_setting` holds it to."""
    return dataclasses.field(default=default, metadata={"range": (lowest, highest)})


def check_setting(setting: "dataclasses.Field[Any]", value: Any) -> Any:
    """Give a setting's value as the type of its field, or refuse it."""
    name = setting.name
    value = bool(value) if isinstance(value, np.bool_) else value
    if "range" in setting.metadata:
        number = number_between(name, value, *setting.metadata["range"])
        if setting.type is int and number != int(number):
            raise InputError(f"'{name}' is {value!r}. Give a whole number.")
        return int(number) if setting.type is int else number
    kinds, remedy = {
        "name": (str, "Give text in quotes."),
        "edition": (str, 'Give "carb2021" or "epa2022".'),
        "tables": (Mapping, 'Write [tables], and under it lines such as: aux_loads = "my_loads.csv"'),
        "harbor_craft": (Mapping, "Write [harbor_craft], and under it lines such as: pause_minutes = 10"),
        "speed_limits": (list | tuple, "Start each limit with [[speed_limits]], in double brackets."),
    }.get(name, (bool, "Give true or false."))
    if not isinstance(value, kinds):
        raise InputError(f"'{name}' is {value!r}. {remedy}")
    return value


def check_speed_limit(limit: Any) -> dict[str, Any]:
    """Give one speed limit's keys in their usual form, or refuse it."""
    if not isinstance(limit, Mapping):
        raise InputError(f"A speed limit is {limit!r}. Give it speed_kn and a zone, file or center.")
    for key in limit:
        if key not in LIMIT_KEYS:
            raise InputError(
                f"A speed limit has no key '{key}'. {suggest(str(key), LIMIT_KEYS)} "
                "Other settings go above the first [[speed_limits]]."
            )
    places = [key for key in _PLACES if key in limit]
    if len(places) != 1 or ("radius_nm" in limit) != ("center" in limit):
        raise InputError("A speed limit needs one place: zone, file, or center with radius_nm.")
    checked: dict[str, Any] = {"speed_kn": number_between("speed_kn", limit.get("speed_kn"), 1, 50)}
    if "name" in limit:
        checked["name"] = str(limit["name"])
    if "vessel_type" in limit:
        checked["vessel_type"] = _vessel_types(limit["vessel_type"])
    if "season" in limit:
        checked["season"] = _season(limit["season"])
    if "share" in limit:
        checked["share"] = number_between("share, for which 0.6 is 60%,", limit["share"], 0, 1)
    if places != ["center"]:
        return {**checked, places[0]: str(limit[places[0]])}
    if not isinstance(limit["center"], list | tuple | np.ndarray) or len(limit["center"]) != 2:
        raise InputError(f"'center' is {limit['center']!r}. Give [longitude, latitude].")
    lon, lat = limit["center"]
    return {
        **checked,
        "center": [
            number_between("center's longitude, which comes first,", lon, -180, 180),
            number_between("center's latitude, which comes second,", lat, -85, 85),
        ],
        "radius_nm": number_between("radius_nm", limit["radius_nm"], 0.01, 300),
    }


def _vessel_types(given: Any) -> list[str]:
    words = [str(word).strip() for word in (given if isinstance(given, list | tuple) else [given])]
    known = {name.casefold(): name for name in VESSEL_TYPES}
    for word in words or [""]:
        if word.casefold() not in known:
            raise InputError(
                f"A speed limit's vessel_type '{word}' is no ship's. {suggest(word, VESSEL_TYPES)}"
            )
    return list(dict.fromkeys(known[word.casefold()] for word in words))


def _season(given: Any) -> list[str]:
    """The first and last dates, which hold in every year. A season may run over New Year."""
    if not (isinstance(given, list | tuple) and len(given) == 2 and all(map(_is_month_and_day, given))):
        raise InputError(
            f"A speed limit's season is {given!r}. Give its first and last dates as month and day, in "
            'quotes: season = ["05-01", "12-15"].'
        )
    return list(given)


def _is_month_and_day(text: Any) -> bool:
    if not (isinstance(text, str) and re.fullmatch(r"\d\d-\d\d", text)):
        return False
    try:
        date.fromisoformat(f"2000-{text}")  # a leap year
    except ValueError:
        return False
    return True


def is_number_between(value: Any, lowest: float, highest: float) -> bool:
    """Whether a value is a number within these limits. True and False are none."""
    return isinstance(value, _NUMBER) and not isinstance(value, bool) and bool(lowest <= value <= highest)


def number_between(name: str, value: Any, lowest: float, highest: float) -> float:
    if not is_number_between(value, lowest, highest):
        most = f"{highest:,.10g}" if highest >= 10_000 else f"{highest:g}"  # a year takes no comma
        raise InputError(f"{name} is {value!r}. Give a number from {lowest:g} to {most}.")
    return float(value)
