"""An AERMOD export: a folder with a control file and its fragments for each pollutant, or for unit rates."""

import calendar
import dataclasses
import hashlib
from collections.abc import Iterable
from itertools import chain

import numpy as np
import pandas as pd

from ogvais._core.errors import InputError
from ogvais._core.messages import hour_text
from ogvais._core.vocabulary import POLLUTANTS, SECONDS_PER_DAY
from ogvais._files.writing import write_csv
from ogvais._outputs.export.formats.aermod import cards
from ogvais._outputs.export.formats.aermod.hourly import BYTES_PER_ROW, hourly_name, plan_hours, write_hourly
from ogvais._outputs.export.formats.aermod.site import (
    AermodSite,
    stamp_files,
    warn_of_large_results,
    write_lines,
    write_site,
)
from ogvais._outputs.export.formats.aermod.sources import AermodSources, StationarySources, find_sources
from ogvais._outputs.export.job import ExportJob, Written
from ogvais._outputs.export.period import Steps, require_fill
from ogvais._outputs.export.release import RELEASE_COLUMNS
from ogvais._outputs.export.request import ExportRequest
from ogvais._outputs.receptors import check_extent, read_receptors
from ogvais._zones.bundled import utc_offset_h
from ogvais.kernels.arrays import Floats

# The version of sources.csv, which export.json records. Columns may be added within a version. A new one is
# needed if a column goes or changes its meaning, or if the IDs change.
SOURCES_FORMAT = 2
# What --time means for rates that have no year: EMISFACT's keyword, and the cycle that it follows.
_PROFILES = {"day": ("HROFDY", "hour"), "month": ("MONTH", "month")}
_BYTES_PER_SOURCE = 400
_BRIEF_MONTH_S = 7 * SECONDS_PER_DAY


def complete_request(request: ExportRequest) -> ExportRequest:
    """Refuse options that do not go together, and fill in the defaults that other options imply."""
    time = request.time or ("hour" if request.met_years else "total")
    has_receptors = request.receptors is not None or request.tracts is not None
    if has_receptors:
        receptors = read_receptors(request.receptors, request.tracts, lambda _: None)  # the writer warns
        check_extent(receptors)
        request = dataclasses.replace(request, bbox=request.bbox or receptors.window)
    if request.bbox is None:
        raise InputError("--format aermod needs a window. Give --receptors, --tracts, or --bbox=W,S,E,N.")
    if request.unit_rates and time != "total":
        raise InputError(f"--unit-rates is a steady 1 g/s, so it cannot follow --time {time}. Drop one.")
    if request.met_years and time != "hour":
        raise InputError(
            "--met-years relabels the hourly file, so it needs --time hour. Other rates suit any year."
        )
    # Given receptors or weather, a unit run is for cancer risk, where boilers would only add to its time.
    is_for_any = request.unit_rates and not has_receptors and request.met is None
    pollutants = request.pollutants or (POLLUTANTS if is_for_any else ())
    return dataclasses.replace(request, time=time, pollutants=pollutants)


