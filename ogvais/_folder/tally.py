"""A tally's folder: what it holds, and how its ledger is written and opened."""

import json
from collections.abc import Mapping, Sequence
from datetime import date
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ogvais._core.arrays import floats
from ogvais._core.errors import InputError, Warn
from ogvais._core.labels import is_absent, number_kinds
from ogvais._core.vocabulary import DAYS_PER_YEAR, KG_PER_SHORT_TON, MASS_COLUMNS, POLLUTANTS, day_number
from ogvais._engine.source_list import SOURCES, UNCONTROLLED
from ogvais._engine.summary import TOTAL
from ogvais._engine.tally_options import TallyOptions
from ogvais._engine.user_factors import UserFactors
from ogvais._files.writing import write_csv
from ogvais._folder import layout
from ogvais._folder.checking import CheckedFolder
from ogvais._method.method import settings_of, with_stored_tables
from ogvais._method.tables import TABLES
from ogvais.kernels.arrays import Floats, Ints

FORMAT = 1
RECORD = "tally.json"
LEDGER, EMISSIONS, SUMMARY = "ledger.parquet", "emissions.parquet", "summary.csv"
COVERAGE, UNALLOCATED = "coverage.csv", "unallocated.csv"
_TABLES, _FACTORS = f"{layout.DATA}/tally_tables.json", f"{layout.DATA}/factors.parquet"

LABELS = (
    "source", "port", "district", "air_basin", "band",
    "vessel_type", "equipment", "size_bin", "mode", "engine",
    "tier",
)  # fmt: skip
TOTALS = ("count", "hours", "miles", "kwh", "shore_kwh")
_TEXT = pa.dictionary(pa.int32(), pa.string())
_FIRST_FIELDS = {
    "input": _TEXT,
    "line": pa.int64(),
    "id": pa.string(),  # as a dictionary, a long list's every id would be written again with each part
    **dict.fromkeys(LABELS, _TEXT),
    "tier": pa.int64(),
    "fuel": _TEXT,
    "year": pa.int64(),
}
_LAST_FIELDS = {
    **dict.fromkeys((*TOTALS, "amount"), pa.float64()),
    "unit": _TEXT,
    "factor_source": _TEXT,
    **{f"{name}_{part}": pa.float64() for name in POLLUTANTS for part in ("factor", "multiplier", "kg")},
}
_NEVER_NULL = ("input", "line", "source", "unit", "factor_source")  # which is quicker to write
# Keys of a builder's own, which `factor_source` puts in words.
_WORKING_COLUMNS = ("factor_row", "fuel_grade")


def is_tally(folder: str | Path) -> bool:
    path = Path(folder).expanduser()
    return (path / RECORD).is_file() and not (path / layout.RECORD).exists()


def ledger_schema(samples: Sequence[pd.DataFrame]) -> pa.Schema:
    """The columns that every ledger has, and between them whatever else these builders' rows hold."""
    others = {
        str(name): pa.bool_()
        if cells.dtype.kind == "b"
        else pa.float64()
        if cells.dtype.kind in "fiu"
        else _TEXT
        for rows in samples
        for name, cells in rows.items()
        if name not in {*_FIRST_FIELDS, *_LAST_FIELDS, *_WORKING_COLUMNS} and not str(name).startswith("x_")
    }
    fields = _FIRST_FIELDS | others | _LAST_FIELDS
    return pa.schema(pa.field(name, kind, name not in _NEVER_NULL) for name, kind in fields.items())


def ledger_writer(path: Path, schema: pa.Schema) -> pq.ParquetWriter:
    """Products hardly repeat, so compressing them would only cost time."""
    products = {"hours", "miles", "kw", "kwh", "amount", *MASS_COLUMNS}
    return pq.ParquetWriter(
        path,
        schema,
        use_dictionary=[field.name for field in schema if field.type == _TEXT],
        compression={name: "none" if name in products else "snappy" for name in schema.names},
        write_statistics=False,
        write_batch_size=65_536,
        store_schema=False,  # so that labels are read back as plain text
    )


