"""Blocks of text as a plain, zip or zst file.

zipfile is not used: it takes half a minute to deflate a national day, and cannot reuse a deflated block.
"""

import struct
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import zstandard
from isal import isal_zlib

from ogvais._files.writing import whole_file

Chunk = bytes | memoryview


class Deflated(NamedTuple):
    """A block deflated on its own, so that it can stand anywhere in any zip."""

    data: bytes
    crc: int
    size: int


def deflate(block: Chunk) -> Deflated:
    packer = isal_zlib.compressobj(1, wbits=-15)
    data = packer.compress(block) + packer.flush(isal_zlib.Z_FULL_FLUSH)
    return Deflated(data, isal_zlib.crc32(block), len(block))


def zip_parts(member: str, blocks: Iterable[Deflated]) -> Iterator[bytes]:
    """A zip of one member under 4 GiB. Its sizes follow the data, so it is made in one pass."""
    name = member.encode()
    how = struct.pack("<5H", 20, 8, 8, 0, 33)  # version 2.0, sizes after the data, deflate, 1980-01-01
    head = b"PK\3\4" + how + struct.pack("<3I2H", 0, 0, 0, len(name), 0) + name
    yield head
    last_block = b"\3\0"
    crc, packed, size = 0, len(last_block), 0
    for block in blocks:
        yield block.data
        crc = isal_zlib.crc32_combine(crc, block.crc, block.size)
        packed, size = packed + len(block.data), size + block.size
    sizes = struct.pack("<3I", crc, packed, size)
    descriptor = b"PK\7\x08" + sizes
    entry = b"PK\1\2\x14\0" + how + sizes + struct.pack("<5H2I", len(name), 0, 0, 0, 0, 0, 0) + name
    end = b"PK\5\6" + struct.pack("<4H2IH", 0, 0, 1, 1, len(entry), len(head) + packed + len(descriptor), 0)
    yield last_block + descriptor + entry + end


def write_blocks(path: Path, blocks: Iterable[Chunk]) -> Path:
    """Write a .zip, a .zst or else plain text, by the suffix of `path`."""
    with whole_file(path) as partial, partial.open("wb") as file:
        if path.suffix == ".zip":
            file.writelines(zip_parts(f"{path.stem}.csv", map(deflate, blocks)))
        elif path.suffix == ".zst":
            packer = zstandard.ZstdCompressor(level=3, threads=2).compressobj()
            file.writelines(map(packer.compress, blocks))
            file.write(packer.flush())
        else:
            file.writelines(blocks)
    return path
