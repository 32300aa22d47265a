"""`tally --allocate`: where a fleet's totals fall, how much of the fleet was seen, and what is left."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ogvais._core.errors import InputError, Warn
from ogvais._core.messages import length_text, listed
from ogvais._core.vocabulary import TOO_FEW_DAYS, day_date
from ogvais._engine.day_energy import EnergySettings, sum_by_cell
from ogvais._engine.factors import QUANTITIES
from ogvais._engine.sums import Accumulator
from ogvais._engine.tables import GridRows
from ogvais._engine.tally_options import TallyOptions
from ogvais._files.writing import write_csv
from ogvais._folder import layout
from ogvais._folder.allocated import copy_tracks
from ogvais._folder.stored import StoredRun, warn_if_incomplete
from ogvais._folder.tally import COVERAGE, LEDGER, UNALLOCATED
from ogvais._sectors.harbor_craft.allocation import AllocatedCraft
from ogvais._sectors.harbor_craft.rates import typical_craft
from ogvais._sectors.harbor_craft.results import engine_hours
from ogvais._sectors.harbor_craft.rules import SOURCE
from ogvais._sectors.harbor_craft.state_fleet import BUNDLED_FLEET
from ogvais._zones.bundled import CALIFORNIA
from ogvais.kernels.arrays import Floats
from ogvais.kernels.sums import ENERGY_COLUMNS

_FEW_SEEN = 0.1  # a warning is given if AIS saw less than this share of a type's hours
_STATES_HARBORS = {"BA": "the Bay Area", "SC": "the South Coast"}
_ROW_LABELS = ["source", "vessel_type", "port", "district", "band"]
_IN_COVERAGE = ("kwh", "nox_kg", "pm25_kg", "dpm_kg", "co2e_kg")


def open_guide(folder: Path, warn: Warn) -> StoredRun:
    """The run whose tracks will place a tally."""
    run = StoredRun(folder)
    if SOURCE not in run.record:
        raise InputError(f"The run in {folder} has no harbor craft. Run it again with --harbor-craft.")
    if run.coverage.covered_days <= 0:
        raise InputError(f"The run in {folder} covers no time, so it can place nothing. Give another.")
    warn_if_incomplete(folder, warn)
    return run


def allocate(run: StoredRun, options: TallyOptions, staging: Path) -> dict[str, Any]:
    """Place the ledger that lies in `staging`, and give what tally.json records of it."""
    sources = pq.read_table(staging / LEDGER, columns=[*_ROW_LABELS, *QUANTITIES]).to_pandas()
    if not (sources["source"] == SOURCE).any():
        raise InputError(f"--allocate places harbor craft, and the lists have none. Add {BUNDLED_FLEET}.")
    craft = AllocatedCraft(run, pd.read_parquet(staging / LEDGER, filters=[("source", "=", SOURCE)]), options)
    seen = craft.seen.assign(main_hours=engine_hours(craft.seen, craft.observed.fleet)[0])
    if craft.pools["is_states"].any():
        _require_states_harbors(run, seen)
    is_placed = craft.followed_hours[craft.ledger["pool"]] > 0
    if not is_placed.any():
        raise InputError(
            f"The run in {run.path} saw none of the lists' types of harbor craft at work in their districts "
            "and bands, so nothing can be placed. Compare the lists with its harbor_craft/types.csv."
        )
    left = pd.concat([craft.ledger[~is_placed], sources[sources["source"] != SOURCE]])
    left = left.groupby(_ROW_LABELS, dropna=False)[list(QUANTITIES)].sum(min_count=1).reset_index()
    coverage = _coverage(craft, seen, is_placed)
    outside = _write_grid(craft, run, staging)
    write_csv(coverage, staging / COVERAGE)
    write_csv(left, staging / UNALLOCATED)
    copy_tracks(run, staging)
    warnings = _warnings(run, coverage, left, outside)
    for sentence in warnings:
        options.warn(sentence)
    return {
        "run": run.path.name,
        "period": [str(day_date(day)) for day in (run.coverage.days[0], run.coverage.days[-1])],
        "covered_days": run.coverage.covered_days,
        "grid": run.record["grid"],
        "outside_grid": {
            name: None if np.isnan(v) else v for name, v in zip(QUANTITIES, outside, strict=True)
        },
        "warnings": warnings,
    }


def _require_states_harbors(run: StoredRun, seen: pd.DataFrame) -> None:
    """Refuse a run that lacks a main harbor, or the state's whole fleet would be heaped on the others."""
    regions = run.zones.regions[run.zones.places["state"].isin([CALIFORNIA])]
    heard = set(regions["district"][regions.index.isin(seen["region"][seen["main_hours"] > 0])].dropna())
    if lacking := [name for code, name in _STATES_HARBORS.items() if code not in heard]:
        raise InputError(
            f"The run in {run.path} saw no harbor craft at work in {' or '.join(lacking)}, so it cannot "
            f"place {BUNDLED_FLEET}, which is the whole state's. Give a run of the whole coast, or a list of "
            "your own district's engines."
        )