def as_arrow(rows: pd.DataFrame, schema: pa.Schema) -> pa.Table:
    """Blanks become nulls, and a column that the rows lack is all null."""
    nulls = cache(partial(pa.nulls, len(rows)))
    given = {name: cells for name, cells in rows.items() if not is_absent(cells)}
    columns = [_array(given[f.name], f.type) if f.name in given else nulls(f.type) for f in schema]
    return pa.Table.from_arrays(columns, schema=schema)


def _array(cells: pd.Series, kind: pa.DataType) -> pa.Array:
    if kind == _TEXT or isinstance(cells.dtype, pd.CategoricalDtype):
        return _from_labels(cells.astype("category").array, kind)
    if kind == pa.string():
        texts = pa.table({"texts": pa.array(cells, from_pandas=True)})["texts"].cast(kind)
        is_blank = pc.equal(texts, "")
        return pc.if_else(is_blank, None, texts) if pc.any(is_blank).as_py() else texts
    if cells.dtype in (bool, np.int64) and cells.name != "tier":
        return pa.array(cells.to_numpy()).cast(kind)
    values = cells.to_numpy() if cells.dtype == float else cells.to_numpy(float, na_value=np.nan)
    blank = np.isnan(values) | (values == UNCONTROLLED) if cells.name == "tier" else np.isnan(values)
    return _with_nulls(values, blank).cast(kind, safe=False)


def _from_labels(labels: Any, kind: pa.DataType) -> pa.Array:
    names = pa.table({"names": pa.array(labels.categories.astype(str))})["names"]
    codes = labels.codes.astype(np.int32)
    places = _with_nulls(codes, (codes < 0) | (codes == names.index("").as_py()))
    if kind == _TEXT:
        return pa.DictionaryArray.from_arrays(places, names.combine_chunks().cast(pa.string()), safe=False)
    return names.take(places).cast(kind)


def _with_nulls(values: np.ndarray, blank: np.ndarray) -> pa.Array:
    """As `pa.array(values, mask=blank)`, which is several times slower."""
    valid = pa.py_buffer(np.packbits(~blank, bitorder="little")) if blank.any() else None
    buffers = [valid, pa.py_buffer(np.ascontiguousarray(values))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)


def save_totals(sums: pd.DataFrame, days: float, folder: Path) -> None:
    """Write emissions.parquet and summary.csv, from the `sum_by_labels` of every part of the ledger."""
    emissions = sum_by_labels(sums).sort_values(list(LABELS), key=_in_order, ignore_index=True)
    types = {**_FIRST_FIELDS, **_LAST_FIELDS}
    schema = pa.schema({name: types[name] for name in (*LABELS, *TOTALS, *MASS_COLUMNS)})
    pq.write_table(as_arrow(emissions, schema), folder / EMISSIONS, store_schema=False)
    write_csv(_summary(emissions, days), folder / SUMMARY)


def sum_by_labels(rows: pd.DataFrame) -> pd.DataFrame:
    """By every label. A sum of nothing but blanks is blank."""
    labels = {name: rows[name] for name in LABELS if name in rows}
    kind, first = number_kinds(labels.values(), len(rows))
    sums: dict[str, Any] = {name: np.nan if name == "tier" else "" for name in LABELS}
    for name, cells in labels.items():
        values = np.asarray(cells.array.take(first), object)
        values = np.where(pd.isna(values), sums[name], values)
        sums[name] = (
            np.where(values == UNCONTROLLED, np.nan, values).astype(float) if name == "tier" else values
        )
    for name in (*TOTALS, *MASS_COLUMNS):
        is_given = name in rows and not is_absent(cells := rows[name])
        sums[name] = _known_sums(floats(cells), kind, len(first)) if is_given else np.nan
    return pd.DataFrame(sums, range(len(first)))


def _known_sums(values: Floats, kind: Ints, kinds: int) -> Floats:
    sums = np.bincount(kind, values, kinds)
    if np.isnan(sums).any():
        is_known = ~np.isnan(values)
        sums = np.bincount(kind[is_known], values[is_known], kinds)
        return np.where(np.bincount(kind[is_known], minlength=kinds) > 0, sums, np.nan)
    return np.asarray(sums, float)


def _in_order(labels: pd.Series) -> pd.Series:
    return labels.map(SOURCES.index) if labels.name == "source" else labels


