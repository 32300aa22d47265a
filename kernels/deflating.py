"""Compresses tiles that are nearly all zeros, in a time that follows the few values and not the zeros.

Each tile becomes a zlib stream (RFC 1950) of one DEFLATE block (RFC 1951), which any zlib reads. A general
compressor has to look at every zero, and that took a quarter of an hourly export's time. Here a run of zeros
is one zero and then copies of the byte before, and all tiles share a Huffman code that makes those short.
"""

import numpy as np

from ogvais.kernels.arrays import Bytes, Ints
from ogvais.kernels.jit import helper, kernel

_END, _SHORTEST_COPY, _LONGEST_COPY = 256, 3, 258
_ADLER_MODULUS = 65521
# Bits for the byte 0, the other bytes and the block's end, 28 kinds of copy, and the longest copy.
_CODE_BITS = (3, *[9] * 256, *[7] * 4, *[8] * 24, 2)
# RFC 1951, section 3.2.5: each kind of copy but the longest is followed by this many bits of its length.
_EXTRA_BITS = (*[0] * 8, *(bits for bits in range(1, 6) for _ in range(4)))


def _turned(code: int, bits: int) -> tuple[int, int]:
    """Huffman codes are written from their highest bit, unlike every other number."""
    return int(f"{code:0{bits}b}"[::-1], 2), bits


def _shared_code() -> tuple[Bytes, int, Ints, Ints]:
    """Give what every stream starts with and its number of bits, and two tables of (pattern, bits).

    One is by byte and then _END, and the other by a copy's length. A pattern's lowest bit is written first.
    """
    symbols, used = {}, 0  # the canonical code of section 3.2.2. `used` counts codes of 9 bits.
    for bits, symbol in sorted((bits, symbol) for symbol, bits in enumerate(_CODE_BITS)):
        symbols[symbol] = _turned(used >> (9 - bits), bits)
        used += 1 << (9 - bits)
    copies = [(0, 0)] * _SHORTEST_COPY
    for symbol, extra_bits in enumerate((*_EXTRA_BITS, 0), _END + 1):
        pattern, bits = symbols[symbol]
        # The last bit, a 0, is the distance.
        copies += [(pattern | extra << bits, bits + extra_bits + 1) for extra in range(1 << extra_bits)]
    del copies[_LONGEST_COPY]  # that length has its own symbol, which came next
    head = [(0x78, 8), (0x01, 8), (1, 1), (2, 2)]  # zlib's two bytes, and a last block with its own code
    head += [(len(_CODE_BITS) - 257, 5), (2 - 1, 5), (19 - 4, 4)]  # how many symbols, distances and lengths
    head += [(0, 3)] * 3 + [(4, 3)] * 16  # lengths are spelt out in 4 bits each, with no repeats
    head += [_turned(bits, 4) for bits in (*_CODE_BITS, 1, 1)]
    head_bits = [pattern >> n & 1 for pattern, bits in head for n in range(bits)]
    by_byte = np.array([symbols[n] for n in range(_END + 1)], np.int64)
    return np.packbits(head_bits, bitorder="little"), len(head_bits), by_byte, np.array(copies, np.int64)


_HEAD, _HEAD_BITS, _SYMBOLS, _COPIES = _shared_code()


@helper
def _put(out: Bytes, at_bit: int, pattern: int, bits: int) -> int:
    """Write up to 17 bits where `out` is still zero, and give the position after them."""
    byte, shifted = at_bit >> 3, pattern << (at_bit & 7)
    out[byte] |= shifted & 255
    out[byte + 1], out[byte + 2] = shifted >> 8 & 255, shifted >> 16
    return at_bit + bits


@helper
def _put_zeros(out: Bytes, at_bit: int, count: int) -> int:
    if count > _SHORTEST_COPY:
        at_bit = _put(out, at_bit, _SYMBOLS[0, 0], _SYMBOLS[0, 1])
        # The longest copy has the first code, so its pattern is all zeros, and those are there already.
        longest, count = divmod(count - 1, _LONGEST_COPY)
        at_bit += longest * _COPIES[_LONGEST_COPY, 1]
        if count >= _SHORTEST_COPY:
            return _put(out, at_bit, _COPIES[count, 0], _COPIES[count, 1])
    for _ in range(count):
        at_bit = _put(out, at_bit, _SYMBOLS[0, 0], _SYMBOLS[0, 1])
    return at_bit


@kernel
def deflate_tiles(values: Bytes, offset: Ints, starts: Ints, tile_values: int) -> tuple[Bytes, Ints]:
    """Give the tiles' streams end to end, with where each starts and where the last ends.

    Args:
        values: [value, byte], tile by tile.
        offset: Each value's place among its tile's `tile_values`, rising within the tile.
        starts: Each tile's first value, and then the number of values.
    """
    width, tiles = values.shape[1], starts.size - 1
    size = tile_values * width
    out = np.zeros(tiles * (200 + size // 512) + offset.size * (2 * width + 4), np.uint8)
    ends = np.zeros(tiles + 1, np.int64)
    for tile in range(tiles):
        for n in range(_HEAD.size):
            out[ends[tile] + n] = _HEAD[n]
        at_bit, done = 8 * int(ends[tile]) + _HEAD_BITS, 0
        # Adler-32 is 1 plus the sum of the bytes, and the sum of that running total after each byte.
        low, high = 1, size
        for value in range(starts[tile], starts[tile + 1]):
            first = int(offset[value]) * width
            at_bit, done = _put_zeros(out, at_bit, first - done), first + width
            for n in range(width):
                byte = int(values[value, n])
                at_bit = _put(out, at_bit, _SYMBOLS[byte, 0], _SYMBOLS[byte, 1])
                low, high = low + byte, high + byte * (size - first - n)
        at_bit = _put_zeros(out, at_bit, size - done)
        end = (_put(out, at_bit, _SYMBOLS[_END, 0], _SYMBOLS[_END, 1]) + 7) // 8
        checksum = high % _ADLER_MODULUS << 16 | low % _ADLER_MODULUS
        for n in range(4):
            out[end + n] = checksum >> (24 - 8 * n) & 255
        ends[tile + 1] = end + 4
    return out, ends
