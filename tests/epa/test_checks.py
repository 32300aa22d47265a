"""The values that EPA's Marine Emissions Tools print, and a slow twin, against whole runs."""

import geopandas
import numpy as np
import pandas as pd
import pytest

import ogvais
from benchmarks.peers.agreement import assert_same
from ogvais._sectors.ogv.factors import ShipFactors
from support import slow_epa
from support.paths import EXAMPLE, ROOT
from support.scenes import MMSI, north, track

pytestmark = pytest.mark.filterwarnings("ignore::ogvais.InventoryWarning")
NAMES = {"hc": "hc", "co2": "co2", "co": "co", "nox": "nox", "pm2.5": "pm25", "so2": "so2", "pm10": "pm10"}
PRINTED_TO = 5e-6


def checks(name):
    return pd.read_csv(ROOT / "tests" / "data" / "epa" / f"check_{name}.csv", comment="#")


def sail(ships, **settings):
    """Each registry row sails north at its `speed_kn` and `draft_m` for five minutes, in the open sea."""
    ships = ships.reset_index(drop=True).assign(mmsi=lambda rows: MMSI + rows.index, vessel_type="Bulk")
    pings = [
        track(
            *((hours, -119.5, north(33.3, hours * ship.speed_kn), ship.speed_kn) for hours in (0, 1 / 12)),
            mmsi=ship.mmsi,
        ).assign(Draft=ship.draft_m)
        for ship in ships.itertuples()
    ]
    method = ogvais.Method.load("epa2022", **settings)
    return ogvais.run(
        pd.concat(pings),
        zones=EXAMPLE / "zones.geojson",
        vessels=ships.drop(columns=["speed_kn", "draft_m"]),
        method=method,
    )


def main_g_per_kwh(rows, **settings):
    speed_kn = 20 * rows["load"] ** (1 / 3)
    ships = rows[["tier", "fuel"]].assign(main_engine=rows["engine_type"].replace("LNG", "MSD"))
    run = sail(ships.assign(speed_kn=speed_kn, max_speed_kn=20, draft_m=np.nan), sea_margin=1, **settings)
    main = run.emissions.query("engine == 'main'").sort_values("mmsi")
    return 1000 * main[[f"{name}_kg" for name in NAMES.values()]].div(main["kwh"], axis=0).to_numpy()


@pytest.mark.parametrize("margin_pct", [0, 15])
def test_power(margin_pct):
    rows = checks("power").query("sea_margin_pct == @margin_pct")
    ships = rows[["speed_kn", "draft_m", "max_draft_m"]].assign(
        main_kw=rows["installed_kw"],
        service_speed_kn=rows["ref_speed_kn"].where(rows["ref_type"] == "service"),
        max_speed_kn=rows["ref_speed_kn"].where(rows["ref_type"] == "max"),
    )
    run = sail(ships, sea_margin=1 + margin_pct / 100, main_off_at_rest=False)
    assert run.intervals()["main_kw"].tolist() == pytest.approx(rows["expected_kw"].tolist(), rel=PRINTED_TO)


def test_factors_at_full_load():
    rows = checks("factors").query("low_load_applied == 0")
    assert len(rows) == 7
    method = ogvais.Method.load("epa2022", tables={"fuels": [{"fuel": "residual", "sulfur_pct": 2.7}]})
    for row in rows.to_dict("records"):
        kind = row["engine_type"] if row["engine_type"] in ("SSD", "MSD", "HSD") else "MSD"
        ship = pd.DataFrame([row | {"main_engine": kind, "aux_engine": kind}])
        ours = ShipFactors(method).g_per_kwh(ship, row["engine"]).iloc[0]
        printed = {NAMES[name]: row[name] for name in NAMES if pd.notna(row[name])}
        assert ours[list(printed)].to_dict() == pytest.approx(printed, rel=PRINTED_TO)


