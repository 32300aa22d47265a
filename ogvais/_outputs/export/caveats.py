"""What a modeller must be told about any export: what it lacks, and what puts its numbers in doubt."""

import dataclasses
from itertools import compress

import numpy as np
import pandas as pd

from ogvais._core.arrays import expand, take
from ogvais._core.errors import Warn
from ogvais._core.vocabulary import METRES_PER_DEGREE
from ogvais._engine.spread import Lines
from ogvais._folder.stored import StoredRun
from ogvais._folder.subjects import stored_warnings
from ogvais._outputs.export.allocation import Allocation
from ogvais._outputs.export.job import ExportJob
from ogvais._outputs.export.places import OUTSIDE_WINDOW, Places, PlaceShares
from ogvais._zones.shoreline import is_on_land
from ogvais.kernels.arrays import Floats
from ogvais.kernels.intervals import MANEUVERING, TRANSIT, Intervals

FROM_THE_RUN = "From the run: "

_WATER, _LAND = 0, 1
_SAMPLE_DEG = 100 / METRES_PER_DEGREE  # a moving vessel is looked for on land this often along its line
_MOST_SAMPLES_A_LINE = 50
_LAND_SHARE_MATTERS = 0.05


def tell_caveats(job: ExportJob, mass: pd.DataFrame) -> None:
    """Add the warnings and notes that every format shares, once its files are written."""
    request, allocation = job.request, job.allocation
    if job.fleet_year:
        job.notes.append(
            f"These are a tally's harbor craft of {job.fleet_year}, placed on the run's tracks and dates. "
            "They take the place of the run's own harbor craft: do not add the two."
        )
    if request.year is not None:
        job.notes.append(
            f"Emissions are those of {request.year} under the scenario '{job.scenario_name}', at the run's "
            "own dates and places."
        )
    for number, (emissions, has_factor) in enumerate(
        zip(allocation.sectors, allocation.has_factor, strict=True)
    ):
        # Where none of the chosen pollutants has a factor, the mass cannot show whether the sector is there.
        is_there = allocation.balance.kg[number, 0].any() or not has_factor.any()
        if is_there and not has_factor.all():
            job.warn(emissions.sector.labels.lacks(list(compress(request.pollutants, ~has_factor))))
    if not allocation.allocated_kg.any():
        job.warn("Nothing was emitted in that place, period and selection, so the export is empty.")
        return
    first = int(np.flatnonzero(allocation.allocated_kg)[0])
    pollutant, kg = request.pollutants[first], mass.iloc[:, first]
    if kg["outside_grid"] > 0 and request.bbox is None:
        share = kg["outside_grid"] / (kg["outside_grid"] + kg["allocated"])
        places = "polygons" if request.polygons else "grid"
        job.warn(f"{100 * share:.3g}% of the {pollutant} falls outside the {places} and is left out.")
    _tell_share_on_land(job, pollutant)
    berth_ports = {job.run.zones.port_names[code] for code in allocation.balance.berth_ports}
    repeat_runs_warnings(job.run, allocation, berth_ports, job.warn)


def repeat_runs_warnings(run: StoredRun, allocation: Allocation, berth_ports: set[str], warn: Warn) -> None:
    """Tell again those that bear on an allocation, which has time at berth in these ports."""
    sources = allocation.sectors[0].selection.where.get("source")
    for warning, subject in stored_warnings(run.record):
        is_of_sources = sources is None or subject.source in (None, *sources)
        is_of_places = subject.port in berth_ports if subject.port else berth_ports or not subject.at_berth
        if is_of_sources and is_of_places and not subject.own_tables:
            warn(f"{FROM_THE_RUN}{warning}")


def _tell_share_on_land(job: ExportJob, pollutant: str) -> None:
    days = job.allocation.sample_days()
    water_kg, land_kg = moving_kg_by_surface(job.allocation, pollutant, days)
    share = job.details["moving_share_on_land"] = (
        land_kg / (water_kg + land_kg) if water_kg + land_kg else None
    )
    if share is None:
        return
    sampled = f" on {len(days)} sampled days" if len(days) < len(job.allocation.days) else ""
    text = f"{share:.1%} of the {pollutant} of moving vessels{sampled} lies on land by the bundled shoreline."
    if share < _LAND_SHARE_MATTERS:
        job.notes.append(text)
    else:
        job.warn(
            f"{text} Straight lines between distant pings cut across land, and the shoreline lacks some "
            "rivers and narrow channels. Map the export before you model homes near it."
        )


def moving_kg_by_surface(allocation: Allocation, pollutant: str, days: list[int]) -> Floats:
    """Give the allocated kg of moving vessels on some days that lies on water, and that lies on land."""
    surfaces = dataclasses.replace(allocation, places=_Surfaces(allocation.places), pollutants=(pollutant,))
    kg = np.zeros(2)
    for block in surfaces.sum_days(days, allocation.period.steps("total")) if days else ():
        kg += np.bincount(block.place, block.values[:, :, 1].sum(axis=1), 2)
    return kg


class _Surfaces(Places):
    """Two places, water and land, for vessels that move within an export's own places."""

    count, crs, width = 2, "EPSG:4326", _SAMPLE_DEG

    def __init__(self, places: Places) -> None:
        self._places = places

    def split(self, lines: Lines, intervals: Intervals) -> PlaceShares:
        moving = np.flatnonzero(np.isin(intervals.mode[lines.interval], (MANEUVERING, TRANSIT)))
        east, north = (lines.x1 - lines.x0)[moving], (lines.y1 - lines.y0)[moving]
        samples = np.ceil(np.hypot(east, north) / _SAMPLE_DEG).clip(1, _MOST_SAMPLES_A_LINE).astype(np.int64)
        at, nth = expand(samples)
        line, along = moving[at], (nth + 0.5) / samples[at]
        lon, lat = lines.x0[line] + along * east[at], lines.y0[line] + along * north[at]
        points = take(intervals, lines.interval[line])._replace(
            from_lon=lon, from_lat=lat, to_lon=lon, to_lat=lat
        )
        pieces = self._places.split(self._places.lines(points), points)
        within = pieces.line[pieces.place >= 0]
        place = np.full(len(line), OUTSIDE_WINDOW)
        place[within] = np.where(is_on_land(lon[within], lat[within]), _LAND, _WATER)
        return PlaceShares(line, place, lines.share[line] / samples[at])
