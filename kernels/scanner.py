"""The fast scanner: a block of Marine Cadastre CSV to pings, a few hundred lines at a time.

The first pass finds the lines, and discards those whose whole degrees put them far from the domain. The
second takes each line that starts in a known shape and ends as one of its vessel's has before, which is
nearly all. The third parses what is left field by field, and learns from it. A line that is not plainly
right is declined, for the general reader to judge. Static fields are not parsed at all: the general reader
reads their samples.
"""

from typing import NamedTuple

import numpy as np

from ogvais.kernels import shapes
from ogvais.kernels.arrays import Bytes, Codes, Ints
from ogvais.kernels.fields import (
    CLOCK_AT,
    QUOTE,
    REFUSED,
    TIME_LENGTH,
    ZERO,
    clock_s,
    parse_decimal,
    parse_mmsi,
    parse_time_s,
    split_plain,
    split_quoted,
)
from ogvais.kernels.jit import kernel
from ogvais.kernels.lines import (
    DONE,
    LINES_AT_ONCE,
    LONGEST_LINE,
    PLAIN,
    ColumnPlan,
    find_lines,
    not_done,
    sort_lines,
    text_of_line,
)
from ogvais.kernels.pings import DAY_S, Pings
from ogvais.kernels.samples import (
    Samples,
    add_record,
    ask_for_record,
    ask_for_slot,
    copy_text,
    find_ending,
    find_sample,
)
from ogvais.kernels.shapes import UNKNOWN
from ogvais.kernels.simd import (
    WIDTH,
    byte_at,
    first_bit,
    inlined,
    leading_digits,
    prefetch,
    put_word,
    without_first,
    word_at,
)

PADDING = 3 * WIDTH  # bytes that must exist either side of a block and after the samples
SHORTEST_PING = 32  # no line that gives a ping has fewer bytes
# Places in the tally, which the scanner adds to.
OUTSIDE, PINGS, LINES, DECLINED, DECLINED_BYTES, SAMPLES, RECORD_BYTES = range(7)

# Shapes are given up for the rest of a block once they have missed this many more pings than they read.
_CREDIT_LINES = 4 * LINES_AT_ONCE
_AHEAD = 12
# Where each column of `ScannedLines.words` starts.
_MMSI, _LAST_DIGIT, _MIDNIGHT, _CLOCK, _LON, _LAT, _SOG, _ENDING = range(0, 8 * LINES_AT_ONCE, LINES_AT_ONCE)
WORDS = _ENDING + LINES_AT_ONCE

_Box = tuple[float, float, float, float]


class ScannedLines(NamedTuple):
    """Room for notes on lines. The first five are for LINES_AT_ONCE, and the next two a block's worth."""

    starts: Codes  # and, after the last, where the next would start
    kinds: Bytes
    line_of_ping: Codes
    words: Ints  # the digits of lines that start in a known shape, and where their endings start
    stretch_edges: Codes  # [ping, stretch, (start, stop)]
    declined: Codes  # their numbers within the block
    declined_text: Bytes
    edges: Ints
    shapes: Bytes  # the table of `kernels.shapes`


@kernel
def scan_block(
    text: Bytes,
    start: int,
    stop: int,
    plan: ColumnPlan,
    lines: ScannedLines,
    pings: Pings,
    samples: Samples,
    tally: Ints,
) -> None:
    """Scan the whole lines in text[start:stop], which follow a line feed."""
    mostly_outside, credit = True, _CREDIT_LINES if plan.head_columns else 0
    while start < stop:
        if mostly_outside or credit <= 0:
            count = sort_lines(text, start, stop, plan, mostly_outside, lines.starts, lines.kinds)
        else:
            count = find_lines(text, start, stop, lines.starts, lines.kinds)
        known = _take_known_lines(text, count, plan, lines, pings, samples, tally[PINGS]) if credit > 0 else 0
        tally[PINGS] += known
        first_ping, outside = tally[PINGS], tally[OUTSIDE]
        _parse_lines(text, count, credit > 0, plan, lines, pings, tally)
        _label_pings(text, first_ping, plan, lines, pings.mmsi, samples, tally)
        tally[OUTSIDE] -= known
        credit += known - (tally[PINGS] - first_ping)
        # In a national domain the test for far positions would only cost time.
        mostly_outside = 4 * (tally[OUTSIDE] - outside) > count
        tally[LINES] += count
        start = lines.starts[count]


