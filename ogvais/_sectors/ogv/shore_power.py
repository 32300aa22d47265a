"""Shore power: the 2019 report's shares of berth time, the user's own shares, or plug-in times."""

import dataclasses
import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ogvais._core.errors import InputError, Warn
from ogvais._core.subjects import SHIPS_AT_BERTH, about
from ogvais._core.vocabulary import SECONDS_PER_DAY, day_date
from ogvais._method.method import Method
from ogvais._method.tables import bundled_table
from ogvais._sectors.ogv import shore_power_file
from ogvais._sectors.ogv.classes import serving_bin
from ogvais._sectors.ogv.shore_power_file import SHARE_COLUMNS

NEWER_RULE_YEAR = 2023  # when the at-berth rule of 2020 began to bind each visit
OUTDATED_SHARES = (
    f"The default shore-power shares predate the at-berth rule in force from {NEWER_RULE_YEAR}, "
    "so berth emissions from then on are likely too high."
)
_PLUG_IN_COLUMNS = ["mmsi", "start_s", "end_s"]
_STORED_NAME = "shore_power.json"


class ShoreShares:
    """A table of `SHARE_COLUMNS`. An empty port, type or bin stands for all, and a blank share is skipped."""

    def __init__(self, table: pd.DataFrame, *, borrow_bins: bool) -> None:
        self._borrow_bins = borrow_bins
        self._points: dict[tuple[str, str], dict[str, list[tuple[float, float]]]] = defaultdict(dict)
        columns = (table[name].tolist() for name in SHARE_COLUMNS)
        for port, vessel_type, size_bin, year, share in zip(*columns, strict=True):
            if pd.notna(share):
                point = (0 if pd.isna(year) else year, share)
                self._points[port, vessel_type].setdefault(size_bin, []).append(point)

    def listed(self, port: str, vessel_type: str, size_bin: str) -> list[tuple[float, float]]:
        """Give the (year, share) points that fit best. A named port counts most, then a type, then a bin."""
        for key in product((port, ""), (vessel_type, "")):
            bins = self._points.get(key, {})
            serving = serving_bin(size_bin, bins)
            if serving is not None and (self._borrow_bins or serving in (size_bin, "")):
                return bins[serving]
        return []

    def share(self, port: str, vessel_type: str, size_bin: str, year: int) -> float:
        """Give the share, which is interpolated between listed years, flat outside them, or 0 if unlisted."""
        points = self.listed(port, vessel_type, size_bin)
        if not points:
            return 0.0
        years, shares = zip(*sorted(points), strict=True)
        return float(np.interp(year, years, shares))


def _no_plug_ins() -> pd.DataFrame:
    return pd.DataFrame(np.empty((0, 3), np.int64), columns=_PLUG_IN_COLUMNS)


