"""Emissions by time step and place, computed again one day at a time from a run's stored pings."""

import heapq
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ogvais._core.arrays import take
from ogvais._core.errors import InputError
from ogvais._core.vocabulary import ENGINES, MODES, POLLUTANTS
from ogvais._engine.day_energy import ACTIVITY_CODES
from ogvais._engine.factors import QUANTITIES
from ogvais._engine.model import IntervalModel
from ogvais._engine.spread import Lines, cut_at_hours
from ogvais._engine.sums import Accumulator
from ogvais._outputs.export.blocks import Block
from ogvais._outputs.export.emissions import SectorEmissions
from ogvais._outputs.export.period import SECONDS_PER_HOUR, UNUSED, Period, Steps
from ogvais._outputs.export.places import OUTSIDE_GRID, OUTSIDE_WINDOW, Cells, Places
from ogvais._outputs.export.pollutants import basis_of, share_of_basis
from ogvais.kernels.arrays import Flags, Floats, Ints
from ogvais.kernels.intervals import Intervals
from ogvais.kernels.sums import ENERGY_COLUMNS

# A place below 0 says why its emissions are left out. These are the balance's terms for 0, -1, -2 and so on.
_UNSELECTED, _OUT_OF_PERIOD = -3, -4
_TERMS = {
    0: "allocated",
    OUTSIDE_GRID: "outside_grid",
    OUTSIDE_WINDOW: "outside_window",
    _UNSELECTED: "outside_selection",
    _OUT_OF_PERIOD: "outside_period",
}
_PIECES_AT_ONCE = 150_000
_BLOCK_ROWS = 50_000
_SAMPLE_DAYS = 3
_ACCUMULATOR_BYTES = 100_000_000


class Tags(NamedTuple):
    """A writer's own further division of the emissions, such as by county."""

    number: int  # of different tags
    of: Callable[[int, pd.DataFrame], Ints]  # given a sector's number, and rows with the ACTIVITY_CODES


@dataclass
class Balance:
    """Where one pass over the pings put the run's mass."""

    kg: Floats  # [sector, _TERMS, pollutant]
    berth_ports: set[int] = field(default_factory=set)  # the codes of ports with allocated time at berth


