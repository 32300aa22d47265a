"""Each made-up vessel's round of stops, which it repeats for ever."""

import numpy as np
import pandas as pd

from ogvais._bench.synthetic.lanes import Lanes, table
from ogvais._core.vocabulary import METRES_PER_DEGREE

# The AIS navigational status codes that synthetic vessels send.
UNDER_WAY, AT_ANCHOR, MOORED = STATUSES = (0, 1, 5)

# Every function gives one row per stop, in order: `vessel` (its row number), `lon`, `lat`, `limit_kn`,
# `wait_hours` and the `status` while waiting. From its last stop a vessel is unheard until its first.


def port_calls(rng: np.random.Generator, lanes: Lanes, ships: pd.DataFrame) -> pd.DataFrame:
    """In from the ocean, perhaps to an anchorage, to a berth, and out again."""
    gates, anchorages = lanes.named("gate"), lanes.named("anchorage")
    berths = {name: lanes.number[name] for names in ships["berths"].unique() for name in names.split(";")}
    gate_shares = {berth: lanes.nearness(berth, gates) for berth in berths.values()}
    anchorage_shares = {berth: lanes.nearness(berth, anchorages) for berth in berths.values()}
    stops = []
    for vessel, (names, anchors, hours) in enumerate(ships[["berths", "anchors", "stay_hours"]].to_numpy()):
        berth = berths[rng.choice(names.split(";"))]
        way_in, way_out = rng.choice(gates, 2, p=gate_shares[berth])
        waits = {berth: (hours * rng.uniform(0.6, 1.4), MOORED)}
        if rng.random() < anchors:
            waits = {
                rng.choice(anchorages, p=anchorage_shares[berth]): (rng.uniform(6, 70), AT_ANCHOR)
            } | waits
        route = lanes.route(way_in, *waits, way_out)
        stops += [(vessel, point, *waits.pop(point, (0.0, UNDER_WAY))) for point in route]
    return _place(rng, lanes, stops)


def harbor_trips(rng: np.random.Generator, lanes: Lanes, craft: pd.DataFrame) -> pd.DataFrame:
    """From a mooring in sheltered water, some way towards the sea and back. Tows go along the coast."""
    moorings = np.flatnonzero((lanes.points["limit_kn"] <= 5) & (lanes.points["spread_m"] <= 30))
    offings = lanes.named("pilot")
    stops = []
    for vessel, (kind, hours) in enumerate(craft[["class", "stay_hours"]].to_numpy()):
        out = lanes.route(rng.choice(moorings), rng.choice(offings))
        if kind != "tug with tow":
            out = out[: rng.integers(3, 8)]
        stops.append((vessel, out[0], hours * rng.uniform(0.5, 1.5), MOORED))
        stops += [(vessel, point, 0.0, UNDER_WAY) for point in out[1:] + out[-2::-1]]
    return _place(rng, lanes, stops)


def distant_trips(rng: np.random.Generator, vessels: pd.DataFrame) -> pd.DataFrame:
    """Out and back along a stretch of waterways.csv."""
    count = len(vessels)
    ways = table("waterways").sample(count, replace=True, weights="share", random_state=rng)
    home = rng.random((count, 1))
    along = np.hstack([home, np.clip(home + rng.normal(0, 0.15, (count, 1)), 0, 1), home])
    stops = {"vessel": np.repeat(np.arange(count), 3), "limit_kn": 30.0}
    for axis in ("lon", "lat"):
        start, end = ways[[f"{axis}_1"]].to_numpy(), ways[[f"{axis}_2"]].to_numpy()
        stops[axis] = (start + (end - start) * along + rng.normal(0, 0.03, (count, 2))[:, [0, 1, 0]]).ravel()
    waits = vessels[["stay_hours"]].to_numpy() * rng.uniform(0.5, 1.5, (count, 1)) * [1, 0.2, 0]
    return pd.DataFrame({**stops, "wait_hours": waits.ravel(), "status": MOORED})


def _place(rng: np.random.Generator, lanes: Lanes, stops: list[tuple[int, int, float, int]]) -> pd.DataFrame:
    """Give each stop a position of its own near its waypoint."""
    placed = pd.DataFrame(stops, columns=["vessel", "point", "wait_hours", "status"])
    points = lanes.points.iloc[placed.pop("point")].reset_index(drop=True)
    reach = points["spread_m"] / METRES_PER_DEGREE * np.sqrt(rng.random(len(points)))
    bearing = rng.uniform(0, 2 * np.pi, len(points))
    return placed.assign(
        lon=points["lon"] + reach * np.sin(bearing) / np.cos(np.radians(points["lat"])),
        lat=points["lat"] + reach * np.cos(bearing),
        limit_kn=points["limit_kn"],
    )
