"""Picks the ships, sorts their pings into tracks, and settles their particulars and stops."""

from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ogvais._ais.tracks.evidence import BehaviourLog, StopRules
from ogvais._ais.tracks.sorting import PingSettings, TrackSettings, build_tracks
from ogvais._ais.tracks.speeds import warn_of_wrong_speeds
from ogvais._core.errors import Warn
from ogvais._engine.stops import decide_stops, warn_of_missing_zones, warn_of_river_anchorages
from ogvais._engine.window import absent_after_s
from ogvais._folder import layout
from ogvais._run.executors import Workers
from ogvais._run.request import RunSetup
from ogvais._run.scanning import ScanResult
from ogvais._sectors.ogv.particulars import describe_fleet
from ogvais._sectors.ogv.selection import pick_ships
from ogvais._zones.bundled import names_the_us
from ogvais._zones.geography import Geography
from ogvais._zones.surroundings import CALIFORNIA_RING, NATION_RING, Nation
from ogvais.kernels.locating import NOWHERE


class TrackResult(NamedTuple):
    fleet: pd.DataFrame
    kept_pings: int
    dropped: Counter[str]
    # The hours between a ship's last ping of one day and its next ping, where no interval spans them.
    dropped_hours: dict[str, float]
    away_hours: float  # for which ships left the domain within a day, and were not followed
    stops: pd.DataFrame
    zones: Geography  # those asked for, with a port for each berth that was found far from any


def track_ships(
    setup: RunSetup, scanned: ScanResult, workers: Workers, staging: Path, warn: Warn
) -> TrackResult:
    method, folder = setup.method, staging / layout.PINGS
    ships = pick_ships(scanned.statics, setup.registry, method, warn, staging / layout.DOUBTFUL_VESSELS)
    mmsi = ships["mmsi"].to_numpy(np.int64, copy=True)
    stop_rules = StopRules(method.anchorage_below_kn, 60 * method.stop_min_minutes, method.max_leg_kn)
    area, rings = setup.scan.domain, np.array(scanned.rings.reindex(mmsi, fill_value=NOWHERE), np.int64)
    if not setup.cut or isinstance(setup.cut, Nation):
        # The domain is whole rings, so a ship of the last of them needs no second look.
        rings[rings == (NATION_RING if setup.cut else CALIFORNIA_RING)] = NOWHERE
    days = frozenset(scanned.days)
    pings = PingSettings(mmsi, method.unavailable_speed_kn, folder, setup.cut, setup.follows, days)
    settings = TrackSettings(pings, stop_rules, area, rings)
    log, ring_log, last_seen_s = BehaviourLog(mmsi), BehaviourLog(mmsi), np.full(len(mmsi), -1)
    ship_rows = kept = away_s = absent_s = overnight_s = 0
    speed_ratios, day_stops = [], []
    for day in workers.map("Sorting", build_tracks, settings, sorted(scanned.holders.items())):
        speed_ratios.append(day.speed_ratio)
        day_stops.append(day.stops)
        log.add(day.behaviour)
        ring_log.add(day.in_ring)
        ship_rows, kept = ship_rows + day.spans.ship_rows, kept + day.spans.kept
        away_s += day.spans.away_s
        before_s = last_seen_s[day.spans.ships]
        gap_s = (day.spans.first_s - before_s)[before_s >= 0]
        absent_s += int(gap_s[gap_s > absent_after_s(method)].sum())
        overnight_s += int(gap_s[gap_s <= absent_after_s(method)].sum())
        last_seen_s[day.spans.ships] = day.spans.last_s

    warn_of_wrong_speeds(
        dict(zip(sorted(scanned.holders), speed_ratios, strict=True)), method.speeds_from_positions, warn
    )
    seen = last_seen_s >= 0
    behaviour = log.total(seen)
    if (rings != NOWHERE).any():
        behaviour = behaviour.preferring(ring_log.total(seen), mmsi[seen])
    fleet = describe_fleet(ships[seen].reset_index(drop=True), behaviour, method, warn)
    if fleet.empty:
        warn(
            "The domain has pings, but none from an ocean-going ship, so the tables are empty. If the files "
            "lack ship types or lengths, give the ships in --vessels FILE."
        )
    all_rows = sum(heard.rows for heard in scanned.days.values())
    dropped = Counter(not_ocean_going=all_rows - ship_rows, duplicate=ship_rows - kept)
    hours = {
        "across_midnight": 0.0 if method.cross_midnight else overnight_s / 3600,
        "absent": absent_s / 3600,
    }
    stops, zones = decide_stops(day_stops, setup.zones, method)
    warn_of_river_anchorages(stops, warn)
    if (path := setup.request.zones) and not names_the_us(path):
        warn_of_missing_zones(stops, str(path), method, warn)
    return TrackResult(fleet, kept, dropped, hours, away_s / 3600, stops, zones)
