import numpy as np
import pandas as pd
import pytest

from ogvais._engine.sums import Accumulator, Spool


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


def test_a_spool_gives_back_its_parts_whole_or_cut(tmp_path):
    with Spool(tmp_path) as spool:
        for numbers in (np.arange(3), np.arange(0), np.arange(10, 20)[::2]):
            spool.add({"number": numbers, "is_odd": numbers % 2 == 1})
        assert spool.column("number").tolist() == [0, 1, 2, 10, 12, 14, 16, 18]
        cut = spool.columns([(1, 3), (0, 0), (4, 5)])
    assert (cut["number"].tolist(), cut["is_odd"].tolist()) == ([1, 2, 18], [True, False, False])
    assert not list(tmp_path.iterdir())
