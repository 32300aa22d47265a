"""A vessel's identity and size, from the cells of an AIS table."""

import hashlib
import re
from collections.abc import Callable, Mapping
from functools import cache

import numpy as np
import numpy.typing as npt
import pyarrow as pa
import pyarrow.compute as pc

from ogvais._ais.readers.rows import STATICS
from ogvais._core.errors import InputError, Warn
from ogvais._core.vocabulary import METRES_PER_FOOT
from ogvais._files.cells import Mask, are_blank, as_mask, as_text, cell_text, tidy
from ogvais._files.cited import cited_table
from ogvais._files.headings import fold, shorten
from ogvais._files.numbers import UNITS, read_measures
from ogvais.kernels.arrays import Floats, Ints

ROUNDED_MMSI_ADVICE = (
    "A spreadsheet or a 32-bit float has lost the last digits: use the original file, "
    "or export it again with the MMSI as text."
)

_LONGEST_NAME = 100  # AIS sends 20 characters; this only bounds the memory of a damaged file
# A spreadsheet rounds an MMSI to 3.67E+08. Java writes 5.64988E8, with no plus sign, and loses no digit.
_ROUNDED_MMSI = r"^\d([.,]\d{0,6})?[eE]\+0?8$"
_ROUNDED_SHARE = 0.9
# Global Fishing Watch names a stretch of track by the MMSI and the time at which it starts.
_SEGMENT = r"^(\d{9})-\d{4}-\d\d-\d\dT.*"
# No flag's MMSIs lie in these ranges, so they can stand in for serial numbers and for other identifiers.
_FOR_SERIALS, _FOR_OTHERS = range(100_000_000, 200_000_000), range(800_000_000, 1_000_000_000)
# An AIS message holds the draft in tenths of a metre, in one byte.
_DEEPEST_DRAFT_M = 25.5
_FEET = ("ft", "feet")
# A lower code means "not available", or is only the first digit, which some receivers write beside the words.
_LOWEST_TYPE_CODE = 20


def read_mmsi(cells: pa.Array) -> tuple[Ints, Mask]:
    """Nine-digit numbers, 0 for anything else, and which of those lost digits as `3.67E+08` or float32."""
    values, is_text = read_measures(cells)
    if is_text.any():
        values = read_measures(pc.replace_substring_regex(as_text(cells), _SEGMENT, r"\1"))[0]
    rounded = np.full(len(cells), pa.types.is_float32(cells.type))
    if not pa.types.is_integer(cells.type) and not pa.types.is_floating(cells.type):
        text = as_text(cells)
        rounded = as_mask(pc.match_substring_regex(text, _ROUNDED_MMSI))
    good = (values >= 1e8) & (values < 1e9) & (values == np.floor(values)) & ~rounded
    return np.where(good, values, 0).astype(np.int64), rounded


def read_identifiers(cells: pa.Array) -> tuple[Ints, pa.Array]:
    """Identifiers that are not MMSIs: a nine-digit stand-in for each (0 for a blank), and its own text.

    A stand-in depends on the identifier alone, so a ship has the same one in every input.
    """
    if pa.types.is_floating(cells.type):  # or else a large number would be written with an exponent
        distinct = cells.dictionary_encode("encode")
        cells = pa.array(map(cell_text, distinct.dictionary.to_pylist()), pa.string()).take(distinct.indices)
    distinct = as_text(cells).dictionary_encode()
    texts = [re.sub(r"^(-?\d+)[.,]0+$", r"\1", tidy(t) or "") for t in distinct.dictionary.to_pylist()]
    stand_ins = np.array([_stand_in(text) for text in texts], np.int64)
    shown = pa.array([shorten(text, _LONGEST_NAME) or None for text in texts], pa.string())
    return stand_ins[distinct.indices.to_numpy()], shown.take(distinct.indices)


def stand_ins_of_imo(imo: Ints) -> Ints:
    """What `read_identifiers` gives for IMO numbers."""
    return imo + _FOR_SERIALS.start


def _stand_in(identifier: str) -> int:
    if not identifier or re.fullmatch(r"-?\d[.,]\d{1,5}E\+\d\d", identifier):  # rounded by a spreadsheet
        return 0
    if re.fullmatch(r"0|[1-9][0-9]{0,7}", identifier):
        return _FOR_SERIALS[int(identifier)]
    digest = hashlib.blake2b(identifier.encode(), digest_size=8).digest()
    return _FOR_OTHERS[int.from_bytes(digest) % len(_FOR_OTHERS)]


