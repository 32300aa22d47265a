"""The regulatory route: a unit-rate export's folder after AERMOD has run in it, scaled to any case."""

import hashlib
import itertools
import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ogvais._core.arguments import as_date
from ogvais._core.errors import InputError, Warn
from ogvais._core.messages import counted, listed
from ogvais._outputs.export.formats.aermod.writer import SOURCES_FORMAT
from ogvais._outputs.receptors import REACH_M, Lattice, Receptors, load_receptors
from ogvais._outputs.risk.plot_files import Plot, is_long_term, read_plots
from ogvais._outputs.risk.sources import G_S_PER_KG_YEAR, Emitters, Scope
from ogvais._outputs.weather import HOURS_PER_YEAR
from ogvais._zones.grids import Grid
from ogvais.kernels.arrays import Floats, Ints

_USUAL_PLOT = "unit_period.plt"
_SAME_PLACE_M = 1.0
_EXPORT_AGAIN = "Make the export again with --format aermod --unit-rates, and run AERMOD on its unit.inp."


class AermodRun:
    """AERMOD gave each source's concentration for 1 g/s, so a case needs only that source's real rate."""

    def __init__(self, folder: Path, warn: Warn) -> None:
        self._folder, self._warn = folder, warn
        try:
            self._record = json.loads((folder / "export.json").read_text(encoding="utf-8"))
            self._options = self._record["options"]
            self._sources = pd.read_csv(folder / "sources.csv", dtype={"id": str}).set_index("id")
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(
                f"{folder} is not an AERMOD export: its export.json or sources.csv cannot be read. "
                f"{_EXPORT_AGAIN}"
            ) from None
        if not self._options.get("unit_rates"):
            raise InputError(
                f"{folder} was exported without --unit-rates, so it cannot be rescaled. {_EXPORT_AGAIN}"
            )
        if self._record.get("sources_format") != SOURCES_FORMAT:
            raise InputError(f"{folder} is from a version of ogvais with other source IDs. {_EXPORT_AGAIN}")
        if (
            hashlib.sha256((folder / "sources.csv").read_bytes()).hexdigest()
            != self._record["sources_sha256"]
        ):
            raise InputError(f"{folder / 'sources.csv'} has been changed since the export. {_EXPORT_AGAIN}")
        self._paths = self._find_plot_files()
        self._first = next(self._plots())
        self._tree = shapely.STRtree(shapely.points(self._first.position_m))
        self._check_run()

    def receptors(self) -> Receptors:
        """Give the receptors that were saved with the export, or else those in AERMOD's plot files."""
        if saved := load_receptors(self._folder, self._options):
            return saved
        shapes = gpd.GeoSeries(self._tree.geometries, crs=self._record["crs"]).to_crs(4326)
        columns = {"lon": shapes.x.round(6), "lat": shapes.y.round(6)}
        points = gpd.GeoDataFrame(columns, geometry=shapes)
        return Receptors(points, points.iloc[:0][["geometry"]])

    def scope(self, where: Mapping[str, Sequence[str]]) -> Scope:
        """The export's own window, grid and dates. `where` overrides its selection, column by column."""
        options = self._options
        start, end = (as_date(options[name], name) for name in ("start", "end"))
        return Scope(tuple(options["bbox"]), {**options["where"], **where}, None, options["grid"], start, end)

    def check_sources(self, emitters: Emitters, receptors: Receptors) -> Emitters:
        """Refuse emitters that AERMOD did not model, and give the emitters at the export's own sources."""
        if not receptors.are_served_by(self._options["bbox"]):
            self._warn(
                f"The export's window does not hold every source within {REACH_M // 1000} km of the "
                "receptors, so the risk is too low: a harbor's window can leave out a quarter. Export "
                "with no --bbox."
            )
        row = self._sources.index.get_indexer(pd.Index(emitters.sources["id"]))
        absent = row < 0
        if absent.any():
            lost_kg = emitters.annual_kg[absent[emitters.source]].sum(axis=0)
            worst = int(lost_kg.argmax())
            raise InputError(
                f"{self._folder} lacks {counted(int(absent.sum()), 'source')} of this run, with "
                f"{lost_kg[worst] / emitters.annual_kg[:, worst].sum():.2%} of the diesel PM of "
                f"{emitters.cases[worst].name}. It was made from another run, year, pollutant or selection. "
                f"{_EXPORT_AGAIN}"
            )
        return emitters.with_sources(self._sources.reset_index(), row)

    def lattice(self, receptors: Receptors, utm: Grid) -> Lattice:
        """The export's lattice, if AERMOD ran on it. Otherwise a tract has the receptors that lie in it."""
        wanted = receptors.lattice(utm)
        absent = self._rows_at(wanted) < 0
        is_point = wanted.place < len(receptors.points)
        if (absent & is_point).any():
            raise InputError(
                f"AERMOD's results lack {(absent & is_point).sum():,} of the {is_point.sum():,} receptors, "
                f"so they are not from an export with these --receptors. {_EXPORT_AGAIN}"
            )
        if not absent.any():
            return wanted
        tract, row = self._tree.query(
            receptors.shapes_m(utm)[len(receptors.points) :], predicate="intersects"
        )
        if not len(row):
            raise InputError(
                f"None of AERMOD's receptors lies in a tract. Give --tracts to the export. {_EXPORT_AGAIN}"
            )
        self._warn(
            "AERMOD was not run on these tracts' lattice, so each has the mean of the receptors that lie "
            f"in it, and {len(receptors.tracts) - len(set(tract)):,} of {len(receptors.tracts):,} have none "
            "and no result. Give --tracts to the export."
        )
        found = (tract + len(receptors.points), *self._first.position_m[row].T)
        return Lattice(
            *(np.append(ours[is_point], theirs) for ours, theirs in zip(wanted, found, strict=True))
        )

    def rescale(self, emitters: Emitters, lattice: Lattice) -> Floats:
        """Mean ug/m3 as [place, contributor, case], for places that count from 0 with no gap."""
        rows, size = self._rows_at(lattice), np.bincount(lattice.place)
        ids = emitters.sources["id"].to_numpy()[emitters.source]
        rates_of = pd.Series(ids).groupby(ids).indices
        by_group = np.zeros((len(emitters.groups), len(size), len(emitters.cases)))
        seen: Counter[str] = Counter()
        for plot in self._plots():
            if plot.group in rates_of:
                seen[plot.group] += 1
                if not np.array_equal(plot.position_m, self._first.position_m):
                    raise InputError(
                        f"{self._folder}: the results for {plot.group} are at other receptors than the rest."
                    )
                mean = np.bincount(lattice.place, plot.ug_m3[rows]) / size
                for rate in rates_of[plot.group]:
                    by_group[emitters.group[rate]] += np.outer(mean, emitters.annual_kg[rate])
        # An ANNUAL post file has each group once for each year.
        years = max(seen.values(), default=1)
        if absent := [name for name in emitters.sources["id"] if seen[name] < years]:
            raise InputError(
                f"{listed(self._paths)} has no result for {len(absent):,} of the export's sources "
                f"({listed(absent, shown=3)}). It is not from this export, or AERMOD stopped early. Run it "
                "again."
            )
        by_contributor: Floats = np.einsum("cg,gpk->pck", emitters.membership, by_group)
        return by_contributor * G_S_PER_KG_YEAR / years

    def facts(self) -> dict[str, Any]:
        hours, people = self._first.hours, self._options.get("urban")
        land_use = "rural"
        if "URBAN" in self._first.options:
            land_use = f"urban, for a population of {people:,}" if people else "urban"
        return {
            "engine": "aermod",
            "aermod_options": self._first.options,
            "weather": self._record.get("weather", f"AERMOD's own{f', {hours:,} hours' if hours else ''}."),
            "synthetic_weather": self._record.get("synthetic_weather", False),
            "land_use": land_use,
        }

    def _find_plot_files(self) -> list[Path]:
        """The file that the control file asks for, or else those of an edited or divided run."""
        if (self._folder / _USUAL_PLOT).is_file():
            return [self._folder / _USUAL_PLOT]
        every = sorted(path for path in self._folder.iterdir() if path.suffix.lower() in (".plt", ".pst"))
        for suffix in (".plt", ".pst"):
            if paths := [path for path in every if path.suffix.lower() == suffix and is_long_term(path)]:
                return paths
        if not every:
            raise InputError(f"{self._folder} has no plot file. Run AERMOD there first: aermod unit.inp")
        return every[:1]  # reading it says what is wrong

    def _plots(self) -> Iterator[Plot]:
        """The blocks of single sources. Groups of the modeller's own, such as ALL, are passed over."""
        others = []
        plots = itertools.chain.from_iterable(map(read_plots, self._paths))
        is_empty = True
        for plot in plots:
            if plot.group in self._sources.index:
                self._check_stamp(plot)
                is_empty = False
                yield plot
            else:
                others.append(plot.group)
        if is_empty:
            found = f"its groups are {listed(others, shown=3)}" if others else "it is empty"
            raise InputError(
                f"{listed(self._paths)} is not the result of this export, whose groups are the IDs in "
                f"sources.csv: {found}. Run AERMOD on unit.inp, and look for 'AERMOD Finishes Successfully' "
                "in its output."
            )

    def _check_stamp(self, plot: Plot) -> None:
        """The control file's title, which AERMOD repeats, names its sources, receptors and weather."""
        stamp, expected = re.search(r"\bexport ([0-9a-f]{10})\b", plot.title), self._record.get("stamp")
        if stamp and stamp[1] != expected:
            raise InputError(
                f"{listed(self._paths)} is not from this export, but from an earlier or another one. "
                "Run AERMOD again on unit.inp."
            )
        if expected and not stamp:
            self._warn(
                "The plot file's title is not the export's, so nothing shows that it is from this export."
            )

    def _check_run(self) -> None:
        hours = self._first.hours
        if hours is not None and hours < HOURS_PER_YEAR:
            self._warn(
                f"AERMOD's mean is of {counted(hours, 'hour')}, which is less than a year. Cancer risk "
                "needs a long-term mean, and part of a year can be far from it."
            )
        if self._first.is_rounded:
            self._warn(
                "The plot file's concentrations are rounded to five decimals, so a distant source can read "
                "0. Keep OU FILEFORM EXP in the control file."
            )

    def _rows_at(self, lattice: Lattice) -> Ints:
        """The plot file's row for each point, or -1."""
        rows = np.full(len(lattice.place), -1)
        points = shapely.points(lattice.x_m, lattice.y_m)
        point, row = self._tree.query_nearest(points, _SAME_PLACE_M, all_matches=False)
        rows[point] = row
        return rows