@inlined
def _take_known_lines(
    text: Bytes, count: int, plan: ColumnPlan, lines: ScannedLines, pings: Pings, samples: Samples, first: int
) -> int:
    """Add the pings of lines with a known start and end, and give how many. Such a line is surely whole."""
    found, words = _gather_heads(text, count, plan, lines), lines.words
    _read_heads(found, words, (plan.box[0], plan.box[1], plan.box[2], plan.box[3]), pings, first)
    for ping in range(found - 1 + 2 * _AHEAD, -1, -1):
        # Most of a look-up would go in waiting for memory, so ask early for its slot, and then its record.
        ask_for_slot(int(words[np.uint64(_MMSI + max(ping - 2 * _AHEAD, 0))]), samples)
        ask_for_record(int(words[np.uint64(_MMSI + max(ping - _AHEAD, 0))]), samples)
        if ping >= found:
            continue
        row, line = np.uint64(first + ping), int(lines.line_of_ping[np.uint64(ping)])
        start, stop = int(words[np.uint64(_ENDING + ping)]), text_of_line(text, lines.starts, line)[1]
        sample = find_ending(text, int(words[np.uint64(_MMSI + ping)]), start, stop, samples)
        if sample >= 0:
            samples.of_ping[row], lines.kinds[np.uint64(line)] = sample, DONE
            continue
        found -= 1
        last = first + found
        pings.mmsi[row], pings.time_s[row] = pings.mmsi[last], pings.time_s[last]
        pings.lon[row], pings.lat[row] = pings.lon[last], pings.lat[last]
        pings.sog_kn[row], samples.of_ping[row] = pings.sog_kn[last], samples.of_ping[last]
    return found


@inlined
def _gather_heads(text: Bytes, count: int, plan: ColumnPlan, lines: ScannedLines) -> int:
    """Copy out the digits of each line that starts in a known shape, and give how many lines do."""
    table, words, found = lines.shapes, lines.words, 0
    year_month = month_day = midnight_s = 0
    to_next_lines = int(lines.starts[count]) - int(lines.starts[0])
    for group in range(0, count, WIDTH):
        wanted = not_done(lines.kinds, group, count)
        while wanted:
            line, wanted = group + first_bit(wanted), without_first(wanted)
            start = int(lines.starts[np.uint64(line)])
            prefetch(text, start + to_next_lines)
            prefetch(text, start + to_next_lines + WIDTH)
            comma, marks = shapes.head_of(text, start, plan.head_columns)
            note = shapes.find_shape(text, start, marks, table)
            ending = shapes.after_columns(text, comma, plan.middle_columns)
            if (note == UNKNOWN) or (ending == UNKNOWN):
                continue
            time = start + word_at(table, note + shapes.TIME_AT)
            if (word_at(text, time) != year_month) | (word_at(text, time + 2) != month_day):
                time_s = parse_time_s(text, time, time + TIME_LENGTH)
                if time_s == REFUSED:
                    continue
                year_month, month_day = word_at(text, time), word_at(text, time + 2)
                midnight_s = time_s - time_s % DAY_S
            mmsi = start + word_at(table, note + shapes.MMSI_AT)
            for place, word in (
                (_MMSI, word_at(text, mmsi)),
                (_LAST_DIGIT, byte_at(text, mmsi + 8)),
                (_MIDNIGHT, midnight_s),
                (_CLOCK, word_at(text, time + CLOCK_AT)),
                (_LON, shapes.decimal_digits(text, start, table, note + shapes.LON)),
                (_LAT, shapes.decimal_digits(text, start, table, note + shapes.LAT)),
                (_SOG, shapes.decimal_digits(text, start, table, note + shapes.SOG)),
                (_ENDING, ending),
            ):
                words[np.uint64(place + found)] = word
            lines.line_of_ping[np.uint64(found)] = line
            found += 1
    return found