def check_mmsi_digits(name: str, statics: pa.Table, warn: Warn) -> None:
    """Refuse MMSIs that a spreadsheet has rounded until ships share them, and warn if they only look so.

    `3.67E+08` becomes 367000000 when it is saved again. No single row shows that, so the static fields of the
    whole input are judged together.
    """
    mmsi, rows = statics["mmsi"].to_numpy(), statics["rows"].to_numpy()
    is_round = (mmsi % 10_000 == 0) & statics["identifier"].is_null().to_numpy()
    if rows[is_round].sum() <= _ROUNDED_SHARE * rows.sum():
        return
    ships = statics.filter(is_round).group_by("mmsi", use_threads=False)
    found = ships.aggregate([("name", "count_distinct"), ("length_m", "count_distinct")]).to_pydict()
    counts = zip(found["mmsi"], found["name_count_distinct"], found["length_m_count_distinct"], strict=True)
    if shared := [number for number, names, lengths in counts if names > 1 and lengths != 1]:
        raise InputError(
            f"{name}: the MMSIs have been rounded, so that several ships share {shared[0]} "
            f"({shared[0]:.2E}). {ROUNDED_MMSI_ADVICE}"
        )
    if not (mmsi[is_round] % 1_000_000).any():
        warn(
            f"{name}: the MMSIs, such as {found['mmsi'][0]}, look rounded by a spreadsheet, which would "
            "merge ships. If so, use the original file."
        )


def read_statics_cells(cells: Mapping[str, pa.Array], rows: int, *, messages: bool = False) -> pa.Table:
    """A STATICS table from any of `STATIC_COLUMNS` and "id", as text, bytes or numbers.

    A table of decoded `messages`, such as exactEarth's, may still have its drafts in tenths of a metre.
    """

    def metres(column: str) -> Floats:
        if column not in cells:
            return np.full(rows, np.nan)
        values, is_text = read_measures(cells[column], UNITS["m"])
        if is_text.any():
            values[is_text] = read_measures(cells[column].filter(is_text), _FEET)[0] * METRES_PER_FOOT
        return values

    def size(column: str, one_side: str, other_side: str) -> pa.Array:
        whole = metres(column)
        return pa.array(
            np.where(np.isnan(whole), metres(one_side) + metres(other_side), whole), from_pandas=True
        )

    def by_distinct(column: str, read: Callable[[pa.Array], pa.Array], kind: pa.DataType) -> pa.Array:
        if column not in cells:
            return pa.nulls(rows, kind)
        distinct = as_text(cells[column]).dictionary_encode()
        return read(distinct.dictionary).take(distinct.indices)

    draft_m = metres("draft")
    if messages:
        draft_m[(draft_m > _DEEPEST_DRAFT_M) & (draft_m == np.floor(draft_m))] /= 10
    codes, wording = by_distinct("type", _type_codes, pa.int64()), by_distinct("type", _wording, pa.string())
    if "detailed_type" in cells:
        telling = pc.if_else(pc.less(codes, _LOWEST_TYPE_CODE), None, codes)
        codes = pc.coalesce(telling, by_distinct("detailed_type", _type_codes, pa.int64()), codes)
        wording = pc.coalesce(by_distinct("detailed_type", _wording, pa.string()), wording)
    columns = [
        by_distinct("name", _names, pa.string()),
        by_distinct("imo", read_imo_numbers, pa.int64()),
        codes,
        size("length", "bow", "stern"),
        size("beam", "port", "starboard"),
        pa.array(draft_m, from_pandas=True),
        by_distinct("cargo", lambda text: _whole(read_measures(text)[0], 100), pa.int64()),
        wording,
        cells.get("id", pa.nulls(rows, pa.string())),
    ]
    return pa.table(columns, schema=STATICS)


def _names(text: pa.Array) -> pa.Array:
    names = pc.utf8_slice_codeunits(text, 0, _LONGEST_NAME)
    if not pc.all(pc.string_is_ascii(names), min_count=0).as_py():
        names = pa.array([tidy(name) or "" for name in names.to_pylist()], pa.string())
    # Control characters would act on a terminal. AIS pads a name with "@".
    names = pc.utf8_rtrim(pc.utf8_ltrim(pc.replace_substring_regex(names, r"\p{Cc}", " "), " "), "@ ")
    return pc.if_else(are_blank(names), None, names)


def _whole(values: npt.NDArray[np.float64], limit: float) -> pa.Array:
    good = (values >= 0) & (values < limit) & (values == np.floor(values))
    return pa.array(np.where(good, values, 0).astype(np.int64), mask=~good)


def read_imo_numbers(text: pa.Array) -> pa.Array:
    return _whole(read_measures(pc.utf8_ltrim(text, "IMOimo :"))[0], 2**31)


def _type_codes(text: pa.Array) -> pa.Array:
    # NOAA's codes from 1001 up, as a spreadsheet groups them.
    codes, in_words = read_measures(pc.replace_substring_regex(text, r"^1[,.](0\d\d)$", r"1\1"))
    if in_words.any():
        codes[in_words] = [_type_code(words) for words in text.filter(in_words).to_pylist()]
    return _whole(codes, 10_000)


def _wording(text: pa.Array) -> pa.Array:
    return pc.if_else(read_measures(text)[1], _names(text), None)


def _type_code(words: str) -> float:
    if numbered := re.match(r"(\d\d) ?[-:(]? ?[A-Za-z]", words):  # as in "70 - Cargo"
        return float(numbered[1])
    folded = fold(words)
    return next((code for word, code in _type_words() if word in folded), np.nan)


@cache
def _type_words() -> list[tuple[str, float]]:
    table = cited_table("ship_type_words_2020")
    return list(zip(table["word"], table["type_code"], strict=True))
