"""Numbers the distinct rows of a table of whole numbers, in the order that they first appear."""

from typing import NamedTuple

import numpy as np

from ogvais.kernels.arrays import Codes, Ints
from ogvais.kernels.jit import kernel


class KnownRows(NamedTuple):
    """The distinct rows so far."""

    values: Ints  # [column, label]
    slots: Codes  # a hash table of label + 1, and 0 where empty; its size is a power of two


def room_for_rows(rows: int, columns: int) -> KnownRows:
    """Pages of memory that are never touched cost nothing."""
    return KnownRows(np.empty((columns, rows), np.int64), np.zeros(2 << rows.bit_length(), np.int32))


@kernel
def label_rows(columns: Ints, known: KnownRows, count: int) -> tuple[Codes, Ints]:
    """Each row's label, and the first row of each label after the `count` that are known.

    `columns` is [column, row].
    """
    width, rows = columns.shape
    values, slots, last_slot = known.values, known.slots, len(known.slots) - 1
    hashes = np.zeros(rows, np.int64)
    for column in range(width):
        for row in range(rows):
            value = columns[column, row]
            hashes[row] = (hashes[row] + (value >> 32 ^ value >> 44 ^ value) % 2**31) * 48_271 % 2**40
    labels, firsts, added = np.empty(rows, np.int32), np.empty(rows, np.int64), 0
    for row in range(rows):
        slot = hashes[row] >> 18 ^ hashes[row]
        while True:
            slot = slot + 1 & last_slot
            if slots[np.uint64(slot)] == 0:
                for column in range(width):
                    values[column, count + added] = columns[column, row]
                slots[slot], firsts[added] = count + added + 1, row
                added += 1
            label, differences = np.uint64(slots[np.uint64(slot)] - 1), 0
            for column in range(width):
                differences |= columns[column, row] ^ values[column, label]
            if differences == 0:
                break
        labels[row] = label
    return labels, firsts[:added]
