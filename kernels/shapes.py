"""Reads the start of a line by its shape: where its digits are, and what stands between them.

A national day has six million lines and a few hundred shapes. The first line of each shape is parsed field
by field, and leaves a note of where each number's digits lie. For the others nothing is left to search for.
"""

import numpy as np

from ogvais.kernels.arrays import Bytes
from ogvais.kernels.fields import COMMA, MINUS, QUOTE
from ogvais.kernels.simd import (
    WIDTH,
    before_first,
    byte_at,
    bytes_below,
    bytes_differ,
    bytes_equal,
    count_bits,
    first_bit,
    inlined,
    leading_digits,
    non_digits,
    put_word,
    scrambled,
    without_firsts,
    word_at,
)

# Where each word lies in a shape's note. MARKS has a bit for each byte that is no digit, and FIXED for each
# that must be as in the example. Each decimal number has four words, which `note_decimal` explains.
_MARKS, _FIXED, MMSI_AT, TIME_AT, LON, LAT, SOG, _EXAMPLE = 0, 8, 16, 24, 32, 64, 96, 128
_NOTE_BYTES = _EXAMPLE + WIDTH
_NOTES, _PROBES = 1 << 11, 4
TABLE_BYTES = (_NOTES + _PROBES) * _NOTE_BYTES
UNKNOWN = -1

# A number is read as one word of eight digits, with its point always in the same place.
_WHOLE_DIGITS, _DECIMALS = 3, 5
_DIVISOR = float(10**_DECIMALS)
_NEGATIVE, _BLANK = 0x10, 0x20  # flags in that word, where no digit has a bit
_PLUS = ord("+")


@inlined
def head_of(text: Bytes, start: int, columns: int) -> tuple[int, int]:
    """Where the comma after a line's first `columns` is, and the marks up to there."""
    commas = without_firsts(bytes_equal(text, start, COMMA), columns - 1)
    return start + first_bit(commas), non_digits(text, start) & (before_first(commas) << 1 | 1)


@inlined
def _home(marks: int) -> int:
    return (scrambled(marks) & _NOTES - 1) * _NOTE_BYTES


@inlined
def find_shape(text: Bytes, start: int, marks: int, table: Bytes) -> int:
    """Where the note on this line's shape is, or UNKNOWN."""
    note = _home(marks)
    for _ in range(_PROBES):
        if (word_at(table, note + _MARKS) == marks) & (marks != 0):
            differences = bytes_differ(text, start, table, note + _EXAMPLE)
            if not differences & word_at(table, note + _FIXED):
                return note
        note += _NOTE_BYTES
    return UNKNOWN


@inlined
def room_for_shape(marks: int, table: Bytes) -> int:
    """Where a new note can go, or UNKNOWN. It counts only once `keep_shape` has been called."""
    for note in range(_home(marks), _home(marks) + _PROBES * _NOTE_BYTES, _NOTE_BYTES):
        if word_at(table, note + _MARKS) == 0:
            return note
    return UNKNOWN


@inlined
def keep_shape(text: Bytes, start: int, marks: int, time_stop: int, table: Bytes, note: int) -> None:
    """The digits of a time's offset, such as +00:00, are part of its shape."""
    time = (1 << time_stop - start) - (1 << word_at(table, note + TIME_AT))
    offset = time & ~before_first(bytes_equal(text, start, _PLUS) & time)
    put_word(table, note + _MARKS, marks)
    put_word(table, note + _FIXED, marks | offset)
    for step in range(0, WIDTH, 8):
        put_word(table, note + _EXAMPLE + step, word_at(text, start + step))


@inlined
def note_decimal(text: Bytes, line: int, start: int, stop: int, table: Bytes, at: int) -> bool:
    """Note a blank or a number that has been parsed. False if it has too many digits to be read so.

    The words are where to read, masks for the digits before and after the point, and its flags.
    """
    negative = (byte_at(text, start) == MINUS) & (start < stop)
    start += negative
    whole = min(first_bit(non_digits(text, start)), stop - start)
    decimals = max(stop - start - whole - 1, 0)
    if whole > _WHOLE_DIGITS or decimals > _DECIMALS:
        return False
    put_word(table, at, start + whole - _WHOLE_DIGITS - line)
    put_word(table, at + 8, 0x0F0F0F >> 8 * (_WHOLE_DIGITS - whole) << 8 * (_WHOLE_DIGITS - whole))
    put_word(table, at + 16, 0x0F0F0F0F0F >> 8 * (_DECIMALS - decimals) << 8 * _WHOLE_DIGITS)
    put_word(table, at + 24, _BLANK if start == stop else _NEGATIVE * negative)
    return True


@inlined
def decimal_digits(text: Bytes, line: int, table: Bytes, at: int) -> int:
    """A number's eight digits as the low four bits of each byte, with its flags."""
    start = line + word_at(table, at)
    whole, fraction = word_at(text, start), word_at(text, start + 1)
    return whole & word_at(table, at + 8) | fraction & word_at(table, at + 16) | word_at(table, at + 24)


@inlined
def decimal(digits: int) -> float:
    """Zeros after the last decimal change nothing: the division is of the same two exact numbers."""
    divisor = np.nan if digits & _BLANK else -_DIVISOR if digits & _NEGATIVE else _DIVISOR
    return float(np.int32(leading_digits(digits, 8)) / divisor)


@inlined
def after_columns(text: Bytes, comma: int, columns: int) -> int:
    """Where the field starts that is `columns` beyond the one after `comma`.

    UNKNOWN unless the fields between are plainly whole: with no quotes, or each within a pair.
    """
    all_commas = bytes_equal(text, comma, COMMA)
    commas = without_firsts(all_commas, columns)
    between = before_first(commas)
    suspect = bytes_below(text, comma, QUOTE + 1) & between
    if suspect:
        edges = (all_commas << 1 | all_commas >> 1) & bytes_equal(text, comma, QUOTE)
        if (suspect & ~edges != 0) | (count_bits(suspect) != 2 * columns):
            return UNKNOWN
    return comma + first_bit(commas) + 1 if commas else UNKNOWN
