"""Every setting of the method, and its presets."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from ogvais._core.arguments import PathLike, as_path
from ogvais._core.errors import InputError, Warn
from ogvais._core.messages import suggest
from ogvais._files.settings import read_toml, with_paths_from
from ogvais._method.checks import bounded, check_setting, check_speed_limit
from ogvais._method.table_changes import changed_table
from ogvais._method.tables import EDITIONS, bundled_table, check_table_name

FILE_FORMAT = 1


@dataclass(frozen=True, kw_only=True, eq=False)
class Method:
    """The rules that a run computes by. The defaults are those of CARB's 2021 inventory.

    The settings are also the keys of a method file, and the manual's method page gives each one's source.

    Example:
        >>> Method(min_load=0.02).min_load  # CARB's rules, with one change
        0.02
        >>> Method.load("refined", sea_margin=1.1).bridge_gaps  # a preset or a TOML file, with one change
        True

    Attributes:
        name: A label for reports. It changes no result: `load` is what picks a preset.
        edition: Whose classes of ship, modes, loads and factors are used: `carb2021` or `epa2022`. Start from
            the preset of that name, which also has that agency's other settings.
        unavailable_speed_kn: A reported speed from here up means "not available", and the speed then comes
            from the positions.
        max_leg_kn: A leg between two pings that is faster than this has a bad position at one end.
        drop_strays: Drop the ping that makes such a leg, and count no time for a leg that remains.
        speeds_from_positions: Replace a reported speed that the positions contradict, such as 102 kn at a
            berth or 0 kn under way.
        min_region_pings: Time counts only where a ship has this many pings in the region on that UTC day.
        cross_midnight: Count the time between a ship's last ping of one UTC day and its first of the next.
        at_later_ping: An interval takes the place and speed of its later ping, as in EPA's inventory.
        bridge_gaps: Spread a long gap along its line, at a speed that fits the distance. Otherwise all of
            it takes the place and speed of its first ping.
        bridge_after_minutes: The shortest gap that is bridged.
        bridge_moving_hours: A longer gap under way is left out, and its hours are reported.
        bridge_stationary_hours: The same for a ship that stayed in one place.
        stationary_within_nm: A ship that is still at both ends of a gap, and has moved no farther than this,
            stayed in one place.
        berth_max_kn: A ship in a port zone is at berth up to and including this speed (Table 2).
        anchorage_below_kn: A ship in an anchorage is at anchor below this speed (Table 2).
        maneuvering_below_kn: A ship in an anchorage or within 3 nm is maneuvering below this speed (Table 2).
        anchorage_max_kn: EPA only. A ship in an anchorage is at anchor up to and including this speed.
        maneuvering_max_load: EPA only. A moving ship is maneuvering up to and including this main load.
        main_off_at_rest: EPA only. The main engine is off at berth and at anchor, whatever speed is reported.
        waiting_minutes: A ship outside port zones that stays below `anchorage_below_kn` for this long is at
            anchor. 0 turns the rule off.
        stop_min_minutes: The shortest stay below `anchorage_below_kn` that is judged from the ship's track.
        moored_within_m: Where no polygon gives berths, a stopped ship is at one if three quarters of its
            pings lie within this distance of their middle. If it wanders farther, it is at anchor.
        tracks_everywhere: Find berths and anchorages from the tracks in California too, and beside the
            ports and anchorages of a zones file. Inside a polygon, the polygon still decides.
        current_everywhere: Take all waters for a river that flows one way, where a ship that holds still but
            sheers is at anchor. Without it, only the lower Mississippi and the Columbia are taken so.
        min_length_m: The shortest ship that AIS alone puts in the inventory. CARB's is 400 ft.
        read_beyond_zones: Judge a vessel by what it sent outside the zones too, so that its type does not
            depend on them. Without it, small zones are read faster and have smaller extracts.
        follow_beyond_zones: Keep a vessel's pings outside the zones on a day when it is in them, so that its
            time away is not taken for a gap. Zones with states are always so treated.
        service_speed_ratio: Service speed over maximum speed (Bay Area 2008 seaports report).
        scale_power_by_hull: Where no registry gives a ship's main power, scale its class's by the ship's
            length times beam.
        laid_up_days: A ship that is heard for this long and never gets under way is named in a warning.
        sea_margin: Multiplies the propeller-law load, which is then capped at 1. EPA uses 1.1 to 1.15.
        min_load: The least load of a main engine while the ship moves, as a share of installed power.
        tier3_min_load: Below this load, a Tier III main engine takes the Tier II NOx factor.
        so2_follows_co2: At low load SO2 takes Table 8's CO2 multiplier, so that no more sulfur leaves than
            the fuel holds.
        organics_follow_low_load: At low load VOC, ROG, TOG and CH4 take Table 8's HC multiplier, and N2O
            takes its NOx multiplier.
        fuel_follows_load: EPA only. A main engine burns more for each kWh the farther it is from 78% load.
        so2_curve_of_guidance: EPA only. Take SO2's low-load multiplier as EPA's guidance prints it (9.54 at
            2% load), and not as EPA's tools compute it (3.32).
        pm25_fraction: PM2.5 as a share of PM10.
        ch4_gwp: The 100-year warming potential of methane, for CO2e.
        n2o_gwp: The 100-year warming potential of nitrous oxide, for CO2e.
        default_shore_power: Apply the `shore_power` table, which is CARB's, unless the run is given its own.
        cruise_2020_reduction: The share by which cruise ships' auxiliary and boiler power is cut in 2020.
        steam_generator_kw: What a tanker with steam generators adds to its boiler at berth in Richmond.
        call_gap_hours: A ship that is unseen for longer than this, between two stays in one port, made two
            calls.
        call_min_hours: A shorter stay at berth is no call.
        min_day_share: A day with less than this share of the median day's pings is not covered time.
        speed_limits: Each limit has `speed_kn` and a place: `zone` (a name), `file` (polygons), or `center`
            (longitude and latitude) with `radius_nm`. It may have a `name`, `vessel_type` (such as
            `["Container"]`), `season` (`["05-01", "12-15"]`) and `share`, the part of the ships that obey it.
        harbor_craft: Changes to the harbor craft settings, such as `{"pause_minutes": 10}`. The manual's
            harbor craft page lists them. In a file they go under `[harbor_craft]`.
        tables: Changes to the method's tables, by table name: a CSV file, a DataFrame or a list of rows.
    """

    name: str = "carb2021"
    edition: str = "carb2021"

    unavailable_speed_kn: float = bounded(102.2, 1, 1000)
    max_leg_kn: float = bounded(50.0, 1, 1000)
    drop_strays: bool = False
    speeds_from_positions: bool = False

    min_region_pings: int = bounded(2, 1, 1440)
    cross_midnight: bool = False
    at_later_ping: bool = False
    bridge_gaps: bool = False
    bridge_after_minutes: float = bounded(10.0, 1, 1440)
    bridge_moving_hours: float = bounded(6.0, 0, 168)
    bridge_stationary_hours: float = bounded(72.0, 0, 168)
    stationary_within_nm: float = bounded(1.0, 0, 10)

    berth_max_kn: float = bounded(0.0, 0, 10)
    anchorage_below_kn: float = bounded(1.0, 0, 10)
    maneuvering_below_kn: float = bounded(3.0, 0, 50)
    anchorage_max_kn: float = bounded(3.0, 0, 10)
    maneuvering_max_load: float = bounded(0.2, 0, 1)
    main_off_at_rest: bool = True
    waiting_minutes: float = bounded(0.0, 0, 720)
    stop_min_minutes: float = bounded(60.0, 1, 1440)
    moored_within_m: float = bounded(15.0, 0, 500)
    tracks_everywhere: bool = False
    current_everywhere: bool = False

    min_length_m: float = bounded(122.0, 0, 500)
    read_beyond_zones: bool = True
    follow_beyond_zones: bool = False
    service_speed_ratio: float = bounded(0.937, 0.5, 1)
    scale_power_by_hull: bool = False
    laid_up_days: float = bounded(14.0, 1, 3660)

    sea_margin: float = bounded(1.0, 0.5, 2)
    min_load: float = bounded(0.0, 0, 1)

    tier3_min_load: float = bounded(0.25, 0, 1)
    so2_follows_co2: bool = False
    organics_follow_low_load: bool = False
    fuel_follows_load: bool = False
    so2_curve_of_guidance: bool = False
    pm25_fraction: float = bounded(0.92, 0, 1)
    ch4_gwp: float = bounded(25.0, 0, 1000)
    n2o_gwp: float = bounded(298.0, 0, 1000)

    default_shore_power: bool = True
    cruise_2020_reduction: float = bounded(0.2878, 0, 1)
    steam_generator_kw: float = bounded(1480.0, 0, 50_000)

    call_gap_hours: float = bounded(72.0, 0, 8784)
    call_min_hours: float = bounded(0.5, 0, 48)

    min_day_share: float = bounded(0.01, 0, 1)

    speed_limits: Sequence[Mapping[str, Any]] = ()
    harbor_craft: Mapping[str, Any] = field(default_factory=dict, repr=False)
    tables: Mapping[str, Any] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        for setting in dataclasses.fields(self):
            object.__setattr__(self, setting.name, check_setting(setting, getattr(self, setting.name)))
        object.__setattr__(self, "speed_limits", tuple(map(check_speed_limit, self.speed_limits)))
        whole = {name: changed_table(name, changes) for name, changes in self.tables.items()}
        object.__setattr__(self, "tables", whole)
        _refuse_other_editions(self)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Method):
            return NotImplemented
        return (
            settings_of(self) == settings_of(other)
            and str(sorted(self.harbor_craft.items())) == str(sorted(other.harbor_craft.items()))
            and all(self.table(name).equals(other.table(name)) for name in EDITIONS[self.edition])
        )

    def __hash__(self) -> int:
        return hash(self.name)

    @classmethod
    def load(cls, source: "PathLike | Method" = "carb2021", **changes: Any) -> "Method":
        """Start from a preset or a method file, and change any of its settings.

        Args:
            source: A preset's name, the path of a TOML file, or another `Method`.
            **changes: Settings by name, such as `min_load=0.02`.

        Example:
            >>> Method.load("refined", min_load=0).min_load
            0.0
        """
        _refuse_unknown(changes)
        if isinstance(source, Method):
            return dataclasses.replace(source, **changes) if changes else source
        if str(source) in _PRESETS:
            return cls(**{**_PRESETS[str(source)], **changes})
        path = as_path(source, "method", ", carb2021, refined, epa2022 or an ogvais.Method")
        if not path.is_file():
            hint = "" if path.suffix else f" {suggest(str(source), _PRESETS)}"
            raise InputError(f"The method '{source}' is neither a preset nor a TOML file that exists.{hint}")
        settings, _ = read_toml(path, "min_load = 0.02")
        try:
            return cls(**{**_from_file(settings, path), **changes})
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def table(self, name: str) -> pd.DataFrame:
        """Give a copy of one of the method's tables, with any changes made.

        Args:
            name: Such as `nox_factors` (g/kWh) or `aux_loads` (kW). An unknown name lists them all.

        Example:
            >>> Method().table("tiers")["tier"].tolist()
            [0, 1, 2, 3]
        """
        check_table_name(name)
        if name in self.tables:
            return pd.DataFrame(self.tables[name].copy())
        return bundled_table(name).copy()


_PRESETS: dict[str, dict[str, Any]] = {
    "carb2021": {},
    "refined": {
        "name": "refined",
        "berth_max_kn": 0.5,
        "waiting_minutes": 30,
        "cross_midnight": True,
        "min_region_pings": 1,
        "bridge_gaps": True,
        "drop_strays": True,
        "speeds_from_positions": True,
        "scale_power_by_hull": True,
        "min_load": 0.02,
        "so2_follows_co2": True,
        "organics_follow_low_load": True,
    },
    "epa2022": {
        "name": "epa2022",
        "edition": "epa2022",
        "at_later_ping": True,
        "berth_max_kn": 1.0,
        "service_speed_ratio": 0.94,
        "sea_margin": 1.15,
        "min_load": 0.02,
        "default_shore_power": False,
        "cruise_2020_reduction": 0.0,
        # EPA does not publish how it cleans tracks or treats gaps, so these are this project's choices.
        "cross_midnight": True,
        "min_region_pings": 1,
        "bridge_gaps": True,
        "bridge_after_minutes": 60,
        "drop_strays": True,
        "speeds_from_positions": True,
        "follow_beyond_zones": True,
    },
}
# The settings that only one edition's rules read.
_OWN_SETTINGS = {
    "carb2021": ("waiting_minutes", "scale_power_by_hull", "steam_generator_kw"),
    "epa2022": (
        "anchorage_max_kn", "maneuvering_max_load", "main_off_at_rest", "fuel_follows_load",
        "so2_curve_of_guidance",
    ),
}  # fmt: skip


def is_epas(method: Method) -> bool:
    return method.edition == "epa2022"


def _settings_of_other_editions(method: Method) -> list[str]:
    return [name for edition, own in _OWN_SETTINGS.items() if edition != method.edition for name in own]


def _refuse_other_editions(method: Method) -> None:
    """Refuse a setting or a table that this edition never reads, since it would silently do nothing."""
    if method.edition not in EDITIONS:
        raise InputError(f"There is no edition '{method.edition}'. {suggest(method.edition, EDITIONS)}")
    for name in _settings_of_other_editions(method):
        if getattr(method, name) != getattr(Method, name):
            raise InputError(f"The rules of {method.edition} do not use '{name}'. Leave it out.")
    for name in method.tables.keys() - set(EDITIONS[method.edition]):
        raise InputError(
            f"The rules of {method.edition} do not use the table '{name}'. "
            f"Theirs are: {', '.join(EDITIONS[method.edition])}."
        )


def settings_of(method: Method) -> dict[str, Any]:
    """Give the settings that the method's edition uses, for JSON, without `tables` and `harbor_craft`."""
    left_out = ("tables", "harbor_craft", *_settings_of_other_editions(method))
    return {f.name: getattr(method, f.name) for f in dataclasses.fields(method) if f.name not in left_out}