@inlined
def _read_heads(count: int, words: Ints, box: _Box, pings: Pings, first: int) -> None:
    """Turn the digits into pings, in a loop so simple that the CPU takes several lines at once.

    Each line's MMSI is left in `words`, or 0 if its time is impossible or it lies outside the box.
    """
    for ping in range(count):
        row = np.uint64(first + ping)
        lon, lat = (
            shapes.decimal(words[np.uint64(_LON + ping)]),
            shapes.decimal(words[np.uint64(_LAT + ping)]),
        )
        second = clock_s(words[np.uint64(_CLOCK + ping)])
        mmsi = 10 * leading_digits(words[np.uint64(_MMSI + ping)], 8)
        mmsi += int(words[np.uint64(_LAST_DIGIT + ping)]) - ZERO
        is_good = (second != REFUSED) & _on_globe(lon, lat) & _in_box(lon, lat, box)
        words[np.uint64(_MMSI + ping)] = mmsi if is_good else 0
        pings.mmsi[row], pings.time_s[row] = mmsi, words[np.uint64(_MIDNIGHT + ping)] + second
        pings.lon[row], pings.lat[row] = lon, lat
        pings.sog_kn[row] = shapes.decimal(words[np.uint64(_SOG + ping)])


@inlined
def _on_globe(lon: float, lat: float) -> bool:
    return (abs(lon) < 180) & (abs(lat) < 90)


@inlined
def _in_box(lon: float, lat: float, box: _Box) -> bool:
    west, south, east, north = box
    eastward = lon + 360 if lon < west else lon
    return (south <= lat) & (lat <= north) & (west <= eastward) & (eastward <= east)


@inlined
def _parse_lines(
    text: Bytes, count: int, learn: bool, plan: ColumnPlan, lines: ScannedLines, pings: Pings, tally: Ints
) -> None:
    """Each line becomes a ping, is counted as outside, or is declined."""
    first_ping, found, declined = int(tally[PINGS]), 0, 0
    for first in range(0, count, WIDTH):
        wanted = not_done(lines.kinds, first, count)
        while wanted:
            line, wanted = first + first_bit(wanted), without_first(wanted)
            outcome = _parse_line(text, line, plan, lines, pings, np.uint64(first_ping + found))
            if outcome == PINGS:
                lines.line_of_ping[np.uint64(found)] = line
                for place in range(len(plan.stretches)):
                    edges = lines.stretch_edges[np.uint64(found), place]
                    edges[0] = lines.edges[np.uint64(plan.stretches[place, 0])] + 1
                    edges[1] = lines.edges[np.uint64(plan.stretches[place, 1])]
                found += 1
                if learn:
                    _learn_shape(text, int(lines.starts[line]), plan, lines)
            elif outcome == DECLINED:
                lines.declined[tally[DECLINED] + declined] = tally[LINES] + line
                declined += 1
                start, stop = int(lines.starts[line]), int(lines.starts[line + 1])
                tally[DECLINED_BYTES] = copy_text(
                    text, start, stop, lines.declined_text, tally[DECLINED_BYTES]
                )
    tally[PINGS] += found
    tally[DECLINED] += declined
    tally[OUTSIDE] += count - found - declined


