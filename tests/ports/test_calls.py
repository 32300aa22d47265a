import pandas as pd
import pytest

import ogvais
from ogvais._engine.calls import short_stop_hours, stitch_calls, summarise_calls
from ogvais._folder.stored import StoredRun
from ogvais._method.method import Method
from ogvais._run import energy_stage
from support.paths import ROOT

FLEET = pd.DataFrame(
    {
        "mmsi": [1, 2],
        "imo": pd.array([None, None], dtype="Int64"),
        "vessel_type": ["Container", "Bulk"],
        "size_bin": ["8", None],
        "tier": [1, 2],
        "fuel": "distillate",
        "steam_generators": False,
    }
)
START_S = 1_600_000_000


def stay(start, end, *, mmsi=1, port=None, kn=0.0, berth=0.0, anchor=0.0, lat=33.7):
    """Times are hours from the start of the data."""
    start_s, end_s = START_S + round(start * 3600), START_S + round(end * 3600)
    return {
        "mmsi": mmsi,
        "start_s": start_s,
        "end_s": end_s,
        "port": port,
        "anchorage": "Outer" if anchor else None,
        "still": kn < 1,
        "berth_hours": berth,
        "anchorage_hours": anchor,
        "distance_nm": kn * (end - start),
        "berth_start_s": start_s if berth else -1,
        "berth_end_s": end_s if berth else -1,
        "lon": -118.2,
        "lat": lat,
    }


def berth(start, end, port="Alpha", jitter=0.0, **more):
    return stay(start, end, port=port, berth=end - start - jitter, **more)


def anchor(start, end, lat=33.6, **more):
    return stay(start, end, anchor=end - start, lat=lat, **more)


def table(rows):
    return pd.DataFrame(rows, columns=list(stay(0, 1))).astype({"port": "category", "anchorage": "category"})


def calls_of(*rows, last=2000):
    return stitch_calls([table(rows)], FLEET, START_S, START_S + last * 3600, Method())


def test_a_call_spans_midnights_jitter_and_a_reception_gap():
    calls = calls_of(berth(10, 23.9, jitter=2), berth(24.1, 30), berth(60, 70))
    assert calls["berth_hours"].tolist() == [60]
    assert calls["seen_berth_hours"].tolist() == pytest.approx([27.8])
    assert calls.loc[0, "arrival"] == pd.Timestamp(START_S + 36_000, unit="s", tz="UTC")
    assert calls.loc[0, "departure"] - calls.loc[0, "arrival"] == pd.Timedelta(hours=60)
    assert calls.loc[0, ["port", "vessel_type", "size_bin", "tier"]].tolist() == [
        "Alpha",
        "Container",
        "8",
        1,
    ]


def test_a_shift_through_the_next_port_is_one_call_less_its_time_under_way():
    calls = calls_of(
        berth(10, 20),
        stay(20, 20.5, port="Beta", kn=5),
        berth(20.5, 20.6, "Beta", lat=33.71),
        stay(20.6, 21, port="Alpha", kn=5),
        berth(21, 30, lat=33.73),
    )
    assert calls["berth_hours"].tolist() == pytest.approx([19.1])
    assert calls["seen_berth_hours"].tolist() == pytest.approx([19.1])


@pytest.mark.parametrize(
    "between",
    [
        [stay(20, 22, kn=4)],
        [stay(20, 20.2, port="Alpha", kn=6)],
        [stay(39.8, 40, port="Alpha", kn=6)],
        [stay(20, 40, port="Alpha", kn=6)],
        [anchor(25, 28)],
    ],
    ids=["seen at sea", "seen leaving", "seen returning", "gap within a day", "seen at anchor"],
)
def test_a_ship_that_leaves_and_returns_makes_two_calls(between):
    assert calls_of(berth(10, 20), *between, berth(40, 45))["berth_hours"].tolist() == [10, 5]


@pytest.mark.parametrize(
    "between",
    [[stay(20, 20.02, kn=8, lat=35), berth(20.02, 40)], [anchor(20, 40, lat=33.7001)], [stay(20, 40)]],
    ids=["stray position", "jitter into an anchorage", "jitter out of the zone"],
)
def test_bad_positions_do_not_end_a_call(between):
    assert calls_of(berth(10, 20), *between, berth(40, 45))["berth_hours"].tolist() == pytest.approx(
        [35], abs=0.03
    )


def test_calls_part_at_a_long_silence_another_port_and_another_ship():
    calls = calls_of(berth(10, 20), berth(93, 95), berth(96, 99, "Beta", lat=33.8), berth(99, 103, mmsi=2))
    assert calls[["mmsi", "port", "berth_hours"]].to_numpy().tolist() == [
        [1, "Alpha", 10],
        [1, "Alpha", 2],
        [1, "Beta", 3],
        [2, "Alpha", 4],
    ]