def test_factors_with_low_load_curves_and_fuel_by_load():
    rows = checks("factors").query("low_load_applied == 1")
    found = main_g_per_kwh(rows, fuel_follows_load=True)
    assert found == pytest.approx(rows[list(NAMES)].to_numpy(), rel=PRINTED_TO)


def test_low_load_multipliers():
    rows = checks("low_load").assign(tier=0, fuel=["residual", "lng", "distillate"])
    at_low, at_full = main_g_per_kwh(rows), main_g_per_kwh(rows.assign(load=0.8))
    emitted = at_full > 0  # an LNG engine has no HC
    printed = rows[list(NAMES)].to_numpy()
    assert at_low[emitted] / at_full[emitted] == pytest.approx(printed[emitted], rel=PRINTED_TO)


@pytest.mark.parametrize(("of_guidance", "multiplier"), [(False, 3.32), (True, 9.54)])
def test_epa_has_two_so2_multipliers(of_guidance, multiplier):
    rows = pd.DataFrame({"engine_type": "SSD", "fuel": "distillate", "tier": 1, "load": [0.02, 0.8]})
    low, full = main_g_per_kwh(rows, so2_curve_of_guidance=of_guidance)[:, list(NAMES).index("so2")]
    assert low / full == pytest.approx(multiplier, abs=0.005)


def test_a_run_agrees_with_the_slow_twin():
    rng, zones = np.random.default_rng(0), geopandas.read_file(EXAMPLE / "zones.geojson")
    classes = [
        ({"vessel_type": "Container", "teu": 8000}, "container.ship.12000"),
        ({"vessel_type": "Tanker", "dwt": 79999}, "oil.tanker.panamax"),
        ({"vessel_type": "LPG Carrier", "dwt": 20000}, "liquified.gas.tanker.largest"),
        ({"vessel_type": "Chemical/Products Tanker", "dwt": 19000}, "chemical.tanker.handysize"),
        ({"vessel_type": "Cruise", "gt": 59000}, "cruise.60000"),
        ({"vessel_type": "Bulk", "dwt": 35000}, "bulk.carrier.handymax"),
        ({"vessel_type": "Pure Car Carrier", "gt": 60000}, "ro.ro.largest"),
    ]
    places = zones[zones["kind"] != "region"].representative_point()
    ships, pings = [], []
    for n in range(42):
        given, subtype = classes[n % len(classes)]
        ships.append(
            given
            | {"mmsi": MMSI + n, "subtype": subtype, "main_kw": 20000, "max_draft_m": 12, "tier": n % 4}
            | {"main_engine": ["SSD", "MSD", "MSD-ED", "ST", "GT", "SSD"][n % 6], "service_speed_kn": 15}
            | {"fuel": rng.choice(["distillate", "residual", "lng"])}
        )
        speed_kn = np.sort(rng.choice([0, 0.1, 1, 1.1, 3, 3.1, 6, 8.8, 9.5, 12, 19], 24))
        start = places.iloc[n % len(places)]
        lat = north(start.y, -np.cumsum(speed_kn) / 12)
        own = track(*zip(23 + np.arange(24) / 12, [start.x] * 24, lat, speed_kn), mmsi=MMSI + n)
        pings.append(own.assign(Draft=rng.choice([np.nan, 7, 13])))
    pings = pd.concat(pings)
    run = ogvais.run(pings, zones=EXAMPLE / "zones.geojson", vessels=pd.DataFrame(ships), method="epa2022")
    theirs = slow_epa.emissions(pings, zones, ships)
    assert run.vessels["epa_subtype"].tolist() == [ship["subtype"] for ship in ships]
    assert theirs["mode"].nunique() == 4
    assert theirs["region"].nunique() > 1
    assert_same(
        run.emissions.groupby(slow_epa.KEYS, as_index=False).sum(numeric_only=True), theirs, slow_epa.KEYS
    )
    assert run.emissions["rog_kg"].isna().all()