@dataclass
class Allocation:
    """The selected emissions of a folder's sectors, shared among `places` and the hours of `period`."""

    sectors: Sequence[SectorEmissions]
    places: Places
    period: Period
    pollutants: tuple[str, ...]
    scratch: Path  # for sums that outgrow memory
    fill: str | None = None
    balance: Balance = field(init=False, repr=False)  # of the last whole pass of `blocks`
    filled_kg: Floats = field(init=False, repr=False)

    def __post_init__(self) -> None:
        self._quantities = [0, *(1 + POLLUTANTS.index(basis_of(name)) for name in self.pollutants)]
        # [sector, kWh and then each pollutant]: what the run's own quantities are multiplied by.
        self._shares = np.array(
            [[1, *(share_of_basis(name, each.sector) for name in self.pollutants)] for each in self.sectors]
        )
        days = {day for emissions in self.sectors for day in emissions.sector.model.days}
        self.days: list[int] = np.intersect1d(self.period.hours[self.period.used] // 24, list(days)).tolist()
        self.filled_kg = np.zeros(len(self.pollutants))

    @property
    def cells(self) -> Cells:
        assert isinstance(self.places, Cells)
        return self.places

    @property
    def sources(self) -> list[str]:
        """The `source` of each sector, in the order that a block's `sector` counts them."""
        return [emissions.source for emissions in self.sectors]

    @property
    def has_factor(self) -> np.ndarray:
        """[sector, pollutant], which is False where the blocks' 0 stands for null."""
        return np.asarray(self._shares[:, 1:] > 0)

    @property
    def allocated_kg(self) -> Floats:
        return np.asarray(self.balance.kg[:, 0].sum(axis=0))

    @cached_property
    def table_kg(self) -> Floats:
        """The run's own sums, as [sector, days outside the period or within it, ENGINES, QUANTITIES]."""
        kg = np.zeros((len(self.sectors), 2, len(ENGINES), len(QUANTITIES)))
        for number, emissions in enumerate(self.sectors):
            for rows in emissions.sector.energy_batches(rows=_PIECES_AT_ONCE):
                values, within = emissions.whole(rows), rows["day"].isin(self.days).to_numpy()
                kg[number] += values[~within].sum(axis=0), values[within].sum(axis=0)
        return kg

    def terms_kg(self) -> dict[str, Floats]:
        """Give the terms of the mass balance, by pollutant.

        `in` comes from the run's own table and the others from the pings, so the balance is a real check.
        """
        table_kg = self.table_kg.sum(axis=2)[:, :, self._quantities] * self._shares[:, None]
        outside_days_kg, within_kg = table_kg.sum(axis=0)[:, 1:]
        terms = dict(zip(_TERMS.values(), self.balance.kg.sum(axis=0), strict=True))
        terms["outside_period"] += outside_days_kg
        return {"in": outside_days_kg + within_kg, **terms, "filled": self.filled_kg}

    def blocks(self, steps: Steps, tags: Tags | None = None, *, unplugged: bool = False) -> Iterator[Block]:
        """Yield the emissions in order of time step, and update `balance` once all have been yielded.

        With `unplugged`, ships at berth run their own engines, and the balance is not updated.
        """
        balance = Balance(np.zeros((len(self.sectors), len(_TERMS), len(self.pollutants))))
        # Days are summed together for as long as they share a step.
        groups = itertools.groupby(self.days, lambda day: steps.cyclic or self._steps_of(day, steps).max())
        for _, days in groups:
            yield from self.sum_days(list(days), steps, tags, unplugged, None if unplugged else balance)
        if not unplugged:
            self.balance = balance

    def blocks_with_fill(self, steps: Steps, tags: Tags | None = None) -> Iterator[Block]:
        """As `blocks`. With `--fill mean`, hours without data get each source's mean rate."""
        missing = np.flatnonzero(~self.period.used)
        if self.fill != "mean" or not len(missing):
            return self.blocks(steps, tags)
        per_hour = SECONDS_PER_HOUR / self.period.covered_s.sum()
        totals = self.blocks(self.period.steps("total"), tags)
        means = [block._replace(values=block.values * per_hour) for block in totals]
        self.filled_kg = self.allocated_kg * per_hour * len(missing)
        day = self.period.hours[missing] // 24
        gaps = np.split(missing, np.flatnonzero((np.diff(missing) > 1) | (np.diff(day) > 0)) + 1)
        filled = (b._replace(step=b.step + gap[0], filled_hours=len(gap)) for gap in gaps for b in means)
        return heapq.merge(self.blocks(steps, tags), filled, key=lambda block: int(block.step[0]))

    def sample_days(self) -> list[int]:
        """Give a few days, spread evenly over the period."""
        at = {len(self.days) * (2 * n + 1) // (2 * _SAMPLE_DAYS) for n in range(_SAMPLE_DAYS)}
        return [self.days[n] for n in sorted(at) if self.days]

    def expected_rows(self, steps: Steps) -> tuple[float, float]:
        """Estimate the fewest and the most combinations of step, place, sector, mode and engine."""
        if len(self.days) <= 1 and self.period.used.all():  # judging one day would be doing the export twice
            return 0, 0
        counts = [
            sum(len(block.running()[0]) for block in self.sum_days([day], steps))
            for day in self.sample_days()
        ]
        a_day = float(np.mean(counts or 0))
        most_a_step = self.places.count * len(self.sectors) * len(MODES) * len(ENGINES)
        apart = len({int(self._steps_of(day, steps).max()) for day in self.days})
        filled = a_day / 24 * int((~self.period.used).sum()) * (self.fill == "mean")
        most_filled = filled * 24 * len(self.days)
        return a_day * apart + filled, min(a_day * len(self.days) + most_filled, most_a_step * len(steps))

    def require_emissions(self) -> None:
        """Refuse an export that would have no source, for formats that cannot be empty."""
        if not self.allocated_kg.any():
            raise InputError(
                f"Nothing is left to export: no {' or '.join(self.pollutants)} was emitted in that place, "
                "period and selection. Check --bbox, --start, --end and --where."
                + (" Boilers emit no dpm: name another --pollutant." if self.pollutants == ("dpm",) else "")
            )

    def sum_days(
        self,
        days: list[int],
        steps: Steps,
        tags: Tags | None = None,
        unplugged: bool = False,
        balance: Balance | None = None,
    ) -> Iterator[Block]:
        """Yield the blocks of one day, or of several that share their steps."""
        first_step = 0 if steps.cyclic else max(int(self._steps_of(days[0], steps).max()) - 23, 0)
        order = [1, 2, 3, 4, 0] if steps.cyclic else [0, 1, 2, 3, 4]
        shape = np.take(
            (24, self.places.count, len(self.sectors), len(MODES), tags.number if tags else 1), order
        ).tolist()
        row_shape = (len(ENGINES), len(self._quantities))
        with Accumulator(int(np.prod(row_shape)), self.scratch, _ACCUMULATOR_BYTES) as sums:
            for day, (sector, emissions) in itertools.product(days, enumerate(self.sectors)):
                model, keeps = emissions.sector.model, emissions.selection.keeps
                if day not in model.days:
                    continue
                for step, place, rows in self.place_energy(model, model.intervals(day), day, steps, keeps):
                    values = emissions.selected(rows, self._quantities, unplugged=unplugged)
                    values *= self._shares[sector]
                    if balance is not None:
                        self._count(balance, sector, rows, place, values)
                    placed = np.flatnonzero(place >= 0)
                    tag = 0 if tags is None else tags.of(sector, rows.iloc[placed])
                    codes = (
                        step[placed] - first_step,
                        place[placed],
                        sector,
                        rows["mode"].to_numpy()[placed],
                        tag,
                    )
                    keys = np.ravel_multi_index([codes[axis] for axis in order], shape)
                    sums.add(keys, values.reshape(-1, np.prod(row_shape)).take(placed, axis=0))
            for keys, values in sums.chunks(24 if steps.cyclic else 1, _BLOCK_ROWS):
                if len(keys):
                    step, place, sectors, mode, tag = np.array(np.unravel_index(keys, shape))[
                        np.argsort(order)
                    ]
                    yield Block(step + first_step, place, sectors, mode, tag, values.reshape(-1, *row_shape))

    def _steps_of(self, day: int, steps: Steps) -> Ints:
        """Give the step of each of the day's 24 hours."""
        at = day * 24 + np.arange(24) - self.period.first_hour
        return np.where((at >= 0) & (at < len(self.period)), steps.of_hour.take(at, mode="clip"), UNUSED)

    def _count(self, balance: Balance, sector: int, rows: pd.DataFrame, place: Ints, kept: Floats) -> None:
        """Add rows to the balance. `kept` is their emissions from the selected engines and fuels."""
        emissions, term = self.sectors[sector], -place.clip(max=0)

        def by_term(values: Floats) -> Floats:
            of_pollutants = np.einsum("req->qr", values[:, :, 1:])
            return np.column_stack([np.bincount(term, kg, len(_TERMS)) for kg in of_pollutants])

        kg = by_term(kept)
        if emissions.selects_within_rows:
            unselected_kg = by_term(emissions.whole(rows, self._quantities) * self._shares[sector] - kept)
            kg[-_OUT_OF_PERIOD] += unselected_kg[-_OUT_OF_PERIOD]
            kg[-_UNSELECTED] += unselected_kg[:-_OUT_OF_PERIOD].sum(axis=0)
        balance.kg[sector] += kg
        at_berth = (place >= 0) & (rows["mode"].to_numpy() == MODES.index("berth"))
        balance.berth_ports.update(np.unique(rows["port"].to_numpy()[at_berth]).tolist())

    def place_energy(
        self,
        model: IntervalModel,
        intervals: Intervals,
        day: int,
        steps: Steps,
        keeps: Callable[[pd.DataFrame], Flags],
    ) -> Iterator[tuple[Ints, Ints, pd.DataFrame]]:
        """Yield batches of rows like those of the sector's energy table, with each one's step and place."""
        if not len(intervals.ship):
            return
        activity_columns, of_interval = _distinct_activities(intervals, day)
        activity = pd.DataFrame(activity_columns)
        day_steps = self._steps_of(day, steps)
        lines = self.places.lines(intervals)
        hour = np.zeros(len(lines.interval), np.int64)
        if np.ptp(day_steps):
            lines, clock_hour = cut_at_hours(lines, intervals)
            # Hours of one step count as the first of them, so that their pieces are summed together.
            hour = (day_steps[:, None] == day_steps).argmax(axis=1)[clock_hour - day * 24]
        reason = np.where(keeps(activity)[of_interval[lines.interval]], 0, _UNSELECTED)
        reason[day_steps[hour] == UNUSED] = _OUT_OF_PERIOD
        shape = (24, self.places.count - _OUT_OF_PERIOD, len(activity))
        for line, place, share in self._pieces(lines, intervals, reason):
            interval = lines.interval[line]
            key = np.ravel_multi_index((hour[line], place - _OUT_OF_PERIOD, of_interval[interval]), shape)
            keys, energy = model.sum_energy(intervals, key, interval, share)
            row_hour, row_place, row_activity = np.unravel_index(keys, shape)
            codes = {name: column[row_activity] for name, column in activity_columns.items()}
            rows = pd.DataFrame(codes | dict(zip(ENERGY_COLUMNS, energy.T, strict=True)), copy=False)
            yield day_steps[row_hour], row_place + _OUT_OF_PERIOD, rows

    def _pieces(
        self, lines: Lines, intervals: Intervals, reason: Ints
    ) -> Iterable[tuple[Ints, Ints, Floats]]:
        """Yield each piece's line, place and share of its interval, a bounded number of pieces at a time."""
        left_out, wanted = np.flatnonzero(reason), np.flatnonzero(reason == 0)
        if len(left_out):
            yield left_out, reason[left_out], lines.share[left_out]
        crossings = (np.abs(lines.x1 - lines.x0) + np.abs(lines.y1 - lines.y0))[wanted] / self.places.width
        batch = np.cumsum(1 + np.fmin(crossings, _PIECES_AT_ONCE)) // _PIECES_AT_ONCE
        for some in np.split(wanted, np.flatnonzero(np.diff(batch)) + 1) if len(wanted) else ():
            line, place, share = self.places.split(take(lines, some), intervals)
            yield some[line], place, share


def _distinct_activities(intervals: Intervals, day: int) -> tuple[dict[str, Ints], Ints]:
    """Give the distinct combinations of ACTIVITY_CODES, and which of them each interval has."""
    codes = np.array([getattr(intervals, name) for name in ACTIVITY_CODES])
    begins = np.append(True, (codes[:, 1:] != codes[:, :-1]).any(axis=0))
    runs = codes[:, begins].astype(np.int64)
    keys = np.ravel_multi_index(runs + 1, runs.max(axis=1) + 2)  # a code may be -1
    _, first, of_run = np.unique(keys, return_index=True, return_inverse=True)
    distinct = dict(zip(ACTIVITY_CODES, runs[:, first], strict=True))
    return distinct | {"day": np.full(len(first), day)}, of_run[begins.cumsum() - 1]
