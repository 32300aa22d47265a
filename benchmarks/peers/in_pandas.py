"""The carb2021 inventory in vectorised pandas and GeoPandas, a day at a time, with no loop over pings."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import geopandas
import numpy as np
import pandas as pd

from benchmarks.peers import slow
from benchmarks.peers.given import TABLES
from ogvais._bench.readers import read_pandas
from ogvais._core.vocabulary import Box

_ENGINES = ["main", "aux", "boiler"]


def inventory(
    paths: Sequence[Path],
    box: Box,
    features: pd.DataFrame,
    given: Path,
    out: Path,
    engine: Literal["c", "pyarrow"],
) -> None:
    ships, loads, factors = (pd.read_parquet(given / f"{name}.parquet") for name in TABLES)
    zones = geopandas.GeoDataFrame(features)
    days = []
    for path in paths:
        pings = _located(_ship_pings(read_pandas([path], box, engine)), zones)
        rows = _with_energy(slow.intervals_of(pings, ships.set_index("mmsi")), ships, loads)
        sums = rows.groupby(slow.ACTIVITY_KEYS)[["hours", "distance_nm", *_ENGINES]].sum()
        activity = sums.rename(columns={name: f"{name}_kwh" for name in _ENGINES})
        emissions = _masses(rows, slow.ACTIVITY_KEYS, factors)
        days.append((activity, emissions, _masses(_cell_pieces(rows), slow.GRID_KEYS[:-1], factors)))
    activity, emissions, grid = (pd.concat(tables) for tables in zip(*days, strict=True))
    grid = grid.groupby(slow.GRID_KEYS).sum()
    for name, table in (("activity", activity), ("emissions", emissions), ("grid", grid)):
        table.reset_index().to_parquet(out / f"{name}.parquet")


def _ship_pings(rows: pd.DataFrame) -> pd.DataFrame:
    counted = rows.groupby(
        ["MMSI", "VesselName", "IMO", "VesselType", "Length", "Width"], dropna=False, observed=True
    )
    commonest = counted.size().sort_values().reset_index().drop_duplicates("MMSI", keep="last")
    ships = commonest.loc[(commonest["Length"] >= 122) & ~commonest["VesselType"].between(30, 37), "MMSI"]
    names = {"MMSI": "mmsi", "BaseDateTime": "time", "LON": "lon", "LAT": "lat", "SOG": "sog"}
    pings = rows.loc[rows["MMSI"].isin(ships), list(names)].rename(columns=names)
    pings = pings.astype({"mmsi": int, "time": "datetime64[s]", "lon": float, "lat": float, "sog": float})
    return pings.assign(sog=pings["sog"].where(pings["sog"] < 102.2), date=pings["time"].dt.floor("D"))


def _located(pings: pd.DataFrame, zones: geopandas.GeoDataFrame) -> pd.DataFrame:
    # With the points in the tree, each polygon is prepared once: many times faster than the other way round.
    points = geopandas.GeoSeries.from_xy(pings["lon"], pings["lat"])
    zone, ping = points.sindex.query(zones.geometry, predicate="intersects")
    hits = zones[["kind", "name", "band"]].iloc[zone].set_axis(pings.index[ping])
    for kind in ("port", "anchorage", "region"):
        first = hits[hits["kind"] == kind].pipe(lambda found: found[~found.index.duplicated()])
        pings[kind] = first["name"].reindex(pings.index, fill_value="")
    pings = pings.join(first["band"], how="inner").sort_values(["mmsi", "time", "sog", "lat", "lon"])
    return pings.drop_duplicates(["mmsi", "time"])


def _with_energy(rows: pd.DataFrame, ships: pd.DataFrame, loads: pd.DataFrame) -> pd.DataFrame:
    rows["mode"] = slow.modes(rows, inshore=rows["band"] == "0-3")
    rows = rows.merge(loads, on=["mmsi", "mode"]).merge(ships[["mmsi", "main_kw"]], on="mmsi")
    load = ((rows["speed"] / rows["max_speed_kn"]) ** 3).mask(rows["mode"].isin(["berth", "anchorage"]), 0)
    return rows.assign(
        main=rows["main_kw"] * load * rows["hours"],
        aux=rows["aux_kw"] * rows["hours"],
        boiler=rows["boiler_kw"] * rows["hours"],
        load_class=np.where(load >= 0.25, 25, np.floor(load * 100 + 0.5).clip(2, 20)).astype(int),
    )


def _cell_pieces(rows: pd.DataFrame) -> pd.DataFrame:
    """Cut every leg where it meets a grid line."""
    start, end = slow.ends_in_cells(rows)
    every = np.arange(len(rows))
    legs, cuts = [every, every], [np.zeros(len(rows)), np.ones(len(rows))]
    for a, b in zip(start.T, end.T, strict=True):
        counts = np.abs(np.floor(a) - np.floor(b)).astype(int)
        leg = np.repeat(every, counts)
        line = np.floor(np.minimum(a, b))[leg] + 1 + np.arange(len(leg)) - (counts.cumsum() - counts)[leg]
        legs.append(leg)
        cuts.append((line - a[leg]) / (b - a)[leg])
    leg, cut = np.concatenate(legs), np.concatenate(cuts)
    order = np.lexsort((cut, leg))
    leg, cut = leg[order], cut[order]
    inner = np.flatnonzero(np.diff(cut) > 0)
    leg, share = leg[inner], cut[inner + 1] - cut[inner]
    col, row = np.floor(start[leg] + (end - start)[leg] * (cut[inner] + share / 2)[:, None]).astype(int).T + 1
    pieces = rows[["region", "mode", "vessel_type", "mmsi", "load_class", *_ENGINES]].iloc[leg]
    pieces = pieces.assign(col=col, row=row, **{name: pieces[name] * share for name in _ENGINES})
    return pieces[pieces["col"].between(1, slow.COLUMNS) & pieces["row"].between(1, slow.ROWS)]


def _masses(rows: pd.DataFrame, keys: list[str], factors: pd.DataFrame) -> pd.DataFrame:
    """Sum the energy first, so that the factors multiply few rows."""
    energy = rows.groupby(list(dict.fromkeys([*keys, "mmsi", "load_class"])))[_ENGINES].sum()
    long = energy.melt(var_name="engine", value_name="kwh", ignore_index=False).reset_index()
    long = long.merge(factors, on=["mmsi", "engine", "load_class"]).set_index([*keys, "engine"])
    masses = long.filter(like="_kg").mul(long["kwh"], axis=0).assign(kwh=long["kwh"])
    return masses.groupby([*keys, "engine"]).sum()
