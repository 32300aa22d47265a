"""Reads the pages of a Parquet column, by the format's parquet.thrift and Encodings.md.

Arrow decodes every row to its value, where a place in the dictionary is enough, and a state's rows are a
twelfth of the nation's. Each kernel says when it meets anything unusual or damaged, and then Arrow reads that
column. Every page is followed by PADDING bytes that may be read.
"""

import numpy as np

from ogvais.kernels.arrays import Bytes, Codes, Floats, Ints
from ogvais.kernels.gathering import POINT_BYTES, POINT_HEAD
from ogvais.kernels.jit import kernel
from ogvais.kernels.simd import byte_at, count_bits, inlined, put_fields, word_at
from ogvais.kernels.snappy import varint

PADDING, SPARE_INDICES = 64, 8
# The columns of a page: its rows, where its levels start and stop, and where its values do. Then the values'
# size once expanded, or -1 if they are not compressed, and the page's type and whether it holds indices.
ROWS, START, LEVELS_STOP, VALUES, STOP, EXPANDED, KIND, BY_DICTIONARY = range(8)
PAGE_COLUMNS = 8

# The format's codes for pages and encodings.
DATA_PAGE, DICTIONARY_PAGE, _DATA_PAGE_2 = 0, 2, 3
_PLAIN, _PLAIN_DICTIONARY, _RLE, _RLE_DICTIONARY = 0, 2, 3, 8
# A header as a row: PageHeader's fields 1 to 3, and from _INNER + 1 on the fields of the header within it.
_KIND, _SIZE, _PACKED_SIZE, _INNER = range(1, 5)
_LAST_INNER_FIELD = 8
_END, _TRUE, _FALSE, _I16, _I64, _BINARY, _STRUCT = 0, 1, 2, 4, 6, 8, 12  # Thrift's compact types
_DEEPEST = 4
_LEVELS_AT_ONCE = 128


@kernel
def find_pages(data: Bytes, has_levels: bool, is_packed: bool, pages: Ints) -> int:
    """Describe each page of a column's bytes, as it is stored. Gives how many, or 0 if any is unusual."""
    stop, at = len(data) - PADDING, 0
    header, field = np.empty(_INNER + _LAST_INNER_FIELD + 1, np.int64), np.empty(_DEEPEST, np.int64)
    for number in range(len(pages)):
        at, page = _read_header(data, at, stop, header, field), pages[number]
        kind, is_second = header[_KIND], header[_KIND] == _DATA_PAGE_2
        # In the second version the levels come first, and are never compressed.
        encoding, level_bytes = (
            (header[_INNER + 4], header[_INNER + 5]) if is_second else (header[_INNER + 2], 0)
        )
        page[ROWS], page[START], page[STOP] = header[_INNER + 1], at, at + header[_PACKED_SIZE]
        page[LEVELS_STOP] = page[VALUES] = at + level_bytes
        is_stored_plain = not is_packed or (is_second and header[_INNER + 7] == _FALSE)
        page[EXPANDED] = -1 if is_stored_plain else header[_SIZE] - level_bytes
        page[KIND], page[BY_DICTIONARY] = (
            kind,
            (encoding == _PLAIN_DICTIONARY) | (encoding == _RLE_DICTIONARY),
        )
        is_usual = (kind == DICTIONARY_PAGE) & (number == 0)
        is_usual |= (kind == DATA_PAGE) & ((header[_INNER + 3] == _RLE) | (not has_levels))
        is_usual |= is_second & (header[_INNER + 6] == 0) & ((level_bytes > 0) == has_levels)
        is_usual &= (page[BY_DICTIONARY] != 0) | (encoding == _PLAIN)
        if at < 0 or not is_usual or level_bytes > min(header[_SIZE], header[_PACKED_SIZE]):
            return 0
        at = int(page[STOP])
        if at >= stop:
            return number + 1 if at == stop else 0
    return 0


@inlined
def _read_header(data: Bytes, at: int, stop: int, header: Ints, field: Ints) -> int:
    """Gives where the header ends, or -1. `field` holds the last field's number at each depth."""
    depth = field[0] = 0
    for place in range(len(header)):
        header[place] = 0
    while depth >= 0:
        if at >= stop:
            return -1
        step, kind, value, at = byte_at(data, at) >> 4, byte_at(data, at) & 15, 0, at + 1
        if kind == _END:
            depth -= 1
            continue
        field[depth] += step
        if kind == _STRUCT and step and depth + 1 < _DEEPEST:
            depth += 1
            field[depth] = 0
            continue
        if _I16 <= kind <= _I64 or kind == _BINARY:
            value, at = varint(data, at)
        if value < 0 or step == 0 or not (_I16 <= kind <= _I64 or kind in (_TRUE, _FALSE, _BINARY)):
            return -1
        at += value if kind == _BINARY else 0
        if field[depth] <= (_PACKED_SIZE, _LAST_INNER_FIELD, 0, 0)[depth]:
            header[_INNER * depth + field[depth]] = kind if kind <= _FALSE else value >> 1
    return at


