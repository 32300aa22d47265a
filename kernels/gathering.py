"""Picks the rows near the domain out of Arrow's columns, which are read where they lie."""

from typing import Any, NamedTuple

import numpy as np

from ogvais.kernels.arrays import Bytes, Codes, Floats, Ints
from ogvais.kernels.jit import helper, kernel
from ogvais.kernels.pings import Pings
from ogvais.kernels.simd import (
    WIDTH,
    byte_at,
    bytes_equal,
    count_bits,
    first_bit,
    inlined,
    mixed,
    prefetch,
    without_first,
    word_at,
)

# What stands for a null. As a float it is the usual NaN, and as a whole number it is beyond all sense.
NULL = 0x7FF8_0000_0000_0000

POINT_BYTES = 21
POINT_HEAD = 0x01_01  # in the first five bytes: little-endian, and a point with no third dimension
# Years outside 2000 to 2037 are left to the general reader, which decides what is too wild.
_FIRST_S, _END_S = 946_684_800, 2_145_916_800
_AHEAD = 16


class ArrowColumn(NamedTuple):
    """An Arrow array as whole numbers. A float is its bits, and a text is a code for it."""

    values: Any  # whole numbers of any size
    valid: Bytes  # a bit for each value, or empty if none is null
    first_bit: int
    codes: Ints  # what each place in a dictionary stands for, or empty if there is none


@kernel
def read_wkb_points(data: Bytes, offsets: Any) -> tuple[Floats, Floats]:
    """Longitudes and latitudes, with NaN for whatever is not a plain point (OGC 06-103r4, section 8.2)."""
    lon, lat = np.empty(len(offsets) - 1), np.empty(len(offsets) - 1)
    for row in range(len(lon)):
        at = int(offsets[row])
        if offsets[row + 1] - at == POINT_BYTES and word_at(data, at) % 2**40 == POINT_HEAD:
            lon[row] = np.int64(word_at(data, at + 5)).view(np.float64)
            lat[row] = np.int64(word_at(data, at + 13)).view(np.float64)
        else:
            lon[row] = lat[row] = np.nan
    return lon, lat


@kernel
def sort_positions(lon: Floats, lat: Floats, box: Floats) -> tuple[Ints, Ints]:
    """The rows inside the box, and those with no position on the globe. The rest are outside."""
    west, south, east, north = box[0], box[1], box[2], box[3]
    kinds = np.zeros(len(lon) + WIDTH, np.uint8)
    for row in range(len(lon)):
        x, y = lon[row], lat[row]
        on_globe = (abs(x) <= 180) & (abs(y) <= 90)
        x = x + 360 if (x < west) & (east > 180) else x
        kinds[row] = (west <= x) & (x <= east) & (south <= y) & (y <= north) if on_globe else 2
    return _rows_of_kind(kinds, 1), _rows_of_kind(kinds, 2)


@helper
def _rows_of_kind(kinds: Bytes, kind: int) -> Ints:
    count = 0
    for first in range(0, len(kinds) - WIDTH, WIDTH):
        count += count_bits(bytes_equal(kinds, first, kind))
    rows, count = np.empty(count, np.int64), 0
    for first in range(0, len(kinds) - WIDTH, WIDTH):
        found = bytes_equal(kinds, first, kind)
        while found:
            rows[np.uint64(count)], count, found = first + first_bit(found), count + 1, without_first(found)
    return rows


@inlined
def _value(column: ArrowColumn, row: int) -> int:
    bit = row + column.first_bit
    is_null = (byte_at(column.valid, bit >> 3) >> (bit & 7) & 1) - 1 if len(column.valid) else 0
    return int(column.values[np.uint64(row)]) & ~is_null | NULL & is_null


@kernel
def gather(column: ArrowColumn, rows: Ints) -> Ints:
    """The rows' values, or what their places in the dictionary stand for. Its last code must be NULL."""
    found, codes = np.empty(len(rows), np.int64), column.codes
    for place in range(len(rows)):
        value = _value(column, int(rows[place]))
        found[place] = codes[np.uint64(min(max(value, 0), len(codes) - 1))] if len(codes) else value
    return found


@kernel
def mix_in(column: ArrowColumn, hashes: Ints) -> None:
    """Add each row's value, or its place in the dictionary, to the row's hash."""
    if len(column.valid):
        for row in range(len(hashes)):
            hashes[row] = mixed(hashes[row], _value(column, row))
    else:
        for row in range(len(hashes)):
            hashes[row] = mixed(hashes[row], column.values[row])


@kernel
def number_hashes(hashes: Ints, rows: Ints, slots: Ints, count: int) -> tuple[Codes, Ints]:
    """Number the distinct hashes of these rows, going on from `count`. Also give where each new one first is.

    `slots` is a hash table of pairs: a hash, and its number plus one. The numbers stop short if it
    gets half full.
    """
    numbers, firsts, added = np.empty(len(rows), np.int32), np.empty(len(rows), np.int64), 0
    last_slot = len(slots) - 2
    for place in range(len(rows)):
        prefetch(slots, hashes[np.uint64(rows[np.uint64(min(place + _AHEAD, len(rows) - 1))])] & last_slot)
        wanted = hashes[np.uint64(rows[place])]
        slot = wanted & last_slot
        while (slots[np.uint64(slot)] != wanted) & (slots[np.uint64(slot + 1)] != 0):
            slot = slot + 2 & last_slot
        if slots[np.uint64(slot + 1)] == 0:
            slots[slot], slots[slot + 1], firsts[added] = wanted, count + added + 1, place
            added += 1
            if 4 * (count + added) > len(slots):
                return numbers[:place], firsts[:added]
        numbers[place] = slots[np.uint64(slot + 1)] - 1
    return numbers, firsts[:added]


@kernel
def look_up(known: Any, indices: Codes, found: Any) -> bool:
    """Put each index's value in `found`. False if an index lies beyond `known`."""
    for row in range(len(indices)):
        if indices[row] >= len(known):
            return False
        found[row] = known[np.uint32(indices[row])]
    return True


@kernel
def keep_good(pings: Pings, rows: Ints, lon: Floats, lat: Floats, per_second: int) -> tuple[int, Ints]:
    """Finish the pings of `rows`, whose times are in parts of a second, and close up round any odd ones.

    Gives how many are left, in `pings` and in `rows`, and the rows that were odd.
    """
    odd, kept, last_time, last_s = np.empty(len(rows), np.int64), 0, 0, 0
    for place in range(len(rows)):
        mmsi, row, sog_kn = pings.mmsi[place], rows[place], pings.sog_kn[place]
        if pings.time_s[place] != last_time:
            last_time, last_s = pings.time_s[place], pings.time_s[place] // per_second
        is_good = (mmsi >= 10**8) & (mmsi < 10**9) & (last_s >= _FIRST_S) & (last_s < _END_S)
        if not is_good & (abs(sog_kn) != np.inf) & (last_time != NULL):
            odd[place - kept] = row
            continue
        at = np.uint64(kept)
        pings.mmsi[at], pings.time_s[at], pings.sog_kn[at], rows[at] = mmsi, last_s, sog_kn, row
        pings.lon[at], pings.lat[at] = lon[np.uint64(row)], lat[np.uint64(row)]
        kept += 1
    return kept, odd[: len(rows) - kept]
