"""Writes a run's files into its staging folder."""

import json
from collections.abc import Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ogvais._core.arrays import recode
from ogvais._core.vocabulary import MODES
from ogvais._engine.stops import stops_for_users
from ogvais._engine.sums import Spool
from ogvais._files.writing import write_csv
from ogvais._folder import layout
from ogvais._folder.subjects import subjects_record
from ogvais._method.tables import EDITIONS
from ogvais._sectors.ogv.epa.power import DRAFTS_FILE, EpaShipModel
from ogvais._sectors.ogv.power import ShipModel
from ogvais._zones.zones import save_features


def save_batches(batches: Iterator[pa.Table], path: Path) -> None:
    """Write tables to one Parquet file. There must be at least one, which may be empty."""
    first = next(batches)
    # Sums hardly repeat or compress, so trying either on them only costs time.
    labels = [field.name for field in first.schema if not pa.types.is_floating(field.type)]
    compression = {name: "zstd" if name in labels else "none" for name in first.schema.names}
    with pq.ParquetWriter(
        path, first.schema, use_dictionary=labels, write_statistics=labels, compression=compression
    ) as writer:
        for batch in chain([first], batches):
            writer.write_table(batch)


def save_frame(frame: pd.DataFrame, path: Path) -> None:
    save_batches(iter([_as_table(frame)]), path)


def save_energy(energy: Spool, path: Path) -> None:
    stored = (rows.assign(mode=recode(rows["mode"], MODES, layout.STORED_MODES)) for rows in energy.batches())
    save_batches(map(_as_table, stored), path)


def _as_table(frame: pd.DataFrame) -> pa.Table:
    return pa.Table.from_pandas(frame, preserve_index=False, nthreads=1)


def save_model(model: ShipModel, folder: Path) -> None:
    """Save what is needed to compute the intervals again, apart from the fleet and the pings."""
    save_features(model.zones.features, folder / layout.ZONES)
    save_features(model.speed_limits.areas, folder / layout.SPEED_LIMITS)
    if model.stops is not None:
        save_frame(model.stops, folder / layout.STOPS)
        write_csv(stops_for_users(model.stops), folder / layout.STOPS_CSV)
    if isinstance(model, EpaShipModel):
        save_frame(model.drafts, folder / layout.DATA / DRAFTS_FILE)
    model.shore_power.save(folder / layout.DATA)
    tables = {name: model.method.table(name).to_dict("list") for name in EDITIONS[model.method.edition]}
    (folder / layout.METHOD_TABLES).write_text(json.dumps(tables), encoding="utf-8")


def save_record(record: Mapping[str, Any], folder: Path) -> None:
    text = record_text({**record, **subjects_record(record["warnings"])})
    (folder / layout.RECORD).write_text(text, encoding="utf-8", newline="\n")


def record_text(record: Mapping[str, Any]) -> str:
    return json.dumps(record, indent=2, allow_nan=False) + "\n"
