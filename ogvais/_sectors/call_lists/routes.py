"""Routes and their legs, and the stages that they and a call's own hours make of each call."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from ogvais._core.arrays import expand, floats
from ogvais._core.errors import InputError, Warn
from ogvais._core.labels import map_labels, merge_labels, number_kinds, same_label
from ogvais._core.messages import listed, suggest
from ogvais._core.vocabulary import MODES
from ogvais._engine.source_list import read_bands
from ogvais._engine.tally_options import TallyOptions
from ogvais._files.table import UserTable, read_table, refuse, warn_of_unused
from ogvais._sectors.call_lists.calls import LONGEST_CALL_HOURS, check_shore_power, in_parts, type_places
from ogvais._sectors.call_lists.places import INSHORE, air_basins, port_keys, port_places, spell_districts
from ogvais.kernels.arrays import Flags, Floats, Ints

NO_ROUTE = -1
_HEADINGS = {
    "route": ("route name",),
    "leg": ("link", "segment"),
    "mode": (),
    "distance_nm": ("distance", "nm", "length nm"),
    "speed_kn": ("speed", "speed knots", "speed kts"),
    "hours": (),
    "district": (),
    "band": (),
}
_MODE_WORDS = {
    "cruise": "transit", "rsz": "transit", "reduced speed zone": "transit", "maneuver": "maneuvering",
    "manoeuvring": "maneuvering", "anchor": "anchorage", "hotelling": "berth",
}  # fmt: skip
_REDUCED_SPEED_WORDS = ("rsz", "reduced speed zone")
_LABELS = ("route", "leg", "mode", "district", "band")
_OWN_STAGES = ("transit", "maneuvering", "anchorage", "berth")
_TRANSIT = _OWN_STAGES.index("transit")
_LONGEST_NM = 25_000


@dataclass(frozen=True)
class Routes:
    """`legs` has the columns of a routes table, with the legs of each of `names` together and in order.

    Its `code` is the route's place in `names`, and `to_sea` marks a route that leaves the Bay.
    """

    names: list[str]
    legs: pd.DataFrame
    table: UserTable | None = None
    _named: set[int] = field(default_factory=set, repr=False)

    def codes(self, cells: pd.Series) -> Ints:
        """Each cell's place among `names`, whatever its case, or NO_ROUTE."""
        places = {name.casefold(): place for place, name in enumerate(self.names)}
        found = np.array([places.get(cell.casefold(), NO_ROUTE) for cell in cells.cat.categories], np.int64)
        self._named.update(found.tolist())
        return np.asarray(found[cells.cat.codes.to_numpy()])

    def warn_of_unused(self, warn: Warn) -> None:
        """Warn of routes that nothing sails, since a leg with a misspelt route makes one of its own."""
        if self.table is not None and (
            unused := [name for place, name in enumerate(self.names) if place not in self._named]
        ):
            warn(
                f"{self.table.name}: nothing sails these routes: {listed(map(repr, unused), shown=10)}. "
                "If one is misspelt, its legs are missing from another."
            )

    def advice(self, cell: str) -> str:
        if self.table is None:
            return "names a route, and there is no table of them. Give one with --routes."
        return f"is not a route of {self.table.name}. {suggest(cell, self.names, self.table.name)}"

    def having(self, legs: "pd.Series[bool]") -> Flags:
        """Say which routes have any of these legs. One more value follows, for NO_ROUTE, and it is False."""
        return np.bincount(self.legs["code"][legs], minlength=len(self.names) + 1) > 0

    def sail(self, route: Ints) -> tuple[Ints, Ints]:
        """Expand routes into their legs. Give each leg's position in `route`, and its row of `legs`."""
        counts = np.bincount(self.legs["code"], minlength=len(self.names) + 1)
        which, step = expand(counts[route])
        return which, (counts.cumsum() - counts)[route[which]] + step


