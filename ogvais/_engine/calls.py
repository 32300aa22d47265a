"""Port calls, stitched from the ships' stays.

A *stay* is an unbroken run of intervals within one day. Stays at berth on one spot join into a *spell*,
and spells in one port join into a *call*, unless what lies between them shows that the ship left.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ogvais._core.arrays import expand
from ogvais._method.method import Method
from ogvais._zones.geography import Geography
from ogvais._zones.zones import NATIONAL_LABELS
from ogvais.kernels.arrays import Flags, Floats

RowNumbers = NDArray[np.intp]

LONG_CALL_HOURS = 300  # 2019 report, section 3.2: a longer stay is a repair or a lay-up
_SAME_SPOT_NM = 0.25  # over a ship's length, since a stay starts as the ship slows below 1 kn
_LONGEST_SHIFT_NM = 20  # twice the length of the largest bundled port
_AWAY_HOURS = 1  # less than this at anchor or outside the port zones is a stray position or a turn
_LONGEST_APPROACH_NM = 100  # from San Francisco's anchorages to Sacramento is about 80 nm
_SILENCE_SECONDS = 3 * 3600  # a moored ship is heard seldom, so this much silence at a call's end is usual
_FROM_FLEET = ["mmsi", "imo", "vessel_type", "size_bin", "tier", "fuel", "steam_generators"]


class _RunningTotal:
    """A running total over the stays, from which any stretch of them is summed by one subtraction.

    Args:
        within: The amount during each stay.
        after: The amount in the unseen time between each stay and the next.
        start: The total of the ships before these.
    """

    def __init__(
        self, within: Floats | Flags | float, after: Floats | Flags | float, start: float = 0
    ) -> None:
        each = np.add(within, after, dtype=np.float64)
        totals = np.cumsum(np.append(start, each))
        self.before, self.end = totals[1:] - each, float(totals[-1])
        self._through = self.before + within

    def between(self, earlier: RowNumbers, later: RowNumbers) -> Floats:
        """Sum what lies between two stays, and leave out both."""
        return np.asarray(self.before[later] - self._through[earlier])

    def over(self, first: RowNumbers, last: RowNumbers) -> Floats:
        """Sum from the start of one stay to the end of another."""
        return np.asarray(self._through[last] - self.before[first])


class _Spans(NamedTuple):
    """Spells or calls, each given by the rows of its first and last stays at berth."""

    first: RowNumbers
    last: RowNumbers

    def join(self, to_next: Flags) -> "_Spans":
        if not len(self.first):
            return self
        return _Spans(self.first[np.append(True, ~to_next)], self.last[np.append(~to_next, True)])

    def where(self, keep: Flags) -> "_Spans":
        return _Spans(self.first[keep], self.last[keep])


class _Voyages:
    """What the stays say about where each ship was between its berths.

    Totals of hours run on from those in `carried`, and are left there for the next group of ships. So their
    rounding does not depend on where the groups are cut.
    """

    def __init__(self, stays: pd.DataFrame, gap_hours: float, carried: dict[str, float]) -> None:
        self.mmsi = stays["mmsi"].to_numpy(np.int64)
        self.arrival_s = stays["berth_start_s"].to_numpy(np.int64)
        self.departure_s = stays["berth_end_s"].to_numpy(np.int64)
        self.lon, self.lat = stays["lon"].to_numpy(np.float64), stays["lat"].to_numpy(np.float64)
        berth_hours = stays["berth_hours"].to_numpy(np.float64)
        anchor_hours = stays["anchorage_hours"].to_numpy(np.float64)
        start_s, end_s = stays["start_s"].to_numpy(np.int64), stays["end_s"].to_numpy(np.int64)
        moving, in_port = ~stays["still"].to_numpy(bool), stays["port"].notna().to_numpy()
        self.at_berth = (berth_hours > 0) & in_port

        hours = (end_s - start_s) / 3600
        same_ship = _next(self.mmsi) == self.mmsi
        unseen_hours = np.where(same_ship, (_next(start_s) - end_s).clip(0) / 3600, 0)
        steamed_nm = np.where(moving, stays["distance_nm"].to_numpy(np.float64), 0)
        speed_kn = steamed_nm / np.maximum(hours, 1 / 3600)
        anchored = anchor_hours > 0
        away = (anchored | ~in_port) & (moving | ~self._beside_last_berth())

        self.lost = _RunningTotal(0, ~same_ship | (unseen_hours > gap_hours))
        # A ship that vanishes or reappears under way is taken to have kept that speed.
        self.steamed_nm = _RunningTotal(steamed_nm, unseen_hours * np.maximum(speed_kn, _next(speed_kn)))
        self.away_hours = _RunningTotal(hours * away, unseen_hours * (away | _next(away)))
        self.shift_hours = _RunningTotal(hours * (moving & ~self.at_berth), 0, carried["shift"])
        unseen_at_anchor = unseen_hours * (anchored & _next(anchored))
        self.anchor_hours = _RunningTotal(anchor_hours, unseen_at_anchor, carried["anchor"])
        self.berth_hours = _RunningTotal(berth_hours, 0, carried["berth"])
        carried.update(shift=self.shift_hours.end, anchor=self.anchor_hours.end, berth=self.berth_hours.end)
        # When each ship was last seen under way before a stay, and next after it. NaN if it never was.
        by_ship = pd.DataFrame({"start_s": start_s, "end_s": end_s})[moving].reindex(range(len(hours)))
        self._under_way_until_s = by_ship["end_s"].groupby(self.mmsi).ffill().to_numpy(np.float64)
        self._under_way_from_s = by_ship["start_s"].groupby(self.mmsi).bfill().to_numpy(np.float64)

    def _beside_last_berth(self) -> Flags:
        """Say which stays are at the ship's last berth, where GPS jitter may cross the edge of a zone."""
        rows = np.arange(len(self.mmsi))
        return self.same_spot(np.maximum.accumulate(rows * self.at_berth), rows)

    def same_spot(self, a: RowNumbers, b: RowNumbers) -> Flags:
        east = (self.lon[a] - self.lon[b]) * np.cos(np.radians(self.lat[a]))
        return np.asarray(60 * np.hypot(east, self.lat[a] - self.lat[b]) <= _SAME_SPOT_NM)

    def stayed(self, spans: _Spans) -> Flags:
        """Whether nothing shows that the ship left between each span and the next."""
        ends, starts = spans.last[:-1], spans.first[1:]
        return np.asarray(
            (self.lost.between(ends, starts) == 0)
            & (self.steamed_nm.between(ends, starts) <= _LONGEST_SHIFT_NM)
            & (self.away_hours.between(ends, starts) < _AWAY_HOURS)
        )

    def hours_alongside(self, spans: _Spans) -> Floats:
        elapsed = (self.departure_s[spans.last] - self.arrival_s[spans.first]) / 3600
        return np.asarray(elapsed - self.shift_hours.over(*spans)).round(9)

    def wait_at_anchor(self, calls: _Spans) -> Floats:
        """Hours at anchor since the ship's last call, or since it came near."""
        steamed, lost = self.steamed_nm.before, self.lost.before
        since = np.maximum.reduce(
            [
                np.append(0, calls.last + 1)[:-1],
                np.searchsorted(lost, lost[calls.first]),
                np.searchsorted(steamed, steamed[calls.first] - _LONGEST_APPROACH_NM),
            ]
        )
        return np.asarray(self.anchor_hours.before[calls.first] - self.anchor_hours.before[since]).round(9)

    def cut(self, spans: _Spans, first_s: int, last_s: int) -> tuple[Flags, Flags]:
        """Say whether each span had begun before the data did, and whether it outlasted the data."""
        seen_arriving = ~np.isnan(self._under_way_until_s[spans.first])
        seen_leaving = ~np.isnan(self._under_way_from_s[spans.last])
        return (
            ~seen_arriving & (self.arrival_s[spans.first] - first_s <= _SILENCE_SECONDS),
            ~seen_leaving & (last_s - self.departure_s[spans.last] <= _SILENCE_SECONDS),
        )

    def ends_seen(self, spans: _Spans) -> Flags:
        """Whether the ship was seen under way soon before and soon after. If not, the stay may be longer."""
        before_s = self.arrival_s[spans.first] - self._under_way_until_s[spans.first]
        after_s = self._under_way_from_s[spans.last] - self.departure_s[spans.last]
        return np.asarray(np.maximum(before_s, after_s) <= _SILENCE_SECONDS)


