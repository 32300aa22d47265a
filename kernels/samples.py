"""The scanner's samples: each vessel's distinct texts of static fields, kept once and found again by MMSI."""

from typing import NamedTuple

import numpy as np

from ogvais.kernels.arrays import Bytes, Codes, Ints
from ogvais.kernels.simd import WIDTH, bytes_differ, first_bit, inlined, prefetch, put_word, word_at

RECORD_HEAD_BYTES = 8
_MAX_PROBES = 16


class Samples(NamedTuple):
    mmsi: Ints
    text: Bytes  # every sample's static cells in turn, quotes and all
    offsets: Codes  # where each cell begins in `text`, as in an Arrow array
    # For each sample and stretch: a word of the sample's number and the stretch's length, and then its text.
    records: Bytes
    slots: Ints  # a hash table of MMSI << 32 | place in `records`, 0 where empty; its size is a power of two
    of_ping: Codes


@inlined
def _home_slot(mmsi: int, slots: Ints) -> int:
    return mmsi * 2654435761 >> 20 & len(slots) - 1


@inlined
def ask_for_slot(mmsi: int, samples: Samples) -> None:
    prefetch(samples.slots, _home_slot(mmsi, samples.slots))


@inlined
def ask_for_record(mmsi: int, samples: Samples) -> None:
    """Have the CPU bring the vessel's first record near."""
    record = int(samples.slots[np.uint64(_home_slot(mmsi, samples.slots))]) & 0xFFFFFFFF
    prefetch(samples.records, record)
    prefetch(samples.records, record + WIDTH)


@inlined
def find_sample(text: Bytes, vessel: int, stretches: Codes, samples: Samples) -> tuple[int, int]:
    """The number of the vessel's sample with these stretches of text, or else -1 and a slot for it."""
    slot = _home_slot(vessel, samples.slots)
    for _ in range(_MAX_PROBES):
        entry = int(samples.slots[np.uint64(slot)])
        if entry == 0:
            break
        if entry >> 32 == vessel:
            sample = _matching_sample(text, stretches, samples.records, entry & 0xFFFFFFFF)
            if sample >= 0:
                return sample, slot
        slot = slot + 1 & len(samples.slots) - 1
    return -1, slot


@inlined
def find_ending(text: Bytes, vessel: int, start: int, stop: int, samples: Samples) -> int:
    """The same look-up where the one stretch is text[start:stop]."""
    slot = _home_slot(vessel, samples.slots)
    for _ in range(_MAX_PROBES):
        entry = int(samples.slots[np.uint64(slot)])
        if entry == 0:
            break
        at = entry & 0xFFFFFFFF
        if entry >> 32 == vessel and _is_recorded(text, start, stop - start, samples.records, at):
            return word_at(samples.records, at) >> 32
        slot = slot + 1 & len(samples.slots) - 1
    return -1


@inlined
def _matching_sample(text: Bytes, stretches: Codes, records: Bytes, at: int) -> int:
    """The number of the sample whose record is at `at`, if it has these stretches of text, or else -1."""
    sample = word_at(records, at) >> 32
    for place in range(len(stretches)):
        start = int(stretches[place, 0])
        length = int(stretches[place, 1]) - start
        if not _is_recorded(text, start, length, records, at):
            return -1
        at += RECORD_HEAD_BYTES + length
    return sample


@inlined
def _is_recorded(text: Bytes, start: int, length: int, records: Bytes, at: int) -> bool:
    if word_at(records, at) & 0xFFFFFFFF != length:
        return False
    at += RECORD_HEAD_BYTES
    while length > WIDTH and not bytes_differ(text, start, records, at):
        start, at, length = start + WIDTH, at + WIDTH, length - WIDTH
    return first_bit(bytes_differ(text, start, records, at)) >= length


@inlined
def add_record(text: Bytes, stretches: Codes, sample: int, records: Bytes, at: int) -> int:
    """Gives where the next record goes."""
    for place in range(len(stretches)):
        start, stop = int(stretches[place, 0]), int(stretches[place, 1])
        put_word(records, at, sample << 32 | stop - start)
        at = copy_text(text, start, stop, records, at + RECORD_HEAD_BYTES)
    return at


@inlined
def copy_text(text: Bytes, start: int, stop: int, target: Bytes, at: int) -> int:
    """Gives where the copy ends."""
    for step in range(stop - start):
        target[at + step] = text[start + step]
    return int(at + stop - start)
