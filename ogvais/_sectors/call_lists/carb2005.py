"""CARB's 2005 method for ocean-going vessels: visits x hours x kW x load x factor, out to 100 nm.

Table numbers are those of its Emissions Estimation Methodology for Ocean-Going Vessels (October 2005).
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ogvais._core.arrays import floats
from ogvais._core.labels import map_labels, number_kinds
from ogvais._core.vocabulary import MODES, POLLUTANTS
from ogvais._engine.ledger import LedgerEntries
from ogvais._engine.tally_options import TallyOptions
from ogvais._files.table import UserTable, read_table, refuse
from ogvais._sectors.call_lists import calls as lists
from ogvais._sectors.call_lists.places import INSHORE, SHELF, read_any_ports
from ogvais._sectors.call_lists.routes import (
    NO_ROUTE,
    Routes,
    auxiliary_power,
    by_mode,
    engine_rows,
    read_routes,
    read_voyages,
    route_hours,
    stages_in_parts,
    stay_less_maneuvering,
)
from ogvais.kernels.arrays import Floats

BASE_YEAR = 2004
GROWTH_YEARS = range(BASE_YEAR, 2021)
BLEND = "blend"
HEADINGS = {
    **lists.COMMON_HEADINGS,
    **lists.FUEL_HEADINGS,
    **lists.VOYAGE_HEADINGS,
    **lists.registry_headings(
        "main_kw",
        "aux_kw",
        "main_engine",
        "main_rpm",
        *(f"aux_kw_{mode}" for mode in MODES if mode != "anchorage"),
    ),
}
_SHIPS, _FACTORS, _SETTINGS = "carb2005_ships", "carb2005_factors", "carb2005_settings"
_LOW_SULFUR = "low-sulfur distillate"
_LOW_SULFUR_PCT, _MOST_DISTILLATE_SULFUR_PCT = 0.1, 1.5  # Table II-4, and the range in CARB's survey


def ledger_rows(table: UserTable, routes: Routes, options: TallyOptions) -> Iterator[LedgerEntries]:
    calls = lists.read_calls(table, options, BASE_YEAR)
    yield from _entries(table, calls.assign(port=read_any_ports(table, options)), routes, options)


def state_visits(options: TallyOptions) -> LedgerEntries:
    """Table II-1's visits, shared out among districts as Table III-6 is, by engine and pollutant."""
    table = read_table(options.table("carb2005_visits"), HEADINGS)
    calls = lists.read_calls(table, options, BASE_YEAR).assign(port=table.labels("port"))
    (entries,) = _entries(table, calls, read_routes(None, options), options)
    printed = options.table("carb2005_districts").set_index(["district", "air_basin", "engine"])
    shares = (printed / printed.groupby("engine").transform("sum")).query("co2 > 0")
    # Energy follows CO2. Where a small district's CO or HC is printed as 0.00, so is its share.
    multipliers = shares.div(shares["co2"], axis=0).add_prefix("x_").rename(columns={"x_pm10": "x_pm"})
    rows = entries.rows.drop(columns=["district", "air_basin", "band"]).astype({"engine": str}).reset_index()
    rows = rows.merge(multipliers.assign(district_share=shares["co2"]).reset_index(), on="engine").set_index(
        "line"
    )
    totals = ["count", "hours", "amount"]
    rows[totals] = rows[totals].mul(rows["district_share"], axis=0)
    options.warn(
        "CARB printed only mean routes and stays, so visits-2004 gives less than its totals. Each engine's "
        "emissions are shared out among districts as in Table III-6, which says nothing of modes or types."
    )
    return replace(entries, rows=rows.assign(band=np.where(rows["air_basin"] == SHELF, "", INSHORE)))


