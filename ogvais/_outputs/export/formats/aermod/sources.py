"""AERMOD's sources: a point where vessels lay at berth or anchor, and an area for each cell they moved in.

A source's ID has 8 characters, so that it can also name a group. The first letter gives the sector and mode,
the second the engine, and the other six the place. So an ID means the same in every export, whatever its
window, selection, year or scenario.
"""

import hashlib
import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import Proj

from ogvais._core.errors import InputError
from ogvais._core.vocabulary import MODES, Box
from ogvais._engine.sector import Sector
from ogvais._engine.spread import Lines
from ogvais._engine.sums import sum_by_key
from ogvais._outputs.export.allocation import Allocation
from ogvais._outputs.export.blocks import Block, single_steps
from ogvais._outputs.export.places import Cells, PlaceShares
from ogvais._outputs.export.release import RELEASE_COLUMNS
from ogvais._zones.grids import Grid, resolve_grid
from ogvais.kernels.arrays import Floats, Ints
from ogvais.kernels.intervals import Intervals

# Positions in one square this wide are one source. A ship at anchor swings over several of its squares.
SQUARE_M = {"berth": 50, "anchorage": 200}
MAX_SOURCES = 999_999
_SQUARE_M_OF_MODE = np.array([SQUARE_M.get(mode, 0) for mode in MODES])
_SQUARES_A_SIDE = 2**20  # counted from the middle, these reach past any UTM zone
_MARGIN_DEG = 0.05  # for a square at the edge, and for a long leg, which is not straight in degrees
_PLACES = 2 * _SQUARES_A_SIDE**2  # more than the cells and squares together

