"""The carb2021 method done slowly and obviously, in pandas and Shapely, as a check on the kernels.

It was written from the method's rules and CARB's report, without sight of the code that it checks. It imports
nothing from ogvais, and shares only the report's tables. Keep it so.
"""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyproj
import shapely

ACTIVITY_KEYS = ["date", "mmsi", "region", "port", "anchorage", "mode"]
EMISSIONS_KEYS = [*ACTIVITY_KEYS, "engine"]
GRID_KEYS = ["col", "row", "region", "mode", "vessel_type", "engine"]
MODES = ["transit", "maneuvering", "berth", "anchorage"]

# CARB's statewide 4 km grid.
PROJECTION = pyproj.Proj("+proj=lcc +lat_1=30 +lat_2=60 +lat_0=37 +lon_0=-120.5 +R=6370000")
WEST_M, SOUTH_M, CELL_M, COLUMNS, ROWS = -684_000, -564_000, 4_000, 321, 291


class Tables(NamedTuple):
    activity: pd.DataFrame
    emissions: pd.DataFrame
    grid: pd.DataFrame


def inventory(paths, features, ships, shore_power=False):
    """`paths` are NOAA CSV files, `features` the zones in priority order, `ships` particulars by MMSI."""
    pings = kept_pings(paths, features, ships)
    ships = with_loads(ships[ships.index.isin(pings["mmsi"])])
    intervals = with_energy(with_modes(intervals_of(pings, ships), features), ships, shore_power)
    engines = {engine: masses(intervals, ships, engine) for engine in ("main", "aux", "boiler")}
    values = ["hours", "distance_nm", "main_kwh", "aux_kwh", "boiler_kwh", "shore_kwh"]
    pieces = cell_shares(intervals).join(intervals[["region", "mode", "vessel_type"]], on="interval")
    emissions, grid = [], []
    for engine, mass in engines.items():
        emissions.append(total(mass.join(intervals[ACTIVITY_KEYS]).assign(engine=engine), EMISSIONS_KEYS))
        spread = mass.loc[pieces["interval"]].set_axis(pieces.index).mul(pieces["share"], axis=0)
        grid.append(total(spread.join(pieces[GRID_KEYS[:-1]]).assign(engine=engine), GRID_KEYS))
    activity = total(intervals[ACTIVITY_KEYS + values], ACTIVITY_KEYS)
    return Tables(activity, pd.concat(emissions), pd.concat(grid))


def read_ships(path):
    """Particulars from a run's vessels.csv. The auxiliary and boiler loads in it are left unread."""
    vessels = pd.read_csv(path, index_col="mmsi", dtype={"size_bin_used": str}).fillna({"size_bin_used": ""})
    used = ["vessel_type", "size_bin", "main_kw", "max_speed_kn", "main_engine", "aux_engine", "fuel", "tier"]
    ships = vessels[[f"{name}_used" for name in used]].set_axis(used, axis=1)
    return ships.assign(aux_kw=vessels["aux_kw"], steam_generators=vessels["steam_generators"] == 1)


def total(rows, keys):
    assert not rows.isna().any(axis=None), "a sum would skip these"
    return rows.groupby(keys).sum().reset_index()


@cache
def table(name):
    path = Path(__file__).parents[2] / "ogvais" / "_method" / "tables" / f"{name}.csv"
    return pd.read_csv(path, comment="#", dtype={"size_bin": str}).fillna({"size_bin": ""})


# Pings, intervals and modes