@kernel
def make_room(pages: Ints, free: int) -> Ints:
    """Move the compressed pages' values to where they will be, from `free` on, and give their streams.

    A stream is a row as `kernels.snappy` has it.
    """
    streams, count = np.empty((len(pages), 5), np.int64), 0
    for page in pages:
        if page[EXPANDED] >= 0:
            for column, value in enumerate((page[VALUES], page[STOP], free, free, free + page[EXPANDED])):
                streams[count, column] = value
            page[VALUES], page[STOP] = free, free + page[EXPANDED]
            count, free = count + 1, page[STOP] + PADDING
    return streams[:count]


@kernel
def find_levels(data: Bytes, pages: Ints) -> bool:
    """Part levels from values in expanded pages of the first version, where levels follow their length."""
    for page in pages:
        if page[KIND] == DATA_PAGE:
            page[START] = page[VALUES] + 4
            page[LEVELS_STOP] = page[VALUES] = page[START] + (word_at(data, page[VALUES]) & 0xFFFFFFFF)
            if page[VALUES] > page[STOP]:
                return False
    return True


@kernel
def all_indices(data: Bytes, pages: Ints, null: int, found: Codes, work: Codes) -> bool:
    """Give each row of these pages its place in the dictionary, which has `null` values, or else `null`.

    `found` has room for SPARE_INDICES more, and `work` is twice its size.
    """
    levels, values, first = work[: len(found)], work[len(found) :], 0
    for page in pages:
        rows = count = int(page[ROWS])
        if not _has_no_null(data, page):
            if not _unpack(data, page[START], page[LEVELS_STOP], 1, rows, 2, levels):
                return False
            count = _sum(levels, 0, rows)
        out, width = found[first:], byte_at(data, page[VALUES])
        if not _unpack(
            data, page[VALUES] + 1, page[STOP], width, count, null, out if count == rows else values
        ):
            return False
        if count < rows:
            _put_between_nulls(values, levels, rows, null, out)
        first += rows
    return True


@inlined
def _has_no_null(data: Bytes, page: Ints) -> bool:
    """Whether the page has no levels, or just one run of ones."""
    header, at = varint(data, page[START])
    return bool(page[START] == page[LEVELS_STOP] or (header == 2 * page[ROWS] and byte_at(data, at) == 1))


@inlined
def _sum(levels: Codes, first: int, rows: int) -> int:
    count = np.int32(0)
    for row in range(rows):
        count = np.int32(count + levels[np.uint64(first + row)])
    return int(count)


@inlined
def _put_between_nulls(values: Codes, levels: Codes, rows: int, null: int, out: Codes) -> None:
    rank = 0
    for first in range(0, rows, _LEVELS_AT_ONCE):
        length = min(rows - first, _LEVELS_AT_ONCE)
        present = _sum(levels, first, length)
        if present in (0, length):
            for step in range(length):
                out[np.uint64(first + step)] = values[np.uint64(rank + step)] if present else null
            rank += present
            continue
        for row in range(np.uint64(first), np.uint64(first + length)):
            level = int(levels[row])
            out[row] = (values[np.uint64(rank)] - null) * level + null  # a branch would be guessed wrong
            rank += level


