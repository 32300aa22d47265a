"""Which time the data covers, and so what a rate is divided by."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np

from ogvais._ais.extracts.extract import DayCoverage
from ogvais._core.errors import Warn
from ogvais._core.messages import name_days, spans_text
from ogvais._core.subjects import OWN_TABLES, about
from ogvais._core.vocabulary import SECONDS_PER_DAY, day_date, day_number
from ogvais.kernels.arrays import Ints

# A covered day with less than this share of the median day's pings is named.
_THIN_SHARE = 0.5
# Days this far below the fullest are left out of the median, so that many stray dates cannot become it.
_NEGLIGIBLE_SHARE = 0.001
# A --start or --end this far from the data, such as 9999-12-31, means "no limit" and not missing days.
_OPEN_END_DAYS = 3653
_LONE_DAYS = 7
# At least _OUTAGE_HOURS in a row with no ping are an outage, provided that a usual hour has at least
# _BUSY_HOUR_PINGS, which is what about ten vessels send.
_OUTAGE_HOURS, _BUSY_HOUR_PINGS = 2, 500
_EPOCH = datetime(1970, 1, 1)
_DAY_LISTS = ("days", "missing_days", "thin_days", "uncounted_days")


@dataclass(frozen=True)
class Coverage:
    days: tuple[int, ...]  # the covered days, in order
    first_s: int  # the first ping of the first of them
    last_s: int
    missing_days: tuple[int, ...]  # no ping at all
    thin_days: tuple[int, ...]  # covered, but unusually thin
    uncounted_days: tuple[int, ...]  # too few pings to be covered
    outage_hours: tuple[int, ...] = ()  # since 1970; they lie within the covered time

    @property
    def covered_days(self) -> float:
        """Days with data, counting the first from its first ping and the last to its last."""
        absent = self.days[-1] - self.days[0] + 1 - len(self.days)
        return (self.last_s - self.first_s) / SECONDS_PER_DAY - absent

    def share_of(self, day: int) -> float:
        """How much of one of `days` is covered."""
        end_s, start_s = (
            min(self.last_s, (day + 1) * SECONDS_PER_DAY),
            max(self.first_s, day * SECONDS_PER_DAY),
        )
        return (end_s - start_s) / SECONDS_PER_DAY

    def to_record(self) -> dict[str, Any]:
        return {
            "covered_days": self.covered_days,
            "first_ping": f"{(_EPOCH + timedelta(seconds=self.first_s)).isoformat()}Z",
            "last_ping": f"{(_EPOCH + timedelta(seconds=self.last_s)).isoformat()}Z",
            **{name: [str(day_date(day)) for day in getattr(self, name)] for name in _DAY_LISTS},
            "outage_hours": [f"{np.datetime64(hour, 'h')}:00:00Z" for hour in self.outage_hours],
        }

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Coverage":
        first_s, last_s = _seconds(record["first_ping"]), _seconds(record["last_ping"])
        outage_hours = tuple(_seconds(hour) // 3600 for hour in record.get("outage_hours", ()))
        days = {name: tuple(day_number(date.fromisoformat(d)) for d in record[name]) for name in _DAY_LISTS}
        return cls(first_s=first_s, last_s=last_s, outage_hours=outage_hours, **days)


def _seconds(moment: str) -> int:
    return int(datetime.fromisoformat(moment).timestamp())


def measure_coverage(
    days: Mapping[int, DayCoverage], asked: Iterable[int], min_day_share: float, warn: Warn
) -> Coverage:
    """Find the time that the data covers, and warn of gaps. `asked` holds --start and --end, if given."""
    pings = np.array([heard.rows for heard in days.values()])
    median = np.median(pings[pings >= _NEGLIGIBLE_SHARE * pings.max()])
    covered = sorted(day for day in days if days[day].rows >= min_day_share * median)
    covered = [day for day in covered if not _is_lone_stray(day, days)] or covered
    ends = [
        covered[0],
        covered[-1],
        *(day for day in asked if covered[0] - _OPEN_END_DAYS < day < covered[-1] + _OPEN_END_DAYS),
    ]
    coverage = Coverage(
        days=tuple(covered),
        first_s=days[covered[0]].first_s,
        last_s=days[covered[-1]].last_s,
        missing_days=tuple(day for day in range(min(ends), max(ends) + 1) if day not in days),
        thin_days=(),
        uncounted_days=tuple(sorted(set(days) - set(covered))),
    )
    thin = (day for day in covered if days[day].rows < _THIN_SHARE * median * coverage.share_of(day))
    coverage = replace(coverage, thin_days=tuple(thin), outage_hours=_outage_hours(coverage, days))
    warn = about(OWN_TABLES, warn)
    if coverage.missing_days:
        warn(f"No data on {name_days(coverage.missing_days)}. Daily rates divide by the covered time only.")
    if coverage.thin_days:
        warn(
            f"Under half the usual number of pings on {name_days(coverage.thin_days)}. That time counts as "
            "covered, so a receiver outage then would lower the daily rates."
        )
    if silent := len(coverage.outage_hours):
        warn(
            f"No vessel was heard for {silent:,} hours ({spans_text(np.array(coverage.outage_hours))} UTC). "
            f"They count as covered time, of which they are {silent / 24 / coverage.covered_days:.1%}, and "
            "so they lower the daily rates."
        )
    if coverage.uncounted_days:
        warn(
            f"Too few pings on {name_days(coverage.uncounted_days)} to count as covered time, so the daily "
            "rates leave that time out. A wrong timestamp is the usual cause."
        )
    return coverage


def _outage_hours(coverage: Coverage, days: Mapping[int, DayCoverage]) -> tuple[int, ...]:
    """List the hours that lie in long spells with no ping.

    None is listed where traffic is sparse, since an hour with no ping may then truly have had no ship.
    """
    pings_an_hour = [days[day].rows / days[day].hours.bit_count() for day in coverage.days]
    if np.median(pings_an_hour) < _BUSY_HOUR_PINGS:
        return ()
    silent = np.array(
        [day * 24 + hour for day in coverage.days for hour in range(24) if not days[day].hours >> hour & 1],
        np.int64,
    )
    silent = silent[(silent > coverage.first_s // 3600) & (silent < coverage.last_s // 3600)]
    return tuple(hour for run in _unbroken(silent) if len(run) >= _OUTAGE_HOURS for hour in run.tolist())


def _unbroken(numbers: Ints) -> list[Ints]:
    return np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)


def _is_lone_stray(day: int, days: Mapping[int, DayCoverage]) -> bool:
    """Say whether a day has one ping, far from any other. In a small file it could pass for a real day."""
    return days[day].rows == 1 and not any(0 < abs(other - day) <= _LONE_DAYS for other in days)
