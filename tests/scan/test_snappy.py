"""The Snappy kernel must give what Arrow's decoder gives, and refuse what that refuses."""

import numpy as np
import pyarrow as pa

from ogvais.kernels import snappy
from ogvais.kernels.pages import PADDING


def samples(rng):
    """Noise, runs, and records that repeat at many distances."""
    words = [rng.bytes(rng.integers(1, 90)) for _ in range(40)]
    yield from (b"", b"a", rng.bytes(70_000), bytes(5000), b"abc" * 2000)
    for count in (3, 300, 3000, 3000):
        yield b"".join(words[at] + rng.bytes(at % 4) for at in rng.integers(0, 40, count))


def expanded(streams, sizes):
    """What each stream holds, or None if the kernel refuses one."""
    edges = np.cumsum([0, *(size + PADDING for size in (*map(len, streams), *sizes))])
    data, rows = np.full(edges[-1], 0xFF, np.uint8), []
    for stream, size, at, out in zip(streams, sizes, edges, edges[len(streams) :]):
        data[at : at + len(stream)] = list(stream)
        rows.append([at, at + len(stream), out, out, out + size])
    if snappy.decompress(data, np.array(rows)):
        return [data[start:stop].tobytes() for _, _, start, _, stop in rows]
    return None


def test_any_number_of_streams_come_back_whole():
    texts = list(samples(np.random.default_rng(0)))
    for first in range(len(texts)):
        streams = [pa.compress(text, "snappy", asbytes=True) for text in texts[first:]]
        assert expanded(streams, list(map(len, texts[first:]))) == texts[first:]


def test_a_copy_with_a_four_byte_offset():
    # By hand: 9 bytes in all, a literal of 5, and then 4 copied from 5 back. Arrow never writes such a copy.
    assert expanded([b"\x09\x10ships\x0f\x05\0\0\0"], [9]) == [b"shipsship"]


def test_damage_is_judged_as_arrow_judges_it():
    rng, refused = np.random.default_rng(1), 0
    text = list(samples(rng))[6]
    for _ in range(300):
        stream = bytearray(pa.compress(text, "snappy", asbytes=True))
        stream[rng.integers(2, len(stream))] = rng.integers(256)
        try:
            expected = [pa.decompress(stream, len(text), "snappy", asbytes=True)]
        except OSError:
            expected, refused = None, refused + 1
        assert expanded([stream], [len(text)]) == expected
    assert 20 < refused < 280