def _coverage(craft: AllocatedCraft, seen: pd.DataFrame, is_placed: np.ndarray) -> pd.DataFrame:
    """By type: vessels' main hours in the covered time, by the list and by AIS, and what is placed."""
    ledger, types = craft.ledger, craft.ledger["vessel_type"].astype(object)
    usual = typical_craft(craft.rules).xs("main", level="engine")
    engine_hours_a_year = ledger["hours"].where(ledger["engine"] == "main").groupby(types).sum(min_count=1)
    fleet_hours = engine_hours_a_year / usual["engines"].reindex(engine_hours_a_year.index) * craft.year_share
    # A type's own hours count once, and only where some row of it may be placed.
    pool, row = craft.pairs
    pool_type = craft.pools["vessel_type"].to_numpy(object)[pool]
    is_own = pool_type == craft.observed.fleet["vessel_type"].to_numpy(object)[seen["ship"].to_numpy()[row]]
    pairs = pd.DataFrame({"vessel_type": pool_type, "row": row, "own": is_own}).drop_duplicates()
    hours = pd.DataFrame(
        {
            "observed": seen["main_hours"].to_numpy()[pairs["row"]] * pairs["own"],
            "followed": seen["hours"].to_numpy()[pairs["row"]],
        }
    )
    hours = hours.groupby(pairs["vessel_type"]).sum().reindex(fleet_hours.index, fill_value=0.0)
    guides = craft.rules.table("guides").groupby("vessel_type")["follows"].agg("; ".join)
    table = {
        "fleet_hours": fleet_hours,
        "observed_hours": hours["observed"],
        "observed_share": hours["observed"] / fleet_hours.where(fleet_hours > 0),
        "also_follows": guides.reindex(fleet_hours.index),
        "followed_hours": hours["followed"],
    }
    for name in _IN_COVERAGE:
        table[f"allocated_{name}"] = (ledger[name] * is_placed).groupby(types).sum(min_count=1)
        table[f"unallocated_{name}"] = (ledger[name] * ~is_placed).groupby(types).sum(min_count=1)
    return pd.DataFrame(table).rename_axis("vessel_type").reset_index()


def _write_grid(craft: AllocatedCraft, run: StoredRun, staging: Path) -> Floats:
    """A year's kWh and kg by cell, as the tally's other tables are. Gives what lies outside the grid."""
    settings = EnergySettings(craft.model, run.grid, np.arange(len(craft.pools)))
    rows = GridRows(settings, craft.factors, craft.labels.vessel_types)
    with Accumulator(len(ENERGY_COLUMNS), staging) as cells:
        for day in craft.model.days:
            keys, energy = sum_by_cell(settings, craft.model.intervals(day))
            cells.add(keys, energy / craft.year_share)
        table = pa.concat_tables(rows.batches(cells))
    pq.write_table(table.append_column("source", pa.repeat(SOURCE, len(table))), staging / layout.GRID)
    return rows.outside


def _warnings(run: StoredRun, coverage: pd.DataFrame, left: pd.DataFrame, outside: Floats) -> list[str]:
    warnings = []
    if (days := run.coverage.covered_days) < TOO_FEW_DAYS:
        warnings.append(f"The tracks of only {length_text(days)} place the fleet's whole year.")
    few = coverage[(coverage["observed_share"] < _FEW_SEEN) & (coverage["allocated_kwh"] > 0)]
    if len(few):
        shares = (
            f"{name} ({share:.1%})" for name, share in few[["vessel_type", "observed_share"]].to_numpy()
        )
        warnings.append(
            f"AIS saw under {_FEW_SEEN:.0%} of the fleet's hours for {listed(shares, shown=len(few))}, so "
            f"their emissions are heaped on a few tracks, or on another type's. See {COVERAGE}."
        )
    placed_kg, unplaced_kg = coverage["allocated_nox_kg"].sum(), coverage["unallocated_nox_kg"].sum()
    if len(types := left["vessel_type"][left["source"] == SOURCE].unique()):
        warnings.append(
            f"{unplaced_kg / (placed_kg + unplaced_kg or 1):.1%} of the harbor craft's NOx is not allocated, "
            f"since AIS saw no such boat at work in its district and band "
            f"(some or all of {listed(types, shown=len(types))}). "
            f"It is in {UNALLOCATED}, and in no grid or export."
        )
    if len(others := left["source"][left["source"] != SOURCE].unique()):
        warnings.append(
            f"Only harbor craft are allocated. The {listed(others)} rows are in {UNALLOCATED}, "
            "and in no grid or export."
        )
    if outside_kg := np.nan_to_num(outside[QUANTITIES.index("nox_kg")]):
        warnings.append(
            f"{outside_kg / placed_kg:.1%} of the allocated NOx lies outside the grid, and is not in "
            f"{layout.GRID}."
        )
    return warnings