def write_aermod(job: ExportJob) -> Written:
    request, allocation, places = job.request, job.allocation, job.allocation.places
    assert isinstance(places, StationarySources) and request.bbox is not None
    offset_h = 0
    if request.time in ("day", "hour"):
        offset_h = job.details["utc_offset_h"] = utc_offset_h(request.bbox)
        job.notes.append(
            f"Hours are local standard time, taken to be UTC{offset_h:+d}. The weather's must be the same."
        )
    hours = plan_hours(job, offset_h) if request.time == "hour" else None
    cycle = _cycle(job, offset_h) if request.time in _PROFILES else None
    sources, total_kg = _find_sources(job)
    written_sources = len(sources) if request.unit_rates else (total_kg > 0).sum()
    job.expect_size(
        written_sources * (_BYTES_PER_SOURCE + (len(hours.shows) * BYTES_PER_ROW if hours else 0))
    )
    job.notes.append(
        f"Sources: {len(sources):,}, in {places.utm.proj}. "
        "AERMOD exits 0 even after an error: look for 'AERMOD Finishes Successfully'."
    )
    first_hour = hours.local_hour[0] if hours else allocation.period.first_hour
    site = write_site(job, places.utm, int(hour_text(first_hour)[:4]), hours.local_hour if hours else None)
    annual_kg = total_kg * job.annualise(is_main_result=request.unit_rates)
    amounts = {
        "kg": total_kg,
        "annual_kg": annual_kg,
        "g_s": total_kg * 1000 / allocation.period.covered_s.sum(),
    }
    if request.unit_rates:
        amounts["peak_hour_kg"] = _peak_hour_kg(job, sources)
        _write_unit_rates(job, sources, site)
        written = {"written": annual_kg.sum(axis=0), "rescaled": (annual_kg - total_kg).sum(axis=0)}
    else:
        factors, written = _profiles(job, sources, total_kg, cycle) if cycle else (None, {})
        written = {"written": _write_pollutants(job, sources, total_kg, site, factors), **written}
    if hours:
        written = write_hourly(job, sources, total_kg, hours)
        job.notes.append(
            f"The meteorology must start on {hour_text(first_hour)[:10]} at hour 1, and end by "
            f"{hour_text(hours.local_hour[-1])[:10]} at hour 24. Here --start and --end are local dates."
        )
    job.details |= {"crs": places.utm.proj, "sources_format": SOURCES_FORMAT}
    job.details["sources_sha256"] = _write_table(job, sources, amounts)
    _warn_of_earlier_files(job)
    return written


def _find_sources(job: ExportJob) -> tuple[AermodSources, Floats]:
    """Give the sources, and their kg as [source, pollutant]."""
    allocation, steps = job.allocation, job.allocation.period.steps("total")
    blocks = list(allocation.blocks(steps))
    allocation.require_emissions()
    # A berth where ships always plug in emits nothing on average, but has a peak hour.
    unplugged = allocation.blocks(steps, unplugged=True) if job.request.unit_rates else ()
    sources = find_sources(allocation, chain(blocks, unplugged), job.release)
    return sources, sources.kg_by_step(blocks, len(job.request.pollutants))[:, :, 0]


def _write_table(job: ExportJob, sources: AermodSources, amounts: dict[str, Floats]) -> str:
    """Write sources.csv from arrays of [source, pollutant], and give its checksum."""
    sector = pd.Index(job.allocation.sources).get_indexer(pd.Index(sources.table["source"]))
    columns = {
        f"{pollutant}_{unit}": np.where(job.allocation.has_factor[sector, p], values[:, p], np.nan)
        for unit, values in amounts.items()
        for p, pollutant in enumerate(job.request.pollutants)
    }
    write_csv(sources.table.join(pd.DataFrame(columns)), job.file("sources.csv"))
    return hashlib.sha256(job.file("sources.csv").read_bytes()).hexdigest()


def _warn_of_earlier_files(job: ExportJob) -> None:
    """Name the files of another export in the same folder. They may have been edited, so they stay."""
    earlier = [path.name for path in sorted(job.files.folder.glob("*_sources.inc"))]
    if left := [name for name in earlier if name not in job.files.names()]:
        job.warn(
            f"{job.files.folder} still has {', '.join(left)} from an earlier export, which the new "
            "sources.csv does not describe. Give each export a folder of its own."
        )


def _cycle(job: ExportJob, offset_h: int) -> Steps:
    """Give the hours of the day or months of the year, and refuse any without data unless filled."""
    unit = _PROFILES[job.request.time][1]
    cycle = job.allocation.period.cycle(unit, offset_h)
    if missing := int((cycle.covered_s == 0).sum()):
        require_fill(f"{missing} of the profile's {len(cycle)} {unit}s", job.request.fill)
        job.warn(f"{missing} of the {len(cycle)} {unit}s have no data, and take {job.request.fill} rates.")
    brief = np.flatnonzero((cycle.covered_s > 0) & (cycle.covered_s < _BRIEF_MONTH_S)).tolist()
    if unit == "month" and brief:
        months = ", ".join(
            f"{calendar.month_name[n + 1]} ({cycle.covered_s[n] / 3600:,.0f} h)" for n in brief
        )
        job.warn(f"Under a week of data stands for the whole of {months}.")
    return cycle


