import io
import zipfile

import numpy as np
import pandas as pd
import pytest
import zstandard

from benchmarks.peers import slow
from ogvais._bench.synthetic.demo import write_demo_days
from ogvais._bench.synthetic.national import FIRST_DAY, NationalDays, write_month
from ogvais._bench.synthetic.traffic import Mix, Traffic
from ogvais._bench.synthetic.voyages import AT_ANCHOR, MOORED
from ogvais._zones.shoreline import is_on_land
from ogvais._zones.zones import Zones, bundled_features
from support.paths import shared

MIDNIGHT_S = (FIRST_DAY + 100) * 86_400
DAY_S = 86_400


@pytest.fixture(scope="module")
def traffic():
    return Traffic(Mix())


@pytest.fixture(scope="module")
def ship_pings(traffic):
    """Two days, each made on its own."""
    days = [
        traffic.heard(start, start + DAY_S, range(Mix().ships)) for start in (MIDNIGHT_S - DAY_S, MIDNIGHT_S)
    ]
    pings = pd.concat(pd.DataFrame(day._asdict()) for day in days)
    return pings.query("lat < 90").drop_duplicates().sort_values(["vessel", "time_s"], ignore_index=True)


@pytest.fixture(scope="module")
def small():
    return NationalDays(rows=40_000)


def test_a_national_day_has_the_size_and_shares_of_a_real_one(traffic):
    hour = traffic.heard(MIDNIGHT_S, MIDNIGHT_S + 3600, range(len(traffic.vessels)))
    inside = Zones(bundled_features()).domain.contains(hour.lon, hour.lat)
    assert len(inside) * 24 == pytest.approx(7e6, rel=0.05)
    assert inside.mean() == pytest.approx(0.09, abs=0.01)
    assert (inside & (hour.vessel < Mix().ships)).sum() * 24 == pytest.approx(1e5, rel=0.15)
    assert traffic.vessels["mmsi"].is_unique


def test_tracks_join_across_midnight_and_move_at_the_speed_they_report(ship_pings):
    following = ship_pings.groupby("vessel").shift(-1)
    seconds = following["time_s"] - ship_pings["time_s"]
    knots = (
        slow.great_circle_nm(ship_pings.lon, ship_pings.lat, following.lon, following.lat) / seconds * 3600
    )
    over_midnight = (ship_pings["time_s"] < MIDNIGHT_S) & (following["time_s"] >= MIDNIGHT_S)
    assert over_midnight.sum() > 80
    assert seconds.max() < 400  # two gaps at rest, where a position is lost
    assert knots[over_midnight].max() < 25
    assert (knots - ship_pings["speed_kn"]).abs().quantile(0.95) < 1


def test_ships_stay_off_the_land_below_the_delta(ship_pings):
    pings = ship_pings.query("lon < -121.75 or lat < 37")
    assert is_on_land(pings["lon"].to_numpy(), pings["lat"].to_numpy()).mean() < 1e-3


def test_ships_moor_in_ports_and_anchor_in_anchorages(ship_pings):
    zones = Zones(bundled_features())

    def zone(kind, status):
        pings = ship_pings[ship_pings["status"] == status]
        return zones.locate(kind, pings["lon"], pings["lat"])

    assert ((zone("port", MOORED) >= 0) & (zone("anchorage", MOORED) < 0)).mean() > 0.999
    assert (zone("anchorage", AT_ANCHOR) >= 0).mean() > 0.999
    assert len(set(zone("port", MOORED))) >= 8


def test_the_demo_is_labelled_repeatable_and_dirty(tmp_path):
    (first,), (second,) = (write_demo_days(tmp_path / name, days=1) for name in "ab")
    assert first.read_bytes() == second.read_bytes()
    rows = pd.read_csv(first)
    assert rows["VesselName"].isna().sum() == 1  # the line that is cut short
    assert rows["VesselName"].dropna().str.startswith("SYNTHETIC").all()
    assert (rows["SOG"] == 102.3).any() and (rows["LAT"] == 91).any() and rows.duplicated().any()
    digits = np.array([list(map(int, imo[3:])) for imo in rows["IMO"].dropna().unique()])
    assert (digits[:, :6] @ [7, 6, 5, 4, 3, 2] % 10 == digits[:, 6]).all()


def test_stockton_has_a_small_share_of_the_ships():
    """It has 199 of the 7,830 visits in Table 4 of CARB's 2019 at-berth report."""
    ships = Traffic(Mix(harbor_craft=0, distant_ships=0, distant_craft=0)).vessels
    assert 0.005 < ships["berths"].str.contains("Stockton").mean() < 0.03


def test_every_form_of_a_day_holds_the_same_rows(small, tmp_path):
    plain, zipped, zst = (small.write(tmp_path, FIRST_DAY, form) for form in ("csv", "zip", "zst"))
    assert zipfile.ZipFile(zipped).read(plain.name) == plain.read_bytes()
    with zstandard.open(zst) as file:
        newer = pd.read_csv(file, parse_dates=["base_date_time"])
    older = pd.read_csv(plain, parse_dates=["BaseDateTime"])
    assert len(older) > 20_000
    for old, new in {
        "MMSI": "mmsi",
        "BaseDateTime": "base_date_time",
        "LON": "longitude",
        "LAT": "latitude",
    }.items():
        assert older[old].equals(newer[new])


def test_a_quick_zip_is_sound_and_its_california_is_of_its_own_day(small):
    rows = pd.read_csv(io.BytesIO(b"".join(small.quick_zip(FIRST_DAY + 40))), compression="zip")
    inside = Zones(bundled_features()).domain.contains(rows["LON"], rows["LAT"])
    assert set(rows["BaseDateTime"][inside].str[:10]) == {"2020-02-10"}


def test_the_month_mixes_its_days(tmp_path):
    rows = pd.read_csv(write_month(tmp_path / "month.csv", scale=0.002))
    assert rows["BaseDateTime"][:1000].str[:10].nunique() == 31


@pytest.mark.parametrize(
    ("form", "sample"), [("csv", "noaa-2020-national-head.csv"), ("zst", "noaa-2026-excerpt.csv")]
)
def test_headers_are_noaas(small, tmp_path, form, sample):
    real = pd.read_csv(shared(f"ais/layouts/{sample}"))
    assert list(pd.read_csv(small.write(tmp_path, FIRST_DAY, form), nrows=1)) == list(real)
