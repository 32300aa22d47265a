"""The scanner's first pass: where lines start, which are plain, and which lie far from the domain."""

from typing import NamedTuple

import numpy as np

from ogvais.kernels.arrays import Bytes, Codes, Floats, Ints
from ogvais.kernels.fields import COMMA, MINUS, POINT, QUOTE, SPACE
from ogvais.kernels.simd import (
    WIDTH,
    before_first,
    byte_at,
    bytes_below,
    bytes_equal,
    count_bits,
    first_bit,
    inlined,
    moved_past,
    non_digits,
    without_first,
    without_firsts,
    word_at,
)

LINE_FEED, RETURN = b"\n\r"
LONGEST_LINE = 1024  # longer ones are declined
LINES_AT_ONCE = 4 * WIDTH  # their text stays in the fastest cache from one pass to the next

# What a coordinate's whole degrees say, in a table indexed by the low four bits of each of the four bytes
# before the point. Those bits tell apart all that can stand there: digits, a minus and a separator.
NEAR, FAR, UNSURE = 0, 1, 2
DEGREE_CODES = 1 << 16

# What is known of a line. One that is done with has been discarded, or has given its ping.
UNCHECKED, PLAIN, DONE = range(3)

_IN_VIEW = (1 << 61) - 1  # leaves room for the carries below, so that no sum overflows


class ColumnPlan(NamedTuple):
    """Where a file's columns are, from 0, and what is wanted of it."""

    columns: int
    mmsi: int
    time: int
    lon: int
    lat: int
    sog: int
    statics: Ints
    # [stretch, (first column, column after the last)]: runs of columns that hold all the static ones and
    # seldom change, so that they can be compared whole. In NOAA's files there is one, to the end of the line.
    stretches: Ints
    commas_needed: int  # to find all of these
    # Where the ping's columns come first and one stretch ends the line: how many columns hold the former,
    # and how many lie between. Otherwise 0, and no line is read by its shape.
    head_columns: int
    middle_columns: int
    degrees: Bytes  # the table for whichever coordinate comes first in a line, then the other's
    box: Floats  # west, south, east, north


@inlined
def _line_end(text: Bytes, start: int, columns: int, expect_quotes: bool) -> tuple[int, bool, bool]:
    """Where the line feed is, whether the line is plain, and whether it has quotes.

    A plain line has the right commas and no control character. Any quotes enclose whole fields that hold no
    comma or quote.
    """
    at, commas, quotes_seen, faults = start, 0, 0, 0
    # What the byte before these 64 was: within quotes, a separator, a closing quote.
    within, after_comma, after_closing = 0, 1, 0
    while True:
        controls = bytes_below(text, at, SPACE)
        separators = bytes_equal(text, at, COMMA) & before_first(controls)
        quotes = bytes_equal(text, at, QUOTE) & before_first(controls)
        commas += count_bits(separators)
        quotes_seen |= quotes
        if expect_quotes | (quotes_seen != 0):
            opening = quotes & (separators << 1 | after_comma)
            closing = quotes ^ opening
            faults |= closing ^ moved_past(opening << 1 | within, ~(separators | quotes | controls))
            faults |= (closing << 1 | after_closing) & ~(separators | controls)
            within, after_closing = within ^ count_bits(quotes) & 1, closing >> 63 & 1
        if controls:
            break
        at, after_comma = at + WIDTH, separators >> 63 & 1
    at += first_bit(controls)
    plain, quoted = (commas == columns - 1) & (faults == 0), quotes_seen != 0
    if byte_at(text, at) == LINE_FEED:
        return at, plain, quoted
    if word_at(text, at) & 0xFFFF == RETURN | LINE_FEED << 8:
        return at + 1, plain, quoted
    while not bytes_equal(text, at, LINE_FEED):
        at += WIDTH
    return at + first_bit(bytes_equal(text, at, LINE_FEED)), False, quoted


@inlined
def _degree_code(text: Bytes, point: int) -> int:
    nibbles = word_at(text, point - 4) & 0x0F0F0F0F
    return (nibbles | nibbles >> 12) & 0xFFFF


@inlined
def _is_far(text: Bytes, start: int, first: int, second: int, table: Bytes) -> bool:
    """Whether the fields numbered `first` and `second` are surely a position far from the domain.

    A bit stands at the start of each field and both step through -?digits.digits, at once, dying at any
    byte that does not fit. Adding the mask of digits carries a bit past a run of them.
    """
    commas, digits = bytes_equal(text, start, COMMA) & _IN_VIEW, ~non_digits(text, start) & _IN_VIEW
    fields = without_firsts(commas << 1 | 1, first)
    cursors = fields & -fields
    fields = without_firsts(fields, second - first)
    cursors |= fields & -fields
    cursors = cursors + (cursors & bytes_equal(text, start, MINUS)) & digits
    points = cursors + digits & ~digits & bytes_equal(text, start, POINT)
    cursors = (points << 1 & digits) + digits & commas
    one = byte_at(table, _degree_code(text, start + first_bit(points)))
    other = byte_at(table, DEGREE_CODES + _degree_code(text, start + first_bit(without_first(points))))
    return (without_first(cursors) != 0) & (one | other == FAR)


@inlined
def sort_lines(
    text: Bytes, start: int, stop: int, plan: ColumnPlan, test_far: bool, starts: Codes, kinds: Bytes
) -> int:
    """Note the start and kind of the next lines, with no branch or address that depends on a position."""
    first, second = min(plan.lon, plan.lat), max(plan.lon, plan.lat)
    # A last field has no comma of its own after it, so the test would run on into the next line.
    test_far &= second < plan.columns - 1
    count, quoted = 0, False
    while start < stop and count < LINES_AT_ONCE:
        end, plain, quoted = _line_end(text, start, plan.columns, quoted)
        plain &= end - start <= LONGEST_LINE
        far = _is_far(text, start, first, second, plan.degrees) & plain if test_far else False
        starts[np.uint64(count)], kinds[np.uint64(count)] = start, int(plain) + int(far)
        count += 1
        start = end + 1
    starts[count] = start
    return count


@inlined
def find_lines(text: Bytes, start: int, stop: int, starts: Codes, kinds: Bytes) -> int:
    """Note only where the next lines start."""
    starts[0], count = start, 0
    while start < stop and count <= LINES_AT_ONCE - WIDTH:
        feeds = bytes_equal(text, start, LINE_FEED)
        # Whether 64 bytes hold a line feed cannot be foreseen, so one is noted in any case.
        starts[np.uint64(count + 1)] = start + first_bit(feeds) + 1
        count += feeds != 0
        while without_first(feeds):
            feeds, count = without_first(feeds), count + 1
            starts[np.uint64(count)] = start + first_bit(feeds) + 1
        start += WIDTH
    while starts[count] > stop:  # what lies beyond may hold line feeds too
        count -= 1
    for line in range(count):
        kinds[line] = UNCHECKED
    return count


@inlined
def not_done(kinds: Bytes, first: int, count: int) -> int:
    """A bit for each of the 64 lines from `first`."""
    return ~bytes_equal(kinds, first, DONE) & (~(-1 << count - first) if count - first < WIDTH else -1)


@inlined
def text_of_line(text: Bytes, starts: Codes, line: int) -> tuple[int, int]:
    end = int(starts[np.uint64(line + 1)]) - 1
    return int(starts[np.uint64(line)]), end - (byte_at(text, end - 1) == RETURN)