def _profiles(
    job: ExportJob, sources: AermodSources, total_kg: Floats, cycle: Steps
) -> tuple[Floats, Written]:
    """Give each step's rate over the mean rate, and the mass that these give over the covered time."""
    kg = sources.kg_by_step(job.allocation.blocks(cycle), len(job.request.pollutants), len(cycle))
    mean_kg = total_kg[..., None] * cycle.covered_s / cycle.covered_s.sum()
    factors = np.divide(kg, mean_kg, out=np.full_like(kg, job.request.fill == "mean"), where=mean_kg > 0)
    return factors, {"written": (factors * mean_kg).sum(axis=(0, 2))}


def _write_pollutants(
    job: ExportJob, every: AermodSources, total_kg: Floats, site: AermodSite, factors: Floats | None
) -> Floats:
    """Write each pollutant's mean rates over the covered time, and give the kg that they stand for."""
    covered_s, written_kg = job.allocation.period.covered_s.sum(), job.no_kg()
    for p, pollutant in enumerate(job.request.pollutants):
        kept = total_kg[:, p] > 0
        if not kept.any():
            job.warn(f"No source emits {pollutant}, so it has no files.")
            continue
        sources = every.take(kept)
        per_kg = 1000 / covered_s / sources.table["area_m2"].fillna(1).to_numpy()
        rates = np.array([cards.number(rate) for rate in total_kg[kept, p] * per_kg], float)
        lines = cards.source_cards(sources, rates)
        if factors is not None:
            lines = chain(
                lines, cards.factor_cards(sources, _PROFILES[job.request.time][0], factors[kept, p])
            )
        if job.request.time == "hour":
            lines = chain(lines, cards.hourly_cards(sources, hourly_name(pollutant)))
        _write_set(job, pollutant, lines, cards.group_cards(sources), site, ["ALL"])
        written_kg[p] = (rates / per_kg).sum()
    return written_kg


def _peak_hour_kg(job: ExportJob, sources: AermodSources) -> Floats:
    """Give each source's greatest mass in one clock hour without shore power, as [source, pollutant]."""
    peak_kg = np.zeros((len(sources), len(job.request.pollutants)))
    steps = job.allocation.period.steps("hour")
    for _, source, kg in sources.kg_of_each_step(job.allocation.blocks(steps, unplugged=True)):
        peak_kg[source] = np.maximum(peak_kg[source], kg)
    return peak_kg


def _write_unit_rates(job: ExportJob, sources: AermodSources, site: AermodSite) -> None:
    """Write 1 g/s for each source, as a group named by its ID.

    Sources with one position and release, such as a cell's main and auxiliary engines, give the same
    result. So AERMOD is given only the first of them, and the others' groups hold that one.
    """
    table = sources.table
    same_result = table.groupby(["type", "x_m", "y_m", *RELEASE_COLUMNS])["id"]
    table["modelled_as"] = same_result.transform("first")
    modelled = sources.take(table["modelled_as"].eq(table["id"]).to_numpy())
    lines = cards.source_cards(modelled, 1 / modelled.table["area_m2"].fillna(1).to_numpy())
    _write_set(job, "unit", lines, cards.unit_group_cards(sources), site, list(table["id"]))
    warn_of_large_results(job, site, len(table))
    job.notes.append(
        "Each source emits 1 g/s, and sources.csv has its real rates and peak hour. Peak hours assume no "
        "shore power, except where the run was given plug-in times."
    )


def _write_set(
    job: ExportJob,
    name: str,
    sources: Iterable[str],
    groups: Iterable[str],
    site: AermodSite,
    plotted: list[str],
) -> None:
    """Write a control file, and the two fragments that it includes."""
    write_lines(job, f"{name}_sources.inc", sources)
    write_lines(job, f"{name}_groups.inc", groups)
    stamp = ""
    if job.request.unit_rates:
        stamp = job.details["stamp"] = stamp_files(job, name)
    write_lines(job, f"{name}.inp", cards.control_cards(name, job.title, site, stamp, plotted))