def _summary(emissions: pd.DataFrame, days: float) -> pd.DataFrame:
    """Short tons a day and a year by source and port, and last their total."""
    kg = emissions.groupby(["source", "port"], sort=False)[list(MASS_COLUMNS)].sum(min_count=1)
    total = kg.sum(min_count=1).to_frame().T.assign(source=TOTAL, port="")
    kg = pd.concat([kg.reset_index(), total], ignore_index=True)
    tons = {name: kg[f"{name}_kg"].astype(float) / KG_PER_SHORT_TON for name in POLLUTANTS}
    return kg[["source", "port"]].assign(
        **{f"{name}_tpy": own * (DAYS_PER_YEAR / days) for name, own in tons.items()},
        **{f"{name}_tpd": own / days for name, own in tons.items()},
    )


def save_tally(record: Mapping[str, Any], options: TallyOptions, folder: Path) -> None:
    """Write tally.json, and all that is needed to compute the ledger again."""
    method = {"name": options.name, "preset": options.preset, "changed_tables": sorted(options.tables)}
    settings = {
        **record["settings"],
        "method": method | {"harbor_craft": dict(options.harbor_craft), "ships": settings_of(options.method)},
        "year": options.year,
    }
    text = json.dumps(
        {"format": FORMAT, **record, "settings": settings}, indent=2, allow_nan=False, default=str
    )
    (folder / RECORD).write_text(f"{text}\n", encoding="utf-8")
    tables = {
        "changed": {name: table.to_dict("list") for name, table in options.tables.items()},
        "ships": {name: options.method.table(name).to_dict("list") for name in TABLES},
    }
    (folder / _TABLES).write_text(json.dumps(tables), encoding="utf-8")
    if options.factors:
        options.factors.points.to_parquet(folder / _FACTORS, index=False)


class StoredTally(CheckedFolder):
    """A finished tally. Its kilograms are for `days`: a year, unless its calls were a run's."""

    command, record_name = "tally", RECORD

    def __init__(self, path: str | Path) -> None:
        super().__init__(path)
        with self._naming_damage(RECORD):
            self.record: dict[str, Any] = json.loads((self.path / RECORD).read_bytes())
            if self.record["format"] > FORMAT:
                raise InputError(
                    f"{self.path} is a tally in format {self.record['format']}, from a newer ogvais, "
                    f"and this release reads up to format {FORMAT}. Upgrade ogvais."
                )
            if self._checksums.is_changed(RECORD) and (as_written := self._checksums.original(RECORD)):
                self.record = json.loads(as_written)
            self.year: int | None = self.record["year"]
            self.days: float = self.record["days"]

    @property
    def is_for_a_year(self) -> bool:
        return self.days == DAYS_PER_YEAR

    @property
    def run_dates(self) -> list[int] | None:
        """The day numbers that a run covers, if the tally is of that run's calls and nothing else."""
        dates = self.record.get("run_dates")
        return None if dates is None else [day_number(date.fromisoformat(text)) for text in dates]

    def ledger(self, columns: Sequence[str] | None = None) -> pd.DataFrame:
        return self.table("ledger", columns)

    def table(self, name: str, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """One of the folder's Parquet tables. A blank label is null."""
        with self._reading(f"{name}.parquet") as path:
            table = pq.ParquetFile(path).read(columns and list(columns))
            frame: pd.DataFrame = table.to_pandas()
            return frame.astype({name: "Int64" for name in ("tier", "year") if name in frame})

    @cached_property
    def user_factors(self) -> UserFactors | None:
        if not self.record["settings"]["factors"]:
            return None
        with self._reading(_FACTORS) as path:
            return UserFactors(pd.read_parquet(path))

    def options(self, warn: Warn) -> TallyOptions:
        """The options that the tally was made with."""
        with self._reading(_TABLES) as path:
            stored, settings = json.loads(path.read_bytes()), self.record["settings"]
            changed, ships = (
                {name: pd.DataFrame(t) for name, t in stored[k].items()} for k in ("changed", "ships")
            )
            method = settings["method"]
            return TallyOptions(
                warn,
                preset=method["preset"],
                name=method["name"],
                year=settings["year"],
                tables=changed,
                method=with_stored_tables(method["ships"], ships),
                harbor_craft=method["harbor_craft"],
                factors=self.user_factors,
            )
