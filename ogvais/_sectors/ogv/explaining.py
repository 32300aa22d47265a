"""The steps of `ogvais explain` that are ships' own, as paragraphs and tables of plain text."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ogvais._core.messages import counted
from ogvais._core.text import amount, heading, paragraph, plain, table, whole
from ogvais._core.vocabulary import ENGINE_NAMES, MODE_ORDER, POLLUTANT_NAMES
from ogvais._engine.intervals import SUM_NAMES
from ogvais._engine.sector import first_alike
from ogvais._sectors.ogv.epa.explaining import explain_curves, explain_drafts_and_modes
from ogvais._sectors.ogv.epa.power import EpaShipModel
from ogvais.kernels.sums import HALF_UP, LOW_LOAD_COLUMNS

if TYPE_CHECKING:
    from ogvais._sectors.ogv.sector import ShipSector

_PARTICULARS = {
    "vessel_type": "Type",
    "size_bin": "Size bin",
    "epa_type": "EPA's type",
    "teu": "TEU",
    "dwt": "DWT",
    "passengers": "Passengers",
    "gt": "Gross tonnage",
    "main_kw": "Main engine, kW",
    "max_speed_kn": "Maximum speed, kn",
    "max_draft_m": "Maximum draft, m",
    "main_engine": "Main engine class",
    "electric_drive": "Electric drive",
    "aux_engine": "Auxiliary engine class",
    "fuel": "Fuel",
    "keel_year": "Keel year",
    "tier": "Tier",
}

Ship = dict[Any, Any]


def describe_ship(ship: Ship) -> Iterator[str]:
    """Step 1: the ship's engine and size data, and where each came from."""

    def shown(value: Any) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        return amount(value) if isinstance(value, float) else plain(value)

    known = [(label, ship[key], ship[f"{key}_source"]) for key, label in _PARTICULARS.items() if key in ship]
    known += [("EPA's subtype", ship.get("epa_subtype"), "type and size")]
    known += [("Length, m", ship["length_m"], "AIS"), ("Beam, m", ship["beam_m"], "AIS")]
    yield heading("1. Engine and size data")
    lines = [(label, shown(value), plain(source)) for label, value, source in known if not pd.isna(value)]
    yield table(("", "Value", "Source"), lines, left=3)
    yield ""
    loads = [
        [
            mode,
            *(
                f"{whole(ship[name])} ({ship[f'{name}_source']})"
                for name in (f"aux_kw_{mode}", f"boiler_kw_{mode}")
            ),
        ]
        for mode in MODE_ORDER
    ]
    yield table(("Mode", "Auxiliary kW", "Boiler kW"), loads)
    if not pd.isna(ship["aux_divisor_kw"]):
        yield paragraph(
            f"A derived auxiliary load is the table's x {whole(ship['aux_kw_given'])} kW installed / "
            f"{whole(ship['aux_divisor_kw'])} kW, the mean of the run's ships of the class, "
            "and at most what is installed."
        )


def explain_ship_emissions(
    ships: "ShipSector", row: int, intervals: pd.DataFrame, kg: "pd.Series[float]"
) -> Iterator[str]:
    """Steps 3 to 5: the ship's energy, its main engine at low load, and its kilograms."""
    yield from _energy(ships, row, intervals)
    yield from _low_load(ships, row, intervals)
    yield from _masses(ships, row, intervals, kg)


def _energy(ships: "ShipSector", row: int, intervals: pd.DataFrame) -> Iterator[str]:
    method, ship, model = ships.method, ships.vessel(row), ships.model
    is_epas = isinstance(model, EpaShipModel)
    draft = f" x (draft / {ship['max_draft_m']:.2f} m)^(2/3)" if is_epas else ""
    at_rest = "at berth and anchorage" if method.main_off_at_rest else "at 0 kn"
    margin = "" if method.sea_margin == 1 else f" x {method.sea_margin:g}"
    floor = f", at least {100 * method.min_load:g}% while moving" if method.min_load else ""
    yield heading("3. Power and energy")
    yield paragraph(
        f"For each of {counted(len(intervals), 'interval')}, "
        f"load = (speed / {ship['max_speed_kn']:.2f} kn)^3{draft}{margin}"
        f"{floor}, at most 100%, and 0 {at_rest}. "
        f"Main kW = load x {whole(ship['main_kw'])}, and kWh = kW x hours."
    )
    if isinstance(model, EpaShipModel):
        yield from map(paragraph, explain_drafts_and_modes(model, row, intervals))
    sums = intervals.groupby("mode")[list(SUM_NAMES)].sum().reindex(MODE_ORDER).dropna()
    sums.loc["Total"] = sums.sum()
    lines = [[mode, *(f"{value:,.2f}" for value in values)] for mode, *values in sums.itertuples()]
    yield table(["Mode", *(label.replace(", ", "\n") for label in SUM_NAMES.values())], lines)
    yield from map(paragraph, model.hotel.explain(row, intervals))
    if method.speed_limits:
        yield "Inside a speed limit, the speed is the limit and the hours grow to sail the same distance."
    if any(limit.get("share", 1) < 1 for limit in method.speed_limits):
        yield "Where a share of ships takes part, that share of each of this ship's legs is slowed."