def relabel_if_modified(method: Method, warn: Warn) -> Method:
    """Add "(changed)" to a preset's name if its rules were changed, so that no report claims the preset."""
    if method.name not in _PRESETS or method == Method.load(method.name):
        return method
    name, official = method.name, Method()
    own_settings = _PRESETS[name].keys() - {"name"}
    if own_settings and all(getattr(method, key) == getattr(official, key) for key in own_settings):
        warn(
            f"The method is named {name} but has none of that preset's settings. A name is only a label: "
            f'start from preset = "{name}" in a file, or Method.load("{name}") in Python.'
        )
        return relabel_if_modified(dataclasses.replace(method, name=official.name), warn)
    return dataclasses.replace(method, name=f"{name} (changed)")


def with_stored_tables(settings: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]) -> Method:
    """A finished run's method, with its tables exactly as they were, whatever is bundled today."""
    method = Method(**settings)
    object.__setattr__(method, "tables", dict(tables))
    return method


def _refuse_unknown(keys: Mapping[str, Any], also: Sequence[str] = ()) -> None:
    known = [*also, *(setting.name for setting in dataclasses.fields(Method))]
    for key in keys:
        if key not in known:
            raise InputError(f"There is no setting '{key}'. {suggest(key, known)}")


def _from_file(settings: dict[str, Any], path: Path) -> dict[str, Any]:
    _refuse_unknown(settings, also=("preset", "format"))
    if settings.pop("format", FILE_FORMAT) != FILE_FORMAT:
        raise InputError(f"This release reads method files of format {FILE_FORMAT}. Upgrade ogvais.")
    preset = str(settings.pop("preset", "carb2021"))
    if preset not in _PRESETS:
        raise InputError(f"There is no preset '{preset}'. {suggest(preset, _PRESETS)}")
    # A path in a method file is relative to that file, wherever the command is run.
    settings = with_paths_from(settings, path.parent)
    if isinstance(settings.get("harbor_craft"), dict):
        settings["harbor_craft"] = with_paths_from(settings["harbor_craft"], path.parent)
    limits = settings.get("speed_limits")
    for limit in limits if isinstance(limits, list) else ():
        if isinstance(limit, dict) and isinstance(limit.get("file"), str):
            limit["file"] = path.parent / limit["file"]
    return {**_PRESETS[preset], "name": f"{path.name} (from {preset})", **settings}
