"""The stages of a run that are harbor craft's own. They follow the ships', and read the same extracts."""

import json
from collections import Counter
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ogvais._ais.statics import settle_statics
from ogvais._ais.tracks.coverage import Coverage
from ogvais._ais.tracks.sorting import PingSettings, store_tracks
from ogvais._core.allocator import release_freed_memory
from ogvais._core.arrays import texts
from ogvais._core.errors import Warn
from ogvais._core.messages import counted
from ogvais._core.subjects import HARBOR_CRAFT, about
from ogvais._core.vocabulary import MODES, day_date
from ogvais._engine import summary
from ogvais._engine.model import IntervalModel
from ogvais._engine.sums import Spool
from ogvais._files.writing import write_csv
from ogvais._folder import layout
from ogvais._folder.saving import save_batches
from ogvais._run.energy_stage import sum_sector
from ogvais._run.executors import Workers
from ogvais._run.request import RunSetup
from ogvais._run.scanning import ScanResult
from ogvais._sectors.harbor_craft import results
from ogvais._sectors.harbor_craft.model import TRACK_COLUMNS, CraftModel, Survey, SurveyModel, survey_day
from ogvais._sectors.harbor_craft.registry import CraftRegistry
from ogvais._sectors.harbor_craft.rules import FLEET_YEAR, CraftRules
from ogvais._sectors.harbor_craft.sector import RULES_FILE, CraftSector
from ogvais._sectors.harbor_craft.selection import LEFT_OUT, UNKNOWN, find_families, settle_types
from ogvais._sectors.harbor_craft.vessels import GIVEN, craft_factors, equip_craft, vessels_table
from ogvais.kernels.arrays import Flags, Floats

_LABELS = CraftSector.labels
# The share of main hours from which vessels of unknown type are worth a warning.
_UNKNOWN_MATTERS = 0.05


