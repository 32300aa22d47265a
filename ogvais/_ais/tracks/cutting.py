"""Counts what an extract of a run's surroundings holds of the run's own domain."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ogvais._ais.extracts.extract import DayCoverage, Extract, pings_in_pieces, read_statics
from ogvais._core.vocabulary import SECONDS_PER_DAY
from ogvais._zones.surroundings import WORLD_RING, Nation
from ogvais._zones.zones import Domain
from ogvais.kernels.arrays import Ints
from ogvais.kernels.locating import NOWHERE


def cut_to(domain: Domain, extract: Extract, wanted: range) -> tuple[Extract, Ints]:
    """Give the extract with only the domain's rows counted, and the vessels heard there on the wanted days.

    The other rows count as `outside_domain`. Pings are to be read from the whole extract, and not from this.
    """
    is_nation = isinstance(domain, Nation)
    days, vessels = _heard_in_nation(extract, wanted) if is_nation else _heard_in(domain, extract, wanted)
    outside = extract.dropped.get("outside_domain", 0) + rows_of(extract.days) - rows_of(days)
    cut = replace(extract, days=days, dropped=extract.dropped | {"outside_domain": outside}, ping_parts={})
    return cut, np.unique(vessels)


def _heard_in(domain: Domain, extract: Extract, wanted: range) -> tuple[dict[int, DayCoverage], Ints]:
    days: dict[int, DayCoverage] = {}
    vessels = [np.empty(0, np.int64)]
    for day in extract.days:
        for pings in pings_in_pieces(extract, day):
            inside = domain.contains(pings.lon, pings.lat)
            if not len(time_s := pings.time_s[inside]):
                continue
            hours = int(np.bitwise_or.reduce(1 << (time_s - day * SECONDS_PER_DAY) // 3600))
            heard = DayCoverage(len(time_s), int(time_s.min()), int(time_s.max()), hours)
            days[day] = heard.merged(days.get(day))
            if day in wanted:
                vessels.append(pd.unique(pings.mmsi[inside]))
    return days, np.concatenate(vessels)


def _heard_in_nation(extract: Extract, wanted: range) -> tuple[dict[int, DayCoverage], Ints]:
    """Give what `_heard_in` would for the nation, from the rings, without unpacking any ping."""
    statics = read_statics(extract)
    mmsi, day, ring = (statics[name].to_numpy() for name in ("mmsi", "day", "ring"))
    counts = (ring != NOWHERE) & (ring != WORLD_RING) & (day >= wanted.start) & (day < wanted.stop)
    return extract.days_in_nation, mmsi[counts]


def rows_of(days: dict[int, DayCoverage]) -> int:
    return sum(heard.rows for heard in days.values())
