"""Picks the rows near the domain out of Arrow's columns, which are read where they lie."""

from typing import Any, NamedTuple

import numpy as np

from ogvais.kernels.arrays import Bytes, Codes, Floats, Ints
from ogvais.kernels.jit import kernel
from ogvais.kernels.pings import Pings
from ogvais.kernels.simd import (
    WIDTH,
    byte_at,
    bytes_equal,
    count_bits,
    first_bit,
    inlined,
    mixed,
    without_first,
    word_at,
)

# What stands for a null. As a float it is the usual NaN, and as a whole number it is beyond all sense.
NULL = 0x7FF8_0000_0000_0000

POINT_BYTES = 21
POINT_HEAD = 0x01_01  # in the first five bytes: little-endian, and a point with no third dimension
# Years outside 2000 to 2037 are left to the general reader, which decides what is too wild.
_FIRST_S, _END_S = 946_684_800, 2_145_916_800
_ROWS_AT_ONCE = 512
_OUTSIDE, _INSIDE, _ODD = range(3)


class ArrowColumn(NamedTuple):
    """An Arrow array as whole numbers. A float is its bits, and a text is a code for it."""

    narrow: Codes  # its values, if they take four bytes
    wide: Ints  # its values, if they take eight
    valid: Bytes  # a bit for each value, or empty if none is null
    first_bit: int
    codes: Ints  # what each place in a dictionary stands for and then NULL, or empty if there is none


class Table(NamedTuple):
    lon: Floats
    lat: Floats
    mmsi: ArrowColumn
    time: ArrowColumn
    per_second: int  # how many of the time's units
    sog: ArrowColumn
    statics: tuple[ArrowColumn, ...]  # those that it lacks are empty, so that one kernel serves every layout


class Taken(NamedTuple):
    """Each array has room for all of a table's rows."""

    pings: Pings
    numbers: Codes  # of each ping's hash, which is of its MMSI and static cells
    new_rows: Ints  # the first with each new hash
    odd_rows: Ints  # those that the validator must judge


class _Rows(NamedTuple):
    """A few rows at a time, so that each step finds what the last one left in the CPU's nearest cache."""

    vessel: Ints  # the MMSI as it is stored, which may be a place in a dictionary
    mmsi: Ints
    time_s: Ints
    sog: Ints
    hashes: Ints
    kinds: Bytes


@kernel
def read_wkb_points(data: Bytes, offsets: Any) -> tuple[Floats, Floats]:
    """Longitudes and latitudes, with NaN for whatever is not a plain point (OGC 06-103r4, section 8.2)."""
    lon, lat = np.empty(len(offsets) - 1), np.empty(len(offsets) - 1)
    for row in range(len(lon)):
        at = int(offsets[row])
        if offsets[row + 1] - at == POINT_BYTES and word_at(data, at) % 2**40 == POINT_HEAD:
            lon[row], lat[row] = _as_float(word_at(data, at + 5)), _as_float(word_at(data, at + 13))
        else:
            lon[row] = lat[row] = np.nan
    return lon, lat


@inlined
def _sort(lon: Floats, lat: Floats, first: int, count: int, box: Floats, kinds: Bytes) -> None:
    west, south, east, north = box[0], box[1], box[2], box[3]
    for place in range(count):
        x, y = lon[np.uint64(first + place)], lat[np.uint64(first + place)]
        on_globe = (abs(x) <= 180) & (abs(y) <= 90)
        x = x + 360 if (x < west) & (east > 180) else x
        kinds[place] = (west <= x) & (x <= east) & (south <= y) & (y <= north) if on_globe else _ODD