@inlined
def _unpack(data: Bytes, at: int, stop: int, width: int, count: int, limit: int, out: Codes) -> bool:
    """Read `count` values, which must all be under `limit`, and perhaps SPARE_INDICES more."""
    done, mask = 0, (1 << (width & 31)) - 1
    while done < count:
        if width > 31 or at >= stop:
            return False
        header, at = varint(data, at)
        # A run is one repeated value, or groups of eight that are packed. A last group may be cut short.
        length = min((header >> 1) * 8 if header & 1 else header >> 1, count - done)
        if header < 2 or at + ((length if header & 1 else 1) * width + 7) // 8 > stop:
            return False
        if not header & 1:
            value, at = word_at(data, at) & (1 << (width + 7) // 8 * 8) - 1, at + (width + 7) // 8
            if value >= limit:
                return False
            for step in range(length):
                out[np.uint64(done + step)] = value
        elif width <= 15:
            for group in range((length + 7) // 8):
                put_fields(out, done + 8 * group, word_at(data, at), width)
                put_fields(out, done + 8 * group + 4, word_at(data, at + width // 2) >> width % 2 * 4, width)
                at += width
        else:
            for step in range(length):
                out[np.uint64(done + step)] = (
                    word_at(data, at + (step * width >> 3)) >> (step * width & 7) & mask
                )
            at += length * width // 8
        done += length
    highest = np.int32(-1)
    for step in range(count):
        highest = max(highest, out[np.uint64(step)])
    return bool(highest < limit)


@kernel
def pick_indices(data: Bytes, pages: Ints, rows: Ints, null: int, found: Codes) -> bool:
    """Do as `all_indices` does for only the sorted `rows`."""
    ranks, kept = np.empty(len(rows) + 1, np.int64), np.empty(len(rows) + 1, np.int64)
    first = high = 0
    for page in pages:
        at, stop, low = int(page[VALUES]), int(page[STOP]), high
        high = _first_not_under(rows, first + page[ROWS], low)
        wanted, out = rows[low:high], found[low:high]
        if _has_no_null(data, page):
            if not _pick(data, at, stop, wanted, first, null, out):
                return False
        else:
            for place in range(len(wanted)):
                out[place] = null
            count = _rank_present(data, page[START], page[LEVELS_STOP], wanted, first, ranks, kept)
            if count < 0 or not _pick(data, at, stop, ranks[:count], 0, null, out):
                return False
            _spread_out(out, kept, count, null)
        first += int(page[ROWS])
    return True


@inlined
def _first_not_under(rows: Ints, row: int, low: int) -> int:
    """As `np.searchsorted`, which takes a second to compile."""
    high = len(rows)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if rows[middle] < row else (low, middle)
    return low


@inlined
def _spread_out(values: Codes, places: Ints, count: int, null: int) -> None:
    """Move each of the first `count` values to its place, which is no earlier."""
    for value in range(count - 1, -1, -1):
        moved, values[np.uint64(value)] = values[np.uint64(value)], null
        values[np.uint64(places[np.uint64(value)])] = moved


@inlined
def _rank_present(data: Bytes, at: int, stop: int, rows: Ints, row: int, ranks: Ints, places: Ints) -> int:
    """For each of `rows` that is not null, note how many values come before it, and its place in `rows`.

    The levels start at `row`, and are runs of one repeated bit or of packed ones. Gives how many, or -1.
    """
    place = count = before = packed_bytes = 0
    while place < len(rows):
        if packed_bytes:
            length = 8 * min(packed_bytes, 7)
            bits = word_at(data, at) & (1 << length) - 1
            at, packed_bytes = at + length // 8, packed_bytes - length // 8
            while place < len(rows) and rows[np.uint64(place)] < row + length:
                bit = int(rows[np.uint64(place)]) - row
                ranks[np.uint64(count)] = before + count_bits(bits & (1 << bit) - 1)
                places[np.uint64(count)] = place
                count, place = count + (bits >> bit & 1), place + 1
            row, before = row + length, before + count_bits(bits)
            continue
        header, at = varint(data, at)
        length, level = header >> 1, byte_at(data, at)
        if header < 2 or at + (length if header & 1 else 1) > stop or (level > 1 and not header & 1):
            return -1
        if header & 1:
            packed_bytes = length
            continue
        while place < len(rows) and rows[np.uint64(place)] < row + length:
            ranks[np.uint64(count)], places[np.uint64(count)] = before + rows[np.uint64(place)] - row, place
            count, place = count + level, place + 1
        row, before, at = row + length, before + level * length, at + 1
    return count


@inlined
def _pick(data: Bytes, at: int, stop: int, wanted: Ints, first: int, limit: int, found: Codes) -> bool:
    """Find the values numbered `wanted`, in runs that start at `first`. All must be under `limit`."""
    width, place, highest = byte_at(data, at), 0, -1
    at += 1
    while place < len(wanted):
        if width > 31 or at >= stop:
            return False
        header, at = varint(data, at)
        # A repeated run is one value that every number reads, and a packed run is groups of eight.
        length, step = ((header >> 1) * 8, width) if header & 1 else (header >> 1, 0)
        if header < 2:
            return False
        # Some writers leave out the padding of the last group.
        end = first + (min(length, (stop - at) * 8 // step) if step else length)
        while place < len(wanted) and wanted[np.uint64(place)] < end:
            bit = (int(wanted[np.uint64(place)]) - first) * step
            found[np.uint64(place)] = value = word_at(data, at + (bit >> 3)) >> (bit & 7) & (1 << width) - 1
            place, highest = place + 1, max(highest, value)
        first, at = first + length, at + (length * width // 8 if header & 1 else (width + 7) // 8)
        if at > stop and not header & 1:
            return False
    return highest < limit


@kernel
def split_texts(data: Bytes, offsets: Codes, text: Bytes) -> bool:
    """Turn a dictionary of texts, each after its length, into Arrow's `offsets` and `text`."""
    at, stop, filled = 0, len(data) - PADDING, 0
    for number in range(1, len(offsets)):
        length, at = word_at(data, at) & 0xFFFFFFFF, at + 4
        if at + length > stop:
            return False
        for step in range(length):
            text[np.uint64(filled + step)] = byte_at(data, at + step)
        at, filled = at + length, filled + length
        offsets[number] = filled
    return at == stop


@kernel
def read_points(data: Bytes, lon: Floats, lat: Floats) -> bool:
    """Read a page that holds nothing but plain WKB points, each after its length. It needs no padding."""
    if len(data) != len(lon) * (4 + POINT_BYTES):
        return False
    for row in range(len(lon)):
        at = row * (4 + POINT_BYTES)
        # Leaving at once also keeps LLVM from using vector gathers, which are slower here than plain loads.
        if word_at(data, at) & 0xFFFFFFFF ^ POINT_BYTES | word_at(data, at + 4) % 2**40 ^ POINT_HEAD:
            return False
        lon[row] = np.int64(word_at(data, at + 9)).view(np.float64)
        lat[row] = np.int64(word_at(data, at + 17)).view(np.float64)
    return True