def kept_pings(paths, features, ships):
    rows = pd.concat([pd.read_csv(path, dtype=str) for path in paths], ignore_index=True)
    pings = pd.DataFrame(
        {
            "mmsi": pd.to_numeric(rows["MMSI"], errors="coerce"),
            "time": pd.to_datetime(rows["BaseDateTime"], format="%Y-%m-%dT%H:%M:%S", errors="coerce"),
            "lat": rows["LAT"].astype(float),
            "lon": rows["LON"].astype(float),
            "sog": rows["SOG"].astype(float),
        }
    ).dropna(subset=["mmsi", "time", "lat", "lon"])
    pings = pings[pings["mmsi"].isin(ships.index)].astype({"mmsi": int})
    pings["region"] = zone_names(pings, features, "region")
    pings["sog"] = pings["sog"].where(pings["sog"] < 102.2)
    pings = pings[pings["region"] != ""].sort_values(
        ["mmsi", "time", "sog", "lat", "lon"], na_position="last"
    )
    pings["date"] = pings["time"].dt.floor("D")
    return pings.drop_duplicates(["mmsi", "time"]).reset_index(drop=True)


def zone_names(pings, features, kind):
    """The first feature of a kind that holds each ping, or "" for none."""
    lon, lat = pings["lon"].to_numpy(), pings["lat"].to_numpy()
    names = np.full(len(pings), "", dtype=object)
    for feature in features[features["kind"] == kind].itertuples():
        shapely.prepare(feature.geometry)
        names[(names == "") & shapely.intersects_xy(feature.geometry, lon, lat)] = feature.name
    return names


def great_circle_nm(lon_1, lat_1, lon_2, lat_2):
    return pyproj.Geod(a=6_371_008.8, f=0).inv(lon_1, lat_1, lon_2, lat_2)[2] / 1852


def knots_between(one, other):
    hours = (other["time"] - one["time"]).dt.total_seconds() / 3600
    return great_circle_nm(one["lon"], one["lat"], other["lon"], other["lat"]) / hours.abs()


def intervals_of(pings, ships):
    track = pings.groupby(["mmsi", "date"])[["time", "lon", "lat"]]
    following = track.shift(-1)
    rows = pings.join(following.add_prefix("next_")).join(ships[["vessel_type", "max_speed_kn"]], on="mmsi")
    rows["pings_in_region"] = rows.groupby(["mmsi", "date", "region"])["time"].transform("size")
    rows["hours"] = (rows["next_time"] - rows["time"]).dt.total_seconds() / 3600
    rows["leg_kn"] = knots_between(pings, following)
    # The end of an impossible leg that fits the track is the one in reach of more of the pings beside it.
    impossible = rows["leg_kn"] > 50
    beside = [track.shift(1)[impossible], track.shift(-2)[impossible]]
    fits = [sum(knots_between(end[impossible], ping) <= 50 for ping in beside) for end in (pings, following)]
    rows["from_stray"] = (fits[1] > fits[0]).reindex(rows.index, fill_value=False)
    rows["speed"] = rows["sog"].fillna(rows["leg_kn"].round(1)).clip(0, rows["max_speed_kn"])
    rows["distance_nm"] = rows["speed"] * rows["hours"]
    return rows[rows["next_time"].notna() & (rows["pings_in_region"] >= 2)].reset_index(drop=True)


def with_modes(rows, features):
    rows = rows.assign(
        port=zone_names(rows, features, "port"), anchorage=zone_names(rows, features, "anchorage")
    )
    inshore = rows["region"].isin(features.query("kind == 'region' and band == '0-3'")["name"])
    return rows.assign(mode=modes(rows, inshore))


def modes(rows, inshore):
    in_port, in_anchorage = rows["port"] != "", rows["anchorage"] != ""
    rules = {
        "anchorage": in_anchorage & (rows["speed"] < 1),
        "berth": in_port & ~in_anchorage & (rows["speed"] == 0),
        "maneuvering": (in_anchorage | inshore) & (rows["speed"] < 3),
    }
    return np.select(list(rules.values()), list(rules), "transit")


# Power


def class_rows(rows, ship):
    """A table's rows for the ship's type and bin, or for the nearest bin, the larger on a tie."""
    rows = rows[rows["vessel_type"] == ship["vessel_type"]]
    if rows.empty or (rows["size_bin"] == "").all():
        return rows
    size_bin = ship["size_bin"]
    if size_bin.isdigit():
        size_bin = min(rows["size_bin"], key=lambda other: (abs(int(other) - int(size_bin)), -int(other)))
    return rows[rows["size_bin"] == size_bin]


