"""A finished run, opened from its folder."""

import io
import json
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ogvais._ais.tracks.coverage import Coverage
from ogvais._core.arrays import recode
from ogvais._core.errors import InputError, Warn, python_warning
from ogvais._core.messages import listed
from ogvais._core.vocabulary import MODES, day_number
from ogvais._engine.factors import FleetFactors
from ogvais._engine.intervals import intervals_table
from ogvais._engine.sector import Sector
from ogvais._engine.speed_limits import SpeedLimits
from ogvais._engine.tables import in_batches
from ogvais._files.writing import unescape_formula
from ogvais._folder import layout
from ogvais._folder.checking import CheckedFolder, Checksums, compute_again, warn_if_inconsistent
from ogvais._folder.saving import record_text
from ogvais._method.method import Method, with_stored_tables
from ogvais._method.tables import bundled_table
from ogvais._sectors.harbor_craft.sector import CraftSector
from ogvais._sectors.ogv.power import STEAM_GENERATOR_PORT, ShipModel
from ogvais._sectors.ogv.sector import ShipSector
from ogvais._sectors.ogv.shore_power import ShorePower
from ogvais._zones.geography import Geography
from ogvais._zones.grids import Grid
from ogvais._zones.zones import load_features

# Every run has the ships. It has another sector if run.json has a part named for its source.
SECTORS: tuple[type[Sector], ...] = (ShipSector, CraftSector)
_BUFFER_BYTES = 1 << 16  # with no buffer, Arrow reads each column of a row group whole


class _NewerFormatError(InputError):
    pass


def read_record(folder: Path) -> dict[str, Any]:
    """A folder's run.json as the run wrote it, if this release can open it."""
    record = _parse_record(folder)
    checks = Checksums(folder)
    if checks.is_changed(layout.RECORD):
        record_as_written = checks.original(layout.RECORD)
        if record_as_written is not None:
            return dict(json.loads(record_as_written))
        if not checks.holds(layout.RECORD, record_text(record).encode()):
            python_warning(
                f"{folder / layout.RECORD} has been edited or damaged since the run. If its coverage or "
                "settings were changed, results made from it will be wrong: run again."
            )
    return record


def _parse_record(folder: Path) -> dict[str, Any]:
    try:
        record = json.loads((folder / layout.RECORD).read_text(encoding="utf-8"))
        is_newer = record["format"] > layout.FORMAT
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(
            f"{folder} holds no finished run: it has no {layout.RECORD}. "
            "Give the --out folder of `ogvais run`."
        ) from None
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise InputError(
            f"{folder / layout.RECORD} is damaged, or not ogvais's ({error!r}). Run again."
        ) from None
    if is_newer:
        raise _NewerFormatError(
            f"{folder} is in format {record['format']}, from the newer ogvais {record.get('version', '')}, "
            f"and this release reads up to format {layout.FORMAT}. Upgrade ogvais."
        )
    return dict(record)


def warn_if_incomplete(folder: Path, warn: Warn) -> None:
    if failed := read_record(folder).get("failed_inputs"):
        warn(
            f"The run in {folder} is incomplete: it lacks {listed(failed, shown=3)}, which could not be read."
        )
    if read_record(folder)["settings"]["zones"] and not (folder / layout.STOPS).exists():
        _warn_of_namesakes(StoredRun(folder), warn)


def _warn_of_namesakes(run: "StoredRun", warn: Warn) -> None:
    """Warn where release 1.0 took a port for California's by its name, and so cut its auxiliary load."""
    names, energy = pd.Series(run.zones.port_names), run.energy
    elsewhere = names[pd.isna(run.zones.california_ports)]
    rows = energy[energy["port"].isin(elsewhere.index) & (energy["mode"] == MODES.index("berth"))]
    plugged = (rows["shore_kwh"] > 0) & rows["port"].map(names).isin(bundled_table("shore_power")["port"])
    steaming = (rows["aux_kwh"] + rows["shore_kwh"] == 0) & (rows["port"].map(names) == STEAM_GENERATOR_PORT)
    if len(wrong := rows["port"][(plugged & (run.shore_power.kind == "default")) | steaming].unique()):
        warn(
            f"The run in {run.path} took {listed(names[sorted(wrong)])} for California's, by the name alone, "
            "so its auxiliary emissions at berth there are too low. Run it again."
        )