def read_routes(source: Path | pd.DataFrame | None, options: TallyOptions) -> Routes:
    if source is None:
        nothing = {name: pd.Series(dtype=object if name in _LABELS else float) for name in _HEADINGS}
        return Routes([], pd.DataFrame(nothing).assign(code=np.zeros(0, np.int64), to_sea=False))
    table = read_table(source, _HEADINGS, required=("route", "mode"))
    if not len(table):
        raise InputError(f"{table.name}: there are no routes. Give one row for each leg.")
    warn_of_unused(table, options.warn, ("note", "notes"))
    legs = pd.DataFrame(
        {
            "route": table.labels("route"),
            "leg": table.labels("leg"),
            "mode": table.words("mode", MODES, _MODE_WORDS),
            "district": spell_districts(table.labels("district"), options),
            "band": read_bands(table),
        }
    ).astype(object)
    legs["distance_nm"] = distance = table.numbers_between("distance_nm", 0, _LONGEST_NM)
    legs["hours"] = hours = table.numbers_between("hours", 0, LONGEST_CALL_HOURS)
    speed = table.numbers_between("speed_kn", 0.1, 60)
    is_reduced = table.text("mode").str.casefold().isin(_REDUCED_SPEED_WORDS) & speed.isna() & hours.isna()
    legs["speed_kn"] = speed = speed.mask(
        is_reduced, options.settings("bayarea2008_settings")["reduced_speed_kn"]
    )

    mode = legs["mode"]
    refuse(table, "route", legs["route"] == "", "names no route. Give each leg its route's name.")
    refuse(table, "mode", mode == "", f"names no mode. Use one of: {', '.join(MODES)}.")
    refuse(
        table,
        "hours",
        hours.isna() & distance.isna(),
        "leaves the leg's time unknown. Give hours or distance_nm.",
    )
    refuse(
        table,
        "hours",
        hours.isna() & mode.isin(["anchorage", "berth"]),
        "leaves the stay unknown. Give hours.",
    )
    unknown = hours.isna() & speed.isna() & (mode == "maneuvering")
    refuse(table, "speed_kn", unknown, "leaves the time of this maneuvering unknown. Give speed_kn or hours.")
    at_odds = (hours - distance / speed).abs() > 0.05 * hours + 0.05
    refuse(
        table,
        "hours",
        at_odds,
        "is not the distance over the speed. Correct one, or give only two of the three.",
    )
    legs["code"] = pd.factorize(legs["route"].str.casefold())[0]
    # The 2008 report's ships are at cruise speed only outside the sea buoy.
    at_cruise = (mode == "transit") & speed.isna() & (hours.isna() | distance.isna()) & (legs["band"] == "")
    legs["to_sea"] = (at_cruise | ~legs["band"].isin(["", INSHORE])).groupby(legs["code"]).transform("any")
    return Routes(list(legs.drop_duplicates("code")["route"]), legs.sort_values("code", kind="stable"), table)


def read_voyages(table: UserTable, calls: pd.DataFrame, routes: Routes, warn: Warn) -> pd.DataFrame:
    """The calls with their routes as codes, `transit_nm`, `port_hours` and each mode's hours."""
    calls = calls.assign(
        transit_nm=table.numbers_between("transit_nm", 0, _LONGEST_NM),
        **{
            name: table.numbers_between(name, 0, LONGEST_CALL_HOURS)
            for name in ("transit_hours", "maneuvering_hours", "anchorage_hours", "port_hours")
        },
    )
    has_transit = routes.having(routes.legs["mode"] == "transit")
    is_routed = "route_in" in table.columns or "route_out" in table.columns
    usual = None if is_routed or not routes.names else _usual_routes(table, calls, routes, warn)
    for column in ("route_in", "route_out"):
        cells = table.labels(column) if usual is None else usual
        calls[column] = routes.codes(cells)
        if (unknown := (calls[column] == NO_ROUTE) & (cells != "")).any():
            refuse(table, column, unknown, routes.advice(cells[unknown].iloc[0]))
        for own in ("transit_nm", "transit_hours"):
            twice = calls[own].notna() & has_transit[calls[column]]
            refuse(table, own, twice, "is given beside a route's transit, which would count twice. Keep one.")
    return calls