def with_loads(ships):
    ships = ships.assign(mean_aux_kw=ships.groupby(["vessel_type", "size_bin"])["aux_kw"].transform("mean"))
    loads = {}
    for mmsi, ship in ships.iterrows():
        aux = class_rows(table("carb2021_aux_loads"), ship).iloc[0]
        boiler = class_rows(table("carb2021_boiler_loads"), ship).iloc[0]
        scaled = (
            pd.notna(ship["aux_kw"]) and ship["vessel_type"] != "Cruise" and ship["size_bin"] != "Chemical"
        )
        loads[mmsi] = {}
        for mode in MODES:
            aux_kw = aux["berth_kw"] if pd.isna(aux[f"{mode}_kw"]) else aux[f"{mode}_kw"]
            if scaled:
                aux_kw = min(aux_kw * ship["aux_kw"] / ship["mean_aux_kw"], ship["aux_kw"])
            loads[mmsi] |= {f"aux_{mode}": aux_kw, f"boiler_{mode}": boiler[f"{mode}_kw"]}
    return ships.join(pd.DataFrame.from_dict(loads, orient="index"))


def shore_share(ship, port, year):
    shares = table("carb2019_shore_power")
    shares = class_rows(shares[(shares["port"] == port) & (shares["share"] > 0)], ship)
    return 0.0 if shares.empty else np.interp(year, shares["year"], shares["share"])


def with_energy(rows, ships, shore_power):
    ship = ships.loc[rows["mmsi"]].reset_index(drop=True)
    in_mode = [rows["mode"] == mode for mode in MODES]
    aux_kw = np.select(in_mode, [ship[f"aux_{mode}"] for mode in MODES])
    boiler_kw = np.select(in_mode, [ship[f"boiler_{mode}"] for mode in MODES])
    year, at_berth = rows["date"].dt.year, rows["mode"] == "berth"

    idle_cruise = (ship["vessel_type"] == "Cruise") & (year == 2020)
    aux_kw[idle_cruise] *= 1 - 0.2878
    boiler_kw[idle_cruise] *= 1 - 0.2878

    on_steam = ship["steam_generators"] & (ship["vessel_type"] == "Tanker") & (rows["port"] == "Richmond")
    aux_kw[on_steam & at_berth] = 0
    boiler_kw[on_steam & at_berth] += 1480

    share = np.zeros(len(rows))
    if shore_power:
        for (mmsi, port, in_year), stay in rows.assign(year=year)[at_berth].groupby(["mmsi", "port", "year"]):
            share[stay.index] = shore_share(ships.loc[mmsi], port, in_year)

    load = ((rows["speed"] / ship["max_speed_kn"]) ** 3).where(~rows["mode"].isin(["berth", "anchorage"]), 0)
    return rows.assign(
        load=load,
        main_kwh=ship["main_kw"] * load * rows["hours"],
        aux_kwh=aux_kw * (1 - share) * rows["hours"],
        shore_kwh=aux_kw * share * rows["hours"],
        boiler_kwh=boiler_kw * rows["hours"],
    )


# Emissions


@cache
def factors(engine, engine_class, fuel, tier):
    """Grams per kWh, before any low-load factor."""
    if engine == "boiler":
        engine_class, fuel = "Boiler", "distillate" if fuel == "lng" else fuel
    elif fuel == "lng":
        engine_class = "LNG"
    elif engine == "main" and engine_class == "HSD":
        engine_class = "MSD"
    key = ["engine", "fuel", "engine_class"]
    nox = table("carb2021_nox_factors").set_index(key).loc[engine, fuel, engine_class]
    others = table("carb2021_other_factors").set_index(key)
    organics = table("carb2019_organic_factors").set_index(["engine", "fuel"])
    grams = others.loc[engine, fuel, engine_class].rename({"bsfc": "fuel"})
    if engine_class in ("Boiler", "ST", "GT"):
        grams = grams.fillna(others.loc["boiler", fuel, "Boiler"])
        organic = organics.loc["boiler", fuel]
        rog, tog = organic["rog"], organic["tog"]
    else:
        organic = organics.loc["aux", "distillate" if fuel == "lng" else fuel]
        rog, tog = (grams["hc"] * organic[gas] / organic["hc"] for gas in ("rog", "tog"))
    nox = nox.fillna(nox["tier_0"])
    return {
        **grams,
        "nox": nox[f"tier_{tier}"],
        "nox_under_25": nox["tier_2" if engine == "main" and tier == 3 else f"tier_{tier}"],
        "dpm": grams["pm10"] if engine_class in ("SSD", "MSD", "HSD") else 0.0,
        "rog": rog,
        "tog": tog,
        "nh3": organic["nh3"],
    }


