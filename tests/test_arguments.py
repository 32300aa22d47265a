"""The Python interface takes the forms that analysts have at hand, and refuses others clearly."""

import gc

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from ogvais import InputError
from support.paths import EXAMPLE
from support.scenes import DOCK, MMSI, SHIP, run_example, run_scene, track

PINGS = track((0, *DOCK, 0), (2, *DOCK, 0))


def test_collections_of_any_kind(example):
    inputs, vessels = pd.Series([EXAMPLE / "pings.csv"]), EXAMPLE.glob("vessels.csv")
    inventory = run_example(None, inputs, vessels=vessels, jobs=np.int64(1))
    assert inventory.emissions.equals(example.emissions)
    assert inventory.summary(pd.Index(["mode", "mode"])).equals(example.summary("mode"))
    assert inventory.grid(["col", "row"]).equals(example.grid(None))
    day = inventory.activity["date"].to_numpy()[0]
    assert inventory.intervals({MMSI}, day).equals(example.intervals(MMSI, "2021-03-01"))


def test_arrow_tables_and_readers():
    inventory = run_scene(pa.table(PINGS).to_reader(), vessels=pa.Table.from_pylist([SHIP]))
    assert inventory.vessels["main_kw_used"].item() == SHIP["main_kw"]


def test_a_far_end_is_no_limit_and_a_near_one_names_missing_days():
    inventory = run_scene(PINGS, start="2021-02-28", end="9999-12-31")
    assert inventory.record["coverage"]["missing_days"] == ["2021-02-28"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"zones": pd.DataFrame()}, "zones is of type DataFrame"),
        ({"vessels": [SHIP]}, "a path or a DataFrame"),
        ({"method": {"min_load": 0.02}}, "ogvais.Method"),
        ({"shore_power": None}, "'default', 'none'"),
        ({"jobs": 1.5}, "whole number"),
        ({"start": pd.NaT}, "YYYY-MM-DD"),
        ({"end": np.datetime64("2021-03")}, "YYYY-MM-DD"),
        ({"start": pd.Timestamp("2021-03-01", tz="-08:00")}, "whole UTC day"),
        ({"columns": {"sgo": "SOG"}}, r"\A[^\n]*Did you mean 'sog'\? Use one of: mmsi, [^\n]*\Z"),
    ],
)
def test_a_wrong_option_is_named(options, message):
    with pytest.raises(InputError, match=message):
        run_scene([PINGS, PINGS], **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"mmsi": "EXAMPLE 1"}, "whole number"), ({"start": "2021-03-02", "end": "2021-03-01"}, "Swap")],
)
def test_a_wrong_selection_of_intervals_is_named(example, options, message):
    with pytest.raises(InputError, match=message):
        example.intervals(**options)


@pytest.mark.slow
def test_the_report_of_a_temporary_run_outlives_its_inventory():
    path = run_scene(track((1, *DOCK, 0), (2, *DOCK, 0))).report()
    gc.collect()
    assert path.exists()