def calls_file(folder: Path, warn: Warn) -> Path:
    """The port calls of a run, to be read as a call list."""
    if not (folder / layout.CALLS).is_file():
        raise InputError(f"{folder} has no calls.parquet. Give a run's folder, or a call list's file.")
    if (folder / layout.RECORD).is_file():
        warn_if_incomplete(folder, warn)
        Checksums(folder).verify(layout.CALLS)
    return folder / layout.CALLS


def holds_complete_run(folder: Path) -> bool:
    """Whether the folder has results from which no input is missing. One of a newer format is refused."""
    if not (folder / layout.MANIFEST).exists():
        return False
    try:
        return not read_record(folder).get("failed_inputs")
    except _NewerFormatError:
        raise
    except InputError:
        return False


class StoredRun(CheckedFolder):
    """A finished run's folder, whose parts are checked and loaded when they are first used.

    `sectors` holds the ships, and then any other kind of vessel that the run was asked for.
    """

    command, record_name = "run", layout.RECORD

    def __init__(self, path: str | Path) -> None:
        super().__init__(path)
        self.record = read_record(self.path)
        with self._naming_damage(layout.RECORD):
            self.coverage = Coverage.from_record(self.record["coverage"])
            self.grid = Grid.from_record(self.record["grid"])
        self.ships = ShipSector(self)
        others = [sector(self) for sector in SECTORS[1:] if sector.labels.source in self.record]
        self.sectors: tuple[Sector, ...] = (self.ships, *others)

    @cached_property
    def method(self) -> Method:
        with self._reading(layout.METHOD_TABLES) as path:
            tables = {name: pd.DataFrame(columns) for name, columns in json.loads(path.read_bytes()).items()}
            return with_stored_tables(self.record["settings"]["method"], tables)

    @cached_property
    def zones(self) -> Geography:
        with self._reading(layout.ZONES) as path:
            return Geography(load_features(path))

    @cached_property
    def speed_limits(self) -> SpeedLimits:
        with self._reading(layout.SPEED_LIMITS) as path:
            return SpeedLimits(load_features(path))

    @cached_property
    def stops(self) -> pd.DataFrame | None:
        """The ships' stops, and how each was decided. None for a run of release 1.0, which sought none."""
        return self._parquet(layout.STOPS) if "moored_within_m" in self.record["settings"]["method"] else None

    @property
    def ping_days(self) -> list[int]:
        return sorted([*self.coverage.days, *self.coverage.uncounted_days])

    def sector_of(self, mmsi: int) -> Sector:
        """The sector that has this vessel."""
        for sector in self.sectors:
            if (sector.fleet["mmsi"] == mmsi).any():
                return sector
        namesakes = pd.concat([s.fleet["mmsi"][(s.fleet["imo"] == mmsi).fillna(False)] for s in self.sectors])
        hint = "vessels.csv lists those that are."
        if len(namesakes):
            hint = f"That is the IMO number of MMSI {namesakes.iloc[0]}."
        kinds = " or ".join(sector.labels.title.lower() for sector in self.sectors)
        raise InputError(f"MMSI {mmsi} is not one of this run's {kinds}. {hint}")

    # Every run has ships, so their parts go by short names too.

    @property
    def fleet(self) -> pd.DataFrame:
        return self.ships.fleet

    @property
    def energy(self) -> pd.DataFrame:
        return self.ships.energy

    @property
    def factors(self) -> FleetFactors:
        return self.ships.factors

    @property
    def shore_power(self) -> ShorePower:
        return self.ships.shore_power

    @property
    def model(self) -> ShipModel:
        return self.ships.model

    def table(self, name: str, columns: Sequence[str] | None = None, mmsi: int | None = None) -> pd.DataFrame:
        return self.ships.table(name, columns, mmsi)

    def csv(self, name: str) -> pd.DataFrame:
        return self.ships.csv(name)

    # A sector reads its files through these, by the name of its folder.

    def pings_folder(self, folder: str) -> Path:
        return self.path / layout.in_sector(layout.PINGS, folder)

    def reading_data(self, folder: str) -> AbstractContextManager[Path]:
        return self._reading(layout.in_sector(layout.DATA, folder))

    def read_fleet(self, folder: str) -> pd.DataFrame:
        return self._parquet(layout.in_sector(layout.FLEET, folder))

    def read_energy(self, folder: str) -> pd.DataFrame:
        with self._reading(layout.in_sector(layout.ENERGY, folder)) as path, pq.ParquetFile(path) as file:
            # A column at a time, so that a year's table is not held twice.
            columns = {
                name: np.array(file.read([name], use_threads=False)[name]) for name in file.schema.names
            }
        energy = pd.DataFrame(columns, copy=False)
        energy["mode"] = recode(energy["mode"], layout.STORED_MODES, MODES)
        if not folder and not self._checksums.has(layout.ENERGY):
            warn_if_inconsistent(self.ships, energy, python_warning)
        return energy

    def read_energy_batches(
        self, folder: str, columns: Sequence[str] | None, rows: int
    ) -> Iterator[pd.DataFrame]:
        if not folder and not self._checksums.has(layout.ENERGY):  # release 1.0's is checked as a whole
            yield from in_batches(self.ships.energy, rows)
            return
        with (
            self._reading(layout.in_sector(layout.ENERGY, folder)) as path,
            pq.ParquetFile(path, pre_buffer=False, buffer_size=_BUFFER_BYTES) as file,
        ):
            batches = file.iter_batches(rows, columns=columns, use_threads=False)
            for batch in batches if file.metadata.num_rows else [file.read(columns)]:
                energy = {name: np.asarray(batch[name]) for name in batch.schema.names}
                if "mode" in energy:
                    energy["mode"] = recode(energy["mode"], layout.STORED_MODES, MODES)
                yield pd.DataFrame(energy, copy=False)

    def read_table(
        self, folder: str, name: str, columns: Sequence[str] | None, mmsi: int | None
    ) -> pd.DataFrame:
        return self._parquet(layout.in_sector(f"{name}.parquet", folder), columns, mmsi)

    def read_csv(self, folder: str, name: str) -> pd.DataFrame:
        texts = dict.fromkeys(("district", "name", "size_bin"), lambda text: unescape_formula(text) or None)
        file = layout.in_sector(f"{name}.csv", folder)
        self.check_unchanged()
        with self._naming_damage(file):
            text = self._checksums.original(file)
            if text is None and not folder and self._checksums.is_changed(file):
                text = compute_again(self.ships, file)
            if text is None:
                self._checksums.verify(file)
                text = (self.path / file).read_bytes()
            return pd.read_csv(io.BytesIO(text), converters=texts, dtype={"imo": "Int64"})

    def intervals(self, mmsi: list[int] | None, start: date | None, end: date | None) -> pd.DataFrame:
        """Give the table of intervals of these vessels, or of all, from the first day to the last."""
        self.check_unchanged()
        first, last = day_number(start or date.min), day_number(end or date.max)
        days = [day for day in self.model.days if first <= day <= last]
        having = [self.sector_of(one) for one in mmsi or ()]
        tables = [
            intervals_table(sector, days, mmsi) for sector in self.sectors if sector in having or not having
        ]
        return pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)

    def _parquet(
        self, name: str, columns: Sequence[str] | None = None, mmsi: int | None = None
    ) -> pd.DataFrame:
        with self._reading(name) as path, pq.ParquetFile(path, pre_buffer=False) as file:
            if mmsi is None:
                table = file.read(columns)
            else:  # Arrow's own filter reads ahead, and would hold most of a year's table
                groups = (file.read_row_group(n, use_threads=False) for n in range(file.num_row_groups))
                parts = [group.filter(pc.equal(group["mmsi"], mmsi)) for group in groups]
                table = pa.concat_tables([file.schema_arrow.empty_table(), *parts])
                table = table if columns is None else table.select(columns)
            frame: pd.DataFrame = table.to_pandas(date_as_object=False)
            return frame