def masses(rows, ships, engine):
    """One engine's kWh and kilograms in each interval."""
    by_ship = [
        factors(engine, ship.get(f"{engine}_engine"), ship["fuel"], int(ship["tier"]))
        for _, ship in ships.iterrows()
    ]
    grams = pd.DataFrame(by_ship, index=ships.index).loc[rows["mmsi"]].reset_index(drop=True)
    grams["nox"] = grams["nox"].where(rows["load"] >= 0.25, grams.pop("nox_under_25"))
    if engine == "main":
        percent = np.floor(rows["load"] * 100 + 0.5).clip(2, 20).astype(int)
        low_load = table("carb2021_low_load").set_index("load_pct").loc[percent].reset_index(drop=True)
        for pollutant in ("nox", "hc", "co", "so2", "co2"):
            grams[pollutant] *= low_load[pollutant]
        for pollutant, column in (("pm10", "pm"), ("dpm", "pm"), ("fuel", "co2")):
            grams[pollutant] *= low_load[column]
    grams["pm25"] = 0.92 * grams["pm10"]
    grams["co2e"] = grams["co2"] + 25 * grams["ch4"] + 298 * grams["n2o"]
    kwh = rows[f"{engine}_kwh"]
    return grams.mul(kwh / 1000, axis=0).add_suffix("_kg").assign(kwh=kwh)


# Spatial allocation


def ends_in_cells(rows):
    """The line that each interval is spread along, in cells from the grid's corner. It may be one point."""
    start, end = (
        (np.column_stack(PROJECTION(rows[lon], rows[lat])) - [WEST_M, SOUTH_M]) / CELL_M
        for lon, lat in (("lon", "lat"), ("next_lon", "next_lat"))
    )
    still = rows["mode"].isin(["berth", "anchorage"]).to_numpy()
    impossible = (rows["leg_kn"] > 50).to_numpy()
    from_stray = rows["from_stray"].to_numpy() & ~still
    start[from_stray] = end[from_stray]
    end[still | impossible] = start[still | impossible]
    return start, end


def cell_shares(rows):
    """`interval, col, row, share` for every cell of the grid that an interval touches."""
    start, end = ends_in_cells(rows)
    in_one_cell = (np.floor(start) == np.floor(end)).all(axis=1)
    pieces = [(i, *np.floor(start[i]), 1.0) for i in np.flatnonzero(in_one_cell)]
    for i in np.flatnonzero(~in_one_cell):
        line = shapely.LineString([start[i], end[i]])
        west, south, east, north = np.floor(line.bounds)
        x, y = (axis.ravel() for axis in np.meshgrid(np.arange(west, east + 1), np.arange(south, north + 1)))
        lengths = shapely.length(shapely.intersection(line, shapely.box(x, y, x + 1, y + 1)))
        pieces += [(i, *cell, length / line.length) for *cell, length in zip(x, y, lengths, strict=True)]
    shares = pd.DataFrame(pieces, columns=["interval", "col", "row", "share"])
    shares[["col", "row"]] = shares[["col", "row"]].astype(int) + 1
    return shares[shares["col"].between(1, COLUMNS) & shares["row"].between(1, ROWS) & (shares["share"] > 0)]
