"""A measurement as tables, for a terminal or a notebook."""

import pandas as pd

from ogvais._bench.measure import Measurement
from ogvais._core import text

_DAYS_IN_2020 = 366


def tables(result: Measurement) -> dict[str, pd.DataFrame]:
    """By title."""
    return {
        "Stages, from zips on one core": _stages(result),
        "Scaling, from zips on a local disk": _scaling(result),
        "Plain CSV: the whole inventory, against other tools only reading": _peers(result),
    }


def render(result: Measurement) -> str:
    heading = (
        f"Synthetic days of {result.rows:,} rows, {result.ship_pings:,} of them from ships off California; "
        f"{result.cores} cores."
    )
    parts = [
        f"{title}\n{text.table(list(table.columns), table.map(_cell).itertuples(index=False), width=None)}"
        for title, table in tables(result).items()
    ]
    return "\n\n".join([heading, *parts])


def _cell(value: object) -> str:
    if isinstance(value, float):
        return text.amount(value, like=1)
    return f"{value:,}" if isinstance(value, int) else str(value)


def _stages(result: Measurement) -> pd.DataFrame:
    """Planning handles no pings, the scan every row, and later stages only the ships' pings."""
    seconds = pd.Series(result.stage_s).drop("plan", errors="ignore")
    pings = [result.rows if stage == "scan" else result.ship_pings for stage in seconds.index]
    columns = {
        "ms a day": seconds * 1e3,
        "pings a day": pings,
        "million pings a second": pings / seconds / 1e6,
    }
    return pd.DataFrame(columns).reset_index(names="stage")


def _scaling(result: Measurement) -> pd.DataFrame:
    seconds = pd.Series(result.day_s)
    seconds = seconds.where(seconds > 0)  # a difference of two timings, which noise can swamp on small days
    columns = {
        "seconds a day": seconds,
        "million rows a second": result.rows / seconds / 1e6,
        "speed-up": seconds[1] / seconds,
        "projected year, minutes": seconds * _DAYS_IN_2020 / 60,
    }
    return pd.DataFrame(columns).reset_index(names="jobs")


def _peers(result: Measurement) -> pd.DataFrame:
    costs = pd.DataFrame.from_dict(
        result.plain_csv, orient="index", columns=["seconds a day", "CPU seconds a day"]
    )
    costs["CPU against ogvais"] = costs["CPU seconds a day"] / result.plain_csv["ogvais"].cpu_s
    return costs.reset_index(names="tool")
