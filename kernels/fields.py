"""Strict parsers for the fields of one line. Whatever is not in NOAA's plain form is refused, not guessed."""

import numpy as np

from ogvais.kernels.arrays import Bytes, Ints
from ogvais.kernels.pings import DAY_S
from ogvais.kernels.simd import (
    WIDTH,
    byte_at,
    bytes_equal,
    count_bits,
    first_bit,
    inlined,
    leading_digits,
    non_digits,
    without_first,
    word_at,
)

COMMA, QUOTE, MINUS, POINT, COLON, SPACE, LETTER_T, ZERO = b',"-.: T0'
REFUSED = -1

# Up to 15 digits and their power of ten are both exact, so one division rounds as any good parser would.
_MAX_DIGITS = 15
_POWERS_OF_TEN = np.array([float(10**power) for power in range(_MAX_DIGITS + 1)])
_TIME_FORM = "0000-00-00T00:00:00"
TIME_LENGTH, CLOCK_AT = len(_TIME_FORM), _TIME_FORM.index("T") + 1
_TIME_MARKS = sum(1 << place for place, character in enumerate(_TIME_FORM) if character != "0")
_Z, _NO_OFFSET, _NO_HOURS, _UTC = (
    int.from_bytes(zone, "little") for zone in (b"Z", b"+00:00", b"+00", b" UTC")
)
# Years outside these are left to the general reader, which decides what is too wild.
_FIRST_YEAR, _LAST_YEAR = 2000, 2037
_MONTH_STARTS = (
    np.arange(f"{_FIRST_YEAR}-01", f"{_LAST_YEAR + 1}-02", dtype="M8[M]").astype("M8[D]").astype(np.int64)
)


@inlined
def split_plain(text: Bytes, start: int, edges: Ints, commas_needed: int) -> None:
    """Find the first fields of a line in which every comma parts two, and which has enough of them.

    Field `i` lies between `edges[i]` and `edges[i + 1]`. `edges` needs room for `2 * commas_needed + WIDTH`.
    """
    edges[0] = start - 1
    found, at = 1, start
    # The second round is made whether it is needed or not, so that the branches are predictable.
    while (found <= commas_needed) | (at <= start + WIDTH):
        commas = bytes_equal(text, at, COMMA)
        after = found + count_bits(commas)
        for step in range(commas_needed):
            edges[np.uint64(found + step)] = at + first_bit(commas)
            commas = without_first(commas)
        found, at = after, at + WIDTH


@inlined
def split_quoted(text: Bytes, start: int, stop: int, edges: Ints, columns: int) -> bool:
    """As `split_plain`. False unless there are `columns` fields, quoted just as RFC 4180 says."""
    edges[0] = start - 1
    found = 1
    inside = False
    for at in range(start, stop):
        byte = byte_at(text, at)
        if byte == QUOTE:
            if inside:
                following = byte_at(text, at + 1)
                if at + 1 < stop and following != COMMA and following != QUOTE:
                    return False
            elif at - 1 != edges[found - 1] and byte_at(text, at - 1) != QUOTE:
                return False
            inside = not inside
        elif byte == COMMA and not inside:
            if found == columns:
                return False
            edges[found] = at
            found += 1
        elif byte < SPACE:
            return False
    return found == columns and not inside


@inlined
def parse_decimal(text: Bytes, start: int, stop: int) -> float:
    """A number such as 12, -0.5 or 33.71234; NaN for anything else."""
    negative = byte_at(text, start) == MINUS
    start += negative
    length = stop - start
    if not 0 < length <= _MAX_DIGITS:
        return np.nan
    marks = non_digits(text, start)
    point = first_bit(marks)
    decimals = 0
    if point < length:
        decimals = length - point - 1
        only_point = byte_at(text, start + point) == POINT and first_bit(without_first(marks)) >= length
        if point == 0 or decimals == 0 or not only_point:
            return np.nan
    whole = min(point, length)
    if whole + decimals <= 8:
        after_point = -256 << 8 * (whole - 1)
        word = word_at(text, start) & ~after_point | word_at(text, start + 1) & after_point
        digits = leading_digits(word, whole + decimals)
    else:
        digits = _whole_number(text, start + point + 1, decimals, _whole_number(text, start, whole, 0))
    value: float = digits / _POWERS_OF_TEN[np.uint64(decimals)]
    return -value if negative else value


