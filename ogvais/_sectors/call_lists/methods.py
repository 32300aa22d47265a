"""The three methods for call lists, side by side."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ogvais._core.errors import InputError
from ogvais._core.labels import map_labels
from ogvais._engine.ledger import LedgerEntries
from ogvais._engine.tally_options import TallyOptions
from ogvais._files.table import UserTable
from ogvais._sectors.call_lists import bayarea2008, carb2005, carb2019
from ogvais._sectors.call_lists.routes import Routes
from ogvais._sectors.ogv.growth import BASE_YEAR, LAST_YEAR


class CallMethod(NamedTuple):
    headings: Mapping[str, Sequence[str]]  # the columns that it reads
    ledger_rows: Callable[[UserTable, Routes, TallyOptions], Iterator[LedgerEntries]]
    growth_years: range  # empty where the report prints no growth
    growth: Callable[[pd.DataFrame, int, TallyOptions], "pd.Series[float]"] | None


METHODS = {
    "carb2019": CallMethod(
        carb2019.HEADINGS, carb2019.ledger_rows, range(BASE_YEAR, LAST_YEAR + 1), carb2019.growth
    ),
    "carb2005": CallMethod(carb2005.HEADINGS, carb2005.ledger_rows, carb2005.GROWTH_YEARS, carb2005.growth),
    "bayarea2008": CallMethod(bayarea2008.HEADINGS, bayarea2008.ledger_rows, range(0), None),
}


def check_year(options: TallyOptions) -> None:
    years = METHODS[options.preset].growth_years
    if options.year is not None and years and options.year not in years:
        raise InputError(
            f"The year is {options.year}. The growth of {options.preset} covers {years[0]} to {years[-1]}: "
            "give one of those."
        )


def growth_to(
    rows: pd.DataFrame, year: int, options: TallyOptions, from_year: int | None = None
) -> "pd.Series[float]":
    """Give the growth of ships' ledger rows to `year`, from their own or `from_year`. NaN if unprinted."""
    method = METHODS[options.preset]
    if method.growth is None or year not in method.growth_years:
        return pd.Series(np.nan, rows.index)
    labels = {
        name: map_labels(rows[name], str)
        for name in ("port", "air_basin", "band", "vessel_type", "size_bin", "mode")
    }
    return method.growth(
        pd.DataFrame(labels).assign(year=from_year or rows["year"].astype(int)), year, options
    )
