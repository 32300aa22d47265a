"""What a user asks of a run, read and checked before any long work starts."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from ogvais._ais.readers.columns import check_speed_unit, resolve_columns
from ogvais._ais.scanning import ScanSettings
from ogvais._ais.sources.inputs import expand_inputs
from ogvais._core.arguments import PathLike
from ogvais._core.errors import InputError, Warn
from ogvais._core.vocabulary import day_number
from ogvais._engine.speed_limits import resolve_speed_limits
from ogvais._files.times import check_date_order
from ogvais._folder import layout
from ogvais._method.method import Method, relabel_if_modified, settings_of
from ogvais._method.table_changes import check_ports
from ogvais._sectors.ogv.registry.matching import read_registry
from ogvais._sectors.ogv.shore_power import read_shore_power
from ogvais._zones.bundled import reaches_california
from ogvais._zones.geography import Geography
from ogvais._zones.grids import resolve_grid
from ogvais._zones.reading import read_zones
from ogvais._zones.surroundings import surroundings
from ogvais._zones.zones import Domain


@dataclass(frozen=True, kw_only=True)
class RunRequest:
    """The arguments of `ogvais.run`."""

    inputs: list[Any]
    out: Path
    vessels: list[Path | pd.DataFrame]
    zones: Path | None
    method: PathLike | Method
    grid: str | None
    start: date | None
    end: date | None
    shore_power: str | Path | pd.DataFrame
    columns: Mapping[str, str]
    date_order: str | None
    mirror: str | None
    cache: Path | None
    jobs: int | None
    scheduler: str | None
    harbor_craft: bool = False
    speed_unit: str | None = None

    def __post_init__(self) -> None:
        if self.jobs is not None and self.jobs < 1:
            raise InputError(f"--jobs is {self.jobs}. Give 1 or more, or leave it out to use every core.")
        check_date_order(self.date_order)
        check_speed_unit(self.speed_unit)

    @property
    def day_range(self) -> range:
        return range(day_number(self.start or date.min), day_number(self.end or date.max) + 1)


class RunSetup:
    """A request with its small files read."""

    def __init__(self, request: RunRequest, warn: Warn) -> None:
        self.request = request
        self.method = relabel_if_modified(Method.load(request.method), warn)
        resolve_columns(request.columns)  # or else every input would fail with the same message
        sources = expand_inputs(request.inputs, request.mirror, request.start, request.end, warn)
        # A registry may well lie in the folder of AIS files.
        others = [*request.vessels, request.zones, request.shore_power]
        not_ais = {Path(other).resolve() for other in others if isinstance(other, str | Path)}
        self.sources = [source for source in sources if source.path not in not_ais] or sources
        self.zones = Geography(read_zones(request.zones, warn))
        box = self.zones.domain.box
        self.grid = resolve_grid(request.grid, box) if request.grid else self.zones.default_grid()
        self.registry = read_registry(request.vessels, self.method, warn)
        # AIS's own types and sizes are no particulars, wherever they are given.
        for source, file in zip(request.vessels, self.registry.files, strict=True):
            if file.holds_ais_statics:
                self.sources += expand_inputs(source, None, None, None, warn)
        self.speed_limits = resolve_speed_limits(self.method.speed_limits, self.zones, warn)
        self.shore_power = read_shore_power(
            request.shore_power, self.method, self.zones.port_names, request.date_order, warn
        ).only_at(self.zones.california_ports if reaches_california(box) else [])
        if "shore_power" in self.method.tables:
            check_ports(self.method.table("shore_power"), self.zones.port_names)
            if self.shore_power.kind != "default":
                warn("The method's shore_power table is not used, since --shore-power replaces it.")
        cache = request.cache or request.out / layout.CACHE
        if cache.exists() and not cache.is_dir():
            raise InputError(f"{cache} is a file. Give --cache a folder.")
        area = self.zones.domain
        self.cut: Domain | None = None  # what to cut the extracts to, if they hold more
        if self.method.read_beyond_zones:
            area, self.cut = surroundings(self.zones, request.zones)
        self.scan = ScanSettings(area, cache, dict(request.columns), request.date_order, request.speed_unit)
        # Ships cross and recross the lines between states and countries, whatever the method.
        has_states = "state" in self.zones.region_labels
        self.follows = self.cut is not None and (self.method.follow_beyond_zones or has_states)
        if has_states and not self.method.read_beyond_zones:
            warn(
                "With read_beyond_zones = false, a ship's time across a state's or the nation's border looks "
                "like a gap in its track, and may be counted inside the zones."
            )

    def settings(self) -> dict[str, Any]:
        """Every setting that can change a result, for run.json."""
        request = self.request
        return {
            "method": settings_of(self.method),
            "changed_tables": sorted(self.method.tables),
            "vessels": [_source_name(source) for source in request.vessels],
            "zones": request.zones and _source_name(request.zones),
            "grid": self.grid.name,
            "start": request.start and str(request.start),
            "end": request.end and str(request.end),
            "shore_power": _source_name(request.shore_power),
            "columns": dict(request.columns),
            "date_order": request.date_order,
            **({"speed_unit": request.speed_unit} if request.speed_unit else {}),
        }


def _source_name(source: str | Path | pd.DataFrame) -> str:
    return "a DataFrame" if isinstance(source, pd.DataFrame) else os.fspath(source)
