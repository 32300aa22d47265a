"""What emits diesel PM in each case, at the same places and with the same releases as the AERMOD export."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ogvais._core.errors import InputError, Warn
from ogvais._core.messages import length_text
from ogvais._core.vocabulary import DAYS_PER_YEAR, ENGINES, MODES, SECONDS_PER_DAY, TOO_FEW_DAYS, Box
from ogvais._engine.factors import QUANTITIES
from ogvais._engine.sums import Accumulator
from ogvais._folder.stored import StoredRun
from ogvais._outputs.export.allocation import Allocation
from ogvais._outputs.export.blocks import Block
from ogvais._outputs.export.catalogue import FORMATS
from ogvais._outputs.export.caveats import repeat_runs_warnings
from ogvais._outputs.export.emissions import SectorEmissions, select_emissions
from ogvais._outputs.export.export import choose_places
from ogvais._outputs.export.formats.aermod.sources import StationarySources, find_sources
from ogvais._outputs.export.period import choose_period
from ogvais._outputs.export.release import read_release
from ogvais._outputs.export.request import ExportRequest
from ogvais._outputs.forecast.projection import base_year
from ogvais._sectors.ogv.shore_power import OUTDATED_SHARES
from ogvais._zones.grids import Grid
from ogvais.kernels.arrays import Flags, Floats, Ints

CONTRIBUTOR_LABELS = ("source", "mode", "vessel_type", "port")
NO_PORT = "Outside ports"
_DPM = QUANTITIES.index("dpm_kg")
_ROWS_AT_ONCE = 100_000  # a forecast costs much for each call, and little for each row
G_S_PER_KG_YEAR = 1000 / (DAYS_PER_YEAR * SECONDS_PER_DAY)


class Case(NamedTuple):
    """A year, with or without a scenario's rules."""

    name: str
    year: int
    scenario: str  # its file's stem, or empty
    scenario_file: Path | None


@dataclass(frozen=True)
class Emitters:
    """Each source has a rate for each group that emits there: a sector, mode, vessel type and port."""

    cases: Sequence[Case]
    period: str  # that the emissions were observed in
    utm: Grid
    sources: pd.DataFrame  # as the AERMOD export's sources.csv
    groups: pd.DataFrame  # CONTRIBUTOR_LABELS
    source: Ints  # of each rate
    group: Ints
    annual_kg: Floats  # [rate, case]
    has_boilers: bool  # whose PM is diesel PM by EPA's method, and not by CARB's

    @cached_property
    def contributors(self) -> pd.DataFrame:
        """List every value (`name`) that has emissions under each of the four CONTRIBUTOR_LABELS (`by`)."""
        emitting = self.groups.iloc[np.unique(self.group)]
        pairs = [(by, name) for by in CONTRIBUTOR_LABELS for name in sorted(set(emitting[by]))]
        return pd.DataFrame(pairs, columns=["by", "name"])

    @cached_property
    def membership(self) -> Floats:
        """[contributor, group]: 1 where the group is part of the contributor."""
        return np.array([self.groups[by] == name for by, name in self.contributors.to_numpy()], float)

    @property
    def baselines(self) -> list[int]:
        """For each case, the one of its year that has no scenario."""
        years = [case.year for case in self.cases]
        return [years.index(year) for year in years]

    def total_of(self, by_contributor: Floats) -> Floats:
        """Sum [place, contributor, case] to [place, case].

        The contributors under any one label add up to the whole, so only the modes are summed.
        """
        return np.asarray(by_contributor[:, (self.contributors["by"] == "mode").to_numpy()].sum(axis=1))

    def contributed_kg(self) -> Floats:
        """Give the kg of diesel PM a year, as [contributor, case]."""
        by_group = np.zeros((len(self.groups), len(self.cases)))
        np.add.at(by_group, self.group, self.annual_kg)
        return self.membership @ by_group

    def with_sources(self, sources: pd.DataFrame, row: Ints) -> "Emitters":
        """Move the rates to another table of sources. `row` gives each present source's row in that table."""
        used, source = np.unique(row[self.source], return_inverse=True)
        return replace(self, sources=sources.iloc[used].reset_index(drop=True), source=source)

    def take(self, kept: Flags) -> "Emitters":
        """Only some of the sources."""
        rates = kept[self.source]
        return replace(
            self,
            sources=self.sources[kept].reset_index(drop=True),
            source=(np.cumsum(kept) - 1)[self.source[rates]],
            group=self.group[rates],
            annual_kg=self.annual_kg[rates],
        )


def list_cases(own_year: int, years: Sequence[int], scenarios: Sequence[Path]) -> list[Case]:
    """The run's own year, and then each year asked for: first as it is, and then under each scenario."""
    files = {path.name.removesuffix(".toml"): path for path in scenarios}
    if len(files) < len(set(scenarios)):
        raise InputError("Two --scenario files have the same name, which names their case. Rename one.")
    cases = [Case(str(own_year), own_year, "", None)]
    for year in dict.fromkeys(years or [own_year]):
        cases += [Case(str(year), year, "", None)] if year != own_year else []
        cases += [Case(f"{year} {name}", year, name, path) for name, path in files.items()]
    return cases


class Scope(NamedTuple):
    """Which sources are wanted, and how they release. The last three are an export's own options."""

    window: Box
    where: Mapping[str, Sequence[str]]
    release: Path | None
    grid: str | None = None
    start: date | None = None
    end: date | None = None


