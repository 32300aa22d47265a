"""Sums keyed rows, and gathers a table's parts, in bounded memory: what would outgrow it waits on disk."""

import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ogvais._core.arrays import for_kernel
from ogvais.kernels.arrays import Floats, Ints
from ogvais.kernels.sums import sum_in_order

# One key in this many of a spilled run stays in memory, as an index into it.
_INDEX_STEP = 256
BATCH_ROWS = 30_000
_GROUP_ROWS = 200_000  # more, since each group is gathered from all the parts

_Span = tuple[int, int, int]  # a part of a spool, its first row that is wanted, and the row to stop at


def sum_by_key(key: Ints, values: Floats) -> tuple[Ints, Floats]:
    """Give the distinct keys in order, and for each the sum of its rows, added in the order given."""
    key, values = for_kernel(key, np.int64), for_kernel(values, np.float64)
    return sum_in_order(np.argsort(key, kind="stable"), key, values)


class Spool:
    """A table that arrives in parts, and is read back in pieces. Use it in a `with` block.

    It waits on disk, since a national year's energy table takes 240 MB for ships and 1.5 GB for harbor craft.
    """

    def __init__(self, scratch: Path | None = None) -> None:
        self._file = tempfile.TemporaryFile(dir=scratch)  # noqa: SIM115 - closed by __exit__
        self._offsets: dict[str, list[int]] = {}
        self._dtypes: dict[str, np.dtype[Any]] = {}
        self._part_rows: list[int] = []

    def __enter__(self) -> "Spool":
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def add(self, part: Mapping[str, NDArray[Any]]) -> None:
        for name, column in part.items():
            dtype = self._dtypes.setdefault(name, column.dtype)
            self._offsets.setdefault(name, []).append(self._file.seek(0, 2))
            self._file.write(column.astype(dtype, "C", "safe", copy=False).data)
        self._part_rows.append(len(column))

    def frame(self, names: Iterable[str] | None = None) -> pd.DataFrame:
        """Read these whole columns, or all."""
        return self._frame([(part, 0, rows) for part, rows in enumerate(self._part_rows)], names)

    def batches(self, rows: int = BATCH_ROWS) -> Iterator[pd.DataFrame]:
        """Yield the table in order, `rows` at a time. An empty table gives one empty batch."""
        starts = np.cumsum([0, *self._part_rows])
        for first in range(0, max(starts[-1], 1), rows):
            cuts = [(row - starts[:-1]).clip(0, self._part_rows) for row in (first, first + rows)]
            yield self._frame(_spans(*cuts))

    def by_ships(self, names: Iterable[str] | None = None, rows: int = _GROUP_ROWS) -> Iterator[pd.DataFrame]:
        """Yield all the rows of a group of ships at a time, about `rows` of them, in the order of arrival.

        Each part must be in order of its column `ship`. The groups are too, and there is at least one.
        """

        def each_parts_ships() -> Iterator[NDArray[Any]]:
            return (self._column("ship", [(part, 0, stop)]) for part, stop in enumerate(self._part_rows))

        counts = np.zeros(0, np.int64)
        for ship in each_parts_ships():
            of_part = np.bincount(ship, minlength=len(counts))
            counts = of_part + np.pad(counts, (0, len(of_part) - len(counts)))
        firsts = np.unique(np.searchsorted(counts.cumsum(), np.arange(rows, counts.sum(), rows), "right"))
        cuts = np.array([np.searchsorted(ship, [-1, *firsts, len(counts)]) for ship in each_parts_ships()])
        for first, stop in pairwise(cuts.T):
            yield self._frame(_spans(first, stop), names)

    def _frame(self, spans: Sequence[_Span], names: Iterable[str] | None = None) -> pd.DataFrame:
        return pd.DataFrame({name: self._column(name, spans) for name in names or self._offsets}, copy=False)

    def _column(self, name: str, spans: Sequence[_Span]) -> NDArray[Any]:
        column, done = np.empty(sum(stop - first for _, first, stop in spans), self._dtypes[name]), 0
        for part, first, stop in spans:
            self._file.seek(self._offsets[name][part] + first * column.itemsize)
            self._file.readinto(column[done : done + stop - first].data)
            done += stop - first
        return column


