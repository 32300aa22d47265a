"""SMOKE's FF10 point inventories, annual and hourly. A facility is a cell, and a unit an engine.

SMOKE reads fields by position, and splits them at spaces as well as commas. So the only text that has a
space, the facility's name, is quoted.
"""

import calendar
import itertools
import math
from collections.abc import Iterable, Iterator
from typing import TextIO

import numpy as np
import pandas as pd

from ogvais._core.messages import listed
from ogvais._core.vocabulary import ENGINES, KG_PER_SHORT_TON, METRES_PER_FOOT, MODES, SECONDS_PER_DAY
from ogvais._outputs.export.allocation import Tags
from ogvais._outputs.export.blocks import Block, join_blocks, repeat_filled_hours
from ogvais._outputs.export.job import ExportJob, Written
from ogvais._outputs.export.period import require_fill
from ogvais._outputs.export.pollutants import TOXICS
from ogvais._zones.bundled import FEDERAL_FIPS
from ogvais.kernels.arrays import Floats, Ints

POLLUTANT_CODES = {
    "nox": "NOX", "pm10": "PM10", "pm25": "PM2_5", "voc": "VOC", "co": "CO", "so2": "SO2", "nh3": "NH3",
    "dpm": "DIESEL-PM10",
}  # fmt: skip
CRITERIA_POLLUTANTS = tuple(name for name in POLLUTANT_CODES if name != "dpm")
_CODES = POLLUTANT_CODES | {name: toxic.code for name, toxic in TOXICS.items()}
_NO_COUNTY = "99999"  # no state has the code 99
_SCC_ROWS = [(fuel, place) for fuel in ("distillate", "residual") for place in ("underway", "port")]
_POINT_BYTES, _HOURLY_BYTES = 230, 150
_BATCH_ROWS = 20_000


class _SourceNames:
    """Names sources for SMOKE, by county and by the sector, fuel and place that make up the SCC."""

    def __init__(self, job: ExportJob) -> None:
        sectors, places = [emissions.sector for emissions in job.allocation.sectors], job.run.zones.places
        by_epa = job.request.fips == "epa" if job.request.fips else "fips" in job.run.zones.region_labels
        fips = places["fips"] if by_epa else places["county_fips"].fillna(places["fips"])
        self._job, self._region_fips = job, fips.fillna(_NO_COUNTY).to_numpy(str)
        self._fips, self._county = np.unique(self._region_fips, return_inverse=True)
        tables = (sector.labels.scc().set_index(["fuel", "place"])[list(ENGINES)] for sector in sectors)
        self._scc = np.array([table.reindex(_SCC_ROWS, fill_value=0).to_numpy(np.int64) for table in tables])
        # The SCC goes by a ship's own fuel, even where a scenario switches some of it.
        self._burns_residual = [(sector.fleet["fuel"] == "residual").to_numpy(bool) for sector in sectors]
        self._regions: set[int] = set()
        self.titles = [sector.labels.title for sector in sectors]
        self.tags = Tags(len(self._fips) * len(_SCC_ROWS), self._tag)

    def _tag(self, sector: int, rows: pd.DataFrame) -> Ints:
        self._regions.update(np.unique(rows["region"]).tolist())
        scc_row = 2 * self._burns_residual[sector][rows["ship"]] + (rows["port"].to_numpy() >= 0)
        return np.asarray(self._county[rows["region"]] * len(_SCC_ROWS) + scc_row, np.int64)

    def of(self, block: Block, row: Ints, engine: Ints) -> list[tuple[str, int]]:
        """Give fields 1 to 7, which name a source in both files, and its SCC."""
        cells = self._job.allocation.places.labels(block.place[row])
        county, scc_row = np.divmod(block.tag[row], len(_SCC_ROWS))
        sccs = self._scc[block.sector[row], scc_row, engine]
        fields = (self._fips[county], cells["col"], cells["row"], engine, block.mode[row], sccs)
        return [
            (f"US,{fips},,C{col}R{cell_row},{ENGINES[unit]},{MODES[mode]},{scc}", scc)
            for fips, col, cell_row, unit, mode, scc in zip(*(f.tolist() for f in fields), strict=True)
        ]

    def tell_of_codes(self) -> None:
        """Say which codes were written that are no county's."""
        names, job = self._job.run.zones.region_names, self._job
        if lacking := [
            names[code] for code in sorted(self._regions) if self._region_fips[code] == _NO_COUNTY
        ]:
            job.warn(
                f"Regions with no county FIPS code ({listed(lacking, shown=3)}) are written as {_NO_COUNTY}, "
                "which SMOKE will not know. Replace it, or run again with zones whose `county` is a "
                "five-digit FIPS code."
            )
        if FEDERAL_FIPS in self._region_fips[list(self._regions)]:
            job.notes.append(
                f"Federal waters have the code {FEDERAL_FIPS}, which SMOKE's COSTCY file must list."
            )


