"""CMAQ's I/O API: one layer of emission rates in classic netCDF, and the grid's GRIDDESC beside it."""

import dataclasses
import re
from collections.abc import Iterator
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from ogvais._core.errors import InputError
from ogvais._core.version import VERSION
from ogvais._engine.factors import QUANTITIES
from ogvais._files.cited import cited_table
from ogvais._outputs.export.blocks import single_steps
from ogvais._outputs.export.job import ExportJob, Written
from ogvais._outputs.export.period import SECONDS_PER_HOUR, Steps
from ogvais._outputs.export.places import Cells
from ogvais._outputs.export.request import ExportRequest
from ogvais._zones.grids import ALBERS, Grid
from ogvais.kernels.arrays import Floats, Ints

POLLUTANTS = tuple(cited_table("cmaq_species")["pollutant"].unique())
MAX_CELLS = 20_000_000  # a step of one species is held whole
_NAME, _LINE, _DESCRIPTION_LINES = 16, 80, 60
_GRIDDED, _NO_VERTICAL_GRID = 1, -9999
_CLASSIC_BYTES = 2**31
# CMAQ interpolates between steps, so it needs the 24 hours of a day and the midnight that ends it.
_STEPS_OF_A_DAY = 25


def complete_request(request: ExportRequest) -> ExportRequest:
    """Add PM2.5 to PM10, which CMAQ holds as a fine and a coarse part."""
    more = ("pm25",) if "pm10" in request.pollutants else ()
    return dataclasses.replace(request, pollutants=(*request.pollutants, *more))


def default_grid(run_grid: Grid) -> str | None:
    """Name EPA's national grid where the run's own is in a projection that CMAQ does not run on."""
    return "12US1" if run_grid.ioapi[0] == ALBERS else None


def write_ioapi(job: ExportJob) -> Written:
    import netCDF4

    allocation, cells, hourly = job.allocation, job.allocation.cells, job.request.time == "hour"
    path, steps = job.file(job.request.out.name), allocation.period.steps(job.request.time)
    times = (
        steps.start if hourly else steps.start[0].astype("M8[D]") + np.arange(_STEPS_OF_A_DAY, dtype="m8[h]")
    )
    species = _species(job)
    size_bytes = 4 * len(times) * len(species) * cells.count
    _check_grid(cells)
    job.expect_size(size_bytes)
    to_species, to_kg = _conversions(job, species)
    step_s, repeats = (SECONDS_PER_HOUR, 1) if hourly else (float(steps.covered_s[0]), _STEPS_OF_A_DAY)
    name, totals = _grid_name(cells), np.zeros(len(species))
    kind: Any = "NETCDF3_CLASSIC" if size_bytes < _CLASSIC_BYTES else "NETCDF3_64BIT_OFFSET"
    with netCDF4.Dataset(path, "w", format=kind) as file:
        file.set_fill_off()
        file.setncatts(_header(job, times, name, list(species["species"])))
        _define(file, cells.grid, species)
        for step, time in enumerate(times):
            file["TFLAG"][step] = np.tile(_stamp(time), (len(species), 1))
        for step, (cell, amounts) in enumerate(_every_step(job, steps, to_species)):
            for n, variable in enumerate(species["species"]):
                rates = np.bincount(cell, amounts[:, n] / step_s, cells.count).astype("f4")
                for later in range(repeats):
                    file[variable][step + later, 0] = rates.reshape(cells.grid.nrows, cells.grid.ncols)
                totals[n] += rates.sum(dtype=float) * step_s
    job.file(f"{path.name}.GRIDDESC").write_text(_griddesc(cells.grid, name), encoding="ascii")
    job.notes.append(
        "Everything is in one layer, with no plume rise, and PM2.5 is not speciated. Set CTM_EMISCHK to N "
        "unless other streams supply the species that this file lacks."
    )
    job.notes.append(
        "CMAQ reads one step past its last hour: export a day more than you simulate."
        if hourly
        else f"The {_STEPS_OF_A_DAY} hourly steps all hold the period's mean rate. To use them for any day, "
        "set this stream's GR_EM_SYM_DATE to T."
    )
    return {"written": totals @ to_kg}


def _check_grid(cells: Cells) -> None:
    if cells.grid.ioapi[0] == ALBERS:
        raise InputError(f"CMAQ does not run on {cells.grid.name}. Use --grid 12US1 or GRIDDESC_FILE:NAME.")
    if cells.count > MAX_CELLS:
        raise InputError(
            f"An I/O API grid may have {MAX_CELLS:,} cells. Use larger cells or a smaller --bbox."
        )


def _species(job: ExportJob) -> pd.DataFrame:
    """Give the species of the chosen pollutants that have a factor, with VOC split as for CB6r5."""
    voc = cited_table("epa_voc_cb6r5")
    shares = voc["mass_fraction_of_tog"] * voc["tog_per_voc"]
    voc = voc.assign(
        pollutant="voc", share=shares, description="CB6r5 species from VOC, by profile 95331NEIHP"
    )
    species = pd.concat([cited_table("cmaq_species"), voc], ignore_index=True)
    known = np.array(job.request.pollutants)[job.allocation.has_factor.any(axis=0)]
    if not len(known):
        raise InputError(f"There is no factor for {' or '.join(job.request.pollutants)}. Change --pollutant.")
    return species[species["pollutant"].isin(known)]


