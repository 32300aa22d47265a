"""CF netCDF: `<p>(time, y, x)` in kg, and `<p>_by_source(mode, engine, time, y, x)`, which adds up to it.

Vessels touch few cells in an hour, so only the tiles that hold emissions are stored. The rest read as zero.
The netCDF library lays the file out. The tiles are then compressed here and handed to HDF5, on which netCDF-4
rests, through h5py. That is many times faster than writing them as slices.
"""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, compress, pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
from isal import isal_zlib

from ogvais._core.version import VERSION
from ogvais._core.vocabulary import ENGINES, MODES
from ogvais._outputs.export.blocks import Block, join_blocks, repeat_filled_hours
from ogvais._outputs.export.job import ExportJob, Written
from ogvais._outputs.export.period import SECONDS_PER_HOUR, Steps
from ogvais._zones.grids import Grid
from ogvais.kernels.arrays import Floats, Ints
from ogvais.kernels.deflating import deflate_tiles

_HOURLY_TILE, _OTHER_TILE = (24, 32, 32), (1, 128, 128)  # steps, rows and columns
_BATCH_ROWS = 200_000
_COORDINATE_BAND_CELLS = 1_000_000
# Measured on compressed files: a stored value with its share of the zeros around it, and a cell's position.
_BYTES_PER_VALUE, _BYTES_PER_CELL = 20, 10


def write_netcdf(job: ExportJob) -> Written:
    import netCDF4

    allocation, grid = job.allocation, job.allocation.cells.grid
    path, steps = job.file(job.request.out.name), allocation.period.steps(job.request.time)
    names = ["kwh", *job.request.pollutants]
    fixed_bytes = grid.ncols * grid.nrows * _BYTES_PER_CELL
    rows = allocation.expected_rows(steps)
    job.expect_size(*(fixed_bytes + count * len(names) * _BYTES_PER_VALUE for count in rows))
    hourly = job.request.time == "hour"
    sizes = (len(steps), grid.nrows, grid.ncols)
    tile = tuple(map(min, _HOURLY_TILE if hourly else _OTHER_TILE, sizes))
    with netCDF4.Dataset(path, "w") as file:
        _describe(file, job, steps)
        _write_coordinates(file, grid)
        created = [_create_variables(file, job, name, "f4" if hourly else "f8", tile) for name in names]
    totals = np.zeros(len(names))
    with _opened_for_tiles(path, list(chain.from_iterable(created))) as variables:
        for batch in _batches(allocation.blocks_with_fill(steps), tile[0]):
            totals += _write_batch(variables, names, allocation.sources, batch, grid, tile)
    return {"written": totals[1:]}


@contextmanager
def _opened_for_tiles(path: Path, names: list[str]) -> Iterator[dict[str, "_TiledVariable"]]:
    try:
        import h5py
    except ImportError:  # it has no wheel for the newest Python
        import netCDF4

        with netCDF4.Dataset(path, "r+") as file:
            yield {name: _TiledVariable(_Slices(file[name]), file[name].dtype) for name in names}
    else:
        with h5py.File(path, "r+") as file:
            yield {name: _TiledVariable(file[name].id, file[name].dtype) for name in names}


