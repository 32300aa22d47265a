"""A vessel among the others of its run, in words for its owner: its rank, the reasons, and its class."""

from collections.abc import Iterator, Sequence

import pandas as pd

from ogvais._core.text import amount, percent, plain, whole
from ogvais._core.vocabulary import ENGINES, MODES, day_date
from ogvais._engine.factors import QUANTITIES
from ogvais._engine.sector import Sector
from ogvais._engine.summary import sum_energy_by
from ogvais._outputs.names import MODE_NAMES, class_name, value_name
from ogvais.kernels.sums import ENERGY_COLUMNS

_ENGINES = {"main": "its main engine", "aux": "its auxiliary engines", "boiler": "its boiler"}
# With fewer others of its type and size, a vessel is compared with all sizes of its type.
_FEWEST_PEERS = 3
_SECOND_CAUSE_FROM = 0.1
# Shore power under this share of a vessel's energy is a few minutes at berth, and explains nothing.
_SHORE_POWER_FROM = 0.01
_ALIKE_WITHIN = 0.02


class VesselStanding:
    """One row of a sector's fleet beside the rest, over `days`.

    Attributes:
        own: The vessel's sums for each mode that it was in.
        peers: The same sums for the others of its class together.
        totals: Each active vessel's sums, by its row of the fleet.
    """

    def __init__(self, sector: Sector, row: int, days: Sequence[int]) -> None:
        self._sector, self._row, self._days = sector, row, days
        self.vessel = sector.vessel(row)
        self.has_power = not pd.isna(self.vessel["main_kw"])
        sums = _sums_by_vessel_and_mode(sector, days)
        self.own = sums[sums.index.isin([row], level="ship")].droplevel("ship")
        self.totals = sums.groupby("ship").sum(min_count=1)
        fleet = sector.fleet.iloc[self.totals.index]
        self.totals = self.totals[fleet["main_kw"].notna()]
        of_type = fleet[(fleet["vessel_type"] == self.vessel["vessel_type"]) & (fleet.index != row)]
        of_size = of_type[of_type["size_bin"].map(plain) == plain(self.vessel["size_bin"])]
        has_size_peers = len(of_size) >= min(_FEWEST_PEERS, len(of_type))
        self.peer_rows = (of_size if has_size_peers else of_type).index
        self.kind = class_name(self.vessel["vessel_type"], self.vessel["size_bin"])
        self.peer_class = self.kind if has_size_peers else f"{self.vessel['vessel_type']}, all sizes"
        self.peers = sums[sums.index.isin(self.peer_rows, level="ship")].groupby("mode").sum()

    def sentences(self, name: str) -> list[str]:
        first, last = day_date(self._days[0]), day_date(self._days[-1])
        when = f"on {first}" if first == last else f"between {first} and {last}"
        tracked = f"{name} was tracked for {amount(self.own['hours'].sum())} hours {when}"
        if not self.has_power:
            return [f"{tracked}.", "Its type is not known, so no emissions are counted for it."]
        if not self.own["nox_kg"].sum():
            return [f"{tracked}.", "No engine that emits is taken to have run in that time."]
        nox, dpm = (amount(self.own[f"{pollutant}_kg"].sum()) for pollutant in ("nox", "dpm"))
        return [
            f"{tracked}, and emitted {nox} kg of nitrogen oxides (NOx) and {dpm} kg of diesel particles.",
            self._rank(),
            *self._causes(),
            *self._beside_its_class(),
        ]

    def _rank(self) -> str:
        nox, labels = self.totals["nox_kg"], self._sector.labels
        if len(nox) == 1:
            return f"It is the only {labels.noun} in that time."
        rank = int((nox > nox[self._row]).sum()) + 1
        share = percent(nox[self._row], nox.sum())
        return (
            f"It ranks {_ordinal(rank)} of {len(nox):,} {labels.plural} for NOx, with {share} of their total."
        )

    def _causes(self) -> Iterator[str]:
        own, total = self.own, self.own["nox_kg"].sum()
        parts = [(own[f"{e}_nox_kg"][mode], mode, e) for mode in own.index for e in ENGINES]
        for n, (kg, mode, engine) in enumerate(sorted(parts, reverse=True)[:2]):
            if n and kg < _SECOND_CAUSE_FROM * total:
                break
            sums = own.loc[mode]
            speed = f" and {sums['distance_nm'] / sums['hours']:.1f} knots" if engine == "main" else ""
            doing = "while maneuvering" if mode == "maneuvering" else MODE_NAMES[mode].lower()
            mean_kw = whole(sums[f"{engine}_kwh"] / sums["hours"])
            yield (
                f"{'Another' if n else 'Of its NOx,'} {percent(kg, total)} came from {_ENGINES[engine]} "
                f"{doing}: {amount(sums['hours'])} hours at a mean of {mean_kw} kW{speed}."
            )
        shore_kwh = own["shore_kwh"].sum()
        if shore_kwh > _SHORE_POWER_FROM * own["kwh"].sum():
            share = percent(shore_kwh, shore_kwh + own["aux_kwh"]["berth"])
            yield f"Shore power is taken to supply {share} of its electricity at berth."
        tier = "" if pd.isna(self.vessel["tier"]) else f"are {value_name('tier', self.vessel['tier'])}, and "
        yield f"Its engines {tier}gave off {amount(_nox_g_kwh(own))} g of NOx for each kWh."

    def _beside_its_class(self) -> Iterator[str]:
        if self.peer_rows.empty:
            yield f"Its class is {self.kind}, and no other vessel of its type was tracked in that time."
        else:
            others = self.totals.loc[self.peer_rows]
            whose = "the one other had" if len(others) == 1 else f"the {len(others):,} others had a median of"
            yield (
                f"In its class ({self.peer_class}), {whose} {amount(others['nox_kg'].median())} kg of "
                f"NOx and {amount(others['hours'].median())} hours."
            )
            yield from self._hour_for_hour()
        if self.vessel["estimated"]:
            yield (
                "Some of its engine data are estimates, and the real ones could change these figures a good "
                "deal."
            )

    def _hour_for_hour(self) -> Iterator[str]:
        """Compare the vessel's NOx with what the rest of its class would emit in the same hours and modes."""
        own = self.own[self.own.index.isin(self.peers.index)]
        peers = self.peers.loc[own.index]
        usual_kg = (own["hours"] * peers["nox_kg"] / peers["hours"]).sum()
        # The modes that the others share must hold most of its NOx, or the comparison says little.
        if not usual_kg or own["nox_kg"].sum() < 0.5 * self.own["nox_kg"].sum():
            return
        excess = own["nox_kg"].sum() / usual_kg - 1
        if abs(excess) < _ALIKE_WITHIN:
            yield "Hour for hour in the same activities, it emitted as much as the rest of its class."
            return
        speed = ""
        if "transit" in own.index:
            knots = (peers["distance_nm"] / peers["hours"])["transit"]
            speed = f", and made {knots:.1f} knots in transit"
        yield (
            f"Hour for hour in the same activities, it emitted {abs(excess):,.0%} "
            f"{'more' if excess > 0 else 'less'} than the rest of its class, which gave off "
            f"{amount(_nox_g_kwh(self.peers))} g for each kWh{speed}."
        )


