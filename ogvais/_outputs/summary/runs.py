"""A run's results: each sector's energy on the covered days, turned into mass only after it is summed."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import shapely

from ogvais._core.errors import InputError
from ogvais._core.messages import counted, length_text, listed, name_days
from ogvais._core.text import percent
from ogvais._core.vocabulary import DAYS_PER_YEAR, day_date
from ogvais._engine.factors import QUANTITIES
from ogvais._engine.sector import Sector
from ogvais._engine.speed_limits import describe_limit
from ogvais._engine.transits import low_load_cautions, season_cautions, with_and_without_low_load
from ogvais._folder.allocated import AllocatedRun
from ogvais._folder.stored import StoredRun
from ogvais._method.method import is_epas, settings_of
from ogvais._method.tables import ALL_TABLES
from ogvais._outputs.names import has_carb_codes, is_synthetic
from ogvais._outputs.selection import EVERY_ROW, date_labels, vessel_labels
from ogvais._outputs.summary.results import Part, Results, index_of
from ogvais._zones.zones import Zones
from ogvais.kernels.arrays import Floats
from ogvais.kernels.sums import ENERGY_COLUMNS

_TIME_LABELS = ("date", "month", "year")
# A run of fewer days than this is said to stand for the year.
_WHOLE_YEAR_DAYS = 330
# Two runs of the same days may differ by this share in covered time, since each starts at its first ping.
_SAME_PERIOD_WITHIN = 0.01
_RULES = {
    "carb2021": "CARB's 2021 inventory of ocean-going vessels (carb2021)",
    "refined": "CARB's 2021 inventory of ocean-going vessels, with ogvais's refinements (refined)",
    "epa2022": "US EPA's 2022 port guidance for ocean-going vessels (epa2022)",
}
_ENGINE_DATA = ["vessel_type", "size_bin", "main_kw", "max_speed_kn", "tier", "fuel"]


class SectorPart(Part):
    """`rows` are the sector's energy table on the covered days, with `date` as a place among those days."""

    def __init__(self, sector: Sector) -> None:
        days, energy = sector.coverage.days, sector.energy
        energy = energy[energy["day"].isin(days)]
        labels = vessel_labels(sector.fleet, sector.zones, sector.labels.source) | date_labels(days)
        super().__init__(energy.assign(date=np.searchsorted(days, energy["day"])), labels)
        self.sector = sector

    def masses(self, by: Iterable[str]) -> pd.DataFrame:
        """Give a row for each group and each engine that ran, with its `hours`, `kwh` and masses."""
        codes = sorted({self.labels[name].code for name in by if name in self.labels} - {EVERY_ROW, "engine"})
        factors, rows = self.sector.factors, self.rows
        # Vessels of one kind have the same factors, so their energy can be added before it is multiplied.
        group = factors.kind_of_ship[rows["ship"].to_numpy()]
        for code in codes:
            own = rows[code].to_numpy()  # from -1, for no zone
            group, _ = pd.factorize(group * (own.max(initial=0) + 2) + own)
        _, first, group = np.unique(group, return_index=True, return_inverse=True)
        energy = np.column_stack([np.bincount(group, rows[name], len(first)) for name in ENERGY_COLUMNS])
        quantities = factors.apply(energy, rows["ship"].to_numpy()[first])
        row, engine = np.nonzero((quantities[:, :, 0] > 0) & self.selection.engines)
        return pd.DataFrame(
            {
                **{code: rows[code].to_numpy()[first[row]] for code in codes},
                "engine": engine,
                "hours": energy[row, ENERGY_COLUMNS.index("hours")],
                **dict(zip(QUANTITIES, quantities[row, engine].T, strict=True)),
            }
        )