def _low_load(ships: "ShipSector", row: int, intervals: pd.DataFrame) -> Iterator[str]:
    """Work out main-engine NOx afresh, with a line for each low-load multiplier and factor in use."""
    yield heading("4. Main engine at low load")
    running = intervals[["hours", "main_kwh", "load"]][intervals["main_kwh"] > 0]
    if running.empty:
        yield "The main engine did not run."
        return
    ship, method = ships.fleet.iloc[[row]], ships.method
    is_cool = (running["load"] < method.tier3_min_load) & (ship["tier"].item() == 3)
    nox, cool_nox = (
        ships.ship_factors.g_per_kwh(s, "main")["nox"].item() for s in (ship, ship.assign(tier=2))
    )
    factor = np.where(is_cool, cool_nox, nox)
    if isinstance(ships.model, EpaShipModel):
        yield from explain_curves(ships.model, row, running.assign(factor=factor))
    else:
        yield from _by_table_8(ships, running.assign(factor=factor))
    if is_cool.any():
        yield f"Below {method.tier3_min_load:.0%} load, this Tier III engine takes the Tier II NOx factor."


def _by_table_8(ships: "ShipSector", running: pd.DataFrame) -> Iterator[str]:
    method = ships.method
    percent = (100 * running["load"] + HALF_UP).astype(int)
    by_percent = pd.DataFrame(ships.model.low_load, columns=list(LOW_LOAD_COLUMNS))
    if method.so2_follows_co2:
        by_percent["so2"] = by_percent["co2"]
    rows = running.assign(multipliers=first_alike(by_percent)[percent])
    lines, total_kg = [], 0.0
    for _, part in rows.sort_values("load").groupby(["factor", "multipliers"], sort=False):
        first = pd.concat([part.iloc[0], by_percent.iloc[part["multipliers"].iloc[0]]])
        kwh = part["main_kwh"].sum()
        kg = kwh * first["factor"] * first["nox"] / 1000
        total_kg += kg
        lines.append(
            [
                f"{first['load']:.1%} to {part['load'].iloc[-1]:.1%}",
                *(f"{value:,.2f}" for value in (part["hours"].sum(), kwh, first["factor"], first["nox"], kg)),
                *(f"{first[name]:.2f}" for name in LOW_LOAD_COLUMNS[1:]),
            ]
        )
    sums = (f"{running['hours'].sum():,.2f}", f"{running['main_kwh'].sum():,.2f}", "", "", f"{total_kg:,.2f}")
    others = [f"{name.upper()}\nx" for name in LOW_LOAD_COLUMNS[1:]]
    yield "NOx = kWh x g/kWh x the low-load multiplier (Table 8). The other pollutants' multipliers follow."
    headings = ["Load", "Hours", "kWh", "NOx\ng/kWh", "NOx\nx", "NOx\nkg", *others]
    yield table(headings, [*lines, ["Total", *sums, *[""] * len(others)]])
    if method.so2_follows_co2:
        yield "Sulfur comes from the fuel, so this method gives SO2 the multiplier of CO2."


def _masses(ships: "ShipSector", row: int, intervals: pd.DataFrame, kg: "pd.Series[float]") -> Iterator[str]:
    rates = {engine: ships.ship_factors.g_per_kwh(ships.fleet, engine).iloc[row] for engine in ENGINE_NAMES}
    kwh = {engine: intervals[f"{engine}_kwh"].sum() for engine in ENGINE_NAMES}
    lines = []
    for pollutant, name in POLLUTANT_NAMES.items():
        if pollutant in ships.missing_pollutants:
            continue
        main, aux, boiler = (kwh[engine] * rates[engine][pollutant] / 1000 for engine in ENGINE_NAMES)
        total = kg[f"{pollutant}_kg"]
        main_kg = total - aux - boiler if main else 0.0
        lines.append(
            [
                name,
                *(f"{rates[engine][pollutant]:.4g}" for engine in ENGINE_NAMES),
                f"{main_kg / main:.3f}" if main else "-",
                *(amount(each, digits=5) for each in (main_kg, aux, boiler, total)),
            ]
        )
    yield heading("5. Factors and kilograms")
    yield paragraph(
        "kg = kWh x g/kWh / 1000. 'Low load' is step 4's mean effect on the main engine, by energy."
    )
    engines = ENGINE_NAMES.values()
    yield table(
        ["", *(f"{e}\ng/kWh" for e in engines), "Low load\nx", *(f"{e}\nkg" for e in engines), "Total\nkg"],
        lines,
    )