def _usual_routes(table: UserTable, calls: pd.DataFrame, routes: Routes, warn: Warn) -> pd.Series:
    """Choose routes for a list that names none: the one named for the call's port, or else `default`."""
    named = {name.casefold(): name for name in routes.names}
    usual = map_labels(calls["port"], lambda port: named.get(port.casefold(), named.get("default", "")))
    usual = usual.where(calls["transit_nm"].isna() & calls["transit_hours"].isna(), "")
    if lacking := calls["port"][usual == ""].unique().tolist():
        warn(
            f"{table.name} has no route_in or route_out, and calls at {listed(lacking, shown=10)} take "
            "none of the routes. One that is named for their port, or `default`, would serve both ways."
        )
    return usual


def route_hours(calls: pd.DataFrame, routes: Routes, mode: str) -> "pd.Series[float]":
    """The hours of each call's two routes in a mode other than transit, or NaN if they have none."""
    legs = routes.legs[routes.legs["mode"] == mode]
    hours = legs["hours"].fillna(legs["distance_nm"] / legs["speed_kn"]).groupby(legs["code"]).sum()
    each = hours.reindex(range(len(routes.names) + 1)).to_numpy(float)
    inward, outward = (pd.Series(each[calls[column]], calls.index) for column in ("route_in", "route_out"))
    return inward.add(outward, fill_value=0)


def stay_less_maneuvering(
    table: UserTable, calls: pd.DataFrame, routes: Routes, maneuvering: "pd.Series[float]"
) -> "pd.Series[float]":
    """Hours at berth: the call's own, or its time in port less its maneuvering (CARB 2005, section II)."""
    from_port = (calls["port_hours"] - maneuvering.fillna(0)).where(~table.filled("berth_hours"))
    refuse(table, "port_hours", from_port < 0, "is less than the call's maneuvering. Correct one of them.")
    hours = from_port.fillna(calls["berth_hours"])
    check_shore_power(table, calls["shore_power_hours"], hours)
    refuse(
        table,
        "shore_power_hours",
        (calls["shore_power_hours"] > 0) & hours.isna() & route_hours(calls, routes, "berth").notna(),
        "cannot be taken from a route's stay. Give the call its own berth_hours.",
    )
    return hours


def stages_in_parts(
    calls: pd.DataFrame, routes: Routes, options: TallyOptions
) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """Yield the calls a part at a time, each part with its stages.

    A call has a *stage* for each leg that it sails, and for each mode in which it has hours of its own. Those
    take the place of its routes' legs in that mode.

    A stage has `call` (a position in the part), `route, leg, mode, port, district, air_basin, band`, one
    passage's `distance_nm, speed_kn, hours`, and how many `passages` there are. Calls that share a visit have
    `sails_in`, `sails_out` and `primary_port`.
    """
    legs = _with_own_stages(routes, options)
    homes = port_places(port_keys(calls), options).assign(port=calls["port"])
    if "primary_port" in calls:
        homes["primary_port"] = calls["primary_port"]
    # A leg's labels depend only on the leg and on the call's home: its port, and its visit's primary port.
    kind, first = number_kinds((cells for _, cells in homes.items()), len(homes))
    placed = _placed(legs, homes.iloc[first])
    legs_of = np.bincount(routes.legs["code"], minlength=len(routes.names) + 1)
    way_in, way_out = calls["route_in"].to_numpy(), calls["route_out"].to_numpy()
    sailed = legs_of[way_in] + np.where(way_in == way_out, 0, legs_of[way_out])
    own = calls[["transit_nm", *(f"{mode}_hours" for mode in _OWN_STAGES)]].count().sum()
    rows_a_call = max(int(2 * (sailed.sum() + own) / max(len(calls), 1)), 2)  # two engines in most stages
    for part in in_parts(calls.assign(home=kind), rows_a_call):
        yield part, _stages(part, routes, legs, placed)


