"""One day's pings to bytes and back, exactly, in the order that they come.

A ping is its label, a byte of four two-bit sizes, and then its time, longitude, latitude and speed. Each of
those is the change since the label's previous ping in 1, 2 or 3 bytes, in steps of NOAA's last digit. A value
that has more digits, is blank or has changed too much is its own eight bytes of float64.

Keeping each vessel's pings together would save the labels, but would cost a wait for memory at every ping.
"""

from typing import NamedTuple

import numpy as np

from ogvais.kernels.arrays import Bytes, Codes, Ints
from ogvais.kernels.jit import kernel
from ogvais.kernels.locating import NOWHERE
from ogvais.kernels.pings import DAY_S, Pings
from ogvais.kernels.simd import byte_at, inlined, last_bit, prefetch, put_word, word_at

MAX_PING_BYTES = 4 * 8
SLACK_BYTES = 8  # whole words are read and written, so this many must exist after the last ping

_STEPS_A_DEGREE, _STEPS_A_KNOT = 1e5, 10.0
_FLOAT = 3
_PING_BYTES = np.array(
    [sum((1, 2, 3, 8)[sizes >> shift & 3] for shift in (0, 2, 4, 6)) for sizes in range(256)], np.uint8
)
# Added to the steps of a value that they do not give exactly, so that it seems to have changed too much.
_INEXACT = 1 << 40
_PINGS_AT_ONCE, _AHEAD = 256, 16

# What is kept of each label: its last ping's steps, its MMSI, and from ROWS on its pings in each ring.
_SECOND, _LON, _LAT, _SOG, VESSEL, ROWS = range(6)
LABEL_COLUMNS = 8
RINGS = LABEL_COLUMNS - ROWS
# Places in the tally. From TIMES on are a bit for each hour with a ping, and the day's first and last second
# with one. From INNER_TIMES on are the same for all rings but the last.
PINGS, BYTES, TIMES, INNER_TIMES = 0, 1, 2, 5
EMPTY_TALLY = (0, 0, *(0, DAY_S, 0) * 2)


class Packed(NamedTuple):
    """Some pings of one day."""

    labels: Codes
    sizes: Bytes
    values: Bytes
    of_label: Codes  # LABEL_COLUMNS for each, end to end; all 0 before its first ping


@kernel
def pack_pings(pings: Pings, label: Codes, ring: Codes, day: int, packed: Packed, tally: Ints) -> int:
    """Add the pings of `day` that lie in a ring, and give how many. Their ring becomes NOWHERE.

    There must be room for them.
    """
    steps, before = np.empty(4 * _PINGS_AT_ONCE, np.int64), tally[PINGS]
    for first in range(0, len(label), _PINGS_AT_ONCE):
        count = min(len(label) - first, _PINGS_AT_ONCE)
        _to_steps(pings, first, count, ring, day, steps)
        for at, rings in ((TIMES, RINGS), (INNER_TIMES, RINGS - 1)):
            _note_times(steps, first, count, ring, rings, tally, at)
        _put_changes(pings, label, ring, first, count, steps, packed, tally)
    return int(tally[PINGS] - before)


@inlined
def _to_steps(pings: Pings, first: int, count: int, ring: Codes, day: int, steps: Ints) -> None:
    """These loops are simple enough for the CPU to take many pings at once. An unwanted second is -1."""
    for place in range(count):
        ping = np.uint64(first + place)
        second = int(pings.time_s[ping]) - day * DAY_S
        wanted = (ring[ping] != NOWHERE) & (second >= 0) & (second < DAY_S)
        steps[np.uint64(place)] = second if wanted else -1
    for column, values, scale in (
        (_LON, pings.lon, _STEPS_A_DEGREE),
        (_LAT, pings.lat, _STEPS_A_DEGREE),
        (_SOG, pings.sog_kn, _STEPS_A_KNOT),
    ):
        for place in range(count):
            value = values[np.uint64(first + place)]
            # By division, as the reader will: multiplying by 1e-5 is inexact.
            is_inexact = _steps(value, scale) / scale != value
            steps[np.uint64(column * _PINGS_AT_ONCE + place)] = _steps(value, scale) + _INEXACT * is_inexact


@inlined
def _note_times(seconds: Ints, first: int, count: int, ring: Codes, rings: int, tally: Ints, at: int) -> None:
    """Add the times of the wanted pings in the first so many rings to the tally, from `at` on."""
    hours, first_s, last_s = int(tally[at]), int(tally[at + 1]), int(tally[at + 2])
    for place in range(count):
        second = int(seconds[np.uint64(place)])
        wanted = (second >= 0) & (ring[np.uint64(first + place)] < rings)
        hours |= int(wanted) << (int(np.uint32(max(second, 0))) * 37_283 >> 27)  # which is second // 3600
        first_s, last_s = min(first_s, second if wanted else DAY_S), max(last_s, second if wanted else 0)
    tally[at], tally[at + 1], tally[at + 2] = hours, first_s, last_s


