"""The national geography against agencies' own, on NOAA's real day. `pytest -s` prints the scores."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
import shapely

import ogvais
from ogvais._zones.bundled import us_features
from ogvais._zones.geography import Geography
from ogvais._zones.nearest import NearestPoints
from support.geography import either_side, score
from support.paths import ROOT, shared


@pytest.fixture(scope="module")
def us():
    return Geography(us_features())


@pytest.fixture(scope="module")
def limits():
    return gpd.read_file(shared("reference/noaa_maritime_limits_us.zip")).to_crs("EPSG:4326")


@pytest.fixture(scope="module")
def docks():
    return pd.read_csv(shared("reference/usace_docks_us.csv.gz")).dropna(subset=["longitude", "latitude"])


def bands_beside(us, lines, offset_nm):
    sides = either_side(shapely.union_all(lines.geometry.to_numpy()), offset_nm, step_deg=0.05)
    return [np.append(us.regions["band"].to_numpy(), "")[us.locate("region", *side)] for side in sides]


def of_counties(limits):
    """Without the limits of the remote islands that lie in no county."""
    return limits[~limits["REGION"].str.contains("Howland|Johnston|Palmyra|Wake")]


def test_the_24_nm_line(us, limits):
    left, right = bands_beside(us, of_counties(limits).query("CZ == 1 and EEZ == 0"), 2)
    right_sides = ((left == "3-24") & (right == "24-100")) | ((left == "24-100") & (right == "3-24"))
    assert score("2 nm either side of the 24 nm line", right_sides) > 0.8


def test_the_outer_limit(us, limits):
    left, right = bands_beside(us, of_counties(limits).query("EEZ == 1"), 5)
    assert (
        score("5 nm either side of the exclusive economic zone's limit", (left == "") != (right == "")) > 0.8
    )


def test_the_border_with_canada(us, limits):
    left, right = bands_beside(us, limits.query("REGION == 'US-Canada'"), 0.5)
    assert score("0.5 nm either side of the border with Canada", (left == "") != (right == "")) > 0.8


def test_docks_are_in_the_port_that_the_corps_gives(us, docks):
    ours = pd.read_csv(ROOT / "geometries" / "sources" / "us_ports.csv", comment="#")
    expected = docks["port_name"].map(dict(zip(ours["place"], ours["port"])))
    names = pd.Series([*us.port_names, None]).str.replace(r" \(..\)$", "", regex=True).to_numpy()
    found = names[us.locate("port", docks["longitude"], docks["latitude"])]
    assert (
        score("Docks of principal ports that are in a port's zone", pd.notna(found)[expected.notna()]) > 0.5
    )
    assert (
        score("  and of those, in the right one", (found == expected)[expected.notna() & pd.notna(found)])
        > 0.8
    )


@pytest.fixture(scope="module")
def pings():
    folder = shared("ais/national-2020-01-01")
    columns = ["MMSI", "BaseDateTime", "LAT", "LON", "SOG", "Heading", "IMO", "VesselType"]
    rows = pq.read_table(folder / "pings.parquet", columns=columns, filters=[("VesselType", ">=", 60)])
    sizes = pd.read_csv(folder / "borrowed_dimensions.csv", comment="#").drop_duplicates("MMSI")
    return rows.to_pandas().merge(sizes[["MMSI", "Length", "Width"]], how="left")


@pytest.mark.parametrize("method", ["carb2021", "refined", "epa2022"])
def test_stops_at_docks_are_berth_and_those_far_from_any_are_anchorage(docks, pings, method):
    """A stop here is an hour or more of pings under 1 kn in a row, found without the product's kernel."""
    rows = ogvais.run(pings, zones="us", method=method, jobs=1).intervals()

    slow = rows["speed_kn"] < 1
    stop = ((slow != slow.shift()) | (rows["mmsi"] != rows["mmsi"].shift())).cumsum()[slow]
    hours = {mode: rows["hours"] * (rows["mode"] == mode) for mode in ("berth", "anchorage")}
    sums = {"hours": "sum", "berth": "sum", "anchorage": "sum", "lon": "median", "lat": "median"}
    stops = rows[slow].assign(**hours).groupby(stop).agg(sums).query("hours >= 1")
    _, dock_m = NearestPoints(docks["longitude"], docks["latitude"]).to(stops["lon"], stops["lat"])
    docked, away = stops[dock_m <= 200], stops[dock_m > 1500]
    share = (docked["berth"].sum() + away["anchorage"].sum()) / (docked["hours"].sum() + away["hours"].sum())
    print(f"\n{method}: {share:.1%} of the hours of {len(docked) + len(away)} stops")
    for mode, part in (("berth", docked), ("anchorage", away)):
        print(f"  {mode}: {part[mode].sum() / part['hours'].sum():.1%} of {part['hours'].sum():,.0f} hours")
    assert share > 0.93


def test_ships_that_yaw_are_at_anchor_and_those_that_do_not_are_at_berth(pings, tmp_path):
    """The product reads no heading. A stop's yaw is the span of the middle 80% of its ship's headings."""
    ogvais.run(pings.drop(columns="Heading"), tmp_path, zones="us", method="epa2022", jobs=1)
    stops = pd.read_csv(tmp_path / "stops.csv", parse_dates=["start", "end"])
    stops = stops[stops["decided_by"].str.contains("held still|sheered|swung")]
    known = pings[pings["Heading"] < 360]
    rows = known.assign(time=pd.to_datetime(known["BaseDateTime"], utc=True))[["MMSI", "time", "Heading"]]
    rows = rows.merge(stops[["mmsi", "start", "end"]].reset_index(), left_on="MMSI", right_on="mmsi")
    rows = rows[rows["time"].between(rows["start"], rows["end"])]

    def yaw_deg(headings):
        pointing = np.exp(1j * np.radians(headings.to_numpy(float)))
        return np.ptp(np.percentile(np.angle(pointing / pointing.sum(), deg=True), [10, 90])).round()

    stops = stops.assign(yaw_deg=rows.groupby("index")["Heading"].apply(yaw_deg))
    in_river = stops["lon"].between(-91.3, -89.2) & stops["lat"].between(29.15, 30.55)
    for name, part in (("Lower Mississippi", stops[in_river]), ("Elsewhere", stops[~in_river])):
        print(f"\n{name}: {part['hours'].sum():,.0f} hours in {len(part)} stops")
        for mode, clear in (("berth", part.query("yaw_deg <= 1")), ("anchorage", part.query("yaw_deg >= 3"))):
            share = clear.loc[clear["mode"] == mode, "hours"].sum() / clear["hours"].sum()
            print(f"  {mode}: {share:.1%} of {clear['hours'].sum():,.0f} hours")
            assert share > 0.8
