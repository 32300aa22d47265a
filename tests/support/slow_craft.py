"""Harbor craft from AIS, done slowly and obviously as a check on the kernels. It imports nothing of ogvais.

It knows no days until the end, merges no stops, and looks both ways from each stop.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.peers import slow

TABLES = Path(__file__).parents[2] / "ogvais" / "_sectors" / "harbor_craft" / "tables"


def legs_of(paths, features, mmsi):
    """Each ping with the time to the next, and whether that is a `gap` or has the engines `running`."""
    pings = slow.kept_pings(paths, features, pd.DataFrame(index=mmsi))
    track = pings.groupby("mmsi")[["time", "lon", "lat"]]
    following = track.shift(-1)
    legs = pings.join(following.add_prefix("next_"))
    legs["minutes"] = (legs["next_time"] - legs["time"]).dt.total_seconds() / 60
    leg_kn = slow.knots_between(pings, following)
    legs["speed"] = legs["sog"].fillna(leg_kn.round(1)).clip(0, 50)
    legs["gap"] = legs["minutes"] > 30

    # An impossible leg lies wholly at the end that is in reach of more of the pings beside it.
    impossible = leg_kn > 50
    beside = [track.shift(1)[impossible], track.shift(-2)[impossible]]
    fits = [sum(slow.knots_between(end[impossible], p) <= 50 for p in beside) for end in (pings, following)]
    from_stray = (fits[1] > fits[0]).reindex(legs.index, fill_value=False)
    for axis in ("lon", "lat"):
        legs[axis] = legs[axis].mask(from_stray, legs[f"next_{axis}"])
        legs[f"next_{axis}"] = legs[f"next_{axis}"].mask(impossible, legs[axis])

    legs = legs.dropna(subset="next_time")
    state = np.select([legs["gap"], legs["speed"] >= 1], ["gap", "moving"], "stopped")
    spell = ((state != np.roll(state, 1)) | (legs["mmsi"].diff() != 0)).cumsum().rename("spell")
    spells = (
        legs.assign(state=state).groupby(spell).agg({"mmsi": "first", "state": "first", "minutes": "sum"})
    )
    before, after = (spells.groupby("mmsi")["state"].shift(step) for step in (1, -1))
    pause = (spells["state"] == "stopped") & (before == "moving") & (after == "moving")
    pause &= spells["minutes"].round(9) <= 15
    legs["running"] = (state == "moving") | spell.map(pause)
    for kind in ("region", "port", "anchorage"):
        legs[kind] = slow.zone_names(legs, features, kind)
    inshore = legs["region"].isin(features.query("kind == 'region' and band == '0-3'")["name"])
    in_port, in_anchorage = legs["port"] != "", legs["anchorage"] != ""
    modes = {
        "berth": ~legs["running"] & in_port & ~in_anchorage,
        "anchorage": ~legs["running"],
        "maneuvering": (inshore | in_anchorage) & (legs["speed"] < 3),
    }
    return legs.assign(mode=np.select(list(modes.values()), list(modes), "transit"))


def beside_ships(legs, ships):
    """Whether each leg starts in the same two minutes as a moving ship's ping, within a cell of it."""

    def cells(rows):
        return zip(
            rows["time"].dt.floor("2min"), *(np.floor(rows[a] * 500) for a in ("lon", "lat")), strict=True
        )

    taken = set(cells(ships[ships["sog"] >= 1]))
    around = [(east, north) for east in (-1, 0, 1) for north in (-1, 0, 1)]
    return [any((time, x + e, y + n) in taken for e, n in around) for time, x, y in cells(legs)]


def behaviour_type(legs, ships, code, length_m):
    """The type of a tug or a passenger boat in California, from its own legs and the ships' pings."""
    legs = legs[~legs["gap"]]
    is_fast = legs.loc[legs["speed"] >= 1, "speed"].quantile(0.95, interpolation="higher") >= 22
    if code in (21, 22, 31, 32, 52, 1025):
        if is_fast:
            return "Workboat"
        running = legs[legs["running"]]
        in_port = running.loc[running["port"] != "", "minutes"].sum()
        assists = in_port >= running["minutes"].sum() / 2 if len(running) else code == 52
        beside = (running["minutes"] * beside_ships(running, ships)).sum()
        assists |= beside > running["minutes"].sum() / 20
        return "Tugboat-Escort/Ship Assist" if assists else "Tugboat-Push/Tow"
    if is_fast:
        return "Ferry-Catamaran"
    return "Crew/Supply" if 40 <= code <= 49 else "Ferry-Monohull" if length_m >= 50 else "Excursion"


def intervals_of(legs, types):
    """The counted legs, cut at midnight, with engine hours and kWh. `types` is by MMSI."""
    legs = legs[~legs["gap"]]
    midnight = legs["date"] + pd.Timedelta(days=1)
    crosses = legs["next_time"] > midnight
    share = ((midnight - legs["time"]) / (legs["next_time"] - legs["time"])).where(crosses, 1.0)
    cut = {axis: legs[axis] + share * (legs[f"next_{axis}"] - legs[axis]) for axis in ("lon", "lat")}
    before = legs.assign(hours=legs["minutes"] / 60 * share, next_lon=cut["lon"], next_lat=cut["lat"])
    after = legs.assign(hours=legs["minutes"] / 60 * (1 - share), date=midnight, **cut)[crosses]
    rows = pd.concat([before, after], ignore_index=True)
    rows["vessel_type"] = rows["mmsi"].map(types)

    engines = pd.read_csv(TABLES / "harbor_craft_engines.csv", comment="#")
    engines = engines.merge(pd.read_csv(TABLES / "harbor_craft_vessels.csv", comment="#"), on="vessel_type")
    engines["kw"] = engines.eval("reported_engines / reported_vessels * mean_hp * load * 0.7457")
    main, aux = (engines[engines["engine"] == name].set_index("vessel_type") for name in ("main", "aux"))
    rows["distance_nm"] = rows["hours"] * rows["speed"]
    rows["main_hours"] = rows["hours"] * rows["running"]
    rows["aux_hours"] = rows["main_hours"] * rows["vessel_type"].map(aux["hours"] / main["hours"])
    rows["main_kwh"] = rows["main_hours"] * rows["vessel_type"].map(main["kw"])
    rows["aux_kwh"] = rows["aux_hours"] * rows["vessel_type"].map(aux["kw"])
    return rows


def grid_of(rows):
    """kWh by cell, region, mode, type and engine."""
    rows = rows[rows["main_kwh"] > 0].reset_index(drop=True).assign(leg_kn=0.0, from_stray=False)
    pieces = slow.cell_shares(rows)
    pieces = pieces.join(rows[["region", "mode", "vessel_type", "main_kwh", "aux_kwh"]], on="interval")
    engines = [pieces.assign(engine=e, kwh=pieces["share"] * pieces[f"{e}_kwh"]) for e in ("main", "aux")]
    return slow.total(pd.concat(engines)[[*slow.GRID_KEYS, "kwh"]], slow.GRID_KEYS)
