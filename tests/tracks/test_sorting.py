import numpy as np
import pandas as pd
import pytest

from ogvais._ais.tracks.sorting import PingSettings, store_tracks
from ogvais._ais.tracks.store import read_pings
from support.scanning import JUNE_1, scan_one


@pytest.mark.parametrize("at_once", [1, 70, 50_000])
def test_pings_from_several_inputs_are_ordered_as_pandas_orders_them(tmp_path, monkeypatch, at_once):
    monkeypatch.setattr("ogvais._ais.tracks.sorting._PINGS_AT_ONCE", at_once)
    random = np.random.default_rng(1)
    shuffled = {"mmsi": random.integers(0, 10, 400) * 2, "second": random.integers(0, 60, 400)}
    ordered = {"mmsi": np.repeat([5, 7, 19], 80), "second": np.tile(np.arange(80), 3)}
    rows = pd.concat(map(pd.DataFrame, (shuffled, ordered)), ignore_index=True)
    rows = rows.assign(mmsi=rows["mmsi"] + 367000000, sog=random.permutation(len(rows)) / 10)
    table = rows.assign(time=pd.Timestamp("2020-06-01") + pd.to_timedelta(rows["second"], "s"))
    table = table.drop(columns="second").assign(lon=-119.5, lat=33.5)
    extracts = [scan_one(part, tmp_path / "cache") for part in (table[:200], table[200:])]
    wanted = np.arange(367000001, 367000030)
    settings = PingSettings(wanted, 102.2, tmp_path, None, False, frozenset([JUNE_1]))
    spans = store_tracks(settings, JUNE_1, extracts)

    rows = rows[rows["mmsi"].isin(wanted)]
    expected = rows.sort_values(["mmsi", "second", "sog"]).drop_duplicates(["mmsi", "second"])
    pings = read_pings(tmp_path, JUNE_1)
    np.testing.assert_array_equal([pings.mmsi, pings.time_s % 86_400, pings.sog_kn], expected.T)
    assert (spans.ship_rows, spans.kept) == (len(rows), len(expected))
    ends = expected.groupby("mmsi")["second"].agg(["min", "max"]).reset_index()
    np.testing.assert_array_equal(
        [wanted[spans.ships], spans.first_s % 86_400, spans.last_s % 86_400], ends.T
    )
