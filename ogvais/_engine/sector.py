"""A sector is one kind of vessel: which vessels it has, their power, their factors and its labels.

Outputs loop over a run's sectors and never ask which they are. The two tables declared here, the fleet and
the energy, are what a sector and an output pass between them.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Protocol

import pandas as pd

from ogvais._ais.tracks.coverage import Coverage
from ogvais._core.errors import Warn
from ogvais._core.messages import listed
from ogvais._engine.day_energy import ACTIVITY_CODES
from ogvais._engine.factors import FleetFactors
from ogvais._engine.model import IntervalModel
from ogvais._engine.scenario import Scenario
from ogvais._engine.speed_limits import SpeedLimits
from ogvais._engine.sums import BATCH_ROWS
from ogvais._files.cited import cited_table
from ogvais._method.method import Method
from ogvais._zones.geography import Geography
from ogvais.kernels.arrays import Floats, Ints
from ogvais.kernels.sums import ENERGY_COLUMNS

# The columns of an energy table on which growth and rules can depend.
FORECAST_CODES = ["ship", "region", "port", "mode"]

# A fleet has one row for each vessel, in order of MMSI. A sector adds the columns that its own model needs.
FLEET_COLUMNS = {
    "mmsi": "The vessel's radio identity, of nine digits.",
    "imo": "Its IMO number, or null.",
    "name": "Its name, from the registry or else from AIS.",
    "vessel_type": "One of the sector's `vessel_types`.",
    "size_bin": "Its size class, or null where the type has none.",
    "tier": "Its engines' emission standard, or null where the factors are a mean over tiers.",
    "fuel": "One of the sector's `fuels`.",
    "main_kw": "Installed main engine power, all engines together.",
    "max_speed_kn": "A reported speed above this is lowered to it.",
    "length_m": "Its length from AIS, or null.",
    "estimated": "Whether its power or factors rest on an estimate or a default.",
}

# The energy table has one row for each UTC day (since 1970-01-01), vessel, place and mode. `ship` is a row of
# the fleet. `region`, `port` and `anchorage` are places in the zones' names, or -1, and `mode` is one in
# MODES. The rest are sums of hours, miles and kWh, which `kernels/sums.py` explains.
ENERGY_TABLE_COLUMNS = ("day", *ACTIVITY_CODES, *ENERGY_COLUMNS)


@dataclass(frozen=True, kw_only=True)
class SectorLabels:
    """What an output calls a sector, and how other programs know its exhaust."""

    source: str  # the value of every result's `source` column
    title: str
    noun: str  # for one vessel
    plural: str
    folder: str  # where its results lie within the run's folder
    vessel_types: tuple[str, ...]
    fuels: tuple[str, ...]
    tiers: tuple[int, ...]
    # A letter for each of MODES, which starts a dispersion model's source IDs. Stored models rest on them.
    mode_letters: str
    scc_table: str
    release_table: str

    def lacks(self, pollutants: Sequence[str]) -> str:
        """A sentence that says that the sector has no factor for these."""
        return (
            f"{self.title} have no emission factor for {listed(pollutants, shown=len(pollutants))}, so "
            "totals of these leave them out."
        )

    def scc(self) -> pd.DataFrame:
        """EPA's source classification codes: a row for each `fuel` and `place`, and a column an engine."""
        return cited_table(self.scc_table).copy()

    def release(self) -> pd.DataFrame:
        """How the exhaust leaves: a row for each of MODES and, within it, each of ENGINES."""
        return cited_table(self.release_table).copy()


class RunFolder(Protocol):
    """What a sector needs of a finished run. `folder` is always the sector's `labels.folder`."""

    path: Path
    record: dict[str, Any]
    coverage: Coverage

    @property
    def method(self) -> Method: ...
    @property
    def zones(self) -> Geography: ...
    @property
    def speed_limits(self) -> SpeedLimits: ...
    @property
    def stops(self) -> pd.DataFrame | None: ...
    @property
    def ping_days(self) -> list[int]: ...
    def pings_folder(self, folder: str) -> Path: ...
    def reading_data(self, folder: str) -> AbstractContextManager[Path]: ...
    def read_fleet(self, folder: str) -> pd.DataFrame: ...
    def read_energy(self, folder: str) -> pd.DataFrame: ...
    def read_energy_batches(
        self, folder: str, columns: Sequence[str] | None, rows: int
    ) -> Iterator[pd.DataFrame]: ...
    def read_csv(self, folder: str, name: str) -> pd.DataFrame: ...
    def read_table(
        self, folder: str, name: str, columns: Sequence[str] | None, mmsi: int | None
    ) -> pd.DataFrame: ...


class Emitter(Protocol):
    def __call__(self, year: int, unplugged: bool = False, fuels: Sequence[str] | None = None) -> Floats:
        """Give some rows' [row, ENGINES, QUANTITIES] in one of the forecast's years.

        Args:
            unplugged: Move no energy to shore power and apply no control at berth, as for a peak hour.
            fuels: Keep only what is burnt as these fuels, after the scenario's fuel rules.
        """