def _batches(blocks: Iterable[Block], steps_a_tile: int) -> Iterator[Block]:
    """Gather rows until their tiles' last step has passed, so that most tiles are written only once."""
    waiting: list[Block] = []
    for block in repeat_filled_hours(blocks):
        for part in np.unique(block.step // steps_a_tile):
            is_whole = bool(waiting) and waiting[0].step[0] // steps_a_tile != part
            if is_whole or sum(len(earlier.step) for earlier in waiting) > _BATCH_ROWS:
                yield from filter(None, [join_blocks(waiting)])
                waiting = []
            waiting.append(block.take(slice(*np.searchsorted(block.step // steps_a_tile, [part, part + 1]))))
    yield from filter(None, [join_blocks(waiting)])


def _write_batch(
    variables: dict[str, "_TiledVariable"],
    names: list[str],
    sources: list[str],
    batch: Block,
    grid: Grid,
    tile: tuple[int, ...],
) -> Floats:
    """Add rows to every variable, and give the sum that was stored of each of `names`."""
    row, engine = batch.running()
    in_cell, by_engine = _tilings(batch, row, engine, grid, tile)
    totals = np.zeros(len(names))
    for n, name in enumerate(names):
        if name not in variables:
            continue
        values = batch.values[row, engine, n]
        of_rows = np.bincount(row, values, len(batch.step)).astype(float)
        totals[n] = variables[name].add(in_cell, of_rows)
        variables[f"{name}_by_source"].add(by_engine, values)
        for sector, source in enumerate(sources):
            if of_source := variables.get(f"{name}_{source}"):
                of_source.add(in_cell, of_rows * (batch.sector == sector))
    return totals


def _tilings(
    batch: Block, row: Ints, engine: Ints, grid: Grid, tile: tuple[int, ...]
) -> tuple["_Tiling", "_Tiling"]:
    """Give the tiling of the rows by cell, and that of their running engines by mode, engine and cell."""
    corner, within = np.divmod([batch.step, *np.divmod(batch.place, grid.ncols)], np.array(tile)[:, None])
    tiles = tuple((corner.max(axis=1) + 1).tolist())
    number, offset = np.array([np.ravel_multi_index(corner, tiles), np.ravel_multi_index(within, tile)])
    return _Tiling(number, offset, tiles, tile), _Tiling(
        batch.mode[row] * math.prod(tiles) + number[row],
        engine * math.prod(tile) + offset[row],
        (len(MODES), 1, *tiles),
        (1, len(ENGINES), *tile),
    )


class _Tiling:
    """Sorts rows into the tiles of a variable. A slot is a distinct position.

    Args:
        number: Each row's tile, among `tiles` along each axis.
        offset: Its position within that tile, whose shape is `tile`.
    """

    def __init__(self, number: Ints, offset: Ints, tiles: tuple[int, ...], tile: tuple[int, ...]) -> None:
        self.size = math.prod(tile)
        keys, self.slot_of_row = np.unique(number * self.size + offset, return_inverse=True)
        number = keys // self.size
        self.offset_of_slot = keys - number * self.size
        self.first_slots = np.flatnonzero(np.diff(number, prepend=-1))
        corners = np.column_stack(np.unravel_index(number[self.first_slots], tiles)) * tile
        self.corners = list(map(tuple, corners.tolist()))


class _TiledVariable:
    """A variable of the file, to whose tiles values are added."""

    def __init__(self, chunks: Any, dtype: Any) -> None:
        self._chunks, self._dtype = chunks, dtype
        self._stored: set[tuple[int, ...]] = set()  # the corners of the tiles at `_step`
        self._step = 0

    def add(self, tiling: _Tiling, values: Floats) -> float:
        """Add each row's value at its position, and give their sum as it was stored."""
        sums = np.bincount(tiling.slot_of_row, values).astype(self._dtype)
        if not len(slots := np.flatnonzero(sums)):
            return 0.0
        if (step := tiling.corners[0][-3]) != self._step:
            self._step, self._stored = step, set()
        starts = np.searchsorted(slots, np.append(tiling.first_slots, len(sums)))
        as_bytes = sums[slots, None].view(np.uint8)
        streams, ends = deflate_tiles(as_bytes, tiling.offset_of_slot[slots], starts, tiling.size)
        data, spans = streams.data, pairwise(ends.tolist())
        for corner, (first, end) in compress(
            zip(tiling.corners, spans, strict=True), np.diff(starts).tolist()
        ):
            stream: Any = data[first:end]
            if corner in self._stored:
                both = (stream, self._chunks.read_direct_chunk(corner)[1])
                tile, earlier = (np.frombuffer(isal_zlib.decompress(each), self._dtype) for each in both)
                stream = isal_zlib.compress((tile + earlier).data, 1)
            self._chunks.write_direct_chunk(corner, stream)
            self._stored.add(corner)
        return float(sums.sum(dtype=float))


class _Slices:
    """Takes and gives compressed tiles as h5py does, but through the netCDF library, and so more slowly."""

    def __init__(self, variable: Any) -> None:
        self._variable, self._tile, self._shape = variable, variable.chunking(), variable.shape
        variable.set_auto_maskandscale(False)
        variable.set_var_chunk_cache(size=0)  # each tile is written whole, so a cache would only take memory

    def write_direct_chunk(self, corner: tuple[int, ...], stream: Any) -> None:
        in_variable, in_tile = self._windows(corner)
        tile = np.frombuffer(isal_zlib.decompress(stream), self._variable.dtype).reshape(self._tile)
        self._variable[in_variable] = tile[in_tile]

    def read_direct_chunk(self, corner: tuple[int, ...]) -> tuple[int, bytes]:
        in_variable, in_tile = self._windows(corner)
        tile = np.zeros(self._tile, self._variable.dtype)
        tile[in_tile] = self._variable[in_variable]
        return 0, isal_zlib.compress(tile.data, 1)

    def _windows(self, corner: tuple[int, ...]) -> tuple[tuple[slice, ...], tuple[slice, ...]]:
        """A tile may reach beyond the variable's edge."""
        stops = np.minimum(np.add(corner, self._tile), self._shape)
        return tuple(map(slice, corner, stops)), tuple(map(slice, stops - corner))


def _create_variables(file: Any, job: ExportJob, name: str, dtype: str, tile: tuple[int, ...]) -> list[str]:
    """Create a quantity's total, its split by mode and engine, and one for each of several sources."""
    energy, sectors = name == "kwh", [emissions.sector for emissions in job.allocation.sectors]
    what = (
        "energy of vessels' engines"
        if energy
        else f"mass of {name} {'burnt' if name == 'fuel' else 'emitted'}"
    )
    has_factor = (
        [True] * len(sectors) if energy else job.allocation.has_factor[:, job.request.pollutants.index(name)]
    )
    counted = [sector.labels for sector in compress(sectors, has_factor)]
    if not counted:
        return []  # zeros would pass for no emissions
    endings = {"": "", "_by_source": ", by mode and engine"}
    if len(sectors) > 1:
        endings |= {f"_{labels.source}": f", of {labels.plural}" for labels in counted}
    for ending, words in endings.items():
        split = {"mode": 1, "engine": len(ENGINES)} if ending == "_by_source" else {}
        variable = file.createVariable(
            name + ending,
            dtype,
            (*split, "time", "y", "x"),
            compression="zlib",
            complevel=1,
            shuffle=False,
            chunksizes=(*split.values(), *tile),
            fill_value=0,
        )
        variable.long_name = f"{what} in the cell and time step{words}"
        variable.units = "kW h" if energy else "kg"
        variable.cell_methods = "time: sum area: sum"
        variable.grid_mapping = "crs"
        variable.coordinates = " ".join([*(f"{dimension}_name" for dimension in split), "lat", "lon"])
        if lacking := [sector.labels.plural for sector in sectors if sector.labels not in counted]:
            variable.comment = f"Leaves out {' and '.join(lacking)}, which have no factor for it"
        # HDF5 goes on reading unstored tiles as 0, and without the attribute no reader takes 0 for missing.
        file.sync()
        variable.delncattr("_FillValue")
    return [name + ending for ending in endings]


def _describe(file: Any, job: ExportJob, steps: Steps) -> None:
    file.Conventions = "CF-1.8"
    file.title = job.title
    file.source = f"AIS positions of vessels, by the method {job.run.method.name}"
    file.history = f"Written by ogvais {VERSION}"
    file.createDimension("bounds", 2)
    hours = np.column_stack([steps.start, steps.end]).astype("M8[h]").astype(float)
    time = {"standard_name": "time", "units": "hours since 1970-01-01 00:00:00", "calendar": "standard"}
    _write_axis(
        file, "time", hours[:, 0], hours, {**time, "axis": "T", "long_name": "start of the step, UTC"}
    )
    covered = file.createVariable("covered_hours", "f8", ("time",))
    covered.setncatts({"long_name": "time with AIS data in the step", "units": "h"})
    covered[:] = steps.covered_s / SECONDS_PER_HOUR
    for dimension, labels in (("mode", MODES), ("engine", ENGINES)):
        file.createDimension(dimension, len(labels))
        names = file.createVariable(f"{dimension}_name", str, (dimension,))
        names.long_name = dimension
        names[:] = np.array(labels, object)


def _write_coordinates(file: Any, grid: Grid) -> None:
    for axis, origin_m, size_m, count in (
        ("y", grid.y0_m, grid.dy_m, grid.nrows),
        ("x", grid.x0_m, grid.dx_m, grid.ncols),
    ):
        bounds_m = origin_m + size_m * (np.arange(count)[:, None] + (0, 1))
        attributes = {"standard_name": f"projection_{axis}_coordinate", "units": "m", "axis": axis.upper()}
        _write_axis(
            file, axis, bounds_m.mean(axis=1), bounds_m, {**attributes, "long_name": f"{axis} of centre"}
        )
    file.createVariable("crs", "i4").setncatts(pyproj.CRS(grid.proj).to_cf())
    band = min(max(_COORDINATE_BAND_CELLS // grid.ncols, 1), grid.nrows)
    for name, standard_name, units in (
        ("lon", "longitude", "degrees_east"),
        ("lat", "latitude", "degrees_north"),
    ):
        variable = file.createVariable(
            name, "f8", ("y", "x"), compression="zlib", complevel=1, chunksizes=(band, grid.ncols)
        )
        variable.setncatts({"standard_name": standard_name, "long_name": standard_name, "units": units})
    for first in range(0, grid.nrows, band):
        rows = slice(first, first + band)
        file["lon"][rows], file["lat"][rows] = grid.unproject(*np.meshgrid(file["x"][:], file["y"][rows]))


def _write_axis(file: Any, name: str, values: Floats, bounds: Floats, attributes: dict[str, str]) -> None:
    file.createDimension(name, len(values))
    variable = file.createVariable(name, "f8", (name,))
    variable.setncatts({**attributes, "bounds": f"{name}_bounds"})
    variable[:] = values
    file.createVariable(f"{name}_bounds", "f8", (name, "bounds"))[:] = bounds
