"""Counts a run's rows and hours, and warns where they put its numbers in doubt."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from ogvais._core.errors import Warn
from ogvais._core.messages import counted, listed, vessel_label
from ogvais._core.subjects import OWN_TABLES, SHIPS, about
from ogvais._core.vocabulary import DROP_REASONS, KG_PER_SHORT_TON, MODES
from ogvais._engine.factors import FleetFactors
from ogvais._run.energy_stage import EnergyResult
from ogvais._run.scanning import ScanResult
from ogvais._run.tracking import TrackResult
from ogvais._sectors.ogv.power import ShipModel
from ogvais.kernels.arrays import Floats, Ints
from ogvais.kernels.intervals import BERTH
from ogvais.kernels.sums import ENERGY_COLUMNS

# Shares from which a flaw is worth a warning.
_MATTERS = 0.02
_OUTSIDE_GRID_MATTERS, _TIME_AWAY_MATTERS = 1e-3, 5e-3
_OF_RUN_MATTERS, _OF_SHIP_MATTERS = 1e-3, 0.05
_UNUSABLE_ROWS_MATTER = 0.01
_UNUSABLE = ("malformed", "bad_position", "bad_time", "bad_mmsi")
# GPS noise at a berth adds up to a few hundredths of a knot, and one short shift in a fortnight to less.
_IDLE_BELOW_KN = 0.05
_DROPPED_HOURS = ("lone_ping_in_region", "impossible_leg", "unbridged_gap", "outside_domain")


def count_rows(scanned: ScanResult, tracked: TrackResult, summed: EnergyResult, warn: Warn) -> dict[str, Any]:
    dropped = scanned.dropped + tracked.dropped + Counter(stray_position=summed.stray_pings)
    read = sum(extract.rows_read for extract in scanned.extracts)
    used = tracked.kept_pings - summed.stray_pings
    if read != used + sum(dropped[reason] for reason in DROP_REASONS):
        raise RuntimeError(f"{read:,} rows were read, but {used:,} used and these dropped: {dict(dropped)}")
    unusable = sum(dropped[reason] for reason in _UNUSABLE)
    looked_at = read - dropped["outside_domain"] + scanned.rows_beyond
    if unusable > _UNUSABLE_ROWS_MATTER * looked_at:
        reasons = ", ".join(f"{dropped[reason]:,} {reason}" for reason in _UNUSABLE if dropped[reason])
        where = "in or around" if scanned.rows_beyond else "in"
        warn(f"Of the {looked_at:,} rows that may lie {where} the domain, some are unusable: {reasons}.")
    return {"read": read, "used": used, "dropped": {reason: int(dropped[reason]) for reason in DROP_REASONS}}


def count_hours(tracked: TrackResult, summed: EnergyResult) -> dict[str, Any]:
    energy = summed.energy.frame(["mode", "hours"])
    by_mode = np.bincount(energy["mode"], energy["hours"], len(MODES))
    return {
        "by_mode": dict(zip(MODES, map(float, by_mode), strict=True)),
        **{name: summed.hours[name] for name in ("in_long_intervals", "dockside_jitter", "bridged")},
        "contradicted_speed": float(summed.track_faults["contradicted_hours"].sum()),
        "dropped": {name: summed.hours[name] for name in _DROPPED_HOURS} | tracked.dropped_hours,
    }


def warn_of_flaws(summed: EnergyResult, model: ShipModel, warn: Warn) -> None:
    energy = summed.energy.frame(["day", "ship", "port", "mode", "hours", "distance_nm", "main_kwh"])
    hours, warn = summed.hours, about(SHIPS, warn)
    all_hours, at_berth = (
        energy["hours"].sum(),
        energy.loc[energy["mode"] == BERTH, ["ship", "port", "hours"]],
    )
    if len(model.fleet) and not all_hours:
        warn("No ship has two usable pings in a row, so no time is counted and the tables are empty.")
    long_share = _share(hours["in_long_intervals"], all_hours)
    long_main_share = _share(hours["main_kwh_in_long_intervals"], energy["main_kwh"].sum())
    if not model.method.bridge_gaps and max(long_share, long_main_share) > _MATTERS:
        warn(
            f"Gaps of over an hour hold {long_share:.0%} of the hours and {long_main_share:.0%} of "
            "main-engine energy, each counted wholly at its first ping. --method refined bridges them."
        )
    jitter_share = _share(hours["dockside_jitter"], hours["dockside_jitter"] + at_berth["hours"].sum())
    if jitter_share > _MATTERS:
        warn(
            f"GPS jitter turns {jitter_share:.0%} of the time alongside into maneuvering, with its higher "
            "auxiliary load and no shore power. --method refined counts it as berth."
        )
    if _share(hours["unbridged_gap"], all_hours) > _MATTERS:
        warn(
            f"{hours['unbridged_gap']:,.0f} hours lie in gaps too long to bridge and are left out, beside "
            f"{all_hours:,.0f} counted. Ships may have been out of range or out of the domain."
        )
    model.hotel.warn_of_unmarked_tankers(at_berth, warn)
    _warn_of_impossible_legs(energy, summed.track_faults, model, warn)
    _warn_of_idle_ships(energy, model, warn)


def warn_of_time_away(tracked: TrackResult, summed: EnergyResult, warn: Warn) -> None:
    all_hours = summed.energy.frame(["hours"])["hours"].sum()
    # Most such time is charged at sea speed, so a small share of the hours is a larger one of the emissions.
    if _share(tracked.away_hours, all_hours) > _TIME_AWAY_MATTERS:
        about(SHIPS, warn)(
            f"Ships left the zones and came back the same day for {tracked.away_hours:,.1f} hours, beside "
            f"{all_hours:,.0f} counted. That time is treated as gaps in their tracks, and so may be counted "
            "inside the zones. Set follow_beyond_zones = true in a method file to leave it out."
        )


def warn_of_contradicted_speeds(
    summed: EnergyResult, model: ShipModel, factors: FleetFactors, warn: Warn
) -> None:
    """Name the ships whose NOx would change if their speeds came from their positions, and by how much."""
    mended = summed.track_faults.dropna(subset=list(ENERGY_COLUMNS))
    if mended.empty:
        return
    ships = len(model.fleet)
    nox_kg_per_unit = factors.kg_per_unit("nox")

    def nox_kg(rows: pd.DataFrame) -> Floats:
        ship = rows["ship"].to_numpy()
        kg = sum(rows[name].to_numpy() * nox_kg_per_unit[ship, n] for n, name in enumerate(ENERGY_COLUMNS))
        return np.bincount(ship, kg, ships).astype(float)

    def ship_days(rows: pd.DataFrame) -> Ints:
        return np.asarray(rows["day"].to_numpy(np.int64) * ships + rows["ship"].to_numpy())

    of_ships_kg, change_kg = np.zeros(ships), nox_kg(mended)
    for rows in summed.energy.by_ships():
        of_ships_kg += nox_kg(rows)
        change_kg -= nox_kg(rows[np.isin(ship_days(rows), ship_days(mended))])
    at_stake_kg = np.abs(change_kg)
    is_far_out = at_stake_kg > _OF_SHIP_MATTERS * of_ships_kg
    if at_stake_kg.sum() <= _OF_RUN_MATTERS * of_ships_kg.sum() and not is_far_out.any():
        return
    order = np.argsort(-at_stake_kg, kind="stable")[: np.count_nonzero(at_stake_kg)]
    changes = (
        f"{label} {change_kg[ship] / KG_PER_SHORT_TON:+.3g}"
        for ship, label in zip(order, _labels(model, order), strict=True)
    )
    about(SHIPS, warn)(
        f"The positions of {counted(len(order), 'ship')} contradict their reported speeds for "
        f"{mended['contradicted_hours'].sum():,.1f} hours. The speeds were kept, as this method has it, "
        f"which puts {at_stake_kg.sum() / KG_PER_SHORT_TON:,.3g} of the run's "
        f"{of_ships_kg.sum() / KG_PER_SHORT_TON:,.3g} tons of NOx at stake. --method refined takes the "
        f"speeds from the positions. The change in tons would be: {listed(changes, '; ', shown=5)}."
    )


def _warn_of_impossible_legs(
    energy: pd.DataFrame, faults: pd.DataFrame, model: ShipModel, warn: Warn
) -> None:
    if model.method.drop_strays:
        return
    impossible_hours = _by_ship(faults, "impossible_leg_hours", model)
    ships = np.flatnonzero(impossible_hours > _OF_SHIP_MATTERS * _by_ship(energy, "hours", model))
    if len(ships):
        warn(
            f"Over {_OF_SHIP_MATTERS:.0%} of the time of {counted(len(ships), 'ship')} lies on "
            f"impossible legs, faster than {model.method.max_leg_kn:g} kn, as when two ships share an MMSI: "
            f"{listed(_labels(model, ships), shown=5)}. --method refined drops the stray positions."
        )


def _warn_of_idle_ships(energy: pd.DataFrame, model: ShipModel, warn: Warn) -> None:
    days_heard = np.bincount(energy[["ship", "day"]].drop_duplicates()["ship"], minlength=len(model.fleet))
    never_moves = _by_ship(energy, "distance_nm", model) <= _IDLE_BELOW_KN * _by_ship(energy, "hours", model)
    is_idle = (days_heard >= model.method.laid_up_days) & never_moves
    if len(ships := np.flatnonzero(is_idle & ~model.fleet["cold"].to_numpy(bool))):
        warn(
            f"{counted(len(ships), 'ship')} never got under way in {model.method.laid_up_days:g} days or "
            f"more, and may be laid up or a museum: {listed(_labels(model, ships), shown=10)}. Each runs its "
            "class's full hotel load. If its engines are off, mark it in the column `cold` of --vessels."
        )


def _by_ship(rows: pd.DataFrame, column: str, model: ShipModel) -> Floats:
    return np.bincount(rows["ship"], rows[column], len(model.fleet)).astype(float)


def _labels(model: ShipModel, ships: Ints) -> list[str]:
    fleet = model.fleet.iloc[ships]
    return list(map(vessel_label, fleet["mmsi"], fleet["name"]))


def warn_of_small_grid(outside_kwh: float, summed: EnergyResult, grid_name: str, warn: Warn) -> None:
    share = _share(outside_kwh, summed.energy.frame(["main_kwh", "aux_kwh", "boiler_kwh"]).sum().sum())
    if share > _OUTSIDE_GRID_MATTERS:
        about(OWN_TABLES, warn)(
            f"{share:.1%} of the energy lies outside the grid {grid_name}. It is in every table but "
            "grid.parquet, and run.json gives its mass. --grid 4000m covers a whole domain, and us4km the "
            "nation."
        )


def _share(part: float, whole: float) -> float:
    return float(part / whole) if whole else 0.0