class RunResults(Results):
    """`parts` has one for each sector, and the ships' comes first."""

    kind = "run"
    parts: list[SectorPart]  # type: ignore[assignment]

    def __init__(self, run: StoredRun) -> None:
        run.check_unchanged()
        super().__init__(run.path, [SectorPart(sector) for sector in run.sectors])
        self.run, self.is_synthetic, self.carb_codes = run, is_synthetic(run), has_carb_codes(run)

    @property
    def subject(self) -> str:
        """Name the sources, as "allocated" if the run's tracks placed the fleet but did not observe it."""
        return f"allocated {super().subject}" if isinstance(self.run, AllocatedRun) else super().subject

    @property
    def ships(self) -> SectorPart:
        return self.parts[0]

    @property
    def usual_label(self) -> str:
        return "state" if "state" in self.ships.labels else "district"

    @property
    def days(self) -> list[int]:
        """The covered days that the selection keeps."""
        days = self.run.coverage.days
        return list(np.array(days)[self.ships.selection.kept_codes("date", len(days))].tolist())

    @property
    def length_days(self) -> float:
        """The covered time within `days`."""
        return sum(map(self.run.coverage.share_of, self.days))

    @property
    def length_text(self) -> str:
        return length_text(self.length_days)

    @property
    def dates_text(self) -> str:
        return " to ".join(dict.fromkeys(str(day_date(day)) for day in self.days[:1] + self.days[-1:]))

    @property
    def period(self) -> str:
        return f"{self.dates_text or 'No day'} (UTC), {self.length_text} covered"

    def covered_days(self, groups: pd.DataFrame) -> Floats:
        """Give each group's covered days. A group for one date or month has only the time within it."""
        days = np.full(len(groups), self.length_days)
        if labels := [name for name in _TIME_LABELS if name in groups]:
            dates = pd.DataFrame({"date": np.searchsorted(self.run.coverage.days, self.days)})
            times = pd.DataFrame({name: self.ranks(self.ships, dates, name) for name in labels})
            times["days"] = [self.run.coverage.share_of(day) for day in self.days]
            own = groups[labels].merge(times.groupby(labels, as_index=False).sum(), how="left")["days"]
            days = own.fillna(self.length_days).to_numpy(float)
        return days

    def ship_totals(self, by: Sequence[str] = ()) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Give the ships' sums as a range needs them, by mmsi, district, mode and engine, within labels `by`.

        The first table has the labels' ranks, and the second the sums.
        """
        keys = list(dict.fromkeys([*by, "mmsi", "district", "mode", "engine"]))
        masses = self.ships.masses(keys)
        ranks = pd.DataFrame({name: self.ranks(self.ships, masses, name) for name in keys})
        sums = masses[["hours", *QUANTITIES]].set_axis(index_of(ranks)).groupby(level=keys).sum()
        totals = pd.concat([self.spell(sums.index), sums.reset_index(drop=True)], axis=1)
        return sums.index.to_frame(index=False)[list(by)], totals

    def cautions(self, unit: str = "tpd") -> list[str]:
        cautions = []
        if failed := self.run.record["failed_inputs"]:
            cautions.append(
                f"The run is incomplete: it lacks {listed(failed, shown=3)}, which could not be read."
            )
        if unit != "tpd" and self.length_days < _WHOLE_YEAR_DAYS:
            cautions.append(
                f"The run covers {self.length_text}, which are scaled to a year of {DAYS_PER_YEAR} days. "
                "A part of a year need not be typical of it."
            )
        if unit != "tpd" and self.length_days > DAYS_PER_YEAR + 0.5:
            cautions.append(
                f"The run covers {self.length_text}. A year here is {DAYS_PER_YEAR} days at their mean rate, "
                "and so less than their sum."
            )
        if unit != "tpd":
            cautions += season_cautions(self.run.speed_limits, self.days)
        return cautions + self.namesake_notes() + self.unknown_types()

    def change_cautions(self, other: Self) -> list[str]:
        if self.run.method.speed_limits == other.run.method.speed_limits:
            return []
        before, after = (
            with_and_without_low_load(
                side.ships.rows, side.run.factors, side.length_days, side.ships.selection.engines
            )
            for side in (self, other)
        )
        cautions = low_load_cautions(before, after, not is_epas(other.run.method))
        return cautions + [
            caution for side in (self, other) for caution in season_cautions(side.run.speed_limits, side.days)
        ]

    def unknown_types(self) -> list[str]:
        """Say how many vessels have hours but no emissions, since nothing is known of their engines."""
        cautions = []
        for part in self.parts:
            rows, labels = part.rows, part.sector.labels
            is_known = part.sector.fleet["main_kw"].notna().to_numpy()[rows["ship"].to_numpy()]
            if count := rows.loc[~is_known, "ship"].nunique():
                cautions.append(
                    f"{labels.title}: {counted(count, 'vessel')} of unknown type, with "
                    f"{percent(rows.loc[~is_known, 'hours'].sum(), rows['hours'].sum())} of the hours heard, "
                    f"{'adds' if count == 1 else 'add'} no emissions here."
                )
        return cautions

    def method_facts(self) -> list[tuple[str, str]]:
        record, settings = self.run.record, self.settings()
        coverage, share = self.run.coverage, record["estimated_energy_share"]
        fleet, matches = self.run.fleet, ""
        if record["settings"]["vessels"] and "in_registry" in fleet:  # release 1.0 did not record it
            matches = (
                f"The registry matched {fleet['in_registry'].sum():,} of {counted(len(fleet), 'ship')}. "
            )
        return [
            (
                "Method",
                "The time between a vessel's position reports (AIS) gets a place and an activity. "
                "Engine power times hours gives energy, and energy times an emission factor gives mass.",
            ),
            ("Rules", _RULES.get(settings["Method"], f"The user's own, named {settings['Method']}")),
            ("Period", f"{self.period}. A rate is mass divided by the covered time."),
            ("Days with no data", name_days(coverage.missing_days) if coverage.missing_days else "None"),
            *((name, settings[name]) for name in ("AIS data", "Vessel registry", "Zones", "Shore power")),
            (
                "Engine and size data",
                f"{matches}{percent(share)} of the run's energy from ships rests on estimates.",
            ),
            *((name, text) for name, text in settings.items() if name.startswith("Speed limit")),
            ("Changed tables", listed(record["settings"]["changed_tables"]) or "None"),
            ("Computed by", f"ogvais {record['version']}."),
        ]

    def settings(self) -> dict[str, str]:
        record = self.run.record
        given = dict(record["settings"])
        # A setting that is newer than the run has the default that the run is read with.
        method = settings_of(self.run.method) | given.pop("method")
        inputs = [re.split(r"[/\\]", source["name"])[-1] for source in record["inputs"]]
        named = {
            "Method": method.pop("name"),
            "AIS data": listed(inputs)
            if len(inputs) <= 4
            else f"{len(inputs):,} files, {inputs[0]} to {inputs[-1]}",
            "Rows of AIS read": f"{record['rows']['read']:,}",
            "Sources": listed(sector.labels.title for sector in self.run.sectors),
            "Vessel registry": listed(given.pop("vessels")) or "None: engine and size data are estimated",
            "Zones": {None: "California's, as bundled", "us": "The United States', as bundled"}.get(
                zones := given.pop("zones"), zones
            ),
            "Shore power": (source := self.run.shore_power.describe())[:1].upper() + source[1:],
            **{
                f"Speed limit {n}": describe_limit(limit)
                for n, limit in enumerate(method.pop("speed_limits"), 1)
            },
            "Version of ogvais": record["version"],
        }
        del given["shore_power"]
        return named | flatten_settings(method | given)

    def unlisted_changes(self, other: Self) -> list[str]:
        changes = []
        for own, theirs in zip(self.run.sectors, other.run.sectors, strict=False):
            both = own.fleet.merge(theirs.fleet, on="mmsi", suffixes=("", "_other"))
            cells = [
                both[[f"{name}{end}" for name in _ENGINE_DATA]].astype(str).fillna("")
                for end in ("", "_other")
            ]
            if count := int((cells[0].to_numpy() != cells[1].to_numpy()).any(axis=1).sum()):
                changes.append(
                    f"{own.labels.title}: engine, size or fuel data differ for {count:,} of {len(both):,}."
                )
            if count := len(own.fleet) + len(theirs.fleet) - 2 * len(both):
                changes.append(f"{own.labels.title}: {counted(count, 'vessel')} in one of the two runs only.")
        if tables := [
            name
            for name in ALL_TABLES
            if not self.run.method.table(name).equals(other.run.method.table(name))
        ]:
            changes.append(f"These tables of the method differ: {listed(tables).replace('_', ' ')}.")
        return changes

    def check_comparable(self, other: Self) -> None:
        check_same_period(*((run.path, run.days, run.length_days) for run in (self, other)))
        own, theirs = _drawn_zones(self.run.zones), _drawn_zones(other.run.zones)
        # In reverse, so that regions and ports are named before anchorages.
        if differing := sorted({zone[:2] for zone in own ^ theirs}, reverse=True):
            names = listed((f"the {kind} {name}" for kind, name in differing), shown=3)
            raise InputError(
                f"The two runs have different zones, so a place would not mean the same in both. "
                f"They differ in {names}. Run both with the same --zones."
            )


def check_same_period(*periods: tuple[Path, list[int], float]) -> None:
    """Refuse two (folder, covered days, covered time in days) whose difference would be one of traffic."""
    (_, days, length), (_, other_days, other_length) = periods
    if days == other_days and abs(length - other_length) <= _SAME_PERIOD_WITHIN * length:
        return
    covers = [
        f"{path} covers {name_days(own, 3) if own else 'no date'}"
        + (f" with {length_text(time)} of data" if days == other_days else "")
        for path, own, time in periods
    ]
    raise InputError(
        f"The two cover different periods, so their difference would be one of traffic: "
        f"{', and '.join(covers)}. "
        "Run both on the same AIS data and dates, or keep days that both have with --where month= or date=."
    )


def spell_setting(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key} = {spell_setting(item)}" for key, item in value.items()) or "none"
    if isinstance(value, list | tuple):
        return ", ".join(map(spell_setting, value)) or "none"
    if isinstance(value, bool):
        return "on" if value else "off"
    return "none" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def flatten_settings(settings: Mapping[str, Any], prefix: str = "") -> dict[str, str]:
    """Give nested settings by their dotted names, so that a difference names the one that changed."""
    flat: dict[str, str] = {}
    for key, value in settings.items():
        is_nested = isinstance(value, Mapping) and value
        flat |= (
            flatten_settings(value, f"{prefix}{key}.") if is_nested else {prefix + key: spell_setting(value)}
        )
    return flat


def _drawn_zones(zones: Zones) -> set[tuple[str, ...]]:
    """Each zone's kind, name, labels and outline. The nation's berths come from tracks, so may differ."""
    features = zones.features
    if "state" in zones.region_labels:
        features = features[features["kind"] == "region"]
    outlines = shapely.to_wkb(shapely.normalize(features["geometry"].to_numpy()), hex=True)
    labels = features[["kind", "name", *zones.region_labels]].astype(object).fillna("")
    return {(*map(str, row), outline) for row, outline in zip(labels.to_numpy(), outlines, strict=True)}
