"""Synthetic pings as the CSV text of one of NOAA's three layouts."""

from collections.abc import Iterable
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ogvais._bench.synthetic.traffic import Heard
from ogvais._bench.synthetic.voyages import STATUSES
from ogvais._core.vocabulary import SECONDS_PER_DAY, day_date
from ogvais.kernels.arrays import Floats, Ints

NoaaLayout = Literal["monthly", "daily", "zst"]

_OLDER = (
    "MMSI,BaseDateTime,LAT,LON,SOG,COG,Heading,VesselName,IMO,CallSign,VesselType,Status,"
    "Length,Width,Draft,Cargo"
)
HEADERS: dict[NoaaLayout, str] = {
    "monthly": _OLDER,
    "daily": f"{_OLDER},TranscieverClass",  # NOAA's spelling in 2020
    "zst": "mmsi,base_date_time,longitude,latitude,sog,cog,heading,vessel_name,imo,call_sign,vessel_type,"
    "status,length,width,draft,cargo,transceiver",
}
_STATUS_WORDS = ("under way using engine", "at anchor", "moored")
_DAYS = range(16_436, 22_280)  # 2015 to 2030


class Formatter:
    """Every piece that a line can be made of is written once, and one Arrow `take` lays them end to end."""

    def __init__(self, vessels: pd.DataFrame, layout: NoaaLayout) -> None:
        self.header = f"{HEADERS[layout]}\n".encode()
        self._lon_first = newer = layout == "zst"
        self._has_heading = (vessels["transceiver"] == "A").to_numpy()
        decimals = (f"{number:05d}" for number in range(100_000))
        pieces: dict[str, Iterable[str]] = {
            "mmsi": (f"{mmsi}," for mmsi in vessels["mmsi"]),
            "date": (f"{day_date(day)}{' ' if newer else 'T'}" for day in _DAYS),
            "clock": (f"{h:02d}:{m:02d}:{s:02d}," for h in range(24) for m in range(60) for s in range(60)),
            "degrees": (f"{sign}{whole}." for whole in range(200) for sign in ("", "-")),
            "decimals": (f"{(digits.rstrip('0') or '0') if newer else digits}," for digits in decimals),
            "tenths": (f"{number / 10}," for number in range(3601)),
            "heading": [*(f"{n}," if newer else f"{n}.0," for n in range(360)), "," if newer else "511.0,"],
            "statics": _statics(vessels, layout),
        }
        arrays = [pa.array(list(texts), pa.string()) for texts in pieces.values()]
        self._first = dict(zip(pieces, np.cumsum([0, *map(len, arrays)]).tolist(), strict=False))
        self._pieces = pa.concat_arrays(arrays)

    def lines(self, heard: Heard) -> memoryview:
        day, clock = np.divmod(heard.time_s, SECONDS_PER_DAY)
        lon, lat = _position(heard.lon), _position(heard.lat)
        fields = [
            ("mmsi", heard.vessel),
            ("date", day - _DAYS.start),
            ("clock", clock),
            *(lon + lat if self._lon_first else lat + lon),
            ("tenths", np.rint(heard.speed_kn * 10)),
            ("tenths", np.floor(heard.course_deg * 10)),
            ("heading", np.where(self._has_heading[heard.vessel], np.floor(heard.course_deg), 360)),
            ("statics", heard.vessel * len(STATUSES) + np.searchsorted(STATUSES, heard.status)),
        ]
        chosen = np.empty((len(fields), len(day)), np.int32)
        for row, (kind, number) in zip(chosen, fields, strict=True):
            row[:] = number + self._first[kind]
        _, offsets, text = pc.take(self._pieces, chosen.T.ravel()).buffers()
        return memoryview(text)[: np.frombuffer(offsets, np.int32)[chosen.size]]


def _position(degrees: Floats) -> list[tuple[str, Ints]]:
    whole, decimals = np.divmod(np.rint(np.abs(degrees) * 1e5).astype(np.int64), 100_000)
    return [("degrees", whole * 2 + (degrees < 0)), ("decimals", decimals)]


def _statics(vessels: pd.DataFrame, layout: NoaaLayout) -> Iterable[str]:
    """The end of a line, for each vessel in each status."""
    monthly = layout == "monthly"
    columns = ["name", "imo", "call_sign", "type_code", "length_m", "beam_m", "draft_m", "transceiver"]
    for name, imo, call_sign, code, length, beam, draft, transceiver in vessels[columns].to_numpy():
        sizes = [(length, 0), (beam, 0), (draft, 1)]
        size = ",".join(
            f"{round(m, places):.{4 if monthly else places}f}" if m > 0 else "" for m, places in sizes
        )
        before = f"{name},{f'IMO{imo}' if imo else ''},{call_sign},{code}"
        after = f"{size},{code if transceiver == 'A' else ''}{'' if monthly else f',{transceiver}'}\n"
        for status in _STATUS_WORDS if monthly else STATUSES:
            yield f"{before},{status},{after}"
