"""A health-risk assessment from start to end: its options, receptors, model, tables and files."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ogvais._core.arguments import as_bbox, as_integer, as_list, as_optional_path, as_path, as_table
from ogvais._core.errors import InputError, Warn, once_each
from ogvais._core.messages import counted
from ogvais._core.version import VERSION
from ogvais._core.vocabulary import Box
from ogvais._files.publishing import publish
from ogvais._files.scratch import temporary_folder
from ogvais._files.writing import write_csv
from ogvais._folder.layout import REPORT
from ogvais._folder.publishing import refuse_a_runs_file
from ogvais._folder.stored import StoredRun
from ogvais._outputs.receptors import (
    REACH_M,
    Lattice,
    Receptors,
    are_near,
    check_extent,
    grid_over,
    read_receptors,
    within_box,
)
from ogvais._outputs.risk import results
from ogvais._outputs.risk.aermod import AermodRun
from ogvais._outputs.risk.dispersion import disperse
from ogvais._outputs.risk.exposure import PERSONS, Exposure, read_exposure
from ogvais._outputs.risk.results import Concentrations, RiskResult
from ogvais._outputs.risk.sources import Emitters, Scope, find_emitters
from ogvais._outputs.selection import parse_where
from ogvais._outputs.weather import as_urban, read_weather, refuse_tower, warn_if_distant
from ogvais._zones.antimeridian import within_180
from ogvais._zones.shoreline import is_on_water
from ogvais.kernels.arrays import Flags, Floats
from ogvais.kernels.footprints import FARTHEST_M

RECORD_FORMAT = 1
_RECORD = "risk.json"
_WIDE_M = 200_000  # receptors so far apart cannot share one station's weather
_SAMPLES_A_SIDE = 60
_MOST_UNSEEN_WATER = 0.1  # our own threshold for a warning


@dataclass(frozen=True)
class RiskRequest:
    """The options of `ogvais risk`, each in its one form."""

    out: Path | None
    met: Path | None
    aermod: Path | None
    tracts: Path | pd.DataFrame | None
    receptors: Path | pd.DataFrame | None
    bbox: Box | None
    urban: int | None
    years: Sequence[int]
    scenarios: Sequence[Path]
    where: Mapping[str, Sequence[str]]
    release: Path | None
    exposure: Path | None

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> "RiskRequest":
        """Check the arguments of `Inventory.risk`, and put each in its one form."""
        paths = ("out", "met", "aermod", "release", "exposure")
        return cls(
            **{name: as_optional_path(given[name], name) for name in paths},
            tracts=None if given["tracts"] is None else as_table(given["tracts"], "tracts"),
            receptors=None if given["receptors"] is None else as_table(given["receptors"], "receptors"),
            bbox=as_bbox(given["bbox"]),
            urban=as_urban(given["urban"]),
            years=[as_integer(one, "--year") for one in as_list(given["year"])],
            scenarios=[as_path(one, "scenario") for one in as_list(given["scenario"])],
            where=parse_where(given["where"]),
        )

    def __post_init__(self) -> None:
        if (self.met is None) == (self.aermod is None):
            raise InputError(
                "Give one of --met FILE.sfc, for the built-in engine, and --aermod FOLDER, for AERMOD's "
                "results."
            )
        for option in ("urban", "release") if self.aermod else ():
            if getattr(self, option) is not None:
                raise InputError(
                    f"--{option} cannot change what AERMOD has already computed. Give it to the export, and "
                    "run AERMOD again."
                )
        if self.met and self.tracts is None and self.receptors is None and self.bbox is None:
            raise InputError(
                "Say where the risk is wanted: give --tracts, --receptors, or --bbox for a grid."
            )
        if self.out is not None and self.out.is_file():
            raise InputError(f"{self.out} is a file. Give a folder for --out.")
        if self.out is not None:
            refuse_a_runs_file(self.out / REPORT)

    @property
    def inputs(self) -> list[Path]:
        paths = (self.met, self.tracts, self.receptors, self.release, self.exposure, *self.scenarios)
        return [path for path in paths if isinstance(path, Path)]


@dataclass
class _Model:
    """What either route gives: the sources, the points that stand for each place, and a way to solve them."""

    receptors: Receptors
    emitters: Emitters
    lattice: Lattice
    in_reach: Flags
    solve: Callable[[Lattice], Floats]
    elsewhere_ug_m3: float  # at a place with no point in the lattice
    facts: dict[str, Any] = field(default_factory=dict)


def assess(run: StoredRun, request: RiskRequest, tell_user: Warn) -> RiskResult:
    warn, warnings = once_each(tell_user)  # each case would say the same
    exposure = read_exposure(request.exposure)
    aermod = None if request.aermod is None else AermodRun(request.aermod, warn)
    receptors = _receptors(request, aermod, warn)
    people = results.read_people(
        receptors.tracts, request.tracts.name if isinstance(request.tracts, Path) else "--tracts", warn
    )
    with temporary_folder() as scratch:
        if aermod is None:
            model = _built_in(run, request, receptors, scratch, warn)
        else:
            model = _from_aermod(run, request, receptors, aermod, scratch, warn)
    found, emitters = _concentrations(model), model.emitters
    run.check_unchanged()
    _warn_of_unseen_water(run, model, warn)
    _warn_of_idle_scenarios(emitters, warn)
    points, tracts = results.place_tables(receptors, people, emitters, found, exposure)
    result = RiskResult(
        receptors=points,
        tracts=tracts,
        summary=results.summarise(points, tracts, people, emitters.cases),
        contributions=results.contributions(receptors, people, emitters, found, exposure),
        record=_record(request, model, exposure, warnings),
    )
    return result if request.out is None else _write(run, request, result, receptors, exposure)


def _receptors(request: RiskRequest, aermod: AermodRun | None, warn: Warn) -> Receptors:
    if request.tracts is not None or request.receptors is not None:
        receptors = read_receptors(request.receptors, request.tracts, warn)
    elif aermod is not None:
        receptors = aermod.receptors()
    else:
        assert request.bbox is not None
        receptors = grid_over(request.bbox)
    if request.bbox is not None and receptors.grid_m is None:
        receptors = within_box(receptors, request.bbox, warn)
    check_extent(receptors)
    return receptors


def _built_in(
    run: StoredRun, request: RiskRequest, receptors: Receptors, scratch: Path, warn: Warn
) -> _Model:
    assert request.met is not None
    weather = read_weather(request.met, warn)
    refuse_tower(weather, warn)
    warn_if_distant(weather, receptors.box, warn)
    scope = Scope(receptors.window, request.where, request.release)
    emitters = find_emitters(run, scope, request.years, request.scenarios, scratch, warn)
    shapes_m = receptors.shapes_m(emitters.utm)
    in_reach = _in_reach(shapes_m, emitters, warn)
    is_solved, is_taken = are_near(shapes_m, emitters.sources, FARTHEST_M)
    emitters = emitters.take(is_taken)
    west_m, south_m, east_m, north_m = shapely.total_bounds(shapes_m[in_reach])
    if (span_m := math.hypot(east_m - west_m, north_m - south_m)) > _WIDE_M:
        warn(
            f"One station's weather stands for receptors up to {span_m / 1000:,.0f} km apart. For more than "
            "a first look, assess each port with its own weather."
        )
    lattice = receptors.lattice(emitters.utm, is_solved)
    facts = {
        "engine": "built-in",
        "weather": weather.describe(),
        "synthetic_weather": weather.is_synthetic,
        "land_use": f"urban, for a population of {request.urban:,}" if request.urban else "rural",
        "where": dict(request.where),
    }
    return _Model(
        receptors,
        emitters,
        lattice,
        in_reach,
        lambda points: disperse(emitters, points, weather, request.urban or 0),
        0.0,
        facts,
    )


def _from_aermod(
    run: StoredRun, request: RiskRequest, receptors: Receptors, aermod: AermodRun, scratch: Path, warn: Warn
) -> _Model:
    scope = aermod.scope(request.where)
    emitters = find_emitters(run, scope, request.years, request.scenarios, scratch, warn)
    emitters = aermod.check_sources(emitters, receptors)
    in_reach = _in_reach(receptors.shapes_m(emitters.utm), emitters, warn)
    lattice = aermod.lattice(receptors, emitters.utm)
    facts = aermod.facts() | {"where": dict(scope.where)}
    return _Model(
        receptors, emitters, lattice, in_reach, lambda p: aermod.rescale(emitters, p), np.nan, facts
    )


def _in_reach(shapes_m: Any, emitters: Emitters, warn: Warn) -> Flags:
    """Which places have a source within reach."""
    in_reach, _ = are_near(shapes_m, emitters.sources, REACH_M)
    if not in_reach.any():
        raise InputError(
            "Every receptor is more than 50 km from every source of diesel PM, which is beyond the range of "
            "the model. Check the receptors' longitudes and latitudes, and --where."
        )
    if far := int((~in_reach).sum()):
        warn(
            f"{far:,} of the {len(in_reach):,} receptors and tracts are more than 50 km from every source, "
            "which is beyond the range of the model. Their results are too low, or 0, and the column "
            "source_within_50_km marks them."
        )
    return in_reach


def _concentrations(model: _Model) -> Concentrations:
    """Solve for each place's concentrations, with its land apart, since no one lives on the water."""
    place, x_m, y_m = model.lattice
    emitters, count = model.emitters, len(model.receptors)
    lon, lat = emitters.utm.unproject(x_m, y_m)
    on_water = is_on_water(lon[0] + within_180(lon - lon[0]), lat)
    # A part is a place's land, with an even number, or its water, with the next odd one.
    parts, part, size = np.unique(2 * place + on_water, return_inverse=True, return_counts=True)
    of_parts = model.solve(Lattice(part, x_m, y_m))
    place, is_water = parts // 2, parts % 2 == 1
    share = size / np.bincount(place, size)[place]
    ug_m3 = np.full((count, *of_parts.shape[1:]), model.elsewhere_ug_m3)
    on_land_ug_m3, water_share = np.full((count, len(emitters.cases)), np.nan), np.full(count, np.nan)
    ug_m3[place] = water_share[place] = 0
    np.add.at(ug_m3, place, of_parts * share[:, None, None])
    on_land_ug_m3[place[~is_water]] = emitters.total_of(of_parts[~is_water])
    water_share[place[is_water]] += share[is_water]
    return Concentrations(ug_m3, on_land_ug_m3, water_share, model.in_reach)


