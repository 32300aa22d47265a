"""Small operations on the arrays, and named tuples of arrays, that pass to and from kernels."""

from collections.abc import Sequence
from typing import Any, TypeVar, cast

import numpy as np
import numpy.typing as npt
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ogvais.kernels.arrays import Floats
from ogvais.kernels.pings import Pings

Texts = NDArray[np.object_]
ArrayTuple = TypeVar("ArrayTuple", bound=tuple[Any, ...])
Scalar = TypeVar("Scalar", bound=np.generic)

_LARGE_PAGE_BYTES = 1 << 21


def for_kernel(values: ArrayLike, dtype: type[Scalar]) -> NDArray[Scalar]:
    """Make an array contiguous and writable, since Numba would compile again for any other kind."""
    return np.require(values, dtype, ["C", "W"])


def read_only(values: Any) -> Any:
    """Give a read-only view, as some of Arrow's arrays are, so that a kernel is not compiled for both."""
    values = values.view()
    values.flags.writeable = False
    return values


def in_large_pages(count: int, dtype: type[Scalar], *, zeroed: bool = False) -> NDArray[Scalar]:
    """Allocate a kernel's table or buffer. Pages that are never touched cost nothing.

    It starts a large page of memory, which NumPy asks Linux for in arrays of two such pages or more. One is
    quicker to get than 512 small ones, and to read at random. Its records lie in whole lines of the cache.
    """
    room = np.empty(count + 2 * _LARGE_PAGE_BYTES // np.dtype(dtype).itemsize, dtype)
    array = room[-room.ctypes.data % _LARGE_PAGE_BYTES // room.itemsize :][:count]
    if zeroed:  # not by np.zeros, which may write to the spare pages too
        array.fill(0)
    return array


def take(table: ArrayTuple, rows: Any) -> ArrayTuple:
    """Select rows from each column of a named tuple of arrays."""
    return cast(ArrayTuple, cast(Any, table)._make(column[rows] for column in table))


def joined(tables: Sequence[ArrayTuple]) -> ArrayTuple:
    """Put named tuples of arrays end to end."""
    return cast(ArrayTuple, cast(Any, tables[0])._make(map(np.concatenate, zip(*tables, strict=True))))


def expand(counts: NDArray[np.integer]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Split row i into `counts[i]` parts, and give each part's row and its number within that row."""
    row = np.repeat(np.arange(len(counts)), counts)
    return row, np.arange(len(row)) - (counts.cumsum() - counts)[row]


def floats(column: "pd.Series") -> Floats:
    return column.to_numpy(dtype=np.float64, na_value=np.nan)


def texts(column: "pd.Series") -> Texts:
    """A column as objects, with "" for a blank."""
    return np.array([cell if isinstance(cell, str) else "" for cell in column.tolist()], dtype=object)


def recode(codes: npt.ArrayLike, names: Sequence[str], new_names: Sequence[str]) -> npt.NDArray[np.int64]:
    """Turn places in one list of names into places in another."""
    return np.array([new_names.index(name) for name in names], np.int64)[np.asarray(codes, np.int64)]


def years_of(days: ArrayLike) -> NDArray[np.int64]:
    """Give the calendar year of each day, where days are counted from 1970-01-01."""
    return np.asarray(days, np.int64).astype("M8[D]").astype("M8[Y]").astype(np.int64) + 1970


def empty_pings(rows: int) -> Pings:
    return Pings(np.empty(rows, np.int64), np.empty(rows, np.int64), *(np.empty(rows) for _ in range(3)))