@dataclass(frozen=True, eq=False)
class ShorePower:
    """A run's shore power. A user's file replaces the default whole: what it does not list has none."""

    kind: Literal["default", "none", "shares", "plug_ins"]
    source: str = ""
    shares: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=SHARE_COLUMNS))
    # As read, these also have `imo` and `line`. `for_fleet` leaves each ship's own, merged and sorted.
    plug_ins: pd.DataFrame = field(default_factory=_no_plug_ins)
    _classes: Sequence[tuple[str, str]] = ()
    _class_of_ship: NDArray[np.intp] = field(default_factory=lambda: np.empty(0, np.intp))
    _by_class: dict[tuple[int, str], list[float]] = field(default_factory=dict, init=False, repr=False)

    @property
    def has_carbs_shares(self) -> bool:
        return self.kind == "default" and bool(self.shares["share"].notna().any())

    def only_at(self, california_ports: Iterable[str | None]) -> "ShorePower":
        """Drop CARB's shares for any port that lies outside California. Rows that a user wrote all stay."""
        if self.kind != "default":
            return self
        carb = set(bundled_table("shore_power")[SHARE_COLUMNS].dropna().itertuples(index=False))
        is_carbs = [row in carb for row in self.shares[SHARE_COLUMNS].itertuples(index=False)]
        elsewhere = ~self.shares["port"].isin(list(california_ports))
        return dataclasses.replace(self, shares=self.shares[~(np.array(is_carbs, bool) & elsewhere)])

    def for_fleet(self, fleet: pd.DataFrame, days: Iterable[int], warn: Warn) -> "ShorePower":
        """Tie the shares or plug-in times to a run's ships, and warn of what does not fit them."""
        days, warn = list(days), about(SHIPS_AT_BERTH, warn)
        if self.has_carbs_shares and days and day_date(max(days)).year >= NEWER_RULE_YEAR:
            warn(f"{OUTDATED_SHARES} Give your own with --shore-power FILE.")
        if self.kind == "plug_ins":
            return dataclasses.replace(self, plug_ins=self._match(fleet, days, warn))._with_classes(fleet)
        bound = self._with_classes(fleet)
        if self.kind == "shares":
            bound._warn_of_unlisted_bins(warn)
        return bound

    def share(self, day: int, port: Any, ship: NDArray[np.integer]) -> NDArray[np.float64]:
        """The share of berth time on shore power, for port names (or None) and rows of the fleet."""
        return self.share_in_year(day_date(day).year, port, ship)

    def share_in_year(self, year: int, port: Any, ship: NDArray[np.integer]) -> NDArray[np.float64]:
        if self.shares.empty or not len(ship):
            return np.zeros(len(ship))
        codes, names = pd.factorize(port)
        table = [self._shares_at(year, name) for name in names]
        table.append([0.0] * len(self._classes))  # code -1: in no port
        return np.asarray(np.array(table)[codes, self._class_of_ship[ship]])

    def describe(self) -> str:
        carbs = (
            "shares of berth time from Table 20 of CARB's 2019 at-berth report, at California's ports only"
        )
        return {
            "default": carbs if self.has_carbs_shares else "none, since CARB's shares are for California",
            "none": "none",
            "shares": f"shares of berth time from {self.source}",
            "plug_ins": f"{len(self.plug_ins):,} plug-in periods from {self.source}",
        }[self.kind]

    def save(self, folder: Path) -> None:
        shares = self.shares.astype(object).where(self.shares.notna(), None)
        stored = {
            "kind": self.kind,
            "source": self.source,
            "shares": shares[SHARE_COLUMNS].to_numpy().tolist(),
            "plug_ins": self.plug_ins[_PLUG_IN_COLUMNS].to_numpy().tolist(),
        }
        (folder / _STORED_NAME).write_text(json.dumps(stored), encoding="utf-8")

    @classmethod
    def load(cls, folder: Path, fleet: pd.DataFrame) -> "ShorePower":
        stored = json.loads((folder / _STORED_NAME).read_text(encoding="utf-8"))
        shares = pd.DataFrame(stored["shares"], columns=SHARE_COLUMNS)
        plug_ins = pd.DataFrame(stored["plug_ins"], columns=_PLUG_IN_COLUMNS, dtype=np.int64)
        return cls(stored["kind"], stored["source"], shares, plug_ins)._with_classes(fleet)

    @cached_property
    def _lookup(self) -> ShoreShares:
        return ShoreShares(self.shares, borrow_bins=self.kind == "default")

    def _shares_at(self, year: int, port: str) -> list[float]:
        if (year, port) not in self._by_class:
            self._by_class[year, port] = [self._lookup.share(port, *ship, year) for ship in self._classes]
        return self._by_class[year, port]

    def _with_classes(self, fleet: pd.DataFrame) -> "ShorePower":
        bins = ["" if pd.isna(size_bin) else size_bin for size_bin in fleet["size_bin"].tolist()]
        codes: dict[tuple[str, str], int] = {}
        ships = zip(fleet["vessel_type"].tolist(), bins, strict=True)
        of_ship = np.array([codes.setdefault(ship, len(codes)) for ship in ships], np.intp)
        return dataclasses.replace(self, _classes=tuple(codes), _class_of_ship=of_ship)

    def _warn_of_unlisted_bins(self, warn: Warn) -> None:
        by_bin = self.shares.loc[self.shares["size_bin"] != "", ["port", "vessel_type"]].drop_duplicates()
        unlisted = {
            f"{vessel_type} {size_bin}"
            for port, listed_type in by_bin.itertuples(index=False)
            for vessel_type, size_bin in self._classes
            if vessel_type == listed_type and not self._lookup.listed(port, vessel_type, size_bin)
        }
        if unlisted:
            warn(
                f"{self.source} gives shares by size bin, but not at every such port for "
                f"{', '.join(sorted(unlisted))}: these have no shore power there. A row with a blank "
                "size_bin serves all other bins."
            )

    def _match(self, fleet: pd.DataFrame, days: list[int], warn: Warn) -> pd.DataFrame:
        """Each listed period goes to the ships with its IMO number, or failing that its MMSI."""
        listed = self.plug_ins
        ships = fleet[["mmsi", "imo"]].astype("Int64")
        by_imo = listed.drop(columns="mmsi").dropna(subset="imo").merge(ships, on="imo")
        by_mmsi = listed[listed["mmsi"].isin(ships["mmsi"]) & ~listed["line"].isin(by_imo["line"])]
        columns = ["line", *_PLUG_IN_COLUMNS]
        found = pd.concat([by_imo[columns], by_mmsi[columns]]).astype(np.int64)
        start_s = min(days, default=0) * SECONDS_PER_DAY
        end_s = (max(days, default=-1) + 1) * SECONDS_PER_DAY
        found = found[(found["end_s"] > start_s) & (found["start_s"] < end_s)]
        unused = listed.loc[~listed["line"].isin(found["line"]), "line"]
        if len(unused):
            warn(
                f"{len(unused):,} of the {len(listed):,} plug-in periods in {self.source} (the first on line "
                f"{unused.iloc[0]}) are not used: their ship is not in the run, or their UTC times are not."
            )
        return _merge_overlaps(found)