def _warn_of_unseen_water(run: StoredRun, model: _Model, warn: Warn) -> None:
    """A run of one harbor's zones has no sources beyond them, however far the model looks."""
    west, south, east, north = model.receptors.window
    axes = np.linspace(west, east, _SAMPLES_A_SIDE), np.linspace(south, north, _SAMPLES_A_SIDE)
    lon, lat = (degrees.ravel() for degrees in np.meshgrid(*axes))
    x_m, y_m = model.emitters.utm.project(lon, lat)
    shapes_m = model.receptors.shapes_m(model.emitters.utm)[model.in_reach]
    _, is_near = are_near(shapes_m, pd.DataFrame({"x_m": x_m, "y_m": y_m}), REACH_M)
    water = is_near & is_on_water(lon, lat)
    unseen = run.zones.locate("region", within_180(lon[water]), lat[water]) < 0
    if unseen.sum() > _MOST_UNSEEN_WATER * len(unseen):
        warn(
            f"{unseen.mean():.0%} of the water within 50 km of the receptors is outside the run's regions. "
            "Any vessels there are not counted, and a harbor's zones alone can leave out a quarter of the "
            "risk. To count them, run with wider --zones."
        )


def _warn_of_idle_scenarios(emitters: Emitters, warn: Warn) -> None:
    for number, case in enumerate(emitters.cases):
        kg, baseline_kg = emitters.annual_kg[:, [number, emitters.baselines[number]]].T
        if case.scenario and np.allclose(kg, baseline_kg, rtol=1e-9, atol=0):
            warn(
                f"'{case.scenario}' changes no diesel PM here in {case.year}. Name a later year with --year."
            )


