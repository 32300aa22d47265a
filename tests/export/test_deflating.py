"""The compressor of netCDF's tiles, against zlib, which also checks each stream's checksum."""

import zlib
from itertools import pairwise

import numpy as np
import pytest

from ogvais.kernels.deflating import deflate_tiles


def inflated(tiles):
    tile, offset = np.nonzero(tiles)
    starts = np.searchsorted(tile, np.arange(len(tiles) + 1))
    values = tiles[tile, offset][:, None].view(np.uint8)
    streams, ends = deflate_tiles(values, offset.copy(), starts, tiles.shape[1])
    assert ends[-1] + 2 <= len(streams)
    return [zlib.decompress(streams[first:end]) for first, end in pairwise(ends)]


def test_every_length_of_a_run_of_zeros():
    tiles = np.eye(800, dtype=np.uint8) * 255
    assert inflated(tiles) == [tile.tobytes() for tile in tiles]


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("size", [1, 7, 3 * 128 * 128])
def test_tiles_from_empty_to_full(dtype, size):
    random = np.random.default_rng(1)
    is_kept = random.random((5, size)) < np.array([0, 0.001, 0.1, 0.5, 1])[:, None]
    tiles = (random.lognormal(0, 9, is_kept.shape) * is_kept).astype(dtype)
    assert inflated(tiles) == [tile.tobytes() for tile in tiles]
