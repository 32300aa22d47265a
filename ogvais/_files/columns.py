"""A column of a user's table, held as its distinct cells, so that each value is read only once."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import numpy.typing as npt
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ogvais._files.cells import NO_VALUE, Mask, are_blank, as_mask, cell_text, tidy
from ogvais._files.numbers import is_small, read_number, units_of
from ogvais.kernels.arrays import Floats

_NEEDS_TIDYING = r"[^ -~]|^ | $"
_PLAIN_NUMBER = r"^\d{1,15}(\.\d{1,40})?$"
_COULD_BE_THOUSANDS = r"^[1-9]\d{0,2}\.\d{3}$"


@dataclass(frozen=True)
class ColumnReadings:
    """Each distinct cell's value if the decimal mark is a point, and if it is a comma, or NaN."""

    point: Floats
    comma: Floats
    filled: Mask

    @property
    def ambiguous(self) -> Mask:
        return np.asarray(np.abs(self.point - self.comma) > 0)

    @property
    def marks(self) -> set[str]:
        """The decimal marks that some of these numbers prove to be in use."""
        no_point, no_comma = np.isnan(self.point), np.isnan(self.comma)
        proofs = ((".", no_comma & ~no_point), (",", no_point & ~no_comma))
        return {mark for mark, proof in proofs if proof.any()}


@dataclass(frozen=True)
class TableColumn:
    cells: pa.Array  # distinct, and each as a CSV file would hold it
    typed: Mask  # which cells were numbers or dates in their file, and not text
    codes: npt.NDArray[np.int32]  # each row's place among the cells

    @classmethod
    def of_cells(cls, cells: Iterable[object]) -> "TableColumn":
        places: dict[tuple[str, bool], int] = {}
        codes = [places.setdefault((cell_text(c), not isinstance(c, str)), len(places)) for c in cells]
        texts = pa.array([text.encode(errors="replace") for text, _ in places], pa.string())
        return cls(texts, np.array([typed for _, typed in places], bool), np.array(codes, np.int32))

    @classmethod
    def of_text(cls, text: pa.ChunkedArray) -> "TableColumn":
        encoded = text.dictionary_encode().combine_chunks()
        return cls(encoded.dictionary, np.zeros(len(encoded.dictionary), bool), encoded.indices.to_numpy())

    @classmethod
    def of_series(cls, series: pd.Series) -> "TableColumn":
        is_mixed = series.dtype == object and pd.api.types.infer_dtype(series) != "string"
        if is_mixed or isinstance(series.dtype, pd.ArrowDtype):
            return cls.of_cells(series)
        codes, distinct = pd.factorize(series, use_na_sentinel=False)
        # Iterating an array keeps float32 as it is, and so its shortest decimal.
        found = cls.of_cells(distinct.to_numpy() if series.dtype == "float32" else distinct.tolist())
        return cls(found.cells, found.typed, found.codes[codes])

    @classmethod
    def blank(cls, rows: int) -> "TableColumn":
        return cls(pa.array([""]), np.zeros(1, bool), np.zeros(rows, np.int32))

    @classmethod
    def joined(cls, parts: list["TableColumn"]) -> "TableColumn":
        """The columns one below the other. A cell that several of them have is then held more than once."""
        if len(parts) == 1:
            return parts[0]
        starts = np.cumsum([0, *(len(part.cells) for part in parts[:-1])])
        return cls(
            pa.concat_arrays([part.cells for part in parts]),
            np.concatenate([part.typed for part in parts]),
            np.concatenate([part.codes + start for part, start in zip(parts, starts, strict=True)]),
        )

    def keeping(self, rows: Mask) -> "TableColumn":
        """Only these rows, and only the cells that they use."""
        if rows.all():
            return self
        codes, used = pd.factorize(self.codes[rows])
        return TableColumn(self.cells.take(used), self.typed[used], codes.astype(np.int32))

    def cell(self, row: int) -> str:
        return str(self.cells[int(self.codes[row])].as_py())

    def is_cell(self, text: str) -> Mask:
        """The rows that hold this text, padded or not."""
        return as_mask(pc.equal(pc.utf8_trim_whitespace(self.cells), text))[self.codes]

    @cached_property
    def tidied(self) -> pa.Array:
        """The cells without their padding, and empty where they mean "blank"."""
        untidy = pc.match_substring_regex(self.cells, _NEEDS_TIDYING)
        mended = pa.array([tidy(cell) or "" for cell in self.cells.filter(untidy).to_pylist()], pa.string())
        cells = pc.replace_with_mask(self.cells, untidy, mended)
        return pc.if_else(pa.array(are_blank(cells)), "", cells)

    @property
    def filled(self) -> Mask:
        return as_mask(pc.not_equal(self.tidied, ""))[self.codes]

    def readings(self, name: str) -> ColumnReadings:
        """The cells as numbers. The column's `name` gives the units that may follow them."""
        cells = self.tidied
        filled = ~are_blank(cells, NO_VALUE | {""})
        point, comma = np.full(len(cells), np.nan), np.full(len(cells), np.nan)
        plain = as_mask(pc.match_substring_regex(cells, _PLAIN_NUMBER))
        point[plain] = cells.filter(plain).cast(pa.float64()).to_numpy()
        whole = plain & ~as_mask(pc.match_substring(cells, "."))
        thousands = as_mask(pc.match_substring_regex(cells, _COULD_BE_THOUSANDS))
        comma[whole], comma[thousands] = point[whole], np.rint(point[thousands] * 1000)
        others, units = np.flatnonzero(filled & ~plain), units_of(name)
        read = [read_number(cell, units) for cell in cells.take(others).to_pylist()]
        point[others], comma[others] = np.array(read, np.float64).reshape(-1, 2).T
        comma[self.typed] = point[self.typed]
        if is_small(name):
            point, comma = (
                np.where(np.abs(point) > np.abs(comma), np.nan, point),
                np.where(np.abs(comma) > np.abs(point), np.nan, comma),
            )
        return ColumnReadings(point, comma, filled)