def blended(rows: pd.DataFrame, by: str, shares: Mapping[str, float]) -> dict[Any, float]:
    """The mean of some rows' factors, weighted by the share of each `by`."""
    grams = rows.set_index(by).loc[list(shares)].filter(items=list(POLLUTANTS))
    return grams.mul(list(shares.values()), axis=0).sum(min_count=len(shares)).to_dict()


def growth(rows: pd.DataFrame, year: int, options: TallyOptions) -> "pd.Series[float]":
    """Give the multiplier that takes activity from its own year to `year`, linear from 2004 to 2010 to 2020.

    In port and within 3 nm it is Table II-11's for the air basin. Elsewhere, and in a basin that the table
    lacks, it is Table II-10's for the type. Calls with no port take the basins' mean, by Table III-6's NOx.
    """
    keys = ["vessel_type", "air_basin", "band", "mode", "year"]
    kind, first = number_kinds((rows["port"] == "", *(rows[key] for key in keys)), len(rows))
    return pd.Series(_growth(rows.iloc[first], year, options)[kind], rows.index)


def _growth(rows: pd.DataFrame, year: int, options: TallyOptions) -> Floats:
    own_year = rows["year"].clip(GROWTH_YEARS[0], GROWTH_YEARS[-1])
    if (own_year != rows["year"]).any():
        options.warn(
            f"The 2005 method's growth covers {BASE_YEAR} to {GROWTH_YEARS[-1]}: "
            "other calls grow from its nearest year."
        )
    basins = options.table("carb2005_basin_growth").set_index("air_basin")
    ashore = (
        options.table("carb2005_districts").groupby("air_basin")["nox"].sum().reindex(basins.index).fillna(0)
    )
    types = options.table("carb2005_type_growth")
    by_type = types[basins.columns].to_numpy(float)[lists.type_places(types, rows["vessel_type"])]
    by_basin = basins.reindex(rows["air_basin"].cat.categories).to_numpy(float)[rows["air_basin"].cat.codes]
    is_statewide, is_transit = (rows["port"] == "").to_numpy(), (rows["mode"] == "transit").to_numpy()
    by_basin[is_statewide] = np.average(basins.to_numpy(float), axis=0, weights=ashore)
    in_port = ~is_transit | ((rows["band"] == INSHORE).to_numpy() & ~is_statewide)
    index = 1 + np.where(in_port[:, None] & ~np.isnan(by_basin), by_basin, by_type)
    printed_years = [BASE_YEAR, *map(int, basins.columns)]

    def index_in(years: Floats | int) -> Floats:
        weights = [np.interp(years, printed_years, unit) for unit in np.eye(len(printed_years))]
        return np.asarray(weights[0] + sum(weight * index[:, n] for n, weight in enumerate(weights[1:])))

    return index_in(year) / index_in(floats(own_year))


def _entries(
    table: UserTable, calls: pd.DataFrame, routes: Routes, options: TallyOptions
) -> Iterator[LedgerEntries]:
    calls = _with_hours(table, read_voyages(table, calls, routes, options.warn), routes, options)
    calls = _with_engines(table, calls, options)
    factors, settings, ships = _factors(options), options.settings(_SETTINGS), options.table(_SHIPS)
    for part, stages in stages_in_parts(calls, routes, options):
        call = stages["call"].to_numpy()
        usual_kn = floats(type_mean("speed_kn", part, options))[call]
        speed_kn = stages["speed_kn"].mask(stages["mode"] == "transit", usual_kn)
        hours = stages["hours"].fillna(stages["distance_nm"] / speed_kn) * stages["passages"]
        stages["hours"] = hours.mask(stages["mode"] == "anchorage", 0)
        if options.year is not None:
            own = {name: part[name].array.take(call) for name in ("vessel_type", "year")}
            stages["growth"] = growth(stages.assign(**own), options.year, options)
            part = part.assign(year=options.year)

        main_load = by_mode(stages, pd.DataFrame([settings]), "{}_load", np.zeros_like(call))
        main = {
            "kw": floats(part["main_kw"])[call] * main_load,
            "load": main_load,
            "fuel": "residual",
            "fuel_grade": "residual",
            "engine_class": part["main_engine"].array.take(call),
        }
        fuel = map_labels(part["fuel_grade"], lambda name: name.replace(_LOW_SULFUR, "distillate"))
        aux = {
            **auxiliary_power(stages, part, ships),
            "fuel": fuel.array.take(call),
            "fuel_grade": part["fuel_grade"].array.take(call),
            "engine_class": "MSD",
        }
        rows = engine_rows(part, stages, {"main": main, "aux": aux})
        yield LedgerEntries(rows, factors, settings["pm25_fraction"])