def _record(request: RiskRequest, model: _Model, exposure: Exposure, warnings: list[str]) -> dict[str, Any]:
    emitters, receptors = model.emitters, model.receptors
    files = {name: getattr(request, name) for name in ("met", "aermod", "tracts", "receptors", "release")}
    releases = emitters.sources.groupby(["type", "height_m"]).size()
    return {
        "format": RECORD_FORMAT,
        "version": VERSION,
        **model.facts,
        "files": {name: path.name for name, path in files.items() if isinstance(path, Path)},
        "emissions": emitters.period,
        "crs": emitters.utm.proj,
        "sources": [
            f"{counted(int(count), 'stack' if kind == 'POINT' else 'area')} at a height of {height_m:g} m"
            for kind, height_m, count in releases.reset_index().to_numpy()
        ],
        "has_boilers": emitters.has_boilers,
        "source_count": len(emitters.sources),
        "receptors": len(receptors.points),
        "grid_m": receptors.grid_m,
        "tracts": len(receptors.tracts),
        "points_solved": len(model.lattice.place),
        "dpm_kg_per_year": {
            c.name: kg for c, kg in zip(emitters.cases, emitters.annual_kg.sum(0), strict=True)
        },
        "risk_per_million_per_ug_m3": {person: exposure.risk_per_million(person) for person in PERSONS},
        "exposure_replaced": list(exposure.replaced),
        "warnings": warnings,
    }


def _write(
    run: StoredRun, request: RiskRequest, result: RiskResult, receptors: Receptors, exposure: Exposure
) -> RiskResult:
    from ogvais._outputs.risk.page import risk_page  # matplotlib is slow to import

    assert request.out is not None
    tables = {
        "receptors.csv": result.receptors,
        "tracts.csv": pd.DataFrame(result.tracts.drop(columns="geometry")),
        "summary.csv": result.summary,
        "contributions.csv": result.contributions,
        "exposure.csv": exposure.table,
    }
    with publish(request.out, record=_RECORD, inputs=request.inputs) as files:
        for name, table in tables.items():
            if len(table):
                write_csv(table, files.file(name))
        if len(result.tracts):
            result.tracts.to_file(files.file("tracts.gpkg"), layer="tracts", index=False)
        for name in _written_before(request.out):
            if not (files.staging / name).exists() and request.out / name not in request.inputs:
                files.remove(name)
        files.file(REPORT).write_bytes(risk_page(run, result, receptors, exposure))
        files.file(_RECORD).write_text(json.dumps(result.record, indent=2) + "\n", encoding="utf-8")
    return replace(result, paths=files.paths)


def _written_before(folder: Path) -> list[str]:
    """List the tables of places that an earlier assessment wrote, which could be taken for this one's."""
    try:
        earlier = json.loads((folder / _RECORD).read_bytes())
        return [name for name in ("receptors.csv", "tracts.csv", "tracts.gpkg") if earlier[Path(name).stem]]
    except (OSError, ValueError, LookupError, TypeError):
        return []