@inlined
def _put_changes(
    pings: Pings, label: Codes, ring: Codes, first: int, count: int, steps: Ints, packed: Packed, tally: Ints
) -> None:
    known, out, done, at = packed.of_label, packed.values, int(tally[PINGS]), int(tally[BYTES])
    for place in range(count):
        ping = np.uint64(first + place)
        prefetch(known, LABEL_COLUMNS * label[np.uint64(min(first + place + _AHEAD, len(label) - 1))])
        if steps[np.uint64(place)] < 0:
            continue
        row = LABEL_COLUMNS * int(label[ping])
        seconds, east = _change(steps, place, known, row, _SECOND), _change(steps, place, known, row, _LON)
        north, faster = _change(steps, place, known, row, _LAT), _change(steps, place, known, row, _SOG)
        at, time_size = _put_change(out, at, seconds)
        at, lon_size = _put_change(out, at, east) if east < 1 << 24 else _put_float(out, at, pings.lon[ping])
        at, lat_size = (
            _put_change(out, at, north) if north < 1 << 24 else _put_float(out, at, pings.lat[ping])
        )
        at, sog_size = (
            _put_change(out, at, faster) if faster < 1 << 24 else _put_float(out, at, pings.sog_kn[ping])
        )
        packed.sizes[np.uint64(done)] = time_size | lon_size << 2 | lat_size << 4 | sog_size << 6
        packed.labels[np.uint64(done)] = label[ping]
        known[np.uint64(row + VESSEL)] = pings.mmsi[ping]
        known[np.uint64(row + ROWS + ring[ping])] += 1
        ring[ping] = NOWHERE
        done += 1
    tally[PINGS], tally[BYTES] = done, at


@inlined
def _change(steps: Ints, place: int, known: Codes, row: int, column: int) -> int:
    """Note a label's new steps, and give their change, folded so that either sign gives a small number."""
    new = steps[np.uint64(column * _PINGS_AT_ONCE + place)]
    change = int(new) - int(known[np.uint64(row + column)])
    known[np.uint64(row + column)] = np.int32(new)  # which drops _INEXACT
    return change << 1 ^ change >> 63


@inlined
def _put_change(out: Bytes, at: int, folded: int) -> tuple[int, int]:
    """Gives where the next value goes, and this one's size."""
    size = last_bit(folded | 1) >> 3
    put_word(out, at, folded)
    return at + size + 1, size


@inlined
def _put_float(out: Bytes, at: int, value: float) -> tuple[int, int]:
    put_word(out, at, int(np.float64(value).view(np.int64)))
    return at + 8, _FLOAT


@kernel
def unpack_pings(packed: Packed, day: int, next_row: Ints, pings: Pings) -> None:
    """Fill in `pings`, but for the MMSI, each at its vessel's `next_row`.

    A wanted label's VESSEL is its vessel's place in `next_row`, counted from 1. Any other's is 0.
    """
    known, data, at = packed.of_label, packed.values, 0
    is_wanted = known[VESSEL::LABEL_COLUMNS] != 0
    for ping in range(len(packed.labels)):
        sizes, label = byte_at(packed.sizes, ping), np.uint64(packed.labels[ping])
        if is_wanted[label]:
            row = LABEL_COLUMNS * int(label)
            vessel = np.uint64(known[np.uint64(row + VESSEL)] - 1)
            out = np.uint64(next_row[vessel])
            after, second = _get(data, at, sizes & 3, 1.0, known, row + _SECOND)
            after, pings.lon[out] = _get(data, after, sizes >> 2 & 3, _STEPS_A_DEGREE, known, row + _LON)
            after, pings.lat[out] = _get(data, after, sizes >> 4 & 3, _STEPS_A_DEGREE, known, row + _LAT)
            after, pings.sog_kn[out] = _get(data, after, sizes >> 6, _STEPS_A_KNOT, known, row + _SOG)
            pings.time_s[out] = day * DAY_S + int(second)
            next_row[vessel] += 1
        at += int(_PING_BYTES[np.uint64(sizes)])


@inlined
def _steps(value: float, scale: float) -> int:
    return int(np.int32(np.rint(value * scale if abs(value * scale) < 2e9 else 0.0)))


@inlined
def _get(data: Bytes, at: int, size: int, scale: float, known: Codes, place: int) -> tuple[int, float]:
    """Gives where the next value is, and this one. `known[place]` holds the previous steps."""
    word = word_at(data, at)
    if size == _FLOAT:
        value = float(np.int64(word).view(np.float64))
        known[np.uint64(place)] = _steps(value, scale)
        return at + 8, value
    folded = word & (256 << 8 * size) - 1
    known[np.uint64(place)] += folded >> 1 ^ -(folded & 1)
    return at + size + 1, known[np.uint64(place)] / scale