def write_ff10(job: ExportJob) -> Written:
    """Write the inventory. By hour, --out is the hourly file, and the list of its sources is beside it."""
    allocation, out, hourly = job.allocation, job.request.out, job.request.time == "hour"
    names, period, count = _SourceNames(job), allocation.period, len(job.request.pollutants)
    annual_path = job.file(f"{out.stem}_annual{out.suffix}" if hourly else out.name)
    sizes = np.multiply(allocation.expected_rows(period.steps("total")), _POINT_BYTES * count)
    if hourly:
        sizes += np.multiply(allocation.expected_rows(period.steps("day")), _HOURLY_BYTES * count)
    job.expect_size(*sizes)
    year = _fullest_year(job) if hourly else job.request.year or job.fleet_year or _fullest_year(job)
    with annual_path.open("w", encoding="ascii", newline="\n") as file:
        file.write(_header(job, "FF10_POINT", year))
        if hourly:
            # SMOKE starts a source from its annual total on every day that has no hourly row, so any total
            # but 0 would add emissions on the source's idle days.
            file.write("#DESC Annual totals are 0 because the hourly file holds all the emissions\n")
            _write_totals(job, names, file, 0)
        elif job.request.time == "month":
            written = _write_months(job, names, file, year)
        else:
            factor = job.annualise(job.days_of_emissions(year))  # SMOKE spreads it over the days of #YEAR
            kg = _write_totals(job, names, file, factor)
            written = {"written": kg, "rescaled": allocation.allocated_kg * (factor - 1)}
    if hourly:
        with job.file(out.name).open("w", encoding="ascii", newline="\n") as file:
            file.write(_header(job, "FF10_HOURLY_POINT", year))
            file.write("#DESC Hours are UTC: set OUTPUT_LOCAL_TIME=Y\n")
            written = {"written": _write_hours(job, names, file)}
        job.notes.append(
            f"Give SMOKE both files. {annual_path.name} only lists the sources, with annual totals of 0, so "
            "that idle days stay empty. Hours are UTC: set OUTPUT_LOCAL_TIME=Y."
        )
    names.tell_of_codes()
    return written


def _write_totals(job: ExportJob, names: _SourceNames, file: TextIO, factor: float) -> Floats:
    """Write each source's mass over the period times `factor`, and give the kg written."""
    allocation, written_kg = job.allocation, job.no_kg()
    for block in allocation.blocks(allocation.period.steps("total"), names.tags):
        for first in range(0, len(block.step), _BATCH_ROWS):
            batch = block.take(slice(first, first + _BATCH_ROWS))
            written_kg += _write_points(job, names, file, batch, batch.values[..., None], factor)
    return written_kg


def _write_months(job: ExportJob, names: _SourceNames, file: TextIO, year: int) -> Written:
    """Write each month's own rate over the length that the month has in `year`, which SMOKE divides by."""
    allocation, steps = job.allocation, job.allocation.period.cycle("month")
    month_s = SECONDS_PER_DAY * np.array([calendar.monthrange(year, month)[1] for month in range(1, 13)])
    month_s = month_s * (job.days_of_emissions(year) * SECONDS_PER_DAY / month_s.sum())
    missing = steps.covered_s == 0
    if missing.any():
        require_fill(f"{missing.sum()} of the 12 months that FF10's monthly values need", job.request.fill)
        job.warn(f"{missing.sum()} of the 12 months have no data, and take {job.request.fill} rates.")
    scale = month_s / np.where(missing, np.inf, steps.covered_s)
    fill = missing * month_s / steps.covered_s.sum() * (job.request.fill == "mean")
    say = job.warn if scale.max() > 1.05 else job.notes.append
    say(
        "Monthly totals are annualised: each month's rate over its days with data stands for the whole month."
    )
    written_kg, scaled_kg = job.no_kg(), job.no_kg()
    batches = (_steps_as_columns([block], len(steps)) for block in allocation.blocks(steps, names.tags))
    for sources, by_month in itertools.chain.from_iterable(batches):
        scaled_kg += (by_month[:, :, 1:] * scale).sum(axis=(0, 1, 3))
        kg = by_month * scale + by_month.sum(axis=3, keepdims=True) * fill
        written_kg += _write_points(job, names, file, sources, kg)
    return {
        "written": written_kg,
        "rescaled": scaled_kg - allocation.allocated_kg,
        "filled": allocation.allocated_kg * fill.sum(),
    }