class CraftStages:
    """Made before the scan, so that a wrong setting or registry row is found before any long work."""

    def __init__(self, setup: RunSetup, warn: Warn) -> None:
        self._setup, self._warn = setup, warn
        self._rules = CraftRules().changed(setup.method.harbor_craft)
        if setup.request.harbor_craft:
            self._registry = CraftRegistry(setup.registry, self._rules, date.today().year)
        elif setup.method.harbor_craft:
            warn("The method's harbor craft settings are not used without --harbor-craft.")

    def run(
        self, scanned: ScanResult, ships: IntervalModel, coverage: Coverage, workers: Workers, staging: Path
    ) -> dict[str, Any]:
        """Write the harbor craft's files in `staging`, and give their part of run.json."""
        setup, rules = self._setup, self._rules
        folder, data = staging / _LABELS.folder, staging / layout.in_sector(layout.DATA, _LABELS.folder)
        pings = staging / layout.in_sector(layout.PINGS, _LABELS.folder)
        tracks = (pings, sorted(scanned.days), setup.method, ships.zones)
        year = Counter(day_date(day).year for day in coverage.days).most_common(1)[0][0]
        vessels, left_out = self._pick(scanned.statics, ships.fleet, year)
        release_freed_memory()
        vessels, rows = self._track(vessels, scanned, workers, pings)
        release_freed_memory()
        surveyor = SurveyModel(*tracks, vessels, setup.speed_limits, rules, is_followed=setup.follows)
        survey = Survey(surveyor, staging / layout.PINGS)
        fleet = equip_craft(self._with_types(vessels, survey, workers), rules, setup.method)
        release_freed_memory()
        model, factors = CraftModel(*tracks, fleet, setup.speed_limits, rules), craft_factors(fleet)
        zones, missing = ships.zones, factors.missing_pollutants
        is_unknown = (fleet["vessel_type"] == UNKNOWN).to_numpy()
        with Spool(staging) as energy:
            summed, outside = sum_sector(_LABELS, model, factors, setup.grid, workers, staging, energy)
            totals = summary.ship_totals(energy.batches(), fleet, zones, factors, coverage)
            save_batches(results.activity_batches(energy, fleet, zones), folder / layout.ACTIVITY)
            by_type = results.totals_by_type(energy, totals, fleet, zones, coverage, rules)
            write_csv(results.rank_unknown(energy, fleet, zones), folder / layout.LOOKUPS)
            release_freed_memory()
            hours, unknown_hours = _count_hours(energy, fleet, is_unknown)
        by_district = summary.tons_per_day(totals, ["district"], coverage)
        write_csv(vessels_table(fleet), folder / layout.VESSELS)
        write_csv(by_district.assign(**{f"{name}_tpd": np.nan for name in missing}), folder / layout.SUMMARY)
        write_csv(by_type, folder / "types.csv")
        (data / RULES_FILE).write_text(json.dumps(rules.settings()), encoding="utf-8")

        not_gaps = {name: summed.hours[name] for name in ("impossible_leg", "outside_domain")}
        record = {
            "vessels": int((~is_unknown).sum()),
            "unknown_vessels": int(is_unknown.sum()),
            "left_out_vessels": left_out,
            "factor_year": year,
            "settings": rules.settings() | {"tables": sorted(rules.tables)},
            "missing_pollutants": list(missing),
            "outside_grid": outside,
            "rows": {
                "read": rows["read"],
                "used": rows["kept"] - summed.stray_pings,
                "dropped": {"duplicate": rows["read"] - rows["kept"], "stray_position": summed.stray_pings},
            },
            "hours": {
                **hours,
                "dropped": {
                    "unknown_type": unknown_hours,
                    "gap": max(float(fleet["gap_hours"].sum()) - sum(not_gaps.values()), 0.0),
                    **not_gaps,
                },
            },
            "estimated_energy_share": summary.estimated_share(totals, fleet),
        }
        self._warn_of_doubts(record)
        return record

    def _pick(self, statics: pd.DataFrame, ships: pd.DataFrame, year: int) -> tuple[pd.DataFrame, int]:
        """The vessels that are or may be harbor craft, with their `family`, and how many others there are."""
        method = self._setup.method
        vessels = settle_statics(statics)
        vessels = vessels[~vessels["mmsi"].isin(ships["mmsi"])].reset_index(drop=True)
        given = self._registry.look_up(vessels, self._warn)
        vessels = vessels[["mmsi", "type_code", "length_m"]].assign(
            imo=pd.array(given["imo"], "Int64"),
            name=pd.array(np.where(given["name"] != "", given["name"], texts(vessels["name"])), "string"),
            family=find_families(vessels, given["family"], method.min_length_m, self._rules),
            vessel_type_source=np.where(given["family"] != "", "registry", "AIS code"),
            vessel_type=UNKNOWN,  # until the tracks are surveyed
            max_speed_kn=method.max_leg_kn,
            year=year,
            **{f"{name}_given": given[name] for name in GIVEN},
        )
        chosen = vessels[vessels["family"] != LEFT_OUT].reset_index(drop=True)
        self._registry.check_matched(chosen, year)
        return chosen, len(vessels) - len(chosen)

    def _track(
        self, vessels: pd.DataFrame, scanned: ScanResult, workers: Workers, folder: Path
    ) -> tuple[pd.DataFrame, Counter[str]]:
        """Store the vessels' pings. Gives those that have any, with the hours from the first to the last."""
        mmsi = vessels["mmsi"].to_numpy(np.int64, copy=True)
        setup, days = self._setup, frozenset(scanned.days)
        settings = PingSettings(
            mmsi, setup.method.unavailable_speed_kn, folder, setup.cut, setup.follows, days
        )
        first_s, last_s = np.full((2, len(mmsi)), np.nan)
        rows: Counter[str] = Counter()
        for day in workers.map("Sorting craft", store_tracks, settings, sorted(scanned.holders.items())):
            first_s[day.ships], last_s[day.ships] = np.fmin(first_s[day.ships], day.first_s), day.last_s
            rows.update(read=day.ship_rows, kept=day.kept)
        return vessels.assign(span_hours=(last_s - first_s) / 3600)[last_s >= 0].reset_index(drop=True), rows

    def _with_types(self, vessels: pd.DataFrame, survey: Survey, workers: Workers) -> pd.DataFrame:
        days = workers.map("Typing craft", survey_day, survey, [(day,) for day in survey.model.days])
        vessels = vessels.join(pd.DataFrame(np.asarray(sum(days)), columns=list(TRACK_COLUMNS), dtype=float))
        types, by_track = settle_types(vessels, self._rules)
        source = texts(vessels["vessel_type_source"]) + np.where(by_track, " and track", "").astype(object)
        return vessels.assign(
            vessel_type=pd.array(types, "string"),
            vessel_type_source=pd.array(np.where(types == UNKNOWN, "", source), "string"),
            stopped_hours=vessels["hours"] - vessels["main_hours"],
            gap_hours=(vessels["span_hours"] - vessels["hours"]).round(6).clip(lower=0) + 0.0,
        )

    def _warn_of_doubts(self, record: dict[str, Any]) -> None:
        warn, hours = about(HARBOR_CRAFT, self._warn), record["hours"]
        if not record["vessels"]:
            warn(
                "No vessel is a harbor craft of known type, so their emissions tables are empty. If the AIS "
                "files lack type codes, give the types in --vessels FILE."
            )
        all_hours = hours["main"] + hours["unknown_main"]
        if hours["unknown_main"] > _UNKNOWN_MATTERS * all_hours:
            warn(
                f"{hours['unknown_main'] / all_hours:.0%} of small vessels' main engine hours are of unknown "
                f"type ({counted(record['unknown_vessels'], 'vessel')}), and have no emissions. Many are "
                f"pleasure boats. {_LABELS.folder}/lookups.csv ranks them: fill in its vessel_type, and give "
                "it to --vessels."
            )
        if record["estimated_energy_share"] and record["factor_year"] < FLEET_YEAR:
            warn(
                f"Harbor craft without a registry row have the engines of California's fleet of "
                f"{FLEET_YEAR}, which is cleaner than that of {record['factor_year']}."
            )


def _count_hours(energy: Spool, fleet: pd.DataFrame, is_unknown: Flags) -> tuple[dict[str, Any], float]:
    """Give the hours that run.json counts, and all the hours of the vessels of unknown type."""
    by_mode, known_main, unknown_main, unknown = np.zeros(len(MODES)), [], [], []
    for rows in energy.batches():
        of_unknown, hours = is_unknown[rows["ship"]], rows["hours"].to_numpy()
        main_hours = results.engine_hours(rows, fleet)[0]
        np.add.at(by_mode, rows["mode"].to_numpy()[~of_unknown], hours[~of_unknown])
        known_main.append(main_hours[~of_unknown])
        unknown_main.append(main_hours[of_unknown])
        unknown.append(hours[of_unknown])

    def total(parts: list[Floats]) -> float:
        """Sum the parts as one, so that the last digit does not depend on where the batches were cut."""
        return float(np.concatenate(parts).sum())

    modes = dict(zip(MODES, map(float, by_mode), strict=True))
    return {"by_mode": modes, "main": total(known_main), "unknown_main": total(unknown_main)}, total(unknown)