def _merge_overlaps(periods: pd.DataFrame) -> pd.DataFrame:
    periods = periods.sort_values(["mmsi", "start_s"], ignore_index=True)
    reached_s = periods.groupby("mmsi")["end_s"].cummax().groupby(periods["mmsi"]).shift()
    group = (~(periods["start_s"] <= reached_s)).cumsum()
    merged = periods.groupby(group).agg({"mmsi": "first", "start_s": "min", "end_s": "max"})
    return merged.reset_index(drop=True).astype(np.int64)


def read_shore_power(
    spec: str | Path | pd.DataFrame,
    method: Method,
    port_names: Sequence[str],
    date_order: str | None,
    warn: Warn,
) -> ShorePower:
    """`spec` is "default", "none", or a table of shares or of plug-in times."""
    if isinstance(spec, str) and spec.lower() == "none":
        return ShorePower("none")
    if isinstance(spec, str) and spec.lower() == "default":
        if not method.default_shore_power:
            return ShorePower("none")
        return ShorePower("default", shares=without_printed_zeros(method.table("shore_power")))
    if not isinstance(spec, pd.DataFrame) and not Path(spec).exists():
        raise InputError(f"The shore power '{spec}' is not 'default', 'none' or a file that exists.")

    table = shore_power_file.open_table(
        spec if isinstance(spec, pd.DataFrame) else Path(spec), date_order, warn
    )
    name = Path(table.name).name
    if "start" in table.columns:
        return ShorePower("plug_ins", name, plug_ins=shore_power_file.read_plug_ins(table, warn))
    return ShorePower("shares", name, shares=shore_power_file.read_shares(table, port_names))


def without_printed_zeros(shares: pd.DataFrame) -> pd.DataFrame:
    """Drop the 0% rows of CARB 2019, Table 20, which mark a class that hardly called. A user's 0 stays."""
    printed = bundled_table("shore_power")
    zeros = set(printed.loc[printed["share"] == 0, SHARE_COLUMNS].itertuples(index=False))
    return shares[[row not in zeros for row in shares[SHARE_COLUMNS].itertuples(index=False)]]