def _sums_by_vessel_and_mode(sector: Sector, days: Sequence[int]) -> pd.DataFrame:
    """Sum ENERGY_COLUMNS, QUANTITIES and `<engine>_nox_kg` over these days, by vessel and mode."""
    keys, energy = sum_energy_by(
        sector.energy_batches(), days, lambda rows: rows["ship"] * len(MODES) + rows["mode"]
    )
    sums = pd.DataFrame(energy, columns=list(ENERGY_COLUMNS)).assign(
        ship=keys // len(MODES), mode=keys % len(MODES)
    )
    sums = sums[sums["hours"] > 0]
    emitted = sector.emit(sums)
    nox = emitted[:, :, QUANTITIES.index("nox_kg")]
    return sums.assign(
        mode=[MODES[code] for code in sums["mode"]],
        **dict(zip(QUANTITIES, emitted.sum(axis=1).T, strict=True)),
        **{f"{engine}_nox_kg": nox[:, e] for e, engine in enumerate(ENGINES)},
    ).set_index(["ship", "mode"])


def _nox_g_kwh(sums: pd.DataFrame) -> float:
    return float(1000 * sums["nox_kg"].sum() / sums["kwh"].sum())


def _ordinal(number: int) -> str:
    ending = "th" if number % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return f"{number:,}{ending}"