def find_emitters(
    run: StoredRun, scope: Scope, years: Sequence[int], scenarios: Sequence[Path], scratch: Path, warn: Warn
) -> Emitters:
    """Allocate each case's diesel PM as an AERMOD export of that case would."""
    cases = list_cases(base_year(run, warn), years, scenarios)
    request = ExportRequest(
        "aermod", grid=scope.grid, bbox=scope.window, time="total", start=scope.start, end=scope.end
    )
    places = choose_places(run, request, FORMATS["aermod"], warn)
    assert isinstance(places, StationarySources)
    period = choose_period(run, request, FORMATS["aermod"].time_rules, warn)
    release = read_release(scope.release, run.sectors, warn)
    has_berth_rule = any(case.scenario.startswith("at-berth") for case in cases)

    def warn_of_case(message: str) -> None:
        """A user who sets a year beside the at-berth rule knows that the baseline lacks it."""
        if not (has_berth_rule and message.startswith(OUTDATED_SHARES)):
            warn(message)

    # Every case is checked before any is allocated, which can take a while.
    emissions = [
        select_emissions(run, scope.where, case.year if number else None, case.scenario_file, warn_of_case)
        for number, case in enumerate(cases)
    ]
    allocation = Allocation(emissions[0], places, period, ("dpm",), scratch)
    types = pd.Index(sorted({name for sector in run.sectors for name in sector.fleet["vessel_type"]}))
    ports = [NO_PORT, *run.zones.names["port"]]  # the code for no port is -1
    blocks = list(_blocks_by_case(allocation, emissions, types, len(ports)))
    if not any(block.values.any() for block in blocks):
        raise InputError(
            "Nothing emits diesel PM within 50 km of the receptors. Check their longitudes and latitudes, "
            "and --where."
        )
    sources = find_sources(allocation, blocks, release)
    parts = []
    for block in blocks:
        row, source, kg = sources.rows_of(block)
        parts.append((source, block.sector[row], block.mode[row], block.tag[row], kg))
    source, sector, mode, tag, kg = map(np.concatenate, zip(*parts, strict=True))
    names = (allocation.sources, MODES, types, ports)
    every_group = pd.MultiIndex.from_product(names, names=CONTRIBUTOR_LABELS)
    codes = np.ravel_multi_index((sector, mode, *np.divmod(tag, len(ports))), tuple(map(len, names)))
    used, group = np.unique(codes, return_inverse=True)
    groups = every_group[used].to_frame(index=False)

    berth_ports = set(groups.loc[groups["mode"] == "berth", "port"]) - {NO_PORT}
    repeat_runs_warnings(run, allocation, berth_ports, warn)
    days = period.covered_s.sum() / SECONDS_PER_DAY
    if days < TOO_FEW_DAYS:
        warn(f"The run covers only {length_text(days)}, and that traffic stands for the whole of every year.")
    if has_boilers := bool((sources.table["engine"] == "boiler").any()):
        warn(
            "This run's method counts boilers' PM as diesel PM, and the risk includes it. California counts "
            "only engines: for that, give --where engine=main,aux."
        )
    annual_kg = kg * period.annualising_factor()
    return Emitters(
        cases, str(period), places.utm, sources.table, groups, source, group, annual_kg, has_boilers
    )


def _blocks_by_case(
    allocation: Allocation, emissions: Sequence[Sequence[SectorEmissions]], types: pd.Index, ports: int
) -> Iterator[Block]:
    """Yield the whole period's diesel PM, with a case in the place of each pollutant, and no kWh.

    `emissions` is [case, sector]. A block's tag counts the ports within the vessel `types`.
    """
    shape = (allocation.places.count, len(allocation.sectors), len(MODES), len(types) * ports)
    row_shape = (len(ENGINES), 1 + len(emissions))
    with Accumulator(int(np.prod(row_shape)), allocation.scratch) as sums:
        for sector, cases in enumerate(zip(*emissions, strict=True)):
            type_of_ship = types.get_indexer(pd.Index(cases[0].sector.fleet["vessel_type"]))
            for rows in _placed_energy(allocation, cases):
                kg = np.zeros((len(rows), *row_shape))
                for column, case in enumerate(cases, 1):
                    kept = case.selection.keeps(rows)
                    kg[kept, :, column] = case.selected(rows[kept])[:, :, _DPM]
                place, mode, ship, port = rows[["place", "mode", "ship", "port"]].to_numpy().T
                keys = np.ravel_multi_index(
                    (place, sector, mode, type_of_ship[ship] * ports + port + 1), shape
                )
                sums.add(keys, kg.reshape(len(rows), -1))
        for keys, kg in sums.chunks():
            place, sectors, mode, tag = np.array(np.unravel_index(keys, shape))
            yield Block(np.zeros_like(keys), place, sectors, mode, tag, kg.reshape(-1, *row_shape))


def _placed_energy(allocation: Allocation, cases: Sequence[SectorEmissions]) -> Iterator[pd.DataFrame]:
    """Yield batches of one sector's energy that any case keeps, with each row's `place`.

    Cases differ only in what a row emits, so the tracks are read once for all of them.
    """
    places, sector, steps = allocation.places, cases[0].sector, allocation.period.steps("total")
    assert isinstance(places, StationarySources)

    def keeps(rows: pd.DataFrame) -> Flags:
        return np.asarray(np.any([case.selection.keeps(rows) for case in cases], axis=0))

    batch: list[pd.DataFrame] = []
    for day in sorted(set(allocation.days) & set(sector.model.days)):
        intervals = places.intervals_near(sector, day)
        for _, place, rows in allocation.place_energy(sector.model, intervals, day, steps, keeps):
            if (place >= 0).any():
                batch.append(rows.assign(place=place)[place >= 0])
            if sum(map(len, batch)) >= _ROWS_AT_ONCE:
                yield pd.concat(batch, ignore_index=True)
                batch = []
    if batch:
        yield pd.concat(batch, ignore_index=True)