class SectorForecast(ABC):
    """One sector of a run under one scenario: its vessels and emissions in each year from the run's own."""

    @abstractmethod
    def fleet_in(self, year: int) -> pd.DataFrame:
        """Give the fleet of that year, in which each vessel takes the row of the one that it replaces."""

    @abstractmethod
    def stand_ins(self) -> Ints:
        """Give each vessel the row of the first with the same future, so that their energy can be summed."""

    @abstractmethod
    def emitter(self, rows: pd.DataFrame) -> Emitter:
        """Prepare to forecast rows of the energy table. The result is linear, so rows may be split."""


class Sector(ABC):
    """One kind of vessel in a finished run. Each part is loaded when it is first used."""

    labels: ClassVar[SectorLabels]
    baseline_text: ClassVar[str]  # what its forecast assumes, for a reader

    def __init__(self, run: RunFolder) -> None:
        self._run = run
        self.path, self.coverage = run.path / self.labels.folder, run.coverage

    @property
    def method(self) -> Method:
        return self._run.method

    @property
    def zones(self) -> Geography:
        return self._run.zones

    @cached_property
    def fleet(self) -> pd.DataFrame:
        """The vessels, with FLEET_COLUMNS."""
        return self._run.read_fleet(self.labels.folder)

    @cached_property
    def energy(self) -> pd.DataFrame:
        """The activity, with ENERGY_TABLE_COLUMNS."""
        return self._run.read_energy(self.labels.folder)

    def energy_batches(
        self, columns: Sequence[str] | None = None, rows: int = BATCH_ROWS
    ) -> Iterator[pd.DataFrame]:
        """Yield `energy` in order, with at least `columns`, and without ever holding the whole table."""
        return self._run.read_energy_batches(self.labels.folder, columns, rows)

    def hours_by_day(self, vessels: Sequence[int]) -> "pd.Series[float]":
        """The hours of these rows of the fleet, for each day on which the energy table has any of them."""
        batches = self.energy_batches(["day", "ship", "hours"])
        own = pd.concat(rows[rows["ship"].isin(vessels)] for rows in batches)
        return own.groupby("day")["hours"].sum()

    @property
    @abstractmethod
    def record(self) -> dict[str, Any]:
        """The sector's counts in run.json: at least `vessels`, `rows`, `hours` and `outside_grid`."""

    @property
    @abstractmethod
    def model(self) -> IntervalModel:
        """Computes any day's intervals again from the stored pings."""

    @property
    @abstractmethod
    def factors(self) -> FleetFactors:
        """Turns the fleet's energy into kilograms, which are NaN for the `missing_pollutants`."""

    @abstractmethod
    def describe_vessel(self, row: int) -> Iterable[str]:
        """Step 1 of `explain`, as text: what is known of one row of the fleet, and how."""

    @abstractmethod
    def explain_emissions(self, row: int, intervals: pd.DataFrame, kg: "pd.Series[float]") -> Iterable[str]:
        """Steps 3 to 5 of `explain`, as text: from that vessel's intervals to its totals, `kg`."""

    @abstractmethod
    def forecast(self, scenario: Scenario, years: range, warn: Warn) -> SectorForecast:
        """The sector's future under a scenario. `years` start with the base year."""

    def vessel(self, row: int) -> dict[Any, Any]:
        return self.fleet.iloc[[row]].to_dict("records")[0]

    @property
    def missing_pollutants(self) -> tuple[str, ...]:
        """The pollutants for which the sector's method has no factor."""
        return self.factors.missing_pollutants

    def missing_note(self, pollutants: Iterable[str]) -> str | None:
        """A sentence to stand beside a total of these pollutants, if it lacks this sector's share of any."""
        missing = [name for name in pollutants if name in self.missing_pollutants]
        return self.labels.lacks(missing) if missing else None

    def emit(self, rows: pd.DataFrame) -> Floats:
        """Turn rows of the energy table into [row, ENGINES, QUANTITIES], by the run's own factors."""
        return self.factors.apply(rows[list(ENERGY_COLUMNS)].to_numpy(), rows["ship"].to_numpy())

    def table(self, name: str, columns: Sequence[str] | None = None, mmsi: int | None = None) -> pd.DataFrame:
        """The sector's `activity`, `emissions` or `grid` table, or some of it."""
        return self._run.read_table(self.labels.folder, name, columns, mmsi)

    def csv(self, name: str) -> pd.DataFrame:
        """One of the sector's CSV tables, such as `summary` or `lookups`."""
        return self._run.read_csv(self.labels.folder, name)


def first_alike(vessels: pd.DataFrame) -> Ints:
    """For each row, the position of the first that equals it in every column."""
    groups = vessels.reset_index(drop=True).groupby(list(vessels), dropna=False, observed=True).ngroup()
    return groups.index.to_series().groupby(groups).transform("first").to_numpy("int64")