def _next(values: NDArray[Any]) -> NDArray[Any]:
    return np.concatenate([values[1:], values[-1:]])


def stitch_calls(
    groups: Iterable[pd.DataFrame],
    fleet: pd.DataFrame,
    first_s: int,
    last_s: int,
    method: Method,
    zones: Geography | None = None,
) -> pd.DataFrame:
    """One row per port call, sorted by ship and arrival. The data runs from `first_s` to `last_s`.

    `groups` are the stays of some whole ships each, in order of ship and time.
    """
    carried: dict[str, float] = defaultdict(float)
    table = pd.concat(
        [_calls(stays, carried, first_s, last_s, method) for stays in groups], ignore_index=True
    )
    lon, lat = table.pop("lon"), table.pop("lat")
    table = table.astype({"port": "string"}).merge(fleet[_FROM_FLEET], on="mmsi", how="left")
    if zones is None:
        return table
    region = zones.locate("region", lon, lat)
    for label in (label for label in NATIONAL_LABELS if label in zones.region_labels):
        table[label] = pd.array(zones.regions[label].to_numpy()[region], dtype="string")
    return with_in_california(table, zones)


def _calls(
    stays: pd.DataFrame, carried: dict[str, float], first_s: int, last_s: int, method: Method
) -> pd.DataFrame:
    voyages = _Voyages(stays, method.call_gap_hours, carried)
    berthed = np.flatnonzero(voyages.at_berth)
    spells = _Spans(berthed, berthed)
    spells = spells.join(voyages.stayed(spells) & voyages.same_spot(berthed[:-1], berthed[1:]))
    long_enough = voyages.hours_alongside(spells) >= method.call_min_hours
    spells = spells.where(long_enough | np.logical_or(*voyages.cut(spells, first_s, last_s)))

    ports = _commonest_port(stays, spells)
    calls = spells.join(voyages.stayed(spells) & (ports[:-1] == ports[1:]))
    cut_at_start, cut_at_end = voyages.cut(calls, first_s, last_s)
    return pd.DataFrame(
        {
            "mmsi": voyages.mmsi[calls.first],
            "port": pd.Series(ports[np.searchsorted(spells.first, calls.first)], dtype=object),
            "arrival": pd.to_datetime(voyages.arrival_s[calls.first], unit="s", utc=True).as_unit("us"),
            "departure": pd.to_datetime(voyages.departure_s[calls.last], unit="s", utc=True).as_unit("us"),
            "berth_hours": voyages.hours_alongside(calls),
            "seen_berth_hours": voyages.berth_hours.over(*calls).round(9),
            "anchorage_hours": voyages.wait_at_anchor(calls),
            "cut_at_start": cut_at_start,
            "cut_at_end": cut_at_end,
            "ends_seen": voyages.ends_seen(calls),
            "lon": voyages.lon[calls.first],
            "lat": voyages.lat[calls.first],
        }
    )


