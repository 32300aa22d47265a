"""An export from start to end: its places and period, its writer, its mass balance and its record."""

import dataclasses
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ogvais._core.errors import Warn, once_each
from ogvais._core.version import VERSION
from ogvais._files.publishing import publish
from ogvais._folder.publishing import refuse_a_runs_file
from ogvais._folder.stored import StoredRun
from ogvais._outputs.export.allocation import Allocation
from ogvais._outputs.export.catalogue import FORMATS, Format, fit_to_format
from ogvais._outputs.export.caveats import tell_caveats
from ogvais._outputs.export.emissions import select_emissions
from ogvais._outputs.export.job import ExportJob
from ogvais._outputs.export.period import SECONDS_PER_HOUR, choose_period
from ogvais._outputs.export.places import Places
from ogvais._outputs.export.pollutants import require_toxics
from ogvais._outputs.export.polygons import Polygons
from ogvais._outputs.export.release import read_release
from ogvais._outputs.export.request import ExportRequest
from ogvais._zones.grids import resolve_grid
from ogvais.kernels.arrays import Floats

RECORD_FORMAT = 1
_TOLERANCE = 1e-6
_OUTSIDE = ("outside_period", "outside_selection", "outside_grid", "outside_window")
_ADDED = ("filled", "rescaled")
_SHOWN_POLLUTANTS = 4


@dataclass(frozen=True)
class ExportResult:
    """What an export wrote.

    Attributes:
        paths: The files. The last is the export's record, in JSON.
        mass: Kilograms by term (rows) and pollutant (columns). `in` less the four `outside_` rows is
            `allocated`. With `filled` (by --fill) and `rescaled` (by annualising or --met-years), that makes
            `written`, which is reckoned from the numbers in the files. A pollutant with no factor is null.
        notes: What a reader of the files has to know.
    """

    paths: tuple[Path, ...]
    mass: pd.DataFrame
    notes: tuple[str, ...]

    def __str__(self) -> str:
        rows = self.mass.index.isin(["in", "outside_grid", "written"]) | self.mass.any(axis=1)
        shown = self.mass[rows].iloc[:, :_SHOWN_POLLUTANTS]
        table = shown.to_string(float_format=lambda kg: f"{kg:,.3f}", na_rep="no factor")
        return "\n".join([table, "", *self.notes, *(f"Wrote {path}" for path in self.paths)])


def export(run: StoredRun, format: str, out: Any, *, warn: Warn, **options: Any) -> ExportResult:
    """Write a run's emissions in a model's format. `options` are the arguments of `Inventory.export`."""
    warn, warnings = once_each(warn)
    request = fit_to_format(ExportRequest.parse({**options, "format": format, "out": out}), warn)
    spec, out = FORMATS[request.format], request.out
    require_toxics(request.pollutants, run.sectors)
    sectors = select_emissions(run, request.where, request.year, request.scenario, warn)
    release, places = (
        read_release(request.release, run.sectors, warn),
        choose_places(run, request, spec, warn),
    )
    period = choose_period(run, request, spec.time_rules, warn)
    folder, record_name = (out.parent, f"{out.name}.export.json") if spec.suffix else (out, "export.json")
    refuse_a_runs_file(folder)
    with publish(folder, record=record_name, inputs=request.input_files) as files:
        allocation = Allocation(sectors, places, period, request.pollutants, files.scratch, request.fill)
        job = ExportJob(run, request, allocation, files, release, warn)
        record_path = job.file(record_name)
        written = spec.write(job)
        mass = mass_balance(request.pollutants, allocation.terms_kg() | written)
        mass.loc[:, ~allocation.has_factor.any(axis=0)] = np.nan
        tell_caveats(job, mass)
        run.check_unchanged()
        record = _record(job, mass, warnings)
        record_path.write_text(json.dumps(record, indent=2, default=str) + "\n", encoding="utf-8")
        for name in files.names():  # a library may write more files than it was asked for
            refuse_a_runs_file(folder / name)
    return ExportResult(files.paths, mass, tuple(job.notes))


def mass_balance(pollutants: tuple[str, ...], terms_kg: dict[str, Floats]) -> pd.DataFrame:
    """Give the terms as a table, and fail unless in - outside = allocated and allocated + added = written."""
    order = ["in", *_OUTSIDE, "allocated", *_ADDED, "written"]
    mass = pd.DataFrame(terms_kg, [f"{name}_kg" for name in pollutants]).T.reindex(order, fill_value=0.0)
    for parts, whole in (([*_OUTSIDE, "allocated"], "in"), (["allocated", *_ADDED], "written")):
        terms = mass.loc[[*parts, whole]].to_numpy()
        if not (np.abs(terms[:-1].sum(axis=0) - terms[-1]) <= _TOLERANCE * np.abs(terms).max(axis=0)).all():
            raise RuntimeError(f"The export does not conserve mass, which is a fault in ogvais:\n{mass}")
    return mass


def choose_places(run: StoredRun, request: ExportRequest, spec: Format, warn: Warn) -> Places:
    """Give the polygons or the cells that a request asks for."""
    if request.polygons is not None:
        return Polygons(request.polygons, request.bbox, warn)
    name = request.grid or spec.grid(run.grid)
    grid = run.grid if name is None else resolve_grid(name, request.bbox or run.zones.domain.box)
    made_for_window = name is not None and request.bbox is not None and grid.name == f"{grid.dx_m:g}m"
    return spec.cells(grid, request.bbox, made_for_window=made_for_window)


def _record(job: ExportJob, mass: pd.DataFrame, warnings: list[str]) -> dict[str, Any]:
    request, allocation = job.request, job.allocation
    met_years = list(request.met_years) if request.met_years else None
    uses_release = "release" in FORMATS[request.format].options
    by_source = np.where(allocation.has_factor, allocation.balance.kg[:, 0], np.nan)
    return {
        "format": RECORD_FORMAT,
        "version": VERSION,
        "method": job.run.method.name,
        "scenario": job.scenario_name,
        "failed_inputs": list(job.run.record["failed_inputs"]),
        "options": dataclasses.asdict(request) | {"out": request.out.name, "met_years": met_years},
        "period": str(allocation.period),
        "covered_hours": allocation.period.covered_s.sum() / SECONDS_PER_HOUR,
        "places": allocation.places.describe(),
        **job.details,
        **({"release": job.release.to_dict("records")} if uses_release else {}),
        "mass": _with_nulls(mass),
        "allocated_by_source": _with_nulls(pd.DataFrame(by_source, allocation.sources, mass.columns)),
        "notes": job.notes,
        "warnings": warnings,
    }


def _with_nulls(table: pd.DataFrame) -> dict[Any, Any]:
    """Give a table's rows by name. JSON has null, but no NaN."""
    return table.astype(object).where(table.notna(), None).to_dict("index")