def test_a_berth_on_the_line_between_ports_is_one_call():
    calls = calls_of(berth(10, 12), berth(12, 20, "Beta"), berth(20, 22))
    assert calls[["port", "berth_hours"]].to_numpy().tolist() == [["Beta", 12]]


def test_a_momentary_stop_is_counted_but_is_no_call_and_no_arrival():
    rows = [berth(10, 10.1, lat=33.6), stay(10.1, 11, port="Alpha", kn=6), berth(11, 20)]
    rows.append(berth(30, 30.2, mmsi=2))
    calls = calls_of(*rows)
    assert calls["berth_hours"].tolist() == [9]
    assert calls.loc[0, "arrival"].timestamp() == START_S + 11 * 3600
    assert short_stop_hours(table(rows)["berth_hours"], calls) == pytest.approx(0.3)


def test_the_wait_at_anchor_belongs_to_the_next_call_nearby():
    calls = calls_of(
        anchor(0, 5),  # at another part of the coast
        stay(5, 25, kn=15),
        anchor(25, 30),
        anchor(32, 35),
        stay(35, 36, kn=6),
        berth(36, 50),
        anchor(51, 54),
        berth(55, 60),
        anchor(61, 70),
        berth(71, 80, mmsi=2),
    )
    assert calls["anchorage_hours"].tolist() == [10, 3, 0]


def test_the_ends_of_the_data_cut_calls():
    calls = calls_of(
        berth(0, 0.2),
        stay(0.2, 30, kn=10),
        berth(30, 47.9),
        stay(0, 1, kn=5, mmsi=2),
        berth(1, 47, mmsi=2),
        stay(47, 48, kn=5, mmsi=2),
        last=48,
    )
    assert calls["cut_at_start"].tolist() == [True, False, False]
    assert calls["cut_at_end"].tolist() == [False, True, False]
    assert calls["ends_seen"].tolist() == [False, False, True]


def test_a_call_that_fades_out_of_reception_is_marked():
    calls = calls_of(stay(9, 10, kn=5), berth(10, 12), stay(40, 41, kn=12))
    assert calls[["cut_at_end", "ends_seen"]].to_numpy().tolist() == [[False, False]]


@pytest.mark.parametrize("rows", [[], [stay(0, 5, kn=12)], [berth(10, 10.1)]])
def test_no_calls_is_an_empty_table(rows):
    calls = calls_of(*rows)
    assert list(calls.columns) == list(calls_of(berth(10, 20)).columns)
    assert calls.empty
    assert summarise_calls(calls).empty


def test_the_summary_takes_its_lengths_from_whole_stays_that_are_not_long():
    calls = calls_of(berth(0, 5), berth(100, 110), berth(200, 230), berth(400, 800))
    assert summarise_calls(calls)["mean_hours"].isna().all()
    calls["ends_seen"] = [False, True, True, True]
    assert summarise_calls(calls).to_dict("records") == [
        {
            "port": "Alpha",
            "vessel_type": "Container",
            "calls": 4,
            "cut_calls": 1,
            "calls_with_ends_seen": 3,
            "long_calls": 1,
            "min_hours": 10,
            "mean_hours": 20,
            "max_hours": 30,
            "berth_hours": 445,
            "anchorage_hours": 0,
        }
    ]


def test_real_calls_account_for_every_berth_hour_and_never_overlap(real_days):
    calls, activity = real_days.calls, real_days.activity
    record = StoredRun(real_days.folder).record
    at_berth = activity.loc[activity["mode"] == "berth", "hours"].sum()
    assert calls["seen_berth_hours"].sum() + record["berth_hours_outside_calls"] == pytest.approx(at_berth)
    assert (calls["berth_hours"] >= calls["seen_berth_hours"] - 1e-6).all()
    assert not (calls["arrival"] < calls.groupby("mmsi")["departure"].shift()).any()


def test_calls_do_not_depend_on_how_the_ships_are_grouped(tmp_path, monkeypatch):
    pings = ROOT / "tests" / "data" / "golden" / "synthetic_pings.parquet"
    whole = ogvais.run(pings, tmp_path / "whole", method="refined")
    monkeypatch.setattr(energy_stage, "_STAYS_AT_ONCE", 5)
    grouped = ogvais.run(pings, tmp_path / "grouped", method="refined")
    assert whole.calls["mmsi"].nunique() > 5
    for name in ("calls.parquet", "run.json"):
        assert (grouped.folder / name).read_bytes() == (whole.folder / name).read_bytes()