def _write_points(
    job: ExportJob, names: _SourceNames, file: TextIO, block: Block, kg: Floats, factor: float = 1
) -> Floats:
    """Write `kg`, which is [row, engine, quantity, the year or its months], and give the kg written."""
    row, engine = np.nonzero(kg[:, :, 0].any(axis=2))
    grid = job.allocation.cells.grid
    cell_row, col = np.divmod(block.place[row], grid.ncols)
    lon, lat = grid.unproject(grid.x0_m + (col + 0.5) * grid.dx_m, grid.y0_m + (cell_row + 0.5) * grid.dy_m)
    stacks, release_row, sector = _stacks(job.release), block.release_row(row, engine), block.sector[row]
    kg, written_tons = kg[row, engine, 1:], job.no_kg()
    for n, (name, scc) in enumerate(names.of(block, row, engine)):
        point = f'"{names.titles[sector[n]]}",02,{stacks[release_row[n]]},,{lon[n]:.6f},{lat[n]:.6f}'
        for p in np.flatnonzero(kg[n].any(axis=1)):
            tons = kg[n, p] * (factor / KG_PER_SHORT_TON)
            code, annual = _CODES[job.request.pollutants[p]], _number(tons.sum())
            months = ",".join(map(_number, tons)) if len(tons) > 1 else "," * 11
            file.write(f"{name},,,,,{scc},{code},{annual},,{point}{',' * 28}{months}{',' * 13}\n")
            written_tons[p] += float(annual)
    return written_tons * KG_PER_SHORT_TON


def _write_hours(job: ExportJob, names: _SourceNames, file: TextIO) -> Floats:
    """Write a row for each source, pollutant and day with emissions, and give the kg written."""
    steps, written_tons = job.allocation.period.steps("hour"), job.no_kg()
    blocks = repeat_filled_hours(job.allocation.blocks_with_fill(steps, names.tags))
    for day, of_day in itertools.groupby(blocks, lambda block: block.step[0] // 24):
        date = steps.start[day * 24].item().strftime("%Y%m%d")
        for sources, kg in _steps_as_columns(of_day, 24):
            row, engine = np.nonzero(kg[:, :, 0].any(axis=2))
            tons = kg[row, engine, 1:] / KG_PER_SHORT_TON
            for (name, scc), by_pollutant in zip(names.of(sources, row, engine), tons, strict=True):
                for p in np.flatnonzero(by_pollutant.any(axis=1)):
                    code, hours = _CODES[job.request.pollutants[p]], by_pollutant[p].tolist()
                    total = _number(sum(hours))
                    file.write(f"{name},{scc},{code},,,,{date},{total},{','.join(map(_number, hours))},\n")
                    written_tons[p] += float(total)
    return written_tons * KG_PER_SHORT_TON


def _steps_as_columns(blocks: Iterable[Block], columns: int) -> Iterator[tuple[Block, Floats]]:
    """Yield batches of sources, with their values as [source, engine, quantity, step]."""
    block = join_blocks(blocks)
    if block is None:
        return
    keys = np.column_stack([block.place, block.sector, block.mode, block.tag])
    _, first, source = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    batch = _BATCH_ROWS // 4
    for start in range(0, len(first), batch):
        rows = np.flatnonzero(source.ravel() // batch == start // batch)
        dense = np.zeros((len(first[start : start + batch]), *block.values.shape[1:], columns))
        dense[source.ravel()[rows] - start, :, :, block.step[rows] % columns] = block.values[rows]
        yield block.take(first[start : start + batch]), dense


def _stacks(release: pd.DataFrame) -> list[str]:
    """Give fields 18 to 22 for each row of the release table: ft, ft, degrees F, cubic ft/s and ft/s."""
    lengths = ("height_m", "diameter_m", "velocity_m_s")
    height, diameter, velocity = (release[name] / METRES_PER_FOOT for name in lengths)
    temperature_f, flow = release["temperature_k"] * 1.8 - 459.67, math.pi * diameter**2 / 4 * velocity
    stacks = zip(height, diameter, temperature_f, flow, velocity, strict=True)
    return [",".join(f"{value:.6g}" for value in stack) for stack in stacks]


def _fullest_year(job: ExportJob) -> int:
    period = job.allocation.period
    years = period.hours[period.used].astype("M8[h]").astype("M8[Y]").astype(int) + 1970
    return int(np.bincount(years).argmax())


def _header(job: ExportJob, kind: str, year: int) -> str:
    return (
        f"#FORMAT={kind}\n#COUNTRY US\n#YEAR {year}\n#DESC {job.title}\n#DESC Emissions are in short tons\n"
    )


def _number(tons: float) -> str:
    return f"{tons:.7E}" if tons else "0"
