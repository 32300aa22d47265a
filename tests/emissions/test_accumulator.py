import numpy as np
import pandas as pd
import pytest

from ogvais._engine.summary import sum_energy_by
from ogvais._engine.sums import Accumulator, Spool
from ogvais._engine.tables import in_batches
from ogvais.kernels.sums import ENERGY_COLUMNS


@pytest.mark.parametrize("max_bytes", [3_000, 60_000, 10**8])
def test_sums_equal_pandas_however_much_is_spilled(max_bytes, tmp_path):
    rng = np.random.default_rng(0)
    keys, values = rng.integers(0, 9000, (30, 700)), rng.random((30, 700, 2))
    with Accumulator(2, tmp_path, max_bytes) as sums:
        for batch in zip(keys, values):
            sums.add(*batch)
        chunks = list(sums.chunks(align=7, rows=1000))
    expected = pd.DataFrame(values.reshape(-1, 2)).groupby(keys.ravel()).sum()
    assert np.concatenate([k for k, _ in chunks]).tolist() == expected.index.tolist()
    np.testing.assert_allclose(np.concatenate([v for _, v in chunks]), expected, rtol=1e-12)
    assert len(chunks) > 5
    groups = [group for k, _ in chunks for group in set(k // 7)]
    assert len(groups) == len(set(groups))
    assert not list(tmp_path.iterdir())


def test_a_spool_gives_back_its_parts_whole_in_batches_or_by_ships(tmp_path):
    with Spool(tmp_path) as spool:
        for day, ships in enumerate(([0, 1, 1], [], [0, 2, 2, 2, 5], [1])):
            spool.add({"ship": np.array(ships, int), "day": np.full(len(ships), day)})
        whole, days = spool.frame(), spool.frame(["day"])
        batches, groups = list(spool.batches(4)), list(spool.by_ships(rows=3))
    assert whole["ship"].tolist() == [0, 1, 1, 0, 2, 2, 2, 5, 1]
    assert days.to_dict("list") == {"day": [0, 0, 0, 2, 2, 2, 2, 2, 3]}
    assert [rows["ship"].tolist() for rows in batches] == [[0, 1, 1, 0], [2, 2, 2, 5], [1]]
    assert [rows.to_dict("list") for rows in groups] == [
        {"ship": [0, 0], "day": [0, 2]},
        {"ship": [1, 1, 1], "day": [0, 0, 3]},
        {"ship": [2, 2, 2, 5], "day": [2, 2, 2, 2]},
    ]
    assert not list(tmp_path.iterdir())


def test_an_empty_spool_gives_one_empty_piece(tmp_path):
    with Spool(tmp_path) as spool:
        spool.add({"ship": np.arange(0)})
        assert [rows.shape for rows in (*spool.batches(), *spool.by_ships())] == [(0, 1), (0, 1)]


@pytest.mark.parametrize("rows", [7, 100, 1000])
def test_energy_sums_have_the_same_bytes_wherever_the_batches_are_cut(rows):
    rng = np.random.default_rng(0)
    energy = pd.DataFrame(rng.random((500, len(ENERGY_COLUMNS))), columns=list(ENERGY_COLUMNS))
    energy = energy.assign(day=np.arange(500) // 100, ship=rng.integers(0, 9, 500))
    ships, sums = sum_energy_by(in_batches(energy, rows), [1, 3], lambda batch: batch["ship"])
    wanted = energy[energy["day"].isin([1, 3])]
    assert ships.tolist() == list(range(9))
    assert sums.T.tolist() == [np.bincount(wanted["ship"], wanted[name]).tolist() for name in ENERGY_COLUMNS]