def _conversions(job: ExportJob, species: pd.DataFrame) -> tuple[Floats, Floats]:
    """Give moles or grams for a kg as [sector, pollutant, species], and the matrix that leads back to kg."""
    pollutants, kg = job.request.pollutants, job.allocation.table_kg.sum(axis=1)
    dpm, pm10, pm25 = (kg[:, :, QUANTITIES.index(f"{name}_kg")] for name in ("dpm", "pm10", "pm25"))
    fine = (pm25 * (dpm > 0)).sum(axis=1) / (pm10 * (dpm > 0)).sum(axis=1).clip(1e-300)
    shares = np.zeros((len(kg), len(pollutants), len(species)))
    for n, one in enumerate(species.to_dict("records")):
        part = {"fine": fine, "coarse": 1 - fine}.get(one["size"], 1)
        shares[:, pollutants.index(one["pollutant"]), n] = one["share"] * part
        if isinstance(one["minus"], str):
            shares[:, pollutants.index(one["minus"]), n] = -1
    to_species = shares * 1000 / species["g_per_mole"].fillna(1).to_numpy()
    # Species of one size differ between sectors, so the way back leaves them out.
    return to_species, np.linalg.pinv(to_species[0] * species["size"].isna().to_numpy()).astype(float)


def _every_step(job: ExportJob, steps: Steps, to_species: Floats) -> Iterator[tuple[Ints, Floats]]:
    """Yield each step's cells and their amount of each species, steps without vessels included."""
    blocks = single_steps(job.allocation.blocks_with_fill(steps))
    pending = next(blocks, None)
    for step in range(len(steps)):
        cells, amounts = [np.zeros(0, np.int64)], [np.zeros((0, to_species.shape[2]))]
        while pending and pending[0] == step:
            block = pending[1]
            for sector, matrix in enumerate(to_species):
                cells.append(block.place[block.sector == sector])
                amounts.append(block.values[block.sector == sector, :, 1:].sum(axis=1) @ matrix)
            pending = next(blocks, None)
        yield np.concatenate(cells), np.concatenate(amounts)


def _stamp(hour: np.datetime64) -> tuple[int, int]:
    moment: datetime = hour.astype(datetime)
    return int(f"{moment:%Y%j}"), moment.hour * 10_000


def _header(job: ExportJob, times: Any, grid_name: str, species: list[str]) -> dict[str, Any]:
    grid = job.allocation.cells.grid
    # No clock is read, so that the bytes repeat.
    start, made = _stamp(times[0]), _stamp(times[-1] + np.timedelta64(1, "h"))
    counts = {
        "FTYPE": _GRIDDED, "CDATE": made[0], "CTIME": made[1], "WDATE": made[0], "WTIME": made[1],
        "SDATE": start[0], "STIME": start[1], "TSTEP": 10_000,
        "NTHIK": 1, "NCOLS": grid.ncols, "NROWS": grid.nrows, "NLAYS": 1, "NVARS": len(species),
        "GDTYP": int(grid.ioapi[0]),
    }  # fmt: skip
    lengths = ("P_ALP", "P_BET", "P_GAM", "XCENT", "YCENT", "XORIG", "YORIG", "XCELL", "YCELL")
    place = (*grid.ioapi[1:], grid.x0_m, grid.y0_m, grid.dx_m, grid.dy_m)
    return {
        "IOAPI_VERSION": "I/O API 3.2 layout, written without its library".ljust(_LINE),
        "EXEC_ID": f"ogvais {VERSION}".ljust(_LINE),
        **{name: np.int32(count) for name, count in counts.items()},
        **dict(zip(lengths, map(np.float64, place), strict=True)),
        "VGTYP": np.int32(_NO_VERTICAL_GRID),
        "VGTOP": np.float32(0),
        "VGLVLS": np.zeros(2, np.float32),
        "GDNAM": grid_name.ljust(_NAME),
        "UPNAM": "OGVAIS".ljust(_NAME),
        "VAR-LIST": "".join(name.ljust(_NAME) for name in species),
        "FILEDESC": job.title.ljust(_LINE * _DESCRIPTION_LINES),
        "HISTORY": "",
    }


def _define(file: Any, grid: Grid, species: pd.DataFrame) -> None:
    sizes = {
        "TSTEP": None,
        "DATE-TIME": 2,
        "LAY": 1,
        "VAR": len(species),
        "ROW": grid.nrows,
        "COL": grid.ncols,
    }
    for name, size in sizes.items():
        file.createDimension(name, size)
    flags = file.createVariable("TFLAG", "i4", ("TSTEP", "VAR", "DATE-TIME"))
    flags.units = "<YYYYDDD,HHMMSS>"
    flags.long_name = "TFLAG".ljust(_NAME)
    flags.var_desc = "Date (YYYYDDD) and time (HHMMSS) of each step, in UTC".ljust(_LINE)
    for one in species.to_dict("records"):
        variable = file.createVariable(one["species"], "f4", ("TSTEP", "LAY", "ROW", "COL"))
        variable.long_name = one["species"].ljust(_NAME)
        variable.units = ("moles/s" if one["g_per_mole"] > 0 else "g/s").ljust(_NAME)
        variable.var_desc = one["description"].ljust(_LINE)


def _grid_name(cells: Cells) -> str:
    """Name the grid. A window is another grid to CMAQ, so it must not have the whole grid's name."""
    name = re.sub(r"[^\w.]", "_", cells.grid.name, flags=re.ASCII)
    return f"{name[: _NAME - 4]}_SUB" if cells.cropped else name[:_NAME]


def _griddesc(grid: Grid, name: str) -> str:
    projection = ", ".join([str(int(grid.ioapi[0])), *map(repr, grid.ioapi[1:])])
    extent = ", ".join(map(repr, (grid.x0_m, grid.y0_m, grid.dx_m, grid.dy_m, grid.ncols, grid.nrows, 1)))
    return f"' '\n'OGVAIS'\n{projection}\n' '\n'{name}'\n'OGVAIS', {extent}\n' '\n"