@inlined
def parse_mmsi(text: Bytes, start: int, stop: int) -> int:
    if stop - start != 9 or first_bit(non_digits(text, start)) != 9 or byte_at(text, start) == ZERO:
        return REFUSED
    return _whole_number(text, start + 8, 1, leading_digits(word_at(text, start), 8))


@inlined
def parse_time_s(text: Bytes, start: int, stop: int) -> int:
    """Seconds since 1970 of 2020-06-30T00:00:00, with a T or a space, and perhaps an ending such as .000Z."""
    marks = non_digits(text, start)
    if marks & (1 << TIME_LENGTH) - 1 != _TIME_MARKS:
        return REFUSED
    if stop - start != TIME_LENGTH and not _ends_in_utc(text, start + TIME_LENGTH, stop):
        return REFUSED
    date, clock = word_at(text, start), word_at(text, start + CLOCK_AT)
    between = byte_at(text, start + 10)
    in_form = (date >> 32 & 0xFF0000FF == MINUS << 24 | MINUS) & ((between == LETTER_T) | (between == SPACE))
    in_form &= clock >> 16 & 0xFF0000FF == COLON << 24 | COLON
    date, second = _pairs(date), clock_s(clock)
    year, month = 100 * (date & 0xFF) + (date >> 16 & 0xFF), date >> 40 & 0xFF
    day = _whole_number(text, start + 8, 2, 0)
    in_range = (year >= _FIRST_YEAR) & (year <= _LAST_YEAR) & (month >= 1) & (month <= 12) & (day >= 1)
    if not (in_form & in_range & (second != REFUSED)):
        return REFUSED
    months = (year - _FIRST_YEAR) * 12 + month - 1
    days = int(_MONTH_STARTS[np.uint64(months)]) + day - 1
    if days >= _MONTH_STARTS[np.uint64(months + 1)]:
        return REFUSED
    return days * DAY_S + second


@inlined
def clock_s(word: int) -> int:
    """Seconds since midnight of eight bytes such as 23:59:00, whose form has been checked."""
    clock = _pairs(word)
    hour, minute, second = clock & 0xFF, clock >> 24 & 0xFF, clock >> 48 & 0xFF
    return hour * 3600 + minute * 60 + second if (hour < 24) & (minute < 60) & (second < 60) else REFUSED


@inlined
def _pairs(word: int) -> int:
    """Each byte but the last becomes the two-digit number that starts there."""
    digits = word & 0x0F0F0F0F0F0F0F0F
    return (digits & 0x00FFFFFFFFFFFFFF) * 10 + (digits >> 8)


@inlined
def _ends_in_utc(text: Bytes, start: int, stop: int) -> bool:
    """Whether this is a fraction of a second, which is cut off, or a way of writing UTC, or both."""
    if byte_at(text, start) == POINT:
        digits = first_bit(non_digits(text, start + 1))
        if not 0 < digits <= 9:
            return False
        start += 1 + digits
    if not 0 <= stop - start < 8:
        return False
    zone = word_at(text, start) & (1 << 8 * (stop - start)) - 1
    return (zone == 0) | (zone == _Z) | (zone == _NO_OFFSET) | (zone == _NO_HOURS) | (zone == _UTC)


@inlined
def _whole_number(text: Bytes, start: int, length: int, value: int) -> int:
    """`value` followed by the digits at `start`."""
    for step in range(length):
        value = value * 10 + byte_at(text, start + step) - ZERO
    return value
