"""Decompresses four Snappy streams side by side, by the format's own format_description.txt.

A day's points compress into some 24 million short elements, each of which must wait for the one before it.
Taking an element from each of four pages in turn keeps the CPU busy meanwhile, which Arrow's decoder cannot.
"""

import numpy as np

from ogvais.kernels.arrays import Bytes, Ints
from ogvais.kernels.jit import kernel
from ogvais.kernels.simd import COPIED_BYTES, byte_at, copy_bytes, inlined, word_at

# The columns of a stream: its next element and its end, and where its output starts, has reached and ends.
AT, STOP, OUT_START, OUT_AT, OUT_STOP = range(5)
# In bytes. An element is short if its first byte holds its length.
_LONGEST_SHORT_LITERAL, _LONGEST_SHORT = 60, 64


def _element(tag: int) -> tuple[int, ...]:
    """What an element's first byte says: a row of _ELEMENTS."""
    kind, length, high = tag & 3, (tag >> 2) + 1, 0
    if kind == 1:
        length, high = (tag >> 2 & 7) + 4, tag >> 5 << 8
    size, mask = ((1 + length, 0), (2, 0xFF), (3, 0xFFFF), (5, 0xFFFFFFFF))[kind]
    least_back = min(length, COPIED_BYTES) if mask else int(length > _LONGEST_SHORT_LITERAL)
    return length, size, mask, high, least_back, -bool(mask)


# An element gives LENGTH bytes and takes SIZE. A literal's bytes follow its first. A copy says how far back
# its bytes are, in the MASK of its next bytes and in HIGH. One that reaches back less than LEAST_BACK
# overlaps itself, and needs more care, as does a long literal.
_LENGTH, _SIZE, _MASK, _HIGH, _LEAST_BACK, _IS_COPY = range(0, 6 * 256, 256)
_ELEMENTS = np.array([_element(tag) for tag in range(256)], np.int64).T.ravel()


@inlined
def varint(data: Bytes, at: int) -> tuple[int, int]:
    """A number of up to 35 bits, seven to a byte, or else -1, and where it ends."""
    value = 0
    for step in range(5):
        byte = byte_at(data, at + step)
        value |= (byte & 0x7F) << 7 * step
        if byte < 0x80:
            return value, at + step + 1
    return -1, at


@kernel
def decompress(data: Bytes, streams: Ints) -> bool:
    """Expand each stream to its place in `data`, which it must fill. False if one is damaged.

    Each stream and each output must be followed by 64 spare bytes, which after an output are overwritten.
    """
    for row in range(len(streams)):
        length, streams[row, AT] = varint(data, streams[row, AT])
        if (
            length != streams[row, OUT_STOP] - streams[row, OUT_START]
            or streams[row, AT] > streams[row, STOP]
        ):
            return False
    elements, busy = (
        _ELEMENTS.copy(),
        np.empty(4, np.int64),
    )  # a constant's columns would each take a register
    for first in range(0, len(streams), 4):
        while True:
            count, rounds = 0, len(data)
            for row in range(first, min(first + 4, len(streams))):
                if not _take_any(data, streams[row]):
                    return False
                if streams[row, AT] < streams[row, STOP]:
                    busy[count], count, rounds = row, count + 1, min(rounds, _room(streams[row]))
            if not count:
                break
            # With fewer than four, some are taken twice over, which writes the same bytes again.
            a, b, c, d = busy[0], busy[1 % count], busy[2 % count], busy[3 % count]
            _take_short(data, elements, streams[a], streams[b], streams[c], streams[d], rounds)
    return True


@inlined
def _room(stream: Ints) -> int:
    """How many short elements surely fit in what is left of the stream and of its output."""
    return int(min(stream[STOP] - stream[AT], stream[OUT_STOP] - stream[OUT_AT]) // (_LONGEST_SHORT + 1))


@inlined
def _take_short(data: Bytes, elements: Ints, a: Ints, b: Ints, c: Ints, d: Ints, rounds: int) -> None:
    """Take so many elements of each stream, or as many as come before one that needs more care."""
    a_at, a_out, b_at, b_out = a[AT], a[OUT_AT], b[AT], b[OUT_AT]
    c_at, c_out, d_at, d_out = c[AT], c[OUT_AT], d[AT], d[OUT_AT]
    lowest_a, lowest_b, lowest_c, lowest_d = a[OUT_START], b[OUT_START], c[OUT_START], d[OUT_START]
    while rounds > 0:
        a_at, a_out, rounds = _take_if_short(data, elements, a_at, a_out, lowest_a, rounds)
        b_at, b_out, rounds = _take_if_short(data, elements, b_at, b_out, lowest_b, rounds)
        c_at, c_out, rounds = _take_if_short(data, elements, c_at, c_out, lowest_c, rounds)
        d_at, d_out, rounds = _take_if_short(data, elements, d_at, d_out, lowest_d, rounds)
        rounds -= 1
    a[AT], a[OUT_AT], b[AT], b[OUT_AT] = a_at, a_out, b_at, b_out
    c[AT], c[OUT_AT], d[AT], d[OUT_AT] = c_at, c_out, d_at, d_out


@inlined
def _take_if_short(
    data: Bytes, elements: Ints, at: int, out: int, out_start: int, rounds: int
) -> tuple[int, int, int]:
    tag = byte_at(data, at)
    back = word_at(data, at + 1) & elements[np.uint64(_MASK + tag)] | elements[np.uint64(_HIGH + tag)]
    if back < elements[np.uint64(_LEAST_BACK + tag)] or out - back < out_start:
        return at, out, 0
    # Which kind comes next cannot be foreseen, so the source is chosen with no branch.
    source = at + 1 + (out - back - at - 1 & elements[np.uint64(_IS_COPY + tag)])
    length, size = elements[np.uint64(_LENGTH + tag)], elements[np.uint64(_SIZE + tag)]
    copy_bytes(data, source, out)
    if length > COPIED_BYTES:
        for done in (COPIED_BYTES, 2 * COPIED_BYTES, 3 * COPIED_BYTES):
            copy_bytes(data, source + done, out + done)
    return at + size, out + length, rounds


@inlined
def _take_any(data: Bytes, stream: Ints) -> bool:
    """Take the next element with every check, and near the end all the rest. False if it is damaged."""
    while stream[AT] < stream[STOP]:
        at, out, tag = stream[AT], stream[OUT_AT], byte_at(data, stream[AT])
        length, size, source = _ELEMENTS[_LENGTH + tag], _ELEMENTS[_SIZE + tag], at + 1
        if _ELEMENTS[_MASK + tag]:
            source = out - (word_at(data, at + 1) & _ELEMENTS[_MASK + tag] | _ELEMENTS[_HIGH + tag])
            if not stream[OUT_START] <= source < out:
                return False
        elif length > _LONGEST_SHORT_LITERAL:
            length_bytes = length - _LONGEST_SHORT_LITERAL
            length = (word_at(data, source) & (1 << 8 * length_bytes) - 1) + 1
            source, size = source + length_bytes, 1 + length_bytes + length
        if at + size > stream[STOP] or out + length > stream[OUT_STOP]:
            return False
        done, step = 0, min(abs(out - source), COPIED_BYTES)  # a copy that overlaps its source repeats it
        while done < length:
            copy_bytes(data, source + done, out + done)
            done += step
        stream[AT], stream[OUT_AT] = at + size, out + length
        if _room(stream):
            return True
    return bool(stream[OUT_AT] == stream[OUT_STOP])
