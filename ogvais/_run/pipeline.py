"""A whole run, stage by stage."""

import dataclasses
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ogvais._ais.tracks.coverage import Coverage, measure_coverage
from ogvais._core.allocator import release_freed_memory
from ogvais._core.errors import InputError, Warn, once_each
from ogvais._core.version import VERSION
from ogvais._core.vocabulary import day_number
from ogvais._engine import summary, tables
from ogvais._engine.factors import FleetFactors
from ogvais._engine.sums import Spool
from ogvais._files.writing import write_csv
from ogvais._folder import layout
from ogvais._folder.publishing import staging_folder
from ogvais._folder.saving import save_batches, save_model, save_record
from ogvais._folder.stored import holds_complete_run
from ogvais._method.method import is_epas
from ogvais._run import quality
from ogvais._run.energy_stage import save_calls, sum_sector
from ogvais._run.executors import Workers, open_workers
from ogvais._run.harbor_craft import CraftStages
from ogvais._run.progress import Progress
from ogvais._run.request import RunRequest, RunSetup
from ogvais._run.scanning import scan_inputs
from ogvais._run.tracking import track_ships
from ogvais._run.transits import write_transits
from ogvais._sectors.ogv.epa.factors import toxics_table
from ogvais._sectors.ogv.epa.power import EpaShipModel, daily_drafts, ship_model, warn_of_limits
from ogvais._sectors.ogv.factors import ShipFactors
from ogvais._sectors.ogv.power import ShipModel
from ogvais._sectors.ogv.registry.columns import vessels_table
from ogvais._sectors.ogv.sector import ShipSector
from ogvais._sectors.ogv.uncertainty import estimate_ranges


class Pipeline:
    def __init__(self, request: RunRequest, warn: Warn, progress: Progress) -> None:
        self._request, self._progress, self._tell = request, progress, warn
        self._warn, self._warnings = once_each(warn)
        self.seconds: dict[str, float] = {}

    def run(self) -> None:
        """Write the folder. If some inputs cannot be read, finish the others and then raise."""
        request = self._request
        with self._timed("plan"):
            setup = RunSetup(request, self._warn)
            craft = CraftStages(setup, self._warn)
        replaces_results = holds_complete_run(request.out)
        with (
            staging_folder(request.out, self._tell) as staging,
            open_workers(request.jobs, request.scheduler, staging, self._progress) as workers,
        ):
            failures = self._stages(setup, craft, workers, staging, replaces_results)
        if failures:
            raise _unread(failures, f"{request.out} holds the results of the other inputs alone.")

    def _stages(
        self, setup: RunSetup, craft: CraftStages, workers: Workers, staging: Path, replaces_results: bool
    ) -> dict[str, str]:
        method, request, warn = setup.method, setup.request, self._warn
        with self._timed("scan"):
            scanned = scan_inputs(setup, workers, warn)
        if scanned.failures and replaces_results:
            raise _unread(scanned.failures, f"The earlier results in {request.out} are left as they were.")
        if scanned.failures:
            self._warnings.append(
                f"Incomplete: these inputs could not be read: {', '.join(scanned.failures)}."
            )
        asked = [day_number(day) for day in (request.start, request.end) if day]
        coverage = measure_coverage(scanned.days, asked, method.min_day_share, warn)

        with self._timed("tracks"):
            tracked = track_ships(setup, scanned, workers, staging, warn)
        fleet, days = tracked.fleet, sorted(scanned.days)
        shore_power = setup.shore_power.for_fleet(fleet, coverage.days, warn)
        pings = staging / layout.PINGS
        parts = (pings, days, method, tracked.zones, fleet, shore_power, setup.speed_limits, tracked.stops)
        model = ship_model(method, parts, lambda: daily_drafts(scanned.extracts, fleet, days))
        factors = ShipFactors(method).for_fleet(fleet)
        save_model(model, staging)
        release_freed_memory()
        with Spool(staging) as energy:
            with Spool(staging) as stays:
                with self._timed("energy"):
                    summed, outside = sum_sector(
                        ShipSector.labels, model, factors, setup.grid, workers, staging, energy, stays
                    )
                with self._timed("tables"):
                    totals = _save_tables(energy, stays, model, factors, coverage, staging)
            if method.speed_limits:
                with self._timed("transits"):
                    totals["transits"] = write_transits(
                        model, factors, energy.frame(), coverage, workers, staging, warn
                    )

            quality.warn_of_flaws(summed, model, warn)
            quality.warn_of_time_away(tracked, summed, warn)
            if isinstance(model, EpaShipModel):
                warn_of_limits(model, energy.frame(["day", "ship", "main_kwh"]), request.harbor_craft, warn)
            quality.warn_of_contradicted_speeds(summed, model, factors, warn)
            quality.warn_of_small_grid(outside["kwh"], summed, setup.grid.name, warn)
            hours = quality.count_hours(tracked, summed)
        record = {
            "format": layout.FORMAT,
            "version": VERSION,
            "inputs": [{"name": extract.source, "rows": extract.rows_read} for extract in scanned.extracts],
            "failed_inputs": scanned.failures,
            "settings": setup.settings(),
            "grid": dataclasses.asdict(setup.grid),
            "outside_grid": outside,
            "coverage": coverage.to_record(),
            "rows": quality.count_rows(scanned, tracked, summed, warn),
            "hours": hours,
            **totals,
        }
        if request.harbor_craft:
            with self._timed("harbor craft"):
                record[layout.HARBOR_CRAFT] = craft.run(scanned, model, coverage, workers, staging)
        save_record(record | {"warnings": self._warnings}, staging)
        return scanned.failures

    @contextmanager
    def _timed(self, stage: str) -> Iterator[None]:
        started = time.perf_counter()
        yield
        release_freed_memory()
        self.seconds[stage] = time.perf_counter() - started


def _save_tables(
    energy: Spool,
    stays: Spool,
    model: ShipModel,
    factors: FleetFactors,
    coverage: Coverage,
    folder: Path,
) -> dict[str, Any]:
    """Write the tables that only ships have, and give the totals that run.json records."""
    fleet, zones = model.fleet, model.zones
    save_batches(tables.activity_batches(energy, fleet, zones), folder / layout.ACTIVITY)
    release_freed_memory()
    calls = save_calls(stays, model, coverage, folder)
    write_csv(vessels_table(fleet), folder / layout.VESSELS)

    release_freed_memory()
    totals = summary.ship_totals(energy.batches(), fleet, zones, factors, coverage)
    write_csv(summary.tons_per_day(totals, ["district"], coverage), folder / layout.SUMMARY)
    if is_epas(model.method):
        write_csv(toxics_table(energy.frame(), zones, factors, coverage), folder / layout.TOXICS)
    uncertainty = estimate_ranges(totals, fleet, model.method, coverage.covered_days)
    write_csv(uncertainty.ranges, folder / layout.UNCERTAINTY)
    write_csv(uncertainty.lookups, folder / layout.LOOKUPS)
    return {
        "ships": len(fleet),
        **calls,
        "estimated_energy_share": summary.estimated_share(totals, fleet),
        "uncertainty_leaves_out": uncertainty.leaves_out,
    }


def _unread(failures: dict[str, str], outcome: str) -> InputError:
    return InputError(
        "\n".join(failures.values()) + f"\n{outcome} Mend or leave out what is named above and run the same "
        "command again: the other inputs will not be read twice."
    )