@inlined
def _parse_line(
    text: Bytes, line: int, plan: ColumnPlan, lines: ScannedLines, pings: Pings, row: np.uint64
) -> int:
    """Gives the place in the tally that the line belongs to."""
    edges = lines.edges
    start, stop = text_of_line(text, lines.starts, line)
    if lines.kinds[np.uint64(line)] == PLAIN:
        split_plain(text, start, edges, plan.commas_needed)
    elif stop - start >= LONGEST_LINE or not split_quoted(text, start, stop, edges, plan.columns):
        return DECLINED
    edges[np.uint64(plan.columns)] = stop
    lon = parse_decimal(text, *_unquoted(text, edges, plan.lon))
    lat = parse_decimal(text, *_unquoted(text, edges, plan.lat))
    if not _on_globe(lon, lat):
        return DECLINED
    if not _in_box(lon, lat, (plan.box[0], plan.box[1], plan.box[2], plan.box[3])):
        return OUTSIDE
    mmsi = parse_mmsi(text, *_unquoted(text, edges, plan.mmsi))
    time_s = parse_time_s(text, *_unquoted(text, edges, plan.time))
    sog_start, sog_stop = _unquoted(text, edges, plan.sog)
    sog_kn = parse_decimal(text, sog_start, sog_stop)
    if mmsi == REFUSED or time_s == REFUSED or (np.isnan(sog_kn) and sog_start < sog_stop):
        return DECLINED
    pings.mmsi[row], pings.time_s[row], pings.sog_kn[row] = mmsi, time_s, sog_kn
    pings.lon[row], pings.lat[row] = lon, lat
    return PINGS


@inlined
def _unquoted(text: Bytes, edges: Ints, column: int) -> tuple[int, int]:
    """Where a field starts and stops, inside any quotes."""
    start, stop = int(edges[np.uint64(column)]) + 1, int(edges[np.uint64(column + 1)])
    quoted = int(byte_at(text, start) == QUOTE)
    return start + quoted, stop - quoted


@inlined
def _learn_shape(text: Bytes, start: int, plan: ColumnPlan, lines: ScannedLines) -> None:
    """Note the shape of the line that has just been parsed, if it is new and can be read so."""
    edges, table = lines.edges, lines.shapes
    comma, marks = shapes.head_of(text, start, plan.head_columns)
    if comma != edges[plan.head_columns] or comma - start >= WIDTH - 1:
        return
    note = shapes.room_for_shape(marks, table)
    if note == UNKNOWN or shapes.find_shape(text, start, marks, table) != UNKNOWN:
        return
    for column, at in ((plan.lon, shapes.LON), (plan.lat, shapes.LAT), (plan.sog, shapes.SOG)):
        first, stop = _unquoted(text, edges, column)
        if not shapes.note_decimal(text, start, first, stop, table, note + at):
            return
    time_start, time_stop = _unquoted(text, edges, plan.time)
    put_word(table, note + shapes.MMSI_AT, _unquoted(text, edges, plan.mmsi)[0] - start)
    put_word(table, note + shapes.TIME_AT, time_start - start)
    shapes.keep_shape(text, start, marks, time_stop, table, note)


@inlined
def _label_pings(
    text: Bytes, first: int, plan: ColumnPlan, lines: ScannedLines, mmsi: Ints, samples: Samples, tally: Ints
) -> None:
    """Give each new ping the number of a sample with its MMSI and static text, adding one if need be."""
    count = int(tally[PINGS]) - first
    for ping in range(count):
        ask_for_record(int(mmsi[np.uint64(first + ping)]), samples)
    for ping in range(count):
        vessel, stretches = int(mmsi[np.uint64(first + ping)]), lines.stretch_edges[np.uint64(ping)]
        sample, slot = find_sample(text, vessel, stretches, samples)
        if sample < 0:
            sample, record = int(tally[SAMPLES]), int(tally[RECORD_BYTES])
            samples.slots[slot], samples.mmsi[sample] = vessel << 32 | record, vessel
            tally[SAMPLES] = sample + 1
            tally[RECORD_BYTES] = add_record(text, stretches, sample, samples.records, record)
            _keep_cells(text, lines.line_of_ping[ping], sample, plan, lines, samples)
        samples.of_ping[np.uint64(first + ping)] = sample


@inlined
def _keep_cells(
    text: Bytes, line: int, sample: int, plan: ColumnPlan, lines: ScannedLines, samples: Samples
) -> None:
    edges, offsets = lines.edges, samples.offsets
    start, stop = text_of_line(text, lines.starts, int(line))
    split_quoted(text, start, stop, edges, plan.columns)
    edges[plan.columns] = stop
    for place, column in enumerate(plan.statics):
        cell = sample * len(plan.statics) + place
        offsets[cell + 1] = copy_text(text, edges[column] + 1, edges[column + 1], samples.text, offsets[cell])
