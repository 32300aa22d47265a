"""Columns of text in a long table. Each is a pandas category, with "" for a blank."""

from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd
from numpy.typing import ArrayLike

_FEW_LABELS = 1000  # of more categories than this, a part of a table may use only a few
_MOST_KINDS = 1 << 62


def map_labels(labels: pd.Series, spelling: Callable[[str], str]) -> pd.Series:
    """Any column as categories, with `spelling` applied once to each value, and to "" for a blank."""
    if isinstance(labels.dtype, pd.CategoricalDtype) and len(labels.dtype.categories) <= _FEW_LABELS:
        codes, values = _codes(labels), labels.dtype.categories
    else:
        codes, values = pd.factorize(labels)
    for_blank = spelling("") if codes.min(initial=0) < 0 else ""
    spelt = [*(spelling(str(value)) for value in values.tolist()), for_blank]
    new_codes, names = _numbered(spelt)
    return pd.Series(_labels(new_codes[codes], names), labels.index, copy=False)


def merge_labels(condition: ArrayLike, if_true: pd.Series, if_false: pd.Series) -> pd.Series:
    """Take each row's category from `if_true` or `if_false`, by `condition`."""
    first, second = if_true.cat.categories.tolist(), if_false.cat.categories.tolist()
    new_codes, names = _numbered([*first, *second])
    codes = np.where(condition, new_codes[_codes(if_true)], new_codes[len(first) :][_codes(if_false)])
    return pd.Series(_labels(codes, names), if_true.index, copy=False)


def number_kinds(columns: Iterable[Any], rows: int) -> tuple[npt.NDArray[np.intp], npt.NDArray[np.intp]]:
    """Give rows that agree in all these columns one number, counted from 0, and each number's first row."""
    kind, kinds = np.zeros(rows, np.int64), 1
    for cells in columns:
        if isinstance(cells.dtype, pd.CategoricalDtype):
            codes = _codes(cells)
        else:
            codes = np.asarray(cells) if cells.dtype in (np.int32, np.int64, bool) else pd.factorize(cells)[0]
        least, greatest = (int(codes.min()), int(codes.max())) if rows else (0, 0)
        if least < greatest:
            if kinds * (greatest - least + 1) > _MOST_KINDS:
                kind, codes = pd.factorize(kind)[0], pd.factorize(codes)[0]
                kinds, least, greatest = rows, 0, rows
            kind *= greatest - least + 1
            kind += codes
            if least:
                kind -= least
            kinds *= greatest - least + 1
    if kinds > rows:
        kind, kinds = pd.factorize(kind)[0], rows
    first = np.full(kinds, rows, np.intp)
    np.minimum.at(first, kind, np.arange(rows))
    first = np.sort(first[first < rows])
    number = np.empty(kinds, np.intp)
    number[kind[first]] = np.arange(len(first))
    return number[kind], first


def with_column(table: pd.DataFrame, name: str, labels: pd.Series | pd.Categorical) -> pd.DataFrame:
    """The table with one more column. Unlike `assign` before pandas 3, this copies none of the others."""
    table = table.copy(deep=False)
    table[name] = labels
    return table


def is_absent(cells: pd.Series) -> bool:
    """Whether all rows share one NaN, which is how a column that is not there takes no memory."""
    return (
        cells.dtype == float
        and len(cells) > 0
        and cells.to_numpy().strides == (0,)
        and np.isnan(cells.iloc[0])
    )


def _codes(labels: pd.Series | pd.Categorical) -> npt.NDArray[np.signedinteger[Any]]:
    return np.asarray((labels.array if isinstance(labels, pd.Series) else labels).codes)


def _numbered(texts: list[str]) -> tuple[npt.NDArray[np.int32], list[str]]:
    places = {"": 0}
    return np.array([places.setdefault(text, len(places)) for text in texts], np.int32), list(places)


def _labels(codes: ArrayLike, names: list[str]) -> pd.Categorical:
    return pd.Categorical.from_codes(codes, dtype=_category_type(tuple(names)), validate=False)  # type: ignore[arg-type, return-value]


@lru_cache(maxsize=256)
def _category_type(names: tuple[str, ...]) -> pd.CategoricalDtype:
    return pd.CategoricalDtype(list(names))


def labels_of(condition: ArrayLike, if_false: str, if_true: str) -> pd.Categorical:
    return _labels(np.asarray(condition, np.int8), [if_false, if_true])


def same_label(label: str, rows: int) -> pd.Categorical:
    return _labels(np.zeros(rows, np.int8), [label])
