"""Comparing two tables row by row."""

import numpy as np
import pandas as pd


def assert_same(ours: pd.DataFrame, theirs: pd.DataFrame, keys: list[str]) -> None:
    """Every value of `theirs` agrees to 1e-6. A row of zeros may be missing from either table."""

    def indexed(table: pd.DataFrame) -> pd.DataFrame:
        labels = {key: table[key].astype(object).fillna("").astype(str) for key in keys}
        if "date" in keys:
            labels["date"] = pd.to_datetime(table["date"]).dt.strftime("%Y-%m-%d")
        return table.assign(**labels).set_index(keys)

    theirs = indexed(theirs)
    ours, theirs = indexed(ours)[theirs.columns].align(theirs, fill_value=0)
    assert (theirs.sum() > 0).any()
    wrong = np.asarray(~np.isclose(ours, theirs, rtol=1e-6, atol=1e-9).all(axis=1))
    assert not wrong.any(), (
        f"{wrong.sum()} of {len(wrong)} rows differ:\n{ours[wrong].compare(theirs[wrong])}"
    )