def _stages(calls: pd.DataFrame, routes: Routes, legs: pd.DataFrame, placed: pd.DataFrame) -> pd.DataFrame:
    own_hours = np.column_stack([floats(calls[f"{mode}_hours"]) for mode in _OWN_STAGES])
    has_own = ~np.isnan(own_hours)
    has_own[:, _TRANSIT] |= calls["transit_nm"].notna().to_numpy()
    stage_of_leg = pd.Index(_OWN_STAGES).get_indexer(pd.Index(legs["mode"].astype(str)))

    way_in, way_out = calls["route_in"].to_numpy(), calls["route_out"].to_numpy()
    sails_in, sails_out = (
        np.broadcast_to(calls.get(name, True), len(calls)) for name in ("sails_in", "sails_out")
    )
    both_ways = (way_in == way_out) & (sails_in == sails_out)
    own_call, own_stage = np.nonzero(has_own)
    parts = []
    for route, sails in ((way_in, sails_in), (np.where(both_ways, NO_ROUTE, way_out), sails_out)):
        call, leg = routes.sail(route)
        kept = ~has_own[call, stage_of_leg[leg]] & (sails[call] | (stage_of_leg[leg] != _TRANSIT))
        parts.append((call[kept], leg[kept]))
    parts.insert(1, (own_call, len(routes.legs) + own_stage))
    call, leg = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    order = np.argsort(call, kind="stable")
    call, leg = call[order], leg[order]

    is_own, stage = leg >= len(routes.legs), stage_of_leg[leg]
    row = calls["home"].to_numpy()[call] * len(legs) + leg
    stages: dict[str, Any] = {str(name): cells.array.take(row) for name, cells in placed.items()}
    stages["call"], stages["passages"] = call, np.where(both_ways[call] & ~is_own, 2.0, 1.0)
    stages["speed_kn"] = floats(legs["speed_kn"])[leg]
    stages["hours"] = np.where(is_own, own_hours[call, stage], floats(legs["hours"])[leg])
    stages["distance_nm"] = np.where(
        is_own & (stage == _TRANSIT), floats(calls["transit_nm"])[call], floats(legs["distance_nm"])[leg]
    )
    # So that a sum of `count` over one mode and engine is the number of calls.
    first, mode_of_call = np.empty(len(calls) * len(_OWN_STAGES), np.intp), call * len(_OWN_STAGES) + stage
    first[mode_of_call[::-1]] = np.arange(len(call))[::-1]
    stages["is_first"] = first[mode_of_call] == np.arange(len(call))
    return pd.DataFrame(stages, copy=False)


def by_mode(stages: pd.DataFrame, table: pd.DataFrame, pattern: str, row: Ints) -> Floats:
    """Each stage's value from its row of a table with a column for each mode, such as `aux_kw_{}`."""
    columns = [pattern.format(mode) for mode in stages["mode"].cat.categories]
    if not any(name in table for name in columns):
        return np.full(len(stages), np.nan)
    values = table.reindex(columns=columns).to_numpy(float)
    return np.asarray(values[row, stages["mode"].cat.codes.to_numpy()])


def auxiliary_power(stages: pd.DataFrame, calls: pd.DataFrame, loads: pd.DataFrame) -> dict[str, Floats]:
    """Give each stage's `kw`: the call's own for the mode, or else `aux_kw` x its type's `load`."""
    call = stages["call"].to_numpy()
    own_kw = by_mode(stages, calls, "aux_kw_{}", call)
    load = by_mode(stages, loads, "{}_load", type_places(loads, calls["vessel_type"])[call])
    is_own = ~np.isnan(own_kw)
    return {
        "kw": np.where(is_own, own_kw, floats(calls["aux_kw"])[call] * load),
        "load": np.where(is_own, np.nan, load),
    }