# Stored models rest on these letters, so they must never change.
_ENGINE_LETTERS = {"aux": "A", "boiler": "B", "main": "M"}
_PLACE_CHARACTERS = 6
_NAMES_A_SIDE = 36 ** (_PLACE_CHARACTERS // 2)


class StationarySources(Cells):
    """The cells of a window, and after them the squares in which vessels lay still."""

    def __init__(self, whole: Grid, window: Box | None, *, made_for_window: bool = False) -> None:
        assert window is not None
        super().__init__(whole, window, made_for_window=made_for_window)
        self.utm = resolve_grid("1km", window)
        self.first_square = self.count
        self.count += _SQUARES_A_SIDE**2
        self._near = _box_around(self.grid)
        self._stays: dict[tuple[str, int], tuple[Ints, Floats]] = {}  # by sector and day

    def split(self, lines: Lines, intervals: Intervals) -> PlaceShares:
        line, place, share = super().split(lines, intervals)
        still = np.flatnonzero((_SQUARE_M_OF_MODE[intervals.mode[lines.interval[line]]] > 0) & (place >= 0))
        place[still] = self._squares(intervals, lines.interval[line[still]])[0]
        return PlaceShares(line, place, share)

    def intervals_near(self, sector: Sector, day: int) -> Intervals:
        """Give a day's intervals of the vessels that come near the cells, and note where they lay still."""
        intervals = sector.model.intervals(day, self._near)
        still = np.flatnonzero(_SQUARE_M_OF_MODE[intervals.mode])
        square, x_m, y_m = self._squares(intervals, still)
        hours = intervals.hours[still]
        self._stays[sector.labels.source, day] = sum_by_key(
            square * len(MODES) + intervals.mode[still], np.column_stack([hours, hours * x_m, hours * y_m])
        )
        return intervals

    def positions_m(self, sector: Sector, place: Ints, mode: Ints) -> Floats:
        """Give the mean position in each square of all the sector's vessels, over the whole run.

        No selection or period enters, so a point lies at the same spot in every export of a run.
        """
        source = sector.labels.source
        for day in sector.model.days:
            if (source, day) not in self._stays:
                self.intervals_near(sector, day)
        stays = (self._stays[source, day] for day in sector.model.days)
        keys, sums = sum_by_key(*map(np.concatenate, zip(*stays, strict=True)))
        found = pd.DataFrame(sums, keys).loc[place * len(MODES) + mode].to_numpy()
        return np.asarray(found[:, 1:] / found[:, :1])

    def corners_m(self, place: Ints) -> Floats:
        """Give cells as [cell, corner, x or y] in UTM, where another projection's cell is not square."""
        x_m, y_m = shapely.get_coordinates(self.shapes(place)).T
        if self.grid.proj != self.utm.proj:
            x_m, y_m = self.utm.project(*self.grid.unproject(x_m, y_m))
        return np.column_stack([x_m, y_m]).reshape(-1, 5, 2)[:, [3, 0, 1, 2]]

    def place_names(self, place: Ints, mode: Ints) -> list[str]:
        """Give each cell or square six characters, which depend only on where it lies and on its size.

        Places are numbered by their row and column from the projection's origin, plus a number that is drawn
        from the projection and cell size, so that the places of another grid get other names.
        """
        grid, is_cell = self.grid, place < self.first_square
        (col0, x_phase_m), (row0, y_phase_m) = (
            divmod(round(origin_m * 1000), round(size_m * 1000))
            for origin_m, size_m in ((grid.x0_m, grid.dx_m), (grid.y0_m, grid.dy_m))
        )
        row, col = np.divmod(place, grid.ncols)
        cell = (row + row0) * _NAMES_A_SIDE + col + col0
        cell += _draw_number(f"{grid.proj} {grid.dx_m:.3f} {grid.dy_m:.3f} {x_phase_m} {y_phase_m}")
        row, col = np.divmod(place - self.first_square, _SQUARES_A_SIDE)
        square = row * _NAMES_A_SIDE + col
        square += np.array([_draw_number(f"{self.utm.proj} {size_m}") for size_m in _SQUARE_M_OF_MODE])[mode]
        numbers = np.where(is_cell, cell, square) % _NAMES_A_SIDE**2
        return [np.base_repr(number, 36).zfill(_PLACE_CHARACTERS) for number in numbers.tolist()]

    def _squares(self, intervals: Intervals, still: Ints) -> tuple[Ints, Floats, Floats]:
        """Give the place and position of some intervals at berth or anchor."""
        x_m, y_m = self.utm.project(intervals.from_lon[still], intervals.from_lat[still])
        size_m, half = _SQUARE_M_OF_MODE[intervals.mode[still]], _SQUARES_A_SIDE // 2
        # A vessel on the far side of the globe has no position in this zone, and gets the outermost square.
        col, row = (
            np.nan_to_num(np.floor(metres / size_m)).clip(-half, half - 1).astype(np.int64) + half
            for metres in (x_m, y_m)
        )
        return self.first_square + row * _SQUARES_A_SIDE + col, x_m, y_m


def _box_around(grid: Grid) -> Box:
    """Give a box in degrees that holds a grid."""
    east_m, north_m = grid.x0_m + grid.ncols * grid.dx_m, grid.y0_m + grid.nrows * grid.dy_m
    west, south, east, north = Proj(grid.proj).transform_bounds(
        grid.x0_m, grid.y0_m, east_m, north_m, densify_pts=200, direction="INVERSE"
    )
    east += 360 * (east < west)
    return west - _MARGIN_DEG, south - _MARGIN_DEG, east + _MARGIN_DEG, north + _MARGIN_DEG


def _draw_number(text: str) -> int:
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:6])


