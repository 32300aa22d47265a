"""The rows that compare the cost of one more day."""

import math
from typing import NamedTuple

import pandas as pd

from benchmarks.harness import Harness, Kind, Series, say
from benchmarks.peers import slow
from benchmarks.peers.agreement import assert_same
from benchmarks.peers.given import write_given
from benchmarks.results import Result

ROWS = ("polars", "text", "parquet", "zst", "zip", "refined", "rerun", "cores")
SYNTHETIC_ROWS = ("duckdb", "pandas")

_NATION = (("zones", "us"),)


class Ratio(NamedTuple):
    row: str
    what: str
    over: Series
    under: Series
    at_least: float | None = None
    at_most: float | None = None


def _ratios(harness: Harness) -> list[Ratio]:
    cores = harness.cores
    ratios = []
    for where, options, times_polars in (("The nation", _NATION, 1.5), ("California", (), 4.5)):
        csv = Series("ogvais", "csv", cores, 5 * cores, cores, options)
        polars = Series("polars", "csv", 1, 3, cores, options)  # it spreads one file over the cores
        refined = csv._replace(options=(*options, ("method", "refined")))
        ratios += [
            Ratio("polars", f"{where}: Polars only reading, over the whole run", polars, csv, times_polars),
            Ratio("refined", f"{where}: `refined` over `carb2021`", refined, csv, None, 1.5),
        ]
        forms: list[tuple[str, Kind, str, float]] = [
            ("text", "quoted", "quoted text", 1.5),
            ("text", "zulu", "times ending .000Z", 1.5),
            ("parquet", "parquet", "Parquet", 1),
            ("parquet", "geoparquet", "GeoParquet", 1),
        ]
        ratios += [
            Ratio(row, f"{where}: {what} over plain CSV", csv._replace(form=form), csv, None, most)
            for row, form, what, most in forms
        ]
        packings: list[tuple[Kind, str]] = [("zst", "zstd"), ("zip", "isal inflation")]
        for form, what in packings:
            bare = Series("decompress", form, cores, 3 * cores, cores)
            ours = bare._replace(tool="ogvais", options=options)
            ratios.append(Ratio(form, f"{where}: {form} over bare {what}", ours, bare, None, 1.5))
    return ratios + _other_ratios(harness)


def _other_ratios(harness: Harness) -> list[Ratio]:
    """These are all for California."""
    cores = harness.cores
    zipped = Series("ogvais", "zip", cores, 3 * cores, cores)
    rerun = (("cache", str(harness.work / "extracts")), ("method", str(harness.work / "method.toml")))
    again = Series("ogvais", "parquet", cores, 10 * cores, cores, rerun)
    one_core, two_cores = (Series("ogvais", "csv", 2, 10, count) for count in (1, 2))
    ours, given = (
        Series("ogvais", "synthetic", cores, 3 * cores, cores),
        ("given", str(harness.work / "given")),
    )
    duckdb = Series("duckdb", "synthetic", 1, 3, cores, (given,))
    by_c = Series("pandas", "synthetic", 1, 2, cores, (given, ("engine", "c")))
    by_arrow = by_c._replace(many=3, options=(given, ("engine", "pyarrow")))
    return [
        Ratio("rerun", "California: a run from zip, over one from its extracts", zipped, again, at_least=10),
        Ratio("cores", "California: wall time on one core, over two", one_core, two_cores, at_least=1.7),
        Ratio("duckdb", "Synthetic: the same inventory in DuckDB, over ogvais", duckdb, ours, at_least=10),
        Ratio("pandas", "Synthetic: the same in pandas and GeoPandas, over ogvais", by_c, ours, at_least=30),
        Ratio("pandas", "Synthetic: the same with pandas' pyarrow parser", by_arrow, ours, at_least=30),
    ]


def measure(harness: Harness, rows: list[str]) -> list[Result]:
    ratios = [ratio for ratio in _ratios(harness) if ratio.row in rows]
    wanted = list(dict.fromkeys(series for ratio in ratios for series in (ratio.over, ratio.under)))
    for series in sorted(wanted, key=lambda series: (series.form, -series.many)):
        harness.days(series.form, series.many)
    _warm_up(harness, wanted)
    _check_peers(harness, [series for series in wanted if "given" in dict(series.options)])
    costs = harness.one_more_day(wanted)
    results = []
    for ratio in ratios:
        over, under = costs[ratio.over], costs[ratio.under]
        pair = (over.wall_s, under.wall_s) if ratio.row == "cores" else (over.cpu_s, under.cpu_s)
        value = pair[0] / pair[1] if min(pair) > 0 else math.nan
        detail = (
            f"{over.cpu_s:.2f} and {under.cpu_s:.2f} CPU s a day ({over.wall_s:.2f} and {under.wall_s:.2f} s)"
        )
        results.append(Result(ratio.what, value, "x", detail, ratio.at_least, ratio.at_most))
    return results


def _warm_up(harness: Harness, wanted: list[Series]) -> None:
    """Compile every kernel, and leave the extracts that a second run finds."""
    say("Warming up")
    (harness.work / "method.toml").write_text("sea_margin = 1.1\n")
    ours = [series for series in wanted if series.tool == "ogvais"]
    typed = {series.form for series in ours if "parquet" in series.form}
    one_of_each = [harness.days(form, 1)[0] for form in {ours[0].form, *typed}]
    harness.job("ogvais", one_of_each, method="refined")
    for series in ours:
        if "cache" in dict(series.options):
            harness.job("ogvais", harness.days(series.form, series.many), **dict(series.options))


def _check_peers(harness: Harness, peers: list[Series]) -> None:
    """Hand the peers their fleet, and stop unless their three tables equal ours."""
    if not peers:
        return
    say("Checking that the peers give the same results")
    keys = {"activity": slow.ACTIVITY_KEYS, "emissions": slow.EMISSIONS_KEYS, "grid": slow.GRID_KEYS}

    def tables(tool: str, **options: str) -> dict[str, pd.DataFrame]:
        harness.job(tool, harness.days("synthetic", 2), **options)
        return {name: pd.read_parquet(harness.out / f"{name}.parquet") for name in keys}

    ours = tables("ogvais", shore_power="none")
    write_given(harness.out / "vessels.csv", harness.work / "given")
    for peer in peers:
        for name, theirs in tables(peer.tool, **dict(peer.options)).items():
            assert_same(ours[name], theirs, keys[name])