def _with_own_stages(routes: Routes, options: TallyOptions) -> pd.DataFrame:
    """The legs, then one more for each mode in which a call may have its own hours."""
    own = pd.DataFrame(
        {
            "route": "",
            "leg": _OWN_STAGES,
            "mode": _OWN_STAGES,
            "district": "",
            "band": "",
            "code": NO_ROUTE,
            "to_sea": False,
        }
    )
    legs = pd.concat([routes.legs, own], ignore_index=True)
    legs = legs.assign(**{name: map_labels(legs[name], str) for name in _LABELS})
    # Transit with no band counts as beyond 3 nm, and any other leg with none as in port.
    legs["in_port"] = (legs["band"] == INSHORE) | ((legs["band"] == "") & (legs["mode"] != "transit"))
    band = map_labels(legs["band"].astype(object).mask(legs["in_port"], INSHORE), str)
    return legs.assign(band=band, air_basin=air_basins(legs["district"], band, options))


def _placed(legs: pd.DataFrame, homes: pd.DataFrame) -> pd.DataFrame:
    """Every leg's labels, for each home in turn. A leg in port with no district takes the port's."""
    home, leg = np.divmod(np.arange(len(homes) * len(legs)), len(legs))
    homes, legs = homes.take(home).reset_index(drop=True), legs.take(leg).reset_index(drop=True)
    at_home = legs["in_port"] & (legs["district"] == "")
    places = {
        name: merge_labels(at_home, homes[name], legs[name]) for name in ("district", "air_basin", "band")
    }
    at_sea = (legs["mode"] == "transit") & legs["to_sea"]
    port = merge_labels(at_sea, homes.get("primary_port", homes["port"]), homes["port"])
    return legs[["route", "leg", "mode"]].assign(port=port, **places)


def engine_rows(
    calls: pd.DataFrame, stages: pd.DataFrame, engines: dict[str, dict[str, Any]]
) -> pd.DataFrame:
    """Ledger rows, in the order of the calls, for the stages in which each engine runs.

    `stages` has one call's `hours`, and any `growth`. Each engine has its `kw` in each stage, and any
    other columns.
    """
    has_hours = floats(stages["hours"]) > 0
    is_running = np.column_stack([(columns["kw"] > 0) & has_hours for columns in engines.values()])
    stage, engine = np.nonzero(is_running)
    place = engine * len(stages) + stage  # among the engines' values, laid end to end
    call = stages["call"].to_numpy()[stage]
    own = {name: calls[name].array.take(call) for name in ("id", "vessel_type", "size_bin", "tier", "year")}
    own |= {
        name: stages[name].array.take(stage)
        for name in ("port", "district", "air_basin", "band", "route", "leg", "mode")
    }
    for name in dict.fromkeys(name for columns in engines.values() for name in columns):
        own[name] = _end_to_end(
            [columns.get(name, np.nan) for columns in engines.values()], len(stages)
        ).take(place)
    count = floats(calls["count"])[call]
    if "growth" in stages:
        count *= floats(stages["growth"])[stage]
    hours = count * floats(stages["hours"])[stage]
    plugged_hours = np.zeros(len(call))
    if (calls["shore_power_hours"] > 0).any():
        # Shore power stops the auxiliary engines at berth, and leaves a boiler on.
        is_plugged = (engine == list(engines).index("aux")) & (own["mode"] == "berth") & (own["route"] == "")
        given = count * floats(calls["shore_power_hours"].fillna(0))[call]
        plugged_hours = np.where(is_plugged, np.minimum(given, hours), 0)
    own |= {
        "source": same_label("ship", len(call)),
        "engine": pd.Categorical.from_codes(engine, pd.Index(list(engines))),
        "count": count * stages["is_first"].to_numpy()[stage],
        "hours": hours,
        "shore_kwh": plugged_hours * own["kw"],
        "amount": (hours - plugged_hours) * own["kw"],
        "unit": same_label("kwh", len(call)),
    }
    return pd.DataFrame(own, calls.index[call], copy=False)


def _end_to_end(values: list[Any], stages: int) -> Any:
    """Each engine's values, laid end to end. An engine may have one value for all stages."""
    if any(isinstance(value, str | pd.Categorical) for value in values):
        return union_categoricals([same_label(v, stages) if isinstance(v, str) else v for v in values])
    return np.concatenate([np.broadcast_to(value, stages) for value in values])