def _spans(firsts: Ints, stops: Ints) -> list[_Span]:
    """Give the spans that have rows, from each part's first row and stop."""
    return [(part, int(firsts[part]), int(stops[part])) for part in np.flatnonzero(stops > firsts).tolist()]


class _Spill(NamedTuple):
    offset: int
    rows: int
    samples: Ints


class Accumulator:
    """Sums rows of `width` numbers by key. Use it in a `with` block, which removes its temporary file.

    The sums depend only on the rows and on the order in which they were added.
    """

    def __init__(self, width: int, scratch: Path | None = None, max_bytes: int = 24_000_000) -> None:
        self._width, self._scratch = width, scratch
        self._max_rows = max(max_bytes // (8 * (width + 1)), 2)
        self._parts = [(np.empty(0, np.int64), np.empty((0, width)))]
        self._rows = 0
        self._spills: list[_Spill] = []
        self._file: IO[bytes] | None = None

    def __enter__(self) -> "Accumulator":
        return self

    def __exit__(self, *_: object) -> None:
        if self._file is not None:
            self._file.close()

    def add(self, keys: Ints, values: Floats) -> None:
        self._parts.append((keys, values))
        self._rows += len(keys)
        if self._rows > self._max_rows:
            self._merge()
            if self._rows > self._max_rows // 2:
                self._spill()

    def chunks(self, align: int = 1, rows: int = 50_000) -> Iterator[tuple[Ints, Floats]]:
        """Yield all keys and sums in order of key, about `rows` at a time.

        Keys that have the same `key // align` always come in one chunk.
        """
        self._merge()
        keys, values = self._parts[0]
        samples = np.sort(np.concatenate([keys[::_INDEX_STEP], *(spill.samples for spill in self._spills)]))
        bounds = np.unique(samples[:: max(rows // _INDEX_STEP, 1)] // align * align).tolist()
        for low, high in pairwise([*bounds, np.iinfo(np.int64).max]):
            first, stop = np.searchsorted(keys, [low, high])
            parts = [
                *(self._read(spill, low, high) for spill in self._spills),
                (keys[first:stop], values[first:stop]),
            ]
            yield _summed(parts)

    def _merge(self) -> None:
        self._parts = [_summed(self._parts)]
        self._rows = len(self._parts[0][0])

    def _spill(self) -> None:
        if self._file is None:
            self._file = tempfile.TemporaryFile(dir=self._scratch)  # noqa: SIM115 - closed by __exit__
        keys, values = self._parts[0]
        self._spills.append(_Spill(self._file.seek(0, 2), len(keys), keys[::_INDEX_STEP].copy()))
        self._file.write(keys.data)
        self._file.write(values.data)
        self._parts, self._rows = [(keys[:0].copy(), values[:0].copy())], 0

    def _read(self, spill: _Spill, low: int, high: int) -> tuple[Ints, Floats]:
        assert self._file is not None
        first_step, stop_step = np.searchsorted(spill.samples, [low, high]).tolist()
        first = max(first_step - 1, 0) * _INDEX_STEP
        count = min(stop_step * _INDEX_STEP, spill.rows) - first
        self._file.seek(spill.offset + 8 * first)
        keys = np.frombuffer(self._file.read(8 * count), np.int64)
        self._file.seek(spill.offset + 8 * (spill.rows + first * self._width))
        values = np.frombuffer(self._file.read(8 * count * self._width)).reshape(count, self._width)
        wanted = (keys >= low) & (keys < high)
        return keys[wanted], values[wanted]


def _summed(parts: list[tuple[Ints, Floats]]) -> tuple[Ints, Floats]:
    return sum_by_key(
        np.concatenate([keys for keys, _ in parts]), np.concatenate([values for _, values in parts])
    )