@kernel
def rows_not_outside(lon: Floats, lat: Floats, box: Floats) -> tuple[Ints, bool]:
    """The rows that are inside the box or have no position on the globe, and whether any is inside."""
    kinds = np.zeros(len(lon) + WIDTH, np.uint8)
    _sort(lon, lat, 0, len(lon), box, kinds)
    count = inside = 0
    for first in range(0, len(lon), WIDTH):
        count += count_bits(~bytes_equal(kinds, first, _OUTSIDE))
        inside |= bytes_equal(kinds, first, _INSIDE)
    rows, count = np.empty(count, np.int64), 0
    for first in range(0, len(lon), WIDTH):
        found = ~bytes_equal(kinds, first, _OUTSIDE)
        while found:
            rows[np.uint64(count)], count, found = first + first_bit(found), count + 1, without_first(found)
    return rows, inside != 0


@inlined
def _is_null(column: ArrowColumn, row: int) -> int:
    """Every bit is set if the row is null, and else none."""
    bit = row + column.first_bit
    return (byte_at(column.valid, bit >> 3) >> (bit & 7) & 1) - 1


@inlined
def _read(column: ArrowColumn, first: int, count: int, out: Ints) -> None:
    """Give so many rows' values, or their places in the dictionary."""
    if len(column.wide):
        for place in range(count):
            out[place] = column.wide[np.uint64(first + place)]
    else:
        for place in range(count):
            out[place] = column.narrow[np.uint64(first + place)]
    if len(column.valid):
        for place in range(count):
            is_null = _is_null(column, first + place)
            out[place] = out[place] & ~is_null | NULL & is_null


@inlined
def _meaning(codes: Ints, value: int) -> int:
    return int(codes[np.uint64(min(max(value, 0), len(codes) - 1))] if len(codes) else value)


@kernel
def gather(column: ArrowColumn, rows: Ints) -> Ints:
    """The rows' values, or what their places in the dictionary stand for."""
    found = np.empty(len(rows), np.int64)
    for place in range(len(rows)):
        row = np.uint64(rows[place])
        value = int(column.wide[row]) if len(column.wide) else int(column.narrow[row])
        is_null = len(column.valid) > 0 and _is_null(column, int(rows[place])) != 0
        found[place] = _meaning(column.codes, NULL if is_null else value)
    return found


@kernel
def take_pings(table: Table, box: Floats, slots: Ints, known: int, taken: Taken) -> tuple[int, int, int]:
    """Take the good rows in the box, and number their distinct hashes, going on from `known`.

    Gives how many pings, new hashes and odd rows there are. `slots` is a hash table of pairs: a hash, and
    its number plus one. If it gets half full, the count of pings is -1.
    """
    room = np.empty((5, _ROWS_AT_ONCE), np.int64)
    rows = _Rows(room[0], room[1], room[2], room[3], room[4], np.zeros(_ROWS_AT_ONCE + WIDTH, np.uint8))
    kept = new = odd = 0
    for first in range(0, len(table.lon), _ROWS_AT_ONCE):
        count = min(len(table.lon) - first, _ROWS_AT_ONCE)
        _hash(table, first, count, rows)
        _read_pings(table, first, count, rows)
        _sort(table.lon, table.lat, first, count, box, rows.kinds)
        odd = _find_odd(first, count, rows, taken.odd_rows, odd)
        new = _number(first, count, rows, slots, known, taken.new_rows, new)
        if new < 0:
            return -1, 0, 0
        kept = _keep(table, first, count, rows, taken, kept)
    return kept, new, odd


@inlined
def _hash(table: Table, first: int, count: int, rows: _Rows) -> None:
    _read(table.mmsi, first, count, rows.vessel)
    hashes, values = rows.hashes, rows.sog  # which is not yet in use
    for place in range(count):
        hashes[place] = mixed(0, rows.vessel[place])
    for column in table.statics:
        if len(column.narrow) or len(column.wide):
            _read(column, first, count, values)
            for place in range(count):
                hashes[place] = mixed(hashes[place], values[place])


@inlined
def _read_pings(table: Table, first: int, count: int, rows: _Rows) -> None:
    for column, values in ((table.mmsi, rows.mmsi), (table.time, rows.time_s), (table.sog, rows.sog)):
        _read(column, first, count, values)
        for place in range(count if len(column.codes) else 0):
            values[place] = _meaning(column.codes, values[place])
    last_time = last_s = 0
    for place in range(count if table.per_second > 1 else 0):
        if rows.time_s[place] != last_time:  # dividing is slow, and many rows in turn have the same time
            last_time = rows.time_s[place]
            last_s = NULL if last_time == NULL else last_time // table.per_second
        rows.time_s[place] = last_s