def type_mean(column: str, calls: pd.DataFrame, options: TallyOptions) -> "pd.Series[float]":
    """The mean speed, hours or power of each call's type (Tables II-5 to II-8)."""
    return lists.by_type(options.table(_SHIPS), column, calls["vessel_type"])


def _with_hours(table: UserTable, calls: pd.DataFrame, routes: Routes, options: TallyOptions) -> pd.DataFrame:
    """Table II-6's hours, in each mode for which neither the call nor its routes have any."""
    warn = options.warn
    has_transit = routes.having(routes.legs["mode"] == "transit")
    inward, outward = has_transit[calls["route_in"]], has_transit[calls["route_out"]]
    on_routes = route_hours(calls, routes, "maneuvering")
    maneuvering = calls["maneuvering_hours"].fillna(
        type_mean("maneuvering_hours", calls, options).where(on_routes.isna())
    )
    stay = stay_less_maneuvering(table, calls, routes, maneuvering.fillna(on_routes))
    at_anchor = calls["anchorage_hours"].fillna(route_hours(calls, routes, "anchorage")) * calls["count"]
    if at_anchor.sum():
        warn(
            f"{table.name}: the 2005 method has no anchorage, "
            f"so {at_anchor.sum():,.0f} hours at anchor are left out."
        )
    if one_way := ((calls["route_in"] == NO_ROUTE) != (calls["route_out"] == NO_ROUTE)).sum():
        warn(f"{table.name}: calls that name a route only one way ({one_way:,}) sail only that one.")
    legs = routes.legs
    if (legs["speed_kn"].notna() & legs["hours"].isna() & (legs["mode"] == "transit")).any():
        warn(
            "The 2005 method sails every distance at Table II-5's speed and 80% load, "
            "so the routes' transit speeds are not used."
        )
    return calls.assign(
        transit_hours=calls["transit_hours"].fillna(
            type_mean("transit_hours", calls, options).where(calls["transit_nm"].isna() & ~inward & ~outward)
        ),
        maneuvering_hours=maneuvering,
        berth_hours=stay.fillna(
            type_mean("berth_hours", calls, options).where(route_hours(calls, routes, "berth").isna())
        ),
    )


def _with_engines(table: UserTable, calls: pd.DataFrame, options: TallyOptions) -> pd.DataFrame:
    """Each call's own power, engine and fuel, or else Tables II-7 and II-8 and the blends."""
    main_kw, aux_kw = (lists.read_particular(table, name) for name in ("main_kw", "aux_kw"))
    # A cruise ship's generators drive it, and all count as auxiliary.
    is_electric = type_mean("main_kw", calls, options) == 0
    aux_kw = aux_kw.mask(is_electric, aux_kw.add(main_kw, fill_value=0))
    engine = lists.read_main_engines(table, options.method)
    if turbines := (engine.isin(["ST", "GT"]) & ~is_electric).sum():
        options.warn(
            f"{table.name}: the 2005 method has no turbines, so {turbines:,} calls by them count as diesels."
        )
    return calls.assign(
        main_kw=main_kw.mask(is_electric).fillna(type_mean("main_kw", calls, options)),
        aux_kw=aux_kw.fillna(type_mean("aux_kw", calls, options)),
        main_engine=map_labels(engine, lambda name: name if name in ("SSD", "MSD") else BLEND),
        fuel_grade=_fuel_grades(table, options),
        **lists.read_mode_loads(table, "aux"),
    )