@dataclass(frozen=True)
class AermodSources:
    """The sources of an export, in order of sector, mode, engine and place.

    Attributes:
        table: id, type, mode, engine, the release parameters, source, x_m, y_m, lon, lat and area_m2.
        corners_m: [source, corner, x or y]. All four are the same for a point.
    """

    table: pd.DataFrame
    corners_m: Floats
    keys: Ints  # sorted, one for each source

    def __len__(self) -> int:
        return len(self.table)

    def rows_of(self, block: Block) -> tuple[Ints, Ints, Floats]:
        """Give the block's row, the source and the kg by pollutant of each engine that emitted.

        A source occurs more than once if the block has several steps or tags.
        """
        row, engine = _emitting(block)
        source = np.searchsorted(self.keys, _source_keys(block, row, engine))
        return row, source, block.values[row, engine, 1:]

    def kg_by_step(self, blocks: Iterable[Block], pollutants: int, steps: int = 1) -> Floats:
        """Sum blocks into [source, pollutant, step]."""
        dense = np.zeros((len(self), steps, pollutants))
        for block in blocks:
            row, source, kg = self.rows_of(block)
            np.add.at(dense, (source, block.step[row]), kg)
        return dense.transpose(0, 2, 1)

    def kg_of_each_step(self, blocks: Iterable[Block]) -> Iterator[tuple[int, Ints, Floats]]:
        """Yield each step that has emissions, with its distinct sources and their kg by pollutant."""
        for step, parts in itertools.groupby(single_steps(blocks), lambda part: part[0]):
            _, source, kg = zip(*(self.rows_of(block) for _, block in parts), strict=True)
            yield step, *sum_by_key(np.concatenate(source), np.concatenate(kg))

    def take(self, kept: Any) -> "AermodSources":
        return AermodSources(self.table[kept].reset_index(drop=True), self.corners_m[kept], self.keys[kept])


def find_sources(allocation: Allocation, blocks: Iterable[Block], release: pd.DataFrame) -> AermodSources:
    """Describe every source that emits in the blocks of an allocation to StationarySources."""
    places = allocation.places
    assert isinstance(places, StationarySources)
    keys = np.zeros(0, np.int64)
    for block in blocks:
        keys = np.union1d(keys, _source_keys(block, *_emitting(block)))
        if len(keys) > MAX_SOURCES:
            raise InputError(
                f"There would be over {MAX_SOURCES:,} sources. Use a smaller --bbox or larger cells."
            )
    release_row, place = np.divmod(keys, _PLACES)
    sectors = [emissions.sector for emissions in allocation.sectors]
    table, corners_m = _describe(release.iloc[release_row].reset_index(drop=True), place, places, sectors)
    return AermodSources(table, corners_m, keys)


def _emitting(block: Block) -> tuple[Ints, Ints]:
    row, engine = np.nonzero(block.values[:, :, 1:].any(axis=2))
    return row, engine


def _source_keys(block: Block, row: Ints, engine: Ints) -> Ints:
    return block.release_row(row, engine) * _PLACES + block.place[row]


def _describe(
    table: pd.DataFrame, place: Ints, places: StationarySources, sectors: Sequence[Sector]
) -> tuple[pd.DataFrame, Floats]:
    """Add each source's ID and position to its row of the release table, and give its corners."""
    mode, is_point = pd.Index(MODES).get_indexer(pd.Index(table["mode"])), place >= places.first_square
    corners_m = np.empty((len(place), 4, 2))
    corners_m[~is_point] = places.corners_m(place[~is_point])
    for sector in sectors:
        if (points := is_point & (table["source"] == sector.labels.source).to_numpy()).any():
            corners_m[points] = places.positions_m(sector, place[points], mode[points])[:, None]
    corners_m = corners_m.round(2)  # as they are written, so that rate x area is the mass
    parts = zip(table["source"], mode, table["engine"], places.place_names(place, mode), strict=True)
    mode_letters = {sector.labels.source: sector.labels.mode_letters for sector in sectors}
    ids = [mode_letters[source][m] + _ENGINE_LETTERS[engine] + name for source, m, engine, name in parts]
    if len(set(ids)) < len(ids):
        raise InputError("Sources over 2,000 km apart would have the same ID. Use a smaller --bbox.")
    x_m, y_m = corners_m.mean(axis=1).round(2).T
    lon, lat = np.round(places.utm.unproject(x_m, y_m), 6)
    area_m2 = np.where(is_point, np.nan, shapely.area(shapely.polygons(corners_m)))
    named = pd.DataFrame({"id": ids, "type": np.where(is_point, "POINT", "AREAPOLY")})
    table = named.join(table[["mode", "engine", *RELEASE_COLUMNS, "source"]])
    return table.assign(x_m=x_m, y_m=y_m, lon=lon, lat=lat, area_m2=area_m2), corners_m