def with_in_california(calls: pd.DataFrame, zones: Geography) -> pd.DataFrame:
    """Mark the calls that California's tables of ports apply to, whatever the ports are named."""
    return calls.assign(in_california=calls["port"].isin(zones.california_ports).to_numpy(bool))


def _commonest_port(stays: pd.DataFrame, spells: _Spans) -> NDArray[np.object_]:
    """Give each spell's port. On the line between two, it is the one with most of the berth hours."""
    codes, names = pd.factorize(stays["port"], sort=True)
    hours = stays["berth_hours"].to_numpy(np.float64)
    if not len(spells.first):
        return np.empty(0, object)
    spell, nth = expand(spells.last - spells.first + 1)
    stay = spells.first[spell] + nth
    by_port = pd.Series(hours[stay]).groupby([spell, codes[stay]]).sum().round(9)
    commonest = by_port.sort_values(ascending=False, kind="stable").groupby(level=0).head(1).sort_index()
    return np.asarray(names[commonest.index.get_level_values(1)], dtype=object)


def short_stop_hours(berth_hours: Floats, calls: pd.DataFrame) -> float:
    """Sum the stays' hours at berth that belong to no call, because the stop was too short to be one."""
    return max(0.0, round(float(berth_hours.sum() - calls["seen_berth_hours"].sum()), 6))


def summarise_calls(calls: pd.DataFrame) -> pd.DataFrame:
    """Calls and their lengths by port and type, like the 2019 report's Tables 4, 5 and 8.

    The shortest, mean and longest stay leave out long calls, as Table 8 does, and calls whose arrival or
    departure was not seen, which may have been longer.
    """
    cut = calls["cut_at_start"] | calls["cut_at_end"]
    long = calls["berth_hours"] > LONG_CALL_HOURS
    marked = calls.assign(
        cut=cut, long=long, usual_hours=calls["berth_hours"].mask(cut | long | ~calls["ends_seen"])
    )
    return marked.groupby(["port", "vessel_type"], observed=True, as_index=False).agg(
        calls=("mmsi", "size"),
        cut_calls=("cut", "sum"),
        calls_with_ends_seen=("ends_seen", "sum"),
        long_calls=("long", "sum"),
        min_hours=("usual_hours", "min"),
        mean_hours=("usual_hours", "mean"),
        max_hours=("usual_hours", "max"),
        berth_hours=("berth_hours", "sum"),
        anchorage_hours=("anchorage_hours", "sum"),
    )