def _fuel_grades(table: UserTable, options: TallyOptions) -> pd.Series:
    """The row of Table II-4 for each call's auxiliary engines, or the blend."""
    fuel, sulfur = (
        lists.read_words(table, "fuel", "fuel"),
        table.numbers_between("sulfur_pct", 0, 5, " percent"),
    )
    if gas := (fuel == "lng").sum():
        options.warn(
            f"The 2005 method has no LNG factors, so {gas:,} calls by LNG ships count as on distillate."
        )
    is_distillate = fuel.isin(["distillate", "lng"]) | (
        (fuel == "") & (sulfur <= _MOST_DISTILLATE_SULFUR_PCT)
    )
    refuse(
        table,
        "sulfur_pct",
        is_distillate & (sulfur > _MOST_DISTILLATE_SULFUR_PCT),
        "is more than distillate holds. Correct it, or the fuel.",
    )
    if is_distillate.any():
        options.warn(
            f"{table.name}: {is_distillate.sum():,} calls burn distillate, which replaces the blend in "
            "their auxiliary engines. The 2005 method has only heavy fuel oil for main engines."
        )
    if (sulfur.notna() & ~sulfur.isin([_LOW_SULFUR_PCT, 0.5, 2.5])).any():
        options.warn(
            f"{table.name}: the 2005 factors are for 0.1%, 0.5% and 2.5% sulfur, "
            "and are not scaled to other values."
        )
    grades = [_LOW_SULFUR, "distillate", "residual", BLEND]
    fits = [is_distillate & (sulfur <= _LOW_SULFUR_PCT), is_distillate, (fuel == "residual") | sulfur.notna()]
    return pd.Series(pd.Categorical.from_codes(np.select(fits, [0, 1, 2], 3), pd.Index(grades)), table.lines)


def _factors(options: TallyOptions) -> pd.DataFrame:
    """Tables II-2 to II-4, then their blends, which are not rounded as the printed composites are."""
    printed = options.table(_FACTORS).rename(columns={"fuel": "fuel_grade"}).fillna({"mode": ""})
    report = options.cite("CARB 2005", _FACTORS)
    tables = {
        "transit": f"{report}, Table II-2",
        "maneuvering": f"{report}, Table II-3",
        "": f"{report}, Table II-4",
    }
    rows = [
        {**row, "citation": f"{tables.get(row['mode'], report)}: {row['engine_class']}, {row['fuel_grade']}"}
        for row in printed.to_dict("records")
    ]
    slow = options.settings(_SETTINGS)["slow_speed_share"]
    for mode in ("transit", "maneuvering"):
        grams = blended(printed[printed["mode"] == mode], "engine_class", {"SSD": slow, "MSD": 1 - slow})
        citation = f"{tables[mode]}: {slow:.0%} SSD and {1 - slow:.0%} MSD"
        rows.append({"engine": "main", "mode": mode, "engine_class": BLEND, **grams, "citation": citation})
    types = map_labels(pd.Series([*options.table(_SHIPS)["vessel_type"], "Other"]).drop_duplicates(), str)
    shares = lists.by_type(options.table(_SHIPS), "aux_residual_share", types)
    for vessel_type, share in zip(types, shares, strict=True):
        grams = blended(
            printed[printed["engine"] == "aux"], "fuel_grade", {"residual": share, "distillate": 1 - share}
        )
        citation = f"{tables['']}: {share:.0%} residual and {1 - share:.0%} distillate"
        rows.append(
            {"engine": "aux", "vessel_type": vessel_type, "fuel_grade": BLEND, **grams, "citation": citation}
        )
    return pd.DataFrame(rows).assign(unit="g/kwh")