@inlined
def _find_odd(first: int, count: int, rows: _Rows, odd_rows: Ints, odd: int) -> int:
    """Mark the faulty rows in the box as odd, and list all the odd rows. Gives how many there then are."""
    kinds = rows.kinds
    for place in range(count):
        mmsi, time_s, sog_kn = rows.mmsi[place], rows.time_s[place], _as_float(rows.sog[place])
        is_good = (mmsi >= 10**8) & (mmsi < 10**9) & (time_s >= _FIRST_S) & (time_s < _END_S)
        is_good &= abs(sog_kn) != np.inf
        kinds[place] = _ODD if (kinds[place] == _INSIDE) & (not is_good) else kinds[place]
    place = _next_not_inside(kinds, 0, count)
    while place < count:
        if kinds[place] == _ODD:
            odd_rows[odd], odd = first + place, odd + 1
        place = _next_not_inside(kinds, place + 1, count)
    return odd


@inlined
def _next_not_inside(kinds: Bytes, place: int, count: int) -> int:
    """The first such row from `place` on, or else `count`."""
    while place < count:
        ahead = first_bit(~bytes_equal(kinds, place, _INSIDE))
        place += ahead
        if ahead < WIDTH:
            break
    return min(place, count)


@inlined
def _number(first: int, count: int, rows: _Rows, slots: Ints, known: int, new_rows: Ints, new: int) -> int:
    """Put each good row's number in place of its hash. Gives how many are new so far, or -1."""
    hashes, last_slot = rows.hashes, len(slots) - 2
    for place in range(count):
        if rows.kinds[place] != _INSIDE:
            continue
        # A vessel's first hash goes by its place in the dictionary, so the busy slots lie close together.
        slot, next_slot = 2 * rows.vessel[place] & last_slot, hashes[place] & last_slot
        while (slots[np.uint64(slot)] != hashes[place]) & (slots[np.uint64(slot + 1)] != 0):
            slot, next_slot = next_slot, next_slot + 2 & last_slot
        if slots[np.uint64(slot + 1)] == 0:
            slots[slot], slots[slot + 1], new_rows[new] = hashes[place], known + new + 1, first + place
            new += 1
            if 4 * (known + new) > len(slots):
                return -1
        hashes[place] = slots[np.uint64(slot + 1)] - 1
    return new


@inlined
def _keep(table: Table, first: int, count: int, rows: _Rows, taken: Taken, kept: int) -> int:
    """Copy each run of good rows, a column at a time. Gives how many pings there then are."""
    pings, start = taken.pings, 0
    while start < count:
        length = _next_not_inside(rows.kinds, start, count) - start
        _copy(rows.mmsi, start, pings.mmsi, kept, length)
        _copy(rows.time_s, start, pings.time_s, kept, length)
        _copy(table.lon, first + start, pings.lon, kept, length)
        _copy(table.lat, first + start, pings.lat, kept, length)
        _copy(rows.hashes, start, taken.numbers, kept, length)
        for step in range(length):
            pings.sog_kn[np.uint64(kept + step)] = _as_float(rows.sog[np.uint64(start + step)])
        start, kept = start + length + 1, kept + length
    return kept


@inlined
def _as_float(bits: int) -> float:
    return float(np.int64(bits).view(np.float64))


@inlined
def _copy(source: Any, start: int, target: Any, at: int, length: int) -> None:
    for step in range(length):
        target[np.uint64(at + step)] = source[np.uint64(start + step)]


@kernel
def look_up(known: Any, indices: Codes, found: Any) -> bool:
    """Put each index's value in `found`. False if an index lies beyond `known`."""
    for row in range(len(indices)):
        if indices[row] >= len(known):
            return False
        found[row] = known[np.uint32(indices[row])]
    return True
